"""Checks one schedule, job by job. The loops run for every job of every published schedule, so they are kept flat."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import compress
from operator import itemgetter, not_
from typing import NamedTuple

from maas_checker.deal import broken_terms, wrongly_declined
from maas_checker.figures import Figures, Tally
from maas_checker.past import Past, standing_setup
from maas_checker.resources import ResourceTerms, Usage
from maas_checker.routes import Placed, Routes
from maas_checker.terms import Family, Jobs, NetworkTerms, StageTerms, Terms, plain
from maas_checker.timetable import Minutes, Timeline, Timetables
from maas_schemas.faults import Fault, quote
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Alternative, ScheduledJob


class _Finding(NamedTuple):
    code: str
    position: int | None
    message: str


class Checker:
    """Checks any number of schedules of one request, whose network is inline.

    They leave out the orders whose ids are `declined`.
    """

    def __init__(self, request: Request, declined: Iterable[str] = ()) -> None:
        self.request, self.minutes, self.shop = request, Minutes(request), NetworkTerms(request)
        self.jobs = Jobs(self.shop, request.orders, self.minutes)
        self.timetables = Timetables(request, self.minutes)
        self.past = Past(request, self.minutes, self.jobs)
        self.zoneless = request.zone is None and request.start.tzinfo is None
        self.resources, self.declined = ResourceTerms(request.inline_network), frozenset(declined)
        self.has_needs = any(m.needs for m in self.shop.machines.values()) or any(w.needs for w in self.jobs.work)
        self._refusals = (
            list(wrongly_declined(request.orders, self.jobs, self.past, self.declined)) if self.declined else []
        )

    def check(self, alternative: Alternative, path: str = "", *, metrics: bool = False) -> list[Fault]:
        """Every rule that the schedule breaks, its objectives included. `path` is the schedule's place in its result.

        With `metrics`, its other figures and its changes are recomputed too.
        """
        if alternative.jobs_key and not alternative.jobs and self.jobs.keys:
            message = f"this is a summary; its jobs are under the key {quote(alternative.jobs_key)}"
            return [Fault(code="missing_job", path=path, message=message)]
        inspection = _Inspection(self, alternative)
        inspection.check_figures(metrics)
        faults = [Fault(code="wrongly_declined", path=path, message=message) for message in self._refusals]
        for code, position, message in inspection.findings:
            place = path
            if position is not None:
                place = f"{path}.jobs[{position}]".removeprefix(".")
                message = f"{_describe(alternative.jobs[position])} {message}"
            faults.append(Fault(code=code, path=place, message=message))
        return faults

    def completions(self, alternative: Alternative) -> dict[str, int]:
        """Of each order that it has, in minutes from the start."""
        return _Inspection(self, alternative).tally.completions


class _Inspection:
    def __init__(self, checker: Checker, alternative: Alternative) -> None:
        self._checker, self._alternative, self._past = checker, alternative, checker.past
        self._jobs, self._minutes = checker.jobs, checker.minutes
        self.findings: list[_Finding] = []
        self._placed: list[Placed | None] = [None] * len(self._jobs.keys)
        self._queues: dict[str, list[Placed]] = defaultdict(list)
        self.tally = Tally(self._placed, Usage(checker.resources, alternative.jobs))
        self._place_jobs()
        for machine, queue in self._queues.items():
            self._check_machine(machine, sorted(queue))
        self._check_routes()
        self._check_orders()
        self.findings += map(_Finding._make, self.tally.usage.shortages(checker.timetables, self._past.now))
        self.findings += map(_Finding._make, broken_terms(self._jobs, self._past, self._minutes, self._placed))

    def _found(self, code: str, position: int | None, message: str) -> None:
        self.findings.append(_Finding(code, position, message))

    def _place_jobs(self) -> None:
        numbers, works, minutes, standing = self._jobs.numbers, self._jobs.work, self._minutes, self._past.standing
        placed, queues, zoneless, now = self._placed, self._queues, self._checker.zoneless, self._past.now
        listed, locality, declined = bytearray(len(placed)), 0, self._checker.declined
        for position, job in enumerate(self._alternative.jobs):
            number = numbers.get((job.order, job.part, job.operation))
            if number is None or job.order in declined:
                self._found("unknown_job", position, "is not in the request" if number is None else "is declined")
                continue
            if listed[number]:
                self._found("duplicate_job", position, "is listed twice")
                continue
            listed[number], work, machine, stands = 1, works[number], job.machine, number in standing
            terms = work.terms(machine)
            if terms is None or (terms[0] is None and not stands):
                self._found("ineligible_machine", position, f"cannot be done on {quote(machine)}")
                continue
            start = minutes[job.start]
            begin = start if job.setup_start is None else minutes[job.setup_start]
            here = placed[number] = begin, start, minutes[job.end], position, machine, terms, work, stands
            queues[machine].append(here)
            locality += terms[1]
            if job.provider != terms[3] or job.service != work.label or job.parts != work.size:
                self._check_labels(job, position, work, terms)
            if (job.start.tzinfo is None or job.end.tzinfo is None) != zoneless:
                self._found("mixed_zones", position, "must have an offset exactly if the request has a zone or offsets")
            if stands:
                self._check_unchanged(number, here, job)
            elif begin < now and not self._past.is_set_up_for(number, machine, here[:3]):
                self._found("too_early", position, f"begins before {'`now`' if now else 'the request does'}")
        self.tally.locality = locality
        for order, part, step in compress(self._jobs.keys, map(not_, listed)):
            if order not in declined:
                self._found(
                    "missing_job", None, f"order {quote(order)}, part {part}, operation {step} is not scheduled"
                )

    def _check_labels(self, job: ScheduledJob, position: int, work: StageTerms, terms: Terms) -> None:
        if job.provider != terms[3]:
            self._found(
                "wrong_label", position, f"names {quote(job.provider)}, which does not own {quote(job.machine)}"
            )
        if job.parts != work.size:
            self._found("wrong_label", position, f"has {job.parts} parts, and its lot has {work.size}")
        if not work.service or work.service == plain(job.service or ""):
            work.label = job.service
        else:
            message = f"names the service {quote(job.service)}, not {quote(work.operation.service)}"
            self._found("wrong_label", position, message)

    def _check_unchanged(self, number: int, here: Placed, job: ScheduledJob) -> None:
        """Times that were given with seconds may be rounded outwards."""
        plan = self._past.planned[number]
        rounded = math.floor(plan.setup_start), math.floor(plan.start), math.ceil(plan.end)
        if here[4] != plan.machine or here[:3] not in (plan[:3], rounded):
            self._found("moved_begun_job", here[3], "had begun before `now`, and was changed")
        elif (job.resources or None) != (plan.resources or None):
            self._found("moved_begun_job", here[3], "had begun before `now`, and must keep its `resources`")
        elif job.resumed != plan.resumed:
            self._found("wrong_label", here[3], f"must have `resumed` {str(plan.resumed).lower()}, as in `previous`")

    def _check_machine(self, name: str, queue: list[Placed]) -> None:
        machine = self._checker.shop.machines[name]
        table, usual, mode = self._checker.shop.changeovers(name), machine.setup, machine.when_closed
        opened, taken, _ = self._checker.timetables.of(machine, max(map(itemgetter(2), queue)))
        holds, cuts = opened.holds, taken.cuts if taken.starts else None
        held, free, last = self._past.held.get(name, -math.inf), -math.inf, queue[0]
        follows: dict[int, Placed] = {}
        has_needs = self._checker.has_needs
        family: Family | None = None
        changeovers, setups = 0, 0.0
        for here in queue:
            begin, start, end, position, _, terms, work, stands = here
            minutes, setup = terms[0], 0.0
            if minutes is None:
                minutes = math.ceil(end - start)
            if minutes:
                if cuts and cuts(free, begin):
                    family = None
                if family != work.family:
                    setup = usual if work.setup is None else work.setup
                    if table:
                        setup = table.get((family, work.family), setup)
                    changeovers += 1
                elif has_needs and (usual if work.setup is None else work.setup):
                    follows[position] = last
                if begin < free and not (stands and last[7]):
                    other = _describe(self._alternative.jobs[last[3]])
                    self._found("overlap", position, f"overlaps {other} on {quote(name)}")
                elif begin < held and not stands:
                    self._found("overlap", position, f"overlaps a job of the previous plan that {quote(name)} is on")
                family = work.family
                if end > free:
                    free, last = end, here
            if stands:
                if begin < start:
                    resumed = self._alternative.jobs[position].resumed
                    setups += standing_setup(math.floor(begin), math.floor(start), mode, resumed, opened, taken)
                continue
            setups += setup
            if start - begin != setup or end - start != minutes or start % 1 or not holds(begin, end):
                for code, message in _timing((begin, start, end), setup, minutes, mode, opened, name):
                    self._found(code, position, message)
            if cuts and cuts(begin, end):
                self._found("already_booked", position, f"takes time in which {quote(name)} is booked, down or busy")
        self.tally.changeovers += changeovers
        self.tally.setups[name] = setups
        if has_needs:
            self.findings += map(_Finding._make, self.tally.usage.add(machine, opened, queue, follows))

    def _check_routes(self) -> None:
        routes, jobs = Routes(self._checker.shop, self._jobs, self._past, self._placed), self._alternative.jobs
        for number, (_, start, _, position, machine, _, _, stands), ready in routes.arrivals():
            if stands:
                if routes.precedes_an_input(number):
                    self._found("too_early", position, "starts before its lot's job before or a component has ended")
            elif ready == math.inf:
                self._found("no_route", position, f"has no route to {quote(machine)}")
            elif start < ready:
                self._found(
                    "too_early", position, f"starts at minute {start:.12g}, but its lot arrives at {ready:.12g}"
                )
            elif (stated := jobs[position].arrival) and not ready <= self._minutes[stated] <= start:
                self._found(
                    "wrong_arrival", position, f"states an arrival outside minutes {ready:.12g} to {start:.12g}"
                )

    def _check_orders(self) -> None:
        for order in self._checker.request.orders:
            last, completion = None, -math.inf
            for number in self._jobs.last[order.id]:
                if job := self._placed[number]:
                    done = job[2] + job[6].wait + (job[5][2] or 0 if order.deliver else 0)
                    if done > completion:
                        last, completion = job, done
            if last:
                self.tally.completions[order.id] = math.ceil(completion)
                if order.deadline and (late := completion - self._minutes[order.deadline]) > 0:
                    self._found("missed_deadline", last[3], f"is complete {late:.12g} minutes past the deadline")

    def _compare(self, code: str, name: str, stated: object, found: object) -> None:
        if stated != found:
            self._found(code, None, f"{name} is {found}, not {stated}")

    def check_figures(self, with_metrics: bool) -> None:
        figures = Figures(self._checker.request, self._minutes, self._jobs, self._past, self._alternative, self.tally)
        for comparison in figures.objectives():
            self._compare(*comparison)
        for metric in figures.metrics() if with_metrics and not self.findings else ():
            self._compare("wrong_metric", *metric)


def _timing(
    times: tuple[float, float, float], setup: float, minutes: int, mode: str, opened: Timeline, machine: str
) -> Iterator[tuple[str, str]]:
    """What is wrong, if anything, with a job that does not simply lie in one window for its length."""
    begin, start, end = times
    if minutes and mode == "pause":
        spent = opened.whole_minutes(begin, start), opened.whole_minutes(start, end)
        fits = all(opened.holds(minute, minute + 1) for minute in (begin, start, end - 1))
    else:
        spent = start - begin, end - start
        fits = opened.holds(begin, start + 1 if minutes and mode == "run" else end)
    if start % 1 or begin % 1:
        yield "off_the_minute", "does not start a whole number of minutes after the request"
    elif spent[1] != minutes or end % 1:
        yield "wrong_duration", f"takes {spent[1]:.12g} minutes, not {minutes}"
    elif spent[0] != setup or begin > start:
        yield "wrong_setup", f"is set up in {spent[0]:.12g} minutes, not {setup:.12g}"
    if not fits:
        yield "outside_window", f"does not keep to the windows of {quote(machine)}"


def _describe(job: ScheduledJob) -> str:
    return f"order {quote(job.order)}, part {job.part}, operation {job.operation}"


def check_alternative(request: Request, alternative: Alternative) -> list[Fault]:
    """The optional orders of which it has no job count as declined."""
    planned, is_summary = {job.order for job in alternative.jobs}, alternative.jobs_key and not alternative.jobs
    declined = [order.id for order in request.orders if order.optional and order.id not in planned and not is_summary]
    return Checker(request, declined).check(alternative)
