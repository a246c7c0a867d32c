"""Holds through the queue and on the command line, with real coordinators and workers."""

import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest
from typer.testing import CliRunner

from maas_producer import Client
from maas_schemas import Fault, InvalidInput, Reply
from maas_worker.cli.main import app
from tests.support.desk import codes
from tests.support.requests import at, machine, order, request
from tests.support.stack import PATIENCE, Stack, until


def offer(stack, network, run, *orders, **options):
    orders = list(orders) or [order(run, ("milling", 60), customer="Acme")]
    sent = request(orders=orders, id=run, network=network, options={"variants": [], **options})
    return stack.client.wait(stack.client.submit(sent), PATIENCE)


def states(stack, run):
    return [entry["type"] for entry in stack.entries("events", run) if "alternative" in entry["body"]]


@pytest.fixture
def name(stack):
    name = f"plant-{uuid4().hex[:8]}"
    assert stack.client.put_network(name, {"machines": [machine("N1"), machine("S1", "South", {"milling": 2})]}).ok
    return name


@pytest.fixture
def maas(stack):
    def run(*words, status=0):
        done = CliRunner().invoke(app, [*map(str, words), "--redis-url", stack.url])
        assert done.exit_code == status, (done.stderr, done.exception)
        return done

    return run


def test_holds_outlive_restarts_and_retention_and_lapse_while_no_coordinator_runs(tmp_path):
    with Stack(tmp_path, concurrency=1, lease_seconds=4, max_hold_seconds=900) as stack:
        client = stack.client
        client.put_network("plant", {"machines": [machine("M1")]})
        offer(stack, "plant", "long", publish="summary")
        assert codes(client.hold("long", seconds=901).errors) == ["limit_exceeded"]
        assert client.hold("long", seconds=900, confirm=True).ok
        assert client.confirm_hold("long", provider="North").ok
        offer(stack, "plant", "short")
        kept = ["maas:result:long", "maas:run:long", "maas:request:long", *stack.redis.scan_iter("maas:jobs:*")]
        assert min(map(stack.redis.ttl, kept)) > stack.store.settings.result_retention_seconds

        assert client.hold("short", seconds=1.5).ok
        stack.coordinator.kill()
        stack.server.kill()
        stack.server.start()
        until(lambda: [held.run for held in client.holds("plant")] == ["long"], "the hold to lapse")
        assert sum(stack.store.retention.purge(0)) == 1
        assert (client.result("short"), len(client.result("long").schedule().jobs)) == (None, 1)

        stack.start_coordinator()
        until(lambda: states(stack, "short") == ["held", "lapsed"], "the lapse to be told")
        assert (stack.metric("maas_holds_active"), stack.metric("maas_holds_total", kind="placed")) == (1, 2)
        assert client.confirm_hold("long", customer="Acme").hold is None
        assert states(stack, "long") == ["held", "confirmed", "confirmed", "booked"]
        assert [stack.metric("maas_holds_ended_total", end=end) for end in ("booked", "lapsed", "declined")] == [
            1,
            1,
            0,
        ]


def test_the_commands_and_their_exit_statuses(stack, name, maas):
    first, second = f"{name}-1", f"{name}-2"
    offer(stack, name, first)
    assert "limit_exceeded" in maas("hold", first, "--seconds", 10**9, status=2).stderr
    assert "seconds" in maas("hold", first, "--seconds", 0, status=2).stderr
    assert (
        'waiting for provider "North", customer "Acme"'
        in maas("hold", first, "a1", "--seconds", 600, "--confirm").stderr
    )
    assert len(json.loads(maas("status", first).stdout)["held"]["waiting_for"]) == 2
    assert f'run "{first}" holds one' in maas("order", "get", first, status=1).stderr
    maas("confirm", first, status=2)
    maas("confirm", first, "--provider", "South", status=1)
    maas("decline", first, "--provider", "North", "--reason", "no")
    maas("decline", first, "--customer", "Acme", status=1)

    maas("revise", first, "--id", second, "--never", "Nroth", status=2)
    counter = json.loads(maas("revise", first, "--id", second, "--time-limit", 5, "--wait").stdout)
    assert (counter["id"], counter["alternatives"][0]["metrics"]["moved_jobs"]) == (second, 0)
    maas("hold", second, "--seconds", 600, "--confirm")
    maas("confirm", second, "--provider", "North")
    assert "is booked" in maas("confirm", second, "--customer", "Acme").stderr

    assert json.loads(maas("order", "get", first).stdout)["run"] == second
    assert maas("replan", "--cancel", first, "--id", f"{name}-3", "--now", at(0)).stdout == f"{name}-3\n"
    maas("order", "cancel", first, "--now", at(0), "--network", name)
    maas("order", "get", first, status=1)
    assert stack.client.bookings(name) == []


def test_finished_orders_reach_the_archive_before_they_leave_redis(stack, name, maas, tmp_path):
    offer(stack, name, name, order("Early"), order("Late", release=500))
    stack.client.accept(name)
    maas("network", "archive", name, "--before", at(400), "--orders", "--output", tmp_path / "done.json")
    [saved] = json.loads((tmp_path / "done.json").read_text())["bookings"]
    assert ([job["order"] for job in saved["jobs"]], [job.order for job in stack.client.booking(name).jobs]) == (
        ["Early"],
        ["Late"],
    )


@pytest.mark.parametrize(
    ("command", "path"),
    [
        ({"type": "hold", "run": "x"}, "seconds"),
        ({"type": "hold", "run": "x", "seconds": True}, "seconds"),
        ({"type": "confirm", "run": "x", "provider": "P", "customer": "C"}, ""),
        ({"type": "decline", "run": "x", "provider": "P", "reason": "x" * 1001}, "reason"),
        ({"type": "revise", "run": "x", "orders": [{"id": "A", "parts": 0, "operations": [{}]}]}, "orders[0].parts"),
    ],
)
def test_a_command_that_cannot_be_read_is_answered_with_the_place(stack, command, path):
    stack.redis.xadd("maas:commands", {"body": json.dumps({"id": (id := uuid4().hex), **command})})
    [entry] = until(lambda: stack.entries("events", id))
    assert (entry["body"]["command"], [fault["path"] for fault in entry["body"]["errors"]]) == (command["type"], [path])


def test_the_client_refuses_an_answer_of_nobody(stack):
    with pytest.raises(InvalidInput, match="either `provider` or `customer`"):
        stack.client.confirm_hold("x")


def test_the_client_reads_the_refusal_of_a_coordinator_that_knows_no_holds(server):
    def refuse():
        [(_, fields)] = until(lambda: server.redis.xrange("maas:commands"))
        id, fault = json.loads(fields[b"body"])["id"], Fault(code="unknown_command", path="type", message="")
        body = Reply(id=id, ok=False, errors=[fault]).model_dump_json()
        server.redis.xadd("maas:events", {"id": id, "type": "reply", "body": body})

    with ThreadPoolExecutor() as pool, Client(server.url, "maas") as client:
        pool.submit(refuse)
        assert codes(client.hold("x", seconds=5, timeout=PATIENCE).errors) == ["unknown_command"]
