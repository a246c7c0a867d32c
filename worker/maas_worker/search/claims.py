"""Who uses each crew and tool when. A resource's claims form a list by their beginning, and never pass its supply.

A job waits for the claims of lower rank. It evicts those of higher rank that are then in its way, and their jobs are
timed again. That is a serial schedule generation scheme, of which a move repeats only the part that it disturbs.
"""

from typing import NamedTuple

from maas_worker.kernels.compiler import inlined, inner
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.setups import Handover, is_changeover, place, setup_in
from maas_worker.model.shop import DURING_WORK, Shop
from maas_worker.model.staffing import (
    demand_range,
    has_standing_tool,
    needed_span,
    next_use,
    saves_setup,
    step_at,
)
from maas_worker.search.queue import push
from maas_worker.search.solution import UNBOUNDED, Claim, Solution, mark_of, touch


class Slot(NamedTuple):
    """Where a job would lie."""

    job: int
    mode: int
    previous: int
    window: int
    setup_start: int
    start: int
    end: int


class Shortage(NamedTuple):
    until: int
    """The end of the last time at which the resource is short, or 0 if there is none."""
    at: int
    """A minute of that time."""
    blocker: int
    """The job whose claim ends then, or NONE."""
    overlooked: bool
    """Whether claims of a higher rank were left out."""


@inlined
def sentinel_of(solution: Solution, resource: int) -> int:
    return solution.state[0].jobs * solution.state[0].needs + resource


@inlined
def _edit(solution: Solution, index: int) -> Claim:
    state, claim = solution.state[0], solution.claims[index]
    if claim.stamp != state.stamp:
        solution.claim_journal[state.claims_journalled] = claim
        solution.claims_journalled[state.claims_journalled] = index
        state.claims_journalled, claim.stamp = state.claims_journalled + 1, state.stamp
    return claim


@inner
def _last_before(solution: Solution, resource: int, time: int) -> int:
    """The resource's last claim that begins before a time, or its sentinel."""
    claims, ring, mark = solution.claims, sentinel_of(solution, resource), mark_of(solution, time)
    index, steps = claims[ring].previous, 0
    for near in range(mark, max(-1, mark - 16) if claims[index].begin >= time else mark, -1):
        marked = solution.claim_marks[resource, near]
        if claims[marked].resource == resource and claims[marked].previous != NONE:
            index = marked
            break
    while claims[index].begin >= time:
        index, steps = claims[index].previous, steps + 1
    while claims[index].next != ring and claims[claims[index].next].begin < time:
        index, steps = claims[index].next, steps + 1
    solution.claim_marks[resource, mark] = index
    solution.state[0].work += steps // 16
    return index


@inlined
def _use_from(shop: Shop, claim: Claim, time: int) -> tuple[int, int]:
    if claim.pauses:
        return next_use(shop, claim.resource, claim.machine, max(time, claim.begin), claim.end, NONE)
    return max(time, claim.begin), claim.end


@inlined
def _add_event(solution: Solution, count: int, time: int, change: int, job: int) -> int:
    """Events are kept by falling time. Returns their number."""
    events, hole = solution.events, count
    while hole and events[hole - 1].time < time:
        events[hole] = events[hole - 1]
        hole -= 1
    events[hole].time, events[hole].change, events[hole].job = time, change, job
    return count + 1


@inner
def _shortage_in(
    shop: Shop, solution: Solution, wanted: Claim, units: int, since: int, until: int, rank: int
) -> Shortage:
    """For so many units in every minute of a span, beside other jobs' claims up to a rank."""
    claims, events, supply = solution.claims, solution.events, shop.supply
    step, last = step_at(shop, wanted.resource, since), shop.resources[wanted.resource].end_step - 1
    short, count, overlooked = units - supply[step].units, 0, False
    other = claims[_last_before(solution, wanted.resource, until)]
    while other.reach > since:
        counts = other.end > since and other.job != wanted.job
        overlooked |= counts and solution.jobs[other.job].rank > rank
        begin, end = _use_from(shop, other, since) if counts and solution.jobs[other.job].rank <= rank else (0, 0)
        while begin < min(end, until):
            short += other.units * (begin == since)
            count = count if begin == since else _add_event(solution, count, begin, other.units, NONE)
            count = _add_event(solution, count, end, -other.units, other.job)
            begin, end = _use_from(shop, other, end)
        other = claims[other.previous]
    while step < last and supply[step + 1].since < until:
        step += 1
        count = _add_event(solution, count, supply[step].since, supply[step - 1].units - supply[step].units, NONE)
    # What follows the next change of supply is not known here, so the shortage is taken to end there.
    count = _add_event(solution, count, supply[step + 1].since if step < last else FOREVER, -UNBOUNDED, NONE)
    solution.state[0].work += 1 + count // 4
    time, found = since, Shortage(0, 0, NONE, overlooked)
    for index in range(count - 1, -1, -1):
        event = events[index]
        if event.time > time:
            if short > 0:
                found = Shortage(event.time, min(event.time, until) - 1, event.job, overlooked)
            elif time >= until:
                break
            time = event.time
        short += event.change
    return found


@inner
def _shortage(shop: Shop, solution: Solution, need: int, rank: int) -> Shortage:
    """For one of the `wanted` claims. Those before it count against it in full, if they overlap it."""
    wanted = solution.wanted[need]
    units, found = wanted.units, Shortage(0, 0, NONE, False)
    for own in solution.wanted[:need]:
        units += own.units * (own.resource == wanted.resource and own.begin < wanted.end and wanted.begin < own.end)
    since, until = _use_from(shop, wanted, wanted.begin)
    while since < until:
        part = _shortage_in(shop, solution, wanted, units, since, until, rank)
        last = part if part.until else found
        found = Shortage(last.until, last.at, last.blocker, found.overlooked or part.overlooked)
        since, until = _use_from(shop, wanted, until)
    return found


@inlined
def _has_tool(shop: Shop, solution: Solution, index: int, resource: int) -> bool:
    state = solution.state[0]
    if index >= state.jobs:
        return has_standing_tool(shop, shop.machines[index - state.jobs], resource)
    for claim in solution.claims[index * state.needs : (index + 1) * state.needs]:  # noqa: SIM110 - as in `staffing`
        if claim.resource == resource:
            return True
    return False


@inner
def _want(shop: Shop, solution: Solution, slot: Slot, need: int, resource: int, given: Handover) -> bool:
    """Write one of the `wanted` claims. True if it is for a tool that stays on the machine from the job before."""
    wanted, demand, window = (
        solution.wanted[need],
        shop.demands[demand_range(shop, slot.mode)[0] + need],
        shop.windows[slot.window],
    )
    wanted.begin, end = needed_span(demand.during, slot.setup_start, slot.start, slot.end)
    wanted.end, wanted.units, wanted.job, wanted.resource = min(end, slot.end), demand.units, slot.job, resource
    is_tool = shop.resources[resource].is_tool
    wanted.machine, wanted.pauses = given.machine, not is_tool and wanted.end > window.closes
    if not is_tool or not saves_setup(shop.modes[slot.mode], is_changeover(window, given)):
        return False
    stays = _has_tool(shop, solution, slot.previous, resource)
    if stays:
        is_first = slot.previous >= solution.state[0].jobs
        wanted.begin = shop.machines[given.machine].tools_from if is_first else solution.jobs[slot.previous].end
    return stays


@inner
def _serve(shop: Shop, solution: Solution, slot: Slot, need: int, given: Handover, rank: int) -> tuple[Shortage, bool]:
    """Choose the need's resource: one that is free, the job's own first; or else that which is free soonest.

    Also returns whether it is a tool that stays.
    """
    demand = shop.demands[demand_range(shop, slot.mode)[0] + need]
    own, count = (
        solution.claims[slot.job * solution.state[0].needs + need].resource,
        demand.end_able - demand.first_able,
    )
    able, first = shop.able[demand.first_able : demand.end_able], 0
    while first < count - 1 and able[first] != own:
        first += 1
    first = first if able[first] == own else 0
    best, chosen, least = Shortage(FOREVER, 0, NONE, False), NONE, UNBOUNDED
    for trial in range(count):
        resource = able[first if trial == 0 else trial - (trial <= first)]
        stays = _want(shop, solution, slot, need, resource, given)
        shortage = _shortage(shop, solution, need, rank)
        # Waiting does not help a tool that stays.
        badness = shortage.until + 2 * FOREVER * stays if shortage.until else int(shortage.overlooked)
        if badness < least:
            best, chosen, least = shortage, resource, badness
        if not badness:
            break
    return best, _want(shop, solution, slot, need, chosen, given)


@inner
def seek_resources(shop: Shop, solution: Solution, slot: Slot, given: Handover, rank: int) -> tuple[int, int, int]:
    """Fill `wanted` for a job in a slot, which heeds the claims up to a rank.

    Returns the slot's start if it has its resources, or else the next start worth trying; the job for which it would
    wait; and the minutes by which it lacks a tool that has to stay on its machine, which no later start mends.
    """
    first, last = demand_range(shop, slot.mode)
    demands, lacking = shop.demands[first:last], 0
    for need in range(len(solution.wanted)):
        wanted = solution.wanted[need]
        wanted.resource = NONE
        if need >= len(demands):
            continue
        begin, end = needed_span(demands[need].during, slot.setup_start, slot.start, slot.end)
        if begin >= min(end, slot.end):
            continue
        shortage, stays = _serve(shop, solution, slot, need, given, rank)
        wanted.overlooked = shortage.overlooked
        if shortage.until and stays:
            lacking, wanted.end = lacking + max(1, min(shortage.until, slot.end) - wanted.begin), wanted.begin
        elif shortage.until:
            setup, until = setup_in(shop.windows[slot.window], given), shortage.until
            if demands[need].during != DURING_WORK:
                until = place(
                    shop, Handover(given.machine, until, until, setup, setup, given.minutes, False), slot.window
                )[2]
            return max(slot.start + 1, until), shortage.blocker, 0
    return slot.start, NONE, lacking


@inlined
def _unlink(solution: Solution, index: int) -> None:
    claim = _edit(solution, index)
    _edit(solution, claim.previous).next, _edit(solution, claim.next).previous = claim.next, claim.previous
    claim.previous = NONE


@inlined
def _time_again(solution: Solution, index: int) -> None:
    if not touch(solution, index).is_queued:
        push(solution, index)


@inner
def give_up_claims(solution: Solution, index: int, kept_until: int, wakes: bool) -> None:
    """If it `wakes`, the jobs that waited for what it had after `kept_until` are queued to be timed again."""
    claims, needs = solution.claims, solution.state[0].needs
    for slot in range(index * needs, (index + 1) * needs):
        claim = claims[slot]
        if claim.previous == NONE:
            continue
        other = claims[claim.next]
        _unlink(solution, slot)
        while wakes and kept_until < claim.end and other.job != NONE and other.begin <= claim.end:
            if solution.jobs[other.job].blocker != NONE and other.job != index:
                _time_again(solution, other.job)
            other = claims[other.next]


@inner
def _evict_at(shop: Shop, solution: Solution, wanted: Claim, time: int, wakes: bool) -> None:
    """The claim of the highest rank among those that use the resource in a minute."""
    claims, jobs, weakest = solution.claims, solution.jobs, NONE
    index = _last_before(solution, wanted.resource, time + 1)
    while claims[index].reach > time:
        begin, end = _use_from(shop, claims[index], time)
        is_used = begin == time < end and claims[index].job != wanted.job
        if is_used and (weakest == NONE or jobs[claims[index].job].rank > jobs[claims[weakest].job].rank):
            weakest = index
        index = claims[index].previous
    _unlink(solution, weakest)
    if wakes:
        _time_again(solution, claims[weakest].job)


@inner
def take_claims(shop: Shop, solution: Solution, index: int, wakes: bool) -> bool:
    """The job gets the `wanted` claims in place of its own. Returns whether it has other resources than before.

    If it `wakes`, the jobs that it evicts or no longer holds up are queued to be timed again.
    """
    claims, needs, last_end, is_changed = solution.claims, solution.state[0].needs, 0, False
    for need, wanted in enumerate(solution.wanted):
        is_changed |= wanted.resource != claims[index * needs + need].resource
        last_end = max(last_end, wanted.end * (wanted.resource != NONE))
    give_up_claims(solution, index, 0 if is_changed else last_end, wakes)
    for need, wanted in enumerate(solution.wanted):
        claim = _edit(solution, index * needs + need)
        claim.resource = wanted.resource
        if wanted.resource == NONE or wanted.begin >= wanted.end:
            continue
        while wanted.overlooked:
            shortage = _shortage(shop, solution, need, UNBOUNDED)
            if not shortage.until:
                break
            _evict_at(shop, solution, wanted, shortage.at, wakes)
        claim.begin, claim.end, claim.units = wanted.begin, wanted.end, wanted.units
        claim.machine, claim.pauses = wanted.machine, wanted.pauses
        before = _last_before(solution, claim.resource, claim.begin + 1)
        claim.previous, claim.next, claim.reach = before, claims[before].next, max(claims[before].reach, claim.end)
        _edit(solution, before).next = _edit(solution, claim.next).previous = index * needs + need
        # A reach that is too high only costs time, so these are not undone, and are lowered by `tidy_claims` alone.
        later = claims[claim.next]
        while later.job != NONE and later.reach < claim.reach:
            later.reach, later = claim.reach, claims[later.next]
    return is_changed


@inner
def tidy_claims(shop: Shop, solution: Solution) -> None:
    claims = solution.claims
    for resource in range(len(shop.machines), len(shop.resources)):
        claim = claims[claims[sentinel_of(solution, resource)].next]
        while claim.job != NONE:
            claim.reach, claim = max(claims[claim.previous].reach, claim.end), claims[claim.next]


@inlined
def near_the_end(solution: Solution, job: int) -> int:
    """The beginning of one of the last claims on the resource that this job uses."""
    claims, needs, time = solution.claims, solution.state[0].needs, 0
    for claim in claims[job * needs : (job + 1) * needs]:
        if claim.previous != NONE:
            last = claims[claims[sentinel_of(solution, claim.resource)].previous]
            for _ in range(solution.state[0].patience // 2):
                last = claims[last.previous] if claims[last.previous].job != NONE else last
            time = max(time, last.begin)
    return time
