"""A mapping as a table, in a file of its own or as the sheet Mapping."""

import re
from collections.abc import Iterator

from maas_producer.formats.sheets.account import Account
from maas_producer.formats.sheets.cells import Mark, Notation
from maas_producer.formats.sheets.columns import LAYOUTS, MAPPING, REQUEST, Layout
from maas_producer.formats.sheets.dates import DateOrder, order_in_header
from maas_producer.formats.sheets.grid import Grid
from maas_producer.formats.sheets.headers import read_header
from maas_producer.formats.sheets.log import Log
from maas_producer.formats.sheets.mapping import IGNORE, Guide, MappedColumn, name_key
from maas_producer.formats.sheets.table import Row, Table
from maas_producer.formats.sheets.units import BASES, Basis, Unit, read_unit, tokens
from maas_producer.formats.sheets.unread import label
from maas_producer.formats.sheets.words import bare
from maas_producer.views.schedule_files import JobTable
from maas_schemas.faults import InvalidInput, quote, suggestion
from maas_schemas.messages.drafts import TooManyFaults

_DATE_ORDERS: dict[str, DateOrder] = {"dayfirst": "day first", "monthfirst": "month first", "yearfirst": "year first"}
_MARKS: dict[str, Mark] = {"decimalcomma": ",", "decimalpoint": "."}
_TABLES = [layout for layout in LAYOUTS if layout is not REQUEST]


def read_mapping(grid: Grid) -> Guide:
    """Raises InvalidInput."""
    log, entries = Log(), []
    sheets: dict[str, Layout | None] = {}
    try:
        for row in Table(grid, MAPPING, Guide(guesses=False), log).rows():
            sheet, column, field = (_text(row, name) for name in ("sheet", "column", "field"))
            if column or _text(row, "default"):
                entries.append(_entry(row, sheet, column, field))
            elif bare(field) == IGNORE:
                sheets[name_key(sheet)] = None
            elif layout := next((one for one in LAYOUTS if one.may_be_named(field)), None):
                sheets[name_key(sheet)] = layout
            elif field:
                titles = ", ".join(layout.title for layout in LAYOUTS)
                _refuse(row, "field", f"with no column or default, this says what the sheet holds: {titles} or ignore")
    except TooManyFaults:
        pass
    if log.faults:
        raise InvalidInput(log.faults)
    orders = {entry.notation.date_order for entry in entries} - {None}
    return Guide(tuple(entries), sheets, dict.fromkeys("/-", orders.pop()) if len(orders) == 1 else {})


def _text(row: Row, field: str) -> str:
    return str(cell.value) if (cell := row.get(field)) and cell.is_sound else ""


def _refuse(row: Row, field: str, message: str) -> None:
    row.table.log.faults.add("invalid_value", row.place(field)[0], f"{field}: {message}")


def _entry(row: Row, sheet: str, column: str, field: str) -> MappedColumn:
    layouts = [layout for layout in _TABLES if bare(layout.title) == bare(sheet)] or _TABLES
    headers = [header for layout in layouts if (header := read_header(field, layout))]
    if bare(field) == IGNORE:
        field = IGNORE
    elif field and not headers:
        known = (label(name) for layout in layouts for name in layout.by_field)
        _refuse(row, "field", f"there is no field {quote(field)}{suggestion(field, known)}")
    per = _basis(row)
    named = headers[0].field if headers else "minutes"
    if per not in (None, "part") and named != "minutes" and (named, per) != ("lot_minutes", "lot"):
        _refuse(row, "per", "only `minutes` can be for a lot, the order or several parts")
    return MappedColumn(
        sheet, column, field, _notation(row, per), dict(_words(row)), _text(row, "default"), row.place("default")[0]
    )


def _notation(row: Row, per: Basis | None) -> Notation:
    """A column may need a unit and a decimal mark."""
    said = Notation(unit=Unit(per=per))
    for text in filter(None, map(str.strip, re.split("[,;]", _text(row, "unit")))):
        if (mark := _MARKS.get(bare(text))) and not said.mark:
            said = said._replace(mark=mark)
        elif (order := _DATE_ORDERS.get(bare(text)) or order_in_header(text)) and not said.date_order:
            said = said._replace(date_order=order)
        elif (unit := read_unit(text)) and not said.unit.minutes:
            said = said._replace(unit=said.unit.over(unit))
        else:
            known = "seconds, minutes, hours, days, parts per hour, day first, month first, year first, decimal comma"
            _refuse(row, "unit", f"expected {known} or decimal point, found {quote(_text(row, 'unit'))}")
    return said


def _basis(row: Row) -> Basis | None:
    text = _text(row, "per")
    words = [word for word in tokens(text) if word not in ("a", "one", "each", "the", "whole")]
    if words and words[0].isdecimal() and int(words[0]):
        return int(words[0])
    if text and (len(words) != 1 or words[0] not in BASES):
        _refuse(row, "per", f"expected part, lot, order or a number of parts, found {quote(text)}")
    return BASES.get("".join(words))


def _words(row: Row) -> Iterator[tuple[str, str]]:
    for pair in filter(str.strip, re.split(r"[;\n]", str(row.raw("words")))):
        word, sign, meaning = map(str.strip, pair.rpartition("="))
        if not (sign and word):
            _refuse(row, "words", f"expected pairs such as High = 3; Low = 1, found {quote(pair.strip())}")
        elif meaning:
            yield name_key(word), meaning


def first_mapping(account: Account) -> JobTable:
    """The reading as a mapping that changes nothing. What was only assumed is left empty, so it is still warned of."""
    rows: list[tuple[str, ...]] = []
    for sheet in account.sheets:
        if sheet.read_as is None and sheet.columns and sheet.name:
            rows.append((sheet.name, "", "", "", "", "", "", f"not read: {sheet.remark}"))
        for one in sheet.columns:
            words = "; ".join(f"{word} =" for word in one.unknown_words)
            if one.header:
                name = sheet.read_as or sheet.name
                rows.append((name, one.header, one.field or "", one.unit, one.per, words, "", one.example))
    return JobTable(tuple(MAPPING.by_field), list(rows))
