"""Variants as a subproblem finds them. The exact model's part has tests of its own."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import count, islice

import pytest

from maas_producer.generator import generate
from maas_worker.context import Alone, SolverContext
from maas_worker.engine.finishing import vary
from maas_worker.kernels.arrays import integers
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.measures import places, schedule_of
from maas_worker.model.preferences import Allowance, scored
from maas_worker.model.problem import LotGroup, Machine, Mode, Operation, Order, Problem, Rule
from maas_worker.model.translate import translate
from maas_worker.search.dispatch import dispatch
from maas_worker.search.polish import polish
from tests.support.brute_force import all_schedules, front_schedules, violations
from tests.support.tiny_problems import tiny_problem

MEASURES = ["fairness", "delivery", "idle"]


def improved(problem, base, measure, tolerance, seconds=20):
    context, allowance = SolverContext(Alone(), seconds, counted=True), Allowance.around(base, tolerance)
    vary(problem, context, measure, base, allowance, 1)
    for variant in context.knowledge.variants:
        assert violations(problem, variant.schedule) == []
        assert variant == scored(problem, variant.schedule, measure)
        assert variant.score <= scored(problem, base, measure).score
        assert 100 * variant.schedule.time <= (100 + tolerance) * base.time
        assert 100 * variant.schedule.locality <= (100 + tolerance) * base.locality
    return context.knowledge.variants[-1] if context.knowledge.variants else scored(problem, base, measure)


@cache
def tiny_cases(measure):
    """(problem, base, tolerance, the best score), where the base can be bettered."""

    def cases():
        for seed in count():
            # Under max_tardiness an order with no due date may start at any minute, which is too many to try.
            problem, tolerance = tiny_problem(seed, 4, ~Rule.MAX_TARDINESS), (0, 5, 30)[seed % 3]
            if (measure == "stability" and not problem.is_replan) or not (front := front_schedules(problem)):
                continue
            base = front[len(front) // 2]
            if not scored(problem, base, measure).score[0] and measure != "delivery":
                continue
            limit, most = Allowance.around(base, tolerance)

            def beyond(time, locality, limit=limit, most=most):
                return time > limit or locality > most

            if len(within := list(islice(all_schedules(problem, beyond, every_start_until=limit), 200))) < 200:
                best = min(scored(problem, schedule, measure).score for schedule in within)
                if best < scored(problem, base, measure).score:
                    yield problem, base, tolerance, best

    return list(islice(cases(), 10))


@pytest.mark.parametrize("measure", [*MEASURES, "stability"])
def test_the_variant_of_a_tiny_problem_is_the_best_that_brute_force_finds(measure):
    for problem, base, tolerance, best in tiny_cases(measure):
        assert improved(problem, base, measure, tolerance).score == best, problem


@pytest.mark.parametrize("measure", [*MEASURES, "stability"])
def test_the_search_alone_mostly_finds_the_best(measure):
    hits = 0
    for problem, base, tolerance, best in tiny_cases(measure):
        context, allowance = SolverContext(Alone(), 1, counted=True), Allowance.around(base, tolerance)
        found = polish(problem, context, measure, places(base), allowance, 1, 0)
        hits += scored(problem, [base, *found][-1], measure).score == best
    assert hits >= 0.7 * len(tiny_cases(measure))


def one_machine(*orders):
    return Problem((Machine("M", "P"),), orders, integers([[0]]))


def job(name, minutes, release=0, **fields):
    return Order(name, (LotGroup(1, (Operation.of(Mode(0, minutes, 0)),), integers([release])),), **fields)


def test_a_job_starts_late_to_close_a_gap():
    problem = one_machine(job("early", 10), job("late", 10, release=50))
    assert improved(problem, schedule_of(problem, [0, 0], [0, 50]), "idle", 0).schedule.starts == (40, 50)


@pytest.mark.parametrize(("due", "starts"), [(None, (1, 0)), (100, (0, 100)), (-500, (0, 100))])
def test_a_minute_of_tardiness_outweighs_any_gain_in_completion(due, starts):
    problem = one_machine(job("long", 100, due=due), job("short", 1))
    assert improved(problem, schedule_of(problem, [0, 0], [2, 1]), "delivery", 0).schedule.starts == starts


@pytest.mark.parametrize(("priority", "starts"), [(1, (10, 0)), (3, (0, 20))])
def test_delivery_weighs_by_priority(priority, starts):
    problem = one_machine(job("long", 20, due=0, priority=priority), job("short", 10, due=0))
    assert improved(problem, schedule_of(problem, [0, 0], [15, 5]), "delivery", 0).schedule.starts == starts


@pytest.mark.parametrize("measure", MEASURES)
def test_the_largest_times_allowed_overflow_nothing(measure):
    slow = Operation.of(Mode(0, 1_000_000, 10_000_000), Mode(1, 999_999, 10_000_000))
    releases = [5_000_000 + 1_100_000 * number for number in range(4)]
    orders = [Order(f"O{at}", (LotGroup(1, (slow,), integers([at, at])),), due=-(10**7)) for at in releases]
    problem = Problem((Machine("A", "P"), Machine("B", "Q")), tuple(orders), integers([[0, 0], [0, 0]]))
    base = schedule_of(problem, [0] * 4, releases)
    assert improved(problem, base, measure, 1000, seconds=0.2).score < scored(problem, base, measure).score


@pytest.mark.parametrize("measure", MEASURES)
def test_a_schedule_of_hundreds_of_jobs_is_bettered(measure):
    problem = translate(generate("shifts", seed=3, orders=8))
    base = Knowledge(dispatch(problem, SolverContext(Alone(), 60))).best(Fraction(1, 2))
    problem = replace(problem, orders=tuple(replace(order, due=base.makespan // 2) for order in problem.orders))
    base = schedule_of(problem, base.machines, base.starts)
    assert problem.job_count > 200
    assert improved(problem, base, measure, 5, seconds=0.2).score < scored(problem, base, measure).score
