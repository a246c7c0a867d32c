"""Draws the machines of a platform or shop-floor shape, and their calendars."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import combinations_with_replacement, permutations
from math import ceil
from random import Random
from typing import Any

from maas_producer.generator.paper import START
from maas_producer.generator.platforms import Load
from maas_schemas import limits

Document = dict[str, Any]

DAY = 24 * 60
PRINTING = ("metal printing", "polymer printing")
COLOURED = ("injection moulding", "overmoulding")
COLOURS = ("white", "yellow", "blue", "black")
"""From light to dark. Going back to a lighter one takes a purge."""
_TRADES = (
    ("milling", "drilling", "tapping"),
    COLOURED,
    PRINTING,
    ("turning", "grinding"),
    ("spark erosion", "laser cutting"),
)
_SERVICES = [(service, trade) for trade in _TRADES for service in trade]
_MACHINES_A_PROVIDER = 8
_SLOWEST_RATE = 0.5
_WORKING_DAY_SHARE = 0.8
_OPEN_MINUTES_A_DAY = 380
_LONGEST_SETUP = 120


def stamp(minute: int) -> datetime:
    return START + timedelta(minutes=minute)


def draw_network(random: Random, load: Load) -> Document:
    """Its machines have no calendars yet, as those must be long enough for the orders."""
    # The first round of services gives each a machine that can take a job longer than a shift.
    services = random.sample(_SERVICES, len(_SERVICES))[: load.machines]
    machines = [_machine(random, load, *service, first=True) for service in services]
    machines += [_machine(random, load, *random.choice(_SERVICES)) for _ in range(load.machines - len(machines))]
    random.shuffle(machines)
    for index, machine in enumerate(machines):
        site, number = divmod(index, _MACHINES_A_PROVIDER)
        machines[index] = {"id": f"P{site + 1}_{number + 1}", "provider": f"P{site + 1}"} | machine
    transport: dict[str, dict[str, int]] = {}
    for source, target in combinations_with_replacement(providers(machines), 2):
        minutes = random.randint(5, 15) if source == target else 60 * random.randint(1, 5)
        transport.setdefault(source, {})[target] = minutes
    return {"machines": machines, "transport": transport}


def providers(machines: list[Document]) -> list[str]:
    return list(dict.fromkeys(machine["provider"] for machine in machines))


def sure_machines(machines: list[Document]) -> dict[str, Document]:
    """For each service, a machine that can take its longest job."""
    by_merit = sorted(machines, key=lambda machine: machine.get("when_closed", "stop") != "stop")
    return {service: machine for machine in by_merit for service in machine["services"]}


def _machine(random: Random, load: Load, service: str, trade: tuple[str, ...], first: bool = False) -> Document:
    offered = [one for one in trade if one == service or random.random() < 0.5]
    machine: Document = {"services": {one: random.randint(20, round(100 * _SLOWEST_RATE)) / 100 for one in offered}}
    if load.setups:
        machine["setup"] = 5 * random.randint(3, 12)
    if load.families and trade == COLOURED:
        machine["changeovers"] = {colour: {} for colour in COLOURS}
        for source, target in permutations(COLOURS, 2):
            darker = COLOURS.index(target) > COLOURS.index(source)
            minutes = random.randint(5, 15) if darker else random.randint(70, _LONGEST_SETUP)
            machine["changeovers"][source][target] = minutes
    if load.closing_modes:
        machine["when_closed"] = "run" if trade == PRINTING else "pause" if first or random.random() < 0.4 else "stop"
    return machine


def draw_calendars(random: Random, load: Load, machines: list[Document], orders: list[Document]) -> None:
    # Half-booked days have four windows or so.
    days = min(_days_needed(load, machines, orders), limits.HORIZON_DAYS - 1, limits.WINDOWS // (5 * len(machines)))
    for machine in machines:
        if load.hours == "two shifts":
            hour = random.randint(5, 7)
            times = (f"{hour:02}:00", f"{hour + 7}:30"), (f"{hour + 8}:00", f"{hour + 15}:30")
            machine["shifts"] = {"weekly": [{"days": "mon-sun", "start": start, "end": end} for start, end in times]}
        elif load.hours != "always":
            shifts = list(_shifts(random, days))
            if load.hours == "half booked":
                shifts = [gap for shift in shifts for gap in _gaps_between_bookings(random, *shift)]
            machine["windows"] = [_span(start, end) for start, end in shifts]
        if load.outages:
            down, booked = random.randrange(4 * DAY), random.randrange(5 * DAY, 9 * DAY)
            machine["down"] = [_span(down, down + random.randint(120, 600))]
            machine["booked"] = [_span(booked, booked + random.randint(60, 300)) | {"run": "earlier"}]


def _days_needed(load: Load, machines: list[Document], orders: list[Document]) -> int:
    """Ample for the busiest service and the longest chain of jobs, even on the slowest machines."""
    shares: Counter[str] = Counter()
    for machine in machines:
        shares.update(dict.fromkeys(machine["services"], 1 / len(machine["services"])))
    work: Counter[str] = Counter()
    chain: dict[str, float] = {}
    for order in orders:
        size = order.get("lot_size", 1)
        chain[order["id"]] = max((chain[id] for id in order.get("after", ())), default=0)
        for operation in order["operations"]:
            days = (size * operation["minutes"] * _SLOWEST_RATE + load.setups * _LONGEST_SETUP) / _OPEN_MINUTES_A_DAY
            work[operation["service"]] += days * ceil(order["parts"] / size)
            chain[order["id"]] += days + 1
    busiest = max((days / shares[service] for service, days in work.items()), default=0)
    days = 10 + load.release_days + busiest + max(chain.values(), default=0)
    is_held_up = load.people or load.moulds or load.terms
    return ceil(days * (2 if load.hours == "half booked" else 1) * (3 if is_held_up else 1))


def _shifts(random: Random, days: int) -> Iterator[tuple[int, int]]:
    for day in range(days):
        if random.random() < _WORKING_DAY_SHARE:
            start = day * DAY + 60 * random.randint(0, 6)
            yield start, start + 60 * random.randint(4, 12)


def _gaps_between_bookings(random: Random, start: int, end: int) -> Iterator[tuple[int, int]]:
    while (start := start + random.randint(20, 150)) < end:
        yield start, (start := min(end, start + random.randint(25, 200)))


def _span(start: int, end: int) -> Document:
    return {"start": stamp(start), "end": stamp(end)}
