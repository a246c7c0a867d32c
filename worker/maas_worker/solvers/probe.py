"""Our own engine: the least locality within a makespan limit, by three methods that take turns."""

import time
from collections.abc import Callable

from maas_worker.scheduling.findings import IMPOSSIBLE, Floor
from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.counting.bounding import Bounding
from maas_worker.solvers.counting.routes import Routes
from maas_worker.solvers.dispatch import dispatch
from maas_worker.solvers.interval_model import solve_exactly
from maas_worker.solvers.kernel.plan import Plan
from maas_worker.solvers.local_search import LocalSearch
from maas_worker.solvers.reach import least_locality, reach

_LEAST_SECONDS = 0.3
_JOBS_A_SECOND = 2500
_FIRST_ANNEAL_SECONDS_A_JOB = 50e-6
_DECAY, _LEAST_SHARE = 0.4, 0.25
"""An anneal that finds nothing suggests that the bound is what is wrong, so the next gets less of the time."""
_EVEN_SHARE_JOBS = 40
"""At this size the interval model gets as much time as the count."""


def first_look(problem: Problem, board: Board, *, bounds: bool) -> None:
    """Greedy schedules, and the bounds that need no search."""
    for schedule in dispatch(problem):
        board.post(schedule)
        if board.should_stop():
            break
    orders = reach(problem, FOREVER)
    if orders is None:
        board.post(Floor(FOREVER, IMPOSSIBLE))
    elif bounds or not problem.job_count:
        board.post(Floor(FOREVER, least_locality(problem, orders)))
        ends = [min(o.earliest + o.mode.minutes for o in stages[-1]) for stages in orders]
        board.post(Floor(max(ends, default=0) - 1, IMPOSSIBLE))


def probe(problem: Problem, board: Board, limit: int, effort: int, seed: int, *, bound_only: bool) -> None:
    """Work until the limit is settled or this effort's time is spent. Each effort doubles the time."""
    seconds = (_LEAST_SECONDS + problem.job_count / _JOBS_A_SECOND) * 2 ** min(effort, 10)
    _Probe(problem, board, limit, min(seconds, board.seconds_left), seed).run(bound_only)


class _Probe:
    def __init__(self, problem: Problem, board: Board, limit: int, seconds: float, seed: int) -> None:
        self._problem, self._board, self._limit, self._seconds, self._seed = problem, board, limit, seconds, seed
        self._until = time.monotonic() + seconds
        self._search = LocalSearch(problem, board, limit, seed)
        self._bounding = Bounding(problem, board, limit, seed, self._sequence)
        self._spent: dict[Callable[[], bool], float] = dict.fromkeys((self._count, self._anneal, self._exact), 0.0)
        self._counted: Plan | None = None
        """The best plan from a count that has not been annealed yet."""

    def run(self, bound_only: bool) -> None:
        knowledge, jobs = self._board.knowledge, self._problem.job_count
        shares: dict[Callable[[], bool], float] = {self._count: 1.0}
        if not bound_only:
            shares[self._anneal] = 1.0
        if jobs <= 100 * self._seconds:
            shares[self._exact] = _EVEN_SHARE_JOBS / jobs
            self._spent[self._exact] = self._seconds * jobs / 2000
        before = knowledge.best_within(self._limit)
        while shares and self._left > 0 and not self._board.should_stop() and not knowledge.settled(self._limit):
            method = min(shares, key=lambda method: self._spent[method] / shares[method])
            began = time.monotonic()
            best = knowledge.best_within(self._limit)
            if not method():
                del shares[method]
            elif method == self._anneal and knowledge.best_within(self._limit) is best:
                shares[method] = max(_LEAST_SHARE, shares[method] * _DECAY)
            self._spent[method] += time.monotonic() - began
        if knowledge.best_within(self._limit) is not before:
            self._search.tighten(self._seconds / 2)

    @property
    def _left(self) -> float:
        return self._until - time.monotonic()

    def _count(self) -> bool:
        return self._bounding.round(max(self._left, self._seconds / 4))

    def _sequence(self, routes: Routes) -> Plan:
        plan = self._search.from_routes(routes)
        if self._counted is None or self._search.energy(plan) <= self._search.energy(self._counted):
            self._counted = plan
        return plan

    def _anneal(self) -> bool:
        seconds = max(
            _FIRST_ANNEAL_SECONDS_A_JOB * self._problem.job_count, self._seconds / 40, 0.7 * self._spent[self._anneal]
        )
        seconds = max(min(seconds, self._left), seconds / 2)
        if self._counted:
            self._search.improve(self._counted, seconds, hot=True)
            self._counted = None
        elif plan := self._search.from_front():
            self._search.improve(plan, seconds, hot=False)
        else:
            return False
        return True

    def _exact(self) -> bool:
        seconds = min(self._left, max(self._seconds / 3, self._spent[self._exact]))
        self._seed += 1
        solve_exactly(self._problem, self._board, self._limit, seconds, self._seed)
        return True
