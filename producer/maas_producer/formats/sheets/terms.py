"""`release`, `only` and `never`, which a row may say of its whole order or of its own operation."""

from typing import Any

from maas_producer.formats.sheets.columns import TERM_COLUMNS
from maas_producer.formats.sheets.log import Cell, Log
from maas_producer.formats.sheets.operations import OF_WORK, FindPlant
from maas_producer.formats.sheets.table import Row
from maas_producer.formats.sheets.words import EVERY, NOBODY, bare


def add_terms(order: dict[str, Any], rows: list[Row], steps: list[list[Row]], path: str, find_plant: FindPlant) -> None:
    """What the first row says holds the order. What a later one says otherwise holds its operation."""
    table = rows[0].table
    for field in (column.field for column in TERM_COLUMNS):
        own = f"operation_{field}"
        if not (table.has(field, own) or steps[0][0].table.has(field, own)):
            continue
        whole = _of_order(field, rows, steps) or table.defaults.get((field, None))
        _put(order, field, [whole] if whole else [], path, table.log, find_plant)
        for at, (operation, step) in enumerate(zip(order["operations"], steps, strict=True)):
            cells = [cell for row in step if (cell := row.get(own))] or [
                cell for row in step if (cell := row.get(field)) and not (whole and whole.value == cell.value)
            ]
            _put(operation, field, cells, f"{path}.operations[{at}]", table.log, find_plant)


def _of_order(field: str, rows: list[Row], steps: list[list[Row]]) -> Cell | None:
    if heads := [cell for row in rows if not row.has(OF_WORK) and (cell := row.get(field))]:
        for cell in heads:
            rows[0].table.log.agree(heads[0], cell, "also of this order")
        return heads[0]
    first = next((cell for row in (*steps[0], rows[0]) if row in rows and (cell := row.get(field))), None)
    others = (cell for row in rows if (cell := row.get(field)))
    if first is None or field == "release":  # No operation starts before the first.
        return first
    saying = sum(any(row in rows and row.has([field]) for row in step) for step in steps)
    return first if saying in (0, 1, len(steps)) and all(cell.value == first.value for cell in others) else None


def _put(owner: dict[str, Any], field: str, cells: list[Cell], path: str, log: Log, find_plant: FindPlant) -> None:
    for cell in cells:
        log.agree(cells[0], cell, "also of this step")
    if cells:
        value, log.places[f"{path}.{field}"] = cells[0].value, cells[0].origin
        if isinstance(value, list):
            plant, whole = find_plant(), ", ".join(value)
            if (bare(whole) or whole) in (EVERY if field == "only" else NOBODY) and not (plant and plant.named(whole)):
                return
            if plant:
                names = value if all(map(plant.named, value)) else plant.names_in(whole, value)
                value = [place for name in names for place in plant.places(name) or plant.ids(name) or [name]]
        owner[field] = value
