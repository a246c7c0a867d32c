"""Filling a packing, annealing it, and reading it back."""

import math

import numpy as np
from numpy.typing import NDArray

from maas_worker.kernels.arrays import Array, Integers
from maas_worker.kernels.compiler import hot, inlined, inner
from maas_worker.model.precedence import cap_of, complete_by, ready_on
from maas_worker.model.problem import NONE
from maas_worker.model.shop import Shop
from maas_worker.search.packing.bins import Packing, candidate_on, commit, due_in, fits, put, settle, undo
from maas_worker.search.packing.trades import any_target, eject, exchange_futures, reinsert_route, relocate, swap
from maas_worker.search.solution import below, draw

MOVES = ("exchange_futures", "reinsert_route", "relocate", "swap", "eject")
EXCHANGE_FUTURES, REINSERT_ROUTE, RELOCATE, SWAP, EJECT = range(len(MOVES))
_STEPS_A_MOVE = 12


@hot
def fill(shop: Shop, packing: Packing, found: Integers, sequence: Array[int], tails: Integers, limit: int) -> None:
    """Put each job of an empty packing into a bin that it fits, as near as can be to its machine and start."""
    jobs, state, bins = packing.jobs, packing.state[0], packing.bins
    for index in sequence:
        job, start = jobs[index], found[1, index]
        job.cap = cap_of(job, tails[index], complete_by(shop.orders[shop.stages[job.stage].order], limit))
        chosen, first = candidate_on(packing, job.stage, found[0, index]), packing.first_candidate[job.stage]
        if chosen == NONE:
            chosen = first + below(state, packing.first_candidate[job.stage + 1] - first)
        candidate = packing.candidates[chosen]
        target = candidate.first_bin
        for later in range(candidate.first_bin + 1, candidate.end_bin):
            if bins[later].opens <= start and fits(bins[later], candidate):
                target = later
        state.journalled = 0
        put(packing, index, chosen, target, 0, 0, (0, jobs[state.jobs + target].previous, start + candidate.minutes))
    state.journalled = 0
    for index in range(state.jobs):
        job = jobs[index]
        job.ready = ready_on(shop, jobs, job, job.machine)
        job.due = due_in(shop, packing, job, packing.candidates[job.candidate])
    _settle_all(shop, packing)


@inner
def _settle_all(shop: Shop, packing: Packing) -> None:
    for index in range(len(packing.bins)):
        if packing.bins[index].count:
            settle(shop, packing, index)


@inner
def _is_schedule(packing: Packing) -> bool:
    """Whether the jobs' own times are a schedule. Zero overrun is not enough: two bins may count on the same slack."""
    jobs, count = packing.jobs, packing.state[0].jobs
    for index in range(count):
        job, bin_ = jobs[index], packing.bins[jobs[index].bin]
        free = jobs[job.previous].end if job.previous < count else bin_.opens
        if job.latest < max(job.ready, free) or job.end > min(job.due, bin_.closes):
            return False
    return True


@hot
def read_out(packing: Packing, found: Integers) -> None:
    """Machines and starts, as two rows. Lots may have exchanged futures, so each is followed from its first job."""
    for first in range(packing.state[0].jobs):
        index, position = first if packing.jobs[first].before == NONE else NONE, first
        while index != NONE:
            found[0, position], found[1, position] = packing.jobs[index].machine, packing.jobs[index].latest
            index, position = packing.jobs[index].after, position + 1


@inlined
def _pick_job(packing: Packing, focus: float) -> int:
    state, listed = packing.state[0], packing.overrunning
    focused = draw(state) < focus
    while focused and state.listed:
        place = below(state, state.listed)
        bin_ = packing.bins[listed[place]]
        if bin_.overrun:
            index = packing.jobs[state.jobs + listed[place]].next
            for _ in range(below(state, bin_.count)):
                index = packing.jobs[index].next
            return int(index)
        state.listed -= 1
        bin_.is_listed, listed[place] = 0, listed[state.listed]
    return below(state, state.jobs)


@inlined
def _propose(shop: Shop, packing: Packing, move: int, index: int, threshold: float) -> bool:
    if move == EXCHANGE_FUTURES:
        exchange_futures(shop, packing, index, threshold)
        return False
    if move == REINSERT_ROUTE:
        return reinsert_route(shop, packing, index, threshold)
    chosen, target = any_target(shop, packing, packing.jobs[index], threshold)
    if target == NONE:
        return False
    if move == RELOCATE or target == packing.jobs[index].bin:
        return relocate(shop, packing, index, chosen, target, threshold)
    if move == SWAP:
        return swap(shop, packing, index, chosen, target, threshold)
    return eject(shop, packing, index, chosen, target, threshold)


@hot
def pack(
    shop: Shop,
    packing: Packing,
    shares: NDArray[np.float64],
    moves: int,
    temperature: float,
    focus: float,
    stops: bool,
) -> int:
    """Try so many moves, and return the least overrun on the way. If it `stops`, it does so at the first schedule.

    `shares` are the running totals of the moves' probabilities. A share of the moves, `focus`, is on jobs in bins that
    overrun.
    """
    state = packing.state[0]
    least, checks_from = state.overrun, 0
    for tried in range(moves):
        if stops and not state.overrun and tried >= checks_from:
            _settle_all(shop, packing)
            if _is_schedule(packing):
                return 0
            checks_from = tried + state.jobs // 4
        move, share = 0, draw(state)
        while shares[move] <= share:
            move += 1
        threshold, state.change = -temperature * math.log(1 - draw(state)), 0.0
        if _propose(shop, packing, move, _pick_job(packing, focus), threshold) and state.change <= threshold:
            commit(shop, packing)
        elif state.journalled:
            undo(packing)
        state.work += _STEPS_A_MOVE
        least = min(least, state.overrun)
    return int(max(least, stops))
