"""What the events stream carries. Each entry has the fields `id`, `type` and `body`."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from maas_schemas.faults import Fault
from maas_schemas.messages.bookings import BookingReply
from maas_schemas.messages.request import CostObjective, TimeObjective
from maas_schemas.messages.result import Status

ID_CONFLICT = Fault(
    code="id_conflict",
    path="id",
    message="an earlier request has this id and other content; send this one under a new id",
)
EARLIER_RUN = Fault(
    code="earlier_run",
    path="id",
    message="this request was sent before, and the result is that of the earlier run; "
    "to plan it with today's networks and bookings, send it under a new id",
)


class FrontPoint(BaseModel):
    makespan: int
    locality: int
    max_tardiness: int | None = Field(
        default=None, description="Only when it is the time objective.", exclude_if=lambda value: value is None
    )
    time: int | None = Field(default=None, description="The value of the time objective. Null from 0.2 and earlier.")
    cost: int | None = Field(default=None, description="The value of the cost objective. Null as `time` is.")


class Progress(BaseModel):
    """Where a run stands. It is sent when the run is queued, when its front or gap improves, and at its end."""

    id: str = Field(description="The id of the request.")
    type: Literal["queued", "running", "finished"]
    status: Status | None = Field(default=None, description="The result's, once finished.")
    elapsed: float = Field(default=0, description="Seconds of the time limit that are used.")
    time_limit: float | None = None
    front: list[FrontPoint] = Field(default=[], description="The best points so far, by rising `time`.")
    gap: float | None = Field(default=None, description="The widest gap of any α to its bound, in percent.")
    time_objective: TimeObjective | None = Field(default=None, description="What the points' `time` is.")
    cost_objective: CostObjective | None = Field(default=None, description="What their `cost` is.")


class Repeated(BaseModel):
    """A request came with an id that was taken. The first run stands."""

    id: str = Field(description="The id of the request.")
    type: Literal["duplicate", "conflict"] = Field(description="With the same content, or with other content.")
    entry: str = Field(description="The later message's entry id on the requests stream.")
    errors: list[Fault] = []
    warnings: list[Fault] = []


class Reply(BaseModel):
    """The answer to `cancel`, and to a command that could not be read or carried out."""

    id: str = Field(description="The id of the command, or its stream entry id if it has none.")
    type: Literal["reply"] = "reply"
    command: str | None = None
    ok: bool = Field(description="False when the command was refused; `errors` says why.")
    run: str | None = None
    errors: list[Fault] = []


class OfferEvent(BaseModel):
    """A run's offer has changed its state. It names no party but the one that answered."""

    id: str = Field(description="The id of the request.")
    type: Literal["held", "lapsed", "confirmed", "declined", "released", "booked"]
    network: str
    alternative: str
    until: datetime | None = Field(default=None, description="When the hold lapses, or lapsed.")
    waiting_for: int | None = Field(default=None, description="Of `held` and `confirmed`: parties yet to confirm.")
    provider: str | None = Field(default=None, description="Who confirmed or declined.")
    customer: str | None = None
    reason: str | None = Field(default=None, description="Of `declined` and `released`. Every party may read it.")


Event = Progress | Repeated | Reply | BookingReply | OfferEvent
