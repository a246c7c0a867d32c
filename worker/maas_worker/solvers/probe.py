"""Our own engine: the least locality within a makespan limit, by three methods that take turns."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from maas_worker.scheduling.problem import Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.counting.bounding import Bounding
from maas_worker.solvers.counting.routes import Routes
from maas_worker.solvers.interval_model import solve_exactly
from maas_worker.solvers.kernel.plan import Plan
from maas_worker.solvers.local_search import LocalSearch

_LEAST_SECONDS = 0.3
_SECONDS_A_JOB = 400e-6
_FIRST_ANNEAL_SECONDS_A_JOB = 50e-6
_DECAY, _LEAST_SHARE = 0.4, 0.25
"""An anneal that finds nothing suggests that the bound is what is wrong, so the next gets less of the time."""
_EXACT_JOBS_A_SECOND = 100
"""Exact solves join in only when the probe is long enough for them to get somewhere."""
_EVEN_SHARE_JOBS = 40
"""At this size exact solves get as much time as annealing."""


def probe(problem: Problem, board: Board, limit: int, effort: int, seed: int, *, bound_only: bool) -> None:
    """Work until the limit is settled or this effort's time is spent. Each effort doubles the time."""
    seconds = (_LEAST_SECONDS + _SECONDS_A_JOB * problem.job_count) * 2 ** min(effort, 10)
    # Counting gains from identical parts. With one part an order, it is as large as the problem itself.
    counting = min(1.0, problem.job_count / sum(len(order.operations) for order in problem.orders) / 5)
    if bound_only:
        _Probe(problem, board, limit, min(counting * seconds, board.seconds_left), seed).run(1.0, 0.0)
    else:
        _Probe(problem, board, limit, min(seconds, board.seconds_left), seed).run(counting, 1.0)


@dataclass
class _Method:
    turn: Callable[["_Method"], None]
    share: float
    """Of the time, against the others. A method with nothing more to add sets it to 0."""
    spent: float = 0.0


class _Probe:
    def __init__(self, problem: Problem, board: Board, limit: int, seconds: float, seed: int) -> None:
        self._problem, self._board, self._limit, self._seconds, self._seed = problem, board, limit, seconds, seed
        self._until = time.monotonic() + seconds
        self._search = LocalSearch(problem, board, limit, seed)
        self._bounding = Bounding(problem, board, limit, seed, self._sequence)
        self._counted: Plan | None = None
        """The best plan from a count that has not been annealed yet."""
        self._least_annealing = 0.0

    def run(self, counting: float, annealing: float) -> None:
        knowledge, jobs = self._board.knowledge, self._problem.job_count
        methods = [_Method(self._count, counting), _Method(self._anneal, annealing)]
        if jobs <= _EXACT_JOBS_A_SECOND * self._seconds:
            # It starts in debt, as the other two usually settle the limit first.
            methods.append(_Method(self._solve_exactly, _EVEN_SHARE_JOBS / jobs, self._seconds * jobs / 2000))
        self._least_annealing = min(1.0, _LEAST_SHARE / counting)
        before = knowledge.best_within(self._limit)
        while self._left > 0 and not self._board.should_stop() and not knowledge.settled(self._limit):
            if not (methods := [method for method in methods if method.share]):
                break
            method, began = min(methods, key=lambda method: method.spent / method.share), time.monotonic()
            method.turn(method)
            method.spent += time.monotonic() - began
        if knowledge.best_within(self._limit) is not before:
            self._search.tighten(self._seconds / 2)

    @property
    def _left(self) -> float:
        return self._until - time.monotonic()

    def _count(self, method: _Method) -> None:
        if not self._bounding.round(max(self._left, self._seconds / 4) * method.share):
            method.share = 0

    def _sequence(self, routes: Routes) -> Plan:
        plan = self._search.from_routes(routes)
        if self._counted is None or self._search.energy(plan) <= self._search.energy(self._counted):
            self._counted = plan
        return plan

    def _anneal(self, method: _Method) -> None:
        seconds = max(_FIRST_ANNEAL_SECONDS_A_JOB * self._problem.job_count, self._seconds / 40, 0.7 * method.spent)
        before = self._board.knowledge.best_within(self._limit)
        counted, self._counted = self._counted, None
        if not (plan := counted or self._search.from_known()):
            method.share = 0
            return
        self._search.improve(plan, max(min(seconds, self._left), seconds / 2), hot=counted is not None)
        if self._board.knowledge.best_within(self._limit) is before:
            method.share = max(self._least_annealing, method.share * _DECAY)

    def _solve_exactly(self, method: _Method) -> None:
        self._seed += 1
        seconds = min(self._left, max(self._seconds / 2, method.spent))
        if self._seed % 3 == 0 or not self._bounding.count_by_minute(seconds):
            solve_exactly(self._problem, self._board, self._limit, seconds, self._seed)
