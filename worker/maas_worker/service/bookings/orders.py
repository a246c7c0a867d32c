"""Finding booked orders by their ids, and cancelling one."""

from datetime import UTC, datetime

from maas_producer.bookings.amending import without_order
from maas_producer.bookings.reservations import begin
from maas_producer.bookings.unbooked import not_booked
from maas_producer.bookings.zones import on_clock_of
from maas_schemas.faults import invalid, quote
from maas_schemas.messages.bookings import Booking, BookingReply, CancelOrder
from maas_worker.service.bookings.conflicts import explain_put
from maas_worker.service.bookings.judging import first_of_each_job, hits
from maas_worker.service.bookings.offers import end_held_replans, event_of
from maas_worker.service.bookings.transaction import Transaction


def cancel_order(command: CancelOrder, transaction: Transaction, reply: BookingReply) -> None:
    booking, name = _booking_of(command, transaction), command.order
    reply.network, reply.run, reply.alternative, reply.orders = (
        booking.network,
        booking.run,
        booking.alternative,
        [name],
    )
    if assembly := next((order.id for order in booking.orders or () if name in order.after), None):
        raise invalid("unknown_order", "order", f"order {quote(name)} goes into {quote(assembly)}; cancel that first")
    now = on_clock_of(booking, command.now, "now")
    now = max(now, booking.now or now)
    rest = without_order(booking, name, now)
    end_held_replans(booking, transaction, reply)
    if not (rest.jobs or rest.abandoned):
        transaction.drop_booking(booking)
        transaction.announce(event_of(booking, "released"))
        return
    store_amended(rest, transaction)
    record, others = transaction.registered(booking.network), transaction.booked_time(booking.network, booking.start)
    found = first_of_each_job(hits([rest], others, record), known=hits([booking], others, record))
    reply.conflicts = [conflict for conflict in found if begin(conflict.job) >= now]
    reply.warnings += explain_put(reply.conflicts)


def store_amended(booking: Booking, transaction: Transaction) -> None:
    """A replan that was made before would bring the orders back, and is refused by this time."""
    transaction.store_booking(booking.model_copy(update={"amended_at": datetime.now(UTC)}))


def _booking_of(command: CancelOrder, transaction: Transaction) -> Booking:
    found = transaction.booked_orders(command.order, command.network)
    runs = [one.run for one in found if command.run in (None, one.run)]
    if len(runs) > 1:
        message = f"runs {quote(runs[0])} and {quote(runs[1])} both have an order {quote(command.order)}; give `run`"
        raise invalid("duplicate_id", "order", message)
    if not runs or (booking := transaction.booking(runs[0])) is None:
        names = transaction.names() if command.network is None else [command.network]
        holds = (held for name in names for held in transaction.holds(name))
        message = f"{not_booked(command.order, command.run, holds)}; to take one out of an offer, use `revise`"
        raise invalid("not_booked", "order", message)
    return booking
