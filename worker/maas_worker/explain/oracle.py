"""Whether some of a problem's orders can be met together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import count
from typing import NamedTuple

from maas_worker.context import SolverContext
from maas_worker.engine.first_look import first_look
from maas_worker.engine.probe import probe
from maas_worker.model.findings import Finding, Schedule
from maas_worker.model.measures import Measures
from maas_worker.model.problem import UNLIMITED, Machine, Mode, Operation, Order, Problem
from maas_worker.tuning import TUNING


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

    def ask(self, orders: Sequence[Order], machines: Sequence[Machine] | None = None) -> Verdict:
        """Components that are not among the orders are taken to be there."""
        if any(order.completed > order.deadline for order in orders):
            return Verdict(impossible=True)
        if not any(order.groups for order in orders):
            return Verdict(completions=[order.completed for order in orders])
        if self.out_of_time():
            return Verdict()
        # With no cost to improve, a probe ends at its first schedule.
        weightless = tuple(with_modes(order, weight=0) for order in orders)
        machines = tuple(machines or self._problem.machines)
        problem = replace(self._problem, orders=weightless, machines=machines, time_objective="makespan")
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


def with_modes(order: Order, **fields: int) -> Order:
    """The order with these fields of every mode set."""

    @cache
    def changed(operation: Operation) -> Operation:
        table = operation.table.copy()
        table[:, list(map(Mode._fields.index, fields))] = list(fields.values())
        return replace(operation, table=table)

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
