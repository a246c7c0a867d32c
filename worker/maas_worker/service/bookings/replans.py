"""The `replan` command: from the bookings of some runs to a queued request."""

from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from maas_producer.bookings.booked import with_time_booked, with_units_booked
from maas_producer.bookings.replanning import PreviousPlan, Replanned, replan_request
from maas_producer.bookings.reservations import as_holds, begin, job_reservations, unit_reservations
from maas_producer.bookings.zones import pinned
from maas_schemas.faults import Fault, InvalidInput, abridged, invalid, quote
from maas_schemas.messages.bookings import BookedTime, Booking, BookingReply, RegisteredNetwork, Replan
from maas_schemas.messages.request import Options, Order, Request
from maas_schemas.messages.result import ScheduledJob
from maas_schemas.time.standing import key_of
from maas_schemas.validation.lost_work import lost_work
from maas_schemas.validation.short_handed import short_handed
from maas_worker.service.bookings import clocks
from maas_worker.service.bookings.collisions import collisions
from maas_worker.service.bookings.concerned import concerned
from maas_worker.service.bookings.conflicts import explain_overrun
from maas_worker.service.bookings.judging import with_holds_marked
from maas_worker.service.bookings.new_bookings import is_booked
from maas_worker.service.bookings.new_runs import held_replans, on_todays_network, require_free_id, validated
from maas_worker.service.bookings.repricing import repriced
from maas_worker.service.bookings.retained import FindOffer, Retained
from maas_worker.service.bookings.shortages import shortages
from maas_worker.service.bookings.swaps import Swap, deadlines_of, keep_swap
from maas_worker.service.bookings.taking import require_not_replaced
from maas_worker.service.bookings.transaction import Transaction

_MINUTE = timedelta(minutes=1)


def replan(command: Replan, transaction: Transaction, reply: BookingReply, retained: Retained) -> None:
    reply.run = command.id
    require_free_id(command, transaction)
    named = _named_bookings(command, transaction) if command.runs else concerned(command, transaction)
    bookings = [_with_orders(booking, command, retained.find) for booking in named]
    record = transaction.registered(bookings[0].network)
    reply.network, reply.runs = record.name, [booking.run for booking in bookings]
    _require_distinct_orders(bookings)

    plan = _plan(command.id, bookings, record)
    taken = transaction.taken_time(record.name, plan.request.start)
    rivals = held_replans(taken, reply.runs)
    others = [other for other in taken if other.run not in (*reply.runs, *rivals)]
    replanned = replan_request(replace(plan, request=clocks.around(plan.request, others)), command)
    _require_no_overrun(command, replanned, bookings, others, record, reply)
    abandoned = [job for booking in bookings for job in booking.abandoned]
    request = with_time_booked(replanned.request, [(command.id, job_reservations(abandoned))])
    units = [one for booking in bookings for one in booking.abandoned_resources]
    request = validated(with_units_booked(request, [(command.id, units)]), command)
    lost = (
        fault.model_copy(update={"path": "resume" if fault.code == "work_lost" else "progress"})
        for fault in (*lost_work(request), *short_handed(request))
    )
    reply.warnings = [*replanned.warnings, *abridged(lost), *repriced(request, plan.jobs, command.orders)]
    for run in rivals:
        message = f"run {quote(run)} replans the same work and is held; this one can be taken only once that has ended"
        reply.warnings.append(Fault(code="held", path="runs", message=message))

    kept = {order.id for order in request.orders}
    swap = Swap(
        accepted_at={booking.run: booking.changed_at for booking in bookings},
        replaces=[run for booking in bookings for run in (*booking.replaces, booking.run)],
        first_runs={j.order: b.first_runs.get(j.order, b.run) for b in bookings for j in b.jobs if j.order in kept},
        abandoned=abandoned + replanned.abandoned,
        unfitted=replanned.unfitted,
        freeze_until=command.freeze_until,
        keep_providers=command.keep_providers,
        soften_deadlines=command.soften_deadlines,
        deadlines=deadlines_of(request),
    )
    keep_swap(transaction, request, swap, retained.swap_seconds)
    transaction.submit(request)


def _named_bookings(command: Replan, transaction: Transaction) -> list[Booking]:
    bookings: dict[str, Booking] = {}
    for index, run in enumerate(command.runs):
        path, booking = f"runs[{index}]", transaction.booking(run)
        if booking is None:
            require_not_replaced(transaction, run, path)
            raise invalid("not_booked", path, f"run {quote(run)} has no booking; only accepted work is replanned")
        if command.network not in (None, booking.network):
            message = f"run {quote(run)} is booked on {quote(booking.network)}, and not on {quote(command.network)}"
            raise invalid("several_networks", path, message)
        first = next(iter(bookings.values()), booking)
        if booking.network != first.network:
            message = f"run {quote(run)} is booked on {quote(booking.network)}, and {quote(first.run)} is not"
            raise invalid("several_networks", path, message)
        clocks.check_bookings_comparable(first, [booking])
        bookings[run] = booking
    return list(bookings.values())


def _with_orders(booking: Booking, command: Replan, find_offer: FindOffer) -> Booking:
    """The first release stored no orders with a booking."""
    if booking.orders is not None:
        return booking
    offer = find_offer(booking.run, only=[booking.alternative])
    if offer and any(is_booked(booking, schedule) for schedule in offer[1].schedules):
        orders = pinned(offer[0].orders, offer[0].zone)
        return booking.model_copy(update={"orders": orders, "options": offer[0].options})
    given = {order.id: order for order in command.orders}
    names = dict.fromkeys(job.order for job in booking.jobs)
    if missing := [name for name in names if name not in given and name not in command.cancel]:
        message = (
            f"run {quote(booking.run)} was booked without its orders, and its request has expired; give or cancel "
            f"{', '.join(map(quote, missing))}"
        )
        raise invalid("orders_needed", "orders", message)
    return booking.model_copy(update={"orders": []})


def _require_distinct_orders(bookings: list[Booking]) -> None:
    holders: dict[str, str] = {}
    faults = []
    for index, booking in enumerate(bookings):
        for name in dict.fromkeys(job.order for job in booking.jobs):
            if holders.setdefault(name, booking.run) != booking.run:
                message = (
                    f"runs {quote(holders[name])} and {quote(booking.run)} both have an order {quote(name)}; "
                    "replan them one at a time"
                )
                faults.append(Fault(code="duplicate_id", path=f"runs[{index}]", message=message))
    if faults:
        raise InvalidInput(faults)


def _plan(id: str, bookings: list[Booking], record: RegisteredNetwork) -> PreviousPlan:
    """The bookings as one plan, on the earliest one's clock."""
    first = min(bookings, key=lambda booking: booking.start)
    options = bookings[0].options or Options()
    blank = Request(id=id, start=first.start, timezone=first.timezone, network=record.name, orders=[], options=options)
    jobs = [_on_the_minute(job, first.start) for booking in bookings for job in booking.jobs]
    request = on_todays_network(blank, jobs, record)
    orders = [
        _released_from(order, _floor(booking.start, first.start) if booking.start > first.start else None)
        for booking in bookings
        for order in pinned(booking.orders or [], ZoneInfo(booking.timezone) if booking.timezone else None)
    ]
    now = max((booking.now for booking in bookings if booking.now), default=None)
    results = [booking.result for booking in bookings if booking.result]
    return PreviousPlan(request.model_copy(update={"orders": orders}), jobs, now, results)


def _released_from(order: Order, start: datetime | None) -> Order:
    """An order is released no sooner than its own run began."""
    return order.model_copy(update={"release": max(start, order.release or start)}) if start else order


def _floor(stamp: datetime, origin: datetime) -> datetime:
    return stamp - (stamp - origin) % _MINUTE


def _on_the_minute(job: ScheduledJob, origin: datetime) -> ScheduledJob:
    """Runs whose starts differ by seconds count different minutes. Rounding down keeps their jobs in order."""
    seconds = job.start - _floor(job.start, origin)
    if not seconds:
        return job
    setup_start, arrival = (stamp and stamp - seconds for stamp in (job.setup_start, job.arrival))
    return replace(job, start=job.start - seconds, end=job.end - seconds, setup_start=setup_start, arrival=arrival)


def _require_no_overrun(
    command: Replan,
    replanned: Replanned,
    bookings: list[Booking],
    others: list[BookedTime],
    record: RegisteredNetwork,
    reply: BookingReply,
) -> None:
    """A job that has begun stands, so no schedule of the new run could be accepted."""
    if not replanned.corrected:
        return
    corrected, now = {key_of(job): job for job in replanned.corrected}, replanned.request.now
    for booking in bookings:
        late = [corrected[key] for key in map(key_of, booking.jobs) if key in corrected]
        begun = (job for job in booking.jobs if now and begin(job) < now and key_of(job) not in corrected)
        update = {
            "run": reply.id,
            "jobs": late,
            "holds": as_holds(job_reservations(late)),
            "abandoned": [],
            "now": None,
        }
        reply.conflicts += collisions(booking.model_copy(update=update), others)
        jobs = [*late, *(job for job in begun if job.resources)]
        units = {"run": reply.id, "jobs": jobs, "resources": unit_reservations(booking.result, jobs), "now": now}
        reply.conflicts += shortages([booking.model_copy(update=units)], others, record, bookings)
    if reply.conflicts:
        reply.conflicts = with_holds_marked(reply.conflicts, others)
        raise InvalidInput(explain_overrun(reply.conflicts, command))
