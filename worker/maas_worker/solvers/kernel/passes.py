"""Passes along one order's operations, as if one of its parts had the network to itself."""

import numpy as np

from maas_worker.scheduling.problem import FOREVER
from maas_worker.solvers.kernel.compiler import compiled, inlined
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop, first_closing_at, start_in

_HEAVY = 2**60


@compiled
def pass_order(shop: Shop, order: int, limit: int) -> Integers:
    """For each of the order's modes: its earliest start, its latest start, and the least weight of a route through it.

    A mode on no route that ends by `limit` has a latest start before its earliest.
    """
    first, last = shop.first_stage[order], shop.first_stage[order + 1] - 1
    offset = shop.first_mode[first]
    table = np.empty((shop.first_mode[last + 1] - offset, 4), dtype=np.int64)
    earliest, latest, before, after = table[:, 0], table[:, 1], table[:, 2], table[:, 3]
    machines, bounds = shop.mode_machine[offset:], shop.first_mode[first : last + 2] - offset
    for stage in range(first, last + 1):
        for mode in range(bounds[stage - first], bounds[stage - first + 1]):
            machine = machines[mode]
            ready = shop.arrival[order, machine] if stage == first else FOREVER
            for source in range(bounds[max(0, stage - first - 1)], bounds[stage - first]):
                ready = min(ready, earliest[source] + _lag(shop, stage - 1, machines[source], machine))
            low, high = shop.first_lane[machine], shop.first_lane[machine + 1]
            earliest[mode] = start_in(shop.opens, shop.closes, low, high, ready, shop.minutes[stage, machine])
    for stage in range(last, first - 1, -1):
        for mode in range(bounds[stage - first], bounds[stage - first + 1]):
            machine = machines[mode]
            start = min(limit, shop.deadline[order], FOREVER - 1) - shop.minutes[stage, machine]
            after[mode] = 0
            if stage < last:
                start, after[mode] = NONE, _HEAVY
                for target in range(bounds[stage - first + 1], bounds[stage - first + 2]):
                    leave = latest[target] - _lag(shop, stage, machine, machines[target])
                    if leave >= earliest[mode] and latest[target] >= earliest[target]:
                        start = max(start, leave)
                        after[mode] = min(after[mode], after[target] + shop.weight[stage + 1, machines[target]])
            latest[mode] = _latest_start(shop, machine, start, shop.minutes[stage, machine])
    for stage in range(first, last + 1):
        for mode in range(bounds[stage - first], bounds[stage - first + 1]):
            before[mode] = 0 if stage == first else _HEAVY
            for source in range(bounds[max(0, stage - first - 1)], bounds[stage - first]):
                if earliest[source] + _lag(shop, stage - 1, machines[source], machines[mode]) <= latest[mode]:
                    before[mode] = min(before[mode], before[source])
            before[mode] += shop.weight[stage, machines[mode]]
    for mode in range(len(table)):
        before[mode] += after[mode]
    return table[:, :3]


@inlined
def _lag(shop: Shop, stage: int, machine: int, target: int) -> int:
    return int(shop.minutes[stage, machine] + shop.transport[machine, target])


@inlined
def _latest_start(shop: Shop, machine: int, by: int, minutes: int) -> int:
    low = shop.first_lane[machine]
    for lane in range(first_closing_at(shop.opens, low, shop.first_lane[machine + 1], by + 1) - 1, low - 1, -1):
        if shop.closes[lane] - shop.opens[lane] >= minutes:
            return int(min(by, shop.closes[lane] - minutes))
    return NONE
