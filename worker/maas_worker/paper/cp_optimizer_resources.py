"""Crews and tools in the CP model: an interval for each use, and a cumulative function for each resource."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from docplex.cp import modeler
from docplex.cp.expression import CpoExpr, CpoIntervalVar, CpoSequenceVar, interval_var
from docplex.cp.solution import CpoSolveResult

from maas_schemas.time.spans import gaps
from maas_worker.model.problem import NONE, Demand, Mode, SecondaryResource
from maas_worker.paper.engine_task import Task


class Occupation(NamedTuple):
    """A job on one machine."""

    interval: CpoIntervalVar
    """With its set-up."""
    work: CpoIntervalVar
    job: int
    stage: int
    mode: Mode


class _Serving(NamedTuple):
    """One resource for one need of a job on one machine. It is absent where the need takes no minute."""

    interval: CpoIntervalVar
    occupation: Occupation
    need: int
    demand: Demand
    resource: int


class ResourceUses:
    def __init__(self, task: Task) -> None:
        self._task, self._problem, self._jobs = task, task.problem, list(task.problem.jobs())
        self._servings: list[_Serving] = []
        self._pulses: dict[int, list[CpoExpr]] = defaultdict(list)

    def of_machine(self, k: int, occupations: Sequence[Occupation], sequence: CpoSequenceVar) -> Iterator[CpoExpr]:
        first = len(self._servings)
        for each in occupations:
            for need, demand in enumerate(self._problem.demands(self._problem.operation(self._jobs[each.job]), k)):
                yield from self._serve(each, need, demand)
        servings, crews = self._servings[first:], defaultdict(list)
        for serving in servings:
            if self._spec(serving.resource).is_tool:
                yield from self._stay(k, serving, servings, sequence)
            elif self._problem.machines[k].when_closed != "stop":
                crews[serving.resource, serving.need, serving.demand.units].append(serving.interval)
        for (resource, _, units), intervals in crews.items():
            yield from self._relieve(k, resource, units, intervals)

    def limits(self) -> Iterator[CpoExpr]:
        """After all machines. Before `now`, a set-up that is under way uses whatever it has."""
        now, horizon = self._problem.now, self._task.horizon
        for resource, pulses in self._pulses.items():
            supply, used = self._spec(resource).supply, modeler.sum(pulses)
            absences = ((*gap, 0) for gap in gaps([span[:2] for span in supply], now, horizon))
            for begin, end, units in (*supply, *absences):
                if max(begin, now) < min(end, horizon):
                    yield modeler.always_in(used, (max(begin, now), min(end, horizon)), 0, units)

    def chosen(self, result: CpoSolveResult) -> list[list[int]]:
        """As a schedule's `resources`."""
        rows = [[NONE] * len(self._jobs) for _ in range(self._problem.most_needs)]
        for serving in self._servings:
            if result.get_var_solution(serving.interval).is_present():
                rows[serving.need][serving.occupation.job] = serving.resource
        return rows

    def _spec(self, resource: int) -> SecondaryResource:
        return self._problem.secondary[resource - len(self._problem.machines)]

    def _use(self, resource: int, units: int) -> CpoIntervalVar:
        interval = interval_var(end=(0, self._task.horizon), optional=True)
        self._pulses[resource].append(modeler.pulse(interval, units))
        return interval

    def _serve(self, each: Occupation, need: int, demand: Demand) -> Iterator[CpoExpr]:
        intervals = [self._use(resource, demand.units) for resource in demand.able]
        for resource, interval in zip(demand.able, intervals, strict=True):
            self._servings.append(_Serving(interval, each, need, demand, resource))
            yield modeler.start_at_start(interval, each.work if demand.during == "work" else each.interval)
            yield (modeler.end_at_start if demand.during == "setup" else modeler.end_at_end)(interval, each.work)
        has_setup = modeler.start_of(each.interval) < modeler.start_of(each.work)
        is_needed = has_setup if demand.during == "setup" else modeler.presence_of(each.work)
        yield modeler.sum(list(map(modeler.presence_of, intervals))) == is_needed

    def _stay(self, k: int, own: _Serving, servings: Sequence[_Serving], sequence: CpoSequenceVar) -> Iterator[CpoExpr]:
        """The tool's use from the end of the job before, if that had it too and saves this job its set-up."""
        machine, job = self._problem.machines[k], self._jobs[own.occupation.job]
        if own.demand.during == "setup" or not own.occupation.mode.setup:
            return
        family = self._problem.family(job.group, job.step)
        free = modeler.end_of_prev(sequence, own.occupation.interval, NONE, NONE)
        keeps = [free == NONE] * (machine.family == family and own.resource in machine.tools)
        keeps += [
            modeler.presence_of(other.interval) & (free == modeler.end_of(other.occupation.interval))
            for other in servings
            if other.resource == own.resource and other.occupation.job != own.occupation.job
            if self._problem.family(*self._jobs[other.occupation.job][::2]) == family
        ]
        if keeps:
            gap = self._use(own.resource, own.demand.units)
            yield modeler.presence_of(gap) == (modeler.presence_of(own.interval) & modeler.logical_or(keeps))
            yield modeler.end_at_start(gap, own.interval)
            since = modeler.max(free, machine.tools_from)
            yield modeler.if_then(modeler.presence_of(gap), modeler.start_of(gap) == since)

    def _relieve(self, k: int, resource: int, units: int, uses: Sequence[CpoIntervalVar]) -> Iterator[CpoExpr]:
        """A crew is given back for as much of each closed time as one of these uses covers. Only one can."""
        machine = self._problem.machines[k]
        for closes, opens in gaps(machine.windows, machine.first_minute, self._task.horizon):
            relief = interval_var(start=closes, end=(closes + 1, opens), optional=True)
            self._pulses[resource].append(-modeler.pulse(relief, units))
            covers = (
                (modeler.start_of(use, opens) <= closes) & (modeler.end_of(use) >= modeler.end_of(relief))
                for use in uses
            )
            yield modeler.if_then(modeler.presence_of(relief), modeler.logical_or(list(covers)))
