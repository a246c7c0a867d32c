"""The count: how many jobs start in each cell. Every schedule gives one, so its least locality is a lower bound."""

from bisect import bisect_left
from collections import defaultdict
from itertools import groupby
from operator import attrgetter

from maas_worker.scheduling.problem import Problem
from maas_worker.solvers.counting.capacity import Lane
from maas_worker.solvers.counting.cells import Cell, Grid, StageCells
from maas_worker.solvers.counting.program import Program, Reals, Row
from maas_worker.solvers.reach import OrderReach


class CountModel:
    """The program's first variables are those of `cells`, in their order."""

    def __init__(self, problem: Problem, orders: list[OrderReach], grid: Grid, *, by_route: bool) -> None:
        self._transport = problem.transport
        self.program = Program()
        stages = grid.cells(problem, orders)
        self.cells = [cell for stage in stages for row in stage for cell in row]
        self._index = {cell: index for index, cell in enumerate(self.cells)}
        steps = [(order.parts, step) for order in problem.orders for step in range(len(order.operations))]
        for stage, (parts, _) in zip(stages, steps, strict=True):
            self._place_every_job(stage, parts)
        for index, (parts, step) in enumerate(steps):
            if step:
                sources, targets = stages[index - 1], stages[index]
                # Where every trip takes the same time, pooling loses nothing.
                trips = {self._transport[row[0].mode.machine][to[0].mode.machine] for row in sources for to in targets}
                (self._follow_by_route if by_route and len(trips) > 1 else self._follow_in_time)(
                    parts, sources, targets
                )
        members = defaultdict(list)
        for index, (_, mode, window, earliest, latest) in enumerate(self.cells):
            if mode.minutes:
                members[mode.machine, window].append((index, earliest, latest, mode.minutes))
        self._lanes = [Lane(cells, grid.spans[lane]) for lane, cells in members.items()]
        self.program.rows += [row for lane in self._lanes for row in lane.known_rows()]

    def add_broken_rows(self, values: Reals) -> bool:
        """Add capacity rows that these counts break, and say whether there were any."""
        rows = [row for lane in self._lanes for row in lane.broken_rows(values)]
        self.program.rows += rows
        return bool(rows)

    def _place_every_job(self, stage: StageCells, parts: int) -> None:
        variables = [self.program.variable(_most(cell, cell, parts), cell.mode.weight) for row in stage for cell in row]
        self.program.rows.append(Row(variables, [1] * len(variables), parts, True))
        for row in stage:
            for _, group in groupby(row, key=attrgetter("window")):
                cells = list(group)
                if len(cells) > 1 and (most := _most(cells[0], cells[-1], parts)) < parts:
                    self.program.rows.append(Row([self._index[cell] for cell in cells], [1] * len(cells), most, False))

    def _lag(self, source: Cell, target: Cell) -> int:
        return source.mode.minutes + self._transport[source.mode.machine][target.mode.machine]

    def _follow_by_route(self, parts: int, sources: StageCells, targets: StageCells) -> None:
        """Parts flow from cell to cell where one could make the trip. They may wait at either end."""
        if all(row[-1].earliest + self._lag(row[0], to[0]) <= to[0].latest for row in sources for to in targets):
            return
        arcs: dict[Cell, list[int]] = defaultdict(list)
        for to in targets:
            latests = [cell.latest for cell in to]
            for row in sources:
                lag = self._lag(row[0], to[0])
                # Of the cells that reach the same one first, only the last needs an arc.
                for position, cell in {bisect_left(latests, cell.earliest + lag): cell for cell in row}.items():
                    if position < len(to):
                        arc = self.program.variable(parts)
                        arcs[cell].append(arc)
                        arcs[to[position]].append(arc)
        for row in (*sources, *(to[::-1] for to in targets)):
            last = next((cell for cell in reversed(row) if cell in arcs), None)
            held: list[int] = []
            for cell in row:
                held.append(self._index[cell])
                if cell in arcs or cell is row[-1]:
                    held = self._balance(held, arcs.get(cell, []), parts, cell in arcs and cell is not last)

    def _follow_in_time(self, parts: int, sources: StageCells, targets: StageCells) -> None:
        """Pooled: by any time, no more parts start an operation than can have left the one before."""
        events = []
        lags = [min(self._lag(row[0], to[0]) for to in targets) for row in sources]
        for row, lag in zip(sources, lags, strict=True):
            events += [(cell.earliest + lag, False, self._index[cell]) for cell in row]
        for to in targets:
            further = min(self._lag(row[0], to[0]) - lag for row, lag in zip(sources, lags, strict=True))
            events += [(cell.latest - further, True, self._index[cell]) for cell in to]
        held: list[int] = []
        taken: list[int] = []
        for _, takes, variable in sorted(events):
            if taken and not takes:
                held, taken = self._balance(held, taken, parts, True), []
            (taken if takes else held).append(variable)
        self._balance(held, taken, parts, False)

    def _balance(self, held: list[int], taken: list[int], parts: int, may_wait: bool) -> list[int]:
        """The parts held are taken or wait. Returns the variable of those that wait, if any may."""
        waiting = [self.program.variable(parts)] if may_wait else []
        coefficients = [1] * len(held) + [-1] * (len(taken) + len(waiting))
        self.program.rows.append(Row(held + taken + waiting, coefficients, 0, True))
        return waiting


def _most(first: Cell, last: Cell, parts: int) -> int:
    """How many of a stage's jobs can start on one machine from the first cell to the last."""
    return min(parts, (last.latest - first.earliest) // first.mode.minutes + 1) if first.mode.minutes else parts
