"""What every command needs: exit statuses, input, output and the printing of faults."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from maas_producer.cli.output import obstacle, rescue, save
from maas_schemas import limits
from maas_schemas.faults import Fault, InvalidInput, printable

if TYPE_CHECKING:
    from maas_producer.formats import Parsed, ReadOptions
    from maas_schemas.messages.events import FrontPoint
    from maas_schemas.messages.request import Request
    from maas_schemas.messages.result import Alternative, Result


class Exit(IntEnum):
    OK = 0
    NO_SCHEDULE = 1
    BAD_INPUT = 2
    NO_REDIS = 3


def writable(path: Path | None) -> Path | None:
    """The callback of an option that names a file to write: it refuses a bad one before any work is done."""
    if path is not None and str(path) != "-" and (cause := obstacle(path)):
        fail(f"cannot write {path}: {cause}")
    return path


RequestFile = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="A request as JSON, YAML, a spreadsheet, t4m or .fjs; - for stdin."),
]
OutputFile = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write here instead of standard output.", callback=writable)
]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, such as cp1250, if it is not Unicode.")]
MAPPING_HELP = "A table that maps a spreadsheet's own headers to our fields."
MappingFile = Annotated[Path | None, typer.Option(metavar="FILE", help=MAPPING_HELP)]


def say(message: str) -> None:
    """One line on standard error, with no markup and no control characters."""
    typer.echo(printable(message), err=True)


def fail(message: str, status: Exit = Exit.BAD_INPUT) -> NoReturn:
    say(f"error: {message}")
    raise typer.Exit(status)


def print_faults(faults: Iterable[Fault], severity: str = "error") -> None:
    for fault in faults:
        say(f"{severity}: {fault} [{fault.code}]")


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    """Turns InvalidInput into its faults on standard error and the exit status for bad input."""
    try:
        yield
    except InvalidInput as refusal:
        print_faults(refusal.faults)
        raise typer.Exit(Exit.BAD_INPUT) from None


def read_input(path: Path, limit: int | None = limits.BYTES) -> bytes:
    """A file, or standard input for `-`. One byte past the limit is read, which is enough to refuse it."""
    size = -1 if limit is None else limit + 1
    try:
        if str(path) == "-":
            return sys.stdin.buffer.read(size)
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        fail(f"cannot read {path}: {error.strerror}")


def write_output(content: str | bytes, output: Path | None) -> None:
    """Text is written as UTF-8 with a final newline, whatever the locale."""
    data = content if isinstance(content, bytes) else (content.removesuffix("\n") + "\n").encode()
    if output is None or str(output) == "-":
        typer.echo(data, nl=False)
        return
    try:
        save(data, output)
    except OSError as error:
        if not (kept := rescue(data, output)):
            typer.echo(data, nl=False)
        fail(f"cannot write {output}: {error.strerror}; it is {f'kept in {kept}' if kept else 'on standard output'}")


def read_options(path: Path, encoding: str | None = None, mapping: Path | None = None) -> "ReadOptions":
    from maas_producer.formats import ReadOptions

    return ReadOptions(encoding, path.parent, mapping=read_input(mapping) if mapping else None)


def load_request(path: Path) -> "Parsed":
    """Reads a request in any format and prints its warnings. Raises InvalidInput."""
    from maas_producer.formats import read_request

    parsed = read_request(read_input(path), options=read_options(path))
    print_faults(parsed.warnings, "warning")
    return parsed


def with_options(request: "Request", id: object = None, **changes: object) -> "Request":
    """A change of None keeps the request's own value. Raises InvalidInput."""
    from maas_schemas.messages.drafts import Faults, read_draft
    from maas_schemas.messages.request import Request
    from maas_schemas.validation.validate import require_consistent

    given = {name: value for name, value in changes.items() if value is not None}
    document = {"id": request.id if id is None else id, "options": request.options.model_dump(mode="json") | given}
    # The orders are sound already, and may be many.
    head = read_draft(Request, document | {"start": request.start, "network": "-", "orders": []}, faults := Faults())
    if faults:
        raise InvalidInput(faults, request.id)
    request = request.model_copy(update={"id": head.id, "options": head.options})
    if given.keys() & {"time_objective", "cost_objective"}:
        require_consistent(request)
    return request


def load_result(path: Path) -> "Result":
    """Raises InvalidInput if the file is not a result."""
    from maas_producer.formats.results import read_result

    return read_result(read_input(path, limit=None))


def exit_status(result: "Result") -> Exit:
    if result.status == "rejected":
        return Exit.BAD_INPUT
    return Exit.OK if result.alternatives or result.status == "optimal" else Exit.NO_SCHEDULE


def objectives_of(point: "Alternative | FrontPoint") -> tuple[int, int]:
    """Its time and cost, which version 0.2 and earlier stated under other names."""
    if point.time is not None and point.cost is not None:
        return point.time, point.cost
    return point.makespan if point.max_tardiness is None else point.max_tardiness, point.locality


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
