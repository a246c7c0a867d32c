"""Annealing a priority list with double justification, for crews and tools where nothing ever closes.

Each step shifts some jobs' priorities, schedules all jobs as early as that order allows, and then as late as the order
of their ends allows. The second pass is the first on the mirrored problem.
Machines and resources stay as they were chosen.
"""

import math
from dataclasses import dataclass

import numpy as np

from maas_worker.kernels.arrays import Array, Record
from maas_worker.kernels.bundle import Bundle
from maas_worker.kernels.compiler import hot, inlined, inner
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.search.solution import below, draw

_KEYS_A_MINUTE = 1 << 16
"""A lot's jobs that start in one minute keep their order within it."""


class ListedJob(Record):
    """In one direction."""

    minutes: int
    before: int
    lag: int
    """From the end of the job before or, without one, from minute 0."""
    first_demand: int
    end_demand: int
    start: int
    key: int


class ListState(Record):
    makespan: int
    direction: int
    best: int
    work: int
    random: np.uint64


class ProfileStep(Record, short=True):
    since: int
    free: int


@dataclass(frozen=True, eq=False)
class PriorityList(Bundle):
    jobs: Array[ListedJob]
    """All of them forwards, then all of them backwards."""
    demands: Array[int]
    """Rows of a resource and its units. A machine is a resource with one unit."""
    units: Array[int]
    first_step: Array[int]
    last_step: Array[int]
    """By resource, its part of `steps`."""
    steps: Array[ProfileStep]
    order: Array[int]
    starts: Array[int]
    """Of the present schedule, in its direction. `accepted` is their order."""
    accepted: Array[int]
    best_starts: Array[int]
    state: Array[ListState]


@inlined
def _first_gap(own: PriorityList, resource: int, units: int, start: int, minutes: int) -> int:
    steps, index, last = own.steps, own.last_step[resource], own.last_step[resource]
    while steps[index].since > start:
        index -= 1
    while index < last and steps[index].since < start + minutes:
        index += 1
        start = steps[index].since if steps[index - 1].free < units else start
    return start


@inlined
def _cut(own: PriorityList, resource: int, time: int) -> int:
    """The step that begins at a time, which is made if there is none."""
    steps, index = own.steps, own.last_step[resource]
    while steps[index].since > time:
        index -= 1
    if steps[index].since == time:
        return index
    for later in range(own.last_step[resource], index - 1, -1):
        steps[later + 1] = steps[later]
    steps[index + 1].since, own.last_step[resource] = time, own.last_step[resource] + 1
    return index + 1


@inlined
def _occupy(own: PriorityList, resource: int, units: int, start: int, end: int) -> None:
    steps, first = own.steps, _cut(own, resource, start)
    for index in range(first, _cut(own, resource, end)):
        steps[index].free -= units
    kept = max(first - 1, own.first_step[resource])
    for index in range(kept + 1, own.last_step[resource] + 1):
        steps[kept + 1] = steps[index]
        kept += steps[index].free != steps[kept].free
    own.last_step[resource] = kept


@inner
def _schedule(own: PriorityList, direction: int, give_up_at: int) -> int:
    """A serial schedule generation scheme, by rising `key`. Returns the makespan, or FOREVER if it gives up."""
    order, count, makespan = own.order, len(own.order), 0
    jobs, mirrored = own.jobs[direction * count :], own.jobs[(1 - direction) * count :]
    for position in range(1, len(order)):
        index, hole = order[position], position
        while hole and jobs[order[hole - 1]].key > jobs[index].key:
            order[hole], hole = order[hole - 1], hole - 1
        order[hole] = index
    for resource in range(len(own.units)):
        own.last_step[resource] = own.first_step[resource]
        own.steps[own.first_step[resource]].since, own.steps[own.first_step[resource]].free = 0, own.units[resource]
    for index in order:
        job = jobs[index]
        start = job.lag + (0 if job.before == NONE else jobs[job.before].start + jobs[job.before].minutes)
        demand, agreed = job.first_demand, 0
        while agreed < job.end_demand - job.first_demand:
            gap = _first_gap(own, own.demands[demand, 0], own.demands[demand, 1], start, job.minutes)
            agreed, start = 1 if gap > start else agreed + 1, gap
            demand = demand + 1 if demand + 1 < job.end_demand else job.first_demand
        for demand in range(job.first_demand, job.end_demand):
            _occupy(own, own.demands[demand, 0], own.demands[demand, 1], start, start + job.minutes)
        job.start, own.state[0].work = start, own.state[0].work + job.end_demand - job.first_demand
        makespan = max(makespan, start + job.minutes + mirrored[index].lag * (mirrored[index].before == NONE))
        if makespan > give_up_at:
            return FOREVER
    return makespan


@inlined
def _set_key(jobs: Array[ListedJob], job: ListedJob, time: int) -> None:
    job.key = max(time * _KEYS_A_MINUTE, -FOREVER * _KEYS_A_MINUTE if job.before == NONE else jobs[job.before].key + 1)


@inlined
def _shift(own: PriorityList, reach: float) -> None:
    """A job's key moves, and takes the rest of its lot along: as far as it must, or else all the way."""
    state = own.state[0]
    jobs, index, is_later = (
        own.jobs[state.direction * len(own.order) :],
        below(state, len(own.order)),
        draw(state) < 0.5,
    )
    links, step = (
        own.jobs[(state.direction ^ is_later) * len(own.order) :],
        int((1 - math.log(1 - draw(state)) * reach) * _KEYS_A_MINUTE),
    )
    sign, rigid = 1 if is_later else -1, draw(state) < 0.3
    jobs[index].key += sign * step
    while links[index].before != NONE:
        other = jobs[links[index].before]
        other.key = sign * max(sign * other.key + step * rigid, sign * jobs[index].key + 1)
        index = links[index].before


@hot
def anneal_list(own: PriorityList, work: int, temperature: float, reach: float, leeway: int, goal: int) -> None:
    """`reach` is the typical shift. A first pass is given up `leeway` minutes past what could be accepted."""
    state, order, count = own.state[0], own.order, len(own.order)
    while state.work < work and state.best > goal:
        jobs, mirrored = own.jobs[state.direction * count :], own.jobs[(1 - state.direction) * count :]
        for position in range(count):
            order[position] = own.accepted[position]
            _set_key(jobs, jobs[order[position]], own.starts[order[position]])
        for _ in range(1 + below(state, 3)):
            _shift(own, reach)
        accepts = state.makespan - int(temperature * math.log(1 - draw(state)))
        makespan, state.work = _schedule(own, state.direction, accepts + leeway), state.work + count // 4
        if makespan == FOREVER:
            continue
        for position in range(count // 2):
            order[position], order[count - 1 - position] = order[count - 1 - position], order[position]
        for index in order:
            _set_key(mirrored, mirrored[index], makespan - jobs[index].start - jobs[index].minutes)
        makespan = _schedule(own, 1 - state.direction, accepts)
        if makespan == FOREVER:
            continue
        state.makespan, state.direction = makespan, 1 - state.direction
        for index in range(count):
            start = own.starts[index] = mirrored[index].start
            own.accepted[index] = order[index]
            if makespan < state.best:
                own.best_starts[index] = makespan - start - jobs[index].minutes if state.direction else start
        state.best = min(state.best, makespan)
