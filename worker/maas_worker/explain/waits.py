"""What a job waited for after its lot and its machine were ready: a calendar, a booking, a crew or a tool."""

from collections import Counter
from functools import cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

from maas_schemas.time.spans import gaps, merge, subtract, within
from maas_schemas.time.units import add_up
from maas_worker.explain.unbooking import unbooked_machine
from maas_worker.explain.unstaffed import needed_minutes, secondary, span_of
from maas_worker.kernels.arrays import integers
from maas_worker.model.calendar import Calendar, Placement
from maas_worker.model.measures import Measures
from maas_worker.model.problem import NONE, Demand, Machine, Operation, Problem
from maas_worker.model.setups import setup_between
from maas_worker.model.shop import shop_of
from maas_worker.model.timed_jobs import TimedJob

_unbooked: WeakKeyDictionary[Machine, Calendar] = WeakKeyDictionary()


class Shortfall(NamedTuple):
    """The last time before a job at which a resource that it has could not have served it."""

    resource: int
    demand: Demand
    until: int
    holder: int
    """A job that had the resource then, or NONE if it was not there or not free."""
    run: str | None
    """One whose booking took it then."""


class Waits:
    def __init__(self, problem: Problem, measures: Measures) -> None:
        self._problem, self._shop, self._measures = problem, shop_of(problem), measures
        self._spare, self._uses = cache(self._spans_with), cache(self._uses_of)
        self._idle = cache(self._idle_spans)

    def first(self, job: TimedJob, free: int, ready: int, calendar: Calendar | None = None) -> Placement | None:
        """The job's earliest place by the calendar alone, on a machine that falls free then."""
        ahead = NONE if job.previous == NONE else self._measures.jobs[job.previous].stage
        setups = setup_between(self._shop, job.machine, ahead, job.stage), self._shop.modes[job.mode].setup
        return (calendar or Calendar(self._problem, job.machine)).following(free, ready, job.minutes, *setups)

    def forbidden(self, job: TimedJob, free: int, ready: int) -> int:
        """The minutes from `ready` to its start at which the calendar did not allow it to start."""
        if job.start <= ready:
            return 0
        if (first := self.first(job, free, ready)) is None or first.start >= job.start:
            return job.start - ready
        allowed = Calendar(self._problem, job.machine).starts(first.start, job.start - 1, job.minutes, job.setup)
        return job.start - ready - sum(starts.last + 1 - starts.first for starts in allowed)

    def booked(self, job: TimedJob, free: int, ready: int) -> tuple[int, Counter[str]]:
        """How much sooner the calendar would allow it without other runs' bookings, and their minutes in between."""
        machine, runs = self._problem.machines[job.machine], Counter[str]()
        if job.start <= ready or not any(run for *_, run in machine.bookings):
            return 0, runs
        if machine not in _unbooked:
            alone = unbooked_machine(machine, {run for *_, run in machine.bookings if run})
            _unbooked[machine] = Calendar(Problem((alone,), (), integers([[0]])), 0)
        first, sooner = self.first(job, free, ready), self.first(job, free, ready, _unbooked[machine])
        if not (first and sooner):
            return 0, runs
        for start, end, run in machine.bookings:
            # A booking between two jobs of a family also costs the second a set-up.
            if (
                run
                and (minutes := min(end, max(first.start, sooner.end)) - max(start, sooner.setup_start - job.setup)) > 0
            ):
                runs[run] += minutes
        return max(0, min(first.start, job.start) - sooner.start) * bool(runs), runs

    def shortfall(self, index: int, free: int, ready: int) -> Shortfall | None:
        """The latest since the calendar would have allowed the job, if there is one."""
        job = self._measures.jobs[index]
        if job.start <= ready or not self._problem.most_needs or not (first := self.first(job, free, ready)):
            return None
        placed = Placement(job.setup_start, job.start, job.end)
        found = (
            self._last_lack(index, resource, demand, span_of(demand, first)[0], span_of(demand, placed)[0])
            for demand, resource in self._served(index)
        )
        return max(filter(None, found), key=lambda shortfall: shortfall.until, default=None)

    def kept_in_queue(self, index: int) -> Shortfall | None:
        """For a job behind another on its machine: what that one held, without which an idle machine was of no use."""
        problem, job = self._problem, self._measures.jobs[index]
        if not problem.most_needs:
            return None
        operation, until = self._operation(job), int(self._measures.jobs[job.previous].end)
        for demand, resource in self._served(index):
            if (
                self.holds(job.previous, resource, "work")
                and not any(within(self._spare(each, demand.units), until - 1, until) for each in demand.able)
                and any(
                    within(self._idle(mode.machine), until - 1, until)
                    and any(resource in each.able for each in problem.demands(operation, mode.machine))
                    for mode in operation.modes
                )
            ):
                return Shortfall(resource, demand, until, job.previous, None)
        return None

    def holds(self, index: int, resource: int, part: str) -> bool:
        """Whether the job has the resource during its `setup`, or its `work`."""
        return any(each == resource and demand.during in ("all", part) for demand, each in self._served(index))

    def _operation(self, job: TimedJob) -> Operation:
        group = int(self._shop.stages[job.stage].group)
        return self._problem.groups[group].operations[int(job.stage) - self._problem.first_stage[group]]

    def _served(self, index: int) -> list[tuple[Demand, int]]:
        job = self._measures.jobs[index]
        demands = self._problem.demands(self._operation(job), job.machine)
        served = zip(demands, self._measures.resources[:, index].tolist(), strict=False)
        return [(demand, resource) for demand, resource in served if resource != NONE]

    def _idle_spans(self, index: int) -> list[tuple[int, int]]:
        machine, jobs = self._problem.machines[index], self._measures.jobs
        own = jobs[jobs["machine"] == index]
        busy = zip(own["setup_start"].tolist(), own["end"].tolist(), strict=True)
        return subtract(list(machine.windows), merge([(0, machine.free_from), *busy]))

    def _last_lack(self, index: int, resource: int, demand: Demand, since: int, begin: int) -> Shortfall | None:
        parts = (
            needed_minutes(self._problem, resource, self._measures.jobs[index].machine, since, begin)
            if since < begin
            else []
        )
        enough = self._spare(resource, demand.units) if parts else []
        if not (until := next((lacks[-1][1] for part in reversed(parts) if (lacks := gaps(enough, *part))), 0)):
            return None
        spec = secondary(self._problem, resource)
        holders = sorted((end, job) for begin, end, _, job in self._uses(resource) if begin < until <= end)
        if any(job == index for _, job in holders):
            return None
        is_there = any(start < until <= end and units >= demand.units for start, end, units in spec.supply)
        is_present = spec.hours and any(a < until <= b and units >= demand.units for a, b, units in spec.hours.present)
        runs = (run for start, end, run in spec.bookings if run and start < until <= end and is_present)
        return Shortfall(resource, demand, until, holders[0][1] if holders and is_there else NONE, next(runs, None))

    def _uses_of(self, resource: int) -> list[list[int]]:
        """Standing jobs' uses are not free in the first place."""
        uses = self._measures.uses
        return list(uses[(uses[:, 0] == resource) & (uses[:, 4] != NONE), 1:].tolist())

    def _spans_with(self, resource: int, units: int) -> list[tuple[int, int]]:
        used = ((begin, end, -count) for begin, end, count, _ in self._uses(resource))
        spare = add_up([*secondary(self._problem, resource).supply, *used])
        return merge((begin, end) for begin, end, count in spare if count >= units)
