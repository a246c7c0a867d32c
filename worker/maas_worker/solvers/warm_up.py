"""Compile the kernel, or load it from its cache, before any request's clock runs."""

from maas_worker.scheduling.problem import FOREVER, Machine, Mode, Operation, Order, Problem
from maas_worker.solvers.board import Alone, Board
from maas_worker.solvers.first_look import first_look
from maas_worker.solvers.local_search import LocalSearch
from maas_worker.solvers.probe import probe
from maas_worker.solvers.variants import warm_up_variants


def warm_up() -> None:
    """Starts no thread that outlives it, so a process may fork afterwards."""
    operation = Operation((Mode(0, 2, 1), Mode(1, 3, 2)))
    problem = Problem(
        (Machine("a", "p"), Machine("b", "p")), (Order("o", 2, (operation, operation), (0, 0)),), ((0, 1), (1, 0))
    )
    board = Board(Alone(), FOREVER)
    first_look(problem, board, bounds=False)
    probe(problem, Board(Alone(), FOREVER), 7, 0, 0, bound_only=False)
    search = LocalSearch(problem, board, 7, 0)
    if plan := search.from_known():
        search.improve(plan, 0.001, hot=False)
    warm_up_variants()
