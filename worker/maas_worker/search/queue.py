"""The jobs that are still to be timed, as a heap by rank in the solution's `queue`."""

from maas_worker.kernels.compiler import inlined
from maas_worker.search.solution import Solution


@inlined
def push(solution: Solution, index: int) -> None:
    jobs, queue, state = solution.jobs, solution.queue, solution.state[0]
    jobs[index].is_queued = 1
    hole, rank = state.queued, jobs[index].rank
    state.queued += 1
    while hole and jobs[queue[(hole - 1) >> 1]].rank > rank:
        queue[hole] = queue[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    queue[hole] = index


@inlined
def pop(solution: Solution) -> int:
    jobs, queue, state = solution.jobs, solution.queue, solution.state[0]
    first = queue[0]
    jobs[first].is_queued = 0
    state.queued -= 1
    last, hole, child = queue[state.queued], 0, 1
    while child < state.queued:
        child += child + 1 < state.queued and jobs[queue[child + 1]].rank < jobs[queue[child]].rank
        if jobs[queue[child]].rank >= jobs[last].rank:
            break
        queue[hole] = queue[child]
        hole, child = child, 2 * child + 1
    queue[hole] = last
    return int(first)
