"""Optimistic transactions over the networks, bookings and holds.

An attempt reads at once and leaves its writes for the end. They are made only if no other transaction came between,
and only by the leader. WATCH would not do, since a full server refuses every command inside MULTI.
"""

import json
import secrets
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from importlib.resources import files
from typing import Literal, TypeVar, cast

from redis import Redis, ResponseError

from maas_producer.bookings.registry import ReadBefore, Registry
from maas_producer.client.wire import request_json
from maas_schemas.keys import Keys
from maas_schemas.messages.bookings import Booking, HeldOffer, RegisteredNetwork
from maas_schemas.messages.events import OfferEvent
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Result
from maas_schemas.stamps import instant
from maas_worker.service.store.script import Deposed
from maas_worker.service.stored_formats import booking_format

T = TypeVar("T")
HoldEnd = Literal["booked", "lapsed", "declined", "released", "revised"]

_LONGEST_EXPIRY = 100 * 365 * 24 * 3600
"""Seconds. Redis would refuse a far longer one, after the writes before it."""


class Transaction(Registry):
    """One attempt. Its reads do not see its own writes."""

    def __init__(self, connection: Redis, prefix: str, read_before: ReadBefore) -> None:
        super().__init__(connection, prefix, read_before)
        self.writes: list[tuple[str, ...]] = []

    def note(self, kind: str, id: str) -> bytes | str | None:
        stored: bytes | str | None = self._redis.get(f"{self._prefix}:{kind}:{id}")
        return stored

    def keep_note(self, kind: str, id: str, text: str, seconds: int) -> None:
        expiry = str(max(1, min(seconds, _LONGEST_EXPIRY)))
        self.writes.append(("SET", f"{self._prefix}:{kind}:{id}", text, "EX", expiry))

    def prolong_note(self, kind: str, id: str, text: str, seconds: int) -> None:
        """As `keep_note`, but it never expires sooner than it would have."""
        key, expiry = f"{self._prefix}:{kind}:{id}", str(max(1, min(seconds, _LONGEST_EXPIRY)))
        self.writes += [("SET", key, text, "KEEPTTL"), ("EXPIRE", key, expiry, "NX"), ("EXPIRE", key, expiry, "GT")]

    def is_taken(self, run: str) -> bool:
        return bool(
            self._redis.exists(
                Keys(self._prefix).run(run), self.booking_key(run), self.replaced_key(run), self.hold_key(run)
            )
        )

    def submit(self, request: Request) -> None:
        self.writes.append(("XADD", Keys(self._prefix).requests, "*", "body", request_json(request).decode()))

    def store_network(self, record: RegisteredNetwork) -> None:
        self.writes.append(("SET", self.network_key(record.name), record.model_dump_json()))
        self.writes.append(("SADD", self.names_key, record.name))

    def drop_network(self, name: str) -> None:
        self.writes += [("DEL", self.network_key(name)), ("SREM", self.names_key, name)]

    def store_booking(self, booking: Booking) -> None:
        booking = booking.model_copy(update={"format": booking_format(booking)})
        end = repr(instant(booking.end, None).timestamp())
        self.writes.append(("SET", self.booking_key(booking.run), booking.model_dump_json()))
        self.writes.append(("ZADD", self.index_key(booking.network), end, booking.run))
        self.writes += [("SET", self.replaced_key(run), booking.run) for run in booking.replaces]

    def drop_booking(self, booking: Booking) -> None:
        self.writes.append(("ZREM", self.index_key(booking.network), booking.run))
        self.writes += [
            ("DEL", key) for key in (self.booking_key(booking.run), *map(self.replaced_key, booking.replaces))
        ]

    def store_hold(self, held: HeldOffer) -> None:
        """Redis deletes it on time by itself. The event waits for a leader."""
        status, run = held.status, held.run
        until = str(_milliseconds(status.until))
        lapsed = OfferEvent(
            id=run, type="lapsed", network=held.network, alternative=status.alternative, until=status.until
        )
        self.writes += [
            ("SET", self.hold_key(run), held.model_dump_json(), "PXAT", until),
            ("ZADD", self.holds_key(held.network), until, run),
            ("ZADD", self._lapses_key, until, run),
            ("SET", self._lapse_key(run), lapsed.model_dump_json()),
        ]

    def drop_hold(self, run: str, network: str, end: HoldEnd) -> None:
        self.writes += [("DEL", self.hold_key(run)), ("DEL", self._lapse_key(run))]
        self.writes += [("ZREM", self.holds_key(network), run), ("ZREM", self._lapses_key, run)]
        self.count("holds_ended", end)

    def lapsed_runs(self) -> list[str]:
        """Those whose `lapsed` event is due."""
        if not self._redis.zcard(self._lapses_key):
            return []
        runs = self._redis.zrangebyscore(self._lapses_key, "-inf", _milliseconds(self.now()))
        return [run.decode() for run in cast(list[bytes], runs)]

    def end_lapsed(self, run: str) -> None:
        """For a run that is not held. It does nothing if it had no hold, or if that has been dealt with."""
        if stored := self._redis.get(self._lapse_key(run)):
            event = OfferEvent.model_validate_json(stored)
            self.drop_hold(run, event.network, "lapsed")
            self.announce(event)
        elif self._redis.zscore(self._lapses_key, run) is not None:
            self.writes.append(("ZREM", self._lapses_key, run))

    def keep_offer(self, result: Result, seconds: int) -> None:
        """Keeps a run's records for at least so long from now."""
        keys, expiry = Keys(self._prefix), str(min(seconds, _LONGEST_EXPIRY))
        names = [keys.result(result.id), keys.run(result.id), f"{self._prefix}:request:{result.id}"]
        names += [schedule.jobs_key for schedule in result.schedules if schedule.jobs_key]
        self.writes += [("EXPIRE", name, expiry, "GT") for name in names]

    def announce(self, event: OfferEvent) -> None:
        fields = "id", event.id, "type", event.type, "body", event.model_dump_json()
        self.writes.append(("XADD", Keys(self._prefix).events, "*", *fields))

    def count(self, *metric: str) -> None:
        self.writes.append(("HINCRBY", f"{self._prefix}:metrics", "|".join(metric), "1"))

    def now(self) -> datetime:
        """By the server's clock, to the millisecond."""
        seconds, microseconds = self._redis.time()
        return datetime.fromtimestamp(seconds, UTC) + timedelta(milliseconds=microseconds // 1000)

    @property
    def _lapses_key(self) -> str:
        return f"{self._prefix}:lapses"

    def _lapse_key(self, run: str) -> str:
        return f"{self._prefix}:lapse:{run}"


def _milliseconds(stamp: datetime) -> int:
    return round(stamp.timestamp() * 1000)


class Transactions:
    def __init__(self, connection: Redis, prefix: str, leader: str | None, read_before: ReadBefore) -> None:
        self._read_before = read_before
        self._redis, self._prefix, self._leader = connection, prefix, leader
        self._version_key = f"{prefix}:bookings-version"
        self._script = connection.register_script((files(__package__) / "commit.lua").read_text("utf-8"))

    def run(self, attempt: Callable[[Transaction], T]) -> T:
        """Raises Deposed once another coordinator leads."""
        while True:
            version = self._redis.get(self._version_key) or b""
            transaction = Transaction(self._redis, self._prefix, self._read_before)
            outcome = attempt(transaction)
            if not transaction.writes or self._commit(version, transaction.writes):
                return outcome

    def _commit(self, version: bytes | str, writes: list[tuple[str, ...]]) -> bool:
        # Not a counter: after a failover that lost writes, one could come back to the value that was read.
        arguments = [self._leader or "", version, secrets.token_hex(8), json.dumps(writes)]
        try:
            return bool(self._script(keys=[f"{self._prefix}:leader", self._version_key], args=arguments))
        except ResponseError as error:
            if error.status_code == "DEPOSED":
                raise Deposed(str(error)) from None
            raise
