"""The parts of a request that a reader of its schedules needs."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from itertools import takewhile

import numpy as np

from maas_schemas.messages import request as wire
from maas_schemas.messages.eligibility import inbound
from maas_schemas.messages.needs import skills_of
from maas_schemas.messages.result import (
    BookedSpan,
    MachineSummary,
    NeedSummary,
    NetworkSummary,
    OrderSummary,
    ResourceSummary,
    Span,
    UnitSpan,
)
from maas_schemas.time.spans import merge
from maas_worker.kernels.arrays import integers
from maas_worker.model.measures import Measures
from maas_worker.model.problem import FOREVER, NONE, Order, Problem, SecondaryResource, Spans
from maas_worker.model.shop import shop_of
from maas_worker.sweep.publishing.job_list import Stamps

_DAY = 24 * 60


class Summaries:
    def __init__(self, request: wire.Request, problem: Problem, stamp: Stamps) -> None:
        self._request, self._problem, self._stamp = request, problem, stamp
        shop = shop_of(problem)
        stages, begun = shop.stages[shop.job_stage], integers([group.first_step for group in problem.groups])
        is_first = (stages["is_first"] > 0) & (begun[stages["group"]] == 0)
        self._outer_jobs = np.flatnonzero(is_first | ((stages["is_last"] > 0) & (stages["delivery"] != NONE)))
        """Those with a trip from or to the customer."""
        self._their_orders = stages["order"][self._outer_jobs]
        self._longest = problem.now
        self._legs = np.zeros((len(problem.machines), len(problem.machines)), dtype=bool)
        self._outer_machines = np.zeros((len(problem.orders), len(problem.machines)), dtype=bool)

    def cover(self, measures: Measures) -> None:
        """Take in the time, the legs and the machines next to customers that a schedule uses."""
        self._longest = max(self._longest, measures.makespan)
        self._legs[measures.legs[:, 0], measures.legs[:, 1]] = True
        self._outer_machines[self._their_orders, measures.jobs["machine"][self._outer_jobs]] = True

    def network(self) -> NetworkSummary:
        """Calendars can run for years, so they are cut a little after the last schedule ends."""
        network, problem, stamp = self._request.inline_network, self._problem, self._stamp
        reach = self._longest + self._longest // 10 + _DAY

        @cache
        def span(start: int, end: int) -> Span:
            return Span(start=stamp(start), end=None if end >= FOREVER else stamp(end))

        def spans(minutes: Iterable[tuple[int, int]]) -> list[Span]:
            return [span(*each) for each in takewhile(lambda each: each[0] < reach, minutes)]

        def booked(given: wire.Machine, bookings: Iterable[tuple[int, int, object]]) -> list[BookedSpan]:
            return [
                BookedSpan(start=stamp(start), end=stamp(end), run=booking.run)
                for booking, (start, end, _) in zip(given.booked, bookings, strict=True)
                if start < reach and end > 0
            ]

        machines = []
        for machine, given in zip(problem.machines, network.machines, strict=True):
            down: Spans = (*machine.hours.down, *machine.hours.busy) if machine.hours else ()
            machines.append(
                MachineSummary(
                    id=machine.id,
                    provider=machine.provider,
                    windows=spans(machine.windows),
                    booked=booked(given, machine.bookings),
                    when_closed=machine.when_closed,
                    down=spans(merge(down)),
                    setup=given.setup,
                    needs=_needs(given.needs),
                )
            )
        transport: defaultdict[str, dict[str, int]] = defaultdict(dict)
        # Work that has begun may have come by a route which is gone.
        used = np.nonzero(self._legs & (problem.transport < FOREVER))
        for source, target, minutes in np.column_stack([*used, problem.transport[used]]).tolist():
            transport[machines[source].id][machines[target].id] = minutes
        resources = [self._resource(*each, reach) for each in zip(network.resources, problem.secondary, strict=True)]
        return NetworkSummary(
            name=network.name, machines=machines, transport=transport, currency=network.currency, resources=resources
        )

    def _resource(self, given: wire.Resource, resource: SecondaryResource, reach: int) -> ResourceSummary:
        stamp = self._stamp
        return ResourceSummary(
            id=given.id,
            provider=given.provider,
            kind=given.kind,
            skills=skills_of(given),
            free=[
                UnitSpan(start=stamp(start), end=None if end >= FOREVER else stamp(end), count=count)
                for start, end, count in (resource.hours.free if resource.hours else ())
                if start < reach
            ],
            booked=[
                UnitSpan(start=stamp(start), end=stamp(end), count=booking.count, run=booking.run)
                for booking, (start, end, _) in zip(given.booked, resource.bookings, strict=True)
                if start < reach and end > 0
            ],
        )

    def orders(self) -> list[OrderSummary]:
        return list(map(self._order, self._request.orders, self._problem.orders, range(len(self._problem.orders))))

    def _order(self, given: wire.Order, order: Order, index: int) -> OrderSummary:
        stamp, machines = self._stamp, self._request.inline_network.machines
        outer_steps = (0, len(given.operations) - 1) if given.deliver else (0,)
        outer = {*self._outer_machines[index].nonzero()[0].tolist()}
        outer.update(job.machine for job in order.standing if job.step in outer_steps)
        waits = [step.wait_after for step in given.operations]
        families = [step.family for step in given.operations]
        setups = [step.setup for step in given.operations]
        return OrderSummary(
            id=order.id,
            customer=given.customer,
            parts=given.parts,
            release=stamp(self._problem.clock.minute_from(given.release)) if given.release else None,
            due=None if order.due is None else stamp(order.due),
            deadline=stamp(order.deadline) if given.deadline else None,
            transport={machines[each].id: inbound(given, machines[each]) or 0 for each in sorted(outer)},
            lot_size=given.lot_size,
            priority=given.priority,
            after=list(given.after),
            waits=waits if any(waits) else [],
            families=families if any(families) else [],
            setups=setups if any(setup is not None for setup in setups) else [],
            needs=[_needs(step.needs) for step in given.operations] if any(s.needs for s in given.operations) else [],
            deliver=given.deliver,
        )


def _needs(needs: list[wire.Need]) -> list[NeedSummary]:
    return [NeedSummary(skill=need.skill, count=need.count, during=need.during) for need in needs]
