"""A provider's sheet, to print and hand out: each machine or crew on pages of its own, with its jobs by day."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from itertools import groupby
from textwrap import wrap
from typing import Any, NamedTuple

from maas_producer.views.duties import Duty
from maas_producer.views.job_times import Calendars, minutes_between
from maas_producer.views.lot_routes import LotRoutes
from maas_producer.views.schedule_files import (
    RunSchedule,
    down_time,
    family_of,
    jobs_with_orders,
    resources_of,
    wait_after,
)
from maas_producer.views.workbook import HEADING, WorkbookWriter, write_cell
from maas_schemas.messages.result import OrderSummary, ScheduledJob
from maas_schemas.stamps import instant
from maas_schemas.wording import duration

_WIDTHS = {
    "Set-up": 6, "Start": 6, "End": 12, "Order": 14, "Parts": 13, "Operation": 23,
    "Arrives": 12, "From": 15, "Next": 15, "Due": 16, "Done": 5,
}  # fmt: skip
"""In characters. They fill the width of A4."""
_CREW_WIDTHS = {"Start": 6, "End": 12, "Machine": 20, "Task": 24, "Order": 20, "Parts": 14, "Operation": 36, "Done": 5}
_LINE, _PADDING, _TITLE, _BAND = 13, 4, 24, 17
_PAGE = 500
"""In points, as the sizes above, with a little to spare."""
_MOST_LINES = 12
_PLACES_NAMED = 3


class _Line(NamedTuple):
    provider: str
    owner: str
    """A machine or a resource."""
    start: datetime
    cells: dict[str, object]


def add_work_lists(writer: WorkbookWriter, plans: Sequence[RunSchedule], *, down: bool) -> list[Any]:
    lines = [line for plan in plans for line in _job_lines(plan)]
    for machine, span in down_time(plans) if down else ():
        note = "Machine down" if span.end else "Machine down until further notice"
        cells = {"Start": span.start, "End": span.end, "Operation": note}
        lines.append(_Line(machine.provider, machine.id, span.start, dict(cells)))
    return _sheets(writer, lines, "{}", _WIDTHS, _source(plans))


def add_crew_lists(writer: WorkbookWriter, plans: Sequence[RunSchedule], duties: Sequence[Duty]) -> list[Any]:
    name = "{} tools" if duties and duties[0].resource.kind == "tool" else "{} people"
    return _sheets(writer, list(map(_duty_line, duties)), name, _CREW_WIDTHS, _source(plans))


def _sheets(writer: WorkbookWriter, lines: list[_Line], name: str, widths: dict[str, int], source: str) -> list[Any]:
    by_provider: dict[str, list[_Line]] = defaultdict(list)
    for line in sorted(lines, key=lambda line: (line.provider, line.owner, instant(line.start, None))):
        by_provider[line.provider].append(line)
    return [
        _Pages(writer, name.format(provider), widths, f"{provider} · {source}").write(own)
        for provider, own in by_provider.items()
    ]


def _source(plans: Sequence[RunSchedule]) -> str:
    zones = {plan.result.timezone for plan in plans}
    clock = f", times in {zones.pop()}" if len(zones) == 1 and None not in zones else ""
    return (f"Run {plans[0].result.id}, schedule {plans[0].schedule.id}" if len(plans) == 1 else "Booked work") + clock


def _job_lines(plan: RunSchedule) -> Iterator[_Line]:
    calendars, routes = Calendars(plan.result), LotRoutes(plan.uncut or plan)
    shown = {job.provider for job in plan.schedule.jobs}

    def places(job: ScheduledJob, others: list[ScheduledJob]) -> str:
        names = list(dict.fromkeys(_place(one, job.provider, shown) for one in others))
        return ", ".join(names[:_PLACES_NAMED] + ["…"] * (len(names) > _PLACES_NAMED)) or "customer"

    for job, order in jobs_with_orders(plan):
        work = f"{job.operation}. {job.service or 'operation'}"
        cells: dict[str, object] = {
            "Set-up": job.setup_start if job.setup_start != job.start else None,
            "Start": job.start,
            "End": job.end,
            **_lot_cells(job, order),
            "Operation": f"{work}\n{', '.join(_notes(job, order, calendars))}",
            "Arrives": routes.arrival(job),
            "From": places(job, routes.before(job)),
            "Next": places(job, routes.after(job)),
            "Due": min(filter(None, (order.due, order.deadline)), default=None),
        }
        if job.setup_start and job.setup_start.date() != job.start.date():
            setup = {"Set-up": cells.pop("Set-up"), "Order": cells["Order"], "Operation": f"Set up for {work}"}
            yield _Line(job.provider, job.machine, job.setup_start, setup)
        yield _Line(job.provider, job.machine, job.start, cells)


def _lot_cells(job: ScheduledJob, order: OrderSummary) -> dict[str, object]:
    lot = job.part if job.parts == 1 else f"{job.part}–{job.part + job.parts - 1}"
    return {
        "Order": f"{job.order}\n{order.customer or ''}".strip(),
        "Parts": f"{job.parts:,}" if job.parts == order.parts else f"{job.parts:,} of {order.parts:,}\nno. {lot}",
    }


def _duty_line(duty: Duty) -> _Line:
    resource, use, order, *_ = duty
    length = duration(minutes_between(use.start, use.end)) + (f", {use.count} at once" if use.count > 1 else "")
    others = ", ".join(duty.others)
    cells: dict[str, object] = {
        "Start": use.start,
        "End": use.end,
        "Machine": use.job.machine,
        "Task": f"{duty.task.capitalize()}\n{length}",
        "Operation": f"{use.job.operation}. {use.job.service or 'operation'}" + (f"\nwith {others}" if others else ""),
    }
    return _Line(resource.provider, resource.id, use.start, cells | _lot_cells(use.job, order))


def _place(job: ScheduledJob, reader: str, shown: set[str]) -> str:
    """A provider's own view does not name the others."""
    if job.provider == reader:
        return job.machine
    return f"{job.machine} ({job.provider})" if job.provider in shown else "another provider"


def _notes(job: ScheduledJob, order: OrderSummary, calendars: Calendars) -> Iterator[str]:
    times = calendars.times(job)
    yield duration(times.work)
    if family := family_of(order, job):
        yield family
    for word, minutes in (
        ("paused", times.paused),
        ("unattended", times.unattended),
        ("rests", wait_after(order, job)),
    ):
        if minutes:
            yield f"{word} {duration(minutes)}"
    if resources := resources_of(job):
        yield f"with {resources}"


class _Pages:
    """Breaks the pages itself, so that each says whose it is and which day it is in."""

    def __init__(self, writer: WorkbookWriter, name: str, widths: dict[str, int], subtitle: str) -> None:
        self._writer, self._widths, self._subtitle = writer, widths, subtitle
        self._sheet, self._row, self._room = writer.add_sheet(name), 0, 0
        self._breaks: list[int] = []

    def write(self, lines: list[_Line]) -> Any:
        for at, width in enumerate(self._widths.values()):
            self._sheet.set_column(at, at, width)
        for owner, own in groupby(lines, key=lambda line: line.owner):
            self._begin_page(owner)
            day = None
            for line in own:
                height = _height(line, self._widths)
                if height + _BAND * (line.start.date() != day) > self._room:
                    self._begin_page(f"{owner} (continued)")
                    day = None
                if day != (day := line.start.date()):
                    self._add_row([day], _BAND, bold=True, bottom=1, align="left", num_format="dddd d mmmm yyyy")
                self._add_job(line, day, height)
        self._sheet.set_h_pagebreaks(self._breaks)
        self._sheet.hide_gridlines(2)
        return self._sheet

    def _begin_page(self, owner: str) -> None:
        self._breaks += [self._row] * (self._row > 0)
        self._room = _PAGE
        self._add_row([f"Work list for {owner}"], _TITLE, bold=True, font_size=15, valign="bottom")
        self._add_row([self._subtitle], _BAND, valign="top")
        self._add_row(list(self._widths), _BAND, **HEADING)

    def _add_row(self, values: Sequence[object], height: int, **style: object) -> None:
        format = self._writer.format(**style)
        if len(values) == 1:
            self._sheet.merge_range(self._row, 0, self._row, len(self._widths) - 1, "", format)
        for at, value in enumerate(values):
            write_cell(self._sheet, self._row, at, value, format)
        self._end_row(height)

    def _add_job(self, line: _Line, day: date, height: int) -> None:
        for at, name in enumerate(self._widths):
            value = line.cells.get(name)
            value, form = _as_shown(name, value, day) if isinstance(value, datetime) else (value, "@")
            style = {"align": "left", "valign": "top", "text_wrap": True, "bottom": 7, "left": 7 * (name == "Done")}
            format = self._writer.format(**style, bold=name == "Start", num_format=form)
            self._sheet.write_blank(self._row, at, None, format)
            write_cell(self._sheet, self._row, at, value, format)
        self._end_row(height)

    def _end_row(self, height: int) -> None:
        self._sheet.set_row(self._row, height)
        self._row, self._room = self._row + 1, self._room - height


def _as_shown(column: str, stamp: datetime, day: date) -> tuple[date, str]:
    """With its format. To be due at midnight is to be due on the day before."""
    if column != "Due":
        return stamp, "hh:mm" if stamp.date() == day else "d mmm hh:mm"
    return (stamp.date() - timedelta(days=1), "ddd d mmm") if stamp.time() == time() else (stamp, "ddd d mmm hh:mm")


def _height(line: _Line, widths: dict[str, int]) -> int:
    texts = ((value, widths[name]) for name, value in line.cells.items() if isinstance(value, str))
    counts = (
        sum(len(wrap(part, width)) if len(part) > width else 1 for part in text.split("\n")) for text, width in texts
    )
    return _PADDING + _LINE * min(max(2, *counts), _MOST_LINES)
