"""Flower, Celery's dashboard: read-only, and open only on loopback."""

import os
from ipaddress import ip_address

import structlog

from maas_worker.service.embedded import CannotStart
from maas_worker.service.settings import Settings

log = structlog.get_logger(__name__)

_TASKS_KEPT = 10_000
_OFFLINE_WORKER_SECONDS = 3600


def require_login_off_loopback(settings: Settings) -> None:
    try:
        local = settings.listen_host == "localhost" or ip_address(settings.listen_host).is_loopback
    except ValueError:
        local = False
    if not local and settings.flower_login is None:
        raise CannotStart(f"Flower on {settings.listen_host} needs a login; set MAAS_FLOWER_LOGIN to user:password")


def run_flower(settings: Settings) -> None:
    from flower.app import Flower  # type: ignore[import-untyped]
    from flower.options import options  # type: ignore[import-untyped]
    from flower.urls import settings as web  # type: ignore[import-untyped]

    from maas_worker.service.broker import create_app

    require_login_off_loopback(settings)
    if settings.flower_login:
        options.basic_auth = [settings.flower_login.get_secret_value()]
    else:
        os.environ["FLOWER_UNAUTHENTICATED_API"] = "true"
    options.address, options.port = settings.listen_host, settings.flower_port
    options.read_only = True
    options.enable_events = False  # Our workers always send them.
    options.max_tasks = _TASKS_KEPT
    options.purge_offline_workers = _OFFLINE_WORKER_SECONDS
    flower = Flower(capp=create_app(settings), options=options, **web | {"cookie_secret": options.cookie_secret})
    try:
        flower.start_http_server()
    except OSError as error:
        raise CannotStart(f"Flower cannot listen on port {settings.flower_port}: {error.strerror}") from None
    log.info("flower_started", host=settings.listen_host, port=settings.flower_port)
    flower.start()
