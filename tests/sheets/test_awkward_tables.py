"""Steps, terms, money and people's hours as planners write them."""

import pytest

from maas_producer.formats import read_network
from maas_producer.formats.reading import read_table_of_changes
from maas_schemas import InvalidInput, Network
from tests.support.sheets import IN_SHOP, read, refusal, routes, rows, table, typed, warnings_of, workbook

MACHINES = rows("machine | service\n M1 | sawing")


def network_of(**sheets):
    sheets = {"Machines": MACHINES} | {name: rows(text) for name, text in sheets.items()}
    return read_network(workbook(**sheets), on_warning=(heard := []).append), [one.message for one in heard]


def starts(owner):
    return [int(f"{shift.start}"[:2]) for shift in owner.shifts.weekly] if owner.shifts else None


@pytest.mark.parametrize("header", ["step", "operation"])
@pytest.mark.parametrize(
    ("steps", "expected", "warning"),
    [
        ("1E1, 1E2, 2E1", [0, 1, 2], "as a label that follows the rows, and not as the number 10"),
        ("1E2, 1E1, 2E1", [1, 2, 0], "as the number 100, and not as a label"),
        ("1.00E+02, 30", [1, 0], "as the number 100, and not as a label"),
        ("1E+002, 2E+001", [1, 0], "as the number 100"),
        ("2.0E+01, 1.0E+02", [0, 1], ""),
        ("Op 100, Op 20", [1, 0], ""),
        ("10-1, 9-1", [0, 1], 'follow their rows, in the order "10-1", "9-1"'),
        ("10^2, 10^1", [0, 1], "follow their rows"),
        ("9-1, 10-1", [0, 1], ""),
    ],
)
def test_a_step_that_is_no_plain_number_is_read_or_warned_of(header, steps, expected, warning):
    lines = [f"A | 1 | {step} | sawing | {at + 1}" for at, step in enumerate(steps.split(", "))]
    parsed = typed("\n".join([f"order | parts | {header} | service | minutes", *lines]))
    assert [minutes - 1 for _, minutes in routes(parsed)["A"]] == expected
    assert [warning in one.message for one in parsed.warnings] == [True] * bool(warning)


def test_a_term_in_some_rows_leaves_the_others_free():
    text = "order|parts|service|minutes|only\n A|1|sawing|5|North\n A|1|painting|5|\n A|1|milling|5|North"
    [order] = typed(text).request.orders
    assert [one.only or None for one in (order, *order.operations)] == [None, ["North"], None, ["North"]]


@pytest.mark.parametrize(
    ("field", "cell", "expected"),
    [
        ("only", "Smith, Jones & Co", ["Smith, Jones & Co"]),
        ("only", "M1 / M2", ["M1", "M2"]),
        ("never", "M1 or M2", ["M1", "M2"]),
        ("only", "any", None),
        ("never", "keine", None),
    ],
)
def test_a_term_lists_machines_as_the_column_of_machines_does(field, cell, expected):
    machines = [{"id": f"M{at}", "provider": "Smith, Jones & Co", "services": {"sawing": 1}} for at in (1, 2, 3)]
    parsed = typed(f"order|parts|service|minutes|{field}\n A|1|sawing|5|{cell}", network=Network(machines=machines))
    assert (getattr(parsed.request.orders[0], field) or None, parsed.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("cells", "rates", "currency"),
    [
        (("$84.50", "$1,084"), [84.5, 1084], "$"),
        (("84,50 €", "1.084 €"), [84.5, 1084], "EUR"),
        (("84,-", "90 Euro"), [84, 90], "EUR"),
        (("CHF 120.\u2013", "CHF 1'200.50"), [120, 1200.5], "CHF"),
        (("R$ 80,00", "R$ 90"), [80, 90], "BRL"),
        (("C$80", "$90"), [80, 90], "CAD"),
        (("80 zł", "90 PLN"), [80, 90], "PLN"),
        (("800 kr", "900 SEK"), [800, 900], "SEK"),
    ],
)
def test_money_is_read_with_its_sign_and_its_thousands(cells, rates, currency):
    network, heard = network_of(Machines="machine|service|hourly rate\n M1|sawing|{}\n M2|sawing|{}".format(*cells))
    assert ([one.hourly_rate for one in network.machines], network.currency, heard) == (rates, currency, [])


def test_money_for_a_minute_is_quoted_as_it_stands_and_never_harmless():
    _, heard = network_of(Machines="machine|service|hourly rate|Cost per minute\n M1|sawing|2 €/min|2")
    assert "seems to hold prices" in heard[0]
    assert 'expected money for an hour, found "2 €/min"' in heard[1]


@pytest.mark.parametrize(
    ("header", "cell"), [("optional", "maybe"), ("Operators", 2), ("Weight (lb)", 9), ("Dimensions (cm)", "1 x 2 x 3")]
)
def test_an_unread_column_that_bears_on_the_plan_has_its_own_warning(header, cell):
    parsed = typed(f"order|parts|service|minutes|{header}\n A|1|sawing|5|{cell}")
    assert warnings_of(parsed)["cell E1"].startswith("unread_data")


@pytest.mark.parametrize(("header", "machine_starts"), [("team", None), ("Name", None), ("Schicht", [6, 14, 22])])
def test_shifts_go_to_the_teams_that_they_name(header, machine_starts):
    shifts = f"{header}|days|start|end\n early|mon-fri|6:00|14:00\n late|mon-fri|14:00|22:00\n night|mon|22:00|6:00"
    teams = "resource|kind|team|count\n Crew|crew|Early|3\n ||Night|0\n ||Late|2"
    network, heard = network_of(Resources=teams, Shifts=shifts)
    assert [(team.count, starts(team)) for team in network.resources[0].teams] == [(3, [6]), (2, [14])]
    assert (starts(network.machines[0]), heard) == (machine_starts, [])


def test_a_person_in_another_column_takes_no_shift_from_the_machines():
    shifts = "days|start|end|Supervisor\n mon-fri|6:00|14:00|Ana"
    network, heard = network_of(Resources="resource|kind\n Ana|crew", Shifts=shifts)
    assert (starts(network.machines[0]), starts(network.resources[0])) == ([6], None)
    assert 'for all machines, though "Ana" stands here' in heard[-1]


def test_a_team_with_no_hours_is_warned_of():
    _, [warning] = network_of(Resources="resource|kind|shift\n Ana|crew|Early")
    assert "day and night" in warning


def test_a_persons_days_off_do_not_close_the_shop():
    network, heard = network_of(
        Resources="resource|kind|days|start|end\n Ana|crew|mon-fri|6:00|14:00",
        Shifts="days|start|end\n mon-fri|6:00|22:00",
        Holidays="Name|date\n Ana|14.01.2025",
        Urlaub="Name|Von|Bis\n Ana|20.01.2025|21.01.2025",
    )
    [ana], [saw] = network.resources, network.machines
    assert ([day.day for day in ana.shifts.holidays], saw.shifts.holidays, heard) == ([14], [], [])
    assert [(span.start.day, span.end.day) for span in ana.down] == [(20, 22)]


def test_a_stop_with_a_duration_ends():
    network, heard = network_of(Down="machine|start|Duration (h)\n M1|2025-01-14 08:00|4,5")
    assert (f"{network.machines[0].down[0].end:%d %H:%M}", heard) == ("14 12:30", [])


def test_the_advice_for_many_minutes_and_seconds_can_be_followed():
    data = table(rows("order|parts|service|minutes\n A|1|sawing|120:30"))
    assert "write 120:30:00 or 2:00:30" in refusal(data, **IN_SHOP)["cell D2"]


def test_a_mapping_takes_a_unit_with_a_mark_and_a_dates_pattern_and_names_a_second_field():
    data = table(rows("order|parts|service|T|When\n A|1|sawing|1,250|3/5/25"))
    mapping = rows("column|field|unit\n T|minutes|hours, decimal comma\n When|due|dd/mm/yy\n When|deadline")
    parsed = read(data, mapping=table(mapping), **IN_SHOP)
    assert (routes(parsed), parsed.request.orders[0].due.month) == ({"A": [("sawing", 75)]}, 5)
    assert "not read as `deadline`" in warnings_of(parsed)["row 1"]
    mapping[1][2] = "hours, minutes"
    assert list(refusal(data, mapping=table(mapping), **IN_SHOP)) == ["mapping!C2"]


def test_changes_in_german_and_where_a_breakdown_goes():
    changes = rows("Änderung|Auftrag|Teil|Vorgang|Ende\n Storno|A\n Rückmeldung|B|1|2|13.01.25 09:45")
    revision = read_table_of_changes(table(changes), "2025-01-13 10:00")
    assert (revision.cancel, [(one.order, one.operation) for one in revision.progress]) == (["A"], [("B", 2)])
    with pytest.raises(InvalidInput, match="network's `down`"):
        read_table_of_changes(table(rows("change|machine|start\n down|M1|2025-01-13 09:00")), "2025-01-13 10:00")
