"""Improving a schedule on further measures, within an allowance of both objectives: ties, variants and repair."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers, Reals
from maas_worker.model.findings import Schedule
from maas_worker.model.preferences import Allowance
from maas_worker.model.problem import FOREVER, Problem
from maas_worker.search.annealer import Annealer
from maas_worker.search.annealing import UNFAIRNESS_SCALE
from maas_worker.search.penalties import SteeredCoefficient
from maas_worker.search.solution import (
    CHANGEOVERS,
    COMPLETION,
    IDLE,
    LOT_COMPLETION,
    LOT_TARDINESS,
    MOVED,
    OVERRUN,
    TARDINESS,
    UNFAIRNESS,
    WEIGHT,
)
from maas_worker.tuning import TUNING

_TIES = (TARDINESS, MOVED, CHANGEOVERS, COMPLETION)
RANKINGS = {
    "ties": _TIES,
    "fairness": (UNFAIRNESS, *_TIES),
    "delivery": (TARDINESS, COMPLETION, MOVED, CHANGEOVERS),
    "idle": (IDLE, *_TIES),
    "repair": (MOVED, TARDINESS, CHANGEOVERS, COMPLETION),
    "stability": (MOVED, TARDINESS, CHANGEOVERS, COMPLETION),
}
_ROUNDS = 50
"""The rounds of a short search. A longer one steers by as much in each round."""
_TIMED = (TARDINESS, MOVED, COMPLETION, IDLE)
"""What a move does to these shows only once it has been timed."""


class _Step(NamedTuple):
    """A typical change of a measure."""

    size: float
    by_lot: int | None = None
    """The same measure summed over lots, which more moves change."""


def polish(
    problem: Problem,
    context: SolverContext,
    measure: str,
    start: Integers,
    allowance: Allowance,
    seconds: float,
    seed: int,
) -> Iterator[Schedule]:
    """Ever better schedules, a few a second. The machines and starts to begin with need not be within the allowance."""
    tuning, ranking = TUNING.polish, RANKINGS[measure]
    annealer = Annealer(problem, context, seed, tuning.moves)
    scales, state, coefficients = annealer.scales, annealer.state, annealer.coefficients
    state.tracks_orders, state.free_weight, coefficients[MOVED] = True, allowance.cost, problem.is_replan
    annealer.load(start, allowance.time, keep_starts=measure == "idle")
    coefficients[:] = _relative_coefficients(annealer, ranking)
    annealer.aim(ranking)
    most_steps = tuning.steps_a_squared_job * annealer.count**2
    steps = min(annealer.steps_for(seconds / 2), max(2000, most_steps // _ROUNDS))
    excursions, began, posted, news, done, progress = (
        _Excursions(annealer, allowance),
        context.now(),
        context.now(),
        False,
        0,
        0.0,
    )
    while progress < 1 and not (done and context.should_stop()):
        relative = _relative_coefficients(annealer, ranking)
        coefficients[:] = excursions.unit.value * relative
        coefficients[OVERRUN], coefficients[WEIGHT] = 1, scales.minutes / (scales.weight or 1)
        temperature = tuning.hot * (tuning.cold / tuning.hot) ** progress
        hope = tuning.hope * max(relative[timed] * _steps(annealer)[timed].size for timed in _TIMED)
        news |= annealer.run_round(
            steps, temperature * excursions.unit.value, allowance.cost + 1, hope=hope * excursions.unit.value
        )
        excursions.review()
        done += steps
        progress = max((context.now() - began) / seconds, done / most_steps) if seconds else 1.0
        if news and context.now() - posted > TUNING.search.seconds_between_posts:
            yield from filter(None, [annealer.schedule()])
            posted, news = context.now(), False
    if news:
        yield from filter(None, [annealer.schedule()])


class _Excursions:
    """Lets the solution stray outside the allowance, which opens ways, but brings it back if it does not return."""

    def __init__(self, annealer: Annealer, allowance: Allowance) -> None:
        self._annealer, self._allowance, self._strayed = annealer, allowance, 0
        self._last_feasible = annealer.snapshot() if self._is_feasible else None
        self.unit = SteeredCoefficient(TUNING.polish.unit * annealer.scales.minutes, 0.01, 3 * annealer.scales.minutes)
        """What a step of the leading measure is worth in minutes of overrun."""

    @property
    def _is_feasible(self) -> bool:
        return not self._annealer.overrun and self._annealer.measures[WEIGHT] <= self._allowance.cost

    def review(self) -> None:
        annealer, tuning = self._annealer, TUNING.polish
        self._strayed = 0 if annealer.feasible_share else self._strayed + 1
        self.unit.update(annealer.was_often_feasible, 1 / _ROUNDS)
        if self._is_feasible:
            self._last_feasible = annealer.snapshot()
        elif self._strayed >= tuning.most_infeasible_rounds and self._last_feasible:
            best = annealer.state.best.copy()
            annealer.restore(self._last_feasible)
            annealer.state.best[:], self._strayed, self.unit.value = best, 0, max(self.unit.least, self.unit.value / 2)


def _steps(annealer: Annealer) -> dict[int, _Step]:
    minutes, priority = annealer.scales.minutes, float(annealer.shop.orders["priority"].mean())
    unfairness = max(1.0, float(annealer.measures[UNFAIRNESS])) / UNFAIRNESS_SCALE
    return {
        TARDINESS: _Step(0.3 * minutes * priority, LOT_TARDINESS),
        COMPLETION: _Step(minutes * priority, LOT_COMPLETION),
        MOVED: _Step(1),
        CHANGEOVERS: _Step(1),
        IDLE: _Step(0.3 * minutes),
        UNFAIRNESS: _Step(max(1.0, UNFAIRNESS_SCALE * unfairness**0.5 / annealer.count)),
    }


def _relative_coefficients(annealer: Annealer, ranking: tuple[int, ...]) -> Reals:
    """Each measure's coefficient, where a step of the first that can still fall is worth 1.

    One that is down to 0 keeps a high coefficient, and hands the lead to the next.
    """
    tuning, problem, steps = TUNING.polish, annealer.problem, _steps(annealer)
    relative, worth = np.zeros(len(annealer.coefficients)), 1.0
    lots = (annealer.shop.orders["end_final"] - annealer.shop.orders["first_final"]).sum() / len(problem.orders)
    constant = {
        TARDINESS: (annealer.shop.orders["due"] >= FOREVER).all(),
        MOVED: not problem.is_replan,
        CHANGEOVERS: not annealer.has_campaigns,
    }
    for measure in ranking:
        if constant.get(measure):
            continue
        reached, step = not annealer.state.best[measure], steps[measure]
        if measure == COMPLETION and relative[CHANGEOVERS]:
            worth = relative[CHANGEOVERS] * tuning.completion
        relative[measure] = (worth / tuning.minor if reached else worth) / step.size
        if step.by_lot is not None:
            relative[step.by_lot] = relative[measure] / max(1.0, lots)
        worth *= 1 if reached else tuning.minor
    return relative
