"""Schedules built job by job for the time objective alone, the least slack first, each a little different."""

import numpy as np

from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers, Reals
from maas_worker.model.measures import places
from maas_worker.model.problem import Problem
from maas_worker.search.dispatch import remaining_minutes
from maas_worker.search.editor import Editor
from maas_worker.search.pacing import balanced_pace
from maas_worker.tuning import TUNING

_SCARCITY_DUALS = (1, 10, 3, 30)
"""What a minute of the scarcest machine costs, in minutes of delay. Builds take them in turn."""
_LEAST_DUAL = 0.1
_WORK_FACTOR = (0.8, 1.2)
"""The range of a random factor on an order's remaining work, by which it is ranked."""
_PACE_SLACK = (1.1, 1.25)


def rebuild(problem: Problem, context: SolverContext, scarcity: Reals, seconds: float, seed: int) -> None:
    """`scarcity` is what a minute of each machine is worth, from 0 to 1."""
    editor, random, until = Editor(problem, context, seed), np.random.default_rng(seed), context.now() + seconds
    shop, knowledge = editor.shop, context.knowledge
    is_paced = editor.route_length > TUNING.time_search.paced_route and len(shop.windows) == len(shop.machines)
    for attempt in range(TUNING.time_search.most_builds):
        if (
            context.should_stop()
            or (attempt > 1 and context.now() > until)
            or knowledge.front[0].time <= knowledge.time_bound
        ):
            return
        latest = _latest_starts(editor, knowledge.front[0].time, random if attempt > 1 else None)
        editor.set_duals(_LEAST_DUAL + scarcity * _SCARCITY_DUALS[attempt % len(_SCARCITY_DUALS)])
        if is_paced and attempt % 2:
            latest = balanced_pace(editor, places(knowledge.front[0])[0], random.uniform(*_PACE_SLACK)).astype(np.int64)
        if editor.build(editor.in_order(latest), placed=1, ahead=2):
            _post_if_faster(editor, context)


def build_anew(editor: Editor, context: SolverContext, scarcity: Reals, seed: int) -> bool:
    """A start for a search, which spares the scarce machines whatever that costs in time. False if there is none."""
    editor.set_duals(_LEAST_DUAL + scarcity * max(_SCARCITY_DUALS))
    latest = _latest_starts(editor, context.knowledge.front[0].time, np.random.default_rng(seed))
    return editor.build(editor.in_order(latest), placed=1, ahead=2)


def _latest_starts(editor: Editor, limit: int, random: np.random.Generator | None) -> Integers:
    shop = editor.shop
    orders = shop.stages["order"][shop.job_stage]
    if editor.problem.sums_orders:
        due = np.minimum(_turns(editor, random), shop.orders["deadline"])[orders]
    else:
        due = np.minimum(shop.orders["offset"], shop.orders["deadline"] - limit)[orders]
    factor = random.uniform(*_WORK_FACTOR, len(shop.orders))[orders] if random else 1
    latest: Integers = (due - remaining_minutes(editor) * factor).astype(np.int64)
    return latest


def _turns(editor: Editor, random: np.random.Generator | None) -> Reals:
    """For a sum over orders: their offsets, put back by some multiple of their work for each unit of priority."""
    shop = editor.shop
    work = np.bincount(shop.stages["order"][shop.job_stage], editor.scales.least_minutes, len(shop.orders))
    multiple = 10 ** random.uniform(-1, 1) if random else 1
    turns: Reals = shop.orders["offset"] + multiple * editor.state.sum_scale * work / shop.orders["priority"]
    return turns


def _post_if_faster(editor: Editor, context: SolverContext) -> None:
    if not editor.overrun and editor.time <= context.knowledge.front[0].time:
        editor.post()
