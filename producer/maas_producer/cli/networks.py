"""`maas network`: registered networks, and their bookings as a whole."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from maas_producer.cli import common
from maas_producer.cli.bookings import checked_name, checked_stamp, checked_zone, show_reply
from maas_producer.cli.common import Exit, print_faults, say, write_output
from maas_producer.cli.runs import RedisUrl, connected
from maas_schemas.faults import Fault, invalid, quote

if TYPE_CHECKING:
    from maas_producer import Client
    from maas_schemas.messages.bookings import Booking, RegisteredNetwork

app = typer.Typer()
network = typer.Typer(help="Register networks, so that requests can name them and book them.", no_args_is_help=True)
app.add_typer(network, name="network")

NetworkName = Annotated[str, typer.Argument(metavar="NAME", help="The network's name.", callback=checked_name)]


@network.command()
def put(
    name: NetworkName,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A network or a whole request, or - for standard input.")
    ],
    timezone: Annotated[
        str | None,
        typer.Option(
            help="The IANA zone of stamps without an offset. Default: the file's, or as it was.", callback=checked_zone
        ),
    ] = None,
    encoding: common.Encoding = None,
    mapping: common.MappingFile = None,
    redis_url: RedisUrl = None,
) -> None:
    """Register a network or replace it. Bookings stay, and those that it no longer allows are named."""
    from maas_producer import read_network
    from maas_producer.formats.reading import network_from
    from maas_producer.formats.saved_networks import read_saved

    data, options = common.read_input(file, limit=None), common.read_options(file, encoding, mapping)
    warnings: list[Fault] = []
    with common.refusing_bad_input():
        if saved := read_saved(data, encoding):
            content = network_from(saved.network, options.folder).model_copy(update={"timezone": saved.timezone})
        else:
            content = read_network(data, options=options, on_warning=warnings.append, with_zone=True)
    print_faults(warnings, "warning")
    with connected(redis_url) as client:
        is_new = name not in client.networks()
        reply = client.put_network(name, content, timezone)
        show_reply(reply, Exit.BAD_INPUT, said=warnings)
        say(f"network {quote(name)} is {'registered' if reply.changed else 'unchanged'}")
        if saved and is_new:
            _restore(client, name, saved.bookings, "warning")
        elif saved:
            _name_the_unbooked(client, name, saved.bookings)


@network.command()
def get(
    name: NetworkName,
    bookings: Annotated[bool, typer.Option("--bookings", help="Add its revision and booked schedules.")] = False,
    output: common.OutputFile = None,
    redis_url: RedisUrl = None,
) -> None:
    """Write a network and its zone as JSON, in the form that `put` takes."""
    from maas_producer.formats.saved_networks import saved_network

    with connected(redis_url) as client:
        record, booked = _registered(client, name), client.bookings(name)
    if bookings:
        write_output(saved_network(record, booked), output)
        return
    document = record.network.model_copy(update={"timezone": record.timezone}).model_dump(mode="json")
    write_output(json.dumps(document, indent=2, ensure_ascii=False), output)
    if booked:
        say(f"its {_count(len(booked))} left out; to take them to another server, add --bookings")


@network.command("list")
def list_names(redis_url: RedisUrl = None) -> None:
    """Write the names of the registered networks, one a line."""
    with connected(redis_url) as client:
        for name in client.networks():
            write_output(name, None)


@network.command()
def archive(
    name: NetworkName,
    before: Annotated[
        str, typer.Option(metavar="STAMP", help="Those whose last job ended before this.", callback=checked_stamp)
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to keep them in. It must be new.")],
    orders: Annotated[bool, typer.Option("--orders", help="Also the finished orders of runs that go on.")] = False,
    redis_url: RedisUrl = None,
) -> None:
    """Move a network's finished bookings out of Redis and into a file, which `restore` reads."""
    from maas_producer.formats.saved_networks import saved_network

    with connected(redis_url) as client:
        record = _registered(client, name)
        reply = client.archive(
            name, before, lambda finished: _keep(saved_network(record, finished), output), orders=orders
        )
    show_reply(reply, Exit.BAD_INPUT)
    orders_too = f", with {common.counted(len(reply.orders), 'order')} of runs that go on" if reply.orders else ""
    say(f"{_count(len(reply.runs))} archived in {output}{orders_too}")


@network.command()
def restore(
    name: NetworkName,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="From `archive`, or from `get --bookings`.")],
    redis_url: RedisUrl = None,
) -> None:
    """Book a file's bookings again. Exits with 1 if the time or the id of one has been taken."""
    from maas_producer.formats.documents import read_document
    from maas_producer.formats.saved_networks import read_saved

    with connected(redis_url) as client:
        saved = read_saved(data := common.read_input(file, limit=None))
        if saved is None:
            read_document(data)  # It may be one, and damaged.
            message = "this file has no `bookings`; give one from `network archive` or `network get --bookings`"
            raise invalid("unsupported_format", "", message)
        _registered(client, name)
        if not _restore(client, name, saved.bookings, "error"):
            raise typer.Exit(Exit.NO_SCHEDULE)


@network.command()
def delete(name: NetworkName, redis_url: RedisUrl = None) -> None:
    """Forget a network. Exits with 1 if it has bookings."""
    with connected(redis_url) as client:
        reply = client.delete_network(name)
    show_reply(reply, Exit.NO_SCHEDULE)
    if reply.changed:
        say(f"network {quote(name)} is deleted")


def _registered(client: "Client", name: str) -> "RegisteredNetwork":
    from maas_producer.bookings.registry import unknown_network

    record = client.network(name)
    if record is None:
        raise unknown_network(name, client.networks())
    return record


def _restore(client: "Client", name: str, bookings: list["Booking"], severity: str) -> bool:
    restored = 0
    for booking in bookings:
        reply = client.restore(name, booking)
        restored += reply.ok
        print_faults(reply.warnings, "warning")
        for fault in reply.errors:
            say(f"{severity}: run {quote(booking.run)} is not restored: {fault} [{fault.code}]")
    if bookings:
        say(f"{_count(restored)} restored, of {len(bookings):,} in the file")
    return restored == len(bookings)


def _name_the_unbooked(client: "Client", name: str, bookings: list["Booking"]) -> None:
    """They may have been released on purpose since the file was written."""
    booked = {run for booking in client.bookings(name) for run in (booking.run, *booking.replaces)}
    if runs := [booking.run for booking in bookings if booking.run not in booked]:
        say(f"warning: not booked here, though in the file: {', '.join(map(quote, runs))}; see `maas network restore`")


def _keep(text: str, path: Path) -> None:
    """It is the only copy, so it reaches the disk first, and never replaces an earlier archive."""
    if str(path) == "-":
        common.fail("an archive is the only copy of its bookings; name a file for it")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text + "\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        common.fail(f"cannot write {path}: {error.strerror}; nothing was archived")


def _count(bookings: int) -> str:
    return "1 booking is" if bookings == 1 else f"{bookings:,} bookings are"
