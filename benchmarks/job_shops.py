"""The least time objective of public job shops, against their known bounds and beside PyJobShop."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks import processes, pyjobshop_baseline, quality, suite
from benchmarks.measurements import Records, cores
from benchmarks.processes import OURS, Checkout
from benchmarks.tables import Row, Tables, coverage, grouped, highest, mean, numbers, over_seeds
from maas_producer.cli.common import with_options

_SECONDS = 10.0
_LARGE_JOBS = 2000
"""Larger instances are a family of their own, as one of them would swamp a mean."""

Line = dict[str, str]


def instances(lists: Sequence[Path], choice: suite.Choice) -> dict[Path, list[Line]]:
    """Each chosen file that a CSV's `file` column names, relative to the CSV, with its lines."""
    lines = defaultdict(list)
    for path in lists:
        with path.open(newline="", encoding="utf-8-sig") as file:
            for line in csv.DictReader(file):
                lines[path.parent / line["file"]].append(line)
    return {path: its for path, its in lines.items() if choice.has(path.stem)}


def run(records: Records, choice: suite.Choice, bounds: Sequence[Path], *, pyjobshop: bool) -> None:
    """`bounds` have the columns file and upper, the best known value of the file's time objective."""
    seconds = choice.seconds(_SECONDS)
    for seed, (path, (line, *_)) in product(choice.seeds, instances(bounds, choice).items()):
        key = {"folder": path.resolve().parent.name, "instance": path.stem, "limit s": seconds, "seed": seed}
        given = path, int(line["upper"]), seconds, seed
        for checkout in choice.checkouts:
            records.measure(key | {"solver": checkout.name}, partial(_ours, checkout, records.folder, *given))
        if pyjobshop:
            records.measure(key | {"solver": "PyJobShop"}, partial(_pyjobshop, *given))


def _ours(checkout: Checkout, folder: Path, path: Path, known: int, seconds: float, seed: int) -> Row:
    """A result that beats the best known value is kept with its request, for `maas verify`."""
    request = with_options(suite.read(path), alphas=[1], time_limit=seconds, seed=seed, variants=[])
    result, usage = checkout.solve(request)
    value, bound = (round(result.sweep[0].objective), round(result.sweep[0].bound)) if result.sweep else (None, 0)
    if value is not None and value < known:
        (kept := folder / "better-than-known").mkdir(parents=True, exist_ok=True)
        for kind, message in (("request", request), ("result", result)):
            (kept / f"{path.stem}-{value}-{kind}.json").write_text(message.model_dump_json(), encoding="utf-8")
    return _row(suite.job_count(request), known, value, bound) | usage.columns


def _pyjobshop(path: Path, known: int, seconds: float, seed: int) -> Row:
    request = suite.read(path)
    if lacking := pyjobshop_baseline.inexpressible(request):
        return _row(suite.job_count(request), known, None, 0) | {"not run": lacking}
    reached, usage = processes.call(pyjobshop_baseline.least_time, request, seconds, cores(), seed)
    return _row(suite.job_count(request), known, *reached) | usage.columns


def _row(jobs: int, known: int, value: int | None, bound: int) -> Row:
    return {
        "jobs": jobs,
        "best known": known,
        "time objective": value,
        "bound": bound,
        "solved": value is not None,
        "proven": value == bound,
        "over best %": None if value is None else quality.excess(value, known),
        "bound above best known": bound > known,
    }


def tables(rows: list[Row]) -> Tables:
    rows = [row | {"family": row["folder"] + (", large" if row["jobs"] > _LARGE_JOBS else "")} for row in rows]
    return {
        "Families": [
            key | _family(group) | (_against_ours(group, rows) if key["solver"] != OURS else {})
            for key, group in grouped(rows, "family", "limit s", "solver")
        ],
        "Instances": [
            {**key, "seeds": len(group), "proven": sum(numbers(group, "proven"))}
            | {column: over_seeds(group, column) for column in ("time objective", "bound", "over best %", "wall s")}
            | {"peak MB": highest(group, "peak MB"), "not run": group[0].get("not run")}
            for key, group in grouped(rows, "family", "instance", "jobs", "best known", "limit s", "solver")
        ],
    }


def _family(rows: list[Row]) -> Row:
    return {
        **coverage(rows),
        **{column: over_seeds(rows, column, sum) for column in ("solved", "proven")},
        "mean over best %": over_seeds(rows, "over best %"),
        "worst over best %": highest(rows, "over best %"),
        "bounds above best known": sum(numbers(rows, "bound above best known")),
    }


def _against_ours(theirs: list[Row], rows: list[Row]) -> Row:
    """On how many instances another solver's mean is the better, or it proves more often, over the seeds of both."""
    ours = {(row["folder"], row["instance"], row["limit s"], row["seed"]): row for row in rows if row["solver"] == OURS}
    counts = {"ahead of ours": 0, "behind ours": 0, "proves more often": 0}
    for key, group in grouped(theirs, "folder", "instance", "limit s"):
        pairs = [(row, ours[same]) for row in group if (same := (*key.values(), row["seed"])) in ours]
        if pairs and not group[0].get("not run"):
            its, own = zip(*pairs, strict=True)
            counts["ahead of ours"] += _standing(its) < _standing(own)
            counts["behind ours"] += _standing(its) > _standing(own)
            counts["proves more often"] += sum(numbers(its, "proven")) > sum(numbers(own, "proven"))
    return counts


def _standing(rows: Sequence[Row]) -> tuple[float, float]:
    return -sum(numbers(rows, "solved")), mean(rows, "time objective") or 0
