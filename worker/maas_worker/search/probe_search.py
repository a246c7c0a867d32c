"""The least cost within a limit: from a count's assignment or a known schedule to a better schedule."""

from random import Random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maas_worker.bounds.counting.assignment import Assignment
from maas_worker.bounds.heads_and_tails import horizon
from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers, filled, integers
from maas_worker.model.findings import UNLIMITED, Schedule
from maas_worker.model.measures import places
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import FOREVER, NONE, Problem
from maas_worker.model.shop import modes_on
from maas_worker.search.annealer import Annealer
from maas_worker.search.building import list_schedule
from maas_worker.search.cooling import Cooling
from maas_worker.search.dispatch import dispatched
from maas_worker.search.editor import Editor
from maas_worker.search.penalties import SteeredCoefficient
from maas_worker.search.solution import WEIGHT
from maas_worker.tuning import TUNING


class ProbeSearch:
    """It posts every schedule that it comes by."""

    def __init__(self, problem: Problem, context: SolverContext, limit: int, seed: int) -> None:
        self._context, self._limit, self._random = context, limit, Random(seed)
        self._end = limit if limit < UNLIMITED or problem.sums_orders else horizon(problem)
        self._annealer = annealer = Annealer(problem, context, seed)
        self._spare = Editor(problem, context, seed)
        self._coefficient = annealer.scales.minutes / (annealer.scales.weight or 1)
        self._steered = SteeredCoefficient(self._coefficient, 0, 15 * self._coefficient)
        self._counted: tuple[float, list[NDArray[Any]]] | None = None
        """The best solution from a count that has not been annealed yet, with its distance from settling the limit."""
        self._has_solution = False

    def sequence(self, given: Assignment) -> tuple[Integers, Integers]:
        """List scheduling by latest end. Each pass learns the queues downstream from the one before.

        Returns the starts and the latest starts of the best.
        """
        annealer, due = self._annealer, given.tail + given.length
        jobs, modes = annealer.jobs, integers(modes_on(annealer.shop, given.machines))
        urgency, best = due, None
        for keep_to_buckets in (False, False, False, True):
            annealer.empty(self._end, keep_windows=True, span=int(given.head.max() + given.length.max()))
            waiting = filled(len(annealer.solution.jobs), NONE)
            not_before, order = given.earliest * keep_to_buckets, due if keep_to_buckets else urgency
            list_schedule(annealer.shop, annealer.solution, modes, integers(given.windows), not_before, order, waiting)
            annealer.set_limit(self._end)
            if best is None or annealer.overrun < best[0]:
                best = annealer.overrun, annealer.snapshot()
            if not annealer.overrun:
                break
            needed = jobs["latest"][jobs["after"]] - given.lag + given.length
            urgency = np.where(jobs["after"] == NONE, due, np.minimum(due, needed))
        assert best is not None
        annealer.restore(best[1])
        if not supports(Method.LIST_SCHEDULING, annealer.problem):
            self._has_solution = False
            return jobs["start"].copy(), jobs["latest"].copy()
        self._offer()
        excess = abs(int(annealer.measures[WEIGHT]) - self._context.knowledge.cost_bound(self._limit))
        if self._counted is None or best[0] + self._coefficient * excess <= self._counted[0]:
            self._counted = best[0] + self._coefficient * excess, best[1]
        return jobs["start"].copy(), jobs["latest"].copy()

    def improve(self, seconds: float) -> bool:
        """Anneal until the limit is settled or the time is spent. False if there is no solution to begin with.

        Cost's coefficient falls while the solution overruns, and rises while it would not beat the best schedule.
        """
        context, limit, annealer, tuning = self._context, self._limit, self._annealer, TUNING.cost
        knowledge = context.knowledge
        if not self._begin():
            return False
        coefficient, steps = self._steered, annealer.steps_for(seconds)
        coefficient.least = self._coefficient * 10 ** self._random.uniform(-2, -1)
        coefficient.value, cooling = (
            max(coefficient.least, coefficient.value),
            Cooling(context, seconds, tuning.hot, tuning.cold),
        )
        annealer.aim([WEIGHT])
        annealer.confine(limit, knowledge.cost_within(limit))
        for temperature in cooling:
            if knowledge.settled(limit):
                break
            lower_bound, upper_bound = knowledge.cost_bound(limit), knowledge.cost_within(limit)
            self._anneal(steps, temperature, coefficient.value, lower_bound, upper_bound)
            if annealer.should_keep_windows:
                annealer.update_penalties()
            coefficient.update(annealer.measures[WEIGHT] >= upper_bound or not annealer.overrun, cooling.step)
        self._offer()
        return True

    def tighten(self, seconds: float) -> None:
        """Lower the best schedule's time objective at no more cost, in growing strides, until that gets hard."""
        context, knowledge, limit, stride = self._context, self._context.knowledge, self._limit, 1
        until = context.now() + seconds
        while context.now() < until and not context.should_stop() and (best := knowledge.best_within(limit)):
            shortest = next(time for time, lower_bound in knowledge.corners() if lower_bound <= best.cost)
            if shortest >= best.time:
                return
            self._load(best, max(shortest, best.time - stride))
            if self._reaches(best.cost, until):
                limit, stride = best.time - 1, 2 * stride
            elif stride > 1:
                stride = max(1, stride // 4)
            else:
                return

    def _begin(self) -> bool:
        """From a count, or a schedule next to the limit, or the last solution, or else a late dispatch."""
        annealer, front = self._annealer, self._context.knowledge.front
        within = [schedule for schedule in front if schedule.time <= self._limit]
        if self._counted:
            annealer.restore(self._counted[1])
            annealer.solution.machines["keeps_windows"], self._counted = self._annealer.should_keep_windows, None
        elif neighbours := within[-1:] + front[len(within) :][:1]:
            self._load(self._random.choice(neighbours), self._end)
        elif not self._has_solution:
            if next(dispatched(self._spare), False) is False:
                return False
            annealer.load(self._spare.found, self._end, keep_windows=self._annealer.should_keep_windows)
        self._has_solution = True
        return True

    def _load(self, schedule: Schedule, limit: int) -> None:
        self._annealer.load(places(schedule), limit, keep_windows=self._annealer.should_keep_windows)

    def _reaches(self, goal: int, until: float) -> bool:
        """Whether a brief anneal finds a schedule with at most this cost."""
        steps, each = TUNING.probe.tightening_steps_a_job * self._annealer.count, self._annealer.steps_for(FOREVER)
        self._annealer.aim([WEIGHT])
        for done in range(0, steps, each):
            if self._context.now() > until or self._context.should_stop():
                break
            if self._anneal(min(steps - done, each), TUNING.cost.hot, 3 * self._coefficient, goal, goal + 1):
                return True
        return False

    def _anneal(self, steps: int, temperature: float, coefficient: float, lower_bound: int, upper_bound: int) -> bool:
        annealer = self._annealer
        annealer.coefficients[WEIGHT], annealer.state.free_weight = coefficient, lower_bound
        if found := annealer.run_round(steps, temperature * annealer.scales.minutes, upper_bound):
            annealer.post()
            self._spare.compact(annealer.found)
        return found

    def _offer(self) -> None:
        """Even a solution that overruns may give a schedule that the front lacks, a little past the limit."""
        if not self._annealer.overrun:
            self._annealer.read()
            self._annealer.post()
        self._spare.compact(self._annealer.read())
