"""From one of a result's schedules to the record of its booking."""

from datetime import UTC, datetime

from maas_producer.bookings.reservations import (
    as_holds,
    job_reservations,
    schedule_reservations,
    summed,
    unit_reservations,
)
from maas_producer.bookings.zones import pinned
from maas_schemas.messages.bookings import Booking, ReservedUnits
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Alternative, Result, ScheduledJob, Variant
from maas_worker.service.bookings.retained import Offer
from maas_worker.service.bookings.swaps import Swap


def new_booking(offer: Offer, schedule: Alternative, swap: Swap) -> Booking:
    request, result = offer
    declined, abandoned = {one.order for one in result.declined}, units_under_own_id(request)
    orders = (order for order in swap.orders_as_booked(request, schedule) if order.id not in declined)
    return Booking(
        network=request.inline_network.name or "",
        run=request.id,
        alternative=schedule.id,
        start=result.start or request.start,
        timezone=request.timezone,
        accepted_at=datetime.now(UTC),
        jobs=schedule.jobs,
        holds=as_holds([*schedule_reservations(result, schedule.jobs), *job_reservations(swap.abandoned)]),
        resources=summed([*unit_reservations(result, schedule.jobs), *abandoned]),
        orders=[order.model_copy(update={"optional": False}) if order.optional else order for order in orders],
        options=request.options,
        result=_cut(result, schedule),
        now=result.now or request.now,
        replaces=swap.replaces,
        first_runs=swap.first_runs,
        abandoned=swap.abandoned,
        abandoned_resources=abandoned,
    )


def units_under_own_id(request: Request) -> list[ReservedUnits]:
    """A replan books under its own id what its abandoned jobs use."""
    resources = request.inline_network.resources if request.now else []
    spans = ((resource.id, span) for resource in resources for span in resource.booked if span.run == request.id)
    return pinned([ReservedUnits(name, span.start, span.end, span.count) for name, span in spans], request.zone)


def is_booked(booking: Booking, schedule: Alternative) -> bool:
    """Compares the jobs, since the first release let new content take a booked run's id once its result had expired."""
    return schedule.id == booking.alternative and _placements(schedule.jobs) == _placements(booking.jobs)


def names_of(booking: Booking) -> list[str]:
    """Its schedule's id, and what that improves."""
    return [booking.alternative, *(variant.improves for variant in (booking.result.variants if booking.result else ()))]


def _cut(result: Result, schedule: Alternative) -> Result:
    """Idle machines lose their calendars, which on a large network are most of what would be left."""
    kept, network = schedule.model_copy(update={"jobs": []}), result.network
    if network is not None:
        used, blank = {job.machine for job in schedule.jobs}, ("windows", "booked", "down")
        machines = [m if m.id in used else m.model_copy(update={name: [] for name in blank}) for m in network.machines]
        named = {name for job in schedule.jobs for name in job.resources or ()}
        resources = [r if r.id in named else r.model_copy(update={"free": [], "booked": []}) for r in network.resources]
        network = network.model_copy(update={"machines": machines, "resources": resources})
    update = {
        "recommended": schedule.id,
        "alternatives": [] if isinstance(kept, Variant) else [kept],
        "variants": [kept] if isinstance(kept, Variant) else [],
        "sweep": [],
        "warnings": [],
        "declined": [],
        "network": network,
    }
    return result.model_copy(update=update)


def _placements(jobs: list[ScheduledJob]) -> list[object]:
    # By the wall clock, since a put may have given offsets to a zoneless booking.
    return [(job.order, job.machine, job.start.replace(tzinfo=None), job.end.replace(tzinfo=None)) for job in jobs]
