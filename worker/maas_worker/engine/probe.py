"""The least cost within a limit on the time objective, by three methods that take turns."""

from collections.abc import Callable
from dataclasses import dataclass

from maas_worker.bounds.counting.bounding import Bounding
from maas_worker.context import SolverContext
from maas_worker.exact.interval_model import solve_exactly
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import Problem
from maas_worker.search.probe_search import ProbeSearch
from maas_worker.tuning import TUNING


def probe(problem: Problem, context: SolverContext, limit: int, effort: int, seed: int, *, bound_only: bool) -> None:
    """Work until the limit is settled or this effort's time is spent. Each effort doubles the time."""
    tuning = TUNING.probe
    seconds = (tuning.least_seconds + tuning.seconds_a_job * problem.job_count) * 2 ** min(effort, 10)
    # Counting gains from identical lots. With one lot in each group, it is as large as the problem itself.
    counting = min(1.0, problem.job_count / problem.first_stage[-1] / tuning.counted_lots)
    if problem.job_count <= tuning.small_jobs:
        # An exact solve starts afresh each time, so it gets the rest of the slice in one piece.
        seconds = min(tuning.small_seconds * 2 ** min(effort, 10), context.seconds_left)
        _Probe(problem, context, limit, seconds, seed).run(counting, 1.0)
        if not context.knowledge.settled(limit) and not context.should_stop():
            solve_exactly(problem, context, limit, context.seconds_left, seed)
    elif bound_only:
        _Probe(problem, context, limit, min(counting * seconds, context.seconds_left), seed).run(1.0, 0.0)
    else:
        _Probe(problem, context, limit, min(seconds, context.seconds_left), seed).run(counting, 1.0)


@dataclass
class _Contender:
    turn: Callable[["_Contender"], None]
    share: float
    """Its share of the time, against the others'. A method with nothing more to add sets it to 0."""
    spent: float = 0.0


class _Probe:
    def __init__(self, problem: Problem, context: SolverContext, limit: int, seconds: float, seed: int) -> None:
        self._problem, self._context, self._limit, self._seconds, self._seed = problem, context, limit, seconds, seed
        self._until = context.now() + seconds
        self._search = ProbeSearch(problem, context, limit, seed)
        self._bounding = Bounding(problem, context, limit, seed, self._search.sequence)
        self._least_annealing = 0.0

    def run(self, counting: float, annealing: float) -> None:
        context, knowledge, jobs, tuning = self._context, self._context.knowledge, self._problem.job_count, TUNING.probe
        methods = [
            _Contender(self._count, counting),
            _Contender(self._anneal, annealing * supports(Method.SEQUENCING, self._problem)),
        ]
        if jobs <= tuning.exact_jobs_a_second * self._seconds:
            # It starts in debt, as the other two usually settle the limit first.
            methods.append(_Contender(self._solve_exactly, tuning.even_share_jobs / jobs, self._seconds * jobs / 2000))
        self._least_annealing = min(1.0, tuning.least_share / counting)
        before = knowledge.cost_within(self._limit)
        while self._left > 0 and not context.should_stop() and not knowledge.settled(self._limit):
            if not (methods := [method for method in methods if method.share]):
                break
            method, began = min(methods, key=lambda method: method.spent / method.share), context.now()
            method.turn(method)
            method.spent += context.now() - began
        if knowledge.cost_within(self._limit) < before:
            self._search.tighten(self._seconds / 2)

    @property
    def _left(self) -> float:
        return self._until - self._context.now()

    def _count(self, method: _Contender) -> None:
        if not self._bounding.round(max(self._left, self._seconds / 4) * method.share):
            method.share = 0

    def _anneal(self, method: _Contender) -> None:
        first = TUNING.probe.first_anneal_seconds_a_job * self._problem.job_count
        seconds = max(first, self._seconds / 40, 0.7 * method.spent)
        before = self._context.knowledge.cost_within(self._limit)
        if not self._search.improve(max(min(seconds, self._left), seconds / 2)):
            method.share = 0
        elif self._context.knowledge.cost_within(self._limit) == before:
            method.share = max(self._least_annealing, method.share * TUNING.probe.decay)

    def _solve_exactly(self, method: _Contender) -> None:
        self._seed += 1
        seconds = min(self._left, max(self._seconds / 2, method.spent))
        if self._seed % 3 and self._bounding.count_by_minute(seconds):
            return
        if not solve_exactly(self._problem, self._context, self._limit, seconds, self._seed):
            method.share = 0
