"""Puts the template, the data and the scripts into one file."""

import base64
import hashlib
import json
from datetime import datetime
from functools import cache
from importlib.resources import files

import jinja2

from maas_producer.report.data import page_data
from maas_producer.report.state import deal_state
from maas_producer.views.bookings import has_only_jobs
from maas_producer.views.parties import narrow
from maas_producer.views.summary import largest_gap, merged
from maas_schemas.messages.parties import HoldStatus, Party
from maas_schemas.messages.result import Result
from maas_schemas.wording import short_date

_SCRIPTS = (
    *("dom", "clock", "model", "resources", "details", "measures", "choices", "front", "changes", "orders"),
    *("shapes", "gantt", "providers", "csv", "main"),
)
"""They share one scope, in this order."""

_MEANINGS = {
    "optimal": "The best schedule for every α is proven.",
    "feasible": "Every schedule here is valid. Better ones may exist.",
    "infeasible": "It is proven that no schedule can meet this request.",
    "timeout": "Time ran out before a schedule, or a proof that there is none, was found.",
    "rejected": "The request is not valid, so nothing was scheduled.",
    "cancelled": "The run was stopped on demand. This is what it had found.",
    "failed": "The service failed on this request. The fault is not in the request.",
}

_TIME_NAMES = {
    "makespan": "finishing early",
    "max_tardiness": "the worst delay",
    "weighted_tardiness": "the weighted delay",
    "lead_time": "lead time",
}

_PATTERNS = {
    "rising": "M-1 7L7-1",
    "falling": "M-1-1L7 7",
    "dots": "M3 3h0",
    "level": "M0 2.5H6",
    "crosses": "M-1 7L7-1M-1-1L7 7",
    "grid": "M0 2.5H6M2.5 0V6",
}
"""The lines on a tile of six pixels, which tell orders apart without colour."""

_LOOKS = {
    "setup": "set-up",
    "pause": "paused",
    "unattended": "unattended",
    "rest": "lot rests",
    "link": "goes into",
    "transport": "transport",
    "units": "people or tools in use",
    "closed": "closed",
    "booked": "booked earlier",
    "down": "down",
    "now": "now",
    "before": "earlier place",
    "moved": "moved",
}


def render_report(
    result: Result,
    *,
    provider: str | None = None,
    customer: str | None = None,
    alternative: str | None = None,
    booked_at: datetime | None = None,
    hold: HoldStatus | None = None,
) -> str:
    """The report as HTML, to be saved as UTF-8. Raises InvalidInput for a filter that names nothing in the result.

    `booked_at` marks the page as that of an accepted schedule, and `hold` as that of the schedule which it holds.
    """
    measured = booked_at is None or not has_only_jobs(result)
    alternative = hold.alternative if hold else alternative
    result = narrow(result, provider=provider, customer=customer, alternative=alternative)
    readers = [Party(role="provider", name=provider)] if provider is not None else []
    readers += [Party(role="customer", name=customer)] if customer is not None else []
    whole, is_taken = not readers, bool(booked_at or hold)
    totals, calendars = whole and measured, customer is None and measured
    has_jobs = any(schedule.jobs or (schedule.changes and schedule.changes.moved) for schedule in result.schedules)
    reader = readers[0].role if readers else "platform"
    data = page_data(result, reader, totals=totals, calendars=calendars, booked=is_taken) if has_jobs else None
    state = deal_state(result, readers, booked_at, hold) if has_jobs or is_taken else None
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    return _template().render(
        result=result,
        provider=provider,
        customer=customer,
        whole=whole,
        totals=totals,
        reader=reader,
        state=state,
        status=state.name if state and (is_taken or not whole) else _status(result, whole),
        meaning="" if is_taken else _meaning(result, whole),
        time_name=_TIME_NAMES[result.time_objective],
        short_date=short_date,
        merged=merged,
        patterns=_PATTERNS,
        looks=_LOOKS,
        style=_asset("page.css"),
        data=data and _as_script_text(data),
        script=script,
        script_policy=_digest(script) if has_jobs else "'none'",
    )


def _status(result: Result, whole: bool) -> str:
    """How near the whole plan is to the best says nothing of what it is worth to one party."""
    return result.status if whole or not result.schedules else "declined" if result.declined else "no work"


def _meaning(result: Result, whole: bool) -> str:
    meaning = _MEANINGS[result.status]
    if not result.schedules:
        return meaning
    if not whole:
        return ""
    if result.front_proven and result.status == "optimal":
        return f"{meaning} So is the whole front."
    gap = largest_gap(result)
    return f"{meaning} Every α is within {gap:.2f}% of its bound." if gap else meaning


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.from_string(_asset("page.html"))


@cache
def _asset(name: str) -> str:
    return (files("maas_producer.report") / "assets" / name).read_text(encoding="utf-8")


def _as_script_text(data: object) -> str:
    """JSON that cannot end the script element around it."""
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
