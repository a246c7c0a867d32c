"""Finds the jobs that need a crew or tool at a time when it has too few units."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import accumulate
from operator import itemgetter

from maas_producer.bookings.reservations import begin, summed, uses_of
from maas_schemas.messages.bookings import BookedTime, Booking, Conflict, RegisteredNetwork, ReservedUnits
from maas_schemas.stamps import instant
from maas_schemas.time.clock import Clock
from maas_schemas.time.free_time import resource_times
from maas_schemas.time.resource_use import ResourceUse
from maas_schemas.time.spans import Span, intersect, merge
from maas_schemas.time.standing import key_of
from maas_schemas.time.units import add_up
from maas_worker.service.bookings.clocks import as_read_by, by_clock

_MINUTE = timedelta(minutes=1)
_Units = tuple[datetime, datetime, int, str]
"""From when to when, how many, and whose."""


class _Timeline:
    """Units by resource and time, in UTC."""

    def __init__(self, owned: Iterable[tuple[str, Iterable[ReservedUnits]]]) -> None:
        self._spans: dict[str, list[_Units]] = defaultdict(list)
        for run, units in owned:
            for one in units:
                self._spans[one.resource].append((instant(one.start, None), instant(one.end, None), one.count, run))
        for spans in self._spans.values():
            spans.sort()
        self._ends = {name: list(accumulate(map(itemgetter(1), own), max)) for name, own in self._spans.items()}

    def during(self, resource: str, start: datetime, end: datetime) -> list[_Units]:
        spans = self._spans.get(resource, [])
        near = spans[bisect_right(self._ends.get(resource, ()), start) : bisect_left(spans, end, key=itemgetter(0))]
        return [(max(a, start), min(b, end), count, run) for a, b, count, run in near if start < b]


def shortages(
    bookings: Iterable[Booking],
    others: Sequence[BookedTime],
    record: RegisteredNetwork,
    outgoing: Sequence[Booking] | None = None,
) -> list[Conflict]:
    """A conflict names the run in the way if the job's own booking would fit without the others.

    A job that has begun stands whatever it uses. Given the `outgoing` bookings, it is held to what those had.
    """
    found: list[Conflict] = []
    for group in by_clock(booking for booking in bookings if booking.resources):
        present, zoneless = _present(group, record), group[0].start.tzinfo is None
        theirs = _Timeline((other.run, other.resources) for other in others if (other.start.tzinfo is None) == zoneless)
        known = {resource.id for resource in record.network.resources}
        for booking in group:
            conflicts = _Supply(booking, present, theirs, outgoing).conflicts(known)
            found += {(key_of(one.job), one.resource, one.booked_by): one for one in conflicts}.values()
    return found


def _present(group: list[Booking], record: RegisteredNetwork) -> _Timeline:
    request = as_read_by(
        group, record.model_copy(update={"network": record.network.model_copy(update={"machines": []})})
    )
    origin, resources = Clock.of(request).origin, request.inline_network.resources
    units = (
        ReservedUnits(resource.id, origin + start * _MINUTE, origin + end * _MINUTE, count)
        for resource, time in zip(resources, resource_times(request), strict=True)
        for start, end, count in time.free
    )
    return _Timeline([("", units)])


class _Supply:
    """What there is for one booking."""

    def __init__(
        self, booking: Booking, present: _Timeline, theirs: _Timeline, outgoing: Sequence[Booking] | None
    ) -> None:
        self._booking, self._present, self._theirs = booking, present, theirs
        self._own, self._own_runs = _Timeline([(booking.run, booking.resources)]), {booking.run, *booking.replaces}
        had = [one for old in outgoing or () for one in old.resources]
        self._added = _Timeline([] if outgoing is None else [("", summed(booking.resources, less=had))])

    def conflicts(self, known: set[str]) -> Iterator[Conflict]:
        booking = self._booking
        for use in uses_of(booking.result, booking.jobs):
            has_begun = booking.now is not None and begin(use.job) < booking.now
            start, end = instant(max(use.start, booking.now or use.start), None), instant(use.end, None)
            if use.resource not in known or start >= end:
                continue
            spare = [(a, b, -count) for a, b, count, _ in self._present.during(use.resource, start, end)]
            alone = [*spare, *(span[:3] for span in self._own.during(use.resource, start, end))]
            if not has_begun and add_up(alone):
                yield self._conflict(use, None)
                continue
            rivals = [span for span in self._theirs.during(use.resource, start, end) if span[3] not in self._own_runs]
            short = _times(add_up([*alone, *(span[:3] for span in rivals)]))
            if has_begun:
                # A replan moves jobs by some seconds onto its own minutes.
                added = _times(self._added.during(use.resource, start, end))
                short = [(a, b) for a, b in intersect(short, added) if b - a >= _MINUTE]
            yield from (self._conflict(use, run) for a, b, _, run in rivals if intersect([(a, b)], short))

    def _conflict(self, use: ResourceUse, rival: str | None) -> Conflict:
        return Conflict(
            run=self._booking.run,
            job=use.job,
            cause="closed" if rival is None else "booked",
            code="resource_short" if rival is None else "collision",
            booked_by=rival,
            resource=use.resource,
        )


def _times(spans: Iterable[tuple[datetime, datetime, int] | _Units]) -> list[Span]:
    return merge((span[0], span[1]) for span in spans)
