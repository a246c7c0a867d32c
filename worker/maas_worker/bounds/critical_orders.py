"""A relaxation to the few orders with the least slack. Its lower bound on time is true of the whole problem."""

from dataclasses import replace

import numpy as np

from maas_worker.bounds.heads_and_tails import Candidates, setups_of
from maas_worker.kernels.arrays import Integers, integers
from maas_worker.model.findings import Schedule
from maas_worker.model.precedence import complete_by
from maas_worker.model.problem import LotGroup, Problem
from maas_worker.model.shop import Shop, modes_on, windows_at
from maas_worker.model.timed_jobs import timetable


def by_urgency(candidates: Candidates) -> Integers:
    """The orders that have jobs, those with the narrowest range of starts first."""
    stages, table = candidates.shop.stages, candidates.table
    slack = -candidates.least(-table["latest"]) - candidates.least(table["earliest"])
    orders = stages["order"][np.argsort(slack, kind="stable")]
    urgent: Integers = orders[np.sort(np.unique(orders, return_index=True)[1])]
    return urgent


def by_lateness(candidates: Candidates, schedule: Schedule) -> Integers:
    """The same orders, those first that set the schedule's time objective or come nearest to it."""
    shop, orders = candidates.shop, by_urgency(candidates)
    completions = timetable(shop, integers(schedule.machines), integers(schedule.starts))[1]
    late: Integers = orders[np.argsort((shop.orders["offset"] - completions)[orders], kind="stable")]
    return late


def rivals_next(shop: Shop, whole: Schedule, orders: Integers, taken: int, part: Shop, found: Schedule) -> Integers:
    """Reorder all but the first `taken` orders, so that those whose windows `found` has overfilled come next."""

    def windows_and_minutes(shop: Shop, schedule: Schedule) -> tuple[Integers, Integers]:
        machines = integers(schedule.machines)
        return windows_at(shop, machines, integers(schedule.starts)), shop.modes["minutes"][modes_on(shop, machines)]

    owners, count = shop.stages["order"][shop.job_stage], len(shop.windows)
    windows, minutes = windows_and_minutes(shop, whole)
    minutes = minutes * ~np.isin(owners, orders[:taken])
    load = np.bincount(windows, minutes, count) + np.bincount(*windows_and_minutes(part, found), count)
    overfull = load > shop.windows["closes"] - shop.windows["opens"]
    displaced = np.bincount(owners, minutes * overfull[windows])[orders[taken:]]
    return np.concatenate([orders[:taken], orders[taken:][np.argsort(-displaced, kind="stable")]])


def relaxed_to(problem: Problem, candidates: Candidates, limit: int, orders: Integers) -> Problem:
    """These orders alone. Every schedule within the limit, whose `candidates` these are, gives it one no later.

    Without the other orders a set-up could be longer, so each is the least that it can be with them. Crews and
    tools are left out, since two jobs that become neighbours could make a tool stay between them.
    """
    shop, table = candidates.shop, candidates.table
    modes = shop.modes[table["mode"]]
    kinds = modes["family"] * len(shop.machines) + modes["machine"]
    is_kept = np.isin(shop.stages["order"][table["stage"]], orders)
    setups = np.where(np.isin(kinds, kinds[~is_kept]), 0, setups_of(problem).incoming[table["mode"]])
    rows = np.column_stack([modes["machine"], modes["minutes"], *np.zeros((4, len(setups)), np.int64)])
    rows[:, 3] = setups
    first_group = np.searchsorted(problem.group_order, np.arange(len(problem.orders))).tolist()

    def relaxed(index: int, group: LotGroup) -> LotGroup:
        first = candidates.first[problem.first_stage[index] : problem.first_stage[index + 1] + 1]
        operations = (
            replace(operation, table=rows[low:high])
            for operation, low, high in zip(group.operations, first, first[1:], strict=False)
        )
        arrival, own = group.arrival.copy(), table[first[0] : first[1]]
        arrival[own["machine"]] = own["earliest"]
        return replace(group, operations=tuple(operations), arrival=arrival, previous=())

    kept = (
        replace(
            order,
            groups=tuple(relaxed(*item) for item in enumerate(order.groups, first_group[index])),
            deadline=complete_by(shop.orders[index], limit),
        )
        for index in sorted(orders.tolist())
        for order in [problem.orders[index]]
    )
    machines = tuple(machine.with_plain_setups() for machine in problem.machines)
    return replace(problem, machines=machines, orders=tuple(kept), is_replan=False, secondary=())
