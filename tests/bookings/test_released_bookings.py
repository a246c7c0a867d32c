"""Networks and bookings as the releases stored them: 9b5a4de with its runs, and 85d4cf6 with a replan under way."""

import json
from pathlib import Path

import pytest

from maas_schemas import Accept, Request, Result
from tests.support.desk import NETWORK, Desk, codes, double_bookings, span
from tests.support.requests import at, order

STORED = json.loads((Path(__file__).parent / "released" / "9b5a4de.json").read_text("utf-8"))
ORDER_A = order("A", ("milling", 60), ("drilling", 30), parts=3, transport={"North": 10, "South": 20})


def load(desk, stored):
    for key, text in stored["strings"].items():
        desk.redis.set(f"{desk.prefix}:{key}", text)
    for key, members in stored["sets"].items():
        desk.redis.sadd(f"{desk.prefix}:{key}", *members)
    for key, scores in stored["sorted_sets"].items():
        desk.redis.zadd(f"{desk.prefix}:{key}", scores)


@pytest.fixture
def desk(desk):
    load(desk, STORED)
    for run, (request, result) in STORED["offers"].items():
        desk.offers[run] = Request.model_validate_json(request), Result.model_validate_json(result)
    return desk


def put_with(desk, *changes):
    network = json.loads(STORED["strings"][f"network:{NETWORK}"])["network"]
    machines = [old | change for old, change in zip(network["machines"], changes, strict=True)]
    return desk.put(*machines, transport=network["transport"])


def test_they_open_whole_and_stay_as_they_are(desk):
    for run, booking in desk.booked().items():
        stored = json.loads(STORED["strings"][f"booking:{run}"])
        assert booking.model_dump(mode="json", include=stored.keys()) == stored
    same = put_with(desk, {}, {})
    assert (same.changed, same.conflicts, desk.accept("monday").changed) == (False, [], False)
    assert codes(desk.handle(Accept(id="accept-monday", run="monday")).warnings) == ["repeated_command"]
    assert {key: desk.redis.get(f"{desk.prefix}:{key}").decode() for key in STORED["strings"]} == STORED["strings"]


def test_new_work_is_planned_around_them(desk):
    desk.book("new", order("N", ("milling", 60), parts=4))
    assert (len(desk.booked()), double_bookings(desk.booked().values())) == (3, [])


def test_a_retained_offer_can_be_accepted_and_is_then_a_whole_booking(desk):
    desk.release("monday")
    assert desk.accept("monday").changed
    assert [one.id for one in desk.booked()["monday"].orders] == ["A"]


@pytest.mark.parametrize(("services", "code"), [({"milling": 1}, "unable"), ({"milling": 1, "drilling": 2}, "slower")])
def test_a_put_sees_a_service_go_or_slow_down(desk, services, code):
    conflicts = put_with(desk, {}, {"services": services}).conflicts
    assert [(conflict.code, conflict.job.service) for conflict in conflicts] == [(f"machine_{code}", "drilling")]


def test_they_are_replanned_from_their_retained_requests(desk):
    begun = [job for job in desk.booked()["monday"].jobs if span(job)[0] < 75]
    put_with(desk, {"down": [{"start": at(100), "end": at(2000)}]}, {})
    desk.replan("again", "monday", "tuesday", now=75)
    assert desk.accept("again").runs == ["monday", "tuesday"]
    [booking] = desk.booked().values()
    assert [one.customer for one in booking.orders] == ["Acme", "Borealis"]
    kept = {(job.machine, span(job)) for job in booking.jobs}
    assert (len(begun), {(job.machine, span(job)) for job in begun} <= kept) == (3, True)


@pytest.mark.parametrize("reused", [False, True])
def test_once_the_request_is_gone_the_orders_must_be_given(desk, reused):
    del desk.offers["monday"]
    if reused:
        desk.submit("monday", order("A", ("drilling", 5)))
    [fault] = desk.ask_replan("again", "monday", now=75).errors
    assert (fault.code, '"A"' in fault.message) == ("orders_needed", True)
    desk.replan("again", "monday", now=75, orders=[ORDER_A])
    assert (desk.accept("again").ok, len(desk.booked()["again"].jobs)) == (True, 6)


def test_a_machine_that_the_first_release_removed_is_known_from_its_jobs(desk):
    record = json.loads(STORED["strings"][f"network:{NETWORK}"])
    record["network"] = {"machines": record["network"]["machines"][:1]}
    desk.redis.set(desk.registry.network_key(NETWORK), json.dumps(record))
    desk.replan("again", "monday", now=75)
    assert desk.accept("again").ok
    assert [span(job) for job in desk.booked()["again"].jobs if job.machine == "M2"] == [(20, 80)]


def test_a_replan_that_85d4cf6_queued_is_known_again_and_swapped(shared_server):
    desk, stored = Desk(shared_server.redis), json.loads((Path(__file__).parent / "released/85d4cf6.json").read_bytes())
    load(desk, stored)
    assert desk.booked()["monday"].model_dump(mode="json", exclude_unset=True) == json.loads(
        stored["strings"]["booking:monday"]
    )
    progress = [{"order": "B", "operation": 1, "start": at(200), "end": at(210)}]
    again = desk.ask_replan("tuesday", "monday", now=35, cancel=["A", "C"], progress=progress)
    assert (codes(again.warnings), desk.queued()) == (["repeated_command"], [])
    desk.solve(Request.model_validate_json(stored["queued"]))
    assert desk.accept("tuesday").runs == ["monday"]
    assert [span(job) for job in desk.booked()["tuesday"].abandoned] == [(0, 40)]
