"""What terms, crews and tools have to do with orders that cannot be met. Each clause begins with "; "."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from maas_schemas.faults import quote
from maas_worker.explain.oracle import Oracle, with_operations
from maas_worker.explain.phrases import date_of, listed, resources_named
from maas_worker.model.problem import FOREVER, Operation, Order, Problem
from maas_worker.model.shop import PLENTY

_EXAMPLES = 3


def is_pinned(operation: Operation) -> bool:
    return operation.last_end < FOREVER


def has_pins(order: Order) -> bool:
    return any(is_pinned(operation) for group in order.groups for operation in group.operations)


def _operations(orders: Sequence[Order]) -> Iterator[tuple[Order, int, Operation]]:
    for order in orders:
        for group in order.groups:
            yield from ((order, step, each) for step, each in enumerate(group.operations, group.first_step + 1))


def resources_of(problem: Problem, orders: Sequence[Order]) -> list[int]:
    """Those that could serve a job of the orders."""
    operations = {operation for *_, operation in _operations(orders)} if problem.secondary else ()
    places = {
        (step.needs, machine): step for step in operations for machine in step.table[step.table[:, 1] > 0, 0].tolist()
    }
    demands = (demand for (_, machine), step in places.items() for demand in problem.demands(step, machine))
    return sorted({resource for demand in demands for resource in demand.able})


def stated_terms(problem: Problem, orders: Sequence[Order]) -> str:
    """The terms that the orders have, whether or not they are the cause."""
    facts: dict[str, None] = {}
    for order, step, operation in _operations(orders):
        name = f"operation {step}" + f" of order {quote(order.id)}" * (len(orders) > 1)
        if is_pinned(operation):
            place = f"{quote(problem.machines[operation.modes[0].machine].id)} at {date_of(problem, operation.release)}"
            facts[f"a job of {name} is `pinned` to {place}"] = None
        elif operation.release > problem.now:
            facts[f"the `release` of {name} is {date_of(problem, operation.release)}"] = None
    # An exclusion names a field only if a term or a need is its cause.
    exclusions = (each for *_, operation in _operations(orders) for each in operation.exclusions if "`" in each)
    clauses = [listed(list(items), _EXAMPLES) for items in (facts, dict.fromkeys(exclusions))]
    if any(order.delivery is not None and order.deadline < FOREVER for order in orders):
        clauses.append("with `deliver`, the trip back to the customer counts against the deadline")
    return "".join(f"; {clause}" for clause in clauses if clause)


_LOOSENINGS: dict[str, tuple[Callable[[Operation], object], Callable[[Operation], Operation]]] = {
    "if the `pinned` jobs could start later": (is_pinned, lambda step: replace(step, last_end=FOREVER)),
    "without `together`": (lambda step: step.together, lambda step: replace(step, together=None)),
    "without the operations' `release`": (
        lambda step: step.release and not is_pinned(step),
        lambda step: step if is_pinned(step) else replace(step, release=0),
    ),
}


def loosenings(problem: Problem, oracle: Oracle, orders: Sequence[Order]) -> str:
    """For orders that are impossible together. A change is named only if a schedule was found with it."""
    enough = [
        words
        for words, (applies, loosen) in _LOOSENINGS.items()
        if any(applies(operation) for *_, operation in _operations(orders))
        and oracle.ask([with_operations(order, loosen) for order in orders]).completions
    ]
    if scarce := _scarce_resources(problem, oracle, orders):
        enough.insert(0, f"with more of {resources_named(problem, scarce)}, or at other hours")
    return f"; there would be room {', and also '.join(enough)}" if enough else ""


def _scarce_resources(problem: Problem, oracle: Oracle, orders: Sequence[Order]) -> list[int]:
    """As few as can be found, of which plenty would let the orders fit."""

    def fits(plentiful: set[int]) -> bool:
        secondary = tuple(
            replace(resource, supply=((0, FOREVER, PLENTY),)) if index in plentiful else resource
            for index, resource in enumerate(problem.secondary, len(problem.machines))
        )
        return bool(oracle.ask(orders, replace(problem, secondary=secondary)).completions)

    resources = resources_of(problem, orders)
    return oracle.fewest(resources, fits) if resources and fits(set(resources)) else []
