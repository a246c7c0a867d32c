"""A result cut down to what one provider or one customer may see.

The cut result is built up from named fields, so a field that is added to the message stays out until it is listed.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

from maas_schemas.faults import Fault, invalid, quote, suggestion
from maas_schemas.result import (
    Alternative,
    BookedSpan,
    MachineSummary,
    Metrics,
    NetworkSummary,
    OrderSummary,
    Result,
    Variant,
)

_ORDER_PATH = re.compile(r"orders\[(\d+)\]")
_ABOUT_ONE_ORDER = frozenset(
    {"no_eligible_machine", "no_window", "no_route", "deadline_unreachable", "order_too_large"}
)
"""The reasons that are worked out from one order alone. Any other may tell of other orders."""


def narrow(
    result: Result, *, provider: str | None = None, customer: str | None = None, alternative: str | None = None
) -> Result:
    """Keep one schedule, one provider's jobs, one customer's jobs, or any mix. Raises InvalidInput."""
    if alternative is not None:
        result = _only(result, alternative)
    if provider is None and customer is None:
        return result
    # A request that was never read has no names to check against.
    if result.network is not None or result.alternatives:
        machines = result.network.machines if result.network else []
        _require_known("provider", provider, {machine.provider for machine in machines})
        _require_known("customer", customer, {order.customer for order in result.orders if order.customer})
    return _Party(provider, customer).view(result)


def _only(result: Result, id: str) -> Result:
    try:
        schedule = result.schedule(id)
    except LookupError as error:
        raise invalid("unknown_alternative", "", str(error)) from None
    kept = {
        "alternatives": [other for other in result.alternatives if other is schedule],
        "variants": [other for other in result.variants if other is schedule],
        "recommended": id if id == result.recommended else None,
    }
    return result.model_copy(update=kept)


def _require_known(role: str, name: str | None, known: Collection[str]) -> None:
    if name is not None and name not in known:
        names = sorted(known)
        hint = suggestion(name, names) or f"; it has {', '.join(map(quote, names[:20])) or 'none'}"
        raise invalid(f"unknown_{role}", "", f"the result has no {role} {quote(name)}{hint}")


@dataclass(frozen=True)
class _Party:
    provider: str | None
    customer: str | None

    def view(self, result: Result) -> Result:
        ordered = {order.id for order in result.orders if self.customer in (None, order.customer)}
        network = result.network or NetworkSummary()
        owned = {machine.id for machine in network.machines if self.provider in (None, machine.provider)}
        schedules = [self._schedule(schedule, ordered, owned) for schedule in result.schedules]
        jobs = [job for schedule in schedules for job in schedule.jobs]
        orders = ordered if self.provider is None else {job.order for job in jobs}
        machines = owned if self.customer is None else {job.machine for job in jobs}
        return Result(
            id=result.id,
            status=result.status,
            recommended=result.recommended,
            alternatives=[schedule for schedule in schedules if not isinstance(schedule, Variant)],
            variants=[schedule for schedule in schedules if isinstance(schedule, Variant)],
            errors=self._reasons(result),
            start=result.start,
            timezone=result.timezone,
            network=NetworkSummary(
                name=network.name,
                machines=[self._machine(machine) for machine in network.machines if machine.id in machines],
                transport=_legs_in_use(network, schedules),
            ),
            orders=[_order(order, machines) for order in result.orders if order.id in orders],
        )

    def _schedule(self, schedule: Alternative, ordered: set[str], owned: set[str]) -> Alternative:
        """A machine's load counts every customer's jobs, and an order's completion every provider's."""
        given, metrics = schedule.metrics, Metrics()
        if self.customer is None:
            metrics.providers = {name: load for name, load in given.providers.items() if name == self.provider}
            metrics.machines = {name: load for name, load in given.machines.items() if name in owned}
        if self.provider is None:
            metrics.orders = {name: delivery for name, delivery in given.orders.items() if name in ordered}
        jobs = [job for job in schedule.jobs if job.order in ordered and job.machine in owned]
        cut = Alternative(
            id=schedule.id, makespan=schedule.makespan, locality=schedule.locality, metrics=metrics, jobs=jobs
        )
        if isinstance(schedule, Variant):
            return Variant(**dict(cut), based_on=schedule.based_on, improves=schedule.improves)
        return cut

    def _machine(self, machine: MachineSummary) -> MachineSummary:
        """A customer gets no calendar, since its holes are other customers' work."""
        if self.customer is not None:
            return MachineSummary(id=machine.id, provider=machine.provider, windows=[])
        booked = [BookedSpan(start=span.start, end=span.end) for span in machine.booked]
        return MachineSummary(id=machine.id, provider=machine.provider, windows=machine.windows, booked=booked)

    def _reasons(self, result: Result) -> list[Fault]:
        own = {
            str(index): order.id
            for index, order in enumerate(result.orders)
            if self.provider is None and order.customer == self.customer
        }
        others = [quote(order.id) for index, order in enumerate(result.orders) if str(index) not in own]
        blamed = [own.get(place[1]) if (place := _ORDER_PATH.match(f.path)) else None for f in result.errors]
        withheld = None in blamed
        reasons = []
        for fault, order in zip(result.errors, blamed, strict=True):
            if order is None:
                continue
            among_own = fault.code == "conflict" and not withheld and not any(id in fault.message for id in others)
            if among_own or fault.code in _ABOUT_ONE_ORDER:
                reasons.append(Fault(code=fault.code, path="", message=fault.message))
            else:
                message = f"order {quote(order)} cannot be met together with the other work in this request"
                reasons.append(Fault(code="conflict", path="", message=message))
        if withheld:
            message = "reasons that may concern other parties are left out; the platform's report has them"
            reasons.append(Fault(code="withheld", path="", message=message))
        return list(dict.fromkeys(reasons))


def _order(order: OrderSummary, machines: set[str]) -> OrderSummary:
    transport = {machine: minutes for machine, minutes in order.transport.items() if machine in machines}
    return order.model_copy(update={"transport": transport})


def _legs_in_use(network: NetworkSummary, schedules: list[Alternative]) -> dict[str, dict[str, int]]:
    legs: dict[str, dict[str, int]] = {}
    for schedule in schedules:
        places = {(job.order, job.part, job.operation): job.machine for job in schedule.jobs}
        for (order, part, operation), source in places.items():
            target = places.get((order, part, operation + 1))
            if target is not None and target in network.transport.get(source, {}):
                legs.setdefault(source, {})[target] = network.transport[source][target]
    return legs
