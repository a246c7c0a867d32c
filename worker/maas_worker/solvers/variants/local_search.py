"""Rounds of annealing, each longer than the last, until time is up or they stop paying."""

import math
import time
from collections.abc import Iterator
from random import Random

import numpy as np

from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.metrics import Measures
from maas_worker.scheduling.preferences import Allowance
from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.dispatch import schedule_from
from maas_worker.solvers.kernel.rerouting import new_routes
from maas_worker.solvers.kernel.retiming import new_push
from maas_worker.solvers.kernel.ruin import new_ruin
from maas_worker.solvers.kernel.shop import NONE, integers, shop_of
from maas_worker.solvers.kernel.timetable import timetable_of
from maas_worker.solvers.kernel.variant_search import DELIVERY, FAIRNESS, IDLE_TIME, Goal, Style, anneal

_STYLES = {
    "fairness": Style(
        FAIRNESS, hot=0.3, cold=0.003, packs=1.0, pushes=0.1, least_haste=1e-5, most_haste=0.01, drift=0.002
    ),
    "delivery": Style(
        DELIVERY, hot=1.0, cold=0.05, packs=10.0, pushes=0.0, least_haste=0.02, most_haste=3.0, drift=0.02
    ),
    "idle": Style(IDLE_TIME, hot=3.0, cold=0.2, packs=5.0, pushes=0.25, least_haste=1e-5, most_haste=0.01, drift=0.02),
}
_WORK_A_JOB = 30
"""How often the first round moves each job."""
_GROWTH = 3
_STEPS = 30
"""Temperatures in a round, at least."""
_LONGEST_STEP = 3000
_FRUITLESS_ROUNDS = 2


def search(
    problem: Problem, board: Board, measure: str, start: Schedule, allowance: Allowance, seed: int, spare: float
) -> Iterator[Schedule]:
    """Ever better schedules, one a round at most. It ends `spare` seconds before the board's time does."""
    shop, random, style = shop_of(problem), Random(seed), _STYLES[measure]
    table, goal = timetable_of(problem, start, allowance.makespan), _goal(problem, start, allowance)
    space = new_ruin(problem.job_count), new_routes(shop, len(table.load)), new_push(problem.job_count)
    anneal(shop, table, goal, style, *space, 0, 0.0, 0)
    work, fruitless = _WORK_A_JOB * (problem.job_count + 10), 0
    while fruitless < _FRUITLESS_ROUNDS and (seconds := board.seconds_left - spare) > 0:
        before, began = goal.best_score.tolist(), time.monotonic()
        step, done, progress = min(_LONGEST_STEP, work // _STEPS), 0, 0.0
        while progress < 1 and goal.best_score.any() and not board.should_stop():
            anneal(shop, table, goal, style, *space, step, progress, random.getrandbits(31))
            done += step
            progress = max(done / work, (time.monotonic() - began) / seconds)
        fruitless += 1
        if goal.best_score.tolist() < before:
            fruitless = 0
            yield schedule_from(problem, goal.best_machine, goal.best_start)
        # A round that would leave too little time for a longer one takes all that there is.
        work *= _GROWTH if board.seconds_left > 2 * _GROWTH * (time.monotonic() - began) else _GROWTH**3


def _goal(problem: Problem, start: Schedule, allowance: Allowance) -> Goal:
    shop, measures = shop_of(problem), Measures(problem, start)
    minutes = sum(measures.machine_minutes)
    usual_minutes = max(1.0, minutes / problem.job_count)
    lightest = shop.weight.min(axis=1, where=shop.minutes != NONE, initial=shop.weight.max())
    usual_detour = max(1.0, float((shop.weight.max(axis=1) - lightest).mean()))
    return Goal(
        most_locality=allowance.locality,
        reserve=min(4 * usual_detour, max(usual_detour, 0.005 * allowance.locality)),
        usual_price=usual_minutes / usual_detour,
        usual_minutes=usual_minutes,
        usual_load=max(1.0, minutes / len(measures.provider_minutes)),
        due=integers([FOREVER if order.due is None else order.due for order in problem.orders]),
        completion=integers(measures.completions),
        price=np.array([usual_minutes / usual_detour]),
        best_score=np.full(2, math.inf),
        best_machine=integers(start.machines),
        best_start=integers(start.starts),
    )
