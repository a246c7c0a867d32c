"""Celery's configuration, and the task for a subproblem.

Celery only carries a wake-up call to a worker. Whether the work is still wanted, who has it and how it ended are in
our own records, so a message may be lost or doubled without harm.
"""

import os
import re

import structlog
from celery import Celery

from maas_producer.client.connection import BLOCK_SECONDS, RETRY_SECONDS, SOCKET_SECONDS
from maas_worker.service.settings import DEFAULT_QUEUE, Settings
from maas_worker.service.store.records import Lease
from maas_worker.service.transport import broker_url, unsent_channel
from maas_worker.service.version import VERSION
from maas_worker.sweep.subproblem import SUBPROBLEM, Subproblem

log = structlog.get_logger(__name__)

TASK = "maas.solve"


def create_app(settings: Settings) -> Celery:
    _drop_celery_variables()
    app = Celery("maas", fixups=())
    app.conf.update(
        broker_url=broker_url(settings.url),
        broker_transport_options={
            "global_keyprefix": key_prefix(settings),
            "health_check_interval": SOCKET_SECONDS,
            "priority_steps": [0],
            "interval_max": BLOCK_SECONDS,
        },
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_channel_error_retry=True,
        task_default_queue=DEFAULT_QUEUE,
        # With late acknowledgement or prefetch, a Redis restart ends the worker and a dropped connection doubles work.
        task_acks_late=False,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_lost_wait=RETRY_SECONDS,
        worker_proc_alive_timeout=60,
        # Children inherit the warm kernel, and the flag that tells them to stop.
        worker_pool_start_method="fork",
        worker_send_task_events=True,
        task_ignore_result=True,
        task_serializer="json",
        result_serializer="json",
        event_serializer="json",
        accept_content=["json"],
        result_accept_content=["json"],
    )
    return app


def key_prefix(settings: Settings) -> str:
    """With the version, so that no worker takes a task from a coordinator of another."""
    return f"{settings.prefix}:celery:{VERSION}:"


def _drop_celery_variables() -> None:
    """They are another application's, and Celery would prefer them to our configuration."""
    if names := sorted(name for name in os.environ if name.startswith("CELERY_")):
        log.warning("celery_variables_ignored", names=names)
    for name in names:
        del os.environ[name]


class TaskWriter:
    """For one thread. The store sends a task in one step with its lease, so this needs no connection."""

    def __init__(self, settings: Settings) -> None:
        self._app, self._prefix = create_app(settings), key_prefix(settings)
        self._channel = unsent_channel()
        self._producer = self._app.amqp.Producer(self._channel, auto_declare=False)

    def write(self, lease: Lease, subproblem: Subproblem, time_limit: float) -> tuple[str, bytes]:
        """The list that the task goes on, and the task. Operators see it in Flower, so it holds no order data.

        The request and the aim go in the task's id and not in its name, since Flower counts by name for ever.
        """
        readable = re.sub(r"[^\w.=-]+", "_", f"{lease.run}_{subproblem.label}", flags=re.ASCII)
        arguments = {"request": lease.run, "aim": subproblem.label, "token": lease.token}
        self._app.send_task(
            TASK,
            kwargs=arguments | {"subproblem": SUBPROBLEM.dump_python(subproblem)},
            argsrepr="()",
            kwargsrepr=repr(arguments | {"seconds": subproblem.seconds}),
            task_id=f"{readable}_{lease.token}",
            shadow=f"maas.{subproblem.kind}",
            queue=lease.queue,
            declare=[],
            time_limit=time_limit,
            ignore_result=True,
            retry=False,
            producer=self._producer,
        )
        return self._prefix + lease.queue, self._channel.last_message
