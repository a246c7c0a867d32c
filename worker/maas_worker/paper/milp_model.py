"""The paper's MILP, (1)–(13), with the corrections that docs/engines.md lists."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise, permutations

from ortools.math_opt import model_pb2  # type: ignore[import-untyped]

from maas_worker.exact.retiming import retimed
from maas_worker.model.findings import UNLIMITED, Schedule
from maas_worker.model.precedence import predecessors_of
from maas_worker.paper.engine_task import Choice, Task

_DUMMY = -1
"""The paper's job 0, which opens and closes the sequence of each machine."""

_Terms = Iterable[tuple[int, int]]


def coefficient_count(task: Task) -> int:
    """About how many coefficients the model has, without building it."""
    jobs_on: Counter[int] = Counter()
    sizes = [(len(each), sum(len(choice.windows) for choice in each)) for each in map(task.choices, task.jobs)]
    count = 0
    for job, (machines, windows) in enumerate(sizes):
        sources = predecessors_of(task.shop, job)
        jobs_on.update(choice.mode.machine for choice in task.choices(job))
        count += 8 * windows
        count += sum((2 * machines + windows) * sizes[source][0] + sizes[source][1] * machines for source in sources)
    return count + 7 * sum(jobs * jobs for jobs in jobs_on.values())


class MilpModel:
    """Variables are column numbers. Rows go straight into the matrix, as expression objects are far slower."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._choices = [{choice.mode.machine: choice for choice in task.choices(job)} for job in task.jobs]
        self.proto = model_pb2.ModelProto()
        self._times = [self._variable(math.inf, whole=True, low=term.least) for term in task.terms]
        self._time_of = {j: column for column, term in zip(self._times, task.terms, strict=True) for j in term.jobs}
        self._x: dict[tuple[int, int], list[int]] = {}
        self._y: dict[tuple[int, int, int], int] = {}
        self._end: dict[tuple[int, int], int] = {}
        self._sequenced: dict[int, list[int]] = defaultdict(list)
        for j, choices in enumerate(self._choices):
            for choice in choices.values():
                self._place(j, choice)
            self._row((term for k in choices for term in self._on(j, k, 1)), 1, 1)  # (2)
        self.placement_columns = [*self._end.values(), *(x for columns in self._x.values() for x in columns)]
        for k, jobs in self._sequenced.items():
            self._sequence(k, jobs)
        for j in task.jobs:
            for i in predecessors_of(task.shop, j):
                self._follow(i, j)
        for ours, theirs in task.together():
            self._row(
                (term for side, sign in ((ours, 1), (theirs, -1)) for j, k in side for term in self._on(j, k, sign)),
                0,
                0,
            )
        self._minimise()

    def values_of(self, schedule: Schedule) -> list[float]:
        """A value for every column."""
        values = [0.0] * len(self.proto.variables.ids)
        for column, term in zip(self._times, self._task.terms, strict=True):
            values[column] = term.least
        for j, (k, start) in enumerate(zip(schedule.machines, schedule.starts, strict=True)):
            mode, windows, *_ = self._choices[j][k]
            values[self._end[j, k]] = end = start + mode.minutes
            if (after := self._choices[j][k].time_after) is not None:
                values[self._time_of[j]] = max(values[self._time_of[j]], end + after)
            values[next(x for x, (_, high) in zip(self._x[j, k], windows, strict=True) if end <= high)] = 1
        for k, jobs in self._sequenced.items():
            if chosen := sorted((j for j in jobs if schedule.machines[j] == k), key=schedule.starts.__getitem__):
                for i, j in pairwise([_DUMMY, *chosen, _DUMMY]):
                    values[self._y[i, j, k]] = 1
        return values

    def schedule_of(self, values: dict[int, float], solver: str) -> Schedule | None:
        """From the values of `placement_columns`."""
        machines, starts = [], []
        for j, choices in enumerate(self._choices):
            _, k = max((sum(values[x] for x in self._x[j, k]), k) for k in choices)
            machines.append(k)
            starts.append(values[self._end[j, k]] - choices[k].mode.minutes)
        return retimed(self._task.problem, machines, starts, solver)

    def _place(self, j: int, choice: Choice) -> None:
        (k, minutes, *_), horizon = choice.mode, self._task.horizon
        end = self._end[j, k] = self._variable(horizon)
        self._x[j, k] = [self._variable(1, whole=True) for _ in choice.windows]
        for x, (low, high) in zip(self._x[j, k], choice.windows, strict=True):
            self._row([(end, 1), (x, horizon - high)], high=horizon)  # (3)
            self._row([(end, 1), (x, -(low + minutes))], low=0)  # (4)
        if choice.arrival:
            self._row([(end, 1), *self._on(j, k, -(choice.arrival + minutes))], low=0)  # (11)
        if (after := choice.time_after) is not None:
            self._row([(self._time_of[j], 1), (end, -1), *self._on(j, k, -max(0, after))], low=min(0, after))  # (12)
        if minutes:
            self._sequenced[k].append(j)

    def _sequence(self, k: int, jobs: Sequence[int]) -> None:
        y, nodes, horizon = self._y, [_DUMMY, *jobs], self._task.horizon
        for i, j in permutations(nodes, 2):
            y[i, j, k] = self._variable(1, whole=True)
            if _DUMMY not in (i, j):
                big_m = horizon + self._choices[j][k].mode.minutes
                self._row([(self._end[i, k], 1), (self._end[j, k], -1), (y[i, j, k], big_m)], high=horizon)  # (5)
        firsts = [(y[_DUMMY, j, k], 1) for j in jobs]
        for j in nodes:
            entering = [(y[i, j, k], 1) for i in nodes if i != j]
            self._row([*entering, *((y[j, i, k], -1) for i in nodes if i != j)], 0, 0)  # (7)
            if j != _DUMMY:
                self._row([*entering, *self._on(j, k, -1)], 0, 0)  # (6)
                self._row([*firsts, *self._on(j, k, -1)], low=0)  # (10), its right side replaced through (6)
        self._row(firsts, high=1)  # (9)

    def _follow(self, i: int, j: int) -> None:
        for before in self._choices[i]:
            for k, choice in self._choices[j].items():
                trip = self._task.lag(i, before, k)
                if trip > self._task.horizon:
                    self._row([*self._on(i, before, 1), *self._on(j, k, 1)], high=1)
                    continue
                lag = choice.mode.minutes + trip
                big_m = self._task.horizon + lag
                ends = [(self._end[i, before], 1), (self._end[j, k], -1)]
                both = [*self._on(i, before, big_m), *self._on(j, k, big_m)]
                self._row([*ends, *both], high=2 * big_m - lag)  # (13)

    def _minimise(self) -> None:
        on_time, on_cost = self._task.coefficients
        time = [(column, term.coefficient) for column, term in zip(self._times, self._task.terms, strict=True)]
        if len(time) > 1 and self._task.limit < UNLIMITED:
            self._row(time, high=self._task.limit)
        terms = [(column, on_time * coefficient) for column, coefficient in time]
        for j, k in self._x:
            terms += self._on(j, k, on_cost * self._choices[j][k].mode.weight)
        objective = self.proto.objective.linear_coefficients  # (1)
        objective.ids.extend(column for column, cost in terms if cost)
        objective.values.extend(cost for _, cost in terms if cost)

    def _on(self, j: int, k: int, coefficient: int) -> _Terms:
        """The sum of x over the windows of machine k, times a coefficient."""
        return [(x, coefficient) for x in self._x[j, k]]

    def _variable(self, high: float, *, whole: bool = False, low: int = 0) -> int:
        variables = self.proto.variables
        column = len(variables.ids)
        variables.ids.append(column)
        variables.lower_bounds.append(low)
        variables.upper_bounds.append(high)
        variables.integers.append(whole)
        return column

    def _row(self, terms: _Terms, low: float = -math.inf, high: float = math.inf) -> None:
        rows, matrix = self.proto.linear_constraints, self.proto.linear_constraint_matrix
        row = len(rows.ids)
        rows.ids.append(row)
        rows.lower_bounds.append(low)
        rows.upper_bounds.append(high)
        columns, coefficients = zip(*sorted(term for term in terms if term[1]), strict=True)
        matrix.row_ids.extend([row] * len(columns))
        matrix.column_ids.extend(columns)
        matrix.coefficients.extend(coefficients)
