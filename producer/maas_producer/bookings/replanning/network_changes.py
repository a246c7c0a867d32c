"""Fits the orders of a plan to a network that has changed since they were written.

Their figures were complete once. What a change has left without a figure is not used, so that it blocks no replan.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal

from maas_schemas.faults import Fault, abridged, quote
from maas_schemas.messages.eligibility import Offers, inbound, lots, scaled_minutes
from maas_schemas.messages.request import Machine, Network, Operation, Order, Request
from maas_schemas.messages.result import NetworkSummary
from maas_schemas.messages.values import fold
from maas_schemas.time.standing import finished_operations, legs_of_previous
from maas_schemas.validation.routing_rules import missing_journeys

_MACHINES_NAMED = 5


def with_former_providers(order: Order, seen: NetworkSummary | None, network: Network) -> Order:
    """A machine that has changed hands, or whose provider has a new name, is as far from the customer as it was."""
    if order.transport is None or seen is None:
        return order
    unknown = {machine.id for machine in network.machines if inbound(order, machine) is None}
    known = (machine for machine in seen.machines if machine.id in unknown and machine.provider in order.transport)
    kept = {machine.id: order.transport[machine.provider] for machine in known}
    return order.model_copy(update={"transport": order.transport | kept}) if kept else order


def fitted(request: Request, booked: Collection[str]) -> tuple[Request, list[Fault]]:
    """`booked` are the ids of the orders to fit. Those that the sender has just given answer for themselves."""
    fitting = _Fitting(request)
    request = request.model_copy(update={"orders": [fitting.order(o) if o.id in booked else o for o in request.orders]})
    network, warnings, cut_off = request.inline_network, fitting.warnings, list(_cut_off(request))
    if missing := missing_journeys(request):
        legs = {source: dict(row) for source, row in (network.transport or {}).items()}
        for source, target in missing:
            legs.setdefault(source.id, {})[target.id] = None
        request = request.model_copy(update={"network": network.model_copy(update={"transport": legs})})
    for providers in dict.fromkeys(tuple(sorted((one.provider, other.provider))) for one, other in missing + cut_off):
        message = (
            f"the network has no time for a journey between {' and '.join(map(quote, providers))}, so no lot makes "
            "it; add one to its `transport`"
        )
        warnings.append(Fault(code="journey_left_out", path="network.transport", message=message))
    return request, abridged(warnings)


def _cut_off(request: Request) -> Iterator[tuple[Machine, Machine]]:
    """From a removed machine where a lot lies, the journeys onward that are closed only for want of an entry."""
    network, orders = request.inline_network, {order.id: order for order in request.orders}
    legs, removed = network.transport or {}, {m.id: m for m in network.machines if m.windows == []}
    offers = Offers(network)
    for name, order, step, planned in dict.fromkeys(legs_of_previous(request) if removed else ()):
        if planned or not (source := removed.get(name)):
            continue
        onward = orders[order].operations[step : step + 1] or [
            o.operations[0] for o in request.orders if order in o.after
        ]
        for target in (network.machines[index] for operation in onward for index in offers.machines_for(operation)):
            stated = target.provider in legs.get(source.provider, {}) or source.provider in legs.get(
                target.provider, {}
            )
            if target.id not in removed and legs.get(name, {}).get(target.id, 0) is None and not stated:
                yield source, target


class _Fitting:
    def __init__(self, request: Request) -> None:
        self._machines, self._offers = request.inline_network.machines, Offers(request.inline_network)
        self._places = {name for machine in self._machines for name in (machine.id, machine.provider)}
        self._priced = request.options.cost_objective == "price"
        self._finished = finished_operations(request)
        self._previous = {(job.order, job.operation): job for job in request.previous or ()}
        self.warnings: list[Fault] = []

    def order(self, order: Order) -> Order:
        operations, left_out = [], dict[str, None]()
        for step, given in enumerate(order.operations, 1):
            tables = {name: _among(getattr(given, name), self._offers.index) for name in ("durations", "weights")}
            operation = given.model_copy(update=tables | self._terms(given))
            offering = self._offers.machines_for(operation)
            unknown = {index for index in offering if self._lacks_figure(order, operation, step, index)}
            usable = (index for index in offering if unknown and index not in unknown)
            durations = {self._machines[index].id: self._each(order, operation, index) for index in usable}
            if (order.id, step) not in self._finished:
                left_out |= {self._machines[index].id: None for index in sorted(unknown)}
            elif unknown and not durations:  # No machine is chosen for it again, but it must name one.
                job = self._previous[order.id, step]
                durations = {job.machine: (job.end - job.start).total_seconds() / 60 / job.parts}
            only_these = {"durations": durations, "minutes": None} if durations else {}
            operations.append(operation.model_copy(update=only_these))
        if left_out:
            names = ", ".join(map(quote, list(left_out)[:_MACHINES_NAMED])) + ", …" * (len(left_out) > _MACHINES_NAMED)
            message = (
                f"order {quote(order.id)} is planned without {names}, for which it has no figure; to change that, "
                "give the order again with one in its `transport` or `weights`"
                + ", or the machine an `hourly_rate`"
                * self._priced
            )
            self.warnings.append(Fault(code="machine_left_out", path="orders", message=message))
        update = {"operations": operations, "transport": _among(order.transport, self._places)}
        return order.model_copy(update=update | self._terms(order))

    def _terms(self, terms: Order | Operation) -> dict[str, object]:
        """Without the machines and providers that have left."""
        only = terms.only and [name for name in terms.only if name in self._places]
        return {"only": only, "never": [name for name in terms.never if name in self._places]}

    def _lacks_figure(self, order: Order, operation: Operation, step: int, index: int) -> bool:
        machine, weights = self._machines[index], operation.weights
        travels = step == 1 or weights is None or (order.deliver and step == len(order.operations))
        no_trip, no_rate = travels and inbound(order, machine) is None, self._priced and machine.hourly_rate is None
        no_weight = weights is not None and machine.id not in weights
        return (no_trip or no_rate or no_weight) and not self._offers.why_not(order, operation, index)

    def _each(self, order: Order, operation: Operation, index: int) -> float:
        """The entry of `durations` that gives the order's lots the minutes that they have on the machine."""
        if operation.durations is not None:
            return operation.durations[self._machines[index].id]
        minutes, rate = operation.minutes or 0, self._offers.rates[fold(operation.service or "")][index]
        near, sizes = float(Decimal(str(minutes)) * Decimal(str(rate))), {size for _, size in lots(order)}
        # A product with more digits than a float has may have been rounded across a whole minute.
        floats = near, math.nextafter(near, math.inf), math.nextafter(near, 0)
        exact = (f for f in floats if all(scaled_minutes(f, 1, n) == scaled_minutes(minutes, rate, n) for n in sizes))
        return next(exact, floats[1])


def _among(table: Mapping[str, object] | None, names: Collection[str]) -> Mapping[str, object] | None:
    return table and {name: value for name, value in table.items() if name in names}
