"""The paper's two models as engines. Importing this loads neither."""

from fractions import Fraction

from maas_worker.scheduling.findings import IMPOSSIBLE, Floor, Schedule
from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.engine_process import run_in_child
from maas_worker.solvers.engine_task import EngineUnavailable, Task

__all__ = ["EngineUnavailable", "solve_with"]

_MODULES = {"cp-optimizer": "maas_worker.solvers.cp_optimizer", "milp": "maas_worker.solvers.milp"}


def solve_with(
    engine: str, problem: Problem, board: Board, *, alpha: Fraction, limit: int = FOREVER, seed: int
) -> None:
    """Minimise α·makespan + (1−α)·locality within a makespan limit, on one core, until proof or the board's stop.

    Raises EngineUnavailable when the engine is missing or the problem is past its size.
    """

    def best() -> Schedule | None:
        within = (schedule for schedule in board.knowledge.front if schedule.makespan <= limit)
        return min(within, key=lambda schedule: schedule.objective(alpha), default=None)

    def settled() -> bool:
        knowledge, known = board.knowledge, best()
        if known is None:
            return limit < knowledge.makespan_floor
        return known.objective(alpha) <= (knowledge.bound(alpha) if alpha else knowledge.locality_floor(limit))

    run_in_child(_MODULES[engine], Task(problem, alpha, limit, best(), seed % 2**30), board, settled)
    _post_implied_floors(board)


def _post_implied_floors(board: Board) -> None:
    """A front is complete by its staircase alone, so add the steps that weighted floors imply next to its points."""
    knowledge = board.knowledge
    for schedule in knowledge.front:
        for limit in (schedule.makespan - 1, schedule.makespan):
            board.post(Floor(limit, min(IMPOSSIBLE, knowledge.locality_floor(limit))))
