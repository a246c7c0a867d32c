"""A schedule's measures beside the two objectives. Variants are optimised on these same definitions."""

from bisect import bisect_right
from collections.abc import Collection
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.problem import Problem


def capable_providers(problem: Problem) -> list[str]:
    """Providers with a machine that is eligible for some operation and has a window long enough for it."""
    longest = [max((end - start for start, end in machine.windows), default=-1) for machine in problem.machines]
    capable = {
        mode.machine
        for order in problem.orders
        for operation in order.operations
        for mode in operation.modes
        if mode.minutes <= longest[mode.machine]
    }
    return list(dict.fromkeys(problem.machines[machine].provider for machine in sorted(capable)))


def jain_index(loads: Collection[int]) -> Fraction:
    """1 when all loads are equal, down to 1/n when one of n has everything."""
    squares = sum(load * load for load in loads)
    return Fraction(sum(loads) ** 2, len(loads) * squares) if squares else Fraction(1)


class Measures:
    """The measures of one schedule, each worked out when first asked for. Times are minutes."""

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self._problem = problem
        self._schedule = schedule

    @cached_property
    def ends(self) -> list[int]:
        """Each job's end."""
        machines, starts = self._schedule.machines, self._schedule.starts
        ends = list(starts)
        for order, (first, last) in zip(self._problem.orders, pairwise(self._problem.first_job), strict=True):
            for step, operation in enumerate(order.operations):
                modes, jobs = operation.mode_on, slice(first + step, last, len(order.operations))
                ends[jobs] = [start + modes[m].minutes for m, start in zip(machines[jobs], starts[jobs], strict=True)]
        return ends

    @cached_property
    def _busy(self) -> list[list[tuple[int, int]]]:
        busy: list[list[tuple[int, int]]] = [[] for _ in self._problem.machines]
        for machine, start, end in zip(self._schedule.machines, self._schedule.starts, self.ends, strict=True):
            if start < end:
                busy[machine].append((start, end))
        return [sorted(spans) for spans in busy]

    @cached_property
    def machine_minutes(self) -> list[int]:
        return [sum(end - start for start, end in spans) for spans in self._busy]

    @cached_property
    def provider_minutes(self) -> dict[str, int]:
        """The processing time of each capable provider, idle ones too."""
        minutes = dict.fromkeys(capable_providers(self._problem), 0)
        for machine, load in zip(self._problem.machines, self.machine_minutes, strict=True):
            if load:
                minutes[machine.provider] += load
        return minutes

    @property
    def fairness(self) -> Fraction:
        return jain_index(self.provider_minutes.values())

    def utilisation(self, machine: int) -> float:
        """The part of a machine's free time before the makespan that it works."""
        makespan = self._schedule.makespan
        windows = self._problem.machines[machine].windows
        free = sum(min(end, makespan) - start for start, end in windows if start < makespan)
        return self.machine_minutes[machine] / free if free else 0.0

    @cached_property
    def machine_idle(self) -> list[int]:
        """For each machine, the time between two successive jobs that lie in the same free window."""
        idle = []
        for machine, spans in zip(self._problem.machines, self._busy, strict=True):
            opens = [start for start, _ in machine.windows]
            idle.append(
                sum(
                    resumed - paused
                    for (began, paused), (resumed, _) in pairwise(spans)
                    if paused < resumed and bisect_right(opens, began) == bisect_right(opens, resumed)
                )
            )
        return idle

    @property
    def enclosed_idle(self) -> int:
        return sum(self.machine_idle)

    @cached_property
    def legs(self) -> list[tuple[int, int]]:
        """Each move of a part between two machines, as (from, to)."""
        machines = self._schedule.machines
        legs: list[tuple[int, int]] = []
        for order, (first, last) in zip(self._problem.orders, pairwise(self._problem.first_job), strict=True):
            steps = len(order.operations)
            for sources, targets in pairwise(machines[first + step : last : steps] for step in range(steps)):
                legs += [leg for leg in zip(sources, targets, strict=True) if leg[0] != leg[1]]
        return legs

    @property
    def transfers(self) -> int:
        """Moves of a part from one provider to another."""
        providers = [machine.provider for machine in self._problem.machines]
        return sum(providers[source] != providers[target] for source, target in self.legs)

    @cached_property
    def completions(self) -> list[int]:
        """The end of each order's last job."""
        return [max(self.ends[first:last], default=0) for first, last in pairwise(self._problem.first_job)]

    @property
    def mean_completion(self) -> Fraction:
        return Fraction(sum(self.completions), len(self.completions) or 1)

    @cached_property
    def lateness(self) -> list[int | None]:
        """Each order's completion less its due time, so negative when early; None without a due time."""
        pairs = zip(self._problem.orders, self.completions, strict=True)
        return [None if order.due is None else completion - order.due for order, completion in pairs]

    @property
    def total_tardiness(self) -> int:
        return sum(late for late in self.lateness if late is not None and late > 0)
