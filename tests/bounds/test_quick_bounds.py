"""The lower bounds that need no solver."""

import pytest

from maas_worker.bounds.counting.bounding import Bounding
from maas_worker.bounds.heads_and_tails import start_ranges
from maas_worker.bounds.quick_bounds import quick_bounds
from maas_worker.bounds.time_bound import raise_time_bound
from maas_worker.bounds.workload import machine_duals
from maas_worker.model.findings import UNLIMITED, LowerBound
from maas_worker.model.methods import SUPPORTS, Method
from maas_worker.model.problem import FOREVER, Rule
from tests.support.bounds import context, shop, solved, step, truths


def floors_of(problem):
    alone = context()
    quick_bounds(problem, alone)
    return alone.knowledge


def test_quick_lower_bounds_are_true():
    for seed in range(250):
        problem, front = solved(seed)
        knowledge = floors_of(problem)
        assert all(knowledge.cost_bound(limit) <= truth for limit, truth in truths(front)), seed


def test_a_workload_is_shared_by_speed_over_open_time():
    problem = shop([{"windows": ((0, 50), (100, FOREVER))}, {}], *[(1, [step((0, 10), (1, 20))])] * 30)
    # By minute 233, 183 quick minutes and 233 slow ones do 29.95 of the 30 jobs.
    assert 232 <= floors_of(problem).time_bound <= 234


def test_the_busiest_machine_is_not_hidden_by_idle_ones():
    problem = shop([{}] * 5, *[(1, [step((0, 10))])] * 100, (4, [step((1, 10), (2, 10), (3, 10), (4, 10))]))
    assert 900 <= floors_of(problem).time_bound <= 1000


def test_more_work_than_there_is_ever_time_for_is_infeasible():
    assert floors_of(shop([{"windows": ((0, 100),)}], *[(1, [step((0, 10))])] * 11)).infeasible
    assert floors_of(shop([{}], *[(1, [step((0, 10))], {"deadline": 100})] * 11)).infeasible


def test_identical_lots_queue_at_their_slowest_stage():
    problem = shop([{}] * 3, (10, [step((0, 2)), step((1, 7), wait=4), step((2, 3), wait=1)]))
    assert floors_of(problem).time_bound == 2 + 70 + 4 + 3 + 1


def test_a_queue_is_set_up_again_after_taken_time():
    machine = {"windows": ((0, 50), (60, FOREVER)), "taken": ((50, 60),)}
    assert floors_of(shop([machine], (15, [step((0, 2, 0, 30))]))).time_bound == 100


def test_an_assembly_follows_the_last_lot_of_its_component_which_leaves_time_for_all_of_its_own():
    problem = shop([{}] * 2, (3, [step((0, 10))]), (4, [step((1, 5))], {"after": ("O0",)}))
    assert floors_of(problem).time_bound == 50
    assert start_ranges(problem, 60)[0][0][0].last_end == 40


def test_the_scarce_machines_are_priced_by_their_speed():
    problem = shop([{}] * 3, *[(1, [step((0, 10), (1, 20))])] * 30, (1, [step((2, 10))]))
    assert machine_duals(problem, 210).tolist() == pytest.approx([1, 0.5, 0], abs=0.03)


def test_no_bound_is_posted_under_a_rule_that_is_not_supported(monkeypatch):
    monkeypatch.setitem(SUPPORTS, Method.HEADS_AND_TAILS, ~Rule.WAITS)
    problem, alone = shop([{}], (2, [step((0, 10, 5), wait=3)])), context()
    quick_bounds(problem, alone)
    bounding = Bounding(problem, alone, 30, 0, lambda given: (given.head, given.tail))
    assert not any([raise_time_bound(problem, alone, 0, 0), bounding.round(1), bounding.count_by_minute(1)])
    assert alone.knowledge.lower_bounds == [LowerBound(UNLIMITED, 0)]
