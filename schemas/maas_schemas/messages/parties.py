"""The parties to a schedule, and where its hold stands."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class Party(BaseModel):
    """One of a schedule's providers or customers."""

    model_config = ConfigDict(frozen=True)

    role: Literal["provider", "customer"]
    name: str


class HoldStatus(BaseModel):
    """Until when a schedule is held, and who has yet to confirm it. It names every party, so it is the platform's."""

    alternative: str
    until: datetime = Field(description="When it lapses, by the server's clock, in UTC.")
    confirm: bool = Field(default=False, description="Whether the parties are asked, so that the last one books it.")
    waiting_for: list[Party] = Field(default=[], description="Those that are asked and have not answered.")
    confirmed: list[Party] = []
