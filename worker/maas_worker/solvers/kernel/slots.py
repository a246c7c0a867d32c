"""Random places for a job."""

import numpy as np

from maas_worker.solvers.kernel.compiler import hot, inlined
from maas_worker.solvers.kernel.plan import Plan, due_on, ready_on
from maas_worker.solvers.kernel.shop import NONE, Shop, first_closing_at

_NUDGE_SHARE = 0.4


@inlined
def chance(plan: Plan) -> float:
    """Uniform in [0, 1), by xorshift."""
    state = plan.totals[0].random
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    plan.totals[0].random = state
    return float(np.int64(state >> np.uint64(11)) * 2.0**-53)


@inlined
def below(plan: Plan, count: int) -> int:
    return int(chance(plan) * count)


@inlined
def any_machine(shop: Shop, plan: Plan, stage: int) -> int:
    first = shop.first_mode[stage]
    return int(shop.mode_machine[first + below(plan, shop.first_mode[stage + 1] - first)])


@hot
def choose_slot(shop: Shop, plan: Plan, index: int, machine: int, free: bool) -> tuple[int, float]:
    """A lane and a time at which the job's part could be there and still be on time; any time at all if `free`."""
    job = plan.jobs[index]
    minutes = shop.minutes[job.stage, machine]
    ready, latest = ready_on(shop, plan, index, machine), due_on(shop, plan, index, machine) - minutes
    if free:
        ready, latest = ready if job.before == NONE else 0, plan.totals[0].limit - minutes
    elif machine == job.machine and chance(plan) < _NUDGE_SHARE:
        return job.lane, job.rank + (chance(plan) - 0.5) * 8 * (minutes + 1)
    low, high = min(ready, latest), max(ready, latest)
    lanes_end = shop.first_lane[machine + 1]
    first = first_closing_at(shop.closes, shop.first_lane[machine], lanes_end, low + minutes)
    last = first_closing_at(shop.opens, first, lanes_end, high + 1)
    if first == last:
        return NONE, 0.0
    lane = first + below(plan, last - first)
    low, high = max(low, shop.opens[lane]), min(high, shop.closes[lane] - minutes)
    if low > high:
        return NONE, 0.0
    return lane, low - 0.5 * minutes + chance(plan) * (high - low + minutes)


@hot
def roomiest(shop: Shop, plan: Plan, index: int, machine: int, lane: int) -> float:
    """The rank in the lane at which the job is estimated to cause the least overrun."""
    jobs = plan.jobs
    minutes = shop.minutes[jobs[index].stage, machine]
    ready = max(ready_on(shop, plan, index, machine), shop.opens[lane])
    due = min(due_on(shop, plan, index, machine), shop.closes[lane])
    least, best = np.inf, float(ready)
    previous, following = NONE, plan.lane_first[lane]
    while True:
        if following == index:
            following = jobs[index].next
            if following == NONE:
                return best
        elif following == NONE or jobs[following].end > ready:
            start = ready if previous == NONE else max(ready, jobs[previous].end)
            end = due if following == NONE else min(due, jobs[following].latest)
            estimate = max(0, start + minutes - end) + chance(plan)
            if estimate < least:
                least, best = estimate, start - 0.5
                low = best - 1 if previous == NONE else jobs[previous].rank
                high = max(best, low) + 1 if following == NONE else jobs[following].rank
                if not low < best < high:
                    best = high - (high - low) * 0.1 * chance(plan) if best >= high else (low + high) / 2
            if following == NONE or start + minutes - due > least:
                return best
        previous, following = following, jobs[following].next


@hot
def job_near(plan: Plan, lane: int, rank: float) -> int:
    found = plan.lane_first[lane]
    while found != NONE and plan.jobs[found].next != NONE and plan.jobs[plan.jobs[found].next].rank <= rank:
        found = plan.jobs[found].next
    return int(found)
