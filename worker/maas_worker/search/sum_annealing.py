"""Simulated annealing for a time objective that is a sum over orders. It is the anneal's own measure, with no limit."""

import math
from random import Random

from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Reals
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.measures import places
from maas_worker.model.problem import Problem
from maas_worker.search.annealer import Annealer
from maas_worker.search.cooling import Cooling
from maas_worker.search.solution import LOT_COMPLETION, LOT_TARDINESS, OVERRUN, TARDINESS, UNBOUNDED, WEIGHT
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES

_PAST_A_DEADLINE = 4.0
"""What a minute of overrun is worth, in minutes of the sum."""


def anneal_for_sum(problem: Problem, context: SolverContext, scarcity: Reals, seed: int) -> None:
    """Until the context's time is up or its fastest schedule meets the lower bound."""
    tuning, knowledge, seconds = TUNING.sums, context.knowledge, context.seconds_left
    annealer = Annealer(problem, context, seed, tuning.moves)
    state, coefficients, minutes = annealer.state, annealer.coefficients, annealer.scales.minutes
    lots = (annealer.jobs["after"] < 0).sum() / len(problem.orders)
    annealer.set_duals(tuning.dual * (TUNING.time_search.least_dual + scarcity))
    coefficients[OVERRUN], coefficients[state.sum_measure] = _PAST_A_DEADLINE, 1 / state.sum_scale
    by_lot = LOT_TARDINESS if state.sum_measure == TARDINESS else LOT_COMPLETION
    coefficients[by_lot] = tuning.lots / lots / state.sum_scale
    coefficients[LOT_COMPLETION] += tuning.completion / lots / state.sum_scale
    coefficients[WEIGHT] = TUNING.time_search.cost_coefficient * minutes / (annealer.scales.weight or UNBOUNDED)
    annealer.load(places(knowledge.front[0]), UNLIMITED)
    annealer.confine(knowledge.front[0].time)
    ranking = state.sum_measure, WEIGHT
    annealer.aim(ranking, annealer.measures[list(ranking)].tolist())
    steps, news, posted = annealer.steps_for(seconds), False, context.now()
    # A short anneal of a large problem could not undo the harm of a high temperature.
    wanted = tuning.anneal_seconds_a_squared_job * annealer.count**2 * annealer.step_seconds / RATES.search_step
    hot = (
        minutes
        * min(1.0, (seconds + 0.001) / wanted) ** 0.7
        * math.exp(Random(seed).uniform(*map(math.log, tuning.hot)))
    )
    for temperature in Cooling(context, seconds, hot, hot * tuning.cooling):
        if knowledge.front[0].time <= knowledge.time_bound:
            return
        news |= annealer.run_round(steps, temperature, UNBOUNDED, hope=tuning.tolerance * minutes)
        if news and context.now() - posted > TUNING.search.seconds_between_posts / 5:
            annealer.post()
            news, posted = False, context.now()
    if news:
        annealer.post()
