"""Why a problem has no schedule, in plain words."""

from itertools import chain, islice

from maas_worker.scheduling.findings import Note
from maas_worker.scheduling.problem import Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.reasons.alone import faults_alone
from maas_worker.solvers.reasons.conflict import Conflict
from maas_worker.solvers.reasons.oracle import Oracle

_MOST_NOTES = 100


def explain(problem: Problem, board: Board, seed: int) -> None:
    """Post at least one error note. The problem must be proven infeasible.

    A note cannot be taken back, so a conflict is posted once, as narrow as it is shortly before time is up.
    """
    oracle = Oracle(problem, board, seed)
    faults = chain.from_iterable(faults_alone(problem, index) for index in range(len(problem.orders)))
    notes = list(islice(faults, _MOST_NOTES + 1))
    if len(notes) > _MOST_NOTES:
        notes[-1] = Note("error", "infeasible", "orders", f"only the first {_MOST_NOTES} causes are listed")
    if not notes:
        conflict = Conflict(problem, oracle)
        conflict.narrow()
        notes = conflict.notes(_MOST_NOTES)
    for note in notes:
        board.post(note)
