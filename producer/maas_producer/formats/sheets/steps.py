"""The sequence of an order's operations, by the column of steps or else by their rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise

from maas_producer.formats.sheets.cells import OUTLINE, text_of
from maas_producer.formats.sheets.operations import machine_cell
from maas_producer.formats.sheets.table import Row
from maas_producer.formats.sheets.words import plain
from maas_schemas.faults import quote

_NUMBERED = re.compile(r"(?:op|operation|step|ag|afo|avo|fase|paso)\W{0,2}(\d{1,6})", re.IGNORECASE)

Rank = tuple[float, ...]


def steps_of(id: str, rows: list[Row]) -> list[list[Row]]:
    """The rows of each operation. Several are its machines."""
    if not any(row.has(["step"]) for row in rows):
        return [[row] for row in _by_label(rows)]
    steps: dict[Rank, list[Row]] = defaultdict(list)
    for row, rank in step_ranks([row for row in rows if row.has(["step"]) or row.need("step")]).items():
        if (earlier := steps[rank]) and not _are_alternatives([*earlier, row]):
            message = f"order {quote(id)} has step {text_of(row.raw('step'))} already, in {earlier[0].place()[0]}"
            row.table.log.faults.add("duplicate_key", row.place("step")[0], message)
        else:
            earlier.append(row)
    is_whole = sum(map(len, steps.values())) == len(rows)
    return [steps[rank] for rank in sorted(steps)] if is_whole else [[row] for row in rows]


def step_ranks(rows: Sequence[Row]) -> dict[Row, Rank]:
    """Of those rows of one order that have a sound step."""
    labels = _labels(rows)
    if any("." in label for label in labels) and all(map(OUTLINE.fullmatch, labels)) and _is_outline(rows, labels):
        return dict(zip(rows, map(_levels, labels), strict=True))
    return {row: (step.value,) for row in rows if (step := row.need("step"))}


def _labels(rows: Sequence[Row]) -> list[str]:
    """A spreadsheet program makes 1.1 of the 1.10 that is typed below 1.9."""
    labels = [plain(text_of(row.raw("step"))).replace(",", ".") for row in rows]
    for at, (above, label) in enumerate(pairwise(labels), 1):
        if above.count(".") == label.count(".") == 1 and all(map(OUTLINE.fullmatch, (above, label))):
            section, last = _levels(above)
            if f"{label}0" == f"{section}.{last + 1}" not in labels:
                labels[at] += "0"
                message = f"step {label} is read as {label}0, as it stands below {above}; else move its row up"
                rows[at].table.log.warn("doubtful_value", rows[at].place("step")[0], message, once_for="lost zero")
    return labels


def _levels(label: str) -> tuple[int, ...]:
    return tuple(map(int, label.split(".")))


def _is_outline(rows: Sequence[Row], labels: list[str]) -> bool:
    """Whether 1.11 comes after 1.9, as in a list, and not before it, as 10.25 does before 10.5."""
    tails = {label.partition(".")[2] for label in labels} - {"", "0"}
    if any("." in tail for tail in tails) or (len(set(map(len, tails))) > 1 and any(t[-1] == "0" for t in tails)):
        return True

    def by(rank: Callable[[str], Rank | Fraction]) -> list[str]:
        return sorted(labels, key=rank)

    if by(Fraction) in (labels, by(_levels)):
        return False
    if by(_levels) != labels:
        message = f"these steps are read as decimals, in the order {', '.join(by(Fraction)[:12])}; else sort the rows"
        rows[0].table.log.warn("doubtful_value", rows[0].place("step")[0], message, once_for="decimal steps")
    return by(_levels) == labels


def _by_label(rows: list[Row]) -> list[Row]:
    """Operations that are all named like "Op 10" follow their numbers."""
    numbers = {row: int(label[1]) for row in rows if (label := _NUMBERED.fullmatch(text_of(row.raw("service"))))}
    return sorted(rows, key=numbers.__getitem__) if len(set(numbers.values())) == len(rows) else rows


def _are_alternatives(rows: list[Row]) -> bool:
    return len({tuple(cell.value) for row in rows if (cell := machine_cell(row))}) == len(rows)
