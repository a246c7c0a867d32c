"""The whole α-sweep through `maas solve`, beside known schedules and other checkouts."""

import json
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean, median

from benchmarks import quality, suite
from benchmarks.measurements import Records
from benchmarks.processes import Checkout
from benchmarks.tables import Row, Tables, coverage, grouped, highest, numbers, over_seeds
from maas_producer.cli.common import with_options
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Result
from maas_worker.model.pareto import Point

_SECONDS = 10.0


def read_reference(path: Path) -> dict[str, list[Point]]:
    """The file maps each name to an object whose `front` lists [time, cost] of known schedules."""
    return {name: [(c, q) for c, q in known["front"]] for name, known in json.loads(path.read_bytes()).items()}


def run(records: Records, choice: suite.Choice, reference: dict[str, list[Point]], objective: str | None) -> None:
    """An `objective` takes the place of each request's time objective. The reference is then left out."""
    seconds, origin = choice.seconds(_SECONDS), choice.origin + (f", as {objective}" if objective else "")
    options: Row = {"time_limit": seconds} | ({"time_objective": objective} if objective else {})
    for seed, (name, source), checkout in product(choice.seeds, suite.requests(choice).items(), choice.checkouts):
        key = {"from": origin, "instance": name, "limit s": seconds, "solver": checkout.name}
        known = [] if objective else reference.get(name, [])
        records.measure(key | {"seed": seed}, partial(_row, checkout, source, options | {"seed": seed}, known))


def _row(checkout: Checkout, source: suite.Source, options: Row, known: list[Point]) -> Row:
    request = with_options(source(), **options)
    result, usage = checkout.solve(request)
    row = {
        "jobs": suite.job_count(request),
        "status": result.status,
        "solved": bool(result.alternatives),
        "optimal": result.status == "optimal",
        "front proven": result.front_proven,
        "false claims": quality.false_claims(result, known) if known else None,
        "faults": [fault.code for fault in (*result.errors, *result.warnings)],
        **usage.columns,
    }
    return row | _quality(request, result, known) if result.alternatives else row


def _quality(request: Request, result: Result, known: list[Point]) -> Row:
    gaps = {row.alpha: quality.gap(row.objective, row.bound) for row in result.sweep}
    front, recommended = quality.points(result), result.schedule()
    operations = sum(len(order.operations) for order in request.orders)
    return {
        "front": front,
        "first s": result.timing.first_schedule,
        "proof s": result.timing.front if result.status == "optimal" else None,
        "time objective": front[0][0],
        "time bound": next((row.bound for row in result.sweep if row.alpha == 1), None),
        "time gap %": gaps.get(1),
        "mean gap %": fmean(gaps.values()),
        "max gap %": max(gaps.values()),
        "points": result.front_size,
        "declined": len(result.declined) or None,
        "changeovers an operation": quality.changeovers(request, recommended) / (operations or 1),
        "mean completion": recommended.metrics.mean_completion,
        "time over reference %": quality.excess(front[0][0], min(known)[0]) if known else None,
        "worst α over reference %": quality.worst_alpha(result, known)[1] if known else None,
    }


def tables(rows: list[Row]) -> Tables:
    rows = [row | {"family": suite.family(row["instance"])} for row in rows]
    return {
        "Families": [key | _family(group) for key, group in grouped(rows, "from", "family", "limit s", "solver")],
        "Requests": [key | _request(group) for key, group in grouped(rows, "from", "instance", "limit s", "solver")],
    }


def _family(rows: list[Row]) -> Row:
    claims = numbers(rows, "false claims")
    return {
        **coverage(rows),
        **{column: over_seeds(rows, column, sum) for column in ("solved", "optimal", "front proven")},
        **{column: over_seeds(rows, column) for column in ("mean gap %", "time gap %")},
        "median time gap %": over_seeds(rows, "time gap %", median),
        "worst time gap %": highest(rows, "time gap %"),
        "worst α gap %": highest(rows, "max gap %"),
        **{column: over_seeds(rows, column) for column in ("changeovers an operation", "mean completion")},
        "longest first s": highest(rows, "first s"),
        "median wall s": over_seeds(rows, "wall s", median),
        "longest wall s": highest(rows, "wall s"),
        "peak MB": highest(rows, "peak MB"),
        "worst time over reference %": highest(rows, "time over reference %"),
        "worst α over reference %": highest(rows, "worst α over reference %"),
        "false claims": sum(claims) if claims else None,
    }


def _request(rows: list[Row]) -> Row:
    columns = (
        *(
            "time objective",
            "time bound",
            "time gap %",
            "mean gap %",
            "max gap %",
            "points",
            "changeovers an operation",
        ),
        *("declined", "mean completion", "first s", "proof s", "wall s", "time over reference %"),
    )
    times = numbers(rows, "time objective")
    return {
        "jobs": rows[0]["jobs"],
        "seeds": len(rows),
        "status": ", ".join(sorted({row["status"] for row in rows})),
        **{column: over_seeds(rows, column) for column in columns},
        "seeds apart %": quality.excess(max(times), min(times)) if len(times) > 1 else None,
        "peak MB": highest(rows, "peak MB"),
        "faults": ", ".join(sorted({code for row in rows for code in row["faults"]})) or None,
    }
