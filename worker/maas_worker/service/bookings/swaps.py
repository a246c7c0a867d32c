"""What a replan or a counter-offer is to replace, kept from the command until one of its schedules is accepted."""

import hashlib
import json
from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel

from maas_producer.bookings.registry import read_record
from maas_schemas.faults import Fault, InvalidInput, quote
from maas_schemas.messages.bookings import Booking
from maas_schemas.messages.request import Order, Request
from maas_schemas.messages.result import Alternative, ScheduledJob
from maas_schemas.stamps import instant
from maas_worker.service.bookings.transaction import Transaction


class Swap(BaseModel):
    format: int = 1
    accepted_at: dict[str, datetime] = {}
    """Tells each run's booking from any that it has had since. Empty once they have been swapped."""
    replaces: list[str] = []
    first_runs: dict[str, str] = {}
    abandoned: list[ScheduledJob] = []
    unfitted: list[Order] = []
    """Booked in place of the request's orders of the same ids, which are cut to the network of one day."""
    revises: list[str] = []
    """The runs to which it is a counter-offer, also through others. Taking it ends their holds."""
    freeze_until: datetime | None = None
    keep_providers: bool = False
    soften_deadlines: bool = False
    deadlines: dict[str, datetime] = {}
    """Each order's, from before any was softened."""

    def orders_as_written(self, request: Request) -> list[Order]:
        """But with the request's deadlines, since one that was softened stays so."""
        written = {order.id: order for order in self.unfitted}
        return [
            written[o.id].model_copy(update={"deadline": o.deadline, "due": o.due}) if o.id in written else o
            for o in request.orders
        ]

    def orders_as_booked(self, request: Request, schedule: Alternative) -> Iterator[Order]:
        """A deadline that was softened beside others holds again if the schedule meets it."""
        for order in self.orders_as_written(request):
            deadline, delivery = self.deadlines.get(order.id), schedule.metrics.orders.get(order.id)
            met = (
                deadline and delivery and instant(delivery.completion, request.zone) <= instant(deadline, request.zone)
            )
            yield order.model_copy(update={"deadline": deadline}) if met else order

    def outgoing(self, transaction: Transaction, run: str) -> list[Booking]:
        """The bookings to give up. Raises InvalidInput unless all is as the replan found it."""
        bookings, faults = [], []
        for name in self.accepted_at or self.replaces:
            booking, successor = transaction.booking(name), transaction.replaced_by(name)
            if successor or (booking and booking.changed_at) != self.accepted_at.get(name):
                change = "freed" if not booking else "amended" if booking.amended_at else "booked anew"
                change = f"replaced by run {quote(successor)}" if successor else change
                message = (
                    f"run {quote(name)} has been {change} since run {quote(run)} replanned it; replan what is booked"
                )
                faults.append(Fault(code="runs_changed", path="run", message=message))
            elif booking:
                bookings.append(booking)
        if faults:
            raise InvalidInput(faults)
        return bookings


def deadlines_of(request: Request) -> dict[str, datetime]:
    return {order.id: order.deadline for order in request.orders if order.deadline}


def keep_swap(transaction: Transaction, request: Request, swap: Swap, seconds: int) -> None:
    transaction.keep_note("replan", _mark(request), swap.model_dump_json(), seconds)


def find_swap(transaction: Transaction, request: Request) -> Swap | None:
    stored = transaction.note("replan", _mark(request))
    return read_record(Swap, stored, f"the replan {quote(request.id)}") if stored else None


def _mark(request: Request) -> str:
    """An id alone would not do: another request may get to it first, or take it after its retention."""
    jobs = [(job.order, job.part, job.operation, job.machine, job.start, job.end) for job in request.previous or ()]
    content = [request.inline_network.name, request.now, [order.id for order in request.orders], jobs]
    return f"{hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()[:32]}:{request.id}"
