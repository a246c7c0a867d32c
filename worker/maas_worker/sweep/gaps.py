"""Where a better schedule could still hide: ranges of time between the bounds and the front."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.pareto import chosen


class Gap(NamedTuple):
    low: int
    high: int
    promise: float
    """The most that a schedule with a time in [low, high] could gain."""


def alpha_gaps(knowledge: Knowledge, alpha: Fraction) -> list[Gap]:
    """Where α's winner could be beaten, or at the two ends, tied with the other objective better.

    Promise is in minutes of time.
    """
    per_minute, per_weight = alpha.numerator, alpha.denominator - alpha.numerator
    if not per_minute:
        per_minute, per_weight = 1, UNLIMITED
    elif not per_weight:
        per_minute, per_weight = IMPOSSIBLE, 1
    best = min([per_minute * schedule.time + per_weight * schedule.cost for schedule in knowledge.front])
    gaps = []
    for low, high, lower_bound in _steps(knowledge):
        promise = best - per_minute * low - per_weight * lower_bound
        if promise > 0:
            gaps.append(Gap(low, min(high, low + (promise - 1) // per_minute), promise / per_minute))
    return gaps


def gaps_worth_filling(knowledge: Knowledge, alphas: Sequence[Fraction], most_alternatives: int) -> list[Gap]:
    """Once the front has more points than can be published, only the gaps that bear on those that will be."""
    gaps, front = _front_gaps(knowledge), knowledge.front
    if len(front) <= most_alternatives:
        return gaps
    shown = chosen(knowledge, alphas, most_alternatives)
    area = (front[-1].time - front[0].time) * (front[0].cost - front[-1].cost)
    times = [schedule.time for schedule in shown]
    return [
        gap
        for gap in gaps
        if gap.promise * most_alternatives**2 > area or bisect_left(times, gap.low) < bisect_right(times, gap.high + 1)
    ]


def _front_gaps(knowledge: Knowledge) -> list[Gap]:
    """Where a point is missing from the front, or one on it could be dominated. Promise is hypervolume."""
    front = knowledge.front
    # Beyond the front's two ends, a gap counts as if the front went on a little.
    top = front[0].cost + max(1, (front[0].cost - front[-1].cost) // len(front))
    right = front[-1].time + max(1, (front[-1].time - front[0].time) // len(front))
    gaps, index = [], 0
    for low, last, lower_bound in _steps(knowledge):
        while low <= last:
            while index < len(front) and front[index].time <= low:
                index += 1
            high = min(last, front[index].time - 1) if index < len(front) else last
            if not index or lower_bound < front[index - 1].cost:
                height = (front[index - 1].cost if index else top) - lower_bound
                gaps.append(Gap(low, high, max(1, height) * max(1, min(high, right) - low + 1)))
            low = high + 1
    return gaps


def _steps(knowledge: Knowledge) -> Iterator[tuple[int, int, int]]:
    """The staircase of bounds, as (least time, greatest time, least cost)."""
    corners = knowledge.corners()
    ends = [time - 1 for time, _ in corners[1:]] + [UNLIMITED]
    for (low, lower_bound), high in zip(corners, ends, strict=False):
        yield low, high, lower_bound
