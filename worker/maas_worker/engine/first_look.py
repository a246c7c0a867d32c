"""What can be known of a problem without a search."""

from maas_worker.bounds.heads_and_tails import candidates_within
from maas_worker.bounds.quick_bounds import quick_bounds
from maas_worker.context import SolverContext
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound
from maas_worker.model.methods import Method, supports
from maas_worker.model.preferences import scored
from maas_worker.model.problem import Problem
from maas_worker.search.dispatch import dispatch
from maas_worker.search.editor import Editor
from maas_worker.search.repair import build_repair


def first_look(problem: Problem, context: SolverContext, *, bounds: bool, seconds: float = UNLIMITED) -> None:
    """Post a first repair and greedy schedules, and if asked, the quick lower bounds.

    The fastest and the most local schedule are built however few the seconds.
    """
    has_machines = all(len(operation.table) for group in problem.groups for operation in group.operations)
    if problem.job_count and has_machines and supports(Method.SEQUENCING, problem):
        until = context.now() + seconds
        if problem.is_replan:
            editor = Editor(problem, context, 0)
            if build_repair(editor) and not editor.overrun and (schedule := editor.schedule()):
                context.post(scored(problem, schedule, "repair"))
        for count, schedule in enumerate(dispatch(problem, context)):
            context.post(schedule)
            if context.should_stop() or (count and context.now() > until):
                break
    if not supports(Method.HEADS_AND_TAILS, problem):
        return
    if bounds:
        quick_bounds(problem, context)
    elif not context.knowledge.front and candidates_within(problem, UNLIMITED) is None:
        context.post(LowerBound(UNLIMITED, IMPOSSIBLE))
