"""The coordinator's process. Any number may run: one leads, and the others stand by."""

import gc
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import structlog
from redis import RedisError

from maas_producer.client.connection import BLOCK_SECONDS, PASSING, RETRY_SECONDS, address
from maas_worker.engine.warm_up import warm_up_model
from maas_worker.service.bookings import Bookings
from maas_worker.service.broker import TaskWriter
from maas_worker.service.coordinator.background import BackgroundSteps
from maas_worker.service.coordinator.commands import Commands
from maas_worker.service.coordinator.dispatcher import Dispatcher
from maas_worker.service.coordinator.intake import Intake
from maas_worker.service.coordinator.upkeep import Upkeep
from maas_worker.service.liveness import Liveness
from maas_worker.service.settings import Settings
from maas_worker.service.store import Store
from maas_worker.service.store.records import coordinator_name
from maas_worker.service.store.script import Deposed
from maas_worker.service.version import VERSION

log = structlog.get_logger(__name__)

_RENEWALS_A_LEASE = 10
_MAIN_LOOP = "the coordinator's loop"


class Coordinator:
    def __init__(self, settings: Settings) -> None:
        self.store = Store(settings, leader=coordinator_name())
        self.leading = threading.Event()
        self.liveness = Liveness(settings.stall_seconds)
        self.upkeep = Upkeep(self.store)
        self.redis_trouble: str | None = None
        retention = settings.event_retention_seconds, settings.result_retention_seconds
        self._bookings = Bookings(
            self.store.redis,
            settings.prefix,
            *retention,
            leader=self.store.leader,
            longest_hold=settings.max_hold_seconds,
        )
        self._dispatcher = Dispatcher(self.store, TaskWriter(settings), BackgroundSteps(self.store, self._bookings))
        self._renewed_at = self._may_sleep = 0.0
        self._failovers = 0

    def run(self, stopping: Callable[[], bool]) -> None:
        # The loop makes many short calls, and must not wait long for the interpreter behind a large result.
        sys.setswitchinterval(0.001)
        warm_up_model()
        gc.freeze()  # A collection then has only runs to look through, and not every library.
        loops = {
            "the reading of requests": self._when_safe(Intake(self.store).take),
            "the reading of commands": self._when_safe(Commands(self.store, self._bookings).take),
            "the upkeep": self.upkeep.step,
        }
        for loop in loops.items():
            threading.Thread(target=self._repeat_while_leading, args=loop, daemon=True).start()
        self.liveness.exit_when_stalled()
        log.info("coordinator_started", redis=address(self.store.settings.url), version=VERSION)
        while not stopping():
            self.liveness.turned(_MAIN_LOOP)
            try:
                self._turn()
                self._note_trouble(None)
            except Deposed as error:
                log.warning("coordinator_deposed", reason=str(error))
                self._step_down()
            except RedisError as error:
                self._note_trouble(str(error))
                self._step_down(outage=True)
                time.sleep(RETRY_SECONDS)
        self.leading.clear()
        with suppress(RedisError):
            self.store.fleet.resign()
        log.info("coordinator_stopped")

    def _turn(self) -> None:
        if not (self.leading.is_set() or self._take_lead()):
            time.sleep(RETRY_SECONDS)
            return
        now = time.monotonic()
        if renewing := now - self._renewed_at >= self.store.settings.lease_seconds / _RENEWALS_A_LEASE:
            self._renewed_at = now
        survey = self.store.fleet.await_survey(self._may_sleep, renew_lead=renewing)
        if self._failovers != (failovers := self.store.failovers):
            self._failovers = failovers
            log.warning("primary_replaced")
            self._dispatcher.forget(outage=True)
        self._may_sleep = self._dispatcher.step(survey, admitting=not self.upkeep.past_ceiling)

    def _take_lead(self) -> bool:
        if not self.store.fleet.lead():
            return False
        self._renewed_at, self._may_sleep = time.monotonic(), 0.0
        self.store.fleet.check()
        self.store.fleet.create_groups()
        self.upkeep.begin_term()
        self.leading.set()
        log.info("coordinator_leads")
        return True

    def _step_down(self, *, outage: bool = False) -> None:
        self.leading.clear()
        self._dispatcher.forget(outage=outage)

    def _note_trouble(self, trouble: str | None) -> None:
        """One line when trouble begins and one when it ends."""
        if trouble and not self.redis_trouble:
            log.warning("redis_trouble", error=trouble)
        elif self.redis_trouble and not trouble:
            log.info("redis_recovered")
        self.redis_trouble = trouble
        if trouble:
            self.liveness.excuse_all()

    def _when_safe(self, take_message: Callable[[], None]) -> Callable[[], None]:
        return lambda: take_message() if self._dispatcher.may_read_messages.wait(BLOCK_SECONDS) else None

    def _repeat_while_leading(self, loop: str, step: Callable[[], None]) -> None:
        while self.leading.wait():
            self.liveness.turned(loop)
            try:
                step()
            except (*PASSING, Deposed):
                time.sleep(RETRY_SECONDS)  # The main loop logs these.
            except Exception as error:
                # A stream that was deleted or begun anew is read again once the upkeep has made its group.
                stream_is_gone = getattr(error, "status_code", None) in ("NOGROUP", "UNBLOCKED")
                if not stream_is_gone:
                    log.exception("loop_failed", loop=loop)
                time.sleep(RETRY_SECONDS if stream_is_gone else BLOCK_SECONDS)
            self.liveness.resting(loop)
