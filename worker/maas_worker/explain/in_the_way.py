"""Which runs' bookings keep some orders out. A run is named only if a schedule was found in its time."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from maas_worker.explain.oracle import Oracle
from maas_worker.explain.phrases import named
from maas_worker.explain.unbooking import unbooked
from maas_worker.model.problem import FOREVER, Order, Problem


class InTheWay(NamedTuple):
    runs: list[str]
    """Empty if it is proven that the orders do not fit without any run's bookings either."""
    begun: bool = False
    """Whether the time to be freed includes spans that began before now."""

    def clause(self, subject: str) -> str:
        if not self.runs:
            return f"{subject} would not fit without the other runs' bookings either"
        fits = f"{subject} would fit in the time booked by {named('run', self.runs)}"
        if self.begun:
            return f"{fits}, but some of that work has begun, and a replan keeps what has begun"
        those = "that run" if len(self.runs) == 1 else "those runs"
        return f"{fits}, so a replan of {those} can let it through, as far as the booked orders can give way"


def in_the_way(problem: Problem, oracle: Oracle, orders: Sequence[Order]) -> InTheWay | None:
    """For orders that are impossible together. None if there are no bookings, or if time ran out."""
    for begun in (False, True):
        since = -FOREVER if begun else problem.now
        minutes: Counter[str] = Counter()
        for resource in problem.resources:
            for start, end, run in resource.bookings:
                if run is not None and start >= since and end > problem.now:
                    minutes[run] += end - start
        if not minutes:
            continue
        verdict = oracle.ask(orders, unbooked(problem, minutes, since))
        if verdict.completions:
            return InTheWay(_fewest(problem, oracle, orders, [run for run, _ in minutes.most_common()], since), begun)
        if not verdict.impossible:
            return None
    return InTheWay([]) if minutes else None


def _fewest(problem: Problem, oracle: Oracle, orders: Sequence[Order], runs: list[str], since: int) -> list[str]:
    return sorted(oracle.fewest(runs, lambda some: oracle.ask(orders, unbooked(problem, some, since)).completions))
