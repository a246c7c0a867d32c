"""The last phase of a run: which variant to work on next, and which to publish."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from maas_schemas.request import Options
from maas_worker.scheduling.findings import Schedule, Variant, exact_alpha
from maas_worker.scheduling.knowledge import Knowledge
from maas_worker.scheduling.preferences import Allowance, best_known, is_ideal, scored
from maas_worker.scheduling.problem import Problem
from maas_worker.sweep.probes import LONGEST_SLICE
from maas_worker.sweep.subproblem import Entry, Subproblem

_SHARE = 0.1
_HANDOVER_SECONDS = 0.03
"""Kept back from the phase, for the last slice to reach a worker and its schedule to come back."""
_SHORTEST_SLICE = 0.005
_SHORTEST_REPEAT = 0.1
_USED_UP = 0.85
"""A slice that ends before this part of its time has proven its variant, or has stopped finding better ones."""
_IDEAL: WeakKeyDictionary[Problem, dict[tuple[Schedule, str], bool]] = WeakKeyDictionary()
"""A cache, as the planner asks many times a second and scoring reads every job."""


def reserved_seconds(options: Options) -> float:
    """The most wall clock that all variants together may take."""
    return _SHARE * options.time_limit if options.variants else 0.0


def base_schedule(options: Options, knowledge: Knowledge) -> Schedule:
    """The schedule that variants stay close to. There must be one."""
    return knowledge.recommended(map(exact_alpha, options.alphas))


def published_variants(problem: Problem, options: Options, knowledge: Knowledge) -> list[Variant]:
    """For each measure asked for, the best schedule within tolerance, if it beats the recommended one."""
    if not knowledge.front:
        return []
    base = base_schedule(options, knowledge)
    allowance = Allowance.around(base, options.variant_tolerance)
    best = (best_known(problem, knowledge, measure, base, allowance) for measure in options.variants)
    return [variant for variant in best if variant.schedule is not base]


def next_variant(
    problem: Problem, options: Options, knowledge: Knowledge, ledger: Sequence[Entry], elapsed: float
) -> Subproblem | None:
    """The measures that wait share the time left, which is right for one core; with more, they come round again."""
    slices = [entry for entry in ledger if entry.subproblem.kind == "variant"]
    began = slices[0].issued_at if slices else elapsed
    left = min(began + reserved_seconds(options), options.time_limit) - _HANDOVER_SECONDS - elapsed
    if left < _SHORTEST_SLICE or not knowledge.front:
        return None
    latest = {entry.subproblem.measure: entry for entry in slices}
    base = base_schedule(options, knowledge)
    allowance = Allowance.around(base, options.variant_tolerance)

    def improvable(measure: str) -> bool:
        verdicts = _IDEAL.setdefault(problem, {})
        if (base, measure) not in verdicts:
            verdicts[base, measure] = is_ideal(scored(problem, base, measure))
        return not verdicts[base, measure]

    waiting = [measure for measure in options.variants if measure not in latest and improvable(measure)]
    if not waiting and left >= _SHORTEST_REPEAT:
        again = [m for m in options.variants if m in latest and _unfinished(latest[m], knowledge, allowance, ledger)]
        waiting = sorted(filter(improvable, again), key=lambda measure: latest[measure].subproblem.number)
    if not waiting:
        return None
    measure, seconds = waiting[0], min(LONGEST_SLICE, left / len(waiting))
    # The effort rises with each variant found, so the ledger shows whether a slice found any.
    return Subproblem(len(ledger), "variant", seconds, measure=measure, effort=len(_found(knowledge, measure)))


def _found(knowledge: Knowledge, measure: str | None) -> list[Schedule]:
    return [variant.schedule for variant in knowledge.variants if variant.measure == measure]


def _unfinished(entry: Entry, knowledge: Knowledge, allowance: Allowance, ledger: Sequence[Entry]) -> bool:
    """Whether a measure's last slice was cut short, or may have worked from a schedule no longer recommended."""
    task, outcome = entry.subproblem, entry.outcome
    if outcome is None or outcome.state == "failed":
        return False
    found = _found(knowledge, task.measure)
    if outcome.seconds >= _USED_UP * task.seconds:
        return task.seconds < LONGEST_SLICE or len(found) > task.effort
    overlapped = any(
        other.subproblem.kind != "variant"
        and other.outcome is not None
        and other.issued_at + other.outcome.seconds > entry.issued_at
        for other in ledger
    )
    return outcome.state == "interrupted" or (overlapped and not (found and allowance.admits(found[-1])))
