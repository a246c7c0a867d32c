"""Makes a party's words fit for every party of a schedule to read."""

import re
from collections.abc import Iterator

from maas_schemas.faults import printable
from maas_schemas.messages.bookings import Booking
from maas_worker.service.bookings.transaction import Transaction

_PLAIN_NUMBER = re.compile(r"\d{1,4}")
_SHORT_NAME = 2
"""Up to this length a name is matched in its own case, since "a" is seldom order A."""


def for_every_party(reason: str, booking: Booking, transaction: Transaction) -> str:
    """Without the ids, names and prices of customers on the network, but for those of the schedule's only customer."""
    others = [*transaction.bookings(booking.network), *(held.booking for held in transaction.holds(booking.network))]
    hidden = {word for one in (booking, *others) for word in (*_private(one), one.run)}
    hidden -= {booking.run, *(name for job in booking.jobs for name in (job.provider, job.machine))}
    if len({order.customer for order in booking.orders or ()}) == 1:
        hidden -= set(_private(booking))
    text = printable(" ".join(reason.split()))
    folded = text.lower()
    for word in sorted(hidden, key=lambda word: (-len(word), word)):
        if word.lower() in folded and not _PLAIN_NUMBER.fullmatch(word):
            flags = re.IGNORECASE if len(word) > _SHORT_NAME else re.NOFLAG
            text = re.sub(rf"(?<![^\W_]){re.escape(word)}(?![^\W_])", "…", text, flags=flags)
    return text


def _private(booking: Booking) -> Iterator[str]:
    yield from (job.order for job in booking.jobs)
    yield from (order.customer for order in booking.orders or () if order.customer)
    for schedule in booking.result.schedules if booking.result else ():
        for price in filter(None, (schedule.price, *(own.price for own in schedule.metrics.orders.values()))):
            whole, rest = divmod(price, 100)
            yield from (str(price), f"{whole}.{rest:02}", f"{whole},{rest:02}", f"{whole:,}.{rest:02}")
            yield f"{whole:_},{rest:02}".replace("_", ".")
