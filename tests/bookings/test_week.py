"""The manual's week and the commands around it, as a user runs them, through real coordinators and workers."""

import csv
import json
import sys
from uuid import uuid4

import pytest

from maas_schemas import Booking, InvalidInput, Network, Result
from tests.support.desk import codes, double_bookings, span
from tests.support.manual import code_blocks
from tests.support.requests import at, document, encode, machine, order, request
from tests.support.stack import PATIENCE, until


@pytest.fixture
def name():
    return f"plant-{uuid4().hex[:8]}"


def read(path):
    return Result.model_validate_json(path.read_bytes())


def repair(result):
    return next(variant for variant in result.variants if variant.improves == "repair")


def places(jobs, before):
    return {(job.order, job.part, job.operation, job.machine, job.start) for job in jobs if job.end <= before}


def book(client, network, run, **options):
    asked = request(orders=[order(run, ("milling", 60), parts=2)], id=run, network=network, options=options or None)
    client.wait(client.submit(asked), PATIENCE)
    assert client.accept(run).ok


def test_the_how_to(run, stack, tmp_path):
    shown = run("sh", "-ec", "".join(code_blocks("replanning.md", "sh")))
    monday, tuesday, wednesday, thursday = (
        read(tmp_path / f"{day}.json") for day in ("monday", "tuesday", "wednesday", "thursday")
    )
    assert 'machine "North_mill" is down when run "monday" needs it' in shown.stderr
    plans = [monday.schedule("a1"), repair(tuesday), wednesday.schedule("a1"), repair(thursday)]
    for earlier, later, result in zip(plans, plans[1:], (tuesday, wednesday, thursday), strict=False):
        done = places([job for job in earlier.jobs if job.order != "duct"], result.now)
        assert done
        assert done <= places(later.jobs, result.now)
    assert plans[0].metrics.late_orders == 0
    assert plans[2].metrics.orders["valves"].tardiness == 0
    agreed, changes = {(job.order, job.part, job.operation): job for job in plans[2].jobs}, plans[3].changes
    later = {one.order: one.previous_completion for one in changes.later_orders}
    assert "duct" in later
    assert later == {name: plans[2].metrics.orders[name].completion for name in later}
    assert ("duct", 1, 2) in (moved := {(job.order, job.part, job.operation): job for job in changes.moved})
    assert [job.previous_start for job in moved.values()] == [agreed[key].start for key in moved]

    [booking] = map(Booking.model_validate, json.loads((tmp_path / "week-03.json").read_text())["bookings"])
    assert (booking.jobs, booking.replaces) == (plans[3].jobs, ["monday", "tuesday", "wednesday"])
    assert double_bookings([booking]) == []
    with (tmp_path / "north.csv").open(encoding="utf-8-sig") as sheet:
        assert len(list(csv.DictReader(sheet))) == sum(job.provider == "North" for job in booking.jobs)
    assert "week" not in stack.client.networks()


def test_the_week_from_python(run, stack, name):
    shown = run(sys.executable, "examples/week/play.py", "--network", name)
    assert shown.stdout.count(": booked ") == 4
    assert [booking.run for booking in stack.client.bookings(name)] == [f"{name}-thursday"]


@pytest.mark.soak
def test_the_replan_with_no_broker(run, tmp_path):
    run("sh", "-ec", code_blocks("replanning.md", "bash")[-1])
    plan, replan = read(tmp_path / "plan.json"), read(tmp_path / "replan.json")
    assert 0 < len(repair(replan).changes.moved) < len(plan.schedule("a1").jobs)


def test_a_network_goes_to_a_file_and_back_with_its_zone_and_bookings(stack, name, tmp_path):
    client, whole = stack.client, tmp_path / "whole.json"
    client.put_network(name, Network(machines=[machine("M1")], timezone="Europe/Madrid"))
    book(client, name, name)
    booked, plain = client.bookings(name), stack.maas("network", "get", name)
    assert "--bookings" in plain.stderr
    stack.maas("network", "put", f"{name}-copy", "-", input=plain.stdout)
    assert client.network(f"{name}-copy").timezone == "Europe/Madrid"

    stack.maas("network", "get", name, "--bookings", "--output", whole)
    client.release(name)
    assert f'not booked here, though in the file: "{name}"' in stack.maas("network", "put", name, whole).stderr
    assert client.bookings(name) == []
    client.delete_network(name)
    assert stack.maas("network", "put", name, whole).returncode == 0
    assert (client.network(name).timezone, client.bookings(name)) == ("Europe/Madrid", booked)

    kept = whole.read_bytes()
    assert stack.maas("network", "archive", name, "--before", at(999), "--output", whole).returncode == 2
    assert (whole.read_bytes(), client.bookings(name)) == (kept, booked)


def test_a_booking_outlives_its_summary_and_can_be_shown_and_replanned(stack, name):
    client, again = stack.client, f"{name}-again"
    client.put_network(name, Network(machines=[machine("M1")]))
    book(client, name, name, publish="summary")
    for key in stack.redis.scan_iter(f"maas:*{name}*"):
        if stack.redis.ttl(key) > 0:
            stack.redis.delete(key)
    assert json.loads(stack.maas("status", name).stdout)["booked"]["jobs"] == 2
    assert len(stack.maas("export", name, "--provider", "North").stdout.splitlines()) == 3
    with pytest.raises(InvalidInput, match="under a new id"):
        client.confirm(client.submit(request(id=name)), PATIENCE)

    assert client.replan(name, id=again, now=at(30), orders=[order("New")]).ok
    client.wait(again, PATIENCE)
    assert client.accept(again, "repair").runs == [name]
    assert len(client.booking(again).jobs) == 3
    assert json.loads(stack.maas("status", name).stdout)["replaced_by"] == again


def test_a_faulty_replan_on_the_stream_gets_every_fault_and_a_line_in_the_log(stack, name):
    body = {"id": name, "type": "replan", "runs": 7, "now": "soon", "progres": []}
    stack.redis.xadd("maas:commands", {"body": json.dumps(body)})
    [reply] = until(lambda: stack.entries("events", name))
    assert [fault["path"] for fault in reply["body"]["errors"]] == ["runs", "now", "progres"]
    [line] = until(lambda: [one for one in stack.coordinator.events("command_answered") if one["command"] == name])
    assert "[unknown_field]" in line["errors"][2]
    assert codes(stack.client.replan("nobody at all", id=name, now=at(0)).errors) == ["not_booked"]


def test_a_stopped_job_is_resumed_beside_a_new_provider_through_the_queue_and_with_no_broker(
    run, stack, name, tmp_path
):
    orders = [order("A", ("milling", 1200), transport={"North": 0})]
    stopped = [machine("M1", down=[{"start": at(1140), "end": at(1150)}]), machine("Spare", "West")]
    stack.client.put_network(name, Network(machines=[machine("M1")]))
    plan = stack.client.wait(stack.client.submit(request(orders=orders, id=name, network=name)), PATIENCE)
    assert stack.client.accept(name).ok
    stack.client.put_network(name, Network(machines=stopped))
    (tmp_path / "plan.json").write_text(plan.model_dump_json())
    (tmp_path / "today.json").write_bytes(encode(document(stopped, orders)))
    (tmp_path / "changes.yaml").write_text("resume: [{order: A, operation: 1}]")
    for command in (["replan", name, "--id", f"{name}-on"], ["solve", "today.json", "--previous", "plan.json"]):
        run("maas", *command, "--now", at(1145), "--changes", "changes.yaml", "--output", "replan.json")
        result = read(tmp_path / "replan.json")
        assert [(span(job), job.resumed) for job in result.schedule().jobs] == [((0, 1210), True)]
        assert result.warnings == []
    assert "Stopped for 10 min" in run("maas", "export", "replan.json", "--format", "ics").stdout.replace("\n ", "")
    again = run("maas", "replan", name, "--id", f"{name}-again", "--now", at(1145), "--output", "replan.json")
    assert again.stderr.count("19 h of work is lost") == 1
