"""Keeps stamps that have no offset in their own zone, when they go into a request that has another."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass, replace
from datetime import datetime, timezone, tzinfo
from typing import Any, TypeVar, cast
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from maas_schemas.faults import child, invalid, quote
from maas_schemas.messages.bookings import Booking
from maas_schemas.messages.drafts import Faults
from maas_schemas.messages.request import Machine, Network, Request, Resource, Team
from maas_schemas.stamps import clock_change_trouble

T = TypeVar("T")

_PLAIN = (str, int, float, type(None))


def on_network(request: Request, network: Network, zone_name: str | None) -> Request:
    """The request with this network inline. Each keeps its own zone, and a request with none takes the network's."""
    if zone_name is not None and request.timezone not in (None, zone_name):
        network = pinned(network, ZoneInfo(zone_name))
        machines, resources = (
            [_zoned_shifts(one, zone_name) for one in own] for own in (network.machines, network.resources)
        )
        network = network.model_copy(update={"machines": machines, "resources": resources})
    network = network.model_copy(update={"timezone": None})
    return request.model_copy(update={"network": network, "timezone": request.timezone or zone_name})


def stamps_of(value: object, path: str = "") -> Iterator[tuple[str, datetime]]:
    """Each with its path."""
    if isinstance(value, datetime):
        yield path, value
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from stamps_of(item, f"{path}[{index}]")
    else:
        for name, item in _members(value).items():
            yield from stamps_of(item, child(path, name))


def pinned(value: T, zone: tzinfo | None) -> T:
    """A copy whose stamps name the instants that they name in this zone, whatever zone they are later read in."""
    return value if zone is None else cast(T, _pinned(value, zone))


def on_clock_of(booking: Booking, stamp: datetime, path: str) -> datetime:
    """A stamp that compares with the booking's. Without an offset, it is read on that one's clock."""
    if stamp.tzinfo and booking.start.tzinfo is None:
        message = f"run {quote(booking.run)} is booked in stamps without a zone; leave the offset out"
        raise invalid("mixed_zones", path, message)
    return pinned(stamp, ZoneInfo(booking.timezone) if booking.timezone else booking.end.tzinfo)


def check_comparable(stamps: dict[str, datetime], request: Request, faults: Faults) -> None:
    """Each stamp must name one instant on the request's clock."""
    zone, zoneless = request.zone, request.start.tzinfo is None
    for path, stamp in stamps.items():
        if zone is None and (stamp.tzinfo is None) != zoneless:
            faults.add("mixed_zones", path, f"this stamp has {'an' if zoneless else 'no'} offset, unlike the plan's")
        elif zone is not None and stamp.tzinfo is None and (trouble := clock_change_trouble(stamp, zone)):
            faults.add("ambiguous_time", path, trouble)


def _zoned_shifts(holder: Machine | Resource | Team, zone_name: str) -> Machine | Resource | Team:
    if isinstance(holder, Resource) and holder.teams:
        holder = holder.model_copy(update={"teams": [_zoned_shifts(team, zone_name) for team in holder.teams]})
    if holder.shifts and holder.shifts.timezone is None:
        holder = holder.model_copy(update={"shifts": holder.shifts.model_copy(update={"timezone": zone_name})})
    return holder


def _pinned(value: Any, zone: tzinfo) -> Any:
    if isinstance(value, datetime):
        offset = None if value.tzinfo else zone.utcoffset(value)
        return value if offset is None else value.replace(tzinfo=timezone(offset))
    if isinstance(value, list):
        return [_pinned(item, zone) for item in value]
    changes = {name: _pinned(item, zone) for name, item in _members(value).items()}
    if not changes:
        return value
    if isinstance(value, BaseModel):
        return value.model_copy(update=changes)
    return value | changes if isinstance(value, dict) else replace(value, **changes)


def _members(value: object) -> dict[str, object]:
    """Those that could hold a stamp."""
    members: dict[str, object] = {}
    if isinstance(value, BaseModel | dict):
        members = value if isinstance(value, dict) else vars(value)
    elif is_dataclass(value):
        members = {field.name: getattr(value, field.name) for field in fields(value)}
    return {name: item for name, item in members.items() if not isinstance(item, _PLAIN)}
