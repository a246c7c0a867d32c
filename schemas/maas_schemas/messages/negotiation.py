"""The commands by which parties come from an offer to a booking."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from maas_schemas import limits
from maas_schemas.messages.bookings import KeyedCommand
from maas_schemas.messages.parties import Party
from maas_schemas.messages.request import Model, Order, Places
from maas_schemas.messages.values import NUMBER, Name

REASON_LENGTH = 1000


class PlaceHold(KeyedCommand):
    """Take a schedule's time as `accept` does, for a while. Holding again renews it, or changes the schedule."""

    type: Literal["hold"] = "hold"
    run: Name = Field(description="The id of the request.")
    alternative: Name | None = Field(
        default=None, description="An id, or what a variant improves. Default: the held one, or else `recommended`."
    )
    seconds: Annotated[float, Field(gt=0), NUMBER] = Field(description="From now, by the server's clock.")
    confirm: bool | None = Field(
        default=None, description="True: the parties are asked, and the last to confirm books it. Default: as it was."
    )


class _Answer(KeyedCommand):
    run: Name = Field(description="The id of the request.")
    provider: Name | None = Field(default=None, description="Who answers. Give this or `customer`.")
    customer: Name | None = None
    alternative: Name | None = Field(default=None, description="If given, it is refused unless that schedule is held.")

    @model_validator(mode="after")
    def _one_party(self) -> Self:
        if (self.provider is None) == (self.customer is None):
            raise ValueError("give either `provider` or `customer`")
        return self

    @property
    def party(self) -> Party:
        return Party(role="provider" if self.provider else "customer", name=self.provider or self.customer or "")


class Confirm(_Answer):
    """One party's yes to a hold. The last one books it."""

    type: Literal["confirm"] = "confirm"


class Decline(_Answer):
    """One party's no to a hold, which ends it."""

    type: Literal["decline"] = "decline"
    reason: str | None = Field(default=None, max_length=REASON_LENGTH, description="For the other parties to read.")


class Revise(Model):
    """A counter-offer to a run that is not booked, as a new run. It may use the time that the run holds."""

    id: Name = Field(description="The id of the new run, and the sender's idempotency key.")
    type: Literal["revise"] = "revise"
    run: Name = Field(description="The id of the request to revise.")
    alternative: Name | None = Field(
        default=None, description="It becomes `previous`. Default: the held one, or else `recommended`."
    )
    orders: list[Order] = Field(default=[], max_length=limits.ORDERS, description="To add, or to replace by id.")
    cancel: list[Name] = Field(default=[], max_length=limits.ORDERS, description="The ids of orders to drop.")
    keep: list[Name] = Field(default=[], max_length=limits.ORDERS, description="Orders whose jobs are pinned.")
    only: Places | None = Field(default=None, description="The machines or providers that may have work.")
    never: Places = Field(default=[], description="Machines or providers that may not.")
    options: dict[str, Any] = Field(default={}, description="As a request's. Each one given replaces the run's.")
