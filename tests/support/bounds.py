"""What the tests of the bounds share."""

from functools import cache

from maas_worker.context import Alone, SolverContext
from maas_worker.kernels.arrays import integers
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED
from maas_worker.model.problem import LotGroup, Machine, Mode, Operation, Order, Problem
from tests.support.brute_force import front_schedules
from tests.support.tiny_problems import ALL_RULES, tiny_problem


def context(channel=None, **settings):
    return SolverContext(channel or Alone(), 600, **settings)


@cache
def solved(seed, max_jobs=6, rules=ALL_RULES):
    """A tiny problem, and a schedule for each point of its true front."""
    problem = tiny_problem(seed, max_jobs, rules)
    return problem, front_schedules(problem)


def truths(front):
    """(limit, least cost) on both sides of every step of the true front."""
    for limit in sorted({UNLIMITED, *(max(0, schedule.time - less) for schedule in front for less in (0, 1))}):
        yield limit, min((schedule.cost for schedule in front if schedule.time <= limit), default=IMPOSSIBLE)


def step(*modes, **fields):
    """An operation, from the (machine, minutes, weight, set-up) of each mode. The last two may be left out."""
    return Operation.of(*(Mode(*(*mode, 0, 0)[:4]) for mode in modes), **fields)


def shop(machines, *orders, transport=None, **fields):
    """A problem, from each machine's fields, and each order's (lots, operations) or (lots, operations, fields)."""
    count = len(machines)

    def order(index, lots, operations, given=()):
        given = dict(given)
        group = LotGroup(lots, tuple(operations), integers([given.pop("arrival", 0)] * count))
        return Order(f"O{index}", (group,), **given)

    return Problem(
        tuple(Machine(f"M{index}", "P", **machine) for index, machine in enumerate(machines)),
        tuple(order(index, *given) for index, given in enumerate(orders)),
        integers(transport or [[0] * count] * count),
        **fields,
    )
