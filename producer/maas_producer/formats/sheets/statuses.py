"""Leaves out the rows of work that is finished or cancelled."""

from collections.abc import Collection
from string import digits

from maas_producer.formats.sheets.log import Cell
from maas_producer.formats.sheets.table import Key, Row, Table, leave_out
from maas_producer.formats.sheets.words import STATUS_CODES, STATUSES, bare
from maas_schemas.faults import quote

_WORDS_NAMED = 10


def open_rows(groups: dict[str, list[Row]], table: Table) -> dict[str, list[Row]]:
    """Each order's rows that are still to be planned."""
    if not table.has("status", "done"):
        return groups
    states = {row: _state(row) for rows in groups.values() for row in rows}
    # A status that only ever stands in an order's first row may be said of the order, or of its first operation.
    said_once = not any(states[row] for rows in groups.values() for row in rows[1:])
    always_said = all(states[rows[0]] for rows in groups.values()) and len(groups) > 1
    kept: dict[str, list[Row]] = {}
    left_out: list[Row] = []
    for id, rows in groups.items():
        first = states[rows[0]]
        of_order = said_once and (first == "closed" or (first == "done" and always_said))
        kept[id] = [row for row in rows if not of_order and states[row] not in ("done", "closed")]
        left_out += [row for row in rows if of_order or states[row] in ("done", "closed")]
        if of_order and first == "done" and len(rows) > 1:
            message = (
                f"all of order {quote(id)} is taken to be finished, as no later row has a status; "
                "if only its first operation is, mark the others as open"
            )
            table.log.warn("doubtful_value", rows[0].place("status")[0], message, once_for="status of an order")
    if left_out:
        column = table.column_of.get("status", table.column_of.get("done"))
        leave_out(left_out, "finished or cancelled", table.grid.place(table.heading.top, column))
    return kept


def _state(row: Row) -> str | None:
    states = {_meaning(row, key, cell) for key, cell in row.cells(["status"]) if cell.is_sound}
    states |= {"done" if done.value else "open"} if (done := row.get("done")) else set()
    return _furthest(states)


def _furthest(states: Collection[str | None]) -> str | None:
    return next((state for state in ("closed", "done", "open") if state in states), None)


def _meaning(row: Row, key: Key, cell: Cell) -> str:
    codes = [STATUS_CODES.get(bare(word)) for word in cell.value.split()] if cell.value.isupper() else []
    if state := STATUSES.get(bare(cell.value).strip(digits)) or _furthest(codes):
        return state
    words = row.table.columns[int(key[1]) if key[1] else row.table.column_of["status"]].unknown_words
    if cell.value not in words and len(words) < _WORDS_NAMED:
        words.append(cell.value)
        message = f"rows with the status {quote(cell.value)} are planned; a mapping can say that it means done or open"
        row.table.log.warn("doubtful_value", cell.place, message)
    return "open"
