"""Puts the template, the data, our scripts and plotly.js into one file."""

import base64
import hashlib
import json
from importlib.resources import files

import jinja2

from maas_producer.parties import narrow
from maas_producer.report.data import page_data
from maas_producer.views import largest_gap, merged
from maas_schemas.result import Result

_SCRIPTS = ("dom", "clock", "model", "front", "choices", "shapes", "gantt", "details", "parties", "main")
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


def render_report(
    result: Result, *, provider: str | None = None, customer: str | None = None, alternative: str | None = None
) -> str:
    """The report as HTML, to be saved as UTF-8. Raises InvalidInput for a filter that names nothing in the result."""
    result = narrow(result, provider=provider, customer=customer, alternative=alternative)
    whole = provider is None and customer is None
    has_jobs = any(schedule.jobs for schedule in result.schedules)
    scripts = [_plotly(), "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)] if has_jobs else []
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.from_string(_asset("page.html")).render(
        result=result,
        provider=provider,
        customer=customer,
        whole=whole,
        meaning=_MEANINGS[result.status],
        merged=merged,
        gap=largest_gap(result),
        style=_asset("page.css"),
        data=_as_script_text(page_data(result, totals=whole, calendars=customer is None)) if has_jobs else None,
        scripts=scripts,
        script_policy=" ".join(map(_digest, scripts)) or "'none'",
    )


def _asset(name: str) -> str:
    return (files("maas_producer.report") / "assets" / name).read_text(encoding="utf-8")


def _plotly() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _as_script_text(data: object) -> str:
    """JSON that cannot end the script element around it."""
    return json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
