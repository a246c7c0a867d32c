"""When a schedule's jobs use which crew or tool, from what a result says."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import NamedTuple

from maas_schemas.messages.request import During
from maas_schemas.messages.result import MachineSummary, NetworkSummary, OrderSummary, ScheduledJob
from maas_schemas.messages.setups import Family, family_of, plain_setup
from maas_schemas.time.spans import meets, within
from maas_schemas.time.work_calendar import as_planned


class ResourceUse(NamedTuple):
    resource: str
    start: datetime
    end: datetime
    count: int  # type: ignore[assignment]  # It hides a tuple's method.
    job: ScheduledJob
    during: During


def resource_uses(
    network: NetworkSummary, orders: Iterable[OrderSummary], jobs: Iterable[ScheduledJob]
) -> list[ResourceUse]:
    """By machine and job. None is empty.

    A crew has one use for each window in which its job is worked. A tool that stays on the machine between two jobs
    of a family counts to the second.
    """
    if not network.resources:
        return []
    by_id, is_tool = {order.id: order for order in orders}, {r.id: r.kind == "tool" for r in network.resources}
    queues = defaultdict(list)
    for job in jobs:
        if (job.setup_start or job.start) < job.end and job.order in by_id:
            queues[job.machine].append(job)
    return [
        use
        for machine in network.machines
        if any(job.resources for job in queues[machine.id])
        for use in _on_machine(machine, sorted(queues[machine.id], key=lambda job: job.start), by_id, is_tool)
    ]


def _on_machine(
    machine: MachineSummary, queue: list[ScheduledJob], orders: dict[str, OrderSummary], is_tool: dict[str, bool]
) -> Iterator[ResourceUse]:
    calendar = as_planned(machine)
    before, had = queue[0], None
    for job in queue:
        order, step, begin = orders[job.order], job.operation - 1, job.setup_start or job.start
        family: Family = family_of(order.families[step] if order.families else None, job.order, job.operation)
        saves_setup = (
            family == had
            and begin == job.start
            and plain_setup(machine, order.setups[step] if order.setups else None) > 0
            and not meets(calendar.taken, before.end, begin)
        )
        needs = [*machine.needs, *(order.needs[step] if order.needs else ())]
        # A job that stands keeps its list, whatever has become of the needs and the resources.
        for need, name in zip(needs, job.resources or (), strict=False):
            if name is None or name not in is_tool:
                continue
            start, end = job.start if need.during == "work" else begin, job.start if need.during == "setup" else job.end
            if is_tool[name] and saves_setup and name in (before.resources or ()):
                start = before.end
            spans = [(start, end)] if is_tool[name] else within(calendar.open, start, end)
            yield from (ResourceUse(name, a, b, need.count, job, need.during) for a, b in spans if a < b)
        before, had = job, family
