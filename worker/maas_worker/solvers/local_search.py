"""Sequencing: from routes or a known schedule to a schedule within a makespan limit."""

import time
from random import Random

import numpy as np

from maas_worker.scheduling.findings import IMPOSSIBLE, Schedule
from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.counting.routes import Routes
from maas_worker.solvers.dispatch import schedule_from
from maas_worker.solvers.kernel.anneal import anneal
from maas_worker.solvers.kernel.arrange import arrange
from maas_worker.solvers.kernel.plan import Plan, empty_plan, read_out
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop, integers, shop_of
from maas_worker.solvers.reach import horizon

_PRICE = 1.5
"""A typical step in locality, in typical jobs' minutes of overrun. Temperatures are in those minutes too."""
_HOT, _WARM, _COOL, _COLD = 0.3, 0.1, 0.06, 0.03
_RISE, _FALL = 1.3, 0.85
"""What a fortieth of an anneal does to the price."""
_PASSES = 4
_TIGHTENING_MOVES = 15


class LocalSearch:
    """It posts every schedule that it comes by."""

    def __init__(self, problem: Problem, board: Board, limit: int, seed: int) -> None:
        self._problem, self._board, self._limit = problem, board, limit
        self._end = limit if limit < FOREVER else horizon(problem)
        self._random = Random(seed)
        self._shop = shop_of(problem)
        self._minutes, weight = _scales(self._shop)
        self._price = _PRICE * self._minutes / weight
        self._found = np.zeros((2, problem.job_count), dtype=np.int64)

    def from_routes(self, routes: Routes) -> Plan:
        """List scheduling by latest end. Each pass learns the queues downstream from the one before."""
        plans, due = [], routes.tail + routes.minutes
        urgency = due
        for _ in range(_PASSES):
            plan = self._arranged(self._end, routes.machines, routes.lanes, np.zeros_like(due), urgency)
            if not overrun(plan):
                read_out(plan, self._found[0], self._found[1])
                self._post()
                return plan
            plans.append(plan)
            after = plan.jobs["after"]
            needed = plan.jobs["latest"][after] - self._shop.transport[routes.machines, routes.machines[after]]
            urgency = np.where(after == NONE, due, np.minimum(due, needed))
        return min(plans, key=overrun)

    def from_front(self) -> Plan | None:
        """One of the two known schedules on either side of the limit."""
        front = self._board.knowledge.front
        within = [schedule for schedule in front if schedule.makespan <= self._limit]
        neighbours = within[-1:] + front[len(within) :][:1]
        return self._from_schedule(self._random.choice(neighbours), self._end) if neighbours else None

    def energy(self, plan: Plan) -> float:
        """How far a plan is from settling the limit."""
        floor = self._board.knowledge.locality_floor(self._limit)
        return overrun(plan) + self._price * abs(int(plan.totals["locality"][0]) - floor)

    def improve(self, plan: Plan, seconds: float, *, hot: bool) -> None:
        """Anneal until the limit is settled or the time is spent.

        The price of locality falls while the plan overruns, and rises while it would not beat the best schedule.
        """
        board, limit, totals = self._board, self._limit, plan.totals[0]
        knowledge, price, heat = board.knowledge, self._price, _HOT if hot else _WARM
        began, progress, moves = time.monotonic(), 0.0, int(min(10_000, max(300, seconds * 10_000)))
        while progress < 1 and not board.should_stop() and not knowledge.settled(limit):
            floor, ceiling = knowledge.locality_floor(limit), knowledge.locality_within(limit)
            temperature = self._minutes * heat * (_COLD / heat) ** progress
            if anneal(self._shop, plan, moves, temperature, price, floor, ceiling, self._found) < ceiling:
                self._post()
            step = (time.monotonic() - began) / seconds - progress
            progress += step
            too_far = totals["locality"] >= ceiling or not totals["overrun"]
            price = min(15 * self._price, price * (_RISE if too_far else _FALL) ** (40 * min(step, 0.1)))

    def tighten(self, seconds: float) -> None:
        """Shorten the best schedule at no more locality, in growing strides, until that gets hard."""
        knowledge, limit, stride, until = self._board.knowledge, self._limit, 1, time.monotonic() + seconds
        while time.monotonic() < until and not self._board.should_stop() and (best := knowledge.best_within(limit)):
            shortest = next(makespan for makespan, floor in knowledge.corners() if floor <= best.locality)
            if shortest >= best.makespan:
                return
            plan = self._from_schedule(best, max(shortest, best.makespan - stride))
            moves, goal = _TIGHTENING_MOVES * self._problem.job_count, best.locality
            if (
                anneal(self._shop, plan, moves, self._minutes * _COOL, 3 * self._price, goal, goal + 1, self._found)
                <= goal
            ):
                limit, stride = self._post().makespan, 2 * stride
            elif stride > 1:
                stride = max(1, stride // 4)
            else:
                return

    def _from_schedule(self, schedule: Schedule, limit: int) -> Plan:
        shop, machines, starts = self._shop, integers(schedule.machines), integers(schedule.starts)
        lane_machine = np.repeat(np.arange(len(shop.first_lane) - 1), np.diff(shop.first_lane))
        lanes = np.searchsorted((lane_machine << 32) + shop.opens, (machines << 32) + starts, side="right") - 1
        return self._arranged(limit, machines, lanes, starts, starts)

    def _arranged(
        self, limit: int, machines: Integers, lanes: Integers, not_before: Integers, urgency: Integers
    ) -> Plan:
        plan = empty_plan(self._shop, limit, self._random.getrandbits(63))
        arrange(self._shop, plan, machines, lanes, not_before, urgency)
        return plan

    def _post(self) -> Schedule:
        schedule = schedule_from(self._problem, self._found[0], self._found[1])
        self._board.post(schedule)
        return schedule


def overrun(plan: Plan) -> int:
    return int(plan.totals["overrun"][0])


def _scales(shop: Shop) -> tuple[float, float]:
    """A typical job's minutes, and the typical step from its lightest machine to the next."""
    eligible = shop.minutes != NONE
    minutes = np.where(eligible, shop.minutes, IMPOSSIBLE).min(1)[shop.job_stage].mean()
    weights = np.where(eligible, shop.weight, IMPOSSIBLE)
    steps = weights - weights.min(1)[:, None]
    steps = np.where(eligible & (steps > 0), steps, IMPOSSIBLE).min(1)
    steps = steps[steps < IMPOSSIBLE]
    return max(1.0, float(minutes)), float(steps.mean()) if len(steps) else 1.0
