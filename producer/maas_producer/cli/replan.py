"""`maas replan`, and the options that it shares with `maas solve --previous`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from maas_producer.cli import common
from maas_producer.cli.bookings import checked_name, checked_stamp, warn
from maas_producer.cli.common import Exit
from maas_producer.cli.flags import spread
from maas_producer.cli.runs import RedisUrl, Replicas, Timeout, await_result, connected, deliver
from maas_schemas.faults import Fault, invalid, quote

if TYPE_CHECKING:
    from maas_producer import Client, ReadOptions
    from maas_schemas.messages.bookings import BookingReply, Revision
    from maas_schemas.messages.request import Order, Request
    from maas_schemas.messages.result import Result

app = typer.Typer()

_LOCAL = "Replanning"
_NOW_HELP = "Jobs that began before it stand. It may be `now`."
_CHANGES_HELP = "JSON, YAML or a table with any of orders, cancel, progress, resume, redo and options."
_NOT_THE_SENDERS_FAULT = {"not_booked", "replaced", "collision", "nothing_to_replan", "already_accepted", "unknown_run"}

NewId = Annotated[str, typer.Option(help="The id of the new run.", callback=checked_name)]
OrdersFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Orders to add, or to replace those of the same id.")
]
Cancelled = Annotated[list[str] | None, typer.Option(metavar="ORDER", help="An order to drop. May be repeated.")]
TimeLimit = Annotated[float | None, typer.Option(help="Seconds, in place of the first run's.")]
Wait = Annotated[bool, typer.Option("--wait", help="Wait for the result, and write it.")]


@dataclass(kw_only=True)
class Promises:
    """What a replan keeps of the plan, and what it may give up."""

    freeze_until: Annotated[
        str | None,
        typer.Option(
            metavar="STAMP",
            help="Pin the jobs that begin before it and that nothing has hit.",
            callback=checked_stamp,
            rich_help_panel=_LOCAL,
        ),
    ] = None
    keep_providers: Annotated[
        bool, typer.Option("--keep-providers", help="Move no operation to another provider.", rich_help_panel=_LOCAL)
    ] = False
    soften_deadlines: Annotated[
        bool,
        typer.Option(
            "--soften-deadlines", help="Treat a deadline that cannot be met as a due date.", rich_help_panel=_LOCAL
        ),
    ] = False

    def added_to(self, revision: "Revision") -> "Revision":
        update = {
            "freeze_until": datetime.fromisoformat(self.freeze_until) if self.freeze_until else revision.freeze_until,
            "keep_providers": self.keep_providers or revision.keep_providers,
            "soften_deadlines": self.soften_deadlines or revision.soften_deadlines,
        }
        return revision.model_copy(update=update)


@app.command()
@spread
def replan(
    id: NewId,
    now: Annotated[str, typer.Option(metavar="STAMP", help=_NOW_HELP, callback=checked_stamp)],
    promises: Promises,
    runs: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[RUN]...",
            help="Booked runs, whose work may be moved. Default: those with conflicts or with a named order.",
        ),
    ] = None,
    network: Annotated[
        str | None, typer.Option(metavar="NAME", help="Without RUN: look only in this network.", callback=checked_name)
    ] = None,
    changes: Annotated[Path | None, typer.Option(metavar="FILE", help=_CHANGES_HELP)] = None,
    orders: OrdersFile = None,
    cancel: Cancelled = None,
    mapping: common.MappingFile = None,
    time_limit: TimeLimit = None,
    wait: Wait = False,
    output: common.OutputFile = None,
    timeout: Timeout = None,
    replicas: Replicas = None,
    redis_url: RedisUrl = None,
) -> None:
    """Plan booked work again as a new run, and print its id. The runs stay booked until that one is accepted."""
    with connected(redis_url, replicas) as client:
        file = changes or orders
        reading = reading_for(file, mapping, client, network or (_network_of(runs, client) if file else None))
        revision = promises.added_to(_read_changes(now, changes, reading))
        reply = client.replan(
            runs or (),
            id=id,
            now=now,
            orders=[*revision.orders, *read_orders_of(orders, reading)],
            cancel=[*revision.cancel, *(cancel or ())],
            progress=revision.progress,
            redo=revision.redo,
            resume=revision.resume,
            options=revision.options | ({} if time_limit is None else {"time_limit": time_limit}),
            network=network,
            freeze_until=revision.freeze_until,
            keep_providers=revision.keep_providers,
            soften_deadlines=revision.soften_deadlines,
        )
        if reply.ok and not runs:
            common.say(f"replanning {', '.join(map(quote, reply.runs))}")
        follow(client, reply, wait, output, timeout)


def follow(client: "Client", reply: "BookingReply", wait: bool, output: Path | None, timeout: float | None) -> None:
    """Prints the id of the run that a command has queued, or writes its result."""
    waits = wait or output is not None
    if not (reply.ok and waits):  # Else they are shown with the result.
        common.print_faults(reply.warnings, "warning")
    common.print_faults(reply.errors)
    if not reply.ok:
        refused = {fault.code for fault in reply.errors} <= _NOT_THE_SENDERS_FAULT
        raise typer.Exit(Exit.NO_SCHEDULE if refused else Exit.BAD_INPUT)
    if not waits:
        common.write_output(reply.id, None)
        return
    try:
        next(client.watch(reply.id, timeout))
        found = await_result(client, reply.id, timeout)
    except BaseException:
        common.print_faults(reply.warnings, "warning")
        raise
    told = {fault.message for fault in reply.warnings}
    warnings = [*reply.warnings, *(fault for fault in found.warnings if fault.message not in told)]
    deliver(found.model_copy(update={"warnings": warnings}), output)


@dataclass
class Replanning(Promises):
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
            for name in ("changes", "freeze_until", "keep_providers"):
                if getattr(self, name):
                    common.fail(f"--{name.replace('_', '-')} needs --previous, the schedule to plan again")
            return (request.model_copy(update={"now": datetime.fromisoformat(self.now)}) if self.now else request), []
        if now is None:
            common.fail("--previous needs --now, which tells the jobs that have begun from the others")
        from maas_producer.bookings.booked import split_reference
        from maas_producer.bookings.replanning.local import replan_result

        path, alternative = split_reference(self.previous)
        reading = reading and replace(reading, network=request.network)
        changes = self.added_to(_read_changes(now, self.changes, reading))
        self.soften_deadlines = changes.soften_deadlines
        return replan_result(request, common.load_result(path), alternative, changes)

    def solved(
        self, request: "Request", warnings: list[Fault], solve: Callable[["Request", list[Fault]], "Result"]
    ) -> "Result":
        """Solves again for as long as deadlines are to be softened."""
        result = solve(request, warnings)
        if self.soften_deadlines:
            from maas_producer.bookings.replanning.deadlines import softened

            if again := softened(request, result, warnings):
                return self.solved(*again, solve)
        return result


def reading_for(file: Path | None, mapping: Path | None, client: "Client", network: str | None) -> "ReadOptions | None":
    """With the network, whose machines a table may name."""
    if file is None:
        return None
    record = client.network(network) if network else None
    return replace(common.read_options(file, mapping=mapping), network=record.network if record else None)


def _network_of(runs: list[str] | None, client: "Client") -> str | None:
    if runs:
        return booking.network if (booking := client.booking(runs[0])) else None
    names = client.networks()
    return names[0] if len(names) == 1 else None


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


def read_orders_of(file: Path | None, reading: "ReadOptions | None") -> list["Order"]:
    from maas_producer.formats import read_orders

    return read_orders(common.read_input(file), options=reading, on_warning=warn) if file else []
