"""Raising the lower bound of the time objective, by relaxations and then, on a small problem, exactly."""

from collections.abc import Sequence
from fractions import Fraction

from maas_worker.bounds.order_sums import bound_order_sum
from maas_worker.bounds.time_bound import raise_time_bound
from maas_worker.context import SolverContext
from maas_worker.exact.interval_model import minimise_time
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import Problem
from maas_worker.tuning import TUNING


def prove_time(
    problem: Problem, context: SolverContext, attempt: int, seed: int, alphas: Sequence[Fraction] = ()
) -> bool:
    """False when more time would add nothing."""
    if not supports(Method.HEADS_AND_TAILS, problem):
        return False
    if problem.sums_orders and not (attempt and suits_exact(problem)):
        if supports(Method.ORDER_SUM_BOUND, problem) and context.knowledge.front:
            bound_order_sum(problem, context, alphas, attempt)
        return attempt < TUNING.sum_bound.last_attempt
    if attempt and suits_exact(problem):
        return minimise_time(problem, context, context.seconds_left, seed)
    return raise_time_bound(problem, context, attempt, seed, minimise_time) or suits_exact(problem)


def is_provable(problem: Problem) -> bool:
    """Whether the exact model is likely to raise bounds that the count leaves open."""
    return problem.job_count <= TUNING.exact.provable_jobs and bool(problem.rules)


def suits_exact(problem: Problem) -> bool:
    """Identical lots give an exact model too many symmetric schedules to refute."""
    has_few_lots = problem.job_count < 1.5 * problem.first_stage[-1] + 20 and not problem.sums_orders
    return is_provable(problem) or (has_few_lots and problem.job_count <= TUNING.time_search.exact_jobs)
