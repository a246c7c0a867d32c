"""From counts to a route of cells for each part."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from maas_worker.scheduling.problem import Problem
from maas_worker.solvers.counting.cells import Cell
from maas_worker.solvers.counting.model import CountModel
from maas_worker.solvers.counting.program import Reals
from maas_worker.solvers.kernel.shop import Integers, Shop, integers, shop_of


class Routes(NamedTuple):
    """For each job."""

    machines: Integers
    lanes: Integers
    minutes: Integers
    earliest: Integers
    """Of its cell, as is `latest`."""
    latest: Integers
    head: Integers
    """The earliest start along its part's route, as `tail` is the latest."""
    tail: Integers


def routes_of(problem: Problem, model: CountModel, values: Reals) -> Routes:
    """Fractional counts are rounded, so the routes may be a little short of time."""
    shop = shop_of(problem)
    routes = Routes(*np.zeros((len(Routes._fields), problem.job_count), dtype=np.int64))
    used = np.flatnonzero(values[: len(model.cells)] > 1e-6)
    table = integers([_describe(shop, model.cells[index]) for index in used])
    firsts = np.searchsorted(table[:, 0], np.arange(len(shop.stage_order) + 1))
    for order, first_job, first_stage in zip(problem.orders, problem.first_job, shop.first_stage, strict=False):
        steps = len(order.operations)
        columns = [np.arange(order.parts) * steps + first_job + step for step in range(steps)]
        for step, jobs in enumerate(columns):
            span = slice(firsts[first_stage + step], firsts[first_stage + step + 1])
            cells, counts = table[span, 1:], _rounded(values[used[span]], order.parts)
            chosen = _match(shop, routes, jobs - 1, cells, counts) if step else np.repeat(np.arange(len(cells)), counts)
            for field, column in zip(routes, cells[chosen].T, strict=False):
                field[jobs] = column
            routes.head[jobs], routes.tail[jobs] = routes.earliest[jobs], routes.latest[jobs]
            if step:
                routes.head[jobs] = np.maximum(routes.head[jobs], routes.head[jobs - 1] + lags(shop, routes, jobs - 1))
        for later, jobs in pairwise(reversed(columns)):
            routes.tail[jobs] = np.minimum(routes.tail[jobs], routes.tail[later] - lags(shop, routes, jobs))
    return routes


def lags(shop: Shop, routes: Routes, jobs: Integers) -> Integers:
    """The least minutes from these jobs' starts to those of their parts' next jobs."""
    return routes.minutes[jobs] + shop.transport[routes.machines[jobs], routes.machines[jobs + 1]]


def _describe(shop: Shop, cell: Cell) -> tuple[int, ...]:
    machine = cell.mode.machine
    return cell.stage, machine, shop.first_lane[machine] + cell.window, cell.mode.minutes, cell.earliest, cell.latest


def _rounded(values: Reals, total: int) -> Integers:
    """By largest remainder."""
    counts = np.floor(values + 1e-6).astype(np.int64)
    counts[np.argsort(counts - values)[: total - counts.sum()]] += 1
    return counts


def _match(shop: Shop, routes: Routes, jobs: Integers, cells: Integers, counts: Integers) -> Integers:
    """The next cell for the part of each of these jobs: in time if possible, and with room to spare."""
    if len(cells) == 1:
        return np.zeros(len(jobs), dtype=np.int64)
    keys = list(
        zip(
            routes.machines[jobs].tolist(),
            (routes.head[jobs] + routes.minutes[jobs]).tolist(),
            routes.latest[jobs].tolist(),
            strict=True,
        )
    )
    groups = Counter(keys)
    machine, end, last = integers(list(groups)).T
    to, _, _, earliest, latest = cells.T
    trip = shop.transport[machine[:, None], to]
    arrival = end[:, None] + trip
    # The percent of either cell's room that the trip takes. Its square spreads the strain; lateness outweighs it.
    used_up = (
        100 * (arrival - earliest).clip(0) / (latest - earliest + 10)
        + 100 * (last[:, None] + trip - latest).clip(0) / (last - end + 10).clip(10)[:, None]
    )
    cost = (arrival - latest).clip(0, 10**6) * 10**5 + used_up.clip(0, 200).astype(np.int64) ** 2 + trip.clip(0, 10**4)
    flow = SimpleMinCostFlow()
    source, target = np.indices(cost.shape).reshape(2, -1)
    arcs = flow.add_arcs_with_capacity_and_unit_cost(source, len(groups) + target, counts[target], cost.ravel())
    flow.set_nodes_supplies(np.arange(len(groups) + len(cells)), np.concatenate([list(groups.values()), -counts]))
    flow.solve()
    position = {key: index for index, key in enumerate(groups)}
    chosen = np.empty(len(jobs), dtype=np.int64)
    chosen[np.argsort([position[key] for key in keys], kind="stable")] = np.repeat(target, flow.flows(arcs))
    return chosen
