"""What holds a makespan: follow the last job's waits back to minute 0, and name what takes most of that time."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise
from operator import itemgetter
from typing import NamedTuple

from maas_schemas.faults import quote
from maas_schemas.result import Bottleneck
from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.metrics import Measures
from maas_worker.scheduling.problem import Machine, Problem
from maas_worker.scheduling.wording import counted, listed

_REST = {
    "order": "on {}orders' own routes",
    "machine": "in queues for {}machines",
    "window": "waiting for {}machines' windows",
}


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
    # The job at the head of a queue did not wait in it, but it is part of it.
    chain[1:] = [link._replace(queued=True) if later.queued else link for later, link in pairwise(chain)]
    shares: dict[str, Counter[int]] = {kind: Counter() for kind in _REST}
    for link in chain:
        shares["order"][link.order] += link.travel + (0 if link.queued else link.minutes)
        shares["machine"][link.machine] += link.minutes if link.queued else 0
        shares["window"][link.machine] += link.closed
    kind = max(shares, key=lambda kind: shares[kind].total())
    index, minutes = shares[kind].most_common(1)[0]
    found = _describe(problem, chain, kind, index, f"{minutes} of the {counted(schedule.makespan, 'minute')}")
    del shares[kind][index]
    rest = [
        f"{share.total()} {_REST[other].format('other ' if other == kind else '')}"
        for other, share in shares.items()
        if share.total()
    ]
    if slack := schedule.makespan - minutes - sum(share.total() for share in shares.values()):
        rest.append(f"{slack} of planned waiting")
    return found.model_copy(update={"message": f"{found.message}; the rest is {listed(rest)}"}) if rest else found


def _describe(problem: Problem, chain: list[_Link], kind: str, index: int, share: str) -> Bottleneck:
    if kind == "order":
        order = problem.orders[index].id
        travel = sum(link.travel for link in chain if link.order == index)
        work = sum(link.minutes for link in chain if link.order == index and not link.queued)
        if travel and work:
            spent = f"its own route takes {share} ({work} on machines, {travel} for release and transport)"
        else:
            spent = f"its {'release and transport' if travel else 'own operations'} take {share}"
        return Bottleneck(kind="order", order=order, message=f"order {quote(order)} holds the makespan: {spent}")
    machine, links = problem.machines[index].id, [link for link in chain if link.machine == index]
    if kind == "machine":
        jobs = sum(link.queued for link in links)
        message = f"machine {quote(machine)} holds the makespan: {jobs} jobs queue for it and take {share}"
        return Bottleneck(kind="machine", machine=machine, message=message)
    longest = max(links, key=lambda link: link.closed)
    order = problem.orders[longest.order].id
    message = (
        f"the calendar of machine {quote(machine)} holds the makespan: work waits {share} for a free window "
        f"(longest: order {quote(order)}, until minute {longest.start})"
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
