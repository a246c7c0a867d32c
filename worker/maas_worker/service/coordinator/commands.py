"""Answers the commands stream. Bookings go in order through a lane of their own, so that a cancel never waits."""

import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, get_args

import structlog
from pydantic import TypeAdapter, ValidationError

from maas_producer.client.connection import BLOCK_SECONDS, PASSING, patiently
from maas_producer.formats.documents import read_document
from maas_schemas import limits
from maas_schemas.faults import Fault, InvalidInput, child, invalid, printable, quote
from maas_schemas.keys import Keys
from maas_schemas.messages.bookings import BookingReply, Replan
from maas_schemas.messages.commands import BookingCommand, Cancel, Command
from maas_schemas.messages.drafts import read_model
from maas_schemas.messages.events import Reply
from maas_schemas.messages.negotiation import Revise
from maas_worker.service.bookings import Bookings
from maas_worker.service.coordinator.background import internal_fault
from maas_worker.service.store import Store
from maas_worker.service.store.inbox import Message, oldest_unanswered, receive
from maas_worker.service.store.script import Deposed
from maas_worker.sweep.result import refusal

log = structlog.get_logger(__name__)

_COMMAND: TypeAdapter[Command] = TypeAdapter(Command)
COMMAND_TYPES: tuple[str, ...] = tuple(model.model_fields["type"].default for model in get_args(get_args(Command)[0]))

_EARLY_CANCEL_SECONDS = 0.05
_ANNOUNCING_SECONDS = 0.5
_LOGGED_FAULTS = 3


class Commands:
    def __init__(self, store: Store, bookings: Bookings) -> None:
        self._store, self._bookings = store, bookings
        self._stream = Keys(store.settings.prefix).commands
        self._lane = ThreadPoolExecutor(1)
        self._in_lane: dict[str, Future[None]] = {}
        self._met: set[str] = set()
        self._announcing: Future[None] | None = None
        self._next_announcing = 0.0
        self._early: dict[str, Cancel] = {}
        """Cancels of runs whose requests may still be on the requests stream."""

    def take(self) -> None:
        self._in_lane = {entry: work for entry, work in self._in_lane.items() if not work.done()}
        if time.monotonic() >= self._next_announcing and (self._announcing is None or self._announcing.done()):
            # In the lane, where it cannot make a slow command begin again.
            self._announcing = self._lane.submit(self._announce_lapses)
            self._next_announcing = time.monotonic() + _ANNOUNCING_SECONDS
        for entry, cancel in list(self._early.items()):
            self._answer(entry, cancel)
        seconds = _EARLY_CANCEL_SECONDS if self._early else BLOCK_SECONDS
        in_hand = self._in_lane.keys() | self._early.keys()
        message = receive(self._store.redis, self._stream, seconds, in_hand, self._met)
        if message is None:
            return
        command = self._read(message)
        if isinstance(command, Reply):
            self._reply(message.entry, command)
        elif isinstance(command, Cancel):
            self._answer(message.entry, command)
        else:
            self._in_lane[message.entry] = self._lane.submit(self._answer_in_turn, message.entry, command)

    def _announce_lapses(self) -> None:
        try:
            with suppress(*PASSING, Deposed):
                self._bookings.announce_lapses()
        except Exception:
            log.exception("lapses_unannounced")

    def _read(self, message: Message) -> Command | Reply:
        """The command, or the reply that refuses it."""
        document: Any = None
        try:
            document = read_document(message.body)
            command = _command(document)
            if message.deliveries > self._store.settings.max_deliveries:
                raise RuntimeError("the coordinator died every time that it took up this command")
            return command
        except InvalidInput as error:
            faults = error.faults
        except ValidationError as error:
            faults = [_fault(detail) for detail in error.errors()[: limits.FAULTS]]
        except Exception as error:
            log.exception("command_unreadable", entry=message.entry)
            faults = [internal_fault(error)]
        id, kind = (document.get(name) if isinstance(document, dict) else None for name in ("id", "type"))
        readable = isinstance(id, str | int) and 0 < len(str(id)) <= limits.NAME_LENGTH
        return Reply(
            id=printable(str(id)) if readable else message.entry,
            command=kind if kind in COMMAND_TYPES else None,
            ok=False,
            errors=faults,
        )

    def _answer_in_turn(self, entry: str, command: Command) -> None:
        """A change of lead can leave an earlier command unanswered. This one is then read again, after that."""
        if patiently(lambda: oldest_unanswered(self._store.redis, self._stream, self._early.copy())) == entry:
            self._answer(entry, command)

    def _answer(self, entry: str, command: Command) -> None:
        reply: Reply | BookingReply | None
        try:
            reply = patiently(
                lambda: self._cancel(entry, command) if isinstance(command, Cancel) else self._book(command)
            )
        except InvalidInput as error:
            reply = Reply(id=command.id, command=command.type, ok=False, errors=error.faults)
        except Deposed:  # The command stays on the stream for the next leader.
            self._early.pop(entry, None)
            raise
        except Exception as error:
            log.exception("command_failed", command=command.id)
            reply = Reply(id=command.id, command=command.type, ok=False, errors=[internal_fault(error)])
        if reply:
            try:
                self._reply(entry, reply)
            finally:
                self._early.pop(entry, None)

    def _book(self, command: BookingCommand) -> BookingReply:
        return self._bookings.handle(command, self._store.runs.offer)

    def _cancel(self, entry: str, command: Cancel) -> Reply | None:
        """None while the run is unknown, but requests sent before the cancel have yet to be read."""
        run = command.run or command.id
        status = self._store.runs.cancel(entry, refusal(run, "cancelled", []))
        if status == "unread":
            self._early[entry] = command
            return None
        if status == "unknown":
            raise invalid("unknown_run", "run", f"there is no run {quote(run)}")
        if status != "cancelled":
            raise invalid("already_finished", "run", f"run {quote(run)} has already finished")
        return Reply(id=command.id, command="cancel", ok=True, run=run)

    def _reply(self, entry: str, reply: Reply | BookingReply) -> None:
        patiently(lambda: self._store.runs.publish_reply(entry, reply))
        reasons = {} if reply.ok else {"errors": [f"{fault} [{fault.code}]" for fault in reply.errors[:_LOGGED_FAULTS]]}
        log.info("command_answered", command=reply.id, type=reply.command, request=reply.run, ok=reply.ok, **reasons)


def _command(document: object) -> Command:
    """One that has orders is read as a request is."""
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "replan":
        return read_model(Replan, document)
    return read_model(Revise, document) if kind == "revise" else _COMMAND.validate_python(document)


def _fault(detail: Any) -> Fault:
    path = ""
    for part in detail["loc"][1:]:
        path = child(path, part)
    if detail["type"].startswith("union_tag"):
        return Fault(code="unknown_command", path="type", message=f"must be one of {', '.join(COMMAND_TYPES)}")
    return Fault(code="invalid_command", path=path, message=printable(detail["msg"].removeprefix("Value error, ")))
