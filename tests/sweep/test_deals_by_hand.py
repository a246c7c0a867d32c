"""Prices, people, optional orders and `just_in_time` in whole runs that are small enough to work out on paper."""

import json

import pytest

from maas_checker import check_result
from maas_producer.formats import read_request
from maas_producer.generator import generate
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.translate import translate
from maas_worker.sweep.result import build_result
from tests.support.engines import sweep_here
from tests.support.requests import at, document, encode, machine, order, staffed


def solved(built, **options):
    options = {"work_limit": 20, "variants": []} | built.get("options", {}) | options
    request = read_request(encode(built | {"options": options})).request
    problem = translate(request)
    result = build_result(
        request, problem, Knowledge(sweep_here(problem, request.options)), [], first_schedule=0, elapsed=0
    )
    assert not check_result(request, result)
    assert not [warning for warning in result.warnings if warning.code in ("invalid_schedule", "false_bound")]
    return result


def jobs_of(schedule):
    return [
        {
            "order": j.order,
            "part": j.part,
            "operation": j.operation,
            "machine": j.machine,
            "start": j.start.isoformat(),
            "end": j.end.isoformat(),
        }
        for j in schedule.jobs
    ]


def messages(result, code):
    return [warning.message for warning in result.warnings if warning.code == code]


def test_a_delivered_order_is_complete_at_its_customer_and_pays_one_setup():
    delivered = order("A", ("milling", 60), parts=2, transport={"North": 120}, deliver=True)
    result = solved(document([machine("M1", setup=30, hourly_rate=84.5)], [delivered]), cost_objective="price")
    assert [(each.makespan, each.price, each.cost, each.locality) for each in result.alternatives] == [
        (360, 21126, 21126, 240)
    ]


@pytest.mark.parametrize(
    ("of_machines", "of_operation", "makespan"),
    [([], [], 90), ([{"skill": "Ana", "during": "setup"}], [], 120), (["Ana"], [], 180), ([], ["mould"], 150)],
)
def test_two_presses_share_a_person_or_a_mould(of_machines, of_operation, makespan):
    presses = [machine(name, setup=30, needs=of_machines) for name in ("M1", "M2")]
    lots = order("A", {"service": "milling", "minutes": 60, "needs": of_operation}, parts=2)
    orders = [lots] if of_operation else [order(name, ("milling", 60)) for name in "AB"]
    built = staffed(document(presses, orders), {"id": "Ana"}, {"id": "mould", "kind": "tool"})
    result = solved(built)
    assert (result.status, result.alternatives[0].makespan) == ("optimal", makespan)


def test_a_sum_may_pass_the_end_of_time():
    late = [order(name, ("milling", 20_000), due=0, priority=100_000) for name in "AB"]
    result = solved(document(orders=late), time_objective="weighted_tardiness")
    assert (result.status, result.alternatives[0].time) == ("optimal", 6_000_000_000)


def test_two_small_orders_outweigh_a_large_one_which_is_told_when_it_could_be_done():
    def wish(name, minutes, priority):
        return order(name, ("milling", minutes), deadline=100, optional=True, priority=priority)

    unfit = order("D", ("gilding", 5), optional=True)
    result = solved(document(orders=[wish("A", 70, 3), wish("B", 50, 2), wish("C", 50, 2), unfit]))
    assert result.status == "optimal"
    assert [(each.order, each.earliest and each.earliest.isoformat()) for each in result.declined] == [
        ("A", at(170)),
        ("D", None),
    ]
    assert [each.id for each in result.orders] == ["B", "C"]


def test_a_reason_keeps_its_order_s_place_when_others_are_declined():
    orders = [order("wish", optional=True), order("must", ("milling", 60), deadline=10)]
    result = solved(document(orders=orders))
    assert (result.status, [error.path for error in result.errors]) == ("infeasible", ["orders[1].deadline"])


def test_a_large_request_declines_some_orders_without_claiming_that_to_be_best():
    built = json.loads(generate("floor-due-dates", 1, orders=40).model_dump_json())
    for each in built["orders"]:
        each |= {"deadline": each["due"], "optional": True}
    result = solved(built, work_limit=1)
    assert result.status == "feasible"
    assert 0 < len(result.declined) < 30
    assert all(each.earliest for each in result.declined)


@pytest.mark.parametrize("count", [2, 30], ids=["exactly", "by search"])
def test_just_in_time_starts_each_order_as_late_as_its_buffer_allows(count):
    """Orders come in pairs with one due time, and the shorter and dearer of a pair should go last."""
    orders = [
        order(f"O{n}", ("milling", 60 - 40 * (n % 2)), due=1000 + 200 * (n // 2) + 80 * count, priority=1 + 4 * (n % 2))
        for n in range(count)
    ]
    result = solved(document(orders=orders), variants=["just_in_time"], buffer=30, work_limit=3)
    [variant] = result.variants
    assert [each.earliness for each in variant.metrics.orders.values()] == [50, 30] * (count // 2)


def test_a_replan_warns_when_begun_work_sets_the_maximum_tardiness():
    first = solved(document(orders=[order("A", ("milling", 600), due=0)]))
    built = document(orders=[order("A", ("milling", 600), due=0), order("B", due=900)], now=at(700))
    built["previous"] = jobs_of(first.schedule())
    [message] = messages(solved(built, time_objective="max_tardiness"), "settled_tardiness")
    assert message.startswith('order "A" is late by 10 h through work that has begun')
    assert not messages(solved(built, time_objective="weighted_tardiness"), "settled_tardiness")


def test_a_repair_that_saves_a_move_at_a_day_s_delay_names_the_better_schedule():
    def press(**fields):
        return machine("M1", windows=[(0, 130), (1440, None)], hourly_rate=60, **fields)

    orders = [order("A", ("milling", 60), due=200, priority=9), order("B", ("milling", 60))]
    plan = jobs_of(solved(document([press()], orders), time_objective="weighted_tardiness").schedule())
    broken = document([press(down=[{"start": at(0), "end": at(60)}])], orders, now=at(0), previous=plan)
    result = solved(broken, time_objective="weighted_tardiness")
    [message] = messages(result, "slow_repair")
    assert 'moves 1 job, but completes order "A" 23 h later than "a1", which moves 2' in message
    change = result.schedule().changes.orders[0]
    assert (change.previous_providers, change.providers, change.previous_price, change.price) == (
        ["North"],
        ["North"],
        6000,
        6000,
    )
    assert (change.previous_completion.isoformat(), change.completion.isoformat()) == (at(60), at(120))
