"""A machine's free time from an iCalendar file."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import icalendar
import recurring_ical_events  # type: ignore[import-untyped]
from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON

from maas_producer.formats.recurrence import Budget
from maas_producer.formats.spans import Span, intersect, merge, subtract
from maas_schemas.faults import InvalidInput, invalid, printable, quote
from maas_schemas.request import Calendar, Unreadable
from maas_schemas.stamps import parse_zone_name

ToInstant = Callable[[datetime, ZoneInfo | None], datetime]
"""Places a stamp on the request's clock, given the zone that its calendar names."""

_START = re.compile(r"\s*BEGIN:VCALENDAR", re.IGNORECASE)
_ZONE_HEAD = re.compile(r"^TZID:(.*)$", re.MULTILINE)
_TIME_PROPERTIES = ("DTSTART", "DTEND", "RECURRENCE-ID", "EXDATE", "RDATE")
_NEEDED_PROPERTIES = {*_TIME_PROPERTIES, "DURATION", "RRULE", "FREEBUSY", "STATUS", "TRANSP", None}
_CHARACTERS_A_STEP = 3
_LOOK_UPS_A_STEP = 100
_ZONE_MARGIN = timedelta(days=2)
_parsing = threading.Lock()


def is_calendar(text: str) -> bool:
    return bool(_START.match(text))


def check_calendar(calendar: Calendar, budget: Budget) -> None:
    """What can be said of a calendar before it is known which days are wanted."""
    with _blaming_the_calendar():
        _parse(calendar, budget)


def free_time(calendar: Calendar, period: Span, to_instant: ToInstant, budget: Budget) -> list[Span]:
    """Raises InvalidInput, with paths left empty."""
    offered: list[Span] = [period] if calendar.events == "busy" else []
    taken: list[Span] = []
    with _blaming_the_calendar():
        parsed = _parse(calendar, budget)
        zone = ZoneInfo(str(parsed["X-WR-TIMEZONE"])) if "X-WR-TIMEZONE" in parsed else None
        start, end = period[0] - _ZONE_MARGIN, period[1] + _ZONE_MARGIN
        _spend_on_rules(parsed, start, end, budget)
        for event in recurring_ical_events.of(parsed).between(start, end):
            is_free = calendar.events == "free" or str(event.get("TRANSP", "")).upper() == "TRANSPARENT"
            if str(event.get("STATUS", "")).upper() != "CANCELLED":
                span = to_instant(_moment(event["DTSTART"].dt), zone), to_instant(_moment(event["DTEND"].dt), zone)
                (offered if is_free else taken).append(span)
        for listing in parsed.walk("VFREEBUSY"):
            for entry in _values(listing, "FREEBUSY"):
                is_free = entry.params.get("FBTYPE", "BUSY").upper() == "FREE"
                (offered if is_free else taken).append((to_instant(entry.start, zone), to_instant(entry.end, zone)))
    return subtract(intersect(merge(span for span in offered if span[0] < span[1]), [period]), merge(taken))


@contextmanager
def _blaming_the_calendar() -> Iterator[None]:
    try:
        yield
    except (InvalidInput, Unreadable):
        raise
    except Exception as error:  # The libraries meet a malformed calendar with errors of every class.
        raise _refusal(f"not a readable calendar: {printable(str(error))[:200]}") from None


def _refusal(message: str) -> InvalidInput:
    return invalid("invalid_calendar", "", message)


def _parse(calendar: Calendar, budget: Budget) -> Any:
    text = calendar.ics.lstrip("\ufeff").strip()
    if not is_calendar(text):
        raise _refusal("the text does not begin with BEGIN:VCALENDAR")
    if not text.upper().endswith("END:VCALENDAR"):
        raise _refusal("the text is cut short: it does not end with END:VCALENDAR")
    budget.spend(len(text) // _CHARACTERS_A_STEP)
    unfolded = re.sub(r"\r?\n[ \t]", "", text)
    text = "\n".join(line.rstrip() for line in unfolded.split("\n"))
    # Outlook describes its zone from the year 1601 on. The IANA zone of that name is exact and far quicker.
    text = _ZONE_HEAD.sub(lambda head: f"{head[0]} (unused)" if head[1] in WINDOWS_TO_OLSON else head[0], text)
    with _parsing:
        # The library remembers a VTIMEZONE by name for the whole process. This makes it forget other calendars'.
        icalendar.use_zoneinfo()  # type: ignore[no-untyped-call]
        parsed = icalendar.Calendar.from_ical(text.encode())
    if zone := calendar.timezone or parsed.get("X-WR-TIMEZONE"):
        parsed["X-WR-TIMEZONE"] = parse_zone_name(str(zone).strip())
    if parsed.walk("VAVAILABILITY"):
        raise _refusal("VAVAILABILITY is not supported; export the free time as events")
    for component in (*parsed.walk("VEVENT"), *parsed.walk("VFREEBUSY")):
        if trouble := _trouble(component):
            raise _refusal(f"the event {quote(str(component.get('SUMMARY', component.get('UID', ''))))} {trouble}")
    return parsed


def _trouble(event: Any) -> str | None:
    """The faults that the libraries would pass over, giving the event some other meaning."""
    for name, cause in event.errors:
        if name in _NEEDED_PROPERTIES:
            return f"has an unreadable {name or 'line'}: {printable(str(cause))[:200]}"
    if "EXRULE" in event:
        return "has an EXRULE, which iCalendar has dropped; use EXDATE"
    for value, moment in _times(event):
        if "TZID" in value.params and isinstance(moment, datetime) and moment.tzinfo is None:
            return f"is in the unknown time zone {quote(value.params['TZID'])}"
    if event.name == "VEVENT":
        if "DTSTART" not in event:
            return "has no DTSTART"
        start, end = _moment(event["DTSTART"].dt), _moment(event.get("DTEND", event["DTSTART"]).dt)
        if (start.tzinfo is None) != (end.tzinfo is None):
            return "has a time zone at one end only"
        if end < start or ("DURATION" in event and event["DURATION"].dt < timedelta()):
            return "ends before it starts"
    return None


def _spend_on_rules(parsed: Any, start: datetime, end: datetime, budget: Budget) -> None:
    events = parsed.walk("VEVENT")
    zones = {type(getattr(moment, "tzinfo", None)) for event in events for _, moment in _times(event)}
    own_zones = parsed.walk("STANDARD") + parsed.walk("DAYLIGHT") if zones - {ZoneInfo, type(UTC), type(None)} else []
    # For every occurrence, the library goes through its zone's changes of offset and the changes to its series.
    look_ups = sum("RANGE" in value.params for event in events for value in _values(event, "RECURRENCE-ID"))
    for component in own_zones:
        look_ups += sum(1 for _ in _times(component))
        for rule in _values(component, "RRULE"):
            look_ups += budget.spend_on_rule(rule, component["DTSTART"].dt, end, end)
    extra = look_ups // _LOOK_UPS_A_STEP
    budget.spend(extra * sum(1 for event in events for _ in _times(event)))
    # The library looks as far beyond the period as an event lasts, or as an occurrence was moved.
    reach = max(
        (_reach(event) for event in events if "RRULE" in event or "RECURRENCE-ID" in event), default=timedelta()
    )
    for event in events:
        for rule in _values(event, "RRULE"):
            budget.spend(extra * budget.spend_on_rule(rule, event["DTSTART"].dt, start - reach, end + reach))


def _reach(event: Any) -> timedelta:
    moments = [_moment(event[name].dt).replace(tzinfo=None) for name in _TIME_PROPERTIES[:3] if name in event]
    length: timedelta = event["DURATION"].dt if "DURATION" in event else timedelta()
    return max(moments) - min(moments) + length


def _values(component: Any, name: str) -> list[Any]:
    values = component.get(name, [])
    return values if isinstance(values, list) else [values]


def _times(event: Any) -> Iterator[tuple[Any, Any]]:
    """Each time property, with each of the moments in it."""
    for name in _TIME_PROPERTIES:
        for value in _values(event, name):
            for item in getattr(value, "dts", [value]):
                yield value, item.dt[0] if isinstance(item.dt, tuple) else item.dt


def _moment(value: date) -> datetime:
    return value if isinstance(value, datetime) else datetime.combine(value, time())
