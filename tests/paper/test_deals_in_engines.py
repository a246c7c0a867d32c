"""The paper's engines under prices, sums over orders, terms, people and tools."""

from fractions import Fraction

import pytest

from maas_worker.context import SolverContext
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.translate import translate
from maas_worker.paper.engine_task import EngineUnavailable
from maas_worker.paper.engines import solve_with
from maas_worker.sweep.publishing.publisher import Publisher
from tests.support.brute_force import false_bounds, least_objective
from tests.support.crowding import crowded_request
from tests.support.engines import ENGINE_RULES, Recorder, paper_engines
from tests.support.extras import ALL_EXTRAS, Extra
from tests.support.tiny_problems import tiny_request
from tests.support.true_fronts import true_front

STAFF = Extra.CREWS | Extra.TOOLS
EXTRAS = {"cp-optimizer": ALL_EXTRAS & ~Extra.OPTIONAL, "milp": ALL_EXTRAS & ~Extra.OPTIONAL & ~STAFF}


def solved(engine, problem, alpha, limit=UNLIMITED, findings=()):
    context = SolverContext(channel := Recorder(findings), 120)
    solve_with(engine, problem, context, alpha=alpha, limit=limit, seed=0)
    return context.knowledge, channel.findings


def hold_against_brute_force(engine, seeds):
    for seed in seeds:
        is_crowded = engine == "cp-optimizer" and seed % 2
        asked = crowded_request(seed) if is_crowded else tiny_request(seed, 4, ENGINE_RULES[engine], EXTRAS[engine])
        problem, front = translate(asked), true_front(asked)
        alpha = [Fraction(0), Fraction(7, 20), Fraction(1)][seed % 3]
        limit = front[len(front) // 2][0] - (seed % 5 == 0) if front and seed % 4 < 2 else UNLIMITED
        knowledge, findings = solved(engine, problem, alpha, limit)
        assert not false_bounds(front, findings), seed
        if not (within := [point for point in front if point[0] <= limit]):
            assert knowledge.time_bound > limit, seed
            continue
        assert knowledge.best(alpha).objective(alpha) == least_objective(within, alpha), seed
        assert knowledge.closed(alpha) or limit < UNLIMITED, seed
        if seed % 7 == 0:
            knowledge, findings = solved(engine, problem, 1 - alpha, findings=knowledge.front)
            assert knowledge.best(1 - alpha).objective(1 - alpha) == least_objective(front, 1 - alpha), seed
            assert not false_bounds(front, findings), seed
        publisher = Publisher(asked, problem)
        assert not publisher.draft(knowledge.front) + publisher.admit(), (seed, publisher.faults)


@paper_engines
def test_a_solve_is_exact_and_passes_the_checker(engine):
    hold_against_brute_force(engine, [*range(30), 88])


@pytest.mark.soak
@paper_engines
def test_hundreds(engine):
    hold_against_brute_force(engine, range(30, 600))


def test_the_milp_refuses_needs_by_name():
    problem = translate(tiny_request(1, 4, ENGINE_RULES["milp"], Extra.TOOLS))
    with pytest.raises(EngineUnavailable, match="people and tools"):
        solved("milp", problem, Fraction(1))
