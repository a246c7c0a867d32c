"""A small request of the kind that parties negotiate over: two providers, and 20 to 60 jobs with set-ups and shifts."""

from random import Random

from maas_producer.generator.networks import Document
from maas_producer.generator.paper import START
from maas_schemas.messages.request import Request
from maas_schemas.validation.validate import validate_request

_SERVICES = ("milling", "turning", "welding", "painting")
_PROVIDERS = ("Alder", "Birch")
_HOURS = (("08:00", "16:00"), ("10:00", "19:00"), ("08:00", "00:00"))
_JOBS = (20, 60)
_LONGEST_JOB = 200
"""In nominal minutes. With a set-up, it fits the shortest shift of the slowest machine."""


def draw_workshop(seed: int, orders: int | None, operations: int | None, machines: int | None) -> Request:
    """Without a number of `orders`, they are drawn until there are enough jobs."""
    sizes = "".join(f"-{size}{unit}" for size, unit in ((orders, "o"), (operations, "s"), (machines, "m")) if size)
    random = Random(name := f"workshop{sizes}-seed{seed}")
    drawn = [_machine(random, index) for index in range(machines or random.randint(5, 9))]
    services = sorted({service for machine in drawn for service in machine["services"]})
    providers = _PROVIDERS[: len(drawn)]
    transport = {source: {target: 10 if source == target else 90 for target in providers} for source in providers}
    listed: list[Document] = []
    room = random.randint(_JOBS[0] + 3, _JOBS[1])
    while room >= (operations or 4) if orders is None else len(listed) < orders:
        steps = operations or random.randint(2, 4)
        lots, size = random.randint(1, 4 if orders else min(4, room // steps)), random.choice((1, 10, 20))
        room -= lots * steps
        listed.append(
            {
                "id": f"R{len(listed) + 1}",
                "customer": f"C{random.randint(1, 4)}",
                "parts": lots * size,
                "lot_size": size,
                "operations": [_operation(random, services, size) for _ in range(steps)],
                "transport": {provider: random.choice((30, 60, 120, 240)) for provider in providers},
            }
        )
    network = {"machines": drawn, "transport": transport}
    return validate_request(
        {"id": name, "start": START, "timezone": "Europe/Madrid", "network": network, "orders": listed}
    )


def _machine(random: Random, index: int) -> Document:
    services = [_SERVICES[index % len(_SERVICES)], *[random.choice(_SERVICES)] * (random.random() < 0.4)]
    start, end = random.choice(_HOURS)
    return {
        "id": f"M{index + 1}",
        "provider": _PROVIDERS[(index + index // len(_SERVICES)) % 2],
        "services": {service: random.choice((0.7, 1, 1.3)) for service in services},
        "setup": random.randint(15, 60),
        "when_closed": random.choice(("stop", "pause", "run")),
        "shifts": {"weekly": [{"days": "mon-sun", "start": start, "end": end}]},
    }


def _operation(random: Random, services: list[str], size: int) -> Document:
    return {
        "service": random.choice(services),
        "minutes": random.randint(200 // size, 10 * _LONGEST_JOB // size) / 10,
        "family": random.choice("abcd") if random.random() < 0.5 else None,
        "wait_after": 120 * (random.random() < 0.2),
    }
