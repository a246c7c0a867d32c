"""No bound refutes a planted schedule. Each is called by itself, since in a run another may close the problem first."""

from fractions import Fraction
from random import Random

import numpy as np
import pytest

from maas_worker.bounds.counting.bounding import Bounding
from maas_worker.bounds.counting.buckets import Partition, uncut_buckets
from maas_worker.bounds.counting.count import Count
from maas_worker.bounds.counting.program import Answer, relax, solve
from maas_worker.bounds.critical_orders import relaxed_to
from maas_worker.bounds.heads_and_tails import candidates_within
from maas_worker.bounds.order_sums import bound_order_sum
from maas_worker.bounds.quick_bounds import quick_bounds
from maas_worker.bounds.refutations import by_loads, by_one_machine, by_scarce_stages
from maas_worker.context import SolverContext
from maas_worker.exact.interval_model import minimise_time, solve_exactly
from maas_worker.explain.alone import reasons_alone
from maas_worker.explain.shortage import demands_of, find_shortage
from maas_worker.kernels.arrays import integers
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound, Schedule
from maas_worker.model.methods import DEAL_RULES, Method, supports
from tests.support.brute_force import false_bounds, violations
from tests.support.engines import Recorder
from tests.support.extras import ALL_EXTRAS, NO_EXTRAS, Extra
from tests.support.planting import planted

SECONDS = 0.05
"""Of counted work, for each solve. A false refutation tends to come at once."""


def counted(channel=None):
    return SolverContext(channel or Recorder(), 600, counted=True)


def heads_and_tails(problem, limit, cost, random):
    assert candidates_within(problem, limit, cost + 1) and candidates_within(problem, UNLIMITED, cost + 1)
    quick_bounds(problem, counted(channel := Recorder()))
    return channel.findings


def refutations(problem, limit, cost, random):
    candidates = candidates_within(problem, limit)
    refuted = (
        by_one_machine(problem, counted(), candidates)
        or by_loads(problem, counted(), candidates)
        or by_scarce_stages(problem, counted(), candidates, 10 * SECONDS, seed=0)
    )
    return [LowerBound(limit, IMPOSSIBLE)] * refuted


def count_of_some_stages(problem, limit, cost, random):
    candidates = candidates_within(problem, limit)
    for share in (0.1, 0.2, 0.3, 0.5, 0.8):
        is_kept = np.array([random.random() < share for _ in candidates.shop.stages])
        if is_kept.any():
            some = candidates.only(is_kept[candidates.table["stage"]]).by_group(problem)
            program = Count(problem, uncut_buckets(problem, some), Partition(0), by_route=random.random() < 0.5).program
            yield LowerBound(limit, relax(program, counted(), 10 * SECONDS).bound)
            yield LowerBound(limit, solve(program, counted(), SECONDS, 0, IMPOSSIBLE, Answer(0), lambda: False).bound)


def cost_bounds(problem, limit, cost, random):
    channel = Recorder()
    bounding = Bounding(problem, counted(channel), limit, 0, lambda given: (given.head, given.tail))
    if bounding.round(SECONDS):
        bounding.round(SECONDS)
    bounding.count_by_minute(SECONDS)
    by_loads = bounding._bound_by_loads(candidates_within(problem, limit), SECONDS)
    return [*channel.findings, LowerBound(limit, by_loads + problem.standing_cost)]


def critical_orders(problem, limit, cost, random):
    if not supports(Method.CRITICAL_ORDERS, problem):
        return []
    orders = sorted(set(problem.group_order))
    some = integers(random.sample(orders, random.randint(1, min(4, len(orders)))))
    minimise_time(
        relaxed_to(problem, candidates_within(problem, limit), limit, some), counted(own := Recorder()), 0.2, 0
    )
    return [finding for finding in own.findings if isinstance(finding, LowerBound)]


def exact_model(problem, limit, cost, random):
    channel = Recorder()
    solve_exactly(problem, counted(channel), limit, 4 * SECONDS, 0)
    minimise_time(problem, counted(channel), 4 * SECONDS, 0)
    if not problem.rules & DEAL_RULES and problem.cost_objective == "locality":
        assert not [f for each in channel.findings if isinstance(each, Schedule) for f in violations(problem, each)]
    return channel.findings


def order_sums(problem, limit, cost, random):
    """It needs a schedule to size its periods by, and any figures will do."""
    if not problem.sums_orders:
        return []
    known = Schedule((), (), random.randint(10, 900), 2 * cost + 1, order_sum=2 * limit + 1)
    bound_order_sum(problem, counted(channel := Recorder([known])), [Fraction(1, 2), Fraction(9, 10)], 0)
    return channel.findings[1:]


def reasons(problem, limit, cost, random):
    assert not supports(Method.REASONS_ALONE, problem) or not list(reasons_alone(problem))
    assert not supports(Method.SHORTAGE, problem) or not find_shortage(problem, list(demands_of(problem)), counted())
    return []


BOUNDS = (
    heads_and_tails,
    refutations,
    count_of_some_stages,
    cost_bounds,
    critical_orders,
    exact_model,
    order_sums,
    reasons,
)


def hold_every_bound(seeds, extras=NO_EXTRAS):
    false, exercised = [], 0
    for seed in seeds:
        problem, point = planted(seed, extras=extras)
        exercised += problem.job_count > 0
        for bound in BOUNDS if problem.job_count else ():
            if false_bounds([point], list(bound(problem, *point, Random(seed)))):
                false.append((seed, bound.__name__))
    assert not false
    assert exercised >= 0.8 * len(seeds)


def test_a_few():
    hold_every_bound(range(90, 135))


def test_a_few_with_prices_terms_and_resources():
    hold_every_bound(range(20), ALL_EXTRAS & ~Extra.OPTIONAL)


@pytest.mark.soak
@pytest.mark.parametrize("extras", [NO_EXTRAS, ALL_EXTRAS & ~Extra.OPTIONAL], ids=["plain", "extras"])
@pytest.mark.parametrize("first", range(0, 3000, 100))
def test_thousands(first, extras):
    hold_every_bound(range(first, first + 100), extras)
