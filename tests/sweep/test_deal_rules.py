"""Whole runs under prices, sums over orders, terms, crews and tools, against brute force."""

import pytest

from maas_checker import check_result
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.translate import translate
from maas_worker.sweep.result import build_result
from tests.support.brute_force import false_bounds
from tests.support.crowding import crowded_request
from tests.support.engines import sweep_here
from tests.support.extras import ALL_EXTRAS, Extra
from tests.support.tiny_problems import tiny_request
from tests.support.true_fronts import best_declines, true_front

MIXES = {
    "objectives": Extra.SUMS | Extra.PRICES | Extra.DELIVER,
    "terms": Extra.TERMS | Extra.PINS,
    "staff": Extra.CREWS | Extra.TOOLS,
    "crowded": None,
    "optional": Extra.OPTIONAL,
    "all": ALL_EXTRAS,
}


def assert_whole_front(seed, extras):
    options = {"work_limit": 30, "variants": ["just_in_time"] * (seed % 4 == 0)}
    request = tiny_request(seed, 5, extras=extras, **options) if extras else crowded_request(seed, **options)
    problem, choices = translate(request), [set(each) for each in best_declines(request)]
    findings = sweep_here(problem, request.options)
    result = build_result(request, problem, Knowledge(findings), [], first_schedule=0, elapsed=0)
    declined = {each.order for each in result.declined}
    assert declined in choices or not choices, seed
    front = true_front(request, declined) if choices else []
    assert not false_bounds(front, findings), seed
    assert not [warning for warning in result.warnings if warning.code == "invalid_schedule"], seed
    assert [(each.time, each.cost) for each in result.alternatives] == front, seed
    assert result.status == ("optimal" if front else "infeasible"), seed
    assert not front or not check_result(request, result), seed
    return bool(front)


@pytest.mark.parametrize("mix", MIXES)
def test_a_run_proves_the_whole_front(mix):
    assert sum(assert_whole_front(seed, MIXES[mix]) for seed in range(20)) >= 8


@pytest.mark.soak
@pytest.mark.parametrize("mix", MIXES)
def test_many_more_runs_prove_the_whole_front(mix):
    assert sum(assert_whole_front(seed, MIXES[mix]) for seed in range(20, 300)) >= 100
