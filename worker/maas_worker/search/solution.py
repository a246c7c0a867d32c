"""The state of every search: a sequence of jobs on each machine, and the times and measures that follow from it.

A job that would pass its limit, or the end of a window that it keeps to, is clipped there. The minutes cut off are its
overrun, as with time warp in vehicle routing. Their sum falls smoothly to zero as a solution nears a schedule. Ranks
rise along every sequence and every route, which keeps the solution free of cycles.

A move first `touch`es each job that it changes, so that `undo` has only to copy the journal back.
"""

from dataclasses import dataclass
from typing import Annotated, Protocol

import numpy as np

from maas_worker.kernels.arrays import Array, Record
from maas_worker.kernels.bundle import Bundle
from maas_worker.kernels.compiler import inlined
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.shop import Shop
from maas_worker.model.together import place_of

# Indexes of `measures` and `coefficients`. The LOT_ ones sum over lots, so that a move of any lot shows in the cost.
OVERRUN, WEIGHT, TARDINESS, MOVED, CHANGEOVERS, COMPLETION, IDLE, UNFAIRNESS = range(8)
LOT_TARDINESS, LOT_COMPLETION, WORK, FAMILY_BREAKS, WORK_SQUARED, DUAL_COST, PENALTIES = range(8, 15)
EXCESS = 15
"""The part of OVERRUN that stands for a sum over orders being past its limit."""
MEASURE_COUNT = 16

TOUCHED, RETIMED, PUT = range(3)
"""What a move has done to a job: only saved it, changed what it follows, or put it somewhere."""


class SequencedJob(Record):
    """The fields that every move reads come first."""

    start: int
    end: int
    minutes: int
    previous: int
    """On its machine, as is `next`. `before` and `after` are its neighbours in its lot."""
    next: int
    before: int
    after: int
    rank: int
    latest: int
    """The latest start at which it keeps the limit, as of the last `refresh`."""
    setup: int
    lag: int
    """For tabu search, from the end of its lot's job before."""
    arrival: int
    """For tabu search, that of a first job's material. NONE if it waits for components."""
    cap: int
    latest_setup: int
    stage: int
    mode: int
    machine: int
    family: int
    window: int
    floats: int
    """Whether it takes the earliest window that it fits, rather than staying in its own."""
    not_before: int
    setup_start: int
    overrun: int
    changeover: int
    idle: int
    moved: int
    penalty: int
    planned_machine: int
    """Its machine in the previous plan, as `planned_start` is its start there."""
    planned_start: int
    tail: int
    """The least minutes from its end to its lot's completion."""
    stamp: int
    """The last move that touched it."""
    is_queued: int
    change: int
    visits: int
    """How often this move has timed it, if it was PUT. Many visits mean a cycle."""
    blocker: int
    """The job for whose crew or tool it last had to wait, or NONE."""
    wanted_end: int
    """It should end by this, for its order's share of a sum or for the jobs that wait for its crew or tool."""


class SolutionState(Record):
    measures: Annotated[Array[int], MEASURE_COUNT]
    saved: Annotated[Array[int], MEASURE_COUNT]
    """The measures before this move."""
    best: Annotated[Array[int], MEASURE_COUNT]
    ranking: Annotated[Array[int], MEASURE_COUNT]
    """The measures by which schedules are compared, in turn, and then NONE."""
    coefficients: Annotated[Array[float], MEASURE_COUNT]
    jobs: int
    providers: int
    limit: int
    """On each order's term of the time objective."""
    sum_measure: int
    """The measure that has the time objective if that is a sum over orders, or else NONE."""
    sum_limit: int
    sum_scale: int
    """So much past `sum_limit` counts as a minute of overrun."""
    sum_tolerance: float
    """A move may make one order so many minutes later, in the hope that others gain."""
    needs: int
    """Each job has so many claims."""
    heeds_claims: int
    """Whether a place for a job must have its crews and tools free."""
    patience: int
    """After so many tries, a job that is being built in looks for its resources near the end of their work."""
    is_split: int
    """Whether this move has put a job apart from those that it must stay with."""
    claims_journalled: int
    free_weight: int
    """Cost costs only above this."""
    tracks_orders: int
    keeps_modes: int
    sample: int
    period: int
    mark_minutes: int
    stamp: int
    """The number of this move."""
    journalled: int
    queued: int
    criticals: int
    changed_orders: int
    work: int
    """In steps of about equal cost."""
    end_coefficient: float
    push_coefficient: float
    late_coefficient: float
    noise: float
    heeding_share: float
    """Of the moves, those that heed claims."""
    random: np.uint64


class MachineState(Record):
    vacated_stamp: int
    """The last move that lifted a job from it. `vacated_rank` is the highest rank of those lifted then."""
    vacated_rank: int
    dual: int
    """What a minute of its work or set-up adds to DUAL_COST."""
    keeps_windows: int
    """Whether a job stays in its window until it is moved."""


class OrderState(Record):
    completion: int
    saved: int
    stamp: int


class TogetherState(Record):
    place: int
    """That of the jobs which are placed, if there are any."""
    placed: int


class Claim(Record):
    """One job's use of a crew or tool for one need. See `claims`."""

    begin: int
    end: int
    reach: int
    """No claim up to this one in its resource's list ends later."""
    previous: int
    """NONE if it is in no list."""
    next: int
    units: int
    job: int
    resource: int
    machine: int
    pauses: int
    """Whether it uses the resource in its machine's open minutes only, and some of its minutes are closed."""
    overlooked: int
    """Of a wanted one: whether claims of a higher rank may be in its way."""
    stamp: int


class Event(Record):
    """A change in the units by which a resource is short."""

    time: int
    change: int
    job: int


class Label(Record):
    """A way for some of a lot's jobs, in `routing`."""

    mode: int
    source: int
    """The label of the job before."""
    end: int
    paid: float
    """The cost, less what `end_coefficient` adds for its last job's end."""
    cost: float


class HasRandom(Protocol):
    random: np.uint64


class HasFamily(Protocol):
    family: int


RANKS_A_MINUTE = 1 << 20
RANK_STEP = 1 << 6
UNBOUNDED = 1 << 60
NOT_PLACED = 8 * FOREVER
"""The latest start of a job that has no place yet, and the times of a tail sentinel."""


@dataclass(frozen=True, eq=False)
class Solution(Bundle):
    jobs: Array[SequencedJob]
    """The jobs, then each machine's head sentinel, then its tail sentinel. Jobs of zero minutes are in no sequence."""
    state: Array[SolutionState]
    """One record."""
    machines: Array[MachineState]
    provider_loads: Array[int]
    orders: Array[OrderState]
    changed_orders: Array[int]
    marks: Array[int]
    """[machine, time // mark_minutes]: a job that was there lately, from which to look for a place."""
    penalties: Array[int]
    """By window, what a minute of overrun there adds to PENALTIES."""
    last_ends: Array[int]
    """By mode, the latest end from which a lot alone could keep the limit; NONE if there is none. Moves heed it."""
    journal: Array[SequencedJob]
    journalled: Array[int]
    """The index of each job in the journal."""
    queue: Array[int]
    waits_for: Array[int]
    """By job, how many predecessors are still to be put in order."""
    critical: Array[int]
    """The jobs that started after their latest start at the last `refresh`."""
    labels: Array[Label]
    together: Array[TogetherState]
    claims: Array[Claim]
    """Each job's, then a sentinel for each resource, at which its list closes into a ring."""
    claim_marks: Array[int]
    """As `marks`, by resource."""
    claim_journal: Array[Claim]
    claims_journalled: Array[int]
    wanted: Array[Claim]
    """The claims that the place last looked at would take."""
    events: Array[Event]


@inlined
def draw(state: HasRandom) -> float:
    """Uniform in [0, 1), by xorshift."""
    bits = state.random
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random = bits
    return float(np.int64(bits >> np.uint64(11)) * 2.0**-53)


@inlined
def below(state: HasRandom, count: int) -> int:
    return int(draw(state) * count)


@inlined
def begin_move(solution: Solution) -> None:
    state = solution.state[0]
    state.stamp += 1
    state.journalled = state.queued = state.changed_orders = state.claims_journalled = state.is_split = 0
    for measure in range(MEASURE_COUNT):
        state.saved[measure] = state.measures[measure]


@inlined
def touch(solution: Solution, index: int) -> SequencedJob:
    state, job = solution.state[0], solution.jobs[index]
    if job.stamp != state.stamp:
        solution.journal[state.journalled] = job
        solution.journalled[state.journalled] = index
        state.journalled += 1
        job.stamp, job.change, job.visits = state.stamp, TOUCHED, 0
    return job


@inlined
def _load(shop: Shop, solution: Solution, machine: int, minutes: int) -> None:
    provider, measures = shop.machines[machine].provider, solution.state[0].measures
    measures[WORK] += minutes
    measures[DUAL_COST] += minutes * solution.machines[machine].dual
    measures[WORK_SQUARED] += minutes * (2 * solution.provider_loads[provider] + minutes)
    solution.provider_loads[provider] += minutes


@inlined
def undo(shop: Shop, solution: Solution) -> None:
    state = solution.state[0]
    for position in range(state.journalled):
        saved, index = solution.journal[position], solution.journalled[position]
        saved.is_queued = 0
        job = solution.jobs[index]
        if job.mode != saved.mode:
            if job.mode != NONE:
                _load(shop, solution, job.machine, -job.minutes)
            _load(shop, solution, saved.machine, saved.minutes)
            together = shop.stages[job.stage].together
            if together != NONE:
                solution.together[together].placed += job.mode == NONE
                solution.together[together].place = place_of(shop, together, saved.machine)
        solution.jobs[index] = saved
    for position in range(state.claims_journalled):
        solution.claims[solution.claims_journalled[position]] = solution.claim_journal[position]
    for position in range(state.changed_orders):
        order = solution.orders[solution.changed_orders[position]]
        order.completion = order.saved
    for measure in range(MEASURE_COUNT):
        state.measures[measure] = state.saved[measure]


@inlined
def added_breaks(previous: SequencedJob, job: HasFamily, following: SequencedJob) -> int:
    """How many more changes of family a sequence has with the job between these two. A tail sentinel counts none."""
    if following.next == NONE:
        return 1 if previous.family != job.family else 0
    return int(
        (previous.family != job.family) + (job.family != following.family) - (previous.family != following.family)
    )


@inlined
def keeps_together(shop: Shop, solution: Solution, stage: int, machine: int) -> bool:
    together = shop.stages[stage].together
    if together == NONE or not solution.together[together].placed:
        return True
    return solution.together[together].place == place_of(shop, together, machine)


@inlined
def lift(shop: Shop, solution: Solution, index: int) -> None:
    """Take a job off its machine."""
    state, job = solution.state[0], touch(solution, index)
    state.measures[WEIGHT] -= shop.modes[job.mode].weight
    _load(shop, solution, job.machine, -job.minutes)
    if shop.stages[job.stage].together != NONE:
        solution.together[shop.stages[job.stage].together].placed -= 1
    if job.minutes:
        previous, following = touch(solution, job.previous), touch(solution, job.next)
        state.measures[FAMILY_BREAKS] -= added_breaks(previous, job, following)
        previous.next, following.previous, following.change = job.next, job.previous, max(following.change, RETIMED)
        row = solution.machines[job.machine]
        row.vacated_rank = max(row.vacated_rank, job.rank) if row.vacated_stamp == state.stamp else job.rank
        row.vacated_stamp = state.stamp
    job.mode = job.previous = job.next = NONE


@inlined
def put(shop: Shop, solution: Solution, index: int, mode: int, previous: int, start: int) -> None:
    """Put a lifted job after `previous`, at an estimate of its start. It floats unless it is given a window."""
    jobs, state, job = solution.jobs, solution.state[0], touch(solution, index)
    job.mode, job.machine, job.minutes = mode, shop.modes[mode].machine, shop.modes[mode].minutes
    job.start, job.end, job.floats, job.not_before = start, start + job.minutes, 1, 0
    job.change, job.visits = PUT, 0
    state.measures[WEIGHT] += shop.modes[mode].weight
    _load(shop, solution, job.machine, job.minutes)
    together = shop.stages[job.stage].together
    if together != NONE:
        state.is_split |= not keeps_together(shop, solution, job.stage, job.machine)
        solution.together[together].place = place_of(shop, together, job.machine)
        solution.together[together].placed += 1
    low = 0 if job.before == NONE else jobs[job.before].rank
    high = UNBOUNDED if job.after == NONE else jobs[job.after].rank
    if job.minutes:
        ahead, following = touch(solution, previous), touch(solution, jobs[previous].next)
        state.measures[FAMILY_BREAKS] += added_breaks(ahead, job, following)
        job.previous, job.next, following.change = previous, ahead.next, max(following.change, RETIMED)
        ahead.next = following.previous = index
        low, high = max(low, ahead.rank), min(high, following.rank)
        solution.marks[job.machine, mark_of(solution, start)] = index
    job.rank = max(low + 1, min(start * RANKS_A_MINUTE, high - (high - low) // 2))


@inlined
def mark_of(solution: Solution, time: int) -> int:
    return int(max(0, min(time // solution.state[0].mark_minutes, solution.marks.shape[1] - 1)))


@inlined
def remember_place(solution: Solution, index: int) -> None:
    solution.marks[solution.jobs[index].machine, mark_of(solution, solution.jobs[index].start)] = index


@inlined
def last_ended(solution: Solution, machine: int, time: int) -> int:
    """The last job on the machine that has ended by a time, or the head of its sequence."""
    jobs, count = solution.jobs, solution.state[0].jobs
    index = jobs[count + len(solution.machines) + machine].previous
    if jobs[index].end <= time:
        return int(index)
    index, mark = count + machine, mark_of(solution, time)
    for near in range(mark, max(-1, mark - 16), -1):
        job = jobs[solution.marks[machine, near]]
        if job.machine == machine and job.previous != NONE:
            index = solution.marks[machine, near]
            break
    while index < count and jobs[index].end > time:
        index = jobs[index].previous
    while jobs[jobs[index].next].end <= time:
        index = jobs[index].next
    return int(index)
