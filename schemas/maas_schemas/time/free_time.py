"""When each machine and resource is free, in whole minutes from the request's start."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, reduce
from typing import TypeVar
from zoneinfo import ZoneInfo

from maas_schemas import limits
from maas_schemas.faults import InvalidInput, child
from maas_schemas.messages.drafts import Faults, TooManyFaults
from maas_schemas.messages.memory import remembered
from maas_schemas.messages.needs import teams_of
from maas_schemas.messages.request import Booked, Machine, Network, Request, Resource, Team, Unreadable, Window
from maas_schemas.time.clock import FOREVER, Clock
from maas_schemas.time.ical.recurrence import Budget
from maas_schemas.time.ical.vevents import read_events
from maas_schemas.time.local_time import LocalTime
from maas_schemas.time.opening_hours import OpeningHours, in_ticks, inwards, outwards
from maas_schemas.time.pressure import COMFORTABLE, pressure
from maas_schemas.time.spans import intersect, merge, subtract
from maas_schemas.time.units import add_up

__all__ = [
    "FOREVER",
    "FreeTime",
    "MachineTime",
    "ResourceTime",
    "Spans",
    "check_availability",
    "check_calendars",
    "free_windows",
    "has_calendars",
    "holders_of_hours",
    "machine_times",
    "read_times",
    "resource_times",
    "with_plain_windows",
]

Spans = tuple[tuple[int, int], ...]
UnitSpans = tuple[tuple[int, int, int], ...]
_Staffed = TypeVar("_Staffed", Resource, Team)


@dataclass(frozen=True)
class MachineTime:
    """Sorted, disjoint (start, end) spans from minute 0 on. An open end is FOREVER."""

    open: Spans
    """Where windows, shifts and offering events agree, taken or not. An empty span holds a job of 0 minutes."""
    taken: Spans
    """Booked, down or busy, rounded outwards."""
    down: Spans
    """From `down` alone: the time that undoes a job which has begun."""
    busy: Spans
    """From the calendar alone."""
    free: Spans
    """Open and not taken."""


@dataclass(frozen=True)
class ResourceTime:
    """Sorted, disjoint (start, end, units) spans from minute 0 on, with units above 0. An open end is FOREVER."""

    present: UnitSpans
    """Its teams added up, without the time in which it is down or a team is busy."""
    free: UnitSpans
    """Present and not booked."""
    teams: tuple[Spans, ...]
    """When each of `teams_of` is there by its own hours."""
    booked_units: tuple[int, ...]
    """The count of each of its bookings."""


@dataclass(frozen=True)
class FreeTime:
    machines: list[MachineTime]
    resources: list[ResourceTime]
    days: int
    """How far shifts and calendars were read."""
    hours: OpeningHours


def machine_times(request: Request) -> list[MachineTime]:
    """In the network's order. Raises InvalidInput."""
    return list(read_times(request).machines)


def resource_times(request: Request) -> list[ResourceTime]:
    """In the network's order. Raises InvalidInput."""
    return list(read_times(request).resources)


@remembered
def read_times(request: Request) -> FreeTime:
    """Reads `calendar_days` far. If that is not stated, it doubles until the work fits with room to spare."""
    first = latest = _read(request, int(request.options.calendar_days))
    if request.options.calendar_days_stated or not has_calendars(request.inline_network):
        return first
    least = at_first = _pressure(request, first)
    while least > COMFORTABLE and latest.days < limits.HORIZON_DAYS:
        try:
            latest = _read(request, min(2 * latest.days, limits.HORIZON_DAYS))
        except InvalidInput:  # A limit, or an unreadable event, in the further days.
            break
        least = _pressure(request, latest)
    return latest if least < at_first else first


def _pressure(request: Request, reading: FreeTime) -> float:
    free, units = [machine.free for machine in reading.machines], [resource.free for resource in reading.resources]
    return pressure(request, free, units, reading.hours.end)


def _read(request: Request, days: int) -> FreeTime:
    clock, faults, machines, resources = Clock.of(request), Faults(), [], []
    hours = OpeningHours(clock, days)
    with suppress(TooManyFaults):
        for index, machine in enumerate(request.inline_network.machines):
            with suppress(Unreadable):
                if not hours.exhausted:
                    machines.append(_time(machine, f"network.machines[{index}]", request, clock, hours, faults))
        for index, resource in enumerate(getattr(request.inline_network, "resources", [])):
            with suppress(Unreadable):
                if not hours.exhausted:
                    resources.append(_units(resource, f"network.resources[{index}]", request, clock, hours, faults))
    if faults:
        raise InvalidInput(faults)
    return FreeTime(machines, resources, days, hours)


def holders_of_hours(network: Network, path: str = "") -> Iterator[tuple[str, Machine | Resource | Team]]:
    """All that can have shifts or a calendar, each with its path. The network may be a draft."""
    for field in ("machines", "resources"):
        for index, holder in enumerate(getattr(network, field, [])):
            yield (place := f"{child(path, field)}[{index}]"), holder
            yield from ((f"{place}.teams[{at}]", team) for at, team in enumerate(getattr(holder, "teams", None) or ()))


def has_calendars(network: Network) -> bool:
    """Whether anything has `shifts` or a `calendar`, which are read only so far."""
    return any(
        getattr(holder, name, None) for _, holder in holders_of_hours(network) for name in ("shifts", "calendar")
    )


def _open_and_busy(
    holder: Machine | Team, path: str, request: Request, clock: Clock, hours: OpeningHours, faults: Faults
) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
    sources = [] if holder.windows is None else [inwards(in_ticks(holder.windows, clock))]
    busy = []
    if holder.shifts and not hours.exhausted:
        with _placing(f"{path}.shifts", faults):
            sources.append(hours.of_shifts(holder.shifts, LocalTime.of(holder, request)))
    if holder.calendar and not hours.exhausted:
        with _placing(f"{path}.calendar", faults):
            calendar = hours.of_calendar(holder.calendar, LocalTime.of(holder, request))
            sources.append(calendar.offered)
            busy = calendar.busy
    return reduce(intersect, sources) if sources else [(0, FOREVER)], busy


def _units(
    resource: Resource, path: str, request: Request, clock: Clock, hours: OpeningHours, faults: Faults
) -> ResourceTime:
    down, teams, spans = outwards(in_ticks(resource.down, clock)), [], []
    for number, team in enumerate(teams_of(resource)):
        place = path if resource.teams is None else f"{path}.teams[{number}]"
        there = subtract(*_open_and_busy(team, place, request, clock, hours, faults))
        teams.append(tuple(there))
        spans += [(start, end, team.count) for start, end in subtract(there, down)]
    present = tuple(add_up(spans))
    booked = [(a, b, -span.count) for span in resource.booked for a, b in outwards(in_ticks([span], clock))]
    free = tuple(add_up([*present, *booked])) if booked else present
    return ResourceTime(present, free, tuple(teams), tuple(span.count for span in resource.booked))


def _time(
    machine: Machine, path: str, request: Request, clock: Clock, hours: OpeningHours, faults: Faults
) -> MachineTime:
    opened, busy = _open_and_busy(machine, path, request, clock, hours, faults)
    # No job may run on into days whose events are not known.
    unread = [(hours.end, FOREVER)] if machine.calendar and machine.when_closed == "run" else []
    down = outwards(in_ticks(machine.down, clock))
    taken = merge([*outwards(in_ticks(machine.booked, clock)), *down, *busy, *unread])
    free = subtract(opened, taken) if taken else opened
    return MachineTime(tuple(opened), tuple(taken), tuple(down), tuple(busy), tuple(free))


@contextmanager
def _placing(path: str, faults: Faults) -> Iterator[None]:
    try:
        yield
    except InvalidInput as refusal:
        for fault in refusal.faults:
            faults.add(fault.code, child(path, fault.path) if fault.path else path, fault.message)


def free_windows(request: Request) -> dict[str, list[Window]]:
    """For each machine, when it is free from the request's start on, as stamps."""
    stamp = cache(Clock.of(request).stamp)
    return {
        machine.id: [
            Window.model_construct(start=stamp(a), end=None if b == FOREVER else stamp(b)) for a, b in time.free
        ]
        for machine, time in zip(request.inline_network.machines, machine_times(request), strict=True)
    }


def with_plain_windows(request: Request) -> Request:
    """The same problem with `windows` in place of `shifts` and `calendar`. Raises InvalidInput.

    Busy events leave the windows. A machine's are also `booked`, since no job may pause or run across them.
    """
    network, stamp = request.inline_network, cache(Clock.of(request).stamp)
    if not has_calendars(network):
        return request
    reading, machines = read_times(request), []
    for machine, time in zip(network.machines, reading.machines, strict=True):
        if machine.shifts or machine.calendar:
            spans, end, down = subtract(list(time.open), list(time.busy)), reading.hours.end, machine.down
            if machine.when_closed == "run" and machine.calendar:
                down = [*down, Window.model_construct(start=stamp(end))]
            busy = [Booked.model_construct(start=stamp(a), end=stamp(min(b, end))) for a, b in time.busy]
            windows = [Window.model_construct(start=stamp(a), end=stamp(b)) for a, b in spans]
            update = {"windows": windows, "booked": [*machine.booked, *busy], "down": down}
            machine = machine.model_copy(update=update | {"shifts": None, "calendar": None})
        machines.append(machine)

    def plain(holder: _Staffed, spans: Spans) -> _Staffed:
        if not (holder.shifts or holder.calendar):
            return holder
        windows = [Window.model_construct(start=stamp(a), end=stamp(b)) for a, b in spans]
        return holder.model_copy(update={"windows": windows, "shifts": None, "calendar": None})

    resources = [
        plain(resource, units.teams[0])
        if resource.teams is None
        else resource.model_copy(update={"teams": list(map(plain, resource.teams, units.teams))})
        for resource, units in zip(network.resources, reading.resources, strict=True)
    ]
    network = network.model_copy(update={"machines": machines, "resources": resources})
    return request.model_copy(update={"network": network})


def check_availability(request: Request, faults: Faults) -> None:
    """A validation rule: the shifts and calendars can be expanded, within the limits."""
    with suppress(Unreadable):
        if not isinstance(request.network, str) and has_calendars(request.network):
            try:
                _read(request, request.options.calendar_days) if faults else read_times(request)
            except InvalidInput as refusal:
                for fault in refusal.faults:
                    faults.add(fault.code, fault.path, fault.message)


def check_calendars(network: Network, faults: Faults) -> None:
    """A validation rule for a network that has no request yet: its calendars can be read from today on."""
    budget, seen, today = Budget(), set(), datetime.now(UTC)
    period, anywhere = (today, today.replace(year=today.year + 1, day=1)), LocalTime(None, ZoneInfo("UTC"), None)
    for path, holder in holders_of_hours(network):
        with suppress(Unreadable), _placing(f"{path}.calendar", faults):
            if (calendar := holder.calendar) and budget.steps >= 0 and calendar.ics not in seen:
                read_events(calendar, anywhere, period, budget)
                seen.add(calendar.ics)
