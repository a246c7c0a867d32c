"""A grid as rows under known headers."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from maas_producer.formats.sheets import units
from maas_producer.formats.sheets.account import ColumnAccount, listed_rows
from maas_producer.formats.sheets.asides import NOTE, sorted_rows
from maas_producer.formats.sheets.cells import (
    DATED,
    NUMERIC,
    PRICED,
    TIMED,
    Mark,
    Notation,
    amount_in,
    decimal_mark,
    number_in,
    text_of,
)
from maas_producer.formats.sheets.columns import Layout
from maas_producer.formats.sheets.dates import DateOrder, mark_of, orders_shown
from maas_producer.formats.sheets.grid import Formatted, Grid, Value, column_letters, is_blank
from maas_producer.formats.sheets.headers import Header
from maas_producer.formats.sheets.heading import Heading
from maas_producer.formats.sheets.log import Cell, Log
from maas_producer.formats.sheets.mapping import Guide, name_key
from maas_producer.formats.sheets.unread import example, label, unread_columns, unused_entries
from maas_producer.formats.sheets.words import STATUSES, bare
from maas_schemas.faults import child, invalid, quote

Key = tuple[str, str | None]
"""A field, and in a family of columns the name."""
_WITH_DOTS: dict[str, DateOrder | None] = {".": "day first"}
_COUNTS = ("parts", "lot_size", "base_quantity")
_SUBJECTS = ("order", "machine", "work_centre", "resource", "provider")
_OPERATION = ("service", "minutes", "lot_minutes", "durations")
_MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$", re.IGNORECASE)
_MOST_HOURS = 12
"""Times with no unit that have fractions and stay below this look like hours."""


class Row:
    """A cell is read when it is first asked for, so a row that is left out has no faults."""

    def __init__(self, table: "Table", index: int, columns: dict[Key, list[int]]) -> None:
        self.table, self.index = table, index
        self._columns = columns
        self._cells: dict[Key, Cell] = {}
        self.is_struck = bool(table.grid.struck) and table.is_struck(index)

    def has(self, fields: Collection[str]) -> bool:
        return any(field in fields for field, _ in self._columns)

    def raw(self, field: str) -> Value:
        columns = self._columns.get((field, None))
        return self.table.value(self.index, columns[0]) if columns else ""

    def get(self, field: str, key: str | None = None) -> Cell | None:
        if (field, key) not in self._cells:
            for at in self._columns.get((field, key), ()):
                cell = self.table.read(self.index, at)
                if (first := self._cells.setdefault((field, key), cell)) is not cell:
                    self.table.log.agree(first, cell, "in the same row")
        return self._cells.get((field, key))

    def cells(self, fields: Collection[str]) -> Iterator[tuple[Key, Cell]]:
        return ((key, cell) for key in self._columns if key[0] in fields and (cell := self.get(*key)))

    def inherit(self, field: str, cell: Cell | None) -> None:
        """An empty cell means the same as the one above, which is how merged cells come out in CSV."""
        if cell and not self.get(field):
            self._cells[field, None] = cell

    def place(self, field: str | None = None) -> tuple[str, str]:
        """Of the field's cell, filled or not; of the row if the field has no column."""
        if (column := self.table.column_of.get(field or "")) is None:
            return self.table.grid.place(self.index), ""
        return self.table.grid.place(self.index, column), self.table.headers[column].text

    def need(self, field: str) -> Cell | None:
        """None, and a fault, unless the cell holds something sound."""
        if (cell := self.get(field) or self.table.defaults.get((field, None))) is None:
            place, header = self.place(field)
            self.table.log.faults.add("missing_field", place, f"{header or label(field)}: this cell must be filled")
        return cell if cell and cell.is_sound else None


class Table:
    """It has no rows if a needed column is missing."""

    def __init__(self, grid: Grid, layout: Layout, guide: Guide, log: Log) -> None:
        self.grid, self.layout, self.log, self._guide = grid, layout, log, guide
        self.heading, self.account = Heading(grid, layout, guide), log.account(grid)
        filled = sum(row.count("") < len(row) for row in grid.rows[self.heading.top + 1 :])
        # Validation counts exactly. This spares it a table that is far too long, and leaves room for finished work.
        if filled > layout.most_rows * (5 if self.heading.fields & {"status", "done"} else 1.1):
            raise invalid("limit_exceeded", grid.name, f"{filled:,} rows are over the limit of {layout.most_rows:,}")
        self.headers = self.heading.headers
        self.column_of = {one.field: at for at, one in reversed(self.headers.items()) if one.key is None}
        self._unit_columns = self._pair_units()
        self._filled = self._sort_rows()
        mark = self._decimal_mark()
        self._notations = {at: self._notation(at, mark) for at in self.headers}
        self.defaults: dict[Key, Cell] = {
            (header.field, header.key): log.read(entry.default, entry.place, header, header.notation)
            for header, entry in self.heading.defaults
        }
        self.columns = self._render_account()
        unused_entries(self.heading, log)
        for at, header in self.headers.items():
            if header.is_guess:
                log.guesses[grid.name, at] = f"the column {quote(header.text)} looks like `{label(header.field)}`"
            if header.kind in TIMED:
                self._doubt_unit(at, header)
            elif header.field in ("due", "deadline") and header.field not in self.heading.day_columns:
                self._doubt_midnights(at)
            elif header.field == "priority" and header.is_guess and any(map(number_in, self._values(at))):
                self._doubt(at, "weighs a higher number more; if 1 is the most urgent, turn them round in a mapping")

    def rows(self) -> list[Row]:
        """Without those that are struck out. A row that names no subject still continues the one above."""
        kept, above = [], None
        for row in self.all_rows():
            if row.has(_SUBJECTS):
                above = row if row.is_struck else None
            elif above and not row.is_struck:
                for field in _SUBJECTS:
                    row.inherit(field, above.get(field))
            kept += [row] * (not row.is_struck)
        return kept

    def all_rows(self) -> list[Row]:
        if missing := self.heading.missing:
            self.lack(missing)
            return []
        shapes = {filled: self._by_key(filled) for filled in set(self._filled.values())}
        rows = [Row(self, index, shapes[filled]) for index, filled in self._filled.items()]
        if struck := [row for row in rows if row.is_struck]:
            leave_out(struck, "struck out", self.grid.place(struck[0].index))
        return rows

    def is_struck(self, index: int) -> bool:
        """The cells that say what an operation is decide for its row, as its order may have further ones."""
        filled = self._filled[index]
        deciding = [at for at in filled if self.headers[at].field in _OPERATION and "step" in self.layout.by_field]
        struck = [at for at in filled if (index, at) in self.grid.struck]
        is_whole = set(deciding or filled) <= set(struck)
        if struck and not is_whole:
            message = "this cell is struck out, and is read all the same as the rest of its row is not; empty it"
            self.log.warn("doubtful_value", self.grid.place(index, struck[0]), message)
        return is_whole

    def _by_key(self, filled: tuple[int, ...]) -> dict[Key, list[int]]:
        columns: dict[Key, list[int]] = {}
        for at in filled:
            columns.setdefault((self.headers[at].field, self.headers[at].key), []).append(at)
        for field, day in self.heading.day_columns.items():
            if day in filled:
                columns.pop((field, "date"), None)
                columns.setdefault((field, None), [self.column_of[field]])
        return columns

    def lack(self, fields: Iterable[str]) -> None:
        names = ", ".join(quote(label(field)) for field in fields)
        message = f"the headers lack {names}" if self.heading.titles else f"no row of headers names the columns {names}"
        advice = "rename a column, or name its field in a mapping"
        self.log.faults.add("missing_column", self.grid.place(self.heading.top), f"{message}; {advice}")

    def has(self, *fields: str) -> bool:
        return any(field in self.heading.fields or (field, None) in self.defaults for field in fields)

    def notation(self, field: str) -> Notation:
        return self._notations[self.column_of[field]]

    def value(self, index: int, column: int) -> Value:
        value = self.grid.at(index, column)
        words = self.heading.words.get(column)
        return words.get(name_key(text_of(value)), value) if words else value

    def read(self, index: int, column: int) -> Cell:
        header, notation = self.headers[column], self._notations[column]
        value, place = self.value(index, column), self.grid.place(index, column)
        if (beside := self._unit_columns.get(column)) is not None and not is_blank(self.grid.at(index, beside)):
            if not (unit := self.read(index, beside)).is_sound:
                return unit
            if header.kind == "work" or not unit.value.is_output:  # No set-up is in pieces an hour.
                notation = notation._replace(unit=unit.value.over(notation.unit))
        elif header.key is None and (day := self.heading.day_columns.get(header.field)) is not None:
            notation, date = self._notations[day], self.value(index, day)
            if is_blank(value):
                value, place = date, self.grid.place(index, day)
            elif not is_blank(date):
                parts = (
                    self.log.read(date, self.grid.place(index, day), header._replace(kind="stamp"), notation),
                    self.log.read(value, place, header._replace(kind="time"), notation),
                )
                if faulty := next((part for part in parts if not part.is_sound), None):
                    return faulty
                value = f"{parts[0].value[:10]} {parts[1].value}"
        return self.log.read(value, place, header, notation)

    def _sort_rows(self) -> dict[int, tuple[int, ...]]:
        kept = {}
        for index in range(self.heading.top):
            if not all(map(is_blank, self.grid.rows[index])):
                self.account.skip(index, "above the headers")
        for index, filled, reason in sorted_rows(self.heading) if self.headers else ():
            if reason is None:
                kept[index] = tuple(filled)
                continue
            self.account.skip(index, reason)
            if reason == NOTE:
                self._doubt_title(index, filled)
        return kept

    def _doubt_title(self, index: int, filled: list[int]) -> None:
        text, place = text_of(self.grid.at(index, filled[0])), self.grid.place(index, filled[0])
        states = {STATUSES.get(bare(word)) or STATUSES.get(bare(word)[:-1]) for word in text.split()}
        if states & {"done", "closed"} and index + 1 < len(self.grid.rows) and "status" in self.layout.by_field:
            message = f"the rows below the title {quote(text)} are planned, unless a column `status` says otherwise"
            self.log.warn("doubtful_value", place, message)
        elif len(filled) == 1 and " " not in text:
            message = f"{quote(text)} stands alone in its row, which is taken for a title and left out"
            self.log.warn("skipped_rows", place, message)

    def _pair_units(self) -> dict[int, int]:
        """For each column of times, the one that has their units."""
        unit_columns = [at for at, header in self.headers.items() if header.kind == "unit"]
        timed = [at for at, header in self.headers.items() if header.kind in TIMED and header.key is None]
        pairs: dict[int, int] = {}
        for at in unit_columns if timed else ():
            words = set(units.tokens(self.headers[at].text)) - {"time", "de", "tiempo"}
            named = [one for one in timed if not words.isdisjoint(units.tokens(self.headers[one].text))]
            unstated = [one for one in timed if not self.headers[one].unit.minutes]
            nearest = max((one for one in timed if one < at), default=timed[0])
            if named or len(unit_columns) > 1 or not unstated:
                pairs[named[0] if named else nearest] = at
            else:
                pairs |= dict.fromkeys(unstated, at)
        return pairs

    def _values(self, column: int) -> Iterator[Value]:
        return (value for index in self._filled if not is_blank(value := self.value(index, column)))

    def _decimal_mark(self) -> Mark | None:
        numeric = [at for at, header in self.headers.items() if header.kind in NUMERIC]
        return decimal_mark({self.grid.at(index, at) for at in numeric for index in self.heading.body})

    def _notation(self, column: int, mark: Mark | None) -> Notation:
        said = self.headers[column].notation
        order = said.date_order or (self._date_order(column) if self.headers[column].kind in DATED else None)
        is_grouped = bool(said.mark or (mark and self.headers[column].field in _COUNTS))
        if (kind := self.headers[column].kind) in PRICED:
            signed = [amount for value in self._values(column) if (amount := amount_in(value, kind)) != value]
            if own := decimal_mark(signed):
                mark, is_grouped = own, True
        return Notation(
            said.mark or mark or ("." if self.grid.delimiter == "," else None), said.unit, order, is_grouped
        )

    def _date_order(self, column: int) -> DateOrder | None:
        """As the column's own dates show it, or else those of the file."""
        marks = set(filter(None, map(mark_of, set(self._values(column)))))
        shown = self._guide.date_orders | _WITH_DOTS | orders_shown(self._values(column)) if marks else {}
        orders = {shown.get(mark) for mark in marks}
        return orders.pop() if len(orders) == 1 else None

    def _unit_is_assumed(self, column: int) -> bool:
        if self.headers[column].unit.minutes:
            return False
        beside = self._unit_columns.get(column)
        rows = (index for index in self._filled if beside is None or is_blank(self.grid.at(index, beside)))
        return any(number_in(value := self.value(index, column)) and not _own_unit(value) for index in rows)

    def _doubt(self, column: int, what: str) -> None:
        place = self.grid.place(self.heading.top, column)
        self.log.warn("doubtful_value", place, f"{quote(self.headers[column].text)} {what}")

    def _doubt_midnights(self, column: int) -> None:
        """Databases write a date as its midnight."""
        stamps = set(map(text_of, self._values(column)))
        if stamps and all(map(_MIDNIGHT.search, stamps)):
            self._doubt(column, "has only midnights, and each is the start of its day; for the end, give dates alone")

    def _doubt_unit(self, column: int, header: Header) -> None:
        beside = self._unit_columns.get(column)
        if beside is not None and header.kind != "work" and list(self._unit_columns.values()).count(beside) > 1:
            found = {units.read_unit(text_of(value)) for value in self._values(beside)}
            if len(found) > 1 or any(unit and unit.is_output for unit in found):
                shared = f"shares the units of column {column_letters(beside)}, with minutes for pieces an hour"
                self._doubt(column, f"{shared}; if it has a unit of its own, end the header with it, as in (min)")
        if not self._unit_is_assumed(column):
            return
        numbers = [number for value in self._values(column) if (number := number_in(value)) and not _own_unit(value)]
        like_hours = max(numbers) <= _MOST_HOURS and (header.is_guess or any(number % 1 for number in numbers))
        if like_hours or column in self._unit_columns:
            advice = "if it is hours, end the header with (h), or give the unit in a mapping"
            self._doubt(column, f"names no unit, so {numbers[0]:g} is read as minutes; {advice}")

    def _render_account(self) -> dict[int, ColumnAccount]:
        columns = {at: self._column_account(at, header) for at, header in self.headers.items()}
        columns |= unread_columns(self.heading, list(self._filled), self.log) if self.headers else ()
        self.account.header_row, self.account.rows_read = self.heading.top + 1, len(self._filled)
        self.account.columns = [columns[at] for at in sorted(columns)]
        return columns

    def _column_account(self, at: int, header: Header) -> ColumnAccount:
        notation, known = self._notations[at], self.layout.by_field.get(header.field)
        family = next((one for one in self.layout.families if one.field == header.field), None)
        field = f"{family.label} {header.key}" if family else label(header.field)
        column = ColumnAccount(column_letters(at), header.text, field, [], example=example(self.heading.sample(at)))
        if header.kind in TIMED:
            own = sorted({str(unit) for value in set(self._values(at)) if (unit := _own_unit(value))})
            column.unit = str(header.unit) if header.unit.minutes else ""
            if at in self._unit_columns:
                column.remarks.append(f"in the unit of column {column_letters(self._unit_columns[at])}")
            elif (column.unit and header.text.lower() != column.unit) or self._unit_is_assumed(at):
                column.remarks.append(f"in {column.unit or 'minutes, as no unit is named'}")
            column.remarks += [f"in {' or '.join(own)} where a cell says so"] * bool(own)
        if header.kind in ("work", "duration") and not header.unit.is_output and not self.has("base_quantity"):
            column.per = str(header.unit.per or "")
            column.remarks.append(units.what_for(header.unit.per))
        if notation.date_order:
            column.unit = notation.date_order
            column.remarks.append(notation.date_order)
        column.remarks += [known.note] if known and known.note else []
        return column


def _own_unit(value: Value) -> units.Unit | None:
    if isinstance(value, Formatted):
        return units.read_unit(value.unit)
    return units.read_unit(value.lstrip("0123456789.,: ")) if isinstance(value, str) else None


def leave_out(rows: Sequence[Row], reason: str, place: str) -> None:
    table = rows[0].table
    table.account.rows_read -= len(rows)
    for row in rows:
        table.account.skip(row.index, reason)
    table.log.warn("skipped_rows", place, f"left out as {reason}: {listed_rows([row.index + 1 for row in rows])}")


def gather(rows: Sequence[Row], fields: Collection[str], path: str, where: str = "") -> dict[str, Any]:
    """The fields of one order, operation or machine. Each may stand in any of its rows, or in all."""
    table, first = rows[0].table, dict[Key, Cell]()
    log = table.log
    for row in rows:
        for key, cell in row.cells(fields):
            if (earlier := first.setdefault(key, cell)) is not cell:
                log.agree(earlier, cell, where)
    if table.defaults:
        first = {key: cell for key, cell in table.defaults.items() if key[0] in fields} | first
    log.places[path] = rows[0].place()
    for name in fields:
        if name in table.column_of and (name, None) not in first:
            log.places[f"{path}.{name}"] = rows[0].place(name)
    document: dict[str, Any] = {}
    for (name, entry), cell in sorted(first.items(), key=lambda item: item[0][1] or ""):
        if entry is None:
            document[name], log.places[f"{path}.{name}"] = cell.value, cell.origin
        else:
            document.setdefault(name, {})[entry] = cell.value
            log.places[child(f"{path}.{name}", entry)] = cell.origin
    return document


def group_by(rows: Iterable[Row], field: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = defaultdict(list)
    above = None
    for row in rows:
        row.inherit(field, above)
        if above := row.need(field):
            groups[above.value].append(row)
    return dict(groups)
