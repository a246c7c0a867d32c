"""The course of a run. It keeps no state, so any coordinator can take a run over from its records."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import accumulate, filterfalse

from maas_schemas.messages.request import Options
from maas_worker.model.declines import must_select, selected
from maas_worker.model.findings import exact_alpha
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.problem import Problem
from maas_worker.sweep.finish import next_finish, reserved_seconds
from maas_worker.sweep.gaps import alpha_gaps, gaps_worth_filling
from maas_worker.sweep.probes import next_probe
from maas_worker.sweep.shares import next_search
from maas_worker.sweep.subproblem import FINISHING, OWN_ENGINE, PROBES, REFUSED, SELECT, Entry, Subproblem
from maas_worker.sweep.weighted import next_weighted
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES

_MOST_FAILURES = 3


class _Phase(Enum):
    SELECT = auto()
    DISPATCH = auto()
    EXPLAIN = auto()
    FRONT = auto()
    FINISH = auto()
    OVER = auto()


class Planner:
    def __init__(self, problem: Problem, options: Options) -> None:
        publishing = RATES.published_job * problem.job_count * options.max_alternatives
        time_limit = options.time_limit - min(TUNING.planner.publishing_share * options.time_limit, publishing)
        if options.work_limit is not None:
            time_limit = options.work_limit
        self._whole, self._options = problem, options.model_copy(update={"time_limit": time_limit})
        self._problem = problem
        """Less the orders that the knowledge last given has declined."""
        self._reserved = reserved_seconds(problem, self._options)
        self._alphas = [exact_alpha(alpha) for alpha in options.alphas]

    def next(
        self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float, *, sole_core: bool = False
    ) -> Subproblem | None:
        """The best use of one more core, or None if it has no use now.

        On a run's `sole_core` no other probe can be doubled, so quick ones are strung together to save hand-overs.
        """
        elapsed = self._clock(ledger, elapsed)
        task = self._next(knowledge, ledger, elapsed, sole_core)
        return task if self._options.work_limit is None or all(entry.outcome for entry in ledger) else None

    def _next(
        self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float, sole_core: bool
    ) -> Subproblem | None:
        tuning = TUNING.planner
        match self._phase(knowledge, ledger, elapsed):
            case _Phase.SELECT if all(entry.outcome for entry in ledger):
                seconds = TUNING.selection.share * self._options.time_limit
                return Subproblem(len(ledger), SELECT, min(tuning.longest_slice, seconds))
            case _Phase.DISPATCH if not _of_kind(ledger, "dispatch"):
                small = self._problem.job_count <= tuning.most_jobs_in_one_go and self._options.solver == OWN_ENGINE
                return Subproblem(len(ledger), "dispatch", tuning.longest_slice, may_finish=small)
            case _Phase.EXPLAIN if not _of_kind(ledger, "explain"):
                seconds = min(self._options.time_limit - elapsed, tuning.longest_slice)
                return Subproblem(len(ledger), "explain", max(tuning.explain_seconds, seconds))
            case _Phase.FRONT:
                left = self._left_for_front(knowledge, elapsed)
                task = self._search(knowledge, ledger, elapsed, left, sole_core)
                if task and sole_core and task.solver == OWN_ENGINE and task.kind in PROBES:
                    limits = {entry.subproblem.limit for entry in ledger if entry.subproblem.limit is not None}
                    task = replace(task, go_on_past=tuple(sorted(filterfalse(knowledge.settled, limits))))
                return task and replace(task, number=len(ledger), seconds=min(task.seconds, left))
            case _Phase.FINISH:
                return next_finish(self._problem, self._options, knowledge, self._on_clock(ledger), elapsed, sole_core)
        return None

    def finished(self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float) -> bool:
        elapsed = self._clock(ledger, elapsed)
        phase = self._phase(knowledge, ledger, elapsed)
        if self._options.work_limit is not None and not all(entry.outcome for entry in ledger):
            return False
        if phase is _Phase.FINISH and all(entry.outcome for entry in _of_kind(ledger, *FINISHING)):
            return self._next(knowledge, ledger, elapsed, True) is None
        return phase is _Phase.OVER

    def _clock(self, ledger: Sequence[Entry], elapsed: float) -> float:
        """Under a work limit, a run's time is the work that its subproblems have counted."""
        if self._options.work_limit is None:
            return elapsed
        return sum(entry.outcome.seconds for entry in ledger if entry.outcome)

    def _on_clock(self, ledger: Sequence[Entry]) -> Sequence[Entry]:
        if self._options.work_limit is None:
            return ledger
        times = accumulate((entry.outcome.seconds if entry.outcome else 0.0 for entry in ledger), initial=0.0)
        return [replace(entry, issued_at=time) for entry, time in zip(ledger, times, strict=False)]

    def _phase(self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float) -> _Phase:
        self._problem, dispatches = selected(self._whole, knowledge), _of_kind(ledger, "dispatch")
        if must_select(self._whole, knowledge):
            attempts = sum(entry.outcome is not None for entry in _of_kind(ledger, SELECT))
            return _Phase.SELECT if attempts < _MOST_FAILURES else _Phase.OVER
        if not dispatches or (dispatched := dispatches[0].outcome) is None:
            return _Phase.DISPATCH
        failures = sum(entry.outcome is not None and entry.outcome.state == "failed" for entry in ledger)
        if dispatched.exhausted or failures >= _MOST_FAILURES or any(note.code == REFUSED for note in knowledge.notes):
            return _Phase.OVER
        if knowledge.infeasible:
            return _Phase.OVER if any(entry.outcome for entry in _of_kind(ledger, "explain")) else _Phase.EXPLAIN
        if elapsed >= self._options.time_limit or not self._problem.job_count:
            return _Phase.OVER
        least = TUNING.planner.least_slice_a_job * self._problem.job_count * bool(knowledge.front)
        if self._left_for_front(knowledge, elapsed) <= least or _of_kind(ledger, *FINISHING):
            return _Phase.FINISH
        return _Phase.FRONT if self._is_open(knowledge, ledger) else _Phase.FINISH

    def _left_for_front(self, knowledge: Knowledge, elapsed: float) -> float:
        return self._options.time_limit - elapsed - (self._reserved if knowledge.front else 0)

    def _is_open(self, knowledge: Knowledge, ledger: Sequence[Entry]) -> bool:
        most_alternatives = self._options.max_alternatives
        if not self._uses_own_engine(ledger):
            return bool(next_weighted(knowledge, self._alphas, most_alternatives, ledger, self._options.solver, 0))
        if not knowledge.front or any(alpha_gaps(knowledge, alpha) for alpha in reversed(self._alphas)):
            return True
        return bool(gaps_worth_filling(knowledge, self._alphas, most_alternatives))

    def _uses_own_engine(self, ledger: Sequence[Entry]) -> bool:
        """By choice, or because the engine that was asked for has fallen back on it."""
        return self._options.solver == OWN_ENGINE or any(
            entry.outcome and entry.outcome.solver == OWN_ENGINE != entry.subproblem.solver for entry in ledger
        )

    def _search(
        self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float, left: float, sole_core: bool
    ) -> Subproblem | None:
        most_alternatives = self._options.max_alternatives
        if not self._uses_own_engine(ledger):
            running = {(entry.subproblem.alpha, entry.subproblem.limit) for entry in ledger if entry.outcome is None}
            tasks = next_weighted(knowledge, self._alphas, most_alternatives, ledger, self._options.solver, left)
            return next((task for task in tasks if (task.alpha, task.limit) not in running), None)
        own = [entry for entry in ledger if entry.subproblem.solver == OWN_ENGINE]
        if knowledge.front and (
            task := next_search(self._problem, self._options, knowledge, own, elapsed, left, sole_core)
        ):
            return task
        if not (probe := next_probe(knowledge, self._alphas, most_alternatives, own, elapsed)):
            return None
        seconds = max(1.0, TUNING.planner.first_probe_share * self._options.time_limit) * 2 ** min(probe.effort, 8)
        return replace(probe, seconds=min(probe.seconds, seconds))


def _of_kind(ledger: Sequence[Entry], *kinds: str) -> list[Entry]:
    return [entry for entry in ledger if entry.subproblem.kind in kinds]
