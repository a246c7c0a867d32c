"""One long anneal for the least cost within a limit, for problems on which counting does not lead to schedules."""

from maas_worker.context import SolverContext
from maas_worker.model.findings import Schedule
from maas_worker.model.measures import places
from maas_worker.model.problem import Problem
from maas_worker.search.annealer import Annealer
from maas_worker.search.blank import blank_of
from maas_worker.search.cooling import Cooling
from maas_worker.search.editor import Editor
from maas_worker.search.packing.cost_packing import pack_for_cost
from maas_worker.search.packing.packer import suits_packing
from maas_worker.search.penalties import SteeredCoefficient
from maas_worker.search.solution import UNBOUNDED, WEIGHT
from maas_worker.tuning import TUNING


def search_for_cost(problem: Problem, context: SolverContext, limit: int, seed: int, *, cautious: bool = False) -> None:
    """Use the context's time, from its best schedule within the limit.

    Cost first has a high coefficient, whatever overrun that causes. Then, or all along if `cautious`, the
    coefficient is steered so that the solution is often a schedule.
    """
    if (start := context.knowledge.best_within(limit)) and blank_of(problem).scales.weight and context.seconds_left:
        search = pack_for_cost if suits_packing(problem, places(start)) else _anneal
        search(problem, context, start, limit, seed, cautious=cautious)


def _anneal(
    problem: Problem, context: SolverContext, start: Schedule, limit: int, seed: int, *, cautious: bool
) -> None:
    tuning, knowledge, seconds = TUNING.cost, context.knowledge, context.seconds_left
    annealer = Annealer(problem, context, seed)
    minutes, steps, news, posted = annealer.scales.minutes, annealer.steps_for(seconds / 2), False, context.now()
    cooling = Cooling(context, seconds, tuning.hot * minutes, tuning.cold * minutes)
    annealer.load(places(start), limit, keep_windows=annealer.should_keep_windows)
    annealer.confine(limit)
    annealer.aim([WEIGHT], [start.cost])
    coefficient = SteeredCoefficient(tuning.cautious_coefficient if cautious else 1, 0, 3)
    for temperature in cooling:
        if knowledge.settled(limit):
            break
        annealer.state.free_weight = knowledge.cost_bound(limit)
        annealer.coefficients[WEIGHT] = coefficient.value * minutes / annealer.scales.weight
        news |= annealer.run_round(steps, temperature * min(1.0, coefficient.value if cautious else 1.0), UNBOUNDED)
        annealer.update_penalties()
        if cautious or cooling.progress > tuning.steered_from:
            coefficient.update(annealer.was_often_feasible, cooling.step)
        settles = annealer.state.best[WEIGHT] <= annealer.state.free_weight
        if news and (settles or context.now() - posted > TUNING.search.seconds_between_posts):
            annealer.post()
            posted, news = context.now(), False
    if news:
        annealer.post()
    Editor(problem, context, seed).compact(annealer.read())
