"""How a schedule differs from the previous plan."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

from maas_schemas.messages.eligibility import Offers, inbound
from maas_schemas.messages.prices import job_price
from maas_schemas.messages.request import Machine, Order, PreviousJob, Request
from maas_schemas.messages.rests import rest_after
from maas_schemas.messages.result import Changes, LaterOrder, MovedJob, OrderChange
from maas_schemas.messages.setups import plain_setup
from maas_schemas.time.standing import begun_jobs, key_of
from maas_worker.model.measures import Measures
from maas_worker.model.past import previous_jobs
from maas_worker.model.problem import Problem
from maas_worker.sweep.publishing.job_list import Stamps, job_keys, restamped


class _Planned(NamedTuple):
    """A job that may move, as the previous plan had it."""

    job: int
    order: str
    part: int
    operation: int
    machine: str
    start: datetime
    end: datetime


class Comparison:
    """It compares stamps, not the model's minutes: a job planned for 09:00:30 has moved if it starts at 09:01."""

    def __init__(self, request: Request, problem: Problem, stamp: Stamps) -> None:
        self._problem, self._stamp = problem, stamp
        redone = {(job.order, job.part - 1, job.operation - 1): job for job in request.redone or ()}
        previous, begun = redone | previous_jobs(request), begun_jobs(request)
        self._planned = [
            _Planned(
                *(index, job.order, job.part, job.operation, job.machine),
                restamped(problem, job.start if key_of(job) in begun else job.planned_start or job.start),
                restamped(problem, job.planned_end or job.end),
            )
            for index, (order, part, step) in enumerate(job_keys(problem))
            if (job := previous.get((problem.orders[order].id, part, step)))
        ]
        of_order = defaultdict(list)
        for job in previous.values():
            of_order[job.order].append(job)
        offers, machines = Offers(request.inline_network), request.inline_network.machines
        self._orders = {
            order.id: _as_planned(problem, order, of_order[order.id], offers, machines)
            for order in request.orders
            if order.id in of_order
        }

    def changes(self, measures: Measures) -> Changes:
        stamp, orders = self._stamp, self._problem.orders
        machines = [self._problem.machines[machine].id for machine in measures.jobs["machine"].tolist()]
        starts = list(map(stamp, measures.jobs["start"].tolist()))
        moved = [
            MovedJob(
                order=was.order,
                part=was.part,
                operation=was.operation,
                previous_machine=was.machine,
                previous_start=was.start,
                previous_end=was.end,
                machine=machines[was.job],
                start=starts[was.job],
            )
            for was in self._planned
            if machines[was.job] != was.machine or starts[was.job] != was.start
        ]
        providers, prices = measures.order_providers, measures.order_prices
        changes = [
            was.model_copy(
                update={
                    "providers": providers[index],
                    "price": None if prices is None else int(prices[index]),
                    "completion": stamp(int(measures.completions[index])),
                }
            )
            for index, order in enumerate(orders)
            if (was := self._orders.get(order.id))
        ]
        later = [
            LaterOrder(order=each.order, previous_completion=done, completion=each.completion, minutes=delay)
            for each in changes
            for done in [self._orders[each.order].completion]
            if (delay := self._problem.clock.minute(each.completion) - self._problem.clock.minute_from(done)) > 0
        ]
        new = [order.id for order in orders if order.id not in self._orders]
        return Changes(moved=moved, later_orders=later, new_orders=new, orders=changes)


def _as_planned(
    problem: Problem, order: Order, jobs: list[PreviousJob], offers: Offers, machines: list[Machine]
) -> OrderChange:
    """The order's part in the previous plan. What it has now is yet to be filled in."""
    ends, prices, providers = [], [], set()
    for job in jobs:
        index, is_known = offers.index.get(job.machine), job.operation <= len(order.operations)
        machine, operation = (
            None if index is None else machines[index],
            order.operations[job.operation - 1 if is_known else 0],
        )
        is_last = job.operation == len(order.operations)
        trip = inbound(order, machine) or 0 if order.deliver and is_last and machine else 0
        after = timedelta(minutes=rest_after(operation, machine) * is_known + trip)
        ends.append(restamped(problem, restamped(problem, job.planned_end or job.end) + after))
        providers.add(machine.provider if machine else job.provider)
        prices.append(job.price)
        if job.price is None and is_known and machine and machine.hourly_rate is not None:
            minutes, setup = (
                offers.minutes_on(operation, job.parts).get(offers.index[machine.id]),
                plain_setup(machine, operation.setup),
            )
            prices[-1] = minutes and job_price(machine.hourly_rate, minutes, setup, job.parts, order.parts)
    return OrderChange(
        order=order.id,
        previous_providers=sorted(filter(None, providers)),
        providers=[],
        previous_price=None if None in prices else sum(filter(None, prices)),
        previous_completion=max(ends),
        completion=max(ends),
    )
