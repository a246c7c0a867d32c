"""Counts that change over time, as spans with a number of units."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from maas_schemas.time.spans import T


def add_up(spans: Iterable[tuple[T, T, int]]) -> list[tuple[T, T, int]]:
    """The sum of (start, end, units) spans where it is above 0: sorted, disjoint, and as few as can be."""
    steps: dict[T, int] = defaultdict(int)
    for start, end, units in spans:
        if start < end:
            steps[start] += units
            steps[end] -= units
    level = 0
    changes = sorted(time for time, step in steps.items() if step)
    return [(start, end, level) for start, end in pairwise(changes) if (level := level + steps[start]) > 0]
