"""When each operation can start on each machine, if a part had the network to itself."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import itemgetter
from typing import NamedTuple

from maas_worker.scheduling.findings import IMPOSSIBLE
from maas_worker.scheduling.problem import FOREVER, Mode, Order, Problem

Windows = tuple[tuple[int, int], ...]


class Reach(NamedTuple):
    """The earliest and the latest start of an operation on one machine."""

    mode: Mode
    earliest: int
    latest: int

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


def latest_start(windows: Windows, due: int, minutes: int) -> int:
    """Negative if no window holds the job."""
    for index in reversed(range(bisect_right(windows, due - minutes, key=itemgetter(0)))):
        opens, closes = windows[index]
        if closes - opens >= minutes:
            return min(closes, due) - minutes
    return -1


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
    orders = [order_reach(problem, order, limit) for order in problem.orders]
    if not all(stage for stages in orders for stage in stages):
        return None
    routes = [_lightest_routes(problem, stages) for stages in orders]
    lightest = [min(weights[0]) if weights else 0 for weights in routes]
    room = ceiling - 1 - sum(order.parts * weight for order, weight in zip(problem.orders, lightest, strict=True))
    if room < 0:
        return None
    return [
        [
            [option for option, weight in zip(stage, weights, strict=True) if weight - least <= room]
            for stage, weights in zip(stages, by_stage, strict=True)
        ]
        for stages, by_stage, least in zip(orders, routes, lightest, strict=True)
    ]


def least_locality(problem: Problem, orders: list[OrderReach]) -> int:
    """The locality if every part took its lightest route."""
    pairs = zip(problem.orders, orders, strict=True)
    return sum(order.parts * min(_lightest_routes(problem, stages)[0]) for order, stages in pairs if stages)


def order_reach(problem: Problem, order: Order, limit: int) -> OrderReach:
    transport, machines = problem.transport, problem.machines
    stages: OrderReach = []
    for operation in order.operations:
        ends = [(transport[mode.machine], start + mode.minutes) for mode, start, _ in stages[-1]] if stages else None
        stages.append([])
        for mode in operation.modes:
            if ends is None:
                ready = order.arrival[mode.machine]
            else:
                ready = min([end + trips[mode.machine] for trips, end in ends], default=FOREVER)
            start = earliest_start(machines[mode.machine].windows, ready, mode.minutes)
            if start < FOREVER:
                stages[-1].append(Reach(mode, start, FOREVER))
    for step in reversed(range(len(stages))):
        kept = []
        for mode, earliest, _ in stages[step]:
            if step == len(stages) - 1:
                due = min(limit, order.deadline)
            else:
                trips = transport[mode.machine]
                due = max([latest - trips[to.machine] for to, _, latest in stages[step + 1]], default=-1)
            latest = latest_start(machines[mode.machine].windows, due, mode.minutes)
            if latest >= earliest:
                kept.append(Reach(mode, earliest, latest))
        stages[step] = kept
    return stages


def _lightest_routes(problem: Problem, stages: OrderReach) -> list[list[int]]:
    """For each option, a lower bound on the weight of a route through it."""

    def links(source: Reach, target: Reach) -> bool:
        trip = problem.transport[source.mode.machine][target.mode.machine]
        return source.earliest + source.mode.minutes + trip <= target.latest

    before = [[0] * len(stage) for stage in stages]
    after = [[0] * len(stage) for stage in stages]
    for step in range(1, len(stages)):
        sources = list(zip(stages[step - 1], before[step - 1], strict=True))
        before[step] = [min([w + s.mode.weight for s, w in sources if links(s, target)]) for target in stages[step]]
    for step in reversed(range(len(stages) - 1)):
        targets = list(zip(stages[step + 1], after[step + 1], strict=True))
        after[step] = [min([w + t.mode.weight for t, w in targets if links(source, t)]) for source in stages[step]]
    return [
        [first + option.mode.weight + rest for option, first, rest in zip(*columns, strict=True)]
        for columns in zip(stages, before, after, strict=True)
    ]
