"""Why a problem has no schedule, in plain words."""

from functools import cache
from itertools import islice

from maas_worker.context import SolverContext
from maas_worker.explain.alone import BROKEN_PIN, reasons_alone
from maas_worker.explain.in_the_way import in_the_way
from maas_worker.explain.narrowing import conflict
from maas_worker.explain.oracle import Oracle
from maas_worker.explain.phrases import Reason
from maas_worker.explain.terms import has_pins
from maas_worker.model.findings import Note
from maas_worker.model.problem import Problem
from maas_worker.tuning import TUNING

_MOST_NOTES = 100
_BEYOND_BOOKINGS = ("no_eligible_machine", "no_route")


def explain(problem: Problem, context: SolverContext, seed: int) -> None:
    """Post at least one error note. The problem must be proven infeasible.

    A note cannot be taken back, so a conflict is posted once, as narrow as it is shortly before time is up.
    """
    tuning = TUNING.explain
    wrap_up = min(tuning.wrap_up_share * context.seconds_left, tuning.most_wrap_up_seconds)

    def oracle(share: float) -> Oracle:
        return Oracle(problem, context, seed, share * (context.seconds_left - wrap_up))

    has_bookings = any(resource.bookings for resource in problem.resources)
    reasons = list(islice(reasons_alone(problem), _MOST_NOTES + 1))
    reasons = reasons or [conflict(problem, oracle(1 - has_bookings * tuning.bookings_share))]
    if has_bookings:
        reasons = _with_bookings(problem, oracle(1), reasons)
    reasons = [reason._replace(message=reason.message + _way_out(problem, reason)) for reason in reasons]
    notes = [
        Note("error", reason.code, f"orders[{order}]{reason.path}", reason.message)
        for reason in reasons
        for order in reason.orders
    ]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [Note("error", "infeasible", "orders", f"only the first {_MOST_NOTES} causes are listed")]
    for note in notes:
        context.post(note)


def _way_out(problem: Problem, reason: Reason) -> str:
    orders = [problem.orders[index] for index in reason.orders]
    if reason.code == BROKEN_PIN:
        return ""
    is_accepted = [bool(order.standing) or any(any(group.previous) for group in order.groups) for order in orders]
    if reason.path == ".deadline" and all(is_accepted):
        return "; to plan it late instead, make its `deadline` a `due`, as a replan's `soften_deadlines` does"
    if any(order.optional for order in orders):
        return "; an `optional` order cannot be declined if an order that must be planned needs it"
    can_decline = any(not (order.standing or has_pins(order)) for order in orders)
    return "; an order that is marked `optional` is declined if it does not fit, and the rest are planned" * can_decline


def _with_bookings(problem: Problem, oracle: Oracle, reasons: list[Reason]) -> list[Reason]:
    """It names the runs that keep out the whole request or, if freeing them all is not enough, each reason's orders."""
    whole = in_the_way(problem, oracle, problem.orders)

    @cache
    def clause(orders: tuple[int, ...]) -> str:
        if whole and (whole.runs or len(orders) == len(problem.orders)):
            return f"; {whole.clause('the request')}"
        involved = set(orders)
        for order in reversed(problem.components_first):
            involved.update(problem.components[order] if order in involved else ())
        part = in_the_way(problem, oracle, [problem.orders[order] for order in sorted(involved)])
        return f"; {part.clause('taken alone, this part of the request')}" if part else ""

    return [
        reason if reason.code in _BEYOND_BOOKINGS else reason._replace(message=reason.message + clause(reason.orders))
        for reason in reasons
    ]
