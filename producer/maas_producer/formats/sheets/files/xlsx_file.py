"""An XLSX workbook as grids.

Calamine reads the values. It fills a sheet's whole rectangle in memory, gives #N/A as an empty cell, and does not tell
formats or formulas, so the sheets' XML is surveyed first.
"""

import io
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from maas_producer.formats.sheets.files.archive import PartReader, Room, damaged, sheet_grid, too_large
from maas_producer.formats.sheets.files.number_formats import BUILT_IN, UNCALCULATED, Look, error_value, look_of
from maas_producer.formats.sheets.grid import CELLS, SHEETS, Broken, Grid, Value, tidy

_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,7})", re.ASCII | re.IGNORECASE)


def read_xlsx(parts: dict[str, bytes]) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    surveys, grids = _survey(parts), []
    try:
        workbook = CalamineWorkbook.from_filelike(_repack(parts))
        hidden = {sheet.name for sheet in workbook.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}
        for name, survey in surveys.items():
            sheet = workbook.get_sheet_by_name(name)
            rows = _cells(sheet.to_python(skip_empty_area=False), survey)
            grids.append(sheet_grid(name, rows, sheet.merged_cell_ranges or [], name in hidden, survey.struck))
    except BaseException as error:
        if isinstance(error, CalamineError) or type(error).__name__ == "PanicException":  # Rust's cannot be imported.
            raise damaged(error) from None
        raise
    return grids


def _repack(parts: dict[str, bytes]) -> io.BytesIO:
    """So that calamine gets the bytes that were measured, whatever sizes the archive claims."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    packed.seek(0)
    return packed


@dataclass
class _Index(PartReader):
    """The sheets of a workbook, and the parts that hold them."""

    sheets: dict[str, str] = field(default_factory=dict)
    worksheets: dict[str, str] = field(default_factory=dict)
    awaits_calculation: bool = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "sheet":
            self.sheets[attributes["name"]] = [id for key, id in attributes.items() if key.endswith(":id")][-1]
            if len(self.sheets) > SHEETS:
                raise too_large(f"has over {SHEETS} sheets")
        elif name == "Relationship" and attributes.get("Type", "").endswith("/worksheet"):
            self.worksheets[attributes["Id"]] = attributes["Target"].lower()
        elif name == "calcPr":
            self.awaits_calculation = attributes.get("fullCalcOnLoad") in ("1", "true")


@dataclass
class _SharedTexts(PartReader):
    lengths: list[int] = field(default_factory=list)

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "si":
            self.lengths.append(0)
        if len(self.lengths) > CELLS or int(attributes.get("uniqueCount", 0)) > CELLS:
            raise too_large(f"has over {CELLS:,} texts")

    def text(self, text: str) -> None:
        if self.lengths:
            self.lengths[-1] += len(text)


class _Styles(PartReader):
    def __init__(self) -> None:
        self._codes = {str(number): code for number, code in BUILT_IN.items()}
        self._list, self._count = "", 0
        self.looks: dict[str, Look] = {}
        """By the number of the style, for those whose format adds something."""
        self._fonts, self._struck_fonts = 0, set[str]()
        self.struck: set[str] = set()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in ("numFmts", "fonts", "cellStyleXfs", "cellXfs", "dxfs"):
            self._list = name
        elif (self._list, name) == ("numFmts", "numFmt"):
            self._codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")
        elif (self._list, name) == ("fonts", "font"):
            self._fonts += 1
        elif (self._list, name) == ("fonts", "strike") and attributes.get("val") not in ("0", "false"):
            self._struck_fonts.add(str(self._fonts - 1))
        elif (self._list, name) == ("cellXfs", "xf"):
            if attributes.get("fontId") in self._struck_fonts:
                self.struck.add(str(self._count))
            if look := look_of(self._codes.get(attributes.get("numFmtId", ""), "")):
                self.looks[str(self._count)] = look
            self._count += 1


class _Survey(PartReader):
    """The extent of a sheet's values, their formats, and its cells that have no value to give."""

    def __init__(self, name: str, text_lengths: list[int], styles: _Styles, room: Room) -> None:
        self._name, self._text_lengths, self._styles, self._room = name, text_lengths, styles, room
        self._row, self._column, self._kind, self._style, self._within = -1, -1, "", "", ""
        self._formula, self._value = False, ""
        self._zeros: list[tuple[int, int]] = []
        self._calculated_columns: set[int] = set()
        self.height = self.width = 0
        self.broken: dict[tuple[int, int], Broken] = {}
        self.looks: dict[tuple[int, int], Look] = {}
        self.struck: set[tuple[int, int]] = set()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self._within = name
        if name == "c":
            self._kind, self._style = attributes.get("t", ""), attributes.get("s", "0")
            self._formula, self._value = False, ""
            self._row, self._column = _position(attributes["r"]) if "r" in attributes else (self._row, self._column + 1)
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif name in ("v", "is", "f"):
            self._formula |= name == "f"
            self.height, self.width = max(self.height, self._row + 1), max(self.width, self._column + 1)
            self._room.check(self._name, self.height, self.width, (self._row, self._column))
            if self._style in self._styles.struck:
                self.struck.add((self._row, self._column))

    def text(self, text: str) -> None:
        if self._within == "v":
            self._value += text

    def end(self, name: str) -> None:
        self._within = ""
        if name != "c":
            return
        cell = self._row, self._column
        if self._kind == "s" and self._value:
            self._room.take_text(self._text_lengths[int(self._value)])
        elif self._kind == "e" and self._value:
            self.broken[cell] = error_value(self._value)
        elif self._value and self._style in self._styles.looks:
            self.looks[cell] = self._styles.looks[self._style]
        if self._formula and not self._value and self._kind != "str":
            self.broken[cell] = UNCALCULATED
        elif self._formula and self._value in ("0", "0.0"):
            self._zeros.append(cell)
        elif self._formula:
            self._calculated_columns.add(self._column)

    def distrust_zeros(self) -> None:
        """A library that cannot calculate saves 0 for each formula. Other results in its column show that one could."""
        self.broken |= {cell: UNCALCULATED for cell in self._zeros if cell[1] not in self._calculated_columns}


def _position(reference: str) -> tuple[int, int]:
    if not (match := _REFERENCE.fullmatch(reference)):
        raise ValueError("a cell has no valid address")
    column = 0
    for letter in match[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]) - 1, column - 1


def _survey(parts: dict[str, bytes]) -> dict[str, _Survey]:
    index, texts, styles, room = _Index(), _SharedTexts(), _Styles(), Room()
    index.read(parts["xl/workbook.xml"])
    index.read(parts["xl/_rels/workbook.xml.rels"])
    texts.read(parts.get("xl/sharedstrings.xml", b"<sst/>"))
    styles.read(parts.get("xl/styles.xml", b"<styleSheet/>"))
    surveys: dict[str, _Survey] = {}
    for name, id in index.sheets.items():
        if target := index.worksheets.get(id):
            content = parts[str(PurePosixPath("/xl", target.removeprefix("xl/"))).lstrip("/")]
            survey = surveys[name] = _Survey(name, texts.lengths, styles, room)
            survey.read(content)
            room.take_sheet(survey.height, survey.width)
            room.take_text(len(content))
            if index.awaits_calculation:
                survey.distrust_zeros()
    return surveys


def _cells(read: list[list[Any]], survey: _Survey) -> list[list[Value]]:
    rows: list[list[Value]] = [[""] * survey.width for _ in range(survey.height)]
    for row, values in zip(rows, read, strict=False):
        row[: len(values)] = [tidy(value) if isinstance(value, str) else value for value in values]
    for (index, column), look in survey.looks.items():
        rows[index][column] = look.applied_to(rows[index][column])
    for (index, column), broken in survey.broken.items():
        rows[index][column] = broken
    return rows
