"""The interval model against brute force: which schedules it holds, and what its two solves prove."""

from collections import Counter
from dataclasses import replace
from itertools import islice, permutations
from random import Random

import pytest
from ortools.sat.python import cp_model

from maas_worker import cp_sat
from maas_worker.bounds.heads_and_tails import start_ranges
from maas_worker.context import SolverContext
from maas_worker.exact.horizon import near_horizon
from maas_worker.exact.interval_model import IntervalModel, minimise_time, solve_exactly
from maas_worker.kernels.arrays import integers
from maas_worker.model.findings import UNLIMITED, Schedule
from maas_worker.model.measures import schedule_of
from maas_worker.model.problem import FOREVER, LotGroup, Machine, Mode, Operation, Order, Problem, Rule
from maas_worker.model.translate import translate
from tests.support.brute_force import all_schedules, false_bounds, is_valid, pareto_front, violations
from tests.support.engines import Recorder, dozen_jobs, hard_request
from tests.support.requests import machine, order, request
from tests.support.tiny_problems import tiny_problem

AN_HOUR = 3600


def assert_true(problem, front, findings):
    assert not false_bounds(front, findings)
    assert not [fault for found in findings if isinstance(found, Schedule) for fault in violations(problem, found)]


@pytest.mark.parametrize("seed", range(80))
def test_falling_limits_give_the_whole_front(seed):
    problem, channel, limit = tiny_problem(seed), Recorder(), UNLIMITED
    context, front = SolverContext(channel, AN_HOUR), pareto_front(problem)
    while solve_exactly(problem, context, limit, AN_HOUR, seed) and (best := context.knowledge.best_within(limit)):
        limit = best.time - 1
    assert [(schedule.time, schedule.cost) for schedule in context.knowledge.front] == front
    assert context.knowledge.complete if front else context.knowledge.infeasible
    assert_true(problem, front, channel.findings)


@pytest.mark.parametrize("seed", range(80, 160))
def test_the_least_time_is_found_and_proven(seed):
    problem = tiny_problem(seed)
    channel, front = Recorder(islice(all_schedules(problem), seed % 2)), pareto_front(problem)
    context = SolverContext(channel, AN_HOUR)
    assert minimise_time(problem, context, AN_HOUR, seed)
    if front:
        assert context.knowledge.time_bound == context.knowledge.front[0].time == front[0][0]
    else:
        assert context.knowledge.infeasible
    assert_true(problem, front, channel.findings)


def test_the_model_holds_a_schedule_exactly_if_it_is_valid():
    """Optima touch few of the constraints, so this walks among schedules that are late on purpose."""
    verdicts = Counter(valid for seed in range(160, 220) for valid in walk(seed))
    assert min(verdicts[True], verdicts[False]) >= 150, verdicts


def overtakes(problem, schedule):
    """Whether one of two identical lots passes the other between the same two machines, which the model leaves out."""
    machines, starts, jobs = schedule.machines, schedule.starts, list(problem.jobs())
    return any(
        machines[a - 1 : a + 1] == machines[b - 1 : b + 1] and starts[a - 1] <= starts[b - 1] and starts[a] > starts[b]
        for a, b in permutations(range(len(jobs)), 2)
        if jobs[a].step == jobs[b].step > 0 and jobs[a].group == jobs[b].group
    )


def walk(seed):
    problem, random = tiny_problem(seed), Random(seed)
    if not (schedule := next(all_schedules(problem), None)) or not problem.job_count:
        return
    intervals, solver = (
        IntervalModel(problem, start_ranges(problem, UNLIMITED), UNLIMITED),
        cp_sat.new_prover(AN_HOUR, 0),
    )
    solver.parameters.fix_variables_to_their_hinted_value = True
    for _ in range(15):
        job, machines, starts = random.randrange(problem.job_count), list(schedule.machines), list(schedule.starts)
        machines[job] = random.choice(list(intervals.jobs[job].on))
        starts[job] = max(0, starts[job] + random.randint(-3, 6))
        changed = schedule_of(problem, machines, starts)
        valid = is_valid(problem, changed) and changed.makespan <= near_horizon(problem)
        if overtakes(problem, changed):
            continue
        intervals.hint(changed)
        assert (solver.solve(intervals.model) == cp_model.OPTIMAL) == valid, seed
        schedule = changed if valid else schedule
        yield valid


def test_every_schedule_that_cannot_be_shifted_left_ends_by_the_near_horizon():
    assert sum(map(schedules_within_near_horizon, range(220, 320))) >= 100


def schedules_within_near_horizon(seed):
    problem = tiny_problem(seed, max_jobs=3)
    if Rule.SETUPS not in problem.rules:
        # Brute force would also wait for the end of taken time, which pays only with set-ups.
        problem = replace(problem, machines=tuple(replace(machine, taken=()) for machine in problem.machines))
    makespans = [schedule.makespan for schedule in all_schedules(problem)]
    assert max(makespans, default=0) <= near_horizon(problem), seed
    return len(makespans)


def test_a_family_taken_up_just_as_taken_time_ends_is_remembered():
    """The changeover from it is dearer than the plain set-up, so forgetting would pay."""
    red = Machine("M", "P", ((5, 30), (31, FOREVER)), ((0, 5), (30, 31)), "stop", {("red", "blue"): 9}, 5, "red")
    group = LotGroup(1, (Operation.of(Mode(0, 1, 0, setup=2), family="blue"),), integers([5]))
    problem = Problem((red,), (Order("A", (group,)),), integers([[0]]))
    intervals, solver = (
        IntervalModel(problem, start_ranges(problem, UNLIMITED), UNLIMITED),
        cp_sat.new_prover(AN_HOUR, 0),
    )
    intervals.model.minimize(intervals.jobs[0].start)
    assert (solver.solve(intervals.model), solver.objective_value) == (cp_model.OPTIMAL, 14)


def test_a_late_machine_that_is_not_used_does_not_hold_the_makespan():
    machines = [machine("M1"), machine("M2", windows=[(100, None)])]
    context = SolverContext(Recorder(), AN_HOUR)
    minimise_time(translate(request(machines, [order("A", parts=3)])), context, AN_HOUR, 0)
    assert context.knowledge.time_bound == context.knowledge.front[0].time == 30


def test_a_dozen_jobs_need_only_the_first_weeks_of_half_a_year_of_shifts():
    assert near_horizon(translate(dozen_jobs(2))) < 30 * 24 * 60


def test_a_model_too_large_for_its_time_is_not_built():
    problem = translate(request([machine("M1", setup=5)], [order("A", parts=2000), order("B", parts=2000)]))
    channel = Recorder()
    assert not solve_exactly(problem, SolverContext(channel, AN_HOUR), UNLIMITED, 10, 0)
    assert not minimise_time(problem, SolverContext(channel, AN_HOUR), 10, 0)
    assert not channel.findings


def test_a_counted_solve_that_is_cut_short_repeats_exactly():
    problem, runs = translate(hard_request(size=15)), []
    for _ in range(2):
        context = SolverContext(channel := Recorder(), AN_HOUR, counted=True)
        assert minimise_time(problem, context, 0.3, 7)
        runs.append((context.now(), channel.findings))
    assert runs[0] == runs[1]
    assert 0.3 <= runs[0][0] < 1
