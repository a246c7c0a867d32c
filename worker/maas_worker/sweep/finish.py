"""The last phase of a run: whose ties to break, and which variant to work on next."""

from collections import Counter
from collections.abc import Sequence
from weakref import WeakKeyDictionary

from maas_schemas.messages.request import Options
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.preferences import JUST_IN_TIME, is_ideal, scored
from maas_worker.model.problem import Problem
from maas_worker.sweep.subproblem import FINISHING, TIES, Entry, Subproblem
from maas_worker.sweep.variants import base_of, recommended, wanted_variants
from maas_worker.tuning import TUNING

RECOMMENDED, OTHERS = "recommended", "others"
"""The schedules whose ties a subproblem breaks."""
_USED_UP = 0.85
"""A slice that ends before this part of its time has done all that its problem's size is worth."""
_IDEAL: WeakKeyDictionary[Problem, dict[tuple[int, int, tuple[int, ...], str], bool]] = WeakKeyDictionary()
"""A cache, as the planner asks many times a second and scoring reads every job."""


def reserved_seconds(problem: Problem, options: Options) -> float:
    """The most wall clock that the phase may take."""
    tuning = TUNING.planner
    # With no two jobs alike and no dates, only the mean completion is left to gain.
    plain = problem.job_count == problem.first_stage[-1] and not problem.is_replan and not problem.has_preferences
    share = tuning.ties_share / (4 if plain else 1) + tuning.variants_share * len(wanted_variants(problem, options)) / 3
    size = min(1.0, max(tuning.least_finish, problem.job_count / tuning.full_finish_jobs))
    return share * options.time_limit * size + _seconds_for_just_in_time(options)


def _seconds_for_just_in_time(options: Options) -> float:
    return TUNING.planner.just_in_time_share * options.time_limit * (JUST_IN_TIME in options.variants)


def next_finish(
    problem: Problem, options: Options, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float, sole_core: bool
) -> Subproblem | None:
    """`just_in_time` comes alone and last, as it builds on the completions that the recommended schedule ends with."""
    slices = [entry for entry in ledger if entry.subproblem.kind in FINISHING]
    if not knowledge.front or any(entry.subproblem.measure == JUST_IN_TIME for entry in slices):
        return None
    if task := _next_aim(problem, options, knowledge, ledger, elapsed, sole_core):
        return task
    left = min(_seconds_for_just_in_time(options), options.time_limit - TUNING.planner.handover_seconds - elapsed)
    if left < TUNING.planner.shortest_slice or not all(entry.outcome for entry in slices):
        return None
    return Subproblem(len(ledger), "variant", min(TUNING.planner.longest_slice, left), measure=JUST_IN_TIME)


def _next_aim(
    problem: Problem, options: Options, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float, sole_core: bool
) -> Subproblem | None:
    """The aims that wait share the time left. With a second core, the recommended schedule has one to itself."""
    tuning, slices = TUNING.planner, [entry for entry in ledger if entry.subproblem.kind in FINISHING]
    began = slices[0].issued_at if slices else elapsed
    reserved = reserved_seconds(problem, options)
    left = min(began + reserved, options.time_limit) - min(tuning.handover_seconds, reserved / 10) - elapsed
    if (left := left - _seconds_for_just_in_time(options)) < tuning.shortest_slice:
        return None
    latest = {entry.subproblem.measure: entry for entry in slices}
    turns = Counter(entry.subproblem.measure for entry in slices)
    portions = {RECOMMENDED: 3.0} if problem.job_count > 1 else {}
    portions |= {
        m: 1.0 for m in reversed(wanted_variants(problem, options)) if _improvable(problem, options, knowledge, m)
    }
    if len(knowledge.front) > 1 and problem.job_count > 1:
        portions[OTHERS] = min(3.0, len(knowledge.front) / 3)
    waiting = [aim for aim in portions if aim not in latest]
    if not waiting and left >= 20 * tuning.shortest_slice:
        moved_on = (
            RECOMMENDED in latest
            and latest[RECOMMENDED].subproblem.limit != recommended(problem, options, knowledge).time
        )
        again = [aim for aim in portions if _unfinished(latest[aim], moved_on) and turns[aim] < tuning.most_slices]
        waiting = sorted(again, key=lambda aim: latest[aim].subproblem.number)
    if not waiting:
        return None
    aim = waiting[0]
    share = 1.0 if aim == RECOMMENDED and not sole_core else portions[aim] / sum(map(portions.__getitem__, waiting))
    task = Subproblem(len(ledger), "variant", min(tuning.longest_slice, share * left), measure=aim)
    if aim in (RECOMMENDED, OTHERS):
        return Subproblem(
            task.number, TIES, task.seconds, measure=aim, limit=recommended(problem, options, knowledge).time
        )
    return task


def _improvable(problem: Problem, options: Options, knowledge: Knowledge, measure: str) -> bool:
    if measure == JUST_IN_TIME:
        return False
    base, verdicts = base_of(problem, options, knowledge, measure), _IDEAL.setdefault(problem, {})
    if (key := (base.time, base.cost, base.ties, measure)) not in verdicts:
        verdicts[key] = is_ideal(scored(problem, base, measure))
    return not verdicts[key]


def _unfinished(entry: Entry, moved_on: bool) -> bool:
    """Whether an aim's last slice was cut short, or worked from a schedule that is no longer recommended."""
    task, outcome = entry.subproblem, entry.outcome
    if outcome is None or outcome.state == "failed":
        return False
    return outcome.state == "interrupted" or outcome.seconds >= _USED_UP * task.seconds or moved_on
