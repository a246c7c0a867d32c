"""`maas order`: booked orders by their ids, whichever run has them."""

from typing import Annotated

import typer

from maas_producer.bookings.unbooked import not_booked
from maas_producer.cli import common
from maas_producer.cli.bookings import checked_name, checked_stamp, show_reply
from maas_producer.cli.common import Exit
from maas_producer.cli.runs import RedisUrl, Replicas, connected
from maas_schemas.faults import quote

app = typer.Typer()
order = typer.Typer(help="Look booked orders up, and cancel them.", no_args_is_help=True)
app.add_typer(order, name="order")

OrderId = Annotated[str, typer.Argument(metavar="ORDER", help="The order's id.", callback=checked_name)]
InNetwork = Annotated[
    str | None, typer.Option(metavar="NAME", help="Look only in this network.", callback=checked_name)
]
InRun = Annotated[
    str | None, typer.Option("--run", metavar="RUN", help="The run, if several have the id.", callback=checked_name)
]


@order.command()
def get(
    id: OrderId,
    network: InNetwork = None,
    run: InRun = None,
    output: common.OutputFile = None,
    redis_url: RedisUrl = None,
) -> None:
    """Write a booked order with its run, completion, price and jobs, as JSON. Exits with 1 if there is none."""
    with connected(redis_url) as client:
        found = [one for one in client.booked_orders(id, network) if run in (None, one.run)]
        if not found:
            holds = (held for name in ([network] if network else client.networks()) for held in client.holds(name))
            common.fail(not_booked(id, run, holds), Exit.NO_SCHEDULE)
    if len(found) > 1:
        runs = ", ".join(quote(one.run) for one in found)
        common.fail(f"runs {runs} each have an order {quote(id)}; choose one with --run")
    common.write_output(found[0].model_dump_json(indent=2), output)


@order.command()
def cancel(
    id: OrderId,
    now: Annotated[
        str,
        typer.Option(
            metavar="STAMP",
            help="Its jobs that began before it keep their time. It may be `now`.",
            callback=checked_stamp,
        ),
    ],
    network: InNetwork = None,
    run: InRun = None,
    replicas: Replicas = None,
    redis_url: RedisUrl = None,
) -> None:
    """Take an order out of its booking. No other job moves. Exits with 1 if it is refused."""
    with connected(redis_url, replicas) as client:
        reply = client.cancel_order(id, now=now, network=network, run=run)
    show_reply(reply, Exit.NO_SCHEDULE)
    common.say(f"order {quote(id)} of run {quote(reply.run)} is cancelled")
