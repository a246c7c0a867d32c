"""Whether a schedule's time can be taken, which `hold` and `accept` ask alike."""

from collections.abc import Iterator
from dataclasses import dataclass

from maas_checker import check_alternative
from maas_producer.bookings.booked import chosen
from maas_producer.bookings.replanning.removed_machines import with_resources_of
from maas_schemas.faults import Fault, InvalidInput, abridged, invalid, quote
from maas_schemas.messages.bookings import (
    BookedTime,
    Booking,
    BookingReply,
    HeldOffer,
    HeldTime,
    RegisteredNetwork,
)
from maas_schemas.messages.request import Request
from maas_worker.service.bookings import clocks
from maas_worker.service.bookings.conflicts import explain_refusal
from maas_worker.service.bookings.judging import clashes, first_of_each_job, hits
from maas_worker.service.bookings.negotiations import require_orders_not_taken
from maas_worker.service.bookings.new_bookings import names_of, new_booking
from maas_worker.service.bookings.removed import removed_from, with_removed
from maas_worker.service.bookings.retained import Offer, Retained
from maas_worker.service.bookings.swaps import Swap, find_swap
from maas_worker.service.bookings.transaction import Transaction


@dataclass(frozen=True)
class Taking:
    """A schedule whose time is free, ready to be held or booked."""

    booking: Booking
    record: RegisteredNetwork
    outgoing: list[Booking]
    held: HeldOffer | None
    """The run's hold so far."""
    is_held: bool
    """Whether that has this very schedule."""
    revised: list[HeldTime]
    """The holds of the runs to which it is a counter-offer."""
    request: Request | None
    """None once it is past its retention. A hold needs none."""
    swap: Swap | None


def take(
    run: str, alternative: str | None, transaction: Transaction, reply: BookingReply, retained: Retained
) -> Taking:
    """For a run that is not booked. Raises InvalidInput unless the schedule's time is free."""
    require_not_replaced(transaction, run, "run")
    held = transaction.held(run)
    if held and alternative in (None, *names_of(held.booking)):
        booking, offer, is_held = held.booking, retained.find(run, only=[]), True
        reply.network, reply.alternative = booking.network, booking.alternative
        record, swap = transaction.registered(booking.network), offer and find_swap(transaction, offer[0])
        outgoing = Swap(accepted_at=held.outgoing, replaces=held.replaces).outgoing(transaction, run)
    else:
        offer, is_held = retained.required(run, alternative), False
        schedule, name = chosen(offer[1], alternative, "alternative"), offer[0].inline_network.name
        if name is None:
            message = f"run {quote(run)} carried its own network; only a registered one can be booked"
            raise invalid("inline_network", "run", message)
        reply.network, reply.alternative = name, schedule.id
        record, swap = transaction.registered(name), find_swap(transaction, offer[0])
        outgoing = swap.outgoing(transaction, run) if swap else []
        booking = clocks.pinned_booking(new_booking(offer, schedule, swap or Swap()), record.timezone)
    reply.runs = [old.run for old in outgoing]

    taken, revises = transaction.taken_time(record.name, booking.start), swap.revises if swap else []
    revised = [one for one in taken if isinstance(one, HeldTime) and one.run in revises]
    others = [one for one in taken if one.run not in (run, *reply.runs, *(hold.run for hold in revised))]
    _require_no_rival_hold(booking, others)
    if not is_held:
        require_orders_not_taken(booking, revises, transaction)
    clocks.check_bookings_comparable(booking, others)
    # What begun jobs use was judged when the hold was placed. A crew that has shrunk since cannot undo them.
    reply.conflicts = clashes(booking, others, record, None if is_held else outgoing)
    if not (held and is_held and held.revision == record.revision):
        reply.conflicts += first_of_each_job(hits([booking], others, record), known=reply.conflicts)
    if reply.conflicts:
        raise InvalidInput(explain_refusal(reply.conflicts))
    if offer and not is_held:  # What is held is judged as a booking is, so it keeps its prices too.
        _check_again(offer, booking, record)
    reply.warnings += abridged(_booked_already(booking, transaction, reply.runs))
    if not (booking.jobs or outgoing):
        message = f"the schedule of run {quote(run)} has no jobs: its orders were all declined or cancelled"
        reply.warnings.append(Fault(code="nothing_planned", path="run", message=message))
    return Taking(booking, record, outgoing, held, is_held, revised, offer and offer[0], swap)


def require_not_replaced(transaction: Transaction, run: str, path: str) -> None:
    if successor := transaction.replaced_by(run):
        raise invalid(
            "replaced", path, f"run {quote(run)} was replanned, and its work is booked as run {quote(successor)}"
        )


def _require_no_rival_hold(booking: Booking, others: list[BookedTime]) -> None:
    """Two schedules of the same booked work may need no time of each other, and still only one can be accepted."""
    for hold in others:
        if isinstance(hold, HeldTime) and (both := {booking.run, *booking.replaces} & {hold.run, *hold.replaces}):
            message = (
                f"run {quote(hold.run)} is held with the work of run {quote(min(both))}; release it, or wait until "
                f"{hold.status.until.isoformat(timespec='seconds')}"
            )
            raise invalid("held", "run", message)


def _booked_already(booking: Booking, transaction: Transaction, outgoing: list[str]) -> Iterator[Fault]:
    new = {job.order for job in booking.jobs} - booking.first_runs.keys()
    for order, runs in transaction.runs_with(booking.network, new).items():
        if others := [run for run in runs if run not in outgoing]:
            message = (
                f"run {quote(others[0])} has booked an order {quote(order)} already; if it is the same order, it "
                "would be made twice"
            )
            yield Fault(code="order_booked", path="run", message=message)


def _check_again(offer: Offer, booking: Booking, record: RegisteredNetwork) -> None:
    """The time is free, but a put may also have changed a rate or a route.

    The bookings that the run was planned around stay in, since they decide which set-ups it has.
    """
    request, result = offer
    planned = {order.id for order in booking.orders or ()}
    schedule = result.schedule(booking.alternative).model_copy(update={"jobs": booking.jobs})
    seen = {machine.id: [span for span in machine.booked if span.run] for machine in request.inline_network.machines}
    today, in_use = clocks.on_registered(request, record), {job.machine for job in request.previous or ()}
    network = with_removed(today.inline_network, removed_from(request.inline_network, record.network, in_use), in_use)
    machines = [m.model_copy(update={"booked": [*m.booked, *seen.get(m.id, [])]}) for m in network.machines]
    network = with_resources_of(booking.jobs, network.model_copy(update={"machines": machines}), [result])
    today = today.model_copy(update={"network": network, "orders": [o for o in request.orders if o.id in planned]})
    if faults := check_alternative(today, schedule):
        raise InvalidInput(fault.model_copy(update={"code": "network_changed"}) for fault in faults)
