"""No silent zero and no wrong unit: a cell is read as it is meant, or both readings are named."""

import io

import pytest
import xlsxwriter

from maas_producer.formats import read_network
from maas_schemas.messages.eligibility import Offers, lots
from tests.support.sheets import IN_SHOP, Shown, read, refusal, routes, rows, table, typed, warnings_of, workbook

HEADER = ["order", "parts", "service", "minutes"]


def minutes_in_all(parsed):
    """Of the first operation, as it is scheduled."""
    order, offers = parsed.request.orders[0], Offers(parsed.request.network)
    return sum(min(offers.minutes_on(order.operations[0], size).values()) for _, size in lots(order))


@pytest.mark.parametrize(
    ("columns", "cells", "total"),
    [
        ("Run time per part | Run time UoM", "0,5 | HR", 9000),
        ("Stückzeit | Zeiteinheit | Losgröße", "30 | Sek | 300", 150),
        ("Standard time | Unit | lot size", "100 | pcs/h | all", 180),
        ("Pieces per hour | lot size", "120 | 0", 150),
        ("minutes | lot size", "60 Stk/Std | 300", 300),
        ("Hours per 100 pcs | lot size", "2 | 300", 360),
        ("Run time (min) | Base quantity | lot size", "45 | 100 | 300", 135),
        ("Time per batch (h) | Batch size", "1 | 100", 180),
        ("minutes | lot size", "1 h/lot | 100", 180),
        ("lot minutes", "45", 45),
        ("Total hours", "2", 120),
        ("Gesamtzeit (min) | lot size", "120 | 100", 120),
        ("Hours per part", "0.166666666666667", 3000),
    ],
)
def test_a_time_is_read_with_its_unit_and_what_it_is_for(columns, cells, total):
    parsed = typed(f"order | parts | service | {columns}\n A | 300 | sawing | {cells}")
    assert (minutes_in_all(parsed), parsed.warnings) == (total, ())


def test_each_time_may_have_its_own_column_of_units():
    parsed = typed("order|parts|service|Setup|Unit|Run time|Unit\n A|1|sawing|2|h|90|s")
    [operation] = parsed.request.orders[0].operations
    assert (operation.setup, operation.minutes) == (120, 1.5)


def test_a_row_above_the_headers_may_group_them_and_give_their_unit():
    parsed = typed("Order | | | Times (h) |\n No. | Qty | Process | Setup | Run\n A | 1 | sawing | 1 | 0,5")
    assert (routes(parsed), parsed.request.orders[0].operations[0].setup) == ({"A": [("sawing", 30)]}, 60)


def test_units_may_stand_in_a_row_below_the_headers():
    parsed = typed("order | parts | service | duration | setup (min)\n | pcs | | [h] | min\n A | 1 | sawing | 2 | 5")
    assert (routes(parsed), parsed.request.orders[0].operations[0].setup) == ({"A": [("sawing", 120)]}, 5)


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [(Shown(1.5, '0.0" h"'), 90), (Shown(2, r"0\ \S\t\d\."), 120), (Shown(30, '0 "s"'), 0.5), (Shown(7, "0.00"), 7)],
)
def test_a_unit_may_be_in_the_format_of_a_cell(cell, minutes):
    assert routes(read(workbook(Orders=[HEADER, ["A", 1, "sawing", cell]]), **IN_SHOP)) == {"A": [("sawing", minutes)]}


@pytest.mark.parametrize(
    ("columns", "cells", "place", "readings"),
    [
        ("Duration | Batch size", "20 | 50", "cell D2", ["100 h", "each lot it would be 2 h"]),
        ("minutes | lot size", "90 | 100", "cell D2", ["450 h", "each lot it would be 4.5 h"]),
        ("Planned hours", "8", "cell D2", ["2,400 h", "the whole order it would be 8 h"]),
        ("Run time (s)", "90", "cell D2", ["7.5 h", "the whole order it would be 1.5 min"]),
        ("Cycle time", "2", "cell D1", ["as minutes", "hours"]),
        ("minutes | setup", "1 | 1,5", "cell E1", ["as minutes", "hours"]),
        ("minutes", "0", "cell D2", ["takes no time"]),
    ],
)
def test_a_time_in_doubt_gets_a_warning_with_both_readings(columns, cells, place, readings):
    warning = warnings_of(typed(f"order | parts | service | {columns}\n A | 300 | sawing | {cells}"))[place]
    assert [reading for reading in readings if reading not in warning] == []


def test_a_quantity_has_thousands_once_other_numbers_show_the_decimal_mark():
    parsed = typed("order|parts|lot size|service|minutes\n A|1.400|all|sawing|0,5\n B|12,000|all|sawing|1")
    assert [order.parts for order in parsed.request.orders] == [1400, 12]


def test_fractions_of_a_minute_round_up():
    parsed = typed("order|parts|service|minutes|setup (h)|wait after (s)|lot time (h)\n A|1|sawing|1|0,33|61|0,1667")
    [operation] = parsed.request.orders[0].operations
    assert (operation.setup, operation.wait_after, operation.lot_minutes) == (20, 2, 10)


def test_prices_with_cents_are_all_counted_in_hundredths():
    def weights(price):
        parsed = typed(f"order|parts|service|minutes|price on Mill 1|price on Mill 2\n A|1|milling|1|{price}|8")
        return list(parsed.request.orders[0].operations[0].weights.values()), len(parsed.warnings)

    assert [weights("12,10 €"), weights("12")] == [([1210, 800], 1), ([12, 8], 0)]


def with_formulas(*saved):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet("Orders")
        sheet.write_row(0, 0, [*HEADER, "setup"])
        for row, value in enumerate(saved, 1):
            sheet.write_row(row, 0, [f"O{row}", 1, "sawing", 5])
            sheet.write_formula(row, 4, f"=B{row + 1}-1", None, value)
    return content.getvalue()


def test_a_formula_that_was_saved_as_a_placeholder_is_a_fault():
    faults = refusal(with_formulas(0, 0), **IN_SHOP)
    assert list(faults) == ["Orders!E2", "Orders!E3"]
    assert "never calculated" in faults["Orders!E2"]
    assert [one.operations[0].setup for one in read(with_formulas(0, 15), **IN_SHOP).request.orders] == [0, 15]


@pytest.mark.parametrize(
    ("header", "cell", "rate", "warning"),
    [
        ("rate", Shown(0.8, "0%"), 0.8, "as an efficiency it would take 75"),
        ("rate", "80 %", 0.8, "as an efficiency it would take 75"),
        ("rate", 95, 95, "head it `hourly rate`"),
        ("rate", Shown(95, "#,##0.00 [$€-407]"), 1, "read as money for an hour"),
        ("rate", "40 pcs/h", 1, "is not read"),
        ("Rate (€/h)", 95, 1, None),
        ("Efficiency", Shown(0.8, "0%"), 1.25, None),
        ("Leistungsgrad (%)", 125, 0.8, None),
        ("rate", 2, 2, None),
    ],
)
def test_a_rate_that_may_be_something_else_is_named(header, cell, rate, warning):
    data = workbook(Machines=[["machine", "service", header], ["Saw", "sawing", cell]])
    assert read_network(data, on_warning=(heard := []).append).machines[0].services == {"sawing": rate}
    assert [warning in one.message for one in heard] == [True] * bool(warning)


@pytest.mark.parametrize("id", ["4,50012E+11", 45001234567890123456.0])
def test_ids_that_have_lost_digits_never_merge_orders(id):
    row = [id, 1, "sawing", 5]
    assert "lost digits" in refusal(workbook(Orders=[HEADER, row, row]), **IN_SHOP)["Orders!A2"]
    assert "lost digits" in warnings_of(read(workbook(Orders=[HEADER, row]), **IN_SHOP))["Orders!A2"]


def test_zeros_in_front_are_kept_from_the_format_and_matched_where_they_are_lost():
    sheet = [[*HEADER, "after", "machine"], [Shown(7, "0000"), 1, "sawing", 5], [8, 1, "painting", 5, 7, 40]]
    parsed = read(workbook(Orders=sheet), **IN_SHOP)
    assert routes(parsed) == {"0007": [("sawing", 5)], "8": [("painting", {"0040": 5})]}
    assert parsed.request.orders[1].after == ["0007"]
    twice = read(table(rows("order|parts|service|minutes\n 007|1|sawing|5\n 7|1|painting|5")), **IN_SHOP)
    assert "two orders" in warnings_of(twice)["cell A3"]
