"""Annealing of a timetable for fairness, delivery or idle time. Every state it visits is within the allowance.

Each measure is turned into an energy in minutes. Locality has a price that rises while its budget is nearly spent.
"""

import math
from typing import NamedTuple

import numpy as np

from maas_worker.solvers.kernel.compiler import hot, inlined
from maas_worker.solvers.kernel.rerouting import Prices, Reals, Routes, reroute
from maas_worker.solvers.kernel.retiming import EARLIER, LATER, Push, pack, push
from maas_worker.solvers.kernel.ruin import Ruin, below, chance, job_beside_idle, ruin_around, ruin_orders
from maas_worker.solvers.kernel.shop import Integers, Shop
from maas_worker.solvers.kernel.timetable import (
    CLOSED,
    IDLE,
    LOCALITY,
    Timetable,
    block_after,
    idle_before,
    lift,
    place,
)

FAIRNESS, DELIVERY, IDLE_TIME = range(3)
_TARDY_MINUTE = 30.0
"""Against a minute of one order's completion."""
_PRICE_RANGE = 1000.0


class Style(NamedTuple):
    """How one measure is best searched for."""

    measure: int
    hot: float
    cold: float
    """A round's first and last temperature, in jobs of usual length."""
    packs: float
    """How often all jobs are packed, in as many moves as there are jobs."""
    pushes: float
    """Their share of the moves."""
    least_haste: float
    most_haste: float
    """The range of the price that a move puts on a minute of a part's time."""
    drift: float
    """The part by which the price of locality changes at each move."""


class Goal(NamedTuple):
    most_locality: int
    reserve: float
    """The part of the locality budget that the price tries to keep unspent, so that moves have room."""
    usual_price: float
    """Minutes for a unit of weight: where the price starts, and the middle of its range."""
    usual_minutes: float
    usual_load: float
    due: Integers
    completion: Integers
    price: Reals
    """One number."""
    best_score: Reals
    """Two numbers, compared in order."""
    best_machine: Integers
    best_start: Integers


@hot
def anneal(
    shop: Shop,
    table: Timetable,
    goal: Goal,
    style: Style,
    ruin: Ruin,
    routes: Routes,
    pushes: Push,
    work: int,
    progress: float,
    seed: int,
) -> None:
    """Move about `work` jobs at the temperature of a round's `progress`, and keep the best timetable in `goal`."""
    np.random.seed(seed)
    jobs, measure = len(table.machine), style.measure
    heat = goal.usual_minutes * style.hot * (style.cold / style.hot) ** progress
    while True:
        energy = _record(table, goal, measure)
        if work <= 0:
            return
        allowed = -heat * math.log(1 - np.random.random())
        if chance(style.packs / (jobs + 50)):
            way = EARLIER if chance(0.5) else LATER
            pack(shop, table, way, measure == IDLE_TIME, goal.completion if measure == DELIVERY else table.end_by)
            for order in range(len(goal.due) if measure == DELIVERY else 0):
                _complete(shop, table, goal, order)
            work -= 1 + jobs // 8
            continue
        job = job_beside_idle(table) if measure == IDLE_TIME else below(jobs)
        if chance(style.pushes):
            job, way, minutes = _choose_push(table, job, measure == IDLE_TIME, goal.usual_minutes)
            work -= 1 + push(shop, table, pushes, job, way, minutes, allowed if measure == IDLE_TIME else math.inf) // 8
            continue
        if measure == DELIVERY and chance(0.4):
            pieces = ruin_orders(shop, table, ruin, goal.completion)
        else:
            pieces = ruin_around(shop, table, ruin, job)
        for piece in range(pieces):
            work -= ruin.last[piece] - ruin.first[piece] + 1
        haste = style.least_haste * (style.most_haste / style.least_haste) ** np.random.random()
        price, noise = goal.price[0], goal.usual_minutes * np.random.random() ** 3 / 2
        prices = Prices(haste, price, 1.0 if measure == IDLE_TIME else 0.0, noise)
        _rebuild(shop, table, goal, measure, ruin, pieces, routes, prices, energy + allowed)
        price *= 1 + style.drift if table.totals[LOCALITY] > goal.most_locality - goal.reserve else 1 - style.drift
        goal.price[0] = min(max(price, goal.usual_price / _PRICE_RANGE), goal.usual_price * _PRICE_RANGE)


@inlined
def _rebuild(
    shop: Shop,
    table: Timetable,
    goal: Goal,
    measure: int,
    ruin: Ruin,
    pieces: int,
    routes: Routes,
    prices: Prices,
    most_energy: float,
) -> None:
    """Lift the pieces and route them anew. Put them back if one finds no room, or the result costs too much."""
    locality, placed = table.totals[LOCALITY], pieces
    # The move and its undoing are two turns of one loop, so that `lift` and `place` are compiled in only once.
    for undoing in range(2):
        for piece in range(placed):
            for job in range(ruin.first[piece], ruin.last[piece] + 1):
                if not undoing:
                    ruin.machine[job], ruin.start[job] = table.machine[job], table.start[job]
                    ruin.taken[job - table.step[job]] = 0
                lift(shop, table, job)
        placed = 0
        while placed < pieces:
            first, last = ruin.first[placed], ruin.last[placed]
            if not undoing:
                if measure == FAIRNESS:
                    _price_loads(table, goal, routes)
                if not reroute(shop, table, routes, first, last, prices):
                    break
            for job in range(first, last + 1):
                if undoing:
                    table.machine[job], table.start[job] = ruin.machine[job], ruin.start[job]
                place(shop, table, job)
            placed += 1
            if measure == DELIVERY and (placed == pieces or table.order[ruin.first[placed]] != table.order[first]):
                _complete(shop, table, goal, table.order[first])
        energy = _measure(table, goal, measure)[0] + prices.weight * (table.totals[LOCALITY] - locality)
        if placed == pieces and table.totals[LOCALITY] <= goal.most_locality and energy <= most_energy:
            break


@inlined
def _choose_push(table: Timetable, job: int, inwards: bool, usual_minutes: float) -> tuple[int, int, int]:
    """A job, a way and minutes: the outermost job of the window `inwards`, or else the job, to open a gap."""
    way, minutes = EARLIER if chance(0.5) else LATER, 0
    if inwards and table.start[job] < table.end[job]:
        block = block_after(table, table.machine[job], table.start[job])
        minutes = idle_before(table, block + (way == LATER))
        while table.block_job[block - way] != CLOSED:
            block -= way
            minutes += idle_before(table, block + (way == LATER))
        job = table.block_job[block]
    if minutes == 0 or chance(0.5):
        minutes = 1 + below(minutes or int(4 * usual_minutes))
    return job, way, minutes


@inlined
def _complete(shop: Shop, table: Timetable, goal: Goal, order: int) -> None:
    steps, completion = shop.first_stage[order + 1] - shop.first_stage[order], 0
    for job in range(shop.first_job[order] + steps - 1, shop.first_job[order + 1], steps):
        completion = max(completion, table.end[job])
    goal.completion[order] = completion


@inlined
def _spread(table: Timetable) -> tuple[float, float, float]:
    """The loads' sum, sum of squares and coefficient of variation. Jain's index is 1 / (1 + variation²)."""
    total = squares = 0.0
    for load in table.load:
        total += load
        squares += float(load) ** 2
    return total, squares, math.sqrt(max(0.0, len(table.load) * squares / total**2 - 1)) if total else 0.0


@inlined
def _price_loads(table: Timetable, goal: Goal, routes: Routes) -> None:
    """The slope of the energy of fairness along each provider's load."""
    total, squares, variation = _spread(table)
    scale = goal.usual_load * len(table.load) / (total**2 * variation) if variation else 0.0
    for provider in range(len(table.load)):
        routes.load_price[provider] = scale * (table.load[provider] - squares / max(total, 1.0))


@inlined
def _measure(table: Timetable, goal: Goal, measure: int) -> tuple[float, float, float]:
    """The energy, then the score."""
    if measure == FAIRNESS:
        variation = _spread(table)[2]
        return goal.usual_load * variation, 0.0, variation
    if measure == IDLE_TIME:
        return float(table.totals[IDLE]), 0.0, float(table.totals[IDLE])
    tardiness = completions = 0
    for order in range(len(goal.due)):
        completions += goal.completion[order]
        tardiness += max(0, goal.completion[order] - goal.due[order])
    return _TARDY_MINUTE * tardiness + completions, float(tardiness), float(completions)


@inlined
def _record(table: Timetable, goal: Goal, measure: int) -> float:
    """Keep the timetable if it is the best so far, and return its energy."""
    energy, first, second = _measure(table, goal, measure)
    if first < goal.best_score[0] or (first == goal.best_score[0] and second < goal.best_score[1]):
        goal.best_score[0], goal.best_score[1] = first, second
        for job in range(len(table.machine)):
            goal.best_machine[job], goal.best_start[job] = table.machine[job], table.start[job]
    return energy
