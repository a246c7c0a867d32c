"""A lower bound on the time objective from the work that the machines must share. It needs no solver."""

from bisect import bisect_left

import numpy as np

from maas_worker.bounds.heads_and_tails import Candidates, candidates_within, completions_within, setups_of
from maas_worker.bounds.loads import Loads
from maas_worker.kernels.arrays import Reals, integers
from maas_worker.model.problem import FOREVER, UNLIMITED, Problem
from maas_worker.tuning import TUNING


def least_makespan(problem: Problem, candidates: Candidates, known: int) -> int:
    """At least `known`, for schedules within `candidates`. FOREVER if the machines never have enough time."""
    loads, tuning = Loads(candidates, setups_of(problem).first, integers([])), TUNING.bounds
    rounds = max(1, min(tuning.most_rounds, tuning.steps // (1 + len(candidates.table))))
    duals, end = np.ones((len(problem.machines), 1)), known
    for sharpness in tuning.sharpness[:-1]:
        # Machines that open later would otherwise count as having no capacity at any dual price.
        loads.balance(duals, loads.capacity(end) + 1, sharpness, rounds)
        payment = loads.least_payment(duals)
        end = bisect_left(range(FOREVER), payment, end, key=lambda end: (duals * loads.capacity(end)).sum())
    return end


def machine_duals(problem: Problem, limit: int) -> Reals:
    """What a minute of each machine is worth for keeping the limit: 1 on the scarcest, and near 0 on one with slack.

    The machines are about evenly loaded when each job takes one on which its minutes cost least.
    """
    candidates = candidates_within(problem, limit) or candidates_within(problem, UNLIMITED)
    duals = np.ones((len(problem.machines), 1))
    if candidates:
        loads, tuning = Loads(candidates, setups_of(problem).first, integers([])), TUNING.bounds
        capacity = loads.capacity(int(completions_within(problem, limit).max(initial=0))) + 1
        for sharpness in tuning.sharpness[:-1]:
            loads.balance(duals, capacity, sharpness, tuning.guiding_rounds)
    return duals[:, 0]
