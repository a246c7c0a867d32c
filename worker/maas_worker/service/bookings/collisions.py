"""Finds where runs want one machine at one time."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import accumulate

from maas_producer.bookings.reservations import Reservation, begin, booked_reservations, job_reservations
from maas_schemas.messages.bookings import BookedTime, Booking, Conflict

_ROUNDING = timedelta(minutes=1)
_Entry = tuple[Reservation, str]
"""With the run that has it."""


class Reservations:
    """Which runs have reserved each machine when."""

    def __init__(self, entries: Iterable[_Entry]) -> None:
        self._entries: dict[str, list[_Entry]] = defaultdict(list)
        for entry in sorted(entries):
            self._entries[entry[0].resource].append(entry)
        # One may lie inside another, so it is the latest end so far that is sorted.
        self._ends = {name: list(accumulate((one.end for one, _ in own), max)) for name, own in self._entries.items()}

    @classmethod
    def of(cls, bookings: Iterable[BookedTime]) -> "Reservations":
        return cls((reservation, one.run) for one in bookings for reservation in booked_reservations(one))

    def during(self, resource: str, start: datetime, end: datetime) -> Iterator[_Entry]:
        entries = self._entries[resource]
        first = bisect_right(self._ends.get(resource, ()), start)
        last = bisect_left(entries, end, key=lambda entry: entry[0].start)
        return (entry for entry in entries[first:last] if start < min(end, entry[0].end))


def collisions(offer: Booking, bookings: Iterable[BookedTime]) -> list[Conflict]:
    """The offer's jobs that need reserved time, for themselves or for the gap before them."""
    theirs, ours, found = Reservations.of(bookings), Reservations.of([offer]), []
    covered: dict[str, datetime] = {}
    for job in sorted([*offer.jobs, *offer.abandoned], key=begin):
        # A replan moves jobs by some seconds onto its own minutes, and cannot move those that have begun back.
        slack = _ROUNDING if offer.now and begin(job) < offer.now else timedelta()
        runs: dict[str, None] = {}
        for resource, start, end in job_reservations([job]):
            for own, _ in ours.during(resource, start, end):
                since = max(own.start, min(covered.get(resource, own.start), start))
                rivals = theirs.during(resource, since, min(own.end, end))
                runs |= {run: None for one, run in rivals if one.end - since >= slack}
            covered[resource] = end
        found += [Conflict(run=offer.run, job=job, cause="booked", code="collision", booked_by=run) for run in runs]
    machines = {name: place for place, name in enumerate(covered)}
    return sorted(found, key=lambda conflict: machines[conflict.job.machine])
