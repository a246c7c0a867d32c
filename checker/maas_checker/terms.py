"""What a request says of each job: where it can be done, for how long, at what weight, and what it waits for."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from fractions import Fraction
from functools import cache, lru_cache
from itertools import permutations, product
from operator import le

from maas_schemas.messages.request import Machine, Order, Request

Key = tuple[str, int, int]
"""An order's id, a lot's first part and an operation's number."""
Family = str | tuple[str, int]
Terms = tuple[int | None, int, int | None, str]
"""Of a job on a machine: its minutes (None if not eligible), weight, minutes from the customer, and the provider."""


def plain(name: str) -> str:
    return " ".join(name.casefold().split())


class NetworkTerms:
    """The network, with each of its look-ups made once."""

    def __init__(self, request: Request) -> None:
        self.machines = {machine.id: machine for machine in request.inline_network.machines}
        self.providers = {name: machine.provider for name, machine in self.machines.items()}
        self.rates: dict[str, dict[str, float]] = defaultdict(dict)
        """By service, then by machine."""
        for name, machine in self.machines.items():
            for service, rate in machine.services.items():
                self.rates[plain(service)][name] = rate
        self._legs = request.inline_network.transport
        named = {name for source, row in (self._legs or {}).items() for name in (source, *row)}
        places = {name: (name if name in named else owner, owner) for name, owner in self.providers.items()}
        numbers = {place: number for number, place in enumerate(dict.fromkeys(places.values()))}
        self._places, self._place_of = list(numbers), {name: numbers[place] for name, place in places.items()}
        self._leg = cache(self._look_up_leg)
        self.changeovers = cache(self._changeovers)
        self.minutes = cache(_minutes)
        self.plain = cache(plain)

    def travel(self, source: str, target: str) -> int | None:
        """None if there is no route."""
        return 0 if source == target else self._leg(self._place_of[source], self._place_of[target])

    def _look_up_leg(self, start: int, end: int) -> int | None:
        if (legs := self._legs) is None:
            return 0
        source, target = self._places[start], self._places[end]
        pairs = *product(source, target), *product(target, source)
        return next((legs[here][there] for here, there in pairs if there in legs.get(here, ())), None)

    def _changeovers(self, machine: str) -> dict[tuple[Family | None, Family], int]:
        rows = self.machines[machine].changeovers
        return {(plain(old), plain(new)): minutes for old, row in rows.items() for new, minutes in row.items()}


@lru_cache(maxsize=4096)
def _exactly(number: float) -> tuple[int, int]:
    return Fraction(repr(number)).as_integer_ratio()


def _minutes(size: int, each: float, rate: float) -> int:
    (a, b), (c, d) = _exactly(each), _exactly(rate)
    whole, rest = divmod(size * a * c, b * d)
    return whole + bool(rest)


class StageTerms:
    """One operation of an order's lots of one size."""

    def __init__(self, shop: NetworkTerms, order: Order, step: int, size: int, release: float) -> None:
        self._shop, self.order, self.step, self.size, self.release = shop, order, step, size, release
        self.operation = operation = order.operations[step - 1]
        self.service = shop.plain(operation.service or "")
        self.label = operation.service
        """The spelling of the service that was last found right."""
        self.family: Family = plain(operation.family) if operation.family else (order.id, step)
        self.setup, self.wait = operation.setup, operation.wait_after
        # With `durations`, each machine's entry takes the place of its rate.
        self._rates = shop.rates[self.service] if operation.durations is None else operation.durations
        self._each = operation.minutes or 0 if operation.durations is None else 1
        self._fixed, self._weights, self._distances = operation.lot_minutes, operation.weights, order.transport
        self.needs = operation.needs
        self._is_fussy = (order.material, order.dimensions_mm, order.weight_kg) != (None, None, None)

    def terms(self, machine: str) -> Terms | None:
        """None if the network has no such machine."""
        if (provider := self._shop.providers.get(machine)) is None:
            return None
        distances, rate = self._distances, self._rates.get(machine)
        inbound = 0 if distances is None else distances[machine] if machine in distances else distances.get(provider)
        weight = inbound if self._weights is None else self._weights.get(machine)
        if rate is None or weight is None or (self._is_fussy and not _takes(self._shop.machines[machine], self.order)):
            return None, self.size * ((inbound or 0) if weight is None else weight), inbound, provider
        return self._shop.minutes(self.size, self._each, rate) + self._fixed, self.size * weight, inbound, provider

    def price(self, machine: str, minutes: int | None) -> int | None:
        """In hundredths. None if the machine has no rate."""
        spec = self._shop.machines[machine]
        if spec.hourly_rate is None or not minutes:
            return None if spec.hourly_rate is None else 0
        (money, unit), parts = _exactly(spec.hourly_rate), self.order.parts
        paid = minutes * parts + self.size * (spec.setup if self.setup is None else self.setup)
        whole, rest = divmod(100 * money * paid, 60 * unit * parts)
        return whole + bool(rest)


def _has_terms(order: Order) -> bool:
    if order.only is not None or order.never:
        return True
    return any(step.only is not None or step.never or step.together or step.release for step in order.operations)


def _takes(machine: Machine, order: Order) -> bool:
    material, size, weight = order.material, order.dimensions_mm, order.weight_kg
    materials, room, capacity = machine.materials, machine.max_dimensions_mm, machine.max_weight_kg
    return (
        (material is None or materials is None or plain(material) in map(plain, materials))
        and (size is None or room is None or any(all(map(le, turned, room)) for turned in permutations(size)))
        and (weight is None or capacity is None or weight <= capacity)
    )


class Jobs:
    """Numbers the jobs that the orders ask for. Those of a lot follow each other."""

    def __init__(self, shop: NetworkTerms, orders: Iterable[Order], minutes: Mapping[datetime, float]) -> None:
        self.keys: list[Key] = []
        self.work: list[StageTerms] = []
        self.last: dict[str, range] = {}
        """The last job of each of an order's lots."""
        self.with_terms: list[int] = []
        """The jobs of the orders that have `only`, `never`, `together` or an operation's `release`."""
        for order in orders:
            first, steps = len(self.keys), range(1, len(order.operations) + 1)
            release = max(0.0, minutes[order.release]) if order.release else 0.0
            route: list[StageTerms] = []
            for part in range(1, order.parts + 1, order.lot_size):
                size = min(order.lot_size, order.parts + 1 - part)
                if not route or route[0].size != size:
                    route = [StageTerms(shop, order, step, size, release) for step in steps]
                self.keys += [(order.id, part, step) for step in steps]
                self.work += route
            self.last[order.id] = range(first + len(steps) - 1, len(self.keys), len(steps))
            if _has_terms(order):
                self.with_terms += range(first, len(self.keys))
        self.numbers = {key: number for number, key in enumerate(self.keys)}
