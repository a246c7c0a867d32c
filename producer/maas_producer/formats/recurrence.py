"""Counts what calendars cost to expand before the library expands them, since it would run on without limit."""

from datetime import date, datetime, time, timedelta
from typing import Any

from dateutil.rrule import rrulestr
from icalendar import vRecur

from maas_schemas import limits
from maas_schemas.faults import invalid, quote

_DAY = timedelta(days=1)
# The time that one step of the budget stands for. Months and years are dearer, as each of their days is examined.
_STEP = {"HOURLY": _DAY / 24, "DAILY": _DAY, "WEEKLY": 7 * _DAY, "MONTHLY": 15 * _DAY, "YEARLY": 36 * _DAY}
_STEPS_AN_EVENT = 10
_GREGORIAN_CYCLE = 400
_LAST_SHIFTED_YEAR = 9900
_MOST_POSITIONS = 5
_MOST_TIMES_A_DAY = 96


class Budget:
    """What is left for the calendars of one network."""

    def __init__(self) -> None:
        self.steps = limits.CALENDAR_STEPS

    def spend(self, steps: int) -> None:
        self.steps -= steps
        if self.steps < 0:
            message = (
                f"the calendars take over {limits.CALENDAR_STEPS:,} steps to expand; "
                "drop past events, or lower options.calendar_days"
            )
            raise invalid("limit_exceeded", "", message)

    def spend_on_rule(self, rule: vRecur, first: date, start: date, end: date) -> int:
        """Walks the rule as the library will, to one occurrence past `end` or its own end. Returns how many it met."""
        _require_tame(rule)
        # dateutil gives up on a rule that never matches only in the year 9999, so the walk is moved close to it.
        years = (_LAST_SHIFTED_YEAR - max(first.year, end.year)) // _GREGORIAN_CYCLE * _GREGORIAN_CYCLE
        previous, since, until = (_shifted(day, years) for day in (first, start, end))
        if "UNTIL" in rule and rule["UNTIL"][0].year <= end.year:
            until = min(until, _shifted(rule["UNTIL"][0], years) + 2 * _DAY)
        count = rule.get("COUNT", [-1])[0]
        endless: Any = vRecur({part: value for part, value in rule.items() if part not in ("COUNT", "UNTIL")})
        step = _STEP[rule["FREQ"][0]]
        for number, occurrence in enumerate(rrulestr(endless.to_ical().decode(), dtstart=previous)):
            self.spend(max(1, (occurrence - previous) // step) + _STEPS_AN_EVENT * (occurrence >= since))
            if occurrence > until or number == count:
                return number
            previous = occurrence
        self.steps = 0
        raise invalid("invalid_calendar", "", f"the rule {_text(rule)} names dates that never come")


def _require_tame(rule: vRecur) -> None:
    frequency = rule.get("FREQ", [None])[0]
    times_a_day = len(rule.get("BYHOUR", [0])) * len(rule.get("BYMINUTE", [0])) * len(rule.get("BYSECOND", [0]))
    positions = len(rule.get("BYSETPOS", []))
    if frequency not in _STEP or times_a_day > _MOST_TIMES_A_DAY:
        raise invalid("invalid_calendar", "", f"the rule {_text(rule)} must repeat hourly or more seldom")
    if rule.get("INTERVAL", [1])[0] < 1:
        raise invalid("invalid_calendar", "", f"the rule {_text(rule)} needs an INTERVAL of 1 or more")
    if positions > (0 if frequency in ("HOURLY", "DAILY") else _MOST_POSITIONS):
        raise invalid("invalid_calendar", "", f"the rule {_text(rule)} has more BYSETPOS values than are supported")


def _text(rule: Any) -> str:
    return quote(rule.to_ical().decode())


def _shifted(day: date, years: int) -> datetime:
    moment = day if isinstance(day, datetime) else datetime.combine(day, time())
    return moment.replace(year=moment.year + years, tzinfo=None)
