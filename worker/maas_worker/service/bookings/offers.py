"""Accepting one of a run's schedules, and releasing it."""

from datetime import UTC, datetime

from maas_producer.bookings.booked import chosen
from maas_schemas.faults import Fault, invalid, quote
from maas_schemas.messages.bookings import Accept, Booking, BookingReply, HeldTime, Release
from maas_schemas.messages.events import OfferEvent
from maas_worker.service.bookings.new_bookings import is_booked, names_of
from maas_worker.service.bookings.retained import Offer, Retained
from maas_worker.service.bookings.swaps import keep_swap
from maas_worker.service.bookings.taking import Taking, take
from maas_worker.service.bookings.transaction import HoldEnd, Transaction


def accept(command: Accept, transaction: Transaction, reply: BookingReply, retained: Retained) -> None:
    if booked := transaction.booking(command.run):
        reply.network, reply.alternative = booked.network, booked.alternative
        offer = None if booked.amended_at else retained.offer(command.run, command.alternative)
        _require_same_schedule(booked, command.alternative, offer)
    else:
        book(take(command.run, command.alternative, transaction, reply, retained), transaction, retained)


def book(taking: Taking, transaction: Transaction, retained: Retained) -> None:
    booking = taking.booking.model_copy(update={"accepted_at": datetime.now(UTC)})
    clear_the_way(taking, transaction)
    if taking.held:
        transaction.drop_hold(booking.run, booking.network, "booked")
    for old in taking.outgoing:
        transaction.drop_booking(old)
    transaction.store_booking(booking)
    transaction.announce(event_of(booking, "booked"))
    if taking.swap and taking.request:  # So that after a release, another of its schedules can be accepted.
        keep_swap(
            transaction, taking.request, taking.swap.model_copy(update={"accepted_at": {}}), retained.swap_seconds
        )


def clear_the_way(taking: Taking, transaction: Transaction) -> None:
    """Ends the holds that it revises, and tells of its own earlier one if that has only just lapsed."""
    if taking.held is None:
        transaction.end_lapsed(taking.booking.run)
    for hold in taking.revised:
        end_hold(
            hold, transaction, "revised", f"its counter-offer, run {quote(taking.booking.run)}, has taken its place"
        )


def end_hold(hold: HeldTime, transaction: Transaction, end: HoldEnd = "released", reason: str | None = None) -> None:
    transaction.drop_hold(hold.run, hold.network, end)
    transaction.announce(event_of(hold, "released", reason=reason))


def end_held_replans(booking: Booking, transaction: Transaction, reply: BookingReply) -> None:
    """For a booking that is about to change, after which they could not be accepted."""
    for hold in transaction.held_time(booking.network):
        if booking.run in hold.replaces:
            end_hold(hold, transaction, reason="the booked work that it replans has changed")
            message = f"run {quote(hold.run)} replans run {quote(booking.run)}, so its hold has ended too"
            reply.warnings.append(Fault(code="hold_ended", path="", message=message))


def event_of(subject: Booking | HeldTime, type: str, **fields: object) -> OfferEvent:
    alternative = subject.alternative if isinstance(subject, Booking) else subject.status.alternative
    known = {"id": subject.run, "type": type, "network": subject.network, "alternative": alternative}
    return OfferEvent.model_validate(known | fields)


def release(command: Release, transaction: Transaction, reply: BookingReply) -> None:
    booked, held = transaction.booking(command.run), transaction.held(command.run)
    if held:
        reply.network, reply.alternative = held.network, held.status.alternative
        end_hold(held, transaction)
    if booked:
        reply.network, reply.alternative = booked.network, booked.alternative
        end_held_replans(booked, transaction, reply)
        transaction.drop_booking(booked)
        transaction.announce(event_of(booked, "released"))
    if not (booked or held):
        message = f"run {quote(command.run)} has no booking"
        if successor := transaction.replaced_by(command.run):
            message += f"; run {quote(successor)} has taken over its work"
        reply.warnings = [Fault(code="not_booked", path="run", message=message)]


def _require_same_schedule(booked: Booking, alternative: str | None, offer: Offer | None) -> None:
    if offer is None:
        same = alternative in (None, *names_of(booked))
    else:
        same = is_booked(booked, chosen(offer[1], alternative, "alternative"))
    if not same:
        message = (
            f"run {quote(booked.run)} already has a schedule booked, {quote(booked.alternative)}; release it first"
        )
        raise invalid("already_accepted", "alternative", message)
