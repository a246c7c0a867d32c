"""Puts a network, its bookings and a request on one clock, or refuses them.

A stamp without an offset cannot be compared with one that has it. A network's `timezone` settles that; without one,
guessing could book a machine twice.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from maas_producer.bookings.booked import with_time_booked, with_units_booked
from maas_producer.bookings.reservations import begin, booked_reservations
from maas_producer.bookings.zones import on_network, pinned, stamps_of
from maas_schemas import limits
from maas_schemas.faults import Fault, InvalidInput, invalid, quote
from maas_schemas.messages.bookings import BookedTime, Booking, RegisteredNetwork
from maas_schemas.messages.request import Network, Options, Request
from maas_schemas.stamps import clock_change_trouble, instant

_REMEDY = "put the network with a `timezone`"


def is_zoned(holder: Request | BookedTime) -> bool:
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


def check_bookings_comparable(holder: Request | BookedTime, bookings: Iterable[BookedTime]) -> None:
    for booking in bookings:
        if is_zoned(booking) != is_zoned(holder):
            has = "with" if is_zoned(booking) else "without"
            message = f"run {quote(booking.run)} is booked in stamps {has} a zone, unlike this request; {_REMEDY}"
            raise invalid("mixed_zones", "start", message)


def on_registered(request: Request, record: RegisteredNetwork) -> Request:
    return on_network(request, record.network.model_copy(update={"name": record.name}), record.timezone)


def around(request: Request, bookings: list[BookedTime]) -> Request:
    """The request, with the bookings' time taken out of its inline network."""
    check_bookings_comparable(request, bookings)
    request = with_time_booked(request, ((booking.run, booked_reservations(booking)) for booking in bookings))
    return with_units_booked(request, ((booking.run, booking.resources) for booking in bookings))


def by_clock(bookings: Iterable[Booking]) -> list[list[Booking]]:
    """Those with jobs, in groups that count the same minutes, so that shifts and calendars are read once for each."""
    alike: dict[object, list[Booking]] = defaultdict(list)
    for booking in bookings:
        if booking.jobs:
            start, zone = instant(booking.start, None), booking.timezone or booking.start.utcoffset()
            alike[zone, start.year, start.second, start.microsecond].append(booking)
    return list(alike.values())


def as_read_by(group: list[Booking], record: RegisteredNetwork) -> Request:
    """A request without orders, which reads the network on the group's clock and as far as its jobs go."""
    first = min(group, key=lambda booking: booking.start)
    if record.timezone is None:
        check_windows_comparable(record.network, first)
    days = (max(booking.end for booking in group) - first.start).days + 2
    options = Options(calendar_days=min(days, limits.HORIZON_DAYS))
    blank = Request(
        id=first.run, start=first.start, timezone=first.timezone, network=record.name, orders=[], options=options
    )
    return on_registered(blank, record)


def pinned_booking(booking: Booking, zone_name: str | None) -> Booking:
    """A zoneless booking with the offsets of its network's zone, so that no later change of zone can move it."""
    if zone_name is None or is_zoned(booking):
        return booking
    zone = ZoneInfo(zone_name)
    for stamp in (stamp for job in booking.jobs for stamp in (begin(job), job.start, job.end)):
        if trouble := clock_change_trouble(stamp, zone):
            message = f"run {quote(booking.run)} was planned without a zone and must be planned again: {trouble}"
            raise invalid("ambiguous_time", "timezone", message)
    result = booking.result and booking.result.model_copy(update={"timezone": zone_name})
    return pinned(booking.model_copy(update={"timezone": zone_name, "result": result}), zone)


def _stamps(network: Network) -> Iterator[tuple[str, datetime]]:
    yield from stamps_of(network.machines, "network.machines")
    yield from stamps_of(network.resources, "network.resources")
