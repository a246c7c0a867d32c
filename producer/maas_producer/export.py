"""One schedule as a spreadsheet or a calendar."""

import csv
import io
import json
import re
import uuid
from datetime import UTC, datetime, timedelta

import icalendar

from maas_schemas.faults import printable
from maas_schemas.result import Alternative, Result, ScheduledJob
from maas_schemas.stamps import instant

_COLUMNS = ("order", "customer", "part", "operation", "service", "provider", "machine", "start", "end", "minutes")
# Where the list separator is a semicolon, a spreadsheet starts a new cell after each one, quoted or not.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_EVENTS = uuid.UUID("5d0e6d0b-6f0c-4a47-9a53-0c7f2b1f6e54")


def to_csv(result: Result, schedule: Alternative) -> bytes:
    """A row a job, by start. Excel needs a byte-order mark to read UTF-8, so there is one unless all is ASCII."""
    customers = {order.id: order.customer for order in result.orders}
    sheet = io.StringIO()
    csv.writer(sheet).writerow(_COLUMNS)
    csv.writer(sheet, quoting=csv.QUOTE_NONNUMERIC).writerows(
        (
            _cell(job.order),
            _cell(customers.get(job.order)),
            job.part,
            job.operation,
            _cell(job.service),
            _cell(job.provider),
            _cell(job.machine),
            job.start.isoformat(),
            job.end.isoformat(),
            _minutes(job),
        )
        for job in _by_start(schedule)
    )
    text = sheet.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def to_icalendar(result: Result, schedule: Alternative) -> bytes:
    """An event a job. A job has the same UID in every schedule of a run, so importing another one moves it."""
    customers = {order.id: order.customer for order in result.orders}
    calendar = icalendar.Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//maas-scheduler//schedule//EN")
    now = datetime.now(UTC)
    for job in _by_start(schedule):
        work = job.service or f"operation {job.operation}"
        customer = customers.get(job.order)
        about = f"Order {job.order}{f' for {customer}' if customer else ''}, part {job.part}, operation {job.operation}"
        event = icalendar.Event()
        event.add("uid", str(uuid.uuid5(_EVENTS, json.dumps([result.id, job.order, job.part, job.operation]))))
        event.add("dtstamp", now)
        event.add("dtstart", _calendar_time(job.start))
        if _minutes(job):  # RFC 5545 wants an end after the start, or none.
            event.add("dtend", _calendar_time(job.end))
        event.add("summary", _text(f"{job.machine}: {work}, {job.order} part {job.part}"))
        event.add("location", _text(f"{job.machine}, {job.provider}"))
        event.add("description", _text(f"{about}. Run {result.id}, schedule {schedule.id}."))
        calendar.add_component(event)
    return bytes(calendar.to_ical())


def _by_start(schedule: Alternative) -> list[ScheduledJob]:
    return sorted(schedule.jobs, key=lambda job: (instant(job.start, None), job.machine))


def _minutes(job: ScheduledJob) -> int:
    return (instant(job.end, None) - instant(job.start, None)) // timedelta(minutes=1)


def _text(name: str) -> str:
    """Only control characters are spelt out: a no-break space or a joiner is part of a name."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda control: printable(control[0]), name)


def _cell(name: str | None) -> str:
    return _FORMULA_START.sub(r"\1'", _text(name or ""))


def _calendar_time(stamp: datetime) -> datetime:
    """UTC needs no time zone definition. A zoneless stamp stays floating."""
    return stamp.astimezone(UTC) if stamp.tzinfo else stamp
