"""What a replan's `previous` says has happened by `now`: which jobs stand, and where that leaves each lot."""

from collections import defaultdict
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np

from maas_schemas.messages import request as wire
from maas_schemas.time.clock import Clock
from maas_schemas.time.standing import begun_jobs
from maas_worker.kernels.arrays import Integers
from maas_worker.model.precedence import completion_lag, wait_after
from maas_worker.model.problem import FOREVER, NONE, LotGroup, Problem
from maas_worker.model.shop import shop_of

Key = tuple[str, int, int]
"""An order's id, and a lot's first part and a step, both from 0."""


def previous_jobs(request: wire.Request) -> dict[Key, wire.PreviousJob]:
    return {(job.order, job.part - 1, job.operation - 1): job for job in request.previous or ()}


def parts_of(group: LotGroup) -> range:
    """The first part of each lot."""
    return range(group.first_part, group.first_part + group.lots * group.size, group.size)


class BegunJob(NamedTuple):
    machine: int
    setup_start: int
    start: int
    end: int


class _Departure(NamedTuple):
    """A lot or material that a job waits for."""

    leaves: int
    has_left: bool
    trips: Integers
    """From where it is to each machine."""


class _Component(NamedTuple):
    """When an order's lots leave their last machines. Of those on one machine, only the last is listed."""

    finished: list[_Departure]
    """Those whose jobs all stand."""
    as_planned: list[_Departure]
    """All, by the previous plan. One that cannot be done as planned leaves at FOREVER."""


class Past:
    """`problem` is the request's, as if nothing had begun."""

    def __init__(self, problem: Problem, request: wire.Request) -> None:
        self._problem, self._request, self.clock = problem, request, Clock.of(request)
        self.now = max(0, self.clock.minute_from(request.now)) if request.now else 0
        self.machines = {machine.id: index for index, machine in enumerate(problem.machines)}
        self.resources = {each.id: index for index, each in enumerate(problem.secondary, len(problem.machines))}
        self.network = request.inline_network
        self.orders = {order.id: order for order in request.orders}
        self.previous = previous_jobs(request)
        self.begun = {
            (order, part - 1, step - 1): BegunJob(
                self.machines[job.machine],
                self.clock.minute(job.setup_start or job.start),
                self.clock.minute(job.start),
                self.clock.minute_from(job.end),
            )
            for (order, part, step), job in begun_jobs(request).items()
            if job.machine in self.machines
        }
        """Those of orders that are gone too."""
        self._groups: defaultdict[str, list[int]] = defaultdict(list)
        for index, order in enumerate(problem.group_order):
            self._groups[problem.orders[order].id].append(index)
        self._components = cache(self._component)

    def completion(self, key: Key) -> int:
        """Of the lot whose last job this begun one is."""
        job = self.begun[key]
        return job.end + completion_lag(shop_of(self._problem), self._stage(key), job.machine)

    def arrival(self, key: Key, planned: int) -> Integers:
        """When all that stands of a job's inputs reaches each machine. Its lot's earlier jobs must all stand.

        What has left for the `planned` machine, unless that is NONE, goes on from there.
        """
        inputs = self._inputs(key, as_planned=False)
        gone = [each for each in inputs if each.has_left and planned != NONE]
        times = [max(self.now, each.leaves) + each.trips for each in inputs if not each.has_left or planned == NONE]
        if gone:
            # A journey that the network no longer has was made all the same.
            there = max(each.leaves + each.trips[planned] * (each.trips[planned] < FOREVER) for each in gone)
            if stamp := self.previous[key].arrival:
                stated = self.clock.minute_from(stamp)
                if max(each.leaves for each in self._inputs(key, as_planned=True)) <= stated < there:
                    there = stated
                # Else it may be that of an input that has not left, and so can still come sooner.
                elif inputs[0].has_left or stated > self._direct_arrival(key, planned):
                    there = max(there, stated)
            times.append(max(self.now, there) + self._problem.transport[planned])
        arrival: Integers = np.minimum(FOREVER, np.max(times, axis=0))
        return arrival

    def past_arrival(self, key: Key) -> int:
        """Of a job that stands."""
        job, stated = self.begun[key], self.previous[key].arrival
        return min(job.start, self.clock.minute_from(stated) if stated else self._direct_arrival(key, job.machine))

    def _direct_arrival(self, key: Key, machine: int) -> int:
        return max(each.leaves + int(each.trips[machine]) for each in self._inputs(key, as_planned=True))

    def _inputs(self, key: Key, *, as_planned: bool) -> list[_Departure]:
        """The lot itself comes first."""
        name, part, step = key
        if step:
            return [self._departure((name, part, step - 1))]
        release = self.orders[name].release or self._request.start
        leaves, arrival = max(0, self.clock.minute_from(release)), self._problem.groups[self._groups[name][0]].arrival
        components = map(self._components, self.orders[name].after)
        lots = (lot for each in components for lot in (each.as_planned if as_planned else each.finished))
        return [_Departure(leaves, self._is_past(release) and self.now > 0, arrival - leaves), *lots]

    def _departure(self, key: Key) -> _Departure:
        job = self.previous[key]
        wait = wait_after(shop_of(self._problem), self._stage(key), machine := self.machines[job.machine])
        leaves = self.clock.minute_from(job.end) + wait
        return _Departure(leaves, key in self.begun and self._is_past(job.end, wait), self._problem.transport[machine])

    def _component(self, name: str) -> _Component:
        lasts: dict[tuple[str, bool, bool], _Departure] = {}
        for group in map(self._problem.groups.__getitem__, self._groups[name]):
            for part in parts_of(group):
                job = self.previous.get(key := (name, part, len(group.operations) - 1))
                machine, lot = "", _Departure(FOREVER, False, self._problem.transport[0])
                if job and job.machine in self.machines and (key in self.begun or not self._is_past(job.start)):
                    machine, lot = job.machine, self._departure(key)
                kind = machine, lot.has_left, key in self.begun
                lasts[kind] = max(lot, lasts.get(kind, lot), key=lambda each: each.leaves)
        return _Component([lot for (_, _, stands), lot in lasts.items() if stands], list(lasts.values()))

    def _is_past(self, stamp: datetime, minutes_later: int = 0) -> bool:
        """By the exact stamps, as whole minutes would round a time just before `now` up to it."""
        now, elapsed = self._request.now, self.clock.elapsed
        return now is not None and elapsed(stamp) + timedelta(minutes=minutes_later) < elapsed(now)

    def _stage(self, key: Key) -> int:
        """An order's full lots are one lot group, and the rest is another."""
        name, part, step = key
        first, *others = self._groups[name]
        return self._problem.first_stage[first if part in parts_of(self._problem.groups[first]) else others[0]] + step
