"""Planning for our own engine: which limit on the time objective to probe next, and how hard.

A probe minimises cost within its limit. Its bound holds for every lower limit and its schedules serve every
higher one, so each α is closed by a branch and bound over the time, and all α values share the probes.
"""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from maas_worker.model.findings import UNLIMITED
from maas_worker.model.knowledge import Knowledge
from maas_worker.sweep.gaps import Gap, alpha_gaps, gaps_worth_filling
from maas_worker.sweep.subproblem import PROBES, Entry, Subproblem
from maas_worker.tuning import TUNING


class _NextProbe(NamedTuple):
    limit: int
    effort: int
    bound_only: bool = False


class _History:
    def __init__(self, ledger: Sequence[Entry], elapsed: float) -> None:
        self.spent: Counter[float | None] = Counter()
        """Milliseconds by α; None is for filling the front."""
        self._probes = []
        for entry in ledger:
            task = entry.subproblem
            if task.kind in PROBES and task.limit is not None:
                seconds = entry.outcome.seconds if entry.outcome else elapsed - entry.issued_at
                self.spent[task.alpha] += round(1000 * seconds) + 10
                self._probes.append((task.limit, task.effort))
        self._probes.sort()
        self._typical = max(50, self.spent.total() // max(1, len(self._probes)))

    def cost(self, probe: _NextProbe) -> float:
        """A guess at a probe's milliseconds."""
        return self._typical * 2.0 ** (min(probe.effort, 8) - probe.bound_only)

    def limits(self, low: int, high: int, effort: int = 0) -> list[int]:
        """The limits in [low, high] that have been or are being probed at least this hard."""
        probes = self._probes[bisect_left(self._probes, (low, 0)) : bisect_right(self._probes, (high, UNLIMITED))]
        return [limit for limit, tried in probes if tried >= effort]


def next_probe(
    knowledge: Knowledge, alphas: Sequence[Fraction], most_alternatives: int, ledger: Sequence[Entry], elapsed: float
) -> Subproblem | None:
    """None when every α is closed and the front is as full as so many alternatives can show."""
    history = _History(ledger, elapsed)
    task = Subproblem(len(ledger), "epsilon", TUNING.planner.longest_slice)
    if not knowledge.front:
        return replace(task, limit=UNLIMITED, effort=len(history.limits(UNLIMITED, UNLIMITED)))
    low, high = knowledge.time_bound, knowledge.front[0].time
    if low < TUNING.planner.loose_bound * high and not history.limits(low, (low + high) // 2):
        # Machine loads alone refute limits this far down, at little cost.
        return replace(task, limit=(low + high) // 2, bound_only=True)
    aims: list[tuple[float | None, float, _NextProbe]] = []
    for alpha in sorted(alphas, key=lambda alpha: (alpha != 1, alpha)):
        if gaps := alpha_gaps(knowledge, alpha):
            aims.append((float(alpha), _urgency(knowledge, alpha, gaps), _choose(knowledge, gaps, history, True)))
    if gaps := gaps_worth_filling(knowledge, alphas, most_alternatives):
        share = TUNING.planner.fill_share * sum(urgency for _, urgency, _ in aims) or 1
        aims.append((None, share, _choose(knowledge, gaps, history, False)))
    if not aims:
        return None
    aim, _, probe = min(aims, key=lambda aim: (history.spent[aim[0]] + history.cost(aim[2])) / aim[1])
    kind = task.kind if aim is None else "alpha"
    return replace(task, kind=kind, alpha=aim, limit=probe.limit, effort=probe.effort, bound_only=probe.bound_only)


def _urgency(knowledge: Knowledge, alpha: Fraction, gaps: list[Gap]) -> float:
    """Wider relative gaps get more time. The ends get extra, as every other α is measured against them."""
    best = knowledge.best(alpha)
    minutes = best.time + best.cost * (float((1 - alpha) / alpha) if alpha else UNLIMITED)
    relative = max(gap.promise for gap in gaps) / max(1, minutes)
    return math.sqrt(max(relative, 1e-4)) * (3 if alpha in (0, 1) else 1)


def _choose(knowledge: Knowledge, gaps: list[Gap], history: _History, in_minutes: bool) -> _NextProbe:
    """The cheapest probe not yet tried, in the most promising gap."""
    gaps = sorted(gaps, key=lambda gap: -gap.promise)
    if gaps[0].high >= UNLIMITED:
        return _NextProbe(UNLIMITED, len(history.limits(UNLIMITED, UNLIMITED)))
    fastest = knowledge.front[0].time
    for effort in count():
        for gap in gaps:
            # Bisecting below a fraction of what is open anyway gains less than trying harder.
            open_minutes = gaps[0].promise if in_minutes else gap.high - gap.low
            grain = open_minutes / (10 if gap is gaps[0] and in_minutes else 3)
            for limit in _untried(gap, history, effort, grain):
                hopeless = bool(history.limits(limit, fastest - 1, effort))
                if not hopeless or (gap is gaps[0] and not history.limits(gap.low, limit, effort)):
                    return _NextProbe(limit, effort, hopeless)
    raise AssertionError("some effort is always untried")


def _untried(gap: Gap, history: _History, effort: int, grain: float) -> Iterator[int]:
    tried = history.limits(gap.low, gap.high, effort)
    if not tried:
        # The top of a gap closes it at one stroke if the incumbent is right. After small steps down, bisect.
        creeping = len(history.limits(gap.high + 1, gap.high + (gap.high - gap.low) // 2)) >= 2
        yield (gap.low + gap.high) // 2 if creeping and gap.high < UNLIMITED else gap.high
    elif gap.high < UNLIMITED:
        for low, high in ((gap.low, tried[0] - 1), (tried[-1] + 1, gap.high)):
            if high - low + 1 >= max(1, grain):
                yield (low + high + 1) // 2
