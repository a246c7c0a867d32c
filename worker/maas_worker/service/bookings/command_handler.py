"""Carries out the booking commands, each as one transaction.

A command's reply is stored with its writes, so a second delivery finds the reply and does nothing.
"""

import hashlib
import json
from functools import partial

import redis
from pydantic import BaseModel

from maas_producer.bookings.registry import ReadBefore, Registry
from maas_schemas.faults import Fault, InvalidInput, quote
from maas_schemas.messages.bookings import (
    Accept,
    Archive,
    BookingReply,
    CancelOrder,
    DeleteNetwork,
    PutNetwork,
    Release,
    Replan,
    Restore,
)
from maas_schemas.messages.commands import BookingCommand
from maas_schemas.messages.negotiation import Confirm, Decline, PlaceHold, Revise
from maas_schemas.messages.request import Request
from maas_schemas.validation.validate import require_consistent
from maas_worker.service.bookings import clocks, holds, networks, offers, orders, replans, revisions
from maas_worker.service.bookings.retained import FindOffer, Retained
from maas_worker.service.bookings.swaps import find_swap
from maas_worker.service.bookings.transaction import Transaction, Transactions
from maas_worker.service.settings import LONGEST_HOLD_SECONDS

_LAPSES_A_STEP = 200


class _Answered(BaseModel):
    digest: str
    reply: BookingReply


class Bookings:
    def __init__(
        self,
        connection: redis.Redis,
        prefix: str,
        reply_seconds: int,
        result_seconds: int = 0,
        leader: str | None = None,
        longest_hold: int = LONGEST_HOLD_SECONDS,
    ) -> None:
        read_before = ReadBefore()
        self._registry = Registry(connection, prefix, read_before)
        self._transactions = Transactions(connection, prefix, leader, read_before)
        self._reply_seconds = reply_seconds
        self._result_seconds, self._longest_hold = result_seconds, longest_hold

    def resolve(self, request: Request) -> Request:
        """The request with its registered network inline, less the time that is booked or held. Raises InvalidInput."""
        if not isinstance(request.network, str):
            return request
        record = self._registry.registered(request.network)
        request = clocks.on_registered(request, record)
        request = clocks.around(request, self._registry.taken_time(record.name, request.start))
        require_consistent(request)
        return request

    def handle(self, command: BookingCommand, find_offer: FindOffer) -> BookingReply:
        """Errors of Redis pass through, and the command may then be handled again."""
        return self._transactions.run(partial(self._attempt, command, find_offer))

    def announce_lapses(self) -> None:
        """A lapsed hold keeps no time whether or not this is called."""
        while self._transactions.run(_end_lapsed):
            pass

    def softens_deadlines(self, request: Request) -> bool:
        """Whether the request is that of a replan which asked for it."""
        swap = request.now and self._transactions.run(lambda transaction: find_swap(transaction, request))
        return bool(swap and swap.soften_deadlines)

    def _attempt(self, command: BookingCommand, find_offer: FindOffer, transaction: Transaction) -> BookingReply:
        # A replan's id is a run's, which a sender may well use again for the accept.
        starts_run = isinstance(command, Replan | Revise)
        kind = "replan-reply" if starts_run else "booking-reply"
        digest = hashlib.sha256(json.dumps(command.model_dump(), sort_keys=True, default=str).encode()).hexdigest()
        reply = BookingReply(id=command.id, command=command.type, ok=True, run=getattr(command, "run", None))
        if stored := transaction.note(kind, command.id):
            return _again(_Answered.model_validate_json(stored), digest, reply)
        try:
            self._carry_out(command, Retained(find_offer, self._result_seconds), transaction, reply)
            reply.changed = bool(transaction.writes)
        except InvalidInput as refusal:
            transaction.writes.clear()
            reply.ok, reply.errors, reply.warnings, reply.hold, reply.orders = False, refusal.faults, [], None, []
        if reply.ok or not starts_run:  # A refused replan leaves its run's id free.
            answered = _Answered(digest=digest, reply=reply).model_dump_json()
            transaction.keep_note(kind, command.id, answered, self._reply_seconds)
        return reply

    def _carry_out(
        self, command: BookingCommand, retained: Retained, transaction: Transaction, reply: BookingReply
    ) -> None:
        """Each fills in the reply as it goes, and refuses by raising InvalidInput."""
        match command:
            case Accept():
                offers.accept(command, transaction, reply, retained)
            case Release():
                offers.release(command, transaction, reply)
            case PlaceHold():
                holds.hold(command, transaction, reply, retained, self._longest_hold)
            case Confirm():
                holds.confirm(command, transaction, reply, retained)
            case Decline():
                holds.decline(command, transaction, reply)
            case Revise():
                revisions.revise(command, transaction, reply, retained)
            case Replan():
                replans.replan(command, transaction, reply, retained)
            case CancelOrder():
                orders.cancel_order(command, transaction, reply)
            case PutNetwork():
                networks.put(command, transaction, reply)
            case DeleteNetwork():
                networks.delete(command, transaction, reply)
            case Archive():
                networks.archive(command, transaction, reply)
            case Restore():
                networks.restore(command, transaction, reply)


def _end_lapsed(transaction: Transaction) -> bool:
    """Returns whether more may be due."""
    runs = transaction.lapsed_runs()
    for run in runs[:_LAPSES_A_STEP]:
        transaction.end_lapsed(run)
    return len(runs) > _LAPSES_A_STEP


def _again(answered: _Answered, digest: str, blank: BookingReply) -> BookingReply:
    if answered.digest != digest:
        message = f"{quote(blank.id)} is the id of an earlier, different command"
        return blank.model_copy(update={"ok": False, "errors": [Fault(code="id_conflict", path="id", message=message)]})
    message = "this command came before; this is the answer that it got then, and nothing was done again"
    answered.reply.warnings.append(Fault(code="repeated_command", path="id", message=message))
    return answered.reply
