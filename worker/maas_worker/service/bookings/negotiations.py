"""An offer and its counter-offers are one negotiation, in which an order is held or booked only once."""

import json

from maas_schemas.faults import invalid, quote
from maas_schemas.messages.bookings import Booking
from maas_worker.service.bookings.transaction import Transaction


def runs_of(transaction: Transaction, first: str) -> list[str]:
    """The runs of the negotiation that began with the offer `first`."""
    stored = transaction.note("negotiation", first)
    return [first, *(json.loads(stored) if stored else ())]


def keep_in_negotiation(transaction: Transaction, first: str, run: str, seconds: int) -> None:
    """Notes that a run is part of it. Its runs are then known for at least so long."""
    if counter_offers := list(dict.fromkeys([*runs_of(transaction, first), run]))[1:]:
        transaction.prolong_note("negotiation", first, json.dumps(counter_offers), seconds)


def require_orders_not_taken(booking: Booking, revises: list[str], transaction: Transaction) -> None:
    """The holds of the runs that it `revises` do not count, since taking it ends them. Raises InvalidInput."""
    orders = {job.order for job in booking.jobs}
    for run in runs_of(transaction, revises[0] if revises else booking.run):
        if run == booking.run:
            continue
        held = None if run in revises else transaction.held(run)
        other = held.booking if held else transaction.booking(transaction.replaced_by(run) or run)
        if other is None or other.network != booking.network or other.run in booking.replaces:
            continue
        if both := orders.intersection(job.order for job in other.jobs):
            code, state, way = ("held", "held", "revise") if held else ("already_accepted", "booked", "replan")
            message = (
                f"order {quote(min(both))} is {state} as run {quote(other.run)}, from the same negotiation, and would "
                f"be made twice; {way} that run, or release it first"
            )
            raise invalid(code, "run", message)
