"""Moves of a timetable that keep every job's machine, window and place in the sequence."""

from typing import NamedTuple

import numpy as np

from maas_worker.scheduling.problem import FOREVER
from maas_worker.solvers.kernel.compiler import inlined
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop, first_closing_at
from maas_worker.solvers.kernel.timetable import CLOSED, IDLE, Timetable, block_after, needed_by, ready_at, slide

EARLIER, LATER = -1, 1
_LONGEST_PUSH = 1500
_SWEEPS = 4


class Push(NamedTuple):
    """Working space. Between pushes every `slack` is FOREVER."""

    slack: Integers
    """By job, how far the pushed job moves before this one has to."""
    block: Integers
    reached: Integers
    queue: Integers


def new_push(jobs: int) -> Push:
    block, reached = np.zeros((2, jobs), dtype=np.int64)
    return Push(np.full(jobs, FOREVER, dtype=np.int64), block, reached, np.zeros(_LONGEST_PUSH + 2, dtype=np.int64))


@inlined
def push(shop: Shop, table: Timetable, work: Push, first: int, way: int, minutes: int, most_idle: float) -> int:
    """Move a job up to `minutes`, and with it all that is in its way, unless that adds over `most_idle` of idle time.

    Returns how many jobs were looked at.
    """
    work.slack[first], work.reached[0], work.queue[0] = 0, first, first
    reached, head, tail = 1, 0, 1
    while head < tail <= _LONGEST_PUSH:
        job = work.queue[head]
        head += 1
        slack, machine, start, end = work.slack[job], table.machine[job], table.start[job], table.end[job]
        if way == LATER:
            in_part = job + 1 if table.steps_left[job] else NONE
            part_gap = needed_by(shop, table, job, machine) - end
        else:
            in_part = job - 1 if table.step[job] else NONE
            part_gap = start - ready_at(shop, table, job, machine)
        if start < end:
            work.block[job] = block = block_after(table, machine, start)
            in_row = table.block_job[block + way]
            row_gap = table.block_start[block + 1] - end if way == LATER else start - table.block_end[block - 1]
        else:
            work.block[job] = in_row = NONE
            lane = first_closing_at(shop.closes, shop.first_lane[machine], shop.first_lane[machine + 1], end)
            row_gap = shop.closes[lane] - end if way == LATER else start - shop.opens[lane]
        for side in range(2):
            other, gap = (in_part, slack + part_gap) if side else (in_row, slack + row_gap)
            if other == NONE:
                minutes = min(minutes, gap)
            elif gap < min(minutes, work.slack[other]):
                if work.slack[other] == FOREVER:
                    work.reached[reached] = other
                    reached += 1
                work.slack[other], work.queue[tail] = gap, other
                tail += 1
        if minutes == 0:
            break
    if head < tail:
        minutes = 0
    added = 0
    for index in range(reached):
        job = work.reached[index]
        if work.slack[job] < minutes and work.block[job] != NONE:
            added += _stretch(table, work.block[job], way) * (minutes - work.slack[job])
    if added <= most_idle:
        table.totals[IDLE] += added
    else:
        minutes = 0
    for index in range(reached):
        job = work.reached[index]
        if work.slack[job] < minutes:
            slide(table, job, work.block[job], way * (minutes - work.slack[job]))
        work.slack[job] = FOREVER
    return head


@inlined
def pack(shop: Shop, table: Timetable, way: int, keep_idle: bool, end_by: Integers) -> None:
    """Slide all jobs as far as they go. No order ends after its `end_by`, and `keep_idle` adds no idle time."""
    for _ in range(_SWEEPS):
        for machine in range(len(table.row_start)):
            low, high = table.row_start[machine] + 1, table.row_end[machine] - 2
            for index in range(high - low + 1):
                block = high - index if way == LATER else low + index
                job = table.block_job[block]
                if job == CLOSED:
                    continue
                stretch = _stretch(table, block, way)
                if way == LATER:
                    end = min(table.block_start[block + 1], needed_by(shop, table, job, machine))
                    minutes = min(end, end_by[table.order[job]]) - table.end[job]
                else:
                    minutes = table.start[job] - max(table.block_end[block - 1], ready_at(shop, table, job, machine))
                if not (keep_idle and stretch > 0):
                    slide(table, job, block, way * minutes)
                    table.totals[IDLE] += stretch * minutes


@inlined
def _stretch(table: Timetable, block: int, way: int) -> int:
    """The idle time added by each minute that a block moves: only a window's first and last jobs matter."""
    return int(table.block_job[block + way] == CLOSED) - int(table.block_job[block - way] == CLOSED)
