"""What can be known of a problem without a search."""

from maas_worker.scheduling.findings import IMPOSSIBLE, Floor
from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.dispatch import dispatch
from maas_worker.solvers.reach import least_locality, reach
from maas_worker.solvers.workload import least_makespan


def first_look(problem: Problem, board: Board, *, bounds: bool) -> None:
    """Post greedy schedules, and if asked, the bounds from single parts' routes and from workloads."""
    for schedule in dispatch(problem):
        board.post(schedule)
        if board.should_stop():
            break
    orders = reach(problem, FOREVER)
    if orders is None:
        board.post(Floor(FOREVER, IMPOSSIBLE))
    elif bounds and problem.job_count:
        board.post(Floor(FOREVER, least_locality(problem, orders)))
        ends = [min(option.earliest + option.mode.minutes for option in stages[-1]) for stages in orders]
        least = max(*ends, least_makespan(problem))
        board.post(Floor(least - 1 if least < FOREVER else FOREVER, IMPOSSIBLE))
