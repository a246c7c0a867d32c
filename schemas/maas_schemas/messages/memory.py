"""Reading, translating and publishing each ask the same of one request in turn, so the last answer is kept."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from maas_schemas.messages.request import Request

T = TypeVar("T")

ANSWERS: dict[str, tuple[object, Any]] = {}
"""By function, the last problem and its answer. A request that goes to another process may take them along."""


def problem_of(request: Request) -> tuple[object, ...]:
    """All of a request but its id and the options of the search. Two of these compare at once if they share parts."""
    options, network = request.options, request.network
    members = [] if isinstance(network, str) else [*network.machines, *network.resources]
    return (
        (request.start, request.start.utcoffset(), request.timezone, request.now),
        (options.time_objective, options.cost_objective, options.calendar_days, options.calendar_days_stated),
        (list(request.orders), request.previous and list(request.previous), members, network),
        request.redone and list(request.redone),
    )


def remembered(function: Callable[[Request], T]) -> Callable[[Request], T]:
    name = f"{function.__module__}.{function.__qualname__}"

    @wraps(function)
    def answer(request: Request) -> T:
        problem = problem_of(request)
        last = ANSWERS.get(name)
        if last is None or last[0] != problem:
            last = ANSWERS[name] = problem, function(request)
        value: T = last[1]
        return value

    return answer
