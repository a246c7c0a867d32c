"""Sets of time, as sorted and disjoint pairs of instants in UTC."""

from collections.abc import Iterable
from datetime import UTC, datetime

Span = tuple[datetime, datetime]
NEVER = datetime.max.replace(tzinfo=UTC)
"""The end of an open span."""


def merge(spans: Iterable[Span]) -> list[Span]:
    """Joins the spans that touch or overlap."""
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], end)
        else:
            merged.append((start, end))
    return merged


def subtract(free: list[Span], taken: list[Span]) -> list[Span]:
    holes = [(start, end) for start, end in reversed(taken) if start < end]
    left: list[Span] = []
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


def intersect(first: list[Span], second: list[Span]) -> list[Span]:
    return subtract(first, subtract(first, second))
