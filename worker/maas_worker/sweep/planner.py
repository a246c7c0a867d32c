"""The course of a run. It keeps no state, so any coordinator can take a run over from its records."""

from collections.abc import Sequence
from dataclasses import replace

from maas_schemas.request import Options
from maas_worker.scheduling.findings import exact_alpha
from maas_worker.scheduling.knowledge import Knowledge
from maas_worker.scheduling.problem import Problem
from maas_worker.sweep.probes import next_probe
from maas_worker.sweep.subproblem import OWN_ENGINE, REFUSED, Entry, Subproblem
from maas_worker.sweep.variants import next_variant, reserved_seconds
from maas_worker.sweep.weighted import next_weighted

_MOST_FAILURES = 3
_DISPATCH_SECONDS = 10.0
_FIRST_SHARE = 0.2
_SECONDS_TO_PUBLISH_A_JOB = 15e-6
"""Checking and writing the result counts against the time limit too."""
_EXPLAIN_SECONDS = 2.0
"""The least time for finding reasons, which is given even when the limit has passed."""


class Planner:
    def __init__(self, problem: Problem, options: Options) -> None:
        publishing = min(
            0.1 * options.time_limit, _SECONDS_TO_PUBLISH_A_JOB * problem.job_count * options.max_alternatives
        )
        self._problem = problem
        self._options = options.model_copy(update={"time_limit": options.time_limit - publishing})
        self._alphas = [exact_alpha(alpha) for alpha in options.alphas]

    def next(self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float) -> Subproblem | None:
        """The best use of one more core, or None if it has no use now."""
        return self._plan(knowledge, ledger, elapsed)[0]

    def finished(self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float) -> bool:
        subproblem, waiting = self._plan(knowledge, ledger, elapsed)
        return subproblem is None and not waiting

    def _plan(self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float) -> tuple[Subproblem | None, bool]:
        """The next subproblem, and whether a running one is still awaited."""
        if not ledger:
            return Subproblem(0, "dispatch", _DISPATCH_SECONDS), True
        if ledger[0].outcome is None:
            return None, True
        failures = sum(entry.outcome is not None and entry.outcome.state == "failed" for entry in ledger)
        if failures >= _MOST_FAILURES or any(note.code == REFUSED for note in knowledge.notes):
            return None, False
        left = self._options.time_limit - elapsed
        if knowledge.infeasible:
            return self._explain(ledger, left)
        if left <= 0 or not self._problem.job_count:
            return None, False
        variants = [entry for entry in ledger if entry.subproblem.kind == "variant"]
        left -= reserved_seconds(self._options) if knowledge.front else 0
        if left > 0 and not variants:
            subproblem, is_open = self._search(knowledge, ledger, elapsed, left)
            if is_open:
                return subproblem and replace(subproblem, seconds=min(subproblem.seconds, left)), True
        variant = next_variant(self._problem, self._options, knowledge, ledger, elapsed)
        return variant, any(entry.outcome is None for entry in variants)

    def _explain(self, ledger: Sequence[Entry], left: float) -> tuple[Subproblem | None, bool]:
        for entry in ledger:
            if entry.subproblem.kind == "explain":
                return None, entry.outcome is None
        return Subproblem(len(ledger), "explain", max(_EXPLAIN_SECONDS, min(left, _DISPATCH_SECONDS))), True

    def _search(
        self, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float, left: float
    ) -> tuple[Subproblem | None, bool]:
        solver, room = self._options.solver, self._options.max_alternatives
        asked = [entry for entry in ledger if entry.subproblem.solver != OWN_ENGINE]
        fell_back = any(entry.outcome and entry.outcome.solver == OWN_ENGINE for entry in asked)
        if solver == OWN_ENGINE or fell_back:
            own = [entry for entry in ledger if entry.subproblem.solver == OWN_ENGINE]
            probe = next_probe(knowledge, self._alphas, room, own, elapsed)
            if not probe:
                return None, False
            # On a big problem, first attempts must leave time for the other end of the front.
            seconds = min(probe.seconds, max(1.0, _FIRST_SHARE * self._options.time_limit) * 2 ** min(probe.effort, 8))
            return replace(probe, number=len(ledger), seconds=seconds), True
        running = {(entry.subproblem.alpha, entry.subproblem.limit) for entry in asked if entry.outcome is None}
        candidates = next_weighted(knowledge, self._alphas, room, ledger, solver, left)
        return next((task for task in candidates if (task.alpha, task.limit) not in running), None), bool(candidates)
