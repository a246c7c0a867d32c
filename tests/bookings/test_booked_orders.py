"""Booked orders by their ids."""

import pytest

from maas_producer.bookings.amending import split_finished
from maas_producer.views.bookings import booked_result
from tests.support.desk import NETWORK, codes, span
from tests.support.requests import START, at, machine, order


def hour(id, release, **fields):
    return order(id, ("milling", 60), release=release, **fields)


def red(id, release):
    return order(id, {"service": "milling", "minutes": 60, "family": "red"}, release=release)


@pytest.fixture
def desk(desk):
    desk.put(machine("M1"))
    desk.book("monday", hour("A", 0, customer="Acme"), hour("B", 60), hour("C", 120))
    return desk


def reserved(desk, run):
    return [span(hold) for hold in desk.booked()[run].holds]


def test_an_order_is_found_through_replans(desk):
    desk.replan("tuesday", "monday", now=30)
    desk.accept("tuesday")
    [found] = desk.registry.booked_orders("A")
    assert (found.network, found.run, found.first_run, found.order.customer) == (NETWORK, "tuesday", "monday", "Acme")
    assert ([span(job) for job in found.jobs], found.delivery.completion.isoformat()) == ([(0, 60)], at(60))
    assert desk.registry.booked_orders("a") == []


def test_cancelling_one_frees_its_time_and_moves_nothing(desk):
    desk.replan("earlier", "monday", now=0)
    reply = desk.cancel_order("B", 30)
    assert (reply.run, reply.orders, reply.conflicts, reserved(desk, "monday")) == (
        "monday",
        ["B"],
        [],
        [(0, 60), (120, 180)],
    )
    result = booked_result(desk.booked()["monday"])
    assert [one.id for one in result.orders] == list(result.schedules[0].metrics.orders) == ["A", "C"]
    assert span(desk.book("new", hour("N", 0)).jobs[0]) == (60, 120)
    assert (codes(desk.accept("earlier").errors), desk.accept("monday").ok) == (["runs_changed"], True)
    assert [one.id for one in desk.replan_request("later", "monday", now=40).orders] == ["A", "C"]
    assert codes(desk.cancel_order("B", 30).errors) == ["not_booked"]


def test_begun_work_keeps_its_time_and_the_last_order_takes_the_booking_along(desk):
    desk.cancel_order("A", 30)
    assert ([span(job) for job in desk.booked()["monday"].abandoned], reserved(desk, "monday")) == (
        [(0, 60)],
        [(0, 180)],
    )
    desk.book("single", hour("S", 500))
    assert (desk.cancel_order("S", 30).ok, list(desk.booked())) == (True, ["monday"])


def test_a_job_that_counted_on_its_set_up_is_named_and_keeps_the_time_for_one(desk):
    desk.release("monday")
    desk.put(machine("M1", setup=10))
    desk.book("reds", red("R1", 10), red("R2", 70))
    assert [(one.job.order, one.code) for one in desk.cancel_order("R1", 0).conflicts] == [("R2", "setup_too_short")]
    assert reserved(desk, "reds") == [(0, 130)]
    desk.replan("mended", now=0)
    assert (desk.accept("mended").runs, reserved(desk, "mended")) == (["reds"], [(60, 130)])


def test_a_component_is_not_cancelled_without_its_assembly(desk):
    desk.book("kit", hour("Part", 200), hour("Whole", 200, after=["Part"]))
    assert [desk.cancel_order(name, 0).ok for name in ("Part", "Whole", "Part")] == [False, True, True]


def test_an_id_that_is_booked_again_gets_a_warning_and_then_needs_its_run(desk):
    desk.submit("again", hour("B", 0))
    for reply in (desk.hold("again"), desk.accept("again")):
        assert (reply.ok, codes(reply.warnings), '"monday"' in reply.warnings[0].message) == (
            True,
            ["order_booked"],
            True,
        )
    assert (
        codes(desk.cancel_order("B", 0).errors)
        == codes(desk.ask_replan("x", now=0, cancel="B").errors)
        == ["duplicate_id"]
    )
    assert desk.cancel_order("B", 0, run="again").run == "again"
    desk.replan("same", "monday", now=0)
    assert desk.accept("same").warnings == []


def test_a_replan_without_runs_takes_those_with_conflicts_or_named_orders(desk):
    desk.book("second", hour("D", 200))
    desk.book("third", hour("E", 300))
    assert codes(desk.ask_replan("r0", now=0, orders=[hour("New", 0)]).errors) == ["nothing_to_replan"]
    assert desk.ask_replan("r1", now=0, cancel="D").runs == ["second"]
    desk.put(machine("M1", windows=[(60, 310), (400, None)]))
    assert desk.ask_replan("r2", now=0).runs == ["monday", "third"]
    assert desk.ask_replan("r3", now=100, orders=[hour("D", 250)]).runs == ["second", "third"]

    desk.put(machine("M1"), name="other")
    desk.book("elsewhere", hour("F", 0), network="other")
    desk.put(machine("M1", windows=[]), name="other")
    assert codes(desk.ask_replan("r4", now=0).errors) == ["several_networks"]
    assert (
        desk.ask_replan("r5", now=0, network="other").runs
        == desk.ask_replan("r6", now=0, cancel="F").runs
        == ["elsewhere"]
    )


def test_finished_orders_are_archived_from_a_run_that_goes_on(desk):
    whole = desk.booked()["monday"]
    assert not desk.archive(at(130)).changed
    done, _ = split_finished(whole, START.fromisoformat(at(130)))
    assert (desk.archive(at(130), orders=["B", "C"]).orders, desk.archive(at(130), orders=True).orders) == (
        ["B"],
        ["A"],
    )
    assert ([*done.jobs, *desk.booked()["monday"].jobs], reserved(desk, "monday")) == (whole.jobs, [(120, 180)])
    assert [one.id for one in booked_result(done).orders] == ["A", "B"]
    assert desk.replan("on", "monday", now=130).schedule().metrics.moved_jobs == 0
    assert (desk.accept("on").ok, desk.archive(at(999), orders=True).runs) == (True, ["on"])


def test_an_order_stays_while_later_work_needs_it(desk):
    desk.release("monday")
    desk.put(machine("M1", setup=10), machine("M2", services={"fitting": 1}))
    fitting = order("Whole", ("fitting", 500), after=["Part"])
    desk.book("run", red("R1", 10), red("R2", 70), red("R3", 200), order("Part", ("fitting", 5)), fitting)
    assert desk.archive(at(150), orders=True).orders == ["R1"]
    assert desk.put(machine("M1", setup=10), machine("M2", services={"fitting": 1})).conflicts == []
    assert desk.replan("on", "run", now=150).schedule().metrics.moved_jobs == 0


def test_an_order_that_is_only_held_is_said_to_be(desk):
    desk.submit("quote", hour("Q", 300))
    desk.hold("quote")
    assert ['run "quote" holds one' in desk.cancel_order(name, 0).errors[0].message for name in "QZ"] == [True, False]
