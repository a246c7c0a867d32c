"""Registered networks and their bookings: the commands that change them, the reply, and what can be read back."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from maas_schemas import limits
from maas_schemas.faults import Fault
from maas_schemas.messages.parties import HoldStatus
from maas_schemas.messages.request import Model, Network, Options, Order, _unless
from maas_schemas.messages.result import Delivery, Result, ScheduledJob
from maas_schemas.messages.values import Count, Name, Stamp, ZoneName

REGISTRY_FORMAT = 3
"""The newest version of the networks and bookings in Redis. A record bears the oldest version that can read it."""


def _uncopied(value: object, check: ValidatorFunctionWrapHandler) -> object:
    check(value)
    return value


class RegisteredNetwork(BaseModel):
    """A network as it was last put, without its bookings."""

    format: int = Field(default=1, description="2 with a field that version 0.1 lacks, and 3 with one that 0.2 lacks.")
    name: str
    revision: int = Field(description="Counts the puts that changed it, from 1.")
    timezone: str | None = Field(default=None, description="For its stamps, and for requests that name no zone.")
    network: Network
    removed: Network | None = Field(
        default=None,
        description="Machines that were removed with work booked on them, and their journeys, for replans.",
        exclude_if=lambda removed: removed is None,
    )


@dataclass(slots=True, frozen=True, order=True)
class Hold:
    """A machine's reservation, as a booking stores it: time that no other run may use."""

    machine: str
    start: datetime
    end: datetime


@dataclass(slots=True, frozen=True, order=True)
class ReservedUnits:
    """Units of a crew or tool that no other run may use."""

    resource: str
    start: datetime
    end: datetime
    count: int = 1


class BookedTime(BaseModel):
    """The part of a booking that other runs are planned around."""

    format: int = 1
    network: str
    run: str
    start: datetime = Field(description="The request's minute 0.")
    timezone: str | None = Field(default=None, description="The request's.")
    holds: list[Hold] = Field(
        default=[], description="Its jobs with their set-ups and pauses, and the gaps in which a set-up must last."
    )
    resources: list[ReservedUnits] = _unless([], "Its crews and tools. Those of one resource do not overlap.")


class Booking(BookedTime):
    """An accepted schedule. It stands alone, since it outlives the run's result."""

    alternative: str
    accepted_at: datetime
    jobs: list[ScheduledJob]
    orders: list[Order] | None = Field(default=None, description="The request's. Null if the first release stored it.")
    options: Options | None = Field(default=None, description="The request's.")
    result: Result | None = Field(default=None, description="Cut to this schedule, and without its jobs.")
    now: datetime | None = Field(default=None, description="Of a replan: the jobs that begin before it had begun.")
    replaces: list[str] = Field(default=[], description="The runs whose work it has taken over, also through others.")
    first_runs: dict[str, str] = Field(default={}, description="For each order taken over, the run that first had it.")
    abandoned: list[ScheduledJob] = Field(default=[], description="Begun jobs that were cancelled or done again.")
    abandoned_resources: list[ReservedUnits] = _unless([], "What those jobs use.")
    amended_at: datetime | None = _unless(None, "When an order was last cancelled or archived from it.")

    @model_validator(mode="after")
    def _hold_its_jobs(self) -> Self:
        """The first release knew no set-ups, and stored no holds."""
        if not self.holds:
            self.holds = sorted(Hold(job.machine, job.start, job.end) for job in self.jobs if job.start < job.end)
        return self

    @property
    def end(self) -> datetime:
        return max((job.end for job in (*self.jobs, *self.abandoned)), default=self.start)

    @property
    def changed_at(self) -> datetime:
        return self.amended_at or self.accepted_at


class BookedOrder(BaseModel):
    """One order of a booking."""

    network: str
    run: str = Field(description="The run that has it now.")
    first_run: str = Field(description="The run that first booked it.")
    id: str
    order: Order | None = Field(description="As it was booked. Null if the first release stored it.")
    delivery: Delivery | None = Field(description="Its completion, lateness and price. Null as `order` is.")
    jobs: list[ScheduledJob]


class HeldTime(BookedTime):
    """The part of a hold that other runs are planned around.

    A replan's `resources` are only those beyond what its old runs have booked, since the two never both happen.
    """

    status: HoldStatus
    replaces: list[str] = Field(default=[], description="As its booking's.")


class HeldOffer(HeldTime):
    """A schedule whose time is taken until its hold ends. Redis deletes the record when it lapses."""

    booking: Booking = Field(description="What accepting it will book.")
    revision: int = Field(description="Of the network that it was checked against.")
    outgoing: dict[str, datetime] = Field(
        default={}, description="Of a replan: the runs that stay booked meanwhile, and when each was last changed."
    )


class KeyedCommand(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    id: str = Field(min_length=1, max_length=200, description="The sender's idempotency key; the reply repeats it.")


class Accept(KeyedCommand):
    """Book one of a run's schedules on the run's network."""

    type: Literal["accept"] = "accept"
    run: Name = Field(description="The id of the request.")
    alternative: Name | None = Field(
        default=None, description="An id, or what a variant improves. Default: `recommended`."
    )


class Release(KeyedCommand):
    """Free the time that a run has booked."""

    type: Literal["release"] = "release"
    run: Name = Field(description="The id of the request.")


class CancelOrder(KeyedCommand):
    """Take one order out of its booking. All other jobs stay where they are."""

    type: Literal["cancel_order"] = "cancel_order"
    order: Name = Field(description="Its id.")
    now: Stamp = Field(description="Its jobs that began before this keep their time.")
    network: Name | None = Field(default=None, description="Needed only if several networks have the id.")
    run: Name | None = Field(default=None, description="Needed only if several runs have the id.")


class PutNetwork(KeyedCommand):
    """Register a network, or replace the one of that name. Its bookings stay."""

    type: Literal["put_network"] = "put_network"
    name: Name
    # Left raw here, so that the handler sees repeated keys and can list every fault, as for a request.
    network: Annotated[dict[str, Any], WrapValidator(_uncopied)] = Field(description="As a request's inline `network`.")
    timezone: ZoneName | None = Field(default=None, description="For stamps without an offset. Default: as it was.")


class DeleteNetwork(KeyedCommand):
    """Forget a network that has no bookings."""

    type: Literal["delete_network"] = "delete_network"
    name: Name


class Archive(KeyedCommand):
    """Take a network's finished bookings out of Redis. Read and save them first."""

    type: Literal["archive"] = "archive"
    name: Name = Field(description="The network's.")
    before: Stamp = Field(description="Those whose last job ended before this.")
    runs: list[Name] | None = Field(default=None, description="Only among these: the ones that the sender has saved.")
    orders: bool | list[Name] = _unless(
        False, "True: also the finished orders of runs that go on. A list: only these of them."
    )


class Restore(KeyedCommand):
    """Book again what was read from a network's bookings, here or on another server."""

    type: Literal["restore"] = "restore"
    name: Name = Field(description="The network's.")
    booking: Booking


class JobName(Model):
    """Names a job of a plan."""

    model_config = ConfigDict(from_attributes=True)

    order: Name
    part: Count = Field(default=1, description="The first part of its lot.")
    operation: Count


class Correction(JobName):
    """A job as it really went. It may be a whole job of a result, with its times changed."""

    end: Stamp = Field(description="When it ended, or is now expected to.")
    start: Stamp | None = Field(default=None, description="Default: as planned.")
    machine: Name | None = Field(default=None, description="Default: as planned.")
    setup_start: Stamp | None = Field(
        default=None, description="Default: as planned while `machine` and `start` are, and else `start`."
    )
    arrival: Stamp | None = Field(default=None, description="When its lot reaches the machine. Default: as planned.")
    parts: Count | None = Field(default=None, description="Not used.")
    service: Name | None = Field(default=None, description="Not used.")
    provider: Name | None = Field(default=None, description="Not used.")
    resumed: bool = Field(default=False, description="Not used: it is, if it meets `down` time.", exclude=True)
    resources: list[Name | None] | None = _unless(
        None, "The one that served each need. Default: as planned, at the same provider.", max_length=2 * limits.NEEDS
    )
    price: int | None = Field(default=None, description="Not used.", exclude=True)


class Revision(Model):
    """What has changed since a plan was made, apart from its network."""

    now: Stamp = Field(description="Jobs that began before it stand.")
    orders: list[Order] = Field(default=[], max_length=limits.ORDERS, description="To add, or to replace by id.")
    cancel: list[Name] = Field(default=[], max_length=limits.ORDERS, description="The ids of orders to drop.")
    progress: list[Correction] = Field(default=[], max_length=limits.JOBS, description="Jobs that went otherwise.")
    redo: list[JobName] = Field(default=[], max_length=limits.JOBS, description="Begun jobs that must be done again.")
    resume: list[JobName] = _unless(
        [], "Jobs that `down` time has stopped and that go on. Their new ends are worked out.", max_length=limits.JOBS
    )
    options: dict[str, Any] = Field(default={}, description="As a request's. Each one given replaces the plan's.")
    freeze_until: Stamp | None = _unless(None, "Pins the jobs that begin before it and that nothing has hit.")
    keep_providers: bool = _unless(False, "Each planned operation stays with the providers that have it.")
    soften_deadlines: bool = _unless(False, "A deadline that can no longer be met becomes a due date.")


class Replan(Revision):
    """Plan the work of booked runs again, as a new run. Accepting one of its schedules swaps it for theirs."""

    id: Name = Field(description="The id of the new run, and the sender's idempotency key.")
    type: Literal["replan"] = "replan"
    runs: list[Name] = Field(
        default=[],
        max_length=limits.ORDERS,
        description="Booked on one network. Default: those with conflicts, and those that have a named order.",
    )
    network: Name | None = _unless(None, "Without `runs`, where to look. Default: in every network.")


class Conflict(BaseModel):
    """A job that cannot be done as planned."""

    run: str = Field(description="The run that the job belongs to.")
    job: ScheduledJob
    # Released clients refuse any other value here, so the finer causes are in `code`.
    cause: Literal["booked", "closed", "machine_removed"] = Field(description="`closed`: not to be had as planned.")
    code: str | None = Field(default=None, description="The exact cause, as the code of its fault.")
    booked_by: str | None = Field(default=None, description="With cause `booked`, the run that holds the time.")
    resource: str | None = _unless(None, "The crew or tool, where it is not the machine that is lacking.")
    held: bool = _unless(False, "True if `booked_by` has only a hold. Without `booked_by`, it is said of `run`.")


class BookingReply(BaseModel):
    """The answer to any command but `cancel`."""

    id: str = Field(description="The id of the command.")
    type: Literal["reply"] = "reply"
    command: Literal[
        "accept",
        "release",
        "put_network",
        "delete_network",
        "archive",
        "restore",
        "replan",
        "hold",
        "confirm",
        "decline",
        "revise",
        "cancel_order",
    ]
    ok: bool = Field(description="False when the command was refused; `errors` says why, and nothing has changed.")
    changed: bool = Field(default=False, description="False also when things already were as asked.")
    network: str | None = None
    run: str | None = None
    alternative: str | None = None
    runs: list[str] = Field(default=[], description="Those that were archived, or that a replan replaces.")
    conflicts: list[Conflict] = Field(default=[], description="Jobs of a refused offer, or those a put hit.")
    errors: list[Fault] = []
    warnings: list[Fault] = []
    hold: HoldStatus | None = _unless(None, "After `hold` and `confirm`, while the run is still held.")
    orders: list[str] = _unless([], "Those that were cancelled, or archived from runs that go on.")
