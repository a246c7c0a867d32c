"""The load bound, a Lagrangian relaxation: a job takes its minutes on one machine, in pieces, between head and tail.

Time is cut into periods, and a machine's minutes in each have a dual price. Whatever those are, a schedule pays no more
for the minutes that it uses than all the minutes are worth. So their choice affects a bound's strength, not its truth.
"""

from typing import NamedTuple

import numpy as np

from maas_worker.bounds.duals import ROUNDING, Workload, balance, extremes, least_payment, least_weight
from maas_worker.bounds.heads_and_tails import Candidates
from maas_worker.kernels.arrays import Integers, Reals
from maas_worker.model.calendar import working_spans
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.shop import DURING_SETUP, DURING_WORK, window_machines
from maas_worker.model.staffing import has_needs, least_attended
from maas_worker.tuning import TUNING


class _Usage(NamedTuple):
    """By rising task, the rows of which each takes one. A task is a stage's work on machines, or one need of it."""

    task: Integers
    candidate: Integers
    resource: Integers
    work: Reals
    """For one job."""


class _Supply(NamedTuple):
    resource: Integers
    since: Integers
    until: Integers
    units: Integers | int


def machine_loads(candidates: Candidates, first_setups: Integers, edges: Integers) -> "Loads":
    """`edges` are the rising times between periods. Stages that have no candidates are left out."""
    shop, table = candidates.shop, candidates.table
    work = table["minutes"] + first_setups[table["mode"]] / shop.stages["lots"][table["stage"]]
    longest = np.zeros(len(shop.machines), dtype=np.int64)
    np.maximum.at(longest, table["machine"], table["minutes"])
    usage = _Usage(table["stage"], np.arange(len(table)), table["machine"].copy(), work)
    return Loads(
        candidates, usage, _Supply(window_machines(shop), *working_spans(shop, longest), 1), edges, len(longest)
    )


def secondary_loads(candidates: Candidates, first_setups: Integers, edges: Integers) -> "Loads | None":
    """The same for crews and tools. None if no stage is sure to need one, or if their choices are too many."""
    shop, table = candidates.shop, candidates.table
    if not has_needs(shop):
        return None
    first, end = shop.mode_demands[table["mode"]].T
    sure = np.full(len(shop.stages), FOREVER)
    np.minimum.at(sure, table["stage"], (end - first) * (table["minutes"] > 0))
    candidate, need = _spread(sure[table["stage"]])
    demands = shop.demands[first[candidate] + need]
    if not 0 < (demands["end_able"] - demands["first_able"]).sum() <= TUNING.bounds.most_resource_choices:
        return None
    row, able = _spread(demands["end_able"] - demands["first_able"])
    candidate, need, demands, resource = (
        candidate[row],
        need[row],
        demands[row],
        shop.able[demands["first_able"][row] + able],
    )
    own = table[candidate]
    minutes = np.where(
        shop.resources["is_tool"][resource], own["minutes"], least_attended(shop, own["machine"], own["minutes"])
    )
    setup = first_setups[own["mode"]] / shop.stages["lots"][own["stage"]]
    work = demands["units"] * (
        minutes * (demands["during"] != DURING_SETUP) + setup * (demands["during"] != DURING_WORK)
    )
    by_task = np.argsort(task := own["stage"] * (need.max() + 1) + need, kind="stable")
    owner = np.repeat(np.arange(len(shop.resources)), shop.resources["end_step"] - shop.resources["first_step"])
    until = np.where(np.append(owner[1:], NONE) == owner, np.roll(shop.supply["since"], -1), FOREVER)
    usage = _Usage(task[by_task], candidate[by_task], resource[by_task], work[by_task])
    return Loads(
        candidates, usage, _Supply(owner, shop.supply["since"], until, shop.supply["units"]), edges, len(shop.resources)
    )


def _spread(counts: Integers) -> tuple[Integers, Integers]:
    """For so many rows of each item: the item, and the row's number within it."""
    items = np.repeat(np.arange(len(counts)), counts)
    return items, np.arange(len(items)) - (counts.cumsum() - counts)[items]


class Loads:
    def __init__(self, candidates: Candidates, usage: _Usage, supply: _Supply, edges: Integers, resources: int) -> None:
        table, count, self.resources = candidates.table, len(edges) + 1, resources
        begin, end = table["begin"][usage.candidate], table["last_end"][usage.candidate]
        low = np.searchsorted(edges, begin, side="right")
        high = np.maximum(low, np.searchsorted(edges, end))
        first = np.flatnonzero(np.diff(usage.task, prepend=NONE, append=NONE))
        lots = candidates.shop.stages["lots"][table["stage"][usage.candidate[first[:-1]]]]
        self.workload = Workload(first, lots, usage.resource, (usage.resource * count + low) * count + high, usage.work)
        self._edges = np.concatenate([[0], edges, [FOREVER]])
        opens, closes = extremes(usage.resource, begin, end, usage.work, resources)
        since, until = (
            np.maximum(supply.since, opens[supply.resource]),
            np.minimum(supply.until, closes[supply.resource]),
        )
        columns = supply.resource, since, until, np.broadcast_to(supply.units, since.shape).astype(np.float64)
        self._owner, self._since, self._until, self._units = (column[since < until] for column in columns)

    def capacity(self, end: int = FOREVER) -> Reals:
        """By resource and period, the minutes before `end` in which it can work."""
        edges = np.minimum(self._edges, end)
        before = [
            np.bincount(
                self._owner, self._units * (np.clip(edge, self._since, self._until) - self._since), self.resources
            )
            for edge in edges
        ]
        return np.ascontiguousarray(np.diff(before, axis=0).T, dtype=np.float64)

    def least_payment(self, duals: Reals) -> float:
        """What all the jobs pay at least, rounded down."""
        return least_payment(self.workload, duals) * (1 - ROUNDING)

    def overload(self, duals: Reals, capacity: Reals) -> float:
        """The least payment, divided by what the capacity is worth. Above 1, there is no schedule."""
        return self.least_payment(duals) / max(float((duals * capacity).sum()), 1e-300)

    def balance(self, duals: Reals, capacity: Reals, sharpness: float, rounds: int) -> None:
        """Move the dual prices towards the greatest overload. Sharper gets nearer, but more slowly."""
        balance(self.workload, duals, capacity, float(sharpness), rounds)

    def least_weight(self, weights: Reals, duals: Reals, rounds: int) -> float:
        """A bound on the jobs' weight, for one period. It leaves the best `duals`, by machine, that it found."""
        tuning, firsts = TUNING.bounds, self.workload.first[:-1]
        spread = (np.maximum.reduceat(weights, firsts) - np.minimum.reduceat(weights, firsts)).mean()
        smoothings = (spread or 1) * np.geomspace(tuning.first_smoothing, tuning.last_smoothing, rounds)
        return least_weight(self.workload, weights, duals, self.capacity()[:, 0].copy(), smoothings, tuning.momentum)
