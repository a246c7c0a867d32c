"""`maas report` and `maas export`: a result in the forms that people read."""

import sys
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from maas_producer.cli.common import Exit, OutputFile, fail, refusing_bad_input, say, write_output
from maas_producer.cli.runs import RedisUrl
from maas_schemas.faults import quote

if TYPE_CHECKING:
    from maas_producer.cli.sources import Found
    from maas_producer.views.schedule_files import RunSchedule

app = typer.Typer()


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    ICS = "ics"
    T4M = "t4m"


_FORMAT_OF_SUFFIX = {".xlsx": Format.XLSX, ".ics": Format.ICS, ".json": Format.T4M}
_SOURCE = "A result file, - for standard input, or a run's id."

Provider = Annotated[str | None, typer.Option(metavar="NAME", help="Keep only the jobs on this provider's machines.")]
Customer = Annotated[str | None, typer.Option(metavar="NAME", help="Keep only this customer's orders.")]
Offer = Annotated[
    bool, typer.Option("--offer", help="The run's result as it was offered, even if it is held or booked.")
]


@app.command()
def report(
    source: Annotated[str, typer.Argument(metavar="RESULT", help=_SOURCE)],
    output: OutputFile = None,
    provider: Provider = None,
    customer: Customer = None,
    alternative: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="Keep only this schedule, such as a2 or repair. Default: the held or booked one."
        ),
    ] = None,
    offer: Offer = False,
    redis_url: RedisUrl = None,
) -> None:
    """Write a result as one HTML page that works offline."""
    from maas_producer.cli import sources
    from maas_producer.report import render_report

    if output is None and sys.stdout.isatty():
        fail("the page is too large for a terminal; add --output report.html")
    with refusing_bad_input():
        found = sources.find(source, redis_url, alternative, offer=offer, every_schedule=True)
        _require_customers(found, customer)
        booked_at = found.booking.accepted_at if found.booking and not found.hold else None
        page = render_report(
            found.result,
            provider=provider,
            customer=customer,
            alternative=alternative,
            booked_at=booked_at,
            hold=found.hold,
        )
    write_output(page, output)
    if output is not None and str(output) != "-":
        say(f"wrote {output}")


@app.command()
def export(
    source: Annotated[
        str | None, typer.Argument(metavar="[RESULT]", help=f"{_SOURCE} Without it, the booked work of all runs.")
    ] = None,
    output: OutputFile = None,
    format: Annotated[
        Format | None, typer.Option(help="Default: by the output's ending, where .json is t4m; otherwise csv.")
    ] = None,
    provider: Provider = None,
    customer: Customer = None,
    alternative: Annotated[
        str | None,
        typer.Option(
            metavar="ID",
            help="Such as a2 or repair. Default: the booked one, else the recommended one or for t4m the front.",
        ),
    ] = None,
    offer: Offer = False,
    network: Annotated[
        str | None, typer.Option(metavar="NAME", help="In place of RESULT: the work that is booked on this network.")
    ] = None,
    resource: Annotated[
        str | None, typer.Option(metavar="NAME", help="Write when this person, crew or tool is needed, and where.")
    ] = None,
    down: Annotated[bool, typer.Option("--down", help="Add the machines' down time.")] = False,
    redis_url: RedisUrl = None,
) -> None:
    """Write a schedule, or all booked work, as a spreadsheet, as iCalendar, or in the t4m prototype's form."""
    from maas_producer.cli import sources
    from maas_producer.formats.t4m_output import write_t4m
    from maas_producer.views.parties import narrow, require_known
    from maas_producer.views.schedule_files import RunSchedule

    format = format or _FORMAT_OF_SUFFIX.get(output.suffix.lower() if output else "", Format.CSV)
    if format == Format.XLSX and output is None and sys.stdout.isatty():
        fail("a workbook cannot be shown in a terminal; add --output jobs.xlsx")
    if resource is not None and (customer is not None or down or format == Format.T4M):
        fail("--resource does not go with --customer, --down or the t4m format")
    if source is None:
        if network is None and provider is None and customer is None and resource is None:
            fail("give a RESULT, or for booked work one of --provider, --customer, --resource and --network")
        if alternative is not None or offer or format == Format.T4M:
            fail("--alternative, --offer and the t4m format need a RESULT")
        plans = sources.booked_work(redis_url, network, provider=provider, customer=customer, resource=resource)
        return write_output(_written(plans, format, resource, runs=True, down=down), output)
    if network is not None:
        fail("give either a RESULT or --network")
    with refusing_bad_input():
        found = sources.find(source, redis_url, alternative, offer=offer, every_schedule=format == Format.T4M)
        result = found.result
        if not result.schedules:
            fail(f"run {quote(result.id)} has no schedule: its status is {result.status}", Exit.NO_SCHEDULE)
        _require_customers(found, customer)
        if alternative is None and found.booking is not None:
            alternative = found.booking.alternative
        elif alternative is None and format != Format.T4M:
            alternative = result.recommended
        uncut = narrow(result, alternative=alternative)
        result = narrow(uncut, provider=provider, customer=customer)
        resources = result.network.resources if result.network else []
        require_known("resource", resource, {one.id for one in resources})
    if format != Format.T4M:
        first_runs = found.booking.first_runs if found.booking else {}
        plan = RunSchedule(result, result.schedules[0], first_runs, RunSchedule(uncut, uncut.schedules[0]))
        return write_output(_written([plan], format, resource, runs=False, down=down), output)
    if found.only_jobs:
        fail(f"the booking of run {quote(result.id)} kept no locality, which the t4m form needs; use csv or ics")
    chosen = result.alternatives if alternative is None else result.schedules
    return write_output(write_t4m(result.model_copy(update={"alternatives": chosen})), output)


def _written(plans: list["RunSchedule"], format: Format, resource: str | None, *, runs: bool, down: bool) -> bytes:
    from maas_producer.views.duties import duties_in, duty_calendar, duty_table
    from maas_producer.views.schedule_files import job_table, write_csv, write_icalendar
    from maas_producer.views.schedule_workbook import duties_to_xlsx, to_xlsx

    if resource is not None:
        duties = duties_in(plans, resource)
        if format == Format.XLSX:
            return duties_to_xlsx(plans, duties)
        return duty_calendar(duties) if format == Format.ICS else write_csv(duty_table(duties))
    if format == Format.ICS:
        return write_icalendar(plans, down=down)
    if format == Format.XLSX:
        return to_xlsx(plans, runs=runs, down=down)
    return write_csv(job_table(plans, runs=runs, down=down))


def _require_customers(found: "Found", customer: str | None) -> None:
    if customer is not None and found.only_jobs:
        fail(f"the booking of run {quote(found.result.id)} is from a release that kept no customers")
