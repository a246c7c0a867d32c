"""The cheapest places for successive lifted jobs of one lot, among the jobs that are placed.

A place's cost has a coefficient for each minute of its end, one for each minute past what its lot needs, and one for
each minute that it pushes the next job past its latest start. What it adds to the measures comes on top.
"""

from maas_worker.kernels.compiler import inlined, inner
from maas_worker.model.calendar import earliest, never_opens, pauses, window_at
from maas_worker.model.precedence import due_on, end_by, lag, ready_on, released
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.setups import handover, place, place_within, setup_in
from maas_worker.model.shop import ModeRecord, Shop
from maas_worker.model.staffing import demand_range
from maas_worker.search.claims import Slot, near_the_end, seek_resources, take_claims
from maas_worker.search.solution import (
    CHANGEOVERS,
    DUAL_COST,
    PENALTIES,
    UNBOUNDED,
    WEIGHT,
    SequencedJob,
    Solution,
    added_breaks,
    draw,
    keeps_together,
    last_ended,
    put,
)

NO_PLACE = 1e24
FORBIDDEN = 1e25
"""The `push_coefficient` with which no job is pushed."""
_SCANNED, _SCANNED_AT_THE_END = 48, 6
"""Gaps looked at from the ready time on, and before the end of the sequence. It keeps a long sequence's cost linear."""


@inner
def _staffed_place(
    shop: Shop, solution: Solution, job: int, choice: int, previous: int, ready: int, worst: float
) -> tuple[int, int, int]:
    """The window, start and end at which a job first has its crews and tools. It stops looking past the next job."""
    state, earlier, window, tries = solution.state[0], solution.jobs[previous], NONE, 0
    later = solution.jobs[earlier.next]
    while True:
        given = handover(shop, earlier.mode, earlier.end, choice, ready)
        window, setup_start, start, end = place(shop, given, window)
        if window == NONE or end > max(later.latest, later.start) or state.end_coefficient * end >= worst:
            return window, start, end
        slot = Slot(job, choice, previous, window, setup_start, start, end)
        ready, blocker, lacking = seek_resources(shop, solution, slot, given, UNBOUNDED)
        if ready == start:
            return NONE if lacking else window, start, end
        tries += 1
        if tries == state.patience and blocker != NONE:
            ready = max(ready, near_the_end(solution, blocker))


@inlined
def _would_keep_a_tool(shop: Shop, solution: Solution, mode: ModeRecord, later: SequencedJob) -> bool:
    """Whether a build would make a tool stay until the next job, over time that others may have claimed."""
    if solution.state[0].push_coefficient != FORBIDDEN or later.next == NONE or later.family != mode.family:
        return False
    first, last = demand_range(shop, later.mode)
    for demand in shop.demands[first:last]:
        for resource in shop.able[demand.first_able : demand.end_able]:
            if shop.resources[resource].is_tool and later.setup:
                return True
    return False


@inner
def best_place(
    shop: Shop, solution: Solution, job: int, choice: int, ready: int, due: int, worst: float
) -> tuple[float, int, int, int, int]:
    """The (cost, previous job, window, start, end) of a job in a mode. The cost is `worst` if no place is cheaper."""
    jobs, state, windows, mode = solution.jobs, solution.state[0], shop.windows, shop.modes[choice]
    machine, minutes = shop.machines[mode.machine], mode.minutes
    best = worst, NONE, NONE, FOREVER, FOREVER
    state.work += 2
    if not minutes:
        window, _, start, end = earliest(windows, machine, 0, ready, 0, 0, 0, NONE)
        cost = state.end_coefficient * end + state.late_coefficient * max(0, end - due)
        return (cost, NONE, window, start, end) if window != NONE and cost < worst else best
    following = jobs[last_ended(solution, mode.machine, ready)].next
    setup_dual, hint, scanned = state.coefficients[DUAL_COST] * solution.machines[mode.machine].dual, NONE, 0
    while following != NONE:
        later, index = jobs[following], jobs[following].previous
        earlier, following, scanned = jobs[index], later.next, scanned + 1
        if scanned == _SCANNED and following != NONE:
            following = state.jobs + len(solution.machines) + mode.machine
            for _ in range(_SCANNED_AT_THE_END):
                following = following if jobs[following].previous == index else jobs[following].previous
        end, needed = max(ready, earlier.end) + minutes, max(later.latest, later.start)
        least = state.end_coefficient * end + state.late_coefficient * max(0, end - due)
        if least >= best[0]:
            break
        if least + state.push_coefficient * max(0, end - needed) >= best[0]:
            continue
        state.work += 1
        given = handover(shop, earlier.mode, earlier.end, choice, ready)
        window, _, start, end = place(shop, given, hint)
        overrun = 0
        if solution.machines[mode.machine].keeps_windows and (end > needed or end > due):
            near = min(window_at(windows, machine, max(ready, earlier.end), hint), machine.end_window - 1)
            if window == NONE or near < window:
                window, _, start, end, overrun = place_within(shop, given, near)
                overrun = max(0, overrun)
                end -= overrun
        if window == NONE:
            continue
        if state.heeds_claims:
            window, start, end = _staffed_place(shop, solution, job, choice, index, start, best[0])
            if window == NONE or _would_keep_a_tool(shop, solution, mode, later):
                continue
            ready = max(ready, start) if end > needed else ready
        hint, pushed = window, end - needed
        setups = setup_in(windows[window], given)
        if later.next != NONE:
            theirs = handover(shop, choice, end, later.mode, later.start)
            if theirs.kept or theirs.plain:
                setup = setup_in(windows[later.window], theirs)
                setups += setup - later.setup
                if pushed <= 0 and (pauses(machine, minutes) or later.window != window):
                    pushed = place(shop, theirs, window)[2] - needed
                else:
                    pushed += setup
        cost = (
            state.end_coefficient * end
            + state.late_coefficient * max(0, end - due)
            + state.push_coefficient * (overrun + max(0, pushed))
        )
        cost += state.coefficients[PENALTIES] * solution.penalties[window] * overrun
        cost += setup_dual * max(0, setups) + state.coefficients[CHANGEOVERS] * added_breaks(earlier, mode, later)
        if cost < best[0]:
            best = cost, index, window, start, end
    return best


@inlined
def mode_cost(solution: Solution, mode: ModeRecord) -> float:
    """The cost of a mode, wherever in time its job lies."""
    coefficients = solution.state[0].coefficients
    return float(
        coefficients[WEIGHT] * mode.weight
        + coefficients[DUAL_COST] * solution.machines[mode.machine].dual * mode.minutes
    )


@inlined
def _due(shop: Shop, solution: Solution, job: SequencedJob, choice: int) -> int:
    """While a solution is being built, the latest start of a job that is not placed is past FOREVER."""
    machine = shop.modes[choice].machine
    due = min(end_by(shop, job, machine), job.wanted_end if job.after == NONE else UNBOUNDED)
    due = due if solution.last_ends[choice] == NONE else min(due, solution.last_ends[choice])
    if job.after != NONE and solution.jobs[job.after].mode == NONE:
        return int(due)
    return int(min(due, due_on(shop, solution.jobs, job, machine)))


@inner
def route(shop: Shop, solution: Solution, first: int, count: int, placed: int, not_before: int, beam: int) -> bool:
    """Choose modes for `count` lifted jobs from `first` on, and put `placed` of them. False if there is no way.

    It is a beam search, which goes on from the `beam` cheapest modes of each job.
    """
    jobs, state, labels = solution.jobs, solution.state[0], solution.labels
    index, sources, earlier = first, 1, jobs[first].stage
    for step in range(count):
        job = jobs[index]
        stage, base, kept = shop.stages[job.stage], step * beam, 0
        choices, cheapest = stage.end_mode - stage.first_mode, NO_PLACE
        state.work += choices // 8
        for choice in range(stage.first_mode, stage.end_mode):
            mode = shop.modes[choice]
            own_cost = mode_cost(solution, mode)
            if not keeps_together(shop, solution, job.stage, mode.machine):
                continue
            if mode.machine != job.machine:
                if state.keeps_modes or solution.last_ends[choice] == NONE:
                    continue
                # Beside a sample, a built route looks at each mode that is the most promising so far.
                promising = state.push_coefficient == FORBIDDEN and own_cost + mode.minutes < cheapest
                is_sampled = choices > state.sample and stage.together == NONE
                if not promising and is_sampled and draw(state) * choices > state.sample:
                    continue
            cheapest = min(cheapest, own_cost + mode.minutes)
            due = _due(shop, solution, job, choice)
            source, ready, paid, least = NONE, FOREVER, 0.0, NO_PLACE
            for label in range(base - beam, base - beam + sources):
                if step:
                    origin = shop.modes[labels[label].mode].machine
                    arrival = released(shop, job.stage, labels[label].end + lag(shop, earlier, origin, mode.machine))
                else:
                    arrival = max(not_before, ready_on(shop, jobs, job, mode.machine))
                end, spent = arrival + mode.minutes, labels[label].paid if step else 0.0
                cost = spent + state.end_coefficient * end + state.late_coefficient * max(0, end - due)
                if arrival < FOREVER and cost < least:
                    source, ready, paid, least = label, arrival, spent, cost
            own_cost += state.noise * draw(state)
            worst = labels[base + kept - 1].cost if kept == (1 if step == count - 1 else beam) else NO_PLACE
            state.work += sources // 4
            if least + own_cost >= worst or never_opens(shop.machines[mode.machine]):
                continue
            cost, _, window, _, end = best_place(shop, solution, index, choice, ready, due, worst - paid - own_cost)
            if window == NONE:
                continue
            cost += paid + own_cost
            kept -= worst < NO_PLACE
            slot = base + kept
            while slot > base and labels[slot - 1].cost > cost:
                labels[slot] = labels[slot - 1]
                slot -= 1
            label_record = labels[slot]
            label_record.mode, label_record.source, label_record.end = choice, source, end
            label_record.cost, label_record.paid = cost, cost - state.end_coefficient * end
            kept += 1
        if not kept:
            return False
        index, sources, earlier = job.after, kept, job.stage
    for step in range(count - 1, 0, -1):
        labels[(step - 1) * beam] = labels[labels[step * beam].source]
    index = first
    for step in range(placed):
        if not place_job(shop, solution, index, labels[step * beam].mode, not_before):
            return False
        index = jobs[index].after
    return True


@inner
def place_job(shop: Shop, solution: Solution, index: int, choice: int, not_before: int) -> bool:
    """Put a lifted job in its best place in one mode."""
    job, machine = solution.jobs[index], shop.modes[choice].machine
    ready = max(not_before, ready_on(shop, solution.jobs, job, machine))
    _, previous, window, start, end = best_place(
        shop, solution, index, choice, ready, _due(shop, solution, job, choice), NO_PLACE
    )
    if window == NONE:
        return False
    put(shop, solution, index, choice, previous, start)
    job.window, job.floats, job.end, job.latest = window, not solution.machines[machine].keeps_windows, end, start
    if solution.state[0].needs and solution.state[0].push_coefficient == FORBIDDEN:
        claim_in_place(shop, solution, index)
    return True


@inner
def claim_in_place(shop: Shop, solution: Solution, index: int) -> bool:
    """While a solution is being built: a job that has been put takes its crews and tools, if they are free."""
    job = solution.jobs[index]
    earlier = solution.jobs[job.previous] if job.minutes else job
    given = handover(shop, earlier.mode, earlier.end, job.mode, job.start)
    window, setup_start, start, end = place(shop, given, job.window)
    slot = Slot(index, job.mode, job.previous, window, setup_start, start, end)
    ready, _, lacking = seek_resources(shop, solution, slot, given, UNBOUNDED)
    is_served = ready == start and not lacking
    if is_served:
        job.setup = setup_in(shop.windows[window], given)
        take_claims(shop, solution, index, False)
    return is_served
