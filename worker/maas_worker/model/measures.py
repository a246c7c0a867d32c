"""A schedule's objectives and measures. Ties, variants and metrics all read them here."""

from collections import Counter
from collections.abc import Collection, Iterable
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from maas_worker.kernels.arrays import Array, Integers, filled, integers
from maas_worker.kernels.compiler import compiled
from maas_worker.model.calendar import Calendar, earliest
from maas_worker.model.findings import OWN_ENGINE, Schedule
from maas_worker.model.problem import FOREVER, NONE, Problem, StandingJob
from maas_worker.model.shop import MachineRecord, ModeRecord, WindowRecord, shop_of
from maas_worker.model.staffing import timed_uses
from maas_worker.model.time_objective import time_of
from maas_worker.model.timed_jobs import timetable

_capable: WeakKeyDictionary[Problem, list[str]] = WeakKeyDictionary()
_previous: WeakKeyDictionary[Problem, Integers] = WeakKeyDictionary()

NEW = -2
"""In place of the previous machine of a job that the previous plan did not have."""


def capable_providers(problem: Problem) -> list[str]:
    """Providers with a machine that is eligible for some job and has time for it, or that has a standing job."""
    if problem not in _capable:
        shop = shop_of(problem)
        machines = {*np.flatnonzero(_capable_machines(shop.windows, shop.machines, shop.modes)).tolist()}
        machines.update(job.machine for order in problem.orders for job in order.standing)
        _capable[problem] = list(dict.fromkeys(problem.machines[machine].provider for machine in sorted(machines)))
    return _capable[problem]


@compiled
def _capable_machines(
    windows: Array[WindowRecord], machines: Array[MachineRecord], modes: Array[ModeRecord]
) -> Integers:
    capable = np.zeros(len(machines), dtype=np.int64)
    for index in range(len(modes) - len(machines)):
        mode = modes[index]
        if not capable[mode.machine]:
            capable[mode.machine] = earliest(windows, machines[mode.machine], 0, 0, 0, 0, mode.minutes, NONE)[0] != NONE
    return capable


def previous_places(problem: Problem) -> Integers:
    """`places` of the previous plan."""
    if problem not in _previous:
        table = _previous[problem] = np.full((2 + problem.most_needs, problem.job_count), NONE, dtype=np.int64)
        table[:2] = NEW
        for group, first in zip(problem.groups, problem.first_job, strict=False):
            for step, previous in enumerate(group.previous):
                column = (*previous[:2], *previous.resources)[: len(table)] if previous else ()
                table[: len(column), first + step] = column
    return _previous[problem]


def _sums(keys: Integers, values: Integers, count: int) -> Integers:
    sums = np.zeros(count, dtype=np.int64)
    np.add.at(sums, keys, values)
    return sums


def jain_index(loads: Collection[int]) -> Fraction:
    """1 when all loads are equal, down to 1/n when one of n has everything."""
    squares = sum(load * load for load in loads)
    return Fraction(sum(loads) ** 2, len(loads) * squares) if squares else Fraction(1)


def schedule_of(
    problem: Problem,
    machines: Iterable[int],
    starts: Iterable[int],
    solver: str = OWN_ENGINE,
    resources: Iterable[Iterable[int]] = (),
) -> Schedule:
    return Measures(problem, *(integers(list(row)) for row in (machines, starts, *resources))).schedule(solver)


def places(schedule: Schedule) -> Integers:
    """A column for each job: its machine, its start, and the resource for each need."""
    return integers([schedule.machines, schedule.starts, *schedule.resources])


class Measures:
    """One schedule's measures, standing jobs included. Each is worked out when first asked for. Times are minutes."""

    def __init__(self, problem: Problem, machines: Integers, starts: Integers, *resources: Integers) -> None:
        """Raises LookupError if a job's machine is not eligible."""
        self._problem, self._shop = problem, shop_of(problem)
        self.resources = integers(resources).reshape(len(resources), problem.job_count)
        if len(self.resources) != problem.most_needs or self.resources.max(initial=0) >= max(1, len(problem.resources)):
            raise LookupError("the resources do not fit the needs")
        self.jobs, self.completions = timetable(self._shop, machines, starts)

    @classmethod
    def of(cls, problem: Problem, schedule: Schedule) -> Self:
        return cls(problem, *places(schedule))

    def schedule(self, solver: str = OWN_ENGINE) -> Schedule:
        problem = self._problem
        return Schedule(
            tuple(self.jobs["machine"].tolist()),
            tuple(self.jobs["start"].tolist()),
            self.makespan,
            int(self.order_localities.sum()),
            solver,
            max_tardiness=self.max_tardiness if problem.time_objective == "max_tardiness" else None,
            ties=self.ties,
            order_sum=time_of(problem, self.completions) if problem.sums_orders else None,
            price=self.price if problem.cost_objective == "price" else None,
            resources=tuple(map(tuple, self.resources.tolist())),
        )

    @property
    def makespan(self) -> int:
        return int(self.completions.max(initial=0))

    @property
    def lead_time(self) -> int:
        return self.weighted_completion - sum(order.priority * order.release for order in self._problem.orders)

    @cached_property
    def first_starts(self) -> Integers:
        """By order."""
        starts = filled(len(self._problem.orders), FOREVER)
        np.minimum.at(starts, self._owners, self._with_standing("start"))
        return starts

    @property
    def weighted_head_start(self) -> int:
        """The minutes from each order's first start to its `due`, times its priority."""
        orders = self._shop.orders
        return int(np.where(orders["due"] < FOREVER, orders["due"] - self.first_starts, 0) @ orders["priority"])

    @cached_property
    def order_localities(self) -> Integers:
        priced = self._problem.cost_objective == "price"
        standing = [job.locality if priced else job.weight for job in self._standing]
        return self._by_order(np.concatenate([self._shop.localities[self.jobs["mode"]], integers(standing)]))

    @cached_property
    def job_prices(self) -> Integers | None:
        """The standing jobs come last. None unless all machines in use have rates."""
        prices = np.concatenate([self._shop.prices[self.jobs["mode"]], integers([job.price for job in self._standing])])
        return None if (prices == NONE).any() else prices

    @property
    def price(self) -> int | None:
        return None if self.job_prices is None else int(self.job_prices.sum())

    @property
    def order_prices(self) -> Integers | None:
        return None if self.job_prices is None else self._by_order(self.job_prices)

    @property
    def provider_revenues(self) -> Counter[str] | None:
        if self.job_prices is None:
            return None
        revenues: Counter[str] = Counter()
        for machine, revenue in zip(self._problem.machines, self._by_machine(self.job_prices), strict=True):
            revenues[machine.provider] += revenue
        return revenues

    @property
    def order_providers(self) -> list[list[str]]:
        providers: list[set[str]] = [set() for _ in self._problem.orders]
        for order, machine in zip(self._owners.tolist(), self._with_standing("machine").tolist(), strict=True):
            providers[order].add(self._problem.machines[machine].provider)
        return list(map(sorted, providers))

    @cached_property
    def _owners(self) -> Integers:
        """Each job's order."""
        orders = self._problem.orders if self._standing else ()
        standing = integers([index for index, order in enumerate(orders) for _ in order.standing])
        return np.concatenate([self._shop.stages["order"][self._shop.job_stage], standing])

    def _by_order(self, values: Integers) -> Integers:
        return _sums(self._owners, values, len(self._problem.orders))

    @property
    def ties(self) -> tuple[int, ...]:
        """Among schedules with the same two objectives, the lower is the better."""
        return self.weighted_tardiness, self.moved_jobs, self.changeovers, self.weighted_completion

    @cached_property
    def tardiness(self) -> Integers:
        """By order."""
        due = self._shop.orders["due"]
        return np.where(due < FOREVER, (self.completions - due).clip(0), 0)

    @property
    def max_tardiness(self) -> int:
        return int(self.tardiness.max(initial=0))

    @property
    def weighted_tardiness(self) -> int:
        return int(self.tardiness @ self._shop.orders["priority"])

    @property
    def weighted_completion(self) -> int:
        return int(self.completions @ self._shop.orders["priority"])

    @property
    def mean_completion(self) -> Fraction:
        return Fraction(int(self.completions.sum()), len(self.completions) or 1)

    @property
    def moved_jobs(self) -> int:
        if not self._problem.is_replan:
            return 0
        machines, starts = previous_places(self._problem)[:2]
        return int(((machines != NEW) & ((machines != self.jobs["machine"]) | (starts != self.jobs["start"]))).sum())

    @property
    def changeovers(self) -> int:
        return int(self.jobs["changeover"].sum()) + sum(job.changeover for job in self._standing)

    @cached_property
    def _standing(self) -> list[StandingJob]:
        return [job for order in self._problem.orders for job in order.standing] if self._problem.is_replan else []

    def _with_standing(self, field: str) -> Integers:
        return np.concatenate([self.jobs[field], integers([getattr(job, field) for job in self._standing])])

    def _by_machine(self, values: Integers) -> list[int]:
        """There is a value for each job, or for each that does not stand."""
        machines = self._with_standing("machine")[: len(values)]
        return list(_sums(machines, values, len(self._problem.machines)).tolist())

    @cached_property
    def machine_minutes(self) -> list[int]:
        return self._by_machine(self._with_standing("minutes"))

    @cached_property
    def machine_setups(self) -> list[int]:
        return self._by_machine(self._with_standing("setup"))

    @cached_property
    def machine_idle(self) -> list[int]:
        """For each machine, the time from a job's end to the next set-up in the same window. The past has none."""
        return self._by_machine(self.jobs["idle"])

    @cached_property
    def uses(self) -> Integers:
        """A row of (resource, begin, end, units, job) for each use of a crew or tool. A standing job is NONE."""
        standing = integers([(*use, NONE) for job in self._standing for use in job.uses]).reshape(-1, 5)
        return np.concatenate([timed_uses(self._shop, self.jobs, self.resources), standing])

    @property
    def enclosed_idle(self) -> int:
        return int(self.jobs["idle"].sum())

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
        """Its processing time against its free time before the makespan. Unattended runs can take that past 1."""
        free = Calendar(self._problem, machine).free_minutes(0, self.makespan)
        return self.machine_minutes[machine] / free if free else 0.0

    @cached_property
    def legs(self) -> Integers:
        """Each move of a lot between two machines, on its route or into an assembly, as rows of (from, to)."""
        problem, machines = self._problem, self.jobs["machine"]
        later = np.flatnonzero(self.jobs["before"] != NONE)
        legs: list[tuple[int, int]] = []
        if self._standing or any(problem.components):
            routes = self._routes()
            for order, components in zip(routes, problem.components, strict=True):
                legs += [leg for route in order for leg in pairwise(route)]
                ends = [route[-1] for component in components for route in routes[component]]
                legs += [(end, first) for first in {route[0] for route in order} for end in ends]
            rows = integers(legs).reshape(-1, 2)
        else:
            rows = np.column_stack([machines[later - 1], machines[later]])
        moves: Integers = rows[rows[:, 0] != rows[:, 1]]
        return moves

    def _routes(self) -> list[list[list[int]]]:
        """By order, the machines of each lot."""
        machines = iter(self.jobs["machine"].tolist())
        routes = []
        for order in self._problem.orders:
            lots: dict[int, list[int]] = {}
            for job in order.standing:
                lots.setdefault(job.part, []).append(job.machine)
            for group in order.groups:
                for lot in range(group.lots):
                    route = lots.setdefault(group.first_part + lot * group.size, [])
                    route += [next(machines) for _ in group.operations]
            routes.append(list(lots.values()))
        return routes

    @property
    def transfers(self) -> int:
        """Moves of a lot from one provider to another."""
        providers = self._shop.machines["provider"][self.legs]
        return int((providers[:, 0] != providers[:, 1]).sum())
