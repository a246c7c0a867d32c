"""Which zone the local times in a machine's or a team's shifts and calendar belong to."""

from datetime import UTC, time, timedelta, tzinfo
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from maas_schemas.faults import invalid
from maas_schemas.messages.request import Machine, Request, Team

LAST_SECOND = time(23, 59, 59)
"""As the end of a shift or an event it means midnight, for programs that cannot write 24:00."""


class LocalTime(NamedTuple):
    plant: ZoneInfo | None
    """The zone of its shifts."""
    request: ZoneInfo | None
    offset: timedelta | None
    """That of the request's start."""

    @classmethod
    def of(cls, holder: Machine | Team, request: Request) -> Self:
        plant = holder.shifts.timezone if holder.shifts else None
        return cls(ZoneInfo(plant) if plant else None, request.zone, request.start.utcoffset())

    def zone(self, stated: tzinfo | None = None) -> tzinfo:
        """The zone of a time that states this one, or none. Raises InvalidInput."""
        zone = stated or self.plant or self.request
        if self.request is None and self.offset is None:
            if zone:
                raise invalid("mixed_zones", "", "this has a time zone and the request has none; set its `timezone`")
            return UTC
        if zone is None:
            message = (
                "local times need a named zone, as an offset changes with the seasons; set it here or on the request"
            )
            raise invalid("missing_field", "timezone", message)
        return zone
