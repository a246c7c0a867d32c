"""A request in integers: whole minutes from its start, and indexes in place of names.

In a replan, the jobs that stand are no longer to be scheduled. What they leave behind is in each lot group's
`arrival`, each machine's `free_from` and `family`, and each order's `standing`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import UTC, datetime
from enum import Flag, auto
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import accumulate
from typing import Any, NamedTuple, Self

from maas_schemas.messages.request import CostObjective, During, TimeObjective, Together, WhenClosed
from maas_schemas.time.clock import FOREVER as _FOREVER
from maas_schemas.time.clock import Clock
from maas_schemas.time.free_time import MachineTime, ResourceTime
from maas_worker.kernels.arrays import Integers, integers

Spans = tuple[tuple[int, int], ...]
Family = str | tuple[str, int]
"""A name, or the order and step of an operation that is a family by itself."""

FOREVER = _FOREVER
"""The end of an open window, an absent deadline, and the transport time where there is no route."""
NONE = -1
_ANY_CLOCK = Clock(datetime(2024, 1, 1, tzinfo=UTC), None)


class Rule(Flag):
    """What a problem may have beyond the paper's. `methods.py` says which rules each method supports."""

    SETUPS = auto()
    PAUSES = auto()
    UNATTENDED_RUNS = auto()
    WAITS = auto()
    ASSEMBLIES = auto()
    MAX_TARDINESS = auto()
    STANDING_JOBS = auto()
    SETUPS_UNDER_WAY = auto()
    DELIVERY = auto()
    ORDER_SUMS = auto()
    """The time objective is a sum over orders."""
    OPERATION_RELEASES = auto()
    PINS = auto()
    TOGETHER = auto()
    SECONDARY_RESOURCES = auto()


class Need(NamedTuple):
    skill: str
    """As it is matched."""
    units: int = 1
    during: During = "all"


class Demand(NamedTuple):
    """A need of a job on one machine."""

    able: tuple[int, ...]
    """The resources that can serve it, the least versatile first."""
    units: int
    during: During


class Mode(NamedTuple):
    """One eligible machine of an operation, for a whole lot. Its weight is what it adds to the cost objective."""

    machine: int
    minutes: int
    weight: int
    setup: int = 0
    """When the machine's family is unknown, or is another with no entry in its `changeovers`. 0 if `minutes` is."""
    locality: int = 0
    """Only where `weight` is the price."""
    price: int = NONE


@dataclass(frozen=True, eq=False)
class Operation:
    table: Integers
    """A row for each mode, by rising machine. A large request has too many of them for objects."""
    family: str | None = None
    wait: int = 0
    service: str | None = None
    exclusions: tuple[str, ...] = ()
    """Why machines that offer the service are not eligible, in plain words."""
    needs: tuple[Need, ...] = ()
    together: Together | None = None
    release: int = 0
    last_end: int = FOREVER
    """A pinned job has an operation of its own, with one mode, whose `release` and `last_end` leave it one start."""

    @classmethod
    def of(cls, *modes: Mode, **fields: Any) -> Self:
        return cls(integers(sorted(modes)).reshape(-1, len(Mode._fields)), **fields)

    @cached_property
    def modes(self) -> tuple[Mode, ...]:
        return tuple(map(Mode._make, self.table.tolist()))

    @cached_property
    def mode_on(self) -> dict[int, Mode]:
        return {mode.machine: mode for mode in self.modes}


class Previous(NamedTuple):
    """Where the previous plan had a job. The machine is NONE if it has left the network."""

    machine: int
    start: int
    resources: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class LotGroup:
    """Lots of one order that nothing tells apart, and the operations that they have yet to pass."""

    lots: int
    operations: tuple[Operation, ...]
    arrival: Integers
    """For each machine, the earliest that a lot can be there for the first of these operations, components aside."""
    size: int = 1
    first_part: int = 0
    first_step: int = 0
    """How many operations stand."""
    previous: tuple[Previous | None, ...] = ()
    """By operation. A lot that has any is a lot group by itself."""


class Use(NamedTuple):
    """Units of a secondary resource that a job has from `begin` to `end`."""

    resource: int
    begin: int
    end: int
    units: int


class StandingJob(NamedTuple):
    """A job of the previous plan that has begun and stays as it is."""

    part: int
    step: int
    machine: int
    setup_start: int
    start: int
    end: int
    arrival: int
    minutes: int
    setup: int
    weight: int
    changeover: bool
    locality: int = 0
    price: int = NONE
    uses: tuple[Use, ...] = ()


@dataclass(frozen=True, eq=False)
class Order:
    id: str
    groups: tuple[LotGroup, ...]
    deadline: int = FOREVER
    due: int | None = None
    priority: int = 1
    after: tuple[str, ...] = ()
    """Its components. Those that the problem lacks are ignored, so any of a problem's orders make a problem."""
    standing: tuple[StandingJob, ...] = ()
    completed: int = 0
    """The latest completion among its lots whose jobs all stand."""
    release: int = 0
    delivery: Integers | None = None
    """From each machine back to the customer, if that trip counts."""
    optional: bool = False


class SetupUnderWay(NamedTuple):
    """A job that does not stand, though its set-up has begun. As its machine's next, it may keep these times."""

    order: str
    part: int
    step: int
    setup_start: int
    start: int


@dataclass(frozen=True, eq=False)
class Resource:
    """What jobs use, and bookings reserve."""

    id: str
    provider: str
    _: KW_ONLY
    bookings: tuple[tuple[int, int, str | None], ...] = ()
    """Each booked span with its run, or None if it has none or is this run's own begun work. Only reasons read it."""


@dataclass(frozen=True, eq=False)
class SecondaryResource(Resource):
    """A crew or a tool, which a job needs beside its machine. The rules for it are in `staffing`."""

    skills: frozenset[str] = frozenset()
    supply: tuple[tuple[int, int, int], ...] = ((0, FOREVER, 1),)
    """Its free units, as sorted and disjoint (start, end, units). What standing jobs use is not free."""
    is_tool: bool = False
    hours: ResourceTime | None = None
    """What `supply` was made from."""


@dataclass(frozen=True, eq=False)
class Machine(Resource):
    """The resource on which a job is done. Its calendar sets the job's length, and its sequence the set-ups."""

    windows: Spans = ((0, FOREVER),)
    """Open time less taken time, sorted and disjoint. The rules for it are in `calendar`."""
    taken: Spans = ()
    when_closed: WhenClosed = "stop"
    changeovers: Mapping[tuple[str, str], int] = field(default_factory=dict)
    free_from: int = 0
    """No set-up or job that takes time begins before this, but for `under_way`."""
    family: Family | None = None
    """What it is set up for at `free_from`."""
    under_way: SetupUnderWay | None = None
    needs: tuple[Need, ...] = ()
    tools: tuple[int, ...] = ()
    """Those of the standing job that left it its `family`. They may stay on it from `tools_from`."""
    tools_from: int = 0
    hours: MachineTime | None = None
    """What `windows` and `taken` were made from."""

    @property
    def first_minute(self) -> int:
        """`free_from`, or the start of the set-up that is under way."""
        return self.under_way.setup_start if self.under_way else self.free_from

    def with_plain_setups(self) -> Self:
        """For a relaxation that shortens set-ups. Any job may use the minutes of one that is under way."""
        return replace(self, changeovers={}, free_from=self.first_minute, under_way=None)


class Job(NamedTuple):
    """One operation of one lot, counted from 0 within its lot group."""

    group: int
    lot: int
    step: int


@dataclass(frozen=True, eq=False)
class Problem:
    """A job of zero minutes must lie in a window but occupies nothing, so it may fall inside another job."""

    machines: tuple[Machine, ...]
    orders: tuple[Order, ...]
    transport: Integers
    """transport[a, b] is the minutes from machine a to machine b."""
    time_objective: TimeObjective = "makespan"
    is_replan: bool = False
    """Whether the request has `previous`."""
    now: int = 0
    clock: Clock = _ANY_CLOCK
    """It and `now` only word messages. The solver finds `now` in each `arrival` and `free_from`."""
    cost_objective: CostObjective = "locality"
    secondary: tuple[SecondaryResource, ...] = ()
    """Without any, needs are ignored."""

    @cached_property
    def resources(self) -> tuple[Resource, ...]:
        """Machines come first, so a machine's index is also its index as a resource."""
        return *self.machines, *self.secondary

    def demands(self, operation: Operation, machine: int) -> tuple[Demand, ...]:
        """In the order of a job's resources."""
        spec = self.machines[machine]
        needs = (*spec.needs, *operation.needs) if self.secondary else ()
        return tuple(Demand(self._able.get((spec.provider, need.skill), ()), *need[1:]) for need in needs)

    @cached_property
    def _able(self) -> dict[tuple[str, str], tuple[int, ...]]:
        able: dict[tuple[str, str], tuple[int, ...]] = defaultdict(tuple)
        for index, resource in sorted(enumerate(self.secondary, len(self.machines)), key=lambda r: len(r[1].skills)):
            for skill in resource.skills:
                able[resource.provider, skill] += (index,)
        return able

    @cached_property
    def most_needs(self) -> int:
        """Of one job."""
        if not self.secondary:
            return 0
        own = integers([len(machine.needs) for machine in self.machines])
        operations = {operation for group in self.groups for operation in group.operations if len(operation.table)}
        return max((len(each.needs) + int(own[each.table[:, 0]].max()) for each in operations), default=0)

    @property
    def sums_orders(self) -> bool:
        return self.time_objective in ("weighted_tardiness", "lead_time")

    def only(self, orders: Iterable[int]) -> Self:
        """The problem of these orders alone."""
        return replace(self, orders=tuple(self.orders[index] for index in sorted(orders)))

    @cached_property
    def groups(self) -> tuple[LotGroup, ...]:
        return tuple(group for order in self.orders for group in order.groups)

    @cached_property
    def group_order(self) -> tuple[int, ...]:
        """The index of each lot group's order."""
        return tuple(index for index, order in enumerate(self.orders) for _ in order.groups)

    @cached_property
    def first_job(self) -> tuple[int, ...]:
        """The index of each lot group's first job, then the number of jobs."""
        return tuple(accumulate((group.lots * len(group.operations) for group in self.groups), initial=0))

    @cached_property
    def first_stage(self) -> tuple[int, ...]:
        """The index of each group's first stage, then the number of stages. A stage is one operation of one group."""
        return tuple(accumulate((len(group.operations) for group in self.groups), initial=0))

    @property
    def job_count(self) -> int:
        return self.first_job[-1]

    def jobs(self) -> Iterator[Job]:
        """Every job that does not stand, in the order that schedules list them."""
        for index, group in enumerate(self.groups):
            for lot in range(group.lots):
                for step in range(len(group.operations)):
                    yield Job(index, lot, step)

    def operation(self, job: Job) -> Operation:
        return self.groups[job.group].operations[job.step]

    def family(self, group: int, step: int) -> Family:
        own = self.orders[self.group_order[group]].id, self.groups[group].first_step + step
        return self.groups[group].operations[step].family or own

    @cached_property
    def components(self) -> tuple[tuple[int, ...], ...]:
        """For each order, the indexes of those that go into it. Only lot groups with no standing job wait for them."""
        index = {order.id: number for number, order in enumerate(self.orders)}
        return tuple(tuple(index[name] for name in order.after if name in index) for order in self.orders)

    @cached_property
    def components_first(self) -> tuple[int, ...]:
        """The indexes of the orders, each after its components."""
        return tuple(TopologicalSorter(dict(enumerate(self.components))).static_order())

    def with_components(self, orders: Iterable[int]) -> set[int]:
        """These orders, and all that go into them."""
        found, waiting = set[int](), list(orders)
        while waiting:
            if (order := waiting.pop()) not in found:
                found.add(order)
                waiting += self.components[order]
        return found

    def with_assemblies(self, orders: Iterable[int]) -> set[int]:
        """These orders, and all that they go into."""
        found = set(orders)
        for order in self.components_first if any(self.components) else ():
            if not found.isdisjoint(self.components[order]):
                found.add(order)
        return found

    @cached_property
    def optional_orders(self) -> frozenset[int]:
        """Those that may be declined: not one that goes into an order which must be planned."""
        required = (index for index, order in enumerate(self.orders) if not order.optional)
        return frozenset(range(len(self.orders))) - self.with_components(required)

    @cached_property
    def stages_under_way(self) -> dict[int, int]:
        """By machine, the stage whose set-up is under way on it."""
        machines = {machine.under_way[:3]: index for index, machine in enumerate(self.machines) if machine.under_way}
        return {
            machines[key]: first + step
            for group, order, first in zip(self.groups, self.group_order, self.first_stage, strict=False)
            for step in range(len(group.operations) if machines else 0)
            if (key := (self.orders[order].id, group.first_part, group.first_step + step)) in machines
        }

    @cached_property
    def together(self) -> tuple[tuple[int, ...], ...]:
        """The stages of each operation that has several jobs to keep on one machine or with one provider."""
        stages, jobs = defaultdict(list), Counter[tuple[int, int]]()
        for group, order, first in zip(self.groups, self.group_order, self.first_stage, strict=False):
            for step, operation in enumerate(group.operations):
                if operation.together:
                    stages[order, group.first_step + step].append(first + step)
                    jobs[order, group.first_step + step] += group.lots
        return tuple(tuple(own) for key, own in stages.items() if jobs[key] > 1)

    @cached_property
    def standing_cost(self) -> int:
        """It is part of every schedule's cost, and so of every lower bound."""
        return sum(job.weight for order in self.orders for job in order.standing)

    @cached_property
    def has_preferences(self) -> bool:
        """Whether it has a due date or a named family by which to break ties."""
        named = any(operation.family for group in self.groups for operation in group.operations)
        return named or any(order.due is not None for order in self.orders)

    @cached_property
    def rules(self) -> Rule:
        operations = {operation for group in self.groups for operation in group.operations}
        modes = {machine.when_closed for machine in self.machines}
        present = {
            Rule.SETUPS: any(any(machine.changeovers.values()) for machine in self.machines)
            or any(operation.table[:, 3].any() for operation in operations),
            Rule.PAUSES: "pause" in modes,
            Rule.UNATTENDED_RUNS: "run" in modes,
            Rule.WAITS: any(operation.wait for operation in operations),
            Rule.ASSEMBLIES: any(self.components),
            Rule.MAX_TARDINESS: self.time_objective == "max_tardiness",
            Rule.STANDING_JOBS: any(order.standing for order in self.orders)
            or any(machine.free_from for machine in self.machines),
            Rule.SETUPS_UNDER_WAY: bool(self.stages_under_way),
            Rule.DELIVERY: any(order.delivery is not None for order in self.orders),
            Rule.ORDER_SUMS: self.sums_orders,
            Rule.OPERATION_RELEASES: any(operation.release for operation in operations),
            Rule.PINS: any(operation.last_end < FOREVER for operation in operations),
            Rule.TOGETHER: bool(self.together),
            Rule.SECONDARY_RESOURCES: self.most_needs > 0,
        }
        return Rule(sum(rule.value for rule, applies in present.items() if applies))
