"""Proofs by arithmetic: some machines have too few minutes, or too few places, for the work that only they can do."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.scheduling.wording import counted, named
from maas_worker.solvers.reach import order_reach

_OPENINGS_TRIED = 40


class Demand(NamedTuple):
    """All parts of one operation of one order, which must run within [opens, closes]."""

    order: int
    parts: int
    minutes: dict[int, int]
    """By each machine that it can use."""
    opens: int
    closes: int

    @property
    def work(self) -> int:
        return self.parts * min(self.minutes.values())


class Shortage(NamedTuple):
    orders: list[int]
    cause: str


def demands_of(problem: Problem, index: int) -> list[Demand]:
    """One part of the order must be feasible."""
    order = problem.orders[index]
    demands = []
    for stage in order_reach(problem, index, FOREVER):
        closes = max(option.latest + option.mode.minutes for option in stage)
        minutes = {option.mode.machine: option.mode.minutes for option in stage}
        opens = min(option.earliest for option in stage)
        demands.append(Demand(index, order.parts, minutes, opens, closes))
    return demands


def find_shortage(problem: Problem, demands: Sequence[Demand], stop: Callable[[], bool]) -> Shortage | None:
    """A shortage of as few machines, and then as few orders, as can be found before `stop`."""
    by_machines: dict[frozenset[int], list[Demand]] = defaultdict(list)
    for demand in demands:
        if demand.work:
            by_machines[frozenset(demand.minutes)].append(demand)
    best = None
    for machines in sorted(by_machines, key=len):
        confined = [demand for subset, group in by_machines.items() if subset <= machines for demand in group]
        confined.sort(key=lambda demand: demand.closes)
        openings = sorted({demand.opens for demand in confined})
        for opens in openings[:: 1 + len(openings) // _OPENINGS_TRIED]:
            later = [demand for demand in confined if demand.opens >= opens]
            for shortage in _shortages(problem, later, stop):
                if best is None or len(shortage.orders) < len(best.orders):
                    best = shortage
            if stop():
                return best
        if best:
            break
    return best


def _shortages(problem: Problem, demands: list[Demand], stop: Callable[[], bool]) -> Iterator[Shortage]:
    """Of the demands that close first, as few as are too much: by minutes, then by places."""
    opens = min(demand.opens for demand in demands)
    work = jobs = 0
    shortest: dict[int, int] = {}
    short_of_places = False
    for count, demand in enumerate(demands, 1):
        work, jobs = work + demand.work, jobs + demand.parts
        shortest |= {m: minutes for m, minutes in demand.minutes.items() if minutes < shortest.get(m, FOREVER)}
        if count < len(demands) and demands[count].closes == demand.closes:
            continue
        if stop():
            return
        free = {machine: _free_spans(problem, machine, opens, demand.closes) for machine in shortest}
        supply = sum(map(sum, free.values()))
        if work > supply:
            yield _short_of_minutes(problem, _fewest(demands[:count], supply, lambda demand: demand.work))
            return
        places = sum(span // shortest[machine] for machine, spans in free.items() for span in spans)
        if jobs > places and not short_of_places:
            short_of_places = True
            yield _short_of_places(problem, _fewest(demands[:count], places, lambda demand: demand.parts))


def _fewest(demands: list[Demand], supply: int, size: Callable[[Demand], int]) -> list[Demand]:
    """The demands of as few orders as together exceed the supply."""
    sizes: Counter[int] = Counter()
    for demand in demands:
        sizes[demand.order] += size(demand)
    orders = set()
    for order, amount in sizes.most_common():
        if supply >= 0:
            orders.add(order)
            supply -= amount
    return [demand for demand in demands if demand.order in orders]


def _free_spans(problem: Problem, machine: int, opens: int, closes: int) -> list[int]:
    windows = problem.machines[machine].windows
    inside = windows[bisect_right(windows, opens, key=itemgetter(1)) : bisect_left(windows, closes, key=itemgetter(0))]
    return [min(end, closes) - max(start, opens) for start, end in inside]


class _Setting(NamedTuple):
    """Where and when some demands must be met, worked out afresh so that a message's figures fit its orders."""

    orders: list[int]
    free: dict[int, list[int]]
    machines: str
    period: str


def _setting(problem: Problem, demands: list[Demand]) -> _Setting:
    opens, closes = min(demand.opens for demand in demands), max(demand.closes for demand in demands)
    machines = sorted({machine for demand in demands for machine in demand.minutes})
    return _Setting(
        sorted({demand.order for demand in demands}),
        {machine: _free_spans(problem, machine, opens, closes) for machine in machines},
        named("machine", [problem.machines[machine].id for machine in machines]),
        f"between minute {opens} and minute {closes}",
    )


def _short_of_minutes(problem: Problem, demands: list[Demand]) -> Shortage:
    orders, free, machines, period = _setting(problem, demands)
    work, supply = sum(demand.work for demand in demands), sum(map(sum, free.values()))
    cause = (
        f"{machines} {'is' if len(free) == 1 else 'are'} {counted(work - supply, 'minute')} short: work of at least "
        f"{counted(work, 'minute')} can be done only there and only {period}, when the free time is {supply}"
    )
    return Shortage(orders, cause)


def _short_of_places(problem: Problem, demands: list[Demand]) -> Shortage:
    orders, free, machines, period = _setting(problem, demands)
    shortest = {machine: min(demand.minutes.get(machine, FOREVER) for demand in demands) for machine in free}
    places = sum(span // shortest[machine] for machine, spans in free.items() for span in spans)
    cause = (
        f"{sum(demand.parts for demand in demands)} jobs of {counted(min(shortest.values()), 'minute')} or more can "
        f"be done only on {machines} and only {period}, when the free windows hold at most {places} of them, "
        "as a job cannot be split"
    )
    return Shortage(orders, cause)
