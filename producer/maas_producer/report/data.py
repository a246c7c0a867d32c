"""What the page's scripts read: times as minutes from the start, and jobs as rows of small numbers."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from maas_producer.views import best_for
from maas_schemas.faults import invalid, quote
from maas_schemas.result import Alternative, NetworkSummary, Result, Variant
from maas_schemas.stamps import instant

Json = dict[str, Any]


def page_data(result: Result, *, totals: bool, calendars: bool) -> Json:
    """Without `totals`, figures of the whole plan are left out: they would tell one party about the others."""
    start, network = result.start, result.network
    if start is None or network is None:
        raise invalid("missing_field", "network" if start else "start", "a report needs this part of the result")
    origin, offset = instant(start, None), start.utcoffset()
    services = _services(result, network)

    @cache
    def minute(stamp: datetime | None) -> int | None:
        return None if stamp is None else (instant(stamp, None) - origin) // timedelta(minutes=1)

    return {
        "clock": {
            "origin": origin.timestamp() * 1000,
            "zone": result.timezone,
            "offset": None if offset is None else offset.total_seconds() / 60,
        },
        "totals": totals,
        "calendars": calendars,
        "recommended": result.recommended,
        "bounds": [[corner.makespan, corner.locality] for corner in result.bounds],
        "machines": [
            {
                "id": machine.id,
                "provider": machine.provider,
                "windows": [[minute(span.start), minute(span.end)] for span in machine.windows],
                "booked": [[minute(span.start), minute(span.end), span.run] for span in machine.booked],
                "transport": [*network.transport.get(machine.id, {}).items()],
            }
            for machine in network.machines
        ],
        "orders": [
            {
                "id": order.id,
                "customer": order.customer,
                "parts": order.parts,
                "services": services[order.id],
                "release": minute(order.release),
                "due": minute(order.due),
                "deadline": minute(order.deadline),
                "transport": [*order.transport.items()],
            }
            for order in result.orders
        ],
        "schedules": [
            _schedule(result, network, schedule, minute) | (_totals(result, schedule) if totals else {})
            for schedule in result.schedules
        ],
    }


def _services(result: Result, network: NetworkSummary) -> dict[str, dict[int, str | None]]:
    """For each order, the service of each operation that has a job here."""
    services: dict[str, dict[int, str | None]] = {order.id: {} for order in result.orders}
    machines = {machine.id for machine in network.machines}
    for schedule in result.schedules:
        for job in schedule.jobs:
            if job.order not in services:
                raise invalid("unknown_order", "orders", f"{quote(job.order)} has jobs but is not listed")
            if job.machine not in machines:
                raise invalid("unknown_machine", "network.machines", f"{quote(job.machine)} has jobs but is not listed")
            services[job.order][job.operation] = job.service
    return services


def _schedule(
    result: Result, network: NetworkSummary, schedule: Alternative, minute: Callable[[datetime], int | None]
) -> Json:
    # Names are values here, never keys: a JavaScript object gives `__proto__` a meaning of its own.
    orders = {order.id: index for index, order in enumerate(result.orders)}
    machines = {machine.id: index for index, machine in enumerate(network.machines)}
    metrics = schedule.metrics
    return {
        "id": schedule.id,
        "basedOn": schedule.based_on if isinstance(schedule, Variant) else None,
        "jobs": [
            [orders[job.order], job.part, job.operation, machines[job.machine], minute(job.start), minute(job.end)]
            for job in schedule.jobs
        ],
        "providers": [[name, load.model_dump()] for name, load in metrics.providers.items()],
        "machines": [[name, load.model_dump()] for name, load in metrics.machines.items()],
        "orders": [
            [name, delivery.model_dump() | {"completion": minute(delivery.completion)}]
            for name, delivery in metrics.orders.items()
        ],
    }


def _totals(result: Result, schedule: Alternative) -> Json:
    return schedule.metrics.model_dump(exclude={"providers", "machines", "orders"}) | {
        "makespan": schedule.makespan,
        "locality": schedule.locality,
        "proven": schedule.proven,
        "bestFor": best_for(result, schedule),
        "bottleneck": schedule.bottleneck and schedule.bottleneck.message,
    }
