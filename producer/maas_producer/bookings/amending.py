"""Takes orders out of a booking, and leaves every other job where it is."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import datetime
from itertools import pairwise

from maas_producer.bookings.reservations import (
    Reservation,
    as_holds,
    begin,
    booked_reservations,
    by_machine,
    job_reservations,
    saves_setup,
    schedule_reservations,
    summed,
    unit_reservations,
)
from maas_producer.bookings.zones import on_clock_of
from maas_schemas.messages.bookings import Booking
from maas_schemas.messages.result import Alternative, Result, ScheduledJob
from maas_schemas.time.spans import intersect, merge


def without_order(booking: Booking, order: str, now: datetime) -> Booking:
    """Its begun jobs keep their time, as in a replan. `now` is on the booking's clock."""
    begun = [job for job in booking.jobs if job.order == order and begin(job) < now]
    update = {
        "abandoned": [*booking.abandoned, *begun],
        "abandoned_resources": summed([*booking.abandoned_resources, *unit_reservations(booking.result, begun)]),
        "now": max(now, booking.now or now) if begun else booking.now,
    }
    return _keeping(booking.model_copy(update=update), {job.order for job in booking.jobs} - {order})


def split_finished(
    booking: Booking, before: datetime, among: Collection[str] | None = None
) -> tuple[Booking, Booking] | None:
    """The orders that were finished before a time, and the rest. None if there are none, or if no others are left."""
    before = on_clock_of(booking, before, "before")
    orders = {job.order for job in booking.jobs}
    finished = _finished(booking, before, orders if among is None else orders & set(among))
    if not finished or finished == orders:
        return None
    # From here on the jobs that began earlier count as begun, so that none is asked for a set-up that it never needed.
    rest = booking.model_copy(update={"now": max(before, booking.now or before)})
    done = booking.model_copy(update={"abandoned": [], "abandoned_resources": [], "replaces": []})
    return _keeping(done, finished), _keeping(rest, orders - finished)


def _finished(booking: Booking, before: datetime, among: set[str]) -> set[str]:
    """An order stays while a job that has yet to begin counts on its set-up, and an assembly goes only as a whole."""
    schedules, saves = booking.result.schedules if booking.result else [], saves_setup(booking.result)
    staying = {job.order for job in booking.jobs if job.end >= before or job.order not in among}
    staying |= {name for one in schedules for name, own in one.metrics.orders.items() if own.completion >= before}
    pairs = (pair for queue in by_machine(booking.jobs).values() for pair in pairwise(queue))
    staying |= {earlier.order for earlier, job in pairs if begin(job) >= before and saves(job)}
    linked = defaultdict(set)
    for order in booking.orders or ():
        for component in order.after:
            linked[order.id].add(component)
            linked[component].add(order.id)
    waiting = list(staying)
    while waiting:
        found = linked[waiting.pop()] - staying
        staying |= found
        waiting += found
    return among - staying


def _keeping(booking: Booking, orders: set[str]) -> Booking:
    """It reserves nothing that it did not, since other runs may have the rest."""
    jobs = [job for job in booking.jobs if job.order in orders]
    wanted = schedule_reservations(booking.result, jobs) if booking.result else job_reservations(jobs)
    units = summed([*unit_reservations(booking.result, jobs), *booking.abandoned_resources])
    update = {
        "jobs": jobs,
        "holds": as_holds(
            _common([*wanted, *job_reservations(booking.abandoned), *_lead_ins(booking, orders)], booking)
        ),
        "resources": summed(units, less=summed(units, less=booking.resources)),
        "orders": booking.orders and [order for order in booking.orders if order.id in orders],
        "first_runs": {order: run for order, run in booking.first_runs.items() if order in orders},
        "result": booking.result and _narrowed(booking.result, orders, jobs),
    }
    return booking.model_copy(update=update)


def _lead_ins(booking: Booking, orders: set[str]) -> Iterator[Reservation]:
    """A job that counted on the set-up of one that goes keeps that one's time, to be set up in."""
    saves = saves_setup(booking.result)
    for machine, queue in by_machine(booking.jobs).items():
        since = None
        for job in queue:
            since = since if saves(job) else None
            if job.order not in orders:
                since = since or begin(job)
            elif since:
                if not (booking.now and begin(job) < booking.now):
                    yield Reservation(machine, since, begin(job))
                since = None


def _common(wanted: list[Reservation], booking: Booking) -> Iterator[Reservation]:
    spans: dict[str, tuple[list[tuple[datetime, datetime]], ...]] = defaultdict(lambda: ([], []))
    for side, reservations in enumerate((wanted, booked_reservations(booking))):
        for one in reservations:
            spans[one.resource][side].append((one.start, one.end))
    return (Reservation(name, *span) for name, (a, b) in spans.items() for span in intersect(merge(a), merge(b)))


def _narrowed(result: Result, orders: set[str], jobs: list[ScheduledJob]) -> Result:
    """The orders' own figures and the money follow. Those of the schedule as a whole stay as they were agreed."""
    revenue: dict[str, int] = defaultdict(int)
    for job in jobs:
        revenue[job.provider] += job.price or 0

    def narrowed(schedule: Alternative) -> Alternative:
        metrics, priced = schedule.metrics, schedule.price is not None
        loads = {
            name: load.model_copy(update={"revenue": revenue[name] if priced else None})
            for name, load in metrics.providers.items()
        }
        kept = {name: delivery for name, delivery in metrics.orders.items() if name in orders}
        update = {
            "metrics": metrics.model_copy(update={"orders": kept, "providers": loads}),
            "price": sum(revenue.values()) if priced else None,
            "changes": None,
            "bottleneck": None,
        }
        return schedule.model_copy(update=update)

    update = {
        "orders": [order for order in result.orders if order.id in orders],
        "alternatives": list(map(narrowed, result.alternatives)),
        "variants": list(map(narrowed, result.variants)),
    }
    return result.model_copy(update=update)
