"""Crews and tools in bookings: what is reserved, what collides, what a put hits, and how a replan mends it."""

import pytest

from maas_checker import check_result
from maas_producer.bookings.booked import with_booked
from maas_schemas import Restore
from tests.support.desk import NETWORK, codes, dispatched, span
from tests.support.requests import at, machine, order

PRESSES = [machine(f"P{number}", needs=["operator"]) for number in (1, 2, 3)]


def crew(count=1, id="operator", **fields):
    return {"id": id, "provider": "North", "count": count, **fields}


def on(press, id="A", minutes=60, step=None, **fields):
    return order(id, {"durations": {press: minutes}, **(step or {})}, **fields)


def units(booking):
    return [(one.resource, *span(one), one.count) for one in booking.resources]


def found(reply):
    return [(one.run, one.code, one.resource, one.booked_by) for one in reply.conflicts]


@pytest.mark.parametrize("command", ["accept", "hold"])
def test_offers_collide_only_once_the_units_run_out(desk, command):
    desk.put(*PRESSES, resources=[crew(2)])
    for press in ("P1", "P2", "P3"):
        desk.submit(press, on(press, press))
    replies = [getattr(desk, command)(press) for press in ("P1", "P2", "P3")]
    assert [reply.ok for reply in replies] == [True, True, False]
    assert found(replies[2]) == [("P3", "collision", "operator", "P1"), ("P3", "collision", "operator", "P2")]
    assert replies[2].errors[0].message.startswith('resource "operator" is ')
    assert span(desk.submit("later", on("P3")).schedule().jobs[0]) == (60, 120)
    assert [(one.run, one.count) for one in desk.offers["later"][0].network.resources[0].booked] == [
        ("P1", 1),
        ("P2", 1),
    ]


def test_a_crew_is_reserved_in_open_minutes_and_a_tool_throughout(desk):
    press = machine("P1", windows=[(0, 40), (100, None)], when_closed="pause", setup=10)
    desk.put(
        press | {"needs": [{"skill": "setter", "during": "setup"}, "operator"]},
        resources=[crew(), crew(id="setter"), crew(id="mould", kind="tool")],
    )
    booking = desk.book("run", on("P1", step={"needs": ["mould"]}))
    assert units(booking) == [
        ("mould", 0, 130, 1),
        ("operator", 0, 40, 1),
        ("operator", 100, 130, 1),
        ("setter", 0, 10, 1),
    ]
    assert (booking.format, desk.registry.network(NETWORK).format) == (3, 3)


@pytest.mark.parametrize(
    ("resources", "needs", "hit"),
    [
        (
            [crew(id="Ana", skills=["operator"], down=[{"start": at(70), "end": at(80)}])],
            [],
            [("resource_short", "Ana")],
        ),
        ([crew(id="Ben", skills=["operator"])], [], [("resource_removed", "Ana")] * 2),
        ([crew(id="Ana"), crew(id="Ben", skills=["operator"])], [], [("need_unmet", None)] * 2),
        ([crew(id="Ana", skills=["operator"]), crew(id="gauge")], ["gauge"], [("need_unmet", None)] * 2),
        ([crew(2, id="Ana", skills=["operator"])], [], []),
    ],
)
def test_a_put_lists_the_jobs_that_it_hits_and_a_replan_mends_them(desk, resources, needs, hit):
    desk.put(PRESSES[0], resources=[crew(id="Ana", skills=["operator"])])
    desk.book("run", on("P1", parts=2))
    desk.submit("offer", on("P1", "B"))
    changed = machine("P1", needs=["operator", *needs])
    assert [(one.code, one.resource) for one in desk.put(changed, resources=resources).conflicts] == hit
    assert desk.accept("offer").ok == (len(hit) < 2)
    desk.replan("mended", "run", now=0)
    assert (desk.accept("mended").ok, desk.put(changed, resources=resources).conflicts) == (True, [])


def test_a_smaller_crew_hits_every_run_that_shares_it(desk):
    desk.put(*PRESSES, resources=[crew(2)])
    for press in ("P1", "P2"):
        desk.book(press, on(press, press))
    assert [one[:2] for one in found(desk.put(*PRESSES, resources=[crew(1)]))] == [
        ("P1", "resource_short"),
        ("P2", "resource_short"),
    ]
    assert sorted(map(span, desk.replan("both", now=0).schedule().jobs)) == [(0, 60), (60, 120)]
    # Once both have begun, they stand, and nothing is asked of the crew that was not asked before.
    desk.replan("one", "P1", now=30)
    assert desk.accept("one").ok


def test_begun_work_keeps_its_person_and_price_when_that_person_has_left(desk):
    press = PRESSES[0] | {"hourly_rate": 60}
    desk.put(press, resources=[crew(id="Ana", skills=["operator"])])
    first, _ = sorted(desk.book("run", on("P1", parts=2)).jobs, key=span)
    desk.put(press, resources=[crew(id="Ben", skills=["operator"])])
    request = desk.replan_request("mended", now=30, progress=[first])
    assert [(job.resources, job.price) for job in request.previous] == [(["Ana"], 6000)] * 2
    assert [job.resources for job in sorted(desk.solve(request).schedule().jobs, key=span)] == [["Ana"], ["Ben"]]
    assert desk.accept("mended").ok
    [fault] = desk.ask_replan(
        "x", "mended", now=30, progress=[{"order": "A", "operation": 1, "end": at(60), "resources": ["Bem"]}]
    ).errors
    assert (fault.code, fault.path) == ("unknown_resource", "progress[0].resources[0]")


def test_a_late_job_cannot_take_the_crew_of_another_run(desk):
    desk.put(*PRESSES, resources=[crew()])
    desk.book("first", on("P1"))
    late = [{"order": "A", "operation": 1, "end": at(70)}]
    desk.replan("early", "first", now=30, progress=late)
    desk.book("second", on("P2", "B"))
    assert found(desk.accept("early")) == [("early", "collision", "operator", "second")]
    assert found(desk.ask_replan("late", "first", now=30, progress=late)) == [
        ("late", "collision", "operator", "second")
    ]
    desk.replan("both", "first", "second", now=30, progress=late)
    assert (desk.accept("both").ok, units(desk.booked()["both"])) == (True, [("operator", 0, 130, 1)])


def test_the_begun_job_of_a_cancelled_order_keeps_its_crew_through_replans(desk):
    desk.put(*PRESSES, resources=[crew()])
    desk.book("run", on("P1"), on("P2", "B", release=60), on("P2", "C", release=120))
    desk.cancel_order("C", 10)
    for id, run, changes in (("one", "run", {"cancel": "A"}), ("two", "one", {})):
        desk.replan(id, run, now=20, **changes)
        assert (desk.accept(id).ok, units(desk.booked()[id])) == (True, [("operator", 0, 120, 1)])


def test_a_held_replan_and_its_old_run_are_not_counted_twice(desk):
    desk.put(*PRESSES, resources=[crew(2)])
    desk.book("run", on("P1"))
    desk.replan("longer", "run", now=0, orders=[on("P1", minutes=90)])
    desk.hold("longer")
    assert span(desk.book("beside", on("P2", "B", 90)).jobs[0]) == (0, 90)
    assert span(desk.submit("third", on("P3", "C")).schedule().jobs[0]) == (90, 150)
    assert desk.accept("longer").ok


def test_a_restored_booking_reserves_what_its_jobs_use_whatever_the_file_says(desk):
    desk.put(*PRESSES, resources=[crew()])
    saved = desk.book("run", on("P1"))
    desk.release("run")
    restore = Restore(id="1", name=NETWORK, booking=saved.model_copy(update={"resources": []}))
    assert (desk.handle(restore).ok, desk.booked()["run"].resources) == (True, saved.resources)
    desk.release("run")
    desk.book("other", on("P2"))
    assert codes(desk.handle(restore.model_copy(update={"id": "2"})).errors) == ["collision"]


def test_a_crews_hours_stay_in_the_networks_zone(desk):
    shifts = {"weekly": [{"days": "mon-fri", "start": "09:00", "end": "17:00"}]}
    teams = {
        "id": "operator",
        "provider": "North",
        "teams": [{"shifts": shifts}],
        "down": [{"start": "2024-12-02 09:00", "end": "2024-12-02 10:00"}],
    }
    assert codes(desk.put(machine("P1", windows=[(0, None)]), resources=[teams]).errors) == ["mixed_zones"]
    desk.put(*PRESSES, resources=[teams], timezone="Europe/Madrid")
    assert span(desk.book("run", on("P1"), timezone="Asia/Tokyo").jobs[0]) == (120, 180)


def test_a_result_file_books_its_crew_too(desk):
    desk.put(*PRESSES, resources=[crew()])
    first = desk.submit("first", on("P1"))
    desk.submit("second", on("P2"))
    around = with_booked(desk.offers["second"][0], first)
    assert (span((result := dispatched(around)).schedule().jobs[0]), check_result(around, result)) == ((60, 120), [])


def test_a_smaller_crew_does_not_break_the_hold_of_work_that_has_begun(desk):
    desk.put(*PRESSES, resources=[crew(2)])
    desk.book("run", on("P1"))
    desk.book("other", on("P2", "B", release=60))
    desk.replan("late", "run", now=30, progress=[{"order": "A", "operation": 1, "end": at(70)}])
    assert desk.hold("late").ok
    assert "late" not in [one.run for one in desk.put(*PRESSES, resources=[crew(1)]).conflicts]
    assert desk.accept("late").ok
