"""Which machines can do an operation, how long they take, and how far apart they are."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping
from decimal import Decimal
from functools import cached_property, lru_cache

from maas_schemas.faults import quote
from maas_schemas.messages.needs import Skills, needs_of
from maas_schemas.messages.request import Machine, Network, Operation, Order
from maas_schemas.messages.values import fold


@lru_cache(maxsize=4096)
def ratio(number: float) -> tuple[int, int]:
    return Decimal(str(number)).as_integer_ratio()


def scaled_minutes(minutes: float, rate: float, size: int = 1) -> int:
    """ceil(size × minutes × rate) of the decimals as written: in binary floats, 100 × 0.07 would round up to 8."""
    return scaled_by_each(minutes, [ratio(rate)], size)[0]


def scaled_by_each(minutes: float, rates: Iterable[tuple[int, int]], size: int = 1) -> list[int]:
    """`scaled_minutes` for many rates, each as its `ratio`."""
    a, b = ratio(minutes)
    return [-(-size * a * c // (b * d)) for c, d in rates]


def lots(order: Order) -> list[tuple[int, int]]:
    """The first part, counted from 1, and the size of each lot."""
    return [
        (first, min(order.lot_size, order.parts - first + 1)) for first in range(1, order.parts + 1, order.lot_size)
    ]


def lot_count(order: Order) -> int:
    return -(-order.parts // order.lot_size)


class Offers:
    """A network's machines by id and by service."""

    def __init__(self, network: Network) -> None:
        self._network, self._machines = network, network.machines
        self.rates: dict[str, dict[int, float]] = defaultdict(dict)
        spellings: Counter[str] = Counter()
        for index, machine in enumerate(network.machines):
            spellings.update(machine.services.keys())
            for service, rate in machine.services.items():
                self.rates[fold(service)][index] = rate
        self.spelling = {fold(service): service for service, _ in reversed(spellings.most_common())}

    @cached_property
    def index(self) -> dict[str, int]:
        return {machine.id: index for index, machine in enumerate(self._machines)}

    @cached_property
    def skills(self) -> Skills:
        return Skills(self._network)

    @cached_property
    def _materials(self) -> list[set[str]]:
        return [set(map(fold, getattr(machine, "materials", None) or ())) for machine in self._machines]

    def machines_for(self, operation: Operation) -> list[int]:
        """The indexes, rising, of the machines that offer the operation."""
        if operation.durations is not None:
            return sorted(self.index[name] for name in operation.durations if name in self.index)
        return list(self.rates.get(fold(operation.service or ""), ()))

    def minutes_on(self, operation: Operation, size: int = 1) -> dict[int, int]:
        """The time of one job, for a lot of this size, on each machine that offers the operation."""
        fixed = operation.lot_minutes
        if operation.durations is not None:
            return {
                self.index[name]: scaled_minutes(minutes, 1, size) + fixed
                for name, minutes in operation.durations.items()
                if name in self.index
            }
        rates = self.rates.get(fold(operation.service or ""), {})
        at_rate = {rate: scaled_minutes(operation.minutes or 0, rate, size) + fixed for rate in set(rates.values())}
        return {index: at_rate[rate] for index, rate in rates.items()}

    def minutes(self, operation: Operation, index: int, size: int = 1) -> int:
        """As `minutes_on`, for one machine. Raises KeyError if it does not offer the operation."""
        if operation.durations is not None:
            return scaled_minutes(operation.durations[self._machines[index].id], 1, size) + operation.lot_minutes
        rate = self.rates.get(fold(operation.service or ""), {})[index]
        return scaled_minutes(operation.minutes or 0, rate, size) + operation.lot_minutes

    def why_not(self, order: Order, operation: Operation, index: int) -> str | None:
        """Why a machine that offers the operation is not eligible, if it is not."""
        return self.unfit(order, index) or self.ruled_out(order, operation, index)

    def unfit(self, order: Order, index: int) -> str | None:
        """Why the machine cannot take the order's parts, if it cannot."""
        machine = self._machines[index]
        if order.material and machine.materials is not None and fold(order.material) not in self._materials[index]:
            return f"{quote(machine.id)} does not work {quote(order.material)}"
        size, room = order.dimensions_mm, machine.max_dimensions_mm
        if size and room and any(side > limit for side, limit in zip(sorted(size), sorted(room), strict=True)):
            return f"{quote(machine.id)} takes parts up to {_box(room)} mm, not {_box(size)} mm"
        if order.weight_kg and machine.max_weight_kg is not None and order.weight_kg > machine.max_weight_kg:
            weights = f"{machine.max_weight_kg:.10g} kg, not {order.weight_kg:.10g} kg"
            return f"{quote(machine.id)} takes parts up to {weights}"
        return None

    def ruled_out(self, order: Order, operation: Operation, index: int) -> str | None:
        """Why a term or a need bars a machine that offers the operation, if one does.

        A count bars it only where the need is sure to take a minute. That is not so for a job of no minutes, nor for
        a need during `setup`, since the job may be able to do without one.
        """
        machine = self._machines[index]
        for whose, terms in (("order", order), ("operation", operation)):
            if terms.only is not None and machine.id not in terms.only and machine.provider not in terms.only:
                return f"{quote(machine.id)} is not in the {whose}'s `only`"
            if machine.id in terms.never or machine.provider in terms.never:
                return f"{quote(machine.id)} is ruled out by the {whose}'s `never`"
        for need in needs_of(machine, operation):
            if self.skills.most(machine.provider, need) < need.count:
                takes_time = need.during != "setup" and self.minutes(operation, index) > 0
                if lack := self.skills.lack(machine.provider, need, takes_time):
                    return f"{quote(machine.id)} cannot meet the job's `needs`: {lack}"
        return None


def _box(sides: list[float]) -> str:
    return " × ".join(f"{side:.10g}" for side in sides)


def journey(legs: Mapping[str, Mapping[str, int | None]] | None, source: Machine, target: Machine) -> int | None:
    """Minutes between two machines, or None if there is no route. Raises KeyError if no entry covers the pair."""
    if legs is None or source.id == target.id:
        return 0
    for here, there in ((source, target), (target, source)):
        for origin in (here.id, here.provider):
            row = legs.get(origin, {})
            for destination in (there.id, there.provider):
                if destination in row:
                    return row[destination]
    raise KeyError(target.id)


def inbound(order: Order, machine: Machine) -> int | None:
    """Minutes from the order's customer to the machine, or None if no entry covers it."""
    if order.transport is None:
        return 0
    return order.transport.get(inbound_key(order.transport, machine))


def inbound_key(listed: Container[str], machine: Machine) -> str:
    """The entry of an order's `transport` that counts for the machine."""
    return machine.id if machine.id in listed else machine.provider
