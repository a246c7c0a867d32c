"""What each job of a plan waits for, and when that reaches its machine."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

from maas_producer.bookings.replanning.job_names import Jobs
from maas_producer.bookings.zones import pinned
from maas_schemas.messages.eligibility import inbound, journey, lots
from maas_schemas.messages.request import Request
from maas_schemas.messages.rests import rest_after
from maas_schemas.messages.result import ScheduledJob
from maas_schemas.time.standing import Key


class _Journeys(NamedTuple):
    """Of a job's inputs to its machine."""

    has_left: bool
    """Whether any of them has."""
    direct: datetime | None
    """When all arrive as planned, by today's trips. None if one has left on a route that is gone."""
    at_least: list[datetime]
    """When those arrive that have not left, or were not made as planned, if there are any."""


class Inputs:
    def __init__(self, request: Request, planned: Jobs) -> None:
        self._request, self._planned, self._legs = request, planned, request.inline_network.transport
        self._machines = {machine.id: machine for machine in request.inline_network.machines}
        self._orders = {order.id: order for order in request.orders}
        self._components = cache(self._last_jobs_of_components)

    def of(self, job: ScheduledJob) -> list[Key]:
        """The planned jobs whose output it takes."""
        if job.operation == 1:
            return self._components(job.order)
        return [before] if (before := (job.order, job.part, job.operation - 1)) in self._planned else []

    def arrival(self, source: ScheduledJob, machine: str) -> datetime:
        """By the direct trip, if the network still has one."""
        return self._departure(source) + timedelta(minutes=self.trip(source, machine) or 0)

    def with_arrivals(self, jobs: Jobs, now: datetime) -> Jobs:
        """A stated `arrival` overrules the direct trip, so it is kept only while it is true and tells more."""
        known: dict[object, _Journeys] = {}
        revised = {}
        for key, job in jobs.items():
            alike = (job.order, job.machine) if job.operation == 1 else key
            journeys = known[alike] = known.get(alike) or self._journeys(job, jobs, now)
            if job.arrival and job.arrival != self._planned[key].arrival:  # The sender has corrected it.
                arrival = job.arrival
            elif not journeys.has_left or (job.arrival and job.arrival == journeys.direct):
                arrival = None
            elif job.arrival or journeys.direct is None:
                arrival = max([job.arrival or self._planned[key].start, *journeys.at_least])
            else:
                arrival = None
            revised[key] = job if arrival == job.arrival else replace(job, arrival=arrival)
        return revised

    def _journeys(self, job: ScheduledJob, jobs: Jobs, now: datetime) -> _Journeys:
        has_left, has_routes, direct, at_least = False, True, [], []
        if job.operation == 1 and (order := self._orders.get(job.order)) and job.machine in self._machines:
            start, release = pinned([self._request.start, order.release or self._request.start], self._request.zone)
            direct.append(max(start, release) + timedelta(minutes=inbound(order, self._machines[job.machine]) or 0))
            if not (has_left := max(start, release) < now):
                at_least.append(direct[0])
        for key in self.of(job):
            planned, actual = self._planned[key], jobs.get(key, self._planned[key])
            direct.append(self.arrival(planned, job.machine))
            if left := key in jobs and self._departure(actual) < now:
                has_left, has_routes = True, has_routes and self.trip(actual, job.machine) is not None
            if not left or (actual.machine, actual.end) != (planned.machine, planned.end):
                at_least.append(self.arrival(actual, job.machine))
        return _Journeys(has_left, max(direct, default=now) if has_routes else None, sorted(at_least)[-1:])

    def _last_jobs_of_components(self, name: str) -> list[Key]:
        after = self._orders[name].after if name in self._orders else []
        orders = (self._orders[component] for component in after if component in self._orders)
        last_jobs = ((order.id, part, len(order.operations)) for order in orders for part, _ in lots(order))
        return [key for key in last_jobs if key in self._planned]

    def _departure(self, source: ScheduledJob) -> datetime:
        with suppress(LookupError):  # The order or the operation may be gone.
            operation = self._orders[source.order].operations[source.operation - 1]
            return source.end + timedelta(minutes=rest_after(operation, self._machines.get(source.machine)))
        return source.end

    def trip(self, source: ScheduledJob, machine: str) -> int | None:
        with suppress(LookupError):
            return journey(self._legs, self._machines[source.machine], self._machines[machine])
        return None
