"""A rough measure of how much of a period the work needs. It only decides how far calendars are read."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from graphlib import CycleError, TopologicalSorter

from maas_schemas.messages.eligibility import Offers, lot_count
from maas_schemas.messages.needs import needs_of
from maas_schemas.messages.request import Operation, Order, Request
from maas_schemas.messages.rests import longest_rest
from maas_schemas.messages.setups import plain_setup
from maas_schemas.messages.values import fold
from maas_schemas.time.clock import Clock

COMFORTABLE = 2 / 3
"""The estimate ignores how jobs get in each other's way, so a third is kept for that."""
_PAIRS_EXAMINED = 20_000
_Free = Sequence[Sequence[tuple[int, int]]]
_Units = Sequence[Sequence[tuple[int, int, int]]]


def pressure(request: Request, free: _Free, units: _Units, end: int) -> float:
    """The load of the busiest machine or skill plus the longest chain of jobs, as shares of the time up to `end`."""
    clock, orders = Clock.of(request), request.orders
    if all(order.deadline and clock.minute(order.deadline) <= end for order in orders):
        return 0
    releases = {order.release for order in orders} | {step.release for order in orders for step in order.operations}
    begin = max([0, *(clock.minute_from(at) for at in (request.now, *releases) if at)])
    if begin >= end:
        return math.inf
    shop = _Supply(request, free, units, begin, end)
    kinds: dict[object, list[tuple[Order, Operation]]] = defaultdict(list)
    for order in orders:
        part = order.material, tuple(order.dimensions_mm or ()), order.weight_kg, _terms(order)
        for operation in order.operations:
            machines = tuple(operation.durations or ()) or fold(operation.service or "")
            kinds[
                machines, part, _terms(operation), tuple(operation.needs), int(_size(order, operation)).bit_length()
            ].append((order, operation))
    load: dict[object, float] = defaultdict(float)
    chain: dict[str, float] = defaultdict(float)
    for number, kind in enumerate(kinds.values()):
        longest = max(kind, key=lambda pair: _size(*pair))
        room = shop.room(*longest, number, max(4, _PAIRS_EXAMINED // len(kinds)))
        if not room and not shop.has_machine(*longest):
            continue  # More days would not help it, and it may be declined.
        if not room:
            return math.inf
        share = sum(lot_count(order) for order, _ in kind) / sum(room.values())
        for machine, jobs in room.items():
            load[machine] += share
            for skill, each in shop.shares_of_skills(*longest, machine):
                load[skill] += share * jobs * each
        one_job = 1 / max(room.values())
        for order, operation in kind:
            rest = longest_rest(operation, request.inline_network.machines)
            in_turn = lot_count(order) if operation.together == "machine" else 1
            chain[order.id] += in_turn * one_job + (rest + shop.longest_journey) / (end - begin)
    return max(load.values(), default=0) + _longest_chain(orders, chain)


def _terms(terms: Order | Operation) -> object:
    return None if terms.only is None else tuple(terms.only), tuple(terms.never)


def _size(order: Order, operation: Operation) -> float:
    minutes = max(operation.durations.values()) if operation.durations else operation.minutes or 0
    return min(order.lot_size, order.parts) * minutes + operation.lot_minutes + (operation.setup or 0)


def _longest_chain(orders: list[Order], own: dict[str, float]) -> float:
    inputs, total = {order.id: order.after for order in orders if order.after}, dict(own)
    try:
        for name in TopologicalSorter(inputs).static_order():
            total[name] = own.get(name, 0) + max((total.get(other, 0) for other in inputs.get(name, ())), default=0)
    except CycleError:  # Validation reports it.
        return 0
    return max(total.values(), default=0)


class _Supply:
    def __init__(self, request: Request, free: _Free, units: _Units, begin: int, end: int) -> None:
        network = request.inline_network
        self._machines, self._offers = network.machines, Offers(network)
        rows: list[Mapping[str, int | None]] = [
            *(network.transport or {}).values(),
            *(order.transport or {} for order in request.orders),
        ]
        self.longest_journey = max((max(filter(None, row.values()), default=0) for row in rows), default=0)
        lengths = cache(lambda spans: Counter(min(b, end) - max(a, begin) for a, b in spans if b >= begin and a < end))
        self._lengths = cache(lambda index: lengths(tuple(free[index])))  # Many machines share their shifts.
        self._unit_minutes = [
            sum(max(0, min(b, end) - max(a, begin)) * count for a, b, count in spans) for spans in units
        ]

    def has_machine(self, order: Order, operation: Operation) -> bool:
        return not all(self._offers.why_not(order, operation, index) for index in self._offers.machines_for(operation))

    def shares_of_skills(self, order: Order, operation: Operation, index: int) -> Iterator[tuple[object, float]]:
        """For each need of such a job, the resources that can serve it, and the share of their time that it takes."""
        machine = self._machines[index]
        for need in needs_of(machine, operation):
            able = self._offers.skills.able(machine.provider, need)
            minutes = plain_setup(machine, operation.setup) * (need.during != "work")
            minutes += self._offers.minutes(operation, index, min(order.lot_size, order.parts)) * (
                need.during != "setup"
            )
            yield able, need.count * minutes / max(1, sum(self._unit_minutes[resource] for resource in able))

    def room(self, order: Order, operation: Operation, turn: int, most: int) -> dict[int, float]:
        """How many such jobs each machine has room for. Of many machines, a changing sample stands for the rest."""
        eligible = self._offers.machines_for(operation)
        stride = -(-len(eligible) // most) or 1
        for sample in (eligible[turn % stride :: stride], eligible):
            counts = {index: count for index in sample if (count := self._count(order, operation, index))}
            if counts:
                return counts
        return {}

    def _count(self, order: Order, operation: Operation, index: int) -> float:
        if self._offers.why_not(order, operation, index):
            return 0
        machine, lengths = self._machines[index], self._lengths(index)
        setup = plain_setup(machine, operation.setup)
        minutes = max(1, setup + self._offers.minutes(operation, index, min(order.lot_size, order.parts)))
        if machine.when_closed == "stop":
            return sum(length // minutes * count for length, count in lengths.items())
        return sum(length * count for length, count in lengths.items()) / minutes
