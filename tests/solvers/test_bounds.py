"""A wrong bound is worse than a weak one, so each relaxation is held against brute force by itself."""

from random import Random

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from maas_worker.scheduling.findings import IMPOSSIBLE, Floor
from maas_worker.scheduling.problem import FOREVER, Machine, Mode, Operation, Order, Problem
from maas_worker.solvers.board import Alone, Board
from maas_worker.solvers.counting.bounding import Bounding
from maas_worker.solvers.counting.cells import Grid
from maas_worker.solvers.counting.load import load_program
from maas_worker.solvers.counting.model import CountModel
from maas_worker.solvers.counting.program import Answer, Program, Row, _certify, relax, solve
from maas_worker.solvers.interval_model import solve_exactly
from maas_worker.solvers.local_search import LocalSearch
from maas_worker.solvers.reach import horizon, least_locality, reach
from maas_worker.solvers.workload import least_makespan
from tests.support.brute_force import all_schedules, false_bounds, pareto_front, violations
from tests.support.engines import Recorder
from tests.support.tiny_problems import tiny_problems

seeded = settings(derandomize=True, deadline=None, max_examples=100, database=None)


def board(channel=None):
    return Board(channel or Alone(), 600)


def truths(problem):
    """(limit, least locality) on both sides of every step of the true front."""
    front = pareto_front(problem)
    for limit in sorted({FOREVER, *(max(0, makespan - less) for makespan, _ in front for less in (0, 1))}):
        yield limit, min((q for c, q in front if c <= limit), default=IMPOSSIBLE)


def least(program, ceiling=IMPOSSIBLE, relaxed=None):
    return solve(program, board(), 0.9, 0, ceiling, relaxed or Answer(0), lambda: False).bound


def random_grid(problem, orders, limit, random):
    grid, end = Grid(limit), min(limit, horizon(problem)) + 2
    for index, stage in enumerate(stage for stages in orders for stage in stages):
        for option in stage:
            cuts = [random.randint(option.earliest - 1, min(option.latest, option.earliest + 25) + 1) for _ in range(5)]
            grid.cuts[index, option.mode.machine] = {cut: random.random() < 0.5 for cut in cuts}
            for window in option.windows(problem):
                grid.spans[option.mode.machine, window].add((random.choice(cuts), random.randint(0, end)))
    return grid


@seeded
@given(tiny_problems())
def test_every_schedule_lies_within_reach_and_the_horizon(problem):
    for schedule in list(all_schedules(problem))[:: 7 if problem.job_count > 4 else 1][:40]:
        assert schedule.makespan <= horizon(problem)
        orders = reach(problem, schedule.makespan, schedule.locality + 1)
        assert least_locality(problem, orders) <= schedule.locality
        for job, machine, start in zip(problem.jobs(), schedule.machines, schedule.starts, strict=True):
            (option,) = [option for option in orders[job.order][job.step] if option.mode.machine == machine]
            assert any(first <= start <= last for _, first, last in option.starts(problem))


@seeded
@given(tiny_problems())
def test_machine_loads_bound_the_locality(problem):
    for limit, truth in truths(problem):
        orders = reach(problem, limit)
        assert (relax(load_program(problem, orders), board(), 60).bound if orders else IMPOSSIBLE) <= truth


@seeded
@given(tiny_problems())
def test_workloads_bound_the_makespan(problem):
    assume(front := pareto_front(problem))
    assert least_makespan(problem) <= front[0][0]


def test_a_workload_is_shared_by_speed_over_open_time():
    machines = Machine("quick", "P", ((0, 50), (100, FOREVER))), Machine("slow", "P")
    orders = (Order("o", 30, (Operation((Mode(0, 10, 0), Mode(1, 20, 0))),), (0, 0)),)
    # By minute 233, 183 quick minutes and 233 slow ones do 29.95 of the 30 jobs.
    assert 225 <= least_makespan(Problem(machines, orders, ((0, 0), (0, 0)))) <= 234


@seeded
@given(tiny_problems(), st.integers(0, 999), st.booleans())
def test_the_count_is_a_bound_on_any_grid(problem, seed, by_route):
    random = Random(seed)
    for limit, truth in truths(problem):
        ceiling = random.choice([IMPOSSIBLE, min(IMPOSSIBLE, truth + 1), min(IMPOSSIBLE, truth + 4)])
        if not (orders := reach(problem, limit, ceiling)):
            assert truth == IMPOSSIBLE
            continue
        grid = random_grid(problem, orders, limit, random).moved_to(problem, limit + random.randint(-2, 2))
        model = CountModel(problem, orders, grid, by_route=by_route)
        while (relaxed := relax(model.program, board(), 60)).values is not None:
            if not model.add_broken_rows(relaxed.values):
                break
        assert relaxed.bound <= truth
        assert relaxed.bound >= ceiling or least(model.program, ceiling, relaxed) <= truth


@settings(seeded, max_examples=50)
@given(tiny_problems(max_jobs=5))
def test_the_count_by_minute_is_exact(problem):
    for limit, truth in truths(problem):
        if limit < FOREVER and (orders := reach(problem, limit)):
            model = CountModel(problem, orders, Grid.by_minute(problem, orders, limit), by_route=True)
            assert solve(model.program, board(), 60, 0, IMPOSSIBLE, Answer(0), lambda: False).bound == truth


@seeded
@given(tiny_problems())
def test_refinement_posts_only_true_floors_and_valid_schedules(problem):
    channel = Recorder()
    for limit, _ in truths(problem):
        shared = board(channel.rewound())
        bounding = Bounding(problem, shared, limit, 0, LocalSearch(problem, shared, limit, 0).from_routes)
        for _ in range(20):
            if not bounding.round(0.9):
                break
    assert not false_bounds(pareto_front(problem), channel.findings)
    assert not [fault for found in channel.findings if found.kind == "schedule" for fault in violations(problem, found)]


@seeded
@given(tiny_problems())
def test_the_interval_model_is_exact(problem):
    for limit, truth in truths(problem):
        alone = board()
        solve_exactly(problem, alone, limit, 60, 0)
        assert alone.knowledge.locality_floor(limit) == alone.knowledge.locality_within(limit) == truth


@settings(seeded, max_examples=40)
@given(tiny_problems(), st.sampled_from([0, 0.001, 0.002]))
def test_a_solve_that_is_cut_short_claims_nothing_false(problem, seconds):
    for limit, truth in truths(problem):
        alone = board()
        solve_exactly(problem, alone, limit, seconds, 0)
        assert alone.knowledge.locality_floor(limit) <= truth
        if orders := reach(problem, limit):
            program = CountModel(problem, orders, Grid(limit), by_route=True).program
            assert solve(program, alone, seconds, 0, IMPOSSIBLE, Answer(0), lambda: False).bound <= truth


def test_refinement_sees_which_parts_leave_too_late_for_a_far_machine():
    # A part that leaves after minute 78 is too late for the far machine, so three must share the near one with others.
    first = Operation((Mode(0, 10, 0),))
    second = Operation((Mode(1, 10, 0), Mode(2, 1, 0)))
    machines = tuple(Machine(name, "P") for name in "abc")
    transport = ((0, 0, 60), (0, 0, 0), (0, 0, 0))
    others = Order("other", 10, (Operation((Mode(1, 10, 0),)),), (20, 20, 20))
    problem = Problem(machines, (Order("line", 10, (first, second), (0, 0, 0)), others), transport)
    exact = board()
    solve_exactly(problem, exact, 141, 60, 0)
    assert exact.knowledge.front
    limit = 139
    plain = CountModel(problem, reach(problem, limit), Grid(limit), by_route=True)
    assert least(plain.program) == 0
    refined = board()
    bounding = Bounding(problem, refined, limit, 0, LocalSearch(problem, refined, limit, 0).from_routes)
    while bounding.round(0.9):
        pass
    assert Floor(limit, IMPOSSIBLE) in refined.knowledge.floors


@seeded
@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=2))
def test_the_certificate_holds_for_any_duals_at_all(duals):
    # Three jobs, of which the free machine holds two: the least cost is 7.
    program = Program([3, 3], [0, 7], [Row([0, 1], [1, 1], 3, exact=True), Row([0], [5], 10, exact=False)])
    assert _certify(program, np.array(duals))[0] <= 7
    assert relax(program, board(), 60).bound == 7
