"""Our own engine: the least locality within a makespan limit."""

from maas_worker.scheduling.findings import IMPOSSIBLE, Floor
from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.dispatch import dispatch
from maas_worker.solvers.interval_model import solve_exactly
from maas_worker.solvers.reach import least_locality, reach


def first_look(problem: Problem, board: Board, *, bounds: bool) -> None:
    """Greedy schedules, and the bounds that need no search."""
    for schedule in dispatch(problem):
        board.post(schedule)
        if board.should_stop():
            break
    orders = reach(problem, FOREVER)
    if orders is None:
        board.post(Floor(FOREVER, IMPOSSIBLE))
    elif bounds or not problem.job_count:
        board.post(Floor(FOREVER, least_locality(problem, orders)))
        ends = [min(o.earliest + o.mode.minutes for o in stages[-1]) for stages in orders]
        board.post(Floor(max(ends, default=0) - 1, IMPOSSIBLE))


def probe(problem: Problem, board: Board, limit: int, effort: int, seed: int, *, bound_only: bool) -> None:
    solve_exactly(problem, board, limit, 0.5 * 2 ** min(effort, 10), seed)
