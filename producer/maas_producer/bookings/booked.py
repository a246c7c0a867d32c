"""Takes the time of agreed schedules out of a request's network."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from maas_producer.bookings.reservations import Reservation, as_holds, schedule_reservations, summed, unit_reservations
from maas_schemas import limits
from maas_schemas.faults import invalid, quote
from maas_schemas.messages.bookings import ReservedUnits
from maas_schemas.messages.request import Booked, BookedUnits, Request
from maas_schemas.messages.result import Alternative, Result
from maas_schemas.stamps import instant


def split_reference(reference: str) -> tuple[Path, str | None]:
    """RESULT[:ALTERNATIVE] as a path and an id. A colon in the name of a file or folder stays there."""
    path, colon, alternative = reference.rpartition(":")
    if not colon or not path or Path(alternative).name != alternative or Path(reference).exists():
        return Path(reference), None
    return Path(path), alternative or None


def chosen(result: Result, name: str | None, path: str = "") -> Alternative:
    """A schedule by its id or by what it improves, and by default the recommended one. Raises InvalidInput."""
    try:
        return result.schedule(next((variant.id for variant in result.variants if variant.improves == name), name))
    except LookupError as error:
        raise invalid("unknown_alternative", path, str(error)) from None


def with_booked(request: Request, result: Result, alternative: str | None = None) -> Request:
    """The request, planned around one of a result's schedules: by default the recommended one."""
    jobs = chosen(result, alternative).jobs
    run = f"run {quote(result.id)}"
    if jobs and {job.machine for job in jobs}.isdisjoint(machine.id for machine in request.inline_network.machines):
        raise invalid("unknown_machine", "network.machines", f"{run} uses none of these machines")
    if jobs and request.timezone is None and (jobs[0].start.tzinfo is None) != (request.start.tzinfo is None):
        message = f"of this request and {run}, only one has offsets in its stamps; set `timezone`"
        raise invalid("mixed_zones", "start", message)
    request = with_time_booked(
        request, [(result.id, [*schedule_reservations(result, jobs), *abandoned_reservations(result)])]
    )
    return with_units_booked(request, [(result.id, [*unit_reservations(result, jobs), *abandoned_units(result)])])


def abandoned_reservations(result: Result) -> list[Reservation]:
    """A replan books the begun jobs that it no longer needs under its own id."""
    machines = result.network.machines if result.network and result.now else []
    return [
        Reservation(m.id, span.start, span.end)
        for m in machines
        for span in m.booked
        if span.run == result.id and span.end
    ]


def abandoned_units(result: Result) -> list[ReservedUnits]:
    """As `abandoned_reservations`, for crews and tools."""
    resources = result.network.resources if result.network and result.now else []
    spans = ((resource.id, span) for resource in resources for span in resource.booked if span.run == result.id)
    return [ReservedUnits(name, span.start, span.end, span.count) for name, span in spans if span.end]


def with_time_booked(request: Request, runs: Iterable[tuple[str, list[Reservation]]]) -> Request:
    """Reservations of a run that touch become one entry. Those that end before `start` take nothing."""
    zone, network = request.zone, request.inline_network
    origin = instant(request.start, zone)
    booked: dict[str, list[Booked]] = defaultdict(list)
    for run, reservations in runs:
        for hold in as_holds(reservations):
            if origin < instant(hold.end, zone):
                booked[hold.machine].append(Booked(start=hold.start, end=hold.end, run=run))
    machines = [m.model_copy(update={"booked": [*m.booked, *booked[m.id]]}) for m in network.machines]
    return request.model_copy(update={"network": network.model_copy(update={"machines": machines})})


def with_units_booked(request: Request, runs: Iterable[tuple[str, list[ReservedUnits]]]) -> Request:
    """As `with_time_booked`, for crews and tools."""
    zone, network = request.zone, request.inline_network
    if not network.resources:
        return request
    origin = instant(request.start, zone)
    booked: dict[str, list[BookedUnits]] = defaultdict(list)
    for run, units in runs:
        for one in summed(units):
            if origin < instant(one.end, zone):
                count = min(one.count, limits.UNITS)
                booked[one.resource].append(BookedUnits(start=one.start, end=one.end, run=run, count=count))
    resources = [r.model_copy(update={"booked": [*r.booked, *booked[r.id]]}) for r in network.resources]
    return request.model_copy(update={"network": network.model_copy(update={"resources": resources})})
