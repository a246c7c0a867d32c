"""From a plan and what has changed since, to the request."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import Any

from maas_producer.bookings.booked import with_time_booked, with_units_booked
from maas_producer.bookings.replanning.freezing import frozen
from maas_producer.bookings.replanning.inputs import Inputs
from maas_producer.bookings.replanning.job_names import Jobs, and_more, instead_of
from maas_producer.bookings.replanning.network_changes import fitted, with_former_providers
from maas_producer.bookings.replanning.orders import Placing, revised_orders
from maas_producer.bookings.replanning.progress import Delays, corrected_jobs
from maas_producer.bookings.replanning.removed_machines import with_resources_of
from maas_producer.bookings.replanning.resuming import Resuming
from maas_producer.bookings.replanning.terms import with_providers_kept
from maas_producer.bookings.reservations import begin, job_reservations, unit_reservations
from maas_producer.bookings.zones import check_comparable, pinned, stamps_of
from maas_schemas.faults import Fault, InvalidInput, abridged, quote
from maas_schemas.messages.bookings import ReservedUnits, Revision
from maas_schemas.messages.drafts import Faults, TooManyFaults, read_draft
from maas_schemas.messages.eligibility import lots
from maas_schemas.messages.request import Options, Order, PreviousJob, Request
from maas_schemas.messages.result import Result, ScheduledJob
from maas_schemas.time.standing import key_of, name_of
from maas_schemas.wording import duration


@dataclass(frozen=True)
class PreviousPlan:
    """A schedule that is being worked."""

    request: Request
    """Its start, orders and options, with the new id and the network as it is today."""
    jobs: list[ScheduledJob]
    now: datetime | None = None
    """If it is a replan itself."""
    results: Sequence[Result] = ()
    """Of the runs that the jobs come from. They tell the network as it was."""
    agreed: bool = True
    """False for an offer, whose optional orders may still be declined."""


@dataclass(frozen=True)
class Replanned:
    request: Request
    """Its orders have yet to be held against its network."""
    abandoned: list[ScheduledJob]
    """Begun jobs that no order needs any more. The request has their time as booked."""
    corrected: list[ScheduledJob]
    """The begun jobs that the revision has corrected or resumed."""
    unfitted: list[Order]
    """Where the request's orders are fitted to today's network, the same orders as they were written."""
    warnings: list[Fault]


def replan_request(plan: PreviousPlan, revision: Revision) -> Replanned:
    """Raises InvalidInput, with paths into the revision."""
    faults = Faults()
    with suppress(TooManyFaults):
        check_comparable(dict(stamps_of(revision)), plan.request, faults)
        if not faults:
            replanned = _write(plan, pinned(revision, plan.request.zone), faults)
    if faults:
        raise InvalidInput(faults, plan.request.id)
    return replanned


def _write(plan: PreviousPlan, revision: Revision, faults: Faults) -> Replanned:
    now, planned = revision.now, {key_of(job): job for job in pinned(plan.jobs, plan.request.zone)}
    if plan.now and now < (earlier := pinned(plan.now, plan.request.zone)):
        message = f"the plan was made or archived as of {earlier.isoformat()}; an earlier `now` would undo begun work"
        faults.add("too_early", "now", message)
    seen = {order.id: result.network for result in plan.results if result.network for order in result.orders}
    orders = [with_former_providers(o, seen.get(o.id), plan.request.inline_network) for o in plan.request.orders]
    orders = revised_orders(orders, planned, revision, faults)
    accepted = {job.order for job in planned.values()} if plan.agreed else set()
    orders = [o.model_copy(update={"optional": False}) if o.optional and o.id in accepted else o for o in orders]
    network = with_resources_of(plan.jobs, plan.request.inline_network, plan.results)
    request = plan.request.model_copy(update={"orders": orders, "network": network})
    _check_names(planned, revision, faults)

    inputs, resuming = Inputs(request, planned), Resuming(request, seen, plan.now, revision, faults)
    delays = Delays(planned, corrected_jobs(request, planned, revision.progress, faults), inputs, resuming, now)
    for index, job in enumerate(revision.progress):
        if other := delays.contradictions.get(key_of(job)):
            message = f"{name_of(job)} cannot have begun then, as {name_of(other)} was not over; correct that too"
            faults.add("overlap", f"progress[{index}]", message)
    jobs = planned | delays.actual | delays.as_not_begun()
    given_up = _give_up(jobs, orders, revision)
    lost = sum(map(resuming.minutes_done, given_up))

    placing = Placing(orders, inputs.with_arrivals(jobs, now), now)
    places = {order.id: f"orders[{index}]" for index, order in enumerate(revision.orders)}
    for name, message in placing.misfits.items():
        faults.add("begun_work", places.get(name, "orders"), message)
    abandoned = [replace(job, start=min(job.start, now), end=min(job.end, now)) for job in given_up] + placing.abandoned
    shifted = delays.put_off.keys() | resuming.stranded
    update = {
        "now": now,
        "previous": [_previous(job, planned[key], key in shifted) for key, job in placing.kept.items()],
        "redone": [PreviousJob.model_validate(planned[key_of(job)]) for job in given_up] or None,
        "options": _options(plan.request, orders, revision.options, faults),
    }
    request = with_time_booked(request.model_copy(update=update), [(request.id, job_reservations(abandoned))])
    request = with_units_booked(request, [(request.id, units_in(plan.results, abandoned, request.zone))])
    request = resuming.with_past_stops(request, (jobs[key] for key in placing.kept))
    request, left_out = fitted(request, {job.order for job in planned.values()} - places.keys())
    request = with_providers_kept(request) if revision.keep_providers else request
    if revision.freeze_until and not faults:
        request, loose = frozen(
            request, {key_of(job): job for job in placing.kept.values()}, revision.freeze_until, shifted
        )
        left_out += _of_freeze(revision, loose)
    begun = [job for key, job in delays.actual.items() if begin(job) < now and key in jobs]
    unfitted = [order for order, sent in zip(orders, request.orders, strict=True) if order != sent]
    warnings = [*_of_jobs(revision, delays, given_up, lost), *resuming.warnings, *_of_lots(placing, places)]
    return Replanned(request, abandoned, begun, unfitted, [*abridged(warnings), *left_out])


def units_in(results: Iterable[Result], jobs: list[ScheduledJob], zone: tzinfo | None) -> list[ReservedUnits]:
    """What jobs take of crews and tools, each by the result that has its order."""
    staffed = [job for job in jobs if job.resources]
    return [one for result in results if staffed for one in unit_reservations(pinned(result, zone), staffed)]


def _check_names(planned: Jobs, revision: Revision, faults: Faults) -> None:
    redone = set(map(key_of, revision.redo))
    for field, named in (("redo", revision.redo), ("resume", revision.resume)):
        for index, job in enumerate(named):
            if key_of(job) not in planned:
                message = f"{name_of(job)} is not in the plan{instead_of(key_of(job), planned)}"
                faults.add("unknown_job", f"{field}[{index}]", message)
            elif field == "resume" and key_of(job) in redone:
                faults.add("duplicate_job", f"resume[{index}]", f"{name_of(job)} is also in `redo`")


def _previous(job: ScheduledJob, planned: ScheduledJob, is_put_off: bool) -> PreviousJob:
    """With what was agreed beside any other times, so that the result tells the changes from that."""
    agreed = {
        "planned_start": planned.start if is_put_off else None,
        "planned_end": planned.end if planned.end != job.end else None,
    }
    previous = PreviousJob.model_validate(job)
    return previous.model_copy(update=agreed) if any(agreed.values()) else previous


def _give_up(jobs: Jobs, orders: list[Order], revision: Revision) -> list[ScheduledJob]:
    """Takes each job to be done again out of `jobs`, with the begun ones that follow from it."""
    now, waiting, given_up = revision.now, list(map(key_of, revision.redo)), []
    assemblies = defaultdict(list)
    for order in orders:
        for component in order.after:
            assemblies[component].append(order)
    while waiting:
        name, part, step = key = waiting.pop()
        if key in jobs and begin(jobs[key]) < now:
            given_up.append(jobs.pop(key))
            waiting.append((name, part, step + 1))
            waiting += [(order.id, first, 1) for order in assemblies.pop(name, ()) for first, _ in lots(order)]
    return sorted(given_up, key=key_of)


def _options(plan: Request, orders: list[Order], given: dict[str, Any], faults: Faults) -> Options:
    read = read_draft(Options, given, faults, "options")
    stated = {} if faults else {name: getattr(read, name) for name in read.model_fields_set}
    # Once the last due date has gone, nobody can be late.
    if plan.options.time_objective in ("max_tardiness", "weighted_tardiness") and not any(o.due for o in orders):
        stated["time_objective"] = "lead_time" if stated.get("time_objective") == "lead_time" else "makespan"
    return plan.options.model_copy(update=stated)


def _of_jobs(revision: Revision, delays: Delays, given_up: list[ScheduledJob], lost: float) -> Iterator[Fault]:
    if put_off := list(delays.put_off.values()):
        message = (
            f"{name_of(put_off[0])}{and_more(len(put_off))} had to wait for late work, so cannot have begun as planned "
            "and will be planned again; list in `progress` any that did begin"
        )
        yield Fault(code="put_off", path="progress", message=message)
    for index, job in enumerate(revision.resume):
        if key_of(job) not in delays.actual:
            message = f"{name_of(job)} is not resumed, as it had not begun or no `down` time stops it"
            yield Fault(code="ignored_field", path=f"resume[{index}]", message=message)
    if given_up:
        message = (
            f"{name_of(given_up[0])}{and_more(len(given_up))} will be done again, and {duration(lost)} of machine "
            "time is lost; a job that has only stopped goes on if it is in `resume` instead"
        )
        yield Fault(code="work_lost", path="redo", message=message)


def _of_freeze(revision: Revision, loose: list[ScheduledJob]) -> Iterator[Fault]:
    if revision.freeze_until and revision.freeze_until <= revision.now:
        yield Fault(code="ignored_field", path="freeze_until", message="it is not after `now`, so it pins nothing")
    elif loose:
        message = f"{name_of(loose[0])}{and_more(len(loose))} cannot be kept as planned, and may move"
        yield Fault(code="not_frozen", path="freeze_until", message=message)


def _of_lots(placing: Placing, places: dict[str, str]) -> Iterator[Fault]:
    for name, numbers in placing.renumbered.items():
        moves = ", ".join(f"part {old} is now part {new}" for old, new in numbers.items())
        message = f"order {quote(name)} keeps the lots that have begun: {moves}"
        yield Fault(code="renumbered", path=places.get(name, "orders"), message=message)
