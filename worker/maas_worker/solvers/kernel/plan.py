"""The state of the local search: each job's lane, the order within lanes, and the times that follow.

A job that would overrun its lane, its deadline or the makespan limit is clipped to it, and the minutes cut off are its
overrun. Their sum falls smoothly to zero as a plan nears a schedule; a jump to the next window would give no slope.
Ranks rise along every lane and every part, which keeps the plan free of cycles.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from maas_worker.solvers.kernel.compiler import hot, inlined
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop

Records = NDArray[Any]

_JOB_FIELDS = (
    "before after "  # the part's neighbouring jobs
    "previous next "  # the lane's
    "stage machine lane minutes opens cap start end overrun latest pending"
)
JOB = np.dtype([("rank", np.float64)] + [(name, np.int64) for name in _JOB_FIELDS.split()], align=True)
TOTALS = np.dtype(
    [(name, np.int64) for name in ("limit", "overrun", "locality", "critical", "queued", "edits", "retimed")]
    + [("random", np.uint64)],
    align=True,
)
RANK_STEP = 1e-3


class Plan(NamedTuple):
    jobs: Records
    totals: Records
    """One record."""
    lane_first: Integers
    critical: Integers
    """The jobs that started after their latest start at the last `refresh`."""
    queue: Integers
    edits: Records
    """Where the jobs of the current move came from."""
    retimed: Integers
    """Rows of (job, start, end, overrun), likewise."""


EDIT = np.dtype(
    [(name, np.int64) for name in ("job", "machine", "lane", "previous", "next")] + [("rank", np.float64)], align=True
)


def empty_plan(shop: Shop, limit: int, seed: int) -> Plan:
    count = len(shop.job_stage)
    jobs = np.zeros(count, dtype=JOB)
    index, order = np.arange(count), shop.stage_order[shop.job_stage]
    jobs["stage"] = shop.job_stage
    jobs["before"] = np.where(shop.job_stage == shop.first_stage[order], NONE, index - 1)
    jobs["after"] = np.where(shop.job_stage == shop.first_stage[order + 1] - 1, NONE, index + 1)
    totals = np.zeros(1, dtype=TOTALS)
    totals["limit"], totals["random"] = limit, seed | 1
    longest_part = int(np.diff(shop.first_stage).max())
    return Plan(
        jobs,
        totals,
        lane_first=np.full(len(shop.opens), NONE, dtype=np.int64),
        critical=np.zeros(count, dtype=np.int64),
        queue=np.zeros(count, dtype=np.int64),
        edits=np.zeros(4 * longest_part + 4, dtype=EDIT),
        retimed=np.zeros((count, 4), dtype=np.int64),
    )


@inlined
def link(shop: Shop, plan: Plan, index: int, machine: int, lane: int, previous: int, rank: float) -> None:
    """Put a job in a lane after `previous`. One of zero minutes occupies nothing, so it joins no list."""
    job, totals = plan.jobs[index], plan.totals[0]
    job.machine, job.lane, job.rank = machine, lane, rank
    job.minutes, job.opens = shop.minutes[job.stage, machine], shop.opens[lane]
    job.cap = min(shop.closes[lane], totals.limit, shop.deadline[shop.stage_order[job.stage]])
    totals.locality += shop.weight[job.stage, machine]
    job.previous = job.next = NONE
    if job.minutes:
        job.previous = previous
        if previous == NONE:
            job.next, plan.lane_first[lane] = plan.lane_first[lane], index
        else:
            job.next, plan.jobs[previous].next = plan.jobs[previous].next, index
        if job.next != NONE:
            plan.jobs[job.next].previous = index


@inlined
def unlink(shop: Shop, plan: Plan, index: int) -> None:
    job, totals = plan.jobs[index], plan.totals[0]
    totals.locality -= shop.weight[job.stage, job.machine]
    if job.minutes:
        if job.previous == NONE:
            plan.lane_first[job.lane] = job.next
        else:
            plan.jobs[job.previous].next = job.next
        if job.next != NONE:
            plan.jobs[job.next].previous = job.previous


@inlined
def ready_on(shop: Shop, plan: Plan, index: int, machine: int) -> int:
    """When the job's part can be at the machine."""
    job = plan.jobs[index]
    if job.before == NONE:
        return int(shop.arrival[shop.stage_order[job.stage], machine])
    before = plan.jobs[job.before]
    return int(before.end + shop.transport[before.machine, machine])


@inlined
def due_on(shop: Shop, plan: Plan, index: int, machine: int) -> int:
    """When the job must end on the machine for its part to be on time, as of the last `refresh`."""
    job = plan.jobs[index]
    if job.after == NONE:
        return int(min(plan.totals[0].limit, shop.deadline[shop.stage_order[job.stage]]))
    after = plan.jobs[job.after]
    return int(after.latest - shop.transport[machine, after.machine])


@inlined
def retime(shop: Shop, plan: Plan, index: int) -> None:
    job = plan.jobs[index]
    start = max(ready_on(shop, plan, index, job.machine), job.opens)
    if job.previous != NONE:
        start = max(start, plan.jobs[job.previous].end)
    overrun = max(0, start + job.minutes - job.cap)
    plan.totals[0].overrun += overrun - job.overrun
    job.start, job.end, job.overrun = start, start + job.minutes - overrun, overrun


@hot
def refresh(shop: Shop, plan: Plan) -> None:
    """Work out all times afresh, bring ranks back in line with them, and list the critical jobs."""
    jobs, order, totals = plan.jobs, plan.queue, plan.totals[0]
    count = 0
    for index in range(len(jobs)):
        jobs[index].pending = (jobs[index].before != NONE) + (jobs[index].previous != NONE)
        if not jobs[index].pending:
            order[count] = index
            count += 1
    for position in range(len(jobs)):
        job = jobs[order[position]]
        job.cap = min(shop.closes[job.lane], totals.limit, shop.deadline[shop.stage_order[job.stage]])
        retime(shop, plan, order[position])
        job.rank = job.start
        for source in (job.before, job.previous):
            if source != NONE:
                job.rank = max(job.rank, jobs[source].rank + RANK_STEP)
        for target in (job.after, job.next):
            if target != NONE:
                jobs[target].pending -= 1
                if not jobs[target].pending:
                    order[count] = target
                    count += 1
    totals.critical = 0
    for position in range(len(jobs) - 1, -1, -1):
        job = jobs[order[position]]
        due = min(job.cap, due_on(shop, plan, order[position], job.machine))
        if job.next != NONE:
            due = min(due, jobs[job.next].latest)
        job.latest = due - job.minutes
        if job.start > job.latest:
            plan.critical[totals.critical] = order[position]
            totals.critical += 1


@hot
def read_out(plan: Plan, machines: Integers, starts: Integers) -> None:
    """Parts may have exchanged their later jobs, so each is followed from its first.

    Where the plan overruns, the starts only give an order in which each part's jobs follow one another.
    """
    for first in range(len(plan.jobs)):
        if plan.jobs[first].before == NONE:
            index, position, start = first, first, 0
            while index != NONE:
                start = max(start, plan.jobs[index].start)
                machines[position], starts[position] = plan.jobs[index].machine, start
                index, position = plan.jobs[index].after, position + 1
