"""Serving urgent and short orders first: a change too large for annealing to make one move at a time."""

import math
from collections.abc import Iterator

import numpy as np

from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.preferences import Allowance
from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.dispatch import schedule_from
from maas_worker.solvers.kernel.greedy import route_parts
from maas_worker.solvers.kernel.shop import NONE, integers, shop_of

_TRIES = 10
_FIRST_PRICE = 2.0


def reordered(problem: Problem, start: Schedule, allowance: Allowance, seed: int) -> Iterator[Schedule | None]:
    """One greedy try after another; None for a try that falls outside the allowance."""
    shop = shop_of(problem)
    work = np.bincount(shop.stage_order[shop.job_stage], shop.minutes[shop.job_stage, integers(start.machines)])
    due = integers([FOREVER if order.due is None else order.due for order in problem.orders])
    rankings = [np.lexsort((work, due))] if (due < FOREVER).any() else []
    rankings.append(np.argsort(work, kind="stable"))
    for tries in zip(*(_tries(problem, ranking.tolist(), allowance, seed) for ranking in rankings), strict=True):
        yield from tries


def _tries(problem: Problem, ranking: list[int], allowance: Allowance, seed: int) -> Iterator[Schedule | None]:
    """Parts that end too late move up the queue, and the price of weight homes in on the locality budget."""
    shop, random = shop_of(problem), np.random.default_rng(seed)
    shop = shop._replace(deadline=np.minimum(shop.deadline, allowance.makespan))
    steps = np.diff(shop.first_stage)
    firsts = np.concatenate([np.arange(shop.first_job[o], shop.first_job[o + 1], steps[o]) for o in ranking])
    orders = shop.stage_order[shop.job_stage[firsts]]
    lasts = firsts + steps[orders] - 1
    place = np.arange(1.0, len(firsts) + 1)
    machines, starts = np.zeros((2, problem.job_count), dtype=np.int64)
    price, factor, was_over = _FIRST_PRICE, 4.0, None
    for _ in range(_TRIES):
        late = route_parts(shop, firsts[np.argsort(place)], price, machines, starts)
        if late == NONE:
            place *= random.uniform(0.5, 1, len(place))
            yield None
            continue
        over = bool(shop.weight[shop.job_stage, machines].sum() > allowance.locality)
        yield None if late or over else schedule_from(problem, machines, starts)
        missed = starts[lasts] + shop.minutes[shop.job_stage[lasts], machines[lasts]] > shop.deadline[orders]
        place[missed] *= random.uniform(0.15, 0.6, missed.sum())
        factor = math.sqrt(factor) if was_over is not None and was_over != over else factor
        price, was_over = price * factor if over else price / factor, over
