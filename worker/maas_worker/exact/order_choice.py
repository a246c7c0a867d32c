"""The optional orders with the greatest sum of priorities that fit, by the interval model."""

from dataclasses import replace
from typing import NamedTuple

from ortools.sat.python import cp_model

from maas_worker import cp_sat
from maas_worker.bounds.heads_and_tails import start_ranges
from maas_worker.context import SolverContext
from maas_worker.exact.interval_model import IntervalModel, NoSchedule, build_seconds, interval_prover
from maas_worker.model.findings import UNLIMITED, Schedule
from maas_worker.model.problem import Problem
from maas_worker.tuning import TUNING


class OrderChoice(NamedTuple):
    is_proven: bool
    """Whether nothing fits that beats this choice or, without one, the sum that was to be beaten."""
    orders: frozenset[int] = frozenset()
    schedule: Schedule | None = None
    """Of the problem of these orders alone."""


def without_optional_links(problem: Problem) -> Problem:
    """A relaxation for every choice of orders: an assembly that is declined asks nothing of its components."""
    orders = (replace(o, after=()) if i in problem.optional_orders else o for i, o in enumerate(problem.orders))
    return replace(problem, orders=tuple(orders))


def choose_orders(problem: Problem, context: SolverContext, to_beat: int, seed: int) -> OrderChoice:
    """No order may be hopeless by its heads and tails."""
    groups = start_ranges(without_optional_links(problem), UNLIMITED)
    if groups is None or context.should_stop():
        return OrderChoice(False)
    building = build_seconds(problem, groups)
    if building > max(TUNING.exact.small_build_seconds, TUNING.exact.build_share * context.seconds_left):
        return OrderChoice(False)
    context.charge(building)
    try:
        intervals = IntervalModel(problem, groups, UNLIMITED, may_decline=True)
    except NoSchedule as stuck:
        return _without(problem, context, stuck.args[0], to_beat, seed)
    model, planned = intervals.model, intervals.planned
    for order in problem.optional_orders:
        for component in problem.components[order]:
            model.add_bool_and(planned[component]).only_enforce_if(planned[order])
    worth = cp_model.LinearExpr.sum(
        [order.priority * x for order, own in zip(problem.orders, planned, strict=True) for x in own]
    )
    model.add(worth > to_beat)
    model.maximize(worth)
    solver = interval_prover(intervals, context.seconds_left, seed)
    status = cp_sat.solve(solver, model, context)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return OrderChoice(status == cp_model.INFEASIBLE)
    orders = frozenset(order for order, own in enumerate(planned) if all(map(solver.value, own)))
    return OrderChoice(status == cp_model.OPTIMAL, orders, intervals.schedule(solver.value, problem.only(orders)))


def _without(problem: Problem, context: SolverContext, stuck: int, to_beat: int, seed: int) -> OrderChoice:
    if stuck not in problem.optional_orders:
        return OrderChoice(True)
    rest = sorted(set(range(len(problem.orders))) - problem.with_assemblies([stuck]))
    choice = choose_orders(problem.only(rest), context, to_beat, seed)
    return choice._replace(orders=frozenset(rest[order] for order in choice.orders))
