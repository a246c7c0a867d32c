"""The rules that span several fields. Each runs on a draft, and is skipped where it needs a faulty field."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from graphlib import CycleError, TopologicalSorter

from maas_schemas import limits
from maas_schemas.faults import child, quote, suggestion
from maas_schemas.messages.drafts import Faults
from maas_schemas.messages.eligibility import lot_count
from maas_schemas.messages.request import (
    Booked,
    Machine,
    Network,
    Operation,
    Order,
    Request,
    Resource,
    Unreadable,
    Window,
)
from maas_schemas.messages.values import fold
from maas_schemas.stamps import clock_change_trouble, instant
from maas_schemas.time.free_time import holders_of_hours
from maas_schemas.time.standing import check_previous
from maas_schemas.validation.deal_rules import check_deliveries, check_lead_times, check_objectives, check_pins
from maas_schemas.validation.resource_rules import check_resources
from maas_schemas.validation.routing_rules import Progress, check_routing

_if_readable = suppress(Unreadable)
_OVERTIME = "shifts.extra"
_CYCLES_NAMED = 5
_ORDERS_NAMED = 8


def check_request(request: Request, faults: Faults, routing: bool = True) -> None:
    network = getattr(request, "network", None)
    if isinstance(network, Network):
        check_network(network, "network", faults)
    found = len(faults)
    with _if_readable:
        _check_stamps(request, faults)
    progress = Progress()
    if len(faults) == found:  # Or its stamps cannot be compared.
        with _if_readable:
            check_previous(request, faults)
            if isinstance(network, Network):
                progress = Progress.of(request)
                check_lead_times(request, progress.finished, faults)
                if routing:
                    check_pins(request, faults)
    orders = getattr(request, "orders", [])
    _check_unique_ids(orders, "orders", faults)
    for index, order in enumerate(orders):
        for step, operation in enumerate(getattr(order, "operations", [])):
            with _if_readable:
                _check_timing(operation, f"orders[{index}].operations[{step}]", faults)
    with _if_readable:
        _check_assemblies(orders, faults)
    with _if_readable:
        check_objectives(request, faults)
    check_deliveries(orders, faults)
    if _is_within_job_limit(orders, faults) and routing and isinstance(network, Network):
        with _if_readable:
            check_routing(request, progress, faults)


def _is_within_job_limit(orders: Sequence[Order], faults: Faults) -> bool:
    counts = list(map(_job_count, orders))
    if sum(counts) > limits.JOBS:
        largest = counts.index(max(counts))
        message = (
            f"{sum(counts):,} jobs (lots × operations) are over the limit of {limits.JOBS:,}; a `lot_size` makes one "
            f"job of many parts, and orders[{largest}] has the most, {counts[largest]:,}"
        )
        faults.add("limit_exceeded", f"orders[{largest}].parts" if counts[largest] > limits.JOBS else "orders", message)
    return sum(counts) <= limits.JOBS


def _check_assemblies(orders: Sequence[Order], faults: Faults) -> None:
    positions = {order.id: index for index, order in enumerate(orders)}
    inputs = {order.id: after for order in orders if (after := getattr(order, "after", None))}
    for name, after in inputs.items():
        for number, other in enumerate(after):
            if other not in positions:
                message = f"there is no order {quote(other)}{suggestion(other, positions)}"
                faults.add("unknown_order", f"orders[{positions[name]}].after[{number}]", message)
    for _ in range(_CYCLES_NAMED):
        try:
            return TopologicalSorter(inputs).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
        chain = " waits for ".join(map(quote, cycle[:_ORDERS_NAMED])) + " …" * (len(cycle) > _ORDERS_NAMED)
        faults.add("cycle", f"orders[{positions[cycle[0]]}].after", f"the orders wait in a circle: {chain}")
        del inputs[cycle[0]]
    return None


def _job_count(order: Order) -> int:
    with _if_readable:
        return lot_count(order) * len(order.operations)
    return len(getattr(order, "operations", []))


def check_network(network: Network, path: str, faults: Faults) -> None:
    """The rules that hold whatever the request."""
    machines = getattr(network, "machines", [])
    _check_unique_ids(machines, child(path, "machines"), faults)
    _check_unique_ids(getattr(network, "resources", []), child(path, "resources"), faults)
    check_resources(network, path, faults)
    for index, machine in enumerate(machines):
        with _if_readable:
            _check_spellings(machine.services, "service", f"{child(path, 'machines')}[{index}].services", faults)
    _check_changeovers(machines, child(path, "machines"), faults)
    lists = list(_span_lists(network, path))
    if (count := sum(len(spans) for _, spans in lists)) > limits.WINDOWS:
        message = f"{count:,} windows, bookings and down times are over the limit of {limits.WINDOWS:,}"
        faults.add("limit_exceeded", child(path, "machines"), message)
    for place, spans in lists:
        for position, span in enumerate(spans):
            start, end = getattr(span, "start", None), getattr(span, "end", None)
            if start and end and (start.tzinfo is None) == (end.tzinfo is None):
                _check_direction(start, end, None, place, position, faults)
    with _if_readable:
        _check_transport_keys(network, child(path, "transport"), faults)


def _check_changeovers(machines: Sequence[Machine], path: str, faults: Faults) -> None:
    entries = 0
    for index, machine in enumerate(machines):
        table, place = getattr(machine, "changeovers", {}), f"{path}[{index}].changeovers"
        entries += sum(map(len, table.values()))
        if entries > limits.CHANGEOVERS:
            message = (
                f"with this table the network has {entries:,} changeovers, over the limit of {limits.CHANGEOVERS:,}; "
                "give the usual time as `setup`, and list only the exceptions"
            )
            faults.add("limit_exceeded", place, message)
            return
        _check_spellings(table, "family", place, faults)
        for family, row in table.items():
            _check_spellings(row, "family", child(place, family), faults)


def _check_unique_ids(items: Sequence[Machine | Order | Resource], path: str, faults: Faults) -> None:
    first: dict[str, int] = {}
    for index, item in enumerate(items):
        with _if_readable:
            if first.setdefault(item.id, index) != index:
                message = f"{quote(item.id)} is already the id of {path}[{first[item.id]}]"
                faults.add("duplicate_id", f"{path}[{index}].id", message)


def _check_spellings(names: Collection[str], kind: str, path: str, faults: Faults) -> None:
    first: dict[str, str] = {}
    for name in names if len(set(map(fold, names))) < len(names) else ():
        if first.setdefault(fold(name), name) != name:
            message = f"{quote(name)} and {quote(first[fold(name)])} are the same {kind}"
            faults.add("duplicate_key", child(path, name), message)


def _check_transport_keys(network: Network, path: str, faults: Faults) -> None:
    places = dict.fromkeys(name for machine in network.machines for name in (machine.id, machine.provider))
    for source, row in (network.transport or {}).items():
        for name, within in (
            (source, path),
            *((target, child(path, source)) for target in row if target not in places),
        ):
            if name not in places:
                message = f"{quote(name)} is neither a machine nor a provider{suggestion(name, places)}"
                faults.add("unknown_machine", child(within, name), message)


def _check_timing(operation: Operation, path: str, faults: Faults) -> None:
    if operation.durations is not None:
        if operation.minutes is not None:
            faults.add("invalid_value", path, "give `minutes` or `durations`, not both")
        return
    for name in ("service", "minutes"):
        if getattr(operation, name, "faulty") is None:
            faults.add("missing_field", f"{path}.{name}", "this field is required unless `durations` is given")


def _span_lists(network: Network, path: str) -> Iterator[tuple[str, Sequence[Window | Booked]]]:
    for place, holder in holders_of_hours(network, path):
        for field in ("windows", "booked", "down"):
            if spans := getattr(holder, field, None):
                yield f"{place}.{field}", spans
        if spans := getattr(getattr(holder, "shifts", None), "extra", None):
            yield f"{place}.{_OVERTIME}", spans


def _check_direction(
    start: datetime, end: datetime, zone: tzinfo | None, path: str, position: int, faults: Faults
) -> None:
    if instant(end, zone) < instant(start, zone):
        message = f"it ends at {end.isoformat()}, before it starts at {start.isoformat()}"
        faults.add("reversed_window", f"{path}[{position}]", message)


def _stamps(request: Request, lists: list[tuple[str, Sequence[Window | Booked]]]) -> Iterator[tuple[str, datetime]]:
    holders: list[tuple[str, Sequence[object], tuple[str, ...]]] = [
        (path, spans, ("start", "end")) for path, spans in lists
    ]
    holders.append(("orders", getattr(request, "orders", []), ("release", "deadline", "due")))
    for index, order in enumerate(getattr(request, "orders", [])):
        holders.append((f"orders[{index}].operations", getattr(order, "operations", []), ("release",)))
    of_a_job = ("start", "end", "setup_start", "arrival", "planned_start", "planned_end")
    holders += [(name, getattr(request, name, None) or [], of_a_job) for name in ("previous", "redone")]
    yield from ((name, stamp) for name in ("start", "now") if (stamp := getattr(request, name, None)))
    for path, items, names in holders:
        for index, item in enumerate(items):
            for name in names:
                if stamp := getattr(item, name, None):
                    yield f"{path}[{index}].{name}", stamp


def _check_stamps(request: Request, faults: Faults) -> None:
    zone, network = request.zone, getattr(request, "network", None)
    lists = list(_span_lists(network, "network")) if isinstance(network, Network) else []
    # Overtime is on the clock of its shifts, which is checked as they are expanded.
    stamps = dict(_stamps(request, [(path, spans) for path, spans in lists if not path.endswith(_OVERTIME)]))
    zoneless = [path for path, stamp in stamps.items() if stamp.tzinfo is None]
    if zone is not None:
        troubles = {stamp: clock_change_trouble(stamp, zone) for stamp in {stamps[path] for path in zoneless}}
        for path in zoneless:
            if trouble := troubles[stamps[path]]:
                faults.add("ambiguous_time", path, trouble)
        for path, spans in lists:
            for position, span in enumerate(spans):
                start, end = getattr(span, "start", None), getattr(span, "end", None)
                if start and end and (start.tzinfo is None) != (end.tzinfo is None):
                    _check_direction(start, end, zone, path, position, faults)
    elif 0 < len(zoneless) < len(stamps):
        zoned = [path for path, stamp in stamps.items() if stamp.tzinfo]
        few, many, has = (zoneless, zoned, "no") if len(zoneless) <= len(zoned) else (zoned, zoneless, "an")
        for path in few:
            message = f"this stamp has {has} offset, unlike {many[0]}; set `timezone`, or give all stamps an offset"
            faults.add("mixed_zones", path, message)
    horizon = instant(request.start, zone) + timedelta(days=limits.HORIZON_DAYS)
    for path, stamp in stamps.items():
        if stamp.year >= horizon.year - 1 and instant(stamp, zone) > horizon:
            message = f"{stamp.isoformat()} is over {limits.HORIZON_DAYS:,} days after `start`; leave an open end out"
            faults.add("limit_exceeded", path, message)
