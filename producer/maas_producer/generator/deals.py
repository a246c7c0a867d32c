"""Adds rates and terms to a drawn network and its orders. No term leaves a job without a machine."""

from datetime import timedelta
from random import Random

from maas_producer.generator.networks import Document, providers, sure_machines
from maas_producer.generator.paper import START

_DELIVERED_SHARE = 0.7
_OPTIONAL_SHARE = 0.5
_TERM_SHARE = 0.15


def draw_rates(random: Random, machines: list[Document], orders: list[Document]) -> None:
    """A quick machine costs more for the same work, so there is a trade-off. Most orders are delivered."""
    for machine in machines:
        pace = sum(machine["services"].values()) / len(machine["services"])
        machine["hourly_rate"] = round(4 * random.uniform(12, 22) / pace**1.5) / 4
    components = {name for order in orders for name in order.get("after", ())}
    for order in orders:
        order["deliver"] = random.random() < _DELIVERED_SHARE and order["id"] not in components


def draw_terms(random: Random, machines: list[Document], orders: list[Document]) -> None:
    sure, names = sure_machines(machines), providers(machines)
    for order in orders:
        needed = {sure[operation["service"]]["provider"] for operation in order["operations"]}
        if random.random() < 2 * _TERM_SHARE and (spare := [name for name in names if name not in needed]):
            order["never"] = [random.choice(spare)]
        for operation in order["operations"]:
            operation["together"] = random.choice((None, "provider", "provider", "machine"))
            if random.random() < _TERM_SHARE:
                operation["only"] = [sure[operation["service"]]["provider"], random.choice(names)]
            if random.random() < _TERM_SHARE:
                operation["release"] = order.get("release", START) + timedelta(hours=random.randint(4, 30))


def draw_optional(random: Random, orders: list[Document]) -> None:
    """An optional order is wanted by its due date or not at all."""
    for order in orders:
        if random.random() < _OPTIONAL_SHARE:
            order |= {"optional": True, "deadline": order["due"]}
