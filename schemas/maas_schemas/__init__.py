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
        Booking,
        BookingReply,
        Conflict,
        Correction,
        DeleteNetwork,
        Hold,
        JobName,
        PutNetwork,
        Release,
        Replan,
        Restore,
    )
    from maas_schemas.messages.commands import Cancel, Command
    from maas_schemas.messages.events import Event, FrontPoint, Progress, Repeated, Reply

__all__ = [
    "Accept",
    "Alternative",
    "Archive",
    "Booked",
    "Booking",
    "BookingReply",
    "Calendar",
    "Cancel",
    "Changes",
    "Command",
    "Conflict",
    "Correction",
    "DeleteNetwork",
    "Event",
    "Fault",
    "FrontPoint",
    "Hold",
    "InvalidInput",
    "JobName",
    "Keys",
    "Machine",
    "Metrics",
    "Need",
    "Network",
    "Operation",
    "Options",
    "Order",
    "PreviousJob",
    "Progress",
    "PutNetwork",
    "Release",
    "Repeated",
    "Replan",
    "Reply",
    "Request",
    "Resource",
    "Restore",
    "Result",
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
    for home in ("messages.bookings", "messages.commands", "messages.events") if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
