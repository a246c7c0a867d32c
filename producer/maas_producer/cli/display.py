"""What a person sees on standard error: a live bar while a run goes, and its front as a table."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from maas_producer.views.summary import best_for, largest_gap, merged
from maas_schemas.faults import printable, quote
from maas_schemas.messages.result import Alternative, Result
from maas_schemas.wording import duration, short_date

_FIRST_TO_GO = ("idle", "fairness", "proven", "changeovers", "locality", "makespan")
_WIDTH_IN_A_FILE = 160


class ProgressUpdate(Protocol):
    def __call__(
        self,
        elapsed: float,
        points: Sequence[tuple[int, int]],
        gap: float | None = None,
        objective: str = "makespan",
        cost_objective: str = "locality",
    ) -> None:
        """Show the run's clock, the front's (time, cost) points, and the largest gap in percent."""


@contextmanager
def progress(time_limit: float | None = None) -> Iterator[ProgressUpdate]:
    """A live bar that vanishes when the block ends. It draws nothing unless standard error is a terminal."""
    console = _console()
    if not console.is_terminal:
        yield lambda *_, **__: None
        return
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("waiting for a first schedule", total=time_limit)

        def update(
            elapsed: float,
            points: Sequence[tuple[int, int]],
            gap: float | None = None,
            objective: str = "makespan",
            cost_objective: str = "locality",
        ) -> None:
            bar.update(task, completed=elapsed)
            if points:
                times, costs = zip(*points, strict=True)
                least = f"{objective.replace('_', ' ')} from {duration(min(times))}"
                cheapest = money(min(costs)) if cost_objective == "price" else f"{min(costs):,}"
                summary = f"{len(points)} on the front, {least}, {cost_objective} from {cheapest}"
                bar.update(task, description=summary + ("" if gap is None else f", gap {gap:.2f}%"))

        yield update


def show_front(result: Result) -> None:
    """Print the status, the schedules, the bottleneck, declined orders, and every error and warning."""
    console = _console()
    console.print(_plain(_headline(result), "bold"), soft_wrap=True)
    if result.alternatives:
        console.print(_table(result, console.width))
        recommended = result.schedule()
        console.print(_plain("* recommended", "dim"))
        if recommended.bottleneck:
            console.print(_plain(f"bottleneck: {recommended.bottleneck.message}"), soft_wrap=True)
    for one in result.declined:
        later = f"; it could be complete {short_date(one.earliest, result.start)}" if one.earliest else ""
        console.print(_plain(f"declined: order {quote(one.order)}: {one.message}{later}", "yellow"), soft_wrap=True)
    for label, style, faults in (("error", "red", result.errors), ("warning", "yellow", result.warnings)):
        for fault in merged(faults):
            console.print(_plain(": ".join(filter(None, (label, fault.path, fault.message))), style), soft_wrap=True)


def money(hundredths: int) -> str:
    return f"{hundredths // 100:,}.{hundredths % 100:02}"


def _console() -> Console:
    console = Console(stderr=True, highlight=False)
    if not console.is_terminal:
        console.width = _WIDTH_IN_A_FILE
    return console


def _plain(text: str, style: str = "") -> Text:
    """Users' text, with neither markup nor terminal escapes taking effect."""
    return Text(printable(text), style)


def _headline(result: Result) -> str:
    headline = f"{result.id}: {result.status}"
    if not result.alternatives:
        return headline
    headline += f" in {result.timing.total:.1f} s"
    if result.front_proven:
        return f"{headline}, the whole front is proven"
    gap = largest_gap(result)
    return f"{headline}, every α within {gap:.2f}% of its bound" if gap else headline


def _table(result: Result, width: int) -> Table:
    columns = {heading: [cell(one) for one in result.schedules] for heading, cell in _columns(result).items()}
    # A figure that is cut short is worse than none.
    objectives = {result.time_objective, result.cost_objective}
    for heading in _FIRST_TO_GO:
        if (
            heading in columns
            and heading not in objectives
            and sum(max(map(len, (name, *cells))) + 2 for name, cells in columns.items()) > width
        ):
            del columns[heading]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in columns:
        table.add_column(_plain(heading), justify="left" if heading in ("id", "best for") else "right", overflow="fold")
    for schedule, *cells in zip(result.schedules, *columns.values(), strict=True):
        table.add_row(*map(_plain, cells), style="bold" if schedule.id == result.recommended else None)
    return table


def _columns(result: Result) -> dict[str, Callable[[Alternative], str]]:
    currency = result.network.currency if result.network else None
    price = printable(f"price, {currency}") if currency else "price"
    columns: dict[str, Callable[[Alternative], str]] = {
        "id": lambda one: one.id + " *" * (one.id == result.recommended),
        "max tardiness": lambda one: duration(one.max_tardiness or 0),
        "weighted tardiness": lambda one: duration(one.metrics.weighted_tardiness),
        "lead time": lambda one: duration(one.metrics.lead_time),
        "makespan": lambda one: duration(one.makespan),
        price: lambda one: "" if one.price is None else money(one.price),
        "locality": lambda one: f"{one.locality:,}",
        "proven": lambda one: "yes" if one.proven else "no",
        "late": lambda one: str(one.metrics.late_orders),
        "moved": lambda one: str(one.metrics.moved_jobs),
        "changeovers": lambda one: str(one.metrics.changeovers),
        "fairness": lambda one: f"{one.metrics.fairness:.3f}",
        "idle": lambda one: duration(one.metrics.enclosed_idle),
        "best for": lambda one: best_for(result, one),
    }
    applies = {
        "max tardiness": result.time_objective == "max_tardiness",
        "weighted tardiness": result.time_objective == "weighted_tardiness",
        "lead time": result.time_objective == "lead_time",
        price: any(one.price is not None for one in result.schedules),
        "locality": result.cost_objective == "locality" or any(one.locality for one in result.schedules),
        "late": any(order.due for order in result.orders),
        "moved": result.alternatives[0].metrics.moved_jobs is not None,
    }
    return {heading: cell for heading, cell in columns.items() if applies.get(heading, True)}
