"""The sheets of a replan: Changes, with what is cancelled or went otherwise, and Previous, with the earlier plan."""

from fractions import Fraction
from typing import Any

from maas_producer.formats.sheets.columns import CORRECTION_COLUMNS, JOB_COLUMNS
from maas_producer.formats.sheets.table import Table, gather
from maas_producer.formats.sheets.words import CHANGES, bare
from maas_producer.views.schedule_files import IDLE_NEED
from maas_schemas.faults import quote

_JOB = tuple(column.field for column in JOB_COLUMNS)
_CORRECTION = tuple(column.field for column in CORRECTION_COLUMNS)
_FIELDS_OF = {"cancel": ("order",), "progress": (*_JOB, *_CORRECTION), "redo": _JOB, "resume": _JOB}
"""The lists of a revision, each with the columns that its entries take."""


def read_changes(table: Table) -> dict[str, list[Any]]:
    changes: dict[str, list[Any]] = {}
    for row in table.rows():
        word = row.get("change")
        if (kind := CHANGES.get(bare(str(word.value))) if word else "progress") is None:
            message = f"expected {', '.join(_FIELDS_OF)} or nothing, found {quote(row.raw('change'))}"
            table.log.faults.add("invalid_value", row.place("change")[0], f"change: {message}")
            continue
        if kind == "cancel" and row.has(("part", "operation")):
            message = "only a whole order can be cancelled; leave its part and operation empty"
            table.log.faults.add("invalid_value", row.place()[0], message)
        elif kind != "progress" and row.has(("start", "end")):
            message = f"the times of a row that says {kind} are not read; a row of its own gives the job's progress"
            table.log.warn("unread_data", row.place()[0], message)
        entries = changes.setdefault(kind, [])
        entry = gather([row], _FIELDS_OF[kind], f"{kind}[{len(entries)}]")
        entries.append(entry.get("order") if kind == "cancel" else _with_idle_needs(entry))
    return changes


def read_previous(table: Table) -> list[dict[str, Any]]:
    jobs = [gather([row], table.layout.by_field, f"previous[{at}]") for at, row in enumerate(table.rows())]
    for job in jobs:
        job.setdefault("part", 1)
        if job.get("price"):
            job["price"] = round(100 * Fraction(str(job["price"])))
    return list(map(_with_idle_needs, jobs))


def _with_idle_needs(job: dict[str, Any]) -> dict[str, Any]:
    names = job.get("resources")
    return job | {"resources": [None if name == IDLE_NEED else name for name in names]} if names else job
