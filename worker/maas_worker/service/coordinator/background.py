"""The slow steps of a run, each in a thread of its own so that leases and cancels never wait for them."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

import structlog

from maas_producer.bookings.replanning.deadlines import lacks_schedule, softened
from maas_producer.client.connection import PASSING, patiently
from maas_schemas.faults import Fault, InvalidInput, printable
from maas_schemas.messages.result import Result
from maas_worker.service.bookings import Bookings
from maas_worker.service.coordinator.run import Run
from maas_worker.service.store import Store
from maas_worker.service.store.records import RunId
from maas_worker.service.store.runs import StoredRun
from maas_worker.service.store.script import Deposed
from maas_worker.sweep.result import refusal

log = structlog.get_logger(__name__)

_EARLIER_COMMANDS_SECONDS = 10.0
_EARLIER_COMMANDS_POLL_SECONDS = 0.02


class BackgroundSteps:
    """Each future holds the run if it is ready to be planned, and else None."""

    def __init__(self, store: Store, bookings: Bookings) -> None:
        self._store, self._bookings = store, bookings

    def load(self, run: RunId, stored: StoredRun | None = None) -> Future[Run | None]:
        """`stored` spares reading it. A run that cannot start gets its result instead."""
        return self._spawn(run, lambda: self._load(run, stored or self._store.runs.load(run)))

    def conclude(self, run: Run) -> Future[Run | None]:
        return self._spawn(run.header.run, lambda: self._conclude(run))

    def fail(self, run: RunId, error: Exception) -> Future[Run | None]:
        return self._spawn(run, lambda: self._fail(run, error))

    def _spawn(self, run: RunId, step: Callable[[], Run | None]) -> Future[Run | None]:
        future: Future[Run | None] = Future()

        def work() -> None:
            try:
                future.set_result(step())
            except (*PASSING, Deposed):
                future.set_result(None)  # The run is still active, so it is loaded again.
            except Exception as error:
                try:
                    with suppress(Deposed):
                        self._fail(run, error)
                finally:
                    future.set_result(None)

        threading.Thread(target=work, daemon=True).start()
        return future

    def _load(self, run: RunId, stored: StoredRun | None) -> Run | None:
        if stored is None:
            return None
        self._require_tries_left(stored.records.header.tries)
        if stored.request is None:
            raise LookupError("the stored request is gone; Redis must not evict keys")
        request = stored.request.read()
        try:
            if isinstance(request.network, str):
                self._await_earlier_commands(run)
                resolved = self._bookings.resolve(request)
                request = patiently(lambda: self._store.runs.store_resolved_request(run, resolved))
            return Run(self._store, stored.request, request, stored.records)
        except InvalidInput as error:
            self._publish(run, refusal(run.id, "rejected", error.faults))
            return None

    def _await_earlier_commands(self, run: RunId) -> None:
        """A producer may put a network or accept an offer, and send the next request without waiting for the reply."""
        deadline = time.monotonic() + _EARLIER_COMMANDS_SECONDS
        while self._store.fleet.holds_earlier_message("commands", run.entry) and time.monotonic() < deadline:
            time.sleep(_EARLIER_COMMANDS_POLL_SECONDS)

    def _conclude(self, run: Run) -> None:
        self._require_tries_left(self._store.runs.count_coordinator_try(run.header.run))
        result = run.history.result(run.header, run.warnings)
        request = run.history.request
        if lacks_schedule(result) and patiently(lambda: self._bookings.softens_deadlines(request)):
            again = softened(request, result, run.warnings)
            if again and patiently(lambda: self._store.runs.restart(run.header, *again)):
                log.info("deadlines_softened", request=run.header.id)
                return
        self._publish(run.header.run, result, run.format, summary=run.options.publish == "summary")

    def _require_tries_left(self, tries: int) -> None:
        if tries > self._store.settings.max_deliveries:
            raise RuntimeError("the coordinator died every time that it took up this run")

    def _fail(self, run: RunId, error: Exception) -> None:
        log.error("run_failed", request=run.id, exc_info=error)
        self._publish(run, refusal(run.id, "failed", [internal_fault(error)]))

    def _publish(self, run: RunId, result: Result, format: str = "", *, summary: bool = False) -> None:
        if patiently(lambda: self._store.runs.publish(run, result, format, summary=summary)):
            log.info("result_published", request=run.id, status=result.status, alternatives=len(result.alternatives))


def internal_fault(error: Exception) -> Fault:
    return Fault(code="internal_error", path="", message=printable(f"{type(error).__name__}: {error}"[:500]))
