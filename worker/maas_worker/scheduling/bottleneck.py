"""What holds a makespan: follow the last job's waits back to minute 0, and name what takes most of that time."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from maas_schemas.faults import quote
from maas_schemas.result import Bottleneck
from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.metrics import Measures
from maas_worker.scheduling.problem import Machine, Problem
from maas_worker.scheduling.wording import counted


class _Link(NamedTuple):
    """One job of the critical chain, and the minutes that it adds."""

    order: int
    machine: int
    start: int
    minutes: int
    queued: bool
    """Whether it waited for the job before it on the machine, rather than for its own part."""
    travel: int
    """From the part's previous machine, or from minute 0 until the material arrives."""
    closed: int
    """Spent waiting for a window that is long enough."""


def bottleneck(problem: Problem, schedule: Schedule) -> Bottleneck | None:
    """It describes this schedule, and claims nothing of others. None if there are no jobs."""
    if not problem.job_count:
        return None
    chain = list(_critical_chain(problem, schedule))
    in_queue = [link.queued or (index > 0 and chain[index - 1].queued) for index, link in enumerate(chain)]
    shares: Counter[tuple[str, int]] = Counter()
    for link, queued in zip(chain, in_queue, strict=True):
        shares["order", link.order] += link.travel
        shares[("machine", link.machine) if queued else ("order", link.order)] += link.minutes
        shares["window", link.machine] += link.closed
    (kind, index), minutes = shares.most_common(1)[0]
    share = f"{minutes} of the {counted(schedule.makespan, 'minute')}"
    if kind == "order":
        order = problem.orders[index].id
        travel = sum(link.travel for link in chain if link.order == index)
        message = (
            f"order {quote(order)} holds the makespan: its own route takes {share} "
            f"({minutes - travel} on machines, {travel} for release and transport)"
        )
        return Bottleneck(kind="order", order=order, message=message)
    machine = problem.machines[index].id
    if kind == "machine":
        jobs = sum(queued and link.machine == index for link, queued in zip(chain, in_queue, strict=True))
        message = f"machine {quote(machine)} holds the makespan: {jobs} jobs queue for it and take {share}"
        return Bottleneck(kind="machine", machine=machine, message=message)
    longest = max((link for link in chain if link.machine == index), key=lambda link: link.closed)
    order = problem.orders[longest.order].id
    message = (
        f"the calendar of machine {quote(machine)} holds the makespan: {share} go on waiting for a free window, "
        f"the longest wait being that of order {quote(order)}, until minute {longest.start}"
    )
    return Bottleneck(kind="window", machine=machine, order=order, message=message)


def _critical_chain(problem: Problem, schedule: Schedule) -> Iterator[_Link]:
    """From the job that ends last, back through whatever each job waited for."""
    machines, starts, ends = schedule.machines, schedule.starts, Measures(problem, schedule).ends
    ahead: dict[int, int] = {}
    last_on: dict[int, int] = {}
    for index in sorted(range(len(starts)), key=starts.__getitem__):
        if starts[index] < ends[index]:
            if machines[index] in last_on:
                ahead[index] = last_on[machines[index]]
            last_on[machines[index]] = index
    job: int | None = ends.index(max(ends))
    while job is not None:
        number = bisect_right(problem.first_job, job) - 1
        order, machine, minutes = problem.orders[number], machines[job], ends[job] - starts[job]
        cause: int | None
        if (job - problem.first_job[number]) % len(order.operations):
            cause, travel = job - 1, problem.transport[machines[job - 1]][machine]
            ready = ends[job - 1] + travel
        else:
            cause, travel = None, order.arrival[machine]
            ready = travel
        if queued := job in ahead and ends[ahead[job]] > ready:
            cause, travel, ready = ahead[job], 0, ends[ahead[job]]
        closed = _unusable(problem.machines[machine], ready, starts[job], minutes)
        yield _Link(number, machine, starts[job], minutes, queued, travel, closed)
        job = cause


def _unusable(machine: Machine, ready: int, start: int, minutes: int) -> int:
    """The minutes in [ready, start) at which the calendar forbids starting the job."""
    usable = 0
    for opens, closes in islice(machine.windows, bisect_left(machine.windows, ready, key=itemgetter(1)), None):
        if opens >= start:
            break
        usable += max(0, min(start, closes - minutes + 1) - max(ready, opens))
    return start - ready - usable
