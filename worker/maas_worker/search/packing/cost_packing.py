"""Packing for the least cost within a limit."""

import numpy as np

from maas_worker.bounds.heads_and_tails import candidates_within
from maas_worker.context import SolverContext
from maas_worker.model.findings import Schedule
from maas_worker.model.measures import places
from maas_worker.model.problem import Problem
from maas_worker.search.cooling import Cooling
from maas_worker.search.editor import Editor
from maas_worker.search.packing.packer import Packer
from maas_worker.search.penalties import SteeredCoefficient
from maas_worker.tuning import TUNING


def pack_for_cost(
    problem: Problem, context: SolverContext, start: Schedule, limit: int, seed: int, *, cautious: bool
) -> None:
    """Use the context's time, from a schedule within the limit.

    Cost first has a high coefficient, and the bins' dual prices learn what their minutes are worth against it.
    Then, or all along if `cautious`, the coefficient is steered.
    """
    tuning, knowledge, seconds = TUNING.packing, context.knowledge, context.seconds_left
    editor = Editor(problem, context, seed)
    minutes, best, least = editor.scales.minutes, None, start.cost
    cooling = Cooling(context, seconds, tuning.cost_hot * minutes, tuning.cost_hot * tuning.cooling * minutes)
    if not (candidates := candidates_within(problem, limit)):
        return
    packer = Packer(editor, context, candidates, np.full(len(problem.machines), TUNING.penalties.dual_range[0]), seed)
    packer.load(places(start), limit)
    coefficient = SteeredCoefficient(tuning.cautious_coefficient if cautious else 1, 0, 1)
    for temperature in cooling:
        if least <= knowledge.cost_bound(limit):
            break
        packer.state.weight_coefficient = coefficient.value * minutes / (editor.scales.weight or 1)
        packer.run_round(coefficient.value * temperature, stops=False)
        if cautious or cooling.progress > TUNING.cost.steered_from:
            is_schedule = not packer.run_round(coefficient.value * temperature)
            if is_schedule and packer.cost < least:
                best, least = packer.read(), packer.cost
            coefficient.update(is_schedule, cooling.step)
    if best is not None:
        editor.post_shifted(best)
    editor.compact(packer.read())
