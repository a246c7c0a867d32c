"""Builds and moves under crews, tools, terms and sums. Whatever has no overrun must pass the independent check."""

import numpy as np
import pytest

from maas_worker.model.findings import UNLIMITED
from maas_worker.model.measures import places
from maas_worker.model.problem import FOREVER
from maas_worker.model.translate import translate
from maas_worker.search import solution as index
from maas_worker.search.annealer import Annealer
from maas_worker.search.annealing import MOVES
from maas_worker.sweep.publishing.publisher import Publisher
from maas_worker.tuning import MoveShares
from tests.support.extras import ALL_EXTRAS, Extra
from tests.support.planting import planted_request
from tests.support.solutions import assert_measures_are_true, counted_context, dispatched_front
from tests.support.tiny_problems import tiny_request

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
    assert walks(range(150)) >= 50


@pytest.mark.soak
def test_the_same_many_times():
    assert walks(range(150, 4000)) >= 1200
