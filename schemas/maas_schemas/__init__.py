"""The messages on the wire and the Redis keys that carry them."""

from importlib import import_module
from typing import TYPE_CHECKING

from maas_schemas.faults import Fault, InvalidInput
from maas_schemas.keys import Keys
from maas_schemas.messages.request import (
    Booked,
    Calendar,
    Machine,
    Need,
    Network,
    Operation,
    Options,
    Order,
    PreviousJob,
    Request,
    Resource,
    Shift,
    Shifts,
    Team,
    Window,
)
from maas_schemas.messages.result import Alternative, Changes, Metrics, Result, ScheduledJob, Status, SweepRow, Variant

if TYPE_CHECKING:
    from maas_schemas.messages.bookings import (
        Accept,
        Archive,
        BookedOrder,
        Booking,
        BookingReply,
        CancelOrder,
        Conflict,
        Correction,
        DeleteNetwork,
        HeldOffer,
        Hold,
        JobName,
        PutNetwork,
        Release,
        Replan,
        ReservedUnits,
        Restore,
    )
    from maas_schemas.messages.commands import Cancel, Command
    from maas_schemas.messages.events import Event, FrontPoint, OfferEvent, Progress, Repeated, Reply
    from maas_schemas.messages.negotiation import Confirm, Decline, PlaceHold, Revise
    from maas_schemas.messages.parties import HoldStatus, Party

__all__ = [
    "Accept",
    "Alternative",
    "Archive",
    "Booked",
    "BookedOrder",
    "Booking",
    "BookingReply",
    "Calendar",
    "Cancel",
    "CancelOrder",
    "Changes",
    "Command",
    "Confirm",
    "Conflict",
    "Correction",
    "Decline",
    "DeleteNetwork",
    "Event",
    "Fault",
    "FrontPoint",
    "HeldOffer",
    "Hold",
    "HoldStatus",
    "InvalidInput",
    "JobName",
    "Keys",
    "Machine",
    "Metrics",
    "Need",
    "Network",
    "OfferEvent",
    "Operation",
    "Options",
    "Order",
    "Party",
    "PlaceHold",
    "PreviousJob",
    "Progress",
    "PutNetwork",
    "Release",
    "Repeated",
    "Replan",
    "Reply",
    "Request",
    "ReservedUnits",
    "Resource",
    "Restore",
    "Result",
    "Revise",
    "ScheduledJob",
    "Shift",
    "Shifts",
    "Status",
    "SweepRow",
    "Team",
    "Variant",
    "Window",
]


def __getattr__(name: str) -> object:
    """The models of commands and events load on first use, so that work on files does not wait for them."""
    for home in ("bookings", "negotiation", "parties", "commands", "events") if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.messages.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
