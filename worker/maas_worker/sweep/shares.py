"""How the time search, the time bound, the cost search and probes share the front's time.

Probes alone settle problems with few lot groups of many identical lots. On others, long searches do far better.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from maas_schemas.messages.request import Options
from maas_worker.engine.time_proof import is_provable, suits_exact
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.methods import Method, supports
from maas_worker.model.problem import Problem
from maas_worker.sweep.subproblem import COST_SEARCH, PROBES, TIME_BOUND, TIME_SEARCH, Entry, Subproblem
from maas_worker.tuning import TUNING

_PROBE = "probe"


def next_search(
    problem: Problem,
    options: Options,
    knowledge: Knowledge,
    ledger: Sequence[Entry],
    elapsed: float,
    left: float,
    sole_core: bool,
) -> Subproblem | None:
    """None if probes are owed the time. There must be a schedule."""
    tuning, portions, spent = TUNING.planner, _portions(problem, options, knowledge), _spent(ledger, elapsed)
    attempts = [entry.outcome for entry in ledger if entry.subproblem.kind == TIME_BOUND]
    if not all(outcome and not outcome.exhausted and outcome.state != "failed" for outcome in attempts):
        portions.pop(TIME_BOUND, None)
    if _is_counted(problem):
        spent[_PROBE] -= round(1000 * tuning.head_start)
    kind = min(portions, key=lambda kind: spent[kind] / portions[kind], default=_PROBE)
    # On a sole core, a slice of all the time would leave none for the other kind.
    undisturbed = _PROBE not in portions and not (sole_core and len(portions) > 1)
    if kind == TIME_SEARCH:
        searches = sum(entry.subproblem.kind == TIME_SEARCH for entry in ledger)
        seconds = left if undisturbed else tuning.time_search_slice * options.time_limit * min(1, 2 * portions[kind])
        if is_provable(problem) and _PROBE in portions:
            seconds = min(seconds, tuning.provable_seconds_a_job * problem.job_count * 1.5 ** min(searches, 8))
        return Subproblem(len(ledger), TIME_SEARCH, _whole(seconds, left), effort=searches)
    if kind == TIME_BOUND:
        # An exact solve cannot be taken up again, so it gets one long slice.
        exact = attempts and undisturbed and suits_exact(problem)
        seconds = left if exact else tuning.first_probe_share * options.time_limit * 2 ** min(len(attempts), 8)
        if is_provable(problem) and not exact:
            seconds = left if attempts else seconds / 2
        return Subproblem(len(ledger), TIME_BOUND, _whole(seconds, left), effort=len(attempts))
    if kind == COST_SEARCH:
        limit, tries = _limit_for_cost(
            knowledge, [e.subproblem.limit or 0 for e in ledger if e.subproblem.kind == kind]
        )
        seconds = (TUNING.probe.least_seconds + TUNING.probe.seconds_a_job * problem.job_count) / 2
        seconds = min(seconds * 1.5 ** min(tries, 8), tuning.first_probe_share * options.time_limit)
        return Subproblem(len(ledger), COST_SEARCH, _whole(seconds, left), limit=limit, effort=tries)
    return None


def _is_counted(problem: Problem) -> bool:
    """Whether probes are likely to settle it by themselves."""
    if problem.job_count <= TUNING.exact.most_variant_jobs:
        return True
    return _has_many_lots(problem) and problem.job_count <= TUNING.planner.most_counted_jobs and not problem.rules


def _has_many_lots(problem: Problem) -> bool:
    return problem.job_count >= TUNING.probe.counted_lots * problem.first_stage[-1]


def _portions(problem: Problem, options: Options, knowledge: Knowledge) -> dict[str, float]:
    tuning, fastest, counted = TUNING.planner, knowledge.front[0], _is_counted(problem)
    shares = (
        tuning.counted_shares if counted else tuning.provable_shares if is_provable(problem) else tuning.searched_shares
    )
    portions = dict(zip((TIME_SEARCH, TIME_BOUND, COST_SEARCH, _PROBE), shares, strict=True))
    if _has_many_lots(problem):
        portions[_PROBE] = max(portions[_PROBE], tuning.many_lots_share)
    if not supports(Method.SEQUENCING, problem):
        return {_PROBE: 1.0}
    gap = (fastest.time - knowledge.time_bound) / max(1, fastest.makespan)
    if gap <= 0 or not any(options.alphas):
        del portions[TIME_SEARCH], portions[TIME_BOUND]
    elif not counted and (fastest.cost <= knowledge.cost_bound() or min(options.alphas) == 1):
        # All that is open, or all that is asked for, is the time objective.
        return {TIME_BOUND: 1.0 if suits_exact(problem) else portions[TIME_BOUND], TIME_SEARCH: 1.0}
    else:
        urgency = min(1.0, max(tuning.least_urgency, math.sqrt(gap / tuning.wide_gap)))
        portions[TIME_SEARCH] *= urgency
        portions[TIME_BOUND] *= 1 if counted or is_provable(problem) else urgency
    if not any(promise > 0 for _, promise in _promises(knowledge)):
        del portions[COST_SEARCH]
    return portions


def _spent(ledger: Sequence[Entry], elapsed: float) -> Counter[str]:
    """Milliseconds by kind. Work that is under way counts for some of what it may yet take."""
    spent: Counter[str] = Counter()
    for entry in ledger:
        task, kind = entry.subproblem, _PROBE if entry.subproblem.kind in PROBES else entry.subproblem.kind
        expected = min(task.seconds / 2, 0.5) if kind == _PROBE else task.seconds / 2
        spent[kind] += 10 + round(
            1000 * (entry.outcome.seconds if entry.outcome else max(elapsed - entry.issued_at, expected))
        )
    return spent


def _offset(knowledge: Knowledge) -> int:
    """Added to a time objective, it gives a length of time to take shares of, also where tardiness is near 0."""
    return 1 + knowledge.front[0].makespan - knowledge.front[0].time


def _limit_for_cost(knowledge: Knowledge, tried: list[int]) -> tuple[int, int]:
    """The limit that promises most area under the front, and how often one near it has been tried."""
    offset = _offset(knowledge)

    def tries(limit: int) -> int:
        return sum(abs(limit - other) <= TUNING.cost.near * (limit + offset) for other in tried)

    limit, _ = max(_promises(knowledge), key=lambda aim: aim[1] / (1 + 3 * tries(aim[0])) ** 2)
    return limit, tries(limit)


def _promises(knowledge: Knowledge) -> Iterator[tuple[int, float]]:
    """Limits, with the area that each may gain. The fast end counts most, as the recommended schedule lies near it."""
    front, offset = knowledge.front, _offset(knowledge)
    fastest = front[0].time + offset
    yield front[0].time, (front[0].cost - knowledge.cost_bound(front[0].time)) * TUNING.cost.near
    yield front[-1].time, (front[-1].cost - knowledge.cost_bound(front[-1].time)) * TUNING.cost.near
    for faster, lighter in pairwise(front):
        for share in (0.05, 0.3, 0.6):
            limit = faster.time + int(share * (lighter.time - faster.time))
            width = fastest / (limit + offset) - fastest / (lighter.time + offset)
            gain = faster.cost - (lighter.cost + knowledge.cost_bound(limit)) / 2
            yield limit, width * gain * (1 + share) * (not knowledge.settled(limit))


def _whole(seconds: float, left: float) -> float:
    """A slice takes in a remainder that would be too short to use."""
    return min(TUNING.planner.longest_slice, left if seconds > 0.7 * left else seconds)
