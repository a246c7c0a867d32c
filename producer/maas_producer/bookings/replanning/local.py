"""Replanning with no broker, where a result file is the record of the plan."""

from maas_producer.bookings.booked import (
    abandoned_reservations,
    abandoned_units,
    chosen,
    with_time_booked,
    with_units_booked,
)
from maas_producer.bookings.replanning.removed_machines import Legs, with_machines_of
from maas_producer.bookings.replanning.writing import PreviousPlan, replan_request
from maas_producer.bookings.zones import check_comparable, pinned
from maas_schemas.faults import Fault, InvalidInput, invalid, quote
from maas_schemas.messages.bookings import Revision
from maas_schemas.messages.drafts import Faults
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Result
from maas_schemas.stamps import instant
from maas_schemas.validation.validate import require_consistent


def replan_result(
    request: Request, result: Result, alternative: str | None, revision: Revision
) -> tuple[Request, list[Fault]]:
    """The request, which has today's network and orders, as a replan of one of the result's schedules, with warnings.

    Raises InvalidInput.
    """
    schedule, faults = chosen(result, alternative), Faults()
    if schedule.jobs_key and not schedule.jobs:
        raise invalid("missing_field", "", f"the result of run {quote(result.id)} is a summary, and has no jobs")
    known = {order.id for order in (*request.orders, *revision.orders)}
    if schedule.jobs and not revision.cancel and known.isdisjoint(job.order for job in schedule.jobs):
        message = f"run {quote(result.id)} has none of these orders; to plan around it, use --booked"
        raise invalid("unknown_order", "orders", message)
    check_comparable({"start": result.start or request.start}, request, faults)
    if faults:
        raise InvalidInput(faults)
    start = min(request.start, result.start or request.start, key=lambda stamp: instant(stamp, request.zone))
    legs: Legs = {source: dict(row) for source, row in result.network.transport.items()} if result.network else {}
    network = with_machines_of(schedule.jobs, request.inline_network, legs)
    request = request.model_copy(update={"start": start, "network": network})
    request = with_time_booked(request, [(request.id, pinned(abandoned_reservations(result), request.zone))])
    request = with_units_booked(request, [(request.id, pinned(abandoned_units(result), request.zone))])
    replanned = replan_request(PreviousPlan(request, schedule.jobs, result.now, [result]), revision)
    require_consistent(replanned.request)
    return replanned.request, replanned.warnings
