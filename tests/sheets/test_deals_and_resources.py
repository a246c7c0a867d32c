"""Prices, terms, people and tools in tables, struck-out rows, and steps such as 1.10."""

import pytest
from typer.testing import CliRunner

from maas_producer.cli.files import app
from maas_producer.formats import ReadOptions, read_network, read_request
from maas_producer.formats.reading import read_table_of_changes
from maas_producer.formats.sheets.template import workbook_template
from maas_producer.formats.workbook_output import as_workbook
from maas_schemas import InvalidInput
from tests.support.exports import to_csv
from tests.support.requests import at, document, encode, machine, order, request
from tests.support.sheets import (
    IN_SHOP,
    START,
    Shown,
    Struck,
    read,
    refusal,
    routes,
    rows,
    typed,
    warnings_of,
    workbook,
)
from tests.support.shop_result import deal_result
from tests.support.tiny_problems import tiny_request

ORDERS = rows("order | parts | service | minutes\n A | 1 | moulding | 5")
PRESSES = rows("machine | provider | service | needs\n P1 | North | moulding | setter (setup), 2 x operator")


def terms(header, *cells):
    lines = [f"A | 1 | milling | 5 | {cell}" for cell in cells]
    [read] = typed("\n".join([f"order | parts | service | minutes | {header}", *lines])).request.orders
    field = next(name for name in ("release", "only", "never") if name in header)
    values = [getattr(owner, field) for owner in (read, *read.operations)]
    return [(value.day if field == "release" else " ".join(value)) if value else None for value in values]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("release", ["", "2025-01-14"], [None, None, 14]),
        ("release", ["2025-01-14", ""], [14, None, None]),
        ("release", ["2025-01-14", "2025-01-14"], [14, None, None]),
        ("release", ["2025-01-14", "2025-01-16"], [14, None, 16]),
        ("only", ["north", ""], ["North", None, None]),
        ("only", ["North", "South"], [None, "North", "South"]),
        ("never", ["", "mill 1"], [None, None, "Mill 1"]),
        ("operation never", ["South", ""], [None, "South", None]),
    ],
)
def test_a_term_holds_the_order_in_its_first_row_and_the_operation_in_a_later_one(header, cells, expected):
    assert terms(header, *cells) == expected


@pytest.mark.parametrize(
    "line",
    [
        "frei Haus | ablehnbar | nicht bei | gleiche Maschine\n{}| ja | x | South | ja",
        "con entrega | opcional | nunca en | juntos\n{}| sí | sí | South | máquina",
    ],
)
def test_terms_are_known_in_german_and_spanish(line):
    parsed = typed("order|parts|service|minutes|transport to North|" + line.format("A | 2 | milling | 5 | 9"))
    [one] = parsed.request.orders
    assert (one.deliver, one.optional, one.never, one.operations[0].together) == (True, True, ["South"], "machine")
    assert parsed.warnings == ()


@pytest.mark.parametrize(
    ("header", "cells", "rates", "currency"),
    [
        ("hourly rate", [84.5, "12,25"], [84.5, 12.25], None),
        ("Stundensatz (€/h)", ["84,50", None], [84.5, None], "EUR"),
        ("Rate (£)", [84.5, 3], [84.5, 3], "GBP"),
        ("coste por hora", ["84,50 €/h", "EUR 3"], [84.5, 3], "EUR"),
        ("rate", [Shown(84.5, "#,##0.00 [$€-407]"), "$3"], [None, None], None),
        ("rate", ["$84.50/hr", "3 USD"], [84.5, 3], "USD"),
        ("rate", ["2 €/min", Shown(2, '0 "€/pc"')], [None, None], "EUR"),
        ("Rate (€/min)", [2, 3], [None, None], None),
    ],
)
def test_money_is_an_hourly_rate_and_never_a_factor(header, cells, rates, currency):
    lines = [[f"M{number}", "sawing", cell] for number, cell in enumerate(cells)]
    data = workbook(Machines=[["machine", "service", header], *lines])
    network = read_network(data, on_warning=(heard := []).append)
    assert ([one.hourly_rate for one in network.machines], network.currency) == (rates, currency)
    assert [one.services for one in network.machines] == [{"sawing": 1}] * 2
    assert any(rates) or "unread_data" in {one.code for one in heard}


def staffed(**changes):
    people = rows("""resource | skills | team | count | days | start | end
        Operators | operator | day | 3 | mon-fri | 06:00 | 14:00
        | | | | sat | 06:00 | 12:00
        | | night | 2
        Setter 1 | setter | | | mon-thu | 08:00 | 16:00
        Setter 1 | welder""")
    sheets = {
        "Orders": [[*ORDERS[0], "Mould"], [*ORDERS[1], "M 7"]],
        "Machines": PRESSES,
        "Resources": people,
        "Moulds": rows("name | qty\n M 7 | 2"),
        "Shifts": rows("resource | days | start | end\n Night | mon-fri | 22:00 | 06:00"),
        "Holidays": rows("employee | date\n Operators | 2025-01-20"),
        "Down": rows("machine or resource | start\n m 7, P1 | 2025-02-01"),
        "Request": [*START, ["Puffer", "2 h"], ["Währung", "EUR"]],
    }
    return workbook(**sheets | changes)


def test_a_workbook_holds_people_and_tools_with_their_teams_hours_and_down_time():
    def shifts(*weekly, **more):
        return {"weekly": [dict(zip(("days", "start", "end"), one.split(), strict=True)) for one in weekly], **more}

    off, down = {"holidays": ["2025-01-20"]}, [{"start": "2025-02-01"}]
    day = {"count": 3, "shifts": shifts("mon-fri 06:00 14:00", "sat 06:00 12:00", **off)}
    resources = [
        {"id": "Operators", "skills": ["operator"]}
        | {"teams": [day, {"count": 2, "shifts": shifts("mon-fri 22:00 06:00", **off)}]},
        {"id": "Setter 1", "skills": ["setter", "welder"], "shifts": shifts("mon-thu 08:00 16:00")},
        {"id": "M 7", "kind": "tool", "count": 2, "down": down},
    ]
    needs = [{"skill": "setter", "during": "setup"}, {"skill": "operator", "count": 2}]
    network = {"machines": [machine("P1", services={"moulding": 1}, needs=needs, down=down)], "currency": "EUR"}
    network["resources"] = [one | {"provider": "North"} for one in resources]
    parsed = read(staffed())
    expected = request(
        orders=[order("A", {"service": "moulding", "minutes": 5, "needs": ["M 7"]})],
        network=network,
        start="2025-01-13 08:00",
        id=parsed.request.id,
        options={"buffer": 120},
    )
    assert (parsed.request, [one.path for one in parsed.warnings]) == (expected, ["Request!B2"])  # No variant buffers.


def test_a_slip_among_the_people_is_refused_and_not_planned_without_them():
    faults = refusal(staffed(Resources=rows("resource | count\n setter | 1\n operator | some")))
    assert "expected a number" in faults["Resources!B3"]


def test_other_systems_resources_and_tools_are_read_as_before():
    orders = [[*ORDERS[0], "Tool"], [*ORDERS[1], "T-1"]]
    parsed = read(workbook(Orders=orders, Resources=rows("resource | service\n P1 | moulding"), Request=START))
    assert ([one.id for one in parsed.request.network.machines], parsed.request.network.resources) == (["P1"], [])
    assert "no people or tools" in warnings_of(parsed)["Orders!E1"]


def test_a_resource_and_a_team_may_name_their_calendars_files(tmp_path):
    (tmp_path / "away.ics").write_text(text := "BEGIN:VCALENDAR\nEND:VCALENDAR")
    calendars = [{"calendar": {"file": name, "events": "busy"}} for name in ("away.ics", "away.ics", "lost.ics")]
    built = document()
    built["network"]["resources"] = [
        {"id": "A", "provider": "North", **calendars[0]},
        {"id": "B", "provider": "North", "teams": calendars[1:]},
    ]
    assert list(refusal(encode(built), folder=tmp_path)) == ["network.resources[1].teams[1].calendar.file"]
    built["network"]["resources"][1]["teams"].pop()
    first, second = read_request(encode(built), options=ReadOptions(folder=tmp_path)).request.network.resources
    assert first.calendar.ics == second.teams[0].calendar.ics == text


def test_a_sheet_of_previous_jobs_pins_them():
    previous = rows("""order | operation | machine | start | end | pinned | price
        A | 1 | P1 | 2025-01-13 09:00 | 2025-01-13 09:05 | yes | 7.05""")
    machines = [row[:3] for row in PRESSES]
    [job] = read(workbook(Orders=ORDERS, Machines=machines, Previous=previous, Request=START)).request.previous
    assert (job.part, job.start.hour, job.pinned, job.price) == (1, 9, True, 705)


def test_what_is_written_as_a_workbook_is_read_as_the_same():
    for asked in (read(staffed()).request, read(workbook_template()).request):
        assert read(as_workbook(asked)).request == asked
        assert read_network(as_workbook(asked.network)) == asked.network
    written = 0
    for asked in map(tiny_request, range(40)):
        try:
            assert read(as_workbook(asked)).request.orders == asked.orders
            written += 1
        except InvalidInput as lost:
            assert lost.faults[0].path.endswith(("booked", "windows", "only", "previous")), lost
    assert written > 15


def test_what_a_workbook_cannot_hold_is_named():
    with pytest.raises(InvalidInput, match=r"machines\[0\].booked"):
        as_workbook(request([machine("M1", booked=[{"start": at(0), "end": at(5)}])]))


def test_struck_out_rows_are_left_out_and_their_order_is_kept():
    sheet = [
        ["order", "parts", "service", "minutes"],
        ["A", 2, "sawing", 1],
        [*map(Struck, ["B", 3, "sawing", 2])],
        [None, None, "milling", 3],
        [*map(Struck, ["C", 4, "sawing", 4])],
        [*map(Struck, ["D", 5, "sawing", 5])],
        ["D", Struck(6), "sawing", 6],
    ]
    parsed = read(workbook(Orders=sheet), **IN_SHOP)
    assert routes(parsed) == {"A": [("sawing", 1)], "B": [("milling", 3)], "D": [("sawing", 6)]}
    assert [one.parts for one in parsed.request.orders] == [2, 3, 6]
    assert warnings_of(parsed)["Orders row 3"] == "skipped_rows left out as struck out: 3 rows (3, 5-6)"
    assert "struck out, and is read" in warnings_of(parsed)["Orders!B7"]


def test_a_row_below_a_struck_one_stays_with_its_machine():
    machines = [["machine", "service"], ["M1", "sawing"], [Struck("M2"), Struck("sawing")], [None, "milling"]]
    network = read_network(workbook(Machines=machines))
    assert {one.id: list(one.services) for one in network.machines} == {"M1": ["sawing"], "M2": ["milling"]}


@pytest.mark.parametrize(
    ("steps", "expected", "warned"),
    [
        (["1.10", "1.9", "1.1"], [2, 1, 0], False),
        (["1,10", "1,9"], [1, 0], False),
        (["1.9", "1.11", "2"], [0, 1, 2], False),
        (["2.1", "1.2.3", "1.2.10"], [1, 2, 0], False),
        (["10", "10.25", "10.5"], [0, 1, 2], False),
        (["10.50", "10.25", "10.00"], [2, 1, 0], False),
        (["10.5", "10", "10.25"], [1, 2, 0], True),
        ([1.1, 1.9, 1.1, 1.11], [0, 1, 2, 3], True),
    ],
)
def test_steps_with_a_point_are_an_outline_or_decimals(steps, expected, warned):
    lines = [["A", 1, step, "sawing", 1 + at] for at, step in enumerate(steps)]
    parsed = read(workbook(Orders=[["order", "parts", "step", "service", "minutes"], *lines]), **IN_SHOP)
    assert ([minutes - 1 for _, minutes in routes(parsed)["A"]], bool(parsed.warnings)) == (expected, warned)


@pytest.mark.parametrize(("optional", "outcome"), [(False, "request is infeasible"), (True, "order is declined")])
def test_validate_says_when_a_term_leaves_no_machine(optional, outcome):
    text = encode(document(orders=[order("A", never=["North"], optional=optional)]))
    assert f"so the {outcome}" in CliRunner().invoke(app, ["validate", "-"], input=text).output


def test_an_exported_schedule_serves_as_progress_with_its_resources():
    result = deal_result()
    result.schedule().jobs[1].resources = [None, 'Jig "7", left']
    progress = read_table_of_changes(to_csv(result, result.schedule()), at(0)).progress
    assert [job.resources for job in progress[:3]] == [["Ana"], [None, 'Jig "7", left'], None]
