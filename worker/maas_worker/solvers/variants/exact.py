"""The best variant of a small problem, by the interval model with the measure as its objective."""

from collections import defaultdict
from collections.abc import Iterator

from ortools.sat.python import cp_model

from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.metrics import Measures, capable_providers
from maas_worker.scheduling.preferences import Allowance
from maas_worker.scheduling.problem import Problem
from maas_worker.solvers import cp_sat
from maas_worker.solvers.board import Board
from maas_worker.solvers.interval_model import IntervalModel
from maas_worker.solvers.reach import OrderReach, reach

_LARGEST_SUM = 2**60


def solve_small(
    problem: Problem, board: Board, measure: str, start: Schedule, allowance: Allowance, seed: int, spare: float
) -> Iterator[Schedule]:
    """Ever better schedules. The last is the best within the allowance, unless time runs out `spare` seconds early."""
    orders = reach(problem, allowance.makespan, allowance.locality + 1)
    assert orders is not None, "the start is within the allowance"
    while board.seconds_left > spare:
        intervals = IntervalModel(problem, orders)
        intervals.model.add(intervals.locality <= allowance.locality)
        measures = Measures(problem, start)
        if measure == "delivery":
            _seek_delivery(intervals, measures, allowance.makespan)
        elif measure == "idle":
            _seek_least_idle(intervals, orders, measures)
        elif not _seek_fairness(intervals, measures):
            return
        intervals.hint(start)
        solver = cp_sat.new_solver(board.seconds_left - spare, seed)
        if cp_sat.solve(solver, intervals.model, board) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return
        start = intervals.schedule(solver.value)
        yield start
        if measure != "fairness" or Measures(problem, start).fairness <= measures.fairness:
            return


def _seek_delivery(intervals: IntervalModel, best: Measures, limit: int) -> None:
    problem, model = intervals.problem, intervals.model
    completions, tardiness = [], []
    for order, first, last in zip(problem.orders, problem.first_job, problem.first_job[1:], strict=False):
        completions.append(model.new_int_var(0, limit, ""))
        for job in range(first + len(order.operations) - 1, last, len(order.operations)):
            model.add(completions[-1] >= intervals.end(job))
        if order.due is not None and order.due < limit:
            # An order that was due before minute 0 is late by that much in every schedule, so it counts from 0.
            tardiness.append(model.new_int_var(0, limit, ""))
            model.add(tardiness[-1] >= completions[-1] - max(0, order.due))
    # A minute of tardiness outweighs all completions, short of overflow; so it is also held to what is known.
    weight = min(len(completions) * limit + 1, _LARGEST_SUM // (len(completions) * limit + 1))
    unavoidable = sum(-order.due for order in problem.orders if order.due is not None and order.due < 0)
    model.add(cp_model.LinearExpr.sum(tardiness) <= best.total_tardiness - unavoidable)
    model.minimize(weight * cp_model.LinearExpr.sum(tardiness) + sum(completions))


def _seek_least_idle(intervals: IntervalModel, orders: list[OrderReach], best: Measures) -> None:
    """A window's idle time is the span from its first job to its last, less their minutes."""
    problem, model = intervals.problem, intervals.model
    lanes: dict[tuple[int, int, int], list[tuple[cp_model.IntVar, int, cp_model.IntVar]]] = defaultdict(list)
    limit = max(option.latest + option.mode.minutes for stages in orders for option in stages[-1])
    for job, start, choice in zip(problem.jobs(), intervals.starts, intervals.choices, strict=True):
        for mode, earliest, latest, _ in orders[job.order][job.step]:
            if not mode.minutes:
                continue
            places = []
            for opens, closes in problem.machines[mode.machine].windows:
                if max(opens, earliest) <= min(closes - mode.minutes, latest):
                    places.append(model.new_bool_var(""))
                    lanes[mode.machine, opens, min(closes, limit)].append((start, mode.minutes, places[-1]))
            model.add(cp_model.LinearExpr.sum(places) == choice[mode])
    idle = []
    for (_, opens, closes), jobs in lanes.items():
        first, last = (model.new_int_var(opens, closes, "") for _ in range(2))
        for start, minutes, inside in jobs:
            model.add(first <= start).only_enforce_if(inside)
            model.add(last >= start + minutes).only_enforce_if(inside)
        idle.append(model.new_int_var(0, best.enclosed_idle, ""))
        model.add(idle[-1] == last - first - sum(minutes * inside for _, minutes, inside in jobs))
    model.minimize(cp_model.LinearExpr.sum(idle))


def _seek_fairness(intervals: IntervalModel, best: Measures) -> bool:
    """One step of Dinkelbach's method for the ratio (Σx)² / Σx². False if the squares would overflow."""
    problem, model = intervals.problem, intervals.model
    providers = capable_providers(problem)
    most = sum(max(mode.minutes for mode in choice) for choice in intervals.choices)
    if (len(providers) + 1) * most**2 > _LARGEST_SUM:
        return False

    def square(counted: list[str]) -> cp_model.IntVar:
        load, result = model.new_int_var(0, most, ""), model.new_int_var(0, most**2, "")
        modes = (item for choice in intervals.choices for item in choice.items())
        model.add(load == sum(m.minutes * used for m, used in modes if problem.machines[m.machine].provider in counted))
        model.add_multiplication_equality(result, load, load)
        return result

    total, squares = square(providers), sum(square([provider]) for provider in providers)
    # With no work at all, the index is 1 by definition.
    workless = model.new_bool_var("")
    model.add(total == 0).only_enforce_if(workless)
    model.maximize(total - float(best.fairness * len(providers)) * squares + workless)
    return True
