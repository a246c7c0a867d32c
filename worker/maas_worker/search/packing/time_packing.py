"""Packing for the time objective alone."""

from maas_worker.bounds.quick_bounds import candidates_or_refute
from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Reals
from maas_worker.model.measures import places
from maas_worker.model.problem import FOREVER, NONE, Problem
from maas_worker.search.annealer import Overhead
from maas_worker.search.cooling import Cooling
from maas_worker.search.editor import Editor
from maas_worker.search.packing.packer import Packer
from maas_worker.search.rebuilding import build_anew
from maas_worker.search.target_limit import TargetLimit
from maas_worker.tuning import TUNING


def pack_for_time(problem: Problem, context: SolverContext, scarcity: Reals, seed: int) -> None:
    """Until time is up or the fastest schedule meets the lower bound. An even seed begins from a new build."""
    tuning, knowledge = TUNING.packing, context.knowledge
    editor, overhead = Editor(problem, context, seed), Overhead(context)
    target = TargetLimit(problem, knowledge, scarcity)
    minutes, hot = editor.scales.minutes, min(tuning.hottest, tuning.hot * editor.route_length)
    cooling = Cooling(context, context.seconds_left, hot * minutes, hot * tuning.cooling * minutes)
    start, confined, loaded = places(knowledge.front[0]), knowledge.front[0].time - 1, NONE
    if not (candidates := candidates_or_refute(problem, context, confined)):
        return
    if not seed % 2 and build_anew(editor, context, scarcity, seed):
        start = editor.found.copy()
    packer = Packer(editor, context, candidates, TUNING.time_search.least_dual + tuning.scarcity_dual * scarcity, seed)
    packer.state.weight_coefficient = TUNING.time_search.cost_coefficient * minutes / (editor.scales.weight or FOREVER)
    for temperature in cooling:
        if target.is_review_due(cooling.progress) and loaded != NONE and overhead.affordable():
            with overhead:
                editor.compact(packer.read())
        if knowledge.front[0].time <= knowledge.time_bound:
            return
        if (limit := target.limit(cooling.progress)) != loaded:
            found = start if loaded == NONE else packer.read()
            if limit > confined or (limit < confined and overhead.affordable()):
                widest = limit if overhead.affordable() else knowledge.front[0].time - 1
                with overhead:
                    if not (candidates := candidates_or_refute(problem, context, widest)):
                        continue
                    packer.confine(candidates)
                confined = widest
            packer.load(found, loaded := limit)
        target.note(overrun := packer.run_round(temperature))
        if not overrun:
            editor.post_shifted(packer.read())
    if loaded != NONE:
        editor.compact(packer.read())
