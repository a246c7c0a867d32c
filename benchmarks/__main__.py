"""`python -m benchmarks`."""

import re
import shlex
import sys
from enum import StrEnum
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from benchmarks import (
    breakdown,
    coordinator,
    fan_out,
    fronts,
    job_shops,
    paper_model,
    quote,
    returns,
    scaling,
    study,
    sweeps,
)
from benchmarks.measurements import Records
from benchmarks.processes import Checkout
from benchmarks.suite import Choice
from maas_producer.cli.common import fail, refusing_bad_input, say, write_output
from maas_schemas.messages.request import TimeObjective


class Part(StrEnum):
    SWEEPS = "sweeps"
    JOB_SHOPS = "job-shops"
    FRONTS = "fronts"
    SCALING = "scaling"
    MORE_TIME = "more-time"
    MORE_WORKERS = "more-workers"
    REPAIR = "repair"
    FAN_OUT = "fan-out"
    COORDINATOR = "coordinator"
    QUOTE = "quote"
    PAPER_MODEL = "paper-model"
    STUDY = "study"


_TABLES = {
    Part.SWEEPS: sweeps.tables,
    Part.JOB_SHOPS: job_shops.tables,
    Part.FRONTS: fronts.tables,
    Part.SCALING: scaling.tables,
    Part.MORE_TIME: returns.tables,
    Part.MORE_WORKERS: returns.tables,
    Part.REPAIR: breakdown.tables,
    Part.FAN_OUT: fan_out.tables,
    Part.COORDINATOR: coordinator.tables,
    Part.QUOTE: quote.tables,
    Part.PAPER_MODEL: paper_model.tables,
    Part.STUDY: study.tables,
}
_DEFAULT_PARTS = [Part.SWEEPS, Part.SCALING, Part.REPAIR, Part.FAN_OUT, Part.COORDINATOR, Part.QUOTE]

_file = partial(typer.Option, exists=True, dir_okay=False)
_folder = partial(typer.Option, exists=True, file_okay=False)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def main(
    parts: Annotated[
        list[Part] | None,
        typer.Argument(help="By default sweeps, scaling, repair, fan-out, coordinator, quote, and those given a CSV."),
    ] = None,
    output: Annotated[Path, typer.Option(file_okay=False, help="Rows add up in <part>.json and .md here.")] = Path(
        "build/benchmarks"
    ),
    only: Annotated[list[str] | None, typer.Option(help="A name or pattern such as 'paper-*'; repeatable.")] = None,
    solver_seeds: Annotated[str, typer.Option(help="Each is a round over all the instances.")] = "0,1,2",
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives fresh draws from the generator.")] = 0,
    time_limit: Annotated[
        float | None, typer.Option(min=0, help="Seconds. By default 10; fronts 60, study 30, repair 3, fan-out 1.")
    ] = None,
    folder: Annotated[Path | None, _folder(help="Requests, in place of the generated suite.")] = None,
    against: Annotated[
        Path | None, _folder(help="Another checkout, whose `maas solve` runs after each of ours.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Measure only what has no row yet.")] = False,
    rebuild: Annotated[
        bool, typer.Option("--rebuild", help="Measure nothing: write the tables from the rows.")
    ] = False,
    reference: Annotated[Path | None, _file(help="sweeps: known points for each name, as JSON.")] = None,
    time_objective: Annotated[
        TimeObjective | None, typer.Option(help="sweeps: in place of each request's own.")
    ] = None,
    multiple: Annotated[
        list[int] | None, typer.Option(min=1, help="more-time: of the limit; repeatable. By default 1, 4 and 16.")
    ] = None,
    workers: Annotated[
        list[int] | None, typer.Option(min=1, help="more-workers: repeatable. By default 1, 2, 8 and 32.")
    ] = None,
    bounds: Annotated[list[Path] | None, _file(help="job-shops: a CSV with file and upper; repeatable.")] = None,
    pyjobshop: Annotated[bool, typer.Option(help="job-shops: run PyJobShop too.")] = True,
    published: Annotated[
        list[Path] | None, _file("--fronts", help="fronts: a CSV with file, makespan and total_workload.")
    ] = None,
    jobs: Annotated[
        list[int] | None, typer.Option(min=4, help="scaling, repair: a size of your own; repeatable.")
    ] = None,
    batch: Annotated[int, typer.Option(min=1, help="fan-out: how many requests are sent at once.")] = 24,
    baseline_factor: Annotated[float, typer.Option(min=0, help="paper-model: its time, as a multiple of ours.")] = 10,
) -> None:
    """Measure the solver and the queue beside their baselines. Run it on an otherwise idle machine."""
    if not re.fullmatch(r"\d{1,9}(,\d{1,9})*", solver_seeds):
        fail("--solver-seeds takes whole numbers with commas between them, such as 0,1,2")
    if against and not (against / "worker" / "maas_worker").is_dir():
        fail(f"--against: {against} is not a checkout of this project")
    lists = {Part.JOB_SHOPS: bounds, Part.FRONTS: published}
    parts = parts or (list(Part) if rebuild else [*_DEFAULT_PARTS, *(part for part in lists if lists[part])])
    libraries = {Part.STUDY: "matplotlib"} | ({Part.JOB_SHOPS: "pyjobshop"} if pyjobshop else {})
    for part in [] if rebuild else parts:
        if part in lists and not lists[part]:
            fail(f"{part} needs {'--bounds' if part == Part.JOB_SHOPS else '--fronts'}")
        if part in libraries and not find_spec(libraries[part]):
            fail(f"{part} needs {libraries[part]}; install maas-scheduler[benchmarks]")

    others = [Checkout(f"checkout {against.resolve().name}", against.resolve())] if against else []
    seeds = [int(number) for number in dict.fromkeys(solver_seeds.split(","))]
    choice = Choice(only or [], seeds, seed, time_limit, folder, [Checkout(), *others])
    runs = {
        Part.SWEEPS: partial(
            sweeps.run, reference=sweeps.read_reference(reference) if reference else {}, objective=time_objective
        ),
        Part.JOB_SHOPS: partial(job_shops.run, bounds=bounds or [], pyjobshop=pyjobshop),
        Part.FRONTS: partial(fronts.run, fronts=published or []),
        Part.SCALING: partial(scaling.run, sizes=jobs or []),
        Part.MORE_TIME: partial(returns.run_times, multiples=multiple or []),
        Part.MORE_WORKERS: partial(returns.run_workers, counts=workers or []),
        Part.REPAIR: partial(breakdown.run, sizes=jobs or []),
        Part.FAN_OUT: partial(fan_out.run, size=batch),
        Part.COORDINATOR: partial(coordinator.run),
        Part.QUOTE: partial(quote.run),
        Part.PAPER_MODEL: partial(paper_model.run, factor=baseline_factor),
        Part.STUDY: partial(study.run),
    }
    for part in parts:
        records = Records(output, part, _TABLES[part], resume=resume)
        if not rebuild:
            records.command = shlex.join(["python", "-m", "benchmarks", *sys.argv[1:]])
            with refusing_bad_input():
                runs[part](records, choice)
        if not records.rows:
            say(f"warning: {part} has no rows")
            continue
        write_output(records.save(), None)
        if rebuild and part == Part.STUDY:
            study.draw(records)


if __name__ == "__main__":
    app(prog_name="python -m benchmarks")
