"""Holds, their ends, and the parties' answers."""

import json
from datetime import timedelta

import pytest

from maas_schemas import Archive, DeleteNetwork, Party, PlaceHold, Restore
from tests.support.desk import NETWORK, codes, span
from tests.support.requests import at, machine, order
from tests.support.results import everything_about, result_of
from tests.support.stack import until

HOUR = order("A", ("milling", 60), customer="Acme")
MILL, DRILL = machine("M1"), machine("M2", "South", {"drilling": 1})


@pytest.fixture
def desk(desk):
    """With two offers of the first hour."""
    desk.put(MILL, DRILL)
    desk.submit("first", HOUR)
    desk.submit("second", order("B", ("milling", 60), customer="Bolt"))
    return desk


@pytest.fixture
def shared(desk):
    """A hold that asks two providers and two customers."""
    desk.submit(
        "shared", order("Axle", ("milling", 9), customer="Acme"), order("Beam", ("drilling", 9), customer="Bolt")
    )
    assert desk.hold("shared", confirm=True).ok
    return "shared"


def states(desk, run):
    return [event["type"] for event in desk.events(run)]


def counts(desk):
    return {name.decode(): int(count) for name, count in desk.redis.hgetall(f"{desk.prefix}:metrics").items()}


def test_a_hold_takes_the_time_and_is_no_booking(desk):
    reply = desk.hold("first", seconds=90)
    seconds, _ = desk.redis.time()
    assert 0 < reply.hold.until.timestamp() - seconds <= 91
    assert (desk.booked(), desk.registry.booking("first"), desk.registry.held("first").status) == ({}, None, reply.hold)
    for refused in (desk.accept("second"), desk.hold("second")):
        assert (codes(refused.errors), refused.conflicts[0].held) == (["collision"], True)
        assert 'is held by run "first"' in refused.errors[0].message
    assert span(desk.submit("third", HOUR).schedule().jobs[0]) == (60, 120)

    assert desk.accept("first").changed
    assert (list(desk.booked()), desk.registry.holds(NETWORK), states(desk, "first")) == (
        ["first"],
        [],
        ["held", "booked"],
    )
    assert counts(desk) == {"holds|placed": 1, "holds_ended|booked": 1}
    assert codes(desk.hold("first").errors) == ["already_accepted"]


def test_a_hold_lapses_with_nobody_to_end_it_and_is_told_of_once(desk):
    desk.lapse("first")
    assert span(desk.submit("third", HOUR).schedule().jobs[0]) == (0, 60)
    assert desk.accept("second").ok
    assert codes(desk.accept("first").errors) == ["collision"]
    for _ in range(2):
        desk.hooks.announce_lapses()
    assert (states(desk, "first"), counts(desk)["holds_ended|lapsed"]) == (["held", "lapsed"], 1)
    assert list(desk.redis.scan_iter(f"{desk.prefix}:[hl][oa]*")) == []


@pytest.mark.parametrize(("command", "state"), [("hold", "held"), ("accept", "booked")])
def test_a_lapse_that_is_not_yet_told_does_not_end_what_comes_after(desk, command, state):
    desk.lapse("first")
    assert getattr(desk, command)("first").changed
    desk.hooks.announce_lapses()
    assert (states(desk, "first"), codes(desk.accept("second").errors)) == (["held", "lapsed", state], ["collision"])


def test_a_release_ends_it(desk):
    desk.hold("first")
    assert (desk.release("first").changed, desk.accept("second").ok) == (True, True)
    desk.hooks.announce_lapses()
    assert states(desk, "first") == ["held", "released"]


def test_a_hold_that_is_delivered_twice_is_not_renewed(desk):
    command = PlaceHold(id="once", run="first", seconds=0.001)
    first = desk.handle(command)
    until(lambda: desk.registry.held("first") is None)
    assert (desk.handle(command).hold, desk.registry.held("first")) == (first.hold, None)


def test_its_length_is_limited(desk):
    week = 7 * 24 * 3600
    [fault] = desk.hold("first", seconds=week + 1).errors
    assert (fault.code, fault.path, desk.hold("first", seconds=week).ok) == ("limit_exceeded", "seconds", True)


def test_the_last_confirmation_books_it(desk, shared):
    parties = desk.registry.held(shared).status.waiting_for
    assert [party.name for party in parties] == ["North", "South", "Acme", "Bolt"]
    for party in parties[:-1]:
        assert [desk.confirm(shared, **{party.role: party.name}).changed for _ in range(2)] == [True, False]
    assert (desk.booked(), desk.registry.held(shared).status.waiting_for) == ({}, [Party(role="customer", name="Bolt")])
    last = desk.confirm(shared, customer="Bolt")
    assert (last.ok, last.hold, list(desk.booked())) == (True, None, [shared])
    told = [(event["type"], event["waiting_for"]) for event in desk.events(shared)]
    assert told == [("held", 4), *(("confirmed", left) for left in (3, 2, 1, 0)), ("booked", None)]
    again = desk.confirm(shared, customer="Bolt")
    assert (again.ok, again.changed) == (True, False)
    assert codes(desk.decline(shared, customer="Bolt").errors) == ["already_accepted"]


def test_a_decline_ends_it_and_the_run_is_an_offer_again(desk, shared):
    assert desk.decline(shared, provider="South", reason="no drills on Monday").changed
    event = desk.events(shared)[-1]
    assert (event["type"], event["provider"], event["reason"]) == ("declined", "South", "no drills on Monday")
    assert codes(desk.confirm(shared, provider="North").errors) == ["not_held"]
    assert len(desk.hold(shared, confirm=True).hold.waiting_for) == 4


@pytest.mark.parametrize("answer", ["confirm", "decline"])
def test_only_a_party_that_is_asked_can_answer(desk, shared, answer):
    ask = getattr(desk, answer)
    for party in ({"customer": "Acm"}, {"provider": "Acme"}):
        [fault] = ask(shared, **party).errors
        assert (fault.code, "Bolt" in fault.message, "mean" in fault.message) == ("unknown_party", False, False)
    assert codes(ask(shared, customer="Acme", alternative="a9").errors) == ["other_schedule"]
    desk.hold(shared, confirm=False)
    assert codes(ask(shared, customer="Acme").errors) == ["not_asked"]


def test_a_reason_tells_no_party_of_another_customer(desk, shared):
    desk.book("earlier-run", order("Crank", ("milling", 5), customer="Cobalt"))
    desk.decline(shared, provider="South", reason="M2 has CRANK for Cobalt (earlier-run); Bolt's Beam takes 2 days\x1b")
    assert desk.events(shared)[-1]["reason"] == "M2 has … for … (…); …'s … takes 2 days\\x1b"
    assert not any(name in json.dumps(desk.events(shared)) for name in ("Acme", "Bolt", "Axle", "Beam"))

    desk.submit("alone", order("Axle", ("drilling", 9), customer="Acme"))
    desk.hold("alone", confirm=True)
    desk.decline("alone", provider="South", reason="Crank goes before Acme's Axle")
    assert desk.events("alone")[-1]["reason"] == "… goes before Acme's Axle"


def test_holding_again_renews_it_or_changes_the_schedule_which_voids_the_confirmations(desk):
    desk.put(MILL, machine("M3", "Far", {"milling": 0.1}))
    desk.submit("choice", HOUR | {"transport": {"North": 1, "Far": 20}})
    request = desk.offers["choice"][0]
    desk.offers["choice"] = request, result_of(request, everything_about(request))
    first = desk.hold("choice", "a2", 60, confirm=True).hold
    desk.confirm("choice", customer="Acme")
    renewed = desk.hold("choice", seconds=600).hold
    assert (renewed.alternative, renewed.confirm, len(renewed.confirmed)) == ("a2", True, 1)
    assert renewed.until - first.until > timedelta(seconds=500)
    changed = desk.hold("choice", "a1").hold
    assert ([party.name for party in changed.waiting_for], desk.accept("first").ok) == (["Far", "Acme"], True)
    assert (codes(desk.hold("choice", "a2").errors), desk.registry.held("choice").status) == (["collision"], changed)
    assert desk.accept("choice").alternative == "a1"


def test_a_hold_needs_no_result(desk):
    desk.hold("first")
    del desk.offers["first"]
    assert (desk.hold("first").ok, desk.accept("first").ok, len(desk.booked()["first"].jobs)) == (True, True, 1)


def test_a_put_names_the_hold_that_it_breaks_and_only_that_cannot_be_accepted(desk):
    desk.hold("first", confirm=True)
    reply = desk.put(MILL | {"down": [{"start": at(10), "end": at(20)}]})
    assert [(one.run, one.code, one.held) for one in reply.conflicts] == [("first", "machine_down", True)]
    assert "`revise`" in reply.warnings[0].message
    desk.confirm("first", provider="North")
    assert (
        codes(desk.confirm("first", customer="Acme").errors) == codes(desk.accept("first").errors) == ["machine_down"]
    )
    assert desk.put(MILL | {"services": {"milling": 0.5}}).conflicts == []
    assert desk.confirm("first", customer="Acme").hold is None


def test_a_zone_that_is_put_later_pins_a_hold_too(desk):
    desk.submit("zoneless", HOUR, start="2024-12-02T08:00")
    until = desk.hold("zoneless").hold.until
    desk.put(MILL, timezone="Europe/Madrid")
    assert (codes(desk.accept("second").errors), desk.registry.held("zoneless").status.until) == (["collision"], until)
    assert desk.accept("zoneless").ok


def test_neither_a_restore_nor_a_delete_takes_held_time(desk):
    desk.accept("second")
    saved = desk.booked()["second"]
    desk.release("second")
    desk.hold("first")
    assert codes(desk.handle(Restore(id="r", name=NETWORK, booking=saved)).errors) == ["collision"]
    assert codes(desk.handle(DeleteNetwork(id="d", name=NETWORK)).errors) == ["has_bookings"]


@pytest.fixture
def repair(desk):
    """A held replan, which moves the booked first hour to the third."""
    desk.accept("first")
    desk.replan("repair", "first", now=0, orders=[HOUR | {"release": at(120)}])
    assert desk.hold("repair").runs == ["first"]
    return "repair"


def test_a_held_replan_keeps_its_own_time_and_that_of_its_old_runs(desk, repair):
    assert list(desk.booked()) == ["first"]
    assert span(desk.submit("new", order("N", ("milling", 90))).schedule().jobs[0]) == (180, 270)
    assert (desk.accept(repair).runs, list(desk.booked()), desk.accept("second").ok) == (["first"], [repair], True)


def test_no_other_replan_or_archive_takes_the_work_from_under_it(desk, repair):
    assert codes(desk.ask_replan("rival", "first", now=0).warnings) == ["held"]
    desk.solve(*desk.queued())
    assert codes(desk.accept("rival").errors) == codes(desk.hold("rival").errors) == ["held"]
    archived = desk.handle(Archive(id="a", name=NETWORK, before=at(999)))
    assert (archived.runs, codes(archived.warnings)) == ([], ["held"])
    desk.lapse(repair)
    assert (list(desk.booked()), desk.accept("rival").ok, codes(desk.hold(repair).errors)) == (
        ["first"],
        True,
        ["runs_changed"],
    )


@pytest.mark.parametrize("change", [lambda desk: desk.release("first"), lambda desk: desk.cancel_order("A", 0)])
def test_it_ends_with_the_work_that_it_replans(desk, repair, change):
    assert codes(change(desk).warnings) == ["hold_ended"]
    assert (desk.registry.held(repair), states(desk, repair)) == (None, ["held", "released"])


def test_a_held_schedule_keeps_its_price_and_an_offer_does_not(desk):
    desk.put(MILL | {"hourly_rate": 60})
    desk.submit("held", HOUR)
    desk.hold("held")
    desk.submit("offered", HOUR)
    assert desk.put(MILL | {"hourly_rate": 90}).conflicts == []
    assert (desk.accept("held").ok, desk.booked()["held"].jobs[0].price) == (True, 6000)
    assert set(codes(desk.accept("offered").errors)) == {"network_changed"}
