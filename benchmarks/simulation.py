"""A run on more workers than there are cores: the real planner and solvers, on the clock of counted work.

Each worker is a process, and only the one whose clock is furthest behind runs. They trade findings as often as real
ones do, by that clock. Messages take no time, and CP-SAT hands in what it has found only when its solve ends.
"""

import heapq
import multiprocessing
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from multiprocessing.connection import Connection
from threading import current_thread, main_thread
from typing import NamedTuple
from unittest.mock import patch

from maas_schemas.messages.request import Options, Request
from maas_schemas.messages.result import Result
from maas_worker.context import POLL_SECONDS, SolverContext
from maas_worker.engine.warm_up import warm_up
from maas_worker.model.findings import Finding
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.problem import Problem
from maas_worker.model.translate import translate
from maas_worker.sweep import execute
from maas_worker.sweep.planner import Planner
from maas_worker.sweep.result import build_result
from maas_worker.sweep.subproblem import Entry, Outcome

_TICK_SECONDS = 0.05
_STOP_SECONDS = 0.3
"""These two are as in `maas solve`."""


class _Report(NamedTuple):
    seconds: float
    """Into the subproblem."""
    findings: list[Finding]
    outcome: Outcome | None


class _Channel:
    def __init__(self, pipe: Connection, known: list[Finding]) -> None:
        self._pipe, self._news, self._stopped = pipe, known, False
        self.unsent: list[Finding] = []

    def send(self, finding: Finding) -> None:
        self.unsent.append(finding)

    def receive(self) -> list[Finding]:
        news, self._news = self._news, []
        return news

    def stop_requested(self) -> bool:
        return self._stopped

    def trade(self, seconds: float) -> list[Finding]:
        """Waits until every other worker's clock has come as far."""
        self._pipe.send(_Report(seconds, self.unsent, None))
        self.unsent = []
        news, self._stopped = self._pipe.recv()
        return list(news)


class _InStep(SolverContext):
    def __init__(self, channel: _Channel, seconds: float, *, counted: bool) -> None:
        super().__init__(channel, seconds, counted=counted)
        self._trade, self._stopped, self._traded = channel.trade, channel.stop_requested, 0.0

    def should_stop(self) -> bool:
        if self.now() - self._traded >= POLL_SECONDS and current_thread() is main_thread():
            self._traded = self.now()
            for finding in self._trade(self._traded):
                self.knowledge.add(finding)
            self.interrupted = self._stopped()
        return super().should_stop()


def _serve(pipe: Connection, problem: Problem, options: Options) -> None:
    with patch.object(execute, "SolverContext", _InStep):
        while True:
            task, known = pipe.recv()
            outcome = execute.execute(problem, options, task, channel := _Channel(pipe, known))
            pipe.send(_Report(outcome.seconds, channel.unsent, outcome))


@contextmanager
def _worker(problem: Problem, options: Options) -> Iterator[Connection]:
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(target=_serve, args=(theirs, problem, options), daemon=True)
    process.start()
    theirs.close()
    try:
        yield ours
    finally:
        process.kill()
        process.join()


class _Run:
    def __init__(self, planner: Planner, pipes: list[Connection]) -> None:
        self._planner, self._idle, self._is_sole = planner, pipes, len(pipes) == 1
        self._reports: list[tuple[float, int, Connection, int, _Report]] = []
        """A heap, by the run's clock: one for each subproblem under way, with how much of `_news` it has had."""
        self._news: list[Finding] = []
        self.knowledge, self.elapsed = Knowledge(), 0.0
        self.ledger: list[Entry] = []
        self.first_schedule: float | None = None

    def solve(self) -> None:
        while self._assign() or not self._planner.finished(self.knowledge, self.ledger, self.elapsed):
            until = self.elapsed + _TICK_SECONDS
            while self._is_due(until):
                if self._hear(stop=False):
                    break
            else:
                self.elapsed = until
        until = self.elapsed + _STOP_SECONDS
        while self._is_due(until):
            self._hear(stop=True)

    def _is_due(self, until: float) -> bool:
        return bool(self._reports) and self._reports[0][0] <= until

    def _assign(self) -> bool:
        before = len(self.ledger)
        while self._idle and (
            task := self._planner.next(self.knowledge, self.ledger, self.elapsed, sole_core=self._is_sole)
        ):
            self.ledger.append(Entry(task, self.elapsed))
            self._resume(task.number, self._idle.pop(), (task, list(self.knowledge.findings())))
        return len(self.ledger) > before

    def _resume(self, number: int, pipe: Connection, message: object) -> None:
        pipe.send(message)
        report: _Report = pipe.recv()
        heapq.heappush(
            self._reports, (self.ledger[number].issued_at + report.seconds, number, pipe, len(self._news), report)
        )

    def _hear(self, *, stop: bool) -> bool:
        """Takes the earliest report, and says whether its subproblem has ended."""
        self.elapsed, number, pipe, heard, report = heapq.heappop(self._reports)
        news = self._news[heard:]
        self._news += filter(self.knowledge.add, report.findings)
        if self.first_schedule is None and self.knowledge.front:
            self.first_schedule = self.elapsed
        if report.outcome:
            self.ledger[number] = replace(self.ledger[number], outcome=report.outcome)
            self._idle.append(pipe)
        else:
            self._resume(number, pipe, (news, stop))
        return report.outcome is not None


def simulate(request: Request, workers: int) -> tuple[Result, float]:
    """The result after the request's `time_limit` on each worker's clock, and the work that they did in all."""
    problem, options = translate(request), request.options.model_copy(update={"work_limit": None})
    warm_up()
    with ExitStack() as stack:
        counted = options.model_copy(update={"work_limit": options.time_limit})
        run = _Run(Planner(problem, options), [stack.enter_context(_worker(problem, counted)) for _ in range(workers)])
        run.solve()
    result = build_result(
        request, problem, run.knowledge, run.ledger, first_schedule=run.first_schedule, elapsed=run.elapsed
    )
    return result, sum(entry.outcome.seconds for entry in run.ledger if entry.outcome)
