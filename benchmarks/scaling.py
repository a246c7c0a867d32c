"""Time to a first schedule, and memory, from 2,000 jobs to the limit of 20,000, on 500 machines with two shifts.

The shape `staffed-largest` has a crew at each provider too.
"""

from functools import partial
from itertools import product

from benchmarks import quality, suite
from benchmarks.measurements import Records
from benchmarks.processes import OURS, Checkout
from benchmarks.tables import Row, Tables, grouped, over_seeds
from maas_producer.cli.common import with_options
from maas_producer.generator import Shape, generate

SHAPES: tuple[Shape, ...] = ("platform-largest", "staffed-largest")
SIZES = (2000, 5000, 10000, 20000)
_OPERATIONS = 4
_SECONDS = 10.0
_FIGURES = ("first s", "first ms a 1,000 jobs", "peak MB", "wall s", "time gap %", "mean gap %")


def run(records: Records, choice: suite.Choice, sizes: list[int]) -> None:
    seconds = choice.seconds(_SECONDS)
    for seed, shape, jobs, checkout in product(choice.seeds, SHAPES, sizes or SIZES, choice.checkouts):
        # An older checkout may know no crews.
        if (choice.has(f"jobs-{jobs}") or choice.has(shape)) and (shape == SHAPES[0] or checkout.name == OURS):
            key = {
                "shape": shape,
                "jobs": jobs,
                "draw": choice.draw,
                "limit s": seconds,
                "solver": checkout.name,
                "seed": seed,
            }
            records.measure(key, partial(_row, checkout, shape, jobs, choice.draw, seconds, seed))


def _row(checkout: Checkout, shape: Shape, jobs: int, draw: int, seconds: float, seed: int) -> Row:
    request = generate(shape, draw, orders=jobs // _OPERATIONS, operations=_OPERATIONS)
    result, usage = checkout.solve(with_options(request, time_limit=seconds, seed=seed))
    gaps, first = [quality.gap(row.objective, row.bound) for row in result.sweep], result.timing.first_schedule
    return {
        "status": result.status,
        "first s": first,
        "first ms a 1,000 jobs": None if first is None else 1e6 * first / suite.job_count(request),
        "time gap %": gaps[-1] if gaps else None,
        "mean gap %": sum(gaps) / len(gaps) if gaps else None,
        **usage.columns,
    }


def tables(rows: list[Row]) -> Tables:
    return {
        "Sizes": [
            {**key, "seeds": len(group), "status": ", ".join(sorted({row["status"] for row in group}))}
            | {column: over_seeds(group, column) for column in _FIGURES}
            for key, group in grouped(rows, "shape", "solver", "draw", "limit s", "jobs")
        ]
    }
