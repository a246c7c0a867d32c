"""Which jobs to lift out of a timetable. They are chosen as pieces: successive jobs of one part."""

from typing import NamedTuple

import numpy as np

from maas_worker.solvers.kernel.compiler import inlined
from maas_worker.solvers.kernel.shop import Integers, Shop
from maas_worker.solvers.kernel.timetable import CLOSED, Timetable, block_after, idle_before

_MOST_PARTS = 200
"""Of one order in one move, so that a move stays short."""


class Ruin(NamedTuple):
    first: Integers
    last: Integers
    """By piece, in the order in which they are put back."""
    taken: Integers
    """By a part's first job, 1 while it has a piece here."""
    machine: Integers
    start: Integers
    """By job, where it was."""


def new_ruin(jobs: int) -> Ruin:
    return Ruin(*np.zeros((5, jobs), dtype=np.int64))


@inlined
def below(bound: float) -> int:
    return int(np.random.random() * bound)


@inlined
def chance(probability: float) -> bool:
    return np.random.random() < probability


@inlined
def job_beside_idle(table: Timetable) -> int:
    """A random job, with those that border on idle time much the likelier."""
    job = 0
    for _ in range(6):
        job = below(len(table.machine))
        if table.start[job] < table.end[job]:
            block = block_after(table, table.machine[job], table.start[job])
            if idle_before(table, block) or idle_before(table, block + 1):
                break
    return job


@inlined
def ruin_around(shop: Shop, table: Timetable, ruin: Ruin, job: int) -> int:
    """A job and a few that it might change places with. Returns the number of pieces."""
    whole = chance(0.5)
    pieces, origin = 0, job
    block = high = 0
    for turn in range(1 + below(4.0)):
        if turn and chance(0.2):
            job = below(len(table.machine))
        elif turn:
            if block >= high:
                block, high = _rival_blocks(shop, table, origin, 0.5)
            job = table.block_job[block]
            block += 1
        if job != CLOSED:
            before, after = table.step[job], table.steps_left[job]
            if not whole:
                before, after = below(before + 1) * below(2.0), below(after + 1) * below(2.0)
            pieces = _take(table, ruin, pieces, job - before, job + after)
    return pieces


@inlined
def ruin_orders(shop: Shop, table: Timetable, ruin: Ruin, completion: Integers) -> int:
    """The last parts of an order, then parts of the orders that are ahead of them. Returns the number of pieces."""
    job = shop.first_job[below(len(completion))]
    pieces = own = 0
    for turn in range(1 + below(4.0)):
        if turn:
            piece = below(own)
            block, _ = _rival_blocks(
                shop, table, ruin.first[piece] + below(ruin.last[piece] - ruin.first[piece] + 1), 0.0
            )
            job = table.block_job[block]
            if job == CLOSED:
                continue
        order, steps = table.order[job], table.step[job] + table.steps_left[job] + 1
        low, high = shop.first_job[order], shop.first_job[order + 1]
        if turn:
            since = table.end[job + table.steps_left[job]]
            until = completion[order] if chance(0.5) else since + below(completion[order] - since) // 4
        else:
            until = completion[order]
            since = table.end[low + below((high - low) // steps) * steps + steps - 1]
            since = until if chance(0.2) else since
        if chance(0.3):
            since = 0
        most = pieces + _MOST_PARTS
        for part in range(low, high, steps):
            if pieces < most and since <= table.end[part + steps - 1] <= until:
                pieces = _take(table, ruin, pieces, part, part + steps - 1)
        own = own or pieces
    return pieces


@inlined
def _rival_blocks(shop: Shop, table: Timetable, job: int, near: float) -> tuple[int, int]:
    """The rest of the row of a machine that could do the job: from about its time (with chance `near`), or earlier."""
    stage, machine = shop.job_stage[job], table.machine[job]
    if chance(0.6):
        machine = shop.mode_machine[shop.first_mode[stage] + below(shop.first_mode[stage + 1] - shop.first_mode[stage])]
    low, block = table.row_start[machine], block_after(table, machine, table.start[job])
    return max(low, block - below(3.0)) if chance(near) else low + below(block - low + 1), table.row_end[machine]


@inlined
def _take(table: Timetable, ruin: Ruin, pieces: int, first: int, last: int) -> int:
    part = first - table.step[first]
    if ruin.taken[part]:
        return pieces
    ruin.taken[part], ruin.first[pieces], ruin.last[pieces] = 1, first, last
    return pieces + 1
