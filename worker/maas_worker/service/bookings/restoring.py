"""Checks a booking that comes from outside, where anyone may have edited it."""

from contextlib import suppress

from pydantic import TypeAdapter, ValidationError

from maas_producer.bookings.reservations import (
    as_holds,
    begin,
    booked_reservations,
    job_reservations,
    summed,
    unit_reservations,
)
from maas_producer.bookings.zones import stamps_of
from maas_schemas import limits
from maas_schemas.faults import invalid, quote
from maas_schemas.messages.bookings import REGISTRY_FORMAT, Booking
from maas_schemas.messages.values import Name, ZoneName


def require_sound(booking: Booking) -> Booking:
    """Refuses what would trip up later commands, and makes its reservations cover its jobs. Raises InvalidInput."""
    if booking.format > REGISTRY_FORMAT:
        message = f"it is in format {booking.format}, and this release reads up to {REGISTRY_FORMAT}; upgrade it"
        raise invalid("unsupported_version", "booking.format", message)
    jobs = [*booking.jobs, *booking.abandoned]
    names = {name for job in jobs for name in (job.order, job.machine, job.provider, job.service) if name is not None}
    _require_all(TypeAdapter(Name), {booking.run, *booking.replaces, *names}, "a name")
    _require_all(TypeAdapter(ZoneName), {booking.timezone} if booking.timezone is not None else set(), "a time zone")
    units = [*booking.resources, *booking.abandoned_resources]
    timed = {"start": booking.start, "now": booking.now, "jobs": jobs, "holds": booking.holds, "resources": units}
    for path, stamp in stamps_of(timed, "booking"):
        if (stamp.tzinfo is None) != (booking.start.tzinfo is None) or (booking.timezone and stamp.tzinfo is None):
            raise invalid("mixed_zones", path, "all of a booking's stamps have offsets, or it has no zone and none has")
        if not limits.FIRST_YEAR <= stamp.year <= limits.LAST_YEAR + limits.HORIZON_DAYS // 365:
            raise invalid("limit_exceeded", path, f"{stamp.isoformat()} is outside the years that can be planned")
    spans = [*((one.start, one.end) for one in booking.holds), *((one.start, one.end) for one in units)]
    if any(not begin(job) <= job.start <= job.end for job in jobs) or any(end < start for start, end in spans):
        raise invalid("reversed_window", "booking", "a job or a reservation ends before it starts")
    if any(min(job.part, job.parts, job.operation) < 1 for job in jobs):
        raise invalid("invalid_value", "booking.jobs", "parts and operations count from 1")
    if any(not 1 <= one.count <= limits.UNITS * limits.JOBS for one in units):
        raise invalid("invalid_value", "booking.resources", "a reservation has a count from 1")
    try:
        used = summed([*unit_reservations(booking.result, booking.jobs), *booking.abandoned_resources])
    except (LookupError, TypeError):
        raise invalid("invalid_value", "booking.result", "its orders or its stamps are not those of the jobs") from None
    update = {
        "holds": as_holds([*booked_reservations(booking), *job_reservations(jobs)]),
        "resources": summed([*booking.resources, *summed(used, less=booking.resources)]),
    }
    return booking.model_copy(update=update)


def _require_all(adapter: TypeAdapter[str], values: set[str], what: str) -> None:
    for value in values:
        with suppress(ValidationError):
            if adapter.validate_python(value) == value:
                continue
        raise invalid("invalid_value", "booking", f"{quote(value)} is not {what} as the service writes one")
