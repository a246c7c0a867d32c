"""`maas replan`, and the options that it shares with `maas solve --previous`."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from maas_producer.cli import common
from maas_producer.cli.bookings import checked_name, checked_stamp, warn
from maas_producer.cli.common import Exit
from maas_producer.cli.runs import RedisUrl, Replicas, Timeout, await_result, connected, deliver
from maas_schemas.faults import Fault, invalid, quote

if TYPE_CHECKING:
    from maas_producer import Client, ReadOptions
    from maas_schemas.messages.bookings import Revision
    from maas_schemas.messages.request import Order, Request

app = typer.Typer()

_LOCAL = "Replanning"
_NOW_HELP = "Jobs that began before it stand. It may be `now`."
_CHANGES_HELP = "JSON, YAML or a table with any of orders, cancel, progress, resume, redo and options."
_NOT_THE_SENDERS_FAULT = {"not_booked", "replaced", "collision"}


@app.command()
def replan(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help="Booked runs, whose work may be moved.")],
    id: Annotated[str, typer.Option(help="The id of the new run.", callback=checked_name)],
    now: Annotated[str, typer.Option(metavar="STAMP", help=_NOW_HELP, callback=checked_stamp)],
    changes: Annotated[Path | None, typer.Option(metavar="FILE", help=_CHANGES_HELP)] = None,
    orders: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Orders to add, or to replace those of the same id.")
    ] = None,
    cancel: Annotated[
        list[str] | None, typer.Option(metavar="ORDER", help="An order to drop. May be repeated.")
    ] = None,
    mapping: common.MappingFile = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds, in place of the first run's.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for the result, and write it.")] = False,
    output: common.OutputFile = None,
    timeout: Timeout = None,
    replicas: Replicas = None,
    redis_url: RedisUrl = None,
) -> None:
    """Plan booked work again as a new run, and print its id. The runs stay booked until that one is accepted."""
    with connected(redis_url, replicas) as client:
        reading = _reading(changes or orders, mapping, client, runs[0])
        revision = _read_changes(now, changes, reading)
        reply = client.replan(
            runs,
            id=id,
            now=now,
            orders=[*revision.orders, *_read_orders(orders, reading)],
            cancel=[*revision.cancel, *(cancel or ())],
            progress=revision.progress,
            redo=revision.redo,
            resume=revision.resume,
            options=revision.options | ({} if time_limit is None else {"time_limit": time_limit}),
        )
        waits = wait or output is not None
        if not (reply.ok and waits):  # Else they are shown with the result.
            common.print_faults(reply.warnings, "warning")
        common.print_faults(reply.errors)
        if not reply.ok:
            refused = {fault.code for fault in reply.errors} <= _NOT_THE_SENDERS_FAULT
            raise typer.Exit(Exit.NO_SCHEDULE if refused else Exit.BAD_INPUT)
        if not waits:
            common.write_output(id, None)
            return
        try:
            next(client.watch(id, timeout))
            found = await_result(client, id, timeout)
        except BaseException:
            common.print_faults(reply.warnings, "warning")
            raise
    told = {fault.message for fault in reply.warnings}
    warnings = [*reply.warnings, *(fault for fault in found.warnings if fault.message not in told)]
    deliver(found.model_copy(update={"warnings": warnings}), output)


@dataclass(frozen=True)
class Replanning:
    """The options of `maas solve` that make a replan of its request."""

    previous: Annotated[
        str | None,
        typer.Option(metavar="RESULT[:ALTERNATIVE]", help="The schedule to plan again.", rich_help_panel=_LOCAL),
    ] = None
    now: Annotated[
        str | None, typer.Option(metavar="STAMP", help=_NOW_HELP, callback=checked_stamp, rich_help_panel=_LOCAL)
    ] = None
    changes: Annotated[Path | None, typer.Option(metavar="FILE", help=_CHANGES_HELP, rich_help_panel=_LOCAL)] = None

    def apply(self, request: "Request", reading: "ReadOptions | None" = None) -> tuple["Request", list[Fault]]:
        """With warnings. Raises InvalidInput."""
        now = self.now or (request.now.isoformat() if request.now else None)
        if self.previous is None:
            if self.changes:
                common.fail("--changes needs --previous, the schedule that they change")
            return (request.model_copy(update={"now": datetime.fromisoformat(self.now)}) if self.now else request), []
        if now is None:
            common.fail("--previous needs --now, which tells the jobs that have begun from the others")
        from maas_producer.bookings.booked import split_reference
        from maas_producer.bookings.replanning.local import replan_result

        path, alternative = split_reference(self.previous)
        changes = _read_changes(now, self.changes, reading and replace(reading, network=request.network))
        return replan_result(request, common.load_result(path), alternative, changes)


def _reading(file: Path | None, mapping: Path | None, client: "Client", run: str) -> "ReadOptions | None":
    """With the run's network, whose machines a table may name."""
    if file is None:
        return None
    record = (booking := client.booking(run)) and client.network(booking.network)
    return replace(common.read_options(file, mapping=mapping), network=record.network if record else None)


def _read_changes(now: str, file: Path | None, reading: "ReadOptions | None") -> "Revision":
    """Raises InvalidInput."""
    from maas_producer.formats.documents import read_document
    from maas_producer.formats.reading import read_table_of_changes
    from maas_schemas.messages.bookings import Revision
    from maas_schemas.messages.drafts import field, read_model

    data = common.read_input(file) if file else b"{}"
    if revision := read_table_of_changes(data, now, options=reading, on_warning=warn):
        return revision
    document: Any = read_document(data)
    if not isinstance(document, dict):
        message = f"expected an object with orders, cancel, progress, resume, redo or options, found {quote(document)}"
        raise invalid("invalid_value", "", message)
    if field(document, "now") is not None:
        raise invalid("unknown_field", "now", "give the time with --now")
    document["now"] = now
    return read_model(Revision, document)


def _read_orders(file: Path | None, reading: "ReadOptions | None") -> list["Order"]:
    from maas_producer.formats import read_orders

    return read_orders(common.read_input(file), options=reading, on_warning=warn) if file else []
