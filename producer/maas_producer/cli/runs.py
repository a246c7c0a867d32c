"""The producer's commands: `submit`, `status`, `result`, `watch` and `cancel`."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from maas_producer.cli import common
from maas_producer.cli.common import Exit
from maas_producer.cli.flags import Overrides, Reading, spread
from maas_schemas.faults import InvalidInput, quote

if TYPE_CHECKING:
    from maas_producer import Client, Ticket
    from maas_schemas.messages.events import Progress
    from maas_schemas.messages.request import Network
    from maas_schemas.messages.result import Result

app = typer.Typer()

RedisUrl = Annotated[
    str | None, typer.Option("--redis-url", help="By default MAAS_REDIS_URL, and else the address of `maas up`.")
]
RunName = Annotated[str, typer.Argument(metavar="RUN", help="The id of the request.")]
Timeout = Annotated[float | None, typer.Option(min=0, help="Give up waiting after this many seconds.")]
Replicas = Annotated[
    int | None, typer.Option(min=0, help="Succeed only once this many replicas have it. By default MAAS_REPLICAS.")
]
Summary = Annotated[bool, typer.Option("--summary", help="Leave out the jobs of a result published as a summary.")]

_CONFIRM_SECONDS = 2.0


@contextmanager
def reaching(url: str) -> Iterator[None]:
    """Turns a bad URL, and whatever goes wrong with Redis, into a message and an exit status."""
    from redis import AuthenticationError, RedisError

    from maas_producer.client.connection import UNREACHABLE, address
    from maas_producer.client.sending import NotReplicated, QueueFull
    from maas_producer.client.sockets import UnsupportedServer

    try:
        place = address(url)
    except ValueError as error:
        common.fail(str(error))
    try:
        yield
    except UnsupportedServer as error:
        common.fail(f"cannot use Redis at {place}: {error}")
    except (QueueFull, NotReplicated) as error:
        common.fail(str(error), Exit.NO_REDIS)
    except AuthenticationError:
        common.fail(f"Redis at {place} refused the login; check the user and password in the URL", Exit.NO_REDIS)
    except UNREACHABLE as error:
        common.fail(f"cannot reach Redis at {place}; is `maas up` running? ({error})", Exit.NO_REDIS)
    except RedisError as error:
        common.fail(f"Redis at {place} refused: {error}", Exit.NO_REDIS)


@contextmanager
def connected(redis_url: str | None, replicas: int | None = None) -> Iterator["Client"]:
    from maas_producer import Client
    from maas_producer.client.connection import DEFAULT_URL

    url = redis_url or os.environ.get("MAAS_REDIS_URL") or DEFAULT_URL
    with reaching(url), common.refusing_bad_input(), Client(url, replicas=replicas) as client:
        try:
            yield client
        except TimeoutError as error:
            common.fail(str(error), Exit.NO_SCHEDULE)


@app.command()
@spread
def submit(
    file: common.RequestFile,
    overrides: Overrides,
    reading: Reading,
    wait: Annotated[bool, typer.Option("--wait", help="Wait for the result, and write it.")] = False,
    output: common.OutputFile = None,
    priority: Annotated[int | None, typer.Option(help="Higher goes first.")] = None,
    timeout: Timeout = None,
    replicas: Replicas = None,
    redis_url: RedisUrl = None,
) -> None:
    """Put a request on the queue and print its id. With --wait or --output, write its result instead."""
    wait = wait or output is not None
    try:
        parsed = reading.request(file, partial(registered_network, redis_url))
        common.print_faults(parsed.warnings, "warning")
        request = overrides.apply(parsed.request, priority=priority)
    except InvalidInput as error:
        _refuse(error, file, wait, output)
    with connected(redis_url, replicas) as client:
        try:
            ticket = client.submit(request)
        except InvalidInput as error:
            _refuse(error, file, wait, output)
        try:
            found = see_through(client, ticket, wait, timeout)
        except InvalidInput as error:
            raise InvalidInput(parsed.places.locate(error.faults)) from None
    if found:
        deliver(parsed.in_own_terms(found), output)


def registered_network(redis_url: str | None, name: str) -> "Network | None":
    """With its zone."""
    with connected(redis_url) as client:
        record = client.network(name)
    return record.network.model_copy(update={"timezone": record.timezone}) if record else None


@app.command()
def status(run: RunName, redis_url: RedisUrl = None) -> None:
    """Print where a run stands, with its front so far and what it has booked or holds, as JSON."""
    from maas_producer.client.booking_status import booking_status
    from maas_schemas.messages.events import Progress

    with connected(redis_url) as client:
        booked = booking_status(client, run)
        progress = (client.status(run) or Progress(id=run, type="finished")) if booked else _known(client, run)
    document = progress.model_dump(mode="json") | booked
    common.write_output(json.dumps(document, ensure_ascii=False, separators=(",", ":")), None)


@app.command()
def result(
    run: RunName,
    wait: Annotated[bool, typer.Option("--wait", help="Wait if the run has not finished.")] = False,
    output: common.OutputFile = None,
    summary: Summary = False,
    timeout: Timeout = None,
    redis_url: RedisUrl = None,
) -> None:
    """Write a run's result."""
    with connected(redis_url) as client:
        state = _known(client, run, (timeout or _CONFIRM_SECONDS) if wait else 0).type
        if state != "finished" and not wait:
            common.fail(f"run {quote(run)} is {state} and has no result yet; add --wait", Exit.NO_SCHEDULE)
        found = await_result(client, run, timeout, jobs=not summary)
    deliver(found, output)


@app.command()
def watch(run: RunName, timeout: Timeout = None, redis_url: RedisUrl = None) -> None:
    """Show a run's front each time that it improves: as text on a terminal, and else as lines of JSON."""
    from maas_producer.cli.display import show_front

    with connected(redis_url) as client:
        _known(client, run, timeout or _CONFIRM_SECONDS)
        shown = None
        for progress in client.watch(run, timeout):
            if shown != (shown := (progress.type, progress.front, progress.gap)):
                common.write_output(_describe(progress) if sys.stdout.isatty() else progress.model_dump_json(), None)
        found = client.wait(run, timeout, jobs=False)
    show_front(found)
    raise typer.Exit(common.exit_status(found))


@app.command()
def cancel(run: RunName, redis_url: RedisUrl = None) -> None:
    """Stop a run, queued or running. Its result holds what was found so far."""
    with connected(redis_url) as client:
        reply = client.cancel(run)
    if not reply.ok:
        common.print_faults(reply.errors)
        raise typer.Exit(Exit.NO_SCHEDULE)
    common.say(f"run {quote(run)} is cancelled")


def await_result(client: "Client", run: str, timeout: float | None, *, jobs: bool = True) -> "Result":
    _show_progress(client, run, timeout)
    return client.wait(run, timeout, jobs=jobs)


def see_through(client: "Client", ticket: "Ticket", wait: bool, timeout: float | None) -> "Result | None":
    """A sent request's result with `wait`, and else None once its id is printed."""
    from maas_schemas.messages.events import EARLIER_RUN

    try:
        receipt = client.receipt(ticket, _CONFIRM_SECONDS)
    except TimeoutError as error:
        common.say(f"warning: {error}")
        if not wait:
            common.write_output(ticket.id, None)
            return None
        receipt = client.receipt(ticket, timeout)
    if wait:
        _show_progress(client, receipt.run, timeout)
        found = client.wait(ticket, timeout)
        common.print_faults([EARLIER_RUN] if receipt.repeated and EARLIER_RUN not in found.warnings else [], "warning")
        return found
    common.write_output(receipt.run, None)
    common.print_faults([EARLIER_RUN] if receipt.repeated else [], "warning")
    if (progress := client.status(receipt.run)) and progress.status == "rejected":
        raise InvalidInput(client.wait(ticket, timeout).errors)
    return None


def _refuse(error: InvalidInput, file: Path, wait: bool, output: Path | None) -> NoReturn:
    """The request is never sent, so its id stays free for the corrected one."""
    from maas_schemas.messages.result import Result

    if wait:
        deliver(Result(id=error.id or file.stem, status="rejected", errors=error.faults), output)
    common.print_faults(error.faults)
    raise typer.Exit(Exit.BAD_INPUT)


def _show_progress(client: "Client", run: str, timeout: float | None) -> None:
    """Until the run has finished, with a live bar on a terminal."""
    from maas_producer.cli.display import progress

    with progress(_known(client, run).time_limit) as update:
        for now in client.watch(run, timeout):
            tardy = any(point.max_tardiness is not None for point in now.front)
            objective = now.time_objective or ("max_tardiness" if tardy else "makespan")
            update(now.elapsed, _objectives(now), now.gap, objective, now.cost_objective or "locality")


def _objectives(progress: "Progress") -> list[tuple[int, int]]:
    return list(map(common.objectives_of, progress.front))


def _known(client: "Client", run: str, patience: float = 0) -> "Progress":
    try:
        return next(client.watch(run, patience))
    except TimeoutError:
        message = f"there is no run {quote(run)}: the service has not read it yet, or its retention has passed"
        common.fail(message, Exit.NO_SCHEDULE)


def _describe(progress: "Progress") -> str:
    from maas_producer.cli.display import money

    gap = "" if progress.gap is None else f"gap {progress.gap:.2f}%"
    priced = progress.cost_objective == "price"
    points = " ".join(f"({time}, {money(cost) if priced else cost})" for time, cost in _objectives(progress))
    return f"{progress.elapsed:6.1f} s  {progress.status or progress.type:10} {gap:11} {points}"


def deliver(found: "Result", output: Path | None) -> NoReturn:
    from maas_producer.cli.display import show_front

    common.write_output(found.model_dump_json(), output)  # First, so that a closed standard error cannot lose it.
    show_front(found)
    raise typer.Exit(common.exit_status(found))
