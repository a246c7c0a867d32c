"""When a machine is open or taken and a resource is there, read only as far as the schedules go."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache, cached_property
from itertools import accumulate
from typing import NamedTuple
from zoneinfo import ZoneInfo

from maas_checker.repetition import Stretch, WallClock, series_stretches, shift_stretches
from maas_schemas import limits
from maas_schemas.messages.request import Booked, Calendar, Machine, Request, Resource, Shifts, Team, Window
from maas_schemas.time.ical.vevents import read_events
from maas_schemas.time.local_time import LocalTime

_MINUTE = timedelta(minutes=1)
_DAY = 24 * 60
_FIRST_DAYS = 45


class Minutes(dict[datetime, float]):
    """Stamps as exact minutes from the request's start."""

    def __init__(self, request: Request) -> None:
        self._zone = request.zone or request.start.tzinfo or UTC
        self.origin = self._zoned(request.start).astimezone(UTC)

    def _zoned(self, stamp: datetime) -> datetime:
        return stamp if stamp.tzinfo else stamp.replace(tzinfo=self._zone)

    def __missing__(self, stamp: datetime) -> float:
        zoned = self._zoned(stamp)
        minute = (zoned - self.origin) / _MINUTE
        # The two readings of a repeated hour compare equal, so neither may be remembered.
        if (
            not isinstance(zoned.tzinfo, ZoneInfo)
            or zoned.replace(fold=1 - stamp.fold).utcoffset() == zoned.utcoffset()
        ):
            self[stamp] = minute
        return minute

    def stretches(self, spans: Iterable[Window | Booked]) -> list[Stretch]:
        return [(self[span.start], self[span.end] if span.end else math.inf) for span in spans]


class Timeline:
    """Stretches of minutes, joined where they meet."""

    def __init__(self, stretches: Iterable[Stretch]) -> None:
        self.starts: list[float] = []
        self.ends: list[float] = []
        for start, end in sorted(stretches):
            if self.ends and start <= self.ends[-1]:
                self.ends[-1] = max(self.ends[-1], end)
            else:
                self.starts.append(start)
                self.ends.append(end)

    def holds(self, start: float, end: float) -> bool:
        index = bisect_right(self.starts, start)
        return index > 0 and end <= self.ends[index - 1]

    def cuts(self, start: float, end: float) -> bool:
        index = bisect_right(self.ends, start)
        return index < len(self.starts) and self.starts[index] < end

    def whole_minutes(self, start: float, end: float) -> float:
        return self._whole_before(end) - self._whole_before(start)

    def whole_parts(self, start: float, end: float) -> list[Stretch]:
        """Its whole minutes between two times."""
        near = range(bisect_right(self.ends, start), bisect_left(self.starts, end))
        parts = ((math.ceil(max(start, self.starts[at])), math.floor(min(end, self.ends[at]))) for at in near)
        return [(since, until) for since, until in parts if since < until]

    def inverse(self) -> "Timeline":
        return lasting(zip([-math.inf, *self.ends], [*self.starts, math.inf], strict=True))

    def _whole_before(self, minute: float) -> float:
        index = bisect_right(self.starts, minute) - 1
        return 0 if index < 0 else self._totals[index] + _whole(self.starts[index], min(minute, self.ends[index]))

    @cached_property
    def _totals(self) -> list[float]:
        return list(accumulate(map(_whole, self.starts[:-1], self.ends[:-1]), initial=0))


def _whole(start: float, end: float) -> float:
    return max(0, math.floor(end) - math.ceil(start))


def lasting(stretches: Iterable[Stretch]) -> Timeline:
    return Timeline((start, end) for start, end in stretches if start < end)


def _common(timelines: list[Timeline]) -> Timeline:
    """Where all of them are, found by counting how many have begun and not ended."""
    if len(timelines) == 1:
        return timelines[0]
    edges = sorted(
        (at, closes) for line in timelines for closes, ats in enumerate((line.starts, line.ends)) for at in ats
    )
    stretches, depth, last = [], 0, 0.0
    for at, closes in edges:
        if depth == len(timelines):
            stretches.append((last, at))
        depth, last = depth + (-1 if closes else 1), at
    return Timeline(stretches)


class Timetable(NamedTuple):
    open: Timeline
    taken: Timeline
    until: float
    """How far it is known."""


class Timetables:
    def __init__(self, request: Request, minutes: Minutes) -> None:
        self._request, self._minutes = request, minutes
        options = request.options
        self._most_days = options.calendar_days if options.calendar_days_stated else limits.HORIZON_DAYS
        self._known: dict[str, Timetable] = {}
        self._steps: dict[tuple[str, int], dict[float, int]] = {}
        self._shifts: dict[object, Timeline] = {}
        self._calendars: dict[object, tuple[Timeline, list[Stretch]]] = {}
        self._clock = cache(lambda zone, days: WallClock(zone, minutes.origin, days))

    def of(self, machine: Machine, until: float) -> Timetable:
        """Raises InvalidInput if the machine's shifts or calendar cannot be read that far."""
        if machine.id not in self._known or self._known[machine.id].until < until:
            self._known[machine.id] = self._read(machine, self._days(until))
        return self._known[machine.id]

    def steps(self, resource: Resource, until: float) -> dict[float, int]:
        """By minute, the change in a resource's free units. More may be booked than is there."""
        key = resource.id, self._days(until)
        if key not in self._steps:
            spans = [(self._minutes[span.start], self._minutes[span.end], -span.count) for span in resource.booked]
            down = self._minutes.stretches(resource.down)
            alone = {"windows": resource.windows, "shifts": resource.shifts, "calendar": resource.calendar}
            for team in (
                [Team(count=resource.count or 1).model_copy(update=alone)] if resource.teams is None else resource.teams
            ):
                opened, busy = self._hours(team, key[1])
                there = _common([opened, lasting([*busy, *down]).inverse()])
                spans += [(start, end, team.count) for start, end in zip(there.starts, there.ends, strict=True)]
            steps = self._steps[key] = defaultdict(int)
            for start, end, units in spans:
                steps[start] += units
                steps[end] -= units
        return self._steps[key]

    def _days(self, until: float) -> int:
        days = _FIRST_DAYS
        while days * _DAY < until and days < self._most_days:
            days *= 2
        return min(days, self._most_days)

    def _read(self, machine: Machine, days: int) -> Timetable:
        opened, busy = self._hours(machine, days)
        taken = [*self._minutes.stretches([*machine.booked, *machine.down]), *busy]
        if machine.calendar and machine.when_closed == "run":
            taken.append((days * _DAY, math.inf))  # Its events are not known beyond that.
        limited = (machine.shifts or machine.calendar) and days < self._most_days
        return Timetable(opened, lasting(taken), days * _DAY if limited else math.inf)

    def _hours(self, holder: Machine | Team, days: int) -> tuple[Timeline, list[Stretch]]:
        """Where its windows, shifts and calendar agree, and its busy events."""
        sources = [] if holder.windows is None else [Timeline(self._minutes.stretches(holder.windows))]
        local = LocalTime.of(holder, self._request)
        busy: list[Stretch] = []
        if holder.shifts:
            sources.append(self._shift_time(holder.shifts, local.zone(), days))
        if holder.calendar:
            offered, busy = self._calendar_time(holder.calendar, local, days)
            sources.append(offered)
        return _common(sources) if sources else Timeline([(0, math.inf)]), busy

    def _shift_time(self, shifts: Shifts, zone: tzinfo, days: int) -> Timeline:
        key = shifts.model_dump_json(), zone, days
        if key not in self._shifts:

            def minute(stamp: datetime | None) -> float:
                return self._minutes[stamp.replace(tzinfo=stamp.tzinfo or zone)] if stamp else math.inf

            extra = [(minute(span.start), minute(span.end)) for span in shifts.extra]
            self._shifts[key] = _within(days, [*shift_stretches(shifts, self._clock(zone, days)), *extra])
        return self._shifts[key]

    def _calendar_time(self, calendar: Calendar, local: LocalTime, days: int) -> tuple[Timeline, list[Stretch]]:
        key, origin = (calendar.ics, calendar.events, calendar.timezone, local, days), self._minutes.origin
        if key not in self._calendars:
            events = read_events(calendar, local, (origin, origin + timedelta(days)))
            by_effect: dict[bool, list[Stretch]] = {False: [], True: []}
            for event in events.single:
                by_effect[event.busy].append(self._clock(event.zone, days).stretch(event, event.start))
            for series in events.series:
                by_effect[series.event.busy] += series_stretches(series, self._clock(series.event.zone, days))
            offered = [(0, math.inf)] if calendar.events == "busy" else [(a, b) for a, b in by_effect[False] if a < b]
            self._calendars[key] = _within(days, offered), by_effect[True]
        return self._calendars[key]


def _within(days: int, stretches: Iterable[Stretch]) -> Timeline:
    return Timeline((start, min(end, days * _DAY)) for start, end in stretches if start <= days * _DAY)
