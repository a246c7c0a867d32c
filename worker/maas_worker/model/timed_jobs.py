"""All that follows from each job's machine and start, and what one job or order adds to each measure."""

import numpy as np

from maas_worker.kernels.arrays import Array, Integers, Record, filled, integers
from maas_worker.kernels.compiler import hot, inlined
from maas_worker.model.precedence import arrival_on, completion, link_lots, ready_on
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.setups import handover, is_changeover, place, setup_in
from maas_worker.model.shop import OrderRecord, Shop, WindowRecord, modes_on


class TimedJob(Record):
    stage: int
    before: int
    after: int
    mode: int
    machine: int
    previous: int
    """The job before it on its machine, or NONE. Jobs of zero minutes are in no machine's sequence."""
    arrival: int
    setup_start: int
    start: int
    end: int
    minutes: int
    setup: int
    changeover: int
    idle: int


@inlined
def idle_before(window: WindowRecord, previous_end: int, setup_start: int) -> int:
    """The time since the machine's job before, if that ended in the window in which this set-up begins."""
    return max(0, setup_start - previous_end) if previous_end > window.opens else 0


@inlined
def tardiness(order: OrderRecord, completed: int) -> int:
    return max(0, completed - order.due) if order.due < FOREVER else 0


def timetable(
    shop: Shop, machines: Integers, starts: Integers, sequence: Array[int] | None = None
) -> tuple[Array[TimedJob], Array[int]]:
    """The timed jobs, and each order's completion. Raises LookupError if a machine is not eligible.

    Given a sequence in precedence order, each job in turn starts as early as it can from its start on.
    """
    jobs, completions = TimedJob.zeros(len(shop.job_stage)), filled(len(shop.orders))
    link_lots(shop, jobs)
    jobs["mode"], jobs["machine"], jobs["start"] = modes_on(shop, machines), machines, starts
    in_order = integers(np.argsort(starts, kind="stable")) if sequence is None else sequence
    _time(shop, jobs, in_order, sequence is not None, filled(len(shop.machines), NONE), completions)
    return jobs, completions


@hot
def _time(
    shop: Shop, jobs: Array[TimedJob], in_order: Array[int], shifts: bool, last: Array[int], completions: Array[int]
) -> None:
    for index in in_order:
        job = jobs[index]
        job.minutes, job.previous, job.setup_start, job.end = shop.modes[job.mode].minutes, NONE, job.start, job.start
        if job.minutes:
            job.previous, last[job.machine] = last[job.machine], index
        elif not shifts:
            continue
        before, free = shop.machines[job.machine].first_mode, shop.machines[job.machine].free_from
        if job.previous != NONE:
            before, free = jobs[job.previous].mode, jobs[job.previous].end
        ready = max(job.start, ready_on(shop, jobs, job, job.machine)) if shifts else job.start
        given = handover(shop, before, free, job.mode, ready)
        window, job.setup_start, start, job.end = place(shop, given, NONE)
        job.start = start if shifts else job.start
        if window != NONE:
            job.setup, job.changeover = (
                setup_in(shop.windows[window], given),
                is_changeover(shop.windows[window], given),
            )
            job.idle = 0 if job.previous == NONE else idle_before(shop.windows[window], free, job.setup_start)
    for job in jobs:
        job.arrival = arrival_on(shop, jobs, job, job.machine)
    for index in range(len(completions)):
        completions[index] = completion(shop, jobs, shop.orders[index])
