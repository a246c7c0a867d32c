"""The client's calls for registered networks and their bookings."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any, TypeVar

from pydantic import BaseModel

from maas_producer.bookings.registry import Registry
from maas_producer.bookings.replanning.commands import replan_command
from maas_producer.client.wire import mapping_json
from maas_producer.formats import read_network
from maas_schemas.messages.bookings import (
    Accept,
    Archive,
    Booking,
    BookingReply,
    Correction,
    DeleteNetwork,
    HeldOffer,
    JobName,
    PutNetwork,
    RegisteredNetwork,
    Release,
    Restore,
)
from maas_schemas.messages.commands import Command
from maas_schemas.messages.request import Network, Order
from maas_schemas.messages.result import ScheduledJob

Answer = TypeVar("Answer", bound=BaseModel)
Document = Mapping[str, Any]

REPLY_SECONDS = 30.0


class BookingCalls(ABC):
    """Like every command, each returns a refusal as a reply whose `ok` is false."""

    _registry: Registry

    @abstractmethod
    def _ask(self, command: Command, answer: type[Answer], timeout: float) -> Answer: ...

    def accept(self, run: str, alternative: str | None = None, timeout: float = REPLY_SECONDS) -> BookingReply:
        """Book a schedule of the run: an id, what a variant improves, or by default the recommended one."""
        return self._ask(Accept(id=new_id(), run=run, alternative=alternative), BookingReply, timeout)

    def release(self, run: str, timeout: float = REPLY_SECONDS) -> BookingReply:
        """Free the time that the run has booked."""
        return self._ask(Release(id=new_id(), run=run), BookingReply, timeout)

    def replan(
        self,
        runs: str | Iterable[str],
        *,
        id: str,
        now: datetime | str,
        orders: Iterable[Order | Document] = (),
        cancel: str | Iterable[str] = (),
        progress: Iterable[Correction | ScheduledJob | Document] = (),
        redo: Iterable[JobName | Document] = (),
        options: Document | None = None,
        timeout: float = REPLY_SECONDS,
        resume: Iterable[JobName | Document] = (),
    ) -> BookingReply:
        """Queue a run that plans the booked runs' work again; then `wait` for `id` and `accept` it.

        Raises InvalidInput for arguments that make no command.
        """
        lists = {"runs": runs, "orders": orders, "cancel": cancel, "progress": progress, "redo": redo, "resume": resume}
        return self._ask(replan_command(id=id, now=now, options=dict(options or {}), **lists), BookingReply, timeout)

    def put_network(
        self, name: str, network: Network | Document, timezone: str | None = None, timeout: float = REPLY_SECONDS
    ) -> BookingReply:
        """Register a network or replace it. The reply's `conflicts` are the booked jobs that it no longer allows.

        Raises InvalidInput for a mapping that is no valid network.
        """
        if not isinstance(network, Network):
            network = read_network(mapping_json(network, "Network"), with_zone=True)
        document = network.model_dump(mode="json", exclude={"timezone"})
        command = PutNetwork(id=new_id(), name=name, network=document, timezone=timezone or network.timezone)
        return self._ask(command, BookingReply, timeout)

    def delete_network(self, name: str, timeout: float = REPLY_SECONDS) -> BookingReply:
        """Forget a network. It is refused while the network has bookings."""
        return self._ask(DeleteNetwork(id=new_id(), name=name), BookingReply, timeout)

    def archive(
        self,
        name: str,
        before: datetime | str,
        save: Callable[[list[Booking]], object],
        timeout: float = REPLY_SECONDS,
    ) -> BookingReply:
        """Hand the network's bookings that ended before a time to `save`, and then take them out of Redis."""
        command = Archive.model_validate({"id": new_id(), "name": name, "before": before})
        finished = self._registry.finished(name, command.before)
        save(finished)
        return self._ask(command.model_copy(update={"runs": [one.run for one in finished]}), BookingReply, timeout)

    def restore(self, name: str, booking: Booking, timeout: float = REPLY_SECONDS) -> BookingReply:
        """Book a saved booking on the network, unless its time or its run's id has been taken."""
        return self._ask(Restore(id=new_id(), name=name, booking=booking), BookingReply, timeout)

    def networks(self) -> list[str]:
        """The names of the registered networks."""
        return self._registry.names()

    def network(self, name: str) -> RegisteredNetwork | None:
        """As it was last put."""
        return self._registry.network(name)

    def bookings(self, name: str) -> list[Booking]:
        """A network's bookings, in the order in which they end."""
        return self._registry.bookings(name)

    def booking(self, run: str) -> Booking | None:
        """What the run has booked. It outlives the run's result."""
        return self._registry.booking(run)

    def held(self, run: str) -> HeldOffer | None:
        """What the run holds, until when, and who has yet to confirm. None once the hold has ended."""
        return self._registry.held(run)

    def replaced_by(self, run: str) -> str | None:
        """The booked replan that has taken over the run's work."""
        return self._registry.replaced_by(run)


def new_id() -> str:
    return uuid.uuid4().hex
