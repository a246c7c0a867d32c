"""Draws the orders of a platform or shop-floor shape."""

from collections import defaultdict
from random import Random

from maas_producer.generator.networks import COLOURED, COLOURS, DAY, PRINTING, Document, providers, stamp
from maas_producer.generator.platforms import Load

_CUSTOMERS = 30
_ASSEMBLY_SHARE = 0.35
_FAMILY_SHARE = 0.6
_WAIT_SHARE = 0.25


def draw_orders(random: Random, load: Load, machines: list[Document]) -> list[Document]:
    distances = {
        f"C{number}": {provider: 15 * random.randint(2, 20) for provider in providers(machines)}
        for number in range(1, _CUSTOMERS + 1)
    }
    prices = _prices_a_minute(random, machines)
    orders: list[Document] = []
    unused: list[str] = []
    for number in range(1, load.orders + 1):
        customer = random.choice(list(distances))
        order: Document = {"id": f"R{number}", "customer": customer, "transport": distances[customer]}
        order |= _quantity(random, load) | _dates(random, load)
        steps = range(random.randint(*load.operations))
        order["operations"] = [_operation(random, load, prices, in_lots="lot_size" in order) for _ in steps]
        if load.assemblies and len(unused) >= 3 and random.random() < _ASSEMBLY_SHARE:
            order["after"] = [unused.pop(random.randrange(len(unused))) for _ in range(random.randint(2, 3))]
        unused.append(order["id"])
        orders.append(order)
    return orders


def _prices_a_minute(random: Random, machines: list[Document]) -> dict[str, dict[str, float]]:
    """By service and machine, for a nominal minute. Quick machines tend to cost more, so there is a trade-off."""
    prices: dict[str, dict[str, float]] = defaultdict(dict)
    for machine in machines:
        margin = random.uniform(6, 18)
        for service, rate in machine["services"].items():
            prices[service][machine["id"]] = margin / rate
    return prices


def _quantity(random: Random, load: Load) -> Document:
    if random.random() >= load.lot_share:
        return {"parts": random.randint(*load.parts)}
    parts = 50 * random.randint(5, 100)
    return {"parts": parts, "lot_size": 50 * max(2, parts // (50 * random.randint(2, 8)))}


def _dates(random: Random, load: Load) -> Document:
    if not load.release_days:
        return {}
    release = random.randrange(load.release_days * DAY)
    due = release + random.randint(load.due_days[0] * DAY, load.due_days[1] * DAY)
    priority = random.choice((1, 1, 1, 2, 3, 5)) if load.objective != "makespan" else 1
    return {"release": stamp(release), "due": stamp(due), "priority": priority}


def _operation(random: Random, load: Load, prices: dict[str, dict[str, float]], in_lots: bool) -> Document:
    service = random.choice(list(prices))
    operation: Document = {"service": service, "minutes": random.randint(20, 300)}
    if in_lots:
        operation |= {"minutes": random.randint(1, 40) / 20, "lot_minutes": random.choice((0, 0, 5, 10))}
    elif load.long_builds and service in PRINTING:
        operation["minutes"] = random.randint(300, 2400)
    if load.long_builds and random.random() < _WAIT_SHARE:
        operation["wait_after"] = 30 * random.randint(1, 16)
    if load.families and service in COLOURED:
        operation["family"] = random.choice(COLOURS)
    elif load.families and random.random() < _FAMILY_SHARE:
        operation["family"] = f"{service} {random.choice('AB')}"
    if load.prices:
        operation["weights"] = {id: round(price * operation["minutes"]) for id, price in prices[service].items()}
    return operation
