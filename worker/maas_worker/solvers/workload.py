"""A makespan bound from the work that only one group of machines can do. It needs no solver, whatever the size."""

from bisect import bisect_left
from collections import Counter

import numpy as np

from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop, integers, shop_of

_MOST_GROUPS = 40
_SPEED_STEPS = 1000


def least_makespan(problem: Problem) -> int:
    """FOREVER if some group never has enough open time. Every operation must have a machine."""
    shop = shop_of(problem)
    parts = integers([order.parts for order in problem.orders])[shop.stage_order]
    groups: Counter[tuple[int, ...]] = Counter()
    for order in problem.orders:
        for operation in order.operations:
            groups[tuple(operation.mode_on)] += order.parts * min(mode.minutes for mode in operation.modes)
    everyone = tuple(range(len(problem.machines)))
    busiest = [group for group, _ in groups.most_common(_MOST_GROUPS)]
    return max(_time_needed(shop, parts, list(group)) for group in {everyone, *busiest})


def _time_needed(shop: Shop, parts: Integers, group: list[int]) -> int:
    """Minutes count by their machine's speed. Any speeds give a true bound, and apt ones a good one."""
    eligible = shop.minutes != NONE
    confined = eligible[:, group].sum(1) == eligible.sum(1)
    minutes, eligible = shop.minutes[confined][:, group], eligible[confined][:, group]
    quickest = np.where(eligible, minutes, FOREVER).min(1, keepdims=True)
    ratios = np.where(eligible, (quickest + 1) / (minutes.clip(0) + 1), 0).sum(0) / eligible.sum(0).clip(1)
    speeds = np.zeros(len(shop.first_lane) - 1, dtype=np.int64)
    speeds[group] = np.ceil(_SPEED_STEPS * ratios)
    work = parts[confined] @ np.where(eligible, minutes * speeds[group], _SPEED_STEPS * FOREVER).min(1)
    lane_speeds = np.repeat(speeds, np.diff(shop.first_lane))
    return bisect_left(
        range(FOREVER), work, key=lambda end: lane_speeds @ (np.minimum(shop.closes, end) - shop.opens).clip(0)
    )
