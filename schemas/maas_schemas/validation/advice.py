"""Warnings about a valid request: what it says that is ignored, rounded heavily, or may have been meant otherwise."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import time
from difflib import SequenceMatcher
from fractions import Fraction
from itertools import islice, pairwise

from maas_schemas.faults import Fault, InvalidInput, abridged, child, nearest, quote, suggestion
from maas_schemas.messages.eligibility import Offers, lot_count, ratio
from maas_schemas.messages.memory import remembered
from maas_schemas.messages.needs import Skills, needs_of, teams_of
from maas_schemas.messages.request import Machine, Network, Request, Team
from maas_schemas.messages.values import fold
from maas_schemas.time.clock import Clock
from maas_schemas.time.free_time import Spans, holders_of_hours, read_times
from maas_schemas.time.local_time import LocalTime
from maas_schemas.time.opening_hours import OpeningHours, in_ticks, inwards
from maas_schemas.time.spans import merge
from maas_schemas.time.standing import begun_jobs, key_of, lot_size_of, name_of
from maas_schemas.validation.deal_rules import required_by
from maas_schemas.validation.lost_work import lost_work
from maas_schemas.validation.short_handed import short_handed
from maas_schemas.validation.validate import require_consistent
from maas_schemas.wording import duration, short_date

_Finding = tuple[str, str, str]
_DAY = 24 * 60
_NOTABLE_MINUTES = 20
"""What rounding must add to an operation, over all its lots, to be worth a word."""
_FAMILIES_COMPARED = 200
_LIKENESS = 0.7


def request_warnings(request: Request) -> list[Fault]:
    """If its network is only named, ask again once that is in place. Raises InvalidInput as `machine_times` does."""
    return [*_as_faults(_of_options(request)), *_problem_warnings(request)]


def network_warnings(network: Network, path: str = "") -> list[Fault]:
    """Those that need no request."""
    return _as_faults(_of_network(network, path))


@remembered
def _problem_warnings(request: Request) -> list[Fault]:
    def findings() -> Iterator[_Finding]:
        yield from _of_now(request)
        yield from _of_orders(request)
        if isinstance(network := request.network, Network):
            yield from _of_network(network, "network")
            yield from _of_zone(request, network)
            yield from _of_free_time(request, network)
            yield from _of_teams(request, network)
            yield from _of_rounding(request, network)
            yield from _of_families(request, network)
            yield from _of_previous(request, network)

    return _as_faults(findings())


def _as_faults(findings: Iterator[_Finding]) -> list[Fault]:
    return abridged(Fault(code=code, path=path, message=message) for code, path, message in findings)


def _of_options(request: Request) -> Iterator[_Finding]:
    options = request.options
    for name in sorted({"repair", "stability"}.intersection(options.variants) if request.previous is None else ()):
        yield "ignored_option", "options.variants", f"there is no `{name}` without `previous`"
    if "just_in_time" not in options.variants:
        if options.buffer:
            yield "ignored_option", "options.buffer", "only the variant `just_in_time` reads it; add that to `variants`"
    elif request.orders and not any(order.due for order in request.orders):
        yield "ignored_option", "options.variants", "there is no `just_in_time` without an order that has a `due`"


def _of_orders(request: Request) -> Iterator[_Finding]:
    causes = {}
    if any(order.optional for order in request.orders):
        causes = required_by(request.orders)
        with suppress(InvalidInput):  # A replan's orders may not have been fitted to the network yet.
            yield from ((slip.code, slip.path, slip.message) for slip in require_consistent(request))
    for index, order in enumerate(request.orders):
        if order.optional and order.id in causes:
            message = f"{quote(order.id)} cannot be declined, as {quote(causes[order.id])} needs it"
            yield "ignored_field", f"orders[{index}].optional", message
        if order.deliver and order.transport is None:
            yield (
                "ignored_field",
                f"orders[{index}].deliver",
                "the order has no `transport`, so the way back takes no time",
            )


def _of_network(network: Network, path: str) -> Iterator[_Finding]:
    providers, legs = {machine.provider for machine in network.machines}, network.transport or {}
    skills = Skills(network)
    for index, machine in enumerate(network.machines):
        place = f"{child(path, 'machines')}[{index}]"
        for number, need in enumerate(machine.needs):
            if lack := skills.lack(machine.provider, need, takes_time=True):
                message = f"{lack}, so {quote(machine.id)} gets no job that has this need"
                yield "unmet_need", f"{place}.needs[{number}]", message
        if machine.id not in providers and (minutes := legs.get(machine.id, {}).get(machine.id)):
            message = (
                f"staying on a machine takes no time, so these {minutes:,} minutes are ignored; "
                "for drying or cooling, give the operation a `wait_after`"
            )
            yield "ignored_field", child(child(child(path, "transport"), machine.id), machine.id), message
        for family, row in machine.changeovers.items():
            if row.get(family):
                message = (
                    "jobs of one family need no set-up, so this is ignored; to charge every job, use `lot_minutes`"
                )
                yield "ignored_field", child(child(f"{place}.changeovers", family), family), message
    for place, holder in holders_of_hours(network, path):
        for number, shift in enumerate(holder.shifts.weekly if holder.shifts else ()):
            if time(1) <= shift.end < shift.start < time(13) and shift.end.hour < 12:
                length = _DAY + 60 * (shift.end.hour - shift.start.hour) + shift.end.minute - shift.start.minute
                message = (
                    f"the shift runs {duration(length)}, from {shift.start:%H:%M} to {shift.end:%H:%M} the next day; "
                    f"if it ends in the afternoon, write {shift.end.hour + 12}:{shift.end:%M}"
                )
                yield "doubtful_value", f"{place}.shifts.weekly[{number}].end", message


def _of_zone(request: Request, network: Network) -> Iterator[_Finding]:
    if network.timezone and network.name is None and network.timezone != request.timezone:
        message = (
            f"an inline network is read in the request's zone; to use {network.timezone}, set the request's `timezone`"
        )
        yield "ignored_field", "network.timezone", message


def _of_free_time(request: Request, network: Network) -> Iterator[_Finding]:
    reading = read_times(request)
    for index, (machine, times) in enumerate(zip(network.machines, reading.machines, strict=True)):
        path, name = f"network.machines[{index}]", quote(machine.id)
        if machine.when_closed != "pause":
            yield from _of_gaps(name, times.open, path, request)
        if machine.shifts or machine.calendar:
            yield from _of_sources(machine, name, times.open, path, request, reading.hours)


def _of_teams(request: Request, network: Network) -> Iterator[_Finding]:
    reading = read_times(request)
    for index, (resource, times) in enumerate(zip(network.resources, reading.resources, strict=True)):
        path, name = f"network.resources[{index}]", quote(resource.id)
        yield from _of_gaps(name, merge(span[:2] for span in times.present), path, request)
        for number, (team, there) in enumerate(zip(teams_of(resource), times.teams, strict=True)):
            if team.shifts or team.calendar:
                whose = (name, path) if resource.teams is None else (f"this team of {name}", f"{path}.teams[{number}]")
                yield from _of_sources(team, whose[0], there, whose[1], request, reading.hours)


def _of_gaps(name: str, opened: Sequence[tuple[int, int]], path: str, request: Request) -> Iterator[_Finding]:
    gaps = (end for (_, end), (start, _) in pairwise(opened) if start - end == 1)
    if gap := next((at for at in map(Clock.of(request).stamp, gaps) if at.minute == 59), None):
        message = (
            f"{name} closes for one minute on {short_date(gap, near=request.start)}, and no job "
            f"can lie across that; to run through, end at {gap.hour + 1:02}:00"
        )
        yield "one_minute_gap", path, message


def _of_sources(
    holder: Machine | Team, name: str, opened: Spans, path: str, request: Request, hours: OpeningHours
) -> Iterator[_Finding]:
    clock = Clock.of(request)
    events = holder.calendar and hours.known_calendar(holder.calendar, LocalTime.of(holder, request))
    if events and (idle := events.without_effect):
        days = [event for event in idle if event.all_day]
        if not events.busy or days:
            some = (
                f"all-day events such as {quote(days[0].title)}"
                if events.busy
                else f"all of them, such as {quote(idle[0].title)},"
            )
            message = (
                f"of the events in this `busy` calendar, {some} take no time, as they are marked transparent (free) or "
                "have no length; mark them as busy (TRANSP:OPAQUE) if they take time away"
            )
            yield "events_take_no_time", f"{path}.calendar", message
    for start, end in inwards(in_ticks(holder.windows or (), clock), hours.end):
        # Long windows are a usual way to bound shifts. A short one is more likely meant as overtime.
        near = opened[bisect_left(opened, (start,)) : bisect_left(opened, (end,))]
        kept = sum(b - a for a, b in near)
        if kept < end - start and (end - start <= _DAY or not opened):
            other = "`shifts`" if holder.shifts else "`calendar`"
            message = (
                f"`windows` and {other} intersect: {name} is free only when both say so, which leaves "
                f"{duration(kept)} of the window from {short_date(clock.stamp(start), near=request.start)}; "
                "to add overtime to shifts, list it in `shifts.extra` in place of `windows`"
            )
            yield "windows_intersect", f"{path}.windows", message
            return
    if not opened and holder.windows != []:
        days_read = hours.end // _DAY
        yield (
            "never_open",
            path,
            f"{name} is never open in the {days_read:,} days for which shifts and calendars are read",
        )


def _of_rounding(request: Request, network: Network) -> Iterator[_Finding]:
    rates = {service: set(map(ratio, given.values())) for service, given in Offers(network).rates.items()}
    for index, order in enumerate(request.orders):
        lots, size = lot_count(order), order.lot_size
        for step, operation in enumerate(order.operations if lots >= _NOTABLE_MINUTES else ()):
            if operation.durations is None:
                a, b = ratio(operation.minutes or 0)
                times = {(a * c, b * d) for c, d in rates.get(fold(operation.service or ""), ())}
            else:
                times = set(map(ratio, operation.durations.values()))
            # Less than a minute is added, which is never a tenth of ten.
            short = (Fraction(size * a, b) for a, b in times if size * a < 10 * b)
            for exact in sorted(each + operation.lot_minutes for each in short):
                added = -exact % 1
                if 10 * added > exact and lots * added >= _NOTABLE_MINUTES:
                    message = (
                        f"a job of {float(exact):.3g} minutes is rounded up to {int(exact + added)}, which adds "
                        f"{float(added / exact):.0%}, or {duration(int(lots * added))} over the order; "
                        "with a larger `lot_size`, many parts are rounded once"
                    )
                    yield "heavy_rounding", f"orders[{index}].operations[{step}]", message
                    break


def _of_families(request: Request, network: Network) -> Iterator[_Finding]:
    used = {fold(step.family): step.family for order in request.orders for step in order.operations if step.family}
    unused: dict[str, tuple[str, set[str], bool]] = {}
    for index, machine in enumerate(network.machines):
        path, table = f"network.machines[{index}].changeovers", machine.changeovers
        if table and request.orders and not used:
            yield "ignored_field", path, "no operation has a `family`, so `changeovers` has no effect"
            return
        targets = {target: source for source, row in reversed(table.items()) for target in row}
        listed = set(map(fold, (*table, *targets)))
        for name in (*table, *targets):
            if fold(name) not in used and name not in unused:
                place = child(path, name) if name in table else child(child(path, targets[name]), name)
                unused[name] = place, listed, name in table and name in targets
    # A network lists families that this request does not need, so only a likely slip is named.
    for name, (place, listed, both_ways) in islice(unused.items(), _FAMILIES_COMPARED):
        meant = nearest(name, used.values())
        is_alike = meant and SequenceMatcher(None, fold(name), fold(meant)).ratio() >= _LIKENESS
        if meant and is_alike and not (both_ways and fold(meant) in listed):
            yield "unknown_family", place, f"no operation has the family {quote(name)}; did you mean {quote(meant)}?"


def _of_now(request: Request) -> Iterator[_Finding]:
    if request.now and Clock.of(request).is_before(request.now, request.start):
        yield "ignored_field", "now", "it is before `start`, so nothing has begun"
    # The service writes a counter-offer so, with a registered network in place of its name.
    is_meant = getattr(request.network, "name", None) or any(job.pinned for job in request.previous or ())
    if request.previous and request.now is None and not is_meant:
        yield "doubtful_value", "previous", "without `now` no job has begun, and all of them may move"


def _of_previous(request: Request, network: Network) -> Iterator[_Finding]:
    previous = request.previous or []
    orders, machines = {order.id: order for order in request.orders}, {machine.id for machine in network.machines}
    if previous and orders and orders.keys().isdisjoint(job.order for job in previous):
        yield "ignored_field", "previous", "none of its jobs belongs to one of `orders`, so all are dropped"
    for index, job in enumerate(previous):
        if (order := orders.get(job.order)) is None:
            continue
        if not lot_size_of(job, order):
            message = f"{name_of(job)} is dropped, as the order has no such lot or operation today"
            yield "ignored_field", f"previous[{index}]", message
        elif job.machine not in machines:
            message = f"{quote(job.machine)} is not in the network, so the lot counts as not having left for it"
            yield "ignored_field", f"previous[{index}].machine", message
    yield from _of_work_under_way(request, network)
    yield from ((fault.code, fault.path, fault.message) for fault in (*lost_work(request), *short_handed(request)))


def _of_work_under_way(request: Request, network: Network) -> Iterator[_Finding]:
    """A job that stands uses the resources that it lists, and no others."""
    if not (network.resources and request.now):
        return
    clock, begun, known = Clock.of(request), begun_jobs(request), {resource.id for resource in network.resources}
    orders, machines = {order.id: order for order in request.orders}, {m.id: m for m in network.machines}
    for index, job in enumerate(request.previous or ()):
        if key_of(job) in begun and lot_size_of(job, orders.get(job.order)) and clock.is_before(request.now, job.end):
            path, needs = (
                f"previous[{index}].resources",
                needs_of(machines[job.machine], orders[job.order].operations[job.operation - 1]),
            )
            if len(listed := job.resources or []) < len(needs):
                message = f"{name_of(job)} is under way, and uses only {len(listed)} for its {len(needs)} needs"
                yield "doubtful_value", path, message
            for name in (name for name in listed if name and name not in known):
                yield "ignored_field", path, f"there is no resource {quote(name)}{suggestion(name, known)}"
