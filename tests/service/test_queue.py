"""Requests and commands through a healthy service."""

import json
import random

import pytest

from maas_producer.cli.common import with_options
from maas_producer.formats.t4m_output import write_t4m
from maas_producer.generator import generate
from maas_schemas import limits
from maas_schemas.faults import InvalidInput
from maas_worker.service.broker import key_prefix
from maas_worker.sweep.local import solve_locally
from tests.support.requests import document, encode, machine, order, request, trade_off
from tests.support.runs import TRADE_OFF_FRONT, assert_keeps, front, in_mid_solve, solved, unprovable, working_on
from tests.support.samples import T4M
from tests.support.stack import PATIENCE, get, until


def send(stack, stream, body, **fields):
    return stack.redis.xadd(f"maas:{stream}", {"body": body, **fields}).decode()


def reply_to(stack, id):
    return until(lambda: [event["body"] for event in stack.entries("events", id) if event["type"] == "reply"])[0]


def test_a_bare_xadd_gets_one_result_with_the_proven_front(stack):
    send(stack, "requests", trade_off("bare").model_dump_json())
    result = stack.client.wait("bare", PATIENCE)
    [entry] = stack.entries("results", "bare")
    assert (entry["status"], front(result)) == ("optimal", TRADE_OFF_FRONT)
    assert entry["body"] == json.loads(stack.redis.get("maas:result:bare"))
    assert 0 <= result.timing.first_schedule <= result.timing.total
    events = stack.entries("events", "bare")
    assert (events[0]["type"], events[-1]["type"], events[-1]["body"]["status"]) == ("queued", "finished", "optimal")


def test_each_status_comes_through_the_queue(stack):
    split = [machine("M1", windows=[(0, 60), (70, 130)])]
    sent = {
        "optimal": request(orders=[], id="no orders"),
        "infeasible": request(split, [order("A", ("milling", 90))], id="too long"),
        "feasible": unprovable("no time", time_limit=0),
        "rejected": trade_off("no network").model_copy(update={"network": "unheard-of"}),
    }
    assert {status: solved(stack, one).status for status, one in sent.items()} == {status: status for status in sent}


def test_the_same_request_twice_is_one_run_whatever_its_layout(stack):
    sent = trade_off("twice")
    first = stack.client.submit(sent)
    send(stack, "requests", json.dumps(sent.model_dump(mode="json", exclude_defaults=True), indent=4, sort_keys=True))
    assert stack.client.wait(first, PATIENCE) == solved(stack, sent)
    assert len(stack.entries("results", "twice")) == 1
    assert [event["type"] for event in stack.entries("events", "twice")].count("duplicate") == 2


def test_an_id_reused_with_other_content_is_refused_and_the_first_result_stands(stack):
    first, second = (stack.client.submit(trade_off("reused", alphas=alphas)) for alphas in ([0], [1]))
    with pytest.raises(InvalidInput, match="other content"):
        stack.client.wait(second, PATIENCE)
    assert [row.alpha for row in stack.client.wait(first, PATIENCE).sweep] == [0]
    [conflict] = [event["body"] for event in stack.entries("events", "reused") if event["type"] == "conflict"]
    assert (conflict["entry"], conflict["errors"][0]["code"]) == (second.entry, "id_conflict")
    assert len(stack.entries("results", "reused")) == 1


@pytest.mark.parametrize("id", ["x:ledger:*", "{a} \"b\" 'c' \\ %s", "Łódź/订单 🏭", "0"])
def test_an_id_is_only_ever_text(stack, id):
    result = solved(stack, request(id=id))
    assert (result.id, result.status, stack.client.status(id).type) == (id, "optimal", "finished")


def test_an_invalid_request_is_rejected_under_its_own_id(stack):
    send(stack, "requests", encode(document(orders=[order("A", ("miling", 5), parts=10**9)], id="invalid")))
    result = stack.client.wait("invalid", PATIENCE)
    assert result.status == "rejected"
    assert "limit_exceeded" in [fault.code for fault in result.errors]


def test_the_warnings_of_reading_reach_the_result(stack):
    send(stack, "requests", "1 1\n1 1 1 5 7\n", id="job shop")
    result = stack.client.wait("job shop", PATIENCE)
    assert front(result) == [(5, 5)]
    assert len(result.warnings) == 1


def mangled(draw, body):
    """The body with a few bytes or values changed, as a faulty producer might."""
    if draw.random() < 0.4:
        data = bytearray(encode(body))
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(data))
            data[at : at + draw.randint(0, 9)] = draw.randbytes(draw.randint(0, 3))
        return bytes(data)
    node = body = json.loads(encode(body))
    while True:
        key = draw.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (isinstance(node[key], dict | list) and node[key] and draw.random() < 0.75):
            break
        node = node[key]
    node[key] = draw.choice(
        [None, -1, 10**30, 1e308, float("nan"), "", "\ud800", "\x00", "é" * 999, [], {}, [[]], True]
    )
    return encode(body)


JUNK = [b"", b"\xff\xfe\x00", b"\x80" * 9, b"null", b"[" * 100_000, b"a: &a [*a]", b" " * (limits.BYTES + 1)]


def test_no_message_stops_the_intake_and_each_is_answered_once(stack):
    draw, before = random.Random(0), stack.redis.xlen("maas:results")
    bodies = [
        mangled(draw, trade_off(f"fuzz {n}", time_limit=0, variants=[]).model_dump(mode="json")) for n in range(150)
    ]
    unreadable = [send(stack, "requests", body) for body in JUNK]
    unreadable.append(stack.redis.xadd("maas:requests", {b"\xff": b"no body"}).decode())
    entries = unreadable + [send(stack, "requests", body) for body in bodies]
    assert solved(stack, request(id="after the fuzz")).status == "optimal"
    new = [stack.redis.get(f"maas:receipt:{entry}") for entry in entries].count(b"new")
    until(lambda: stack.redis.xlen("maas:results") - before == new + 1, "every result")
    results = stack.entries("results")[before:]
    assert new > 140
    assert len({entry["id"] for entry in results}) == new + 1
    assert [entry["body"]["errors"] for entry in results if entry["status"] == "failed"] == []
    assert {stack.client.result(entry).status for entry in unreadable} == {"rejected"}


def test_no_command_stops_the_coordinator_and_each_is_answered_once(stack):
    def replies():
        return [event["body"] for event in stack.entries("events") if event["type"] == "reply"]

    draw, before = random.Random(0), len(replies())
    commands = [
        {"type": "cancel", "run": "nobody"},
        {"type": "accept", "run": "nobody", "alternative": "a1"},
        {"type": "release", "run": "nobody"},
        {"type": "put_network", "name": "fuzzed", "timezone": "UTC", "network": document()["network"]},
    ]
    bodies = JUNK + [mangled(draw, {"id": f"fuzz command {n}", **draw.choice(commands)}) for n in range(200)]
    for body in bodies:
        send(stack, "commands", body)
    until(lambda: not stack.redis.xlen("maas:commands"), "every reply")
    answered = replies()[before:]
    assert len(answered) == len(bodies)
    assert [fault for reply in answered for fault in reply["errors"] if fault["code"] == "internal_error"] == []
    assert get(f"{stack.coordinator.http}/readyz") == (200, "ok\n")


def test_a_bad_command_is_told_the_place_and_the_cause(stack):
    send(stack, "commands", json.dumps({"id": "misspelt", "type": "cancle"}))
    send(stack, "commands", json.dumps({"id": "incomplete", "type": "accept"}))
    assert "cancel, accept" in reply_to(stack, "misspelt")["errors"][0]["message"]
    assert [fault["path"] for fault in reply_to(stack, "incomplete")["errors"]] == ["run"]


def test_cancelling_a_running_run_keeps_what_was_found_and_frees_its_workers(stack):
    sent = unprovable("cancel running")
    earlier = in_mid_solve(stack, sent)
    until(lambda: len(working_on(stack, sent.id)) == 2, "both processes to work on the one run")
    assert stack.client.cancel(sent.id).ok
    result = stack.client.wait(sent.id, PATIENCE)
    assert result.status == "cancelled"
    assert_keeps(result, sent, earlier)
    until(lambda: not working_on(stack, sent.id), "its subproblems to stop")
    assert stack.client.cancel(sent.id).ok
    assert len(stack.entries("results", sent.id)) == 1


def test_a_cancel_is_refused_for_a_finished_or_unknown_run(stack):
    solved(stack, request(id="over"))
    replies = [stack.client.cancel(id) for id in ("over", "never sent")]
    assert [(one.ok, one.errors[0].code) for one in replies] == [(False, "already_finished"), (False, "unknown_run")]


def test_a_cancel_on_the_heels_of_its_request_is_not_lost(stack):
    with stack.redis.pipeline() as both:
        both.xadd("maas:requests", {"body": unprovable("regretted").model_dump_json()})
        both.xadd("maas:commands", {"body": json.dumps({"id": "regretted", "type": "cancel"})})
        both.execute()
    assert stack.client.wait("regretted", PATIENCE).status == "cancelled"


def test_a_request_on_the_heels_of_its_network_finds_it(stack):
    put = {"id": "put heels", "type": "put_network", "name": "heels", "network": document()["network"]}
    with stack.redis.pipeline() as both:
        both.xadd("maas:commands", {"body": json.dumps(put)})
        both.xadd("maas:requests", {"body": encode(document(id="on heels", network="heels"))})
        both.execute()
    assert stack.client.wait("on heels", PATIENCE).network.name == "heels"


def test_watching_shows_the_front_improve(stack):
    stack.client.submit(unprovable("watched"))
    fronts, cancelled = [], False
    for progress in stack.client.watch("watched", PATIENCE):
        if progress.front and front(progress) not in fronts:
            fronts.append(front(progress))
        if len(fronts) == 2 and not cancelled:
            cancelled = stack.client.cancel("watched").ok
    assert (progress.type, progress.status) == ("finished", "cancelled")
    first, second = fronts[:2]
    assert all(any(c <= makespan and q <= locality for c, q in second) for makespan, locality in first)
    sent = [event["body"]["front"] for event in stack.entries("events", "watched") if event["type"] == "running"]
    assert [{"makespan": time, "locality": cost, "time": time, "cost": cost} for time, cost in second] in sent


def test_a_short_request_goes_ahead_of_long_runs_before_any_has_had_its_turn(stack):
    ids = [f"long {number}" for number in range(8)]
    for id in ids:
        stack.client.submit(unprovable(id))
    try:
        assert solved(stack, trade_off("short", time_limit=0.5)).alternatives
        states = [stack.client.status(id) for id in ids]
        assert [state.type for state in states] == ["running"] * 2 + ["queued"] * 6
        assert max(state.elapsed for state in states) < stack.store.settings.turn_seconds
        until(lambda: all(working_on(stack, id) for id in ids[:2]), "the long runs to go on")
    finally:
        assert all(stack.client.cancel(id, PATIENCE).ok for id in reversed(ids))


def test_a_run_ends_when_its_time_is_spent(stack):
    result = solved(stack, unprovable("limited", time_limit=1))
    assert (result.status, result.timing.total >= 0.8) == ("feasible", True)


def test_a_small_run_is_published_by_its_worker_and_is_seen_running_first(stack):
    result = solved(stack, trade_off("small", work_limit=10))
    until(lambda: any(line["request"] == "small" for line in stack.worker.events("result_published")))
    *_, running, finished = (event["body"] for event in stack.entries("events", "small"))
    assert (running["type"], finished["type"], running["front"]) == ("running", "finished", finished["front"])
    assert (front(result), len(stack.entries("results", "small"))) == (TRADE_OFF_FRONT, 1)


@pytest.mark.parametrize("orders", [2, 20])
def test_a_work_limit_gives_the_same_result_each_time_and_with_no_queue(stack, orders):
    sent = with_options(generate("floor-everything", 0, orders=orders), work_limit=0.5, seed=3)
    results = [solved(stack, sent.model_copy(update={"id": f"repeat {orders} {time}"})) for time in range(2)]
    first, second, local = (one.model_dump(exclude={"id", "timing"}) for one in (*results, solve_locally(sent)))
    assert first == second == local
    assert len(first["alternatives"]) > 1


def test_the_prototypes_input_is_answered_in_its_own_form_too(stack):
    send(stack, "requests", encode(T4M), id="prototype")
    result = stack.client.wait("prototype", PATIENCE)
    assert result.alternatives
    assert stack.entries("results", "prototype")[0]["t4m"] == write_t4m(result)


def test_json_pushed_on_celerys_own_list_is_no_request_and_does_no_harm(stack):
    stack.redis.lpush(f"{key_prefix(stack.store.settings)}default", request(id="wrong door").model_dump_json())
    assert solved(stack, request(id="right door")).status == "optimal"
    assert stack.client.status("wrong door") is None
    assert stack.worker.alive


def test_a_deleted_requests_stream_is_read_again(stack):
    stack.redis.delete("maas:requests")
    assert solved(stack, request(id="after the deletion")).status == "optimal"


def test_waiting_gives_up_at_its_time_out(stack):
    with pytest.raises(TimeoutError, match="has not finished"):
        stack.client.wait("never sent", 0.1)


def test_logs_are_json_and_carry_the_request_id(stack):
    def about():
        lines = [*stack.coordinator.events(), *stack.worker.events()]
        return [line["event"] for line in lines if line.get("request") == "logged"]

    solved(stack, request(id="logged"))
    until(lambda: len(about()) == 3)
    assert sorted(about()) == ["request_received", "result_published", "run_admitted"]
    assert stack.worker.events("worker_ready")[0]["role"] == "worker"
