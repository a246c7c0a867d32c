"""Holding a schedule for a while, and the parties' answers."""

import math
from datetime import timedelta

from maas_producer.bookings.reservations import summed
from maas_schemas.faults import invalid, quote
from maas_schemas.messages.bookings import Booking, BookingReply, HeldOffer
from maas_schemas.messages.negotiation import Confirm, Decline, PlaceHold
from maas_schemas.messages.parties import HoldStatus, Party
from maas_worker.service.bookings.negotiations import keep_in_negotiation
from maas_worker.service.bookings.new_bookings import names_of
from maas_worker.service.bookings.offers import book, clear_the_way, event_of
from maas_worker.service.bookings.reasons import for_every_party
from maas_worker.service.bookings.retained import Retained
from maas_worker.service.bookings.swaps import keep_swap
from maas_worker.service.bookings.taking import require_not_replaced, take
from maas_worker.service.bookings.transaction import Transaction

_FORMAT = 3


def hold(command: PlaceHold, transaction: Transaction, reply: BookingReply, retained: Retained, longest: int) -> None:
    if command.seconds > longest:
        message = f"a hold lasts at most {longest:,} seconds here, by MAAS_MAX_HOLD_SECONDS; it can be renewed"
        raise invalid("limit_exceeded", "seconds", message)
    if transaction.booking(command.run):
        raise invalid("already_accepted", "run", f"run {quote(command.run)} is booked already, and needs no hold")
    taking = take(command.run, command.alternative, transaction, reply, retained)
    booking, earlier = taking.booking, taking.held.status if taking.held else None
    asks = bool(earlier and earlier.confirm) if command.confirm is None else command.confirm
    confirmed = earlier.confirmed if earlier and taking.is_held and asks else []
    reply.hold = HoldStatus(
        alternative=booking.alternative,
        until=transaction.now() + timedelta(milliseconds=math.ceil(command.seconds * 1000)),
        confirm=asks,
        waiting_for=[party for party in parties(booking) if asks and party not in confirmed],
        confirmed=confirmed,
    )
    held = HeldOffer(
        format=_FORMAT,
        network=booking.network,
        run=booking.run,
        start=booking.start,
        timezone=booking.timezone,
        holds=booking.holds,
        resources=summed(booking.resources, less=[one for old in taking.outgoing for one in old.resources]),
        status=reply.hold,
        replaces=booking.replaces,
        booking=booking,
        revision=taking.record.revision,
        outgoing={old.run: old.changed_at for old in taking.outgoing},
    )
    clear_the_way(taking, transaction)
    transaction.store_hold(held)
    transaction.announce(event_of(held, "held", until=reply.hold.until, waiting_for=len(reply.hold.waiting_for)))
    transaction.count("holds", "renewed" if earlier else "placed")
    # After the hold, the parties have as long for a counter-offer as they had at first.
    seconds = math.ceil(command.seconds)
    if offer := retained.find(command.run, only=[]):
        transaction.keep_offer(offer[1], seconds + retained.result_seconds)
        if taking.swap:
            keep_swap(transaction, offer[0], taking.swap, seconds + retained.swap_seconds)
        first = taking.swap.revises[0] if taking.swap and taking.swap.revises else command.run
        keep_in_negotiation(transaction, first, command.run, seconds + retained.swap_seconds)


def confirm(command: Confirm, transaction: Transaction, reply: BookingReply, retained: Retained) -> None:
    if booked := transaction.booking(command.run):
        _require_concerned(command, booked, reply)
        return
    held = _asking(command, transaction, reply)
    status = reply.hold = held.status
    if command.party in status.confirmed:
        return
    waiting = [party for party in status.waiting_for if party != command.party]
    answer = {command.party.role: command.party.name, "until": status.until, "waiting_for": len(waiting)}
    transaction.announce(event_of(held, "confirmed", **answer))
    if waiting:
        reply.hold = status.model_copy(update={"waiting_for": waiting, "confirmed": [*status.confirmed, command.party]})
        transaction.store_hold(held.model_copy(update={"status": reply.hold}))
        return
    taking = take(command.run, status.alternative, transaction, reply, retained)
    if not taking.is_held:  # It has lapsed since it was read.
        raise _not_held(command.run)
    book(taking, transaction, retained)
    reply.hold = None


def decline(command: Decline, transaction: Transaction, reply: BookingReply) -> None:
    if transaction.booking(command.run):
        message = f"run {quote(command.run)} is booked already; replan or release it"
        raise invalid("already_accepted", "run", message)
    held = _asking(command, transaction, reply)
    reason = command.reason and for_every_party(command.reason, held.booking, transaction)
    transaction.drop_hold(held.run, held.network, "declined")
    transaction.announce(event_of(held, "declined", reason=reason, **{command.party.role: command.party.name}))


def parties(booking: Booking) -> list[Party]:
    providers = sorted({job.provider for job in booking.jobs})
    customers = sorted({order.customer for order in booking.orders or () if order.customer})
    return [
        *(Party(role="provider", name=name) for name in providers),
        *(Party(role="customer", name=name) for name in customers),
    ]


def _asking(command: Confirm | Decline, transaction: Transaction, reply: BookingReply) -> HeldOffer:
    """The hold that asks for this answer."""
    require_not_replaced(transaction, command.run, "run")
    if (held := transaction.held(command.run)) is None:
        raise _not_held(command.run)
    if not held.status.confirm:
        message = f"the hold of run {quote(held.run)} asks no party; accept or release it, or hold it with `confirm`"
        raise invalid("not_asked", "run", message)
    _require_concerned(command, held.booking, reply)
    return held


def _require_concerned(command: Confirm | Decline, booking: Booking, reply: BookingReply) -> None:
    reply.network, reply.alternative, party = booking.network, booking.alternative, command.party
    if command.alternative not in (None, *names_of(booking)):
        message = f"run {quote(booking.run)} now has schedule {quote(booking.alternative)}; answer for that one"
        raise invalid("other_schedule", "alternative", message)
    if party not in parties(booking):  # No suggestion, which could be another customer's name.
        message = f"{party.role} {quote(party.name)} has no part in this schedule of run {quote(booking.run)}"
        raise invalid("unknown_party", party.role, message)


def _not_held(run: str) -> Exception:
    return invalid("not_held", "run", f"run {quote(run)} is not held: its hold has lapsed or ended, or it had none")
