"""Part by part, take the route through the gaps still free that best trades finish time against weight."""

import numpy as np
from numpy.typing import NDArray

from maas_worker.scheduling.problem import FOREVER
from maas_worker.solvers.kernel.compiler import compiled, inlined
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop, first_closing_at, start_in

_LATE = 1e30
_NO_ROUTE = 1e60
_BEAM = 24
"""A route goes on from at most this many machines of an operation, so that big farms stay quick."""


@compiled
def route_parts(shop: Shop, parts: Integers, price: float, machines: Integers, starts: Integers) -> int:
    """Place `parts` (their first jobs) in turn, at `price` minutes a unit of weight.

    Fills `machines` and `starts`, and returns how many parts are late, or NONE if one has no route.
    """
    opens, closes, first_gap, gaps_end = _open_time(shop)
    mode_count = len(shop.mode_machine)
    end, came_from = np.empty(mode_count, dtype=np.int64), np.empty(mode_count, dtype=np.int64)
    paid, cost = np.empty(mode_count), np.empty(mode_count)
    beam = np.empty((2, _BEAM + 1), dtype=np.int64)
    late = 0
    for job in parts:
        first = shop.job_stage[job]
        order = shop.stage_order[first]
        last = shop.first_stage[order + 1] - 1
        beam[first & 1, 0], kept = NONE, 1
        for stage in range(first, last + 1):
            sources, kept = kept, 0
            for mode in range(shop.first_mode[stage], shop.first_mode[stage + 1]):
                machine = shop.mode_machine[mode]
                minutes = shop.minutes[stage, machine]
                cost[mode] = _NO_ROUTE
                for source in beam[stage & 1, :sources]:
                    spent = price * shop.weight[stage, machine]
                    if source == NONE:
                        ready = shop.arrival[order, machine]
                    else:
                        ready = end[source] + shop.transport[shop.mode_machine[source], machine]
                        spent += paid[source]
                    if ready + minutes + spent >= cost[mode]:
                        continue
                    if minutes == 0:
                        start = start_in(
                            shop.opens, shop.closes, shop.first_lane[machine], shop.first_lane[machine + 1], ready, 0
                        )
                    else:
                        start = start_in(opens, closes, first_gap[machine], gaps_end[machine], ready, minutes)
                    value = start + minutes + spent + _LATE * max(0, start + minutes - shop.deadline[order])
                    if start < FOREVER and value < cost[mode]:
                        cost[mode], paid[mode], end[mode], came_from[mode] = value, spent, start + minutes, source
                if cost[mode] < _NO_ROUTE:
                    kept = _keep(beam[~stage & 1], kept, mode, cost)
            if not kept:
                return NONE
        best = beam[~last & 1, 0]
        late += end[best] > shop.deadline[order]
        for stage in range(last, first - 1, -1):
            machine = shop.mode_machine[best]
            start = end[best] - shop.minutes[stage, machine]
            machines[job + stage - first], starts[job + stage - first] = machine, start
            if start < end[best]:
                gaps_end[machine] = _occupy(opens, closes, first_gap[machine], gaps_end[machine], start, end[best])
            best = came_from[best]
    return late


@inlined
def _keep(beam: Integers, size: int, mode: int, cost: NDArray[np.float64]) -> int:
    """Add a mode to a list by rising cost, and return its new size."""
    place = size
    while place and cost[beam[place - 1]] > cost[mode]:
        beam[place] = beam[place - 1]
        place -= 1
    beam[place] = mode
    return min(size + 1, _BEAM)


@compiled
def shift_left(shop: Shop, turns: Integers, machines: Integers, starts: Integers) -> bool:
    """Start each job in turn in the first gap of its machine that it can reach. False if one is then late.

    Taken in the order of a schedule, no job starts later than it did.
    """
    opens, closes, first_gap, gaps_end = _open_time(shop)
    for job in turns:
        stage, machine = shop.job_stage[job], machines[job]
        order, minutes = shop.stage_order[stage], shop.minutes[stage, machine]
        if stage == shop.first_stage[order]:
            ready = shop.arrival[order, machine]
        else:
            before = machines[job - 1]
            ready = starts[job - 1] + shop.minutes[stage - 1, before] + shop.transport[before, machine]
        if minutes:
            start = start_in(opens, closes, first_gap[machine], gaps_end[machine], ready, minutes)
        else:
            start = start_in(shop.opens, shop.closes, shop.first_lane[machine], shop.first_lane[machine + 1], ready, 0)
        if start >= FOREVER or start + minutes > shop.deadline[order]:
            return False
        starts[job] = start
        if minutes:
            gaps_end[machine] = _occupy(opens, closes, first_gap[machine], gaps_end[machine], start, start + minutes)
    return True


@compiled
def _open_time(shop: Shop) -> tuple[Integers, Integers, Integers, Integers]:
    """Each machine's windows as gaps, with room for one more gap a job, and where its gaps begin and end."""
    machine_count = len(shop.first_lane) - 1
    first_gap = np.zeros(machine_count + 1, dtype=np.int64)
    for stage in shop.job_stage:
        for mode in range(shop.first_mode[stage], shop.first_mode[stage + 1]):
            first_gap[shop.mode_machine[mode] + 1] += 1
    for machine in range(machine_count):
        first_gap[machine + 1] += first_gap[machine] + shop.first_lane[machine + 1] - shop.first_lane[machine]
    opens = np.empty(first_gap[-1], dtype=np.int64)
    closes = np.empty(first_gap[-1], dtype=np.int64)
    gaps_end = first_gap.copy()
    for machine in range(machine_count):
        for lane in range(shop.first_lane[machine], shop.first_lane[machine + 1]):
            opens[gaps_end[machine]], closes[gaps_end[machine]] = shop.opens[lane], shop.closes[lane]
            gaps_end[machine] += 1
    return opens, closes, first_gap, gaps_end


@inlined
def _occupy(opens: Integers, closes: Integers, low: int, high: int, start: int, end: int) -> int:
    """Cut [start, end] out of the gaps in [low, high), and return where they now end."""
    gap = first_closing_at(closes, low, high, end)
    if opens[gap] == start:
        opens[gap] = end
        return high
    for index in range(high, gap, -1):
        opens[index], closes[index] = opens[index - 1], closes[index - 1]
    closes[gap], opens[gap + 1] = start, end
    return high + 1
