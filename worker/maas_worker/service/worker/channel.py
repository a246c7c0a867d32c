"""One subproblem's link to its run. A thread does all the talking, so a slow or absent Redis never stalls a solver."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import structlog
from redis import RedisError

from maas_worker.model.findings import Finding, Schedule
from maas_worker.model.knowledge import Knowledge
from maas_worker.service.store import Store
from maas_worker.service.store.leases import LOG_START
from maas_worker.service.store.records import RunId

log = structlog.get_logger(__name__)

_BEAT_SECONDS = 0.04
_SLACK_SECONDS = 2.0
"""A subproblem this far past its slice is taken to hang, and no longer spends its run's time."""


class RedisChannel:
    def __init__(self, store: Store, run: RunId, token: str, shutting_down: Callable[[], bool]) -> None:
        self._store, self._run, self._token, self._shutting_down = store, run, token, shutting_down
        self._lock = threading.Lock()
        self._outbox: list[Finding] = []
        self._inbox: list[Finding] = []
        self._cursor = LOG_START
        self._stopped_at: float | None = None
        self._holding = False
        self._works_until = float("inf")
        self._closed = threading.Event()

    def open(self, seconds: float, *, holding: bool = False) -> None:
        """With `holding`, findings wait for `held`, so that an attempt that is cut short leaves no trace."""
        self._holding = holding
        self._works_until = time.monotonic() + seconds + _SLACK_SECONDS
        self._start()

    def close(self) -> None:
        """Findings may be left over for a last `exchange`."""
        self._works_until = min(self._works_until, time.monotonic())
        self._closed.set()
        self._thread.join()

    @contextmanager
    def renewing(self) -> Iterator[None]:
        """Once it is closed: keep the lease through further work, which is not on the run's clock."""
        self._start()
        try:
            yield
        finally:
            self.close()

    def held(self) -> list[Finding]:
        return _without_superseded(self._outbox)

    def send(self, finding: Finding) -> None:
        with self._lock:
            self._outbox.append(finding)

    def receive(self) -> list[Finding]:
        with self._lock:
            news, self._inbox = self._inbox, []
        return news

    def stop_requested(self) -> bool:
        return self._stopped_at is not None or self._shutting_down()

    def exchange(self) -> None:
        """Renew the lease and trade findings. If it raises, they are still in the outbox."""
        with self._lock:
            sending = self._outbox = _without_superseded(self._outbox)
            count = 0 if self._holding else len(sending)
        idle = max(0.0, time.monotonic() - self._works_until)
        stop, self._cursor, news = self._store.leases.exchange(
            self._run, self._token, self._cursor, sending[:count], idle
        )
        with self._lock:
            del self._outbox[:count]
            self._inbox += news
        if stop and self._stopped_at is None:
            self._stopped_at = time.monotonic()

    def _start(self) -> None:
        self._closed.clear()
        self._thread = threading.Thread(target=self._beat, daemon=True)
        self._thread.start()

    def _beat(self) -> None:
        while not self._closed.wait(_BEAT_SECONDS):
            with suppress(RedisError):
                self.exchange()
            if self._stopped_at and time.monotonic() - self._stopped_at > self._store.settings.overrun_seconds:
                # The hard time limit would end it too, but only after its whole slice, which may be long.
                log.error("subproblem_ignores_stop", request=self._run.id)
                os._exit(1)


def _without_superseded(findings: list[Finding]) -> list[Finding]:
    """A search may improve a large schedule many times between two beats."""
    others: list[Finding] = [finding for finding in findings if not isinstance(finding, Schedule)]
    return [*Knowledge(finding for finding in findings if isinstance(finding, Schedule)).front, *others]
