"""First schedules, by serial generation: each lot takes the route through the gaps that best trades time for weight."""

from collections.abc import Iterator

import numpy as np

from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers
from maas_worker.model.findings import Schedule
from maas_worker.model.problem import Problem
from maas_worker.search.editor import Editor
from maas_worker.search.solution import CHANGEOVERS, WEIGHT
from maas_worker.tuning import TUNING


def dispatch(problem: Problem, context: SolverContext) -> Iterator[Schedule]:
    """From the fastest to the most local. With tight deadlines there may be none."""
    editor = Editor(problem, context, 0)
    for _ in dispatched(editor):
        if not editor.overrun and (schedule := editor.schedule()):
            yield schedule


def dispatched(editor: Editor) -> Iterator[None]:
    """Yields after each build, which is in the editor's solution and `found`. It may miss deadlines."""
    size = np.mean([group.size for group in editor.problem.groups])
    editor.coefficients[CHANGEOVERS] = 0.5
    for keys in _priorities(editor):
        sequence = editor.in_order(keys)
        for coefficient in TUNING.search.dispatch_coefficients if editor.scales.weight else (0.0,):
            editor.coefficients[WEIGHT] = coefficient / size
            if editor.build(sequence):
                yield


def _priorities(editor: Editor) -> Iterator[Integers]:
    """Two priority lists: orders one after another, the most urgent first; then all orders interleaved."""
    shop, stages = editor.shop, editor.shop.stages[editor.shop.job_stage]
    orders, lot = shop.orders[stages["order"]], (np.arange(editor.count) - stages["first_job"]) // stages["stride"]
    work = remaining_minutes(editor)[editor.lot_first]
    release = shop.arrival.min(1)[stages["group"]] // int(10 * editor.scales.minutes)
    yield np.argsort(np.lexsort((-work, release, orders["offset"], orders["deadline"])))
    yield np.argsort(np.lexsort((-work, lot / stages["lots"], release)))


def remaining_minutes(editor: Editor) -> Integers:
    """For each job, the least minutes from its start to the completion of all that its order goes into."""
    problem, orders = editor.problem, editor.shop.stages["order"][editor.shop.job_stage]
    own = editor.jobs["tail"] + editor.scales.least_minutes
    longest, later = np.zeros((2, len(problem.orders)), dtype=np.int64)
    np.maximum.at(longest, orders, own)
    for order in reversed(problem.components_first) if any(problem.components) else ():
        for component in problem.components[order]:
            later[component] = max(later[component], later[order] + longest[order])
    minutes: Integers = own + later[orders]
    return minutes
