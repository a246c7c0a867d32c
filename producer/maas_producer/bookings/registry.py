"""Reads the registered networks, their bookings and their holds from Redis. Only the coordinator writes them."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from datetime import datetime, timedelta
from typing import Any, TypeVar, cast
from zoneinfo import ZoneInfo

import redis
from pydantic import BaseModel

from maas_producer.bookings.zones import on_clock_of, pinned
from maas_schemas.faults import InvalidInput, invalid, quote, suggestion
from maas_schemas.messages.bookings import (
    REGISTRY_FORMAT,
    BookedOrder,
    BookedTime,
    Booking,
    HeldOffer,
    HeldTime,
    RegisteredNetwork,
)
from maas_schemas.stamps import instant

Record = TypeVar("Record", bound=BaseModel)
Booked = TypeVar("Booked", bound=BookedTime)

# A stamp without an offset is indexed as if in UTC, which is less than this far from any real clock.
_ZONE_SLACK = timedelta(days=1)
_FORMAT_FIRST = re.compile(rb'\{"format":(\d{1,9}),')


class _Versioned(BaseModel):
    format: int


class _OfOrder(BaseModel):
    order: str


class _OrderIds(BaseModel):
    jobs: list[_OfOrder]


class ReadBefore:
    """Spares parsing again what is stored as it was at the last reading. The records are shared, so none is changed."""

    def __init__(self) -> None:
        self._last: dict[tuple[type[BaseModel], str], dict[int, Any]] = {}

    def records(self, model: type[Record], network: str, stored: Iterable[tuple[str, bytes | str]]) -> list[Record]:
        """`stored` has what each record is, in words, and its text."""
        known, texts = self._last.get((model, network), {}), [(hash(text), text, what) for what, text in stored]
        found = {key: known.get(key) or read_record(model, text, what) for key, text, what in texts}
        self._last[model, network] = found
        return [found[key] for key, _, _ in texts]


class Registry:
    """Every read raises InvalidInput on a record that a newer release wrote."""

    def __init__(self, connection: redis.Redis, prefix: str, read_before: ReadBefore | None = None) -> None:
        self._redis = connection
        self._prefix = prefix
        self._read_before = read_before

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

    def holds_key(self, name: str) -> str:
        """The runs that are held on a network, scored by when they lapse. It may still list some that have."""
        return f"{self._prefix}:holds:{name}"

    def names(self) -> list[str]:
        return sorted(name.decode() for name in cast(set[bytes], self._redis.smembers(self.names_key)))

    def network(self, name: str) -> RegisteredNetwork | None:
        stored = self._redis.get(self.network_key(name))
        return self._records(RegisteredNetwork, name, [(f"network {quote(name)}", stored)])[0] if stored else None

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

    def holds(self, name: str) -> list[HeldOffer]:
        """In the order in which they lapse."""
        return self._holds(HeldOffer, name)

    def held_time(self, name: str) -> list[HeldTime]:
        """Quicker than `holds`."""
        return self._holds(HeldTime, name)

    def finished(self, name: str, before: datetime) -> list[Booking]:
        """The bookings whose last job ended before a time. Without an offset, it is read on each one's own clock."""
        before = self.in_zone_of(name, before)
        return [booking for booking in self.bookings(name) if booking.end < on_clock_of(booking, before, "before")]

    def in_zone_of(self, name: str, stamp: datetime) -> datetime:
        """A stamp without an offset gets that of the network's zone, if it has one."""
        zone_name = self.registered(name).timezone
        return pinned(stamp, ZoneInfo(zone_name) if zone_name else None)

    def runs_with(self, name: str, orders: Collection[str]) -> dict[str, list[str]]:
        """For each of these order ids that is booked on the network, the runs that have it."""
        found, wanted = defaultdict(list), set(orders)
        stored = self._stored(name, "-inf") if wanted else []
        for (run, _), booking in zip(stored, self._booking_parts(_OrderIds, name, stored), strict=True):
            for order in sorted(wanted.intersection(job.order for job in booking.jobs)):
                found[order].append(run)
        return dict(found)

    def booked_orders(self, id: str, network: str | None = None) -> list[BookedOrder]:
        """Those with this id, on one network or on all. Senders choose ids, so there can be several."""
        names = self.names() if network is None else [self.registered(network).name]
        bookings = (self.booking(run) for name in names for run in self.runs_with(name, [id]).get(id, ()))
        return [_booked_order(booking, id) for booking in bookings if booking]

    def booked_time(self, name: str, since: datetime) -> list[BookedTime]:
        """Quicker than `bookings`: it skips their jobs and orders, and the runs that ended well before `since`."""
        stored = self._stored(name, (instant(since, None) - _ZONE_SLACK).timestamp())
        parts = zip(stored, self._booking_parts(BookedTime, name, stored), strict=True)
        found = (booked if booked.holds else _read_booking(Booking, *record) for record, booked in parts)
        return [booked for booked in found if booked.network == name]

    def taken_time(self, name: str, since: datetime) -> list[BookedTime]:
        """What is booked or held."""
        # Holds first: one that is accepted between the two reads is then seen twice, and not missed.
        held, booked = self.held_time(name), self.booked_time(name, since)
        runs = {one.run for one in booked}
        return [*booked, *(one for one in held if one.run not in runs)]

    def _booking_parts(self, model: type[Record], name: str, stored: list[tuple[str, bytes | str]]) -> list[Record]:
        named = [(f"the booking of run {quote(run)}", text) for run, text in stored]
        return self._records(model, name, named) if stored else []

    def _records(self, model: type[Record], name: str, stored: list[tuple[str, bytes | str]]) -> list[Record]:
        return (self._read_before or ReadBefore()).records(model, name, stored)

    def _holds(self, model: type[Booked], name: str) -> list[Booked]:
        stored = self._listed(self.holds_key(name), "-inf", self.hold_key)
        return [read_record(model, text, f"the hold of run {quote(run)}") for run, text in stored]

    def _stored(self, name: str, earliest_end: float | str) -> list[tuple[str, bytes | str]]:
        return self._listed(self.index_key(name), earliest_end, self.booking_key)

    def _listed(self, index: str, least: float | str, key: Callable[[str], str]) -> list[tuple[str, bytes | str]]:
        """A run that goes between the two reads may have been swapped for its replan, so then both are repeated."""
        runs: list[str] | None = None
        while True:
            listed = cast(list[bytes], self._redis.zrangebyscore(index, least, "+inf"))
            before, runs = runs, [run.decode() for run in listed]
            records = self._redis.mget(list(map(key, runs))) if runs else []
            if all(records) or runs == before:
                return [(run, stored) for run, stored in zip(runs, records, strict=True) if stored]


def unknown_network(name: str, known: list[str]) -> InvalidInput:
    hint = suggestion(name, known) or "; register it with `maas network put`"
    return invalid("unknown_network", "network", f"no network is registered as {quote(name)}{hint}")


def _booked_order(booking: Booking, id: str) -> BookedOrder:
    schedules = booking.result.schedules if booking.result else []
    return BookedOrder(
        network=booking.network,
        run=booking.run,
        first_run=booking.first_runs.get(id, booking.run),
        id=id,
        order=next((order for order in booking.orders or () if order.id == id), None),
        delivery=schedules[0].metrics.orders.get(id) if schedules else None,
        jobs=[job for job in booking.jobs if job.order == id],
    )


def _read_booking(model: type[Booked], run: str, stored: bytes | str) -> Booked:
    return read_record(model, stored, f"the booking of run {quote(run)}")


def read_record(model: type[Record], stored: bytes | str, what: str) -> Record:
    # The service writes the format first, which spares reading the record twice.
    stated = _FORMAT_FIRST.match(stored) if isinstance(stored, bytes) else None
    version = int(stated[1]) if stated else _Versioned.model_validate_json(stored).format
    if version > REGISTRY_FORMAT:
        message = f"{what} is stored in format {version}, and this release reads up to {REGISTRY_FORMAT}; upgrade it"
        raise invalid("unsupported_version", "", message)
    return model.model_validate_json(stored)
