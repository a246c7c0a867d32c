"""Reads the registered networks and their bookings from Redis. Only the coordinator writes them."""

from datetime import datetime, timedelta
from typing import TypeVar, cast
from zoneinfo import ZoneInfo

import redis
from pydantic import BaseModel

from maas_schemas.faults import InvalidInput, invalid, quote, suggestion
from maas_schemas.messages.bookings import REGISTRY_FORMAT, BookedTime, Booking, HeldOffer, RegisteredNetwork
from maas_schemas.stamps import instant

Record = TypeVar("Record", bound=BaseModel)
Booked = TypeVar("Booked", bound=BookedTime)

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

    def replaced_key(self, run: str) -> str:
        return f"{self._prefix}:replaced:{run}"

    def hold_key(self, run: str) -> str:
        """Apart from the bookings, so that no older release takes a hold for one."""
        return f"{self._prefix}:hold:{run}"

    def names(self) -> list[str]:
        return sorted(name.decode() for name in cast(set[bytes], self._redis.smembers(self.names_key)))

    def network(self, name: str) -> RegisteredNetwork | None:
        stored = self._redis.get(self.network_key(name))
        return read_record(RegisteredNetwork, stored, f"network {quote(name)}") if stored else None

    def registered(self, name: str) -> RegisteredNetwork:
        """As `network`, but an unknown name raises InvalidInput."""
        record = self.network(name)
        if record is None:
            raise unknown_network(name, self.names())
        return record

    def booking(self, run: str) -> Booking | None:
        stored = self._redis.get(self.booking_key(run))
        return _read_booking(Booking, run, stored) if stored else None

    def held(self, run: str) -> HeldOffer | None:
        stored = self._redis.get(self.hold_key(run))
        return read_record(HeldOffer, stored, f"the hold of run {quote(run)}") if stored else None

    def replaced_by(self, run: str) -> str | None:
        """The booked replan that has taken over the run's work."""
        stored = cast(bytes | None, self._redis.get(self.replaced_key(run)))
        return stored.decode() if stored else None

    def bookings(self, name: str) -> list[Booking]:
        """In the order in which they end."""
        found = (_read_booking(Booking, run, stored) for run, stored in self._stored(name, "-inf"))
        return [booking for booking in found if booking.network == name]

    def finished(self, name: str, before: datetime) -> list[Booking]:
        """The bookings whose last job ended before a time. Without an offset, it is read on each one's own clock."""
        own, found = self.registered(name).timezone, []
        for booking in self.bookings(name):
            zone_name = own or booking.timezone
            zone = ZoneInfo(zone_name) if zone_name else booking.end.tzinfo
            if before.tzinfo and zone is None:
                message = f"run {quote(booking.run)} is booked in stamps without a zone; leave the offset out"
                raise invalid("mixed_zones", "before", message)
            if instant(booking.end, zone) < instant(before, zone):
                found.append(booking)
        return found

    def booked_time(self, name: str, since: datetime) -> list[BookedTime]:
        """Quicker than `bookings`: it skips their jobs and orders, and the runs that ended well before `since`."""
        found = []
        for run, stored in self._stored(name, (instant(since, None) - _ZONE_SLACK).timestamp()):
            booked = _read_booking(BookedTime, run, stored)
            found.append(booked if booked.holds else _read_booking(Booking, run, stored))
        return [booked for booked in found if booked.network == name]

    def _stored(self, name: str, earliest_end: float | str) -> list[tuple[str, bytes | str]]:
        """A run that goes between the two reads may have been swapped for its replan, so then both are repeated."""
        runs: list[str] | None = None
        while True:
            listed = cast(list[bytes], self._redis.zrangebyscore(self.index_key(name), earliest_end, "+inf"))
            before, runs = runs, [run.decode() for run in listed]
            records = self._redis.mget([self.booking_key(run) for run in runs]) if runs else []
            if all(records) or runs == before:
                return [(run, stored) for run, stored in zip(runs, records, strict=True) if stored]


def unknown_network(name: str, known: list[str]) -> InvalidInput:
    hint = suggestion(name, known) or "; register it with `maas network put`"
    return invalid("unknown_network", "network", f"no network is registered as {quote(name)}{hint}")


def _read_booking(model: type[Booked], run: str, stored: bytes | str) -> Booked:
    return read_record(model, stored, f"the booking of run {quote(run)}")


def read_record(model: type[Record], stored: bytes | str, what: str) -> Record:
    version = _Versioned.model_validate_json(stored).format
    if version > REGISTRY_FORMAT:
        message = f"{what} is stored in format {version}, and this release reads up to {REGISTRY_FORMAT}; upgrade it"
        raise invalid("unsupported_version", "", message)
    return model.model_validate_json(stored)
