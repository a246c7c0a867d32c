"""Schedules as a table, a CSV file or a calendar."""

import csv
import io
import json
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

import icalendar

from maas_producer.views.job_times import Calendars, minutes_between
from maas_schemas.faults import printable
from maas_schemas.messages.result import Alternative, MachineSummary, OrderSummary, Result, ScheduledJob, Span
from maas_schemas.stamps import instant
from maas_schemas.wording import duration, short_date

Cell = str | int | Decimal | datetime | None

COLUMNS = ("order", "customer", "part", "operation", "service", "provider", "machine", "start", "end", "minutes")
OPTIONAL_COLUMNS: tuple[dict[str, Cell], ...] = (
    {
        "parts": 1,
        "setup_start": None,
        "setup_minutes": 0,
        "paused_minutes": 0,
        "unattended_minutes": 0,
        "wait_after": 0,
        "family": None,
        "after": None,
    },
    {"previous_machine": None, "previous_start": None},
    {"resources": None},
    {"price": None, "currency": None},
)
"""Groups of columns, with the value that says nothing. A group is written once one of its cells says something."""

ELSEWHERE = "(another provider)"
IDLE_NEED = "(none)"
"""Stands in a list of resources for a need that takes no time."""
_DOWN = "(down)"
_STRETCHES_LISTED = 10
# Where the list separator is a semicolon, a spreadsheet starts a new cell after each one, quoted or not.
_FORMULA_START = re.compile(r"(^|;)(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_EVENTS = uuid.UUID("5d0e6d0b-6f0c-4a47-9a53-0c7f2b1f6e54")


@dataclass(frozen=True)
class RunSchedule:
    """One schedule of one run."""

    result: Result
    schedule: Alternative
    first_runs: Mapping[str, str] = field(default_factory=dict)
    """For an order that was replanned, the run that first booked it."""
    uncut: "RunSchedule | None" = None
    """Where this is one party's side: all of it, which tells when lots arrive."""

    @property
    def currency(self) -> str | None:
        return self.result.network.currency if self.result.network else None

    def identity(self, job: ScheduledJob) -> list[object]:
        """What a job keeps in every schedule of its run and of that run's replans."""
        return [self.first_runs.get(job.order, self.result.id), job.order, job.part, job.operation]


class JobTable(NamedTuple):
    """Text is as its owner wrote it, so a writer must keep it from being read as a formula."""

    columns: tuple[str, ...]
    rows: list[tuple[Cell, ...]]


def job_table(plans: Sequence[RunSchedule], *, runs: bool = False, down: bool = False) -> JobTable:
    """A row a job, by start. `runs` adds each job's run, and `down` a row for each span of down time."""
    rows = [(job.start, job.machine, row) for plan in plans for job, row in _job_rows(plan)]
    if down:
        rows += [(span.start, machine.id, _down_row(machine, span)) for machine, span in down_time(plans)]
    rows.sort(key=lambda row: (instant(row[0], None), row[1]))
    columns = list(COLUMNS)
    for group in OPTIONAL_COLUMNS:
        if any(row.get(name, plain) != plain for _, _, row in rows for name, plain in group.items()):
            columns += group
    if runs:
        columns.append("run")
    return JobTable(tuple(columns), [tuple(map(row.get, columns)) for _, _, row in rows])


def write_csv(table: JobTable) -> bytes:
    """Excel needs a byte-order mark to read UTF-8, so there is one unless all is ASCII."""
    sheet = io.StringIO()
    csv.writer(sheet).writerow(table.columns)
    csv.writer(sheet, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_csv_cell, row) for row in table.rows)
    text = sheet.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def write_icalendar(plans: Sequence[RunSchedule], *, down: bool = False) -> bytes:
    """An event a job, from its set-up to its end.

    A job has the same UID in every schedule of its run and of that run's replans, so importing another one moves it.
    """
    events = [event for plan in plans for event in _job_events(plan)]
    if down:
        events += [_down_event(machine, span) for machine, span in down_time(plans)]
    return calendar_of(events)


def calendar_of(events: Iterable[icalendar.Event]) -> bytes:
    calendar = icalendar.Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//maas-scheduler//schedule//EN")
    for event in sorted(events, key=lambda event: (instant(event.decoded("dtstart"), None), event.location or "")):
        calendar.add_component(event)
    return bytes(calendar.to_ical())


def jobs_with_orders(plan: RunSchedule) -> Iterator[tuple[ScheduledJob, OrderSummary]]:
    orders = {order.id: order for order in plan.result.orders}
    for job in plan.schedule.jobs:
        yield job, orders.get(job.order) or OrderSummary(id=job.order, parts=job.parts)


def wait_after(order: OrderSummary, job: ScheduledJob) -> int:
    return order.waits[job.operation - 1] if job.operation <= len(order.waits) else 0


def family_of(order: OrderSummary, job: ScheduledJob) -> str | None:
    return order.families[job.operation - 1] if job.operation <= len(order.families) else None


def components_of(order: OrderSummary, job: ScheduledJob) -> str | None:
    return ", ".join(order.after) if order.after and job.operation == 1 else None


def resources_of(job: ScheduledJob) -> str:
    return ", ".join(dict.fromkeys(filter(None, job.resources or ())))


def lot_of(job: ScheduledJob) -> str:
    return f"part {job.part}" if job.parts == 1 else f"parts {job.part}–{job.part + job.parts - 1}"


def name_list(items: Iterable[object] | None) -> str:
    """As a table's cell has them."""
    names = (IDLE_NEED if item is None else str(item) for item in items or ())
    return ", ".join('"' + name.replace('"', '""') + '"' if re.search('[,;"]', name) else name for name in names)


def as_money(hundredths: int | None) -> Decimal | None:
    return None if hundredths is None else Decimal(hundredths).scaleb(-2)


def _job_rows(plan: RunSchedule) -> Iterator[tuple[ScheduledJob, dict[str, Cell]]]:
    calendars, changes = Calendars(plan.result), plan.schedule.changes
    moves = {(move.order, move.part, move.operation): move for move in changes.moved} if changes else {}
    for job, order in jobs_with_orders(plan):
        times, move = calendars.times(job), moves.get((job.order, job.part, job.operation))
        row: dict[str, Cell] = {
            "order": job.order,
            "customer": order.customer,
            "part": job.part,
            "operation": job.operation,
            "service": job.service,
            "provider": job.provider,
            "machine": job.machine,
            "start": job.start,
            "end": job.end,
            "minutes": times.work,
            "parts": job.parts,
            "setup_start": job.setup_start if job.setup_start != job.start else None,
            "setup_minutes": times.setup,
            "paused_minutes": times.paused,
            "unattended_minutes": times.unattended,
            "wait_after": wait_after(order, job),
            "family": family_of(order, job),
            "after": components_of(order, job),
            "resources": name_list(job.resources) if resources_of(job) else None,
            "price": as_money(job.price),
            "currency": None if job.price is None else plan.currency,
            "run": plan.result.id,
        }
        if move is not None:
            row["previous_machine"] = move.previous_machine or ELSEWHERE
            row["previous_start"] = move.previous_start if move.previous_machine else None
        yield job, row


def down_time(plans: Sequence[RunSchedule]) -> list[tuple[MachineSummary, Span]]:
    """Each span once, though several runs saw it."""
    machines = [machine for plan in plans if plan.result.network for machine in plan.result.network.machines]
    spans = {(machine.id, span.start, span.end): (machine, span) for machine in machines for span in machine.down}
    return list(spans.values())


def _down_row(machine: MachineSummary, span: Span) -> dict[str, Cell]:
    return {"service": _DOWN, "provider": machine.provider, "machine": machine.id, "start": span.start, "end": span.end}


def _job_events(plan: RunSchedule) -> Iterator[icalendar.Event]:
    calendars = Calendars(plan.result)
    for job, order in jobs_with_orders(plan):
        work, lot = job.service or f"operation {job.operation}", lot_of(job)
        sentences = [
            f"Order {job.order}{f' for {order.customer}' if order.customer else ''}, {lot}, operation {job.operation}",
            *_shop_floor_notes(calendars, order, job),
            f"Run {plan.result.id}, schedule {plan.schedule.id}",
        ]
        yield calendar_event(
            plan.identity(job),
            Span(start=job.setup_start or job.start, end=job.end),
            f"{job.machine}: {work}, {job.order} {lot}",
            f"{job.machine}, {job.provider}",
            sentences,
        )


def _shop_floor_notes(calendars: Calendars, order: OrderSummary, job: ScheduledJob) -> Iterator[str]:
    times = calendars.times(job)
    if components := components_of(order, job):
        yield f"Waits for {components}"
    if family := family_of(order, job):
        yield f"Family {family}"
    if resources := resources_of(job):
        yield f"With {resources}"
    if times.setup:
        yield f"Set-up of {duration(times.setup)}, then work of {duration(times.work)} from {short_date(job.start)}"
    if job.resumed:
        yield f"Stopped for {duration(sum(minutes_between(*wait) for wait in calendars.waits(job)))}, and resumed"
    elif closed := calendars.closed(job.machine, job.setup_start or job.start, job.end):
        stretches = [f"{short_date(start)} to {short_date(end)}" for start, end in closed[:_STRETCHES_LISTED]]
        total = duration(sum(minutes_between(*stretch) for stretch in closed))
        more = ", and so on" if len(closed) > _STRETCHES_LISTED else ""
        yield f"{'Paused' if calendars.pauses(job.machine) else 'Unattended'} for {total}: {', '.join(stretches)}{more}"
    if wait := wait_after(order, job):
        yield f"The lot then rests for {duration(wait)}"


def _down_event(machine: MachineSummary, span: Span) -> icalendar.Event:
    title = f"{machine.id}: down{' until further notice' if span.end is None else ''}"
    return calendar_event(
        [machine.id, instant(span.start, None).isoformat()], span, title, f"{machine.id}, {machine.provider}"
    )


def calendar_event(
    identity: list[object], span: Span, title: str, place: str, sentences: Sequence[str] = ()
) -> icalendar.Event:
    event = icalendar.Event()
    event.add("uid", str(uuid.uuid5(_EVENTS, json.dumps(identity))))
    event.add("dtstamp", datetime.now(UTC))
    event.add("dtstart", _calendar_time(span.start))
    if span.end is not None and minutes_between(
        span.start, span.end
    ):  # RFC 5545 wants an end after the start, or none.
        event.add("dtend", _calendar_time(span.end))
    event.add("summary", _text(title))
    event.add("location", _text(place))
    if sentences:
        event.add("description", _text(" ".join(f"{sentence}." for sentence in sentences)))
    return event


def _text(name: str) -> str:
    """Only control characters are spelt out: a no-break space or a joiner is part of a name."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda control: printable(control[0]), name)


def _csv_cell(value: Cell) -> str | int | Decimal:
    if isinstance(value, int | Decimal):
        return value
    return value.isoformat() if isinstance(value, datetime) else _FORMULA_START.sub(r"\1'", _text(value or ""))


def _calendar_time(stamp: datetime) -> datetime:
    """UTC needs no time zone definition. A zoneless stamp stays floating."""
    return stamp.astimezone(UTC) if stamp.tzinfo else stamp
