"""What more time, and more workers, gain."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import fmean

from benchmarks import quality, suite
from benchmarks.measurements import Records, cores
from benchmarks.processes import Checkout
from benchmarks.simulation import simulate
from benchmarks.tables import Row, Tables, coverage, grouped, highest, over_seeds
from maas_producer.cli.common import with_options
from maas_schemas.messages.result import Result
from maas_worker.sweep.local import solve_locally

MULTIPLES = (1, 4, 16)
WORKERS = (1, 2, 8, 32)
_SHAPES = ("floor-setups", "floor-lots", "floor-due-dates", "platform-long-routes")
_SECONDS = 10.0
_SETTING = "from", "clock", "workers", "limit s"
_FIGURES = "time over best %", "time gap %", "mean gap %", "hypervolume", "work s"


def _cases(choice: suite.Choice) -> list[tuple[Row, suite.Source]]:
    sources = suite.requests(choice if choice.only or choice.folder else replace(choice, only=_SHAPES))
    return [
        ({"from": choice.origin, "instance": name, "seed": seed}, source)
        for seed, (name, source) in product(choice.seeds, sources.items())
    ]


def run_times(records: Records, choice: suite.Choice, multiples: Sequence[int]) -> None:
    """Through `maas solve`, on all cores."""

    def row(source: suite.Source, seconds: float, seed: int) -> Row:
        return _figures(Checkout().solve(with_options(source(), time_limit=seconds, seed=seed))[0])

    for (key, source), multiple in product(_cases(choice), multiples or MULTIPLES):
        seconds = multiple * choice.seconds(_SECONDS)
        setting = {"clock": "real", "workers": cores(), "limit s": seconds}
        records.measure(key | setting, partial(row, source, seconds, key["seed"]))


def run_workers(records: Records, choice: suite.Choice, counts: Sequence[int]) -> None:
    """Every count is simulated. Those that the machine has the cores for are also run, to show how true that is."""
    seconds = choice.seconds(_SECONDS)

    def row(source: suite.Source, seed: int, clock: str, workers: int) -> Row:
        request = with_options(source(), time_limit=seconds, seed=seed)
        if clock == "real":
            return _figures(solve_locally(request, workers=workers))
        result, work = simulate(request, workers)
        return _figures(result) | {"work s": work}

    for (key, source), workers in product(_cases(choice), counts or WORKERS):
        for clock in ["simulated"] + ["real"] * (workers <= cores()):
            setting = {"clock": clock, "workers": workers, "limit s": seconds}
            records.measure(key | setting, partial(row, source, key["seed"], clock, workers))


def _figures(result: Result) -> Row:
    gaps = {row.alpha: quality.gap(row.objective, row.bound) for row in result.sweep}
    front = quality.points(result)
    return {
        "status": result.status,
        "front": front,
        "time objective": front[0][0] if front else None,
        "time gap %": gaps.get(1),
        "mean gap %": fmean(gaps.values()) if gaps else None,
    }


def tables(rows: list[Row]) -> Tables:
    """A front is compared with all that were found for its request, at any setting."""
    compared = []
    for _, group in grouped(rows, "from", "instance"):
        fronts = [[(time, cost) for time, cost in row["front"]] for row in group]
        for row, front in zip(group, fronts, strict=True):
            excess = quality.excess(front[0][0], min(other[0][0] for other in fronts if other)) if front else None
            compared.append(row | {"time over best %": excess, "hypervolume": quality.hypervolume(front, fronts)})
    return {
        "All requests": [
            key
            | coverage(group)
            | {column: over_seeds(group, column) for column in _FIGURES}
            | {"worst time over best %": highest(group, "time over best %")}
            for key, group in grouped(compared, *_SETTING)
        ],
        "Requests": [
            key | {column: over_seeds(group, column) for column in ("time objective", *_FIGURES)}
            for key, group in grouped(compared, "instance", *_SETTING)
        ],
    }
