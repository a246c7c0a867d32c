"""What a replan's `now` and `previous` fix."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from maas_checker.terms import Jobs, Key
from maas_checker.timetable import Minutes, Timeline, lasting
from maas_schemas.messages.request import Request


class Planned(NamedTuple):
    setup_start: float
    start: float
    end: float
    machine: str
    arrival: float
    moved_from: float
    resumed: bool
    resources: list[str | None] | None


class Past:
    def __init__(self, request: Request, minutes: Minutes, asked: Jobs) -> None:
        self.now = max(0.0, minutes[request.now]) if request.now else 0.0
        self.planned: dict[int, Planned] = {}
        """By the job's number."""
        self.standing: set[int] = set()
        self.pinned: list[int] = []
        self.held: dict[str, float] = {}
        """Until when each machine works on a job that is no longer asked for."""
        down = {m.id: lasting(minutes.stretches(m.down)) for m in request.inline_network.machines if m.down}
        begun: dict[Key, Planned] = {}
        for job in request.previous or ():
            times = minutes[job.setup_start or job.start], minutes[job.start], minutes[job.end]
            arrival = minutes[job.arrival] if job.arrival else -math.inf
            plan = Planned(
                *times, job.machine, arrival, minutes[job.planned_start or job.start], job.resumed, job.resources
            )
            if (number := asked.numbers.get(key := (job.order, job.part, job.operation))) is not None:
                self.planned[number] = plan
                self.pinned += [number] * job.pinned
            stopped = job.machine in down and down[job.machine].cuts(plan.setup_start, plan.end)
            if plan.setup_start < self.now and (job.resumed or not stopped):
                begun[key] = plan
        self.compared = {number: (plan.machine, plan.moved_from) for number, plan in self.planned.items()}
        """The machine and start from which each job counts as moved."""
        for job in request.redone or () if request.previous is not None else ():
            if (number := asked.numbers.get((job.order, job.part, job.operation))) is not None:
                self.compared.setdefault(number, (job.machine, minutes[job.planned_start or job.start]))
        _drop_those_without_inputs(begun, request, asked)
        for key, plan in begun.items():
            if key in asked.numbers:
                self.standing.add(asked.numbers[key])
            elif plan.start < plan.end:
                self.held[plan.machine] = max(self.held.get(plan.machine, 0), plan.end)

    def is_set_up_for(self, number: int, machine: str, times: tuple[float, float, float]) -> bool:
        """Whether the job keeps a set-up that is under way, which it may do even if it does not stand."""
        plan = self.planned.get(number)
        return plan is not None and plan[:4] == (*times, machine) and 0 <= plan.setup_start < self.now <= plan.start


def standing_setup(begin: int, start: int, mode: str, resumed: bool, opened: Timeline, taken: Timeline) -> int:
    """The minutes of a standing job's set-up, less those in which it waited."""
    if mode != "pause" and not resumed:
        return start - begin
    edges = {begin, start}
    for line in (opened, taken):
        for edge in (*line.starts, *line.ends):
            if begin < edge < start:
                edges |= {math.floor(edge), math.ceil(edge)}
    minutes, waits = 0, False
    for since, until in pairwise(sorted(edges)):
        # A machine that runs on unattended waits only from a stop to its next opening.
        waits = taken.cuts(since, until) or (not opened.holds(since, until) and (waits or mode != "run"))
        minutes += 0 if waits else until - since
    return minutes


def _drop_those_without_inputs(begun: dict[Key, Planned], request: Request, asked: Jobs) -> None:
    """Drops each job that starts before one of its inputs has ended, and then all that wait for a dropped one."""
    if not begun:
        return
    ends, assemblies, firsts = defaultdict[str, float](int), defaultdict(list), defaultdict(list)
    last_jobs = {asked.keys[number] for numbers in asked.last.values() for number in numbers}
    for key in last_jobs:
        ends[key[0]] = max(ends[key[0]], begun[key].end if key in begun else math.inf)
    components_end = {order.id: max(ends[name] for name in order.after) for order in request.orders if order.after}
    for order in request.orders:
        for name in order.after:
            assemblies[name].append(order.id)
    dropped = []
    for key, plan in begun.items():
        name, part, step = key
        if step == 1:
            firsts[name].append(key)
            ready = components_end.get(name, -math.inf)
        else:
            ready = before.end if (before := begun.get((name, part, step - 1))) else math.inf
        if plan.start < ready:
            dropped.append(key)
    while dropped:
        name, part, step = key = dropped.pop()
        if begun.pop(key, None):
            dropped.append((name, part, step + 1))
            for assembly in assemblies.pop(name, ()) if key in last_jobs else ():
                dropped += firsts.pop(assembly, ())
