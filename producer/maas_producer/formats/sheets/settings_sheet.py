"""The Request sheet: one setting a row, with its value beside it."""

from typing import Any

from maas_producer.formats.sheets.cells import Kind, Notation
from maas_producer.formats.sheets.columns import REQUEST
from maas_producer.formats.sheets.dates import mark_of
from maas_producer.formats.sheets.grid import Grid, is_blank
from maas_producer.formats.sheets.headers import Header, read_header
from maas_producer.formats.sheets.log import Cell, Log
from maas_producer.formats.sheets.mapping import Guide
from maas_producer.formats.sheets.vocabulary import OPTIONS
from maas_producer.formats.sheets.words import bare, spellings
from maas_schemas.faults import quote, suggestion
from maas_schemas.messages.request import Options

_KINDS: dict[str, Kind] = {"alphas": "names", "variants": "names", "buffer": "minutes"}
_SETTINGS = {header: Header(one.field, one.field, one.kind) for header, one in REQUEST.firm.items()} | {
    spelling: Header(name.replace("_", " "), f"options.{name}", _KINDS.get(name, "name"))
    for name in Options.model_fields
    for spelling in spellings(f"{name}, {OPTIONS.get(name, '')}")
}


def read_settings(grid: Grid, guide: Guide, log: Log) -> dict[str, Any]:
    cells: dict[str, Cell] = {}
    for index, row in enumerate(grid.rows):
        at = next((at for at, value in enumerate(row[:-1]) if not is_blank(value)), None)
        if at is None:
            continue
        name, value = str(row[at]), row[at + 1]
        header = _SETTINGS.get(bare(name)) or read_header(name, REQUEST, guide.guesses)
        if header:
            log.places.setdefault(header.field, (grid.place(index, at + 1), header.text))
        if is_blank(value) or (not header and bare(str(value)) in ("value", bare(name))):
            continue  # A setting that is left to its default, a header, or a title.
        if header is None:
            known = (setting.text for setting in _SETTINGS.values())
            log.faults.add(
                "unknown_field", grid.place(index, at), f"unknown setting {quote(name)}{suggestion(name, known)}"
            )
            continue
        notation = Notation(date_order=guide.date_orders.get(mark_of(value) or ""))
        cell = log.read(value, grid.place(index, at + 1), header, notation)
        if header.field == "options.alphas" and cell.value and ";" in str(value):
            cell = cell._replace(value=str(value).split(";"))  # Then commas are decimal.
        if header.field == "options.variants" and cell.value == ["none"]:
            cell = cell._replace(value=[])
        log.agree(cells.setdefault(header.field, cell), cell, "the same setting")
    log.account(grid).remark = ", ".join(cell.header for cell in cells.values()) or "no setting"
    document: dict[str, Any] = {}
    for path, cell in cells.items():
        group, _, name = path.rpartition(".")
        (document.setdefault(group, {}) if group else document)[name] = cell.value
    return document
