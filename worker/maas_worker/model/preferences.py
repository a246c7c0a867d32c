"""What a variant may give up, and how it is judged."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from maas_worker.kernels.arrays import Integers
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, Schedule, Variant
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.measures import Measures
from maas_worker.model.problem import FOREVER, Problem
from maas_worker.model.shop import shop_of

STEADYING = ("repair", "stability")
"""The variants that every replan has."""
JUST_IN_TIME = "just_in_time"
_FAIRNESS_DECIMALS = 6
"""As published, so that a variant's gain always shows."""


class Allowance(NamedTuple):
    """The greatest time objective and cost of a variant. By default, any."""

    time: int = UNLIMITED
    cost: int = IMPOSSIBLE - 1

    @classmethod
    def around(cls, base: Schedule, tolerance: float) -> Self:
        """`tolerance` is a percentage, taken as the decimal that the user wrote."""
        factor = 1 + Fraction(str(tolerance)) / 100
        return cls(min(UNLIMITED - 1, int(base.time * factor)), int(base.cost * factor))

    def admits(self, schedule: Schedule) -> bool:
        return schedule.time <= self.time and schedule.cost <= self.cost


def scored(problem: Problem, schedule: Schedule, measure: str) -> Variant:
    if measure == "fairness":
        return Variant(measure, schedule, (-round(float(Measures.of(problem, schedule).fairness), _FAIRNESS_DECIMALS),))
    if measure == "idle":
        return Variant(measure, schedule, (Measures.of(problem, schedule).enclosed_idle,))
    if measure == JUST_IN_TIME:
        return Variant(measure, schedule, (Measures.of(problem, schedule).weighted_head_start,))
    tardiness, moved, _, completion = schedule.ties or Measures.of(problem, schedule).ties
    if measure == "delivery":
        priorities = sum(order.priority for order in problem.orders)
        return Variant(measure, schedule, (tardiness, completion / (priorities or 1)))
    return Variant(measure, schedule, (moved,))


def is_ideal(variant: Variant) -> bool:
    """Whether it is plain, without search, that no schedule scores better."""
    if variant.measure == JUST_IN_TIME:
        return False
    return variant.score[0] <= -1 if variant.measure == "fairness" else not any(variant.score)


def promised_completions(problem: Problem, base: Schedule, buffer: int) -> Integers:
    """By order, the latest that `just_in_time` may have."""
    orders, completions = shop_of(problem).orders, Measures.of(problem, base).completions
    aims = np.where(orders["due"] < FOREVER, orders["due"] - buffer, 0)
    promised: Integers = np.minimum(orders["deadline"], np.maximum(aims, completions))
    return promised


def best_known(
    problem: Problem, knowledge: Knowledge, measure: str, base: Schedule, allowance: Allowance, buffer: int = 0
) -> Variant:
    """The best schedule within the allowance, whatever it was found for. It is `base` unless one is strictly better."""
    found = [variant for variant in knowledge.variants if allowance.admits(variant.schedule)]
    others = {variant.measure for variant in found} - {measure}
    schedules = [_best(variant for variant in found if variant.measure == other).schedule for other in sorted(others)]
    schedules += [schedule for schedule in knowledge.front if allowance.admits(schedule) and schedule is not base]
    rivals = [variant for variant in found if variant.measure == measure]
    rivals += [scored(problem, schedule, measure) for schedule in schedules]
    if measure == JUST_IN_TIME:
        promised = promised_completions(problem, base, buffer)
        rivals = [each for each in rivals if (Measures.of(problem, each.schedule).completions <= promised).all()]
    start = scored(problem, base, measure)
    return _best([variant for variant in rivals if variant.score < start.score] or [start])


def _best(variants: Iterable[Variant]) -> Variant:
    return min(variants, key=lambda each: (each.score, each.schedule.ties[:1], each.schedule.time, each.schedule.cost))
