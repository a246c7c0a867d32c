"""Raising the locality floor at one makespan limit, a round at a time."""

import time
from collections import deque
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from maas_worker.scheduling.findings import Floor
from maas_worker.scheduling.problem import Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.counting.cells import Grid
from maas_worker.solvers.counting.load import load_program
from maas_worker.solvers.counting.model import CountModel
from maas_worker.solvers.counting.program import Answer, Reals, relax, solve
from maas_worker.solvers.counting.refine import refine
from maas_worker.solvers.counting.routes import Routes, routes_of
from maas_worker.solvers.kernel.plan import Plan
from maas_worker.solvers.kernel.shop import shop_of
from maas_worker.solvers.reach import OrderReach, reach

_MOST_ARCS = 6000
"""Past this, flows between cells are pooled, and the grid stays as it is."""
_MOST_CELLS = 40_000
"""Past this, only machine loads are counted."""
_MOST_STARTS = 2500
"""Past this, a cell for every minute is too many."""
_ROW_ROUNDS = 4
_LEAST_LINEAR_SECONDS = 1.0
"""A linear program that is cut short gives nothing."""
_MOST_INHERITED_CUTS = 150
_NEARBY = 0.03
"""Limits within this fraction of each other tend to need the same cuts."""
_grids: WeakKeyDictionary[Problem, deque[Grid]] = WeakKeyDictionary()
"""The grids of this process's last probes."""


class Bounding:
    def __init__(
        self, problem: Problem, board: Board, limit: int, seed: int, sequence: Callable[[Routes], Plan]
    ) -> None:
        """`sequence` gets the routes of every count. What goes wrong in its plan decides the next cuts."""
        self._problem, self._board, self._limit, self._seed, self._sequence = problem, board, limit, seed, sequence
        self._grid = _starting_grid(problem, limit)
        self._ceiling = -1
        self._orders: list[OrderReach] | None = None
        self._integer_credit = self._integer_seconds = 0.0
        """Integer solves get as much time as linear ones."""

    def round(self, seconds: float) -> bool:
        """Count, post the floor and refine the grid. False if another round would add nothing."""
        began, problem = time.monotonic(), self._problem
        if (orders := self._reach()) is None:
            return False
        cells, arcs = _size(problem, orders)
        small = arcs <= _MOST_ARCS and cells <= _MOST_ARCS
        if not small:
            loads = relax(load_program(problem, orders), self._board, max(seconds, _LEAST_LINEAR_SECONDS))
            if not self._post(loads.bound) or cells > _MOST_CELLS or self._board.should_stop():
                return False
        model = CountModel(problem, orders, self._grid, by_route=small)
        for _ in range(_ROW_ROUNDS if small else 2):
            relaxed = relax(model.program, self._board, max(seconds, _LEAST_LINEAR_SECONDS))
            if not self._post(relaxed.bound) or relaxed.values is None:
                return False
            if not (changed := model.add_broken_rows(relaxed.values)):
                break
        assert relaxed.values is not None
        changed |= self._follow(model, relaxed.values, small)
        spent = time.monotonic() - began
        self._integer_credit += spent
        counts = relaxed.values[: len(model.cells)]
        if small and (self._integer_credit > 0 or not changed) and np.abs(counts - counts.round()).max() > 1e-6:
            # While the grid still changes, a long integer solve would be spent on a model about to be replaced.
            allowed = min(seconds, max(3 * spent, self._integer_seconds)) if changed else seconds
            changed |= self._solve_in_integers(model, relaxed, allowed)
            self._integer_seconds += time.monotonic() - began - spent
            self._integer_credit -= time.monotonic() - began - spent
        return small and changed

    def count_by_minute(self, seconds: float) -> bool:
        """Solve exactly on the finest grid. False if the horizon is too long for that."""
        if (orders := self._reach()) is None:
            return True
        options = (option for stages in orders for stage in stages for option in stage)
        starts = sum(last - first + 1 for option in options for _, first, last in option.starts(self._problem))
        if starts > _MOST_STARTS:
            return False
        model = CountModel(self._problem, orders, Grid.by_minute(self._problem, orders, self._limit), by_route=True)
        self._solve_in_integers(model, Answer(0), seconds)
        return True

    def _reach(self) -> list[OrderReach] | None:
        """What could beat the best schedule. None if nothing could, which settles the limit."""
        ceiling = self._board.knowledge.locality_within(self._limit)
        if ceiling != self._ceiling:
            self._ceiling, self._orders = ceiling, reach(self._problem, self._limit, ceiling)
        if self._orders is None:
            self._post(ceiling)
        return self._orders

    def _solve_in_integers(self, model: CountModel, relaxed: Answer, seconds: float) -> bool:
        if self._settled():
            return False
        relaxed = relaxed._replace(bound=self._board.knowledge.locality_floor(self._limit))
        answer = solve(model.program, self._board, seconds, self._seed, self._ceiling, relaxed, self._settled)
        if not self._post(answer.bound) or answer.values is None:
            return False
        return model.add_broken_rows(answer.values) | self._follow(model, answer.values, True)

    def _follow(self, model: CountModel, values: Reals, refining: bool) -> bool:
        routes = routes_of(self._problem, model, values)
        jobs = self._sequence(routes).jobs
        if not refining or self._settled():
            return False
        return refine(shop_of(self._problem), routes, jobs["start"], jobs["latest"], self._grid)

    def _post(self, bound: int) -> bool:
        """Say whether the limit is still open. Counts leave out what cannot beat the ceiling, so they prove no more."""
        self._board.post(Floor(self._limit, min(bound, self._ceiling)))
        return not self._settled()

    def _settled(self) -> bool:
        return self._board.knowledge.settled(self._limit)


def _starting_grid(problem: Problem, limit: int) -> Grid:
    """That of the nearest earlier probe, unless it has grown so fine that starting afresh is quicker."""

    def fits(grid: Grid) -> bool:
        most = _MOST_INHERITED_CUTS * (3 if grid.limit == limit else 1)
        return 0 < grid.size <= most and abs(grid.limit - limit) <= _NEARBY * limit

    recent = _grids.setdefault(problem, deque(maxlen=30))
    nearest = min(filter(fits, recent), key=lambda grid: abs(grid.limit - limit), default=None)
    recent.appendleft(nearest.moved_to(problem, limit) if nearest else Grid(limit))
    return recent[0]


def _size(problem: Problem, orders: list[OrderReach]) -> tuple[int, int]:
    """How many cells, and about how many arcs, the uncut grid has."""
    cells = arcs = 0
    for stages in orders:
        before = 0
        for stage in stages:
            arcs += before * len(stage)
            before = sum(len(option.windows(problem)) for option in stage)
            cells += before
    return cells, arcs
