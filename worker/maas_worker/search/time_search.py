"""The time objective alone: good starts by building, then tabu search where machines never close, or else annealing."""

from collections.abc import Callable

from maas_worker.bounds.workload import machine_duals
from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Reals
from maas_worker.model.measures import places
from maas_worker.model.problem import Problem
from maas_worker.model.shop import shop_of
from maas_worker.search.cost_search import search_for_cost
from maas_worker.search.elite import suits_tabu, tabu_for_time
from maas_worker.search.packing.packer import suits_packing
from maas_worker.search.packing.time_packing import pack_for_time
from maas_worker.search.rebuilding import rebuild
from maas_worker.search.staffed_shop import justify_for_time, suits_justification
from maas_worker.search.sum_annealing import anneal_for_sum
from maas_worker.search.time_annealing import anneal_for_time
from maas_worker.tuning import TUNING

Search = Callable[[Problem, SolverContext, Reals, int], None]


def search_for_time(problem: Problem, context: SolverContext, seed: int, attempt: int = 0) -> None:
    """Use the context's time to beat its fastest schedule, until that meets the lower bound. There must be one.

    Successive attempts make anneals of different lengths, so that more time or more workers also buy longer ones.
    """
    length = TUNING.time_search.lengths[attempt % len(TUNING.time_search.lengths)]
    knowledge, seconds, before = context.knowledge, context.seconds_left, context.knowledge.front[0].time
    scarcity = machine_duals(problem, context.knowledge.time_bound)
    rebuild(problem, context, scarcity, TUNING.time_search.building_share * context.seconds_left, seed)
    has_weights = knowledge.front[0].cost > knowledge.cost_bound()
    with context.sparing(TUNING.time_search.cost_share * context.seconds_left * has_weights):
        if suits_tabu(problem):
            tabu_for_time(problem, context, seed)
        elif suits_justification(problem):
            if _has_choices(problem):
                with context.sparing((1 - TUNING.justification.annealing_share) * context.seconds_left):
                    anneal_for_time(problem, context, scarcity, seed)
            justify_for_time(problem, context, seed)
        elif problem.sums_orders:
            seconds_a_job = length * TUNING.sums.anneal_seconds_a_squared_job * problem.job_count
            _with_restarts(anneal_for_sum, seconds_a_job, problem, context, scarcity, seed)
        else:
            search = pack_for_time if suits_packing(problem, places(knowledge.front[0])) else anneal_for_time
            _with_restarts(search, length * TUNING.time_search.anneal_seconds_a_job, problem, context, scarcity, seed)
    if knowledge.front[0].time < before:
        with context.sparing(context.seconds_left - TUNING.time_search.cost_share * seconds):
            search_for_cost(problem, context, knowledge.front[0].time, seed, cautious=True)


def _has_choices(problem: Problem) -> bool:
    """Of a machine or a resource, for some job."""
    stages, demands = shop_of(problem).stages, shop_of(problem).demands
    return bool(
        (stages["end_mode"] - stages["first_mode"] > 1).any() or (demands["end_able"] - demands["first_able"] > 1).any()
    )


def _with_restarts(
    search: Search, seconds_a_job: float, problem: Problem, context: SolverContext, scarcity: Reals, seed: int
) -> None:
    """A small problem gains more from several anneals than from one long one."""
    rounds = max(1, int(context.seconds_left / (seconds_a_job * problem.job_count + 0.05)))
    for left in range(rounds, 0, -1):
        if context.should_stop() or context.knowledge.front[0].time <= context.knowledge.time_bound:
            return
        with context.sparing(context.seconds_left * (left - 1) / left):
            search(problem, context, scarcity, seed + left)
