"""Spreadsheets for tests, written by another library than the product's."""

import csv
import io
from typing import NamedTuple

import openpyxl
import pytest

from maas_producer.formats import ReadOptions, read_request
from maas_schemas import InvalidInput, Network

NAMED = {"network": "shop", "start": "2025-01-13 08:00"}


SHOP = Network(
    machines=[
        {"id": "Saw", "provider": "North", "services": {"sawing": 1}},
        {"id": "Mill 1", "provider": "North", "services": {"milling": 1}},
        {"id": "Mill 2", "provider": "South", "services": {"milling": 2}},
        {"id": "0040", "provider": "South", "services": {"painting": 1}},
    ]
)
IN_SHOP = NAMED | {"network": SHOP}
START = [["start", "2025-01-13 08:00"]]


class Shown(NamedTuple):
    """A cell with a number format."""

    value: object
    format: str


class Struck(NamedTuple):
    value: object


def workbook(merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])
    for cells in merged:
        book.worksheets[0].merge_cells(cells)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _cell(sheet, value):
    if not isinstance(value, Shown | Struck):
        return value
    cell = openpyxl.cell.Cell(sheet, value=value.value)
    if isinstance(value, Struck):
        cell.font = openpyxl.styles.Font(strike=True)
    else:
        cell.number_format = value.format
    return cell


def rows(text):
    """From lines with bars between their cells."""
    return [[cell.strip() for cell in line.split("|")] for line in text.strip("\n ").split("\n")]


def typed(text, **options):
    """The request of a CSV file with these `rows`, in the shop."""
    return read(table(rows(text), ";"), **IN_SHOP | options)


def routes(parsed):
    """Each order's services, with their minutes or those on each machine."""
    return {
        order.id: [(one.service, one.durations or one.minutes) for one in order.operations]
        for order in parsed.request.orders
    }


def warnings_of(parsed):
    return {warning.path: f"{warning.code} {warning.message}" for warning in parsed.warnings}


def table(rows, delimiter=",", encoding="utf-8"):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


def read(data, **options):
    return read_request(data, options=ReadOptions(**options))


def refusal(data, **options):
    with pytest.raises(InvalidInput) as caught:
        read(data, **options)
    return {fault.path: f"{fault.code} {fault.message}" for fault in caught.value.faults}
