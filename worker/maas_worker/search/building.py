"""Filling an empty solution."""

from maas_worker.kernels.arrays import Array, Integers
from maas_worker.kernels.compiler import hot, inner
from maas_worker.model.precedence import predecessor_count, ready_on, successor, successor_count
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.setups import handover, place
from maas_worker.model.shop import Shop, mode_on
from maas_worker.search.claims import give_up_claims
from maas_worker.search.queue import pop, push
from maas_worker.search.routing import claim_in_place, route
from maas_worker.search.solution import NOT_PLACED, SequencedJob, Solution, begin_move, keeps_together, lift, put
from maas_worker.search.timing import retime, set_cap


@inner
def _append(shop: Shop, solution: Solution, index: int, mode: int, start: int) -> None:
    begin_move(solution)
    tail = solution.jobs[solution.state[0].jobs + len(solution.machines) + shop.modes[mode].machine]
    put(shop, solution, index, mode, tail.previous, start)


@inner
def _retime(shop: Shop, solution: Solution, job: SequencedJob) -> None:
    set_cap(shop, solution, job)
    retime(shop, solution, job)


@hot
def append_all(shop: Shop, solution: Solution, sequence: Array[int], modes: Array[int], starts: Array[int]) -> None:
    """Give each machine its jobs in turn. They have no true times until `refresh`."""
    for index in sequence:
        _append(shop, solution, index, modes[index], starts[index])


@hot
def keep_as_planned(shop: Shop, solution: Solution, sequence: Array[int]) -> None:
    """Place each job that its machine can still do as the previous plan had it, even if its lot will be late."""
    for index in sequence:
        job = solution.jobs[index]
        mode = NONE if job.planned_machine < 0 else mode_on(shop, job.stage, job.planned_machine)
        is_pinned = shop.stages[job.stage].last_end < FOREVER
        planned = shop.stages[job.stage].release if is_pinned else job.planned_start
        if mode != NONE and keeps_together(shop, solution, job.stage, job.planned_machine):
            previous = solution.jobs[
                solution.jobs[solution.state[0].jobs + len(solution.machines) + job.planned_machine].previous
            ]
            window, _, start, end = place(shop, handover(shop, previous.mode, previous.end, mode, planned), NONE)
            if start == planned:
                _append(shop, solution, index, mode, start)
                job.window, job.end, job.latest, job.not_before = window, end, start, start
                if solution.state[0].needs and not claim_in_place(shop, solution, index):
                    lift(shop, solution, index)


@hot
def insert_all(shop: Shop, solution: Solution, sequence: Array[int], placed: int, ahead: int, beam: int) -> bool:
    """Route each job in turn through the gaps. A step looks at up to `ahead` of its lot's jobs, and places `placed`.

    No job is pushed. One that has a place keeps it if it still can. False if some job has no place at all.
    """
    jobs, state = solution.jobs, solution.state[0]
    for index in range(state.jobs):
        set_cap(shop, solution, jobs[index])
    for index in sequence:
        job = jobs[index]
        begin_move(solution)
        if job.mode != NONE:
            ready = max(job.start, ready_on(shop, jobs, job, job.machine))
            previous = jobs[job.previous] if job.minutes else job
            if place(shop, handover(shop, previous.mode, previous.end, job.mode, ready), NONE)[2] == job.start:
                continue
            lift(shop, solution, index)
            give_up_claims(solution, index, 0, False)
        count, last = 1, job
        while count < ahead and last.after != NONE and jobs[last.after].mode == NONE:
            count, last = count + 1, jobs[last.after]
        if not route(shop, solution, index, count, min(count, placed), 0, beam):
            return False
        for _ in range(min(count, placed)):
            job.not_before = job.start
            job = jobs[job.after]
    return True


@hot
def take_out(shop: Shop, solution: Solution, sequence: Array[int]) -> None:
    """Undo `insert_all` for these jobs."""
    for index in sequence:
        if solution.jobs[index].mode != NONE:
            begin_move(solution)
            lift(shop, solution, index)
            give_up_claims(solution, index, 0, False)
            solution.jobs[index].latest = NOT_PLACED


@hot
def list_schedule(
    shop: Shop,
    solution: Solution,
    modes: Array[int],
    windows: Array[int],
    not_before: Integers,
    urgency: Integers,
    waiting: Array[int],
) -> None:
    """In time order, a machine that falls free takes its waiting job of the earliest window and least `urgency`.

    The heap holds each job until it arrives, and the head of each machine that has jobs waiting. They are linked
    through `waiting`, from the head's index on.
    """
    jobs, state = solution.jobs, solution.state[0]
    state.queued = 0
    for index in range(state.jobs):
        solution.waits_for[index] = predecessor_count(shop, jobs[index]) + (jobs[index].before == NONE)
    for index in range(state.jobs):
        if jobs[index].before == NONE:
            _arrive(shop, solution, index, modes, windows, not_before)
    while state.queued:
        index = head = pop(solution)
        if index >= state.jobs:
            link, best = head, head
            while waiting[link] != NONE:
                one, other = waiting[link], waiting[best]
                if (windows[one], urgency[one], jobs[one].rank) < (windows[other], urgency[other], jobs[other].rank):
                    best = link
                link = one
            index = waiting[best]
            waiting[best] = waiting[index]
        elif shop.modes[modes[index]].minutes:
            head = state.jobs + shop.modes[modes[index]].machine
            if waiting[head] == NONE:
                jobs[head].rank = max(
                    jobs[index].rank | 1, 2 * jobs[jobs[head + len(solution.machines)].previous].end + 1
                )
                push(solution, head)
            waiting[index], waiting[head] = waiting[head], index
            continue
        job, queued = jobs[index], state.queued
        _append(shop, solution, index, modes[index], 0)
        job.window, job.floats, state.queued = windows[index], 0, queued
        _retime(shop, solution, job)
        if head != index and waiting[head] != NONE:
            jobs[head].rank = 2 * job.end + 1
            push(solution, head)
        for number in range(successor_count(shop, job)):
            _arrive(shop, solution, successor(shop, job, number), modes, windows, not_before)
    for head in range(state.jobs, state.jobs + len(solution.machines)):
        jobs[head].rank = 0


@inner
def _arrive(
    shop: Shop, solution: Solution, index: int, modes: Array[int], windows: Array[int], not_before: Integers
) -> None:
    """Times on the heap are doubled, so that a machine chooses after all arrivals of that minute."""
    solution.waits_for[index] -= 1
    if not solution.waits_for[index]:
        ready = ready_on(shop, solution.jobs, solution.jobs[index], shop.modes[modes[index]].machine)
        solution.jobs[index].rank = 2 * min(FOREVER, max(ready, not_before[index], shop.windows[windows[index]].opens))
        push(solution, index)
