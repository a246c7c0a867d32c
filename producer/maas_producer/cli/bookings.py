"""`maas accept` and `maas release`, and what all booking commands share."""

from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from pydantic import TypeAdapter, ValidationError

from maas_producer.cli.common import Exit, print_faults, say, write_output
from maas_producer.cli.runs import RedisUrl, Replicas, connected
from maas_schemas.faults import Fault, quote
from maas_schemas.messages.values import Name, Stamp, ZoneName

if TYPE_CHECKING:
    from maas_schemas.messages.bookings import BookingReply

T = TypeVar("T")

app = typer.Typer()


def _checked(adapter: TypeAdapter[T], value: str | None) -> T | None:
    try:
        return value if value is None else adapter.validate_python(value)
    except ValidationError as error:
        raise typer.BadParameter(error.errors()[0]["msg"]) from None


def checked_name(value: str | None) -> str | None:
    return _checked(TypeAdapter(Name), value)


def checked_zone(value: str | None) -> str | None:
    return _checked(TypeAdapter(ZoneName), value)


def checked_stamp(value: str | None) -> str | None:
    """`now` is read from this computer's clock."""
    if value and value.strip().lower() == "now":
        return datetime.now().astimezone().isoformat(timespec="minutes")
    stamp: datetime | None = _checked(TypeAdapter(Stamp), value)
    return stamp.isoformat() if stamp else None


Run = Annotated[str, typer.Argument(metavar="RUN", help="The id of the request.", callback=checked_name)]


@app.command()
def accept(
    run: Run,
    alternative: Annotated[
        str | None,
        typer.Argument(
            metavar="ALTERNATIVE",
            help="Such as a1, v1 or repair. Default: the held one, or else the recommended one.",
            callback=checked_name,
        ),
    ] = None,
    replicas: Replicas = None,
    redis_url: RedisUrl = None,
) -> None:
    """Book one of a run's schedules, in place of any runs that it replans. Exits with 1 if it is refused."""
    with connected(redis_url, replicas) as client:
        reply = client.accept(run, alternative)
    show_reply(reply, Exit.NO_SCHEDULE)
    state = "is booked" if reply.changed else "was already booked"
    swap = f", in place of {', '.join(map(quote, reply.runs))}" if reply.runs else ""
    say(f"{reply.alternative} of run {quote(run)} {state} on {quote(reply.network)}{swap}")


@app.command()
def release(run: Run, redis_url: RedisUrl = None) -> None:
    """Free the time that a run has booked or holds."""
    with connected(redis_url) as client:
        reply = client.release(run)
    show_reply(reply, Exit.NO_SCHEDULE)
    if reply.changed:
        say(f"run {quote(run)} is released from {quote(reply.network)}")


def warn(fault: Fault) -> None:
    print_faults([fault], "warning")


def show_reply(reply: "BookingReply", status_if_refused: Exit, said: Iterable[Fault] = ()) -> None:
    write_output(reply.model_dump_json(indent=2), None)
    known = {fault.message for fault in said}
    print_faults((fault for fault in reply.warnings if fault.message not in known), "warning")
    print_faults(reply.errors)
    if not reply.ok:
        raise typer.Exit(status_if_refused)
