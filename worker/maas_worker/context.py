"""A solver's view of its run: what is known, where to post findings, and when to stop."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from maas_worker.model.findings import Finding
from maas_worker.model.knowledge import Knowledge

POLL_SECONDS = 0.02


class FindingChannel(Protocol):
    """How a driver connects one subproblem to the rest of its run. Calls come from one thread at a time."""

    def send(self, finding: Finding) -> None: ...

    def receive(self) -> list[Finding]:
        """The run's findings since the last call; all of them on the first. It may repeat those sent."""

    def stop_requested(self) -> bool: ...


class Alone:
    """The channel of a search that has no run around it."""

    def __init__(self, stop_requested: Callable[[], bool] = lambda: False) -> None:
        self.stop_requested = stop_requested

    def send(self, finding: Finding) -> None:
        """There is nobody to tell."""

    def receive(self) -> list[Finding]:
        return []


class SolverContext:
    """Safe to use from solver callbacks and watcher threads."""

    def __init__(self, channel: FindingChannel, seconds: float, *, counted: bool = False) -> None:
        """If `counted`, its clock runs on the work that solvers `charge`, so that they do the same every time."""
        self.counted = counted
        self._charged = 0.0
        self._channel = channel
        self._lock = threading.Lock()
        self._polled = time.monotonic()
        self._deadline = self.now() + seconds
        self.interrupted = False
        self.knowledge = Knowledge(channel.receive())

    def post(self, finding: Finding) -> bool:
        """Share a finding if it is news, and say whether it was."""
        with self._lock:
            news = self.knowledge.add(finding)
            if news:
                self._channel.send(finding)
            return news

    def now(self) -> float:
        """The only clock by which a solver may decide anything."""
        return self._charged if self.counted else time.monotonic()

    def charge(self, seconds: float) -> None:
        """Record work done, as an estimate from counts alone of the time that it takes one core."""
        self._charged += seconds

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._deadline - self.now())

    def should_stop(self) -> bool:
        """Cheap enough for a loop. It also brings in what other subproblems have found."""
        with self._lock:
            if time.monotonic() - self._polled >= POLL_SECONDS:
                for finding in self._channel.receive():
                    self.knowledge.add(finding)
                self.interrupted = self.interrupted or self._channel.stop_requested()
                self._polled = time.monotonic()
        return self.seconds_left <= 0

    @contextmanager
    def sparing(self, seconds: float) -> Iterator[None]:
        """Within it, the deadline is sooner by these seconds."""
        self._deadline -= max(0.0, seconds)
        try:
            yield
        finally:
            self._deadline += max(0.0, seconds)

    @contextmanager
    def apart(self, seconds: float) -> Iterator["SolverContext"]:
        """A context for another problem, whose findings are not true of this run. It shares the clock and the stop."""
        part = SolverContext(Alone(self.should_stop), min(seconds, self.seconds_left), counted=self.counted)
        began = part.now()
        yield part
        self.charge(part.now() - began)

    @contextmanager
    def watching(self, stop: Callable[[], object], needless: Callable[[], bool] = lambda: False) -> Iterator[None]:
        """Around a blocking solve: call `stop` once time is up or others have made the solve needless.

        On a counted context only a cancel stops it, since the moment of any other stop would depend on the machine.
        The call is repeated, because engines ignore a stop that comes before their search has begun.
        """
        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(POLL_SECONDS):
                is_over = self.should_stop() or needless()
                if self.interrupted or (is_over and not self.counted):
                    stop()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()
