"""Whether some of a problem's orders can be met together."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import count
from typing import NamedTuple, TypeVar

from maas_worker.context import SolverContext
from maas_worker.engine.first_look import first_look
from maas_worker.engine.probe import probe
from maas_worker.model.findings import UNLIMITED, Finding, Schedule
from maas_worker.model.measures import Measures
from maas_worker.model.problem import Mode, Operation, Order, Problem
from maas_worker.tuning import TUNING

Item = TypeVar("Item")


def ever_smaller_groups(items: Sequence[Item]) -> Iterator[set[Item]]:
    """Halves, then quarters, down to single items."""
    size = len(items)
    while size > 1:
        size = (size + 1) // 2
        yield from (set(items[first : first + size]) for first in range(0, len(items), size))


class Verdict(NamedTuple):
    """Neither a proof nor completions means that time ran out."""

    impossible: bool = False
    completions: list[int] | None = None
    """Of each order, in a schedule that meets them all."""


class Oracle:
    def __init__(self, problem: Problem, context: SolverContext, seed: int, seconds: float) -> None:
        self._problem, self._context, self._seed = problem, context, seed
        self._until = context.now() + seconds

    def out_of_time(self) -> bool:
        return self._context.should_stop() or self._context.now() >= self._until

    @contextmanager
    def question(self) -> Iterator[SolverContext]:
        """A context of its own, with a share of the time left."""
        run = self._context
        context = SolverContext(
            _UntilSchedule(run), TUNING.explain.question_share * (self._until - run.now()), counted=run.counted
        )
        began = context.now()
        yield context
        run.charge(context.now() - began)

    def ask(self, orders: Sequence[Order], shop: Problem | None = None) -> Verdict:
        """Components that are not among the orders are taken to be there. `shop` has other machines or resources."""
        if any(order.completed > order.deadline for order in orders):
            return Verdict(impossible=True)
        if not any(order.groups for order in orders):
            return Verdict(completions=[order.completed for order in orders])
        if self.out_of_time():
            return Verdict()
        # With no cost to improve, a probe ends at its first schedule.
        weightless = tuple(with_modes(order, weight=0) for order in orders)
        problem = replace(
            shop or self._problem, orders=weightless, time_objective="makespan", cost_objective="locality"
        )
        with self.question() as context:
            knowledge = context.knowledge
            first_look(problem, context, bounds=True)
            for effort in count():
                if knowledge.front or knowledge.infeasible or context.should_stop():
                    break
                probe(problem, context, UNLIMITED, effort, self._seed, bound_only=False)
        if not knowledge.front:
            return Verdict(knowledge.infeasible)
        return Verdict(completions=Measures.of(problem, knowledge.front[0]).completions.tolist())

    def fewest(self, items: Sequence[Item], suffice: Callable[[set[Item]], object]) -> list[Item]:
        """Of items that suffice together, as few as can be found in time. The earlier ones are dropped first."""
        needed = set(items)
        for group in ever_smaller_groups(items):
            if self.out_of_time():
                break
            rest = needed - group
            if rest and rest != needed and suffice(rest):
                needed = rest
        return [item for item in items if item in needed]


def with_modes(order: Order, **fields: int) -> Order:
    """The order with these fields of every mode set."""

    def changed(operation: Operation) -> Operation:
        table = operation.table.copy()
        table[:, list(map(Mode._fields.index, fields))] = list(fields.values())
        return replace(operation, table=table)

    return with_operations(order, changed)


def with_operations(order: Order, change: Callable[[Operation], Operation]) -> Order:
    changed = cache(change)
    groups = (replace(group, operations=tuple(map(changed, group.operations))) for group in order.groups)
    return replace(order, groups=tuple(groups))


class _UntilSchedule:
    """A channel that shares nothing, as findings about some orders are not true of the run."""

    def __init__(self, run: SolverContext) -> None:
        self._run = run
        self._found = False

    def send(self, finding: Finding) -> None:
        self._found |= isinstance(finding, Schedule)

    def receive(self) -> list[Finding]:
        return []

    def stop_requested(self) -> bool:
        return self._found or self._run.should_stop()
