"""Exact variants against every schedule within the allowance."""

from functools import cache
from itertools import count, islice, pairwise

import pytest

from maas_worker.context import SolverContext
from maas_worker.exact.variants import best_variant
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.measures import Measures, schedule_of
from maas_worker.model.preferences import Allowance
from maas_worker.model.problem import Rule
from maas_worker.model.translate import translate
from tests.support.brute_force import all_schedules, front_schedules, idle_of, ties_of, violations
from tests.support.engines import Recorder
from tests.support.requests import at, machine, order, request
from tests.support.tiny_problems import ALL_RULES, tiny_problem

SCORES = {
    "fairness": lambda problem, schedule: -Measures.of(problem, schedule).fairness,
    "delivery": lambda problem, schedule: ties_of(problem, schedule)[::3],
    "idle": idle_of,
    "stability": lambda problem, schedule: ties_of(problem, schedule)[1],
    "ties": ties_of,
}


def variants(problem, measure, start, allowance):
    return list(best_variant(problem, SolverContext(Recorder(), 3600), measure, start, allowance, 0))


@cache
def case(seed, is_replan):
    """A problem, an allowance, and all of the few schedules within it."""
    for draw in range(1000):
        # Under max_tardiness an order with no due date may start at any minute, which is too many to try.
        problem = tiny_problem(1000 * seed + draw, 4, ALL_RULES & ~Rule.MAX_TARDINESS)
        if problem.is_replan != is_replan or not (front := front_schedules(problem)):
            continue
        allowance = Allowance(front[seed % len(front)].time + seed % 4, front[0].cost + seed % 3)
        within = list(islice(all_schedules(problem, beyond(*allowance), every_start_until=allowance[0]), 400))
        if 1 < len(within) < 400:
            return problem, allowance, within
    raise LookupError(seed)


def beyond(limit, most):
    return lambda time, cost: time > limit or cost > most


@pytest.mark.parametrize("measure", SCORES)
@pytest.mark.parametrize("seed", range(25))
def test_the_last_variant_is_the_best_within_the_allowance(measure, seed):
    (problem, allowance, within), score = case(seed, measure == "stability" or seed % 3 == 0), SCORES[measure]
    scores = {schedule: score(problem, schedule) for schedule in within}
    found = [worst := max(within, key=scores.get), *variants(problem, measure, worst, allowance)]
    assert score(problem, found[-1]) == min(scores.values())
    assert all(score(problem, later) < score(problem, earlier) for earlier, later in pairwise(found))
    assert all(not violations(problem, each) and allowance.admits(each) for each in found)


@pytest.mark.parametrize("seed", range(20))
def test_variants_keep_a_limit_on_tardiness(seed):
    problems = (tiny_problem(1000 * seed + draw, 5) for draw in count())
    problem = next(each for each in problems if Rule.MAX_TARDINESS in each.rules and front_schedules(each))
    start = front_schedules(problem)[0]
    within = list(all_schedules(problem, beyond(start.time, start.cost)))
    *_, best = start, *variants(problem, "delivery", start, Allowance(start.time, start.cost))
    assert (best.time, best.cost, violations(problem, best)) == (start.time, start.cost, [])
    assert SCORES["delivery"](problem, best) == min(SCORES["delivery"](problem, each) for each in within)


def planned(name, start, on="M1"):
    return {"order": name, "part": 1, "operation": 1, "machine": on, "start": at(start), "end": at(start + 10)}


def test_repair_keeps_a_job_far_in_the_future_where_it_was():
    broken = machine("M1", down=[{"start": at(5), "end": at(30)}])
    previous = [planned("A", 10), planned("B", 30), planned("C", 5000)]
    problem = translate(request([broken], [order(name) for name in "ABC"], now=at(1), previous=previous))
    [start] = islice(all_schedules(problem), 1)
    repaired = variants(problem, "repair", start, Allowance(UNLIMITED, 2**62))[-1]
    assert (repaired.starts[1:], ties_of(problem, repaired)[1]) == ((30, 5000), 1)


def test_ties_count_a_changeover_after_taken_time():
    booked = machine("M1", booked=[{"start": at(10), "end": at(20)}])
    problem = translate(request([booked], [order("A", parts=2)]))
    found = variants(problem, "ties", schedule_of(problem, [0, 0], [0, 20]), Allowance(40, 0))
    assert [schedule.starts for schedule in found] == [(20, 30)]


def test_idle_time_counts_after_a_job_that_ends_in_a_windows_first_minute():
    fixed = [order("A", {"durations": {"M1": 1}}, deadline=1), order("C", {"durations": {"M2": 5}}, deadline=5)]
    problem = translate(request([machine("M1"), machine("M2")], [*fixed, order("B", release=8)]))
    found = variants(problem, "idle", schedule_of(problem, [0, 1, 0], [0, 0, 8]), Allowance(18, 0))
    assert [schedule.machines for schedule in found] == [(0, 1, 1)]


@pytest.mark.parametrize(("cost", "moved"), [(6, 2), (5, 1)])
def test_fairness_makes_up_for_the_work_that_stands_as_far_as_the_allowance_goes(cost, moved):
    previous = [planned("A", 0), planned("A", 10) | {"part": 2}]
    machines = [machine("M1"), machine("M2", "South")]
    orders = [order(name, parts=2, transport={"M1": 1, "M2": 2}) for name in "AB"]
    problem = translate(request(machines, orders, now=at(15), previous=previous))
    found = variants(problem, "fairness", schedule_of(problem, [0, 0], [20, 30]), Allowance(40, cost))
    assert found[-1].machines.count(1) == moved


def test_delivery_puts_the_order_of_higher_priority_first():
    orders = [order("A", ("milling", 2), due=8), order("B", ("milling", 12), due=12, priority=5)]
    problem = translate(request(orders=orders))
    found = variants(problem, "delivery", schedule_of(problem, [0, 0], [0, 2]), Allowance(14, 0))
    assert [schedule.starts for schedule in found] == [(12, 0)]


def half_begun():
    """A stands on M1, and B was to follow it there. M2 is another provider's, and further away."""
    orders = [order(name, transport={"M1": 1, "M2": 2}) for name in "AB"]
    previous = [planned("A", 1), planned("B", 20)]
    return translate(request([machine("M1"), machine("M2", "South")], orders, now=at(5), previous=previous))


def test_a_job_at_its_previous_start_on_another_machine_has_moved():
    problem = half_begun()
    [found] = variants(problem, "stability", schedule_of(problem, [1], [20]), Allowance(30, 3))
    assert (found.machines, found.starts) == ((0,), (20,))


def test_a_large_problem_is_left_to_the_search():
    problem = translate(request(orders=[order("A", parts=24), order("B", ("milling", 1))]))
    late = next(all_schedules(problem))
    assert not variants(problem, "delivery", late, Allowance(late.time, late.cost))
