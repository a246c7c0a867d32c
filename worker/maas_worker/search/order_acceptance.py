"""A choice of optional orders that fit: greedy insertion, then attempts to add each declined one by annealing."""

from collections.abc import Iterator, Set
from typing import NamedTuple

import numpy as np

from maas_worker.context import SolverContext
from maas_worker.model.findings import UNLIMITED, Schedule
from maas_worker.model.measures import places, schedule_of
from maas_worker.model.problem import NONE, Problem
from maas_worker.search.annealer import Annealer
from maas_worker.search.cooling import Cooling
from maas_worker.search.order_insertion import OrderInserter
from maas_worker.search.solution import OVERRUN, UNBOUNDED
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES


class Acceptance(NamedTuple):
    orders: frozenset[int]
    schedule: Schedule
    """Of the problem of these orders alone."""


def priority_of(problem: Problem, orders: Set[int]) -> int:
    return sum(problem.orders[order].priority for order in orders & problem.optional_orders)


def accept_orders(problem: Problem, context: SolverContext, seed: int) -> Acceptance | None:
    """The best choice found in the context's time. None if not even the required orders were made to fit."""
    search, every = _Search(problem, context, seed), frozenset(range(len(problem.orders)))
    greedy, tuning = search.greedy(), TUNING.selection
    best = search.fit(greedy, 0) or search.shed(greedy, frozenset(), -1, tuning.whole_share * context.seconds_left)
    if best and best.orders == every:
        return best
    best = search.shed(every, frozenset(), search.worth(best), tuning.whole_share * context.seconds_left) or best
    seconds = tuning.seconds_a_job * problem.job_count
    while best and best.orders != every and not context.should_stop():
        for order in search.by_density(every - best.orders):
            if order not in best.orders and not context.should_stop():
                search.resume(best)
                added = frozenset(problem.with_components([order]))
                best = search.shed(best.orders | added, added, search.worth(best), seconds) or best
        if (seconds := 2 * seconds) > tuning.most_seconds_a_job * problem.job_count:
            break
    return best


class _Search:
    def __init__(self, problem: Problem, context: SolverContext, seed: int) -> None:
        self._problem, self._context, self._seed = problem, context, seed
        self._inserter = inserter = OrderInserter(problem, context)
        self._found = np.full((2 + problem.most_needs, problem.job_count), NONE)
        """Where each job last was, also if its order is declined. The machine is NONE if it has had no place."""
        owners = inserter.shop.stages["order"][inserter.shop.job_stage]
        self._work = 1 + np.bincount(owners, inserter.scales.least_minutes, len(problem.orders))
        self._blame: dict[int, float] = {}
        """By order, its minutes that had a part in the last attempt's overrun."""
        self._overrun = 0

    def worth(self, acceptance: Acceptance | None) -> int:
        return priority_of(self._problem, acceptance.orders) if acceptance else -1

    def by_density(self, orders: Set[int]) -> list[int]:
        return sorted(orders, key=lambda order: (self._work[order] / self._problem.orders[order].priority, order))

    def greedy(self) -> frozenset[int]:
        """The required orders by their deadlines, then each optional one that still keeps its own."""
        problem, inserter, kept = self._problem, self._inserter, set[int]()
        required = set(range(len(problem.orders))) - problem.optional_orders
        ranked = [
            *sorted(required, key=lambda order: problem.orders[order].deadline),
            *self.by_density(problem.optional_orders),
        ]
        for order in self._components_first(ranked):
            if not kept.issuperset(problem.components[order]):
                continue
            if (done := inserter.insert(order)) is not None:
                self._found[:, inserter.jobs_of([order])] = inserter.places_of(order)
            if done is not None and (order in required or done <= problem.orders[order].deadline):
                kept.add(order)
            else:
                inserter.remove([order])
        self._place_the_rest(ranked)
        return frozenset(kept | required)

    def _components_first(self, ranked: list[int]) -> Iterator[int]:
        problem, seen = self._problem, set[int]()
        depth = {order: place for place, order in enumerate(problem.components_first)}
        for order in ranked:
            yield from sorted(new := problem.with_components([order]) - seen, key=depth.__getitem__)
            seen |= new

    def _place_the_rest(self, ranked: list[int]) -> None:
        """An order that found no gap is put where it would go with the network to itself."""
        lacking = [order for order in ranked if (self._found[0, self._inserter.jobs_of([order])] == NONE).any()]
        alone = OrderInserter(self._problem, self._context) if lacking else self._inserter
        for order in lacking:
            involved = list(self._components_first([order]))
            if all(alone.insert(each) is not None for each in involved):
                self._found[:, alone.jobs_of([order])] = alone.places_of(order)
            alone.remove(involved)

    def resume(self, acceptance: Acceptance) -> None:
        found = places(acceptance.schedule)
        self._found[: len(found), self._inserter.jobs_of(sorted(acceptance.orders))] = found

    def shed(self, orders: frozenset[int], spared: frozenset[int], to_beat: int, seconds: float) -> Acceptance | None:
        """Decline the orders most to blame until the rest fit, for as long as they are worth more than `to_beat`."""
        problem = self._problem
        while priority_of(problem, orders) > to_beat:
            if fitted := self.fit(orders, seconds):
                return fitted
            if not (free := orders & problem.optional_orders - spared):
                return None
            ranked = sorted(self.by_density(free), key=lambda o: self._blame.get(o, 0) / problem.orders[o].priority)
            ranked.reverse()
            blamed = np.cumsum([self._blame.get(order, 0) for order in ranked])
            count = 1 + int(np.searchsorted(blamed, self._overrun / 2)) if self._context.seconds_left else len(ranked)
            orders, seconds = orders - problem.with_assemblies(ranked[: min(count, 1 + len(ranked) // 2)]), seconds / 2
        return None

    def fit(self, orders: frozenset[int], seconds: float) -> Acceptance | None:
        """Anneal these orders' overrun away, from where their jobs last were."""
        part, jobs, context = self._problem.only(orders), self._inserter.jobs_of(sorted(orders)), self._context
        if not part.job_count:
            return Acceptance(orders, schedule_of(part, [], []))
        if (self._found[0, jobs] == NONE).any():
            self._blame = dict.fromkeys(
                (o for o in orders if (self._found[0, self._inserter.jobs_of([o])] == NONE).any()), 1e9
            )
            return None
        self._seed += 1
        annealer, tuning = Annealer(part, context, self._seed), TUNING.time_search
        context.charge(RATES.flattened_mode * len(annealer.shop.modes))
        annealer.set_duals(np.full(len(part.machines), TUNING.selection.dual))
        annealer.load(self._found[: len(annealer.found), jobs], UNLIMITED, keep_windows=annealer.should_keep_windows)
        annealer.aim([OVERRUN])
        minutes, fits = annealer.scales.minutes, not annealer.overrun
        annealer.read()
        for temperature in (
            Cooling(context, seconds, tuning.hot * minutes, tuning.cold * minutes) if seconds and not fits else ()
        ):
            if fits := annealer.run_round(annealer.steps_for(seconds), temperature, UNBOUNDED):
                break
            annealer.update_penalties()
        if fits and (schedule := annealer.schedule()):
            return Acceptance(orders, schedule)
        self._found[: len(annealer.found), jobs], self._overrun = annealer.read(), annealer.overrun
        own = annealer.jobs
        blame = own["overrun"] + own["minutes"] * ((own["start"] > own["latest"]) | (own["overrun"] > 0))
        by_order = np.bincount(annealer.shop.stages["order"][annealer.shop.job_stage], blame, len(orders))
        self._blame = dict(zip(sorted(orders), by_order.tolist(), strict=True))
        return None
