"""Requests of 8 to 60 jobs that are built tightly around a schedule, so that a bound which overreaches refutes it.

They are drawn as the tiny problems are, so a rule that those have is here too.
"""

from itertools import count
from random import Random

from maas_checker import Checker
from maas_producer.formats import read_request
from maas_worker.model.problem import FOREVER, Rule
from maas_worker.model.translate import translate
from tests.support.brute_force import last_change, rules_of
from tests.support.extras import NO_EXTRAS, Extra, add_pins, plant_extras, some_of
from tests.support.requests import at, encode
from tests.support.tiny_problems import ALL_RULES, Drawing


def planted(seed, replans=True, extras=NO_EXTRAS):
    """A problem, and the (time, cost) of a schedule for it that has passed the checker."""
    request, schedule = planted_request(seed, replans, extras)
    return translate(request), (schedule.time, schedule.cost)


def planted_request(seed, replans=True, extras=NO_EXTRAS):
    """A request with about half of `extras`, and such a schedule in a result's form. It declines no order."""
    random = Random(seed)
    for attempt in count():
        drawing = _Planting(random, random.choice([10, 10, 12, 16, 24, 40, 60]), ALL_RULES)
        if placed := _any_schedule(random, problem := drawing.problem()):
            break
        assert attempt < 100
    drawing.tighten(placed, rules_of(problem).completions(placed))
    document, extras = drawing.document(f"planted-{seed}", {}), extras and some_of(random, extras)
    schedule = plant_extras(random, document, placed, extras)
    jobs = schedule.model_dump(mode="json")["jobs"]
    if Extra.PINS in extras:
        add_pins(random, jobs)
        document["previous"] = jobs
    if replans and Rule.STANDING_JOBS in drawing.rules:
        job = random.choice(placed)
        document |= {"now": at(random.randint(job.setup_start, job.end)), "previous": jobs}
    request = read_request(encode(document)).request
    assert not Checker(request).check(schedule)
    return request, schedule


class _Planting(Drawing):
    def __init__(self, random, max_jobs, allowed):
        self._setup_scale = random.choice([1, 3, 10])
        super().__init__(random, max_jobs, allowed)
        for order in self._orders:
            order.pop("deadline", None)

    def _machine(self, index, name):
        machine = super()._machine(index, name)
        opens = [*machine["windows"][:6], (0, FOREVER)][: max(1, min(6, len(machine["windows"])))]
        machine["windows"] = [*opens[:-1], (opens[-1][0], FOREVER)]
        for span in self._spans(self._random.randint(0, 3) * self._has_taken_time, 4, 40, 50):
            machine["booked"].append(span)
        # A changeover of no minutes would leave the bounds no set-up to count.
        changeovers = machine["changeovers"] if self._setup_scale == 1 else {}
        return machine | {"setup": machine["setup"] * self._setup_scale, "changeovers": changeovers}

    def _operation(self, size):
        operation = super()._operation(size)
        if self._setup_scale > 1:
            operation |= {"family": self._random.choice(["red", "red", "red", "green"])}
            operation.pop("setup", None)
        return operation

    def tighten(self, placed, completions):
        """Most machines keep only the open minutes that their jobs use, and many orders get no time to spare."""
        random, last = self._random, max(completions)
        for index, machine in enumerate(self._machines):
            if self._maybe(0.15):
                continue
            slack, used = random.choice([0, 0, 0, 1, 3]), []
            for job in (job for job in placed if job.machine == index):
                is_left_alone = machine["when_closed"] == "run" and self._maybe(0.5)
                end = job.start + 1 if is_left_alone else job.end + random.randint(0, slack)
                used.append((job.start - 1, job.start + 1) if job.start == job.end else (job.setup_start, end))
            used += [(last + random.choice([1, 50, 1000]), FOREVER)] * self._maybe(0.7)
            pieces = ((max(a, opens), min(b, closes)) for a, b in used for opens, closes in machine["windows"])
            machine["windows"] = [(a, b) for a, b in pieces if a < b]
        for order, completion in zip(self._orders, completions, strict=True):
            if self._maybe(0.3):
                order["deadline"] = completion + random.choice([0, 0, 2])


def _any_schedule(random, problem):
    """Jobs go to the ends of their machines, often after their own family or a wait. None if one finds no route."""
    rules, states = rules_of(problem), [(0, None)] * len(problem.machines)
    placed, waits, kinship = [None] * problem.job_count, random.choice([0, 0.3, 0.8]), random.choice([1, 20, 20])
    while ready := [j for j, job in enumerate(placed) if not job and all(placed[i] for i in rules.sources[j])]:
        choices = [(job, mode) for job in ready for mode in rules.operations[job].modes]
        choices = [(job, mode) for job, mode in choices if rules.ready(job, mode.machine, placed) < FOREVER]
        if not choices:
            return None
        odds = [kinship ** (states[m.machine][1] == rules.families[job]) / (1 + m.weight) for job, m in choices]
        [(job, mode)] = random.choices(choices, odds)
        free, family = states[mode.machine]
        first = max(rules.ready(job, mode.machine, placed), free) + random.randint(1, 20) * (random.random() < waits)
        starts = range(first, max(first, last_change(problem.machines[mode.machine])) + 100)
        placed[job] = next(filter(None, (rules.timed(job, mode, start, free, family) for start in starts)))
        states[mode.machine] = (placed[job].end, rules.families[job]) if mode.minutes else (free, family)
    return placed
