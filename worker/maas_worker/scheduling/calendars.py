"""Between stamps and a request's whole minutes, in real elapsed time whatever the process's own zone."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Self

from maas_producer.formats.availability import with_plain_windows
from maas_producer.formats.spans import NEVER, merge, subtract
from maas_schemas.request import Booked, Machine, Request, Window
from maas_schemas.stamps import instant, with_offset
from maas_worker.scheduling.problem import FOREVER

_MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class Clock:
    origin: datetime
    """Minute 0, in UTC."""
    zone: tzinfo | None
    """The zone of output, and of stamps without an offset. None if the request has one zoneless clock."""

    @classmethod
    def of(cls, request: Request) -> Self:
        offset = request.start.utcoffset()
        zone = request.zone or (None if offset is None else timezone(offset))
        return cls(instant(request.start, zone), zone)

    def stamp(self, minute: int) -> datetime:
        return with_offset(self.origin + minute * _MINUTE, self.zone)

    def minute(self, stamp: datetime) -> int:
        """The last whole minute at or before the stamp."""
        return (instant(stamp, self.zone) - self.origin) // _MINUTE

    def minute_from(self, stamp: datetime) -> int:
        """The first whole minute at or after the stamp."""
        return -((self.origin - instant(stamp, self.zone)) // _MINUTE)

    def free_minutes(self, machine: Machine) -> tuple[tuple[int, int], ...]:
        """The machine's windows less its bookings. They merge before they shrink to whole minutes."""
        windows = [(self.origin, NEVER)] if machine.windows is None else self._spans(machine.windows)
        rounded = (
            (max(0, self.minute_from(start)), FOREVER if end == NEVER else self.minute(end))
            for start, end in subtract(windows, self._spans(machine.booked))
            if end > self.origin
        )
        return tuple((start, end) for start, end in rounded if start <= end)

    def _spans(self, spans: Iterable[Window | Booked]) -> list[tuple[datetime, datetime]]:
        return merge((instant(s.start, self.zone), instant(s.end, self.zone) if s.end else NEVER) for s in spans)


def free_windows(request: Request) -> dict[str, list[Window]]:
    """For each machine, when it is free from the request's start on, with shifts, calendars and bookings applied."""
    clock = Clock.of(request)
    return {
        machine.id: [
            Window.model_construct(start=clock.stamp(start), end=None if end == FOREVER else clock.stamp(end))
            for start, end in clock.free_minutes(machine)
        ]
        for machine in with_plain_windows(request).inline_network.machines
    }
