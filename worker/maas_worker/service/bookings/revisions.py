"""The `revise` command: from an offer to a queued counter-offer."""

from pydantic import TypeAdapter

from maas_producer.bookings.booked import chosen, with_time_booked, with_units_booked
from maas_producer.bookings.replanning import PreviousPlan
from maas_producer.bookings.replanning.revising import revised_request
from maas_producer.bookings.reservations import job_reservations
from maas_producer.bookings.zones import pinned
from maas_schemas.faults import invalid, quote
from maas_schemas.messages.bookings import BookingReply, Revision
from maas_schemas.messages.negotiation import Revise
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import ScheduledJob
from maas_worker.service.bookings import clocks
from maas_worker.service.bookings.negotiations import keep_in_negotiation
from maas_worker.service.bookings.new_bookings import units_under_own_id
from maas_worker.service.bookings.new_runs import held_replans, on_todays_network, require_free_id, validated
from maas_worker.service.bookings.repricing import repriced
from maas_worker.service.bookings.retained import Retained
from maas_worker.service.bookings.swaps import Swap, deadlines_of, find_swap, keep_swap
from maas_worker.service.bookings.taking import require_not_replaced
from maas_worker.service.bookings.transaction import Transaction


def revise(command: Revise, transaction: Transaction, reply: BookingReply, retained: Retained) -> None:
    reply.run, reply.runs = command.id, [command.run]
    require_free_id(command, transaction)
    require_not_replaced(transaction, command.run, "run")
    if transaction.booking(command.run):
        raise invalid("already_accepted", "run", f"run {quote(command.run)} is booked; change it with `replan`")
    held = transaction.held(command.run)
    name = command.alternative or (held.status.alternative if held else None)
    offered, result = retained.required(command.run, name)
    # A run without a schedule can be revised too: fewer orders may fit.
    schedule = chosen(result, name, "alternative") if name or result.schedules else None
    jobs = schedule.jobs if schedule else _previous_jobs(offered)
    earlier = find_swap(transaction, offered) or Swap()
    outgoing = [booking.run for booking in earlier.outgoing(transaction, command.run)]
    revises = [*earlier.revises, command.run]

    request = offered.model_copy(update={"id": command.id, "orders": earlier.orders_as_written(offered)})
    network = offered.network if isinstance(offered.network, str) else offered.network.name
    if record := transaction.registered(network) if network else None:
        taken, request = transaction.taken_time(record.name, request.start), on_todays_network(request, jobs, record)
        own = {*outgoing, *held_replans(taken, outgoing), *(run for run in revises if not transaction.booking(run))}
        request = clocks.around(request, [other for other in taken if other.run not in own])
        request = with_time_booked(request, [(command.id, job_reservations(earlier.abandoned))])
        units = [] if isinstance(offered.network, str) else units_under_own_id(offered)
        request = with_units_booked(request, [(command.id, units)])
    reply.network, reply.alternative = network, schedule.id if schedule else None

    keeps_providers = earlier.keep_providers and command.only is None and not command.never
    kept = Revision(now=offered.now or offered.start, freeze_until=earlier.freeze_until, keep_providers=keeps_providers)
    revised = revised_request(PreviousPlan(request, jobs, offered.now, [result]), command, kept)
    request = validated(revised.request, command)
    reply.warnings = [*revised.warnings, *repriced(request, jobs, command.orders)]
    orders = {order.id for order in request.orders}
    unchanged = orders - {order.id for order in command.orders}
    update = {
        "deadlines": {name: at for name, at in earlier.deadlines.items() if name in unchanged} | deadlines_of(request),
        "revises": revises,
        "first_runs": {order: run for order, run in earlier.first_runs.items() if order in orders},
        "abandoned": earlier.abandoned + revised.abandoned,
        "unfitted": revised.unfitted,
        "keep_providers": keeps_providers,
    }
    keep_swap(transaction, request, earlier.model_copy(update=update), retained.swap_seconds)
    keep_in_negotiation(transaction, revises[0], command.id, retained.swap_seconds)
    transaction.submit(request)


def _previous_jobs(request: Request) -> list[ScheduledJob]:
    """Those of a request that got no schedule, some of which may have begun."""
    jobs = pinned(request.previous or [], request.zone)
    documents = [{"service": None, "provider": ""} | job.model_dump() for job in jobs]
    return TypeAdapter(list[ScheduledJob]).validate_python(documents)
