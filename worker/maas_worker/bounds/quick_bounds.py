"""The lower bounds that need no solver."""

from maas_worker.bounds.heads_and_tails import Candidates, candidates_within, least_completions
from maas_worker.bounds.workload import least_makespan
from maas_worker.context import SolverContext
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import FOREVER, Problem
from maas_worker.model.shop import shop_of
from maas_worker.model.time_objective import time_of
from maas_worker.work_rates import RATES


def quick_bounds(problem: Problem, context: SolverContext) -> None:
    """Post the bounds on both objectives from single lots' routes and from workloads, or that there is no schedule."""
    if not supports(Method.HEADS_AND_TAILS, problem):
        return
    candidates = candidates_within(problem, UNLIMITED)
    if candidates is None:
        context.post(LowerBound(UNLIMITED, IMPOSSIBLE))
        return
    context.charge(RATES.candidate * len(candidates.table))
    context.post(LowerBound(UNLIMITED, problem.standing_cost + candidates.least_weight))
    completions, offsets = least_completions(problem), candidates.shop.orders["offset"]
    makespan = int(completions.max(initial=0))
    if supports(Method.LOADS, problem):
        makespan = least_makespan(problem, candidates, makespan)
    # Some order is complete no sooner than the makespan.
    least = max(time_of(problem, completions), makespan - int(offsets.max(initial=0)))
    if makespan >= FOREVER or least > 0:
        context.post(LowerBound(UNLIMITED if makespan >= FOREVER else least - 1, IMPOSSIBLE))


def candidates_or_refute(problem: Problem, context: SolverContext, limit: int) -> Candidates | None:
    """The candidates within a limit. None if they alone refute it, which is then posted."""
    context.charge(RATES.candidate * len(shop_of(problem).modes))
    if (candidates := candidates_within(problem, limit)) is None:
        context.post(LowerBound(limit, IMPOSSIBLE))
    return candidates
