"""The state of a packing: each window is a bin of jobs in sequence, and each job has times of its own.

A job is `ready` and `due` by the times that its lot's other jobs have now. A bin's overrun is the least by which its
sequence must break those times and its edges. It depends on nothing else, so a move is judged on its bins alone.
"""

from dataclasses import dataclass

import numpy as np

from maas_worker.bundle import Bundle
from maas_worker.compiler import inlined, inner
from maas_worker.model.precedence import due_on, ready_on
from maas_worker.model.problem import FOREVER, NONE, Integers
from maas_worker.model.shop import Record, Records, Shop, record_type
from maas_worker.search.plan import below, draw


def _short_record(whole: str, real: str = "") -> np.dtype[np.void]:
    """Half the usual size, since the search waits mostly for memory."""
    return np.dtype([*((name, np.int32) for name in whole.split()), *((name, np.float32) for name in real.split())])


ITEM = _short_record("minutes previous next ready due end latest bin machine before after stage cap choice tail excess")
"""A job. `latest` is its start. From it to its bin's end, the sequence overruns by `excess` if it starts by `tail`."""
BIN = _short_record("opens closes load count overrun is_listed is_timed", "price toll")
"""`price` is that of a minute of overrun, and `toll` that of a minute of work. One that `is_timed` has no overrun at
its jobs' own times, so a change that leaves those room need not be looked into."""
CHOICE = _short_record("machine minutes first_bin end_bin begin last_end", "weight toll")
"""A stage on one machine, with the bins and times that are left to it. `toll` is for its minutes, in an average bin."""
ENTRY = record_type("job bin overrun")
STATE = np.dtype(
    [
        *record_type("jobs overrun listed journalled sample work", "change weight_price noise").descr,
        ("random", np.uint64),
    ],
    align=True,
)
"""`change` is the priced cost of the move so far."""

_TO_THE_EDGES = 2.0
"""Above 1, sequences often go to one end of their slack, which leaves most room to the jobs on their other side."""


@dataclass(frozen=True, eq=False)
class Packing(Bundle):
    jobs: Records
    """The jobs, then a head for each bin, at which its sequence closes into a ring."""
    bins: Records
    choices: Records
    first_choice: Integers
    """By stage, then their number."""
    choice_at: Records
    """[stage, machine], or NONE."""
    state: Records
    overrunning: Integers
    """The bins that are listed: all that overrun, and some that did."""
    journal: Records
    saved: Records
    """For each entry, the job as it was: with no bin if the entry put it into one."""


@inlined
def due_in(shop: Shop, packing: Packing, job: Record, choice: Record) -> int:
    if job.after != NONE and packing.jobs[job.after].bin == NONE:
        return int(min(job.cap, choice.last_end))
    return int(min(choice.last_end, due_on(shop, packing.jobs, job, choice.machine)))


@inlined
def misfit(bin_: Record, minutes: int, ready: int, due: int) -> int:
    """The overrun of a job that has the bin to itself."""
    return int(max(0, max(ready, bin_.opens) + minutes - min(due, bin_.closes)))


@inlined
def holds(bin_: Record, choice: Record) -> bool:
    return misfit(bin_, choice.minutes, choice.begin, choice.last_end) == 0


@inlined
def _set_overrun(packing: Packing, bin_: Record, overrun: int) -> None:
    state = packing.state[0]
    state.change += bin_.price * (overrun - bin_.overrun)
    state.overrun += overrun - bin_.overrun
    bin_.overrun = overrun


@inner
def measure(packing: Packing, index: int) -> int:
    """A bin's overrun. It leaves `tail` and `excess` up to date."""
    jobs, bin_, head = packing.jobs, packing.bins[index], packing.state[0].jobs + index
    time, excess, current = bin_.closes + 0, 0, jobs[head].previous + 0
    jobs[head].tail = time
    while current != head:
        job = jobs[current]
        start = min(time, job.due) - job.minutes
        time = max(start, job.ready, bin_.opens)
        excess += time - start
        job.tail, job.excess, current = time, excess, job.previous + 0
    packing.state[0].work += 1 + bin_.count
    return int(excess)


@inner
def best_slot(
    packing: Packing, job: Record, index: int, minutes: int, ready: int, due: int, aim: int
) -> tuple[int, int, int]:
    """For a lifted job in a bin: the bin's overrun, the job before it, and its end. Ties go to a start near `aim`."""
    jobs, bin_, head = packing.jobs, packing.bins[index], packing.state[0].jobs + index
    measure(packing, index)
    # Passing a job of its own lot would make a cycle.
    low = NONE if job.before == NONE else jobs[job.before].end + 0
    high = FOREVER if job.after == NONE or jobs[job.after].bin == NONE else jobs[job.after].end + 0
    time, excess, previous = bin_.opens + 0, 0, head
    best, distance, slot, slot_end = 4 * FOREVER, 0, head, 0
    while True:
        following = jobs[previous].next + 0
        other, end = jobs[following], max(time, ready) + minutes
        if following == head or other.end > low:
            overrun, away = excess + other.excess + max(0, end - min(due, other.tail)), abs(end - minutes - aim)
            if overrun < best or (overrun == best and away < distance):
                best, distance, slot, slot_end = overrun, away, previous, end
        if following == head or (other.end >= high and best < 4 * FOREVER):
            return best, slot, int(min(slot_end, bin_.closes))
        end = max(time, other.ready) + other.minutes
        time, previous = min(end, other.due, bin_.closes), following
        excess += end - time


@inlined
def _unlink(packing: Packing, job: Record) -> None:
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
def fee(packing: Packing, bin_: Record, choice: Record) -> float:
    return float(bin_.toll * choice.minutes + packing.state[0].weight_price * choice.weight)


@inner
def lift(packing: Packing, index: int) -> None:
    job = packing.jobs[index]
    home, bin_ = job.bin + 0, packing.bins[job.bin]
    _record(packing, index, home)
    _unlink(packing, job)
    packing.state[0].change -= fee(packing, bin_, packing.choices[job.choice])
    job.bin = NONE
    if bin_.overrun:
        _set_overrun(packing, bin_, measure(packing, home))


@inner
def put(
    packing: Packing, index: int, chosen: int, target: int, ready: int, due: int, slot: tuple[int, int, int]
) -> None:
    """A lifted job into a slot that `best_slot` gave."""
    job, choice = packing.jobs[index], packing.choices[chosen]
    _record(packing, index, target)
    overrun, job.previous, job.end = slot
    job.choice, job.machine, job.minutes, job.bin = chosen, choice.machine, choice.minutes, target
    job.ready, job.due, job.latest, job.next = ready, due, job.end - job.minutes, packing.jobs[job.previous].next
    _link(packing, index)
    packing.state[0].change += fee(packing, packing.bins[target], choice)
    _set_overrun(packing, packing.bins[target], overrun)


@inlined
def any_start(packing: Packing, bin_: Record, ready: int, due: int) -> int:
    low = max(ready, bin_.opens)
    return int(low + below(packing.state[0], max(0, min(due, bin_.closes) - low)))


@inner
def insert(shop: Shop, packing: Packing, index: int, chosen: int, target: int) -> None:
    """A lifted job into its best slot of a bin."""
    job, choice = packing.jobs[index], packing.choices[chosen]
    ready, due = ready_on(shop, packing.jobs, job, choice.machine), due_in(shop, packing, job, choice)
    aim = any_start(packing, packing.bins[target], ready, due)
    put(
        packing, index, chosen, target, ready, due, best_slot(packing, job, target, choice.minutes + 0, ready, due, aim)
    )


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
def renew_ready(shop: Shop, packing: Packing, job: Record) -> None:
    before, job.ready = job.ready + 0, ready_on(shop, packing.jobs, job, job.machine)
    if job.ready != before and (max(job.ready, before) > job.latest or not packing.bins[job.bin].is_timed):
        review(packing, job.bin + 0)


@inner
def renew_due(shop: Shop, packing: Packing, job: Record) -> None:
    before, job.due = job.due + 0, due_in(shop, packing, job, packing.choices[job.choice])
    if job.due != before and (min(job.due, before) < job.end or not packing.bins[job.bin].is_timed):
        review(packing, job.bin + 0)


@inner
def tell_neighbours(shop: Shop, packing: Packing, job: Record) -> None:
    """Of the job's new times or machine."""
    jobs = packing.jobs
    if job.after != NONE:
        renew_ready(shop, packing, jobs[job.after])
    else:
        order = shop.orders[shop.stages[job.stage].order]
        for link in range(order.first_user, order.end_user):
            target = shop.stages[shop.links[link]]
            for lot in range(target.lots):
                renew_ready(shop, packing, jobs[target.first_job + lot * target.stride])
    if job.before != NONE:
        renew_due(shop, packing, jobs[job.before])
    else:
        for link in range(shop.stages[job.stage].first_component, shop.stages[job.stage].end_component):
            order = shop.orders[shop.links[link]]
            for final in range(order.first_final, order.end_final):
                renew_due(shop, packing, jobs[shop.links[final]])


@inner
def settle(shop: Shop, packing: Packing, index: int) -> None:
    """Give a bin's jobs new times, somewhere in their slack, so that over many moves each lends it to its lot."""
    jobs, bin_, state = packing.jobs, packing.bins[index], packing.state[0]
    review(packing, index)
    share = min(1.0, max(0.0, 0.5 + _TO_THE_EDGES * (draw(state) - 0.5)))
    time, current = bin_.opens + 0, jobs[state.jobs + index].next + 0
    while current < state.jobs:
        job = jobs[current]
        time = min(max(time, job.ready) + job.minutes, job.due, bin_.closes)
        end, current = time + int(share * (job.tail + job.minutes - time)), job.next + 0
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
