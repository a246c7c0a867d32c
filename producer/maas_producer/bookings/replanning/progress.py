"""Lays what really happened over a plan.

A job is taken to have begun as planned unless it is corrected. But one that had to wait for a late job cannot have,
and nobody has said when it did, so it is put off and planned again.
"""

from bisect import insort
from collections import defaultdict
from dataclasses import replace
from datetime import datetime, timedelta

from maas_producer.bookings.replanning.inputs import Inputs
from maas_producer.bookings.replanning.job_names import Jobs, instead_of
from maas_producer.bookings.replanning.resuming import Resuming
from maas_producer.bookings.reservations import begin
from maas_schemas.faults import quote, suggestion
from maas_schemas.messages.bookings import Correction
from maas_schemas.messages.drafts import Faults
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import ScheduledJob
from maas_schemas.time.standing import Key, key_of, name_of


def corrected_jobs(request: Request, planned: Jobs, progress: list[Correction], faults: Faults) -> Jobs:
    providers = {machine.id: machine.provider for machine in request.inline_network.machines}
    known = [resource.id for resource in request.inline_network.resources]
    corrected: Jobs = {}
    for index, given in enumerate(progress):
        path, job = f"progress[{index}]", planned.get(key_of(given))
        if job is None:
            faults.add("unknown_job", path, f"{name_of(given)} is not in the plan{instead_of(key_of(given), planned)}")
            continue
        machine, start = given.machine or job.machine, given.start or job.start
        setup_start = given.setup_start or (job.setup_start if (machine, start) == (job.machine, job.start) else None)
        arrival = given.arrival or (job.arrival if machine == job.machine else None)
        if key_of(job) in corrected:
            faults.add("duplicate_job", path, f"{name_of(job)} is corrected twice")
        elif machine not in providers:
            message = f"there is no machine {quote(machine)}{suggestion(machine, providers)}"
            faults.add("unknown_machine", f"{path}.machine", message)
        elif not (setup_start or start) <= start <= given.end:
            stamps = ", ".join(stamp.isoformat() for stamp in (setup_start, start, given.end) if stamp)
            faults.add("reversed_window", path, f"{name_of(job)} would run backwards: {stamps}")
        else:
            planned_there = job.resources if providers[machine] == providers.get(job.machine) else None
            resources = planned_there if given.resources is None else given.resources
            for place, name in enumerate(given.resources or ()):
                if name is not None and name not in known:
                    message = f"there is no resource {quote(name)}{suggestion(name, known)}"
                    faults.add("unknown_resource", f"{path}.resources[{place}]", message)
            job = replace(job, machine=machine, provider=providers[machine], arrival=arrival, resources=resources)
            corrected[key_of(job)] = replace(job, setup_start=setup_start, start=start, end=given.end)
    return corrected


class Delays:
    """Follows the delays of corrected and resumed jobs along machines and routes, as far as `now`."""

    def __init__(self, planned: Jobs, corrected: Jobs, inputs: Inputs, resuming: Resuming, now: datetime) -> None:
        self._planned, self._inputs, self._now = planned, inputs, now
        self.actual = {key: resuming.marked(job) for key, job in corrected.items()}
        """The jobs that are corrected or resumed."""
        self._worked: dict[str, list[ScheduledJob]] = defaultdict(list)
        for job in sorted(self.actual.values(), key=begin):
            if begin(job) < min(now, job.end):
                self._worked[job.machine].append(job)
        self._free: dict[str, datetime] = {}
        self.put_off: Jobs = {}
        self.contradictions: dict[Key, ScheduledJob] = {}
        """For a corrected job, another job that must have gone otherwise too."""
        for job in sorted(planned.values(), key=lambda job: (job.start, job.end, job.operation)):
            if (key := key_of(job)) in corrected or begin(job) >= now:
                continue
            if self.actual:
                self._follow(job)
            if key not in self.put_off and (resumed := resuming.outcome(job)):
                if key in resuming.stranded:
                    self.actual[key] = self._not_begun(resumed)
                else:
                    self.actual[key] = resumed
                    insort(self._worked[job.machine], resumed, key=begin)
        for key in corrected:
            if begin(self.actual[key]) < now:
                self._check(self.actual[key])

    def _follow(self, job: ScheduledJob) -> None:
        delay, sources = timedelta(), self._inputs.of(job)
        for source in sources:
            if (actual := self.actual.get(source) or self.put_off.get(source)) is not None:
                delay = max(delay, self._inputs.arrival(actual, job.machine) - job.start)
        if begin(job) < job.end:
            delay = max(delay, self._free.get(job.machine, begin(job)) - begin(job))
            for other in self._worked[job.machine]:
                if begin(other) < job.end + delay and begin(job) + delay < other.end:
                    if not delay and self._was_planned_after(other, job):
                        self.contradictions[key_of(other)] = job
                    delay = other.end - begin(job)
        if delay or any(self._is_ahead_of(job, source) for source in sources):
            if begin(job) < job.end:
                self._free[job.machine] = job.end + delay
            self.put_off[key_of(job)] = _shifted(job, delay)

    def _check(self, job: ScheduledJob) -> None:
        for source in self._inputs.of(job):
            before = self.actual.get(source) or self._planned[source]
            if self._is_ahead_of(job, source) or job.start < before.end:
                self.contradictions[key_of(job)] = before
        for other in self._worked[job.machine]:
            if other is not job and begin(other) <= begin(job) < min(other.end, job.end):
                self.contradictions[key_of(job)] = other

    def as_not_begun(self) -> Jobs:
        """The jobs that are put off, at times that do not make them stand."""
        return {key: self._not_begun(job) for key, job in self.put_off.items()}

    def _not_begun(self, job: ScheduledJob) -> ScheduledJob:
        minute = timedelta(minutes=1)
        return _shifted(job, max(0, -((begin(job) - self._now) // minute)) * minute)

    def _was_planned_after(self, corrected: ScheduledJob, job: ScheduledJob) -> bool:
        planned = self._planned[key_of(corrected)]
        return planned.machine == job.machine and begin(job) < begin(planned)

    def _is_ahead_of(self, job: ScheduledJob, source: Key) -> bool:
        """Whether it has started and its input has not. A set-up alone needs no lot."""
        waits = source in self.put_off or begin(self.actual.get(source) or self._planned[source]) >= self._now
        return waits and job.start < self._now


def _shifted(job: ScheduledJob, delay: timedelta) -> ScheduledJob:
    setup_start = job.setup_start and job.setup_start + delay
    return replace(job, setup_start=setup_start, start=job.start + delay, end=job.end + delay, resumed=False)
