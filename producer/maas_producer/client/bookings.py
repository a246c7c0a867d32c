"""The client's calls for registered networks and their bookings."""

import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from maas_producer.bookings.amending import split_finished
from maas_producer.bookings.registry import Registry
from maas_producer.bookings.replanning.commands import replan_command, revise_command
from maas_producer.client.wire import mapping_json
from maas_producer.formats import read_network
from maas_schemas.faults import Fault, InvalidInput, printable
from maas_schemas.messages.bookings import (
    Accept,
    Archive,
    BookedOrder,
    Booking,
    BookingReply,
    CancelOrder,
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
from maas_schemas.messages.negotiation import Confirm, Decline, PlaceHold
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
        """Free the time that the run has booked or holds."""
        return self._ask(Release(id=new_id(), run=run), BookingReply, timeout)

    def hold(
        self,
        run: str,
        alternative: str | None = None,
        *,
        seconds: float,
        confirm: bool | None = None,
        timeout: float = REPLY_SECONDS,
    ) -> BookingReply:
        """Take a schedule's time for a while, or renew that. With `confirm`, the last party to confirm books it."""
        fields = {"run": run, "alternative": alternative, "seconds": seconds, "confirm": confirm}
        return self._ask(_command(PlaceHold, **fields), BookingReply, timeout)

    def confirm_hold(
        self,
        run: str,
        alternative: str | None = None,
        *,
        provider: str | None = None,
        customer: str | None = None,
        timeout: float = REPLY_SECONDS,
    ) -> BookingReply:
        """One party's yes. The reply's `hold` is None once the run is booked."""
        command = _command(Confirm, run=run, alternative=alternative, provider=provider, customer=customer)
        return self._ask(command, BookingReply, timeout)

    def decline_hold(
        self,
        run: str,
        alternative: str | None = None,
        *,
        provider: str | None = None,
        customer: str | None = None,
        reason: str | None = None,
        timeout: float = REPLY_SECONDS,
    ) -> BookingReply:
        """One party's no, which ends the hold."""
        fields = {"run": run, "alternative": alternative, "provider": provider, "customer": customer, "reason": reason}
        return self._ask(_command(Decline, **fields), BookingReply, timeout)

    def revise(
        self,
        run: str,
        alternative: str | None = None,
        *,
        id: str,
        orders: Iterable[Order | Document] = (),
        cancel: str | Iterable[str] = (),
        keep: str | Iterable[str] = (),
        only: str | Iterable[str] | None = None,
        never: str | Iterable[str] = (),
        options: Document | None = None,
        timeout: float = REPLY_SECONDS,
    ) -> BookingReply:
        """Queue a counter-offer to a run that is not booked; then `wait` for `id`, and hold or accept it.

        Raises InvalidInput for arguments that make no command.
        """
        terms = {"orders": orders, "cancel": cancel, "keep": keep, "only": only, "never": never}
        command = revise_command(id=id, run=run, alternative=alternative, options=dict(options or {}), **terms)
        return self._ask(command, BookingReply, timeout)

    def cancel_order(
        self,
        order: str,
        *,
        now: datetime | str,
        network: str | None = None,
        run: str | None = None,
        timeout: float = REPLY_SECONDS,
    ) -> BookingReply:
        """Take an order out of its booking. Its jobs that began before `now` keep their time."""
        return self._ask(_command(CancelOrder, order=order, now=now, network=network, run=run), BookingReply, timeout)

    def replan(
        self,
        runs: str | Iterable[str] = (),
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
        network: str | None = None,
        freeze_until: datetime | str | None = None,
        keep_providers: bool = False,
        soften_deadlines: bool = False,
    ) -> BookingReply:
        """Queue a run that plans the booked runs' work again; then `wait` for `id` and `accept` it.

        Without `runs`, it takes those with conflicts or with a named order. Raises InvalidInput for arguments that
        make no command.
        """
        lists = {"runs": runs, "orders": orders, "cancel": cancel, "progress": progress, "redo": redo, "resume": resume}
        promises = {
            "freeze_until": freeze_until,
            "keep_providers": keep_providers,
            "soften_deadlines": soften_deadlines,
        }
        command = replan_command(id=id, now=now, network=network, options=dict(options or {}), **lists, **promises)
        return self._ask(command, BookingReply, timeout)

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
        *,
        orders: bool = False,
    ) -> BookingReply:
        """Hand the network's bookings that ended before a time to `save`, and then take them out of Redis.

        With `orders`, also the finished orders of runs that go on, as one booking for each run.
        """
        command = Archive.model_validate({"id": new_id(), "name": name, "before": before})
        finished = self._registry.finished(name, command.before)
        whole, until = {one.run for one in finished}, self._registry.in_zone_of(name, command.before)
        going_on = (one for one in (self._registry.bookings(name) if orders else ()) if one.run not in whole)
        parts = [split[0] for booking in going_on if (split := split_finished(booking, until))]
        save([*finished, *parts])
        ids = sorted({job.order for part in parts for job in part.jobs})
        saved = {"runs": [one.run for one in (*finished, *parts)], "orders": ids or False}
        return self._ask(command.model_copy(update=saved), BookingReply, timeout)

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

    def holds(self, name: str) -> list[HeldOffer]:
        """A network's holds, in the order in which they lapse."""
        return self._registry.holds(name)

    def booked_orders(self, id: str, network: str | None = None) -> list[BookedOrder]:
        """The booked orders with this id, each with its run and jobs: one, unless the id was booked twice."""
        return self._registry.booked_orders(id, network)

    def replaced_by(self, run: str) -> str | None:
        """The booked replan that has taken over the run's work."""
        return self._registry.replaced_by(run)


def _command(model: type[Answer], **fields: object) -> Answer:
    """Raises InvalidInput."""
    try:
        return model.model_validate({"id": new_id(), **fields})
    except ValidationError as error:
        details = ((".".join(map(str, one["loc"])), printable(one["msg"])) for one in error.errors())
        raise InvalidInput(Fault(code="invalid_command", path=path, message=text) for path, text in details) from None


def new_id() -> str:
    return uuid.uuid4().hex
