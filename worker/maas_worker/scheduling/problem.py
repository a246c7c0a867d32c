"""A request in integers: whole minutes from its start, and indexes in place of names."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

FOREVER = 10**9
"""The end of an open window, an absent deadline, and the transport time where there is no route."""


class Mode(NamedTuple):
    """One eligible machine of an operation."""

    machine: int
    minutes: int
    weight: int


@dataclass(frozen=True)
class Operation:
    modes: tuple[Mode, ...]
    """By rising machine index. Empty when no machine is eligible."""
    service: str | None = None
    exclusions: tuple[str, ...] = ()
    """Why machines that offer the service are not eligible, in plain words."""

    @cached_property
    def mode_on(self) -> dict[int, Mode]:
        return {mode.machine: mode for mode in self.modes}


@dataclass(frozen=True)
class Order:
    id: str
    parts: int
    operations: tuple[Operation, ...]
    arrival: tuple[int, ...]
    """For each machine, when the material can be there: release plus transport from the customer."""
    deadline: int = FOREVER
    due: int | None = None


@dataclass(frozen=True)
class Machine:
    id: str
    provider: str
    windows: tuple[tuple[int, int], ...] = ((0, FOREVER),)
    """Free time less bookings, sorted and disjoint. A job fits if start >= window[0] and end <= window[1]."""


class Job(NamedTuple):
    """One operation of one part, all counted from 0."""

    order: int
    part: int
    step: int


@dataclass(frozen=True)
class Problem:
    """A job of zero minutes must lie in a window but occupies nothing, so it may fall inside another job."""

    machines: tuple[Machine, ...]
    orders: tuple[Order, ...]
    transport: tuple[tuple[int, ...], ...]
    """transport[a][b] is the minutes from machine a to machine b."""

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.machines, self.orders, self.transport))

    @cached_property
    def first_job(self) -> tuple[int, ...]:
        """The index of each order's first job, then the number of jobs."""
        return tuple(accumulate((order.parts * len(order.operations) for order in self.orders), initial=0))

    @property
    def job_count(self) -> int:
        return self.first_job[-1]

    def jobs(self) -> Iterator[Job]:
        """Every job, in the order that schedules list them."""
        for index, order in enumerate(self.orders):
            for part in range(order.parts):
                for step in range(len(order.operations)):
                    yield Job(index, part, step)

    def operation(self, job: Job) -> Operation:
        return self.orders[job.order].operations[job.step]
