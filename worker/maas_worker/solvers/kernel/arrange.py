"""Turning an assignment of jobs to lanes into a plan."""

import heapq

import numpy as np

from maas_worker.solvers.kernel.compiler import compiled
from maas_worker.solvers.kernel.plan import Plan, link, ready_on, refresh, retime
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop

_JOB_ARRIVES, _LANE_IS_FREE = 0, 1


@compiled
def arrange(
    shop: Shop, plan: Plan, machines: Integers, lanes: Integers, not_before: Integers, urgency: Integers
) -> None:
    """Fill an empty plan in time order. A lane that falls free takes its waiting job of least `urgency`."""
    jobs = plan.jobs
    lane_last = np.full(len(shop.opens), NONE, dtype=np.int64)
    waiting = [[(0, _JOB_ARRIVES, 0) for _ in range(0)] for _ in shop.opens]
    events = [
        (max(not_before[index], ready_on(shop, plan, index, machines[index])), _JOB_ARRIVES, index)
        for index in range(len(jobs))
        if jobs[index].before == NONE
    ]
    heapq.heapify(events)
    while events:
        time, event, index = heapq.heappop(events)
        lane = lanes[index]
        if event == _LANE_IS_FREE:
            index = heapq.heappop(waiting[lane])[2]
        elif shop.minutes[jobs[index].stage, machines[index]]:
            if not waiting[lane]:
                free = shop.opens[lane] if lane_last[lane] == NONE else jobs[lane_last[lane]].end
                heapq.heappush(events, (max(time, free), _LANE_IS_FREE, index))
            heapq.heappush(waiting[lane], (urgency[index], time, index))
            continue
        job = jobs[index]
        link(shop, plan, index, machines[index], lane, lane_last[lane], 0.0)
        retime(shop, plan, index)
        if event == _LANE_IS_FREE:
            lane_last[lane] = index
            if waiting[lane]:
                heapq.heappush(events, (job.end, _LANE_IS_FREE, index))
        if job.after != NONE:
            ready = max(not_before[job.after], ready_on(shop, plan, job.after, machines[job.after]))
            heapq.heappush(events, (ready, _JOB_ARRIVES, job.after))
    refresh(shop, plan)
