"""Raising the lower bound on cost at one limit, a round at a time."""

import math
from collections import deque
from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from maas_worker.bounds.counting.assignment import Assignment, assignment_of
from maas_worker.bounds.counting.buckets import Partition, StageBuckets, count_size, uncut_buckets
from maas_worker.bounds.counting.count import Count
from maas_worker.bounds.counting.program import Answer, relax, solve
from maas_worker.bounds.counting.refine import refine
from maas_worker.bounds.heads_and_tails import Candidates, candidates_within, setups_of
from maas_worker.bounds.loads import machine_loads
from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers, Reals, integers
from maas_worker.model.findings import IMPOSSIBLE, LowerBound
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import Problem
from maas_worker.model.shop import shop_of
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES

Sequencer = Callable[[Assignment], tuple[Integers, Integers]]
"""Gives each job's start and latest start in an attempt to sequence an assignment."""

_partitions: WeakKeyDictionary[Problem, deque[Partition]] = WeakKeyDictionary()
"""The partitions of this process's last probes."""


class Bounding:
    def __init__(self, problem: Problem, context: SolverContext, limit: int, seed: int, sequence: Sequencer) -> None:
        """`sequence` gets the assignment of every count. What goes wrong there decides the next cuts."""
        self._problem, self._context, self._limit, self._seed, self._sequence = problem, context, limit, seed, sequence
        self._partition = Partition(limit) if context.counted else _starting_partition(problem, limit)
        self._upper_bound = -1
        self._candidates: Candidates | None = None
        self._uncut: list[StageBuckets] | None = None
        self._integer_credit = self._integer_seconds = 0.0
        """Integer solves get as much time as linear ones."""

    def round(self, seconds: float) -> bool:
        """Count, post the lower bound and refine the partition. False if another round would add nothing."""
        context, tuning = self._context, TUNING.counting
        began = context.now()
        if not supports(Method.HEADS_AND_TAILS, self._problem) or (candidates := self._candidates_left()) is None:
            return False
        buckets, arcs = count_size(candidates)
        may_count = supports(Method.COUNT, self._problem)
        small = may_count and max(buckets, arcs) <= tuning.most_arcs
        linear_seconds = min(max(seconds, tuning.least_linear_seconds), context.seconds_left)
        if not small:
            if supports(Method.LOADS, self._problem):
                self._post(self._bound_by_loads(candidates, min(seconds, context.seconds_left)))
            if self._settled() or context.should_stop() or not may_count:
                return False
            if buckets > min(tuning.most_buckets, tuning.buckets_a_second * linear_seconds):
                return False
        count = self._count(candidates, self._partition, by_route=small)
        for _ in range(tuning.row_rounds if small else 2):
            relaxed = relax(count.program, context, linear_seconds)
            if not self._post(relaxed.bound) or relaxed.values is None:
                return False
            if not (changed := count.add_broken_rows(relaxed.values)) or context.now() - began > linear_seconds:
                break
        assert relaxed.values is not None
        changed |= self._follow(count, relaxed.values, small)
        spent = context.now() - began
        self._integer_credit += spent
        if small and (self._integer_credit > 0 or not changed) and not count.is_whole(relaxed.values):
            # While the partition still changes, a long integer solve would be spent on a model about to be replaced.
            allowed = min(seconds, max(3 * spent, self._integer_seconds)) if changed else seconds
            changed |= self._solve_in_integers(count, relaxed, allowed)
            self._integer_seconds += context.now() - began - spent
            self._integer_credit -= context.now() - began - spent
        return small and changed

    def count_by_minute(self, seconds: float) -> bool:
        """Solve exactly on the finest partition. False if the horizon is too long for that, or a rule is beyond it."""
        if not supports(Method.COUNT_BY_MINUTE, self._problem):
            return False
        if (candidates := self._candidates_left()) is None:
            return True
        most = TUNING.counting.most_starts
        if count_size(candidates)[0] > most:
            return False
        uncut = self._buckets(candidates)
        if sum(bucket.latest - bucket.earliest + 1 for stage in uncut for row in stage for bucket in row) > most:
            return False
        count = self._count(candidates, Partition.by_minute(uncut, self._limit), by_route=True)
        self._solve_in_integers(count, Answer(0), seconds)
        return True

    def _candidates_left(self) -> Candidates | None:
        """The candidates that could beat the best schedule. None if none could, which settles the limit."""
        upper_bound = self._context.knowledge.cost_within(self._limit)
        if upper_bound != self._upper_bound:
            self._upper_bound, self._uncut = upper_bound, None
            self._candidates = candidates_within(self._problem, self._limit, upper_bound)
            self._context.charge(RATES.candidate * len(shop_of(self._problem).modes))
        if self._candidates is None or not self._problem.job_count:
            self._post(0 if self._candidates else IMPOSSIBLE)
            return None
        return self._candidates

    def _buckets(self, candidates: Candidates) -> list[StageBuckets]:
        self._uncut = self._uncut or uncut_buckets(self._problem, candidates.by_group(self._problem))
        return self._uncut

    def _count(self, candidates: Candidates, partition: Partition, *, by_route: bool) -> Count:
        count = Count(self._problem, self._buckets(candidates), partition, by_route=by_route)
        self._context.charge(RATES.count_variable * len(count.program.upper))
        return count

    def _bound_by_loads(self, candidates: Candidates, seconds: float) -> int:
        tuning, size = TUNING.bounds, len(candidates.table)
        weights = candidates.shop.modes["weight"][candidates.table["mode"]]
        heaviest = -candidates.least(-weights) @ candidates.shop.stages["lots"]
        rounds = max(1, min(tuning.lagrangian_rounds, int(seconds / 2 / (RATES.lagrangian_step * size))))
        loads = machine_loads(candidates, setups_of(self._problem).first, integers([]))
        bound = loads.least_weight(weights.astype(np.float64), np.zeros(len(self._problem.machines)), rounds)
        self._context.charge(RATES.lagrangian_step * size * rounds)
        if bound > heaviest:
            return IMPOSSIBLE
        step = int(np.gcd.reduce(weights)) or 1
        return max(candidates.least_weight, step * math.ceil(bound / step))

    def _solve_in_integers(self, count: Count, relaxed: Answer, seconds: float) -> bool:
        if self._settled():
            return False
        standing = self._problem.standing_cost
        relaxed = relaxed._replace(bound=max(0, self._context.knowledge.cost_bound(self._limit) - standing))
        upper_bound = self._upper_bound - standing if self._upper_bound < IMPOSSIBLE else IMPOSSIBLE
        answer = solve(count.program, self._context, seconds, self._seed, upper_bound, relaxed, self._settled)
        if not self._post(answer.bound) or answer.values is None:
            return False
        return count.add_broken_rows(answer.values) | self._follow(count, answer.values, True)

    def _follow(self, count: Count, values: Reals, refining: bool) -> bool:
        assignment = assignment_of(self._problem, count.buckets, values)
        starts, latest_starts = self._sequence(assignment)
        self._context.charge(RATES.assignment_stage * self._problem.first_stage[-1])
        if not refining or self._settled():
            return False
        return refine(shop_of(self._problem), assignment, starts, latest_starts, self._partition)

    def _post(self, weight: int) -> bool:
        """Whether the limit is still open. A count omits what cannot beat the upper bound, so it proves no more."""
        self._context.post(LowerBound(self._limit, min(weight + self._problem.standing_cost, self._upper_bound)))
        return not self._settled()

    def _settled(self) -> bool:
        return self._context.knowledge.settled(self._limit)


def _starting_partition(problem: Problem, limit: int) -> Partition:
    """That of the nearest earlier probe, unless it has grown so fine that starting afresh is quicker."""
    tuning = TUNING.counting

    def fits(partition: Partition) -> bool:
        most = tuning.most_inherited_cuts * (3 if partition.limit == limit else 1)
        return 0 < partition.size <= most and abs(partition.limit - limit) <= tuning.nearby * limit

    recent = _partitions.setdefault(problem, deque(maxlen=tuning.remembered_partitions))
    nearest = min(filter(fits, recent), key=lambda partition: abs(partition.limit - limit), default=None)
    recent.appendleft(nearest.moved_to(problem, limit) if nearest else Partition(limit))
    return recent[0]
