"""Warns where a message has a date alone, which is its midnight, and the end of that day was likely meant."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from maas_schemas.faults import Fault, abridged, child
from maas_schemas.messages.drafts import field
from maas_schemas.messages.request import Network, Order, Request
from maas_schemas.stamps import is_date_alone
from maas_schemas.time.clock import Clock
from maas_schemas.wording import duration

_DAY = timedelta(days=1)


def in_request(document: object, request: Request) -> list[Fault]:
    """`request` is what validation made of the document."""
    network = request.network
    spans = _in_spans(field(document, "network"), network, "network") if isinstance(network, Network) else ()
    return abridged([*_in_orders(field(document, "orders"), request), *spans])


def in_network(document: object, network: Network) -> list[Fault]:
    return abridged(_in_spans(document, network, ""))


def _warning(path: str, stamp: datetime, effect: str) -> Fault:
    day = stamp.date()
    message = f"a date alone is the start of that day, {effect}; for its end write {day} 24:00, and else {day} 00:00"
    return Fault(code="doubtful_value", path=path, message=message)


def _in_orders(raw_orders: list[object], request: Request) -> Iterator[Fault]:
    clock = Clock.of(request)
    for index, (raw, order) in enumerate(zip(raw_orders, request.orders, strict=True)):
        for name, stamp in (("due", order.due), ("deadline", order.deadline)):
            if stamp and not stamp.hour and not stamp.minute and is_date_alone(field(raw, name)):
                begins = max(clock.minute(one) for one in (request.start, order.release, request.now) if one)
                room = clock.minute(stamp) - begins
                if -_DAY < timedelta(minutes=room) < max(_DAY, timedelta(minutes=_minutes_of_a_lot(order))):
                    effect = f"which leaves the order {duration(room) if room > 0 else 'no time'}"
                    yield _warning(f"orders[{index}].{name}", stamp, effect)


def _minutes_of_a_lot(order: Order) -> float:
    size = min(order.parts, order.lot_size)
    return sum(
        size * (min(one.durations.values()) if one.durations else one.minutes or 0) + one.lot_minutes + one.wait_after
        for one in order.operations
    )


def _in_spans(document: object, network: Network, path: str) -> Iterator[Fault]:
    """Down time is nearly always meant to include its last day. A window is only in doubt if it is empty."""
    for group in ("machines", "resources"):
        for index, (raw, owner) in enumerate(zip(field(document, group) or (), getattr(network, group), strict=True)):
            for name, spans in (("down", owner.down), ("windows", owner.windows or [])):
                for at, (given, span) in enumerate(zip(field(raw, name) or (), spans, strict=True)):
                    if span.end and (name == "down" or span.start == span.end) and is_date_alone(field(given, "end")):
                        place = f"{child(path, group)}[{index}].{name}[{at}].end"
                        yield _warning(place, span.end, "so the span does not include it")
