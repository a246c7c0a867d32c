"""Adds people and tools to a drawn network and its orders, so that every job can still be done."""

from random import Random

from maas_producer.generator.networks import COLOURED, Document, providers, sure_machines
from maas_producer.generator.platforms import Load

_DAY, _NIGHT = ("08:00", "18:00"), ("18:00", "08:00")
_MOULDS_A_SERVICE = 3
_WORKERS_A_PROVIDER = 7


def draw_resources(random: Random, load: Load, machines: list[Document], orders: list[Document]) -> list[Document]:
    resources = [
        *(_crews(machines, "setter", "setup", by_day=1) if "setters" in load.people else ()),
        *(_crews(machines, "operator", "work", by_day=3) if "operators" in load.people else ()),
        *(_workers(random, machines, orders) if "workers" in load.people else ()),
    ]
    return [*resources, *_moulds(random, machines, orders)] if load.moulds else resources


def _crews(machines: list[Document], skill: str, during: str, by_day: int) -> list[Document]:
    """One at each provider, with one person by night."""
    for machine in machines:
        machine.setdefault("needs", []).append({"skill": skill, "during": during})
    teams = [
        {"count": count, "shifts": {"weekly": [{"days": "mon-sun", "start": start, "end": end}]}}
        for count, (start, end) in ((by_day, _DAY), (1, _NIGHT))
    ]
    return [
        {"id": f"{name} {skill}s", "provider": name, "skills": [skill], "teams": teams} for name in providers(machines)
    ]


def _workers(random: Random, machines: list[Document], orders: list[Document]) -> list[Document]:
    """Named people. Each operation needs one who knows its service."""
    for order in orders:
        for operation in order["operations"]:
            operation.setdefault("needs", []).append(operation["service"])
    workers = []
    for name in providers(machines):
        services = sorted({service for each in machines if each["provider"] == name for service in each["services"]})
        for number in range(_WORKERS_A_PROVIDER):
            skills = {*services[number::_WORKERS_A_PROVIDER], *random.sample(services, min(2, len(services)))}
            workers.append({"id": f"{name} worker {number + 1}", "provider": name, "skills": sorted(skills)})
    return workers


def _moulds(random: Random, machines: list[Document], orders: list[Document]) -> list[Document]:
    """Each is at a provider that can take any job of its service, and some have a twin at another."""
    moulds = []
    for service, sure in sure_machines(machines).items():
        able = providers([machine for machine in machines if service in machine["services"]])
        for number in range(1, _MOULDS_A_SERVICE + 1) if service in COLOURED else ():
            skill = f"{service} mould {number}"
            for name in dict.fromkeys([sure["provider"], random.choice(able)]):
                moulds.append({"id": f"{name} {skill}", "provider": name, "kind": "tool", "skills": [skill]})
    for order in orders:
        for operation in (operation for operation in order["operations"] if operation["service"] in COLOURED):
            operation["family"] = f"{operation['service']} mould {random.randint(1, _MOULDS_A_SERVICE)}"
            operation.setdefault("needs", []).append(operation["family"])
    return moulds
