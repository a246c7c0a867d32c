"""One suite for the three engines, through the same sweep that users get."""

import os
import signal

import pytest

from maas_schemas.messages.request import Options
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.translate import translate
from maas_worker.sweep.local import solve_locally
from tests.support.brute_force import false_bounds, pareto_front, violations
from tests.support.engines import ENGINE_RULES, all_engines, dozen_jobs, hard_request, paper_engines, points, sweep_here
from tests.support.requests import machine, order, request, trade_off
from tests.support.tiny_problems import tiny_problem

# The 4×5 instance of Kacem, Hammadi and Borne (2002): for each job and operation, the minutes on five machines.
KACEM_1 = [
    [(2, 5, 4, 1, 2), (5, 4, 5, 7, 5), (4, 5, 5, 4, 5)],
    [(2, 5, 4, 7, 8), (5, 6, 9, 8, 5), (4, 5, 4, 54, 5)],
    [(9, 8, 6, 7, 9), (6, 1, 2, 5, 4), (2, 5, 4, 2, 4), (4, 5, 2, 1, 5)],
    [(1, 5, 2, 4, 12), (5, 1, 2, 1, 2)],
]


def kacem_1(**options):
    names = [f"M{number}" for number in range(1, 6)]
    tables = [[dict(zip(names, minutes, strict=True)) for minutes in job] for job in KACEM_1]
    orders = [order(f"J{n}", *({"durations": t, "weights": t} for t in job)) for n, job in enumerate(tables, 1)]
    return request([machine(name) for name in names], orders, options=options)


@all_engines
@pytest.mark.parametrize("seed", range(12))
def test_the_front_is_the_one_that_brute_force_finds(engine, seed):
    problem = tiny_problem(seed, max_jobs=5, rules=ENGINE_RULES[engine])
    front = pareto_front(problem)
    findings = sweep_here(
        problem, Options(solver=engine, fallback=False, time_limit=3600, variants=[], alphas=[0, 0.5, 1])
    )
    knowledge = Knowledge(findings)
    assert [(schedule.time, schedule.cost) for schedule in knowledge.front] == front
    assert knowledge.complete if front else knowledge.infeasible
    assert not false_bounds(front, findings)
    assert not [fault for schedule in knowledge.front for fault in violations(problem, schedule)]


@pytest.mark.parametrize("seed", [2, 7, 8, 9, 13])
def test_a_dozen_jobs_under_every_rule_have_a_proven_front_within_the_default_work(seed):
    asked = dozen_jobs(seed, work_limit=10, variants=[])
    assert Knowledge(sweep_here(translate(asked), asked.options, sole_core=True)).complete


@pytest.mark.parametrize(("fallback", "status"), [(True, "optimal"), (False, "rejected")])
def test_a_rule_that_an_engine_lacks_is_named_and_never_ignored(fallback, status):
    options = {"solver": "milp", "fallback": fallback, "time_limit": 120, "variants": []}
    result = solve_locally(request([machine("M1", setup=30)], options=options), workers=1)
    assert (result.status, points(result)) == (status, [(40, 0)] * fallback)
    [fault] = result.errors + result.warnings
    assert "set-ups" in fault.message


@all_engines
def test_kacem_1_has_one_proven_point(engine):
    result = solve_locally(kacem_1(solver=engine, time_limit=300, variants=[]), workers=1)
    assert (result.status, points(result), result.front_proven) == ("optimal", [(11, 32)], True)
    assert {row.solver for row in result.sweep} == {engine}
    assert not result.warnings


@all_engines
def test_a_point_that_no_alpha_picks_is_found(engine):
    result = solve_locally(trade_off(solver=engine, time_limit=120, alphas=[0, 1], variants=[]), workers=1)
    assert points(result) == [(70, 80), (110, 50), (210, 20)]
    assert all(alternative.proven for alternative in result.alternatives)


def too_large(**options):
    """Past both engines' sizes, and easy for ours."""
    machines = [machine("Near_1", "Near"), machine("Far_1", "Far")]
    orders = [order("A", ("milling", 1), parts=500, transport={"Near": 0, "Far": 900})]
    return request(machines, orders, options={"time_limit": 120, "variants": [], **options})


CAUSES = {"milp": "coefficients", "cp-optimizer": "community edition"}


@paper_engines
def test_a_problem_past_the_size_falls_back_and_says_why(engine):
    result = solve_locally(too_large(solver=engine), workers=1)
    assert (result.status, points(result)) == ("optimal", [(500, 0)])
    assert {row.solver for row in result.sweep} == {"cp-sat"}
    [warning] = result.warnings
    assert (warning.code, warning.path) == ("engine_fallback", "options.solver")
    assert CAUSES[engine] in warning.message


@paper_engines
def test_a_problem_past_the_size_is_refused_when_fallback_is_forbidden(engine):
    result = solve_locally(too_large(solver=engine, fallback=False), workers=1)
    assert (result.status, result.alternatives) == ("rejected", [])
    assert CAUSES[engine] in result.errors[0].message


@pytest.mark.parametrize(("fallback", "status"), [(True, "optimal"), (False, "rejected")])
def test_a_missing_engine_is_named_with_its_remedy(fallback, status, tmp_path, monkeypatch):
    (tmp_path / "docplex.py").write_text("raise ModuleNotFoundError('No module named docplex')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    result = solve_locally(trade_off(solver="cp-optimizer", fallback=fallback, time_limit=120, variants=[]), workers=1)
    assert result.status == status
    [fault] = result.errors + result.warnings
    assert "install maas-scheduler[cp-optimizer]" in fault.message


@all_engines
def test_a_cancelled_run_keeps_what_it_found(engine):
    def cancel_once_searching(elapsed, knowledge):
        if knowledge.front and elapsed > 1:
            signal.raise_signal(signal.SIGINT)

    result = solve_locally(hard_request(solver=engine, time_limit=3600), workers=1, on_progress=cancel_once_searching)
    assert result.status == "cancelled"
    assert result.alternatives
    assert not result.warnings
