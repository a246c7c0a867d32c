"""Pins the jobs of a replan that begin soon and can still be done as planned.

One pin that cannot be kept would leave the replan without a schedule, so a job is pinned only if it fits beside those
that stand and those that were pinned before it, and if all its inputs are among them.
"""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from graphlib import TopologicalSorter

from maas_producer.bookings.replanning.inputs import Inputs
from maas_producer.bookings.replanning.job_names import Jobs
from maas_producer.bookings.reservations import begin
from maas_schemas.faults import InvalidInput
from maas_schemas.messages.eligibility import Offers, inbound, lots
from maas_schemas.messages.needs import needs_of
from maas_schemas.messages.request import Operation, Request
from maas_schemas.messages.result import ScheduledJob
from maas_schemas.messages.setups import Family, family_of, plain_setup, setup_minutes
from maas_schemas.time.clock import Clock
from maas_schemas.time.free_time import machine_times, resource_times
from maas_schemas.time.spans import meets, within
from maas_schemas.time.standing import Key, begun_jobs, key_of
from maas_schemas.time.units import add_up
from maas_schemas.time.work_calendar import WorkCalendar
from maas_schemas.validation.validate import require_consistent

_Use = tuple[int, int, int, int]
"""A resource's index, the minutes from and to which it is used, and the units."""


def frozen(request: Request, jobs: Jobs, until: datetime, hit: Collection[Key]) -> tuple[Request, list[ScheduledJob]]:
    """The request with its pins, and the jobs before `until` that have none. `jobs` are those of its `previous`."""
    try:
        require_consistent(request)
    except InvalidInput:  # Whoever takes the request names its faults.
        return request, []
    standing, loose = begun_jobs(request).keys(), set(hit)
    soon = [job for key, job in jobs.items() if key not in standing and begin(job) < until]
    rank = {
        name: at for at, name in enumerate(TopologicalSorter({o.id: o.after for o in request.orders}).static_order())
    }
    soon.sort(key=lambda job: (job.start, job.end, rank[job.order], job.operation))
    operations = {(o.id, step): one for o in request.orders for step, one in enumerate(o.operations, 1)}
    while True:
        fixed = _Fixed(request, jobs, standing)
        left = [job for job in soon if key_of(job) in loose or not fixed.add(job)]
        # Lots that go together must be free to follow the one that moves.
        moving = {stage for job in left if operations[stage := (job.order, job.operation)].together}
        bound = {key_of(job) for job in soon if (job.order, job.operation) in moving} & fixed.keys
        if not bound:
            break
        loose |= bound
    pinned = fixed.keys - standing
    previous = [j.model_copy(update={"pinned": True}) if key_of(j) in pinned else j for j in request.previous or ()]
    return request.model_copy(update={"previous": previous}), left


class _Fixed:
    """The jobs that stand or are pinned. Further ones are added in the order of their starts."""

    def __init__(self, request: Request, jobs: Jobs, standing: Collection[Key]) -> None:
        network, clock = request.inline_network, Clock.of(request)
        self._network, self._offers, self._jobs, self._clock = network, Offers(network), jobs, clock
        self._orders, self._inputs = {order.id: order for order in request.orders}, Inputs(request, jobs)
        self._start, self._now = request.start, clock.minute_from(request.now or request.start)
        self._times = machine_times(request)
        times = zip(network.machines, self._times, strict=True)
        self._calendars = [WorkCalendar(machine.when_closed, time.open, time.taken) for machine, time in times]
        self._resources = {resource.id: index for index, resource in enumerate(network.resources)}
        self._free = [time.free for time in resource_times(request)]
        self._used: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        self._last: dict[str, ScheduledJob] = {}
        self.keys: set[Key] = set()
        for job in sorted((jobs[key] for key in standing if key in jobs), key=begin):
            index = self._offers.index.get(job.machine)
            self._take(job, [] if index is None else self._uses(job, index, clock.minute(begin(job))))

    def add(self, job: ScheduledJob) -> bool:
        """False if the job cannot be pinned."""
        index = self._offers.index.get(job.machine)
        if index is None or not self._has_inputs(job, index) or (begins := self._begins(job, index)) is None:
            return False
        uses = self._uses(job, index, begins)
        if not (self._is_served(job, index, begins) and self._has_units(uses)):
            return False
        self._take(job, uses)
        return True

    def _take(self, job: ScheduledJob, uses: list[_Use]) -> None:
        self.keys.add(key_of(job))
        if begin(job) < job.end:
            self._last[job.machine] = job
        for resource, start, end, units in uses:
            if end > self._now:
                self._used[resource].append((start, end, units))

    def _operation(self, job: ScheduledJob) -> Operation:
        return self._orders[job.order].operations[job.operation - 1]

    def _family(self, job: ScheduledJob) -> Family:
        return family_of(self._operation(job).family, job.order, job.operation)

    def _has_inputs(self, job: ScheduledJob, index: int) -> bool:
        order, machines, minute = self._orders[job.order], self._network.machines, self._clock.minute_from
        sources, arrivals = [(job.order, job.part, job.operation - 1)], []
        if job.operation == 1:
            components = (self._orders[name] for name in order.after if name in self._orders)
            sources = [(one.id, part, len(one.operations)) for one in components for part, _ in lots(one)]
            arrivals.append(max(0, minute(order.release or self._start)) + (inbound(order, machines[index]) or 0))
        if not self.keys.issuperset(sources):
            return False
        for source in map(self._jobs.__getitem__, sources):
            if not job.arrival and self._inputs.trip(source, job.machine) is None:
                return False
            arrivals.append(minute(self._inputs.arrival(source, job.machine)))
        arrival = minute(job.arrival) if job.arrival else max(arrivals)
        return max(arrival, self._now, minute(self._operation(job).release or self._start)) <= minute(job.start)

    def _begins(self, job: ScheduledJob, index: int) -> int | None:
        """When its set-up begins, if the machine can do the job in its time. The set-up may have grown."""
        order, operation, calendar = self._orders[job.order], self._operation(job), self._calendars[index]
        if index not in self._offers.machines_for(operation) or self._offers.why_not(order, operation, index):
            return None
        start, end = self._clock.minute(job.start), self._clock.minute(job.end)
        work, before = self._offers.minutes(operation, index, job.parts), self._last.get(job.machine)
        if work == 0:
            return start if any(a <= start <= b for a, b in self._times[index].free) else None
        if work > end - start:
            return None
        free = self._clock.minute_from(before.end) if before else 0
        had = self._family(before) if before and not meets(calendar.taken, free, start) else None
        setup = setup_minutes(self._network.machines[index], operation.setup, had, self._family(job))
        begins = start - setup
        while begins >= free and (lacking := setup - calendar.minutes_worked(begins, start)) > 0:
            begins -= int(lacking)
        # A set-up that is under way may go on, but no other begins in the past.
        earliest = free if begins == self._clock.minute(begin(job)) else max(free, self._now)
        return begins if earliest <= begins and calendar.allows((begins, start, end), setup, work) else None

    def _is_served(self, job: ScheduledJob, index: int, begins: int) -> bool:
        machine, start = self._network.machines[index], self._clock.minute(job.start)
        needs, names = needs_of(machine, self._operation(job)), job.resources or []
        return len(names) == len(needs) and all(
            self._resources.get(name) in self._offers.skills.able(machine.provider, need)
            if name
            else begin(job) == job.end or (need.during == "setup" and begins == start)
            for need, name in zip(needs, names, strict=True)
        )

    def _uses(self, job: ScheduledJob, index: int, begins: int) -> list[_Use]:
        start, end, before = self._clock.minute(job.start), self._clock.minute(job.end), self._last.get(job.machine)
        needs, uses = needs_of(self._network.machines[index], self._operation(job)), []
        for need, name in zip(needs, job.resources or (), strict=False):
            if name not in self._resources or begins == end:
                continue
            resource = self._resources[name]
            spans = [(start if need.during == "work" else begins, start if need.during == "setup" else end)]
            if self._network.resources[resource].kind == "crew":
                spans = within(self._calendars[index].open, *spans[0])
            elif before and begins == start and name in (before.resources or ()) and self._follows(before, job, index):
                spans = [(self._clock.minute(before.end), spans[0][1])]
            uses += [(resource, max(a, self._now), b, need.count) for a, b in spans if max(a, self._now) < b]
        return uses

    def _follows(self, before: ScheduledJob, job: ScheduledJob, index: int) -> bool:
        """Whether it saves a set-up by following one of its own family, so that a tool stays on the machine."""
        between = self._clock.minute(before.end), self._clock.minute(job.start)
        return (
            self._family(before) == self._family(job)
            and plain_setup(self._network.machines[index], self._operation(job).setup) > 0
            and not meets(self._calendars[index].taken, *between)
        )

    def _has_units(self, uses: list[_Use]) -> bool:
        for resource, start, end, _ in uses:
            spans = [*(use[1:] for use in uses if use[0] == resource), *self._used[resource]]
            spans += [(a, b, -units) for a, b, units in self._free[resource] if a < end and start < b]
            if add_up([(max(a, start), min(b, end), units) for a, b, units in spans if a < end and start < b]):
                return False
        return True
