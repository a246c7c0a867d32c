"""Cutting each operation's possible starts into cells. The finer the cells, the tighter the count."""

from bisect import bisect_right
from collections import defaultdict
from typing import NamedTuple

from maas_worker.scheduling.problem import Mode, Problem
from maas_worker.solvers.reach import OrderReach, Reach


class Cell(NamedTuple):
    """A range of starts for one stage, within one window of one machine."""

    stage: int
    mode: Mode
    window: int
    earliest: int
    latest: int


StageCells = list[list[Cell]]
"""By machine, then in time."""


class Grid:
    """The detail that the count at one limit has turned out to need. Any grid at all gives a true bound."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.cuts: dict[tuple[int, int], dict[int, bool]] = defaultdict(dict)
        """For (stage, machine), further minutes at which a cell begins, and whether each moves with the limit."""
        self.spans: dict[tuple[int, int], set[tuple[int, int]]] = defaultdict(set)
        """For (machine, window), the pairs of times between which the work is held to fit."""

    @classmethod
    def by_minute(cls, problem: Problem, orders: list[OrderReach], limit: int) -> "Grid":
        """The finest grid. On it, every count is a schedule."""
        grid = cls(limit)
        for index, stage in enumerate(stage for order in orders for stage in order):
            for option in stage:
                machine = option.mode.machine
                for window, earliest, latest in option.starts(problem):
                    grid.cuts[index, machine].update(dict.fromkeys(range(earliest, latest + 1), False))
                    # Two jobs that overlap do so in the first minute of one of them.
                    grid.spans[machine, window].update((start, start + 1) for start in range(earliest, latest + 1))
        return grid

    @property
    def size(self) -> int:
        return sum(map(len, self.cuts.values()))

    def moved_to(self, problem: Problem, limit: int) -> "Grid":
        """A head start for a nearby limit, where the same conflicts are likely."""
        grid, shift = Grid(limit), limit - self.limit
        for key, cuts in self.cuts.items():
            grid.cuts[key] = {minute + shift * moves: moves for minute, moves in cuts.items()}
        for (machine, window), spans in self.spans.items():
            moves = problem.machines[machine].windows[window][1] >= self.limit
            grid.spans[machine, window] = {(begin, end + shift * moves) for begin, end in spans}
        return grid

    def cells(self, problem: Problem, orders: list[OrderReach]) -> list[StageCells]:
        stages = (stage for order in orders for stage in order)
        return [[self._row(problem, index, option) for option in stage] for index, stage in enumerate(stages)]

    def _row(self, problem: Problem, stage: int, option: Reach) -> list[Cell]:
        mode, cells = option.mode, []
        cuts = sorted(self.cuts.get((stage, mode.machine), ()))
        for window, earliest, latest in option.starts(problem):
            for cut in cuts[bisect_right(cuts, earliest) : bisect_right(cuts, latest)]:
                cells.append(Cell(stage, mode, window, earliest, cut - 1))
                earliest = cut
            cells.append(Cell(stage, mode, window, earliest, latest))
        return cells
