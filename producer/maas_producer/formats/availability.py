"""Turns machines' weekly shifts and calendars into plain windows."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from maas_producer.formats.ical import check_calendar, free_time
from maas_producer.formats.recurrence import Budget
from maas_producer.formats.spans import NEVER, Span, intersect, merge
from maas_schemas import limits
from maas_schemas.drafts import Faults
from maas_schemas.faults import InvalidInput, child, invalid
from maas_schemas.request import Calendar, Machine, Network, Request, Shifts, Unreadable, Window
from maas_schemas.stamps import instant, with_offset
from maas_schemas.values import WEEKDAYS

_DAY = timedelta(days=1)


def with_plain_windows(request: Request) -> Request:
    """The same request with `windows` in place of `shifts` and `calendar`. Raises InvalidInput."""
    network = request.inline_network
    if not any(machine.shifts or machine.calendar for machine in network.machines):
        return request
    machines = _plain_machines(request.model_copy(update={"id": "-", "orders": []}).model_dump_json())
    return request.model_copy(update={"network": network.model_copy(update={"machines": list(machines)})})


# Translation, the check and the result each ask in turn, and a calendar is slow to expand.
@lru_cache(maxsize=2)
def _plain_machines(request_json: str) -> tuple[Machine, ...]:
    request, faults = Request.model_validate_json(request_json), Faults()
    machines = tuple(_Expansion(request).machines(faults))
    if faults:
        raise InvalidInput(faults)
    return machines


def check_availability(request: Request, faults: Faults) -> None:
    """A validation rule: the shifts and calendars can be expanded, within the limits."""
    with suppress(Unreadable):
        if isinstance(request.network, str):
            return
        if faults:
            list(_Expansion(request).machines(faults))
            return
        try:
            with_plain_windows(request)  # A sound request can take the way that remembers the answer.
        except InvalidInput as refusal:
            faults.extend(refusal.faults)


def check_calendars(network: Network, faults: Faults) -> None:
    """A validation rule for a network that has no request yet."""
    budget = Budget()
    for index, machine in enumerate(getattr(network, "machines", [])):
        try:
            with suppress(Unreadable):
                if machine.calendar and budget.steps > 0:
                    check_calendar(machine.calendar, budget)
        except InvalidInput as refusal:
            _place(refusal, f"machines[{index}].calendar", faults)


def _place(refusal: InvalidInput, path: str, faults: Faults) -> None:
    for fault in refusal.faults:
        faults.add(fault.code, child(path, fault.path) if fault.path else path, fault.message)


class _Expansion:
    def __init__(self, request: Request) -> None:
        self.request, self.zone = request, request.zone
        self.zoneless = self.zone is None and request.start.tzinfo is None
        start = instant(request.start, self.zone)
        self.period = start, start + request.options.calendar_days * _DAY
        self.windows_left = limits.WINDOWS
        self.budget = Budget()

    def machines(self, faults: Faults) -> Iterator[Machine]:
        for index, machine in enumerate(self.request.inline_network.machines):
            if self.windows_left < 0 or self.budget.steps <= 0:
                return
            with suppress(Unreadable):
                yield self._plain(machine, f"network.machines[{index}]", faults)

    def _plain(self, machine: Machine, path: str, faults: Faults) -> Machine:
        if not (machine.shifts or machine.calendar):
            return machine
        free = [self.period]
        if machine.windows is not None:
            ends = ((w.start, instant(w.end, self.zone) if w.end else NEVER) for w in machine.windows)
            free = intersect(free, merge((instant(start, self.zone), end) for start, end in ends))
        for field, source in (("shifts", machine.shifts), ("calendar", machine.calendar)):
            try:
                if source is not None:
                    spans = self._shifts(source) if isinstance(source, Shifts) else self._calendar(source)
                    self._count(len(spans))
                    free = intersect(free, merge(spans))
            except InvalidInput as refusal:
                _place(refusal, f"{path}.{field}", faults)
        zone = self.zone or self.request.start.tzinfo
        windows = [Window.model_construct(start=with_offset(a, zone), end=with_offset(b, zone)) for a, b in free]
        return machine.model_copy(update={"windows": windows, "shifts": None, "calendar": None})

    def _count(self, windows: int) -> None:
        self.windows_left -= windows
        if self.windows_left < 0:
            message = f"shifts and calendars expand to over {limits.WINDOWS:,} windows; lower options.calendar_days"
            raise invalid("limit_exceeded", "", message)

    def _instant(self, stamp: datetime, zone: ZoneInfo | None) -> datetime:
        if self.zoneless and (stamp.tzinfo or zone):
            raise invalid("mixed_zones", "", "this has a time zone and the request has none; set its `timezone`")
        if not (self.zoneless or stamp.tzinfo or zone or self.zone):
            message = (
                "local times need a named zone, as an offset changes with the seasons; set it here or on the request"
            )
            raise invalid("missing_field", "timezone", message)
        return instant(stamp, zone or self.zone)

    def _shifts(self, shifts: Shifts) -> list[Span]:
        zone = ZoneInfo(shifts.timezone) if shifts.timezone else None
        holidays = set(shifts.holidays)
        spans: list[Span] = []
        # Two days early, for a night shift that is under way and for the zone's distance from UTC.
        day = self.period[0].date() - 2 * _DAY
        while day <= self.period[1].date() + _DAY and len(spans) <= self.windows_left:
            for shift in () if day in holidays else shifts.weekly:
                if WEEKDAYS[day.weekday()] in shift.days:
                    start = self._instant(datetime.combine(day, shift.start), zone)
                    end = self._instant(datetime.combine(day + (shift.end <= shift.start) * _DAY, shift.end), zone)
                    spans.append((start, end))
            day += _DAY
        return [(start, end) for start, end in spans if start < end]

    def _calendar(self, calendar: Calendar) -> list[Span]:
        return free_time(calendar, self.period, self._instant, self.budget)
