"""The manual's negotiation and a replan's promises, as a user runs them, through real coordinators and workers."""

import json
import sys
from uuid import uuid4

from maas_schemas import Result
from tests.support.desk import codes, span
from tests.support.manual import code_blocks
from tests.support.requests import at, document, encode, machine, order, request
from tests.support.stack import PATIENCE

QUICK = {"time_limit": 5, "variants": []}


def places(jobs):
    return {(job.order, job.part, job.operation, job.machine, job.start) for job in jobs}


def test_the_manuals_negotiation(run, stack, tmp_path):
    run("sh", "-ec", "".join(code_blocks("offers.md", "sh")))
    offer, counter, mended = (
        Result.model_validate_json((tmp_path / f"{name}.json").read_bytes()) for name in ("offer", "counter", "mended")
    )
    assert [[one.order for one in result.declined] for result in (offer, counter, mended)] == [["rush"], ["rush"], []]
    assert ["North" in {job.provider for job in one.schedule().jobs} for one in (offer, counter, mended)] == [
        True,
        False,
        False,
    ]
    assert [one.order for one in counter.schedule().changes.orders if one.price > one.previous_price] == ["flanges"]
    told = [entry["type"] for entry in stack.entries("events") if entry["body"].get("network") == "market"]
    assert [kind for kind in told if kind != "reply"] == [
        "held",
        "declined",
        "held",
        *["confirmed"] * 4,
        "booked",
        "booked",
    ]

    [booking] = stack.client.bookings("market")
    assert (booking.run, [one.id for one in booking.orders]) == ("mended", ["flanges", "shafts"])
    pinned = [job for job in stack.store.runs.offer("mended")[0].previous if job.pinned]
    assert pinned
    assert places(pinned) <= places(counter.schedule().jobs) & places(booking.jobs)
    assert "not_frozen" in codes(mended.warnings)
    point = stack.client.status("mended").front[0]
    assert (point.time, point.cost) == (mended.alternatives[0].metrics.weighted_tardiness, mended.alternatives[0].price)


def test_the_example_plays_it_with_the_client(run, stack):
    printed = run(sys.executable, "examples/negotiation/play.py", "--network", name := uuid4().hex).stdout
    assert all(words in printed for words in ("rush     is declined", "Borealis confirms, which books it"))
    assert [booking.run for booking in stack.client.bookings(name)] == [f"{name}-repair"]


MACHINES = [machine("M1"), machine("M2", "South", {"drilling": 1})]
BROKEN = [MACHINES[0] | {"down": [{"start": at(30), "end": at(200)}]}, MACHINES[1]]
ORDERS = [
    order("Tight", ("milling", 60), deadline=100),
    order("Loose", ("milling", 60), release=60, deadline=270),
    order("Apart", ("drilling", 60), release=90, deadline=400),
]


def check_promises(result):
    assert [fault.message.count('"') for fault in result.warnings if fault.code == "deadline_softened"] == [2]
    for schedule in result.schedules:
        assert {job.order: span(job) for job in schedule.jobs} == {
            "Tight": (260, 320),
            "Loose": (200, 260),
            "Apart": (90, 150),
        }
    assert result.schedule().metrics.orders["Tight"].tardiness == 220


def test_only_the_deadline_that_cannot_be_met_becomes_a_due_date(stack):
    client, name = stack.client, uuid4().hex
    client.put_network(name, {"machines": MACHINES})
    client.wait(client.submit(request(orders=ORDERS, id=name, network=name, options=QUICK)), PATIENCE)
    assert client.accept(name).ok
    client.put_network(name, {"machines": BROKEN})
    asked = {"network": name, "now": at(40), "freeze_until": at(300), "keep_providers": True}
    assert client.replan(id=f"{name}-firm", **asked).ok
    assert client.replan(id=f"{name}-soft", soften_deadlines=True, **asked).ok
    assert client.wait(f"{name}-firm", PATIENCE).status == "infeasible"
    check_promises(client.wait(f"{name}-soft", PATIENCE))
    assert (len(stack.entries("results", f"{name}-soft")), client.accept(f"{name}-soft").ok) == (1, True)
    booked = client.booking(f"{name}-soft").orders
    assert [(bool(one.deadline), bool(one.due), one.operations[0].only) for one in booked] == [
        (False, True, None),
        *[(True, False, None)] * 2,
    ]


def test_the_same_promises_with_no_broker(run, tmp_path):
    for file, machines in (("plan", MACHINES), ("broken", BROKEN)):
        (tmp_path / f"{file}.json").write_bytes(encode(document(machines, ORDERS, options=QUICK)))
    run("maas", "solve", "plan.json", "--workers", "1", "--output", "result.json")
    promises = "--freeze-until", at(300), "--keep-providers", "--soften-deadlines", "--save-request", "asked.json"
    replanning = "--previous", "result.json", "--now", at(40), "--workers", "1", "--output", "replan.json"
    run("maas", "solve", "broken.json", *replanning, *promises)
    check_promises(Result.model_validate_json((tmp_path / "replan.json").read_bytes()))
    assert [
        job["order"] for job in json.loads((tmp_path / "asked.json").read_text())["previous"] if "pinned" in job
    ] == ["Apart"]
    run("maas", "verify", "asked.json", "replan.json")
