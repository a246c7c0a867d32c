"""Schedules near the recommended one that are best for fairness, delivery or enclosed idle time."""

import time

from maas_worker.scheduling.findings import Schedule, Variant
from maas_worker.scheduling.preferences import Allowance, best_known, is_ideal, scored
from maas_worker.scheduling.problem import FOREVER, Machine, Mode, Operation, Order, Problem
from maas_worker.solvers.board import Alone, Board
from maas_worker.solvers.variants.exact import solve_small
from maas_worker.solvers.variants.local_search import search
from maas_worker.solvers.variants.reordering import reordered

_SMALL_JOBS = 24
_EXACT_SECONDS = 5.0
_REORDERING_SHARE = 0.5
_POST_SECONDS = 0.5
"""Between posts, as a run keeps every variant that it is sent."""
_SECONDS_A_JOB = 3e-6
"""To score and send the last schedule."""
_SETUP_SPARES = 2
"""Setting a search up takes about as long again, so with less time than this it is not begun."""


def improve(problem: Problem, board: Board, *, measure: str, base: Schedule, tolerance: float, seed: int) -> None:
    """Post variants that beat all known ones within `tolerance` percent of `base`.

    It returns early when the best is proven, or when longer searches find nothing better.
    """
    allowance = Allowance.around(base, tolerance)
    record = _Record(problem, board, best_known(problem, board.knowledge, measure, base, allowance))
    spare = _SECONDS_A_JOB * problem.job_count
    if measure == "delivery" and not is_ideal(record.best):
        for_annealing = (1 - _REORDERING_SHARE) * board.seconds_left
        for attempt in reordered(problem, record.best.schedule, allowance, seed):
            if attempt:
                record.offer(attempt)
            if board.should_stop() or board.seconds_left < for_annealing:
                break
    for method in (search, solve_small) if problem.job_count <= _SMALL_JOBS else (search,):
        if is_ideal(record.best) or board.should_stop() or board.seconds_left < _SETUP_SPARES * spare:
            break
        if method is solve_small:
            spare = max(spare, board.seconds_left - _EXACT_SECONDS)
        for schedule in method(problem, board, measure, record.best.schedule, allowance, seed, spare):
            record.offer(schedule)
            if is_ideal(record.best):
                break
    record.post()


class _Record:
    def __init__(self, problem: Problem, board: Board, known: Variant) -> None:
        self._problem, self._board = problem, board
        self.best = self._known = known
        self._posted_at = time.monotonic()

    def offer(self, schedule: Schedule) -> None:
        variant = scored(self._problem, schedule, self.best.measure)
        if variant.score < self.best.score:
            self.best = variant
        if time.monotonic() - self._posted_at >= _POST_SECONDS:
            self.post()

    def post(self) -> None:
        if self.best is not self._known:
            self._board.post(self.best)
            self._known, self._posted_at = self.best, time.monotonic()


def warm_up_variants() -> None:
    """Compile the search, or load it from its cache."""
    order = Order("o", 1, (Operation((Mode(0, 1, 0),)),), (0,))
    problem = Problem((Machine("m", "p"),), (order,), ((0,),))
    base = Schedule.of(problem, [0], [1])
    improve(problem, Board(Alone(), FOREVER), measure="delivery", base=base, tolerance=0, seed=0)
