"""The format in which a record is stored: the oldest whose releases read all of it."""

from collections.abc import Iterable

from pydantic import BaseModel

from maas_schemas.messages.bookings import Booking
from maas_schemas.messages.request import Machine, Network, Operation, Options, Order, PreviousJob, Request

ADDED_FIELDS: dict[type[BaseModel], frozenset[str]] = {
    Network: frozenset({"currency", "resources"}),
    Machine: frozenset({"hourly_rate", "needs"}),
    Order: frozenset({"deliver", "only", "never", "optional"}),
    Operation: frozenset({"needs", "only", "never", "together", "release"}),
    PreviousJob: frozenset({"pinned", "resources", "price", "resumed"}),
    Options: frozenset({"cost_objective", "buffer"}),
}
"""Those that version 0.2 lacks, and refuses."""

_FILLED_IN = frozenset({"currency", "hourly_rate", "price", "resumed"})
"""What the service may add to an older client's request, from a registered network or from a booking."""
_FIRST_MACHINE = {"id", "provider", "services", "windows", "shifts", "calendar", "booked"}
_FIRST_MACHINE |= {"materials", "max_dimensions_mm", "max_weight_kg"}
_FIRST_SHIFTS = {"weekly", "holidays", "timezone"}


def network_format(network: Network) -> int:
    if _has_added([network, *network.machines]):
        return 3
    machines = network.model_dump()["machines"]
    known = (m.keys() <= _FIRST_MACHINE and m.get("shifts", {}).keys() <= _FIRST_SHIFTS for m in machines)
    return 1 if all(known) else 2


def booking_format(booking: Booking) -> int:
    is_new = booking.resources or any(job.resources for job in booking.jobs)
    return 3 if is_new or _asks_more(booking.orders or [], booking.options or Options()) else 1


def run_format(request: Request) -> int:
    """Older clients cannot follow a run in format 2, so what the service fills in does not make it one."""
    network = request.network
    parts = [*(request.previous or ()), *([] if isinstance(network, str) else [network, *network.machines])]
    ignored = _FILLED_IN if isinstance(network, str) or network.name else frozenset()
    return 2 if _asks_more(request.orders, request.options) or _has_added(parts, ignored) else 1


def _asks_more(orders: list[Order], options: Options) -> bool:
    return (
        options.time_objective not in ("makespan", "max_tardiness")
        or "just_in_time" in options.variants
        or _has_added([options, *orders, *(operation for order in orders for operation in order.operations)])
    )


def _has_added(models: Iterable[BaseModel], ignored: frozenset[str] = frozenset()) -> bool:
    defaults = {
        kind: [(name, kind.model_fields[name].default) for name in names - ignored]
        for kind, names in ADDED_FIELDS.items()
    }
    return any(getattr(model, name) != default for model in models for name, default in defaults[type(model)])
