"""From a request in names and stamps to the problem in indexes and whole minutes."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache
from itertools import repeat

import numpy as np

from maas_schemas.messages import request as wire
from maas_schemas.messages.eligibility import Offers, inbound_key, journey, ratio, scaled_by_each
from maas_schemas.messages.needs import skills_of
from maas_schemas.messages.prices import price_by_ratio
from maas_schemas.messages.values import fold
from maas_schemas.time.clock import Clock
from maas_schemas.time.free_time import MachineTime, ResourceTime, machine_times, resource_times
from maas_schemas.validation.validate import require_consistent
from maas_worker.kernels.arrays import Integers, integers
from maas_worker.model.problem import (
    FOREVER,
    NONE,
    LotGroup,
    Machine,
    Mode,
    Need,
    Operation,
    Order,
    Problem,
    SecondaryResource,
)
from maas_worker.model.replan import remainder


def translate(request: wire.Request) -> Problem:
    """Raises InvalidInput if the network is not inline, or if the orders do not fit it."""
    require_consistent(request)
    network, clock, times = request.inline_network, Clock.of(request), machine_times(request)
    orders = _Orders(network, clock, request.options.cost_objective == "price")
    problem = Problem(
        machines=tuple(_machine(*given, clock, request.id) for given in zip(network.machines, times, strict=True)),
        orders=tuple(map(orders.translate, request.orders)),
        transport=_transport(network),
        time_objective=request.options.time_objective,
        clock=clock,
        cost_objective=request.options.cost_objective,
        secondary=tuple(
            _secondary(*given, clock, request.id)
            for given in zip(network.resources, resource_times(request) if network.resources else (), strict=True)
        ),
    )
    return problem if request.now is None and request.previous is None else remainder(problem, request)


def _machine(machine: wire.Machine, time: MachineTime, clock: Clock, run: str) -> Machine:
    return Machine(
        machine.id,
        machine.provider,
        windows=tuple(time.free),
        taken=tuple(time.taken),
        when_closed=machine.when_closed,
        changeovers={
            (fold(source), fold(target)): minutes
            for source, row in machine.changeovers.items()
            for target, minutes in row.items()
        },
        bookings=_bookings(machine.booked, clock, run),
        needs=_needs(machine.needs),
        hours=time,
    )


def _secondary(resource: wire.Resource, time: ResourceTime, clock: Clock, run: str) -> SecondaryResource:
    return SecondaryResource(
        resource.id,
        resource.provider,
        skills=frozenset(map(fold, skills_of(resource))),
        supply=tuple(time.free),
        is_tool=resource.kind == "tool",
        bookings=_bookings(resource.booked, clock, run),
        hours=time,
    )


def _bookings(booked: Sequence[wire.Booked], clock: Clock, run: str) -> tuple[tuple[int, int, str | None], ...]:
    return tuple(
        (clock.minute(span.start), clock.minute_from(span.end), None if span.run == run else span.run)
        for span in booked
    )


def _needs(needs: list[wire.Need]) -> tuple[Need, ...]:
    return tuple(Need(fold(need.skill), need.count, need.during) for need in needs) if needs else ()


def _alike(machines: Sequence[wire.Machine], named: set[str]) -> tuple[list[wire.Machine], Integers]:
    """One machine of each kind that transport can tell apart, and each machine's kind."""
    kinds: dict[tuple[str | None, str], int] = {}
    numbers = [kinds.setdefault((m.id if m.id in named else None, m.provider), len(kinds)) for m in machines]
    samples = dict(zip(numbers, machines, strict=True))
    return [samples[number] for number in range(len(kinds))], integers(numbers)


def _transport(network: wire.Network) -> Integers:
    def minutes(source: wire.Machine, target: wire.Machine) -> int:
        try:
            trip = journey(legs, source, target)
        except KeyError:  # Validation has shown that no lot needs this pair.
            return FOREVER
        return FOREVER if trip is None else trip

    legs = network.transport
    named = {name for source, row in (legs or {}).items() for name in (source, *row)}
    samples, kinds = _alike(network.machines, named)
    # Two machines of one kind are still two machines, so the second gets an id that no entry has.
    others = [sample if sample.id in named else sample.model_copy(update={"id": ""}) for sample in samples]
    table = integers([[minutes(source, target) for target in others] for source in samples])
    transport = table.reshape(len(samples), len(samples))[np.ix_(kinds, kinds)]
    np.fill_diagonal(transport, 0)
    return transport


class _Orders:
    def __init__(self, network: wire.Network, clock: Clock, weighs_price: bool) -> None:
        self._weighs_price, self._has_needs = weighs_price, any(machine.needs for machine in network.machines)
        self._rates = [
            None if machine.hourly_rate is None else ratio(machine.hourly_rate) for machine in network.machines
        ]
        self._has_rates = any(self._rates)
        self._machines, self._clock, self._offers = network.machines, clock, Offers(network)
        self._setups = integers([machine.setup for machine in network.machines])
        self._ids = {machine.id for machine in network.machines}
        self._kinds: dict[frozenset[str], tuple[list[str], Integers]] = {}
        self._offered = cache(self._offer)
        self._fits: dict[object, tuple[Integers, tuple[str, ...]]] = {}

    def translate(self, order: wire.Order) -> Order:
        """The full lots are one lot group, and the rest is another."""
        clock, distances = self._clock, self._distances(order)
        release = self._release(order.release)
        arrival = distances + release
        full, rest = divmod(order.parts, order.lot_size)
        groups = (
            LotGroup(
                lots,
                tuple(self._operation(step, order, size, distances) for step in order.operations),
                arrival,
                size,
                part,
            )
            for lots, size, part in ((full, order.lot_size, 0), (1, rest, full * order.lot_size))
            if lots and size
        )
        return Order(
            id=order.id,
            groups=tuple(groups),
            deadline=clock.minute(order.deadline) if order.deadline else FOREVER,
            due=clock.minute(order.due) if order.due else None,
            priority=order.priority,
            after=tuple(order.after),
            release=release,
            delivery=distances if order.deliver else None,
            optional=order.optional,
        )

    def _release(self, stamp: datetime | None) -> int:
        return max(0, self._clock.minute_from(stamp)) if stamp else 0

    def _distances(self, order: wire.Order) -> Integers:
        named = frozenset(self._ids.intersection(order.transport or ()))
        if named not in self._kinds:
            samples, kinds = _alike(self._machines, set(named))
            self._kinds[named] = [inbound_key(named, machine) for machine in samples], kinds
        keys, kinds = self._kinds[named]
        return integers(list(map((order.transport or {}).get, keys, repeat(0))))[kinds]

    def _operation(self, operation: wire.Operation, order: wire.Order, size: int, distances: Integers) -> Operation:
        """A large request has 20,000 of these, so each array operation that may be needless is behind a test."""
        offers, service = self._offers, fold(operation.service or "")
        if operation.durations is None:
            machines, blank, rates, which = self._offered(service)
            minutes = [each + operation.lot_minutes for each in scaled_by_each(operation.minutes or 0, rates, size)]
            table = blank.copy()
            table[:, 1] = integers(minutes)[which]
        else:
            given = offers.minutes_on(operation, size)
            machines, minutes = integers(sorted(given)), [given[index] for index in sorted(given)]
            table = self._blank(machines)
            table[:, 1] = minutes
        exclusions: tuple[str, ...] = ()
        terms = order.only, order.never or None, operation.only, operation.never or None, operation.needs or None
        if (
            order.material
            or order.dimensions_mm
            or order.weight_kg
            or self._has_needs
            or terms.count(None) < len(terms)
        ):
            fits, exclusions = self._fitting(order, operation, terms, table)
            machines, table = machines[fits], table[fits]
        if operation.weights is None:
            table[:, 2] = distances[machines]
        else:
            table[:, 2] = [operation.weights[self._machines[index].id] for index in machines.tolist()]
        if size > 1:
            table[:, 2] *= size
        if operation.setup is not None:
            table[:, 3] = operation.setup
        if 0 in minutes:
            table[:, 3] *= table[:, 1] > 0
        if self._has_rates:
            table[:, 5] = [
                NONE if (rate := self._rates[machine]) is None else price_by_ratio(rate, own, setup, size, order.parts)
                for machine, own, _, setup in table[:, :4].tolist()
            ]
        if self._weighs_price:
            table[:, [2, 4]] = table[:, [5, 2]]
        return Operation(
            table,
            family=operation.family and fold(operation.family),
            wait=operation.wait_after,
            service=operation.service and offers.spelling.get(service, operation.service),
            exclusions=exclusions,
            needs=_needs(operation.needs),
            together=operation.together,
            release=self._release(operation.release),
        )

    def _blank(self, machines: Integers) -> Integers:
        """A table of modes with only the machines and their usual set-ups."""
        table = np.zeros((len(machines), len(Mode._fields)), dtype=np.int64)
        table[:, 0], table[:, 3], table[:, 5] = machines, self._setups[machines], NONE
        return table

    def _offer(self, service: str) -> tuple[Integers, Integers, list[tuple[int, int]], Integers]:
        """A service's machines, their blank table, its distinct rates, and which of these each machine has."""
        given = self._offers.rates.get(service, {})
        rates, which = np.unique(list(given.values()), return_inverse=True)
        machines = integers(list(given))
        return machines, self._blank(machines), list(map(ratio, rates.tolist())), which

    def _fitting(
        self, order: wire.Order, operation: wire.Operation, terms: Sequence[Sequence[object] | None], table: Integers
    ) -> tuple[Integers, tuple[str, ...]]:
        """The rows of the machines that can and may take the operation, and why the others do not."""
        part = order.material, tuple(order.dimensions_mm or ()), order.weight_kg
        modes = table[:, 0].tobytes(), (table[:, 1] > 0).tobytes()
        if (key := (*part, *modes, *(None if each is None else tuple(each) for each in terms))) not in self._fits:
            offers, machines = self._offers, table[:, 0].tolist()
            reasons = [offers.why_not(order, operation, index) for index in machines]
            self._fits[key] = np.flatnonzero([not reason for reason in reasons]), tuple(filter(None, reasons))
        return self._fits[key]
