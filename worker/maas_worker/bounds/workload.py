"""A lower bound on the time objective from the work that the machines must share. It needs no solver."""

from bisect import bisect_left

import numpy as np

from maas_worker.bounds.heads_and_tails import Candidates, candidates_within, completions_within, setups_of
from maas_worker.bounds.loads import Loads, machine_loads, secondary_loads
from maas_worker.kernels.arrays import Reals, integers
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.problem import FOREVER, Operation, Problem
from maas_worker.tuning import TUNING


def least_makespan(problem: Problem, candidates: Candidates, known: int) -> int:
    """At least `known`, for schedules within `candidates`. FOREVER if some resources never have enough time."""
    end, tuning = known, TUNING.bounds
    for build in (machine_loads, secondary_loads):
        if loads := build(candidates, setups_of(problem).first, integers([])):
            rounds = max(1, min(tuning.most_rounds, tuning.steps // (1 + len(loads.workload.work))))
            end = _end_of(loads, end, rounds)
    return end


def _end_of(loads: Loads, end: int, rounds: int) -> int:
    duals = np.ones((loads.resources, 1))
    for sharpness in TUNING.bounds.sharpness[:-1]:
        # Machines that open later would otherwise count as having no capacity at any dual price.
        loads.balance(duals, loads.capacity(end) + 1, sharpness, rounds)
        payment = loads.least_payment(duals)
        end = bisect_left(range(FOREVER), payment, end, key=lambda end: (duals * loads.capacity(end)).sum())
    return end


def machine_duals(problem: Problem, limit: int) -> Reals:
    """What a minute of each machine is worth for keeping the limit: 1 on the scarcest, and near 0 on one with slack.

    The machines are about evenly loaded when each job takes one on which its minutes cost least. A minute also
    costs what the machine's own crew is worth, the more so the more that is loaded.
    """
    if not (candidates := candidates_within(problem, limit) or candidates_within(problem, UNLIMITED)):
        return np.ones(len(problem.machines))
    end, setups = int(completions_within(problem, limit).max(initial=0)), setups_of(problem).first
    duals, load = _guiding_duals(machine_loads(candidates, setups, integers([])), end)
    if not (crews := secondary_loads(candidates, setups, integers([]))):
        return duals
    crew_duals, crew_load = _guiding_duals(crews, end)
    attended = [
        sum(demand.units * crew_duals[list(demand.able)].min(initial=1) for demand in own if demand.during != "setup")
        for machine in range(len(problem.machines))
        for own in [problem.demands(Operation.of(), machine)]
    ]
    both: Reals = (
        duals * load ** TUNING.bounds.sharpness[0] + np.array(attended) * crew_load ** TUNING.bounds.sharpness[0]
    )
    return both / (both.max() or 1)


def _guiding_duals(loads: Loads, end: int) -> tuple[Reals, float]:
    """Also how loaded the scarcest resources are."""
    duals, capacity = np.ones((loads.resources, 1)), loads.capacity(end) + 1
    for sharpness in TUNING.bounds.sharpness[:-1]:
        loads.balance(duals, capacity, sharpness, TUNING.bounds.guiding_rounds)
    return duals[:, 0], loads.overload(duals, capacity)
