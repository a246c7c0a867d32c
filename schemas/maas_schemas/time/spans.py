"""Sets of time, as sorted and disjoint pairs of instants or of whole numbers."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from operator import itemgetter
from typing import TypeVar

T = TypeVar("T", int, datetime)
Span = tuple[datetime, datetime]
NEVER = datetime.max.replace(tzinfo=UTC)
"""The end of an open span."""


def merge(spans: Iterable[tuple[T, T]]) -> list[tuple[T, T]]:
    """Joins the spans that touch or overlap."""
    merged: list[tuple[T, T]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


def subtract(free: list[tuple[T, T]], taken: list[tuple[T, T]]) -> list[tuple[T, T]]:
    holes = [(start, end) for start, end in reversed(taken) if start < end]
    left: list[tuple[T, T]] = []
    for start, end in free:
        while holes and holes[-1][1] <= start:
            holes.pop()
        while holes and holes[-1][0] < end:
            if start < holes[-1][0]:
                left.append((start, holes[-1][0]))
            if holes[-1][1] >= end:
                break
            start = holes.pop()[1]
        else:
            left.append((start, end))
    return left


def meets(spans: Sequence[tuple[T, T]], start: T, end: T) -> bool:
    index = bisect_right(spans, start, key=itemgetter(1))
    return index < len(spans) and spans[index][0] < end


def ends_within(spans: Sequence[tuple[T, T]], end: T) -> tuple[T, T] | None:
    """The span that holds the last instant of what ends then."""
    index = bisect_left(spans, end, key=itemgetter(1))
    return spans[index] if index < len(spans) and spans[index][0] < end else None


def within(spans: Sequence[tuple[T, T]], start: T, end: T) -> list[tuple[T, T]]:
    """What the spans hold between two times."""
    first, last = bisect_right(spans, start, key=itemgetter(1)), bisect_left(spans, end, key=itemgetter(0))
    return [(max(a, start), min(b, end)) for a, b in spans[first:last]] if start < end else []


def gaps(spans: Sequence[tuple[T, T]], start: T, end: T) -> list[tuple[T, T]]:
    """What the spans leave out between two times."""
    return subtract([(start, end)], within(spans, start, end)) if start < end else []


def intersect(first: list[tuple[T, T]], second: list[tuple[T, T]]) -> list[tuple[T, T]]:
    return subtract(first, subtract(first, second))
