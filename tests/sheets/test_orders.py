"""Tables of orders, as planners keep them."""

import random
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import pytest

from maas_producer.formats import read_orders, read_request
from maas_schemas import InvalidInput, Network, Order
from tests.support.requests import document, encode
from tests.support.sheets import NAMED, read, refusal, table, workbook

HEADER = ["order", "customer", "parts", "due", "service", "minutes", "transport to North"]
ROWS = [
    ["007", "Müller; Söhne", "1200", "2025-01-20 14:00", "milling", "1.5", "30"],
    ["007", "Müller; Söhne", "1200", "2025-01-20 14:00", "drilling", "90", "30"],
    ["8", "", "2", "", "milling", "1.125", "0"],
]
CLEAN = [HEADER, *ROWS]
EXPECTED = [
    Order(
        id="007",
        customer="Müller; Söhne",
        parts=1200,
        due=datetime(2025, 1, 20, 14),
        operations=[{"service": "milling", "minutes": 1.5}, {"service": "drilling", "minutes": 90}],
        transport={"North": 30},
    ),
    Order(id="8", parts=2, operations=[{"service": "milling", "minutes": 1.125}], transport={"North": 0}),
]
TYPED = [
    HEADER,
    ["007", "Müller; Söhne", 1200, datetime(2025, 1, 20, 13, 59, 59, 999000), "milling", time(0, 1, 30), 30],
    [None, None, None, None, "drilling", timedelta(minutes=90), None],
    [8, None, 2.0000000000000004, None, "milling", 1.125, 0],
]


def replaced(old, new):
    return [[new if cell == old else cell for cell in row] for row in CLEAN]


SAVED = {
    "clean": table(CLEAN),
    "semicolons and decimal commas": table([[cell.replace(".", ",") for cell in row] for row in CLEAN], ";"),
    "Excel's Unicode text": table(CLEAN, "\t", "utf-16"),
    "byte-order mark": table(CLEAN, encoding="utf-8-sig"),
    "a sep line": b"sep=|\r\n" + table(CLEAN, "|"),
    "a title and empty rows": table([["Orders: week 3"], [], HEADER, [""] * 7, *ROWS[:2], [], HEADER, ROWS[2], []]),
    "columns reversed": table([row[::-1] for row in CLEAN]),
    "other headers": table(
        [["Order No.", "Client", "Qty", "Due date", "Operation", "Time per part (min)", "transport_North"], *ROWS]
    ),
    "a row of totals": table([*CLEAN, ["Total:", "", "2402", "", "", "92.625"]]),
    "padded": table([[f" {cell}\u00a0" for cell in row] for row in CLEAN]),
    "said once": table([HEADER, ROWS[0], ["", "", "", "-", "drilling", "90", ""], ROWS[2]]),
    "steps out of order": table([[*HEADER, "operation"], [*ROWS[1], 20], [*ROWS[2], 10], [*ROWS[0], 10]]),
    "grouped digits": table(replaced("1200", "1 200")),
    "a text formula": table(replaced("007", '="007"')),
    "a duration as a clock": table(replaced("90", "1:30:00")),
    "a duration in words": table(replaced("90", "1 h 30 min")),
    "remarks": table([[*HEADER, "Notes"], *([*row, "a\nb"] for row in ROWS)]),
    "text cells": workbook(Sheet1=CLEAN),
    "date and duration cells": workbook(ORDERS=TYPED),
    "merged cells": workbook(["A1:G1", "A3:A4", "B3:B4", "C3:C4", "G3:G4"], Week=[["Orders"], *TYPED]),
    "away from A1": workbook(Notes=[["x"]], Plan=[[], [], *([None, *row] for row in TYPED)]),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_means_the_same_however_it_is_saved(way):
    parsed = read(SAVED[way], **NAMED)
    assert (parsed.request.orders, parsed.warnings, parsed.format) == (EXPECTED, (), "sheet")
    assert parsed.request.id == read(SAVED["clean"], **NAMED).request.id
    assert read_orders(SAVED[way]) == EXPECTED


@pytest.mark.parametrize("spell", [str.upper, str.lower, lambda header: header.title().replace(" ", "")])
def test_headers_and_the_names_in_them_may_be_in_any_case(spell):
    data = table([list(map(spell, HEADER)), *ROWS])
    network = Network(machines=[{"id": "M", "provider": "North", "services": {"milling": 1, "drilling": 1}}])
    assert read(data, **NAMED | {"network": network}).request.orders == EXPECTED
    assert read(data, **NAMED, registered={"shop": network}.get).request.orders == EXPECTED


def test_a_code_page_is_assumed_with_a_warning_or_named():
    parsed = read(table(CLEAN, encoding="cp1252"), **NAMED)
    assert (parsed.request.orders, [warning.code for warning in parsed.warnings]) == (EXPECTED, ["assumed_encoding"])
    assert read(table(CLEAN, encoding="cp850"), encoding="cp850", **NAMED).request.orders == EXPECTED


def test_every_field_of_an_order_has_a_column():
    cells = {
        "order": "A", "customer": "Acme", "parts": 10, "lot size": 4, "release": date(2025, 1, 14), "priority": 2,
        "due": "15.1.2025 12:00", "deadline": "2025-01-16", "after": '"B, left"; C', "material": "steel",
        "dimensions (mm)": "120 × 80,5 x 25", "weight (kg)": 0.5, "service": "oven", "minutes on M_d": 3,
        "minutes on M2 (s)": 30, "price on M_d": 7, "weight on M2": 9, "lot minutes": 60, "wait after (h)": "1:30",
        "family": "red", "Set-up": 0, "transport to North [h]": 1.5, "deliver": "yes", "optional": 1, "only": "North",
        "never": "M3", "needs": "2 x fitter (work)", "together": "Provider", "operation only": "M2, M_d",
        "operation never": "M4", "operation release": "2025-01-15",
    }  # fmt: skip
    [order] = read_orders(workbook(Orders=[list(cells), list(cells.values())]))
    operation = {"service": "oven", "durations": {"M_d": 3, "M2": 0.5}, "weights": {"M_d": 7, "M2": 9}}
    operation |= {"needs": [{"skill": "fitter", "count": 2, "during": "work"}], "together": "provider"}
    operation |= {"only": ["M2", "M_d"], "never": ["M4"], "release": "2025-01-15"}
    assert order == Order(
        id="A", customer="Acme", parts=10, lot_size=4, release="2025-01-14", priority=2, due="2025-01-15 12:00",
        deadline="2025-01-17", after=["B, left", "C"], material="steel", dimensions_mm=[120, 80.5, 25], weight_kg=0.5,
        operations=[operation | {"lot_minutes": 60, "wait_after": 90, "family": "red", "setup": 0}],
        transport={"North": 90}, deliver=True, optional=True, only=["North"], never=["M3"],
    )  # fmt: skip
    assert order.model_fields_set == set(Order.model_fields)
    assert order.operations[0].model_fields_set | {"minutes"} == set(type(order.operations[0]).model_fields)


def test_seconds_never_round_a_lot_up_by_a_minute():
    [order] = read_orders(table([["order", "parts", "service", "seconds"], ["A", 6, "milling", 50]]))
    assert 4.999 < 6 * order.operations[0].minutes <= 5


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("C", "1,250", "ambiguous_number parts: "),
        ("C", 2.5, "whole number"),
        ("C", None, "missing_field parts"),
        ("C", True, "expected a number"),
        ("D", "01/02/2025", "ambiguous_time due: "),
        ("D", 45677, "format the cell as a date"),
        ("D", "#N/A", "holds the error #N/A"),
        ("D", "=TODAY()", "never calculated"),
        ("B", date(2025, 1, 2), "format it as text"),
        ("F", "1:30", "write 1:30:00 or 0:01:30"),
        ("F", datetime(2025, 5, 1), "has become the date"),
        ("F", None, "missing_field minutes"),
        ("G", -5, "transport to North: -5 is negative"),
    ],
)
def test_a_doubtful_cell_is_named_with_its_sheet(column, value, cause):
    last = list(TYPED[3])
    last["ABCDEFG".index(column)] = value
    [(place, message)] = refusal(workbook(Orders=[*TYPED[:3], last]), **NAMED).items()
    assert place == f"Orders!{column}4"
    assert cause in message


@pytest.mark.parametrize(
    ("data", "place", "cause"),
    [
        (table([HEADER, ROWS[2]], ";"), "cell F2", "write 1125 or 1.1250"),
        (table([HEADER, ROWS[0], [*ROWS[1][:2], "12", *ROWS[1][3:]]]), "cell C3", "differs from 1200 in cell C2"),
        (b"order,parts,service,minutes\nA,1,milling,1,5\n", "cell E2", "longer than the headers"),
        (b'order,parts,service,minutes,notes\nA,1,x,1,"5 inch\nB,1,x,1,\n', "row 2", "quotation mark"),
        (b"order,parts,service,minutes,dedline\nA,1,x,1,2025-01-20\n", "cell E1", 'did you mean "deadline"'),
        (b"order,service,minutes,Antal\nA,x,1,5\n", "row 1", 'lack "parts"'),
        (b"order,parts,service,minutes\n,1,x,1\n", "cell A2", "must be filled"),
        (b"order,parts,step,service,minutes\nA,1,1,x,1\nA,1,1,y,1\n", "cell C3", "has step 1 already"),
    ],
)
def test_a_doubtful_csv_file_is_refused(data, place, cause):
    [(found, message)] = refusal(data, **NAMED).items()
    assert found == place
    assert cause in message


def test_a_table_far_past_the_job_limit_is_refused_unread():
    with pytest.raises(InvalidInput, match=r"^30,000 rows are over the limit of 20,000$") as caught:
        read(b"order,parts,service,minutes\n" + b"A,many,x,1\n" * 30_000, **NAMED)
    assert caught.value.id is None


def test_all_faults_come_at_once():
    rows = [HEADER, ["A", "", "many", "2025-02-30", "milling", "", ""]]
    assert set(refusal(table(rows))) == {"cell C2", "cell D2", "cell F2", "network", "start"}


def test_what_is_not_read_or_not_certain_gets_a_warning():
    data = workbook(Orders=[[*HEADER, "colour"], [*ROWS[0], "red"], ROWS[2], ROWS[1]], Shifs=[["x"]])
    parsed = read(data, **NAMED)
    assert parsed.request.orders == EXPECTED
    assert {warning.path: warning.code for warning in parsed.warnings} == {
        "Orders!H1": "ignored_field",
        "Orders!A4": "scattered_order",
        "Shifs": "ignored_field",
    }


def test_yaml_that_mentions_headers_is_still_yaml():
    data = encode(document())
    assert read_request(b"# order, parts, service, minutes\n" + data).request == read_request(data).request


def test_spoilt_files_are_read_or_refused_and_never_crash():
    draw, outcomes = random.Random(0), 0
    for data in [SAVED["clean"], SAVED["merged cells"]] * 100:
        at = draw.randrange(len(data))
        with suppress(InvalidInput):
            read(data[:at] + draw.choice([b"", b'"', b",", b"\n", b"\0", b"9e99"]) + data[at + 1 :], **NAMED)
            outcomes += 1
    assert 0 < outcomes < 200
