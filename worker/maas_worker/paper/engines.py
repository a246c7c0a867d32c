"""The paper's two models as engines. Importing this loads neither."""

import math
from fractions import Fraction

from maas_worker.context import SolverContext
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound, Schedule
from maas_worker.model.measures import schedule_of
from maas_worker.model.problem import Problem
from maas_worker.paper.engine_process import run_in_child
from maas_worker.paper.engine_task import EngineUnavailable, Task

__all__ = ["EngineUnavailable", "solve_with"]

_MODULES = {"cp-optimizer": "maas_worker.paper.cp_optimizer", "milp": "maas_worker.paper.milp"}


def solve_with(
    engine: str, problem: Problem, context: SolverContext, *, alpha: Fraction, limit: int = UNLIMITED, seed: int
) -> None:
    """Minimise α·time + (1−α)·cost within a limit on time, on one core, until proof or the context's stop.

    Raises EngineUnavailable when the engine is missing, cannot express a rule, or the problem is past its size.
    """

    def best() -> Schedule | None:
        within = (schedule for schedule in context.knowledge.front if schedule.time <= limit)
        return min(within, key=lambda schedule: schedule.objective(alpha), default=None)

    def settled() -> bool:
        knowledge, known = context.knowledge, best()
        if known is None:
            return limit < knowledge.time_bound
        return known.objective(alpha) <= (knowledge.bound(alpha) if alpha else knowledge.cost_bound(limit))

    task = Task(problem, alpha, limit, best(), seed % 2**30)
    if problem.job_count:
        run_in_child(_MODULES[engine], task, context, settled)
    elif task.is_hopeless:
        task.post_bound(context, math.inf)
    else:
        context.post(schedule_of(problem, [], [], engine))
        task.post_bound(context, task.objective(task.least_time, 0))
    _post_implied_bounds(context)


def _post_implied_bounds(context: SolverContext) -> None:
    """A front is complete by its staircase alone, so add the steps that weighted bounds imply beside its points."""
    knowledge = context.knowledge
    for schedule in knowledge.front:
        for limit in (schedule.time - 1, schedule.time):
            context.post(LowerBound(limit, min(IMPOSSIBLE, knowledge.cost_bound(limit))))
