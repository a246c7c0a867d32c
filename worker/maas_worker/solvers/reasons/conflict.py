"""Narrowing orders that cannot be met together down to a few, and saying what they run into."""

from collections import Counter
from dataclasses import replace

from maas_schemas.faults import quote
from maas_worker.scheduling.findings import Note
from maas_worker.scheduling.problem import FOREVER, Order, Problem
from maas_worker.scheduling.wording import named
from maas_worker.solvers.reasons.alone import missed_deadline
from maas_worker.solvers.reasons.oracle import Oracle
from maas_worker.solvers.reasons.shortage import Demand, Shortage, demands_of, find_shortage

_DEADLINES_TRIED = 4


class Conflict:
    """`orders` is at all times proven impossible. Each order of the problem must be feasible for one part."""

    def __init__(self, problem: Problem, oracle: Oracle) -> None:
        self._problem, self._oracle = problem, oracle
        self._demands: dict[int, list[Demand]] = {}
        self._needed: set[int] = set()
        """Orders without which the rest are proven to fit."""
        self._shortage: Shortage | None = None
        self.orders = list(range(len(problem.orders)))

    def narrow(self) -> None:
        """Drop ever smaller runs of orders while the rest stay impossible, the least urgent first."""
        problem = self._problem
        self.orders = [index for index in self.orders if not _can_wait(problem, problem.orders[index])] or self.orders
        for index in self.orders:
            if self._oracle.out_of_time():
                return
            self._demands[index] = demands_of(problem, index)
        self._shrink_to_shortage(self.orders)
        size = len(self.orders)
        while size > 1:
            size = (size + 1) // 2
            candidates = sorted(self.orders, key=lambda index: -problem.orders[index].deadline)
            for first in range(0, len(candidates), size):
                if self._oracle.out_of_time():
                    return
                self._try_without(set(candidates[first : first + size]))

    def notes(self, most: int) -> list[Note]:
        """One for each of the first `most` orders."""
        orders = [self._problem.orders[index] for index in self.orders]
        shortage = self._shortage if self._shortage and self._shortage.orders == self.orders else None
        cause = shortage.cause if shortage else self._late_order(orders) or self._crowding(orders)
        if len(orders) == 1:
            message = f"the {orders[0].parts} parts of order {quote(orders[0].id)} cannot all be made, even alone"
            return [Note("error", "order_too_large", f"orders[{self.orders[0]}]", f"{message}: {cause}")]
        message = f"{named('order', [order.id for order in orders])} cannot be met together: {cause}"
        if self._needed >= set(self.orders):
            message += "; without any one of these orders, the others among them fit"
        else:
            message += "; time ran out before it was known whether fewer of them conflict"
        return [Note("error", "conflict", f"orders[{index}]", message) for index in self.orders[:most]]

    def _try_without(self, dropped: set[int]) -> None:
        dropped &= set(self.orders)
        rest = [index for index in self.orders if index not in dropped]
        if not dropped or not rest or dropped & self._needed or self._shrink_to_shortage(rest):
            return
        verdict = self._oracle.ask([self._problem.orders[index] for index in rest])
        if verdict.impossible:
            self.orders = rest
        elif verdict.completions and len(dropped) == 1:
            self._needed |= dropped

    def _shrink_to_shortage(self, orders: list[int]) -> bool:
        demands = [demand for index in orders for demand in self._demands[index]]
        question = self._oracle.new_question()
        if shortage := find_shortage(self._problem, demands, question.should_stop):
            self._shortage, self.orders = shortage, shortage.orders
        return shortage is not None

    def _late_order(self, orders: list[Order]) -> str | None:
        """A deadline that is the only obstacle, and by bisection how far it would have to move."""
        dated = sorted((order for order in orders if order.deadline < FOREVER), key=lambda order: -order.deadline)
        for order in dated[:_DEADLINES_TRIED]:
            others = [other for other in orders if other is not order]
            if not (completions := self._oracle.ask([*others, replace(order, deadline=FOREVER)]).completions):
                continue
            too_soon, enough = order.deadline, completions[-1]
            while too_soon + 1 < enough:
                deadline = (too_soon + enough) // 2
                verdict = self._oracle.ask([*others, replace(order, deadline=deadline)])
                if verdict.completions:
                    enough = verdict.completions[-1]
                elif verdict.impossible:
                    too_soon = deadline
                else:
                    break
            subject = f"if the rest are met, order {quote(order.id)}" if others else "the last"
            cause = f"{subject} {missed_deadline(order, too_soon + 1)}; a deadline of minute {enough} could be met"
            return f"they compete for {self._machines(orders)}, and {cause}" if others else cause
        return None

    def _crowding(self, orders: list[Order]) -> str:
        in_time = " in time for the deadlines" if any(order.deadline < FOREVER for order in orders) else ""
        machines = self._machines(orders)
        return f"the jobs compete for {machines}, and in no sequence do they all fit the free windows{in_time}"

    def _machines(self, orders: list[Order]) -> str:
        """The machines that more than one job could use, the most sought after first."""
        users: Counter[int] = Counter()
        wanted: Counter[int] = Counter()
        for order in orders:
            for operation in order.operations:
                for mode in operation.modes:
                    users[mode.machine] += order.parts
                    wanted[mode.machine] += order.parts * mode.minutes // len(operation.modes)
        return named("machine", [self._problem.machines[m].id for m, _ in wanted.most_common() if users[m] > 1])


def _can_wait(problem: Problem, order: Order) -> bool:
    """Whether it could be made after everything else, on machines that stay open. Such an order is in no conflict."""
    if order.deadline < FOREVER:
        return False
    trips = [order.arrival]
    for operation in order.operations:
        trips = [
            problem.transport[mode.machine]
            for mode in operation.modes
            if (windows := problem.machines[mode.machine].windows)
            and windows[-1][1] == FOREVER
            and any(row[mode.machine] < FOREVER for row in trips)
        ]
    return bool(trips)
