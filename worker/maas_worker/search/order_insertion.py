"""Building a solution an order at a time, so that one which does not fit can be taken out again."""

from collections.abc import Iterable

import numpy as np

from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Array, Integers, integers
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.precedence import completion
from maas_worker.model.problem import FOREVER, Problem
from maas_worker.search.building import insert_all, keep_as_planned, take_out
from maas_worker.search.editor import Editor
from maas_worker.tuning import TUNING


class OrderInserter(Editor):
    """Its solution may lack some orders, so only the methods here may be used on it."""

    def __init__(self, problem: Problem, context: SolverContext) -> None:
        super().__init__(problem, context, 0)
        self._first_jobs = np.searchsorted(
            self.shop.stages["order"][self.shop.job_stage], range(len(problem.orders) + 1)
        )
        self.prepare_build()
        self.empty(UNLIMITED)
        keep_as_planned(self.shop, self.solution, self.pinned)

    def jobs_of(self, orders: Iterable[int]) -> Array[int]:
        return integers([job for order in orders for job in range(*self._first_jobs[order : order + 2])])

    def insert(self, order: int) -> int | None:
        """Its completion, or None if some job has no place. Its components must be in."""
        built = insert_all(self.shop, self.solution, self.jobs_of([order]), FOREVER, FOREVER, TUNING.search.beam)
        self.charge()
        return completion(self.shop, self.solution.jobs, self.shop.orders[order]) if built else None

    def remove(self, orders: Iterable[int]) -> None:
        """Those that were the last to be inserted."""
        take_out(self.shop, self.solution, self.jobs_of(orders))

    def places_of(self, order: int) -> Integers:
        own, needs = self.jobs_of([order]), self.state.needs
        resources = self.solution.claims["resource"][own * needs + np.arange(needs)[:, None]]
        return np.vstack([self.jobs["machine"][own], self.jobs["start"][own], resources])
