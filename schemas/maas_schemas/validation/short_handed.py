"""Warns of begun work that stands though the crew or tool that it holds is no longer there for it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from maas_schemas.faults import Fault, quote
from maas_schemas.messages.needs import needs_of
from maas_schemas.messages.request import Request
from maas_schemas.time.clock import Clock
from maas_schemas.time.free_time import machine_times, resource_times
from maas_schemas.time.spans import merge, within
from maas_schemas.time.standing import begun_jobs, key_of, lot_size_of, name_of
from maas_schemas.time.units import add_up
from maas_schemas.wording import short_date


class _Use(NamedTuple):
    start: int
    end: int
    units: int
    job: int
    """Its place in `previous`."""


def short_handed(request: Request) -> Iterator[Fault]:
    """One for each job and resource. Only the minutes from `now` on count. The network is inline."""
    resources = request.inline_network.resources
    if not (resources and request.now and request.previous):
        return
    clock, uses = Clock.of(request), _uses_to_come(request)
    for resource, time in zip(resources, resource_times(request), strict=True):
        if not (own := uses.get(resource.id)):
            continue
        excess = add_up([*(use[:3] for use in own), *((start, end, -units) for start, end, units in time.free)])
        lacking, since = merge(span[:2] for span in excess), dict[int, int]()
        for use in sorted(own):
            if spans := within(lacking, use.start, use.end):
                since.setdefault(use.job, spans[0][0])
        for index, minute in since.items():
            message = (
                f"{name_of(request.previous[index])} has begun, so it stands as planned, but {quote(resource.id)} is "
                f"not free for it from {short_date(clock.stamp(minute), near=request.start)}; correct its `resources` "
                "or its `end` in a replan's `progress` or in `previous`, or have it done again with `redo`"
            )
            yield Fault(code="resource_short", path=f"previous[{index}].resources", message=message)


def _uses_to_come(request: Request) -> dict[str, list[_Use]]:
    network, clock, begun = request.inline_network, Clock.of(request), begun_jobs(request)
    now, orders = clock.minute_from(request.now or request.start), {order.id: order for order in request.orders}
    machines = {each.id: (each, time) for each, time in zip(network.machines, machine_times(request), strict=True)}
    tools = {each.id for each in network.resources if each.kind == "tool"}
    uses: dict[str, list[_Use]] = defaultdict(list)
    for index, job in enumerate(request.previous or ()):
        if key_of(job) not in begun or job.machine not in machines or not lot_size_of(job, orders.get(job.order)):
            continue
        machine, time = machines[job.machine]
        begin, start, end = map(clock.minute, (job.setup_start or job.start, job.start, job.end))
        needs = needs_of(machine, orders[job.order].operations[job.operation - 1])
        for need, name in zip(needs, job.resources or (), strict=False):
            first, last = max(now, start if need.during == "work" else begin), start if need.during == "setup" else end
            if name and first < last:
                spans = [(first, last)] if name in tools else within(time.open, first, last)
                uses[name] += [_Use(*span, need.count, index) for span in spans]
    return uses
