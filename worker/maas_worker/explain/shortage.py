"""Proofs by arithmetic: some machines have too few minutes, or too few places, for the work that only they can do."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from maas_schemas.wording import duration
from maas_worker.bounds.heads_and_tails import candidates_alone
from maas_worker.context import SolverContext
from maas_worker.explain.phrases import date_of, machines_named
from maas_worker.model.calendar import Calendar
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import FOREVER, Problem, Rule
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES


class StageDemand(NamedTuple):
    """All jobs of one stage, which must lie within [opens, closes]."""

    order: int
    lots: int
    minutes: dict[int, int]
    """By each machine that it can use."""
    opens: int
    closes: int

    @property
    def work(self) -> int:
        return self.lots * min(self.minutes.values())


class Shortage(NamedTuple):
    orders: list[int]
    cause: str


def demands_of(problem: Problem) -> Iterator[StageDemand]:
    """By order. Assemblies are ignored, so that what is said of some orders holds without the others."""
    if not supports(Method.SHORTAGE, problem):
        return
    if Rule.ASSEMBLIES in problem.rules:
        problem = replace(problem, orders=tuple(replace(order, after=()) for order in problem.orders))
    candidates = candidates_alone(problem, UNLIMITED)
    stages = candidates.shop.stages[["order", "lots"]].tolist()
    for (order, lots), (first, end) in zip(stages, pairwise(candidates.first.tolist()), strict=True):
        if first < end:
            own = candidates.table[first:end]
            minutes = dict(zip(own["machine"].tolist(), own["minutes"].tolist(), strict=True))
            yield StageDemand(order, lots, minutes, int(own["earliest"].min()), int(own["last_end"].max()))


def find_shortage(problem: Problem, demands: Sequence[StageDemand], context: SolverContext) -> Shortage | None:
    """A shortage of as few machines, and then as few orders, as can be found in time."""
    by_machines: dict[frozenset[int], list[StageDemand]] = defaultdict(list)
    for demand in demands:
        if demand.work:
            by_machines[frozenset(demand.minutes)].append(demand)
    best = None
    for machines in sorted(by_machines, key=len):
        confined = [demand for subset, group in by_machines.items() if subset <= machines for demand in group]
        confined.sort(key=lambda demand: demand.closes)
        openings = sorted({demand.opens for demand in confined})
        for opens in openings[:: 1 + len(openings) // TUNING.explain.openings_tried]:
            later = [demand for demand in confined if demand.opens >= opens]
            for shortage in _shortages(problem, later, context):
                if best is None or len(shortage.orders) < len(best.orders):
                    best = shortage
            if context.should_stop():
                return best
        if best:
            break
    return best


def _shortages(problem: Problem, demands: list[StageDemand], context: SolverContext) -> Iterator[Shortage]:
    """The shortest prefix of the demands, by closing time, that needs too many minutes; and so for places."""
    opens = min(demand.opens for demand in demands)
    work = jobs = 0
    shortest: dict[int, int] = {}
    short_of_places = False
    for count, demand in enumerate(demands, 1):
        work, jobs = work + demand.work, jobs + demand.lots
        shortest |= {m: minutes for m, minutes in demand.minutes.items() if minutes < shortest.get(m, FOREVER)}
        if count < len(demands) and demands[count].closes == demand.closes:
            continue
        if context.should_stop():
            return
        context.charge(len(shortest) * RATES.calendar)
        supply = sum(_workable(problem, machine, opens, demand.closes) for machine in shortest)
        if work > supply:
            yield _short_of_minutes(problem, _fewest(demands[:count], supply, lambda demand: demand.work))
            return
        places = _places(problem, shortest, opens, demand.closes)
        if jobs > places and not short_of_places:
            short_of_places = True
            yield _short_of_places(problem, _fewest(demands[:count], places, lambda demand: demand.lots))


def _fewest(demands: list[StageDemand], supply: int, size: Callable[[StageDemand], int]) -> list[StageDemand]:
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


def _workable(problem: Problem, index: int, opens: int, closes: int) -> int:
    return Calendar(problem, index).most_work(max(opens, problem.machines[index].free_from), closes)


def _places(problem: Problem, shortest: dict[int, int], opens: int, closes: int) -> int:
    """The most jobs that can lie in a period, given the shortest on each machine."""
    return sum(
        1 + (starts.last - starts.first) // minutes
        for machine, minutes in shortest.items()
        for starts in Calendar(problem, machine).starts(opens, closes - minutes, minutes)
    )


class _Setting(NamedTuple):
    """Where and when some demands must be met, worked out afresh so that a message's figures fit its orders."""

    orders: list[int]
    machines: list[int]
    opens: int
    closes: int
    period: str


def _setting(problem: Problem, demands: list[StageDemand]) -> _Setting:
    opens, closes = min(demand.opens for demand in demands), max(demand.closes for demand in demands)
    return _Setting(
        sorted({demand.order for demand in demands}),
        sorted({machine for demand in demands for machine in demand.minutes}),
        opens,
        closes,
        f"between {date_of(problem, opens)} and {date_of(problem, closes)}",
    )


def _short_of_minutes(problem: Problem, demands: list[StageDemand]) -> Shortage:
    orders, machines, opens, closes, period = _setting(problem, demands)
    work = sum(demand.work for demand in demands)
    supply = sum(_workable(problem, machine, opens, closes) for machine in machines)
    cause = (
        f"{machines_named(problem, machines)} {'is' if len(machines) == 1 else 'are'} {duration(work - supply)} short: "
        f"work of at least {duration(work)} can be done only there and only {period}, "
        f"when there is room for {duration(supply)}"
    )
    return Shortage(orders, cause)


def _short_of_places(problem: Problem, demands: list[StageDemand]) -> Shortage:
    orders, machines, opens, closes, period = _setting(problem, demands)
    shortest = {machine: min(demand.minutes.get(machine, FOREVER) for demand in demands) for machine in machines}
    cause = (
        f"{sum(demand.lots for demand in demands)} jobs of {duration(min(shortest.values()))} or more can be done only "
        f"on {machines_named(problem, machines)} and only {period}, when the free windows hold at most "
        f"{_places(problem, shortest, opens, closes)} of them"
    )
    return Shortage(orders, cause)
