"""The worker's main process: a Celery worker that warms up first, reports that it is alive, and stops promptly."""

import gc
import os
import secrets
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import billiard
import structlog
from billiard.exceptions import TimeLimitExceeded
from celery import bootsteps, signals
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from celery.worker.consumer import Consumer
from redis import RedisError, ResponseError

from maas_producer.client.connection import UNREACHABLE, address
from maas_worker.engine.warm_up import warm_up
from maas_worker.forked import usable_cores
from maas_worker.service.broker import TASK, create_app
from maas_worker.service.liveness import Liveness
from maas_worker.service.settings import Settings
from maas_worker.service.store import Store
from maas_worker.service.store.records import Worker, worker_name
from maas_worker.service.version import VERSION
from maas_worker.service.worker.task import TaskRunner
from maas_worker.sweep.subproblem import SUBPROBLEM

log = structlog.get_logger(__name__)

_SHUTDOWN_SECONDS = 8.0
_POOL_CHECK_SECONDS = 0.5
_RECONNECT_SECONDS = 1.0
_REFUSED_SECONDS = 0.5
_LOOP = "the worker's loop"
_SETTLING_SECONDS = 0.1
"""A consumer that Redis refuses has stopped by then, and never counts as live."""


def run_worker(settings: Settings, liveness: Liveness) -> int:
    """Returns the exit status."""
    slots = settings.concurrency or usable_cores()
    worker = Worker(worker_name(os.getpid()), settings.queues, slots, VERSION, secrets.token_hex(8))
    store, app = Store(settings), create_app(settings)
    runner = TaskRunner(store, worker)

    def solve(token: str, subproblem: dict[str, Any], **_for_operators: str) -> str:
        return runner.solve(token, SUBPROBLEM.validate_python(subproblem))

    def on_lost(exception: BaseException, kwargs: dict[str, Any], **_: object) -> None:
        """The pool knows of a dead process long before its lease runs out."""
        cause = "it hung" if isinstance(exception, TimeLimitExceeded) else "its process died"
        log.warning("subproblem_lost", request=kwargs["request"], cause=cause)
        with suppress(RedisError):
            store.leases.fail(kwargs["token"], cause)

    def on_shutdown(**_: object) -> None:
        runner.shut_down()
        threading.Thread(target=_leave, args=(store, worker), daemon=True).start()

    app.task(solve, name=TASK, shared=False)
    app.steps["consumer"].add(_presence(store, worker, runner, liveness))
    signals.task_failure.connect(on_lost)
    signals.worker_shutting_down.connect(on_shutdown)
    signals.setup_logging.connect(_keep_our_logs)

    log.info("worker_warming_up")
    warm_up()
    warnings.simplefilter("ignore", SecurityWarning)  # It is about pickle under root, and we accept only JSON.
    gc.freeze()  # Collections in the children then leave the shared pages alone.
    celery = app.Worker(
        hostname=worker.name,
        concurrency=worker.slots,
        queues=list(worker.queues),
        consumer_cls=_prompt_consumer(liveness),
        quiet=True,
        without_gossip=True,
        without_mingle=True,
    )
    # It warns at length about late acknowledgement, which we do not use. Making the worker has reset the filters.
    warnings.simplefilter("ignore", CPendingDeprecationWarning)
    warnings.simplefilter("ignore", SecurityWarning)
    liveness.exit_when_stalled()
    celery.start()
    log.info("worker_stopped")
    return int(celery.exitcode or 0)


def _prompt_consumer(liveness: Liveness) -> type:
    class PromptConsumer(Consumer):  # type: ignore[misc]
        """Celery's pause between reconnections grows to 30 s, and no setting bounds it."""

        def ensure_connected(self, conn: Any) -> Any:
            def keep_trying(*arguments: Any, callback: Callable[[], None], **options: Any) -> Any:
                def between_tries() -> None:
                    liveness.turned(_LOOP)  # A restart would not bring Redis back.
                    callback()

                pauses = {"interval_start": _RECONNECT_SECONDS, "interval_step": 0}
                return ensure(*arguments, callback=between_tries, **options | pauses)

            liveness.turned(_LOOP)
            ensure, conn.ensure_connection = conn.ensure_connection, keep_trying
            try:
                return super().ensure_connected(conn)
            finally:
                del conn.ensure_connection

        def on_connection_error_after_connected(self, exc: Exception) -> None:
            super().on_connection_error_after_connected(exc)
            if isinstance(exc, ResponseError):
                log.warning("redis_trouble", error=str(exc))
                # The server answers, so Celery would come straight back to be refused again.
                time.sleep(_REFUSED_SECONDS)

    return PromptConsumer


def _keep_our_logs(**_: object) -> None:
    """Celery leaves logging alone once its signal has a receiver. Its pool would still write plain text."""
    billiard.get_logger().propagate = True


def _leave(store: Store, worker: Worker) -> None:
    """Stop attracting work, and exit in time even if a solver or Redis does not answer. Leases cover the rest."""
    deadline = threading.Timer(_SHUTDOWN_SECONDS, os._exit, (0,))
    deadline.start()
    with suppress(RedisError):
        store.fleet.withdraw(worker.name)


def _presence(store: Store, worker: Worker, runner: TaskRunner, liveness: Liveness) -> type:
    class Presence(bootsteps.StartStopStep):  # type: ignore[misc]
        """Runs on Celery's event loop, so a worker counts as live only while it can take tasks."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        repeats: tuple[Any, ...] = ()
        ready = False
        leader_version: str | None = None

        def start(self, consumer: Any) -> None:
            self.ready = False
            self.repeats = (
                consumer.timer.call_after(_SETTLING_SECONDS, self.enlist),
                consumer.timer.call_repeatedly(store.settings.lease_seconds / 5, self.enlist),
                # By itself the pool may take 5 s to give up a dead process's task, which holds a slot meanwhile.
                consumer.timer.call_repeatedly(_POOL_CHECK_SECONDS, consumer.pool.maintain_pool),
                consumer.timer.call_repeatedly(_POOL_CHECK_SECONDS, liveness.turned, (_LOOP,)),
            )

        def stop(self, consumer: Any) -> None:
            for repeat in self.repeats:
                repeat.cancel()

        def enlist(self) -> None:
            if runner.shutting_down():
                return
            try:
                leader_version = store.fleet.enlist(worker)
            except UNREACHABLE:
                return  # Celery logs these.
            except RedisError as error:
                log.warning("redis_trouble", error=str(error))
                return
            if leader_version not in (None, VERSION, self.leader_version):
                detail = f"a coordinator of version {leader_version} has no work for {VERSION}; finish the upgrade"
                log.warning("version_mismatch", detail=detail)
            self.leader_version = leader_version
            if not self.ready:
                self.ready = True
                log.info("worker_ready", redis=address(store.settings.url), **vars(worker))

    return Presence
