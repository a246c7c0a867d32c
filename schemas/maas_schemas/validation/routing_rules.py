"""The rules that tie orders to a network: each name is known, and each journey that a lot could make has a time.

A set of machines is a number with a bit for each, so that the work does not grow with orders times machines.
"""

from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

from maas_schemas import limits
from maas_schemas.faults import child, quote, suggestion
from maas_schemas.messages.drafts import Faults
from maas_schemas.messages.eligibility import Offers
from maas_schemas.messages.request import Machine, Need, Network, Operation, Order, Request, Unreadable
from maas_schemas.messages.values import fold
from maas_schemas.time.standing import Leg, begun_jobs, finished_operations, legs_of_previous, lot_size_of
from maas_schemas.validation.deal_rules import required_by
from maas_schemas.validation.resource_rules import KnownSkills, Report
from maas_schemas.validation.totals import check_totals

_if_readable = suppress(Unreadable)
_SERVICES_LISTED = 12


class Progress(NamedTuple):
    """What a previous plan adds."""

    legs: Collection[Leg] = ()
    finished: Container[tuple[str, int]] = ()
    """The operations that it has left no job of."""
    machines: Collection[str] = ()
    """Those of the jobs that stand."""

    @classmethod
    def of(cls, request: Request) -> Self:
        orders = {order.id: order for order in request.orders} if request.previous else {}
        machines = {job.machine for job in begun_jobs(request).values() if lot_size_of(job, orders.get(job.order))}
        return cls(set(legs_of_previous(request)), finished_operations(request), machines)


def check_routing(request: Request, progress: Progress, faults: Faults) -> None:
    network, orders = request.inline_network, getattr(request, "orders", [])
    routing, required = _Routing(network, faults, progress.finished), None
    with _if_readable:
        required = required_by(orders) if any(order.optional for order in orders) else None
    offering = [[routing.offering(operation) for operation in getattr(order, "operations", [])] for order in orders]
    choices = sum(machines.bit_count() for route in offering for machines in route)
    if choices > limits.CHOICES:
        message = f"{choices:,} pairs of an operation and a machine are over the limit of {limits.CHOICES:,}"
        faults.add("limit_exceeded", "orders", message)
        return
    for index, order in enumerate(orders):
        with _if_readable:
            # An order that nobody can do is declined if it may be. A slip in its spelling is still worth a word.
            report = faults.add if required is None or order.id in required else faults.warn
            routing.check_order(order, offering[index], f"orders[{index}]", report)
    with _if_readable:
        routing.check_journeys(orders, progress.legs)
    with _if_readable:
        if request.options.cost_objective == "price":
            routing.check_rates(progress.machines)
    with _if_readable:
        check_totals(request, routing.offers, faults)


def missing_journeys(request: Request) -> list[tuple[Machine, Machine]]:
    """The pairs of machines that some lot could need and that the network has no entry for."""
    routing = _Routing(request.inline_network, Faults(), ())
    for order in request.orders:
        routing.follow(order, list(map(routing.offering, order.operations)))
    return list(routing.missing_journeys(request.orders, legs_of_previous(request)))


def _members(machines: int) -> Iterator[int]:
    while machines:
        yield (machines & -machines).bit_length() - 1
        machines &= machines - 1


def _union(sets: Iterable[int]) -> int:
    union = 0
    for machines in sets:
        union |= machines
    return union


class _Routing:
    def __init__(self, network: Network, faults: Faults, finished: Container[tuple[str, int]]) -> None:
        self.network, self.machines, self.faults, self.finished = network, network.machines, faults, finished
        self.offers = Offers(network)
        self.by_service = {service: sum(1 << index for index in rates) for service, rates in self.offers.rates.items()}
        self.places: dict[str, int] | None = None
        with _if_readable:
            places: dict[str, int] = {}
            for index, machine in enumerate(self.machines):
                for name in (machine.id, machine.provider):
                    places[name] = places.get(name, 0) | 1 << index
            self.places = places
        self.alike: dict[object, int] = defaultdict(int)
        """The machines that have the same limits on parts."""
        for index, machine in enumerate(self.machines):
            bounds = [getattr(machine, name, "") for name in ("materials", "max_dimensions_mm", "max_weight_kg")]
            self.alike[repr(bounds)] |= 1 << index
        self.skills: KnownSkills | None = None
        with _if_readable:
            self.skills = KnownSkills(network)
        self._serving: dict[str, int] = {}
        self.eligible: dict[str, list[int]] = {}
        self.onward: dict[int, int] = defaultdict(int)
        """From a set of machines, those that some lot could go on to."""

    def named(self, names: Iterable[str]) -> int:
        index = self.offers.index
        return sum(1 << index[name] for name in names if name in index)

    def offering(self, operation: Operation) -> int:
        with _if_readable:
            if operation.durations is not None:
                return self.named(operation.durations)
            return self.by_service.get(fold(operation.service or ""), 0)
        return 0

    @cached_property
    def _staffed(self) -> int:
        """The machines whose providers have the skills that they need themselves."""
        skills, machines = self.offers.skills, enumerate(self.machines)
        return sum(1 << index for index, m in machines if all(skills.able(m.provider, need) for need in m.needs))

    def _serving_need(self, need: Need) -> int:
        if need.skill not in self._serving:
            able = (index for index, m in enumerate(self.machines) if self.offers.skills.able(m.provider, need))
            self._serving[need.skill] = sum(1 << index for index in able)
        return self._serving[need.skill]

    def _allowed(self, terms: Order | Operation) -> int:
        """By `only` and `never`. All bits are set beyond the machines."""
        allowed = -1 if terms.only is None else self._covered(terms.only)
        return allowed & ~self._covered(terms.never) if terms.never else allowed

    def _narrowed(self, order: Order, offering: list[int]) -> list[int]:
        """Without the machines that a term or a missing skill rules out."""
        of_order, narrowed = self._allowed(order) & self._staffed, []
        for operation, machines in zip(order.operations, offering, strict=True):
            for need in operation.needs:
                machines &= self._serving_need(need)
            narrowed.append(machines & of_order & self._allowed(operation))
        return narrowed

    def _check_terms(self, terms: Order | Operation, path: str) -> None:
        for field in ("only", "never") if self.places is not None else ():
            for number, name in enumerate(getattr(terms, field, None) or ()):
                self._check_place(name, f"{path}.{field}[{number}]")

    def _check_place(self, name: str, path: str) -> None:
        if self.places is not None and name not in self.places:
            message = f"{quote(name)} is neither a machine nor a provider{suggestion(name, self.places)}"
            self.faults.add("unknown_machine", path, message)

    def check_order(self, order: Order, offering: list[int], path: str, report: Report) -> None:
        """`report` hears of what no machine or resource offers."""
        if (
            self.places is not None
            and not self.places.keys() >= (given := getattr(order, "transport", None) or {}).keys()
        ):
            for name in (name for name in given if name not in self.places):
                self._check_place(name, child(f"{path}.transport", name))
        self._check_terms(order, path)
        for step, operation in enumerate(order.operations):
            place = f"{path}.operations[{step}]"
            self._check_terms(operation, place)
            with _if_readable:
                self._check_names(operation, path, step)
                if (getattr(order, "id", None), step + 1) not in self.finished:
                    self._check_service(operation, f"{place}.service", report)
                    if self.skills and operation.needs:
                        self.skills.check(operation.needs, f"{place}.needs", report)
        self._check_weights_and_inbound(order, self.follow(order, offering), path)

    def follow(self, order: Order, offering: list[int]) -> list[int]:
        """Notes where the order's lots could go, and returns the machines that are eligible for each operation."""
        eligible = offering
        with _if_readable:
            eligible = self._narrowed(order, offering)
        if order.material or order.dimensions_mm or order.weight_kg:
            kinds = map(_union(eligible).__and__, self.alike.values())
            fit = sum(kind for kind in kinds if kind and not self.offers.unfit(order, kind.bit_length() - 1))
            eligible = [machines & fit for machines in eligible]
        for sources, targets in pairwise(eligible):
            self.onward[sources] |= targets
        with _if_readable:
            self.eligible[order.id] = eligible
        return eligible

    def _check_names(self, operation: Operation, order_path: str, step: int) -> None:
        for field in ("durations", "weights"):
            for name in getattr(operation, field, None) or ():
                if name not in self.offers.index:
                    message = f"there is no machine {quote(name)}{suggestion(name, self.offers.index)}"
                    self.faults.add("unknown_machine", child(f"{order_path}.operations[{step}].{field}", name), message)

    def _check_service(self, operation: Operation, path: str, report: Report) -> None:
        if operation.durations is None and operation.service and fold(operation.service) not in self.offers.spelling:
            services = sorted(self.offers.spelling.values())
            hint = suggestion(operation.service, services)
            if not hint and 0 < len(services) <= _SERVICES_LISTED:
                hint = f"; the network offers {', '.join(map(quote, services))}"
            message = f"no machine offers {quote(operation.service)}{hint}"
            report("unknown_service", path, message)

    def _check_weights_and_inbound(self, order: Order, eligible: list[int], path: str) -> None:
        needed = 0
        for step, (operation, machines) in enumerate(zip(order.operations, eligible, strict=True)):
            if operation.weights is not None:
                for index in _members(machines & ~self.named(operation.weights)):
                    message = f"{quote(self.machines[index].id)} is eligible and has no weight"
                    self.faults.add("missing_weight", f"{path}.operations[{step}].weights", message)
            if step == 0 or operation.weights is None or (order.deliver and step == len(eligible) - 1):
                needed |= machines
        if order.transport is None or self.places is None:
            return
        uncovered: dict[str, str] = {}
        for index in _members(needed & ~self._covered(order.transport)):
            uncovered.setdefault(self.machines[index].provider, self.machines[index].id)
        for provider, name in uncovered.items():
            message = f"no time from the customer to {quote(name)}; give one for it or its provider {quote(provider)}"
            self.faults.add("missing_route", f"{path}.transport", message)

    def check_rates(self, in_use: Iterable[str]) -> None:
        routes = self.eligible.items()
        eligible = (
            some for name, route in routes for step, some in enumerate(route, 1) if (name, step) not in self.finished
        )
        for index in _members(_union(eligible) | self.named(in_use)):
            if getattr(self.machines[index], "hourly_rate", "faulty") is None:
                message = f"{quote(self.machines[index].id)} could get work, so the objective `price` needs its rate"
                self.faults.add("missing_field", f"network.machines[{index}].hourly_rate", message)

    def _covered(self, names: Iterable[str]) -> int:
        return _union(filter(None, map((self.places or {}).get, names)))

    def check_journeys(self, orders: Sequence[Order], legs: Iterable[Leg]) -> None:
        """Names one missing pair of machines for each pair of providers, since one entry mends them all."""
        reported: set[frozenset[str]] = set()
        for here, there in self.missing_journeys(orders, legs):
            if (providers := frozenset((here.provider, there.provider))) not in reported:
                reported.add(providers)
                message = (
                    f"a part could go from {quote(here.id)} to {quote(there.id)}; give a time for them or "
                    f"from {quote(here.provider)} to {quote(there.provider)}, or null if there is no route"
                )
                self.faults.add("missing_route", "network.transport", message)

    def missing_journeys(self, orders: Sequence[Order], legs: Iterable[Leg]) -> Iterator[tuple[Machine, Machine]]:
        if self.network.transport is None or self.places is None:
            return
        reach = {name: self._covered(row) for name, row in self.network.transport.items()}
        for source, row in self.network.transport.items():
            for target in row:
                reach[target] = reach.get(target, 0) | self.places.get(source, 0)
        for index, (here, targets) in enumerate(zip(self.machines, self._targets(orders, legs), strict=True)):
            known = 1 << index | reach.get(here.id, 0) | reach.get(here.provider, 0)
            yield from ((here, self.machines[there]) for there in _members(targets & ~known))

    def _targets(self, orders: Sequence[Order], legs: Iterable[Leg]) -> list[int]:
        """For each machine, those that some lot could go on to."""
        feeds: dict[str, int] = defaultdict(int)
        for order in orders:
            with _if_readable:
                for component in order.after if order.id in self.eligible else ():
                    feeds[component] |= self.eligible[order.id][0]
        for component in feeds.keys() & self.eligible.keys():
            self.onward[self.eligible[component][-1]] |= feeds[component]
        for machine, name, step, planned in legs:
            route = self.eligible.get(name, [])
            onward = route[step] if step < len(route) else feeds[name]
            self.onward[self.named([machine])] |= self.named([planned]) if planned else onward
        targets = [0] * len(self.machines)
        for sources, onward in self.onward.items():
            for source in _members(sources):
                targets[source] |= onward
        return targets
