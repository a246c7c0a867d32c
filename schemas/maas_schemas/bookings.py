"""Registered networks and their bookings: the commands that change them, the reply, and what can be read back."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidatorFunctionWrapHandler, WrapValidator

from maas_schemas.faults import Fault
from maas_schemas.request import Network
from maas_schemas.result import ScheduledJob
from maas_schemas.values import Name, ZoneName

REGISTRY_FORMAT = 1
"""The version of the networks and bookings in Redis."""


def _uncopied(value: object, check: ValidatorFunctionWrapHandler) -> object:
    check(value)
    return value


class _Command(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    id: str = Field(min_length=1, max_length=200, description="The sender's idempotency key; the reply repeats it.")


class Accept(_Command):
    """Book one of a run's schedules on the run's network."""

    type: Literal["accept"] = "accept"
    run: Name = Field(description="The id of the request.")
    alternative: Name | None = Field(default=None, description="An alternative or variant. Default: `recommended`.")


class Release(_Command):
    """Free the time that a run has booked."""

    type: Literal["release"] = "release"
    run: Name = Field(description="The id of the request.")


class PutNetwork(_Command):
    """Register a network, or replace the one of that name. Its bookings stay."""

    type: Literal["put_network"] = "put_network"
    name: Name
    # Left raw here, so that the handler sees repeated keys and can list every fault, as for a request.
    network: Annotated[dict[str, Any], WrapValidator(_uncopied)] = Field(description="As a request's inline `network`.")
    timezone: ZoneName | None = Field(default=None, description="For stamps without an offset. Default: as it was.")


BookingCommand = Accept | Release | PutNetwork


class Conflict(BaseModel):
    """A job whose time is not to be had."""

    run: str = Field(description="The run that the job belongs to.")
    job: ScheduledJob
    cause: Literal["booked", "closed", "machine_removed"]
    booked_by: str | None = Field(default=None, description="With cause `booked`, the run that holds the time.")


class BookingReply(BaseModel):
    """The answer to `accept`, `release` or `put_network`."""

    id: str = Field(description="The id of the command.")
    type: Literal["reply"] = "reply"
    command: Literal["accept", "release", "put_network"]
    ok: bool = Field(description="False when the command was refused; `errors` says why, and nothing has changed.")
    changed: bool = Field(default=False, description="False also when things already were as asked.")
    network: str | None = None
    run: str | None = None
    alternative: str | None = None
    conflicts: list[Conflict] = Field(default=[], description="Jobs of a refused offer, or those a put hit.")
    errors: list[Fault] = []
    warnings: list[Fault] = []


class RegisteredNetwork(BaseModel):
    """A network as it was last put, without its bookings."""

    format: int = REGISTRY_FORMAT
    name: str
    revision: int = Field(description="Counts the puts that changed it, from 1.")
    timezone: str | None = Field(default=None, description="For its stamps, and for requests that name no zone.")
    network: Network


class Booking(BaseModel):
    """An accepted schedule. It stands alone, since it outlives the run's result."""

    format: int = REGISTRY_FORMAT
    network: str
    run: str
    alternative: str
    start: datetime = Field(description="The request's minute 0.")
    timezone: str | None = Field(default=None, description="The request's.")
    accepted_at: datetime
    jobs: list[ScheduledJob]
