"""Drawing a job that waits for another on the critical path of an order which should be complete sooner."""

from maas_worker.kernels.compiler import inlined, inner
from maas_worker.model.precedence import arrival_from, lot_completion, predecessor, predecessor_count
from maas_worker.model.problem import NONE
from maas_worker.model.shop import Shop
from maas_worker.search.solution import Solution, below, draw

_LONGEST_WALK = 100
_ORDERS_TRIED = 8


@inlined
def _late_job(shop: Shop, solution: Solution) -> int:
    """One that overruns or, under a sum, the last of an order that adds to it. NONE if none is found."""
    state = solution.state[0]
    for _ in range(_ORDERS_TRIED):
        if state.criticals:
            index = solution.critical[below(state, state.criticals)]
            if solution.jobs[index].overrun:
                return int(index)
        number = below(state, len(shop.orders))
        order, done = shop.orders[number], solution.orders[number].completion
        if state.sum_measure != NONE and done > order.offset:
            for final in shop.links[order.first_final : order.end_final]:
                if lot_completion(shop, solution.jobs[final]) == done:
                    return int(final)
    return NONE


@inner
def waiting_job(shop: Shop, solution: Solution) -> int:
    """It waits for its machine or for a crew or tool. NONE if the path has no such job."""
    jobs, state, chosen, seen = solution.jobs, solution.state[0], NONE, 0
    index = _late_job(shop, solution)
    for _ in range(_LONGEST_WALK):
        if index == NONE:
            break
        job, source, arrival = jobs[index], NONE, 0
        for number in range(predecessor_count(shop, job)):
            earlier = predecessor(shop, job, number)
            if arrival_from(shop, jobs[earlier], job.machine) > arrival:
                source, arrival = earlier, arrival_from(shop, jobs[earlier], job.machine)
        rival = job.blocker
        if rival == NONE and 0 <= job.previous < state.jobs:
            free = jobs[job.previous].end + job.setup
            rival = job.previous if free > arrival or (free == arrival and draw(state) < 0.5) else NONE
        if rival != NONE:
            seen += 1
            chosen = chosen if below(state, seen) else index
        index, state.work = source if rival == NONE else rival, state.work + (seen & 7 == 7)
    return chosen
