"""Recomputes what a schedule states of itself: its objectives, prices, metrics and changes."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from maas_checker.past import Past
from maas_checker.resources import Usage
from maas_checker.routes import Placed
from maas_checker.terms import Jobs
from maas_checker.timetable import Minutes
from maas_schemas.faults import quote
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Alternative

Comparison = tuple[str, str, object, object]
"""A fault's code, a figure's name, and its stated and true values."""


@dataclass
class Tally:
    """What the check of a schedule's jobs has counted."""

    placed: list[Placed | None]
    usage: Usage
    locality: int = 0
    changeovers: int = 0
    setups: dict[str, float] = field(default_factory=dict)
    completions: dict[str, int] = field(default_factory=dict)


class Figures:
    def __init__(
        self, request: Request, minutes: Minutes, jobs: Jobs, past: Past, schedule: Alternative, tally: Tally
    ) -> None:
        self._request, self._minutes, self._jobs, self._past = request, minutes, jobs, past
        self._schedule, self._tally = schedule, tally
        self._done = [(order, tally.completions[order.id]) for order in request.orders if order.id in tally.completions]
        lateness = ((math.ceil(end - minutes[order.due]), order.priority) for order, end in self._done if order.due)
        self._late = [(late, priority) for late, priority in lateness if late > 0]
        self._prices = self._job_prices()

    def _job_prices(self) -> list[tuple[Placed, int]] | None:
        """None unless every machine in use has a rate."""
        prices = []
        for job in filter(None, self._tally.placed):
            if (price := job[6].price(job[4], job[5][0])) is None:
                return None
            # Nothing says any more how long a standing job should have taken, so its price is not recomputed.
            prices.append((job, price if job[5][0] is not None else self._schedule.jobs[job[3]].price or 0))
        return prices

    def _time(self, objective: str) -> int:
        if objective == "makespan":
            return max(self._tally.completions.values(), default=0)
        if objective == "max_tardiness":
            return max((late for late, _ in self._late), default=0)
        if objective == "weighted_tardiness":
            return sum(late * priority for late, priority in self._late)
        return sum(
            order.priority * (end - (max(0, math.ceil(self._minutes[order.release])) if order.release else 0))
            for order, end in self._done
        )

    @property
    def _price(self) -> int | None:
        return None if self._prices is None else sum(price for _, price in self._prices)

    def objectives(self) -> Iterator[Comparison]:
        """Results of 0.2 and earlier have no `time`, `cost` or `price`."""
        schedule, options = self._schedule, self._request.options
        yield "wrong_makespan", "the makespan", schedule.makespan, self._time("makespan")
        yield "wrong_locality", "the locality", schedule.locality, self._tally.locality
        if options.time_objective == "max_tardiness" or schedule.max_tardiness is not None:
            yield "wrong_tardiness", "max_tardiness", schedule.max_tardiness, self._time("max_tardiness")
        if schedule.time is not None or options.time_objective not in ("makespan", "max_tardiness"):
            yield (
                "wrong_objective",
                f"`time` ({options.time_objective})",
                schedule.time,
                self._time(options.time_objective),
            )
        if schedule.cost is not None or options.cost_objective != "locality":
            cost = self._price if options.cost_objective == "price" else self._tally.locality
            yield "wrong_objective", f"`cost` ({options.cost_objective})", schedule.cost, cost
        if schedule.price is not None:
            yield "wrong_price", "the price", schedule.price, self._price
        for job, price in self._prices or ():
            if (stated := schedule.jobs[job[3]].price) is not None and stated != price:
                yield "wrong_price", f"the price of jobs[{job[3]}]", stated, price

    def metrics(self) -> Iterator[tuple[str, object, object]]:
        stated = self._schedule.metrics
        for order, delivery in stated.orders.items():
            minute = math.ceil(self._minutes[delivery.completion])
            yield f"the completion of {quote(order)}", minute, self._tally.completions.get(order)
        if stated.changeovers:  # Any job is one, so without any the schedule was written before these figures were.
            yield from self._of_shop_floor()
            yield from self._of_changes()
        if stated.orders and self._schedule.time is not None:
            yield "the lead time", stated.lead_time, self._time("lead_time")
            yield from self._of_parties()
            yield from self._of_resources()

    def _of_shop_floor(self) -> Iterator[tuple[str, object, object]]:
        stated, setups = self._schedule.metrics, self._tally.setups
        found = {
            "changeovers": self._tally.changeovers,
            "setup_minutes": round(sum(setups.values())),
            "late_orders": len(self._late),
            "total_tardiness": sum(late for late, _ in self._late),
            "weighted_tardiness": self._time("weighted_tardiness"),
            "max_tardiness": self._time("max_tardiness"),
        }
        yield from ((name, getattr(stated, name), figure) for name, figure in found.items())
        for name, load in stated.machines.items():
            yield f"setup_minutes of {quote(name)}", load.setup_minutes, setups.get(name, 0)

    def _of_changes(self) -> Iterator[tuple[str, object, object]]:
        moved = Counter(
            self._jobs.keys[number]
            for number, place in self._past.compared.items()
            if (job := self._tally.placed[number]) and not job[7] and (job[4], job[1]) != place
        )
        yield "`moved_jobs`", self._schedule.metrics.moved_jobs, None if self._request.previous is None else len(moved)
        if changes := self._schedule.changes:
            listed = Counter((job.order, job.part, job.operation) for job in changes.moved)
            yield "the number of moved jobs that `changes` has wrong", 0, ((listed - moved) + (moved - listed)).total()
            for later in changes.later_orders:
                delay = self._tally.completions.get(later.order, 0) - self._minutes[later.previous_completion]
                yield f"the delay of {quote(later.order)}", later.minutes, math.floor(delay)

    def _of_parties(self) -> Iterator[tuple[str, object, object]]:
        stated, priced = self._schedule.metrics, self._prices is not None
        localities, prices, revenues = Counter[str](), Counter[str](), Counter[str]()
        for job in filter(None, self._tally.placed):
            localities[job[6].order.id] += job[5][1]
        for job, price in self._prices or ():
            prices[job[6].order.id] += price
            revenues[job[5][3]] += price
        yield "the price", self._schedule.price, self._price
        for name, delivery in stated.orders.items():
            yield f"the locality of {quote(name)}", delivery.locality, localities[name]
            yield f"the price of {quote(name)}", delivery.price, prices[name] if priced else None
        for name, load in stated.providers.items():
            yield f"the revenue of {quote(name)}", load.revenue, revenues[name] if priced else None

    def _of_resources(self) -> Iterator[tuple[str, object, object]]:
        # What standing jobs have used cannot be told from today's calendars.
        for name, load in () if self._past.standing else self._schedule.metrics.resources.items():
            yield f"the minutes and peak of {quote(name)}", (load.minutes, load.peak), self._tally.usage.load(name)
