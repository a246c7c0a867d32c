"""Annealing, from Python: a solution, what counts as its best schedule, and the moves that suit its problem."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Reals
from maas_worker.model.problem import NONE, Problem
from maas_worker.search.annealing import MOVES, anneal
from maas_worker.search.editor import Editor
from maas_worker.search.penalties import next_penalties
from maas_worker.search.solution import IDLE, MOVED, PENALTIES, UNBOUNDED
from maas_worker.tuning import TUNING, MoveShares

_PENALTY_SCALE = 16
"""A solution counts penalties in whole numbers."""


class Overhead:
    """Keeps work on the whole solution, which is slow on a large one, to a share of the time. `with` it is timed."""

    def __init__(self, context: SolverContext) -> None:
        self._context, self._began, self._spent = context, context.now(), 0.0

    def affordable(self) -> bool:
        return self._spent <= TUNING.search.overhead_share * (self._context.now() - self._began)

    def __enter__(self) -> None:
        self._spent -= self._context.now()

    def __exit__(self, *_: object) -> None:
        self._spent += self._context.now()


class Annealer(Editor):
    def __init__(
        self, problem: Problem, context: SolverContext, seed: int, moves: MoveShares = TUNING.search.moves
    ) -> None:
        super().__init__(problem, context, seed)
        self._moves, self._shares = asdict(moves), np.ones(len(MOVES))
        self.state.period, self.state.heeding_share = TUNING.search.period, TUNING.search.heeding_share
        self.state.sum_tolerance = TUNING.sums.tolerance * self.scales.minutes
        self._penalties: Reals = np.zeros(len(self.shop.windows))
        self.has_campaigns = len(np.unique(self.jobs["family"])) < self.count
        self.feasible_share = 0.0
        """The share of the last round in which the solution was a schedule under the upper bound."""

    @property
    def was_often_feasible(self) -> bool:
        return self.feasible_share > TUNING.penalties.feasible_share

    def aim(self, ranking: Sequence[int], best: Sequence[int] = ()) -> None:
        """Schedules are compared by these measures in turn, and must beat `best`. Set the coefficients first."""
        state, stages = self.state, self.shop.stages
        state.ranking[:], state.best[:] = NONE, UNBOUNDED
        state.ranking[: len(ranking)], state.best[list(ranking[: len(best)])] = ranking, best
        useful = dict.fromkeys(("join", "hop", "transfer"), self.has_campaigns) | {
            "exchange_futures": ((stages["lots"] > 1) & (stages["stride"] > 1)).any(),
            "restore": self.coefficients[MOVED] > 0,
            "regroup": len(self.shop.together) > 0,
            "postpone": self.coefficients[IDLE] > 0,
        }
        totals = np.cumsum([self._moves[move] * useful.get(move, True) for move in MOVES], dtype=np.float64)
        self._shares = totals / totals[-1]

    def run_round(self, steps: int, temperature: float, upper_bound: int, hope: float = 0.0) -> bool:
        """Whether it put a better schedule into `found`. The arguments are those of `anneal`."""
        state = self.state
        state.push_coefficient = state.late_coefficient = 1
        state.noise, state.sample = 2 * temperature, TUNING.search.sample
        found, self.feasible_share = anneal(
            self.shop,
            self.solution,
            self._shares,
            steps,
            float(temperature),
            float(hope),
            TUNING.search.focus,
            upper_bound,
            self.found,
        )
        self.charge()
        return found

    def update_penalties(self) -> None:
        overruns = np.bincount(self.jobs["window"], self.jobs["overrun"], len(self._penalties)) > 0
        self._penalties = next_penalties(self._penalties, overruns)
        self.solution.penalties[:], self.coefficients[PENALTIES] = _PENALTY_SCALE * self._penalties, 1 / _PENALTY_SCALE

    def steps_for(self, seconds: float) -> int:
        """The steps of one round, in a search of this length. Each round begins by timing the whole solution."""
        return int(max(10 * self.count + 2000, min(TUNING.search.steps_a_round, seconds / 40 / self.step_seconds)))
