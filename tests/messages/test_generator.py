from hashlib import sha256
from itertools import permutations

import pytest

from maas_producer.formats import read_request
from maas_producer.generator import SHAPES, generate
from maas_schemas import InvalidInput
from maas_schemas.messages.eligibility import Offers
from maas_schemas.validation.advice import request_warnings
from maas_worker.model.translate import translate


def test_the_paper_shape_follows_table_2():
    requests = [generate(seed=seed, orders=10, operations=4) for seed in range(20)]
    machines = requests[0].network.machines
    assert len(machines) == 24
    assert len({machine.provider for machine in machines}) == 3
    assert len({service for machine in machines for service in machine.services}) == 11
    orders = [order for request in requests for order in request.orders]
    assert {order.parts for order in orders} == set(range(5, 21))
    assert {len({operation.service for operation in order.operations}) for order in orders} == {4}
    assert all(20 <= operation.minutes <= 100 for order in orders for operation in order.operations)
    assert {minutes for order in orders for minutes in order.transport.values()} == {60, 120, 180, 240, 300}
    for request in requests:
        for source, row in request.network.transport.items():
            assert all(m in (range(5, 16) if source == target else range(60, 301, 60)) for target, m in row.items())


@pytest.mark.parametrize("shape", SHAPES)
def test_a_seed_fixes_a_valid_request(shape):
    size = {"orders": 4} | ({"machines": 12} if SHAPES.index(shape) > SHAPES.index("deadlines") else {})
    request = generate(shape, 3, **size)
    assert read_request(request.model_dump_json().encode()).request == generate(shape, 3, **size)
    assert request.orders != generate(shape, 4, **size).orders


@pytest.mark.parametrize(
    ("shape", "digest"),
    [
        ("paper", "40aea187de68"),
        ("shifts", "3f8ce18e95e6"),
        ("large-orders", "5a5244cbb2d7"),
        ("large-lots", "55baa2ce416a"),
        ("deadlines", "204b37fcc699"),
    ],
)
def test_the_seeds_of_version_0_1_give_the_same_requests(shape, digest):
    assert sha256(generate(shape, 1).model_dump_json(exclude_defaults=True).encode()).hexdigest()[:12] == digest


@pytest.mark.parametrize(
    ("shape", "digest"),
    [
        ("platform-small-orders", "b7c0d0b1ef78"),
        ("platform-long-routes", "aa75614dfca0"),
        ("platform-prices", "33d02f8330d2"),
        ("platform-half-booked", "91ab22b4c82d"),
        ("platform-many-machines", "dd10bd8d6819"),
        ("platform-always-open", "fa131e75f743"),
        ("platform-largest", "923c3eb84cb8"),
        ("floor-setups", "317288f2067f"),
        ("floor-families", "2853c33b8288"),
        ("floor-lots", "ac173369f073"),
        ("floor-long-builds", "f4a89697101c"),
        ("floor-assemblies", "6bbae97404b0"),
        ("floor-due-dates", "fdb18600bf68"),
        ("floor-everything", "ff6f871b61be"),
    ],
)
def test_the_seeds_of_version_0_2_give_the_same_requests(shape, digest):
    text = generate(shape, 1, orders=6, machines=12).model_dump_json(exclude_defaults=True)
    assert sha256(text.encode()).hexdigest()[:12] == digest


@pytest.mark.parametrize(
    ("shape", "fields"),
    [
        ("platform-prices", "weights"),
        ("floor-setups", "setup"),
        ("floor-families", "setup family changeovers"),
        ("floor-lots", "setup lot_size lot_minutes when_closed"),
        ("floor-long-builds", "wait_after when_closed"),
        ("floor-assemblies", "after"),
        ("floor-due-dates", "setup when_closed due priority time_objective"),
        ("floor-everything", "setup family changeovers lot_size lot_minutes when_closed wait_after after down booked"),
        ("workshop", "setup family lot_size when_closed wait_after"),
        ("deal-lead-time", "setup due priority time_objective hourly_rate deliver"),
        ("deal-terms", "due priority time_objective hourly_rate deliver only never together optional"),
        ("staffed-operators", "when_closed needs teams"),
        ("staffed-moulds", "setup family lot_size lot_minutes when_closed needs kind"),
    ],
)
def test_a_shape_uses_its_rules_and_no_others(shape, fields):
    rules = "weights setup family changeovers lot_size lot_minutes when_closed wait_after after down booked due "
    rules += "hourly_rate deliver only never together optional needs teams kind "
    text = generate(shape).model_dump_json(exclude_defaults=True)
    assert {rule for rule in (rules + "priority time_objective").split() if f'"{rule}":' in text} == set(fields.split())


@pytest.mark.parametrize("machines", [1, 5, 500])
def test_a_network_of_any_size_offers_what_its_orders_need(machines):
    request = generate("floor-assemblies", orders=20, operations=3, machines=machines)
    assert (len(request.network.machines), {len(order.operations) for order in request.orders}) == (machines, {3})
    offered = {service for machine in request.network.machines for service in machine.services}
    assert {operation.service for order in request.orders for operation in order.operations} <= offered


def test_a_workshop_has_20_to_60_jobs():
    sizes = [translate(generate("workshop", seed)).job_count for seed in range(20)]
    assert 20 <= min(sizes) < 30 < 50 < max(sizes) <= 60


@pytest.mark.parametrize("shape", ["deal-terms", "staffed-skills", "staffed-everything"])
@pytest.mark.parametrize("machines", [1, 9, 30])
def test_no_term_or_need_leaves_a_job_without_a_machine(shape, machines):
    request = generate(shape, orders=30, machines=machines)
    offers = Offers(request.network)
    for order in request.orders:
        for operation in order.operations:
            assert not all(offers.why_not(order, operation, index) for index in offers.machines_for(operation))
    assert request_warnings(request) == []


def test_the_large_shapes_are_ten_times_the_paper():
    many, big = generate("large-orders"), generate("large-lots")
    assert (len(many.orders), len(many.network.machines)) == (100, 96)
    assert all(50 <= order.parts <= 200 for order in big.orders)


def is_on_time(problem, sequence):
    """Earliest-finish dispatch of whole orders, written apart from the generator's."""
    free_from = [0] * len(problem.machines)
    for order in sequence:
        (group,) = order.groups
        for _ in range(group.lots):
            ready = group.arrival
            for operation in group.operations:
                end, machine = min(
                    (end, machine)
                    for machine, minutes, *_ in operation.modes
                    for opens, closes in problem.machines[machine].windows
                    if (end := max(opens, ready[machine], free_from[machine]) + minutes) <= closes
                )
                free_from[machine], ready = end, [end + minutes for minutes in problem.transport[machine]]
            if end > order.deadline:
                return False
    return True


@pytest.mark.parametrize("seed", range(3))
def test_tight_deadlines_can_be_met_but_not_by_plain_dispatch(seed):
    problem = translate(generate("deadlines", seed, orders=5))
    assert not is_on_time(problem, problem.orders)
    assert not is_on_time(problem, sorted(problem.orders, key=lambda order: order.deadline))
    assert any(is_on_time(problem, sequence) for sequence in permutations(problem.orders))


@pytest.mark.parametrize("arguments", [{"shape": "papers"}, {"orders": 10**9}, {"operations": 12}, {"machines": 9}])
def test_impossible_arguments_are_refused(arguments):
    with pytest.raises(InvalidInput, match=f"^{next(iter(arguments))}: "):
        generate(**arguments)
