"""From an order's last job back through whatever each job waited for, to the start or to `now`."""

from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from maas_worker.explain.waits import Shortfall, Waits
from maas_worker.model.calendar import Calendar
from maas_worker.model.measures import Measures
from maas_worker.model.methods import Method, supports
from maas_worker.model.precedence import (
    arrival_from,
    lot_completion,
    predecessor,
    predecessor_count,
    released,
    wait_after,
)
from maas_worker.model.problem import FOREVER, NONE, Problem
from maas_worker.model.shop import shop_of

Cause = Literal["turn", "route", "queue", "calendar", "absence", "booking"]
"""Taking turns with a crew or tool; an order's own route; a machine's queue; its calendar; a crew or tool that is not
there or not free; time that other runs have booked."""
Activity = Literal["work", "setup", "travel", "pin", "wait", "standing"]


class Stretch(NamedTuple):
    """Minutes of the chain. Those that no stretch has are planned waiting."""

    cause: Cause
    subject: int
    """The order of a route, and else the resource."""
    activity: Activity
    minutes: int
    job: int
    runs: Counter[str] | None = None
    """Of a booking: how many minutes of each are in the way."""


def critical_chain(problem: Problem, measures: Measures, order: int, since: int) -> list[Stretch]:
    """From the last to the first, as far back as `since`. Empty if a job that stands completes the order."""
    if not supports(Method.CRITICAL_CHAIN, problem):
        return []
    return [stretch for stretch in _Chain(problem, measures).back_from(order, since) if stretch.minutes > 0]


class _Link(NamedTuple):
    """A job of the chain, and how the one after it waited for it."""

    job: int
    until: int
    """That one could go on from then."""
    queued: bool = False
    shortfall: Shortfall | None = None


class _Chain:
    def __init__(self, problem: Problem, measures: Measures) -> None:
        self._problem, self._shop, self._measures = problem, shop_of(problem), measures
        self._jobs, self._waits = measures.jobs, Waits(problem, measures)
        self._seen: set[int] = set()

    def back_from(self, order: int, since: int) -> Iterator[Stretch]:
        shop, completion = self._shop, int(self._measures.completions[order])
        finals = shop.links[shop.orders[order].first_final : shop.orders[order].end_final].tolist()
        link = next(
            (_Link(job, completion) for job in finals if lot_completion(shop, self._jobs[job]) == completion), None
        )
        while link and (left := link.until - since) > 0:
            self._seen.add(link.job)
            stretches, link = self._follow(link)
            for stretch in stretches:
                yield stretch._replace(minutes=int(min(stretch.minutes, left)))
                left -= min(stretch.minutes, left)

    def _follow(self, link: _Link) -> tuple[list[Stretch], _Link | None]:
        """The job's stretches, the latest first, and the job that it waited for."""
        problem, index, job = self._problem, link.job, self._jobs[link.job]
        free = problem.machines[job.machine].free_from if job.minutes else problem.now
        free = free if job.previous == NONE else self._jobs[job.previous].end
        arrival = released(self._shop, job.stage, job.arrival)
        ready, queued = max(arrival, free + job.setup), False
        shortfall = self._waits.shortfall(index, free, ready)
        if shortfall and self._can_follow(shortfall):
            setup = job.setup * (shortfall.demand.during != "work")
            free = max(free, shortfall.until) if setup else free
            before = [
                Stretch(
                    "calendar", job.machine, "wait", self._waits.forbidden(job, free, shortfall.until + setup), index
                )
            ]
            return [*self._own(link, setup, False, shortfall), *before], _Link(
                shortfall.holder, shortfall.until, False, shortfall
            )
        before, held = self._waiting(index, free, ready, shortfall), None
        if free + job.setup > arrival:
            # Of a set-up that was under way, only the rest counts.
            setup, queued = min(job.setup, job.start - free), job.previous != NONE or free > problem.now
            held = None if job.previous == NONE else self._waits.kept_in_queue(index)
            cause = None if job.previous == NONE else _Link(job.previous, free, True, held)
            before += [] if cause else [Stretch("queue", job.machine, "standing", free - problem.now, index)]
        else:
            setup, cause = 0, self._last_input(index) if arrival == job.arrival else None
            is_pinned = arrival > job.arrival and self._shop.stages[job.stage].last_end < FOREVER
            travel = arrival - (cause.until if cause else problem.now)
            before.append(Stretch("route", self._order(index), "pin" if is_pinned else "travel", travel, index))
        return [*self._own(link, setup, queued, held), *before], cause

    def _can_follow(self, shortfall: Shortfall) -> bool:
        holder = shortfall.holder
        return holder != NONE and holder not in self._seen and self._jobs[holder].start <= shortfall.until

    def _own(self, link: _Link, setup: int, queued: bool, shortfall: Shortfall | None) -> list[Stretch]:
        """From the set-up, as far as it delayed the job, to the rest after it. A queue's first job is part of it."""
        index, job, order = link.job, self._jobs[link.job], self._order(link.job)
        end = min(job.end, link.until)
        work = job.minutes if end == job.end else Calendar(self._problem, job.machine).worked(job.start, end)

        def stretch(activity: Activity, minutes: int) -> Stretch:
            for each in filter(None, (shortfall, link.shortfall)):
                if self._waits.holds(index, each.resource, activity):
                    return Stretch("turn", each.resource, activity, minutes, index)
            is_queue = queued or link.queued
            return Stretch(
                "queue" if is_queue else "route", job.machine if is_queue else order, activity, minutes, index
            )

        return [
            Stretch("route", order, "travel", link.until - end, index),
            stretch("work", work),
            Stretch("calendar", job.machine, "wait", end - job.start - work, index),
            stretch("setup", setup),
        ]

    def _waiting(self, index: int, free: int, ready: int, shortfall: Shortfall | None) -> list[Stretch]:
        job, waits = self._jobs[index], self._waits
        closed, (booked, runs) = waits.forbidden(job, free, ready), waits.booked(job, free, ready)
        stretches = [
            Stretch("booking", job.machine, "wait", min(booked, closed), index, runs),
            Stretch("calendar", job.machine, "wait", closed - min(booked, closed), index),
        ]
        if shortfall:
            served = min(job.start, max(ready, shortfall.until + job.setup * (shortfall.demand.during != "work")))
            minutes = served - ready - closed + waits.forbidden(job, free, served)
            runs = Counter({shortfall.run: minutes} if shortfall.run else {})
            stretches.insert(
                0, Stretch("booking" if runs else "absence", shortfall.resource, "wait", minutes, index, runs)
            )
        return stretches

    def _order(self, job: int) -> int:
        return int(self._shop.stages[self._jobs[job].stage].order)

    def _last_input(self, index: int) -> _Link | None:
        """The predecessor whose lot was the last thing to arrive, if one was."""
        shop, job = self._shop, self._jobs[index]
        for number in range(predecessor_count(shop, job)):
            other = self._jobs[source := predecessor(shop, job, number)]
            if arrival_from(shop, other, job.machine) == job.arrival:
                return _Link(source, other.end + wait_after(shop, other.stage, other.machine))
        return None
