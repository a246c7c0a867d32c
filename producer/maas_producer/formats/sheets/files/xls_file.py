"""An Excel 97–2003 workbook as grids. Unlike calamine, xlrd tells errors and formats, and loads a sheet at a time."""

import io
from datetime import time, timedelta
from typing import Any

from maas_producer.formats.sheets.files.archive import Room, sheet_grid
from maas_producer.formats.sheets.files.number_formats import Look, error_value, look_of
from maas_producer.formats.sheets.grid import Grid, Value, tidy
from maas_schemas.faults import InvalidInput, invalid, printable

_FIRST_DATE = 61
"""Smaller numbers in a date's format are lengths of time, as they lie before March 1900."""


def read_xls(data: bytes) -> list[Grid]:
    import xlrd

    room, grids = Room(), []
    try:
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
        )
        for number in range(book.nsheets):
            sheet = book.sheet_by_index(number)
            lengths = [sheet.row_len(index) for index in range(sheet.nrows)]
            room.check(sheet.name, sum(lengths), 1, (sheet.nrows - 1, sheet.ncols - 1))
            rows = _filled([[_value(cell, book) for cell in row] for row in sheet.get_rows()], sheet.name, room)
            merged = [((top, left), (below - 1, beyond - 1)) for top, below, left, beyond in sheet.merged_cells]
            struck = {
                (index, at)
                for index, row in enumerate(sheet.get_rows())
                for at, cell in enumerate(row)
                if cell.value != "" and book.font_list[book.xf_list[cell.xf_index].font_index].struck_out
            }
            grids.append(sheet_grid(sheet.name, rows, merged, bool(sheet.visibility), struck))
            book.unload_sheet(number)
    except InvalidInput:
        raise
    except Exception as error:  # In a damaged file xlrd fails with whatever it meets first.
        cause = f"this is no .xls workbook, or it is damaged or has a password ({printable(str(error)[:100])})"
        raise invalid("unsupported_format", "", f"{cause}; save it as .xlsx or .csv") from None
    return grids


def _filled(rows: list[list[Value]], name: str, room: Room) -> list[list[Value]]:
    """The rectangle up to the last value, without the cells that have only a format."""
    ends = [max((at + 1 for at, value in enumerate(row) if value != ""), default=0) for row in rows]
    height, width = max((index + 1 for index, end in enumerate(ends) if end), default=0), max(ends, default=0)
    room.check(name, height, width, (height - 1, width - 1))
    room.take_sheet(height, width)
    room.take_text(sum(len(value) for row in rows for value in row if isinstance(value, str)))
    return [row[:width] + [""] * (width - len(row)) for row in rows[:height]]


def _value(cell: Any, book: Any) -> Value:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_value(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if isinstance(cell.value, str):
        return tidy(cell.value)
    look = look_of(book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "") or Look()
    if cell.ctype != xlrd.XL_CELL_DATE:
        return look.applied_to(float(cell.value))
    if cell.value < _FIRST_DATE:
        return timedelta(days=cell.value)
    stamp = xlrd.xldate_as_datetime(cell.value, book.datemode)
    return look.applied_to(stamp.date() if stamp.time() == time() else stamp)
