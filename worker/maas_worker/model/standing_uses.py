"""The crews and tools that standing jobs keep. They use them even beyond their count."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from maas_schemas.messages.needs import needs_of
from maas_schemas.messages.setups import plain_setup
from maas_schemas.time.spans import within
from maas_schemas.time.units import add_up
from maas_worker.model.past import Past
from maas_worker.model.problem import Machine, Order, Problem, StandingJob, Use
from maas_worker.model.shop import DURING
from maas_worker.model.staffing import needed_span


def with_standing_uses(problem: Problem, past: Past) -> Problem:
    """`problem` is what is left at `now`."""
    if not problem.secondary:
        return problem
    standing = _Standing(problem, past)
    orders = tuple(
        replace(order, standing=tuple(job._replace(uses=tuple(standing.uses(order, job))) for job in order.standing))
        for order in problem.orders
    )
    taken = defaultdict(list)
    for use in (use for order in orders for job in order.standing for use in job.uses):
        taken[use.resource].append((use.begin, use.end, -use.units))
    secondary = tuple(
        replace(resource, supply=tuple(add_up([*resource.supply, *taken[index]])))
        for index, resource in enumerate(problem.secondary, len(problem.machines))
    )
    machines = tuple(map(standing.with_tools, range(len(problem.machines)), problem.machines))
    return replace(problem, machines=machines, orders=orders, secondary=secondary)


class _Standing:
    def __init__(self, problem: Problem, past: Past) -> None:
        self._problem, self._past = problem, past
        self._tools = {self._past.resources[each.id] for each in problem.secondary if each.is_tool}
        self._before: dict[tuple[str, int, int], tuple[int, list[int | None]]] = {}
        """For each job, the end and the resources of its machine's job before."""
        self._last: dict[int, tuple[int, list[int | None]]] = defaultdict(lambda: (0, []))
        jobs = [(order, job) for order in problem.orders for job in order.standing if job.minutes]
        for order, job in sorted(jobs, key=lambda each: each[1].start):
            self._before[order.id, job.part, job.step] = self._last[job.machine]
            self._last[job.machine] = job.end, self._resources(order, job)

    def with_tools(self, index: int, machine: Machine) -> Machine:
        end, resources = self._last[index]
        return replace(machine, tools=tuple(sorted(self._tools.intersection(resources))), tools_from=end)

    def uses(self, order: Order, job: StandingJob) -> Iterator[Use]:
        spec, operation = self._past.network.machines[job.machine], self._past.orders[order.id].operations[job.step]
        hours, (free, kept) = self._problem.machines[job.machine].hours, self._before.get((order.id, *job[:2]), (0, []))
        stays = not job.changeover and plain_setup(spec, operation.setup)
        for need, resource in zip(needs_of(spec, operation), self._resources(order, job), strict=False):
            if resource is None:
                continue
            begin, end = needed_span(DURING[need.during], job.setup_start, job.start, job.end)
            if resource in self._tools or hours is None:
                spans = [(free if stays and resource in kept else begin, end)]
            else:
                spans = within(hours.open, begin, end)
            yield from (Use(resource, since, until, need.count) for since, until in spans if since < until)

    def _resources(self, order: Order, job: StandingJob) -> list[int | None]:
        """None for one that has left the network."""
        names = self._past.previous[order.id, job.part, job.step].resources or ()
        return [self._past.resources.get(name or "") for name in names]
