"""The rule of precedence: which jobs a job waits for, for how long, and when an order is complete.

A job's predecessors are its lot's job before it or, for an assembly's first job, the last jobs of its components.
Stages, machines and jobs are indexes.
"""

from typing import Protocol

import numpy as np

from maas_worker.kernels.arrays import Array, Integers, Reals, integers
from maas_worker.kernels.compiler import compiled, inlined, inner
from maas_worker.model.problem import FOREVER, NONE, Problem
from maas_worker.model.shop import OrderRecord, Shop, shop_of


class RoutedJob(Protocol):
    """What the rule reads of a record. `before` and `after` are the job's neighbours in its lot, or NONE."""

    stage: int
    machine: int
    before: int
    after: int
    end: int


class DueJob(RoutedJob, Protocol):
    cap: int
    """The latest end that the limit and the deadline allow or, for a lot's last job, the latest completion."""
    latest: int
    """The latest start on which its predecessors may count."""


@inlined
def wait_after(shop: Shop, stage: int, machine: int) -> int:
    """From the end of a job until its lot may leave the machine."""
    return shop.stages[stage].wait


@inlined
def lag(shop: Shop, stage: int, origin: int, machine: int) -> int:
    """From the end of a job on `origin` until its lot is on `machine`. At least FOREVER where there is no route."""
    return wait_after(shop, stage, origin) + shop.transport[origin, machine]


@inlined
def completion_lag(shop: Shop, stage: int, machine: int) -> int:
    """From the end of a lot's last job until the lot is complete."""
    row = shop.stages[stage].delivery
    return wait_after(shop, stage, machine) + (0 if row == NONE else int(shop.deliveries[row, machine]))


@inlined
def predecessor_count(shop: Shop, job: RoutedJob) -> int:
    return 1 if job.before != NONE else shop.stages[job.stage].end_input - shop.stages[job.stage].first_input


@inlined
def predecessor(shop: Shop, job: RoutedJob, number: int) -> int:
    return job.before if job.before != NONE else shop.links[shop.stages[job.stage].first_input + number]


@inlined
def successor_count(shop: Shop, job: RoutedJob) -> int:
    return 1 if job.after != NONE else shop.stages[job.stage].end_user - shop.stages[job.stage].first_user


@inlined
def successor(shop: Shop, job: RoutedJob, number: int) -> int:
    return job.after if job.after != NONE else shop.links[shop.stages[job.stage].first_user + number]


@inlined
def arrival_from(shop: Shop, job: RoutedJob, machine: int) -> int:
    """When the job's lot can be on a machine."""
    return job.end + lag(shop, job.stage, job.machine, machine)


@inner
def _first_arrival_on(shop: Shop, jobs: Array[RoutedJob], job: RoutedJob, machine: int) -> int:
    ready = int(shop.arrival[shop.stages[job.stage].group, machine])
    for number in range(predecessor_count(shop, job)):
        ready = max(ready, arrival_from(shop, jobs[predecessor(shop, job, number)], machine))
    return ready


@inlined
def arrival_on(shop: Shop, jobs: Array[RoutedJob], job: RoutedJob, machine: int) -> int:
    """When all that the job waits for can be on a machine."""
    if job.before != NONE:
        return arrival_from(shop, jobs[job.before], machine)
    return _first_arrival_on(shop, jobs, job, machine)


@inlined
def released(shop: Shop, stage: int, arrival: int) -> int:
    """When a job may start whose lot arrives at this time."""
    return max(arrival, shop.stages[stage].release)


@inlined
def ready_on(shop: Shop, jobs: Array[RoutedJob], job: RoutedJob, machine: int) -> int:
    return released(shop, job.stage, arrival_on(shop, jobs, job, machine))


@inlined
def complete_by(order: OrderRecord, limit: int) -> int:
    """The latest completion that keeps the order's deadline and a limit on the time objective."""
    allowed = FOREVER if order.offset >= FOREVER else limit // order.coefficient + order.offset
    return min(order.deadline, allowed, FOREVER - 1)


@inlined
def cap_of(job: RoutedJob, tail: int, completion: int) -> int:
    """A job's `cap`, given its lot's latest completion and the least minutes from the job's end until then."""
    return completion if job.after == NONE else completion - tail


@inlined
def end_by(shop: Shop, job: DueJob, machine: int) -> int:
    """The latest end on a machine that the job's `cap` and its pin allow. It is exact for a lot's last job."""
    end = job.cap - completion_lag(shop, job.stage, machine) if job.after == NONE else job.cap
    return min(end, shop.stages[job.stage].last_end)


@inlined
def due_on(shop: Shop, jobs: Array[DueJob], job: DueJob, machine: int) -> int:
    """As `end_by`, if the job's successors must also be able to start by their `latest`."""
    due = end_by(shop, job, machine)
    for number in range(successor_count(shop, job)):
        later = jobs[successor(shop, job, number)]
        due = min(due, later.latest - lag(shop, job.stage, machine, later.machine))
    return due


@inlined
def lot_completion(shop: Shop, last: RoutedJob) -> int:
    return last.end + completion_lag(shop, last.stage, last.machine)


@inlined
def completion(shop: Shop, jobs: Array[RoutedJob], order: OrderRecord) -> int:
    latest = order.completed
    for final in range(order.first_final, order.end_final):
        latest = max(latest, lot_completion(shop, jobs[shop.links[final]]))
    return latest


@compiled
def lag_table(shop: Shop, stage: int, origins: Integers, machines: Integers) -> Integers:
    """`lag` from each origin to each machine."""
    table = np.empty((len(origins), len(machines)), dtype=np.int64)
    for row in range(len(origins)):
        for column in range(len(machines)):
            table[row, column] = lag(shop, stage, origins[row], machines[column])
    return table


@compiled
def wait_ranges(shop: Shop) -> Integers:
    """By stage, as two rows: the least and the most that a lot waits after its job on any machine, trips aside."""
    table = np.zeros((2, len(shop.stages)), dtype=np.int64)
    for index in range(len(shop.stages)):
        stage, least, most = shop.stages[index], FOREVER, 0
        for mode in shop.modes[stage.first_mode : stage.end_mode]:
            wait = wait_after(shop, index, mode.machine)
            last = completion_lag(shop, index, mode.machine) if stage.is_last else wait
            least, most = min(least, last), max(most, last, wait)
        table[0, index], table[1, index] = min(least, most), most
    return table


def input_jobs(shop: Shop, stage: int) -> Integers:
    """The last jobs of other orders that each job of the stage waits for."""
    return shop.links[shop.stages[stage].first_input : shop.stages[stage].end_input]


def predecessors_of(shop: Shop, job: int) -> list[int]:
    """In a schedule, where a lot's jobs have successive indexes."""
    stage = shop.job_stage[job]
    return list(input_jobs(shop, stage).tolist()) if shop.stages[stage].is_first else [job - 1]


def source_stages(shop: Shop, stage: int) -> list[int]:
    """The stages of the jobs that this stage's jobs wait for."""
    return list(dict.fromkeys(shop.job_stage[predecessors_of(shop, shop.stages[stage].first_job)].tolist()))


def link_lots(shop: Shop, jobs: Array[RoutedJob]) -> None:
    """Set `stage`, `before` and `after` in each job's record."""
    stages, index = shop.job_stage, np.arange(len(jobs))
    jobs["stage"] = stages
    jobs["before"] = np.where(shop.stages["is_first"][stages], NONE, index - 1)
    jobs["after"] = np.where(shop.stages["is_last"][stages], NONE, index + 1)


def lot_firsts(shop: Shop) -> Integers:
    """By job, the first job of its lot."""
    return np.maximum.accumulate(np.arange(len(shop.job_stage)) * shop.stages["is_first"][shop.job_stage])


def in_precedence_order(problem: Problem, keys: Integers | Reals) -> Array[int]:
    """The jobs by rising key, but each after its predecessors."""
    shop = shop_of(problem)
    lots = lot_firsts(shop) * len(keys)
    places = np.maximum.accumulate(np.argsort(np.argsort(keys, kind="stable"), kind="stable") + lots) - lots
    if not any(problem.components):
        return integers(np.argsort(places, kind="stable"))
    orders = shop.stages["order"][shop.job_stage]
    bounds, depth = np.searchsorted(orders, np.arange(len(problem.orders) + 1)), np.zeros(len(problem.orders), int)
    ends = np.zeros_like(depth)
    for order in problem.components_first:
        own, components = places[bounds[order] : bounds[order + 1]], list(problem.components[order])
        if components:
            np.maximum(own, ends[components].max(), out=own)
            depth[order] = depth[components].max() + 1
        ends[order] = own.max(initial=0)
    return integers(np.lexsort((depth[orders], places)))
