"""Simulated annealing on the sum of a solution's measures, each times its coefficient."""

import math

import numpy as np
from numpy.typing import NDArray

from maas_worker.kernels.arrays import Integers
from maas_worker.kernels.compiler import hot, inlined, inner
from maas_worker.model.problem import NONE
from maas_worker.model.shop import Shop
from maas_worker.search.campaigns import hop, join, transfer
from maas_worker.search.critical_path import waiting_job
from maas_worker.search.moves import (
    any_mode,
    eject,
    exchange_futures,
    overtake,
    postpone,
    regroup,
    reinsert,
    reinsert_order,
    reinsert_route,
    restore,
    shift,
)
from maas_worker.search.solution import (
    CHANGEOVERS,
    DUAL_COST,
    FAMILY_BREAKS,
    MEASURE_COUNT,
    OVERRUN,
    PENALTIES,
    UNFAIRNESS,
    WEIGHT,
    WORK,
    WORK_SQUARED,
    Solution,
    SolutionState,
    begin_move,
    below,
    draw,
    undo,
)
from maas_worker.search.timing import propagate, refresh

MOVES = (
    "shift",
    "reinsert",
    "eject",
    "reinsert_route",
    "exchange_futures",
    "restore",
    "postpone",
    "overtake",
    "regroup",
    "reinsert_order",
    "join",
    "hop",
    "transfer",
)
SHIFT, REINSERT, EJECT, REINSERT_ROUTE, EXCHANGE_FUTURES, RESTORE, POSTPONE, OVERTAKE, REGROUP = range(9)
REINSERT_ORDER, JOIN, HOP = range(9, 12)
UNFAIRNESS_SCALE = 10**6
"""Fairness is published to six decimals."""


@inlined
def _unfairness(state: SolutionState) -> int:
    squares = state.measures[WORK_SQUARED]
    return (
        round(UNFAIRNESS_SCALE * (1 - float(state.measures[WORK]) ** 2 / state.providers / squares)) if squares else 0
    )


@inlined
def _cost_change(state: SolutionState) -> float:
    change = 0.0
    for measure in range(MEASURE_COUNT):
        if measure != WEIGHT:
            change += state.coefficients[measure] * (state.measures[measure] - state.saved[measure])
    free = state.free_weight
    excess = max(free, state.measures[WEIGHT]) - max(free, state.saved[WEIGHT])
    return float(change + state.coefficients[WEIGHT] * excess)


@inlined
def _beats_best(state: SolutionState) -> bool:
    for place in range(MEASURE_COUNT):
        measure = state.ranking[place]
        if measure == NONE:
            break
        if state.measures[measure] != state.best[measure]:
            return bool(state.measures[measure] < state.best[measure])
    return False


@hot
def read_out(solution: Solution, found: Integers) -> None:
    """As `places`. Lots may have exchanged futures, so each is followed from its first job."""
    needs = solution.state[0].needs
    for first in range(solution.state[0].jobs):
        if solution.jobs[first].before == NONE:
            index, position = first, first
            while index != NONE:
                found[0, position], found[1, position] = solution.jobs[index].machine, solution.jobs[index].start
                for need in range(needs):
                    found[2 + need, position] = solution.claims[index * needs + need].resource
                index, position = solution.jobs[index].after, position + 1


@inlined
def _pick_job(solution: Solution, focus: float) -> int:
    """A critical one, or any."""
    state = solution.state[0]
    if state.criticals and draw(state) < focus:
        return int(solution.critical[below(state, state.criticals)])
    return below(state, state.jobs)


@inlined
def _propose(shop: Shop, solution: Solution, move: int, index: int, budget: float) -> bool:
    job, state = solution.jobs[index], solution.state[0]
    if move <= EJECT:
        choice = job.mode if draw(state) < 0.2 else any_mode(shop, solution, job)
        if move == EJECT:
            return eject(shop, solution, index, choice)
        excess = state.measures[WEIGHT] + shop.modes[choice].weight - shop.modes[job.mode].weight
        if state.coefficients[WEIGHT] * (excess - max(state.free_weight, state.measures[WEIGHT])) > budget:
            return False
        return shift(shop, solution, index, choice) if move == SHIFT else reinsert(shop, solution, index, choice)
    if move == REINSERT_ROUTE:
        return reinsert_route(shop, solution, index)
    if move == EXCHANGE_FUTURES:
        return exchange_futures(shop, solution, index)
    if move == RESTORE:
        return restore(shop, solution, index)
    if move == POSTPONE:
        return postpone(solution, index)
    if move == OVERTAKE:
        return overtake(shop, solution, index)
    if move == REINSERT_ORDER:
        return reinsert_order(shop, solution, index)
    if move == REGROUP:
        return regroup(shop, solution, index)
    if not job.minutes:
        return False
    if move == JOIN:
        return join(shop, solution, index)
    return hop(shop, solution, index) if move == HOP else transfer(shop, solution, index)


@inner
def _try_move(shop: Shop, solution: Solution, move: int, index: int, threshold: float, hope: float) -> None:
    """The threshold of acceptance is drawn first, so that a hopeless move is dropped before it has been timed."""
    state = solution.state[0]
    overrun = state.measures[OVERRUN] + state.coefficients[PENALTIES] * state.measures[PENALTIES]
    state.end_coefficient, state.late_coefficient = draw(state) ** 3, 1 + 4 * draw(state) ** 2
    state.heeds_claims = state.needs > 0 and draw(state) < state.heeding_share
    begin_move(solution)
    if _propose(shop, solution, move, index, threshold + hope + overrun) and not state.is_split:
        if state.coefficients[UNFAIRNESS]:
            state.measures[UNFAIRNESS] = _unfairness(state)
        breaks = state.measures[FAMILY_BREAKS] - state.saved[FAMILY_BREAKS]
        slack = threshold + hope - _cost_change(state) - breaks * state.coefficients[CHANGEOVERS]
        mode = shop.modes[solution.jobs[index].mode]
        slack += state.coefficients[DUAL_COST] * solution.machines[mode.machine].dual * mode.setup * max(0, -breaks)
        # Overrun further on may still fall, so a little more is tolerated on the way.
        tolerance = max(slack, 0) + min(overrun, solution.jobs[index].minutes / 2)
        if slack + overrun >= 0 and propagate(shop, solution, tolerance) and _cost_change(state) <= threshold:
            state.work += 4 + state.journalled // 2
            return
    state.work += 4 + state.journalled // 2
    undo(shop, solution)


@hot
def anneal(
    shop: Shop,
    solution: Solution,
    shares: NDArray[np.float64],
    work: int,
    temperature: float,
    hope: float,
    focus: float,
    upper_bound: int,
    found: Integers,
) -> tuple[bool, float]:
    """Try moves for this much work. `shares` are the running totals of the moves' probabilities.

    `hope` is what timing a move may gain beside overrun, and `focus` the share of moves on critical jobs. A solution is
    feasible if it has no overrun and a cost under `upper_bound`. One that beats `best` goes to `found`. A search
    for cost ends when that is down to the free cost. Returns whether it found one, and the feasible share.
    """
    state = solution.state[0]
    until, refresh_at, save_at, steps, feasible, news = state.work + work, 0, 0, 0, 0, False
    while state.work < until:
        if state.work >= refresh_at:
            refresh(shop, solution)
            state.measures[UNFAIRNESS] = _unfairness(state)
            refresh_at = state.work + 400 + state.period * state.jobs
        steps += 1
        if not state.measures[OVERRUN] and state.measures[WEIGHT] < upper_bound:
            feasible += 1
            if state.work >= save_at and _beats_best(state):
                read_out(solution, found)
                for measure in range(MEASURE_COUNT):
                    state.best[measure] = state.measures[measure]
                state.work += state.jobs // 16
                save_at, news = state.work + state.jobs // 4, True
                if state.ranking[0] == WEIGHT and state.measures[WEIGHT] <= state.free_weight:
                    break
        move, share = 0, draw(state)
        while shares[move] <= share:
            move += 1
        index = waiting_job(shop, solution) if move == OVERTAKE else NONE
        index = _pick_job(solution, focus) if index == NONE else index
        _try_move(shop, solution, move, index, -temperature * math.log(1 - draw(state)), hope)
    return news, feasible / max(1, steps)
