"""The makespan of a shop whose crews, tools and machines are always there, by `justification`."""

from dataclasses import replace

import numpy as np

from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers, filled, integers
from maas_worker.model.findings import IMPOSSIBLE, LowerBound
from maas_worker.model.measures import Measures, places, schedule_of
from maas_worker.model.methods import Method, supports
from maas_worker.model.precedence import completion_lag
from maas_worker.model.problem import FOREVER, NONE, Problem
from maas_worker.model.shop import shop_of
from maas_worker.search.cooling import Cooling
from maas_worker.search.editor import Editor, random_bits
from maas_worker.search.elite import never_closes, tabu_for_time
from maas_worker.search.justification import ListedJob, ListState, PriorityList, ProfileStep, anneal_list
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES


def suits_justification(problem: Problem) -> bool:
    is_steady = all(len(each.supply) == 1 and each.supply[0][:2] == (0, FOREVER) for each in problem.secondary)
    return problem.most_needs > 0 and is_steady and never_closes(problem) and supports(Method.JUSTIFICATION, problem)


def justify_for_time(problem: Problem, context: SolverContext, seed: int) -> None:
    """Until time is up or the fastest schedule meets the lower bound."""
    tuning, knowledge, editor = TUNING.justification, context.knowledge, Editor(problem, context, seed)
    found = _sequenced_without_resources(problem, context, editor, seed)
    own, minutes = priority_list(problem, Measures(problem, *found), seed), editor.scales.minutes
    state, steps = own.state[0], max(TUNING.search.steps_a_round, 4 * editor.count)
    for temperature in Cooling(context, context.seconds_left, tuning.hot * minutes, tuning.cold * minutes):
        if knowledge.front[0].time <= knowledge.time_bound:
            return
        anneal_list(own, steps, temperature, tuning.reach * minutes, int(tuning.leeway * minutes), knowledge.time_bound)
        context.charge(RATES.listed_demand * state.work + RATES.search_call)
        state.work = 0
        if state.best < knowledge.front[0].time:
            found[1] = own.best_starts
            editor.post_shifted(found)


def _sequenced_without_resources(problem: Problem, context: SolverContext, editor: Editor, seed: int) -> Integers:
    """Where machines bind more than crews do, tabu search finds far better sequences. They are then staffed."""
    relaxed, knowledge = replace(problem, secondary=()), context.knowledge
    with context.apart(TUNING.justification.tabu_share * context.seconds_left) as part:
        part.post(LowerBound(knowledge.time_bound - 1, IMPOSSIBLE))
        part.post(schedule_of(relaxed, *places(knowledge.front[0])[:2]))
        tabu_for_time(relaxed, part, seed)
    machines, starts = places(part.knowledge.front[0])
    is_staffed = editor.build(editor.in_order(starts), placed=1, ahead=1, machines=machines)
    if is_staffed and editor.time <= knowledge.front[0].time + TUNING.justification.promising * editor.scales.minutes:
        return editor.found.copy()
    return places(knowledge.front[0])


def priority_list(problem: Problem, measures: Measures, seed: int) -> PriorityList:
    timed, count, shop = measures.jobs, problem.job_count, shop_of(problem)
    busy = np.flatnonzero(timed["minutes"])
    uses = np.concatenate(
        [np.column_stack([busy, timed["machine"][busy], np.ones_like(busy)]), measures.uses[:, [4, 0, 3]]]
    )
    # Two needs of one job may share a resource.
    pairs, which = np.unique(uses[:, :2], axis=0, return_inverse=True)
    demands = np.column_stack([pairs[:, 1], np.bincount(which.ravel(), uses[:, 2])])
    first = np.searchsorted(pairs[:, 0], np.arange(count + 1))
    jobs = ListedJob.zeros(2 * count)
    both = jobs.reshape(2, count)
    both["minutes"], both["first_demand"], both["end_demand"] = timed["minutes"], first[:-1], first[1:]
    both["before"] = timed["before"], timed["after"]
    lags = timed["arrival"] - np.where(timed["before"] == NONE, 0, timed["end"][timed["before"]])
    tails = [completion_lag(shop, job.stage, job.machine) if job.after == NONE else lags[job.after] for job in timed]
    both["lag"] = lags, tails
    sizes, state = 2 * np.bincount(pairs[:, 1], minlength=len(problem.resources)) + 2, ListState.zeros(1)
    state[0].makespan, state[0].best, state[0].random = measures.makespan, FOREVER, random_bits(seed)
    return PriorityList(
        jobs=jobs,
        demands=integers(demands),
        units=integers([1] * len(problem.machines) + [each.supply[0][2] for each in problem.secondary]),
        first_step=integers(sizes.cumsum() - sizes),
        last_step=filled(len(sizes)),
        steps=ProfileStep.zeros(sizes.sum()),
        order=filled(count),
        starts=integers(timed["start"]),
        accepted=integers(np.argsort(timed["start"], kind="stable")),
        best_starts=filled(count),
        state=state,
    )
