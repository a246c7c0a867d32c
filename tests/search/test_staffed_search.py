"""Builds and moves under crews, tools, terms and sums. Whatever has no overrun must pass the independent check."""

from random import Random

import numpy as np
import pytest

from maas_producer.formats import read_request
from maas_worker.bounds.quick_bounds import quick_bounds
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.measures import places
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import FOREVER, Rule
from maas_worker.model.translate import translate
from maas_worker.search import solution as index
from maas_worker.search.annealer import Annealer
from maas_worker.search.annealing import MOVES
from maas_worker.search.packing.time_packing import pack_for_time
from maas_worker.search.staffed_shop import justify_for_time, suits_justification
from maas_worker.sweep.publishing.publisher import Publisher
from maas_worker.tuning import MoveShares
from tests.support.extras import ALL_EXTRAS, Extra
from tests.support.planting import planted_request
from tests.support.requests import document, encode, machine, order, staffed
from tests.support.solutions import assert_measures_are_true, counted_context, dispatched_front
from tests.support.tiny_problems import PAPER_RULES, tiny_request

EXTRAS = ALL_EXTRAS & ~Extra.OPTIONAL
EVERY_MOVE = MoveShares(**dict.fromkeys(MOVES, 1))


def faults(request, problem, schedules):
    publisher = Publisher(request, problem)
    publisher.draft(schedules)
    publisher.admit()
    return [fault.message for fault in publisher.faults]


def walk(request, seed):
    """The number of schedules that were checked."""
    problem = translate(request)
    if not problem.job_count or not (schedules := list(dispatched_front(problem))):
        return 0
    annealer, start = Annealer(problem, counted_context(), seed, EVERY_MOVE), schedules[0]
    annealer.state.tracks_orders, annealer.coefficients[[index.MOVED, index.IDLE]] = True, 1e-6
    annealer.load(places(start), start.time if seed % 2 else UNLIMITED)
    assert not annealer.overrun, seed
    annealer.aim([])
    annealer.state.period = FOREVER
    for temperature in (30, 3, 1, 0.1, 0.1, 0.1):
        annealer.run_round(2000, temperature, index.UNBOUNDED)
        if not annealer.overrun:
            assert_measures_are_true(annealer)
            schedules.append(annealer.schedule())
        for together, state in zip(annealer.shop.together, annealer.solution.together, strict=True):
            assert state.placed == together.end_job - together.first_job
    assert not faults(request, problem, filter(None, schedules)), seed
    return len(schedules)


def walks(seeds):
    drawn = (
        tiny_request(seed, 16, extras=EXTRAS) if seed % 3 else planted_request(seed, extras=EXTRAS)[0] for seed in seeds
    )
    return np.count_nonzero(list(map(walk, drawn, seeds)))


def test_what_a_search_takes_for_a_schedule_is_one():
    assert walks(range(45)) >= 15


@pytest.mark.soak
def test_the_same_many_times():
    assert walks(range(45, 2000)) >= 600


def operator_shop(seed, operators):
    """A job shop whose jobs each need an operator, and some a second one or the gauge."""
    random, names = Random(seed), [f"M{number}" for number in range(6)]

    def operation(name):
        needs = random.choice([[], [], [], ["operators"], ["gauge"]])
        return {"durations": {name: random.randint(0, 60)}, "wait_after": random.choice([0, 0, 9]), "needs": needs}

    orders = [
        order(
            f"O{number}",
            *map(operation, random.sample(names, 6)),
            release=random.randint(0, 30),
            deliver=True,
            transport={"North": 7},
        )
        for number in range(8)
    ]
    built = document([machine(name, needs=["operators"]) for name in names], orders)
    return read_request(
        encode(staffed(built, {"id": "operators", "count": operators}, {"id": "gauge", "kind": "tool"}))
    ).request


@pytest.mark.parametrize("seed", range(4))
def test_justification_gives_schedules_that_nearly_fill_a_scarce_crew(seed):
    problem = translate(request := operator_shop(seed, 2))
    context = counted_context(0.2, dispatched_front(problem))
    quick_bounds(problem, context)
    assert suits_justification(problem)
    justify_for_time(problem, context, seed)
    assert not faults(request, problem, context.knowledge.front)
    assert context.knowledge.time_bound <= context.knowledge.front[0].time <= 1.04 * context.knowledge.time_bound


def test_packing_keeps_deliveries_and_releases():
    rules, extras = Rule(0), Extra.DELIVER | Extra.TERMS
    for request in (tiny_request(seed, 14, PAPER_RULES, extras=extras) for seed in range(120)):
        problem = translate(request)
        if problem.job_count and supports(Method.PACKING, problem) and (front := dispatched_front(problem)):
            context = counted_context(0.01, front)
            pack_for_time(problem, context, np.ones(len(problem.machines)), 1)
            assert not faults(request, problem, context.knowledge.front)
            rules |= problem.rules
    assert Rule.DELIVERY | Rule.OPERATION_RELEASES in rules
