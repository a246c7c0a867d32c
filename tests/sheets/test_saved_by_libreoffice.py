"""Files that LibreOffice saved, in each format that we read."""

import io
import random
import zipfile
from contextlib import suppress
from datetime import datetime, time

import pytest

from maas_producer.formats import read_orders
from maas_schemas import InvalidInput, Order
from tests.sheets.save_with_libreoffice import SAVED
from tests.support.sheets import NAMED, read, refusal

WORKBOOKS = ["xlsx", "xls", "ods"]
ORDERS = [
    Order(
        id="0007",
        customer="Müller  & Co",
        parts=12,
        due="2025-02-04",
        operations=[
            {"service": "sawing", "minutes": 90, "setup": 30},
            {"service": "painting", "minutes": 1.5, "setup": 0},
        ],
    ),
    Order(id="B", parts=1, due="2025-01-29", operations=[{"service": "sawing", "minutes": 30, "setup": 8}]),
]


@pytest.mark.parametrize("name", ["week-us.csv", "week-de.csv", *(f"week.{suffix}" for suffix in WORKBOOKS)])
def test_the_orders_are_the_same_in_every_format_and_locale(name):
    assert read_orders((SAVED / name).read_bytes()) == ORDERS


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_a_workbook_keeps_its_percentages_times_and_whole_days(suffix):
    parsed = read((SAVED / f"week.{suffix}").read_bytes())
    saw, booth = parsed.request.network.machines
    assert (saw.services, booth.id, saw.shifts.weekly[0].end) == ({"sawing": 1.25}, "40", time(14, 30))
    assert saw.down[0].end == booth.down[0].end == datetime(2025, 1, 15)
    assert (parsed.request.start, parsed.request.options.fallback) == (datetime(2025, 1, 13, 6), False)
    assert parsed.warnings == ()


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_an_error_in_a_cell_is_never_taken_for_an_empty_one(suffix):
    faults = refusal((SAVED / f"errors.{suffix}").read_bytes(), **NAMED)
    assert {place: text.split()[-1] for place, text in faults.items()} == {"Orders!D2": "#DIV/0!", "Orders!E2": "#N/A"}


def ods(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", content)
    return packed.getvalue()


@pytest.mark.parametrize(
    ("repeats", "text", "cause"),
    [
        (10**9, "x", "over 2,000,000 cells"),
        (1000, "x" * 10**5, "64 MiB"),
        (1, '<text:s text:c="999999999"/>', "64 MiB"),
    ],
    ids=["rows", "text", "spaces"],
)
def test_repeats_in_an_ods_file_are_counted_before_they_are_made(repeats, text, cause):
    cell = f"<table:table-cell><text:p>{text}</text:p></table:table-cell>"
    row = f'<table:table-row table:number-rows-repeated="{repeats}">{cell}</table:table-row>'
    [message] = refusal(ods(f'<table:table table:name="S">{row}</table:table>')).values()
    assert cause in message


def test_a_formula_with_no_saved_result_in_an_ods_file_is_a_fault():
    header, cells = (
        "".join(f"<table:table-cell><text:p>{text}</text:p></table:table-cell>" for text in row.split())
        for row in ("order parts service minutes setup", "A 1 sawing 5")
    )
    formula = '<table:table-cell table:formula="of:=1+1"/>'
    rows = f"<table:table-row>{header}</table:table-row><table:table-row>{cells}{formula}</table:table-row>"
    assert "never calculated" in refusal(ods(f'<table:table table:name="S">{rows}</table:table>'), **NAMED)["S!E2"]


def test_spoilt_xls_and_ods_files_are_read_or_refused_and_never_crash():
    draw, outcomes = random.Random(0), 0
    content = zipfile.ZipFile(SAVED / "week.ods").read("content.xml")
    for data, pack in [((SAVED / "week.xls").read_bytes(), bytes), (content, ods)] * 60:
        at = draw.randrange(len(data))
        with suppress(InvalidInput):
            read(pack(data[:at] + draw.choice([b"\0", b"\xff", b"9", b"-"]) + data[at + 1 :]))
            outcomes += 1
    assert 0 < outcomes < 120


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_struck_out_rows_are_seen_in_every_format(suffix):
    assert [order.id for order in read_orders((SAVED / f"struck.{suffix}").read_bytes())] == ["B"]
