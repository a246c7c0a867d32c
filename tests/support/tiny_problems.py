"""Problems small enough to enumerate, with every rule and every feature that has ever tempted a wrong bound.

One drawing, in whole minutes, is written as a wire request and, without the product's translation, as a problem.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from itertools import groupby, islice, product
from random import Random

from hypothesis import strategies as st

from maas_producer.formats import read_request
from maas_worker.kernels.arrays import integers
from maas_worker.model.methods import DEAL_RULES
from maas_worker.model.problem import (
    FOREVER,
    NONE,
    LotGroup,
    Machine,
    Mode,
    Operation,
    Order,
    Previous,
    Problem,
    Rule,
    SetupUnderWay,
    StandingJob,
)
from tests.support.brute_force import all_schedules, meets, rules_of, timed_jobs
from tests.support.extras import NO_EXTRAS, Extra, add_pins, draw_extras, some_of
from tests.support.requests import START, at, document, encode
from tests.support.true_fronts import valid_schedules

PAPER_RULES = Rule(0)
ALL_RULES = ~(PAPER_RULES | DEAL_RULES)
"""Those of the shop floor. `extras` draws the others."""

_DRAWN = (
    Rule.SETUPS
    | Rule.PAUSES
    | Rule.UNATTENDED_RUNS
    | Rule.WAITS
    | Rule.ASSEMBLIES
    | Rule.MAX_TARDINESS
    | Rule.STANDING_JOBS
)
"""Set-ups under way come with set-ups in a replan, and the other rules are `extras`."""
_FAMILIES = ("red", "green", "blue")


def tiny_problem(seed, max_jobs=6, rules=ALL_RULES):
    """It has about half of `rules`, and no others. Lots, taken time, deadlines and missing routes come with any.

    The state that a replan starts from is drawn freely here. `tiny_request` has replans with a real past.
    """
    random = Random(seed)
    drawing = Drawing(random, max_jobs, rules)
    return _under_way(random, drawing.problem()) if Rule.STANDING_JOBS in drawing.rules else drawing.problem()


def tiny_problems(max_jobs=6, rules=ALL_RULES):
    """A hypothesis strategy. It draws seeds, which keeps the mix of features that `tiny_problem` is tuned for."""
    return st.builds(tiny_problem, st.integers(0, 2**32), st.just(max_jobs), st.just(rules))


def tiny_document(seed, max_jobs=6, rules=ALL_RULES, extras=NO_EXTRAS, **options):
    """A request in the contract's canonical spelling. Unless it is a replan, it is `tiny_problem` of the same seed.

    With `extras` it also has about half of those, and `true_fronts` has the truth about it.
    """
    random = Random(seed)
    drawing = Drawing(random, max_jobs, rules)
    built, is_replan = drawing.document(f"tiny-{seed}", options), Rule.STANDING_JOBS in drawing.rules
    if not extras:
        return replanned(random, built, drawing.problem()) if is_replan else built
    draw_extras(random, built, extras := some_of(random, extras))
    built["options"] |= options
    if not (is_replan or Extra.PINS in extras):
        return built
    plans = list(islice(valid_schedules(_read(built), hopeless=_after(2000)), 20))
    jobs = random.choice(plans).model_dump(mode="json")["jobs"] if plans else []
    add_pins(random, jobs, 0.3 * (Extra.PINS in extras))
    return _some_way_through(random, built, jobs) if is_replan else built | {"previous": jobs}


def tiny_request(seed, max_jobs=6, rules=ALL_RULES, extras=NO_EXTRAS, **options):
    return _read(tiny_document(seed, max_jobs, rules, extras, **options))


def _read(document):
    return read_request(encode(document)).request


def wire_jobs(document, problem, placed):
    """Timed jobs, and the problem's standing ones, in a result's form."""
    rows = [(order.id, job.part, job.step, job) for order in problem.orders for job in order.standing]
    for (order, group, lot, step), job in zip(rules_of(problem).jobs, placed, strict=True):
        rows.append((order.id, group.first_part + lot * group.size, group.first_step + step, job))
    orders = {order["id"]: order for order in document["orders"]}
    return [
        {"order": name, "part": part + 1, "operation": step + 1, "machine": machine.id, "provider": machine.provider}
        | {"service": None, "parts": min(orders[name]["lot_size"], orders[name]["parts"] - part)}
        | {field: at(int(getattr(job, field))) for field in ("setup_start", "start", "end")}
        for name, part, step, job in rows
        for machine in [problem.machines[job.machine]]
    ]


class Drawing:
    """Machines and orders are documents with minutes in place of stamps."""

    def __init__(self, random, max_jobs, allowed):
        self._random = random
        shares = {Rule.SETUPS: 0.6, Rule.ASSEMBLIES: 0.4, Rule.MAX_TARDINESS: 0.3, Rule.STANDING_JOBS: 0.3}
        self.rules = allowed & Rule(sum(rule.value for rule in _DRAWN if self._maybe(shares.get(rule, 0.45))))
        self._stretch = max(1, max_jobs // 4)
        self._names = [f"M{index}" for index in range(random.choice([1, 2, 2, 2, 2, 3, 3, 3, 3, 4]))]
        self._has_calendars, self._has_taken_time, self._has_zeros = map(self._maybe, (0.7, 0.5, 0.3))
        self._machines = [self._machine(index, name) for index, name in enumerate(self._names)]
        trips = random.choice([[0], [0, 1, 2, 3], [0, 1, 1, 2, 7, 12]]) + [None] * self._maybe(0.25)
        self._legs = {a: {b: random.choice(trips) for b in self._names if b != a} for a in self._names}
        self._orders, room = [], random.randint(max(1, max_jobs - 2), max_jobs)
        while room and len(self._orders) < max(4, max_jobs // 2):
            steps = random.randint(1, min(3, room))
            lots = random.randint(1, min(3, room // steps))
            self._orders.append(self._order(f"O{len(self._orders)}", lots, steps))
            room -= lots * steps
        random.shuffle(self._orders)
        if Rule.MAX_TARDINESS in self.rules:
            self._orders[0].setdefault("due", random.randint(0, 15))
        self._objective = "max_tardiness" if Rule.MAX_TARDINESS in self.rules else "makespan"

    def _maybe(self, share, rule=PAPER_RULES):
        return self._random.random() < share and (not rule or rule in self.rules)

    def _spans(self, count, longest, widest_gap, begin):
        spans = []
        for _ in range(count):
            spans.append((begin, begin + self._random.randint(1 + longest // 10, longest)))
            begin = spans[-1][1] + self._random.randint(1, widest_gap)
        return spans

    def _machine(self, index, name):
        random = self._random
        machine = {"id": name, "provider": f"P{index // 2}", "windows": [(0, FOREVER)], "booked": [], "down": []}
        if self._has_calendars:
            windows = self._spans(random.randint(1, 4) * self._stretch, 12, 6, random.choice([0, 0, 1, 3, 6]))
            if self._maybe(0.85):
                windows[-1] = (windows[-1][0], FOREVER)
            machine["windows"] = [] if self._maybe(0.02) else windows
        for span in self._spans(random.randint(0, 2) * self._has_taken_time, 4, 12, random.randint(0, 12)):
            machine[random.choice(["booked", "down"])].append(span)
        modes = (
            ["stop"] + ["pause"] * 2 * (Rule.PAUSES in self.rules) + ["run"] * 2 * (Rule.UNATTENDED_RUNS in self.rules)
        )
        machine["when_closed"] = random.choice(modes)
        machine["setup"] = random.randint(1, 4) if self._maybe(0.7, Rule.SETUPS) else 0
        machine["changeovers"] = {}
        # Drawn one by one, they break the triangle inequality, and some exceed the plain set-up.
        for source, target in product(_FAMILIES, repeat=2) if self._maybe(0.6, Rule.SETUPS) else ():
            if source != target and self._maybe(0.7):
                machine["changeovers"].setdefault(source, {})[target] = random.choice([0, 0, 1, 2, 5, 8])
        return machine

    def _order(self, name, lots, steps):
        random = self._random
        size = random.choice([1, 1, 1, 2, 3])
        order = {
            "id": name,
            "parts": lots * size - random.randrange(size),
            "lot_size": size,
            "operations": [self._operation(size) for _ in range(steps)],
            "transport": {name: random.randint(0, 5) for name in self._names},
            "release": random.choice([0, 0, 0, 2, 5]),
            "priority": random.choice([1, 1, 2, 5]),
            "after": [other["id"] for other in self._orders if self._maybe(0.6, Rule.ASSEMBLIES)],
        }
        if self._maybe(0.3):
            order["transport"] = dict.fromkeys(self._names, 0)
        if self._maybe(0.2):
            order["deadline"] = order["release"] + self._stretch * random.randint(5, 20) + 4 * (lots + steps)
        if self._maybe(0.7 if Rule.MAX_TARDINESS in self.rules else 0.4):
            order["due"] = random.randint(-2, 25)
        return order

    def _operation(self, size):
        random = self._random
        eligible = sorted(random.sample(self._names, min(len(self._names), random.choice([1, 2, 2, 2, 3, 3]))))
        durations = {
            name: 0 if self._has_zeros and self._maybe(0.3) else random.randint(1, 6 // size) for name in eligible
        }
        operation = {
            "durations": durations,
            "lot_minutes": random.randint(1, 2) if self._maybe(0.1) else 0,
            "wait_after": random.randint(1, 5) if self._maybe(0.5, Rule.WAITS) else 0,
        }
        if self._maybe(0.5):
            # A price that falls as the minutes rise sets the two objectives against each other.
            operation["weights"] = {name: 7 - size * each + random.randint(0, 2) for name, each in durations.items()}
        if self._maybe(0.7):
            operation["family"] = random.choice(_FAMILIES)
        if self._maybe(0.25, Rule.SETUPS):
            operation["setup"] = random.randint(0, 5)
        return operation

    def document(self, name, options):
        def stamped(item):
            spans = {
                key: [{"start": at(start), "end": at(end) if end < FOREVER else None} for start, end in item[key]]
                for key in item.keys() & {"windows", "booked", "down"}
            }
            return item | spans | {key: at(item[key]) for key in item.keys() & {"release", "deadline", "due"}}

        machines, orders = ([*map(stamped, items)] for items in (self._machines, self._orders))
        options = {"time_objective": self._objective, **options}
        return document(machines, orders, transport=self._legs, id=name, options=options)

    def problem(self):
        legs = [[self._legs[a].get(b, 0) for b in self._names] for a in self._names]
        transport = integers([[FOREVER if trip is None else trip for trip in row] for row in legs])
        orders = tuple(map(self._as_order, self._orders))
        return Problem(tuple(map(_as_machine, self._machines)), orders, transport, self._objective)

    def _as_order(self, order):
        size, parts = order["lot_size"], order["parts"]
        arrival = integers([order["release"] + order["transport"][name] for name in self._names])
        groups, first = [], 0
        for each, lots in groupby(min(size, parts - part) for part in range(0, parts, size)):
            operations = tuple(self._as_operation(step, order, each) for step in order["operations"])
            groups.append(LotGroup(len([*lots]), operations, arrival, each, first))
            first += groups[-1].lots * each
        deadline, due = order.get("deadline", FOREVER), order.get("due")
        return Order(order["id"], tuple(groups), deadline, due, order["priority"], tuple(order["after"]))

    def _as_operation(self, operation, order, size):
        modes = []
        for name, each in operation["durations"].items():
            index, minutes = self._names.index(name), size * each + operation["lot_minutes"]
            setup = operation.get("setup", self._machines[index]["setup"]) if minutes else 0
            modes.append(Mode(index, minutes, size * operation.get("weights", order["transport"])[name], setup))
        return Operation.of(*modes, family=operation.get("family"), wait=operation["wait_after"])


def _as_machine(machine):
    taken, windows = sorted(machine["booked"] + machine["down"]), machine["windows"]
    for begin, end in taken:
        pieces = ((opens, min(closes, begin), max(opens, end), closes) for opens, closes in windows)
        windows = [(a, b) for piece in pieces for a, b in (piece[:2], piece[2:]) if a < b]
    changeovers = {(a, b): minutes for a, row in machine["changeovers"].items() for b, minutes in row.items()}
    return Machine(
        machine["id"], machine["provider"], tuple(windows), tuple(taken), machine["when_closed"], changeovers
    )


def _under_way(random, problem):
    """The problem as a replan: machines are held and set up, and lots have a past and a previous place."""
    now, count = random.randint(1, 6), len(problem.machines)
    families = [None, *_FAMILIES, (problem.orders[0].id, 0)]

    def stood(part, step):
        return StandingJob(part, step, random.randrange(count), 0, 0, 1, 0, 1, 0, random.randint(0, 5), True)

    def previous(operation):
        machine = random.choice([*(mode.machine for mode in operation.modes * 4), NONE])
        return Previous(machine, now + random.randint(0, 14)) if random.random() < 0.9 else None

    def order_under_way(order):
        if random.random() < 0.2:
            return replace(order, groups=tuple(replace(group, arrival=group.arrival + now) for group in order.groups))
        groups, standing, completed = [], [], 0
        for group in order.groups:
            for part in range(group.first_part, group.first_part + group.lots * group.size, group.size):
                done = random.randint(0, len(group.operations)) if random.random() < 0.4 else 0
                standing += [stood(part, step) for step in range(done)]
                if not (rest := group.operations[done:]):
                    completed = max(completed, now + random.choice([0, 1, 4, 15]))
                    continue
                places = tuple(map(previous, rest))
                via = places[0].machine if places[0] and random.random() < 0.5 else NONE
                arrival = now + (group.arrival if via == NONE else random.randint(0, 2) + problem.transport[via])
                groups.append(LotGroup(1, rest, arrival.clip(0, FOREVER), group.size, part, done, places))
        return replace(order, groups=tuple(groups), standing=tuple(standing), completed=completed)

    machines = tuple(
        replace(machine, free_from=now + random.choice([0, 0, 1, 4]), family=random.choice(families))
        for machine in problem.machines
    )
    problem = replace(problem, machines=machines, orders=tuple(map(order_under_way, problem.orders)), is_replan=True)
    return replace(problem, machines=tuple(_with_setup_under_way(random, problem, index) for index in range(count)))


def _with_setup_under_way(random, problem, index):
    """If some lot that is a lot group by itself has a set-up that could have begun before the machine is free."""
    rules, machine, found = rules_of(problem), problem.machines[index], []
    for job, (order, group, _, step) in enumerate(rules.jobs):
        was = group.previous[step] if group.previous else None
        mode = rules.operations[job].mode_on.get(index) if was and was.machine == index else None
        for start in range(machine.free_from, machine.free_from + 8) if mode else ():
            timed = rules.timed(job, mode, start, max(0, machine.free_from - 4), machine.family)
            if timed and timed.setup_start < machine.free_from and not meets(machine.taken, 0, start):
                key = order.id, group.first_part, group.first_step + step
                found.append(SetupUnderWay(*key, timed.setup_start, start))
    return replace(machine, under_way=random.choice(found)) if found else machine


def _after(steps):
    """Gives a search up after so many steps."""
    tries = iter(range(steps))
    return lambda time, cost: next(tries, None) is None


def replanned(random, document, problem):
    """The request some way through a valid plan, often with a breakdown, and at times with an order new or gone."""
    plans = list(islice(all_schedules(problem, _after(2000)), 50))
    placed = timed_jobs(problem, random.choice(plans)) if plans else None
    return _some_way_through(random, document, wire_jobs(document, problem, placed) if plans else [])


def _some_way_through(random, document, jobs):
    def minute(job, field):
        return (datetime.fromisoformat(job.get(field) or job["start"]) - START) // timedelta(minutes=1)

    if not jobs:
        return document | {"now": at(random.randint(1, 5))}
    now = random.randint(0, max(minute(job, "start") for job in jobs) + 1)
    if random.random() < 0.6:
        hit = random.choice(jobs)
        begin = random.randint(minute(hit, "setup_start"), minute(hit, "end"))
        span = {"start": at(begin), "end": at(begin + random.randint(1, 8)) if random.random() < 0.85 else None}
        next(machine for machine in document["network"]["machines"] if machine["id"] == hit["machine"])["down"].append(
            span
        )
    if random.random() < 0.25:
        new = random.choice(document["orders"])["id"]
        jobs = [job for job in jobs if job["order"] != new]
    if random.random() < 0.2 and len(document["orders"]) > 1:
        gone, *kept = document["orders"][::-1]
        kept = [order | {"after": [name for name in order["after"] if name != gone["id"]]} for order in kept]
        document = document | {"orders": kept[::-1]}
        jobs = [job | {"pinned": False} if job.get("pinned") and job["order"] == gone["id"] else job for job in jobs]
    return document | {"now": at(now), "previous": jobs}
