"""The records in Redis, driven by hand with no coordinator and no worker."""

import json
import re
import time
from contextlib import contextmanager
from dataclasses import replace

import pytest

from maas_producer import Client
from maas_producer.client.connection import PASSING
from maas_producer.formats import Parsed, read_request
from maas_schemas.faults import InvalidInput
from maas_schemas.messages.events import Progress, Reply
from maas_worker.model.findings import LowerBound, Schedule
from maas_worker.model.knowledge import Knowledge
from maas_worker.service.coordinator.background import BackgroundSteps
from maas_worker.service.coordinator.intake import Intake
from maas_worker.service.coordinator.run import Run
from maas_worker.service.settings import Settings
from maas_worker.service.store import Store
from maas_worker.service.store.inbox import receive
from maas_worker.service.store.leases import LeaseToIssue
from maas_worker.service.store.permissions import SCRIPTED
from maas_worker.service.store.records import Lease, RunHeader, RunId, Worker
from maas_worker.service.store.runs import Admission
from maas_worker.service.store.script import LOG_START, Deposed, Script
from maas_worker.service.version import VERSION
from maas_worker.service.worker.channel import RedisChannel
from maas_worker.sweep.result import refusal
from maas_worker.sweep.subproblem import Entry, Outcome, Subproblem
from tests.compatibility import snapshot
from tests.support.requests import trade_off
from tests.support.samples import T4M
from tests.support.stack import ROOT, environment, run_maas, until

DONE = Outcome("done", "cp-sat", 0.5)
WORKER = Worker("worker", ("default",), 1, VERSION, "first-start")


@pytest.fixture
def store(server):
    store = Store(Settings(redis_url=server.url, lease_seconds=60, result_retention_seconds=100), leader="first")
    store.fleet.lead()
    store.fleet.create_groups()
    with store.redis:
        yield store


def take_request(store):
    Intake(store).take()


def record(store, entry):
    return store.send(store.runs.queueing(entry, "digest", Parsed(trade_off())))[0].decode()


def admit(store, run):
    store.runs.admit([Admission(RunHeader(run.id, run.entry, "cp-sat", "running"))])


def admitted(store, id="run", **options):
    entry = store.redis.xadd("maas:requests", {"body": trade_off(id, **options).model_dump_json()}).decode()
    take_request(store)
    admit(store, run := RunId(id, entry))
    return run


def assigned(store, run, token, number=0, worker=WORKER):
    assert issue(store, run, token, number) == "issued"
    return store.leases.claim(token, "delivery", worker)


def claimed(store, run, token, number=0, worker=WORKER):
    return assigned(store, run, token, number, worker).claim


def issue(store, run, token, number=0):
    lease, entry = Lease(token, run.id, run.entry, number, "default"), Entry(Subproblem(number, "alpha", 1), 0)
    return store.leases.issue([LeaseToIssue(lease, entry, "maas:tasks", b"task")])[0]


def records(store, run):
    return store.runs.read_new_records(run, range(2), LOG_START)


def run_out(store, token):
    """Move a lease's expiry into the past."""
    lease = json.loads(store.redis.hget("maas:leases", token))
    store.redis.hset("maas:leases", token, json.dumps(lease | {"expires": 0}))


def contents(store):
    return {key: stored["value"] for key, stored in snapshot.take(store.redis)["keys"].items()}


def point(makespan, locality):
    return Schedule((0, 0), (0, 0), makespan, locality)


def test_a_request_sent_before_the_group_existed_is_read(server):
    server.redis.xadd("maas:requests", {"body": trade_off("early").model_dump_json()})
    store = Store(Settings(redis_url=server.url))
    store.fleet.create_groups()
    take_request(store)
    assert [run.id for run in store.fleet.survey().waiting] == ["early"]
    assert server.redis.xlen("maas:requests") == 0
    assert server.redis.xpending("maas:requests", "coordinators")["pending"] == 0


def test_recording_twice_is_neither_a_second_run_nor_a_duplicate(store):
    """A write that timed out may have happened, so it is repeated."""
    entry = store.redis.xadd("maas:requests", {"body": "x"}).decode()
    receipts = [record(store, entry) for _ in range(2)]
    assert receipts == ["new", "gone"]
    assert store.redis.xlen("maas:events") == 1


def test_a_message_that_keeps_killing_its_reader_becomes_a_dead_letter(store):
    entry = store.redis.xadd("maas:requests", {"body": trade_off("poison").model_dump_json()}).decode()
    deliveries = [receive(store.redis, "maas:requests", 0.01).deliveries for _ in range(store.settings.max_deliveries)]
    assert deliveries == [1, 2, 3, 4, 5]
    take_request(store)
    assert json.loads(store.redis.get(f"maas:result:{entry}"))["status"] == "failed"
    assert [letter.id for letter in store.dead.list()] == [entry]
    assert store.dead.replay(entry)
    take_request(store)
    assert [run.id for run in store.fleet.survey().waiting] == ["poison"]


def test_a_run_that_five_coordinators_died_of_becomes_a_dead_letter(store):
    def successor(name):
        store.redis.delete("maas:leader")
        (next_one := Store(store.settings, leader=name)).fleet.lead()
        return next_one

    run = admitted(store)
    assert [store.runs.count_coordinator_try(run) for _ in range(2)] == [1, 1]
    store.runs.clear_coordinator_tries(run)
    assert [successor(name).runs.count_coordinator_try(run) for name in "abcde"] == [1, 2, 3, 4, 5]
    last = successor("last")
    assert BackgroundSteps(last, bookings=None).load(run).result() is None
    assert [(letter.id, "died every time" in letter.reason) for letter in last.dead.list()] == [("run", True)]


def test_only_one_delivery_of_a_task_gets_its_lease(store):
    claimed(store, admitted(store), "token")
    assert store.leases.claim("token", "another delivery", WORKER) is None
    assert store.leases.claim("token", "delivery", WORKER).claim.run.id == "run"


def test_a_lost_lease_keeps_its_findings_and_writes_no_outcome(store):
    run = admitted(store)
    frozen = claimed(store, run, "frozen")
    assert not store.leases.expire("frozen")
    run_out(store, "frozen")
    assert store.leases.expire("frozen")
    fresh = claimed(store, run, "fresh")
    stop = store.leases.exchange(frozen, [point(5, 5)]).stop
    store.leases.finish(frozen, Outcome("done", "milp", 9))
    store.leases.finish(fresh, DONE)
    found = records(store, run)
    assert stop
    assert (found.outcomes, list(found.findings.values())) == ({0: DONE}, [point(5, 5)])
    assert issue(store, run, "again") == "has_outcome"


def test_only_lost_attempts_count_and_the_third_is_the_last(store):
    run = admitted(store)
    for attempt in range(3):
        assert records(store, run).outcomes == {}
        issue(store, run, "unstarted")
        run_out(store, "unstarted")
        store.leases.expire("unstarted")
        store.leases.finish(claimed(store, run, "handed back"), Outcome("interrupted", "cp-sat", 0), hand_back=True)
        claimed(store, run, f"lost {attempt}")
        store.leases.fail(f"lost {attempt}", "it died")
    assert records(store, run).outcomes[0].state == "failed"
    counts = store.fleet.counts()
    assert [counts[f"retries|{reason}"] for reason in ("unstarted", "handed_back", "lost")] == [3, 3, 2]


def test_a_connection_that_keeps_breaking_counts_against_no_message_and_no_run(store):
    run, met = admitted(store), set()
    store.redis.xadd("maas:requests", {"body": "x"})
    assert [receive(store.redis, "maas:requests", 0.01, met=met).deliveries for _ in range(9)] == [1] + [2] * 8
    for name in ["a", "b"] * 5:
        store.redis.set("maas:leader", name)
        assert Store(store.settings, leader=name).runs.count_coordinator_try(run) <= 2


def test_workers_that_were_only_cut_off_lose_no_attempt_and_dead_ones_do(store):
    def fall_silent(start, *, outage=False):
        claimed(store, run, "token", worker=replace(WORKER, start=start))
        store.fleet.withdraw(WORKER.name)
        run_out(store, "token")
        assert store.leases.expire("token", outage_ended=store.fleet.survey().now if outage else 0)

    run = admitted(store)
    for _ in range(5):
        fall_silent("during an outage", outage=True)
    assert records(store, run).losses == {}
    fall_silent("first-start")
    store.fleet.enlist(replace(WORKER, name="the first, which has returned"))
    for start in ("second-start", "third-start"):
        fall_silent(start)
    assert records(store, run).outcomes == {}
    fall_silent("fourth-start")
    assert records(store, run).outcomes[0].state == "failed"


@contextmanager
def losing_writes(store):
    """What is written in the block is gone after it, as in a failover."""
    kept = {key: store.redis.dump(key) for key in store.redis.scan_iter()}
    yield
    store.redis.flushall()
    for key, value in kept.items():
        store.redis.restore(key, 0, value)


@pytest.mark.parametrize("lost", ["the claim", "its findings", "the findings that it read"])
@pytest.mark.parametrize("next_call", ["exchange", "finish"])
def test_an_outcome_counts_only_if_a_failover_has_kept_its_findings(store, lost, next_call):
    run = admitted(store)
    issue(store, run, "token")
    other = claimed(store, run, "other", 1)
    if lost != "the claim":
        store.leases.claim("token", "delivery", WORKER)
    with losing_writes(store):
        claim = store.leases.claim("token", "delivery", WORKER).claim
        store.leases.exchange(claim if lost == "its findings" else other, [point(5, 5)])
        store.leases.exchange(claim)
    if next_call == "exchange":
        assert store.leases.exchange(claim).stop
    store.leases.finish(claim, DONE)
    found = records(store, run)
    assert (found.outcomes, found.losses, issue(store, run, "again")) == ({}, {}, "issued")


def test_a_failover_that_loses_only_heartbeats_or_a_lost_reply_ends_no_lease(store):
    run = admitted(store)
    claim = claimed(store, run, "token")
    store.leases.exchange(replace(claim), [point(5, 5)])
    store.leases.exchange(claim, [point(5, 5)])
    with losing_writes(store):
        store.leases.exchange(claim)
    store.leases.finish(claim, DONE)
    assert records(store, run).outcomes == {0: DONE}


def test_a_run_is_not_closed_on_records_that_a_failover_has_lost(store):
    run = admitted(store)
    claim = claimed(store, run, "token")
    with losing_writes(store):
        store.leases.finish(claim, DONE, [point(5, 5)])
        read = records(store, run).header
    with pytest.raises(Deposed, match="lost writes"):
        store.runs.close(read)


@pytest.mark.parametrize("deleted", ["before", "after"])
def test_a_run_whose_findings_are_deleted_before_or_after_an_outcome_begins_again(store, deleted):
    run = admitted(store)
    claim = claimed(store, run, "token")
    store.leases.exchange(claim, [point(5, 5)])
    steps = [lambda: store.redis.delete("maas:findings:run"), lambda: store.leases.finish(claim, DONE)]
    for step in steps if deleted == "before" else reversed(steps):
        step()
    found = store.runs.load(run).records
    assert (found.entries, found.outcomes, found.header.clock, found.header.restarts) == ([], {}, 0, 1)


def test_a_call_must_name_the_parameters_of_its_lua_function(store):
    with pytest.raises(TypeError, match="preempt_lease takes token, and was given lease"):
        Script(store.redis, "maas", None).prepare("preempt_lease", lease="token")


def test_the_clock_runs_while_a_lease_is_worked_and_stands_while_it_is_dead(store):
    run = admitted(store)
    claim = claimed(store, run, "first")
    time.sleep(0.1)
    store.leases.exchange(claim)
    worked = store.fleet.survey().active[0].clock
    time.sleep(0.4)
    store.leases.fail("first", "it died")
    claimed(store, run, "second")
    assert store.fleet.survey().active[0].clock == worked >= 100


def test_a_run_has_one_result(store):
    run = admitted(store)
    assert [store.runs.publish(run, refusal(run.id, status, [])) for status in ("cancelled", "failed")] == [True, False]
    assert store.redis.xlen("maas:results") == 1
    assert store.dead.list() == []


def test_nothing_of_a_finished_run_is_kept_for_ever(store):
    before = set(store.redis.keys())
    run = admitted(store)
    claim = claimed(store, run, "token")
    store.leases.exchange(claim, [point(5, 5)])
    store.runs.publish(run, refusal(run.id, "cancelled", []))
    store.leases.exchange(claim, [point(4, 4)])
    store.leases.finish(claim, DONE)
    lasting = {key.decode() for key in set(store.redis.keys()) - before if store.redis.ttl(key) < 0}
    assert lasting == {f"maas:{name}" for name in ("results", "events", "metrics", "arrivals", "wake", "tasks")}


def test_a_straggler_cannot_touch_a_replayed_run(store):
    old = admitted(store)
    straggler = claimed(store, old, "straggler")
    store.runs.publish(old, refusal(old.id, "failed", []))
    store.dead.replay(old.id)
    take_request(store)
    assert store.leases.exchange(straggler, [LowerBound(1, 1)]).stop
    store.leases.finish(straggler, DONE)
    assert not store.redis.exists("maas:findings:run", "maas:ledger:run")


def test_a_deposed_coordinator_can_decide_nothing(store):
    run = admitted(store)
    [header] = store.fleet.survey().active
    second = Store(store.settings, leader="second")
    assert second.fleet.lead() is None
    store.fleet.resign()
    assert second.fleet.lead() == "taken"
    entry = store.redis.xadd("maas:requests", {"body": "x"}).decode()
    command = store.redis.xadd("maas:commands", {"body": "x"}).decode()
    result, before = refusal(run.id, "failed", []), contents(store)
    writes = [
        lambda: record(store, entry),
        lambda: store.send(store.runs.refusing(entry, "digest", b"x", result)),
        lambda: admit(store, run),
        lambda: store.runs.admit([Admission(header, header, turn_over=True)]),
        lambda: store.runs.store_resolved_request(run, trade_off()),
        lambda: store.runs.count_coordinator_try(run),
        lambda: store.runs.clear_coordinator_tries(run),
        lambda: store.runs.report_progress(run, Progress(id=run.id, type="running")),
        lambda: store.runs.close(header),
        lambda: store.runs.load(run),
        lambda: store.runs.publish(run, result),
        lambda: store.runs.cancel(command, result),
        lambda: store.runs.publish_reply(command, Reply(id="c", ok=True)),
        lambda: issue(store, run, "token"),
        lambda: store.leases.expire("token"),
        lambda: store.leases.preempt("token"),
        lambda: store.runs.delete_findings(run, ["1-0"]),
        store.retention.trim_streams,
        store.fleet.mend_inboxes,
    ]
    for write in writes:
        with pytest.raises(Deposed, match="another coordinator leads"):
            write()
    assert contents(store) == before


def test_a_coordinator_finds_out_that_redis_has_lost_what_it_remembers(store):
    run = admitted(store)
    with pytest.raises(Deposed, match="lost writes"):
        issue(store, run, "token", number=1)


def test_findings_on_a_copy_of_the_network_that_redis_has_lost_are_not_taken(store):
    run = admitted(store)
    store.runs.store_resolved_request(run, trade_off("run"))
    claim = claimed(store, run, "token")
    assert not store.leases.exchange(claim, [LowerBound(1, 1)]).stop
    store.redis.hdel("maas:request:run", "resolved")
    store.runs.store_resolved_request(run, trade_off("run"))
    assert store.leases.exchange(claim, [LowerBound(2, 2)]).stop
    assert list(records(store, run).findings.values()) == [LowerBound(1, 1)]


def test_an_absurd_retention_is_for_ever_and_gives_one_result(store):
    store = Store(Settings(redis_url=store.settings.url, result_retention_seconds=10**18), leader="first")
    run = admitted(store)
    assert [store.runs.publish(run, refusal(run.id, "cancelled", [])) for _ in range(2)] == [True, False]
    assert store.redis.xlen("maas:results") == 1
    assert store.redis.ttl("maas:result:run") > 99 * 365 * 86_400


@pytest.mark.parametrize(
    "obstacle",
    ["SET maas:events x", "SET maas:dead x", "SET maas:waiting:cp-sat x", "ACL SETUSER default -unlink", "retention"],
)
def test_a_write_that_could_not_be_finished_is_not_begun(store, obstacle):
    run = admitted(store)
    entry = store.redis.xadd("maas:requests", {"body": "x"}).decode()
    if obstacle == "retention":
        store = Store(store.settings.model_copy(update={"result_retention_seconds": 10**18}), leader="first")
    else:
        store.redis.execute_command(*obstacle.split())
    before = contents(store)
    with pytest.raises(PASSING):
        store.runs.publish(run, refusal(run.id, "failed", []))
    with pytest.raises(PASSING):
        record(store, entry)
    assert contents(store) == before


def test_every_command_of_the_script_is_checked_beforehand():
    source = "".join(file.read_text() for file in (ROOT / "worker/maas_worker/service/store").glob("*.lua"))
    assert set(re.findall(r"call\('([A-Z]+)'", source)) == {command.split()[0] for command in SCRIPTED}


def failed(store, body, id="run"):
    entry = store.redis.xadd("maas:requests", {"body": body, "id": id}).decode()
    take_request(store)
    store.runs.publish(RunId(id, entry), refusal(id, "failed", []))


def reading(store, id):
    return [text.decode() for text in store.redis.hmget(f"maas:request:{id}", "format", "warnings")]


def retention_passes(store, id="run"):
    store.redis.delete(*(f"maas:{kind}:{id}" for kind in ("run", "result", "request")))


def test_a_replay_onto_a_reused_id_is_refused_and_keeps_the_letter(server, store):
    failed(store, trade_off("run").model_dump_json())
    retention_passes(store)
    run = admitted(store, seed=1)
    done = run_maas(environment(server.url), "dead", "replay", "run")
    assert (done.returncode, "its letter is kept" in done.stderr) == (1, True)
    assert read_request(run_maas(environment(server.url), "dead", "show", "run").stdout.encode()).request == trade_off(
        "run"
    )
    assert [head.run for head in store.fleet.survey().active] == [run]


def test_a_replay_that_loses_the_race_for_its_id_keeps_the_letter(store):
    failed(store, trade_off("run").model_dump_json())
    store.redis.xadd("maas:requests", {"body": trade_off("run", seed=1).model_dump_json()})
    entry = store.dead.replay("run")
    assert store.dead.replay("run") == entry
    intake = Intake(store)
    for _ in range(2):
        intake.take()
    assert store.redis.get(f"maas:receipt:{entry}") == b"conflict"
    assert read_request(store.dead.request("run")).request == trade_off("run")


def test_a_second_failure_under_an_id_keeps_the_first_letter(store):
    for seed in (1, 2):
        failed(store, trade_off("run", seed=seed).model_dump_json())
        retention_passes(store)
    kept = [read_request(store.dead.request(letter.id)).request for letter in store.dead.list()]
    assert sorted(one.options.seed for one in kept) == [1, 2]


def test_a_replay_is_read_as_the_request_first_was(store):
    failed(store, json.dumps(T4M))
    first = reading(store, "run")
    retention_passes(store)
    store.dead.replay("run")
    take_request(store)
    assert reading(store, "run") == first
    assert (first[0], store.dead.list(), store.redis.exists("maas:replays", "maas:dead-origins")) == ("t4m", [], 0)


def test_an_unread_message_is_replayed_under_the_id_that_it_came_with(store):
    entry = store.redis.xadd("maas:requests", {"body": json.dumps(T4M), "id": "prototype"}).decode()
    for _ in range(store.settings.max_deliveries):
        receive(store.redis, "maas:requests", 0.01)
    take_request(store)
    store.dead.replay(entry)
    take_request(store)
    assert reading(store, "prototype")[0] == "t4m"


def test_waiting_runs_come_by_priority_and_then_by_arrival(store):
    for id, priority in [("z", 0), ("low", -1000), ("a", 0), ("urgent", 1000)]:
        store.redis.xadd("maas:requests", {"body": trade_off(id, priority=priority).model_dump_json()})
        take_request(store)
    assert [run.id for run in store.fleet.survey().waiting] == ["urgent", "z", "a", "low"]


def test_compaction_bounds_the_log_and_costs_no_reader_anything(store):
    run = admitted(store)
    writer, reader = (RedisChannel(store, assigned(store, run, str(n), n), lambda: False) for n in range(2))
    stored = store.runs.load(run)
    copy = Run(store, stored.request, trade_off("run"), stored.records)
    written, read = Knowledge(), Knowledge()
    for step in range(200):
        for finding in (
            point(1000 - step, 500),
            point(2000, 400 - step),
            LowerBound(900, step + 1),
            LowerBound(10, 999),
        ):
            written.add(finding)
            writer.send(finding)
        writer.exchange()
        copy.refresh(store.fleet.survey().active[0])
        if step % 37 == 0 or step == 199:
            reader.exchange()
            for finding in reader.receive():
                read.add(finding)
        assert store.redis.xlen("maas:findings:run") < 30
    late = Knowledge(records(store, run).findings.values())
    assert list(read.findings()) == list(late.findings()) == list(written.findings())


def test_findings_made_while_redis_is_away_arrive_later(server, store):
    run = admitted(store)
    channel = RedisChannel(store, assigned(store, run, "token"), lambda: False)
    channel.open(600)
    server.kill()
    channel.send(point(5, 5))
    time.sleep(0.2)
    server.start()
    assert list(until(lambda: records(store, run).findings).values()) == [point(5, 5)]
    assert not channel.stop_requested()
    channel.close()


def test_a_full_redis_still_saves_running_work_and_takes_its_result(store):
    run = admitted(store)
    claim = claimed(store, run, "token")
    store.redis.config_set("maxmemory", 1)
    store.leases.exchange(claim, [point(5, 5)])
    store.leases.finish(claim, DONE)
    store.retention.trim_streams()
    assert records(store, run).outcomes == {0: DONE}
    assert store.runs.publish(run, refusal(run.id, "cancelled", []))


def test_retention_spares_what_a_group_has_not_read_or_acknowledged(store):
    def kept():
        store.retention.trim_streams()
        return [entry.decode() for entry, _ in store.redis.xrange("maas:results")]

    for entry in ("1-0", "2-0", "3-0"):
        store.redis.xadd("maas:results", {"id": entry}, id=entry)
    recent = store.redis.xadd("maas:results", {"id": "recent"}).decode()
    store.redis.xgroup_create("maas:results", "billing", 0)
    assert kept() == ["1-0", "2-0", "3-0", recent]
    store.redis.xreadgroup("billing", "one", {"maas:results": ">"}, count=2)
    store.redis.xack("maas:results", "billing", "1-0")
    assert kept() == ["2-0", "3-0", recent]
    store.redis.xack("maas:results", "billing", "2-0")
    assert kept() == ["3-0", recent]
    assert store.fleet.counts()["retention_overdue_seconds|results"] > 0
    store.redis.xgroup_destroy("maas:results", "billing")
    assert kept() == [recent]
    assert store.fleet.counts()["retention_overdue_seconds|results"] == 0


def test_a_group_at_the_greatest_id_holds_nothing_back(store):
    store.redis.xadd("maas:results", {"id": "old"}, id="1-0")
    store.redis.xgroup_create("maas:results", "slip", f"{2**64 - 1}-{2**64 - 1}")
    store.retention.trim_streams()
    assert store.redis.xlen("maas:results") == 0


def test_retention_never_touches_the_intake(store):
    store.redis.xadd("maas:requests", {"body": "old"}, id="1-0")
    store.retention.trim_streams()
    assert store.redis.xlen("maas:requests") == 1


def test_a_run_in_a_newer_format_is_refused_and_left_as_it_is(server, store):
    for id in ("newer", "ours"):
        store.redis.xadd("maas:requests", {"body": trade_off(id).model_dump_json()})
        take_request(store)
    store.redis.hset("maas:run:newer", mapping={"format": 3, "state": "reshaped"})
    record = store.redis.hgetall("maas:run:newer")
    for _ in range(2):
        survey = store.fleet.survey()
        assert ([run.id for run in survey.waiting], survey.active, survey.newer) == (["ours"], [], {"newer": 3})
    with Client(server.url) as client, pytest.raises(InvalidInput, match="format 3"):
        client.status("newer")
    with pytest.raises(InvalidInput, match="format 3"):
        store.runs.cancel("1-0", refusal("newer", "cancelled", []))
    assert store.redis.hgetall("maas:run:newer") == record


def test_a_run_whose_record_was_deleted_does_not_block_the_queue(store):
    store.redis.xadd("maas:requests", {"body": trade_off("gone").model_dump_json()})
    take_request(store)
    store.redis.delete("maas:run:gone")
    assert store.fleet.survey().waiting == []
    assert store.fleet.backlog()[0] == 0


def test_a_server_that_may_lose_requests_is_pointed_out(store):
    assert store.fleet.risks() == []
    store.redis.config_set("maxmemory", "1gb", "maxmemory-policy", "allkeys-lru", "appendonly", "no")
    assert len(store.fleet.risks()) == 2
