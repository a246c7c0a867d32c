"""A schedule's jobs in names and stamps, by order, part and operation."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import repeat

from maas_schemas.messages.eligibility import Offers
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import ScheduledJob
from maas_schemas.messages.values import fold
from maas_schemas.stamps import instant, with_offset
from maas_worker.model.measures import Measures
from maas_worker.model.past import previous_jobs
from maas_worker.model.problem import NONE, Problem
from maas_worker.model.shop import shop_of

Stamps = Callable[[int], datetime]
"""From a minute to its stamp."""


def job_keys(problem: Problem) -> Iterator[tuple[int, int, int]]:
    """The order's index, and the first part and the step from 0, of each job that does not stand."""
    for group, order in zip(problem.groups, problem.group_order, strict=True):
        steps = range(group.first_step, group.first_step + len(group.operations))
        for part in range(group.first_part, group.first_part + group.lots * group.size, group.size):
            yield from ((order, part, step) for step in steps)


def restamped(problem: Problem, given: datetime) -> datetime:
    """A stamp of the request in the result's zone, with any seconds that it has."""
    return with_offset(instant(given, problem.clock.zone), problem.clock.zone)


class JobList:
    """All that does not depend on the schedule is worked out once, as columns, since a result may have 500,000 jobs."""

    def __init__(self, request: Request, problem: Problem, stamp: Stamps) -> None:
        self._stamp, self._shop = stamp, shop_of(problem)
        self._resource_ids = {NONE: None} | {index: each.id for index, each in enumerate(problem.resources)}
        self._machines = [machine.id for machine in problem.machines]
        self._providers = [machine.provider for machine in problem.machines]
        self._has_arrivals = request.now is not None or request.previous is not None
        keys = list(job_keys(problem))
        self._names = (
            [problem.orders[order].id for order, _, _ in keys],
            [part + 1 for _, part, _ in keys],
            [step + 1 for _, _, step in keys],
            [step.service for group in problem.groups for step in group.operations * group.lots],
        )
        self._sizes = [group.size for group in problem.groups for _ in range(group.lots * len(group.operations))]
        self._standing = list(self._standing_jobs(request, problem)) if problem.is_replan else []
        keys += [(index, job.part, job.step) for index, order in enumerate(problem.orders) for job in order.standing]
        self._sequence = sorted(range(len(keys)), key=keys.__getitem__) if self._standing else []

    def of(self, measures: Measures) -> list[ScheduledJob]:
        stamp, timed = self._stamp, measures.jobs
        machines, starts = timed["machine"].tolist(), timed["start"].tolist()
        prices = None if measures.job_prices is None else measures.job_prices.tolist()
        setup_starts = zip(timed["setup_start"].tolist(), starts, strict=True)
        jobs = list(
            map(
                ScheduledJob,
                *self._names,
                map(self._machines.__getitem__, machines),
                map(self._providers.__getitem__, machines),
                map(stamp, starts),
                map(stamp, timed["end"].tolist()),
                self._sizes,
                [None if begins == start else stamp(begins) for begins, start in setup_starts],
                map(stamp, timed["arrival"].tolist()) if self._has_arrivals else repeat(None),
                repeat(False),
                self._resources(measures) if len(measures.resources) else repeat(None),
                repeat(None) if prices is None else prices,
            )
        )
        if not self._standing:
            return jobs
        jobs += self._standing if prices is None else map(_priced, self._standing, prices[len(jobs) :])
        return list(map(jobs.__getitem__, self._sequence))

    def _resources(self, measures: Measures) -> Iterator[list[str | None] | None]:
        first, end = self._shop.mode_demands[measures.jobs["mode"]].T
        for chosen, count in zip(measures.resources.T.tolist(), (end - first).tolist(), strict=True):
            yield [self._resource_ids[resource] for resource in chosen[:count]] or None

    def _standing_jobs(self, request: Request, problem: Problem) -> Iterator[ScheduledJob]:
        """Their times are the request's, not the model's, which are rounded outwards."""
        previous, spelling = previous_jobs(request), Offers(request.inline_network).spelling
        for given, order in zip(request.orders, problem.orders, strict=True):
            for job in order.standing:
                told, service = previous[order.id, job.part, job.step], given.operations[job.step].service
                start, begins = restamped(problem, told.start), restamped(problem, told.setup_start or told.start)
                yield ScheduledJob(
                    order=order.id,
                    part=job.part + 1,
                    operation=job.step + 1,
                    service=service and spelling.get(fold(service), service),
                    machine=self._machines[job.machine],
                    provider=self._providers[job.machine],
                    start=start,
                    end=restamped(problem, told.end),
                    parts=min(given.lot_size, given.parts - job.part),
                    setup_start=None if begins == start else begins,
                    arrival=self._stamp(job.arrival),
                    resumed=told.resumed,
                    resources=told.resources or None,
                )


def _priced(job: ScheduledJob, price: int) -> ScheduledJob:
    return replace(job, price=price)
