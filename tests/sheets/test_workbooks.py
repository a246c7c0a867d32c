"""A whole request in one workbook, the guards on its file, and the template."""

import io
import zipfile
from datetime import date, datetime, time, timedelta

import pytest

from maas_producer.formats import ReadOptions, read_network, read_request
from maas_producer.formats.sheets.template import orders_template, workbook_template
from tests.support.requests import encode
from tests.support.sheets import NAMED, read, refusal, workbook

SHEETS = {
    "Orders": [
        ["order", "parts", "service", "minutes", "family"],
        ["A", 1, "milling", 10, "red"],
        [None, None, "drilling", 5, "blue"],
    ],
    "Machines": [
        ["machine", "provider", "services", "rate", "setup", "when closed", "materials", "max weight kg"],
        ["M1", "North", "milling, drilling", None, 20, "Pause", "steel; brass", 5],
        ["M2", "South", "milling", 0.5],
        [None, None, "drilling", "0,25"],
    ],
    "shift": [
        ["provider", "days", "from", "to"],
        ["North", "Mon-Fri", time(6), time(14)],
        [None, "sat", "22:00", timedelta(days=1)],
    ],
    "Holidays": [["machine", "date"], ["M1", date(2025, 1, 15)]],
    "Windows": [["machine", "start", "end"], ["M2", datetime(2025, 1, 13, 9)]],
    "Down": [["machine", "start", "end"], ["all", "2025-01-14", "2025-01-14 12:00"]],
    "Changeovers": [["machine", "from", "to", "minutes"], ["M1", "red", "blue", time(1)]],
    "Transport": [["from", "to", "hours"], ["North", "South", 1.5], ["South", "North", "none"]],
    "Request": [
        ["Plan"],
        ["ID", 12],
        ["Start", datetime(2025, 1, 13, 8)],
        ["Time zone", "Europe/Madrid"],
        ["alphas", "0; 0,5"],
        ["seed", None],
        ["time limit", 2.5],
        ["fallback", False],
    ],
}
DOWN = [{"start": "2025-01-14", "end": "2025-01-14 12:00"}]
WEEK = [{"days": "mon-fri", "start": "06:00", "end": "14:00"}, {"days": "sat", "start": "22:00", "end": "00:00"}]
DOCUMENT = {
    "id": "12",
    "start": "2025-01-13 08:00",
    "timezone": "Europe/Madrid",
    "network": {
        "machines": [
            {
                "id": "M1",
                "provider": "North",
                "services": {"milling": 1, "drilling": 1},
                "setup": 20,
                "when_closed": "pause",
                "materials": ["steel", "brass"],
                "max_weight_kg": 5,
                "shifts": {"weekly": WEEK, "holidays": ["2025-01-15"]},
                "down": DOWN,
                "changeovers": {"red": {"blue": 60}},
            },
            {
                "id": "M2",
                "provider": "South",
                "services": {"milling": 0.5, "drilling": 0.25},
                "windows": [{"start": "2025-01-13 09:00"}],
                "down": DOWN,
            },
        ],
        "transport": {"North": {"South": 90}, "South": {"North": None}},
    },
    "orders": [
        {
            "id": "A",
            "parts": 1,
            "operations": [
                {"service": "milling", "minutes": 10, "family": "red"},
                {"service": "drilling", "minutes": 5, "family": "blue"},
            ],
        }
    ],
    "options": {"alphas": [0, 0.5], "time_limit": 2.5, "fallback": False},
}
MATRIX = [["Minutes"], [None, "North", "South"], ["North", None, 90], ["South", "no route"]]


@pytest.mark.parametrize("changes", [{}, {"Transport": MATRIX}], ids=["list", "matrix"])
def test_a_workbook_holds_a_whole_request(changes):
    parsed = read(workbook(**SHEETS | changes))
    assert (parsed.request, parsed.warnings) == (read_request(encode(DOCUMENT)).request, ())


def test_a_workbook_gives_its_network_with_its_zone():
    network = read_network(workbook(**{name: rows for name, rows in SHEETS.items() if name != "Orders"}))
    assert network == read_request(encode(DOCUMENT)).request.network.model_copy(update={"timezone": "Europe/Madrid"})


def test_a_given_network_keeps_its_zone_in_a_request_of_another():
    network = read_network(workbook(**SHEETS))
    request = read(workbook(Orders=SHEETS["Orders"]), network=network, start="2025-01-13", timezone="UTC").request
    first, second = request.network.machines
    assert (request.timezone, first.shifts.timezone) == ("UTC", "Europe/Madrid")
    assert second.windows[0].start.isoformat() == "2025-01-13T09:00:00+01:00"


@pytest.mark.parametrize(
    ("sheet", "row", "place", "cause"),
    [
        ("Orders", ["B", 1, "miling", 5], "Orders!C4", 'did you mean "milling"'),
        ("Orders", ["B", 1, "milling", "1.250"], "Orders!D4", "thousands or decimals"),
        ("Machines", ["M2", None, "milling", 2], "Machines!D5", "differs from 0.5 in Machines!D3"),
        ("Machines", ["M2", None, None, None, None, "halt"], "Machines!F5", "when closed: expected"),
        ("shift", ["Nort", "mon", "08:00", "12:00"], "shift!A4", 'did you mean "North"'),
        ("shift", ["M2", "someday", "08:00", "12:00"], "shift!B4", "not a weekday"),
        ("shift", ["M2", "mon", 8, "12:00"], "shift!C4", "time of day"),
        ("Holidays", ["M1", "3/4/2025"], "Holidays!B3", "day or the month"),
        ("Windows", ["M2", "2025-01-15", "2025-01-14"], "Windows row 3", "before it starts"),
        ("Changeovers", ["M1", "blue", "red", -1], "Changeovers!D3", "negative"),
        ("Transport", ["North", "Sout", 1], "Transport!B4", 'did you mean "South"'),
        ("Request", ["solver", "best"], "Request!B9", "solver: expected"),
        ("Request", ["time limt", 3], "Request!A9", 'did you mean "time limit"'),
    ],
)
def test_a_fault_on_any_sheet_names_its_cell(sheet, row, place, cause):
    [(found, message)] = refusal(workbook(**SHEETS | {sheet: [*SHEETS[sheet], row]})).items()
    assert found == place
    assert cause in message


def test_another_network_takes_the_place_of_the_sheets_with_one_warning():
    parsed = read(workbook(**SHEETS), network="shop")
    [warning] = parsed.warnings
    assert (parsed.request.network, warning.code) == ("shop", "ignored_field")
    assert warning.path.startswith("Machines, shift, ")


def test_two_sheets_of_orders_are_not_guessed_between():
    assert "Week1" in refusal(workbook(Week1=SHEETS["Orders"], Week2=SHEETS["Orders"]), **NAMED)["Week2"]


def repacked(name, change):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook_template())) as old, zipfile.ZipFile(packed, "w", 8, True, 1) as new:
        for part in old.namelist():
            new.writestr(part, change(old.read(part)) if part == name else old.read(part))
    return packed.getvalue()


def with_rows(rows):
    return repacked("xl/worksheets/sheet1.xml", lambda xml: xml.replace(b"</sheetData>", rows + b"</sheetData>"))


def claiming_to_be_small():
    data = repacked("xl/styles.xml", lambda xml: xml.ljust(70 * 2**20))
    return data.replace((70 * 2**20).to_bytes(4, "little"), (1000).to_bytes(4, "little"))


def one_long_text_in_many_cells():
    return repacked("xl/sharedStrings.xml", lambda xml: xml.replace(b">milling<", b">" + b"x" * 2**24 + b"<"))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: repacked("xl/styles.xml", lambda xml: xml.ljust(70 * 2**20)), "unpacks to over 64 MiB"),
        (claiming_to_be_small, "damaged"),
        (one_long_text_in_many_cells, "unpacks to over 64 MiB"),
        (lambda: with_rows(b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'), "over 2,000,000 cells"),
        (lambda: repacked("xl/workbook.xml", lambda xml: xml.replace(b"?>", b"?><!DOCTYPE x []>")), "document type"),
        (lambda: workbook_template()[:3000], "cut short"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "save it as .xlsx"),
    ],
)
def test_a_workbook_that_is_too_large_or_unsound_is_refused(make, cause):
    [message] = refusal(make()).values()
    assert cause in message


def test_formatting_far_from_the_values_costs_nothing():
    data = with_rows(b'<row r="1048576"><c r="XFD1048576" s="1"/></row>')
    assert read(data) == read(workbook_template())


def test_the_templates_are_valid_and_agree():
    parsed = read(workbook_template())
    options = ReadOptions(network=read_network(workbook_template()), start="2025-01-13 06:00")
    from_csv = read_request(orders_template(), default_id="week-3", options=options)
    assert (parsed.warnings, from_csv.warnings) == ((), ())
    assert from_csv.request == parsed.request.model_copy(update={"options": from_csv.request.options})
