"""What a schedule takes of machines, crews and tools once it is agreed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from maas_schemas.messages.bookings import BookedTime, Hold, ReservedUnits
from maas_schemas.messages.result import Result, ScheduledJob
from maas_schemas.messages.setups import plain_setup
from maas_schemas.time.resource_use import ResourceUse, resource_uses
from maas_schemas.time.spans import meets, merge
from maas_schemas.time.units import add_up
from maas_schemas.time.work_calendar import as_planned


class Reservation(NamedTuple):
    resource: str
    start: datetime
    end: datetime


def begin(job: ScheduledJob) -> datetime:
    """When the machine takes the job up."""
    return job.setup_start or job.start


def by_machine(jobs: Iterable[ScheduledJob]) -> dict[str, list[ScheduledJob]]:
    """Each machine's jobs in turn. A job of no minutes occupies nothing, and is left out."""
    queues = defaultdict(list)
    for job in sorted((job for job in jobs if begin(job) < job.end), key=begin):
        queues[job.machine].append(job)
    return queues


def job_reservations(jobs: Iterable[ScheduledJob]) -> list[Reservation]:
    """From each set-up's start to its job's end, pauses included."""
    return [Reservation(job.machine, begin(job), job.end) for job in jobs if begin(job) < job.end]


def schedule_reservations(result: Result, jobs: list[ScheduledJob]) -> list[Reservation]:
    """The jobs of one of the result's schedules, and each gap that saves the next job some of its set-up."""
    return [*job_reservations(jobs), *_gaps_counted_on(result, jobs)]


def booked_reservations(booking: BookedTime) -> list[Reservation]:
    return [Reservation(hold.machine, hold.start, hold.end) for hold in booking.holds]


def as_holds(reservations: Iterable[Reservation]) -> list[Hold]:
    """Machines' reservations as a booking stores them: by machine and time, with those that touch made one."""
    spans = defaultdict(list)
    for reservation in reservations:
        spans[reservation.resource].append((reservation.start, reservation.end))
    return [Hold(machine, *span) for machine in sorted(spans) for span in merge(spans[machine])]


def unit_reservations(result: Result | None, jobs: Iterable[ScheduledJob]) -> list[ReservedUnits]:
    """What some of the result's jobs take of crews and tools."""
    return summed(ReservedUnits(use.resource, use.start, use.end, use.count) for use in uses_of(result, jobs))


def uses_of(result: Result | None, jobs: Iterable[ScheduledJob]) -> list[ResourceUse]:
    return resource_uses(result.network, result.orders, jobs) if result and result.network else []


def summed(units: Iterable[ReservedUnits], less: Iterable[ReservedUnits] = ()) -> list[ReservedUnits]:
    """By resource and time, with no two of one resource at once. Nothing is left where `less` has as many."""
    spans = defaultdict(list)
    for sign, group in ((1, units), (-1, less)):
        for one in group:
            spans[one.resource].append((one.start, one.end, sign * one.count))
    return [ReservedUnits(resource, *span) for resource in sorted(spans) for span in add_up(spans[resource])]


def saves_setup(result: Result | None) -> Callable[[ScheduledJob], bool]:
    """Tells the result's jobs that have less than their plain set-up, and so count on the job before them."""
    orders, machines = (result.orders, result.network.machines) if result and result.network else ([], [])
    own = {(order.id, step): setup for order in orders for step, setup in enumerate(order.setups, 1)}
    by_id = {machine.id: machine for machine in machines}
    calendar = cache(lambda name: as_planned(by_id[name]))

    def saves(job: ScheduledJob) -> bool:
        plain = plain_setup(by_id[job.machine], own.get((job.order, job.operation))) if job.machine in by_id else 0
        return plain > 0 and calendar(job.machine).minutes_worked(begin(job), job.start) < plain

    return saves


def _gaps_counted_on(result: Result, jobs: list[ScheduledJob]) -> Iterator[Reservation]:
    queues, saves = by_machine(jobs), saves_setup(result)
    for machine in result.network.machines if result.network else ():
        taken = as_planned(machine).taken if machine.id in queues else []
        for before, job in pairwise(queues.get(machine.id, ())):
            # Across taken time the family is lost already. Only a job that had begun can be short of a set-up there.
            if before.end < begin(job) and saves(job) and not meets(taken, before.end, begin(job)):
                yield Reservation(machine.id, before.end, begin(job))
