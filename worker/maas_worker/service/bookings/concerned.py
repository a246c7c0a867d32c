"""Finds the runs for a replan that names none."""

from maas_producer.bookings.zones import on_clock_of
from maas_schemas.faults import invalid, quote
from maas_schemas.messages.bookings import Booking, Replan
from maas_worker.service.bookings import clocks
from maas_worker.service.bookings.judging import hits
from maas_worker.service.bookings.transaction import Transaction


def concerned(command: Replan, transaction: Transaction) -> list[Booking]:
    """Those that have a named order or a conflict. Named orders choose the network. Raises InvalidInput."""
    jobs = (*command.progress, *command.redo, *command.resume)
    named = {*command.cancel, *(order.id for order in command.orders), *(job.order for job in jobs)}
    names = transaction.names() if command.network is None else [command.network]
    names = [name for name in names if transaction.runs_with(name, named)] or names
    found = {name: own for name in names if (own := _concerned_on(name, named, command, transaction))}
    if len(found) > 1:
        message = f"there is work to replan on {' and on '.join(map(quote, list(found)[:2]))}; give `network`"
        raise invalid("several_networks", "network", message)
    if not found:
        message = (
            "no booked run has a conflict or one of the named orders; name the runs whose work may move, send new "
            "orders as a request, or `revise` a run that is only held"
        )
        raise invalid("nothing_to_replan", "runs", message)
    [bookings] = found.values()
    clocks.check_bookings_comparable(bookings[0], bookings)
    return bookings


def _concerned_on(name: str, orders: set[str], command: Replan, transaction: Transaction) -> list[Booking]:
    record, bookings = transaction.registered(name), transaction.bookings(name)
    by_run = {booking.run: booking for booking in bookings}
    # Work that is over needs no new plan, unless a breakdown has undone it.
    hit = {
        one.run
        for one in hits(bookings, bookings, record)
        if one.code == "machine_down" or one.job.end > on_clock_of(by_run[one.run], command.now, "now")
    }
    return [one for one in bookings if one.run in hit or any(job.order in orders for job in one.jobs)]
