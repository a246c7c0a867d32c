"""The producer's side of the queue."""

import math
import os
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeVar

from pydantic import BaseModel
from redis import Redis

from maas_producer.connection import BLOCK_SECONDS, DEFAULT_URL, UNREACHABLE, connect, patiently
from maas_producer.registry import Registry
from maas_schemas.bookings import Accept, Booking, BookingReply, PutNetwork, RegisteredNetwork, Release
from maas_schemas.commands import Cancel, Command
from maas_schemas.events import ID_CONFLICT, Progress, Reply
from maas_schemas.faults import InvalidInput, quote
from maas_schemas.keys import DEFAULT_PREFIX, Keys, require_known_format
from maas_schemas.request import Network, Request
from maas_schemas.result import Result

T = TypeVar("T")
Answer = TypeVar("Answer", bound=BaseModel)

_REPLY_SECONDS = 30.0
_OUTAGE_SECONDS = 60.0
"""How long a wait that has begun rides out a Redis that is away."""


@dataclass(frozen=True)
class Ticket:
    """One sending of a request. Waiting on it, and not on the bare id, also finds out if the id was taken."""

    id: str
    entry: str


class Client:
    """Safe to share between threads. Failures to reach Redis are raised as redis-py's own errors."""

    def __init__(self, url: str | None = None, prefix: str | None = None) -> None:
        """By default from MAAS_REDIS_URL and MAAS_PREFIX, and else the address of `maas up`."""
        self._redis = connect(url or os.environ.get("MAAS_REDIS_URL") or DEFAULT_URL)
        self._keys = Keys(prefix or os.environ.get("MAAS_PREFIX") or DEFAULT_PREFIX)
        self._registry = Registry(self._redis, self._keys.prefix)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._redis.close()

    def submit(self, request: Request) -> Ticket:
        """Once this returns, Redis has the request. After an error it is safe to send it again."""
        return Ticket(request.id, self._send(self._keys.requests, request))

    def confirm(self, ticket: Ticket, timeout: float | None = None) -> None:
        """Wait until the service has read the request. Raises InvalidInput if its id was taken, or TimeoutError."""

        def receipt() -> Any:
            ours = self._redis.hget(self._keys.run(ticket.id), "entry") == ticket.entry.encode()
            return b"new" if ours else self._redis.get(self._keys.receipt(ticket.entry))

        late = f"no coordinator has read request {quote(ticket.id)} yet; it stays queued"
        if next(filter(None, self._follow(ticket.id, receipt, timeout, late))) == b"conflict":
            raise InvalidInput([ID_CONFLICT], ticket.id)

    def status(self, run: str) -> Progress | None:
        """None for a run that the service has not read yet, or has forgotten."""
        found: Any = self._redis.hgetall(self._keys.run(run))
        if not found:
            return None
        require_known_format(run, found[b"format"])
        progress = Progress.model_validate_json(found[b"progress"])
        if progress.type == "finished" or b"started" not in found:
            return progress
        return progress.model_copy(update={"type": "running", "elapsed": float(found[b"clock"]) / 1000})

    def result(self, run: str) -> Result | None:
        """None until the run has finished, and after its retention."""
        body = self._redis.get(self._keys.result(run))
        return Result.model_validate_json(body) if body else None

    def watch(self, run: str, timeout: float | None = None) -> Iterator[Progress]:
        """The run's progress now, whenever it changes, and last when it has finished. Raises TimeoutError."""
        last = None
        for progress in self._follow(run, lambda: self.status(run), timeout, _unfinished(run)):
            if progress and progress != last:
                yield (last := progress)
                if progress.type == "finished":
                    return

    def wait(self, run: Ticket | str, timeout: float | None = None) -> Result:
        """The result, whatever its status. Raises TimeoutError, and for a ticket what `confirm` raises."""
        began = time.monotonic()
        if isinstance(run, Ticket):
            self.confirm(run, timeout)
        id = run.id if isinstance(run, Ticket) else run
        left = None if timeout is None else timeout - (time.monotonic() - began)
        return next(filter(None, self._follow(id, lambda: self.result(id), left, _unfinished(id))))

    def cancel(self, run: str, timeout: float = _REPLY_SECONDS) -> Reply:
        """Like every command, it returns a refusal as a reply whose `ok` is false."""
        return self._ask(Cancel(id=_new_id(), run=run), Reply, timeout)

    def accept(self, run: str, alternative: str | None = None, timeout: float = _REPLY_SECONDS) -> BookingReply:
        """Book a schedule of the run, by default the recommended one."""
        return self._ask(Accept(id=_new_id(), run=run, alternative=alternative), BookingReply, timeout)

    def release(self, run: str, timeout: float = _REPLY_SECONDS) -> BookingReply:
        return self._ask(Release(id=_new_id(), run=run), BookingReply, timeout)

    def put_network(
        self, name: str, network: Network, timezone: str | None = None, timeout: float = _REPLY_SECONDS
    ) -> BookingReply:
        command = PutNetwork(id=_new_id(), name=name, network=network.model_dump(mode="json"), timezone=timezone)
        return self._ask(command, BookingReply, timeout)

    def networks(self) -> list[str]:
        return self._registry.names()

    def network(self, name: str) -> RegisteredNetwork | None:
        return self._registry.network(name)

    def bookings(self, name: str) -> list[Booking]:
        return self._registry.bookings(name)

    def _send(self, stream: str, message: BaseModel) -> str:
        entry: Any = self._redis.xadd(stream, {"body": message.model_dump_json()})
        return str(entry.decode())

    def _ask(self, command: Command, answer: type[Answer], timeout: float) -> Answer:
        events = _Events(
            self._redis, self._keys, timeout, f"no coordinator has answered the {command.type}; it stays queued"
        )
        self._send(self._keys.commands, command)
        while not (bodies := events.about(command.id)):
            events.check_time()
        return answer.model_validate_json(bodies[0])

    def _follow(self, id: str, look: Callable[[], T], timeout: float | None, late: str) -> Iterator[T]:
        """Look now, after each event about the id, and at least once a second."""
        events = _Events(self._redis, self._keys, timeout, late)
        while True:
            yield _riding_out(look, events.deadline)
            events.check_time()
            events.about(id)


class _Events:
    """The events stream from now on."""

    def __init__(self, redis: Redis, keys: Keys, timeout: float | None, late: str) -> None:
        self._redis, self._stream, self._late = redis, keys.events, late
        self.deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        newest: Any = redis.xrevrange(self._stream, count=1)
        self._cursor = newest[0][0] if newest else b"0-0"

    def check_time(self) -> None:
        if time.monotonic() >= self.deadline:
            raise TimeoutError(self._late)

    def about(self, id: str) -> list[bytes]:
        """The bodies of the next events with this id; none if a second passes without one."""
        until, bodies = min(self.deadline, time.monotonic() + BLOCK_SECONDS), list[bytes]()
        while not bodies and (left := until - time.monotonic()) > 0:
            read = partial(self._redis.xread, {self._stream: self._cursor}, count=500, block=math.ceil(left * 1000))
            found: Any = _riding_out(read, self.deadline)
            for entry, fields in found[0][1] if found else ():
                self._cursor = entry
                if fields.get(b"id") == id.encode():
                    bodies.append(fields[b"body"])
        return bodies


def _riding_out(call: Callable[[], T], deadline: float) -> T:
    until = min(deadline, time.monotonic() + _OUTAGE_SECONDS)
    return patiently(call, lambda: time.monotonic() >= until, UNREACHABLE)


def _unfinished(run: str) -> str:
    return f"run {quote(run)} has not finished"


def _new_id() -> str:
    return uuid.uuid4().hex
