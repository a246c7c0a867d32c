"""The producer's side of the queue."""

import json
import os
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from pydantic import BaseModel
from redis.exceptions import NoPermissionError

from maas_producer.bookings.registry import Registry
from maas_producer.client import split_results
from maas_producer.client.bookings import REPLY_SECONDS, BookingCalls, new_id
from maas_producer.client.connection import BLOCK_SECONDS, DEFAULT_URL, connect
from maas_producer.client.listening import Listener
from maas_producer.client.sending import Sender
from maas_producer.client.wire import mapping_json, request_json
from maas_producer.formats import read_request
from maas_producer.formats.documents import read_document
from maas_schemas.faults import InvalidInput, invalid, quote
from maas_schemas.keys import DEFAULT_PREFIX, Keys, require_known_format
from maas_schemas.messages.commands import Cancel, Command
from maas_schemas.messages.events import EARLIER_RUN, ID_CONFLICT, Progress, Reply
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Result

T = TypeVar("T")
Answer = TypeVar("Answer", bound=BaseModel)

_FREEING_MEMORY = frozenset({"cancel", "release", "decline", "archive", "delete_network"})
_FINAL = frozenset({"optimal", "feasible", "infeasible"})


@dataclass(frozen=True)
class Ticket:
    """One sending of a request. Waiting on it, and not on the bare id, also finds out if the id was taken."""

    id: str
    entry: str


@dataclass(frozen=True)
class Receipt:
    """What the service made of a ticket."""

    run: str
    """The id under which the result is filed: the request's, or the ticket's entry if that could not be read."""
    repeated: bool
    """Whether the same request was sent before, so that the result is the earlier run's."""


class RequestGone(TimeoutError):
    """Redis holds neither the request nor its run, so waiting is of no use."""


class Client(BookingCalls):
    """Safe to share between threads. Failures to reach Redis are raised as redis-py's own errors."""

    def __init__(self, url: str | None = None, prefix: str | None = None, *, replicas: int | None = None) -> None:
        """By default from MAAS_REDIS_URL, MAAS_PREFIX and MAAS_REPLICAS, and else the address of `maas up`.

        With `replicas`, a request or command counts as sent only once that many replicas have it.
        """
        self._redis = connect(url or os.environ.get("MAAS_REDIS_URL") or DEFAULT_URL)
        self._keys = Keys(prefix or os.environ.get("MAAS_PREFIX") or DEFAULT_PREFIX)
        self._sender = Sender(self._redis, self._keys, _replicas(replicas))
        self._registry = Registry(self._redis, self._keys.prefix)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._redis.close()

    def submit(self, request: Request | Mapping[str, Any]) -> Ticket:
        """Once this returns, Redis has the request. After an error it is safe to send it again.

        Raises InvalidInput for a mapping that is no valid request, and for any request that is too large to be read.
        Raises QueueFull, or with `replicas` NotReplicated.
        """
        id, body = _message(request)
        return Ticket(id, self._sender.request(body, id))

    def confirm(self, ticket: Ticket, timeout: float | None = None) -> None:
        """Wait until the service has read the request. Raises InvalidInput if its id was taken, or TimeoutError."""
        self.receipt(ticket, timeout)

    def receipt(self, ticket: Ticket, timeout: float | None = None) -> Receipt:
        """As `confirm`, and says what became of the request."""

        def look() -> Receipt | None:
            with self._redis.pipeline(transaction=False) as reading:
                reading.mget(self._keys.receipt(ticket.entry), self._keys.receipt_run(ticket.entry))
                reading.hget(self._keys.run(ticket.id), "entry")
                reading.exists(self._keys.run(ticket.entry))
                (verdict, run), entry, unreadable = reading.execute()
            if verdict == b"conflict":
                raise InvalidInput([ID_CONFLICT], ticket.id)
            # A long wait in the queue can outlast the receipt.
            if not verdict and entry != ticket.entry.encode():
                return None
            return Receipt(run.decode() if run else ticket.entry if unreadable else ticket.id, verdict == b"duplicate")

        late = f"no coordinator has read request {quote(ticket.id)} yet; it stays queued"
        return next(filter(None, self._follow(ticket.id, self._unless_gone(ticket.id, look), timeout, late)))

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

    def result(self, run: str, *, jobs: bool = True) -> Result | None:
        """None until the run has finished, and after its retention. Without `jobs`, a summary stays one."""
        body = self._redis.get(self._keys.result(run))
        found = Result.model_validate_json(body) if body else None
        return self.with_jobs(found) if found and jobs else found

    def with_jobs(self, result: Result, only: Collection[str | None] | None = None) -> Result:
        """A summary with its schedules' jobs, or those of the ids in `only`, where None is the recommended one.

        Raises InvalidInput once they have expired. Any other result is returned as it is.
        """
        return split_results.with_jobs(self._redis, self._keys, result, only)

    def watch(self, run: str, timeout: float | None = None) -> Iterator[Progress]:
        """The run's progress now, whenever it changes, and last when it has finished. Raises TimeoutError."""
        last = None
        for progress in self._follow(run, lambda: self.status(run), timeout, _unfinished(run)):
            if progress and progress != last:
                yield (last := progress)
                if progress.type == "finished":
                    return

    def wait(self, run: Ticket | str, timeout: float | None = None, *, jobs: bool = True) -> Result:
        """The result, whatever its status. Raises TimeoutError, and for a ticket what `confirm` raises."""
        if not isinstance(run, Ticket):
            return next(filter(None, self._follow(run, lambda: self.result(run, jobs=jobs), timeout, _unfinished(run))))
        began = time.monotonic()
        receipt = self.receipt(run, timeout)
        left = None if timeout is None else timeout - (time.monotonic() - began)
        look = self._unless_gone(receipt.run, lambda: self.result(receipt.run, jobs=jobs))
        result = next(filter(None, self._follow(receipt.run, look, left, _unfinished(receipt.run))))
        if receipt.repeated and self._may_be_outdated(result):
            result.warnings.append(EARLIER_RUN)
        return result

    def cancel(self, run: str, timeout: float = REPLY_SECONDS) -> Reply:
        """Like every command, it returns a refusal as a reply whose `ok` is false."""
        return self._ask(Cancel(id=new_id(), run=run), Reply, timeout)

    def _may_be_outdated(self, result: Result) -> bool:
        """Whether running the request again could give a better answer."""
        if result.network and result.network.name and self._redis.exists(self._registry.booking_key(result.id)):
            return False
        return result.status not in _FINAL or bool(result.network and result.network.name)

    def _ask(self, command: Command, answer: type[Answer], timeout: float) -> Answer:
        late = f"no coordinator has answered the {command.type}; it stays queued"
        events = Listener(self._redis, self._keys, timeout, late)
        self._sender.command(command.model_dump_json().encode(), frees_memory=command.type in _FREEING_MEMORY)
        while not (bodies := events.about(command.id, "reply")):
            events.check_time()
        # A coordinator that is too old to know the command does not repeat its type.
        return answer.model_validate(json.loads(bodies[0]) | {"command": command.type})

    def _follow(self, id: str, look: Callable[[], T], timeout: float | None, late: str) -> Iterator[T]:
        """Look now, after each event about the id, and at least once a second."""
        events = Listener(self._redis, self._keys, timeout, late)
        while True:
            yield events.riding_out(look)
            events.check_time()
            events.about(id)

    def _unless_gone(self, id: str, look: Callable[[], T | None]) -> Callable[[], T | None]:
        """`look`, which now raises RequestGone once there has been no trace of the request for a while."""
        seen = time.monotonic()

        def checked() -> T | None:
            nonlocal seen
            if (found := look()) is not None or time.monotonic() - seen < 2 * BLOCK_SECONDS:
                return found
            with suppress(NoPermissionError):
                # In the order in which a request moves, so that it cannot slip between two reads.
                if not self._redis.xlen(self._keys.requests) and not self._redis.exists(self._keys.run(id)):
                    if (found := look()) is not None:
                        return found
                    raise RequestGone(
                        f"Redis no longer holds request {quote(id)}: its retention has passed, or a failover lost it"
                    )
            seen = time.monotonic()
            return None

        return checked


def _message(request: Request | Mapping[str, Any]) -> tuple[str, bytes]:
    """The id and the body. A Request's other faults are left to the service, whose result names them."""
    if isinstance(request, Request):
        try:
            read_document(data := request_json(request))
        except InvalidInput as refusal:
            raise InvalidInput(refusal.faults, request.id) from None
        return request.id, data
    data = mapping_json(request, "Request")
    return read_request(data).request.id, data


def _replicas(given: int | None) -> int:
    text = (os.environ.get("MAAS_REPLICAS") or "0") if given is None else str(given)
    if not text.isdecimal():
        source = "MAAS_REPLICAS" if given is None else "replicas"
        raise invalid("invalid_value", source, f"must be a whole number from 0, found {quote(text)}")
    return int(text)


def _unfinished(run: str) -> str:
    return f"run {quote(run)} has not finished"
