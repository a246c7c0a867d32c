"""What every solution of one problem begins as, and the scales of that problem."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from maas_worker.kernels.arrays import Array, Integers
from maas_worker.model.measures import NEW, previous_places
from maas_worker.model.precedence import link_lots, lot_firsts, wait_ranges
from maas_worker.model.problem import FOREVER, NONE, Problem
from maas_worker.model.shop import shop_of
from maas_worker.search.solution import NOT_PLACED, UNBOUNDED, Claim, SequencedJob


class Scales(NamedTuple):
    """What coefficients and temperatures are measured against."""

    minutes: float
    """Of a typical job."""
    weight: float
    """The typical step from a job's lightest machine to its next; 0 if no job has a choice of weight."""
    span: int
    """A guess at the makespan."""
    least_minutes: Integers
    """By job."""


class Blank(NamedTuple):
    jobs: Array[SequencedJob]
    loads: Integers
    """By provider, the minutes of its standing jobs."""
    scales: Scales
    lot_first: Integers
    """By job, the first job of its lot."""
    claims: Array[Claim]


_blanks: WeakKeyDictionary[Problem, Blank] = WeakKeyDictionary()


def blank_of(problem: Problem) -> Blank:
    if problem not in _blanks:
        _blanks[problem] = _blank(problem)
    return _blanks[problem]


def _blank(problem: Problem) -> Blank:
    shop, count, machines = shop_of(problem), problem.job_count, len(problem.machines)
    stages, jobs = shop.stages[shop.job_stage], SequencedJob.zeros(count + 2 * machines)
    for name in ("previous", "next", "before", "after", "stage", "mode", "machine", "window", "blocker"):
        jobs[name] = NONE
    real, heads, tails = jobs[:count], jobs[count : count + machines], jobs[count + machines :]
    link_lots(shop, real)
    real["family"] = shop.modes["family"][stages["first_mode"]]
    real["planned_machine"], real["planned_start"] = previous_places(problem)[:2] if problem.is_replan else (NEW, NEW)
    heads["next"], heads["mode"] = count + machines + np.arange(machines), shop.machines["first_mode"]
    heads["end"], heads["family"] = shop.machines["free_from"], shop.modes["family"][heads["mode"]]
    tails["previous"], tails["rank"] = count + np.arange(machines), UNBOUNDED
    for times in (real["latest"], tails["start"], tails["end"], tails["latest"], tails["latest_setup"]):
        times[:] = NOT_PLACED
    real["wanted_end"] = UNBOUNDED
    minutes, weight = _least_of_modes(problem)
    waits, lot_first = wait_ranges(shop)[0][shop.job_stage], lot_firsts(shop)
    through = np.cumsum(minutes + waits)
    real["tail"] = through[lot_first + stages["stride"] - 1] - through + waits
    loads = np.zeros(machines, dtype=np.int64)
    for job in (job for order in problem.orders for job in order.standing):
        loads[shop.machines["provider"][job.machine]] += job.minutes
    span = int(shop.arrival[shop.arrival < FOREVER].max(initial=0) + 4 * minutes.sum() // machines + real["tail"].max())
    return Blank(
        jobs, loads, Scales(max(1.0, float(minutes.mean())), weight, span, minutes), lot_first, _claims(problem)
    )


def _claims(problem: Problem) -> Array[Claim]:
    """A job first asks for the resources that the previous plan gave it."""
    count = problem.job_count * problem.most_needs
    claims = Claim.zeros(count + len(problem.resources))
    real, rings = claims[:count], claims[count:]
    real["job"], real["previous"] = np.repeat(np.arange(problem.job_count), problem.most_needs), NONE
    real["resource"] = previous_places(problem)[2:].T.ravel() if problem.is_replan else NONE
    rings["job"], rings["resource"], rings["begin"], rings["reach"] = (
        NONE,
        np.arange(len(rings)),
        -UNBOUNDED,
        -UNBOUNDED,
    )
    rings["previous"] = rings["next"] = count + np.arange(len(rings))
    return claims


def _least_of_modes(problem: Problem) -> tuple[Integers, float]:
    """Each job's least minutes, and `Scales.weight`."""
    shop = shop_of(problem)
    firsts, operation = np.unique(shop.stages["first_mode"], return_inverse=True)
    modes = shop.modes[: len(shop.modes) - len(shop.machines)]
    steps = modes["weight"] - np.repeat(np.minimum.reduceat(modes["weight"], firsts), np.diff([*firsts, len(modes)]))
    steps = np.minimum.reduceat(np.where(steps > 0, steps, UNBOUNDED), firsts)
    steps = steps[steps < UNBOUNDED]
    minutes = np.minimum.reduceat(modes["minutes"], firsts)[operation][shop.job_stage]
    return minutes, float(steps.mean()) if len(steps) else 0.0
