"""What a run has booked or holds, in brief."""

from contextlib import suppress

from redis.exceptions import NoPermissionError

from maas_producer.bookings.reservations import begin
from maas_producer.client.bookings import BookingCalls


def booking_status(client: BookingCalls, run: str) -> dict[str, object]:
    """As JSON fields: `booked`, `replaced_by`, `held`, or none."""
    with suppress(NoPermissionError):  # A user that may see runs need not see bookings.
        if booking := client.booking(run):
            booked = {
                "network": booking.network,
                "alternative": booking.alternative,
                "accepted_at": booking.accepted_at.isoformat(timespec="seconds"),
                "jobs": len(booking.jobs),
                "start": min(map(begin, booking.jobs), default=booking.start).isoformat(),
                "end": booking.end.isoformat(),
                "replaces": booking.replaces,
            }
            return {"booked": booked}
        if successor := client.replaced_by(run):
            return {"replaced_by": successor}
        if held := client.held(run):
            return {"held": {"network": held.network, **held.status.model_dump(mode="json")}}
    return {}
