"""Moves of one job or one lot. Each returns whether it could be made; either way it can be undone."""

from maas_worker.kernels.arrays import Array
from maas_worker.kernels.compiler import inlined, inner
from maas_worker.model.calendar import never_opens, window_at
from maas_worker.model.precedence import RoutedJob, due_on, ready_on
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.shop import Shop, mode_on
from maas_worker.search.routing import mode_cost, place_job, route
from maas_worker.search.solution import (
    PUT,
    UNBOUNDED,
    HasRandom,
    SequencedJob,
    Solution,
    below,
    draw,
    keeps_together,
    last_ended,
    lift,
    put,
    touch,
)

ROUTE_BEAM = 4
LONGEST_REINSERTION = 16
_LARGEST_ORDER = 48
"""In jobs, to be reinserted whole."""


@inlined
def any_mode(shop: Shop, solution: Solution, job: SequencedJob) -> int:
    """A random usable mode, or else the job's own. Where there are many, the cheaper of two."""
    state, stage = solution.state[0], shop.stages[job.stage]
    count, choice = stage.end_mode - stage.first_mode, NONE
    for _ in range(4):
        rival = stage.first_mode + below(state, count)
        machine = shop.modes[rival].machine
        is_usable = solution.last_ends[rival] != NONE and not never_opens(shop.machines[machine])
        if is_usable and keeps_together(shop, solution, job.stage, machine):
            if choice != NONE:
                return int(
                    rival
                    if mode_cost(solution, shop.modes[rival]) < mode_cost(solution, shop.modes[choice])
                    else choice
                )
            choice = rival
            if count <= state.sample:
                break
    return int(mode_on(shop, job.stage, job.machine) if choice == NONE else choice)


@inlined
def _any_time(shop: Shop, solution: Solution, job: SequencedJob, choice: int) -> int:
    """A random start at which the lot could be on the mode's machine and still be on time."""
    mode, state = shop.modes[choice], solution.state[0]
    ready = ready_on(shop, solution.jobs, job, mode.machine)
    due = min(due_on(shop, solution.jobs, job, mode.machine), job.wanted_end if job.after == NONE else UNBOUNDED)
    latest = min(due, state.mark_minutes * solution.marks.shape[1]) - mode.minutes
    return min(ready, latest) + below(state, abs(latest - ready) + 1)


@inner
def put_at(shop: Shop, solution: Solution, index: int, choice: int, previous: int, time: int) -> None:
    """`put`, into the window of that time if the machine `keeps_windows`."""
    put(shop, solution, index, choice, previous, time)
    job = solution.jobs[index]
    machine = shop.machines[job.machine]
    job.window = min(window_at(shop.windows, machine, time, NONE), machine.end_window - 1)
    job.floats = not solution.machines[job.machine].keeps_windows


@inner
def lift_job(shop: Shop, solution: Solution, index: int) -> None:
    lift(shop, solution, index)


@inner
def shift(shop: Shop, solution: Solution, index: int, choice: int) -> bool:
    """To a random time, or a few places along its own machine."""
    job, state = solution.jobs[index], solution.state[0]
    time = _any_time(shop, solution, job, choice)
    if choice == job.mode and draw(state) < 0.5:
        time = job.start + int((draw(state) - 0.5) * 8 * (job.minutes + 1))
    mode = shop.modes[choice]
    lift_job(shop, solution, index)
    put_at(
        shop, solution, index, choice, last_ended(solution, mode.machine, min(FOREVER, time + mode.minutes // 2)), time
    )
    return time < FOREVER


@inner
def overtake(shop: Shop, solution: Solution, index: int) -> bool:
    """The job passes one or more of those that it waits for, or one of them falls back behind it."""
    jobs, state, job = solution.jobs, solution.state[0], solution.jobs[index]
    if job.blocker != NONE and job.minutes:
        moved, other = (index, jobs[job.blocker]) if draw(state) < 0.5 else (job.blocker, job)
        choice, previous, time = jobs[moved].mode, jobs[moved].previous, other.start + (-1 if moved == index else 1)
        lift_job(shop, solution, moved)
        put_at(shop, solution, moved, choice, previous, time)
        return True
    if not job.minutes or job.previous >= state.jobs:
        return False
    passed = job.previous
    while jobs[passed].previous < state.jobs and draw(state) < 0.25:
        passed = jobs[passed].previous
    moved, previous, time = index, jobs[passed].previous, jobs[passed].start
    if passed != job.previous and draw(state) < 0.5:
        moved, previous, time = passed, index, job.start
    choice = jobs[moved].mode
    lift_job(shop, solution, moved)
    put_at(shop, solution, moved, choice, previous, time)
    return True


@inner
def regroup(shop: Shop, solution: Solution, index: int) -> bool:
    """All the jobs that must stay with this one go to another machine or provider."""
    job = solution.jobs[index]
    if shop.stages[job.stage].together == NONE:
        return False
    together = shop.together[shop.stages[job.stage].together]
    members = shop.links[together.first_job : together.end_job]
    for member in members:
        lift_job(shop, solution, member)
    placed = place_job(shop, solution, index, any_mode(shop, solution, job), 0)
    for member in members:
        placed = placed and (member == index or route(shop, solution, member, 1, 1, 0, 1))
    return placed


@inner
def reinsert(shop: Shop, solution: Solution, index: int, choice: int) -> bool:
    """To its best place in a mode, from its lot's arrival or from a random time."""
    job = solution.jobs[index]
    not_before = _any_time(shop, solution, job, choice) if draw(solution.state[0]) < 0.5 else 0
    lift_job(shop, solution, index)
    return place_job(shop, solution, index, choice, not_before)


@inner
def eject(shop: Shop, solution: Solution, index: int, choice: int) -> bool:
    """Into another job's place. That one takes this one's, or its own best on some machine."""
    jobs, state, job = solution.jobs, solution.state[0], solution.jobs[index]
    time = min(FOREVER, _any_time(shop, solution, job, choice))
    ejected = jobs[last_ended(solution, shop.modes[choice].machine, time)].next
    if ejected >= state.jobs:
        ejected = jobs[ejected].previous
    if ejected >= state.jobs or jobs[ejected].stage == job.stage:
        return False
    other, origin, behind, start = jobs[ejected], job.machine, job.previous, job.start
    lift_job(shop, solution, index)
    put_at(shop, solution, index, choice, ejected, min(other.start, shop.windows[other.window].closes - 1))
    lift_job(shop, solution, ejected)
    theirs = mode_on(shop, other.stage, origin)
    if theirs == NONE or draw(state) < 0.3:
        theirs = any_mode(shop, solution, other)
    elif behind != NONE and draw(state) < 0.5:
        put_at(shop, solution, ejected, theirs, index if behind == ejected else behind, start)
        return True
    return place_job(shop, solution, ejected, theirs, 0)


@inlined
def some_of_lot(jobs: Array[RoutedJob], state: HasRandom, index: int, wanted: int) -> tuple[int, int]:
    """The first and the number of up to so many successive jobs of a lot, around this one at random."""
    count, first, last = 1, index, index
    while count < wanted and (jobs[first].before != NONE or jobs[last].after != NONE):
        if jobs[last].after == NONE or (jobs[first].before != NONE and draw(state) < 0.5):
            first = jobs[first].before
        else:
            last = jobs[last].after
        count += 1
    return first, count


@inner
def reinsert_route(shop: Shop, solution: Solution, index: int) -> bool:
    """Some successive jobs of the lot take their best way, as soon as they can or from a random time."""
    jobs, state = solution.jobs, solution.state[0]
    first, count = some_of_lot(jobs, state, index, 2 + int(draw(state) ** 2 * (LONGEST_REINSERTION - 1)))
    not_before = below(state, max(1, jobs[first].latest)) if draw(state) < 0.3 else 0
    index = first
    for _ in range(count):
        lift_job(shop, solution, index)
        index = jobs[index].after
    return route(
        shop, solution, first, count, count, min(not_before, state.mark_minutes * solution.marks.shape[1]), ROUTE_BEAM
    )


@inner
def reinsert_order(shop: Shop, solution: Solution, index: int) -> bool:
    """All lots of a small order take their best way anew, pushing other jobs more or less readily."""
    jobs, state, order = solution.jobs, solution.state[0], shop.orders[shop.stages[solution.jobs[index].stage].order]
    finals, steps = shop.links[order.first_final : order.end_final], 0
    for final in finals:
        steps = max(steps, shop.stages[jobs[final].stage].stride)
    if steps > LONGEST_REINSERTION or steps * len(finals) > _LARGEST_ORDER:
        return False
    for final in finals:
        while final != NONE:
            lift_job(shop, solution, final)
            final = jobs[final].before
    usual, placed = state.push_coefficient, True
    state.push_coefficient *= 4 * draw(state) ** 2
    for final in finals:
        first, count = some_of_lot(jobs, state, final, steps)
        placed = placed and route(shop, solution, first, count, count, 0, ROUTE_BEAM)
    state.push_coefficient = usual
    return placed


@inner
def exchange_futures(shop: Shop, solution: Solution, index: int) -> bool:
    """Two identical lots swap the rest of their routes."""
    jobs, job = solution.jobs, solution.jobs[index]
    stage = shop.stages[job.stage]
    if job.after == NONE:
        return False
    for _ in range(4):
        twin = stage.first_job + below(solution.state[0], stage.lots) * stage.stride
        other = jobs[twin]
        if twin != index and other.rank < jobs[job.after].rank and job.rank < jobs[other.after].rank:
            touch(solution, index).change = touch(solution, twin).change = PUT
            job.after, other.after = other.after, job.after
            touch(solution, job.after).before, touch(solution, other.after).before = index, twin
            return True
    return False


@inner
def restore(shop: Shop, solution: Solution, index: int) -> bool:
    """The job, and perhaps those around it in its lot, go back to where the previous plan had them."""
    jobs, state, moved = solution.jobs, solution.state[0], False
    whole = draw(state) < 0.5
    while whole and jobs[index].before != NONE:
        index = jobs[index].before
    while index != NONE:
        job = jobs[index]
        choice = mode_on(shop, job.stage, job.planned_machine) if job.moved and job.planned_machine >= 0 else NONE
        if choice != NONE and not never_opens(shop.machines[job.planned_machine]):
            lift_job(shop, solution, index)
            put_at(
                shop,
                solution,
                index,
                choice,
                last_ended(solution, job.planned_machine, job.planned_start),
                job.planned_start,
            )
            job.not_before, moved = job.planned_start, True
        index = job.after if whole else NONE
    return moved


@inner
def postpone(solution: Solution, index: int) -> bool:
    """The job and those close behind it wait so as to close the next gap, or the job stops waiting."""
    jobs, state, job = solution.jobs, solution.state[0], solution.jobs[index]
    until = 0
    if not job.minutes:
        return False
    if not job.not_before or draw(state) < 0.7:
        following = jobs[job.next]
        while following.next != NONE and not following.idle and following.window == job.window:
            following = jobs[following.next]
        until = min(job.latest, job.start + following.idle)
        if until <= job.start:
            return False
    touch(solution, index).change = PUT
    job.not_before = until
    return True
