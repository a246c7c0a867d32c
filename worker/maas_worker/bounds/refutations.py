"""Ways to prove that no schedule keeps a limit. Each gets the candidates within it, and False claims nothing."""

import math

import numpy as np

from maas_worker.bounds.counting.buckets import Partition, count_size, uncut_buckets
from maas_worker.bounds.counting.count import Count
from maas_worker.bounds.counting.program import Answer, satisfy, solve
from maas_worker.bounds.heads_and_tails import Candidates, setups_of
from maas_worker.bounds.loads import Loads, machine_loads, secondary_loads
from maas_worker.bounds.one_machine import overloads_a_machine
from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers, Reals
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import Problem
from maas_worker.model.shop import window_machines
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES

_MOST_GAIN = 2.0
"""Sharper dual prices can add about this much to an overload, divided by the present sharpness."""


def by_one_machine(problem: Problem, context: SolverContext, candidates: Candidates) -> bool:
    if not supports(Method.ONE_MACHINE, problem):
        return False
    shop, most = candidates.shop, TUNING.time_bound.most_heads
    jobs = candidates.table[candidates.first[:-1][np.diff(candidates.first) == 1]]
    work = jobs["minutes"] * shop.stages["lots"][jobs["stage"]] + setups_of(problem).first[jobs["mode"]]
    counts = np.bincount(jobs["machine"])
    context.charge(RATES.load_step * int(counts @ counts.clip(max=most)))
    return overloads_a_machine(shop.windows, shop.machines, jobs, work, most)


def by_loads(problem: Problem, context: SolverContext, candidates: Candidates) -> bool:
    if not supports(Method.LOADS, problem):
        return False
    staff = secondary_loads(candidates, setups_of(problem).first, _edges(candidates)) if problem.most_needs else None
    if staff and _is_overloaded(context, staff):
        return True
    scarce = _scarce(problem, context, candidates, math.inf)
    return scarce is not None and _is_overloaded(context, _loads(problem, scarce))


def _is_overloaded(context: SolverContext, loads: Loads) -> bool:
    capacity = loads.capacity()
    duals = np.ones_like(capacity)
    for sharpness in TUNING.bounds.sharpness:
        _balance(context, loads, duals, capacity, sharpness)
        overload = loads.overload(duals, capacity)
        if overload > 1 or overload < 1 - _MOST_GAIN / sharpness or context.should_stop():
            break
    return overload > 1


def by_scarce_stages(
    problem: Problem, context: SolverContext, candidates: Candidates, seconds: float, seed: int | None = None
) -> bool:
    """The count of the stages that need scarce machines. With a seed it is solved in integers."""
    tuning, until = TUNING.time_bound, context.now() + seconds
    most_buckets = TUNING.counting.buckets_a_second * seconds if seed is None else tuning.most_integer_buckets
    if not supports(Method.COUNT, problem) or not (scarce := _scarce(problem, context, candidates, most_buckets)):
        return False
    count = Count(problem, uncut_buckets(problem, scarce.by_group(problem)), Partition(0), by_route=False)
    program = count.program
    program.cost = [0] * len(program.cost)
    context.charge(RATES.count_variable * len(program.cost))
    for in_integers in range(1 + (seed is not None)):
        for _ in range(TUNING.counting.row_rounds):
            if (left := until - context.now()) <= 0 or context.should_stop():
                return False
            if in_integers:
                answer = solve(program, context, left, seed or 0, 1, Answer(0), lambda: False)
            else:
                answer = satisfy(program, context, left)
            if answer.values is None:
                return answer.bound > 0
            if not count.add_broken_rows(answer.values):
                break
    return False


def _scarce(problem: Problem, context: SolverContext, candidates: Candidates, most_buckets: float) -> Candidates | None:
    """The candidates of the stages that only scarce machines can do, or of the scarcest if buckets are too many."""
    tuning = TUNING.time_bound
    loads = _loads(problem, candidates)
    capacity = loads.capacity()
    duals = np.ones_like(capacity)
    _balance(context, loads, duals, capacity, TUNING.bounds.sharpness[0])
    stage_duals = candidates.least(np.where(capacity > 0, duals, 0).max(1)[candidates.table["machine"]])
    for least in tuning.scarce_duals:
        scarce = candidates.only(stage_duals[candidates.table["stage"]] >= least)
        if most_buckets == math.inf or count_size(scarce)[0] <= most_buckets:
            return scarce if len(scarce.table) else None
    return None


def _loads(problem: Problem, candidates: Candidates) -> Loads:
    return machine_loads(candidates, setups_of(problem).first, _edges(candidates))


def _edges(candidates: Candidates) -> Integers:
    """Periods are cut at nights, and at quantiles of the stages' earliest starts and of their latest ends."""
    most, table = TUNING.time_bound.most_periods, candidates.table
    firsts = np.unique(candidates.first)[:-1]
    sides = np.minimum.reduceat(table["begin"], firsts), np.maximum.reduceat(table["last_end"], firsts)
    edges = [np.quantile(times, np.linspace(0, 1, most), method="lower") for times in sides]
    nights = _nights(candidates)
    # Machines run short of work at the beginning, and of time for what follows at the end.
    nights = np.concatenate([nights[: most // 2], nights[-most // 2 :]])
    return np.unique(np.concatenate([*edges, nights]))


def _nights(candidates: Candidates) -> Integers:
    """The ends of the spans in which all these machines are closed."""
    shop, table = candidates.shop, candidates.table
    is_used = np.bincount(table["machine"], minlength=len(shop.machines)) > 0
    opens, closes = shop.windows["opens"], shop.windows["closes"]
    kept = is_used[window_machines(shop)] & (closes > table["begin"].min()) & (opens < table["last_end"].max())
    opens, closes = np.sort(opens[kept]), np.sort(closes[kept])
    nights: Integers = opens[1:][opens[1:] > closes[:-1]]
    return nights


def _balance(context: SolverContext, loads: Loads, duals: Reals, capacity: Reals, sharpness: float) -> None:
    size = len(loads.workload.work) + np.count_nonzero(capacity.any(1)) * capacity.shape[1] ** 2
    rounds = max(TUNING.bounds.least_rounds, min(TUNING.bounds.most_rounds, TUNING.bounds.steps // size))
    loads.balance(duals, capacity, sharpness, rounds)
    context.charge(RATES.load_step * size * rounds)
