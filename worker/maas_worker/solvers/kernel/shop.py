"""The problem as flat arrays. A stage is one operation of one order; a lane is one window of one machine."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.kernel.compiler import inlined

Integers = NDArray[np.int64]
NONE = -1


class Shop(NamedTuple):
    job_stage: Integers
    stage_order: Integers
    first_stage: Integers
    """By order, then the number of stages. The other `first_` arrays end likewise."""
    first_job: Integers
    deadline: Integers
    arrival: Integers
    """[order, machine]"""
    minutes: Integers
    """[stage, machine]; NONE where the machine is not eligible."""
    weight: Integers
    first_mode: Integers
    """By stage, into `mode_machine`."""
    mode_machine: Integers
    transport: Integers
    first_lane: Integers
    """By machine, into `opens` and `closes`."""
    opens: Integers
    closes: Integers


_shops: WeakKeyDictionary[Problem, Shop] = WeakKeyDictionary()


def shop_of(problem: Problem) -> Shop:
    if problem not in _shops:
        _shops[problem] = _flatten(problem)
    return _shops[problem]


def integers(values: object) -> Integers:
    return np.array(values, dtype=np.int64)


def _offsets(sizes: list[int]) -> Integers:
    return np.cumsum([0, *sizes], dtype=np.int64)


def _flatten(problem: Problem) -> Shop:
    orders, machine_count = problem.orders, len(problem.machines)
    operations = [operation for order in orders for operation in order.operations]
    first_stage = _offsets([len(order.operations) for order in orders])
    minutes = np.full((len(operations), machine_count), NONE, dtype=np.int64)
    weight = np.zeros_like(minutes)
    for stage, operation in enumerate(operations):
        for mode in operation.modes:
            minutes[stage, mode.machine], weight[stage, mode.machine] = mode.minutes, mode.weight
    windows = [window for machine in problem.machines for window in machine.windows]
    return Shop(
        job_stage=integers([first_stage[job.order] + job.step for job in problem.jobs()]),
        stage_order=integers([index for index, order in enumerate(orders) for _ in order.operations]),
        first_stage=first_stage,
        first_job=integers(problem.first_job),
        deadline=integers([order.deadline for order in orders]),
        arrival=integers([order.arrival for order in orders]).reshape(len(orders), machine_count),
        minutes=minutes,
        weight=weight,
        first_mode=_offsets([len(operation.modes) for operation in operations]),
        mode_machine=integers([mode.machine for operation in operations for mode in operation.modes]),
        transport=integers(problem.transport).reshape(machine_count, machine_count),
        first_lane=_offsets([len(machine.windows) for machine in problem.machines]),
        opens=integers([window[0] for window in windows]),
        closes=integers([window[1] for window in windows]),
    )


@inlined
def first_closing_at(closes: Integers, low: int, high: int, time: int) -> int:
    """The first index in [low, high) whose interval closes at or after `time`, or `high`."""
    while low < high:
        middle = (low + high) >> 1
        if closes[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def first_fit(opens: Integers, closes: Integers, low: int, high: int, ready: int, minutes: int) -> int:
    """The first interval in [low, high) that holds a job ready at `ready`, or NONE."""
    for index in range(first_closing_at(closes, low, high, ready + minutes), high):
        if closes[index] - opens[index] >= minutes:
            return index
    return NONE


@inlined
def start_in(opens: Integers, closes: Integers, low: int, high: int, ready: int, minutes: int) -> int:
    """When the job starts in that interval, or FOREVER."""
    gap = first_fit(opens, closes, low, high, ready, minutes)
    return FOREVER if gap == NONE else max(ready, opens[gap])
