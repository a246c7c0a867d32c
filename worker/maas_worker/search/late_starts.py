"""Starting orders as late as their deadlines allow.

Each order gets a release of its own. A round pushes some releases on, anneals the overrun that this causes, and then
sets every release to its order's latest start in the new sequences.
"""

from collections.abc import Iterator

import numpy as np

from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers, filled
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.problem import FOREVER, Problem
from maas_worker.search.annealer import Annealer
from maas_worker.search.cooling import Cooling
from maas_worker.search.solution import OVERRUN, UNBOUNDED, WEIGHT
from maas_worker.tuning import TUNING


def late_starts(
    problem: Problem, context: SolverContext, start: Integers, most_cost: int, seconds: float, seed: int
) -> Iterator[Integers]:
    """The `places` of ever better schedules. It writes into the problem's shop, so that must be its own."""
    search, tuning = _Search(problem, context, start, most_cost, seed), TUNING.late_starts
    best, best_found, posted = search.worth, None, context.now()
    search.justify()
    for temperature in Cooling(context, seconds, tuning.hot, tuning.cold):
        if search.worth > best:
            best, best_found = search.worth, search.annealer.read().copy()
        if best_found is not None and context.now() - posted > TUNING.search.seconds_between_posts:
            yield best_found
            best_found, posted = None, context.now()
        search.step(temperature)
    if search.worth > best:
        best_found = search.annealer.read().copy()
    yield from [] if best_found is None else [best_found]


class _Search:
    """Between steps, its solution is a schedule within the cost."""

    def __init__(self, problem: Problem, context: SolverContext, start: Integers, most_cost: int, seed: int) -> None:
        self.annealer = annealer = Annealer(problem, context, seed)
        self._random, self._most_cost, shop = np.random.default_rng(seed), most_cost, annealer.shop
        is_free = np.array([not order.standing and order.priority > 0 for order in problem.orders])
        self._priorities = shop.orders["priority"] * is_free
        self._stages = np.flatnonzero(shop.stages["is_first"] * is_free[shop.stages["order"]])
        self._jobs = np.flatnonzero(np.isin(shop.job_stage, self._stages))
        self._given = shop.stages["release"][self._stages].copy()
        self._owners = shop.stages["order"][shop.job_stage[self._jobs]]
        annealer.load(start, UNLIMITED)
        annealer.state.free_weight = most_cost
        annealer.coefficients[WEIGHT] = annealer.scales.minutes / (annealer.scales.weight or 1)
        annealer.aim([OVERRUN], [0])
        alone = (
            annealer.jobs["cap"] - annealer.jobs["tail"] * (annealer.jobs["after"] < 0) - annealer.scales.least_minutes
        )
        self._ideal = self._least(alone)
        self._releases = self._least(annealer.jobs["start"])
        self._release(self._releases)

    @property
    def worth(self) -> int:
        return int(self._least(self.annealer.jobs["start"]) @ self._priorities)

    def justify(self) -> bool:
        """A latest start is only a guess where set-ups or resources may change, so a shorter way to it is tried too."""
        latest = self._least(self.annealer.jobs["latest"])
        for releases in (latest, np.minimum(latest, self._releases), self._releases):
            if self._release(releases):
                self._releases = releases
                return True
        return False

    def step(self, temperature: float) -> None:
        annealer, random, before, releases = self.annealer, self._random, self.worth, self._releases
        room, minutes = (self._ideal - releases).clip(0) * (self._priorities > 0), annealer.scales.minutes
        if not room.any():
            annealer.charge()
            return
        snapshot, chances = annealer.snapshot(), np.sqrt(room) * self._priorities
        pushed = random.choice(len(room), 1 + int(random.random() ** 3 * len(room) / 4), p=chances / chances.sum())
        wanted = releases.copy()
        wanted[pushed] += np.ceil(room[pushed] * random.random(len(pushed)) ** 2).astype(np.int64)
        wanted[random.choice(len(room), random.integers(3))] -= int(random.exponential(2 * minutes))
        if not self._release(wanted):
            annealer.run_round(
                TUNING.late_starts.steps_a_job * annealer.count, TUNING.time_search.cold * minutes, UNBOUNDED
            )
            annealer.set_limit(UNLIMITED)
        allowed = -temperature * minutes * self._priorities.mean() * np.log(1 - random.random())
        if not self.justify() or self.worth < before - allowed:
            self._releases = releases
            self._write(releases)
            annealer.restore(snapshot)

    def _least(self, by_job: Integers) -> Integers:
        """By order, the least among its first jobs, or 0."""
        least = filled(len(self._priorities), FOREVER)
        np.minimum.at(least, self._owners, by_job[self._jobs])
        return np.where(least < FOREVER, least, 0)

    def _write(self, releases: Integers) -> None:
        stages = self.annealer.shop.stages
        stages["release"][self._stages] = np.maximum(self._given, releases[stages["order"][self._stages]])

    def _release(self, releases: Integers) -> bool:
        """Whether the solution is then a schedule within the cost."""
        self._write(releases)
        self.annealer.set_limit(UNLIMITED)
        return not self.annealer.overrun and bool(self.annealer.measures[WEIGHT] <= self._most_cost)
