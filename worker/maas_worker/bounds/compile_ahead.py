"""Compiling the bounds' loops ahead of time, including those that a small problem would not call."""

from dataclasses import replace

import numpy as np

from maas_worker.bounds.heads_and_tails import candidates_within, setups_of
from maas_worker.bounds.loads import machine_loads
from maas_worker.bounds.order_sums import bound_order_sum
from maas_worker.bounds.refutations import by_loads, by_one_machine
from maas_worker.bounds.trips import sites_of
from maas_worker.context import Alone, SolverContext
from maas_worker.kernels.arrays import integers
from maas_worker.model.findings import UNLIMITED, Schedule
from maas_worker.model.problem import FOREVER, Problem


def compile_bounds(example: Problem, schedule: Schedule) -> None:
    """The example must have a job."""
    candidates, context = candidates_within(example, UNLIMITED), SolverContext(Alone(), FOREVER)
    assert candidates
    by_one_machine(example, context, candidates)
    by_loads(example, context, candidates)
    loads = machine_loads(candidates, setups_of(example).first, integers([]))
    loads.least_weight(np.ones(len(candidates.table)), np.zeros(len(example.machines)), 1)
    loads.least_payment(np.ones((len(example.machines), 1)))
    context.post(schedule)
    bound_order_sum(replace(example, time_objective="lead_time"), context, [], 0)
    sites_of(candidates.shop.transport)
