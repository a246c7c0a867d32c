"""Whether some of a problem's orders can be met together."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from maas_worker.scheduling.findings import Finding, Schedule
from maas_worker.scheduling.metrics import Measures
from maas_worker.scheduling.problem import FOREVER, Order, Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.first_look import first_look
from maas_worker.solvers.probe import probe

_WRAP_UP_SHARE = 0.2
"""Of the board's time, kept for wording and posting the reasons."""
_MOST_WRAP_UP_SECONDS = 0.5
_QUESTION_SHARE = 0.25
"""Of the time left, so that one hard question does not starve the easy ones after it."""


class Verdict(NamedTuple):
    """Neither a proof nor completions means that time ran out."""

    impossible: bool = False
    completions: list[int] | None = None
    """Of each order, in a schedule that meets them all."""


class Oracle:
    def __init__(self, problem: Problem, board: Board, seed: int) -> None:
        self._problem, self._board, self._seed = problem, board, seed
        seconds = board.seconds_left
        self._until = time.monotonic() + seconds - min(_WRAP_UP_SHARE * seconds, _MOST_WRAP_UP_SECONDS)

    def out_of_time(self) -> bool:
        return self._board.should_stop() or time.monotonic() >= self._until

    def new_question(self) -> Board:
        """A board of its own, with a share of the time left."""
        return Board(_UntilSchedule(self._board), _QUESTION_SHARE * (self._until - time.monotonic()))

    def ask(self, orders: Sequence[Order]) -> Verdict:
        if self.out_of_time():
            return Verdict()
        problem = replace(self._problem, orders=tuple(map(_weightless, orders)))
        board = self.new_question()
        knowledge = board.knowledge
        first_look(problem, board, bounds=True)
        for effort in count():
            if knowledge.front or knowledge.infeasible or board.should_stop():
                break
            probe(problem, board, FOREVER, effort, self._seed, bound_only=False)
        completions = Measures(problem, knowledge.front[0]).completions if knowledge.front else None
        return Verdict(knowledge.infeasible, completions)


def _weightless(order: Order) -> Order:
    """Without locality to improve, a probe ends at its first schedule."""
    operations = (
        replace(operation, modes=tuple(mode._replace(weight=0) for mode in operation.modes))
        for operation in order.operations
    )
    return replace(order, operations=tuple(operations))


class _UntilSchedule:
    """A channel that shares nothing, as findings about some orders are not true of the run."""

    def __init__(self, run: Board) -> None:
        self._run = run
        self._found = False

    def send(self, finding: Finding) -> None:
        self._found |= isinstance(finding, Schedule)

    def receive(self) -> list[Finding]:
        return []

    def stop_requested(self) -> bool:
        return self._found or self._run.should_stop()
