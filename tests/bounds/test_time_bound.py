"""Each way of refuting a limit, by itself: never one that a schedule keeps, and always those that it is there for."""

from itertools import combinations

import pytest

from maas_worker.bounds.critical_orders import by_lateness, by_urgency, relaxed_to, rivals_next
from maas_worker.bounds.heads_and_tails import candidates_within
from maas_worker.bounds.refutations import by_loads, by_one_machine, by_scarce_stages
from maas_worker.bounds.time_bound import raise_time_bound
from maas_worker.exact.interval_model import minimise_time
from maas_worker.kernels.arrays import integers
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.measures import schedule_of
from maas_worker.model.problem import FOREVER, Rule
from maas_worker.model.shop import shop_of
from tests.support.bounds import context, shop, solved, step
from tests.support.brute_force import front_schedules, pareto_front


def by_linear_count(problem, context, candidates):
    return by_scarce_stages(problem, context, candidates, 60)


def by_integer_count(problem, context, candidates):
    return by_scarce_stages(problem, context, candidates, 60, seed=0)


def refuted(refutation, problem, limit):
    candidates = candidates_within(problem, limit)
    assert candidates, "the passes alone refute it"
    return refutation(problem, context(), candidates)


def assert_tight(refutation, problem, least):
    assert (refuted(refutation, problem, least - 1), refuted(refutation, problem, least)) == (True, False)


@pytest.mark.parametrize("refutation", [by_one_machine, by_loads, by_integer_count])
def test_a_limit_that_is_kept_is_not_refuted(refutation):
    for seed in range(250):
        problem, front = solved(seed)
        if front and problem.job_count:
            assert not refuted(refutation, problem, front[0].time), seed


@pytest.mark.parametrize("refutation", [by_one_machine, by_loads, by_linear_count])
def test_a_machine_waits_for_the_first_head_and_leaves_time_for_the_last_tail(refutation):
    orders = [(1, [step((1 + index, 7)), step((0, 10, 0, 2)), step((1 + index, 5))]) for index in range(3)]
    early = 1, [step((0, 1))]
    # The first set-up is done before its lot arrives.
    assert_tight(refutation, shop([{}] * 4, *orders, early), 7 + 30 + 4 + 5)


@pytest.mark.parametrize("refutation", [by_one_machine, by_loads, by_linear_count])
def test_each_due_date_is_a_limit_of_its_own(refutation):
    orders = [(1, [step((0, 10))], {"due": due}) for due in (12, 14, 14, 90)]
    assert_tight(refutation, shop([{}], *orders, time_objective="max_tardiness"), 16)


def test_a_job_that_is_left_out_of_the_count_may_do_the_set_up_for_one_that_is_in():
    press = {"windows": ((0, 44), (90, 99), (800, FOREVER))}
    long, short = [step((0, 9, 0, 40), family="red")], [step((0, 4, 7, 40), (1, 1), family="red")]
    problem = shop([press, {}], (1, long), (1, short))
    assert not refuted(by_linear_count, problem, 99) and not refuted(by_integer_count, problem, 99)


def test_whole_jobs_leave_the_ends_of_windows_unused(tuned):
    days = {"windows": ((0, 100), (200, 300), (400, FOREVER))}
    problem = shop([days], *[(1, [step((0, minutes))]) for minutes in (36, 37, 38, 39, 41)])
    assert not refuted(by_loads, problem, 435)
    assert_tight(by_integer_count, problem, 436)

    # The exact model sees it too, and proves only that nothing beats the known schedule.
    tuned(most_integer_buckets=0)
    alone = context()
    alone.post(front_schedules(problem)[0])
    raise_time_bound(problem, alone, 0, 0, minimise_time)
    assert alone.knowledge.time_bound == 436


def test_any_orders_by_themselves_are_a_relaxation():
    for seed in range(150):
        problem, front = solved(seed)
        if not front or not problem.job_count:
            continue
        candidates = candidates_within(problem, limit := front[0].time + seed % 2)
        orders = by_urgency(candidates).tolist()
        for some in (*combinations(orders, 1), *combinations(orders, 2)):
            assert pareto_front(relaxed_to(problem, candidates, limit, integers(some)))[0][0] <= front[0].time, seed


def test_a_setup_done_for_another_order_is_not_charged_to_a_critical_one():
    # The long job fills the second day, so only the short one can have done the set-up.
    days = {"windows": ((0, 10), (20, 30), (90, FOREVER))}
    problem = shop([days], (1, [step((0, 10, 0, 5), family="red")]), (1, [step((0, 5, 0, 5), family="red")]))
    assert pareto_front(problem)[0][0] == 30
    assert pareto_front(relaxed_to(problem, candidates_within(problem, 200), 200, integers([0])))[0][0] <= 30


def test_a_changeover_that_another_order_bridges_is_not_charged_either():
    machine = {"changeovers": {("red", "blue"): 50, ("blue", "red"): 50}}
    problem = shop([machine], *[(1, [step((0, 1, 0, 1), family=family)]) for family in ("red", "blue", "green")])
    assert pareto_front(problem)[0][0] == 6
    assert pareto_front(relaxed_to(problem, candidates_within(problem, 99), 99, integers([0, 1])))[0][0] <= 6


@pytest.mark.parametrize("knows_a_schedule", [False, True])
def test_the_lower_bound_is_true_and_with_an_exact_model_reaches_the_best_time(knows_a_schedule):
    for seed in range(30):
        problem, front = solved(seed)
        alone = context(counted=True)
        if knows_a_schedule and front:
            alone.post(front[-1])
        raise_time_bound(problem, alone, 0, seed, minimise_time)
        lower_bound, truth = alone.knowledge.time_bound, front[0].time if front else UNLIMITED + 1
        assert lower_bound <= truth, seed
        assert lower_bound == truth or Rule.SETUPS in problem.rules or not problem.job_count, seed


def test_an_order_whose_window_the_critical_ones_took_joins_them_first():
    early = {"windows": ((0, 10),)}
    bystander, rival, last = (1, [step((2, 9))]), (1, [step((0, 6))]), (1, [step((0, 6), (1, 20))])
    problem = shop([early, {}, {}], bystander, rival, last)
    candidates, whole = candidates_within(problem, 20), schedule_of(problem, [2, 0, 1], [0, 0, 0])
    orders = by_lateness(candidates, whole)
    assert orders.tolist() == [2, 0, 1]
    part = relaxed_to(problem, candidates, 20, orders[:1])
    assert rivals_next(candidates.shop, whole, orders, 1, shop_of(part), schedule_of(part, [0], [0])).tolist() == [
        2,
        1,
        0,
    ]


def test_the_attempts_end_when_one_has_time_to_spare():
    problem = shop([{}, {}], *[(1, [step((0, 10), (1, 10))])] * 41)
    alone = context(counted=True)
    assert not raise_time_bound(problem, alone, 0, 0)
    assert 200 <= alone.knowledge.time_bound <= 210
