"""Writes XLSX workbooks in which text is never taken for a formula, a link or a number."""

import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from maas_schemas.faults import printable

Rows = Sequence[Sequence[object]]

HEADING = {"bold": True, "bg_color": "#E8EDF2", "bottom": 1}
_LONGEST_NAME = 31
_WIDEST_COLUMN = 110
_A4 = 9
_OPTIONS = {
    "in_memory": True,
    "remove_timezone": True,
    "default_format_properties": {"font_name": "Arial", "font_size": 10},
}
_NUMBER_FORMATS = {
    datetime: "yyyy-mm-dd hh:mm",
    date: "yyyy-mm-dd",
    time: "hh:mm",
    str: "@",
    int: "General",
    Decimal: "#,##0.00",
}


class WorkbookWriter:
    """Its sheets are XlsxWriter's."""

    def __init__(self) -> None:
        from xlsxwriter import Workbook

        self._content, self._taken = io.BytesIO(), {"history"}  # Excel keeps that name for itself.
        self._workbook = Workbook(self._content, _OPTIONS)
        self._formats: dict[object, object] = {}

    def format(self, **style: object) -> object:
        if (key := tuple(style.items())) not in self._formats:
            self._formats[key] = self._workbook.add_format(style)
        return self._formats[key]

    def add_sheet(self, name: str) -> Any:
        """It prints on A4, across, with its name and the page's number."""
        sheet = self._workbook.add_worksheet(_sheet_name(name, self._taken))
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_margins(left=0.4, right=0.4, top=0.6, bottom=0.6)
        sheet.set_footer("&L&A&RPage &P of &N", {"margin": 0.3})
        return sheet

    def add_table(self, name: str, rows: Rows, widest: int = _WIDEST_COLUMN) -> Any:
        """The first row is its header."""
        sheet, heading = self.add_sheet(name), self.format(**HEADING, num_format="@")
        formats = {kind: self.format(num_format=form, align="left") for kind, form in _NUMBER_FORMATS.items()}
        for index, row in enumerate(rows):
            for at, value in enumerate(row):
                write_cell(sheet, index, at, value, formats.get(type(value)) if index else heading)
        for at, column in enumerate(zip(*rows, strict=True)):
            # Cells that are filled in later get the format of those above them.
            kind = next((type(value) for value in column[1:] if value not in (None, "")), int)
            width = max(len(column[0]) + 2, *(16 if kind is datetime else len(str(one or "")) for one in column))
            sheet.set_column(at, at, min(width + 2, widest), formats.get(kind))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
        sheet.repeat_rows(0)
        return sheet

    def content(self) -> bytes:
        self._workbook.close()
        return self._content.getvalue()


def write_workbook(sheets: Iterable[tuple[str, Rows]]) -> bytes:
    writer = WorkbookWriter()
    for name, rows in sheets:
        writer.add_table(name, rows)
    return writer.content()


def write_cell(sheet: Any, row: int, column: int, value: object, format: object) -> None:
    if isinstance(value, str) and value.startswith("<r>") and value.endswith("</r>"):
        # XlsxWriter would take such a text for its own markup and not escape it.
        sheet.write_rich_string(row, column, value[:1], value[1:2], value[2:], format)
    elif isinstance(value, str) and value:
        sheet.write_string(row, column, value, format)
    elif isinstance(value, date | time):
        sheet.write_datetime(row, column, value, format)
    elif isinstance(value, int | float | Decimal):
        sheet.write_number(row, column, value, format)


def _sheet_name(wanted: str, taken: set[str]) -> str:
    """Excel's rules: short, without some signs, and unlike the others in more than letter case."""
    plain = re.sub(r"[][:*?/\\]", "_", printable(wanted))
    name, number = _cut(plain, _LONGEST_NAME), 1
    while name.casefold() in taken:
        number += 1
        name = f"{_cut(plain, _LONGEST_NAME - len(str(number)) - 3)} ({number})"
    taken.add(name.casefold())
    return name


def _cut(name: str, length: int) -> str:
    """Excel counts in UTF-16."""
    return name.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore").strip("' ") or "_"
