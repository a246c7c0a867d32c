"""The requests that `revise` writes, and what taking one does to the hold that it answers."""

import pytest

from tests.support.desk import NETWORK, codes, span
from tests.support.requests import at, machine, order, request

MACHINES = machine("N1"), machine("N2", services={"drilling": 1}), machine("S1", "South", {"milling": 2, "drilling": 2})
A, B = order("A", ("milling", 60)), order("B", ("drilling", 60))


@pytest.fixture
def desk(desk):
    desk.put(*MACHINES)
    assert [job.machine for job in desk.submit("offer", A, B).schedule().jobs] == ["N1", "N2"]
    return desk


def taken(request):
    return {(m.id, span.run) for m in request.network.machines for span in m.booked}


def test_the_schedule_is_its_previous_and_the_terms_reach_every_order(desk):
    changes = {"orders": [order("C", only=["N1", "S1"])], "options": {"time_limit": 3}}
    written = desk.revise_request("counter", "offer", keep="A", only="North", never="N2", cancel="B", **changes)
    assert [(o.id, o.only, o.never) for o in written.orders] == [("A", ["North"], ["N2"]), ("C", ["N1"], ["N2"])]
    assert [(job.order, job.machine, job.pinned) for job in written.previous] == [("A", "N1", True)]
    assert (written.id, written.now, written.options.time_limit, written.network.name) == ("counter", None, 3, NETWORK)


@pytest.mark.parametrize(
    ("terms", "code", "path"),
    [
        ({"never": "Nroth"}, "unknown_machine", "never[0]"),
        ({"keep": "Z"}, "unknown_order", "keep[0]"),
        ({"cancel": "Z"}, "unknown_order", "cancel[0]"),
        ({"keep": "A", "cancel": "A"}, "invalid_value", "keep[0]"),
        ({"keep": ["B", "A"], "never": "N1"}, "inconsistent_terms", "keep[1]"),
        ({"orders": [order("C", ("welding", 5))]}, "unknown_service", "orders[0].operations[0].service"),
        ({"alternative": "a9"}, "unknown_alternative", "alternative"),
        ({"options": {"time_limit": -1}}, "invalid_value", "options.time_limit"),
    ],
)
def test_a_fault_names_its_place_and_leaves_the_id_free(desk, terms, code, path):
    assert [(fault.code, fault.path) for fault in desk.ask_revise("counter", "offer", **terms).errors] == [(code, path)]
    assert (desk.queued(), desk.ask_revise("counter", "offer").ok) == ([], True)


def test_a_booked_or_unknown_run_is_not_revised(desk):
    desk.accept("offer")
    assert [codes(desk.ask_revise("counter", run).errors) for run in ("offer", "none")] == [
        ["already_accepted"],
        ["unknown_run"],
    ]


@pytest.mark.parametrize("command", ["hold", "accept"])
def test_it_may_use_the_held_time_and_taking_it_ends_that_hold(desk, command):
    desk.hold("offer")
    desk.submit("other", order("O", ("milling", 5)))
    desk.hold("other")
    desk.revise("counter", "offer", cancel="B")
    written = desk.revise_request("second", "counter")
    assert {run for _, run in taken(written)} == {"other"}
    assert (span(desk.solve(written).schedule().jobs[0]), desk.registry.held("offer") is not None) == ((0, 60), True)
    assert getattr(desk, command)("second").ok
    assert (desk.registry.held("offer"), desk.registry.held("other") is not None) == (None, True)
    assert [(event["type"], '"second"' in (event["reason"] or "")) for event in desk.events("offer")][1:] == [
        ("released", True)
    ]


def test_a_refused_counter_offer_leaves_the_hold(desk):
    desk.hold("offer")
    desk.revise("counter", "offer", orders=[order("A", ("milling", 60), release=200)])
    desk.book("quicker", order("Q", ("milling", 60), release=200))
    assert (codes(desk.accept("counter").errors), desk.accept("offer").ok) == (["collision"], True)


def test_a_counter_offer_to_a_replan_replaces_what_that_would(desk):
    desk.accept("offer")
    desk.replan("again", "offer", now=30, cancel="B")
    desk.hold("again")
    written = desk.revise_request("counter", "again", orders=[order("C", ("drilling", 10))])
    assert (written.now.isoformat(), taken(written)) == (at(30), {("N2", "counter")})
    desk.solve(written)
    assert (desk.accept("counter").runs, desk.registry.holds(NETWORK)) == (["offer"], [])
    booking = desk.booked()["counter"]
    assert ([job.order for job in booking.abandoned], booking.first_runs) == (["B"], {"A": "offer"})


def test_a_run_without_a_schedule_or_a_registered_network_can_be_revised(desk):
    late = order("L", ("milling", 60), deadline=10)
    assert not desk.solve(request(list(MACHINES), [A, late], id="inline")).alternatives
    assert [job.order for job in desk.revise("fewer", "inline", cancel="L").schedule().jobs] == ["A"]


def test_a_provider_is_ruled_out_while_a_kept_order_stays(desk):
    result = desk.revise("counter", "offer", never="N1", keep="B")
    assert {(job.order, job.machine) for schedule in result.schedules for job in schedule.jobs} == {
        ("A", "S1"),
        ("B", "N2"),
    }
    assert desk.accept("counter").ok
    assert [one.never for one in desk.booked()["counter"].orders] == [["N1"]] * 2


def test_a_counter_offer_to_a_replan_keeps_its_promises_but_for_what_it_rules_out(desk):
    desk.accept("offer")
    desk.replan("frozen", "offer", now=0, freeze_until=at(100), keep_providers=True)
    same, other = desk.revise_request("same", "frozen"), desk.revise_request("other", "frozen", never="N1")
    assert [(job.pinned, one.operations[0].only) for job, one in zip(same.previous, same.orders, strict=True)] == [
        (True, ["North"])
    ] * 2
    assert [(job.pinned, one.operations[0].only) for job, one in zip(other.previous, other.orders, strict=True)] == [
        (False, None),
        (True, None),
    ]


@pytest.fixture
def three_ways(desk):
    """An offer and two counter-offers to it, none of which needs the time of another."""
    for run, release in (("later", 300), ("latest", 600)):
        desk.revise(run, "offer", orders=[order("A", ("milling", 60), release=release)], cancel="B")
    return desk


@pytest.mark.parametrize("command", ["hold", "accept"])
@pytest.mark.parametrize(("first", "second"), [("offer", "later"), ("later", "offer"), ("later", "latest")])
def test_an_order_is_booked_once_in_a_negotiation(three_ways, command, first, second):
    take = getattr(three_ways, command)
    three_ways.accept(first)
    assert codes(take(second).errors) == ["already_accepted"]
    three_ways.replan("again", first, now=0)
    three_ways.accept("again")
    assert 'order "A" is booked as run "again"' in take(second).errors[0].message
    three_ways.release("again")
    assert take(second).ok


@pytest.mark.parametrize("command", ["hold", "accept"])
@pytest.mark.parametrize("second", ["offer", "latest"])
def test_an_order_is_held_once_in_a_negotiation(three_ways, command, second):
    take = getattr(three_ways, command)
    three_ways.hold("later")
    assert codes(take(second).errors) == ["held"]
    three_ways.lapse("later")
    assert take(second).ok


def test_counter_offers_that_share_no_order_are_both_booked(desk):
    desk.revise("only-a", "offer", cancel="B")
    desk.revise("only-b", "offer", cancel="A")
    assert [desk.accept(run).errors for run in ("only-a", "only-b")] == [[], []]


def test_a_negotiation_is_known_for_as_long_as_its_longest_hold(three_ways):
    key = f"{three_ways.prefix}:negotiation:offer"
    before = three_ways.redis.ttl(key)
    three_ways.hold("later", seconds=100_000)
    three_ways.revise("another", "offer")
    assert three_ways.redis.ttl(key) > before + 90_000


def test_taking_a_schedule_without_jobs_gets_a_warning(desk):
    desk.revise("empty", "offer", cancel=["A", "B"])
    assert codes(desk.hold("empty", confirm=True).warnings) == ["nothing_planned"]
