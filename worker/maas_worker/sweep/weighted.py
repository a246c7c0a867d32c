"""Planning for the paper's engines: one solve for each α, then ε-constraint solves for ties and hollows."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from maas_worker.model.findings import UNLIMITED
from maas_worker.model.knowledge import Knowledge
from maas_worker.sweep.gaps import gaps_worth_filling
from maas_worker.sweep.subproblem import Entry, Subproblem

_SHORTEST_SLICE = 3.0
"""An engine needs part of this to start and to build its model."""
_LONGEST_SLICE = 120.0


def next_weighted(
    knowledge: Knowledge,
    alphas: Sequence[Fraction],
    most_alternatives: int,
    ledger: Sequence[Entry],
    solver: str,
    seconds: float,
) -> list[Subproblem]:
    """What is still open, most urgent first, each with its share of the `seconds` left."""
    aims: list[tuple[float | None, int | None]] = [
        (float(alpha), None)
        for alpha in sorted(alphas, key=lambda alpha: (0 < alpha < 1, -alpha))
        if not knowledge.closed(alpha)
    ]
    for gap in sorted(
        gaps_worth_filling(knowledge, alphas, most_alternatives) if knowledge.front else [],
        key=lambda gap: -gap.promise,
    ):
        if gap.high >= UNLIMITED or not knowledge.settled(gap.high):
            aims.append((None, gap.high))
    open_alphas = sum(alpha is not None for alpha, _ in aims)
    # Two cores are the common case, and proofs for one α often close its neighbours.
    share = min(_LONGEST_SLICE, max(_SHORTEST_SLICE, 2 * seconds / (open_alphas + 3)))
    tried = Counter((entry.subproblem.alpha, entry.subproblem.limit) for entry in ledger)
    return [
        Subproblem(
            len(ledger),
            "epsilon" if alpha is None else "alpha",
            min(_LONGEST_SLICE, share * 2 ** min(tried[alpha, limit], 8)),
            solver,
            alpha,
            limit,
            effort=tried[alpha, limit],
        )
        for alpha, limit in sorted(aims, key=tried.__getitem__)
    ]
