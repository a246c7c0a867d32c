"""Every schedule lies within reach, and reach is as narrow as one lot by itself allows."""

from dataclasses import replace
from itertools import islice
from random import Random

import numpy as np

from maas_worker.bounds.heads_and_tails import candidates_within, horizon, start_ranges
from maas_worker.bounds.trips import sites_of
from maas_worker.kernels.arrays import integers
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.problem import FOREVER, Rule
from maas_worker.model.shop import shop_of
from tests.support.brute_force import all_schedules, front_schedules, pareto_front, timed_jobs
from tests.support.tiny_problems import ALL_RULES, tiny_problem


def assert_within_reach(problem, schedule):
    groups = start_ranges(problem, schedule.time, schedule.cost + 1)
    assert problem.standing_cost + candidates_within(problem, schedule.time).least_weight <= schedule.cost
    for job, timed in zip(problem.jobs(), timed_jobs(problem, schedule), strict=True):
        (candidate,) = [
            candidate for candidate in groups[job.group][job.step] if candidate.mode.machine == timed.machine
        ]
        assert any(starts.first <= timed.start <= starts.last for starts in candidate.starts(problem))
        assert candidate.setup <= timed.setup
        assert candidate.first_end <= timed.end <= candidate.last_end


def with_twins(problem, random):
    """Machines fall into two sites."""
    sites = [random.randrange(2) for _ in problem.machines]
    trips = [[random.choice([0, 1, 3, 7, FOREVER]) for _ in range(2)] for _ in range(2)]
    transport = integers([[trips[a][b] for b in sites] for a in sites])
    np.fill_diagonal(transport, 0)
    return replace(problem, transport=transport)


def test_every_schedule_lies_within_reach_and_the_horizon():
    for seed in range(150):
        problem = tiny_problem(seed, 5)
        for schedule in [*islice(all_schedules(problem), 0, 60, 6), *front_schedules(problem)]:
            assert schedule.makespan <= horizon(problem), seed
            assert_within_reach(problem, schedule)


def test_pooling_machines_keeps_the_times_and_only_lowers_the_weights(tuned):
    pooled_sites = 0
    for seed in range(200):
        problem = with_twins(tiny_problem(seed, 8), Random(seed))
        limit = Random(seed).choice([UNLIMITED, 15, 30])
        tuned(most_single_trips=10**9)
        single = candidates_within(problem, limit)
        tuned(most_single_trips=0)
        pooled = candidates_within(replace(problem), limit)
        assert (single is None) == (pooled is None), seed
        if single:
            pooled_sites += len(sites_of(shop_of(problem).transport).trips) < len(problem.machines)
            assert single.table[["mode", "earliest", "latest"]].tolist() == (
                pooled.table[["mode", "earliest", "latest"]].tolist()
            )
            assert (pooled.table["lightest"] <= single.table["lightest"]).all()
    assert pooled_sites > 30


def test_reach_is_exact_for_a_lone_lot():
    tried = 0
    for seed in range(400):
        problem = tiny_problem(seed, 3, ALL_RULES & ~Rule.SETUPS)
        if [group.lots for group in problem.groups] != [1]:
            continue
        if not (front := pareto_front(problem)):
            assert start_ranges(problem, UNLIMITED) is None
            continue
        tried += 1
        assert start_ranges(problem, front[0][0] - 1) is None, seed
        assert start_ranges(problem, front[0][0]) is not None, seed
    assert tried > 20
