"""The commands that work on files alone: validate, template, generate and convert."""

import json
import sys
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from maas_producer.cli.common import (
    Exit,
    OutputFile,
    counted,
    fail,
    print_faults,
    read_input,
    refusing_bad_input,
    say,
    writable,
    write_output,
)
from maas_producer.cli.flags import Reading, spread
from maas_producer.generator.shapes import SHAPES, Shape
from maas_schemas.faults import Fault, InvalidInput, printable, quote

if TYPE_CHECKING:
    from maas_producer.formats import ReadOptions
    from maas_producer.formats.sheets import Account
    from maas_schemas.messages.request import Network, Request

app = typer.Typer()

AnyFile = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="A request in any format, a network, a calendar or a result; - for stdin."),
]
_CALENDAR_PANEL = "For a calendar"


@app.command()
@spread
def validate(
    file: AnyFile,
    reading: Reading,
    as_json: Annotated[bool, typer.Option("--json", help="Write it all as JSON.")] = False,
    write_mapping: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a spreadsheet's reading as a mapping to edit.", callback=writable),
    ] = None,
) -> None:
    """List every fault of a request, a network or a calendar, and show how a spreadsheet is read."""
    if write_mapping and write_mapping.exists():
        fail(f"{write_mapping} exists, and may hold your own entries; delete it, or give another name")
    errors: list[Fault] = []
    warnings: list[Fault] = []
    accounts: list[Account] = []
    try:
        summary = _summary(read_input(file), replace(reading.options(file), on_account=accounts.append), warnings)
    except InvalidInput as refusal:
        errors, summary = refusal.faults, ""
    if as_json:
        lists = {"errors": [e.model_dump() for e in errors], "warnings": [w.model_dump() for w in warnings]}
        read = {"reading": asdict(accounts[0])} if accounts else {}
        write_output(_text({"valid": not errors, **lists, **read}, "json"), None)
    else:
        lines = [f"valid: {summary}"] * (not errors) + [line for account in accounts for line in account.lines()]
        if lines:
            write_output("\n".join(map(printable, lines)), None)
        print_faults(warnings, "warning")
        print_faults(errors)
    if write_mapping and accounts:
        _write_mapping(accounts[0], write_mapping)
    elif write_mapping:
        fail("a mapping can be written only for a spreadsheet that opens")
    raise typer.Exit(Exit.BAD_INPUT if errors else Exit.OK)


def _write_mapping(account: "Account", path: Path) -> None:
    from maas_producer.formats.sheets.mapping_sheet import first_mapping
    from maas_producer.views.schedule_files import write_csv
    from maas_producer.views.workbook import write_workbook

    table = first_mapping(account)
    is_workbook = path.suffix.lower() == ".xlsx"
    write_output(write_workbook([("Mapping", [table.columns, *table.rows])]) if is_workbook else write_csv(table), path)
    say(f"wrote {path}; correct it, and give it with --mapping")


def _summary(data: bytes, options: "ReadOptions", warnings: list[Fault]) -> str:
    from maas_producer.formats import read_network, read_request
    from maas_producer.formats.kinds import calendar_windows, kind_of
    from maas_producer.formats.results import read_result
    from maas_schemas.messages.eligibility import lot_count

    kind = kind_of(data, options.encoding, options.mapping)
    if kind == "calendar":
        calendar_windows(data, options.encoding, "busy", f"{date.today()}T00:00Z", "UTC")
        return "a calendar"
    if kind == "network":
        network = read_network(data, options=options, on_warning=warnings.append)
        return f"a network of {counted(len(network.machines), 'machine')}"
    if kind == "result":
        return f"the form of a result for {quote(read_result(data).id)}; `maas verify` checks its schedules"
    parsed = read_request(data, options=options)
    request = parsed.request
    warnings += parsed.warnings
    jobs = sum(lot_count(order) * len(order.operations) for order in request.orders)
    summary = f"request {quote(request.id)} with {counted(len(request.orders), 'order')} and {counted(jobs, 'job')}"
    if isinstance(request.network, str):
        message = "services and routes were not checked, since only the service knows the registered network"
        warnings.append(Fault(code="unchecked_network", path="network", message=message))
        return f"{summary} on the network {quote(request.network)}"
    warnings += parsed.places.locate(_without_machine(request))
    return f"{summary} on {counted(len(request.network.machines), 'machine')}"


def _without_machine(request: "Request") -> Iterator[Fault]:
    from maas_schemas.messages.eligibility import Offers
    from maas_schemas.validation.deal_rules import required_by

    offers, required = Offers(request.inline_network), required_by(request.orders)
    for index, order in enumerate(request.orders):
        for step, operation in enumerate(order.operations):
            reasons = [offers.why_not(order, operation, machine) for machine in offers.machines_for(operation)]
            if reasons and all(reasons):
                outcome = "the request is infeasible" if order.id in required else "the order is declined"
                message = f"no machine can do it, so {outcome}: {'; '.join(map(str, reasons[:3]))}"
                yield Fault(code="no_machine", path=f"orders[{index}].operations[{step}]", message=message)


@app.command()
def template(output: OutputFile = None) -> None:
    """Write a filled workbook to start from; to a .csv file, its orders alone."""
    from maas_producer.formats.sheets.template import orders_template, workbook_template

    if output is None and sys.stdout.isatty():
        fail("a workbook cannot be shown on a terminal; add --output plan.xlsx")
    write_output(orders_template() if output and output.suffix.lower() == ".csv" else workbook_template(), output)


@app.command()
def generate(
    shape: Annotated[Shape, typer.Option(metavar="NAME", help=f"The kind of request: {', '.join(SHAPES)}.")] = "paper",
    seed: Annotated[int, typer.Option(help="The same seed gives the same request.")] = 0,
    orders: Annotated[int | None, typer.Option(help="How many orders. Each shape has its own default.")] = None,
    operations: Annotated[int | None, typer.Option(help="How many operations an order has.")] = None,
    machines: Annotated[int | None, typer.Option(help="How many machines, for a platform or floor shape.")] = None,
    to: Annotated[
        Literal["json", "yaml"] | None, typer.Option(help="Default: by the output's name, else json.")
    ] = None,
    output: OutputFile = None,
) -> None:
    """Draw a request on a made-up network."""
    from maas_producer import generator

    with refusing_bad_input():
        request = generator.generate(shape, seed, orders=orders, operations=operations, machines=machines)
    write_output(_text(_document(request), to or _format_of(output)), output)


@app.command()
@spread
def convert(
    file: AnyFile,
    reading: Reading,
    to: Annotated[
        Literal["json", "yaml", "xlsx", "t4m"] | None,
        typer.Option(help="t4m is for a result. Default: by the output's name, else json."),
    ] = None,
    id: Annotated[str | None, typer.Option(help="The id for a file that has none.")] = None,
    plain_windows: Annotated[bool, typer.Option("--plain-windows", help="Expand shifts and calendars.")] = False,
    events: Annotated[
        Literal["busy", "free", "marked"] | None,
        typer.Option(help="What its events stand for.", rich_help_panel=_CALENDAR_PANEL),
    ] = None,
    days: Annotated[int | None, typer.Option(help="How far to read.", rich_help_panel=_CALENDAR_PANEL)] = None,
    output: OutputFile = None,
) -> None:
    """Write a request or a network as JSON, YAML or a workbook, a calendar as windows, or a result in t4m form."""
    from maas_producer.formats import read_network, read_request
    from maas_producer.formats.kinds import calendar_windows, kind_of
    from maas_producer.formats.results import read_result
    from maas_producer.formats.t4m_output import write_t4m
    from maas_producer.formats.workbook_output import as_workbook
    from maas_schemas.time.free_time import with_plain_windows

    warnings: list[Fault] = []
    message: Request | Network | None = None
    with refusing_bad_input():
        data, options = read_input(file, limit=None), reading.options(file)
        kind = kind_of(data, options.encoding, options.mapping)
        if to == "t4m":
            if kind != "result":
                fail(f"--to t4m writes a result's schedules, and this is a {kind}; solve it first")
            return write_output(write_t4m(read_result(data)), output)
        if kind == "result":
            document = read_result(data).model_dump(mode="json")
        elif kind == "network":
            message = read_network(data, options=options, on_warning=warnings.append)
            document = message.model_dump(mode="json")
        elif kind == "calendar":
            if events is None:
                fail("say what the calendar's events stand for: --events busy, free or marked")
            start = options.start or str(date.today())
            windows = calendar_windows(data, options.encoding, events, start, options.timezone, days)
            document = {"windows": [window.model_dump(mode="json") for window in windows]}
        else:
            parsed = read_request(data, default_id=id, options=options)
            warnings += parsed.warnings
            message = with_plain_windows(parsed.request) if plain_windows else parsed.request
            document = _document(message)
        print_faults(warnings, "warning")
        if to == "xlsx" or (to is None and output and output.suffix.lower() == ".xlsx"):
            if message is None:
                fail(f"only a request or a network can be written as a workbook, and this is a {kind}")
            if output is None and sys.stdout.isatty():
                fail("a workbook cannot be shown on a terminal; add --output plan.xlsx")
            return write_output(as_workbook(message), output)
    return write_output(_text(document, to or _format_of(output)), output)


def _document(request: "Request") -> dict[str, Any]:
    document: dict[str, Any] = {"schema_version": request.schema_version} | request.model_dump(
        mode="json", exclude_defaults=True
    )
    if request.options.calendar_days_stated:  # To state its default is not the same as to leave it out.
        document.setdefault("options", {})["calendar_days"] = request.options.calendar_days
    return document


def _format_of(output: Path | None) -> str:
    return "yaml" if output and output.suffix.lower() in (".yaml", ".yml") else "json"


def _text(document: dict[str, Any], format: str) -> str:
    from maas_producer.formats.documents import dump_yaml

    return dump_yaml(document) if format == "yaml" else json.dumps(document, indent=2, ensure_ascii=False)
