"""Finds what `maas report` and `maas export` are to show: a file, a run's result, or bookings."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from maas_producer.bookings.booked import chosen
from maas_producer.cli.common import Exit, fail, load_result, say
from maas_producer.cli.runs import connected
from maas_producer.views.bookings import booked_plans, booked_result, has_only_jobs
from maas_producer.views.parties import require_known
from maas_producer.views.schedule_files import RunSchedule
from maas_schemas.faults import quote
from maas_schemas.messages.bookings import Booking, HeldOffer
from maas_schemas.messages.parties import HoldStatus
from maas_schemas.messages.result import Result

if TYPE_CHECKING:
    from maas_producer.client.runs import Client


@dataclass(frozen=True)
class Found:
    result: Result
    booking: Booking | None = None
    """Set when the result is this booking's schedule."""
    hold: HoldStatus | None = None
    """Set when that booking is only held."""

    @property
    def only_jobs(self) -> bool:
        return self.booking is not None and has_only_jobs(self.result)


def find(source: str, redis_url: str | None, alternative: str | None, *, offer: bool, every_schedule: bool) -> Found:
    """Of a summary, the jobs of `alternative` are fetched, or else those of every schedule or the recommended one."""

    def with_jobs(summary: Result, client: "Client") -> Found:
        every = (alternative is None and every_schedule) or not summary.schedules
        return Found(client.with_jobs(summary, None if every else [chosen(summary, alternative).id]))

    if _is_file(source):
        result = load_result(Path(source))
        if not any(schedule.jobs_key for schedule in result.schedules):
            return Found(result)
        with connected(redis_url) as client:
            return with_jobs(result, client)
    with connected(redis_url) as client:
        booking = client.booking(source)
        held = None if booking or offer else _held(source, client)
        if (taken := held.booking if held else booking) is not None and not offer:
            booked = _result_of(taken, client)
            if alternative in (None, taken.alternative, *(variant.improves for variant in booked.variants)):
                return Found(booked, taken, held.status if held else None)
        successor = None if booking else client.replaced_by(source)
        offered = client.result(source, jobs=False)
        if successor is not None and (offered is None or (alternative is None and not offer)):
            hint = "" if offered is None else ", or add --offer for the earlier result"
            message = f"run {quote(source)} was replanned; ask for {quote(successor)}, which now has its work{hint}"
            fail(message, Exit.NO_SCHEDULE)
        if offered is None:
            fail(_why_missing(source, booking, client), Exit.NO_SCHEDULE)
        return with_jobs(offered, client)


def _held(run: str, client: "Client") -> HeldOffer | None:
    from redis.exceptions import NoPermissionError

    try:
        return client.held(run)
    except NoPermissionError:  # An access list from before there were holds.
        say("warning: this user of Redis may not read holds, so the run is shown as an offer")
        return None


def _why_missing(run: str, booking: Booking | None, client: "Client") -> str:
    if booking is not None:
        return f"only the booked schedule {quote(booking.alternative)} of run {quote(run)} is still kept"
    if progress := client.status(run):
        return f"run {quote(run)} is {progress.type} and has no result yet"
    return f"there is no file and no run {quote(run)}; a run's retention may have passed"


def booked_work(
    redis_url: str | None, network: str | None, *, provider: str | None, customer: str | None, resource: str | None
) -> list[RunSchedule]:
    """A party's side of every booking on one network, or on all."""
    from maas_producer.bookings.registry import unknown_network

    with connected(redis_url) as client:
        names = client.networks()
        if network is not None and network not in names:
            raise unknown_network(network, names)
        names = names if network is None else [network]
        booked = [(booking, _result_of(booking, client)) for name in names for booking in client.bookings(name)]
        plans = booked_plans(booked, provider=provider, customer=customer)
        if customer is not None:
            for booking in (booking for booking, result in booked if has_only_jobs(result)):
                say(f"warning: run {quote(booking.run)} is left out, as version 0.1 kept no customers in a booking")
        if resource is not None:
            plans = [plan for plan in plans if any(resource in (job.resources or ()) for job in plan.schedule.jobs)]
        if not plans:
            # A provider with no work is no fault, but a misspelt one is.
            registered = [each.network for each in map(client.network, names) if each is not None]
            providers = {machine.provider for each in registered for machine in each.machines}
            holder = "the network" if network else "the registry"
            require_known("provider", provider, providers, holder)
            require_known("resource", resource, {one.id for each in registered for one in each.resources}, holder)
            say("no such work is booked")
        return plans


def _result_of(booking: Booking, client: "Client") -> Result:
    return booked_result(booking, None if booking.result else client.result(booking.run, jobs=False))


def _is_file(source: str) -> bool:
    """A name that ends in .json is taken for a file even if there is none, so that a slip does not blame Redis."""
    with suppress(OSError):  # A run's id may be too long for a file name.
        if Path(source).exists() and not Path(source).is_dir():
            return True
    return source == "-" or source.lower().endswith(".json")
