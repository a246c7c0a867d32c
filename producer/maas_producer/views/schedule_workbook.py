"""Schedules as a workbook: all their jobs, their orders, and work lists for each provider's machines and people."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from maas_producer.views.duties import Duty, duties_in, duty_table
from maas_producer.views.job_times import minutes_between
from maas_producer.views.schedule_files import (
    COLUMNS,
    JobTable,
    RunSchedule,
    as_money,
    job_table,
    jobs_with_orders,
    wait_after,
)
from maas_producer.views.work_list import add_crew_lists, add_work_lists
from maas_producer.views.workbook import Rows, WorkbookWriter
from maas_schemas.faults import printable
from maas_schemas.messages.result import Delivery, OrderSummary
from maas_schemas.wording import duration

_WIDEST_COLUMN = 28
_LONGEST_TITLE = 100


class _OrderRow(NamedTuple):
    summary: OrderSummary
    delivery: Delivery | None
    """None in the view of a provider that does not finish the order."""
    first_start: datetime
    last_end: datetime
    plan: RunSchedule
    price: int | None = None
    """Of the jobs that are shown."""

    @property
    def minutes_late(self) -> int | None:
        due = self.summary.due
        return max(0, minutes_between(due, self.delivery.completion)) if due and self.delivery else None


_ORDER_COLUMNS: dict[str, Callable[[_OrderRow], object]] = {
    "order": lambda order: order.summary.id,
    "customer": lambda order: order.summary.customer,
    "parts": lambda order: order.summary.parts,
    "first start": lambda order: order.first_start,
    "last end": lambda order: order.last_end,
    "completion": lambda order: order.delivery and order.delivery.completion,
    "due": lambda order: order.summary.due,
    "deadline": lambda order: order.summary.deadline,
    "lateness": lambda order: None if (late := order.minutes_late) is None else duration(late) if late else "on time",
    "minutes late": lambda order: order.minutes_late,
    "price": lambda order: as_money(order.price),
    "currency": lambda order: None if order.price is None else order.plan.currency,
}
"""A column is left out if no order has a value for it."""


def to_xlsx(plans: Sequence[RunSchedule], *, runs: bool = False, down: bool = False) -> bytes:
    writer, jobs = WorkbookWriter(), job_table(plans, runs=runs, down=down)
    columns, rows = _with_offsets(jobs)
    every_job = writer.add_table("All jobs", [columns, *rows], _WIDEST_COLUMN)
    every_job.print_area(0, 0, len(rows), len(COLUMNS) - 1)  # With the others its letters would be too small to read.
    orders = writer.add_table("Orders", _order_rows(plans, runs), _WIDEST_COLUMN)
    for sheet in (every_job, orders):
        _add_heading(sheet, plans)
    work_lists = add_work_lists(writer, plans, down=down)
    if len(work_lists) == 1:
        work_lists[0].activate()
    add_crew_lists(writer, plans, duties_in(plans))
    return writer.content()


def duties_to_xlsx(plans: Sequence[RunSchedule], duties: Sequence[Duty]) -> bytes:
    writer = WorkbookWriter()
    add_crew_lists(writer, plans, duties)
    columns, rows = _with_offsets(duty_table(duties))
    every_duty = writer.add_table("All duties", [columns, *rows], _WIDEST_COLUMN)
    every_duty.print_area(0, 0, len(rows), columns.index("order"))
    _add_heading(every_duty, plans)
    return writer.content()


def _add_heading(sheet: Any, plans: Sequence[RunSchedule]) -> None:
    title = printable(", ".join(plan.result.id for plan in plans))[:_LONGEST_TITLE].replace("&", "&&")
    sheet.set_header(f"&L&B&A&B: {title}", {"margin": 0.3})


def _with_offsets(table: JobTable) -> tuple[list[str], Rows]:
    """A date cell has no zone, so a column beside it keeps a changing offset."""
    offsets = [[f"{cell:%z}" if isinstance(cell, datetime) else "" for cell in row] for row in table.rows]
    zoned = [at for at, column in enumerate(zip(*offsets, strict=True)) if any(column)]
    if len({offset for row in offsets for offset in row if offset}) < 2:
        zoned, names = [at for at in zoned if table.columns[at] == "start"], "utc_offset"
    else:
        names = "{}_utc_offset"
    rows = [
        [*row, *(own[at] and f"{own[at][:3]}:{own[at][3:5]}" for at in zoned)]
        for row, own in zip(table.rows, offsets, strict=True)
    ]
    return [*table.columns, *(names.format(table.columns[at]) for at in zoned)], rows


def _order_rows(plans: Sequence[RunSchedule], runs: bool) -> Rows:
    orders = [order for plan in plans for order in _orders(plan)]
    readers = _ORDER_COLUMNS | ({"run": lambda order: order.plan.result.id} if runs else {})
    columns = [(name, *map(read, orders)) for name, read in readers.items()]
    return list(zip(*(one for one in columns if not orders or set(one[1:]) != {None}), strict=True))


def _orders(plan: RunSchedule) -> Iterator[_OrderRow]:
    """By their first start. A provider learns an order's completion only where its own job makes it."""
    deliveries, spans = dict(plan.schedule.metrics.orders), dict[str, _OrderRow]()
    all_deliveries = plan.uncut.schedule.metrics.orders if plan.uncut else {}
    for job, order in sorted(jobs_with_orders(plan), key=lambda pair: pair[0].start):
        known = spans.setdefault(order.id, _OrderRow(order, None, job.setup_start or job.start, job.end, plan))
        price = None if job.price is None else job.price + (known.price or 0)
        spans[order.id] = known._replace(last_end=max(known.last_end, job.end), price=price)
        way_back = order.transport.get(job.machine, 0) if order.deliver else 0
        rested = job.end + timedelta(minutes=wait_after(order, job) + way_back)
        if (delivery := all_deliveries.get(order.id)) and delivery.completion == rested:
            deliveries.setdefault(order.id, Delivery(completion=delivery.completion))
    return (order._replace(delivery=deliveries.get(id)) for id, order in spans.items())
