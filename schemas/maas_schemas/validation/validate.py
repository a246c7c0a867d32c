"""From a parsed document to a valid message, or to all of its faults at once."""

from collections.abc import Callable
from contextlib import suppress

from pydantic import TypeAdapter, ValidationError

from maas_schemas import limits
from maas_schemas.faults import Fault, InvalidInput, abridged, quote
from maas_schemas.messages.drafts import Faults, TooManyFaults, field, read_draft
from maas_schemas.messages.memory import remembered
from maas_schemas.messages.request import SCHEMA_VERSION, Network, Request
from maas_schemas.messages.values import Name
from maas_schemas.validation.rules import check_network, check_request

OnWarning = Callable[[Fault], object]
_OPERATIONS_READ = 2 * limits.JOBS
"""Beyond this many it would take seconds to look for a request's other faults."""
_NAME: TypeAdapter[str] = TypeAdapter(Name)


def validate_request(
    document: object,
    *further_rules: Callable[[Request, Faults], None],
    on_warning: OnWarning = lambda _: None,
    routing: bool = True,
) -> Request:
    """`on_warning` hears of slips in the document's spelling. `advice` has the warnings about what it says.

    Without `routing`, the orders are not held against the network: a replan fits them to it first.
    """
    faults = Faults()
    version = field(document, "schema_version")
    if isinstance(version, int | float | str) and _is_newer(version):
        # Its other fields may mean something else, so faults found in them would mislead.
        message = f"version {quote(version)} is newer than version {SCHEMA_VERSION}, which this service reads"
        faults.add("unsupported_version", "schema_version", message)
    elif (operations := _operation_count(document)) > _OPERATIONS_READ:
        message = f"{operations:,} operations are over the limit of {limits.JOBS:,} jobs, whatever the `lot_size`"
        faults.add("limit_exceeded", "orders", message)
    else:
        with suppress(TooManyFaults):
            request = read_draft(Request, document, faults)
            _check(request, faults, routing)
            for rule in further_rules:
                rule(request, faults)
    if faults:
        raise InvalidInput(faults, _readable_id(document))
    for warning in abridged(faults.warnings):
        on_warning(warning)
    return request


def validate_network(
    document: object, *further_rules: Callable[[Network, Faults], None], on_warning: OnWarning = lambda _: None
) -> Network:
    faults = Faults()
    with suppress(TooManyFaults):
        network = read_draft(Network, document, faults)
        check_network(network, "", faults)
        for rule in further_rules:
            rule(network, faults)
    if faults:
        raise InvalidInput(faults)
    for warning in abridged(faults.warnings):
        on_warning(warning)
    return network


def _check(request: Request, faults: Faults, routing: bool) -> None:
    if faults or not routing:
        check_request(request, faults, routing)
        return
    try:
        require_consistent(request)  # A draft without faults can take the way that remembers the answer.
    except InvalidInput as refusal:
        faults.extend(refusal.faults)
        if len(faults) > limits.FAULTS:
            raise TooManyFaults from None


@remembered
def require_consistent(request: Request) -> list[Fault]:
    """Applies the rules that span fields to a request that was built in code, or given its registered network.

    Returns the faults that are only warnings, as they are of orders that may be declined.
    """
    faults = Faults()
    with suppress(TooManyFaults):
        check_request(request, faults)
    if faults:
        raise InvalidInput(faults, request.id)
    return faults.warnings


def _operation_count(document: object) -> int:
    orders = field(document, "orders")
    routes = (
        (order.get("operations") for order in orders if isinstance(order, dict)) if isinstance(orders, list) else ()
    )
    return sum(len(route) for route in routes if isinstance(route, list))


def _is_newer(version: float | str) -> bool:
    try:
        return float(version) > SCHEMA_VERSION
    except (ValueError, OverflowError):
        return False


def _readable_id(document: object) -> str | None:
    try:
        return _NAME.validate_python(field(document, "id"))
    except ValidationError:
        return None
