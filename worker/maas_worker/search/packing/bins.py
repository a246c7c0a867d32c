"""The state of a packing: each window is a bin of jobs in sequence, and each job has times of its own.

A job is `ready` and `due` by the times that its lot's other jobs have now. A bin's overrun is the least by which its
sequence must break those times and its edges. It depends on nothing else, so a move is judged on its bins alone.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from maas_worker.kernels.arrays import Array, Record
from maas_worker.kernels.bundle import Bundle
from maas_worker.kernels.compiler import inlined, inner
from maas_worker.model.precedence import due_on, predecessor, predecessor_count, ready_on, successor, successor_count
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.shop import Shop
from maas_worker.search.solution import below, draw


class PackedJob(Record, short=True):
    """Its numbers have 32 bits, as do those of bins and candidates, since the search waits mostly for memory."""

    minutes: int
    previous: int
    next: int
    ready: int
    due: int
    end: int
    latest: int
    """Its start, and so the latest that its lot may come."""
    bin: int
    machine: int
    before: int
    after: int
    stage: int
    cap: int
    candidate: int
    start_by: int
    """If it starts by this, its bin's sequence from it on overruns by no more than `excess`."""
    excess: int


class Bin(Record, short=True):
    opens: int
    closes: int
    load: int
    count: int
    overrun: int
    is_listed: int
    is_timed: int
    """It has no overrun at its jobs' own times, so a new `ready` or `due` that those keep changes nothing."""
    penalty: float
    """What a minute of overrun costs."""
    dual: float
    """What a minute of work costs."""


class BinCandidate(Record, short=True):
    """A stage on one machine, with the bins and times that are left to it."""

    machine: int
    minutes: int
    first_bin: int
    end_bin: int
    begin: int
    last_end: int
    weight: float
    dual: float
    """What its minutes cost at its machine's dual price."""


class JournalEntry(Record):
    job: int
    bin: int
    overrun: int


class PackingState(Record):
    jobs: int
    overrun: int
    listed: int
    journalled: int
    sample: int
    work: int
    change: float
    """The cost of the move so far."""
    weight_coefficient: float
    noise: float
    random: np.uint64


_TO_THE_EDGES = 2.0
"""Above 1, sequences often go to one end of their slack, which leaves most of it to the jobs on their other side."""


@dataclass(frozen=True, eq=False)
class Packing(Bundle):
    jobs: Array[PackedJob]
    """The jobs, then a sentinel for each bin, at which its sequence closes into a ring."""
    bins: Array[Bin]
    candidates: Array[BinCandidate]
    first_candidate: Array[int]
    """The index of each stage's first candidate, then the number of candidates."""
    candidate_at: NDArray[np.int32]
    """[stage, machine], or NONE."""
    state: Array[PackingState]
    overrunning: Array[int]
    """The bins that are listed: all that overrun, and some that did."""
    journal: Array[JournalEntry]
    saved: Array[PackedJob]
    """For each entry, the job as it was: with no bin if the entry put it into one."""


@inlined
def candidate_on(packing: Packing, stage: int, machine: int) -> int:
    return int(packing.candidate_at[stage, machine])


@inlined
def due_in(shop: Shop, packing: Packing, job: PackedJob, candidate: BinCandidate) -> int:
    if job.after != NONE and packing.jobs[job.after].bin == NONE:
        return int(min(job.cap, candidate.last_end))
    return int(min(candidate.last_end, due_on(shop, packing.jobs, job, candidate.machine)))


@inlined
def misfit(bin_: Bin, minutes: int, ready: int, due: int) -> int:
    """The overrun of a job that has the bin to itself."""
    return int(max(0, max(ready, bin_.opens) + minutes - min(due, bin_.closes)))


@inlined
def fits(bin_: Bin, candidate: BinCandidate) -> bool:
    return misfit(bin_, candidate.minutes, candidate.begin, candidate.last_end) == 0


@inlined
def _set_overrun(packing: Packing, bin_: Bin, overrun: int) -> None:
    state = packing.state[0]
    state.change += bin_.penalty * (overrun - bin_.overrun)
    state.overrun += overrun - bin_.overrun
    bin_.overrun = overrun


@inner
def measure(packing: Packing, index: int) -> int:
    """A bin's overrun. It leaves `start_by` and `excess` up to date."""
    jobs, bin_, head = packing.jobs, packing.bins[index], packing.state[0].jobs + index
    time, excess, current = bin_.closes, 0, jobs[head].previous
    jobs[head].start_by = time
    while current != head:
        job = jobs[current]
        start = min(time, job.due) - job.minutes
        time = max(start, job.ready, bin_.opens)
        excess += time - start
        job.start_by, job.excess, current = time, excess, job.previous
    packing.state[0].work += 1 + bin_.count
    return int(excess)


@inner
def best_slot(
    packing: Packing, job: PackedJob, index: int, minutes: int, ready: int, due: int, aim: int
) -> tuple[int, int, int]:
    """For a lifted job in a bin: the bin's overrun, the job before it, and its end. Ties go to a start near `aim`."""
    jobs, bin_, head = packing.jobs, packing.bins[index], packing.state[0].jobs + index
    measure(packing, index)
    # Passing a job of its own lot would make a cycle.
    low = NONE if job.before == NONE else jobs[job.before].end
    high = FOREVER if job.after == NONE or jobs[job.after].bin == NONE else jobs[job.after].end
    time, excess, previous = bin_.opens, 0, head
    best, distance, slot, slot_end = 4 * FOREVER, 0, head, 0
    while True:
        following = jobs[previous].next
        other, end = jobs[following], max(time, ready) + minutes
        if following == head or other.end > low:
            overrun, away = excess + other.excess + max(0, end - min(due, other.start_by)), abs(end - minutes - aim)
            if overrun < best or (overrun == best and away < distance):
                best, distance, slot, slot_end = overrun, away, previous, end
        if following == head or (other.end >= high and best < 4 * FOREVER):
            return best, slot, int(min(slot_end, bin_.closes))
        end = max(time, other.ready) + other.minutes
        time, previous = min(end, other.due, bin_.closes), following
        excess += end - time


@inlined
def _unlink(packing: Packing, job: PackedJob) -> None:
    packing.jobs[job.previous].next, packing.jobs[job.next].previous = job.next, job.previous
    packing.bins[job.bin].load -= job.minutes
    packing.bins[job.bin].count -= 1


@inlined
def _link(packing: Packing, index: int) -> None:
    job = packing.jobs[index]
    packing.jobs[job.previous].next = packing.jobs[job.next].previous = index
    packing.bins[job.bin].load += job.minutes
    packing.bins[job.bin].count += 1


@inlined
def _record(packing: Packing, job: int, index: int) -> None:
    state = packing.state[0]
    entry, packing.saved[state.journalled] = packing.journal[state.journalled], packing.jobs[job]
    entry.job, entry.bin, entry.overrun = job, index, packing.bins[index].overrun
    state.journalled += 1


@inlined
def mode_cost(packing: Packing, bin_: Bin, candidate: BinCandidate) -> float:
    return float(bin_.dual * candidate.minutes + packing.state[0].weight_coefficient * candidate.weight)


@inner
def lift(packing: Packing, index: int) -> None:
    job = packing.jobs[index]
    source, bin_ = job.bin, packing.bins[job.bin]
    _record(packing, index, source)
    _unlink(packing, job)
    packing.state[0].change -= mode_cost(packing, bin_, packing.candidates[job.candidate])
    job.bin = NONE
    if bin_.overrun:
        _set_overrun(packing, bin_, measure(packing, source))


@inner
def put(
    packing: Packing, index: int, chosen: int, target: int, ready: int, due: int, slot: tuple[int, int, int]
) -> None:
    """A lifted job into a slot that `best_slot` gave."""
    job, candidate = packing.jobs[index], packing.candidates[chosen]
    _record(packing, index, target)
    overrun, job.previous, job.end = slot
    job.candidate, job.machine, job.minutes, job.bin = chosen, candidate.machine, candidate.minutes, target
    job.ready, job.due, job.latest, job.next = ready, due, job.end - job.minutes, packing.jobs[job.previous].next
    _link(packing, index)
    packing.state[0].change += mode_cost(packing, packing.bins[target], candidate)
    _set_overrun(packing, packing.bins[target], overrun)


@inlined
def any_start(packing: Packing, bin_: Bin, ready: int, due: int) -> int:
    low = max(ready, bin_.opens)
    return int(low + below(packing.state[0], max(0, min(due, bin_.closes) - low)))


@inner
def insert(shop: Shop, packing: Packing, index: int, chosen: int, target: int) -> None:
    """A lifted job into its best slot of a bin."""
    job, candidate = packing.jobs[index], packing.candidates[chosen]
    ready, due = ready_on(shop, packing.jobs, job, candidate.machine), due_in(shop, packing, job, candidate)
    aim = any_start(packing, packing.bins[target], ready, due)
    put(packing, index, chosen, target, ready, due, best_slot(packing, job, target, candidate.minutes, ready, due, aim))


@inner
def undo(packing: Packing) -> None:
    state = packing.state[0]
    for position in range(state.journalled - 1, -1, -1):
        entry = packing.journal[position]
        if packing.saved[position].bin == NONE:
            _unlink(packing, packing.jobs[entry.job])
        else:
            packing.jobs[entry.job] = packing.saved[position]
            _link(packing, entry.job)
        _set_overrun(packing, packing.bins[entry.bin], entry.overrun)
    state.journalled = 0


@inner
def review(packing: Packing, index: int) -> None:
    """Bring a bin's overrun up to date."""
    bin_, state = packing.bins[index], packing.state[0]
    _set_overrun(packing, bin_, measure(packing, index))
    bin_.is_timed = 0
    if bin_.overrun and not bin_.is_listed:
        bin_.is_listed, packing.overrunning[state.listed] = 1, index
        state.listed += 1


@inner
def renew_ready(shop: Shop, packing: Packing, job: PackedJob) -> None:
    before, job.ready = job.ready, ready_on(shop, packing.jobs, job, job.machine)
    if job.ready != before and (max(job.ready, before) > job.latest or not packing.bins[job.bin].is_timed):
        review(packing, job.bin)


@inner
def renew_due(shop: Shop, packing: Packing, job: PackedJob) -> None:
    before, job.due = job.due, due_in(shop, packing, job, packing.candidates[job.candidate])
    if job.due != before and (min(job.due, before) < job.end or not packing.bins[job.bin].is_timed):
        review(packing, job.bin)


@inner
def tell_neighbours(shop: Shop, packing: Packing, job: PackedJob) -> None:
    """Renew the `ready` of the job's successors and the `due` of its predecessors, after it has changed."""
    for number in range(successor_count(shop, job)):
        renew_ready(shop, packing, packing.jobs[successor(shop, job, number)])
    for number in range(predecessor_count(shop, job)):
        renew_due(shop, packing, packing.jobs[predecessor(shop, job, number)])


@inner
def settle(shop: Shop, packing: Packing, index: int) -> None:
    """Give a bin's jobs random times within their slack, so that over many moves their lots' other jobs can use it."""
    jobs, bin_, state = packing.jobs, packing.bins[index], packing.state[0]
    review(packing, index)
    share = min(1.0, max(0.0, 0.5 + _TO_THE_EDGES * (draw(state) - 0.5)))
    time, current = bin_.opens, jobs[state.jobs + index].next
    while current < state.jobs:
        job = jobs[current]
        time = min(max(time, job.ready) + job.minutes, job.due, bin_.closes)
        end, current = time + int(share * (job.start_by + job.minutes - time)), job.next
        if end != job.end:
            job.end, job.latest = end, end - job.minutes
            tell_neighbours(shop, packing, job)
            state.work += 3
    bin_.is_timed = not bin_.overrun


@inner
def commit(shop: Shop, packing: Packing) -> None:
    journal, state = packing.journal, packing.state[0]
    for position in range(state.journalled):
        if packing.saved[position].bin == NONE:
            tell_neighbours(shop, packing, packing.jobs[journal[position].job])
    for position in range(state.journalled):
        first = 0
        while journal[first].bin != journal[position].bin:
            first += 1
        if first == position:
            settle(shop, packing, journal[position].bin)
    state.journalled = 0
