"""`maas hold`, `confirm`, `decline` and `revise`."""

from typing import TYPE_CHECKING, Annotated

import typer

from maas_producer.cli import common
from maas_producer.cli.bookings import Run, checked_name, show_reply
from maas_producer.cli.common import Exit, say
from maas_producer.cli.replan import Cancelled, NewId, OrdersFile, TimeLimit, Wait, follow, read_orders_of, reading_for
from maas_producer.cli.runs import RedisUrl, Replicas, Timeout, connected
from maas_schemas.faults import quote

if TYPE_CHECKING:
    from maas_schemas.messages.parties import HoldStatus

app = typer.Typer()

Schedule = Annotated[
    str | None,
    typer.Argument(
        metavar="ALTERNATIVE",
        help="Such as a1, v1 or repair. Default: the held one, or else the recommended one.",
        callback=checked_name,
    ),
]
Answered = Annotated[
    str | None,
    typer.Argument(metavar="ALTERNATIVE", help="Answer only if this is the held schedule.", callback=checked_name),
]
Provider = Annotated[str | None, typer.Option(metavar="NAME", help="The provider that answers.", callback=checked_name)]
Customer = Annotated[str | None, typer.Option(metavar="NAME", help="The customer that answers.", callback=checked_name)]


@app.command()
def hold(
    run: Run,
    seconds: Annotated[float, typer.Option(metavar="N", help="For how long, by the server's clock.")],
    alternative: Schedule = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Ask its providers and customers. The last to confirm books it.")
    ] = False,
    replicas: Replicas = None,
    redis_url: RedisUrl = None,
) -> None:
    """Take a schedule's time for a while, or renew that. Exits with 1 if it is refused."""
    with connected(redis_url, replicas) as client:
        reply = client.hold(run, alternative, seconds=seconds, confirm=confirm or None)
    is_too_long = any(fault.path == "seconds" for fault in reply.errors)
    show_reply(reply, Exit.BAD_INPUT if is_too_long else Exit.NO_SCHEDULE)
    _say_state(run, reply.alternative, reply.hold)


@app.command()
def confirm(
    run: Run,
    alternative: Answered = None,
    provider: Provider = None,
    customer: Customer = None,
    replicas: Replicas = None,
    redis_url: RedisUrl = None,
) -> None:
    """Say yes to a hold for one party. The last one books it. Exits with 1 if it is refused."""
    _require_one_party(provider, customer)
    with connected(redis_url, replicas) as client:
        reply = client.confirm_hold(run, alternative, provider=provider, customer=customer)
    show_reply(reply, Exit.NO_SCHEDULE)
    _say_state(run, reply.alternative, reply.hold)


@app.command()
def decline(
    run: Run,
    alternative: Answered = None,
    provider: Provider = None,
    customer: Customer = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="For the other parties to read.")] = None,
    replicas: Replicas = None,
    redis_url: RedisUrl = None,
) -> None:
    """Say no to a hold for one party, which ends it. Exits with 1 if it is refused."""
    _require_one_party(provider, customer)
    with connected(redis_url, replicas) as client:
        reply = client.decline_hold(run, alternative, provider=provider, customer=customer, reason=reason)
    show_reply(reply, Exit.NO_SCHEDULE)
    say(f"the hold of run {quote(run)} has ended; make a counter-offer with `maas revise`")


@app.command()
def revise(
    run: Run,
    id: NewId,
    alternative: Schedule = None,
    never: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A machine or provider to do without. May be repeated.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Use only these machines or providers. May be repeated.")
    ] = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="ORDER", help="An order whose jobs stay as they are. May be repeated.")
    ] = None,
    orders: OrdersFile = None,
    cancel: Cancelled = None,
    mapping: common.MappingFile = None,
    time_limit: TimeLimit = None,
    time_objective: Annotated[str | None, typer.Option(help="In place of the run's.")] = None,
    cost_objective: Annotated[str | None, typer.Option(help="In place of the run's.")] = None,
    wait: Wait = False,
    output: common.OutputFile = None,
    timeout: Timeout = None,
    replicas: Replicas = None,
    redis_url: RedisUrl = None,
) -> None:
    """Make a counter-offer to a run that is not booked, as a new run, and print its id."""
    options = {"time_limit": time_limit, "time_objective": time_objective, "cost_objective": cost_objective}
    with connected(redis_url, replicas) as client:
        offered = client.result(run, jobs=False) if orders else None
        reading = reading_for(orders, mapping, client, offered.network.name if offered and offered.network else None)
        reply = client.revise(
            run,
            alternative,
            id=id,
            orders=read_orders_of(orders, reading),
            cancel=cancel or (),
            keep=keep or (),
            only=only or None,
            never=never or (),
            options={name: value for name, value in options.items() if value is not None},
        )
        follow(client, reply, wait, output, timeout)


def _require_one_party(provider: str | None, customer: str | None) -> None:
    if (provider is None) == (customer is None):
        common.fail("say who answers, with either --provider or --customer")


def _say_state(run: str, alternative: str | None, status: "HoldStatus | None") -> None:
    if status is None:
        say(f"{alternative} of run {quote(run)} is booked")
        return
    waiting = ", ".join(f"{party.role} {quote(party.name)}" for party in status.waiting_for)
    until = status.until.astimezone().isoformat(timespec="seconds")
    say(f"{alternative} of run {quote(run)} is held until {until}" + (f"; waiting for {waiting}" if waiting else ""))
