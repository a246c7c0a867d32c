"""A feasible schedule whose jobs have explicit starts, so that one may wait on purpose.

A machine's time is a sorted row of blocks, each a job or a stretch of closed time. A row begins and ends closed.
"""

from bisect import bisect_right
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.metrics import Measures, capable_providers
from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.kernel.compiler import inlined
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop, first_closing_at, integers, shop_of

CLOSED = NONE
"""The job of a block of closed time."""
LOCALITY, IDLE = range(2)


class Timetable(NamedTuple):
    machine: Integers
    start: Integers
    end: Integers
    step: Integers
    steps_left: Integers
    """By job, how many of its part's jobs follow it."""
    order: Integers
    end_by: Integers
    """By order: its deadline or the makespan limit, whichever is sooner."""
    row_start: Integers
    row_end: Integers
    block_start: Integers
    block_end: Integers
    block_job: Integers
    provider: Integers
    load: Integers
    """By capable provider, its processing minutes."""
    totals: Integers
    """At LOCALITY and IDLE."""


def timetable_of(problem: Problem, schedule: Schedule, limit: int) -> Timetable:
    """The schedule, free to change as long as it ends by `limit`."""
    shop, measures = shop_of(problem), Measures(problem, schedule)
    machine, start, end = integers(schedule.machines), integers(schedule.starts), integers(measures.ends)
    order = shop.stage_order[shop.job_stage]
    closed = [_closed_time(resource.windows, limit) for resource in problem.machines]
    room = np.bincount(shop.job_stage) @ (shop.minutes > 0) + [len(spans) for spans in closed]
    row_start = integers(np.cumsum(room) - room)
    row_end = row_start.copy()
    blocks = np.zeros((3, room.sum()), dtype=np.int64)
    for index, spans in enumerate(closed):
        jobs = np.flatnonzero((machine == index) & (start < end))
        row = np.hstack([integers(spans).T, [start[jobs], end[jobs], jobs]])
        row_end[index] += row.shape[1]
        blocks[:, row_start[index] : row_end[index]] = row[:, np.lexsort((row[1], row[0]))]
    providers = {name: index for index, name in enumerate(capable_providers(problem))}
    return Timetable(
        machine=machine,
        start=start,
        end=end,
        step=shop.job_stage - shop.first_stage[order],
        steps_left=shop.first_stage[order + 1] - 1 - shop.job_stage,
        order=order,
        end_by=np.minimum(shop.deadline, limit),
        row_start=row_start,
        row_end=row_end,
        block_start=blocks[0],
        block_end=blocks[1],
        block_job=blocks[2],
        provider=integers([providers.get(resource.provider, 0) for resource in problem.machines]),
        load=integers(list(measures.provider_minutes.values())),
        totals=integers([schedule.locality, measures.enclosed_idle]),
    )


def _closed_time(windows: tuple[tuple[int, int], ...], limit: int) -> list[tuple[int, int, int]]:
    windows = windows[: bisect_right(windows, limit, key=itemgetter(0))]
    edges = [-1, *(min(edge, limit) for window in windows for edge in window), FOREVER]
    return [(start, end, CLOSED) for start, end in zip(edges[::2], edges[1::2], strict=True)]


@inlined
def block_after(table: Timetable, machine: int, time: int) -> int:
    """The machine's first block that ends after `time`: at a job's start, the job's own."""
    return first_closing_at(table.block_end, table.row_start[machine], table.row_end[machine] - 1, time + 1)


@inlined
def idle_before(table: Timetable, block: int) -> int:
    """The enclosed idle time between a block and the one before it."""
    if table.block_job[block - 1] == CLOSED or table.block_job[block] == CLOSED:
        return 0
    return int(table.block_start[block] - table.block_end[block - 1])


@inlined
def place(shop: Shop, table: Timetable, job: int) -> None:
    """Enter a job at its `machine` and `start`, where the time must be free."""
    machine, start, stage = table.machine[job], table.start[job], shop.job_stage[job]
    minutes = shop.minutes[stage, machine]
    table.end[job] = start + minutes
    table.totals[LOCALITY] += shop.weight[stage, machine]
    table.load[table.provider[machine]] += minutes
    if minutes:
        block = block_after(table, machine, start)
        table.totals[IDLE] -= idle_before(table, block)
        for index in range(table.row_end[machine], block, -1):
            _copy_block(table.block_start, table.block_end, table.block_job, index - 1, index)
        table.row_end[machine] += 1
        table.block_start[block], table.block_end[block], table.block_job[block] = start, start + minutes, job
        table.totals[IDLE] += idle_before(table, block) + idle_before(table, block + 1)


@inlined
def lift(shop: Shop, table: Timetable, job: int) -> None:
    """Undo `place`."""
    machine, minutes = table.machine[job], table.end[job] - table.start[job]
    table.totals[LOCALITY] -= shop.weight[shop.job_stage[job], machine]
    table.load[table.provider[machine]] -= minutes
    if minutes:
        block = block_after(table, machine, table.start[job])
        table.totals[IDLE] -= idle_before(table, block) + idle_before(table, block + 1)
        table.row_end[machine] -= 1
        for index in range(block, table.row_end[machine]):
            _copy_block(table.block_start, table.block_end, table.block_job, index + 1, index)
        table.totals[IDLE] += idle_before(table, block)


@inlined
def _copy_block(starts: Integers, ends: Integers, jobs: Integers, source: int, target: int) -> None:
    here, there = np.uint64(source), np.uint64(target)  # Unsigned, so that no code checks for negative indexes.
    starts[there], ends[there], jobs[there] = starts[here], ends[here], jobs[here]


@inlined
def ready_at(shop: Shop, table: Timetable, job: int, machine: int) -> int:
    """When the job's part can be at the machine."""
    if table.step[job] == 0:
        return int(shop.arrival[table.order[job], machine])
    return int(table.end[job - 1] + shop.transport[table.machine[job - 1], machine])


@inlined
def needed_by(shop: Shop, table: Timetable, job: int, machine: int) -> int:
    """When the job's part must leave the machine."""
    if table.steps_left[job] == 0:
        return int(table.end_by[table.order[job]])
    return int(table.start[job + 1] - shop.transport[machine, table.machine[job + 1]])


@inlined
def slide(table: Timetable, job: int, block: int, minutes: int) -> None:
    """Move a job in time, past no other. `block` is NONE for a job of zero minutes. It leaves IDLE to the caller."""
    table.start[job] += minutes
    table.end[job] += minutes
    if block != NONE:
        table.block_start[block], table.block_end[block] = table.start[job], table.end[job]
