"""One solve of the paper's models: what is asked, and which findings an engine's answer justifies."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from maas_worker.context import SolverContext
from maas_worker.exact.horizon import near_horizon
from maas_worker.model.calendar import Calendar
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound, Schedule, WeightedBound
from maas_worker.model.methods import SUPPORTS, Method
from maas_worker.model.precedence import complete_by, completion_lag, lag, wait_after
from maas_worker.model.problem import FOREVER, Mode, Problem, Rule, Spans
from maas_worker.model.shop import Shop, shop_of
from maas_worker.model.time_objective import time_of
from maas_worker.model.together import place_of

_RULE_NAMES = {
    Rule.SETUPS: "set-ups (`setup`, `changeovers`)",
    Rule.PAUSES: "jobs that pause (`when_closed: pause`)",
    Rule.SECONDARY_RESOURCES: "people and tools (`needs`)",
}
_LARGEST_DENOMINATOR = 1000


class EngineUnavailable(Exception):
    """The engine is missing, lacks a rule, or the problem is past its size. The message says which."""


class Choice(NamedTuple):
    """A machine for a job, with the spans in one of which the job and its set-up lie, unless the machine pauses."""

    mode: Mode
    windows: Spans
    arrival: int
    """Of its lot's material, or its operation's release, or 0."""
    end_by: int
    time_after: int | None
    """Its `Term` is at least the job's end plus this. None if the job does not count for the time objective."""


class Term(NamedTuple):
    """The time objective is a sum of these: one for each order, or one for the greatest over all."""

    coefficient: int
    least: int
    jobs: Sequence[int]


@dataclass(frozen=True)
class Task:
    """Minimise α·time + (1−α)·cost over the schedules within `limit`."""

    problem: Problem
    alpha: Fraction
    limit: int = UNLIMITED
    start: Schedule | None = None
    """A schedule within `limit`."""
    seed: int = 0

    @property
    def shop(self) -> Shop:
        return shop_of(self.problem)

    @property
    def jobs(self) -> range:
        return range(self.problem.job_count)

    @cached_property
    def coefficients(self) -> tuple[int, int]:
        """Whole coefficients for time and cost. A long decimal is rounded, so that floats hold costs exactly."""
        alpha = self.alpha.limit_denominator(_LARGEST_DENOMINATOR)
        return alpha.numerator, alpha.denominator - alpha.numerator

    def objective(self, time: int, cost: int) -> int:
        return self.coefficients[0] * time + self.coefficients[1] * cost

    def require(self, engine: Method) -> None:
        """Raises EngineUnavailable if the problem has a rule that the engine does not support."""
        if missing := self.problem.rules & ~SUPPORTS[engine]:
            names = (_RULE_NAMES.get(rule, str(rule.name).lower().replace("_", " ")) for rule in missing)
            raise EngineUnavailable(f"its model cannot express {' or '.join(names)}")

    @cached_property
    def complete_by(self) -> list[int]:
        """By order. If there is a schedule within the limit, an optimal one keeps these, and so does `start`."""
        limit, last = self.limit, near_horizon(self.problem)
        if self.start:
            last = max(last, self.start.makespan)
        if self.start and self.coefficients[0]:
            spare_cost = self.objective(0, self.start.cost - self._least_cost)
            limit = min(limit, self.start.time + spare_cost // self.coefficients[0])
        return [min(last, complete_by(order, limit)) for order in self.shop.orders]

    @property
    def horizon(self) -> int:
        return max(self.complete_by, default=0)

    @cached_property
    def least_time(self) -> int:
        """The time objective of the lots whose jobs all stand."""
        return time_of(self.problem, self.shop.orders["completed"])

    @cached_property
    def terms(self) -> list[Term]:
        if not self.problem.sums_orders:
            return [Term(1, self.least_time, self.jobs)]
        owners = self.shop.stages["order"][self.shop.job_stage]
        return [
            Term(
                int(order.coefficient),
                max(0, int(order.completed - order.offset)),
                (owners == index).nonzero()[0].tolist(),
            )
            for index, order in enumerate(self.shop.orders)
            if order.offset < FOREVER
        ]

    def together(self) -> Iterator[list[list[tuple[int, int]]]]:
        """For two jobs that stay together and for one place, each one's (job, machine) pairs that are that place."""
        for number, together in enumerate(self.shop.together):
            for pair in pairwise(self.shop.links[together.first_job : together.end_job].tolist()):
                places: dict[int, list[list[tuple[int, int]]]] = {}
                for side, job in enumerate(pair):
                    for machine in (choice.mode.machine for choice in self.choices(job)):
                        places.setdefault(place_of(self.shop, number, machine), [[], []])[side].append((job, machine))
                yield from places.values()

    def choices(self, job: int) -> list[Choice]:
        return self._choices[self.shop.job_stage[job]]

    def lag(self, job: int, origin: int, machine: int) -> int:
        return int(lag(self.shop, self.shop.job_stage[job], origin, machine))

    @property
    def is_hopeless(self) -> bool:
        """Whether some job has no choice, or what stands is late already."""
        late = any(order.completed > by for order, by in zip(self.problem.orders, self.complete_by, strict=True))
        return late or self.limit < self.least_time or not all(self._choices)

    def post_bound(self, context: SolverContext, bound: float) -> None:
        """Post what an engine's lower bound on the cost says of the whole problem. Infinity means no solution.

        An engine's cost leaves out the cost of standing jobs.
        """
        bound += self.objective(0, self.problem.standing_cost)
        if not bound > 0:
            return
        # Costs are whole, so a bound rounds up, once the engine's floating-point tolerance is taken off.
        cost = IMPOSSIBLE if bound == math.inf else math.ceil(bound - 0.01 - 1e-7 * bound)
        if self.start and cost > self.objective(self.start.time, self.start.cost):
            raise EngineUnavailable(f"its bound of {bound} lies above a known schedule")
        on_time, on_cost = self.coefficients
        if cost == IMPOSSIBLE or not on_time:
            context.post(LowerBound(self.limit, cost))
        elif not on_cost:
            context.post(LowerBound(min(cost - 1, self.limit), IMPOSSIBLE))
        else:
            beyond_limit = self.objective(self.limit + 1, self._least_cost)
            scale = on_time + on_cost
            context.post(WeightedBound(Fraction(on_time, scale), Fraction(min(cost, beyond_limit), scale)))

    @cached_property
    def _least_cost(self) -> int:
        return self.problem.standing_cost + sum(
            group.lots * min((mode.weight for mode in operation.modes), default=0)
            for group in self.problem.groups
            for operation in group.operations
        )

    @cached_property
    def _choices(self) -> list[list[Choice]]:
        """By stage."""
        problem, shop = self.problem, self.shop
        if problem.stages_under_way:
            problem = replace(problem, machines=tuple(machine.with_plain_setups() for machine in problem.machines))

        def choice(index: int, mode: Mode) -> Choice:
            stage, machine = shop.stages[index], mode.machine
            arrival = max(int(shop.arrival[stage.group, machine]) * stage.is_first, stage.release)
            after = (completion_lag if stage.is_last else wait_after)(shop, index, machine)
            end_by, offset = min(self.complete_by[stage.order] - after, stage.last_end), shop.orders[stage.order].offset
            allowed = Calendar(problem, machine).starts(0, end_by - mode.minutes, mode.minutes)
            windows = tuple((each.first, each.last + mode.minutes) for each in allowed if each.last >= arrival)
            return Choice(mode, windows, arrival, end_by, after - offset if offset < FOREVER else None)

        operations = (operation for group in problem.groups for operation in group.operations)
        return [
            [found for mode in operation.modes if (found := choice(stage, mode)).windows]
            for stage, operation in enumerate(operations)
        ]
