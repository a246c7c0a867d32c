"""What a replan keeps of the plan: accepted orders, frozen jobs and providers; and the deadlines that it gives up."""

from random import Random

import pytest

from maas_producer.bookings.replanning import PreviousPlan, replan_request
from maas_producer.bookings.replanning.deadlines import softened
from maas_producer.bookings.replanning.local import replan_result
from maas_producer.formats import read_request
from maas_schemas import Fault, Result, ScheduledJob
from maas_schemas.messages.bookings import Revision
from maas_schemas.messages.drafts import read_model
from maas_schemas.time.standing import begun_jobs, key_of
from maas_worker.model.problem import Rule
from tests.support.desk import codes, dispatched
from tests.support.extras import ALL_EXTRAS, Extra
from tests.support.requests import START, at, document, encode, machine, order, request
from tests.support.tiny_problems import ALL_RULES, tiny_document

M1, M2 = machine("M1"), machine("M2", "South", {"drilling": 1})
TWO_STEPS = ("milling", 10), ("drilling", 10)


def job(order, operation, machine, start, end, part=1, setup=0, **fields):
    begins, start, end = (START.fromisoformat(at(minute)) for minute in (start - setup, start, end))
    provider = "South" if machine == "M2" else "North"
    return ScheduledJob(
        order, part, operation, None, machine, provider, start, end, 1, begins if setup else None, **fields
    )


def written(machines, orders, jobs, resources=(), /, now=5, **changes):
    built = document(machines, orders)
    built["network"]["resources"] = list(resources)
    plan = PreviousPlan(read_request(encode(built)).request, jobs)
    return replan_request(plan, read_model(Revision, {"now": at(now), **changes}))


def pins(*arguments, until=100, **changes):
    replanned = written(*arguments, freeze_until=at(until), **changes)
    return [f"{one.order}{one.operation}" for one in replanned.request.previous if one.pinned]


def down(machine, start, end):
    return machine | {"down": [{"start": at(start), "end": at(end)}]}


ORDERS = [order(name, *TWO_STEPS) for name in "ABC"]
JOBS = [
    job(name, step, f"M{step}", 10 * (n + step - 1), 10 * (n + step)) for n, name in enumerate("ABC") for step in (1, 2)
]


@pytest.mark.parametrize(
    ("machines", "changes", "expected"),
    [
        ([M1, M2], {}, ["A2", "B1", "B2", "C1", "C2"]),
        ([M1, M2], {"until": 20}, ["A2", "B1"]),
        ([down(M1, 12, 14), M2], {}, ["A2", "C1", "C2"]),
        ([down(M1, 2, 4), M2], {}, ["B1", "B2", "C1", "C2"]),
        ([M1, M2 | {"services": {"drilling": 1.1}}], {}, ["B1", "C1"]),
        ([M1, M2], {"progress": [{"order": "A", "operation": 1, "end": at(11)}]}, ["C1", "C2"]),
        ([M1, M2], {"redo": [{"order": "A", "operation": 1}]}, ["B1", "B2", "C1", "C2"]),
        ([M1, M2], {"cancel": ["B"]}, ["A2", "C1", "C2"]),
        ([M1, M2], {"orders": [order("B", *TWO_STEPS, release=15)]}, ["A2", "C1", "C2"]),
    ],
)
def test_a_freeze_pins_what_begins_before_it_and_was_not_hit(machines, changes, expected):
    assert pins(machines, ORDERS, JOBS, **changes) == expected


def test_the_jobs_that_could_not_be_frozen_are_named():
    [warning] = written([down(M1, 12, 14), M2], ORDERS, JOBS, freeze_until=at(100)).warnings
    assert (warning.code, warning.message.startswith('order "B", part 1, operation 1 and 1 more')) == (
        "not_frozen",
        True,
    )
    assert codes(written([M1, M2], ORDERS, JOBS, freeze_until=at(5)).warnings) == ["ignored_field"]


@pytest.mark.parametrize(("back", "expected"), [(25, ["B1", "C1"]), (26, ["C1"])])
def test_a_job_that_has_lost_its_set_up_is_pinned_if_there_is_room_for_one(back, expected):
    orders = [order(name, {"service": "milling", "minutes": 10, "family": "red"}) for name in "ABC"]
    jobs = [job("A", 1, "M1", 20, 30, setup=5), job("B", 1, "M1", 30, 40), job("C", 1, "M1", 40, 50)]
    assert pins([down(M1 | {"setup": 5}, 18, back)], orders, jobs) == expected


def test_lots_that_go_together_stay_free_to_follow_one_that_is_hit():
    jobs = [job("A", 1, "M1", 10, 20), job("A", 1, "M1", 20, 30, part=2)]
    for terms, expected in (({}, ["A1"]), ({"together": "machine"}, [])):
        orders = [order("A", {"service": "milling", "minutes": 10, **terms}, parts=2)]
        assert pins([down(M1, 25, 999), machine("M3")], orders, jobs) == expected


@pytest.mark.parametrize(("count", "expected"), [(2, ["A1", "B1"]), (1, ["A1"])])
def test_no_more_is_pinned_than_the_crew_can_do(count, expected):
    machines = [machine(name, needs=["operator"]) for name in ("M1", "M3")]
    jobs = [job("A", 1, "M1", 10, 20, resources=["operator"]), job("B", 1, "M3", 15, 25, resources=["operator"])]
    assert (
        pins(machines, [order("A"), order("B")], jobs, [{"id": "operator", "provider": "North", "count": count}])
        == expected
    )


def test_each_operation_keeps_its_providers_and_the_booking_keeps_the_order_as_it_was():
    orders = [order("A", *TWO_STEPS), order("B", {"service": "milling", "minutes": 10, "only": ["M1", "M4"]})]
    machines = [M1, M2, machine("M3"), machine("M4", "South")]
    replanned = written(machines, orders, JOBS[:3], keep_providers=True)
    assert [[step.only for step in one.operations] for one in replanned.request.orders] == [[None, ["South"]], [["M1"]]]
    assert replanned.unfitted == request(machines, orders).orders


def test_an_accepted_order_is_no_longer_optional_and_a_new_one_is():
    orders = [order("A", *TWO_STEPS, optional=True), order("Declined", optional=True)]
    assert [one.optional for one in written([M1, M2], orders, JOBS[:2]).request.orders] == [False, True]


def test_terms_that_name_what_has_left_the_network_block_no_replan(desk):
    desk.put(M1, machine("M3", "Gone"))
    desk.book("run", order("A", never=["Gone"], only=["M1", "M3"]))
    desk.put(M1)
    [fitted] = desk.replan_request("again", "run", now=0).orders
    assert (fitted.only, fitted.never) == (["M1"], [])


def test_the_deadlines_that_are_blamed_are_softened_first_and_at_last_all():
    asked = request(
        orders=[order(name, deadline=50, due=due) for name, due in zip("ABCD", (40, 60, 60, 60), strict=True)]
    )
    warnings = []
    for index, firm in ((0, "BCD"), (1, "CD"), (2, "")):
        errors = [Fault(code="conflict", path=f"orders[{index}]", message="")]
        asked, warnings = softened(asked, Result(id="x", status="infeasible", errors=errors), warnings)
        assert "".join(one.id for one in asked.orders if one.deadline) == firm
    assert [one.due.isoformat() for one in asked.orders] == [at(40), at(50), at(50), at(50)]
    assert (asked.options.time_objective, 'order "A"' in warnings[0].message) == ("weighted_tardiness", True)
    assert softened(asked, Result(id="x", status="infeasible"), warnings) is None


def drawn_plans(seeds):
    """Under every rule, each with a moment at which it is under way."""
    for seed in seeds:
        drawn = tiny_document(seed, 8, ALL_RULES & ~Rule.STANDING_JOBS, ALL_EXTRAS & ~Extra.PINS & ~Extra.OPTIONAL)
        drawn["orders"] = [{name: one[name] for name in one.keys() - {"deadline"}} for one in drawn["orders"]]
        if (result := dispatched(asked := read_request(encode(drawn)).request)).schedules:
            yield seed, asked, result, Random(seed).randint(0, result.schedule().makespan // 2)


def test_with_nothing_changed_a_freeze_pins_all_that_has_not_begun():
    pinned = 0
    for seed, asked, result, now in drawn_plans(range(120)):
        again, warnings = replan_result(asked, result, None, Revision(now=at(now), freeze_until=at(10_000)))
        standing = begun_jobs(again)
        assert (seed, [job for job in again.previous if job.pinned == (key_of(job) in standing)]) == (seed, []), (
            warnings
        )
        pinned += len(again.previous) - len(standing)
    assert pinned > 100


@pytest.mark.parametrize(
    ("today", "changes", "warned"),
    [
        ({}, {}, False),
        ({"hourly_rate": 90}, {}, True),
        ({"setup": 4}, {}, True),
        ({"hourly_rate": 90}, {"cancel": "A"}, False),
        ({}, {"orders": [order("A", ("milling", 70), parts=3, lot_size=2)]}, False),
    ],
)
def test_a_replan_warns_where_the_network_changes_an_agreed_price(desk, today, changes, warned):
    agreed = {"hourly_rate": 61.7, "setup": 7}
    desk.put(machine("M1", **agreed))
    desk.book("monday", order("A", ("milling", 60), parts=3, lot_size=2))
    desk.put(machine("M1", **agreed | today))
    reply = desk.ask_replan("tuesday", "monday", now=0, **changes)
    assert (reply.ok, codes(reply.warnings)) == (True, ["repriced"] * warned)


@pytest.mark.parametrize("taken", ["tuesday", "counter"])
def test_a_softened_deadline_that_is_met_is_booked_as_a_deadline(desk, taken):
    desk.put(machine("M1"))
    desk.book("monday", order("A", ("milling", 60), deadline=500))
    rush = order("R", ("milling", 30), deadline=40)
    asked = desk.replan_request("tuesday", "monday", now=1, soften_deadlines=True, orders=[rush])
    soft = [one.model_copy(update={"deadline": None, "due": one.deadline}) for one in asked.orders]
    desk.solve(asked.model_copy(update={"orders": soft}))
    desk.revise("counter", "tuesday")
    assert desk.accept(taken).ok
    booked = {
        one.id: (one.deadline and one.deadline.isoformat(), one.due.isoformat()) for one in desk.booked()[taken].orders
    }
    assert booked == {"A": (at(500), at(500)), "R": (None, at(40))}
