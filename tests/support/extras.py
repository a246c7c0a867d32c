"""Draws objectives, prices, terms, people and tools onto a request's document, freely or around a given schedule."""

from collections import Counter, defaultdict
from enum import Flag, auto

from maas_producer.formats import read_request
from tests.support.requests import at, encode
from tests.support.true_fronts import RequestRules, takes_time


class Extra(Flag):
    SUMS = auto()
    """`weighted_tardiness` and `lead_time`."""
    PRICES = auto()
    DELIVER = auto()
    TERMS = auto()
    """`only`, `never`, `together` and an operation's `release`."""
    PINS = auto()
    CREWS = auto()
    TOOLS = auto()
    OPTIONAL = auto()


NO_EXTRAS = Extra(0)
ALL_EXTRAS = ~NO_EXTRAS
_SKILLS = {Extra.CREWS: ("setter", "operator"), Extra.TOOLS: ("mould",)}


def some_of(random, allowed):
    """About half, and at least one."""
    return Extra(sum(extra.value for extra in allowed if random.random() < 0.5)) or random.choice([*allowed])


def _operations(document):
    return [(order, number, step) for order in document["orders"] for number, step in enumerate(order["operations"], 1)]


def _spans(spans):
    return [{"start": at(start), "end": None if end is None else at(end)} for start, end in spans]


def add_objectives(random, document, extras):
    options, orders = document["options"], document["orders"]
    if Extra.SUMS in extras:
        options["time_objective"] = random.choice(["weighted_tardiness", "lead_time"])
        for order in (orders[0], *(order for order in orders if random.random() < 0.7)):
            order.setdefault("due", at(random.randint(-2, 20)))
    if Extra.PRICES in extras:
        options["cost_objective"] = random.choice(["price", "price", "price", "locality"])
        for machine in document["network"]["machines"]:
            machine["hourly_rate"] = random.choice([0, 0.07, 1, 1.2, 2.5, 3, 6, 8.45])
    for order in orders if Extra.DELIVER in extras else ():
        order["deliver"] = random.random() < 0.7 and not any(order["id"] in other["after"] for other in orders)


def add_terms(random, document):
    """Few of them leave an operation no machine."""
    names = sorted(
        {name for machine in document["network"]["machines"] for name in (machine["id"], machine["provider"])}
    )
    for order, _, step in _operations(document):
        terms = random.choice([order, step, step, step])
        if random.random() < 0.2:
            terms["only"] = sorted({random.choice([*step["durations"]]), *random.sample(names, 2)})
        if random.random() < (0.25 if len(step["durations"]) > 1 else 0.02):
            terms["never"] = [random.choice(names if random.random() < 0.2 else [*step["durations"]])]
        if random.random() < 0.6:
            step["together"] = random.choice(["machine", "provider"])
        if random.random() < 0.3:
            step["release"] = at(random.randint(0, 14))


def add_needs(random, document, extras):
    """With resources that can serve them all, and that are always there."""
    if not extras & (Extra.CREWS | Extra.TOOLS):
        return
    network, most = document["network"], random.choice([1, 1, 1, 2])
    providers = sorted({machine["provider"] for machine in network["machines"]})
    for extra in extras & (Extra.CREWS | Extra.TOOLS):
        skills, kind = _SKILLS[extra], "crew" if extra is Extra.CREWS else "tool"
        holders = [step for *_, step in _operations(document)]
        for holder in network["machines"] if kind == "crew" and random.random() < 0.7 else holders:
            if random.random() < 0.8:
                during = random.choice(["all", "setup", "work"] + ["all"] * 3 * (kind == "tool"))
                need = {"skill": random.choice(skills), "count": random.randint(1, most), "during": during}
                holder.setdefault("needs", []).append(need)
        for holder in holders if kind == "crew" else ():
            if random.random() < 0.1:
                holder.setdefault("needs", []).append(random.choice(skills))
        for provider in providers:
            others = [[random.choice(skills)]] * (random.random() < 0.3)
            network.setdefault("resources", []).extend(
                {"id": f"{provider}-{kind}-{number}", "provider": provider, "kind": kind, "skills": able}
                | {"count": most + (random.random() < 0.15)}
                for number, able in enumerate([list(skills), *others])
            )


def add_absences(random, document):
    """Shifts, teams, bookings and down time, and now and then a provider without a skill."""
    resources = document["network"].get("resources", [])
    for resource in resources:
        first, length, gap = random.choice([0, 0, 2, 5]), random.randint(4, 12), random.randint(1, 6)
        hours = _spans([(first, first + length), (first + length + gap, None if random.random() < 0.9 else 40)])
        if random.random() < 0.3:
            resource["windows"] = hours
        elif random.random() < 0.25:
            relief = {"windows": _spans([(first + random.randint(2, 12), first + random.randint(12, 24))])}
            resource["teams"] = [{"count": resource.pop("count"), "windows": hours}, relief]
        for field in ("booked", "down"):
            if random.random() < 0.2:
                resource[field] = _spans([(begin := random.randint(0, 14), begin + random.randint(1, 5))])
    if resources and resources[-1]["provider"] != resources[0]["provider"] and random.random() < 0.15:
        resources.pop()


def add_optional(random, document):
    """With deadlines that are often too tight for all."""
    for order in document["orders"]:
        order["optional"] = random.random() < 0.75
        if order["optional"] and random.random() < 0.8:
            order["deadline"] = at(random.randint(6, 24))


def add_pins(random, jobs, share=0.3):
    for job in jobs:
        job["pinned"] = random.random() < share


def draw_extras(random, document, extras):
    add_objectives(random, document, extras)
    if Extra.TERMS in extras:
        add_terms(random, document)
    add_needs(random, document, extras)
    add_absences(random, document)
    if Extra.OPTIONAL in extras:
        add_optional(random, document)


def plant_extras(random, document, placed, extras):
    """Adds what the timed jobs only just keep to, and returns them as a schedule in a result's form."""
    add_objectives(random, document, extras)
    add_needs(random, document, extras)
    rules = RequestRules(read_request(encode(document)).request)
    served = [
        [random.choice(rules.able(need, job.machine)) if takes_time(need, job) else None for need in needs]
        for key, job in zip(rules.keys, placed, strict=True)
        for needs in [rules.needs(key, job.machine)]
    ]
    ends, used = rules.ends(placed), defaultdict(Counter)
    for use in rules.uses(placed, served):
        used[use.resource][use.minute] += use.units
    for resource in document["network"].get("resources", []):
        _fit_resource(random, resource, used[resource["id"]], max(ends.values()))
    for order in document["orders"]:
        if "deadline" in order and order.get("deliver"):
            order["deadline"] = at(ends[order["id"]])
        order["optional"] = Extra.OPTIONAL in extras and random.random() < 0.5
    for order, number, step in _operations(document) if Extra.TERMS in extras else ():
        jobs = [job for key, job in zip(rules.keys, placed, strict=True) if key[::2] == (order["id"], number)]
        _fit_terms(random, step, [rules.machines[job.machine] for job in jobs], min(job.start for job in jobs))
    return rules.alternative(placed, served)


def _fit_resource(random, resource, used, last):
    """No more units than its peak, and often each unit only in the minutes in which it is used."""
    resource["count"] = peak = max([resource["count"], *used.values()])
    if random.random() < 0.6:
        later = [(last + random.choice([1, 50]), None)] * (random.random() < 0.7)
        resource["teams"] = [
            {"windows": _spans([*((minute, minute + 1) for minute in used if used[minute] > unit), *later])}
            for unit in range(peak)
        ]
        del resource["count"]


def _fit_terms(random, step, machines, first_start):
    if random.random() < 0.3:
        step["only"] = sorted({random.choice([machine.id, machine.provider]) for machine in machines})
    if random.random() < 0.3:
        step["never"] = sorted(step["durations"].keys() - {machine.id for machine in machines})[:1]
    for together, place in (("provider", "provider"), ("machine", "id")):
        if len({getattr(machine, place) for machine in machines}) == 1 and random.random() < 0.6:
            step["together"] = together
    if random.random() < 0.3:
        step["release"] = at(first_start - random.choice([0, 0, 2]))
