"""Thinning a front to the points worth showing."""

from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from itertools import pairwise

from maas_worker.model.findings import Schedule
from maas_worker.model.knowledge import Knowledge

Point = tuple[int, int]
"""A time and a cost."""


def chosen(knowledge: Knowledge, alphas: Iterable[Fraction], most_alternatives: int) -> list[Schedule]:
    """The alternatives to publish: every α's winner, and others up to `most_alternatives`."""
    front = knowledge.front
    points = [(schedule.time, schedule.cost) for schedule in front]
    winners = {points.index((best.time, best.cost)) for best in map(knowledge.best, alphas)}
    return [front[index] for index in thin(points, winners, most_alternatives)]


def thin(front: Sequence[Point], keep: Collection[int], most_alternatives: int) -> list[int]:
    """Choose indexes into a front, sorted by time: all of `keep`, then by added hypervolume up to `most_alternatives`.

    The reference point lies a tenth of the front's extent beyond its worst figures, so that its ends count too.
    """
    if len(front) <= most_alternatives:
        return list(range(len(front)))
    (fastest, farthest), (slowest, nearest) = front[0], front[-1]
    times = [time for time, _ in front] + [slowest + (slowest - fastest) / 10]
    # Index -1 and index len(front) both land on the reference point.
    costs = [cost for _, cost in front] + [farthest + (farthest - nearest) / 10]
    taken = sorted(set(keep))
    while len(taken) < most_alternatives:
        gains = {
            index: (times[right] - times[index]) * (costs[left] - costs[index])
            for left, right in pairwise([-1, *taken, len(front)])
            for index in range(left + 1, right)
        }
        taken = sorted([*taken, max(gains, key=gains.__getitem__)])
    return taken
