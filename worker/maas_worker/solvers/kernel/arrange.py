"""Turning an assignment of jobs to lanes into a plan."""

import heapq

import numpy as np

from maas_worker.solvers.kernel.compiler import compiled
from maas_worker.solvers.kernel.plan import Plan, link, ready_on, refresh, retime
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop


@compiled
def arrange(
    shop: Shop, plan: Plan, machines: Integers, lanes: Integers, not_before: Integers, urgency: Integers
) -> None:
    """Fill an empty plan in time order. A lane that falls free takes its waiting job of least `urgency`."""
    jobs = plan.jobs
    lane_last = np.full(len(shop.opens), NONE, dtype=np.int64)
    waiting = [
        (max(not_before[index], ready_on(shop, plan, index, machines[index])), urgency[index], index)
        for index in range(len(jobs))
        if jobs[index].before == NONE
    ]
    heapq.heapify(waiting)
    while waiting:
        time, _, index = heapq.heappop(waiting)
        job, previous = jobs[index], lane_last[lanes[index]]
        occupies = shop.minutes[job.stage, machines[index]] > 0
        if occupies and previous != NONE and jobs[previous].end > time:
            heapq.heappush(waiting, (jobs[previous].end, urgency[index], index))
            continue
        link(shop, plan, index, machines[index], lanes[index], previous, 0.0)
        retime(shop, plan, index)
        if occupies:
            lane_last[lanes[index]] = index
        if job.after != NONE:
            ready = max(not_before[job.after], ready_on(shop, plan, job.after, machines[job.after]))
            heapq.heappush(waiting, (ready, urgency[job.after], job.after))
    refresh(shop, plan)
