"""Finds the booked jobs that a network no longer allows.

It asks less than the check of a schedule does: a machine that has become quicker, or is open longer, is no obstacle.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from maas_producer.bookings.replanning.resuming import as_promised, stops_of
from maas_producer.bookings.reservations import begin, by_machine
from maas_schemas.messages.bookings import BookedTime, Booking, Conflict, RegisteredNetwork
from maas_schemas.messages.eligibility import Offers
from maas_schemas.messages.needs import needs_of
from maas_schemas.messages.request import Machine, Operation, Order
from maas_schemas.messages.result import ScheduledJob
from maas_schemas.messages.setups import Family, family_of, setup_minutes
from maas_schemas.messages.values import fold
from maas_schemas.time.clock import Clock
from maas_schemas.time.free_time import machine_times
from maas_schemas.time.spans import meets
from maas_schemas.time.standing import down_time
from maas_schemas.time.work_calendar import WorkCalendar, as_planned
from maas_worker.service.bookings.clocks import as_read_by, by_clock
from maas_worker.service.bookings.collisions import Reservations


def obstacles(
    bookings: list[Booking],
    others: Sequence[BookedTime],
    record: RegisteredNetwork,
    before: RegisteredNetwork | None = None,
) -> list[Conflict]:
    """`others` may include the bookings themselves. Those that lack their orders are judged by the network `before`."""
    found = []
    for group in by_clock(bookings):
        network, zoneless = _BookedNetwork(group, record, before), group[0].start.tzinfo is None
        reserved = Reservations.of(other for other in others if (other.start.tzinfo is None) == zoneless)
        found += [conflict for booking in group for conflict in _BookedJobs(booking, network, reserved).conflicts()]
    return found


class _BookedNetwork:
    """The network as some bookings read it."""

    def __init__(self, bookings: list[Booking], record: RegisteredNetwork, before: RegisteredNetwork | None) -> None:
        request = as_read_by(bookings, record)
        self.clock, self.offers = Clock.of(request), Offers(record.network)
        self.machines, self.down = record.network.machines, down_time(request)
        times = zip(self.machines, machine_times(request), strict=True)
        self.calendars = [WorkCalendar(machine.when_closed, time.open, time.taken) for machine, time in times]
        self.resources = {resource.id: index for index, resource in enumerate(record.network.resources)}
        self.earlier = {machine.id: machine for machine in before.network.machines} if before else {}


class _BookedJobs:
    def __init__(self, booking: Booking, network: _BookedNetwork, reserved: Reservations) -> None:
        self._booking, self._network, self._reserved = booking, network, reserved
        self._orders = {order.id: order for order in booking.orders or ()}
        seen = booking.result and booking.result.network
        machines = {machine.id: machine for machine in seen.machines} if seen else {}
        self._planned_on = cache(lambda machine: as_planned(machines.get(machine)))
        self._machines_seen, self._own_runs = machines, {booking.run, *booking.replaces}
        self._orders_seen = {order.id: order for order in booking.result.orders} if booking.result else {}
        self._abandoned = by_machine(booking.abandoned)
        self._before = {id(job): before for jobs in by_machine(booking.jobs).values() for before, job in pairwise(jobs)}

    def conflicts(self) -> Iterator[Conflict]:
        for job in self._booking.jobs:
            if code := self._obstacle(job):
                cause = "machine_removed" if code == "machine_removed" else "closed"
                gone = (name for name in job.resources or () if name and name not in self._network.resources)
                resource = next(gone) if code == "resource_removed" else None
                yield Conflict(run=self._booking.run, job=job, cause=cause, code=code, resource=resource)

    def _obstacle(self, job: ScheduledJob) -> str | None:
        network, planned, now = self._network, self._planned_on(job.machine), self._booking.now
        if stops_of(job, network.down, network.clock, as_promised(job, planned, now)):
            return "machine_down"
        if now and begin(job) < now:  # Only a breakdown undoes work that has begun.
            return None
        if (index := network.offers.index.get(job.machine)) is None:
            return "machine_removed"
        setup, work = planned.minutes_worked(begin(job), job.start), planned.minutes_worked(job.start, job.end)
        minute = network.clock.minute
        if not network.calendars[index].allows((minute(begin(job)), minute(job.start), minute(job.end)), setup, work):
            return "machine_closed"
        order = self._orders.get(job.order)
        if order is None or job.operation > len(order.operations):
            return _loss_of_service(job, network.earlier.get(job.machine), network.machines[index])
        return self._inability(job, order, index, setup, work)

    def _inability(self, job: ScheduledJob, order: Order, index: int, setup: float, work: float) -> str | None:
        offers, operation = self._network.offers, order.operations[job.operation - 1]
        try:
            minutes = offers.minutes(operation, index, job.parts)
        except KeyError:
            return "machine_unable"
        if offers.unfit(order, index):
            return "machine_unable"
        if minutes > work:
            return "machine_slower"
        if minutes and self._setup_needed(job, operation, index) > setup:
            return "setup_too_short"
        if minutes and (code := self._unmet_need(job, operation, index, setup)):
            return code
        return "machine_unable" if offers.ruled_out(order, operation, index) else None

    def _unmet_need(self, job: ScheduledJob, operation: Operation, index: int, setup: float) -> str | None:
        """Each need of today takes one of those that were booked. Fewer or smaller needs are no obstacle."""
        network, machine = self._network, self._network.machines[index]
        if not (needs := [need for need in needs_of(machine, operation) if setup or need.during != "setup"]):
            return None
        there, order = self._machines_seen.get(job.machine), self._orders_seen.get(job.order)
        planned = [*(there.needs if there else ()), *(order.needs[job.operation - 1] if order and order.needs else ())]
        booked = [(need, name) for need, name in zip(planned, job.resources or (), strict=False) if name]
        for need in needs:
            alike = [one for one in booked if fold(one[0].skill) == fold(need.skill)]
            able = network.offers.skills.able(machine.provider, need)
            serving = (
                (had, name)
                for had, name in alike
                if network.resources.get(name) in able
                and had.count >= need.count
                and had.during in ("all", need.during)
            )
            if (found := min(serving, key=lambda one: (one[0].during == "all", one[0].count), default=None)) is None:
                return "resource_removed" if any(name not in network.resources for _, name in alike) else "need_unmet"
            booked.remove(found)
        return None

    def _setup_needed(self, job: ScheduledJob, operation: Operation, index: int) -> int:
        before = self._before.get(id(job))
        had = self._family(before) if before and not self._is_taken_between(before, job, index) else None
        return setup_minutes(self._network.machines[index], operation.setup, had, self._family(job))

    def _family(self, job: ScheduledJob) -> Family:
        operations = self._orders[job.order].operations[job.operation - 1 :] if job.order in self._orders else []
        return family_of(operations[0].family if operations else None, job.order, job.operation)

    def _is_taken_between(self, before: ScheduledJob, job: ScheduledJob, index: int) -> bool:
        start, end, minute = before.end, begin(job), self._network.clock.minute
        return (
            meets(self._network.calendars[index].taken, minute(start), minute(end))
            or any(run not in self._own_runs for _, run in self._reserved.during(job.machine, start, end))
            or any(begin(other) < end and start < other.end for other in self._abandoned.get(job.machine, ()))
        )


def _loss_of_service(job: ScheduledJob, before: Machine | None, machine: Machine) -> str | None:
    def rate(of: Machine) -> float | None:
        return next((rate for name, rate in of.services.items() if fold(name) == fold(job.service or "")), None)

    if before is None or (old := rate(before)) is None:
        return None
    return "machine_unable" if (new := rate(machine)) is None else "machine_slower" if new > old else None
