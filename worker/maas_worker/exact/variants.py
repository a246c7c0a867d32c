"""The best variant of a small problem, by the interval model with the measure as its objective."""

from collections.abc import Callable, Iterator

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from maas_worker import cp_sat
from maas_worker.bounds.heads_and_tails import start_ranges
from maas_worker.context import SolverContext
from maas_worker.exact.interval_model import IntervalModel, NoSchedule
from maas_worker.model.findings import Schedule
from maas_worker.model.measures import NEW, Measures, capable_providers, previous_places
from maas_worker.model.methods import Method, supports
from maas_worker.model.preferences import JUST_IN_TIME, Allowance
from maas_worker.model.problem import Problem
from maas_worker.model.shop import shop_of
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES

_LARGEST_SUM = 2**60

_GOALS = {
    "delivery": ("weighted_tardiness", "weighted_completion"),
    "idle": ("enclosed_idle",),
    "just_in_time": ("weighted_head_start",),
    "repair": ("moved_jobs",),
    "stability": ("moved_jobs",),
    "ties": ("weighted_tardiness", "moved_jobs", "changeovers", "weighted_completion"),
}
"""The `Measures` that each variant minimises, in turn."""


def best_variant(
    problem: Problem, context: SolverContext, measure: str, start: Schedule, allowance: Allowance, seed: int
) -> Iterator[Schedule]:
    """Ever better schedules than `start`, which is within the allowance. The last is the best, unless time runs out.

    There are none if the problem has too many jobs.
    """
    limit, cost = allowance
    if not 0 < problem.job_count <= TUNING.exact.most_variant_jobs or not supports(Method.EXACT_MODEL, problem):
        return
    if (groups := start_ranges(problem, limit, cost + 1)) is None:
        return

    # Fewer changeovers or less idle time can take a later start than the two objectives ever do.
    far = max(start.makespan, limit if problem.time_objective == "makespan" and measure != "repair" else 0)
    if measure == JUST_IN_TIME:
        far = max(order.deadline for order in problem.orders)

    def new_model() -> IntervalModel:
        intervals = IntervalModel(problem, groups, limit, far)
        context.charge(RATES.model_assignment * len(intervals.assignments))
        intervals.model.add(intervals.cost <= min(_LARGEST_SUM, cost - problem.standing_cost))
        return intervals

    try:
        if measure == "fairness":
            yield from _fairest(new_model, context, start, seed)
        else:
            yield from _least(new_model(), context, _GOALS[measure], start, seed)
    except NoSchedule:
        return


def _solved(intervals: IntervalModel, context: SolverContext, start: Schedule, seed: int) -> Schedule | None:
    if context.should_stop():
        return None
    intervals.hint(start)
    solver = cp_sat.new_solver(context.seconds_left, seed)
    status = cp_sat.solve(solver, intervals.model, context)
    return intervals.schedule(solver.value) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None


def _least(
    intervals: IntervalModel, context: SolverContext, goals: tuple[str, ...], best: Schedule, seed: int
) -> Iterator[Schedule]:
    problem, expressions = intervals.problem, _Expressions(intervals)
    for goal in goals:
        known = getattr(Measures.of(problem, best), goal)
        expression = getattr(expressions, goal)(known)
        intervals.model.add(expression <= known)
        if not known and goal != "weighted_head_start":
            continue
        intervals.model.minimize(expression)
        if not (found := _solved(intervals, context, best, seed)):
            return
        if (value := getattr(Measures.of(problem, found), goal)) < known:
            yield (best := found)
            intervals.model.add(expression <= value)


class _Expressions:
    """Each is at least the measure of its name, which is at most `known`, and is exactly that when minimised."""

    def __init__(self, intervals: IntervalModel) -> None:
        self._intervals, self._model, self._orders = intervals, intervals.model, intervals.problem.orders

    def weighted_tardiness(self, known: int) -> LinearExprT:
        return LinearExpr.sum(
            [
                order.priority * self._intervals.minutes_past(index, order.due)
                for index, order in enumerate(self._orders)
                if order.due is not None
            ]
        )

    def weighted_completion(self, known: int) -> LinearExprT:
        return LinearExpr.sum(
            [order.priority * self._intervals.minutes_past(index, 0) for index, order in enumerate(self._orders)]
        )

    def weighted_head_start(self, known: int) -> LinearExprT:
        shop, terms = shop_of(self._intervals.problem), []
        owners = shop.stages["order"][shop.job_stage]
        for index, order in enumerate(self._orders):
            most = min([order.deadline, *(job.start for job in order.standing)])
            first_start = self._model.new_int_var(0, most, "")
            for job in np.flatnonzero(owners == index):
                self._model.add(first_start <= self._intervals.jobs[job].start)
            terms.append(0 if order.due is None else order.priority * (order.due - first_start))
        return LinearExpr.sum(terms)

    def moved_jobs(self, known: int) -> LinearExprT:
        moved: list[LinearExprT] = []
        for job, machine, start in zip(
            self._intervals.jobs, *previous_places(self._intervals.problem)[:2].tolist(), strict=True
        ):
            if machine in job.on:
                moved.append(moves := self._model.new_bool_var(""))
                self._model.add_bool_or(moves, job.on[machine].used)
                self._model.add(job.start == start).only_enforce_if(~moves)
            elif machine != NEW:
                moved.append(1)
        return LinearExpr.sum(moved)

    def changeovers(self, known: int) -> LinearExprT:
        standing = sum(job.changeover for order in self._orders for job in order.standing)
        return LinearExpr.sum([machine.changeovers() for machine in self._intervals.machines]) + standing

    def enclosed_idle(self, known: int) -> LinearExprT:
        return LinearExpr.sum([machine.idle(known) for machine in self._intervals.machines] if known else [])


def _fairest(
    new_model: Callable[[], IntervalModel], context: SolverContext, best: Schedule, seed: int
) -> Iterator[Schedule]:
    """Dinkelbach's method for the ratio (Σx)² / Σx²."""
    while not context.should_stop():
        intervals = new_model()
        known = Measures.of(intervals.problem, best)
        if known.fairness == 1 or not _seek_fairer(intervals, known):
            return
        found = _solved(intervals, context, best, seed)
        if not found or Measures.of(intervals.problem, found).fairness <= known.fairness:
            return
        yield (best := found)


def _seek_fairer(intervals: IntervalModel, known: Measures) -> bool:
    """False if the squares would overflow."""
    problem, model = intervals.problem, intervals.model
    providers, standing = capable_providers(problem), [job for order in problem.orders for job in order.standing]
    most = sum(max(each.mode.minutes for each in job.on.values()) for job in intervals.jobs)
    most += sum(job.minutes for job in standing)
    if (len(providers) + 1) * most**2 > _LARGEST_SUM:
        return False

    def square(counted: list[str]) -> IntVar:
        load, result = model.new_int_var(0, most, ""), model.new_int_var(0, most**2, "")
        machines = {index for index, machine in enumerate(problem.machines) if machine.provider in counted}
        minutes = [each.mode.minutes * each.used for each in intervals.assignments if each.mode.machine in machines]
        model.add(load == sum(minutes) + sum(job.minutes for job in standing if job.machine in machines))
        model.add_multiplication_equality(result, load, load)
        return result

    total, squares = square(providers), sum(square([provider]) for provider in providers)
    # With no work at all, the index is 1 by definition.
    workless = model.new_bool_var("")
    model.add(total == 0).only_enforce_if(workless)
    model.maximize(total - float(known.fairness * len(providers)) * squares + workless)
    return True
