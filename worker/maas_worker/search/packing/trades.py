"""The moves of a packing. A move is accepted if it costs no more than `threshold`.

Most are refused on the bins' loads alone, before anything is lifted. Each returns whether it could be made; either way
it can be undone.
"""

from maas_worker.kernels.compiler import inlined, inner
from maas_worker.model.precedence import arrival_from, ready_on
from maas_worker.model.problem import NONE
from maas_worker.model.shop import Shop
from maas_worker.search.moves import some_of_lot
from maas_worker.search.packing.bins import (
    Bin,
    BinCandidate,
    PackedJob,
    Packing,
    any_start,
    best_slot,
    candidate_on,
    due_in,
    fits,
    insert,
    lift,
    misfit,
    mode_cost,
    put,
    settle,
    tell_neighbours,
)
from maas_worker.search.solution import below, draw

LONGEST_REINSERTION = 8
_NOWHERE = 1e24
_MOST_END_COEFFICIENT = 0.3
"""What a reinserted job may pay to end a minute sooner."""
_FROM_ANY_TIME = 0.3
"""The share of route reinsertions that do not begin as soon as they can."""
_OWN_BIN_RETIMED = 0.8
"""The share of moves into a job's own bin that only give the bin new times."""
_DUAL_DOUBT = 0.65
"""A machine is skipped if a job is too dear even at this share of the machine's dual price."""
_EJECTED_PAYS = 0.8
"""The share of its present cost that an ejected job is expected to pay again elsewhere."""


@inlined
def _least_change(bin_: Bin, minutes: int) -> float:
    """The least change in what a bin's overrun costs, when its load grows by these minutes."""
    return float(bin_.penalty * (max(0, bin_.load + minutes - bin_.closes + bin_.opens) - bin_.overrun))


@inlined
def _least_cost(packing: Packing, bin_: Bin, candidate: BinCandidate, ready: int, due: int) -> float:
    """The least that adding a job to a bin costs."""
    alone = bin_.penalty * misfit(bin_, candidate.minutes, ready, due)
    return float(max(alone, _least_change(bin_, candidate.minutes)) + mode_cost(packing, bin_, candidate))


@inlined
def _paid(packing: Packing, job: PackedJob) -> float:
    return mode_cost(packing, packing.bins[job.bin], packing.candidates[job.candidate])


@inlined
def _usual_cost(packing: Packing, candidate: BinCandidate) -> float:
    return float(_DUAL_DOUBT * candidate.dual + packing.state[0].weight_coefficient * candidate.weight)


@inner
def any_target(shop: Shop, packing: Packing, job: PackedJob, threshold: float) -> tuple[int, int]:
    """A random candidate, and one of its bins near the job's `ready` and `due`. The bin is NONE if it is hopeless."""
    state, bins, first = packing.state[0], packing.bins, packing.first_candidate[job.stage]
    count = packing.first_candidate[job.stage + 1] - first
    chosen = first + below(state, count)
    if count > state.sample:
        rival = first + below(state, count)
        if _usual_cost(packing, packing.candidates[rival]) < _usual_cost(packing, packing.candidates[chosen]):
            chosen = rival
    candidate = packing.candidates[chosen]
    ready, due = ready_on(shop, packing.jobs, job, candidate.machine), due_in(shop, packing, job, candidate)
    low, high = candidate.first_bin, candidate.end_bin - 1
    while low < high and bins[low].closes < ready + candidate.minutes // 2:
        low += 1
    while low < high and bins[high].opens > due - candidate.minutes // 2:
        high -= 1
    target = low + below(state, high - low + 1)
    source, bin_ = bins[job.bin], bins[target]
    hope = threshold + source.dual * job.minutes + source.penalty * source.overrun + bin_.penalty * bin_.overrun
    hope += state.weight_coefficient * packing.candidates[job.candidate].weight
    if not fits(bin_, candidate) or bin_.penalty * misfit(bin_, candidate.minutes, ready, due) > hope:
        return chosen, NONE
    return chosen, target


@inner
def relocate(shop: Shop, packing: Packing, index: int, chosen: int, target: int, threshold: float) -> bool:
    job, bin_, candidate = packing.jobs[index], packing.bins[target], packing.candidates[chosen]
    if target == job.bin:
        if draw(packing.state[0]) < _OWN_BIN_RETIMED:
            settle(shop, packing, target)
            return False
    elif _least_change(packing.bins[job.bin], -job.minutes) + _least_cost(
        packing, bin_, candidate, 0, candidate.last_end
    ) > threshold + _paid(packing, job):
        return False
    lift(packing, index)
    insert(shop, packing, index, chosen, target)
    return True


@inlined
def _is_stranger(job: PackedJob, other: PackedJob, index: int) -> bool:
    return bool(other.stage != job.stage and index != job.before and index != job.after)


@inner
def swap(shop: Shop, packing: Packing, index: int, chosen: int, target: int, threshold: float) -> bool:
    """The job changes bins with a random one of the target's jobs that fits its own."""
    jobs, state, job, candidate = packing.jobs, packing.state[0], packing.jobs[index], packing.candidates[chosen]
    origin, source, bin_ = job.bin, packing.bins[job.bin], packing.bins[target]
    budget = threshold + _paid(packing, job) - mode_cost(packing, bin_, candidate)
    partner, partners, seen, current = NONE, NONE, 0, jobs[state.jobs + target].next
    state.work += bin_.count
    while current < state.jobs:
        other = jobs[current]
        theirs = candidate_on(packing, other.stage, job.machine)
        if theirs != NONE and _is_stranger(job, other, current):
            back = packing.candidates[theirs]
            least = _least_change(source, back.minutes - job.minutes) + _least_change(
                bin_, candidate.minutes - other.minutes
            )
            if least + mode_cost(packing, source, back) - _paid(packing, other) <= budget and fits(source, back):
                ready, due = ready_on(shop, jobs, other, job.machine), due_in(shop, packing, other, back)
                if source.penalty * (misfit(source, back.minutes, ready, due) - source.overrun) <= threshold:
                    seen += 1
                    if not below(state, seen):
                        partner, partners = current, theirs
        current = other.next
    if partner == NONE:
        return False
    lift(packing, index)
    lift(packing, partner)
    insert(shop, packing, index, chosen, target)
    if state.change + mode_cost(packing, source, packing.candidates[partners]) > threshold:
        return False
    insert(shop, packing, partner, partners, origin)
    return True


@inner
def eject(shop: Shop, packing: Packing, index: int, chosen: int, target: int, threshold: float) -> bool:
    """The job takes the bin of one of the target's jobs, which goes to its own cheapest."""
    jobs, state, job, candidate = packing.jobs, packing.state[0], packing.jobs[index], packing.candidates[chosen]
    bin_ = packing.bins[target]
    budget = threshold + _paid(packing, job) - mode_cost(packing, bin_, candidate)
    budget -= _least_change(packing.bins[job.bin], -job.minutes)
    ejected, seen, current = NONE, 0, jobs[state.jobs + target].next
    state.work += bin_.count
    while current < state.jobs:
        other = jobs[current]
        least = _least_change(bin_, candidate.minutes - other.minutes) - (1 - _EJECTED_PAYS) * _paid(packing, other)
        if least <= budget and _is_stranger(job, other, current):
            seen += 1
            ejected = ejected if below(state, seen) else current
        current = other.next
    if ejected == NONE:
        return False
    lift(packing, index)
    lift(packing, ejected)
    insert(shop, packing, index, chosen, target)
    return state.change <= threshold and place_cheaply(shop, packing, ejected, threshold - state.change, 0.0, 0)


@inner
def place_cheaply(
    shop: Shop, packing: Packing, index: int, budget: float, end_coefficient: float, not_before: int
) -> bool:
    """A lifted job goes to the cheapest bin on a sample of its machines. Its end costs `end_coefficient` a minute."""
    state, bins, job = packing.state[0], packing.bins, packing.jobs[index]
    first, end = packing.first_candidate[job.stage], packing.first_candidate[job.stage + 1]
    chosen, least = first + below(state, end - first), _NOWHERE
    best, best_slot_ = (NONE, NONE, 0, 0), (0, 0, 0)
    for _ in range(min(end - first, state.sample)):
        chosen = first if chosen + 1 == end else chosen + 1
        candidate = packing.candidates[chosen]
        state.work += 1
        if _usual_cost(packing, candidate) > budget + 2 * state.noise:
            continue
        ready, due = ready_on(shop, packing.jobs, job, candidate.machine), due_in(shop, packing, job, candidate)
        noise = state.noise * draw(state)
        state.work += 3
        for target in range(candidate.first_bin, candidate.end_bin):
            bin_ = bins[target]
            if bin_.opens >= due:
                break
            if bin_.closes <= max(ready, not_before):
                continue
            cost = _least_cost(packing, bin_, candidate, ready, due)
            state.work += 1
            if cost > budget or not fits(bin_, candidate):
                continue
            extra = noise + state.noise * draw(state)
            if cost + extra + end_coefficient * (max(ready, bin_.opens) + candidate.minutes) >= least:
                continue
            aim = 0 if end_coefficient else any_start(packing, bin_, ready, due)
            slot = best_slot(packing, job, target, candidate.minutes, ready, due, aim)
            cost = bin_.penalty * (slot[0] - bin_.overrun) + mode_cost(packing, bin_, candidate)
            if cost <= budget and cost + extra + end_coefficient * slot[2] < least:
                least, best, best_slot_ = cost + extra + end_coefficient * slot[2], (chosen, target, ready, due), slot
    if least < _NOWHERE:
        put(packing, index, best[0], best[1], best[2], best[3], best_slot_)
    return least < _NOWHERE


@inner
def reinsert_route(shop: Shop, packing: Packing, index: int, threshold: float) -> bool:
    """Some successive jobs of the lot are lifted, and each in turn takes its best place."""
    jobs, state = packing.jobs, packing.state[0]
    first, count = some_of_lot(jobs, state, index, 2 + int(draw(state) ** 2 * (LONGEST_REINSERTION - 2)))
    end_coefficient = _MOST_END_COEFFICIENT * draw(state) ** 3 + 1e-6
    not_before = below(state, max(0, jobs[first].latest)) if draw(state) < _FROM_ANY_TIME else 0
    index = first
    for _ in range(count):
        lift(packing, index)
        index = jobs[index].after
    for left in range(count - 1, -1, -1):
        if not place_cheaply(
            shop, packing, first, threshold - state.change, end_coefficient if left else 0.0, not_before
        ):
            return False
        first = jobs[first].after
    return True


@inlined
def _lateness(shop: Shop, job: PackedJob, after: PackedJob) -> int:
    return max(0, arrival_from(shop, job, after.machine) - after.latest)


@inner
def exchange_futures(shop: Shop, packing: Packing, index: int, threshold: float) -> None:
    """Two identical lots swap the rest of their routes. It is judged beforehand, and never undone."""
    jobs, job = packing.jobs, packing.jobs[index]
    stage = shop.stages[job.stage]
    twin = stage.first_job + below(packing.state[0], stage.lots) * stage.stride
    if twin == index or job.after == NONE:
        return
    other = jobs[twin]
    mine, theirs = jobs[job.after], jobs[other.after]
    change = _lateness(shop, job, theirs) + _lateness(shop, other, mine)
    change -= _lateness(shop, job, mine) + _lateness(shop, other, theirs)
    if change <= threshold and job.end < theirs.end and other.end < mine.end:
        job.after, other.after, mine.before, theirs.before = other.after, job.after, twin, index
        for changed in (job, other, mine, theirs):
            tell_neighbours(shop, packing, changed)
