"""Raising the lower bound of the time objective alone, by refuting limits with ever dearer relaxations."""

from collections import deque
from collections.abc import Callable

import numpy as np

from maas_worker.bounds.critical_orders import by_lateness, by_urgency, relaxed_to, rivals_next
from maas_worker.bounds.heads_and_tails import Candidates, horizon, least_completions
from maas_worker.bounds.quick_bounds import candidates_or_refute
from maas_worker.bounds.refutations import by_loads, by_one_machine, by_scarce_stages
from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import filled
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, Finding, LowerBound
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import Problem
from maas_worker.model.shop import shop_of
from maas_worker.model.time_objective import time_of
from maas_worker.tuning import TUNING

Minimiser = Callable[[Problem, SolverContext, float, int], bool]
"""Minimises a problem's time objective for some seconds, with a seed, and posts bounds. False if it is too large."""


def raise_time_bound(
    problem: Problem, context: SolverContext, attempt: int, seed: int, minimise: Minimiser | None = None
) -> bool:
    """Use up to the context's seconds. False when another attempt, with more of them, would add nothing."""
    search, tuning, seconds = _Search(problem, context), TUNING.time_bound, context.seconds_left
    if not problem.job_count or not supports(Method.HEADS_AND_TAILS, problem):
        return False
    if not attempt:
        search.climb(lambda candidates: by_one_machine(problem, context, candidates), finely=True)
    search.climb(lambda candidates: by_loads(problem, context, candidates))
    search.climb(
        lambda candidates: by_scarce_stages(problem, context, candidates, tuning.linear_share * context.seconds_left)
    )
    has_few = supports(Method.CRITICAL_ORDERS, problem) and _turns_on_few_orders(problem, context.knowledge.time_bound)
    exact = minimise if has_few else None
    share = tuning.integer_share_before_exact if exact else tuning.linear_share
    search.climb(lambda candidates: by_scarce_stages(problem, context, candidates, share * context.seconds_left, seed))
    if exact:
        search.solve_critical_orders(exact, seed)
    had_time_to_spare = context.seconds_left > (1 - tuning.integer_share_before_exact) * seconds
    return search.is_open and attempt < tuning.last_attempt and not had_time_to_spare


def _turns_on_few_orders(problem: Problem, lower_bound: int) -> bool:
    """Whether a few orders may set the lower bound. If the load of many sets it, any few are done long before."""
    tuning, allowed = TUNING.time_bound, lower_bound + shop_of(problem).orders["offset"]
    is_pressed = least_completions(problem) >= tuning.critical_pressure * allowed
    return problem.job_count <= tuning.first_critical_jobs or bool(is_pressed.any())


class _Search:
    def __init__(self, problem: Problem, context: SolverContext) -> None:
        self._problem, self._context = problem, context

    @property
    def _lower_bound(self) -> int:
        return self._context.knowledge.time_bound

    @property
    def _top(self) -> int:
        """The highest limit that is worth refuting."""
        front = self._context.knowledge.front
        return front[0].time - 1 if front else UNLIMITED

    @property
    def is_open(self) -> bool:
        return self._lower_bound <= self._top

    def climb(self, refutes: Callable[[Candidates], bool], *, finely: bool = False) -> None:
        """Find about the highest limit that it refutes. That costs one try if it adds next to nothing."""
        if self._top == UNLIMITED and self._goes_on() and self._refute(refutes, UNLIMITED):
            return
        latest = filled(len(self._problem.orders), horizon(self._problem))
        failed, share = max(self._lower_bound, horizon(self._problem), time_of(self._problem, latest)) + 1, 0.0
        took = 0.0
        while self._goes_on() and took < self._context.seconds_left:
            began = self._context.now()
            low, high = self._lower_bound, min(self._top, failed - 1)
            gap = low + 1 if self._top == UNLIMITED else self._top - low
            grain = 0 if finely else gap // TUNING.time_bound.gap_parts
            if high - low < grain:
                return
            limit = low + max(grain, int(share * min(gap, high - low)))
            if self._refute(refutes, limit):
                share = min(0.5, 2 * share + 0.15)
            else:
                failed, share = limit, 0.5
            took = self._context.now() - began

    def solve_critical_orders(self, minimise: Minimiser, seed: int) -> None:
        """Solve growing sets of orders exactly, from each of two rankings, for as long as that ends in time."""
        problem, context, tuning = self._problem, self._context, TUNING.time_bound
        top, front = self._top, context.knowledge.front
        if (
            not self._goes_on()
            or not (tight := self._candidates(self._lower_bound))
            or not (candidates := self._candidates(top))
        ):
            return
        sizes = np.bincount(tight.shop.stages["order"], tight.shop.stages["lots"])
        rankings = [by_lateness(tight, front[0]), by_urgency(tight)] if front else [by_urgency(tight)]
        growing = deque((orders, 0) for orders in rankings)
        tried: set[frozenset[int]] = set()
        while growing and self._goes_on():
            orders, taken = growing.popleft()
            jobs = max(tuning.first_critical_jobs, tuning.critical_growth * sizes[orders[:taken]].sum())
            taken = max(taken + 1, int(np.searchsorted(sizes[orders].cumsum(), jobs, side="right")))
            if taken > len(orders):
                continue
            if (some := frozenset(orders[:taken].tolist())) not in tried:
                tried.add(some)
                seconds = context.seconds_left * (tuning.critical_share if growing else 1)
                part = SolverContext(_Relay(context, top), seconds, counted=context.counted)
                began = part.now()
                minimise(relaxed := relaxed_to(problem, candidates, top, orders[:taken]), part, part.seconds_left, seed)
                context.charge(part.now() - began)
                if not part.knowledge.front or part.knowledge.front[0].time > self._lower_bound:
                    continue
                if front:
                    orders = rivals_next(tight.shop, front[0], orders, taken, shop_of(relaxed), part.knowledge.front[0])
            growing.append((orders, taken))

    def _goes_on(self) -> bool:
        return not self._context.should_stop() and self.is_open

    def _candidates(self, limit: int) -> Candidates | None:
        return candidates_or_refute(self._problem, self._context, limit)

    def _refute(self, refutes: Callable[[Candidates], bool], limit: int) -> bool:
        refuted = (candidates := self._candidates(limit)) is None or refutes(candidates)
        if refuted:
            self._context.post(LowerBound(limit, IMPOSSIBLE))
        return refuted


class _Relay:
    """The channel of a relaxation that is valid within a limit. It passes on lower bounds on time, and no schedules."""

    def __init__(self, context: SolverContext, limit: int) -> None:
        self._context, self._limit = context, limit

    def send(self, finding: Finding) -> None:
        if isinstance(finding, LowerBound) and finding.cost >= IMPOSSIBLE:
            self._context.post(LowerBound(min(finding.limit, self._limit), IMPOSSIBLE))

    def receive(self) -> list[Finding]:
        lower_bound = self._context.knowledge.time_bound
        return [LowerBound(lower_bound - 1, IMPOSSIBLE)] if lower_bound else []

    def stop_requested(self) -> bool:
        return self._context.should_stop()
