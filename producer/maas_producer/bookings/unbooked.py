"""What to say of an order id that no booking has."""

from collections.abc import Iterable

from maas_schemas.faults import quote
from maas_schemas.messages.bookings import HeldOffer


def not_booked(order: str, run: str | None, holds: Iterable[HeldOffer]) -> str:
    """Names the run that holds it, if one does."""
    message = f"no order {quote(order)} is booked" + (f" in run {quote(run)}" if run else "")
    holder = next((held.run for held in holds if any(job.order == order for job in held.booking.jobs)), None)
    return f"{message}; run {quote(holder)} holds one" if holder else message
