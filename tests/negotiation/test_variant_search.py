from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest

from maas_producer.generator import generate
from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.knowledge import Knowledge
from maas_worker.scheduling.metrics import Measures
from maas_worker.scheduling.preferences import Allowance, scored
from maas_worker.scheduling.problem import FOREVER, Machine, Mode, Operation, Order, Problem
from maas_worker.scheduling.translate import translate
from maas_worker.solvers.board import Alone, Board
from maas_worker.solvers.dispatch import dispatch, schedule_from
from maas_worker.solvers.kernel.rerouting import new_routes
from maas_worker.solvers.kernel.retiming import new_push
from maas_worker.solvers.kernel.ruin import new_ruin
from maas_worker.solvers.kernel.shop import shop_of
from maas_worker.solvers.kernel.timetable import timetable_of
from maas_worker.solvers.kernel.variant_search import anneal
from maas_worker.solvers.variants import improve, local_search, warm_up_variants
from maas_worker.solvers.variants.exact import solve_small
from tests.support.brute_force import all_schedules, violations
from tests.support.tiny_problems import tiny_problem

MEASURES = ["fairness", "delivery", "idle"]


@pytest.fixture(autouse=True, scope="module")
def compiled():
    warm_up_variants()


def improved(problem, base, measure, tolerance, channel=None):
    board = Board(channel or Alone(), 120)
    improve(problem, board, measure=measure, base=base, tolerance=tolerance, seed=1)
    for variant in board.knowledge.variants:
        assert violations(problem, variant.schedule) == []
        assert variant == scored(problem, variant.schedule, measure)
        assert variant.score < scored(problem, base, measure).score
        assert 100 * variant.schedule.makespan <= (100 + tolerance) * base.makespan
        assert 100 * variant.schedule.locality <= (100 + tolerance) * base.locality
    return board.knowledge.variants[-1] if board.knowledge.variants else scored(problem, base, measure)


def every_timing(problem, allowance):
    """Each job on every machine at every minute, since the least idle time may need a job to start late."""
    jobs = list(problem.jobs())

    def extend(placed, locality):
        if len(placed) == len(jobs):
            yield Schedule.of(problem, [machine for machine, _, _ in placed], [start for _, start, _ in placed])
            return
        job = jobs[len(placed)]
        order = problem.orders[job.order]
        for machine, minutes, weight in problem.operation(job).modes:
            ready = placed[-1][2] + problem.transport[placed[-1][0]][machine] if job.step else order.arrival[machine]
            if locality + weight > allowance.locality:
                continue
            for opens, closes in problem.machines[machine].windows:
                for end in range(max(opens, ready) + minutes, min(closes, order.deadline, allowance.makespan) + 1):
                    if not any(m == machine and max(s, end - minutes) < min(e, end) for m, s, e in placed):
                        yield from extend([*placed, (machine, end - minutes, end)], locality + weight)

    return extend([], 0)


@cache
def tiny_cases(measure, count=60):
    """(problem, base, tolerance, the best score), where the base can be bettered or is at least not ideal."""
    cases = []
    for seed in range(10_000):
        problem, tolerance = tiny_problem(seed, max_jobs=5), (0, 5, 30)[seed % 3]
        schedules = list(all_schedules(problem))
        if not schedules:
            continue
        base = Knowledge(schedules).best(Fraction(1, 2))
        allowance = Allowance.around(base, tolerance)
        if measure == "idle":
            if not Measures(problem, base).enclosed_idle:
                continue
            schedules = every_timing(problem, allowance)
        best = None
        for schedule in filter(allowance.admits, schedules):
            score = scored(problem, schedule, measure).score
            best = min(best or score, score)
            if not any(best):
                break
        if best < scored(problem, base, measure).score or seed % 8 == 0:
            cases.append((problem, base, tolerance, best))
        if len(cases) == count:
            return cases
    raise AssertionError("too few cases")


@pytest.mark.parametrize("measure", MEASURES)
def test_the_variant_of_a_tiny_problem_is_the_best_that_brute_force_finds(measure):
    for problem, base, tolerance, best in tiny_cases(measure):
        assert improved(problem, base, measure, tolerance).score == best, problem


@pytest.mark.parametrize("measure", MEASURES)
def test_the_exact_model_needs_no_help_from_the_local_search(measure):
    for problem, base, tolerance, best in tiny_cases(measure):
        allowance = Allowance.around(base, tolerance)
        *_, last = solve_small(problem, Board(Alone(), 120), measure, base, allowance, 0, 0)
        assert violations(problem, last) == []
        assert allowance.admits(last)
        assert scored(problem, last, measure).score == best, problem


@pytest.mark.parametrize("measure", MEASURES)
def test_the_local_search_alone_nearly_always_finds_the_best(measure):
    hits = 0
    for problem, base, tolerance, best in tiny_cases(measure):
        found = local_search.search(
            problem, Board(Alone(), 120), measure, base, Allowance.around(base, tolerance), 0, 0
        )
        hits += scored(problem, [base, *found][-1], measure).score == best
    assert hits >= 0.9 * len(tiny_cases(measure))


@pytest.mark.parametrize("measure", MEASURES)
def test_every_state_of_the_annealing_is_feasible_and_its_running_totals_are_true(measure):
    checked = 0
    for seed in range(80):
        problem = tiny_problem(seed, max_jobs=20)
        if not (base := next(dispatch(problem), None)):
            continue
        allowance, shop = Allowance.around(base, 40), shop_of(problem)
        table, goal = timetable_of(problem, base, allowance.makespan), local_search._goal(problem, base, allowance)
        space = new_ruin(problem.job_count), new_routes(shop, len(table.load)), new_push(problem.job_count)
        for step in range(5):
            anneal(shop, table, goal, local_search._STYLES[measure], *space, 300, 0.0, step)
            state = schedule_from(problem, table.machine, table.start)
            measures = Measures(problem, state)
            assert violations(problem, state) == []
            assert allowance.admits(state)
            assert table.totals.tolist() == [state.locality, measures.enclosed_idle]
            assert table.load.tolist() == list(measures.provider_minutes.values())
            assert measure != "delivery" or goal.completion.tolist() == measures.completions
        checked += 1
    assert checked > 50


def one_machine(*orders):
    return Problem((Machine("M", "P"),), orders, ((0,),))


def job(name, minutes, release=0, due=None):
    return Order(name, 1, (Operation((Mode(0, minutes, 0),)),), (release,), FOREVER, due)


def test_a_job_starts_late_to_close_a_gap():
    problem = one_machine(job("early", 10), job("late", 10, release=50))
    assert improved(problem, Schedule.of(problem, [0, 0], [0, 50]), "idle", 0).schedule.starts == (40, 50)


@pytest.mark.parametrize(("due", "starts"), [(None, (1, 0)), (100, (0, 100)), (-500, (0, 100))])
def test_a_minute_of_tardiness_outweighs_any_gain_in_completion(due, starts):
    problem = one_machine(job("long", 100, due=due), job("short", 1))
    base = Schedule.of(problem, [0, 0], [2, 1])
    assert improved(problem, base, "delivery", 0).schedule.starts == starts


@pytest.mark.parametrize("measure", MEASURES)
def test_the_largest_times_allowed_overflow_nothing(measure):
    slow = Operation((Mode(0, 1_000_000, 10_000_000), Mode(1, 999_999, 10_000_000)))
    orders = [Order(f"O{n}", 1, (slow,), (5_000_000 + 1_100_000 * n,) * 2, due=-(10**7)) for n in range(4)]
    problem = Problem((Machine("A", "P"), Machine("B", "Q")), tuple(orders), ((0, 0), (0, 0)))
    base = Schedule.of(problem, [0] * 4, [order.arrival[0] for order in orders])
    assert improved(problem, base, measure, 1000).schedule != base


class StopAfterFirstVariant(Alone):
    def __init__(self):
        self.sent = []

    def send(self, finding):
        self.sent.append(finding)

    def stop_requested(self):
        return bool(self.sent)


@pytest.mark.parametrize("measure", MEASURES)
def test_a_schedule_of_hundreds_of_jobs_is_bettered_and_the_search_can_be_stopped(measure):
    problem = translate(generate("shifts", seed=3, orders=8))
    base = Knowledge(dispatch(problem)).best(Fraction(1, 2))
    problem = replace(problem, orders=tuple(replace(order, due=base.makespan // 2) for order in problem.orders))
    assert problem.job_count > 200
    assert improved(problem, base, measure, 5, StopAfterFirstVariant()).schedule != base
