"""What the page's scripts read: times as minutes from the start, and jobs as rows of small numbers.

Names are values here, never keys: a JavaScript object gives `__proto__` a meaning of its own.
"""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from maas_producer.views import schedule_files
from maas_producer.views.job_times import Calendars
from maas_producer.views.summary import best_for
from maas_schemas.faults import invalid, quote
from maas_schemas.messages.result import (
    Alternative,
    Changes,
    Corner,
    NetworkSummary,
    Result,
    ScheduledJob,
    Span,
    Variant,
)
from maas_schemas.stamps import instant
from maas_schemas.time.resource_use import resource_uses

Json = dict[str, Any]

_MINUTE = timedelta(minutes=1)


def page_data(result: Result, reader: str, *, totals: bool, calendars: bool, booked: bool) -> Json:
    """Without `totals`, figures of the whole plan are left out: they would tell one party about the others."""
    start, network = result.start, result.network
    if start is None or network is None:
        raise invalid("missing_field", "network" if start else "start", "a report needs this part of the result")
    services = _services(result, network)
    writer, offset = _Writer(result, start, network), start.utcoffset()
    minute = writer.minute
    return {
        "run": result.id,
        "clock": {
            "origin": instant(start, None).timestamp() * 1000,
            "zone": result.timezone,
            "offset": None if offset is None else offset.total_seconds() / 60,
        },
        "now": minute(result.now),
        "reader": reader,
        "totals": totals,
        "calendars": calendars,
        "booked": booked,
        "recommended": result.recommended,
        "timeObjective": result.time_objective,
        "costObjective": result.cost_objective,
        "currency": network.currency,
        "bounds": [_objectives(result, corner) for corner in result.bounds],
        "csv": {
            "columns": schedule_files.COLUMNS,
            "optional": schedule_files.OPTIONAL_COLUMNS,
            "elsewhere": schedule_files.ELSEWHERE,
            "idle": schedule_files.IDLE_NEED,
        },
        "machines": [
            {
                "id": machine.id,
                "provider": machine.provider,
                "whenClosed": machine.when_closed,
                "windows": writer.spans(machine.windows),
                "down": writer.spans(machine.down),
                "booked": [[minute(span.start), minute(span.end), span.run] for span in machine.booked],
                "transport": [*network.transport.get(machine.id, {}).items()],
            }
            for machine in network.machines
        ],
        "resources": [
            {
                "id": resource.id,
                "provider": resource.provider,
                "kind": resource.kind,
                "free": [[minute(span.start), minute(span.end), span.count] for span in resource.free],
                "booked": [[minute(span.start), minute(span.end), span.count] for span in resource.booked],
            }
            for resource in network.resources
        ],
        "orders": [
            {
                "id": order.id,
                "customer": order.customer,
                "parts": order.parts,
                "lotSize": order.lot_size,
                "priority": order.priority,
                "services": services[order.id],
                "waits": order.waits,
                "families": order.families,
                "after": order.after,
                "deliver": order.deliver,
                "release": minute(order.release),
                "due": minute(order.due),
                "deadline": minute(order.deadline),
                "transport": [*order.transport.items()],
            }
            for order in result.orders
        ],
        "schedules": [
            writer.schedule(schedule)
            | ({"locality": schedule.locality} if totals or reader == "customer" else {})
            | (_totals(result, schedule) if totals else {})
            for schedule in result.schedules
        ],
        "resourceLists": [*writer.resource_lists],
    }


def _objectives(result: Result, point: Alternative | Corner) -> tuple[int, int]:
    """Results of 0.2 and earlier state them only under their own names."""
    time = point.time if point.time is not None else getattr(point, result.time_objective)
    return time, point.locality if point.cost is None else point.cost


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


class _Writer:
    def __init__(self, result: Result, start: datetime, network: NetworkSummary) -> None:
        self._orders = {order.id: index for index, order in enumerate(result.orders)}
        self._machines = {machine.id: index for index, machine in enumerate(network.machines)}
        self._origin, self._calendars = instant(start, None), Calendars(result)
        self._network, self._summaries = network, result.orders
        self._resources = {resource.id: index for index, resource in enumerate(network.resources)}
        self.resource_lists: dict[tuple[str | None, ...], int] = {}
        """Jobs give their `resources` by their number here."""

    def _since_start(self, stamp: datetime) -> int:
        return ((stamp if stamp.tzinfo else instant(stamp, None)) - self._origin) // _MINUTE

    def minute(self, stamp: datetime | None) -> int | None:
        return None if stamp is None else self._since_start(stamp)

    def spans(self, spans: Iterable[Span]) -> list[list[int | None]]:
        return [[self.minute(span.start), self.minute(span.end)] for span in sorted(spans, key=lambda span: span.start)]

    def schedule(self, schedule: Alternative) -> Json:
        metrics = schedule.metrics
        deliveries = map(metrics.orders.get, self._orders)
        return {
            "id": schedule.id,
            "basedOn": schedule.based_on if isinstance(schedule, Variant) else None,
            "improves": schedule.improves if isinstance(schedule, Variant) else None,
            "jobs": [self._job(job) for job in schedule.jobs],
            "completions": [delivery and self.minute(delivery.completion) for delivery in deliveries],
            "price": schedule.price,
            "prices": [] if schedule.price is None else [job.price for job in schedule.jobs],
            "providers": [[name, load.minutes, load.share, load.revenue] for name, load in metrics.providers.items()],
            "machines": [
                [name, load.minutes, load.setup_minutes, load.enclosed_idle, load.utilisation]
                for name, load in metrics.machines.items()
            ],
            "changes": schedule.changes and self._changes(schedule.changes),
            "resources": [
                [name, load.minutes, load.peak, load.utilisation] for name, load in metrics.resources.items()
            ],
            "served": [self._resource_list(job) for job in schedule.jobs] if self._resources else [],
            "uses": self._uses(schedule),
        }

    def _resource_list(self, job: ScheduledJob) -> int:
        return self.resource_lists.setdefault(tuple(job.resources or ()), len(self.resource_lists))

    def _uses(self, schedule: Alternative) -> list[tuple[int, ...]]:
        """Each is a resource, a job, the start and end from that job's start, and a count."""
        uses = resource_uses(self._network, self._summaries, schedule.jobs)
        rows = {
            id(job): (index, self._since_start(job.start)) for index, job in enumerate(schedule.jobs if uses else ())
        }
        return [
            (self._resources[use.resource], row, *(self._since_start(edge) - start for edge in use[1:3]), use.count)
            for use in uses
            for row, start in [rows[id(use.job)]]
        ]

    def _job(self, job: ScheduledJob) -> tuple[int, ...]:
        """The last ones are left out where they say nothing. Only a resumed job has its `JobTimes`, and its waits."""
        start = self._since_start(job.start)
        row = [self._orders[job.order], job.part, job.operation, self._machines[job.machine], start]
        row.append(self._since_start(job.end) - start)
        if job.parts != 1 or job.setup_start or job.arrival or job.resumed:
            row += [job.parts, start - self._since_start(job.setup_start or job.start)]
        if job.arrival or job.resumed:
            row.append(start - self._since_start(job.arrival or job.start))
        if job.resumed:
            row += self._calendars.times(job)
            row += [self._since_start(edge) for wait in self._calendars.waits(job) for edge in wait]
        return tuple(row)

    def _changes(self, changes: Changes) -> Json:
        """A machine is given by name, as the earlier plan's may have left the network."""
        minute = self.minute
        return {
            "moved": [
                [
                    *(self._orders.get(move.order), move.part, move.operation),
                    *(move.previous_machine, minute(move.previous_start), minute(move.previous_end)),
                    *(move.machine, minute(move.start)),
                ]
                for move in changes.moved
            ],
            "later": [
                [self._orders.get(each.order), minute(each.previous_completion)] for each in changes.later_orders
            ],
            "orders": [
                [
                    *(self._orders.get(each.order), minute(each.previous_completion), each.previous_providers),
                    *(each.providers, each.previous_price, each.price),
                ]
                for each in changes.orders
            ],
            "added": [self._orders.get(order) for order in changes.new_orders],
        }


def _totals(result: Result, schedule: Alternative) -> Json:
    metrics, (time, cost) = schedule.metrics, _objectives(result, schedule)
    return {
        "makespan": schedule.makespan,
        "time": time,
        "cost": cost,
        "proven": schedule.proven,
        "bestFor": best_for(result, schedule),
        "bottleneck": schedule.bottleneck and schedule.bottleneck.message,
        # Any work takes one, so none at all means a result from before they were counted.
        "changeovers": metrics.changeovers or (None if metrics.machines else 0),
        "fairness": metrics.fairness,
        "enclosedIdle": metrics.enclosed_idle,
        "transfers": metrics.transfers,
        "totalTardiness": metrics.total_tardiness,
        "meanCompletion": metrics.mean_completion,
    }
