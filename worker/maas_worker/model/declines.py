"""What is left of a problem once a run has chosen among its optional orders."""

from weakref import WeakKeyDictionary

from maas_worker.model.knowledge import Knowledge
from maas_worker.model.problem import Problem

_left: WeakKeyDictionary[Problem, dict[frozenset[int], Problem]] = WeakKeyDictionary()


def must_select(problem: Problem, knowledge: Knowledge) -> bool:
    return bool(problem.optional_orders) and knowledge.selection is None


def declined_orders(knowledge: Knowledge) -> frozenset[int]:
    return frozenset(index for index, _ in knowledge.selection.declined) if knowledge.selection else frozenset()


def selected(problem: Problem, knowledge: Knowledge) -> Problem:
    if not (declined := declined_orders(knowledge)):
        return problem
    if declined not in (known := _left.setdefault(problem, {})):
        known[declined] = problem.only(set(range(len(problem.orders))) - declined)
    return known[declined]
