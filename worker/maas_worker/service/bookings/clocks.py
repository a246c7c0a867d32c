"""Puts a network, its bookings and a request on one clock, or refuses them.

A stamp without an offset cannot be compared with one that has it. A network's `timezone` settles that; without one,
guessing could book a machine twice.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timezone
from typing import TypeVar
from zoneinfo import ZoneInfo

from maas_schemas.bookings import Booking, RegisteredNetwork
from maas_schemas.faults import Fault, InvalidInput, invalid, quote
from maas_schemas.request import Booked, Machine, Network, Request, Window
from maas_schemas.stamps import clock_change_trouble

AnySpan = TypeVar("AnySpan", Window, Booked)

_REMEDY = "put the network with a `timezone`"


def is_zoned(holder: Request | Booking) -> bool:
    return holder.timezone is not None or holder.start.tzinfo is not None


def check_stamps(network: Network, zone_name: str | None) -> None:
    """Refuses a network that no request could use."""
    stamps = dict(_stamps(network))
    zoneless = {path: stamp for path, stamp in stamps.items() if stamp.tzinfo is None}
    if zone_name is not None:
        troubles = {path: clock_change_trouble(stamp, ZoneInfo(zone_name)) for path, stamp in zoneless.items()}
        if any(troubles.values()):
            raise InvalidInput(Fault(code="ambiguous_time", path=p, message=t) for p, t in troubles.items() if t)
    elif 0 < len(zoneless) < len(stamps):
        raise invalid("mixed_zones", next(iter(zoneless)), f"this stamp has no offset, unlike others; {_REMEDY}")


def check_windows_comparable(network: Network, booking: Booking) -> None:
    first = next((stamp for _, stamp in _stamps(network)), None)
    if first is not None and booking.timezone is None and (first.tzinfo is None) != (booking.start.tzinfo is None):
        message = f"of the windows and run {quote(booking.run)}, only one has offsets in its stamps; {_REMEDY}"
        raise invalid("mixed_zones", "network", message)


def check_bookings_comparable(holder: Request | Booking, bookings: Iterable[Booking]) -> None:
    for booking in bookings:
        if is_zoned(booking) != is_zoned(holder):
            has = "with" if is_zoned(booking) else "without"
            message = f"run {quote(booking.run)} is booked in stamps {has} a zone, unlike this request; {_REMEDY}"
            raise invalid("mixed_zones", "start", message)


def on_network(request: Request, record: RegisteredNetwork) -> Request:
    """The request with the network inline. Each keeps its own zone, and a request with none takes the network's."""
    machines = record.network.machines
    if record.timezone is not None and request.timezone not in (None, record.timezone):
        machines = [_pinned_machine(machine, ZoneInfo(record.timezone)) for machine in machines]
    network = record.network.model_copy(update={"name": record.name, "machines": machines})
    return request.model_copy(update={"network": network, "timezone": request.timezone or record.timezone})


def pinned_booking(booking: Booking, zone_name: str | None) -> Booking:
    """A zoneless booking with the offsets of its network's zone, so that no later change of zone can move it."""
    if zone_name is None or is_zoned(booking):
        return booking
    zone = ZoneInfo(zone_name)
    for job in booking.jobs:
        if trouble := clock_change_trouble(job.start, zone) or clock_change_trouble(job.end, zone):
            message = f"run {quote(booking.run)} was planned without a zone and must be planned again: {trouble}"
            raise invalid("ambiguous_time", "timezone", message)
    jobs = [replace(job, start=_pinned(job.start, zone), end=_pinned(job.end, zone)) for job in booking.jobs]
    return booking.model_copy(update={"start": _pinned(booking.start, zone), "timezone": zone_name, "jobs": jobs})


def _stamps(network: Network) -> Iterator[tuple[str, datetime]]:
    for index, machine in enumerate(network.machines):
        for field in ("windows", "booked"):
            for position, span in enumerate(getattr(machine, field) or []):
                for end in ("start", "end"):
                    if stamp := getattr(span, end):
                        yield f"network.machines[{index}].{field}[{position}].{end}", stamp


def _pinned(stamp: datetime, zone: ZoneInfo) -> datetime:
    offset = zone.utcoffset(stamp)
    return stamp if stamp.tzinfo or offset is None else stamp.replace(tzinfo=timezone(offset))


def _pinned_spans(spans: list[AnySpan], zone: ZoneInfo) -> list[AnySpan]:
    return [
        s.model_copy(update={"start": _pinned(s.start, zone), "end": s.end and _pinned(s.end, zone)}) for s in spans
    ]


def _pinned_machine(machine: Machine, zone: ZoneInfo) -> Machine:
    update: dict[str, object] = {
        "windows": machine.windows and _pinned_spans(machine.windows, zone),
        "booked": _pinned_spans(machine.booked, zone),
    }
    if machine.shifts and machine.shifts.timezone is None:
        update["shifts"] = machine.shifts.model_copy(update={"timezone": zone.key})
    return machine.model_copy(update=update)
