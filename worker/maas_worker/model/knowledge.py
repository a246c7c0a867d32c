"""All that a run knows: the best schedules, and the bounds that lie under them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from fractions import Fraction
from operator import attrgetter
from typing import Any, cast

from maas_worker.model.findings import (
    IMPOSSIBLE,
    UNLIMITED,
    Finding,
    LowerBound,
    Note,
    Schedule,
    Selection,
    Variant,
    WeightedBound,
)

_time = attrgetter("time")
_limit = attrgetter("limit")


class Knowledge:
    """Lists are replaced, never changed in place, so one thread may read while another adds."""

    def __init__(self, findings: Iterable[Finding] = ()) -> None:
        self.front: list[Schedule] = []
        """Mutually non-dominated, by rising time."""
        self.lower_bounds: list[LowerBound] = [LowerBound(UNLIMITED, 0)]
        """A staircase: by rising limit and falling cost. The last limit is UNLIMITED."""
        self.weighted_bounds: dict[Fraction, Fraction] = {}
        self.variants: list[Variant] = []
        self.notes: list[Note] = []
        self.selection: Selection | None = None
        self._answers: dict[object, Any] = {}
        """Cached until the next news, as the planner asks the same things many times a second."""
        for finding in findings:
            self.add(finding)

    def add(self, finding: Finding) -> bool:
        """Take in a finding, and say whether it was news."""
        if news := self._add(finding):
            self._answers = {}
        return news

    def _add(self, finding: Finding) -> bool:
        match finding:
            case Schedule():
                return self._add_schedule(finding)
            case LowerBound():
                return self._add_lower_bound(finding)
            case WeightedBound(alpha, objective):
                if objective <= self.weighted_bounds.get(alpha, 0):
                    return False
                self.weighted_bounds = {**self.weighted_bounds, alpha: objective}
            case Variant():
                if finding in self.variants:
                    return False
                self.variants = [*self.variants, finding]
                self._add_schedule(finding.schedule)
            case Note():
                if finding in self.notes:
                    return False
                self.notes = [*self.notes, finding]
            case Selection():
                if self.selection:
                    return False
                # Whatever came before it is about another selection, which a failover has lost.
                self.front, self.lower_bounds = (
                    [finding.schedule] if finding.schedule else [],
                    [LowerBound(UNLIMITED, 0)],
                )
                self.weighted_bounds, self.variants, self.notes, self.selection = {}, [], [], finding
        return True

    def findings(self) -> Iterator[Finding]:
        """The fewest findings that rebuild this knowledge."""
        yield from [self.selection] if self.selection else ()
        yield from self.front
        yield from self.lower_bounds
        yield from (WeightedBound(*item) for item in self.weighted_bounds.items())
        yield from self.variants
        yield from self.notes

    def improves(self, time: int, cost: int) -> bool:
        """Whether a schedule with these figures would join the front."""
        return cost < self.cost_within(time)

    def cost_within(self, limit: int) -> int:
        """The least cost of a known schedule within `limit`, or IMPOSSIBLE."""
        best = self.best_within(limit)
        return best.cost if best else IMPOSSIBLE

    def settled(self, limit: int) -> bool:
        """Whether the least cost within `limit` is known, or known not to exist."""
        return self.cost_bound(limit) >= self.cost_within(limit)

    def best_within(self, limit: int) -> Schedule | None:
        """The schedule of least cost within `limit`."""
        front = self.front
        index = bisect_right(front, limit, key=_time)
        return front[index - 1] if index else None

    def best(self, alpha: Fraction) -> Schedule:
        """The winner for α. There must be a schedule."""
        answers, (on_time, whole) = self._answers, alpha.as_integer_ratio()
        if (best := answers.get(("best", on_time, whole))) is None:
            best = min(self.front, key=lambda schedule: on_time * schedule.time + (whole - on_time) * schedule.cost)
            answers["best", on_time, whole] = best
        return cast(Schedule, best)

    def least_errors(self, schedules: Iterable[Schedule]) -> Schedule:
        """That with the least sum of the two relative errors."""
        front = self.front
        time, cost = max(1, front[0].time), max(1, front[-1].cost)
        return min(schedules, key=lambda s: (s.time * cost + s.cost * time, s.time))

    @property
    def infeasible(self) -> bool:
        return self.lower_bounds[-1].cost >= IMPOSSIBLE and not self.front

    @property
    def time_bound(self) -> int:
        first = self.lower_bounds[0]
        lower_bound = first.limit + 1 if first.cost >= IMPOSSIBLE else 0
        return max(lower_bound, int(self.weighted_bounds.get(Fraction(1), 0))) if self.weighted_bounds else lower_bound

    def cost_bound(self, limit: int = UNLIMITED) -> int:
        """A lower bound on the cost of every schedule within `limit`."""
        if limit < self.time_bound:
            return IMPOSSIBLE
        lower_bounds = self.lower_bounds
        lower_bound = lower_bounds[bisect_left(lower_bounds, limit, key=_limit)].cost
        for alpha, objective in self.weighted_bounds.items():
            if alpha < 1:
                lower_bound = max(lower_bound, -((alpha * limit - objective) // (1 - alpha)))
        return lower_bound

    def corners(self) -> list[tuple[int, int]]:
        """The staircase's (time, cost) corners. Every schedule is at or beyond one of them."""
        if "corners" in (answers := self._answers):
            return cast(list[tuple[int, int]], answers["corners"])
        corners, time = [], self.time_bound
        for lower_bound in self.lower_bounds:
            if lower_bound.limit >= time and lower_bound.cost < IMPOSSIBLE:
                corners.append((time, lower_bound.cost))
                time = lower_bound.limit + 1
        answers["corners"] = corners
        return corners

    def bound(self, alpha: Fraction) -> Fraction:
        """A lower bound on α·time + (1−α)·cost over all schedules."""
        on_time, rest = alpha.numerator, alpha.denominator - alpha.numerator
        lowest = min((on_time * c + rest * q for c, q in self.corners()), default=0)
        bound = Fraction(lowest, alpha.denominator)
        if not self.weighted_bounds:
            return bound
        bound = max(bound, self.weighted_bounds.get(alpha, Fraction(0)))
        # The least objective is concave in α, so a chord between two of its bounds is a bound.
        below = [item for item in self.weighted_bounds.items() if item[0] < alpha]
        above = [item for item in self.weighted_bounds.items() if item[0] > alpha]
        for left, low in below:
            for right, high in above:
                bound = max(bound, low + (high - low) * (alpha - left) / (right - left))
        return bound

    def closed(self, alpha: Fraction) -> bool:
        """Whether the winner for α is proven optimal."""
        return bool(self.front) and self.bound(alpha) >= self.best(alpha).objective(alpha)

    def widest_gap(self, alphas: Iterable[Fraction]) -> float:
        """The most, over α, by which the winner's objective could be too high, as a share of it."""
        pairs = ((self.best(alpha).objective(alpha), self.bound(alpha)) for alpha in alphas)
        return max((float(best - bound) / float(best) for best, bound in pairs if best != bound), default=0.0)

    def proven(self, schedule: Schedule) -> bool:
        """Whether it is proven that no schedule dominates this one."""
        return self.cost_bound(schedule.time) >= schedule.cost and self.cost_bound(schedule.time - 1) > schedule.cost

    @property
    def complete(self) -> bool:
        """Whether the front is proven to be the whole Pareto front."""
        return bool(self.front) and not any(self.improves(*corner) for corner in self.corners())

    def _add_schedule(self, new: Schedule) -> bool:
        if (rival := self.best_within(new.time)) and _standard(rival) <= _standard(new):
            return False
        kept = [old for old in self.front if old.time < new.time or old.cost < new.cost]
        self.front = sorted([*kept, new], key=_time)
        return True

    def _add_lower_bound(self, new: LowerBound) -> bool:
        if self.lower_bounds[bisect_left(self.lower_bounds, new.limit, key=_limit)].cost >= new.cost:
            return False
        kept = [old for old in self.lower_bounds if old.limit > new.limit or old.cost > new.cost]
        self.lower_bounds = sorted([*kept, new], key=_limit)
        return True


def _standard(schedule: Schedule) -> tuple[int, int, bool, tuple[int, ...]]:
    return schedule.cost, schedule.time, not schedule.ties, schedule.ties
