"""A result cut down to what one provider or one customer may see.

The cut result is built up from named fields, so a field that is added to the message stays out until it is listed.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TypeVar

from maas_producer.bookings.booked import chosen
from maas_producer.views.discretion import Screen, own_declined, own_reasons
from maas_producer.views.job_times import Calendars, minutes_between
from maas_schemas.faults import invalid, quote, suggestion
from maas_schemas.messages.result import (
    Alternative,
    BookedSpan,
    Changes,
    MachineSummary,
    Metrics,
    MovedJob,
    NetworkSummary,
    OrderSummary,
    ResourceSummary,
    Result,
    ScheduledJob,
    Span,
    UnitSpan,
    Variant,
)

Value = TypeVar("Value")


def narrow(
    result: Result, *, provider: str | None = None, customer: str | None = None, alternative: str | None = None
) -> Result:
    """Keep one schedule, one provider's jobs, one customer's jobs, or any mix. Raises InvalidInput."""
    if alternative is not None:
        result = _only(result, alternative)
    if any(schedule.jobs_key and not schedule.jobs for schedule in result.schedules):
        message = f"the result of run {quote(result.id)} is a summary; fetch its jobs with the client first"
        raise invalid("missing_field", "jobs", message)
    if provider is None and customer is None:
        return result
    # A request that was never read has no names to check against.
    if result.network is not None or result.alternatives:
        machines = result.network.machines if result.network else []
        require_known("provider", provider, {machine.provider for machine in machines})
        customers = [*(order.customer for order in result.orders), *(order.customer for order in result.declined)]
        require_known("customer", customer, set(filter(None, customers)))
    return _Party(provider, customer).view(result)


def _only(result: Result, name: str) -> Result:
    schedule = chosen(result, name)
    kept = {
        "alternatives": [other for other in result.alternatives if other is schedule],
        "variants": [other for other in result.variants if other is schedule],
        "recommended": schedule.id if schedule.id == result.recommended else None,
    }
    return result.model_copy(update=kept)


def require_known(role: str, name: str | None, known: Collection[str], holder: str = "the result") -> None:
    """Raises InvalidInput for a name that is given and not known."""
    if name is not None and name not in known:
        names = sorted(known)
        hint = suggestion(name, names) or f"; it has {', '.join(map(quote, names[:20])) or 'none'}"
        raise invalid(f"unknown_{role}", "", f"{holder} has no {role} {quote(name)}{hint}")


@dataclass(frozen=True)
class _Party:
    provider: str | None
    customer: str | None

    def view(self, result: Result) -> Result:
        ordered = {order.id for order in result.orders if self.customer in (None, order.customer)}
        network = result.network or NetworkSummary()
        owned = {machine.id for machine in network.machines if self.provider in (None, machine.provider)}
        schedules = [self._schedule(schedule, ordered, owned, result.start) for schedule in result.schedules]
        jobs = [job for schedule in schedules for job in schedule.jobs]
        orders = ordered if self.provider is None else {job.order for job in jobs}
        machines = owned if self.customer is None else {job.machine for job in jobs}
        for whole, cut in zip(result.schedules, schedules, strict=True):
            cut.changes = whole.changes and self._changes(whole.changes, ordered, orders, owned)
        declined = [one for one in result.declined if self.provider is None and one.customer == self.customer]
        screen = Screen(result, orders | {one.order for one in declined}, hides_people=self.customer is not None)
        summaries = self._orders(result, orders, machines, jobs, screen)
        return Result(
            id=result.id,
            status=result.status,
            recommended=result.recommended and self._best(result, schedules),
            alternatives=[schedule for schedule in schedules if not isinstance(schedule, Variant)],
            variants=[schedule for schedule in schedules if isinstance(schedule, Variant)],
            errors=own_reasons(result, ordered if self.provider is None else set(), screen),
            start=result.start,
            now=result.now,
            timezone=result.timezone,
            network=NetworkSummary(
                name=network.name,
                machines=self._machines(result, [each for each in network.machines if each.id in machines], jobs),
                transport=_legs_in_use(network, schedules, summaries),
                currency=network.currency,
                resources=self._resources(network),
            ),
            orders=summaries,
            declined=[own_declined(one, screen) for one in declined],
        )

    def _best(self, result: Result, schedules: list[Alternative]) -> str | None:
        """For a customer: the least late, then the cheapest, then the earliest. For a provider: the platform's."""
        if self.provider is not None or result.start is None:
            return result.recommended
        start, priorities = result.start, {order.id: order.priority for order in result.orders}

        def rank(schedule: Alternative) -> tuple[float, ...]:
            own = [(priorities.get(id, 1), delivery) for id, delivery in schedule.metrics.orders.items()]
            return (
                sum(priority * (delivery.tardiness or 0) for priority, delivery in own),
                math.inf if schedule.price is None else schedule.price,
                sum(priority * minutes_between(start, delivery.completion) for priority, delivery in own),
                schedule.locality,
                len(schedule.changes.moved) if schedule.changes else 0,
                schedule.id != result.recommended,
            )

        return min(schedules, key=rank).id

    def _resources(self, network: NetworkSummary) -> list[ResourceSummary]:
        return [
            ResourceSummary(
                id=resource.id,
                provider=resource.provider,
                kind=resource.kind,
                free=resource.free,
                booked=[UnitSpan(start=span.start, end=span.end, count=span.count) for span in resource.booked],
            )
            for resource in network.resources
            if self.customer is None and resource.provider == self.provider
        ]

    def _schedule(
        self, schedule: Alternative, ordered: set[str], owned: set[str], start: datetime | None
    ) -> Alternative:
        """A machine's load counts every customer's jobs, and an order's completion every provider's.

        The totals are the party's own, since the others' would follow from those of the whole schedule.
        """
        given, metrics = schedule.metrics, Metrics()
        jobs = [job for job in schedule.jobs if job.order in ordered and job.machine in owned]
        if self.customer is None:
            metrics.providers = {name: load for name, load in given.providers.items() if name == self.provider}
            metrics.machines = {name: load for name, load in given.machines.items() if name in owned}
            used = {name for job in jobs for name in job.resources or ()}
            metrics.resources = {name: load for name, load in given.resources.items() if name in used}
        else:
            jobs = [replace(job, resources=None) if job.resources else job for job in jobs]
        if self.provider is None:
            metrics.orders = {name: delivery for name, delivery in given.orders.items() if name in ordered}
        ends = [delivery.completion for delivery in metrics.orders.values()] or [job.end for job in jobs]
        own_locality = sum(delivery.locality or 0 for delivery in metrics.orders.values())
        cut = Alternative(
            id=schedule.id,
            makespan=max((minutes_between(start, end) for end in ends if start), default=0),
            locality=schedule.locality if len(jobs) == len(schedule.jobs) else own_locality,
            price=None if schedule.price is None else sum(job.price or 0 for job in jobs),
            metrics=metrics,
            jobs=jobs,
        )
        if isinstance(schedule, Variant):
            return Variant(**dict(cut), based_on=schedule.based_on, improves=schedule.improves)
        return cut

    def _changes(self, changes: Changes, ordered: set[str], shown: set[str], owned: set[str]) -> Changes:
        moves = [move for move in changes.moved if move.order in ordered]
        new_orders = [order for order in changes.new_orders if order in shown]
        if self.provider is None:
            later = [order for order in changes.later_orders if order.order in shown]
            own = [order for order in changes.orders if order.order in shown]
            return Changes(moved=moves, later_orders=later, new_orders=new_orders, orders=own)
        moves = [move for move in moves if move.machine in owned or move.previous_machine in owned]
        return Changes(moved=[_providers_side(move, shown, owned) for move in moves], new_orders=new_orders)

    def _machines(
        self, result: Result, machines: list[MachineSummary], jobs: list[ScheduledJob]
    ) -> list[MachineSummary]:
        """A customer gets no calendar, since its holes are other customers' work, but for its own jobs' waits."""
        if self.customer is None:
            return [
                MachineSummary(
                    id=machine.id,
                    provider=machine.provider,
                    when_closed=machine.when_closed,
                    windows=machine.windows,
                    booked=[BookedSpan(start=span.start, end=span.end) for span in machine.booked],
                    down=machine.down,
                    setup=machine.setup,
                    needs=machine.needs,
                )
                for machine in machines
            ]
        calendars, stops = Calendars(result), defaultdict(list)
        crossed = {each.id for each in machines if each.when_closed != "stop"}
        windows = _open_during([job for job in jobs if job.machine in crossed or job.resumed], calendars)
        for machine, start, end in sorted(
            {(j.machine, *wait) for j in jobs if j.resumed for wait in calendars.waits(j)}
        ):
            stops[machine].append(Span(start=start, end=end))
        return [
            MachineSummary(
                id=each.id,
                provider=each.provider,
                when_closed=each.when_closed,
                windows=windows[each.id],
                down=stops[each.id],
            )
            for each in machines
        ]

    def _orders(
        self, result: Result, shown: set[str], machines: set[str], jobs: list[ScheduledJob], screen: Screen
    ) -> list[OrderSummary]:
        worked = {(job.order, job.operation) for job in jobs}

        def of_operations(order: OrderSummary, values: Iterable[Value], blank: Value) -> list[Value]:
            kept = [
                value if self.provider is None or (order.id, operation) in worked else blank
                for operation, value in enumerate(values, 1)
            ]
            return kept if any(value != blank for value in kept) else []

        return [
            OrderSummary(
                id=order.id,
                customer=order.customer,
                parts=order.parts,
                lot_size=order.lot_size,
                release=order.release,
                due=order.due,
                deadline=order.deadline,
                transport={machine: minutes for machine, minutes in order.transport.items() if machine in machines},
                after=[component for component in order.after if component in shown],
                deliver=order.deliver,
                waits=of_operations(order, order.waits, 0),
                setups=of_operations(order, order.setups, None) if self.customer is None else [],
                needs=of_operations(order, order.needs, []) if self.customer is None else [],
                families=of_operations(
                    order, (None if screen.tells(name or "") else name for name in order.families), None
                ),
            )
            for order in result.orders
            if order.id in shown
        ]


def _providers_side(move: MovedJob, shown: set[str], owned: set[str]) -> MovedJob:
    """Another provider's machine is left empty, and so is an order that the provider no longer works on."""
    if move.previous_machine not in owned:
        return move.model_copy(update={"previous_machine": "", "previous_start": move.start, "previous_end": None})
    if move.machine not in owned:
        nameless = {} if move.order in shown else {"order": "", "part": 0, "operation": 0}
        return move.model_copy(update={"machine": "", "start": move.previous_start, **nameless})
    return move


def _open_during(jobs: list[ScheduledJob], calendars: Calendars) -> dict[str, list[Span]]:
    """The open time of the machines within the jobs, where no other job can lie."""
    windows: dict[str, list[Span]] = defaultdict(list)
    spans = {(job.machine, job.setup_start or job.start, job.end) for job in jobs}
    for machine, start, end in sorted(spans):
        edges = [start, *(edge for stretch in calendars.closed(machine, start, end) for edge in stretch), end]
        for opens, closes in zip(edges[::2], edges[1::2], strict=True):
            last = windows[machine][-1] if windows[machine] else None
            if last is not None and last.end is not None and opens <= last.end:
                last.end = max(last.end, closes)
            elif opens < closes:
                windows[machine].append(Span(start=opens, end=closes))
    return windows


def _legs_in_use(
    network: NetworkSummary, schedules: list[Alternative], orders: list[OrderSummary]
) -> dict[str, dict[str, int]]:
    used: set[tuple[str, str]] = set()
    for schedule in schedules:
        places = {(job.order, job.part, job.operation): job.machine for job in schedule.jobs}
        firsts: dict[str, set[str]] = defaultdict(set)
        lasts: dict[str, set[str]] = defaultdict(set)
        for (order, part, operation), machine in places.items():
            if operation == 1:
                firsts[order].add(machine)
            if (target := places.get((order, part, operation + 1))) is None:
                lasts[order].add(machine)
            else:
                used.add((machine, target))
        for assembly in orders:
            sources = {machine for component in assembly.after for machine in lasts[component]}
            used.update((source, target) for source in sources for target in firsts[assembly.id])
    legs: dict[str, dict[str, int]] = {}
    for source, target in sorted(used):
        if target in network.transport.get(source, {}):
            legs.setdefault(source, {})[target] = network.transport[source][target]
    return legs
