"""Sequencing: from routes or a known schedule to a schedule within a makespan limit."""

import time
from random import Random

import numpy as np

from maas_worker.scheduling.findings import IMPOSSIBLE, Schedule
from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.board import Board
from maas_worker.solvers.counting.routes import Routes
from maas_worker.solvers.dispatch import dispatch, schedule_from
from maas_worker.solvers.kernel.anneal import anneal
from maas_worker.solvers.kernel.arrange import arrange
from maas_worker.solvers.kernel.greedy import shift_left
from maas_worker.solvers.kernel.plan import Plan, empty_plan, read_out
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop, integers, shop_of
from maas_worker.solvers.reach import horizon

_PRICE = 1.5
"""A typical step in locality, in typical jobs' minutes of overrun. Temperatures are in those minutes too."""
_HOT, _WARM, _COOL, _COLD = 0.2, 0.1, 0.05, 0.015
_RISE, _FALL = 1.3, 0.85
"""What a fortieth of an anneal does to the price."""
_TIGHTENING_MOVES = 15
"""For each job."""
_MOVES_AT_A_TIME = 5000


class LocalSearch:
    """It posts every schedule that it comes by."""

    def __init__(self, problem: Problem, board: Board, limit: int, seed: int) -> None:
        self._problem, self._board, self._limit = problem, board, limit
        self._end = limit if limit < FOREVER else horizon(problem)
        self._random = Random(seed)
        self._shop = shop_of(problem)
        self._minutes, weight = _scales(self._shop)
        self._price = _PRICE * self._minutes / weight
        self._last_price = self._price
        self._last_plan: Plan | None = None
        self._found = np.zeros((2, problem.job_count), dtype=np.int64)

    def from_routes(self, routes: Routes) -> Plan:
        """List scheduling by latest end. Each pass learns the queues downstream from the one before."""
        plans, due = [], routes.tail + routes.minutes
        urgency = due
        for keep_to_cells in (False, False, False, True):
            not_before = routes.earliest * keep_to_cells
            plan = self._arranged(
                self._end, routes.machines, routes.lanes, not_before, due if keep_to_cells else urgency
            )
            plans.append(plan)
            if not overrun(plan):
                break
            after = plan.jobs["after"]
            needed = plan.jobs["latest"][after] - self._shop.transport[routes.machines, routes.machines[after]]
            urgency = np.where(after == NONE, due, np.minimum(due, needed))
        self._offer(best := min(plans, key=overrun))
        return best

    def from_known(self) -> Plan | None:
        """A schedule on either side of the limit. While there is none, the last plan, or else a late dispatch."""
        front = self._board.knowledge.front
        within = [schedule for schedule in front if schedule.makespan <= self._limit]
        if neighbours := within[-1:] + front[len(within) :][:1]:
            return self._from_schedule(self._random.choice(neighbours), self._end)
        if self._last_plan:
            return self._last_plan
        late = next(dispatch(self._problem, keep_deadlines=False), None)
        return self._from_schedule(late, self._end) if late else None

    def energy(self, plan: Plan) -> float:
        """How far a plan is from settling the limit."""
        floor = self._board.knowledge.locality_floor(self._limit)
        return overrun(plan) + self._price * abs(int(plan.totals["locality"][0]) - floor)

    def improve(self, plan: Plan, seconds: float, *, hot: bool) -> None:
        """Anneal until the limit is settled or the time is spent.

        The price of locality falls while the plan overruns, and rises while it would not beat the best schedule.
        """
        board, limit, totals = self._board, self._limit, plan.totals[0]
        knowledge, heat = board.knowledge, _HOT if hot else _WARM
        least = self._price * 10 ** self._random.uniform(-2, -1)
        price, self._last_plan = max(least, self._last_price), plan
        began, progress, moves = time.monotonic(), 0.0, int(min(_MOVES_AT_A_TIME, max(300, seconds * 10_000)))
        while progress < 1 and not board.should_stop() and not knowledge.settled(limit):
            floor, ceiling = knowledge.locality_floor(limit), knowledge.locality_within(limit)
            self._anneal(plan, moves, heat * (_COLD / heat) ** progress, price, floor, ceiling)
            step = (time.monotonic() - began) / seconds - progress
            progress += step
            too_far = totals["locality"] >= ceiling or not totals["overrun"]
            price *= (_RISE if too_far else _FALL) ** (40 * min(step, 0.1))
            self._last_price = price = min(15 * self._price, max(least, price))
        self._offer(plan)

    def tighten(self, seconds: float) -> None:
        """Shorten the best schedule at no more locality, in growing strides, until that gets hard."""
        knowledge, limit, stride, until = self._board.knowledge, self._limit, 1, time.monotonic() + seconds
        while time.monotonic() < until and not self._board.should_stop() and (best := knowledge.best_within(limit)):
            shortest = next(makespan for makespan, floor in knowledge.corners() if floor <= best.locality)
            if shortest >= best.makespan:
                return
            plan = self._from_schedule(best, max(shortest, best.makespan - stride))
            if self._reaches(plan, best.locality, until):
                limit, stride = best.makespan - 1, 2 * stride
            elif stride > 1:
                stride = max(1, stride // 4)
            else:
                return

    def _reaches(self, plan: Plan, goal: int, until: float) -> bool:
        """Whether a brief, cool anneal finds a schedule with at most this locality."""
        moves = _TIGHTENING_MOVES * self._problem.job_count
        for done in range(0, moves, _MOVES_AT_A_TIME):
            if time.monotonic() > until or self._board.should_stop():
                break
            if self._anneal(plan, min(moves - done, _MOVES_AT_A_TIME), _COOL, 3 * self._price, goal, goal + 1):
                return True
        return False

    def _anneal(self, plan: Plan, moves: int, heat: float, price: float, floor: int, ceiling: int) -> bool:
        if found := anneal(self._shop, plan, moves, heat * self._minutes, price, floor, ceiling, self._found) < ceiling:
            self._post()
        return found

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

    def _offer(self, plan: Plan) -> None:
        """Even a plan that overruns may give a schedule that the front lacks, a little past the limit."""
        read_out(plan, self._found[0], self._found[1])
        self._post()

    def _post(self) -> None:
        machines, starts = self._found
        if shift_left(self._shop, np.argsort(starts, kind="stable"), machines, starts):
            self._board.post(schedule_from(self._problem, machines, starts))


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
