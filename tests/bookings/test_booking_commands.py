import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from maas_schemas.faults import InvalidInput
from maas_schemas.messages.bookings import Accept, Release
from maas_schemas.messages.result import Variant
from tests.support.desk import NETWORK, codes
from tests.support.requests import at, machine, order

HOUR = order("A", ("milling", 60))
NEAR_AND_FAR = [machine("Near_1", "Near"), machine("Far_1", "Far", {"milling": 0.1})]
NEAR_OR_QUICK = order("A", ("milling", 100), transport={"Near": 10, "Far": 40})


def first_start(result):
    return min(job.start for job in result.schedule().jobs).isoformat()


def test_a_later_request_sees_only_the_time_that_is_left(desk):
    desk.put(machine("M1"))
    desk.submit("first", order("A", ("milling", 30), parts=2))
    reply = desk.accept("first")
    assert (reply.ok, reply.changed, reply.network, reply.alternative) == (True, True, NETWORK, "a1")
    second = desk.submit("second", HOUR)
    assert first_start(second) == at(60)
    [booked] = second.network.machines[0].booked
    assert (booked.start.isoformat(), booked.end.isoformat(), booked.run) == (at(0), at(60), "first")


def test_release_frees_the_time_and_may_be_repeated(desk):
    desk.put(machine("M1"))
    desk.submit("first", HOUR)
    desk.accept("first")
    assert desk.release("first").changed
    again = desk.release("first")
    assert (again.ok, again.changed, codes(again.warnings)) == (True, False, ["not_booked"])
    assert first_start(desk.submit("second", HOUR)) == at(0)


def test_accepting_again_is_harmless_and_another_schedule_needs_a_release(desk):
    desk.put(*NEAR_AND_FAR)
    assert len(desk.submit("run", NEAR_OR_QUICK).alternatives) == 2
    desk.accept("run", "a1")
    before = desk.booked()
    again = desk.accept("run", "a1")
    assert (again.ok, again.changed) == (True, False)
    assert codes(desk.accept("run", "a2").errors) == ["already_accepted"]
    assert desk.booked() == before
    desk.release("run")
    assert desk.accept("run", "a2").changed


def test_a_variant_can_be_booked(desk):
    desk.put(*NEAR_AND_FAR)
    result = desk.submit("run", NEAR_OR_QUICK)
    variant = Variant(**dict(result.alternatives.pop()) | {"id": "v1"}, based_on="a1", improves="idle")
    result.variants.append(variant)
    assert desk.accept("run", "v1").ok
    assert desk.booked()["run"].jobs == variant.jobs
    desk.release("run")
    assert desk.accept("run", "idle").alternative == "v1"


def test_a_stale_offer_is_refused_only_if_it_collides(desk):
    desk.put(machine("M1"))
    desk.submit("winner", HOUR)
    desk.submit("overlapping", order("B", ("milling", 60), release=59))
    desk.submit("touching", order("C", ("milling", 60), release=60))
    desk.submit("earlier", HOUR, start=at(-60))
    desk.accept("winner")
    refused = desk.accept("overlapping")
    assert (refused.ok, codes(refused.errors)) == (False, ["collision"])
    assert [(c.job.order, c.job.machine, c.booked_by) for c in refused.conflicts] == [("B", "M1", "winner")]
    assert all(name in refused.errors[0].message for name in ('"M1"', '"winner"', '"B"', "Mon 2 Dec 08:59"))
    assert desk.accept("touching").ok
    assert desk.accept("earlier").ok
    assert list(desk.booked()) == ["earlier", "winner", "touching"]


def test_networks_do_not_share_bookings(desk):
    for name in (NETWORK, "other"):
        desk.put(machine("M1"), name=name)
        desk.submit(f"on {name}", HOUR, network=name)
        assert desk.accept(f"on {name}").ok
    assert desk.registry.names() == ["other", NETWORK]


@pytest.mark.parametrize(
    ("changed", "code"),
    [
        (machine("M1", windows=[(0, 59)]), "machine_closed"),
        (machine("M1", windows=[(0, 30), (31, None)]), "machine_closed"),
        (machine("M1", windows=[]), "machine_closed"),
        (machine("M1", booked=[{"start": at(10), "end": at(20)}]), "machine_closed"),
        (machine("M2"), "machine_removed"),
        (machine("M1", services={"milling": 2}), "network_changed"),
        (machine("M1", services={"turning": 1}), "network_changed"),
        (machine("M1", windows=[(30, 60), (0, 30)]), None),
    ],
)
def test_an_offer_is_held_against_the_network_as_it_is_now(desk, changed, code):
    desk.put(machine("M1"))
    desk.submit("run", HOUR)
    desk.put(changed)
    reply = desk.accept("run")
    assert codes(reply.errors)[:1] == ([code] if code else [])
    assert reply.ok == bool(desk.booked()) == (code is None)


def test_a_breakdown_names_the_jobs_hit_and_drops_nothing(desk):
    desk.put(machine("M1"))
    for run in ("early", "late"):
        desk.submit(run, order(run, ("milling", 30), parts=2))
        desk.accept(run)
    before = desk.booked()
    for changed in (True, False):
        reply = desk.put(machine("M1", windows=[(0, 100), (200, None)]))
        assert (reply.ok, reply.changed, codes(reply.warnings)) == (True, changed, ["machine_closed"])
        assert [(c.run, c.job.start.isoformat()) for c in reply.conflicts] == [("late", at(90))]
    assert desk.booked() == before
    assert desk.registry.network(NETWORK).revision == 2


def test_bookings_wait_for_a_removed_machine_to_return(desk):
    desk.put(machine("M1"))
    desk.submit("first", HOUR)
    desk.accept("first")
    assert [conflict.cause for conflict in desk.put(machine("M2")).conflicts] == ["machine_removed"]
    assert first_start(desk.submit("elsewhere", HOUR)) == at(0)
    assert desk.put(machine("M1")).conflicts == []
    assert first_start(desk.submit("back", HOUR)) == at(60)


def test_a_zero_minute_job_holds_no_time(desk):
    desk.put(machine("M1"))
    for run in ("before", "after"):
        desk.submit(run, order("Z", {"durations": {"M1": 0}}, release=30))
    assert desk.accept("before").ok
    assert first_start(desk.submit("hour", HOUR)) == at(0)
    assert desk.accept("hour").ok
    assert desk.accept("after").ok


def test_a_schedule_of_no_orders_can_be_accepted(desk):
    desk.put(machine("M1"))
    desk.submit("empty")
    assert desk.accept("empty").ok
    assert desk.put(machine("M2")).conflicts == []


def test_what_cannot_be_accepted_says_why(desk):
    desk.put(machine("M1", windows=[(0, 60)]))
    desk.submit("inline", HOUR, network={"machines": [machine("M1")]})
    desk.submit("too long", order("A", ("milling", 90)))
    desk.submit("good", HOUR)
    assert codes(desk.accept("nobody").errors) == ["unknown_run"]
    assert codes(desk.accept("inline").errors) == ["inline_network"]
    assert "has no schedule" in desk.accept("too long").errors[0].message
    assert "it has a1" in desk.accept("good", "a9").errors[0].message
    assert desk.booked() == {}


def test_an_inline_copy_that_bears_the_name_cannot_get_past_the_bookings(desk):
    desk.put(machine("M1"))
    desk.submit("first", HOUR)
    desk.accept("first")
    desk.submit("copy", HOUR, network={"name": NETWORK, "machines": [machine("M1")]})
    assert codes(desk.accept("copy").errors) == ["collision"]


def test_an_unknown_network_suggests_the_nearest(desk):
    desk.put(machine("M1"))
    with pytest.raises(InvalidInput, match='network: no network is registered as "plnat"; did you mean "plant"'):
        desk.submit("run", HOUR, network="plnat")


def test_a_faulty_put_lists_every_fault_and_keeps_the_old_network(desk):
    desk.put(machine("M1"))
    reply = desk.put(machine("M1", windows=[(60, 0)]), machine("M1"))
    assert {fault.path for fault in reply.errors} == {"network.machines[0].windows[0]", "network.machines[1].id"}
    assert (reply.ok, desk.registry.network(NETWORK).revision) == (False, 1)


def test_a_command_delivered_again_is_not_carried_out_again(desk):
    desk.put(machine("M1"))
    desk.submit("run", HOUR)
    accept, release = Accept(id="c1", run="run"), Release(id="c2", run="run")
    accepted = desk.handle(accept)
    desk.handle(release)
    again = desk.handle(accept)
    assert (again.model_copy(update={"warnings": []}), codes(again.warnings)) == (accepted, ["repeated_command"])
    assert desk.booked() == {}
    desk.accept("run")
    assert (desk.handle(release).changed, list(desk.booked())) == (True, ["run"])


def test_a_command_id_cannot_be_used_for_another_command(desk):
    desk.put(machine("M1"))
    desk.submit("run", HOUR)
    desk.handle(Accept(id="c1", run="run"))
    assert codes(desk.handle(Release(id="c1", run="run")).errors) == ["id_conflict"]
    assert list(desk.booked()) == ["run"]


def test_new_content_under_an_expired_id_is_not_taken_for_the_booked_schedule(desk):
    desk.put(machine("M1"))
    desk.submit("run", HOUR)
    desk.accept("run")
    desk.offers.clear()
    assert desk.accept("run", "a1").ok
    desk.submit("run", order("B", ("milling", 5)))
    assert codes(desk.accept("run", "a1").errors) == ["already_accepted"]


def test_of_many_concurrent_accepts_exactly_one_wins(desk):
    runs = [f"run-{number}" for number in range(12)]
    desk.put(machine("M1"))
    for run in runs:
        desk.submit(run, HOUR)
    together = threading.Barrier(len(runs))

    def accept(run):
        together.wait(60)
        return desk.accept(run)

    with ThreadPoolExecutor(len(runs)) as pool:
        replies = list(pool.map(accept, runs))
    [winner] = [reply.run for reply in replies if reply.ok]
    assert list(desk.booked()) == [winner]
    assert {reply.conflicts[0].booked_by for reply in replies if not reply.ok} == {winner}


@pytest.mark.parametrize(
    ("rival", "code"),
    [
        (lambda desk: desk.accept("rival"), "collision"),
        (lambda desk: desk.put(machine("M1", windows=[])), "machine_closed"),
    ],
)
def test_a_command_that_lands_between_the_check_and_the_write_is_seen(desk, monkeypatch, rival, code):
    desk.put(machine("M1"))
    for run in ("slow", "rival"):
        desk.submit(run, HOUR)
    rivals = [rival]

    def check_slowly(*_):
        if rivals:
            assert rivals.pop()(desk).ok
        return []

    monkeypatch.setattr("maas_worker.service.bookings.taking.check_alternative", check_slowly)
    assert codes(desk.accept("slow").errors) == [code]
    assert "slow" not in desk.booked()


@pytest.mark.parametrize("record", [f"network:{NETWORK}", "booking:first"])
def test_a_newer_format_is_refused_and_left_as_it_is(desk, record):
    desk.put(machine("M1"))
    desk.submit("first", HOUR)
    desk.accept("first")
    desk.submit("second", HOUR)
    key, newer = f"{desk.prefix}:{record}", json.dumps({"format": 4, "holds": "something else"}).encode()
    desk.redis.set(key, newer)
    replies = [desk.accept("second"), desk.put(machine("M2"))]
    if "booking" in record:
        replies.append(desk.release("first"))
    assert all(codes(reply.errors) == ["unsupported_version"] for reply in replies)
    with pytest.raises(InvalidInput, match="format 4"):
        desk.submit("third", HOUR)
    assert desk.redis.get(key) == newer
