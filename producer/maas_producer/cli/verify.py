"""`maas verify`: a result against its request."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from maas_producer.cli.common import (
    Exit,
    counted,
    fail,
    load_result,
    objectives_of,
    print_faults,
    read_input,
    refusing_bad_input,
    say,
    write_output,
)
from maas_producer.cli.flags import Overrides, Reading, spread
from maas_producer.cli.runs import RedisUrl, registered_network
from maas_schemas.faults import quote

if TYPE_CHECKING:
    from maas_schemas.messages.request import Network, Request
    from maas_schemas.messages.result import Result

app = typer.Typer()


@app.command()
@spread
def verify(
    request_file: Annotated[Path, typer.Argument(metavar="REQUEST", help="The request, in any format.")],
    result_file: Annotated[Path, typer.Argument(metavar="RESULT", help="Its result.")],
    reading: Reading,
    id: Annotated[str | None, typer.Option(help="The id that the run was given, if not the request's.")] = None,
    time_objective: Annotated[str | None, typer.Option(help="The run's, if not the request's.")] = None,
    cost_objective: Annotated[str | None, typer.Option(help="The run's, if not the request's.")] = None,
    redis_url: RedisUrl = None,
) -> None:
    """Check a result against its request, with code that no solver shares. Exits with 1 if anything is wrong."""
    from maas_checker import check_result

    with refusing_bad_input():
        result = load_result(result_file)
        request = _as_it_was_run(request_file, reading, result, redis_url)
        faults = check_result(
            Overrides(id=id, time_objective=time_objective, cost_objective=cost_objective).apply(request), result
        )
    print_faults(faults)
    if faults:
        raise typer.Exit(Exit.NO_SCHEDULE)
    if not result.alternatives:
        say(f"there is no schedule to check: the status is {result.status}")
        raise typer.Exit(Exit.NO_SCHEDULE)
    front = ", ".join(str(objectives_of(one)) for one in result.alternatives)
    checked = f"{counted(len(result.schedules), 'schedule')} and {counted(len(result.sweep), 'sweep row')}"
    write_output(f"valid: {checked}; front {front}", None)


def _as_it_was_run(file: Path, reading: Reading, result: "Result", redis_url: str | None) -> "Request":
    """The request with what its run added: an id if it had none, a registered network in its zone, and bookings."""
    from maas_producer.formats import read_request
    from maas_schemas.messages.request import Network

    data, options = read_input(file), reading.options(file)
    network = options.network
    if not isinstance(network, Network):
        parsed = read_request(data, options=options)
        network = _registered(name, redis_url) if isinstance(name := parsed.request.network, str) else None
    if network:
        registered_zone = result.timezone if result.network and result.network.name else None
        network = network.model_copy(update={"timezone": network.timezone or registered_zone})
        parsed = read_request(data, options=replace(options, network=network))
    print_faults(parsed.warnings, "warning")
    # The sender may have given any id to a format that has none.
    request = parsed.request if parsed.format == "request" else parsed.request.model_copy(update={"id": result.id})
    return _around_bookings(request, result)


def _registered(name: str, redis_url: str | None) -> "Network":
    network = None
    with suppress(typer.Exit):
        network = registered_network(redis_url, name)
    return network or fail(f"the service did not give the network {quote(name)}; name its file with --network")


def _around_bookings(request: "Request", result: "Result") -> "Request":
    """Only the result says what was booked when it was planned, and a set-up after booked time is another."""
    from maas_schemas.messages.request import Booked, BookedUnits

    seen = {machine.id: machine.booked for machine in (result.network.machines if result.network else ())}
    machines, runs = [], set[str | None]()
    for machine in request.inline_network.machines:
        own = {booked.run for booked in machine.booked}
        spans = [span for span in seen.get(machine.id, ()) if span.run and span.run not in own]
        booked = [Booked(start=span.start, end=span.end, run=span.run) for span in spans if span.end]
        runs.update(span.run for span in spans)
        machines.append(machine.model_copy(update={"booked": [*machine.booked, *booked]}))
    units = {resource.id: resource.booked for resource in (result.network.resources if result.network else ())}
    resources = []
    for resource in request.inline_network.resources:
        own = {booked.run for booked in resource.booked}
        taken = (one for one in units.get(resource.id, ()) if one.run and one.run not in own)
        added = [BookedUnits(start=one.start, end=one.end, run=one.run, count=one.count) for one in taken if one.end]
        resources.append(resource.model_copy(update={"booked": [*resource.booked, *added]}))
    if runs:
        say(f"note: the bookings of {counted(len(runs), 'earlier run')} are taken as the result states them")
    network = request.inline_network.model_copy(update={"machines": machines, "resources": resources})
    return request.model_copy(update={"network": network})
