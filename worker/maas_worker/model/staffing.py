"""The rule of crews and tools: in which minutes a job uses the resource that serves a need, and how many are free."""

import numpy as np

from maas_worker.kernels.arrays import Array, Integers
from maas_worker.kernels.compiler import compiled, inlined, inner
from maas_worker.model.calendar import open_part
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.shop import (
    DURING_SETUP,
    DURING_WORK,
    RUN,
    DemandRecord,
    MachineRecord,
    ModeRecord,
    Shop,
    window_machines,
)
from maas_worker.model.timed_jobs import TimedJob


@inlined
def has_needs(shop: Shop) -> bool:
    return len(shop.mode_demands) > 0


@inlined
def demand_range(shop: Shop, mode: int) -> tuple[int, int]:
    """In the shop's `demands`. A job of zero minutes has none."""
    first = int(shop.mode_demands[mode, 0])
    return first, int(shop.mode_demands[mode, 1]) if shop.modes[mode].minutes else first


def demands_of_mode(shop: Shop, mode: int) -> Array[DemandRecord]:
    return shop.demands[slice(*demand_range(shop, mode))]


@inlined
def needed_span(during: int, setup_start: int, start: int, end: int) -> tuple[int, int]:
    """A need whose span is empty takes no resource."""
    return start if during == DURING_WORK else setup_start, start if during == DURING_SETUP else end


@inlined
def saves_setup(mode: ModeRecord, is_changeover: bool) -> bool:
    """If so, a tool that the job shares with its machine's job before stays there from that one's end."""
    return mode.setup > 0 and not is_changeover


@inlined
def has_standing_tool(shop: Shop, machine: MachineRecord, resource: int) -> bool:
    for tool in shop.able[machine.first_tool : machine.end_tool]:  # noqa: SIM110 - Numba compiles no generators
        if tool == resource:
            return True
    return False


@inlined
def next_use(shop: Shop, resource: int, machine: int, begin: int, end: int, hint: int) -> tuple[int, int]:
    """The first unbroken part of a needed span in which the resource is used. It is empty if there is none."""
    if shop.resources[resource].is_tool:
        return begin, end
    return open_part(shop.windows, shop.machines[machine], begin, end, hint)


@inlined
def step_at(shop: Shop, resource: int, time: int) -> int:
    """The step of the resource's supply in which a time lies."""
    low, high = shop.resources[resource].first_step, shop.resources[resource].end_step
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if shop.supply[middle].since <= time else (low, middle)
    return low


@inner
def _lacking_until(shop: Shop, resource: int, units: int, machine: int, begin: int, end: int) -> int:
    """The end of the first step that has too few units while a job would use them, or 0."""
    last = shop.resources[resource].end_step - 1
    since, until = next_use(shop, resource, machine, begin, end, NONE)
    while since < until:
        step = step_at(shop, resource, since)
        ends = FOREVER if step == last else shop.supply[step + 1].since
        if shop.supply[step].units < units:
            return ends
        since, until = next_use(shop, resource, machine, min(ends, until), end, NONE)
    return 0


@inner
def supplied_from(shop: Shop, mode: int, start: int, end: int) -> int:
    """No job of the mode that starts from `start` on has its resources before this, even with the shop to itself.

    It is `start` if the work up to `end` could have them. Needs during the set-up are not looked at.
    """
    earliest, (first, last) = start, demand_range(shop, mode)
    for demand in shop.demands[first:last]:
        soonest = start if demand.during == DURING_SETUP else FOREVER
        for resource in shop.able[demand.first_able : demand.end_able]:
            if soonest > start:
                soonest = min(
                    soonest, _lacking_until(shop, resource, demand.units, shop.modes[mode].machine, start, end)
                )
        earliest = max(earliest, soonest)
    return earliest


@compiled
def timed_uses(shop: Shop, jobs: Array[TimedJob], resources: Integers) -> Integers:
    """A row of (resource, begin, end, units, job) for each unbroken use. `resources` is as in a schedule."""
    table, count = np.empty((len(jobs), 5), dtype=np.int64), 0
    for index in range(len(jobs) if has_needs(shop) else 0):
        job, machine = jobs[index], shop.machines[jobs[index].machine]
        first, last = demand_range(shop, job.mode)
        for need, demand in enumerate(shop.demands[first:last]):
            resource = resources[need, index]
            if resource == NONE:
                continue
            begin, end = needed_span(demand.during, job.setup_start, job.start, job.end)
            if shop.resources[resource].is_tool and saves_setup(shop.modes[job.mode], job.changeover > 0):
                if job.previous == NONE and has_standing_tool(shop, machine, resource):
                    begin = machine.tools_from
                for other in range(len(resources) if job.previous != NONE else 0):
                    begin = jobs[job.previous].end if resources[other, job.previous] == resource else begin
            since, until = next_use(shop, resource, job.machine, begin, end, NONE)
            while since < until:
                if count == len(table):
                    table = np.concatenate((table, table))
                for column, value in enumerate((resource, since, until, demand.units, index)):
                    table[count, column] = value
                count += 1
                since, until = next_use(shop, resource, job.machine, until, end, NONE)
    return table[:count]


def least_attended(shop: Shop, machines: Integers, minutes: Integers) -> Integers:
    """The fewest of a job's minutes for which a crew is needed. A job may run on once its machine has closed."""
    closes = np.bincount(window_machines(shop), shop.windows["closes"] < shop.windows["until"], len(shop.machines)) > 0
    return np.where(((shop.machines["when_closed"] == RUN) & closes)[machines], minutes.clip(max=1), minutes)
