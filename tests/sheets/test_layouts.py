"""The ways in which planners lay their tables out."""

import unicodedata
from datetime import datetime

import pytest

from maas_producer.formats import read_network
from maas_producer.formats.reading import read_table_of_changes
from maas_schemas import InvalidInput
from tests.support.exports import to_csv
from tests.support.sheets import (
    IN_SHOP,
    NAMED,
    SHOP,
    START,
    read,
    refusal,
    routes,
    rows,
    table,
    typed,
    warnings_of,
    workbook,
)
from tests.support.shop_result import shop_result

MILLS = {"Mill 1": 10, "Mill 2": 20}


@pytest.mark.parametrize(
    ("service", "machine", "expected"),
    [
        ("milling", "Mill 2", {"Mill 2": 20}),
        ("milling", "MILL1", {"Mill 1": 10}),
        ("milling", "Mill 1 / Mill 2", MILLS),
        ("milling", "North", {"Mill 1": 10}),
        ("milling", "", 10),
        ("milling", "any", 10),
        ("face both ends", "Mill 2", {"Mill 2": 20}),
        ("face both ends", "Milling", MILLS),
    ],
)
def test_a_machine_in_the_row_binds_the_operation_at_its_rate(service, machine, expected):
    parsed = typed(f"order | parts | operation | Work center | minutes\n A | 1 | {service} | {machine} | 10")
    assert (routes(parsed), parsed.warnings) == ({"A": [(service, expected)]}, ())


def test_a_machine_stands_in_for_the_service_and_must_exist():
    text = "order | parts | machine | minutes\n A | 1 | {} | 10"
    assert routes(typed(text.format("Saw"))) == {"A": [("Saw", {"Saw": 10})]}
    [(place, message)] = refusal(table(rows(text.format("Saww"))), **IN_SHOP).items()
    assert (place, 'did you mean "Saw"' in message) == ("cell C2", True)
    for minutes in ("", "ten", "-1"):
        assert list(refusal(table(rows(text.format("Saw").replace("10", minutes))), **IN_SHOP)) == ["cell D2"]


def test_machines_of_a_named_network_are_looked_up_or_said_to_be_unread():
    text = "order | parts | service | machine | minutes\n A | 1 | milling | Mill 2 | 10"
    assert routes(typed(text, **NAMED, registered={"shop": SHOP}.get)) == {"A": [("milling", {"Mill 2": 20})]}
    assert "not at hand" in warnings_of(typed(text, **NAMED))["cell D2"]


def test_a_table_that_names_its_machines_needs_no_network():
    parsed = typed("job|qty|step|machine|minutes\n A|1|1|1|10\n A|1|1|2|12\n A|1|2|3|5", network=None)
    assert routes(parsed) == {"A": [("1", {"1": 10, "2": 12}), ("3", {"3": 5})]}
    assert [machine.id for machine in parsed.request.network.machines] == ["1", "2", "3"]
    assert [warning.code for warning in parsed.warnings] == ["assumed_network"]


def test_a_work_centre_is_any_of_its_machines():
    data = workbook(
        Orders=rows("Auftrag | Menge | Arbeitsplatz | Minuten\n A | 1 | 4100 | 10"),
        Maschinen=rows("Maschine | Arbeitsplatz | Leistungsgrad\n F1 | 4100 | 100\n F2 | 4100 | 50\n D1 | 4200 |"),
        Request=START,
    )
    assert routes(read(data)) == {"A": [("4100", {"F1": 10, "F2": 20})]}


def test_finished_and_cancelled_rows_are_left_out_and_counted():
    parsed = typed("""order | parts | service | minutes | status | after
        A | 3 | sawing   | 5    | Erledigt |
          |   | painting | 6    | in progress |
        B | 1 | welding  | many | Cancelled |
        C | 1 | sawing   | 7    | REL  CNF PRT |
        D | 1 | sawing   | 8    | On hold | C, A""")
    assert routes(parsed) == {"A": [("painting", 6)], "D": [("sawing", 8)]}
    assert [(order.parts, order.after) for order in parsed.request.orders] == [(3, []), (1, ["A"])]
    assert warnings_of(parsed)["cell E1"].endswith("3 rows (2, 4-5)")
    assert '"On hold" are planned' in warnings_of(parsed)["cell E6"]


@pytest.mark.parametrize(
    ("first", "other", "left"), [("cancelled", "", 0), ("done", "", 1), ("done", "open", 0), ("open", "", 2)]
)
def test_a_status_in_the_first_row_is_that_of_the_order_or_of_its_first_operation(first, other, left):
    text = f"order|parts|service|minutes|status\n A|1|sawing|5|{first}\n ||painting|6|\n B|1|sawing|5|{other}"
    assert len(routes(typed(text)).get("A", [])) == left


def test_the_order_and_the_operation_may_each_have_a_status():
    parsed = typed("""order | Order status | parts | service | minutes | Op status
        A | released | 1 | sawing | 5 | finished
        A | released | 1 | painting | 6 | planned
        B | cancelled | 1 | sawing | 7 | planned""")
    assert routes(parsed) == {"A": [("painting", 6)]}


def test_totals_sections_and_footnotes_are_skipped():
    sheet = rows("""Open orders
        order | parts | service | minutes
        Week 3
        A | 2 | sawing | 5
        A | 2 | painting | 6
        A Total | | | 11
        Rush orders
        B | 1
          |   | sawing | 7
          |   | Subtotal | 7
        Total | 1 | sawing | 9
          | 6 | | 27
        * Times are estimates.""")
    expected = {"A": [("sawing", 5), ("painting", 6)], "B": [("sawing", 7)], "Total": [("sawing", 9)]}
    for data in (table(sheet), workbook(["A3:D3", "A7:D7"], Orders=sheet)):
        parsed = read(data, **IN_SHOP, on_account=(accounts := []).append)
        assert (routes(parsed), parsed.warnings) == (expected, ())
        assert accounts[0].sheets[0].skipped_rows == {
            "above the headers": [1],
            "a section title or a note": [3, 7, 13],
            "a total": [6, 10, 12],
        }


def test_a_total_is_known_wherever_its_label_stands():
    assert list(routes(typed("minutes | service | parts | order\n 5 | sawing | 1 | A\n 99 | | | Summe"))) == ["A"]


def test_a_row_that_is_only_incomplete_is_not_taken_for_a_total():
    head = "order | parts | service | minutes\n A | 1 | sawing | 5\n"
    assert list(refusal(table(rows(f"{head} | | | 8")), **IN_SHOP)) == ["cell C3"]
    assert list(refusal(table(rows(f"{head} | | painting |")), **IN_SHOP)) == ["cell D3"]
    unplanned = table(rows("order | parts | service | minutes | status\n A | 1 | sawing | 5 | done\n B | | | | open"))
    assert "cell B3" in refusal(unplanned, **IN_SHOP)
    assert "stands alone" in warnings_of(typed(f"{head} B"))["cell A3"]


@pytest.mark.parametrize("key", ["order", "item"])
def test_operations_may_be_on_a_sheet_of_their_own(key):
    first, second = {"order": "AB", "item": ("chair", "stool")}[key]
    data = workbook(
        Jobs=rows("order | item | qty\n A | chair | 2\n B | stool | 3"),
        Steps=rows(f"{key}|op|process|minutes\n {first}|20|painting|6\n {first}|10|sawing|5\n {second}|10|sawing|4"),
    )
    parsed = read(data, **IN_SHOP)
    assert (routes(parsed), parsed.warnings) == ({"A": [("sawing", 5), ("painting", 6)], "B": [("sawing", 4)]}, ())


def test_a_capacity_is_so_many_like_machines_under_one_name():
    data = workbook(
        Orders=rows("order | parts | minutes on Bench | transport to Bench\n A | 1 | 10 | 5\n A | 1 | 20 |"),
        Machines=rows("machine | service | capacity\n Bench | assembly | 2\n Saw | sawing |"),
        Down=rows("machine | start\n Bench | 2025-02-01"),
        Transport=rows("from | to | minutes\n Saw | Bench | 15"),
        Request=START,
    )
    request = read(data).request
    assert [(one.id, len(one.down)) for one in request.network.machines] == [
        ("Bench #1", 1),
        ("Bench #2", 1),
        ("Saw", 0),
    ]
    assert request.network.transport == {"Saw": {"Bench #1": 15, "Bench #2": 15}, "Bench #1": {"Bench #2": 0}}
    assert request.orders[0].operations[0].durations == {"Bench #1": 10, "Bench #2": 10}
    later = typed("order | parts | machine | minutes\n B | 1 | Bench | 7", network=request.network)
    assert routes(later) == {"B": [("Bench", {"Bench #1": 7, "Bench #2": 7})]}


@pytest.mark.parametrize(("capacity", "count", "cause"), [(8, 8, "hours a day"), (480, 1, "is not read")])
def test_a_capacity_that_may_be_time_is_named(capacity, count, cause):
    data = workbook(Machines=[["machine", "service", "capacity"], ["Saw", "sawing", capacity]])
    assert len(read_network(data, on_warning=(heard := []).append).machines) == count
    assert [cause in warning.message for warning in heard] == [True]


BOTH_WAYS = {"red": {"blue": 10}, "blue": {"red": 30}}
OTHER_WAY = {"red": {"blue": 1}, "blue": {"red": 3}}


@pytest.mark.parametrize(
    ("sheet", "first", "second"),
    [
        ("From \\ To | red | blue\n red | 0 | 10\n blue | 30 | -", BOTH_WAYS, BOTH_WAYS),
        ("Set-up times (h)\n | red | blue\n red | | 0,1666\n blue | 0,5 |", BOTH_WAYS, BOTH_WAYS),
        (
            "M1 | red | blue\n red | 0 | 10\n blue | 30 | 0\n M2 | red | blue\n red | | 1\n blue | 3",
            BOTH_WAYS,
            OTHER_WAY,
        ),
        ("M2\n | red | blue\n red | | 10\n blue | 30", {}, BOTH_WAYS),
        ("machine | from | red | blue\n M1 | red | | 10\n M1 | blue | 30", BOTH_WAYS, {}),
        ("| red | blue\n red | | 10", {"red": {"blue": 10}}, {"red": {"blue": 10}}),
        ("| 1 | 2\n 1 | 0 | 2\n 2 | 1 | 0", {"1": {"2": 2}, "2": {"1": 1}}, {"1": {"2": 2}, "2": {"1": 1}}),
        ("from | to | minutes\n red | blue | 10\n blue | red | 30", BOTH_WAYS, BOTH_WAYS),
        (
            "machine|from|to|minutes\n all|red|blue|10\n |blue|red|30\n M2|red|blue|1\n |blue|red|3",
            BOTH_WAYS,
            OTHER_WAY,
        ),
    ],
)
def test_changeovers_may_be_a_matrix_or_for_all_machines(sheet, first, second):
    data = workbook(Machines=rows("machine | service\n M1 | painting\n M2 | painting"), Changeovers=rows(sheet))
    network = read_network(data, on_warning=(heard := []).append)
    assert ([machine.changeovers for machine in network.machines], heard) == ([first, second], [])


def test_machines_may_be_named_by_numbers():
    machines = [["machine", "service"], [10, "sawing"], [20, "milling"]]
    journeys = [[None, 10, 20], [10, 10, 10], [20, 10, 20]]
    network = read_network(workbook(Machines=machines, Transport=journeys, Down=[["machine", "start"], [20, "1.2.25"]]))
    assert network.transport == {"10": {"10": 10, "20": 10}, "20": {"10": 10, "20": 20}}
    assert [len(machine.down) for machine in network.machines] == [0, 1]


def test_a_misspelt_name_in_a_matrix_is_a_fault():
    machines = rows("machine | provider | service\n Saw | North | sawing\n Mill | South | milling")
    with pytest.raises(InvalidInput, match='Transport!B1: "Nort" is neither'):
        read_network(workbook(Machines=machines, Transport=rows("| Nort | South\n North | 5 | 9\n South | 9 | 5")))


@pytest.mark.parametrize("sheet", ["Transport", "Changeovers"])
def test_a_list_with_an_unknown_header_is_not_taken_for_an_empty_matrix(sheet):
    machines = rows("machine | provider | service\n Saw | North | sawing\n Mill | South | milling")
    listed = rows("whence | to | minutes\n North | South | 9\n South | North | 5")
    with pytest.raises(InvalidInput, match='the headers lack "from"'):
        read_network(workbook(Machines=machines, **{sheet: listed}))
    assert (
        read_network(workbook(Machines=machines, Transport=rows("| North | South\n North\n South"))).transport is None
    )


def test_rows_for_all_machines_get_a_warning_if_an_unread_column_names_one():
    shifts = rows("Qui | days | start | end\n Saw | mon | 06:00 | 14:00")
    read_network(
        workbook(Machines=rows("machine | service\n Saw | sawing"), Shifts=shifts), on_warning=(heard := []).append
    )
    assert [warning.path for warning in heard if "for all machines" in warning.message] == ["Shifts!A2"]


def test_an_accent_is_the_same_in_both_encodings():
    one, other = (unicodedata.normalize(form, "Fräse") for form in ("NFC", "NFD"))
    data = workbook(
        Orders=rows(f"order | parts | service | minutes\n {one} | 1 | milling | 5\n {other} | 1 | milling | 6"),
        Machines=rows(f"machine | service\n {one} | milling"),
        Down=rows(f"machine | start\n {other} | 2025-02-01"),
        Request=START,
    )
    assert routes(read(data)) == {one: [("milling", 5), ("milling", 6)]}


NOW = "2025-01-14 10:00"
CHANGES = rows("""change | order | part | operation | end | machine
    cancel | A
    | B | 7 | 2 | 14.01.25 15:30 | Mill 2
    redo | C | | 1
    Fortsetzen | E | | 3""")


def test_a_replans_changes_may_be_a_table():
    revision = read_table_of_changes(table(CHANGES, ";"), NOW)
    [late], [again] = revision.progress, revision.redo
    assert (revision.cancel, again.order, again.part) == (["A"], "C", 1)
    assert [(job.order, job.operation) for job in revision.resume] == [("E", 3)]
    assert (late.order, late.part, late.operation, late.machine) == ("B", 7, 2, "Mill 2")
    assert late.end == datetime(2025, 1, 14, 15, 30)
    new = rows("order | parts | service | minutes\n D | 1 | sawing | 5")
    whole = read_table_of_changes(workbook(Changes=CHANGES, Orders=new, Request=[["time limit", 3]]), NOW)
    assert (whole.redo, whole.orders[0].id, whole.options) == (revision.redo, "D", {"time_limit": "3"})
    assert read_table_of_changes(b"cancel: [order, part, operation]\n", NOW) is None


def test_rows_of_an_export_are_progress_and_not_new_orders():
    result = shop_result()
    revision = read_table_of_changes(to_csv(result, result.schedule()), NOW)
    assert (revision.orders, {job.end for job in revision.progress}) == (
        [],
        {job.end for job in result.schedule().jobs},
    )


@pytest.mark.parametrize(
    ("row", "place"), [(["skip", "D"], "cell A6"), (["", "D", 1, 1], "cell E6"), (["cancel", "D", "", 2], "row 6")]
)
def test_a_faulty_change_names_its_cell(row, place):
    with pytest.raises(InvalidInput) as caught:
        read_table_of_changes(table([*CHANGES, row]), NOW)
    assert [fault.path for fault in caught.value.faults] == [place]
