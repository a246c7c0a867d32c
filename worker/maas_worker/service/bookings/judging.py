"""Holds bookings against the network and against one another."""

from collections.abc import Iterable, Sequence

from maas_schemas.messages.bookings import BookedTime, Booking, Conflict, HeldTime, RegisteredNetwork
from maas_schemas.time.standing import key_of
from maas_worker.service.bookings.collisions import collisions
from maas_worker.service.bookings.obstacles import obstacles
from maas_worker.service.bookings.shortages import shortages


def clashes(
    booking: Booking, others: Sequence[BookedTime], record: RegisteredNetwork, outgoing: Sequence[Booking] | None = None
) -> list[Conflict]:
    """Where the booking needs a machine, crew or tool that other runs have."""
    short = shortages([booking], others, record, outgoing)
    return with_holds_marked([*collisions(booking, others), *(one for one in short if one.booked_by)], others)


def with_holds_marked(found: list[Conflict], others: Sequence[BookedTime]) -> list[Conflict]:
    held = {other.run for other in others if isinstance(other, HeldTime)}
    return [one.model_copy(update={"held": True}) if one.booked_by in held else one for one in found]


def hits(
    bookings: list[Booking],
    others: Sequence[BookedTime],
    record: RegisteredNetwork,
    before: RegisteredNetwork | None = None,
) -> list[Conflict]:
    """The jobs that the network no longer allows, each once. The arguments are those of `obstacles`."""
    update = {"cause": "closed", "code": "resource_short", "booked_by": None}
    short = (one.model_copy(update=update) for one in shortages(bookings, others, record))
    return first_of_each_job([*obstacles(bookings, others, record, before), *short])


def first_of_each_job(conflicts: Iterable[Conflict], known: Iterable[Conflict] = ()) -> list[Conflict]:
    """Without the jobs of the `known` ones."""
    seen, found = {(one.run, key_of(one.job)) for one in known}, []
    for conflict in conflicts:
        if (key := (conflict.run, key_of(conflict.job))) not in seen:
            seen.add(key)
            found.append(conflict)
    return found
