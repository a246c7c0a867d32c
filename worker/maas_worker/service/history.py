"""What a run has done so far, and what follows from that: its next subproblem, its progress and its result."""

import math
from dataclasses import replace

from maas_schemas.faults import Fault
from maas_schemas.messages.events import Progress
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Result
from maas_worker.model.findings import exact_alpha
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.problem import Problem
from maas_worker.service.store.records import Loss, Records, RunHeader
from maas_worker.service.store.runs import front_points
from maas_worker.sweep.planner import Planner
from maas_worker.sweep.result import build_result, refusal
from maas_worker.sweep.subproblem import Entry


class History:
    """It does no I/O, so a coordinator and a worker that read the same records come to the same result."""

    def __init__(self, request: Request, problem: Problem) -> None:
        self.request, self._problem = request, problem
        self._planner = Planner(problem, request.options)
        self._losses: dict[int, Loss] = {}
        self.knowledge = Knowledge()
        self.ledger: list[Entry] = []
        self.open: set[int] = set()
        """The numbers of the subproblems that have no outcome yet."""

    def take(self, records: Records) -> bool:
        """Returns whether any finding was news."""
        self.ledger += records.entries
        self.open.update(entry.subproblem.number for entry in records.entries)
        for number, outcome in records.outcomes.items():
            self.ledger[number] = replace(self.ledger[number], outcome=outcome)
            self.open.discard(number)
        self._losses |= records.losses
        return sum(map(self.knowledge.add, records.findings.values())) > 0

    def finished(self, header: RunHeader) -> bool:
        if header.repeatable and self.open:
            return False
        return self._planner.finished(self.knowledge, self.ledger, header.elapsed)

    def next(self, header: RunHeader, *, sole_core: bool) -> Entry | None:
        sole_core |= header.repeatable
        subproblem = self._planner.next(self.knowledge, self.ledger, header.elapsed, sole_core=sole_core)
        return Entry(subproblem, header.elapsed) if subproblem else None

    def progress(self, header: RunHeader) -> Progress:
        return Progress(
            id=header.id,
            type="running",
            elapsed=header.elapsed,
            time_limit=self.request.options.time_limit,
            front=front_points(self.knowledge.front),
            gap=self._gap(),
            time_objective=self.request.options.time_objective,
            cost_objective=self.request.options.cost_objective,
        )

    def result(self, header: RunHeader, warnings: list[Fault]) -> Result:
        faults = self._lost_work(header)
        failed = any(entry.outcome and entry.outcome.state == "failed" for entry in self.ledger)
        if failed and not (self.knowledge.front or self.knowledge.infeasible or header.cancel):
            return refusal(header.id, "failed", faults)
        return build_result(
            self.request,
            self._problem,
            self.knowledge,
            self.ledger,
            cancelled=header.cancel,
            first_schedule=None if header.first_schedule is None else header.first_schedule / 1000,
            elapsed=header.elapsed,
            warnings=[*warnings, *faults],
        )

    def _lost_work(self, header: RunHeader) -> list[Fault]:
        faults = []
        for number, loss in sorted(self._losses.items()):
            entry = self.ledger[number]
            cut_short = entry.outcome is None and not (header.cancel or self.knowledge.complete)
            if cut_short or (entry.outcome and entry.outcome.state == "failed"):
                attempts = f"{loss.attempts} attempt{'s' * (loss.attempts > 1)}"
                message = f"subproblem {number} ({entry.subproblem.label}) lost {attempts}: {loss.cause}"
                faults.append(Fault(code="attempts_lost", path="", message=message))
        return faults

    def _gap(self) -> float | None:
        if not self.knowledge.front:
            return None
        return math.ceil(self.knowledge.widest_gap(map(exact_alpha, self.request.options.alphas)) * 10_000) / 100
