"""What a producer may put on the commands stream."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from maas_schemas.messages.bookings import (
    Accept,
    Archive,
    CancelOrder,
    DeleteNetwork,
    PutNetwork,
    Release,
    Replan,
    Restore,
)
from maas_schemas.messages.negotiation import Confirm, Decline, PlaceHold, Revise


class Cancel(BaseModel):
    """Stop a run, queued or running. Its result holds what was found so far."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    id: str = Field(min_length=1, max_length=200, description="The sender's key; the reply repeats it.")
    type: Literal["cancel"] = "cancel"
    run: str | None = Field(None, min_length=1, description="The id of the request; by default the same as `id`.")


BookingCommand = (
    Accept
    | Release
    | PutNetwork
    | Replan
    | Archive
    | Restore
    | DeleteNetwork
    | PlaceHold
    | Confirm
    | Decline
    | Revise
    | CancelOrder
)
Command = Annotated[Cancel | BookingCommand, Field(discriminator="type")]
