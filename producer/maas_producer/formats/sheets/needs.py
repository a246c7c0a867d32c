"""The people and tools that the rows of a machine or an operation ask for."""

from collections.abc import Callable, Sequence
from typing import Any

from maas_producer.formats.sheets.log import Cell
from maas_producer.formats.sheets.table import Key, Row
from maas_producer.formats.sheets.words import SETTER_WORDS, bare, spellings
from maas_schemas.faults import quote

_SETTERS = (*spellings(SETTER_WORDS),)


def needs_in(rows: Sequence[Row], path: str, has_resources: Callable[[], bool]) -> dict[str, Any]:
    """Several columns add up. One such as `Tool` counts only in a network that has resources."""
    table = rows[0].table
    if not table.has("needs"):
        return {}
    cells: dict[Key, Cell] = {}
    for key, cell in (pair for row in rows for pair in row.cells(["needs"])):
        table.log.agree(cells.setdefault(key, cell), cell, "which is about the same")
    if default := table.defaults.get(("needs", None)):
        cells.setdefault(("needs", None), default)
    needs: list[dict[str, Any]] = []
    for (_, column), cell in cells.items():
        at = int(column) if column else table.column_of.get("needs")
        if at is not None and table.headers[at].is_guess and bare(cell.header) != "needs" and not has_resources():
            table.columns[at].field, table.columns[at].remarks = None, ["the network has no resources"]
            message = f"the column {quote(cell.header)} is not read, as the network has no people or tools"
            table.log.warn("unread_data", table.grid.place(table.heading.top, at), message, once_for=(table.grid, at))
            continue
        for need in cell.value or ():
            table.log.places.setdefault(f"{path}.needs", cell.origin)
            table.log.places[f"{path}.needs[{len(needs)}]"] = cell.origin
            needs.append(({"during": "setup"} if bare(cell.header).startswith(_SETTERS) else {}) | need)
    return {"needs": needs} if needs else {}
