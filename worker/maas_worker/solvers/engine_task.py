"""One solve of the paper's models: what is asked, and which findings an engine's answer justifies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from maas_worker.scheduling.findings import IMPOSSIBLE, Floor, Schedule, WeightedFloor
from maas_worker.scheduling.problem import FOREVER, Job, Mode, Problem
from maas_worker.solvers import reach
from maas_worker.solvers.board import Board

_LARGEST_DENOMINATOR = 1000


class EngineUnavailable(Exception):
    """The engine is missing, or the problem is past its size. The message says which."""


class Choice(NamedTuple):
    """A machine for a job, with the windows that could hold it."""

    mode: Mode
    windows: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Task:
    """Minimise α·makespan + (1−α)·locality over the schedules that end by `limit`."""

    problem: Problem
    alpha: Fraction
    limit: int = FOREVER
    start: Schedule | None = None
    """A schedule that ends by `limit`."""
    seed: int = 0

    @cached_property
    def weights(self) -> tuple[int, int]:
        """Whole weights for makespan and locality. A long decimal is rounded, so that floats hold costs exactly."""
        alpha = self.alpha.limit_denominator(_LARGEST_DENOMINATOR)
        return alpha.numerator, alpha.denominator - alpha.numerator

    def cost(self, makespan: int, locality: int) -> int:
        return self.weights[0] * makespan + self.weights[1] * locality

    @cached_property
    def horizon(self) -> int:
        """If there is a schedule within the limit, an optimal one ends by this minute, and so does `start`."""
        last_deadline = max((order.deadline for order in self.problem.orders), default=0)
        horizon = min(self.limit, reach.horizon(self.problem), last_deadline)
        if self.start is None:
            return horizon
        if self.weights[0]:
            spare_cost = self.cost(0, self.start.locality - self._least_locality)
            horizon = min(horizon, self.start.makespan + spare_cost // self.weights[0])
        return max(horizon, self.start.makespan)

    def choices(self, job: Job) -> list[Choice]:
        return self._choices[job.order][job.step]

    @property
    def has_homeless_job(self) -> bool:
        return not all(choices for order in self._choices for choices in order)

    def post_bound(self, board: Board, bound: float) -> None:
        """Post what an engine's lower bound on the cost says of the whole problem. Infinity means no solution."""
        if not bound > 0:
            return
        # Costs are whole, so a bound rounds up, once the engine's floating-point tolerance is taken off.
        cost = IMPOSSIBLE if bound == math.inf else math.ceil(bound - 0.01 - 1e-7 * bound)
        if self.start and cost > self.cost(self.start.makespan, self.start.locality):
            raise EngineUnavailable(f"its bound of {bound} lies above a known schedule")
        on_makespan, on_locality = self.weights
        if cost == IMPOSSIBLE or not on_makespan:
            board.post(Floor(self.limit, cost))
        elif not on_locality:
            board.post(Floor(min(cost - 1, self.limit), IMPOSSIBLE))
        else:
            beyond_limit = self.cost(self.limit + 1, self._least_locality)
            scale = on_makespan + on_locality
            board.post(WeightedFloor(Fraction(on_makespan, scale), Fraction(min(cost, beyond_limit), scale)))

    def left_shifted(self, machines: Sequence[int], starts: Sequence[float], solver: str) -> Schedule | None:
        """An engine's assignment and sequence timed in whole minutes, or None if only its tolerances let it fit."""
        problem, jobs = self.problem, list(self.problem.jobs())
        ranks = list(starts)
        for index, job in enumerate(jobs):
            if job.step:
                ranks[index] = max(ranks[index], ranks[index - 1])
        free, exact, ends = [0] * len(problem.machines), [0] * len(jobs), [0] * len(jobs)
        for index in sorted(range(len(jobs)), key=ranks.__getitem__):
            job, machine = jobs[index], machines[index]
            order, minutes = problem.orders[job.order], problem.operation(job).mode_on[machine].minutes
            if job.step:
                ready = ends[index - 1] + problem.transport[machines[index - 1]][machine]
            else:
                ready = order.arrival[machine]
            ready = max(ready, free[machine] if minutes else 0)
            start = reach.earliest_start(problem.machines[machine].windows, ready, minutes)
            if start >= FOREVER or start + minutes > order.deadline:
                return None
            exact[index], ends[index] = start, start + minutes
            if minutes:
                free[machine] = start + minutes
        return Schedule.of(problem, machines, exact, solver)

    @cached_property
    def _least_locality(self) -> int:
        return sum(
            order.parts * min((mode.weight for mode in operation.modes), default=0)
            for order in self.problem.orders
            for operation in order.operations
        )

    @cached_property
    def _choices(self) -> list[list[list[Choice]]]:
        def choice(mode: Mode, arrival: int, latest: int) -> Choice:
            cut = ((low, min(high, latest)) for low, high in self.problem.machines[mode.machine].windows)
            return Choice(mode, tuple((low, high) for low, high in cut if max(low, arrival) + mode.minutes <= high))

        return [
            [
                [
                    found
                    for mode in operation.modes
                    for arrival in [0 if step else order.arrival[mode.machine]]
                    if (found := choice(mode, arrival, min(self.horizon, order.deadline))).windows
                ]
                for step, operation in enumerate(order.operations)
            ]
            for order in self.problem.orders
        ]
