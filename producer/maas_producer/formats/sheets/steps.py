"""The sequence of an order's operations, by the column of steps or else by their rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise

from maas_producer.formats.sheets.cells import OUTLINE, STEP_LABEL, text_of
from maas_producer.formats.sheets.operations import machine_cell
from maas_producer.formats.sheets.table import Row
from maas_producer.formats.sheets.words import plain
from maas_schemas.faults import quote

_EXPONENT = re.compile(r"[\d.]+e[+-]?\d+", re.ASCII)
_LETTERED = re.compile(r"\d+(?:e\d+)?", re.ASCII)
_DIGITS = re.compile(r"\d{1,9}", re.ASCII)

Rank = tuple[float, ...]


def steps_of(id: str, rows: list[Row]) -> list[list[Row]]:
    """The rows of each operation. Several are its machines."""
    if not any(row.has(["step"]) for row in rows):
        _doubt_sequence(rows := _by_label(rows))
        return [[row] for row in rows]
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
    ranks: dict[Row, Rank] = {row: (step.value,) for row in rows if (step := row.need("step"))}
    return (
        _with_exponents(ranks, labels) if len(ranks) == len(rows) and any(map(_EXPONENT.fullmatch, labels)) else ranks
    )


def _with_exponents(ranks: dict[Row, Rank], labels: list[str]) -> dict[Row, Rank]:
    """1E2 is 100, or a label that comes before 2E1. The rows settle which, as they do for a point."""
    if _rises(list(ranks.values())):
        return ranks
    row = next(row for row, label in zip(ranks, labels, strict=True) if _EXPONENT.fullmatch(label))
    step, number = quote(text_of(row.raw("step"))), f"the number {ranks[row][0]:g}"
    if all(map(_LETTERED.fullmatch, labels)) and _rises(levels := list(map(_numbers_in, labels))):
        ranks = dict(zip(ranks, levels, strict=True))
        message = f"step {step} is read as a label that follows the rows, and not as {number}"
    else:
        message = f"step {step} is read as {number}, and not as a label, so the operations do not follow their rows"
    row.table.log.warn("doubtful_value", row.place("step")[0], f"{message}; use plain digits", once_for=step)
    return ranks


def _rises(ranks: list[Rank]) -> bool:
    return ranks == sorted(ranks)


def _numbers_in(label: str) -> Rank:
    return tuple(map(int, _DIGITS.findall(label)))


def _doubt_sequence(rows: list[Row]) -> None:
    """Steps such as 10-1 or S20 are not read, which matters if the rows stand otherwise."""
    table = rows[0].table
    for at, header in table.heading.unnumbered.items():
        labels = [text_of(table.value(row.index, at)) for row in rows]
        prefixes = {_DIGITS.split(label)[0] for label in labels}
        are_steps = prefixes == {""} or (len(prefixes) == 1 and header.field == "step")
        if are_steps and all(labels) and not _rises(list(map(_numbers_in, labels))):
            message = (
                f"{header.text}: these are no numbers, so the operations follow their rows, in the order "
                f"{', '.join(map(quote, labels[:6]))}; if that is wrong, sort the rows or number the steps"
            )
            table.log.warn("doubtful_value", table.grid.place(rows[0].index, at), message, once_for="unnumbered")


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
    numbers = {row: int(label[1]) for row in rows if (label := STEP_LABEL.fullmatch(text_of(row.raw("service"))))}
    return sorted(rows, key=numbers.__getitem__) if len(set(numbers.values())) == len(rows) else rows


def _are_alternatives(rows: list[Row]) -> bool:
    return len({tuple(cell.value) for row in rows if (cell := machine_cell(row))}) == len(rows)
