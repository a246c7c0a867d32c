"""The commands on a network as a whole."""

from zoneinfo import ZoneInfo

from maas_producer.bookings.amending import split_finished
from maas_producer.bookings.zones import on_clock_of, pinned
from maas_producer.formats.reading import network_from
from maas_schemas.faults import Fault, InvalidInput, invalid, quote
from maas_schemas.messages.bookings import (
    Archive,
    Booking,
    BookingReply,
    DeleteNetwork,
    HeldOffer,
    PutNetwork,
    RegisteredNetwork,
    Restore,
)
from maas_schemas.messages.request import Network
from maas_worker.service.bookings import clocks
from maas_worker.service.bookings.conflicts import explain_put, explain_refusal
from maas_worker.service.bookings.judging import clashes, hits
from maas_worker.service.bookings.orders import store_amended
from maas_worker.service.bookings.removed import removed_from, with_removed
from maas_worker.service.bookings.restoring import require_sound
from maas_worker.service.bookings.transaction import Transaction
from maas_worker.service.stored_formats import network_format

_RUNS_NAMED = 5


def put(command: PutNetwork, transaction: Transaction, reply: BookingReply) -> None:
    name = reply.network = command.name
    network, old = _read_network(command, reply.warnings), transaction.network(name)
    zone_name = command.timezone or network.timezone or (old.timezone if old else None)
    network = network.model_copy(update={"name": None, "timezone": None})
    clocks.check_stamps(network, zone_name)
    bookings = []
    for booking in transaction.bookings(name):
        bookings.append(clocks.pinned_booking(booking, zone_name))
        if bookings[-1] is not booking:
            transaction.store_booking(bookings[-1])
    in_use = {job.machine for booking in bookings for job in booking.jobs}
    record = RegisteredNetwork(
        format=network_format(network),
        name=name,
        revision=old.revision if old else 0,
        timezone=zone_name,
        network=network,
        removed=old and removed_from(with_removed(old.network, old.removed, in_use), network, in_use),
    )
    holds = [_pinned_hold(held, zone_name) for held in transaction.holds(name)]
    broken = hits([held.booking for held in holds], [*bookings, *holds], record, old)
    reply.conflicts = hits(bookings, bookings, record, old) + [one.model_copy(update={"held": True}) for one in broken]
    reply.warnings += explain_put(reply.conflicts)
    record.format = max(record.format, network_format(record.removed)) if record.removed else record.format
    if old is None or _content(record) != _content(old):
        record.revision += 1
        transaction.store_network(record)
        for held in holds:  # One that this put has not broken is not judged again.
            is_broken = any(conflict.run == held.run for conflict in broken)
            transaction.store_hold(held if is_broken else held.model_copy(update={"revision": record.revision}))


def delete(command: DeleteNetwork, transaction: Transaction, reply: BookingReply) -> None:
    name = reply.network = command.name
    if transaction.network(name) is None:
        reply.warnings = [Fault(code="unknown_network", path="name", message=f"there is no network {quote(name)}")]
    elif runs := [one.run for one in (*transaction.bookings(name), *transaction.held_time(name))]:
        named = ", ".join(map(quote, runs[:_RUNS_NAMED])) + (", …" if len(runs) > _RUNS_NAMED else "")
        message = f"network {quote(name)} has bookings or holds ({named}); archive or release them first"
        raise invalid("has_bookings", "name", message)
    else:
        transaction.drop_network(name)


def archive(command: Archive, transaction: Transaction, reply: BookingReply) -> None:
    reply.network, saved = command.name, None if command.runs is None else set(command.runs)
    before = transaction.in_zone_of(command.name, command.before)
    replanned = {run: held.run for held in transaction.held_time(command.name) for run in held.replaces}
    among = None if isinstance(command.orders, bool) else command.orders
    for booking in transaction.bookings(command.name):
        is_finished = booking.end < on_clock_of(booking, before, "before")
        parts = split_finished(booking, before, among) if command.orders and not is_finished else None
        if not (is_finished or parts) or (saved is not None and booking.run not in saved):
            continue
        if booking.run in replanned:
            message = (
                f"run {quote(booking.run)} stays as it is while its replan {quote(replanned[booking.run])} is held"
            )
            reply.warnings.append(Fault(code="held", path="", message=message))
        elif parts:
            store_amended(parts[1], transaction)
            reply.orders += dict.fromkeys(job.order for job in parts[0].jobs)
        else:
            transaction.drop_booking(booking)
            reply.runs.append(booking.run)


def restore(command: Restore, transaction: Transaction, reply: BookingReply) -> None:
    """It was agreed once, so like a put it stands even where the network no longer allows it."""
    record, run = transaction.registered(command.name), command.booking.run
    reply.network, reply.run, reply.alternative = record.name, run, command.booking.alternative
    booking = require_sound(command.booking).model_copy(update={"network": record.name})
    booking = clocks.pinned_booking(booking, record.timezone)
    if (booked := transaction.booking(run)) and (booked.network, booked.jobs) == (booking.network, booking.jobs):
        return
    _require_ids_free(booking, transaction)
    others = transaction.taken_time(record.name, booking.start)
    clocks.check_bookings_comparable(booking, others)
    if conflicts := clashes(booking, others, record):
        reply.conflicts = conflicts
        raise InvalidInput(explain_refusal(conflicts))
    reply.conflicts = hits([booking], others, record)
    reply.warnings = explain_put(reply.conflicts)
    transaction.store_booking(booking)


def _require_ids_free(booking: Booking, transaction: Transaction) -> None:
    held = {run: hold.run for hold in transaction.held_time(booking.network) for run in hold.replaces}
    for run in (booking.run, *booking.replaces):
        if run in held or transaction.held(run):
            raise invalid(
                "held", "booking.run", f"the work of run {quote(run)} is held, as run {quote(held.get(run, run))}"
            )
        if booked := transaction.booking(transaction.replaced_by(run) or run):
            message = (
                f"the work of run {quote(run)} is booked already, as run {quote(booked.run)} on {quote(booked.network)}"
            )
            raise invalid("already_accepted", "booking.run", message)


def _pinned_hold(held: HeldOffer, zone_name: str | None) -> HeldOffer:
    if zone_name is None or (booking := clocks.pinned_booking(held.booking, zone_name)) is held.booking:
        return held
    return pinned(held.model_copy(update={"booking": booking, "timezone": zone_name}), ZoneInfo(zone_name))


def _content(record: RegisteredNetwork) -> str:
    return record.model_dump_json(include={"timezone", "network"})


def _read_network(command: PutNetwork, warnings: list[Fault]) -> Network:
    try:
        return network_from(command.network, on_warning=lambda fault: warnings.append(_under_network(fault)))
    except InvalidInput as refusal:
        raise InvalidInput(map(_under_network, refusal.faults)) from None


def _under_network(fault: Fault) -> Fault:
    dot = "." if fault.path and not fault.path.startswith("[") else ""
    return fault.model_copy(update={"path": f"network{dot}{fault.path}"})
