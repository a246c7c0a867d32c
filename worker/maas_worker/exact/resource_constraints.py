"""Crews and tools in the exact model: one resource serves each need, and each has a cumulative constraint."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExpr, LinearExprT
from ortools.util.python.sorted_interval_list import Domain

from maas_worker.exact.job_variables import JobOnMachine, JobVariables, Shape
from maas_worker.exact.machine_constraints import MachineSequence
from maas_worker.model.problem import FOREVER, NONE, Problem, Spans
from maas_worker.model.shop import DemandRecord, mode_on, shop_of
from maas_worker.model.staffing import demands_of_mode, needed_span


class _Edge(NamedTuple):
    minute: int
    moves: bool
    """If so, the minute counts from the job's start."""

    def at(self, start: IntVar) -> LinearExprT:
        return start + self.minute if self.moves else self.minute


_Pieces = tuple[tuple[_Edge, _Edge], ...]
"""The unbroken uses of a resource for one need."""
_ALWAYS = ((-FOREVER, 2 * FOREVER),)


class ResourceConstraints:
    def __init__(self, model: CpModel, problem: Problem, machines: Sequence[MachineSequence], horizon: int) -> None:
        self._model, self._problem, self._shop, self._horizon = model, problem, shop_of(problem), horizon
        self._serves: dict[JobOnMachine, list[dict[int, IntVar]]] = {}
        """For each need, the literal of each resource that could serve it."""
        self._uses: dict[int, list[tuple[IntervalVar, int]]] = defaultdict(list)
        self._work: dict[int, list[LinearExprT]] = defaultdict(list)
        self._reach: dict[int, list[int]] = defaultdict(list)
        for machine in machines if problem.most_needs else ():
            for job in machine.assignments:
                self._serves[job] = [self._serve(job, demand) for demand in self._demands(job)]
            for job in machine.assignments:
                self._keep_tools(machine, job)
        for resource in self._uses:
            self._keep_supply(resource)

    def chosen(self, jobs: Sequence[JobVariables], value: Callable[[IntVar], int]) -> list[list[int]]:
        """As a schedule's `resources`."""
        rows = [[NONE] * len(jobs) for _ in range(self._problem.most_needs)]
        for index, job in enumerate(jobs if rows else ()):
            used = next(each for each in job.on.values() if value(each.used))
            for row, literals in zip(rows, self._serves.get(used, ()), strict=False):
                row[index] = next((resource for resource, literal in literals.items() if value(literal)), NONE)
        return rows

    def _demands(self, job: JobOnMachine) -> Iterator[DemandRecord]:
        return iter(demands_of_mode(self._shop, mode_on(self._shop, job.job.stage, job.mode.machine)))

    def _serve(self, job: JobOnMachine, demand: DemandRecord) -> dict[int, IntVar]:
        model, able = self._model, self._shop.able[demand.first_able : demand.end_able].tolist()
        spans = {shape: needed_span(demand.during, -shape.lead, 0, shape.length) for shape in job.shapes}
        spans = {shape: span for shape, span in spans.items() if span[0] < span[1]}
        if len(able) == 1 and len(spans) == len(job.shapes):
            literals = {able[0]: job.used}
        else:
            literals = {resource: model.new_bool_var("") for resource in able if spans}
            model.add(sum(literals.values()) == sum(job.shapes[shape] for shape in spans))
        for is_tool in {self._shop.resources[resource].is_tool for resource in literals}:
            windows = _ALWAYS if is_tool else self._problem.machines[job.mode.machine].windows
            for shape, span in spans.items():
                cases = _cases(job, shape, span, windows)
                for pieces, case in zip(cases, job.split(job.shapes[shape], list(cases.values())), strict=True):
                    for resource, serves in literals.items():
                        if self._shop.resources[resource].is_tool == is_tool:
                            present = case if len(able) == 1 else self._both(case, serves, job)
                            self._use(resource, job.job.start, pieces, cases[pieces], present, demand.units)
        return literals

    def _both(self, case: IntVar, serves: IntVar, job: JobOnMachine) -> IntVar:
        """At least that: a use too many only hurts."""
        if case is job.used:
            return serves
        both = self._model.new_bool_var("")
        self._model.add_bool_or(~case, ~serves, both)
        return both

    def _use(self, resource: int, start: IntVar, pieces: _Pieces, starts: Domain, present: IntVar, units: int) -> None:
        for begin, end in pieces:
            slope, minutes = end.moves - begin.moves, end.minute - begin.minute
            size = slope * start + minutes if slope else minutes
            interval = self._model.new_optional_interval_var(begin.at(start), size, end.at(start), present, "")
            self._uses[resource].append((interval, units))
            self._reach[resource] += begin.minute + begin.moves * starts.min(), end.minute + end.moves * starts.max()
        edges = ((end.minute - begin.minute, end.moves - begin.moves) for begin, end in pieces)
        minutes, slope = map(sum, zip(*edges, strict=True)) if pieces else (0, 0)
        self._work[resource].append(units * (minutes + min(slope * starts.min(), slope * starts.max())) * present)

    def _keep_tools(self, machine: MachineSequence, job: JobOnMachine) -> None:
        """A tool stays on the machine from the end of the job whose set-up this one saves."""
        model, spec, start = self._model, self._problem.machines[machine.machine], job.job.start
        for demand, literals in zip(self._demands(job), self._serves[job], strict=True):
            for tool in (each for each in literals if job.mode.setup and self._shop.resources[each].is_tool):
                ways = [
                    (
                        before.job.end if before else max(spec.tools_from, self._problem.now),
                        [*kept, literals[tool], *had],
                    )
                    for before, kept in machine.same_family_arcs(job)
                    for had in (self._having(before, tool) if before else [[]] * (tool in spec.tools))
                ]
                if not ways:
                    continue
                stays = model.new_bool_var("")
                since, size = model.new_int_var(0, self._horizon, ""), model.new_int_var(0, self._horizon, "")
                self._uses[tool].append((model.new_optional_interval_var(since, size, start, stays, ""), demand.units))
                self._reach[tool].append(0)
                for free, conditions in ways:
                    model.add_bool_and(stays).only_enforce_if(conditions)
                    model.add(since == free).only_enforce_if(conditions)

    def _having(self, job: JobOnMachine, tool: int) -> list[list[IntVar]]:
        return [[literals[tool]] for literals in self._serves[job] if tool in literals]

    def _keep_supply(self, resource: int) -> None:
        """The units that are missing at some times are taken by fixed intervals."""
        record, (intervals, units) = self._shop.resources[resource], map(list, zip(*self._uses[resource], strict=True))
        steps = [*self._shop.supply[record.first_step : record.end_step].tolist(), (2 * FOREVER, 0)]
        begin, end, most = min(self._reach[resource]), max(self._reach[resource]), sum(units)
        spans = [
            (max(since, begin), min(until, end), min(free, most))
            for (since, free), (until, _) in pairwise(steps)
            if max(since, begin) < min(until, end)
        ]
        capacity = max(free for *_, free in spans)
        for since, until, free in spans:
            if free < capacity:
                intervals.append(self._model.new_fixed_size_interval_var(since, until - since, ""))
                units.append(capacity - free)
        self._model.add_cumulative(intervals, units, capacity)
        # It is implied, but the linear relaxation knows nothing of intervals.
        self._model.add(
            LinearExpr.sum(self._work[resource]) <= sum((until - since) * free for since, until, free in spans)
        )


def _cases(job: JobOnMachine, shape: Shape, span: tuple[int, int], windows: Spans) -> dict[_Pieces, Domain]:
    """The job's starts in a shape, by how the windows break up a span that counts from the start."""
    cases: dict[_Pieces, list[list[int]]] = defaultdict(list)
    begin, end = span
    for first, last, *_ in job.places.starts[shape]:
        near = windows[max(0, bisect_left(windows, (first + begin + 1,)) - 1) : bisect_left(windows, (last + end,))]
        cuts = {
            cut for window in near for edge in window for cut in (edge - begin, edge - end + 1) if first < cut <= last
        }
        for start, stop in pairwise([first, *sorted(cuts), last + 1]):
            pieces = tuple(
                (
                    _Edge(begin, True) if start + begin >= opens else _Edge(opens, False),
                    _Edge(end, True) if start + end <= closes else _Edge(closes, False),
                )
                for opens, closes in near
                if max(opens, start + begin) < min(closes, start + end)
            )
            cases[pieces].append([start, stop - 1])
    return {pieces: Domain.from_intervals(starts) for pieces, starts in cases.items()}
