"""Narrowing orders that cannot be met together down to a few, and saying what they run into."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from maas_schemas.faults import quote
from maas_worker.explain.oracle import Oracle, ever_smaller_groups, with_modes
from maas_worker.explain.phrases import Reason, date_of, machines_named, missed_deadline, named, resources_named
from maas_worker.explain.shortage import Shortage, StageDemand, demands_of, find_shortage
from maas_worker.explain.terms import has_pins, loosenings, resources_of, stated_terms
from maas_worker.explain.unstaffed import secondary
from maas_worker.model.problem import FOREVER, Demand, LotGroup, Order, Problem, Rule, SecondaryResource
from maas_worker.tuning import TUNING


def conflict(problem: Problem, oracle: Oracle) -> Reason:
    """The problem must be infeasible. The reason is true however soon time runs out."""
    narrowing = _Narrowing(problem, oracle)
    narrowing.narrow()
    return narrowing.reason()


class _Narrowing:
    def __init__(self, problem: Problem, oracle: Oracle) -> None:
        self._problem, self._oracle = problem, oracle
        self._demands: defaultdict[int, list[StageDemand]] = defaultdict(list)
        self._needed: set[int] = set()
        """Orders without which the rest are proven to fit."""
        self._shortage: Shortage | None = None
        self.orders = list(range(len(problem.orders)))
        """At all times proven impossible together."""

    def narrow(self) -> None:
        """Drop ever smaller groups of orders while the rest stay impossible, the least urgent first."""
        problem, oracle = self._problem, self._oracle
        linked = {order for index, parts in enumerate(problem.components) if parts for order in (index, *parts)}
        pressing = [index for index in self.orders if index in linked or not _can_wait(problem, problem.orders[index])]
        self.orders = pressing or self.orders
        for demand in demands_of(problem):
            if oracle.out_of_time():
                return
            self._demands[demand.order].append(demand)
        self._shrink_to_shortage(self.orders)
        earlier: list[int] = []
        while self.orders != earlier:
            earlier = self.orders
            for group in ever_smaller_groups(sorted(earlier, key=lambda index: -problem.orders[index].deadline)):
                if oracle.out_of_time():
                    return
                self._try_without(group)

    def reason(self) -> Reason:
        orders = [self._problem.orders[index] for index in self.orders]
        shortage = self._shortage if self._shortage and self._shortage.orders == self.orders else None
        cause = (
            shortage.cause if shortage else (self._late_order(orders) or self._crowding(orders)) + self._setups(orders)
        )
        cause += loosenings(self._problem, self._oracle, orders) + stated_terms(self._problem, orders)
        if len(orders) == 1:
            message = f"order {quote(orders[0].id)} cannot be made in full, even alone: {cause}"
            return Reason("order_too_large", tuple(self.orders), "", message)
        message = f"{named('order', [order.id for order in orders])} cannot be met together: {cause}"
        if self._needed >= set(self.orders):
            message += "; without any one of these orders, the others among them fit"
        else:
            message += "; time ran out before it was known whether fewer of them conflict"
        return Reason("conflict", tuple(self.orders), "", message)

    def _try_without(self, dropped: set[int]) -> None:
        dropped &= set(self.orders)
        rest = [index for index in self.orders if index not in dropped]
        if not dropped or not rest or dropped & self._needed or self._shrink_to_shortage(rest):
            return
        verdict = self._oracle.ask([self._problem.orders[index] for index in rest])
        if verdict.impossible:
            self._shrink_to(rest)
        elif verdict.completions and len(dropped) == 1:
            self._needed |= dropped

    def _shrink_to(self, orders: list[int]) -> None:
        self.orders = orders
        if Rule.SETUPS in self._problem.rules:
            # An order may spare another its set-up, so that what fitted with it need not fit without.
            self._needed.clear()

    def _shrink_to_shortage(self, orders: list[int]) -> bool:
        demands = [demand for index in orders for demand in self._demands[index]]
        with self._oracle.question() as context:
            if shortage := find_shortage(self._problem, demands, context):
                self._shortage = shortage
                self._shrink_to(shortage.orders)
        return shortage is not None

    def _late_order(self, orders: list[Order]) -> str | None:
        """A deadline that is the only obstacle, and by bisection how far it would have to move."""
        dated = sorted((order for order in orders if order.deadline < FOREVER), key=lambda order: -order.deadline)
        for order in dated[: TUNING.explain.deadlines_tried]:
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
            subject = f"if the rest are met, order {quote(order.id)}" if others else "it"
            cause = f"{subject} {missed_deadline(self._problem, order, too_soon + 1)}"
            cause += f"; a deadline of {date_of(self._problem, enough)} could be met"
            return f"they need {self._machines(orders)}, and {cause}" if others else cause
        return None

    def _crowding(self, orders: list[Order]) -> str:
        in_time = " in time for the deadlines" if any(order.deadline < FOREVER for order in orders) else ""
        machines = self._machines(orders)
        return f"the jobs need {machines}, and in no sequence do they all fit the free windows{in_time}"

    def _setups(self, orders: list[Order]) -> str:
        if Rule.SETUPS not in self._problem.rules:
            return ""
        machines = tuple(machine.with_plain_setups() for machine in self._problem.machines)
        verdict = self._oracle.ask(
            [with_modes(order, setup=0) for order in orders], replace(self._problem, machines=machines)
        )
        return "; there would be room without the set-ups" if verdict.completions else ""

    def _machines(self, orders: list[Order]) -> str:
        """The machines that more than one job could use, the most sought after first; or else all that any could.

        The crews and tools that could serve the jobs follow.
        """
        users: Counter[int] = Counter()
        wanted: Counter[int] = Counter()
        for group in (group for order in orders for group in order.groups):
            for operation in group.operations:
                for machine, minutes in operation.table[:, :2].tolist():
                    users[machine] += group.lots
                    wanted[machine] += group.lots * minutes // len(operation.table)
        ranked = [machine for machine, _ in wanted.most_common()]
        machines = machines_named(self._problem, [machine for machine in ranked if users[machine] > 1] or ranked)
        resources = resources_of(self._problem, orders)
        return f"{machines} with {resources_named(self._problem, resources)}" if resources else machines


def _can_wait(problem: Problem, order: Order) -> bool:
    """Whether it could be made after everything else, on machines that stay open. Such an order is in no conflict."""
    operations = (operation for group in order.groups for operation in group.operations)
    if has_pins(order) or (len(order.groups) > 1 and any(operation.together for operation in operations)):
        return False
    return order.deadline == FOREVER and all(_has_open_route(problem, group) for group in order.groups)


def _stays_staffed(problem: Problem, demands: Sequence[Demand]) -> bool:
    """Whether each need has a resource that is there for good, with units enough for them all."""
    units = sum(demand.units for demand in demands)

    def stays(resource: SecondaryResource) -> bool:
        # A tool may have to stay on its machine from an earlier job, through times in which it is not free.
        is_tied = resource.is_tool and Rule.SETUPS in problem.rules
        return not is_tied and any(end == FOREVER and count >= units for _, end, count in resource.supply[-1:])

    return all(any(stays(secondary(problem, resource)) for resource in demand.able) for demand in demands)


def _has_open_route(problem: Problem, group: LotGroup) -> bool:
    reachable = group.arrival < FOREVER
    for operation in group.operations:
        machines = [
            machine
            for machine in operation.table[reachable[operation.table[:, 0]], 0].tolist()
            if (windows := problem.machines[machine].windows) and windows[-1][1] == FOREVER
            if _stays_staffed(problem, problem.demands(operation, machine))
        ]
        if not machines:
            return False
        reachable = problem.transport[machines].min(axis=0) < FOREVER
    return True
