"""The sweep on this machine's cores, with pipes in place of a broker."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from queue import SimpleQueue
from typing import Any

from maas_schemas.faults import Fault
from maas_schemas.request import Options, Request
from maas_schemas.result import Result
from maas_worker.scheduling.findings import Finding
from maas_worker.scheduling.knowledge import Knowledge
from maas_worker.scheduling.problem import Problem
from maas_worker.scheduling.translate import translate
from maas_worker.solvers.warm_up import warm_up
from maas_worker.sweep.execute import execute
from maas_worker.sweep.planner import Planner
from maas_worker.sweep.result import build_result
from maas_worker.sweep.subproblem import Entry, Outcome, Subproblem

Progress = Callable[[float, Knowledge], None]

_TICK_SECONDS = 0.05
_STOP_SECONDS = 0.3
"""How long a stopped subproblem has to hand in its last findings."""


def solve_locally(
    request: Request, *, workers: int | None = None, on_progress: Progress | None = None, warnings: Sequence[Fault] = ()
) -> Result:
    """Raises InvalidInput for a request that cannot be translated. Ctrl-C gives a `cancelled` result."""
    problem = translate(request)
    run = LocalRun(problem, request.options, workers)
    run.solve(on_progress)
    return build_result(
        request,
        problem,
        run.knowledge,
        run.ledger,
        cancelled=run.cancelled,
        first_schedule=run.first_schedule,
        elapsed=run.elapsed,
        warnings=warnings,
    )


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class LocalRun:
    def __init__(self, problem: Problem, options: Options, workers: int | None = None) -> None:
        self._problem, self._options = problem, options
        self._size = workers or usable_cores()
        self._workers: list[_Worker] = []
        self._began = 0.0
        self.knowledge = Knowledge()
        self.ledger: list[Entry] = []
        self.first_schedule: float | None = None
        self.elapsed = 0.0
        self.cancelled = False

    def solve(self, on_progress: Progress | None = None) -> None:
        warm_up()
        planner = Planner(self._problem, self._options)
        try:
            self._workers.extend(_Worker(self._problem, self._options) for _ in range(self._size))
            for worker in self._workers:
                worker.pipe.recv()
            self._began = time.monotonic()
            try:
                while self._assign(planner):
                    self._collect()
                    if on_progress:
                        on_progress(self.elapsed, self.knowledge)
            except KeyboardInterrupt:
                self.cancelled = True
            self._stop()
        finally:
            for worker in self._workers:
                worker.end()

    def _assign(self, planner: Planner) -> bool:
        """Give idle workers work, and say whether the run goes on."""
        assigned = False
        for worker in self._workers:
            if worker.task is None and (task := planner.next(self.knowledge, self.ledger, self.elapsed)):
                self.ledger.append(Entry(task, self.elapsed))
                worker.task, assigned = task, True
                worker.send(task)
        return assigned or not planner.finished(self.knowledge, self.ledger, self.elapsed)

    def _collect(self) -> None:
        """Pass findings on until a subproblem ends or a tick has passed."""
        until, ended = time.monotonic() + _TICK_SECONDS, False
        while not ended and (left := until - time.monotonic()) > 0:
            ready = wait([worker.pipe for worker in self._workers], left)
            self.elapsed = time.monotonic() - self._began
            for worker in [worker for worker in self._workers if worker.pipe in ready]:
                ended |= self._hear(worker)

    def _hear(self, worker: "_Worker") -> bool:
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            message = Outcome("failed", worker.task.solver, 0.0) if worker.task else None
            self._replace(worker)
        if isinstance(message, Outcome) and worker.task:
            self.ledger[worker.task.number] = replace(self.ledger[worker.task.number], outcome=message)
            worker.task = None
            return True
        if message is not None and self.knowledge.add(message):
            if self.first_schedule is None and self.knowledge.front:
                self.first_schedule = self.elapsed
            for other in self._workers:
                if other is not worker:
                    other.send(message)
        return False

    def _replace(self, dead: "_Worker") -> None:
        dead.end()
        fresh = self._workers[self._workers.index(dead)] = _Worker(self._problem, self._options)
        for finding in self.knowledge.findings():
            fresh.send(finding)

    def _stop(self) -> None:
        for worker in self._workers:
            worker.send(None)
        until = time.monotonic() + _STOP_SECONDS
        while any(worker.task for worker in self._workers) and time.monotonic() < until:
            self._collect()


class _Worker:
    """The parent's end of one process."""

    def __init__(self, problem: Problem, options: Options) -> None:
        # A fork inherits the warm kernel; elsewhere forking is not safe.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.pipe: Connection
        self.pipe, theirs = context.Pipe()
        self.task: Subproblem | None = None
        self._process = context.Process(target=_serve, args=(theirs, problem, options), daemon=True)
        self._process.start()
        theirs.close()

    def send(self, message: Finding | Subproblem | None) -> None:
        try:
            self.pipe.send(message)
        except OSError:
            self._process.kill()  # Its pipe then reads as ended, and it is replaced.

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


class _PipeChannel:
    """The child's end. A thread always reads, so that the parent never blocks on a full pipe."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._known = Knowledge()
        self._news: list[Finding] = []
        self._lock = threading.Lock()
        self._stopped = False
        self.tasks: SimpleQueue[Subproblem] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def rewind(self) -> None:
        with self._lock:
            self._news = list(self._known.findings())

    def send(self, finding: Finding) -> None:
        with self._lock:
            self._known.add(finding)
        self._pipe.send(finding)

    def receive(self) -> list[Finding]:
        with self._lock:
            news, self._news = self._news, []
        return news

    def stop_requested(self) -> bool:
        return self._stopped

    def _listen(self) -> None:
        parent: Any = multiprocessing.parent_process()
        while parent.sentinel not in wait([self._pipe, parent.sentinel]):
            message = self._pipe.recv()
            if message is None:
                self._stopped = True
            elif isinstance(message, Subproblem):
                self.tasks.put(message)
            else:
                with self._lock:
                    self._known.add(message)
                    self._news.append(message)
        os._exit(1)


def _serve(pipe: Connection, problem: Problem, options: Options) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "linux":
        warm_up()
    channel = _PipeChannel(pipe)
    pipe.send(None)
    while True:
        task = channel.tasks.get()
        channel.rewind()
        pipe.send(execute(problem, options, task, channel))
