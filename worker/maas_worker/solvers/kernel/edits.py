"""Changing a plan, passing the change on to the times it touches, and taking it back."""

from maas_worker.solvers.kernel.compiler import hot, inlined
from maas_worker.solvers.kernel.plan import Plan, link, retime, unlink
from maas_worker.solvers.kernel.shop import NONE, Shop


@hot
def move(shop: Shop, plan: Plan, index: int, machine: int, lane: int, rank: float) -> bool:
    """Put a job in a lane at a rank. False if another job has that very rank; the move must then be undone."""
    jobs, totals = plan.jobs, plan.totals[0]
    job, edit = jobs[index], plan.edits[totals.edits]
    edit.job, edit.machine, edit.lane, edit.previous, edit.rank = index, job.machine, job.lane, job.previous, job.rank
    edit.next = job.next
    totals.edits += 1
    previous = job.previous if lane == job.lane else NONE
    unlink(shop, plan, index)
    while previous != NONE and jobs[previous].rank >= rank:
        previous = jobs[previous].previous
    following = plan.lane_first[lane] if previous == NONE else jobs[previous].next
    while following != NONE and jobs[following].rank < rank:
        previous, following = following, jobs[following].next
    link(shop, plan, index, machine, lane, previous, rank)
    return bool(following == NONE or jobs[following].rank > rank)


@inlined
def exchange_futures(plan: Plan, one: int, other: int) -> None:
    """Two identical parts swap the rest of their routes. Doing it again undoes it."""
    jobs = plan.jobs
    jobs[one].after, jobs[other].after = jobs[other].after, jobs[one].after
    jobs[jobs[one].after].before, jobs[jobs[other].after].before = one, other


@inlined
def enqueue(plan: Plan, index: int) -> None:
    """Mark a job for retiming, on a heap by rank."""
    jobs, queue, totals = plan.jobs, plan.queue, plan.totals[0]
    if index == NONE or jobs[index].pending:
        return
    jobs[index].pending = 1
    hole, rank = totals.queued, jobs[index].rank
    totals.queued += 1
    while hole and jobs[queue[(hole - 1) >> 1]].rank > rank:
        queue[hole] = queue[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    queue[hole] = index


@inlined
def _dequeue(plan: Plan) -> int:
    jobs, queue, totals = plan.jobs, plan.queue, plan.totals[0]
    first = queue[0]
    jobs[first].pending = 0
    totals.queued -= 1
    last, hole, child = queue[totals.queued], 0, 1
    while child < totals.queued:
        child += child + 1 < totals.queued and jobs[queue[child + 1]].rank < jobs[queue[child]].rank
        if jobs[queue[child]].rank >= jobs[last].rank:
            break
        queue[hole] = queue[child]
        hole, child = child, 2 * child + 1
    queue[hole] = last
    return int(first)


@hot
def propagate(shop: Shop, plan: Plan, tolerance: float) -> bool:
    """Retime what the edits touch. False as soon as the overrun has grown, or is set to, by more than `tolerance`."""
    jobs, totals = plan.jobs, plan.totals[0]
    give_up_at = totals.overrun + tolerance
    for position in range(totals.edits):
        edit = plan.edits[position]
        enqueue(plan, edit.job)
        enqueue(plan, jobs[edit.job].next)
        enqueue(plan, jobs[edit.job].after)
        enqueue(plan, edit.next)
    while totals.queued:
        index = _dequeue(plan)
        job, row = jobs[index], totals.retimed
        plan.retimed[row, 0], plan.retimed[row, 1], plan.retimed[row, 2] = index, job.start, job.end
        plan.retimed[row, 3] = job.overrun
        totals.retimed += 1
        retime(shop, plan, index)
        if totals.overrun > give_up_at:
            return False
        if job.start - max(job.latest, plan.retimed[row, 1]) > tolerance and not _gains_room(plan, index):
            return False
        if job.end != plan.retimed[row, 2]:
            enqueue(plan, job.next)
            enqueue(plan, job.after)
    return True


@inlined
def _gains_room(plan: Plan, index: int) -> bool:
    """Whether the edits may have moved the job's latest start on."""
    job = plan.jobs[index]
    for position in range(plan.totals[0].edits):
        edit = plan.edits[position]
        if edit.job == index or edit.job == job.after or (edit.lane == job.lane and edit.rank > job.rank):
            return True
    return bool(not plan.totals[0].edits)


@hot
def undo(shop: Shop, plan: Plan) -> None:
    jobs, totals = plan.jobs, plan.totals[0]
    for position in range(totals.queued):
        jobs[plan.queue[position]].pending = 0
    totals.queued = 0
    for row in range(totals.retimed):
        job = jobs[plan.retimed[row, 0]]
        totals.overrun += plan.retimed[row, 3] - job.overrun
        job.start, job.end, job.overrun = plan.retimed[row, 1], plan.retimed[row, 2], plan.retimed[row, 3]
    for position in range(totals.edits - 1, -1, -1):
        edit = plan.edits[position]
        unlink(shop, plan, edit.job)
        link(shop, plan, edit.job, edit.machine, edit.lane, edit.previous, edit.rank)
