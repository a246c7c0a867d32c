"""Thinning a front to the points worth showing."""

from collections.abc import Collection, Sequence
from itertools import pairwise

Point = tuple[int, int]
"""A makespan and a locality."""


def thin(front: Sequence[Point], keep: Collection[int], room: int) -> list[int]:
    """Choose indexes into a front, sorted by makespan: all of `keep`, then by added hypervolume up to `room`.

    The reference point lies a tenth of the front's extent beyond its worst figures, so that its ends count too.
    """
    if len(front) <= room:
        return list(range(len(front)))
    (fastest, farthest), (slowest, nearest) = front[0], front[-1]
    makespans = [makespan for makespan, _ in front] + [slowest + (slowest - fastest) / 10]
    # Index -1 and index len(front) both land on the reference point.
    localities = [locality for _, locality in front] + [farthest + (farthest - nearest) / 10]
    chosen = sorted(set(keep))
    while len(chosen) < room:
        gains = {
            index: (makespans[right] - makespans[index]) * (localities[left] - localities[index])
            for left, right in pairwise([-1, *chosen, len(front)])
            for index in range(left + 1, right)
        }
        chosen = sorted([*chosen, max(gains, key=gains.__getitem__)])
    return chosen
