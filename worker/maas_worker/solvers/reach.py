"""When each operation can start on each machine, if a part had the network to itself."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

from maas_worker.scheduling.findings import IMPOSSIBLE
from maas_worker.scheduling.problem import FOREVER, Mode, Problem
from maas_worker.solvers.kernel.passes import pass_order
from maas_worker.solvers.kernel.shop import shop_of

Windows = tuple[tuple[int, int], ...]


class Reach(NamedTuple):
    """The earliest and the latest start of an operation on one machine."""

    mode: Mode
    earliest: int
    latest: int
    lightest: int
    """A lower bound on the weight of a part's route through it."""

    def windows(self, problem: Problem) -> range:
        """The indexes of the machine's windows from the earliest start to the latest."""
        windows = problem.machines[self.mode.machine].windows
        first = bisect_left(windows, self.earliest + self.mode.minutes, key=itemgetter(1))
        return range(first, bisect_right(windows, self.latest, key=itemgetter(0)))

    def starts(self, problem: Problem) -> Iterator[tuple[int, int, int]]:
        """The (window, earliest start, latest start) of each window that holds the job."""
        windows = problem.machines[self.mode.machine].windows
        for index in self.windows(problem):
            earliest, latest = (
                max(windows[index][0], self.earliest),
                min(windows[index][1] - self.mode.minutes, self.latest),
            )
            if earliest <= latest:
                yield index, earliest, latest


OrderReach = list[list[Reach]]
"""By operation. A machine that lies on no route within the limit is left out."""


def earliest_start(windows: Windows, ready: int, minutes: int) -> int:
    """FOREVER if no window holds the job."""
    for index in range(bisect_left(windows, ready + minutes, key=itemgetter(1)), len(windows)):
        opens, closes = windows[index]
        if closes - opens >= minutes:
            return max(opens, ready)
    return FOREVER


def horizon(problem: Problem) -> int:
    """Any schedule, shifted left, ends by this: after the last event, the jobs could run one at a time."""
    edges = [edge for machine in problem.machines for window in machine.windows[-1:] for edge in window]
    edges += [minute for order in problem.orders for minute in order.arrival]
    trip = max((minutes for row in problem.transport for minutes in row if minutes < FOREVER), default=0)
    work = sum(
        order.parts * (trip + max((mode.minutes for mode in operation.modes), default=0))
        for order in problem.orders
        for operation in order.operations
    )
    return min(FOREVER - 1, max((edge for edge in edges if edge < FOREVER), default=0) + work)


def reach(problem: Problem, limit: int, ceiling: int = IMPOSSIBLE) -> list[OrderReach] | None:
    """What schedules can use that end by `limit` with a locality under `ceiling`. None if that rules them all out."""
    if limit >= FOREVER:
        limit = horizon(problem)
    orders = [order_reach(problem, index, limit) for index in range(len(problem.orders))]
    if not all(stage for stages in orders for stage in stages):
        return None
    room = ceiling - 1 - least_locality(problem, orders)
    if room < 0:
        return None
    return [
        [[option for option in stage if option.lightest <= most] for stage in stages]
        for stages in orders
        for most in [_lightest(stages) + room]
    ]


def least_locality(problem: Problem, orders: list[OrderReach]) -> int:
    """The locality if every part took its lightest route."""
    return sum(order.parts * _lightest(stages) for order, stages in zip(problem.orders, orders, strict=True))


def order_reach(problem: Problem, index: int, limit: int) -> OrderReach:
    rows = iter(pass_order(shop_of(problem), index, limit).tolist())
    return [
        [Reach(mode, *row) for mode, row in zip(operation.modes, rows, strict=False) if row[0] <= row[1]]
        for operation in problem.orders[index].operations
    ]


def _lightest(stages: OrderReach) -> int:
    return min(option.lightest for option in stages[0])
