"""The exact model on CP-SAT: one start a job, with closed time as holes in its domain."""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise

from ortools.sat.python import cp_model
from ortools.util.python.sorted_interval_list import Domain

from maas_worker.scheduling.findings import Floor, Schedule
from maas_worker.scheduling.problem import FOREVER, Mode, Order, Problem
from maas_worker.solvers import cp_sat
from maas_worker.solvers.board import Board
from maas_worker.solvers.reach import OrderReach, Reach, reach


class IntervalModel:
    """All schedules that stay within `orders`, up to renaming an order's parts. It has no objective yet."""

    def __init__(self, problem: Problem, orders: list[OrderReach]) -> None:
        self.problem = problem
        self.model = cp_model.CpModel()
        self.starts: list[cp_model.IntVar] = []
        self.choices: list[dict[Mode, cp_model.IntVar]] = []
        """For each job, whether it runs in each mode."""
        self._intervals: dict[int, list[cp_model.IntervalVar]] = defaultdict(list)
        for order, stages in zip(problem.orders, orders, strict=True):
            self._add_order(order, stages)
        for intervals in self._intervals.values():
            self.model.add_no_overlap(intervals)
        modes = [item for choice in self.choices for item in choice.items()]
        self.locality = cp_model.LinearExpr.weighted_sum([used for _, used in modes], [m.weight for m, _ in modes])

    def end(self, job: int) -> cp_model.LinearExpr:
        return self.starts[job] + sum(mode.minutes * used for mode, used in self.choices[job].items())

    def schedule(self, value: Callable[[cp_model.IntVar], int]) -> Schedule:
        machines = [next(mode.machine for mode, used in choice.items() if value(used)) for choice in self.choices]
        return Schedule.of(self.problem, machines, [value(start) for start in self.starts])

    def hint(self, schedule: Schedule) -> None:
        for order, first in zip(self.problem.orders, self.problem.first_job, strict=False):
            steps = len(order.operations)
            parts = sorted(range(first, first + order.parts * steps, steps), key=schedule.starts.__getitem__)
            for job, source in enumerate((part + step for part in parts for step in range(steps)), first):
                self.model.add_hint(self.starts[job], schedule.starts[source])
                for mode, used in self.choices[job].items():
                    self.model.add_hint(used, mode.machine == schedule.machines[source])

    def _add_order(self, order: Order, stages: OrderReach) -> None:
        domains = [{option.mode: self._start_times(option) for option in stage} for stage in stages]
        first = len(self.starts)
        for _ in range(order.parts):
            for step, by_mode in enumerate(domains):
                self._add_job(by_mode)
                if step:
                    self._add_trip(len(self.starts) - 1)
        # Parts may overtake one another later, so only their first operations are ordered.
        for earlier, later in pairwise(self.starts[first :: len(stages)]):
            self.model.add(earlier <= later)

    def _start_times(self, option: Reach) -> Domain:
        return Domain.from_intervals([[earliest, latest] for _, earliest, latest in option.starts(self.problem)])

    def _add_job(self, domains: dict[Mode, Domain]) -> None:
        anywhere = Domain.from_values([])
        for domain in domains.values():
            anywhere = anywhere.union_with(domain)
        start = self.model.new_int_var_from_domain(anywhere, "")
        choice = {mode: self.model.new_bool_var("") for mode in domains}
        self.model.add_exactly_one(choice.values())
        for mode, used in choice.items():
            self.model.add_linear_expression_in_domain(start, domains[mode]).only_enforce_if(used)
            if mode.minutes:
                interval = self.model.new_optional_fixed_size_interval_var(start, mode.minutes, used, "")
                self._intervals[mode.machine].append(interval)
        self.starts.append(start)
        self.choices.append(choice)

    def _add_trip(self, job: int) -> None:
        start, previous = self.starts[job], self.starts[job - 1]
        least = FOREVER
        for source, left in self.choices[job - 1].items():
            lags: dict[int, list[cp_model.IntVar]] = defaultdict(list)
            for target, used in self.choices[job].items():
                lags[source.minutes + self.problem.transport[source.machine][target.machine]].append(used)
            shortest = min(lags)
            least = min(least, shortest)
            self.model.add(start >= previous + shortest).only_enforce_if(left)
            for lag, targets in lags.items():
                for used in targets if lag > shortest else ():
                    self.model.add(start >= previous + lag).only_enforce_if(left, used)
        self.model.add(start >= previous + least)


class _Poster(cp_model.CpSolverSolutionCallback):
    def __init__(self, intervals: IntervalModel, board: Board) -> None:
        super().__init__()
        self._intervals, self._board = intervals, board

    def on_solution_callback(self) -> None:
        self._board.post(self._intervals.schedule(self.value))


def solve_exactly(problem: Problem, board: Board, limit: int, seconds: float, seed: int) -> None:
    """Minimise locality among the schedules that end by `limit` and beat the best known one that does."""
    knowledge = board.knowledge
    ceiling = knowledge.locality_within(limit)
    orders = reach(problem, limit, ceiling)
    if orders is None:
        board.post(Floor(limit, ceiling))
        return
    intervals = IntervalModel(problem, orders)
    intervals.model.add_linear_constraint(intervals.locality, knowledge.locality_floor(limit), ceiling - 1)
    intervals.model.minimize(intervals.locality)
    if knowledge.front:
        intervals.hint(knowledge.best_within(limit) or knowledge.front[0])
    solver = cp_sat.new_prover(min(seconds, board.seconds_left), seed)
    status = cp_sat.solve(solver, intervals.model, board, lambda: knowledge.settled(limit), _Poster(intervals, board))
    if status == cp_model.INFEASIBLE:
        board.post(Floor(limit, ceiling))
    else:
        board.post(Floor(limit, min(ceiling, solver.response_proto.inner_objective_lower_bound)))
