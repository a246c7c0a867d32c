"""Simulated annealing for the time objective alone."""

from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Reals
from maas_worker.model.measures import places
from maas_worker.model.problem import NONE, Problem
from maas_worker.search.annealer import Annealer, Overhead
from maas_worker.search.cooling import Cooling
from maas_worker.search.editor import Editor
from maas_worker.search.solution import OVERRUN, UNBOUNDED, WEIGHT
from maas_worker.search.target_limit import TargetLimit
from maas_worker.tuning import TUNING


def anneal_for_time(problem: Problem, context: SolverContext, scarcity: Reals, seed: int) -> None:
    """Until the context's time is up or its fastest schedule meets the lower bound."""
    tuning, knowledge, seconds = TUNING.time_search, context.knowledge, context.seconds_left
    annealer, spare = Annealer(problem, context, seed), Editor(problem, context, seed)
    annealer.set_duals(tuning.least_dual + tuning.scarcity_dual * scarcity)
    annealer.coefficients[WEIGHT] = (
        tuning.cost_coefficient * annealer.scales.minutes / (annealer.scales.weight or UNBOUNDED)
    )
    target, overhead, confined = TargetLimit(problem, knowledge, scarcity), Overhead(context), NONE
    steps, minutes = annealer.steps_for(seconds / 4), annealer.scales.minutes
    cooling = Cooling(context, seconds, tuning.hot * minutes, tuning.cold * minutes)
    annealer.load(places(knowledge.front[0]), knowledge.front[0].time, keep_windows=annealer.should_keep_windows)
    for temperature in cooling:
        if target.is_review_due(cooling.progress) and overhead.affordable():
            with overhead:
                spare.compact(annealer.read())
        if knowledge.front[0].time <= knowledge.time_bound:
            return
        annealer.state.limit = limit = target.limit(cooling.progress)
        if not limit <= confined <= limit + annealer.scales.minutes and (confined == NONE or overhead.affordable()):
            with overhead:
                annealer.confine(confined := limit + int(annealer.scales.minutes / 2))
        annealer.aim([OVERRUN])
        if annealer.run_round(steps, temperature, UNBOUNDED):
            annealer.post()
        annealer.update_penalties()
        target.note(annealer.overrun)
    spare.compact(annealer.read())
