"""Reading the requests or the commands stream by consumer group."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from redis import Redis

from maas_worker.service.store.base import milliseconds
from maas_worker.service.store.script import GROUP

_CONSUMER = "leader"
"""One name for whichever coordinator leads, so that dead ones leave nothing behind in the group."""


@dataclass(frozen=True)
class Message:
    entry: str
    fields: dict[bytes, bytes]
    deliveries: int

    @property
    def body(self) -> bytes:
        return self.fields.get(b"body", b"")


def receive(redis: Redis, stream: str, seconds: float, in_hand: Collection[str] = ()) -> Message | None:
    """A message that an earlier reader left unfinished, or else the next new one. One at a time, to bound memory."""
    pending: Any = redis.xpending_range(stream, GROUP, "-", "+", len(in_hand) + 1)
    for item in pending:
        if (entry := item["message_id"].decode()) not in in_hand:
            claimed: Any = redis.xclaim(stream, GROUP, _CONSUMER, 0, [entry])
            return Message(entry, claimed[0][1], item["times_delivered"] + 1) if claimed else None
    found: Any = redis.xreadgroup(GROUP, _CONSUMER, {stream: ">"}, count=1, block=milliseconds(seconds))
    if not found:
        return None
    entry, fields = found[0][1][0]
    return Message(entry.decode(), fields, 1)


def oldest_unanswered(redis: Redis, stream: str, other_than: Collection[str]) -> str | None:
    """Of the entries that any reader has been given."""
    pending: Any = redis.xpending_range(stream, GROUP, "-", "+", len(other_than) + 1)
    return next((entry for item in pending if (entry := item["message_id"].decode()) not in other_than), None)
