"""First schedules, in milliseconds."""

from collections.abc import Iterator

import numpy as np

from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.problem import Problem
from maas_worker.solvers.kernel.greedy import route_parts
from maas_worker.solvers.kernel.shop import Integers, integers, shop_of

_PRICES = (0.0, 1e9, 0.25, 1.0, 4.0)
"""Minutes of delay accepted to save a unit of weight: none, any, and some between."""


def dispatch(problem: Problem, *, keep_deadlines: bool = True) -> Iterator[Schedule]:
    """Greedy schedules from the fastest to the most local. With tight deadlines there may be none."""
    shop = shop_of(problem)
    for parts in _part_orders(problem):
        for price in _PRICES:
            machines, starts = np.zeros((2, problem.job_count), dtype=np.int64)
            late = route_parts(shop, parts, price, machines, starts)
            if late == 0 or (late > 0 and not keep_deadlines):
                yield schedule_from(problem, machines, starts)


def schedule_from(problem: Problem, machines: Integers, starts: Integers) -> Schedule:
    """`Schedule.of`, for arrays."""
    shop = shop_of(problem)
    makespan = (starts + shop.minutes[shop.job_stage, machines]).max(initial=0)
    locality = shop.weight[shop.job_stage, machines].sum()
    return Schedule(tuple(machines.tolist()), tuple(starts.tolist()), int(makespan), int(locality))


def _part_orders(problem: Problem) -> Iterator[Integers]:
    """Orders one after another by deadline, then all orders interleaved."""
    parts = []
    for index, order in enumerate(problem.orders):
        work = sum(min((mode.minutes for mode in operation.modes), default=0) for operation in order.operations)
        for part in range(order.parts if order.operations else 0):
            job = problem.first_job[index] + part * len(order.operations)
            parts.append((order.deadline, -work, part / order.parts, job))
    yield integers([part[-1] for part in sorted(parts)])
    yield integers([part[-1] for part in sorted(parts, key=lambda part: part[2])])
