"""What a booking reserves under the shop-floor rules."""

import pytest

from maas_producer.bookings.booked import with_booked
from tests.support.desk import codes, span
from tests.support.requests import at, machine, order, request

LUNCH = [(0, 60), (120, None)]


def step(family, minutes=10, **fields):
    return {"service": "milling", "minutes": minutes, "family": family, **fields}


def two_with_a_gap(second, **fields):
    """The second order is released long after the first is over."""
    return [order("A", step("red", **fields)), order("B", step(second, **fields), release=200)]


def reserved(booking):
    return [span(hold) for hold in booking.holds]


@pytest.mark.parametrize(
    ("fields", "own", "second", "expected"),
    [
        ({"setup": 30}, {}, "red", [(0, 210)]),
        ({"setup": 30}, {}, " RED", [(0, 210)]),
        ({}, {"setup": 30}, "red", [(0, 210)]),
        ({"setup": 30}, {"setup": 0}, "red", [(0, 10), (200, 210)]),
        ({"setup": 30}, {}, "blue", [(0, 40), (170, 210)]),
        ({"setup": 30, "changeovers": {"red": {"blue": 29}}}, {}, "blue", [(0, 210)]),
        ({"setup": 30, "changeovers": {"red": {"blue": 45}}}, {}, "blue", [(0, 40), (155, 210)]),
        ({"setup": 30, "down": [{"start": at(50), "end": at(60)}]}, {}, "red", [(0, 40), (170, 210)]),
    ],
)
def test_a_gap_is_reserved_only_where_it_saves_a_set_up(desk, fields, own, second, expected):
    desk.put(machine("M1", **fields))
    assert reserved(desk.book("run", *two_with_a_gap(second, **own))) == expected
    around = with_booked(request(), desk.offers["run"][1])
    assert [span(taken) for taken in around.network.machines[0].booked] == expected, "with no broker too"


def test_a_short_set_up_across_a_pause_is_counted_in_open_minutes(desk):
    changeovers = {"red": {"blue": 20}}
    desk.put(machine("M1", windows=LUNCH, when_closed="pause", setup=30, changeovers=changeovers))
    booking = desk.book("run", order("A", step("red")), order("B", step("blue"), release=130))
    assert ([span(job) for job in booking.jobs], reserved(booking)) == ([(0, 40), (50, 140)], [(0, 140)])


@pytest.mark.parametrize("first", ["pair", "between"])
def test_no_work_comes_between_two_jobs_that_share_a_set_up(desk, first):
    desk.put(machine("M1", setup=30))
    desk.submit("pair", *two_with_a_gap("red"))
    desk.submit("between", order("C", step("blue"), release=100))
    assert desk.accept(first).ok
    refused = desk.accept("between" if first == "pair" else "pair")
    assert [(c.code, c.job.order) for c in refused.conflicts] == [("collision", "C" if first == "pair" else "B")]


def test_no_work_takes_the_time_of_a_set_up(desk):
    desk.put(machine("M1"))
    desk.submit("before", order("B", ("milling", 71)))
    desk.book("run", order("A", step("red", setup=30), release=100))
    assert codes(desk.accept("before").errors) == ["collision"]


@pytest.mark.parametrize(("mode", "end"), [("pause", 150), ("run", 90)])
def test_closed_time_inside_a_job_stays_reserved_when_it_is_opened(desk, mode, end):
    desk.put(machine("M1", windows=LUNCH, when_closed=mode))
    assert reserved(desk.book("long", order("A", ("milling", 90)))) == [(0, end)]
    assert desk.put(machine("M1", when_closed=mode)).conflicts == []
    assert span(desk.book("short", order("B")).jobs[0]) == (end, end + 10)


def test_an_offer_with_a_set_up_to_spare_is_still_good_and_one_too_short_is_not(desk):
    desk.put(machine("M1", setup=30, changeovers={"red": {"blue": 45}}))
    desk.book("between", order("C", step("green"), release=100))
    for second in ("red", "blue"):
        assert [span(job) for job in desk.submit(second, *two_with_a_gap(second)).schedule().jobs] == [
            (0, 40),
            (170, 210),
        ]
    desk.release("between")
    refused = desk.accept("blue")
    assert (codes(refused.errors), refused.conflicts[0].code) == (["network_changed"], "setup_too_short")
    assert desk.accept("red").ok


def test_a_breakdown_in_a_reserved_gap_costs_the_next_job_its_set_up(desk):
    desk.put(machine("M1", setup=30))
    desk.book("run", *two_with_a_gap("red"))
    reply = desk.put(machine("M1", setup=30, down=[{"start": at(100), "end": at(110)}]))
    assert [(conflict.code, conflict.job.order) for conflict in reply.conflicts] == [("setup_too_short", "B")]


def test_a_lot_is_judged_by_its_size(desk):
    desk.put(machine("M1"))
    desk.book("run", order("A", ("milling", 0.5), parts=10, lot_size=7))
    slower = desk.put(machine("M1", services={"milling": 1.2}))
    assert [(conflict.code, conflict.job.parts) for conflict in slower.conflicts] == [("machine_slower", 7)]
