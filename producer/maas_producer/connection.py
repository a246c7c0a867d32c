"""Connecting to Redis, with every time-out explicit and the password kept out of messages."""

import time
from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import urlsplit

import redis
from redis.backoff import NoBackoff
from redis.connection import parse_url
from redis.retry import Retry

DEFAULT_URL = "redis://127.0.0.1:6379/0"

BLOCK_SECONDS = 1.0
"""The longest blocking read, well inside the socket's time-out."""

SOCKET_SECONDS = 5.0
RETRY_SECONDS = 0.25

UNREACHABLE = (redis.ConnectionError, redis.TimeoutError)
PASSING = (*UNREACHABLE, redis.OutOfMemoryError, redis.ReadOnlyError)
"""The errors that are the server's state, and say nothing about the call."""

T = TypeVar("T")


def url_options(url: str) -> dict[str, Any]:
    """The connection options in a URL. The error does not quote it, since it may hold a password."""
    try:
        options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
        pool = redis.ConnectionPool(**options)
        pool.connection_class(**pool.connection_kwargs)
        # A password with a bare / or # ends the host part early, and would be taken for a host and a port.
        if "@" in url and "@" not in urlsplit(url).netloc and "path" not in options and "password" not in options:
            raise ValueError
    except (ValueError, TypeError, redis.RedisError):
        raise ValueError(
            "the Redis URL must look like redis://[[user]:password@]host:port/db (rediss:// for TLS) or unix://path, "
            "with special characters in the password percent-encoded"
        ) from None
    return options


def connect(url: str) -> redis.Redis:
    """A client that reads bytes and never repeats a command by itself. It connects at its first command."""
    url_options(url)
    return redis.Redis.from_url(
        url,
        protocol=2,
        socket_timeout=SOCKET_SECONDS,
        socket_connect_timeout=SOCKET_SECONDS,
        socket_keepalive=True,
        retry=Retry(NoBackoff(), 0),
    )


def address(url: str) -> str:
    """Where the server is, fit for a log or a message."""
    options = url_options(url)
    return str(options.get("path") or f"{options.get('host', 'localhost')}:{options.get('port', 6379)}")


def patiently(
    call: Callable[[], T],
    give_up: Callable[[], bool] = lambda: False,
    errors: tuple[type[Exception], ...] = PASSING,
) -> T:
    """Repeat a call that is safe to repeat while Redis is down, loading, full or failing over."""
    while True:
        try:
            return call()
        except errors:
            if give_up():
                raise
            time.sleep(RETRY_SECONDS)
