"""Every kernel on small problems, for `NUMBA_DISABLE_JIT=1`. `test_from_python.py` runs this."""

from random import Random

import pytest

from maas_worker.bounds.workload import machine_duals
from maas_worker.engine.finishing import break_ties, vary
from maas_worker.engine.probe import probe
from maas_worker.engine.warm_up import warm_up
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.methods import SUPPORTS, Method
from maas_worker.model.preferences import Allowance
from maas_worker.model.problem import Rule
from maas_worker.search.elite import tabu_for_time
from maas_worker.search.packing.time_packing import pack_for_time
from maas_worker.search.time_annealing import anneal_for_time
from maas_worker.tuning import TUNING
from tests.bounds.test_planted import BOUNDS
from tests.support.bounds import shop, step
from tests.support.brute_force import false_bounds, violations
from tests.support.planting import planted
from tests.support.solutions import counted_context, dispatched_front, problems_with_a_schedule

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SECONDS = 1e-4
"""Of counted work, which plain Python takes some thousand times as long for."""


def assert_valid(problem, context):
    found = [*context.knowledge.front, *(variant.schedule for variant in context.knowledge.variants)]
    assert found and not [fault for schedule in found for fault in violations(problem, schedule)]


def test_nothing_is_compiled():
    warm_up()
    assert type(warm_up.__wrapped__.__globals__["lag_table"]).__name__ == "function"


@pytest.mark.parametrize("seed", [1, 2])
def test_bounds(seed):
    problem, point = planted(seed)
    assert not [bound for bound in BOUNDS if false_bounds([point], list(bound(problem, *point, Random(seed))))]


def test_annealing():
    problems = list(problems_with_a_schedule(range(5), max_jobs=8))
    assert len(problems) >= 3
    for problem, start in problems:
        anneal_for_time(problem, context := counted_context(SECONDS, [start]), machine_duals(problem, start.time), 0)
        assert_valid(problem, context)
    for search in (
        lambda context: probe(problem, context, UNLIMITED, 0, 0, bound_only=False),
        lambda context: break_ties(problem, context, [start], 0),
        lambda context: vary(problem, context, "idle", start, Allowance(), 0),
    ):
        search(context := counted_context(10 * SECONDS, [start]))
        assert_valid(problem, context)


def test_packing():
    problems = list(problems_with_a_schedule(range(5), rules=SUPPORTS[Method.PACKING] & ~Rule.STANDING_JOBS))
    assert len(problems) >= 3
    for problem, start in problems:
        pack_for_time(problem, context := counted_context(10 * SECONDS, [start]), machine_duals(problem, start.time), 1)
        assert_valid(problem, context)


def test_tabu_search(monkeypatch):
    monkeypatch.setitem(vars(TUNING.search), "steps_a_turn", 10_000)
    random = Random(0)
    steps = [step(*((m, random.randint(1, 9), 0, 2) for m in random.sample(range(3), 2))) for _ in range(12)]
    problem = shop([{}] * 3, (1, steps[:4]), (2, steps[4:8]), (1, steps[8:], {"after": ("O0",)}))
    tabu_for_time(problem, context := counted_context(10 * SECONDS, dispatched_front(problem)), 0)
    assert_valid(problem, context)
