"""A run's first step if it has optional orders: which to plan, and why not the others."""

from maas_worker.bounds.heads_and_tails import completions_within, hopeless_orders, least_completions
from maas_worker.context import SolverContext
from maas_worker.exact.order_choice import choose_orders, without_optional_links
from maas_worker.explain.alone import reasons_alone
from maas_worker.model.findings import UNLIMITED, Selection
from maas_worker.model.measures import schedule_of
from maas_worker.model.problem import Problem, Rule
from maas_worker.search.order_acceptance import Acceptance, accept_orders, priority_of
from maas_worker.tuning import TUNING

_ALONE = "it cannot be done as asked, even with the network to itself"
_COMPONENT = "an order that goes into it is declined"
_CROWDED = "there is no room for it in time beside the orders that are planned, and no better choice of orders fits"
_NOT_FOUND = "no way was found to fit it in time beside the orders that are planned; a higher `time_limit` may find one"


def select_orders(problem: Problem, context: SolverContext, seed: int) -> Selection:
    every, hopeless = set(range(len(problem.orders))), _hopeless(problem)
    if not hopeless <= problem.optional_orders:
        return Selection(tuple((order, _CROWDED) for order in sorted(problem.optional_orders)), True, True)
    hopeful = sorted(every - hopeless)
    best, proven = _best(problem.only(hopeful), context, seed)
    planned = {hopeful[order] for order in best.orders} if best else every - problem.optional_orders
    alone = _reasons(problem, hopeless)

    def cause(order: int) -> str:
        if order not in alone and not planned.issuperset(problem.components[order]):
            return _COMPONENT
        if order in hopeless:
            return alone.get(order, _ALONE)
        return _CROWDED if proven else _NOT_FOUND

    declined = tuple((order, cause(order)) for order in sorted(every - planned))
    return Selection(declined, proven, proven or not _may_help_one_another(problem), best.schedule if best else None)


def _hopeless(problem: Problem) -> set[int]:
    """Leaving some orders out can lengthen the others' set-ups, so it is repeated until no more are found."""
    groups = zip(problem.group_order, problem.groups, strict=True)
    new = {order for order, group in groups if not all(len(operation.table) for operation in group.operations)}
    new |= {index for index, order in enumerate(problem.orders) if order.completed > order.deadline}
    hopeless: set[int] = set()
    while True:
        hopeless = problem.with_assemblies(hopeless | new)
        rest = [order for order in range(len(problem.orders)) if order not in hopeless]
        if not hopeless <= problem.optional_orders or not (part := problem.only(rest)).job_count:
            return hopeless
        late = least_completions(part) > completions_within(part, UNLIMITED)
        if not (new := {rest[order] for order in {*late.nonzero()[0], *hopeless_orders(without_optional_links(part))}}):
            return hopeless


def _best(problem: Problem, context: SolverContext, seed: int) -> tuple[Acceptance | None, bool]:
    """Also whether it is proven that nothing better fits."""
    every, is_small = frozenset(range(len(problem.orders))), problem.job_count <= TUNING.selection.exact_jobs
    if not problem.job_count:
        return Acceptance(every, schedule_of(problem, [], [])), True
    with context.sparing(context.seconds_left * (1 - TUNING.selection.search_share) * is_small):
        best = accept_orders(problem, context, seed)
    if (best and best.orders == every) or not is_small:
        return best, best is not None and best.orders == every
    choice = choose_orders(problem, context, priority_of(problem, best.orders) if best else -1, seed)
    return Acceptance(choice.orders, choice.schedule) if choice.schedule else best, choice.is_proven


def _reasons(problem: Problem, hopeless: set[int]) -> dict[int, str]:
    """Each order's first, without the clause that names its components: they may be another customer's."""
    involved = sorted(problem.with_components(hopeless))
    reasons = reversed(list(reasons_alone(problem.only(involved)))) if hopeless else ()
    return {involved[reason.orders[0]]: reason.message.partition("; it waits for")[0] for reason in reasons}


def _may_help_one_another(problem: Problem) -> bool:
    """Whether some orders could fit only beside others: by sparing them a set-up, or by keeping a tool from staying."""
    has_families = any(operation.family for group in problem.groups for operation in group.operations)
    return Rule.SETUPS in problem.rules and (has_families or any(each.is_tool for each in problem.secondary))
