"""The course of a run. It keeps no state, so any coordinator can take a run over from its records."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import filterfalse

from maas_schemas.request import Options
from maas_worker.scheduling.findings import exact_alpha
from maas_worker.scheduling.knowledge import Knowledge
from maas_worker.scheduling.problem import Problem
from maas_worker.sweep.gaps import alpha_gaps, gaps_worth_filling
from maas_worker.sweep.probes import LONGEST_SLICE, next_probe
from maas_worker.sweep.subproblem import OWN_ENGINE, REFUSED, Entry, Subproblem
from maas_worker.sweep.variants import next_variant, reserved_seconds
from maas_worker.sweep.weighted import next_weighted

_MOST_FAILURES = 3
_FIRST_SHARE = 0.2
"""Of the time limit, for a first attempt. On a big problem it must leave time for the rest of the front."""
_SECONDS_TO_PUBLISH_A_JOB = 15e-6
"""Checking and writing the result counts against the time limit too."""
_EXPLAIN_SECONDS = 2.0
"""The least time for finding reasons, which is given even when the limit has passed."""


class _Phase(Enum):
    DISPATCH = auto()
    EXPLAIN = auto()
    FRONT = auto()
    VARIANTS = auto()
    OVER = auto()


class Planner:
    def __init__(self, problem: Problem, options: Options) -> None:
        publishing = _SECONDS_TO_PUBLISH_A_JOB * problem.job_count * options.max_alternatives
        time_limit = options.time_limit - min(0.1 * options.time_limit, publishing)
        self._problem, self._options = problem, options.model_copy(update={"time_limit": time_limit})
        self._alphas = [exact_alpha(alpha) for alpha in options.alphas]

    def next(
        self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float, *, sole_core: bool = False
    ) -> Subproblem | None:
        """The best use of one more core, or None if it has no use now.

        On a run's `sole_core` no other probe can be doubled, so quick ones are strung together to save hand-overs.
        """
        match self._phase(knowledge, ledger, elapsed):
            case _Phase.DISPATCH if not ledger:
                return Subproblem(0, "dispatch", LONGEST_SLICE)
            case _Phase.EXPLAIN if not _of_kind(ledger, "explain"):
                seconds = min(self._options.time_limit - elapsed, LONGEST_SLICE)
                return Subproblem(len(ledger), "explain", max(_EXPLAIN_SECONDS, seconds))
            case _Phase.FRONT:
                left = self._left_for_front(knowledge, elapsed)
                task = self._search(knowledge, ledger, elapsed, left)
                if task and sole_core and task.solver == OWN_ENGINE:
                    limits = {entry.subproblem.limit for entry in ledger if entry.subproblem.limit is not None}
                    task = replace(task, go_on_past=tuple(sorted(filterfalse(knowledge.settled, limits))))
                return task and replace(task, number=len(ledger), seconds=min(task.seconds, left))
            case _Phase.VARIANTS:
                return next_variant(self._problem, self._options, knowledge, ledger, elapsed)
        return None

    def finished(self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float) -> bool:
        phase = self._phase(knowledge, ledger, elapsed)
        if phase is _Phase.VARIANTS and all(entry.outcome for entry in _of_kind(ledger, "variant")):
            return self.next(knowledge, ledger, elapsed) is None
        return phase is _Phase.OVER

    def _phase(self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float) -> _Phase:
        if not ledger or ledger[0].outcome is None:
            return _Phase.DISPATCH
        failures = sum(entry.outcome is not None and entry.outcome.state == "failed" for entry in ledger)
        if failures >= _MOST_FAILURES or any(note.code == REFUSED for note in knowledge.notes):
            return _Phase.OVER
        if knowledge.infeasible:
            return _Phase.OVER if any(entry.outcome for entry in _of_kind(ledger, "explain")) else _Phase.EXPLAIN
        if elapsed >= self._options.time_limit or not self._problem.job_count:
            return _Phase.OVER
        if self._left_for_front(knowledge, elapsed) <= 0 or _of_kind(ledger, "variant"):
            return _Phase.VARIANTS
        return _Phase.FRONT if self._is_open(knowledge, ledger) else _Phase.VARIANTS

    def _left_for_front(self, knowledge: Knowledge, elapsed: float) -> float:
        return self._options.time_limit - elapsed - (reserved_seconds(self._options) if knowledge.front else 0)

    def _is_open(self, knowledge: Knowledge, ledger: Sequence[Entry]) -> bool:
        room = self._options.max_alternatives
        if not self._uses_own_engine(ledger):
            return bool(next_weighted(knowledge, self._alphas, room, ledger, self._options.solver, 0))
        if not knowledge.front or any(alpha_gaps(knowledge, alpha) for alpha in reversed(self._alphas)):
            return True
        return bool(gaps_worth_filling(knowledge, self._alphas, room))

    def _uses_own_engine(self, ledger: Sequence[Entry]) -> bool:
        """By choice, or because the engine that was asked for has fallen back on it."""
        return self._options.solver == OWN_ENGINE or any(
            entry.outcome and entry.outcome.solver == OWN_ENGINE != entry.subproblem.solver for entry in ledger
        )

    def _search(self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float, left: float) -> Subproblem | None:
        room = self._options.max_alternatives
        if not self._uses_own_engine(ledger):
            running = {(entry.subproblem.alpha, entry.subproblem.limit) for entry in ledger if entry.outcome is None}
            tasks = next_weighted(knowledge, self._alphas, room, ledger, self._options.solver, left)
            return next((task for task in tasks if (task.alpha, task.limit) not in running), None)
        own = [entry for entry in ledger if entry.subproblem.solver == OWN_ENGINE]
        if not (probe := next_probe(knowledge, self._alphas, room, own, elapsed)):
            return None
        seconds = max(1.0, _FIRST_SHARE * self._options.time_limit) * 2 ** min(probe.effort, 8)
        return replace(probe, seconds=min(probe.seconds, seconds))


def _of_kind(ledger: Sequence[Entry], kind: str) -> list[Entry]:
    return [entry for entry in ledger if entry.subproblem.kind == kind]
