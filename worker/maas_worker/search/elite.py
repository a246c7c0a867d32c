"""Path relinking: an elite of a few good schedules, and tabu searches that each begin between two of them."""

from typing import NamedTuple

import numpy as np

from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.measures import places
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import FOREVER, Problem, Rule
from maas_worker.search import tabu
from maas_worker.search.editor import Editor
from maas_worker.search.solution import WORK
from maas_worker.tuning import TUNING


class _Member(NamedTuple):
    time: int
    found: Integers


def never_closes(problem: Problem) -> bool:
    """Also, no order has a deadline."""
    always_open = all(machine.windows == ((0, FOREVER),) for machine in problem.machines)
    has_deadlines = any(order.deadline < FOREVER for order in problem.orders)
    return always_open and not has_deadlines


def suits_tabu(problem: Problem) -> bool:
    return never_closes(problem) and supports(Method.TABU_SEARCH, problem)


def tabu_for_time(problem: Problem, context: SolverContext, seed: int) -> None:
    """Until the context's time is up or its fastest schedule meets the lower bound."""
    tuning, knowledge, random = TUNING.time_search, context.knowledge, np.random.default_rng(seed)
    editor, patience = Editor(problem, context, seed), tuning.patience * context.seconds_left
    elite: list[_Member] = []
    start = places(knowledge.front[0])
    while not context.should_stop() and knowledge.front[0].time > knowledge.time_bound:
        member = _search(editor, context, start, patience, random)
        elite = _admitted(elite, member)
        if knowledge.front[0].time < elite[0].time:
            elite = _admitted(elite, _Member(knowledge.front[0].time, places(knowledge.front[0])))
        if len(elite) < tuning.elite and context.seconds_left > patience / tuning.patience / 2:
            built = editor.build(editor.in_order(random.permutation(editor.count)), placed=1, ahead=1)
            start = editor.found if built else member.found
        else:
            one, other = random.permutation(max(2, len(elite)))[:2] % len(elite)
            start = _between(editor, elite[one].found, elite[other].found, random)


def _search(
    editor: Editor, context: SolverContext, start: Integers, patience: float, random: np.random.Generator
) -> _Member:
    shop, solution, knowledge, tuning = editor.shop, editor.solution, context.knowledge, TUNING.time_search
    editor.load(start, UNLIMITED)
    editor.coefficients[WORK] = tuning.tabu_work_coefficient
    record, setups = tabu.begin_tabu(shop, solution), Rule.SETUPS in editor.problem.rules
    found, memory, improved = editor.read(), tabu.new_memory(solution), context.now()
    tenure = int(random.integers(*tuning.tenures)) + editor.count // tuning.jobs_a_tenure
    steps = max(TUNING.search.steps_a_round // 2, 20 * editor.count)
    while context.now() - improved < patience and not context.should_stop() and record > knowledge.time_bound:
        before = record
        record, stale = tabu.search_tabu(
            shop, solution, memory, steps, tenure, setups, record, knowledge.time_bound, found
        )
        editor.charge()
        if record < before:
            improved = context.now()
        if record < knowledge.front[0].time:
            editor.post()
        if stale >= FOREVER or knowledge.front[0].time <= knowledge.time_bound:
            break
    return _Member(record, found.copy())


def _admitted(elite: list[_Member], member: _Member) -> list[_Member]:
    return sorted([member, *elite], key=lambda each: each.time)[: TUNING.time_search.elite]


def _between(editor: Editor, one: Integers, other: Integers, random: np.random.Generator) -> Integers:
    """A weighted mean of two schedules' starts, which sequences two jobs as both do wherever they agree."""
    share, orders = random.uniform(0.3, 0.7), editor.shop.stages["order"][editor.shop.job_stage]
    machines = np.where((random.random(len(editor.problem.orders)) < share)[orders], one[0], other[0])
    return np.array([machines, share * one[1] + (1 - share) * other[1]], dtype=np.int64)
