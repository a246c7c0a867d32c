"""`maas solve`: the sweep with no broker."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from maas_producer.cli import common
from maas_producer.cli.flags import Overrides, Reading, spread
from maas_producer.cli.replan import Replanning
from maas_schemas.faults import Fault, InvalidInput
from maas_schemas.messages.result import Result
from maas_worker.cli.quick_start import kept_for_good, load_solver, read_while_loading

if TYPE_CHECKING:
    from maas_schemas.messages.request import Request
    from maas_worker.model.knowledge import Knowledge

app = typer.Typer()


@app.command()
@spread
def solve(
    file: common.RequestFile,
    overrides: Overrides,
    reading: Reading,
    replanning: Replanning,
    output: common.OutputFile = None,
    booked: Annotated[
        list[str] | None,
        typer.Option(metavar="RESULT[:ALTERNATIVE]", help="Plan around a schedule in a result file. May be repeated."),
    ] = None,
    save_request: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the request as it is solved, for `verify`.", callback=common.writable),
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Processes to use; by default one a core.")] = None,
) -> None:
    """Solve a request on this machine's cores, with no Redis. Ctrl-C keeps what was found."""
    from maas_producer.cli.display import show_front

    name = file.stem
    try:
        with kept_for_good():
            options = replace(reading.options(file), routing=replanning.previous is None)
            parsed = read_while_loading(common.read_input(file), options, workers)
            name = parsed.request.id
            request, warnings = replanning.apply(parsed.request, options)
            request = overrides.apply(request)
            for reference in booked or ():
                request = _around(request, reference)
            load_solver()
        solving = partial(_solve, workers, save_request)
        result = parsed.in_own_terms(replanning.solved(request, [*parsed.warnings, *warnings], solving))
    except InvalidInput as invalid:
        result = Result(id=invalid.id or name, status="rejected", errors=list(invalid.faults))
    common.write_output(result.model_dump_json(), output)
    show_front(result)
    raise typer.Exit(common.exit_status(result))


def _around(request: "Request", reference: str) -> "Request":
    from maas_producer.bookings.booked import split_reference, with_booked

    path, alternative = split_reference(reference)
    return with_booked(request, common.load_result(Path(path)), alternative)


def _solve(workers: int | None, save_request: Path | None, request: "Request", warnings: list[Fault]) -> Result:
    from maas_producer.cli.display import progress
    from maas_worker.sweep.local import solve_locally

    if save_request:
        common.write_output(request.model_dump_json(), save_request)
    with progress(request.options.time_limit) as update:

        def show(elapsed: float, knowledge: "Knowledge") -> None:
            objective = request.options.time_objective
            update(
                elapsed,
                [(one.time, one.cost) for one in knowledge.front],
                None,
                objective,
                request.options.cost_objective,
            )

        return solve_locally(request, workers=workers, on_progress=show, warnings=warnings)
