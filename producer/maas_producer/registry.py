"""Reads the registered networks and their bookings from Redis. Only the coordinator writes them."""

from datetime import datetime, timedelta
from typing import TypeVar, cast

import redis
from pydantic import BaseModel

from maas_schemas.bookings import REGISTRY_FORMAT, Booking, RegisteredNetwork
from maas_schemas.faults import InvalidInput, invalid, quote, suggestion
from maas_schemas.stamps import instant

Record = TypeVar("Record", Booking, RegisteredNetwork)

# A stamp without an offset is indexed as if in UTC, which is less than this far from any real clock.
_ZONE_SLACK = timedelta(days=1)


class _Versioned(BaseModel):
    format: int


class Registry:
    """Every read raises InvalidInput on a record that a newer release wrote."""

    def __init__(self, connection: redis.Redis, prefix: str) -> None:
        self._redis = connection
        self._prefix = prefix

    @property
    def names_key(self) -> str:
        return f"{self._prefix}:networks"

    def network_key(self, name: str) -> str:
        return f"{self._prefix}:network:{name}"

    def index_key(self, name: str) -> str:
        """The runs that are booked on a network, scored by the end of their last job."""
        return f"{self._prefix}:bookings:{name}"

    def booking_key(self, run: str) -> str:
        return f"{self._prefix}:booking:{run}"

    def names(self) -> list[str]:
        return sorted(name.decode() for name in cast(set[bytes], self._redis.smembers(self.names_key)))

    def network(self, name: str) -> RegisteredNetwork | None:
        stored = self._redis.get(self.network_key(name))
        return _read(RegisteredNetwork, stored, f"network {quote(name)}") if stored else None

    def booking(self, run: str) -> Booking | None:
        return next(iter(self._bookings_of([run])), None)

    def bookings(self, name: str, since: datetime | None = None) -> list[Booking]:
        """In the order in which they end. `since` spares reading those that ended well before it."""
        earliest = "-inf" if since is None else (instant(since, None) - _ZONE_SLACK).timestamp()
        runs = cast(list[bytes], self._redis.zrangebyscore(self.index_key(name), earliest, "+inf"))
        # Between the two reads, a run may be released and even booked elsewhere.
        return [booking for booking in self._bookings_of([run.decode() for run in runs]) if booking.network == name]

    def _bookings_of(self, runs: list[str]) -> list[Booking]:
        records = zip(runs, self._redis.mget([self.booking_key(run) for run in runs]) if runs else [], strict=True)
        return [_read(Booking, stored, f"the booking of run {quote(run)}") for run, stored in records if stored]


def unknown_network(name: str, known: list[str]) -> InvalidInput:
    hint = suggestion(name, known) or "; register it with `maas network put`"
    return invalid("unknown_network", "network", f"no network is registered as {quote(name)}{hint}")


def _read(model: type[Record], stored: bytes | str, what: str) -> Record:
    version = _Versioned.model_validate_json(stored).format
    if version > REGISTRY_FORMAT:
        message = f"{what} is stored in format {version}, and this release reads up to {REGISTRY_FORMAT}; upgrade it"
        raise invalid("unsupported_version", "", message)
    return model.model_validate_json(stored)
