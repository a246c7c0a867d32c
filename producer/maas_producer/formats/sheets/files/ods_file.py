"""An OpenDocument spreadsheet as grids.

One element may stand for a million cells, and errors and units are only in the text that a cell shows. Calamine tells
neither, and the walk that finds them has the values at hand too.
"""

import re
from bisect import bisect_right
from datetime import date, datetime, timedelta

from maas_producer.formats.sheets.cells import CURRENCY
from maas_producer.formats.sheets.files.archive import PartReader, Range, Room, sheet_grid
from maas_producer.formats.sheets.files.number_formats import UNCALCULATED, Look, error_value
from maas_producer.formats.sheets.grid import Grid, Value, tidy
from maas_schemas.faults import printable

_DURATION = re.compile(r"(-?)P(?:(\d{1,6})D)?T?(?:(\d{1,9})H)?(?:(\d{1,9})M)?(?:([\d.]{1,12})\d*S)?", re.ASCII)
_SHOWN_NUMBER = re.compile(r"-?\d(?:[\d.,\s']*\d)?(?:E[+-]\d+)?")
_ERROR = re.compile(r"#[A-Z/0!?]{3,}|Err:\d+")
_DEFAULT_STYLE = "table:default-cell-style-name"
_CELLS = ("table-cell", "covered-table-cell")
_BESIDE_THE_VALUE = ("annotation", "frame", "custom-shape", "shapes", "dde-links")


def read_ods(content: bytes) -> list[Grid]:
    reader = _Content()
    reader.read(content)
    return reader.grids


class _Content(PartReader):
    def __init__(self) -> None:
        self.grids: list[Grid] = []
        self._room, self._style, self._hidden_styles = Room(), "", set[str]()
        self._struck_styles: set[str] = set()
        self._aside, self._in_paragraph = 0, False
        self._cell: dict[str, str] = {}
        self._text: list[str] = []
        self._begin_sheet({})

    def _begin_sheet(self, attributes: dict[str, str]) -> None:
        self._name = attributes.get("table:name", "")
        self._hidden = attributes.get("table:style-name") in self._hidden_styles
        self._rows: list[list[Value]] = []
        self._merged: list[Range] = []
        self._values: list[Value] = []
        self._row = self._column = self._width = 0
        self._repeats = 1
        self._struck: set[tuple[int, int]] = set()
        self._column_ends, self._column_styles, self._row_style = [0], [""], ""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if self._aside or name in _BESIDE_THE_VALUE:
            self._aside += 1
        elif name in _CELLS:
            self._cell, self._text = attributes, []
        elif name == "p":
            self._in_paragraph = True
            self._text.append("\n")
        elif name in ("s", "tab", "line-break"):
            spaces = _count(attributes, "text:c")
            self._room.take_text(spaces)
            self._text.append("\n" if name == "line-break" else " " * spaces)
        elif name == "table-row":
            self._values, self._column, self._repeats = [], 0, _count(attributes, "table:number-rows-repeated")
            self._row_style = attributes.get(_DEFAULT_STYLE, "")
        elif name == "table-column":
            self._column_ends.append(self._column_ends[-1] + _count(attributes, "table:number-columns-repeated"))
            self._column_styles.insert(-1, attributes.get(_DEFAULT_STYLE, ""))
        elif name == "text-properties" and attributes.get("style:text-line-through-style", "none") != "none":
            self._struck_styles.add(self._style)
        elif name == "table":
            self._begin_sheet(attributes)
        elif name == "style":
            self._style = attributes.get("style:name", "")
        elif name == "table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)

    def text(self, text: str) -> None:
        if self._in_paragraph and not self._aside:
            self._text.append(text)

    def end(self, name: str) -> None:
        if self._aside:
            self._aside -= 1
        elif name == "p":
            self._in_paragraph = False
        elif name in _CELLS:
            self._end_cell()
        elif name == "table-row":
            if self._values:
                self._rows += [[] for _ in range(self._row - len(self._rows))]
                self._rows += [list(self._values) for _ in range(self._repeats)]
            self._row, self._values = self._row + self._repeats, []
        elif name == "table":
            self._room.take_sheet(len(self._rows), self._width)
            rows = [row + [""] * (self._width - len(row)) for row in self._rows]
            self.grids.append(sheet_grid(self._name, rows, self._merged, self._hidden, self._struck))

    def _end_cell(self) -> None:
        shown, repeats = tidy("".join(self._text)), _count(self._cell, "table:number-columns-repeated")
        is_unsaved = "table:formula" in self._cell and "office:value-type" not in self._cell and not self._text
        if (value := UNCALCULATED if is_unsaved else _value(self._cell, shown)) != "":
            self._width, bottom = max(self._width, self._column + repeats), self._row + self._repeats
            self._room.check(self._name, bottom, self._width, (bottom - 1, self._column + repeats - 1))
            self._room.take_text(len(shown) * repeats * self._repeats)
            self._values += [""] * (self._column - len(self._values)) + [value] * repeats
            for at in range(self._column, self._column + repeats) if self._struck_styles else ():
                if self._style_at(at) in self._struck_styles:
                    self._struck.update((index, at) for index in range(self._row, bottom))
            down, across = (_count(self._cell, f"table:number-{way}-spanned") - 1 for way in ("rows", "columns"))
            if down or across:
                self._merged.append(((self._row, self._column), (self._row + down, self._column + across)))
        self._column += repeats

    def _style_at(self, column: int) -> str:
        of_column = self._column_styles[bisect_right(self._column_ends, column) - 1]
        return self._cell.get("table:style-name") or self._row_style or of_column


def _count(attributes: dict[str, str], name: str) -> int:
    return max(1, int(attributes.get(name, 1)))


def _value(cell: dict[str, str], shown: str) -> Value:
    kind, has_formula = cell.get("office:value-type"), "table:formula" in cell
    if cell.get("calcext:value-type") == "error" or (has_formula and _ERROR.fullmatch(shown)):
        return error_value(shown)
    match kind:
        case "float" | "percentage" | "currency":
            words = printable(_SHOWN_NUMBER.sub("", shown[:100]).strip(" #-/()\u00a0"))
            unit = {"percentage": "%", "currency": words if CURRENCY.search(words) else "¤"}.get(kind, words)
            digits = len(shown) if re.fullmatch(r"0\d+", shown) else 0
            return Look(unit, digits).applied_to(float(cell["office:value"]))
        case "date":
            stamp = datetime.fromisoformat(cell["office:date-value"])
            day: date = stamp.date()
            return stamp if ":" in shown or stamp.hour or stamp.minute or stamp.second else day
        case "time":
            if not (match := _DURATION.fullmatch(cell["office:time-value"])):
                raise ValueError("a cell has no valid time")
            days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
            return timedelta(days, seconds, minutes=minutes, hours=hours) * (-1 if match[1] else 1)
        case "boolean":
            return cell.get("office:boolean-value") == "true"
    return shown
