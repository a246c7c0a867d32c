"""Counts, dates and lists of names, as they stand in messages for people.

A party's view cuts a message at the first "; " after which it names someone else's order or run. So every id is quoted,
and the clause that gives the cause comes first.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from maas_schemas.faults import quote
from maas_schemas.wording import duration, short_date
from maas_worker.model.problem import Order, Problem

LISTED = 6


class Reason(NamedTuple):
    """Why some orders cannot be met. Each of them gets it as an error."""

    code: str
    orders: tuple[int, ...]
    path: str
    """Within an order."""
    message: str


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def listed(items: Sequence[str], most: int = LISTED, word: str = "and") -> str:
    """As in `a, b and c`, with a long list cut short."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def named(noun: str, names: Sequence[str]) -> str:
    """As in `machine "A"` or `machines "A" and "B"`."""
    return f"{noun if len(names) == 1 else noun + 's'} {listed([quote(name) for name in names])}"


def machines_named(problem: Problem, machines: Iterable[int]) -> str:
    return named("machine", [problem.machines[machine].id for machine in machines])


def resources_named(problem: Problem, resources: Sequence[int], word: str = "and") -> str:
    """As in `crew "Setters"` or `resources "Ana" and "Mould 1"`."""
    first = problem.secondary[resources[0] - len(problem.machines)]
    noun = "resources" if len(resources) > 1 and word == "and" else "tool" if first.is_tool else "crew"
    return f"{noun} {listed([quote(problem.resources[resource].id) for resource in resources], word=word)}"


def date_of(problem: Problem, minute: int) -> str:
    return short_date(problem.clock.stamp(minute), near=problem.clock.stamp(0))


def missed_deadline(problem: Problem, order: Order, finish: int) -> str:
    late, deadline = duration(finish - order.deadline), date_of(problem, order.deadline)
    return f"cannot finish before {date_of(problem, finish)}, which is {late} after its deadline, {deadline}"
