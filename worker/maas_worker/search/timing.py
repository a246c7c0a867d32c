"""A solution's times and measures: all afresh, or only those that a move has changed."""

from maas_worker.kernels.arrays import Array
from maas_worker.kernels.compiler import hot, inlined, inner
from maas_worker.model.calendar import (
    latest,
    minutes_past,
    place_by,
    window_at,
)
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.precedence import (
    cap_of,
    complete_by,
    completion,
    completion_lag,
    due_on,
    end_by,
    lot_completion,
    predecessor,
    predecessor_count,
    ready_on,
    successor,
    successor_count,
)
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.setups import Handover, handover, is_changeover, place, place_within, setup_in
from maas_worker.model.shop import MachineRecord, Shop, WindowRecord
from maas_worker.model.timed_jobs import idle_before, tardiness
from maas_worker.search.claims import Slot, give_up_claims, seek_resources, take_claims, tidy_claims
from maas_worker.search.queue import pop, push
from maas_worker.search.solution import (
    CHANGEOVERS,
    COMPLETION,
    DUAL_COST,
    EXCESS,
    IDLE,
    LOT_COMPLETION,
    LOT_TARDINESS,
    MOVED,
    OVERRUN,
    PENALTIES,
    PUT,
    RANK_STEP,
    RANKS_A_MINUTE,
    TARDINESS,
    TOUCHED,
    UNBOUNDED,
    SequencedJob,
    Solution,
    SolutionState,
    begin_move,
    remember_place,
    touch,
)

_VISITS_OF_A_CYCLE = 10
"""A cycle would pass through a moved job for ever. Without one, such a job is seldom visited more than twice."""
_MOST_WORK = 200
"""For each job, in one move. Jobs that give way to one another over resources could otherwise go on for long."""
_TRIES_FROM_THE_FRONT = 3
"""A job that has waited long for a resource tries so many gaps from its arrival on, and then those near its start."""


@inner
def _last_window(windows: Array[WindowRecord], machine: MachineRecord, cap: int, hint: int) -> int:
    """The window in which a job overruns if it cannot end by its cap. A slip to the next window would give no slope."""
    index = min(window_at(windows, machine, cap, hint), machine.end_window - 1)
    return index - 1 if index > machine.first_window and windows[index].opens >= cap else index


@inlined
def _place_by_cap(
    shop: Shop, solution: Solution, job: SequencedJob, given: Handover, cap: int
) -> tuple[int, int, int, int, int]:
    """The window, the set-up's start, the start, the clipped end, and the overrun."""
    windows, machine = shop.windows, shop.machines[job.machine]
    window, setup_start, start, end, overrun = job.window, 0, 0, FOREVER, 0
    if job.floats:
        window, setup_start, start, end = place(shop, given, window)
        if end > cap:
            window = _last_window(windows, machine, cap, window)
    if end > cap:
        window, setup_start, start, end, overrun = place_within(shop, given, window)
        late = minutes_past(windows, machine, end, cap, job.minutes)
        end, overrun = min(cap, end - max(0, overrun)), max(0, overrun, late)
    return window, setup_start, start, end, overrun


@inlined
def retime(shop: Shop, solution: Solution, job: SequencedJob) -> None:
    """Time the job from its predecessors, and update the measures. Crews and tools are not looked at."""
    earlier = solution.jobs[job.previous] if job.minutes else job
    given = handover(
        shop, earlier.mode, earlier.end, job.mode, max(ready_on(shop, solution.jobs, job, job.machine), job.not_before)
    )
    _settle(shop, solution, job, given, _place_by_cap(shop, solution, job, given, end_by(shop, job, job.machine)))


@inner
def _retime_staffed(shop: Shop, solution: Solution, index: int, wakes: bool) -> bool:
    """`retime`, with a wait for crews and tools. Returns whether it has others than before.

    A job that only comes forward evicts nobody. So no schedule is made worse by being timed again.
    """
    job = solution.jobs[index]
    earlier, cap = solution.jobs[job.previous] if job.minutes else job, end_by(shop, job, job.machine)
    ready, blocker, tries = max(ready_on(shop, solution.jobs, job, job.machine), job.not_before), NONE, 0
    while True:
        given = handover(shop, earlier.mode, earlier.end, job.mode, ready)
        window, setup_start, start, end, overrun = _place_by_cap(shop, solution, job, given, cap)
        yields = start < job.start and not (wakes and job.change == PUT)
        slot = Slot(index, job.mode, job.previous, window, setup_start, start, end)
        ready, waits_for, lacking = seek_resources(shop, solution, slot, given, UNBOUNDED if yields else job.rank)
        if ready == start and not (yields and lacking):
            break
        ready, tries = min(ready, max(cap, start) + 1 + start - setup_start), tries + 1
        if yields:
            near = job.start - 2 * job.minutes if tries >= _TRIES_FROM_THE_FRONT else 0
            ready = job.start if lacking else min(job.start, max(ready, near))
        blocker = blocker if waits_for == NONE else waits_for
    job.blocker = blocker
    _settle(shop, solution, job, given, (window, setup_start, start, end, overrun + lacking))
    return take_claims(shop, solution, index, wakes)


@inlined
def _settle(
    shop: Shop, solution: Solution, job: SequencedJob, given: Handover, placed: tuple[int, int, int, int, int]
) -> None:
    """Give the job its times, and update the measures."""
    state, windows = solution.state[0], shop.windows
    window, setup_start, start, end, overrun = placed
    job.floats = job.floats and not solution.machines[job.machine].keeps_windows
    measures, setup, changeover = (
        state.measures,
        setup_in(windows[window], given),
        is_changeover(windows[window], given),
    )
    idle = idle_before(windows[window], given.free, setup_start) if 0 <= job.previous < state.jobs else 0
    moved = job.planned_machine >= NONE and (job.planned_machine != job.machine or job.planned_start != start)
    penalty = overrun * solution.penalties[window] if overrun else 0
    measures[PENALTIES] += penalty - job.penalty
    measures[OVERRUN] += overrun - job.overrun
    measures[DUAL_COST] += (setup - job.setup) * solution.machines[job.machine].dual
    measures[CHANGEOVERS] += changeover - job.changeover
    measures[IDLE] += idle - job.idle
    measures[MOVED] += moved - job.moved
    job.window, job.setup_start, job.start, job.end, job.overrun = window, setup_start, start, end, overrun
    job.setup, job.changeover, job.idle, job.moved, job.penalty = setup, changeover, idle, moved, penalty


@inlined
def _count_lot(shop: Shop, state: SolutionState, job: SequencedJob, sign: int) -> None:
    order = shop.orders[shop.stages[job.stage].order]
    state.measures[LOT_COMPLETION] += sign * order.priority * job.end
    state.measures[LOT_TARDINESS] += sign * order.priority * tardiness(order, lot_completion(shop, job))


@inlined
def _count_order(shop: Shop, solution: Solution, index: int) -> None:
    order, progress, state = shop.orders[index], solution.orders[index], solution.state[0]
    completed = completion(shop, solution.jobs, order)
    state.measures[COMPLETION] += order.priority * (completed - progress.completion)
    state.measures[TARDINESS] += order.priority * (tardiness(order, completed) - tardiness(order, progress.completion))
    state.work += (order.end_final - order.first_final) // 8
    progress.completion = completed


@inlined
def _count_excess(state: SolutionState) -> None:
    if state.sum_measure != NONE:
        excess = max(0, state.measures[state.sum_measure] - state.sum_limit + state.sum_scale - 1) // state.sum_scale
        state.measures[OVERRUN] += excess - state.measures[EXCESS]
        state.measures[EXCESS] = excess


@inlined
def predecessors_rank(shop: Shop, jobs: Array[SequencedJob], job: SequencedJob) -> int:
    """The highest rank among the job's predecessors."""
    least_rank = jobs[job.previous].rank if job.minutes else 0
    for number in range(predecessor_count(shop, job)):
        least_rank = max(least_rank, jobs[predecessor(shop, job, number)].rank)
    return least_rank


@inlined
def _release(solution: Solution, index: int, count: int) -> int:
    solution.waits_for[index] -= 1
    if solution.waits_for[index]:
        return count
    solution.queue[count] = index
    return count + 1


@inner
def sort_topologically(shop: Shop, solution: Solution) -> None:
    """The jobs go into `queue`, each after all that it waits for."""
    jobs, total, count = solution.jobs, solution.state[0].jobs, 0
    for index in range(total):
        job = jobs[index]
        solution.waits_for[index] = predecessor_count(shop, job) + (0 <= job.previous < total)
        if not solution.waits_for[index]:
            solution.queue[count] = index
            count += 1
    for position in range(total):
        job = jobs[solution.queue[position]]
        if 0 <= job.next < total:
            count = _release(solution, job.next, count)
        for number in range(successor_count(shop, job)):
            count = _release(solution, successor(shop, job, number), count)


@inner
def _sort_by_rank(shop: Shop, solution: Solution) -> None:
    """Once `queue` is in precedence order. Ranks are first raised to agree with that."""
    jobs, queue, count = solution.jobs, solution.queue, solution.state[0].jobs
    solution.state[0].queued = 0
    for position in range(count):
        job = jobs[queue[position]]
        job.rank = max(job.rank, predecessors_rank(shop, jobs, job) + 1)
        push(solution, queue[position])
    for position in range(count):
        solution.waits_for[position] = pop(solution)
    for position in range(count):
        queue[position] = solution.waits_for[position]


@inlined
def _want_sum(shop: Shop, solution: Solution, job: SequencedJob) -> None:
    """A lot's last job should end so that its order is on time, or else is less late than now."""
    index = shop.stages[job.stage].order
    wanted = max(shop.orders[index].offset, solution.orders[index].completion - 1)
    job.wanted_end = min(job.wanted_end, wanted - completion_lag(shop, job.stage, job.machine))


@inlined
def set_cap(shop: Shop, solution: Solution, job: SequencedJob) -> None:
    job.cap = cap_of(job, job.tail, complete_by(shop.orders[shop.stages[job.stage].order], solution.state[0].limit))


@hot
def refresh(shop: Shop, solution: Solution) -> None:
    """Work out all times and measures afresh, bring ranks back in line with the times, and list the critical jobs."""
    jobs, state, windows = solution.jobs, solution.state[0], shop.windows
    sort_topologically(shop, solution)
    if state.needs:
        begin_move(solution)
        _sort_by_rank(shop, solution)
    state.measures[LOT_COMPLETION] = state.measures[LOT_TARDINESS] = state.criticals = 0
    for position in range(state.jobs):
        job = jobs[solution.queue[position]]
        set_cap(shop, solution, job)
        is_too_late = windows[job.window].opens >= end_by(shop, job, job.machine)
        job.floats = job.floats or not solution.machines[job.machine].keeps_windows or is_too_late
        if state.needs:
            _retime_staffed(shop, solution, solution.queue[position], False)
        else:
            retime(shop, solution, job)
    for position in range(state.jobs):
        job = jobs[solution.queue[position]]
        job.rank = max(job.start * RANKS_A_MINUTE, predecessors_rank(shop, jobs, job) + RANK_STEP)
        job.wanted_end = UNBOUNDED
        remember_place(solution, solution.queue[position])
        if state.tracks_orders and job.after == NONE:
            _count_lot(shop, state, job, 1)
    if state.tracks_orders:
        for order in range(len(shop.orders)):
            _count_order(shop, solution, order)
        _count_excess(state)
    tidy_claims(shop, solution)
    for position in range(state.jobs - 1, -1, -1):
        job = jobs[solution.queue[position]]
        if state.sum_measure != NONE and job.after == NONE:
            _want_sum(shop, solution, job)
        machine, due = shop.machines[job.machine], min(job.wanted_end, due_on(shop, jobs, job, job.machine))
        if job.minutes:
            due = min(due, jobs[job.next].latest_setup)
        setup_start, start, window = -FOREVER, -FOREVER, job.window
        if not solution.machines[job.machine].keeps_windows:
            setup_start, start = latest(windows, machine, due, job.setup, job.minutes, window)
            window = machine.first_window
        if start == -FOREVER:
            setup_start, start, _ = place_by(windows, machine, window, due, job.setup, job.minutes)
        job.latest_setup, job.latest = setup_start, start
        if job.blocker != NONE:
            blocker = jobs[job.blocker]
            blocker.wanted_end = min(blocker.wanted_end, blocker.end + start - job.start)
        if job.start > start or job.overrun:
            solution.critical[state.criticals] = solution.queue[position]
            state.criticals += 1
    state.work += 2 * state.jobs


@inlined
def _wake(solution: Solution, index: int, source: SequencedJob, changed: bool) -> None:
    job = solution.jobs[index]
    if not job.is_queued and (changed or job.rank <= source.rank):
        touch(solution, index).rank = max(job.rank, source.rank + 1)
        push(solution, index)


@inlined
def _gains_slack(solution: Solution, job: SequencedJob) -> bool:
    """Whether the move may have made the job's latest start later."""
    row, stamp = solution.machines[job.machine], solution.state[0].stamp
    if job.change == PUT or (row.vacated_stamp == stamp and row.vacated_rank >= job.rank):
        return True
    return bool(
        job.after != NONE and solution.jobs[job.after].stamp == stamp and solution.jobs[job.after].change == PUT
    )


@inner
def propagate(shop: Shop, solution: Solution, tolerance: float) -> bool:
    """Time what the move has changed. False if it made a cycle, or the overrun is set to grow by over `tolerance`."""
    jobs, state = solution.jobs, solution.state[0]
    give_up_at, delay, tired_at = state.measures[OVERRUN] + tolerance, tolerance, state.work + _MOST_WORK * state.jobs
    if state.sum_measure != NONE:
        spare = max(0, state.sum_limit - state.measures[state.sum_measure]) if state.sum_limit < UNLIMITED else 0
        delay += state.sum_tolerance + spare / state.sum_scale
    for position in range(state.journalled):
        index = solution.journalled[position]
        if index < state.jobs and jobs[index].change != TOUCHED and not jobs[index].is_queued:
            push(solution, index)
        if state.needs and index < state.jobs and jobs[index].change == PUT:
            give_up_claims(solution, index, 0, True)
    while state.queued:
        index = pop(solution)
        job, least_rank = jobs[index], predecessors_rank(shop, jobs, jobs[index])
        state.work += 1
        job.visits += job.change == PUT
        if job.visits >= _VISITS_OF_A_CYCLE or state.work > tired_at:
            return False
        if job.rank <= least_rank:
            job.rank = least_rank + 1
            push(solution, index)
            continue
        start, end, changed = job.start, job.end, job.change == PUT
        if state.needs:
            changed |= _retime_staffed(shop, solution, index, True)
        else:
            retime(shop, solution, job)
        if state.measures[OVERRUN] > give_up_at:
            return False
        if job.start - max(job.latest, start) > delay and not _gains_slack(solution, job):
            return False
        changed |= job.end != end
        if 0 <= job.next < state.jobs:
            _wake(solution, job.next, job, changed)
        for number in range(successor_count(shop, job)):
            _wake(solution, successor(shop, job, number), job, changed)
    if state.tracks_orders:
        _count_changes(shop, solution)
        _count_excess(state)
    return True


@inlined
def _count_changes(shop: Shop, solution: Solution) -> None:
    state = solution.state[0]
    for position in range(state.journalled):
        saved, job = solution.journal[position], solution.jobs[solution.journalled[position]]
        has_changed = job.end != saved.end or job.machine != saved.machine
        if solution.journalled[position] < state.jobs and job.after == NONE and has_changed:
            _count_lot(shop, state, saved, -1)
            _count_lot(shop, state, job, 1)
            index = shop.stages[job.stage].order
            order = solution.orders[index]
            if order.stamp != state.stamp:
                order.stamp, order.saved, solution.changed_orders[state.changed_orders] = (
                    state.stamp,
                    order.completion,
                    index,
                )
                state.changed_orders += 1
                _count_order(shop, solution, index)


@hot
def time_objective(shop: Shop, solution: Solution) -> int:
    """Where it is the greatest of the orders' terms. Standing jobs aside."""
    time = 0
    for order in shop.orders:
        for final in shop.links[order.first_final : order.end_final]:
            time = max(time, lot_completion(shop, solution.jobs[final]) - order.offset)
    return time
