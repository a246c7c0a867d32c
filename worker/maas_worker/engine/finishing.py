"""What follows the front: better ties for its schedules, and variants."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from maas_worker.context import SolverContext
from maas_worker.exact.variants import best_variant
from maas_worker.kernels.arrays import Integers
from maas_worker.model.findings import Schedule, Variant
from maas_worker.model.measures import Measures, places
from maas_worker.model.preferences import (
    JUST_IN_TIME,
    STEADYING,
    Allowance,
    best_known,
    is_ideal,
    promised_completions,
    scored,
)
from maas_worker.model.problem import Problem
from maas_worker.search.editor import Editor
from maas_worker.search.late_starts import late_starts
from maas_worker.search.polish import polish
from maas_worker.search.repair import build_repair
from maas_worker.tuning import TUNING


def break_ties(problem: Problem, context: SolverContext, schedules: Sequence[Schedule], seed: int) -> None:
    """Improve each schedule's ties, at no cost to its objectives, in equal shares of the context's time."""
    for done, schedule in enumerate(schedules):
        if context.should_stop():
            return
        seconds, allowance = context.seconds_left / (len(schedules) - done), Allowance.around(schedule, 0)
        # Where only changeovers and completions are at stake, annealing is as good and far quicker.
        exactly = problem.job_count <= TUNING.exact.most_variant_jobs and (problem.is_replan or problem.has_preferences)
        with context.sparing(context.seconds_left - seconds):
            for better in polish(problem, context, "ties", places(schedule), allowance, seconds / (1 + exactly), seed):
                context.post(better)
            if exactly and (best := context.knowledge.best_within(schedule.time)) and any(best.ties[:2]):
                for better in best_variant(problem, context, "ties", best, Allowance.around(best, 0), seed):
                    context.post(better)


def vary(
    problem: Problem, context: SolverContext, measure: str, base: Schedule, allowance: Allowance, seed: int
) -> None:
    """Post variants that beat all known ones within the allowance. On a small problem, the last is the best."""
    best = best_known(problem, context.knowledge, measure, base, allowance)
    small = problem.job_count <= TUNING.exact.most_variant_jobs

    def keep_best(schedules: Iterable[Schedule]) -> Variant:
        kept = best
        for schedule in schedules:
            variant = scored(problem, schedule, measure)
            if allowance.admits(schedule) and (variant.score, schedule.ties) < (kept.score, kept.schedule.ties):
                context.post(kept := variant)
        return kept

    if measure in STEADYING and best.score[0] and build_repair(editor := Editor(problem, context, seed)):
        # A repair that is outside the allowance can be nearer to a good schedule than any known one.
        best = keep_best(polish(problem, context, measure, editor.found, allowance, context.seconds_left / 2, seed))
    if not is_ideal(best) and not context.should_stop():
        seconds = context.seconds_left / (2 if small else 1)
        best = keep_best(polish(problem, context, measure, places(best.schedule), allowance, seconds, seed))
    if small and not is_ideal(best) and not context.should_stop():
        keep_best(best_variant(problem, context, measure, best.schedule, allowance, seed))


def start_late(
    problem: Problem, context: SolverContext, base: Schedule, allowance: Allowance, buffer: int, seed: int
) -> None:
    """Post the variant `just_in_time`. What each order is promised becomes its deadline, in a problem of its own."""
    promises = zip(problem.orders, promised_completions(problem, base, buffer).tolist(), strict=True)
    orders = tuple(replace(o, deadline=by, due=by, priority=o.priority * (o.due is not None)) for o, by in promises)
    promised = replace(problem, orders=orders, time_objective="max_tardiness")
    best, small = places(base), problem.job_count <= TUNING.exact.most_variant_jobs

    def post(found: Integers) -> None:
        context.post(scored(problem, Measures(problem, *found).schedule(), JUST_IN_TIME))

    seconds = min(context.seconds_left / (1 + small), TUNING.late_starts.most_seconds_a_job * problem.job_count)
    for found in late_starts(replace(promised), context, places(base), allowance.cost, seconds, seed):
        post(best := found)
    if small and not context.should_stop():
        start = Measures(promised, *best).schedule()
        for better in best_variant(promised, context, JUST_IN_TIME, start, allowance._replace(time=0), seed):
            post(places(better))
