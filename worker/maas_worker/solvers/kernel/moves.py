"""The random moves of the local search."""

from maas_worker.solvers.kernel.compiler import hot, inlined
from maas_worker.solvers.kernel.edits import move
from maas_worker.solvers.kernel.plan import RANK_STEP, Plan
from maas_worker.solvers.kernel.shop import NONE, Shop, first_closing_at
from maas_worker.solvers.kernel.slots import any_machine, below, chance, choose_slot, job_near, roomiest

_SAME_MACHINE = 0.3
_WHOLE_PART = 0.1
_EAGER = 0.15
_OUST = 0.4
_ROOMIEST = 0.5
_OUSTED_ELSEWHERE = 0.3


@inlined
def twin_of(shop: Shop, plan: Plan, index: int) -> int:
    """The same operation of another part, with which the job could exchange futures, or NONE."""
    jobs = plan.jobs
    job, order = jobs[index], shop.stage_order[jobs[index].stage]
    steps = shop.first_stage[order + 1] - shop.first_stage[order]
    parts = (shop.first_job[order + 1] - shop.first_job[order]) // steps
    if job.after != NONE and parts > 1:
        for _ in range(4):
            twin = shop.first_job[order] + below(plan, parts) * steps + job.stage - shop.first_stage[order]
            if twin != index and jobs[twin].rank < jobs[job.after].rank and job.rank < jobs[jobs[twin].after].rank:
                return int(twin)
    return NONE


@inlined
def propose(shop: Shop, plan: Plan, index: int, price: float, budget: float) -> bool:
    """Move the job, and perhaps the one in its way. False if that came to nothing; the edits must then be undone."""
    job = plan.jobs[index]
    machine = job.machine if chance(plan) < _SAME_MACHINE else any_machine(shop, plan, job.stage)
    free = chance(plan) < _WHOLE_PART
    lane, rank = choose_slot(shop, plan, index, machine, free)
    if lane == NONE:
        return False
    eager = free or chance(plan) < _EAGER
    if chance(plan) >= _OUST:
        if not eager and price * (shop.weight[job.stage, machine] - shop.weight[job.stage, job.machine]) > budget:
            return False
        if not free and chance(plan) < _ROOMIEST:
            rank = roomiest(shop, plan, index, machine, lane)
        return _relocate(shop, plan, index, machine, lane, rank, eager, price)
    ousted = job_near(plan, lane, rank)
    if ousted == NONE or plan.jobs[ousted].stage == job.stage:
        return False
    other = plan.jobs[ousted]
    home, home_lane, home_rank = job.machine, job.lane, job.rank
    if not _relocate(shop, plan, index, machine, lane, other.rank + RANK_STEP * chance(plan), eager, price):
        return False
    if shop.minutes[other.stage, home] == NONE or chance(plan) < _OUSTED_ELSEWHERE:
        home = any_machine(shop, plan, other.stage)
        home_lane, home_rank = choose_slot(shop, plan, ousted, home, False)
        if home_lane == NONE:
            return False
    if home_lane != lane and chance(plan) < _ROOMIEST:
        home_rank = roomiest(shop, plan, ousted, home, home_lane)
    return _relocate(shop, plan, ousted, home, home_lane, home_rank, eager, price)


@hot
def _relocate(
    shop: Shop, plan: Plan, index: int, machine: int, lane: int, rank: float, eager: bool, price: float
) -> bool:
    """Move a job, and push its part's other jobs out of the way.

    Those move whose rank or lane demands it. If `eager`, so do those that would be delayed, and some change machine.
    """
    jobs = plan.jobs
    if not move(shop, plan, index, machine, lane, rank):
        return False
    for forwards in (True, False):
        job = jobs[index]
        while (neighbour := job.after if forwards else job.before) != NONE:
            other = jobs[neighbour]
            target = _nearer_machine(shop, plan, neighbour, job.machine, price) if eager else other.machine
            minutes = shop.minutes[other.stage, target]
            low, high = shop.first_lane[target], shop.first_lane[target + 1]
            if forwards:
                time = max(job.rank, job.opens) + job.minutes + shop.transport[job.machine, target]
                stays = other.rank > job.rank and other.cap >= time + minutes and not (eager and other.rank < time)
                time = max(time, other.rank)
                lane = first_closing_at(shop.closes, low, high, int(time) + minutes)
            else:
                time = min(job.rank, job.cap - job.minutes) - shop.transport[target, job.machine] - minutes
                stays = other.rank < job.rank and other.opens <= time + 1 and not (eager and other.rank > time + 1)
                time = min(time, other.rank)
                lane = first_closing_at(shop.opens, low, high, int(time) + 1 + minutes) - 1
            if stays and target == other.machine:
                break
            if not low <= lane < high:
                return False
            step = RANK_STEP * (1 + chance(plan))
            time = max(time, shop.opens[lane]) + step if forwards else min(time, shop.closes[lane] - minutes) - step
            if not move(shop, plan, neighbour, target, lane, time):
                return False
            job = other
    return True


@inlined
def _nearer_machine(shop: Shop, plan: Plan, index: int, beside: int, price: float) -> int:
    """Half the time, a random other machine for the job, if trip and weight make it no dearer."""
    job = plan.jobs[index]
    rival = any_machine(shop, plan, job.stage) if chance(plan) < 0.5 else job.machine
    farther = shop.transport[beside, rival] - shop.transport[beside, job.machine]
    heavier = shop.weight[job.stage, rival] - shop.weight[job.stage, job.machine]
    return int(rival if farther + price * heavier <= 0 else job.machine)
