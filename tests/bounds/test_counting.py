"""A wrong bound is worse than a weak one, so each relaxation is held against brute force by itself."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maas_worker.bounds.counting.bounding import Bounding
from maas_worker.bounds.counting.buckets import Partition, uncut_buckets
from maas_worker.bounds.counting.count import Count
from maas_worker.bounds.counting.program import Answer, LinearRow, Program, _certify, relax, solve
from maas_worker.bounds.heads_and_tails import candidates_alone, start_ranges
from maas_worker.model.findings import IMPOSSIBLE, LowerBound
from maas_worker.model.problem import FOREVER, Rule
from tests.support.bounds import context, shop, solved, step, truths
from tests.support.tiny_problems import ALL_RULES


def least(program, upper_bound=IMPOSSIBLE, relaxed=None, seconds=0.9):
    return solve(program, context(), seconds, 0, upper_bound, relaxed or Answer(0), lambda: False).bound


def unsequenced(assignment):
    return assignment.head, assignment.tail


def plain_count(problem, limit):
    """From each lot's reach by itself, so that it is the count that sees the queues."""
    groups = candidates_alone(problem, limit).by_group(problem)
    return least(Count(problem, uncut_buckets(problem, groups), Partition(limit), by_route=True).program)


def random_partition(uncut, limit, random):
    partition = Partition(limit)
    for row in (row for stage in uncut for row in stage):
        low, high = row[0].earliest, min(row[-1].latest, row[0].earliest + 25)
        cuts = [random.randint(low - 1, high + 1) for _ in range(5)]
        partition.cuts[row[0].stage, row[0].mode.machine] = {cut: random.random() < 0.5 for cut in cuts}
        for bucket in row:
            begin = random.choice(cuts) - bucket.closed
            partition.spans[bucket.track].add((begin, begin + random.randint(1, 15)))
    return partition


@pytest.mark.parametrize("by_route", [True, False])
def test_the_count_is_a_bound_on_any_partition(by_route):
    for seed in range(80):
        (problem, front), random = solved(seed), Random(seed)
        for limit, truth in truths(front):
            upper_bound = random.choice([IMPOSSIBLE, min(IMPOSSIBLE, truth + 1), min(IMPOSSIBLE, truth + 4)])
            if (groups := start_ranges(problem, limit, upper_bound)) is None:
                assert truth == IMPOSSIBLE, seed
            if not groups or truth == IMPOSSIBLE:
                continue
            uncut, weight = uncut_buckets(problem, groups), truth - problem.standing_cost
            partition = random_partition(uncut, limit, random).moved_to(problem, limit + random.randint(-2, 2))
            count = Count(problem, uncut, partition, by_route=by_route)
            while (relaxed := relax(count.program, context(), 60)).values is not None:
                if not count.add_broken_rows(relaxed.values):
                    break
            assert relaxed.bound <= weight, seed
            assert least(count.program, min(IMPOSSIBLE, upper_bound - problem.standing_cost), relaxed) <= weight, seed


def test_the_count_by_minute_is_exact():
    for seed in range(30):
        problem, front = solved(seed, 5, ALL_RULES & ~Rule.SETUPS & ~Rule.ASSEMBLIES)
        for limit, truth in truths(front):
            alone = context()
            assert Bounding(problem, alone, limit, 0, unsequenced).count_by_minute(60)
            assert alone.knowledge.cost_bound(limit) == truth, seed


@pytest.mark.parametrize(
    "tuning",
    [{}, {"most_arcs": 0}, {"most_arcs": 0, "most_buckets": 0, "most_single_trips": 0}],
    ids=["small", "pooled", "loads"],
)
def test_rounds_post_only_true_lower_bounds(tuned, tuning):
    tuned(**tuning)
    met = asked = 0
    for seed in range(60):
        problem, front = solved(seed)
        problem = replace(problem)
        for limit, truth in truths(front):
            alone = context()
            if seed % 2 and truth < IMPOSSIBLE:
                # A schedule is known, so heavy machines are left out.
                alone.post(replace(front[0], locality=truth + seed % 3))
            bounding = Bounding(problem, alone, limit, 0, unsequenced)
            for _ in range(10):
                if not bounding.round(0.9):
                    break
            assert alone.knowledge.cost_bound(limit) <= truth, seed
            met, asked = met + (alone.knowledge.cost_bound(limit) == truth), asked + 1
    assert met > 0.5 * asked


def test_a_solve_that_is_cut_short_claims_nothing_false():
    for seed in range(40):
        problem, front = solved(seed)
        for limit, truth in truths(front):
            if groups := start_ranges(problem, limit):
                program = Count(problem, uncut_buckets(problem, groups), Partition(limit), by_route=True).program
                assert least(program, seconds=seed % 3 / 1000) <= truth


def test_refinement_sees_which_lots_leave_too_late_for_a_far_machine():
    # A lot that leaves after minute 78 is too late for the far machine, so three must share the near one with others.
    line = 10, [step((0, 10)), step((1, 10), (2, 1))]
    others = 10, [step((1, 10))], {"arrival": 20}
    problem = shop([{}] * 3, line, others, transport=[[0, 0, 60], [0, 0, 0], [0, 0, 0]])
    assert plain_count(problem, 139) == 0
    refined = context()
    bounding = Bounding(problem, refined, 139, 0, unsequenced)
    while bounding.round(0.9):
        pass
    assert LowerBound(139, IMPOSSIBLE) in refined.knowledge.lower_bounds


@pytest.mark.parametrize("when_closed", ["stop", "pause", "run"])
def test_each_family_costs_its_setup(when_closed):
    problem = shop([{"when_closed": when_closed}], *[(10, [step((0, 2, 0, 30))])] * 2)
    assert (plain_count(problem, 99), plain_count(problem, 100)) == (IMPOSSIBLE, 0)


def test_taken_time_costs_another_setup():
    machine = {"windows": ((0, 50), (60, FOREVER)), "taken": ((50, 60),)}
    problem = shop([machine], (15, [step((0, 2, 0, 30))]))
    assert (plain_count(problem, 99), plain_count(problem, 100)) == (IMPOSSIBLE, 0)


def test_paused_jobs_share_the_open_minutes():
    problem = shop([{"windows": ((0, 50), (100, FOREVER)), "when_closed": "pause"}], (3, [step((0, 30))]))
    assert (plain_count(problem, 139), plain_count(problem, 140)) == (IMPOSSIBLE, 0)


def test_only_one_job_runs_on_past_a_closing():
    problem = shop([{"windows": ((0, 50), (500, FOREVER)), "when_closed": "run"}], *[(1, [step((0, 30))])] * 3)
    assert (plain_count(problem, 529), plain_count(problem, 530)) == (IMPOSSIBLE, 0)


def test_an_assembly_waits_for_the_last_lot_of_its_component():
    days = {"windows": ((0, 20), (100, 120), (200, FOREVER))}
    problem = shop(
        [days, {"windows": ((30, 60), (130, 160))}], (3, [step((0, 10))]), (1, [step((1, 5))], {"after": ("O0",)})
    )
    assert (plain_count(problem, 134), plain_count(problem, 135)) == (IMPOSSIBLE, 0)


@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=2))
def test_the_certificate_holds_for_any_duals_at_all(duals):
    # Three jobs, of which the free machine holds two: the least cost is 7.
    program = Program([3, 3], [0, 7], [LinearRow([0, 1], [1, 1], 3, exact=True), LinearRow([0], [5], 10, exact=False)])
    assert _certify(program, np.array(duals))[0] <= 7
    assert relax(program, context(), 60).bound == 7


def test_prices_send_the_work_that_a_light_machine_cannot_hold_to_heavy_ones(tuned):
    tuned(most_arcs=0, most_buckets=0)
    problem, alone = shop([{}] * 5, (40, [step((0, 10, 0), *((heavy, 10, 7) for heavy in range(1, 5)))])), context()
    assert not Bounding(problem, alone, 100, 0, unsequenced).round(1)
    assert alone.knowledge.cost_bound(100) == 30 * 7
