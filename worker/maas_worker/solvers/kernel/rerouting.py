"""The cheapest way for some successive jobs of one part through the gaps of a timetable."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from maas_worker.scheduling.problem import FOREVER
from maas_worker.solvers.kernel.compiler import inlined
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop, first_fit
from maas_worker.solvers.kernel.timetable import CLOSED, Timetable, block_after, needed_by, ready_at

Reals = NDArray[np.float64]
_NO_ROUTE = 1e60
_GAPS_TRIED = 4


class Prices(NamedTuple):
    minute: float
    """Of each minute by which the part ends later."""
    weight: float
    idle: float
    noise: float


class Routes(NamedTuple):
    """Working space: for each mode, the best route found that ends in it."""

    start: Integers
    end: Integers
    source: Integers
    paid: Reals
    """All but the price of time."""
    load_price: Reals
    """By provider, of each minute of processing. The caller sets it."""


def new_routes(shop: Shop, providers: int) -> Routes:
    start, end, source = np.zeros((3, len(shop.mode_machine)), dtype=np.int64)
    return Routes(start, end, source, np.zeros(len(start)), np.zeros(providers))


@inlined
def reroute(shop: Shop, table: Timetable, routes: Routes, first: int, last: int, prices: Prices) -> bool:
    """Choose `machine` and `start` for the lifted jobs from `first` to `last`. False if it finds no room."""
    best = NONE
    for job in range(first, last + 1):
        stage = shop.job_stage[job]
        best, best_cost = NONE, _NO_ROUTE
        low, high = (NONE, 0) if job == first else (shop.first_mode[stage - 1], shop.first_mode[stage])
        for mode in range(shop.first_mode[stage], shop.first_mode[stage + 1]):
            machine = shop.mode_machine[mode]
            routes.paid[mode] = cost = _NO_ROUTE
            minutes, due = shop.minutes[stage, machine], table.end_by[table.order[job]]
            if job == last:
                due = needed_by(shop, table, job, machine)
            fee = prices.weight * shop.weight[stage, machine] + prices.noise * np.random.random()
            fee += routes.load_price[table.provider[machine]] * minutes
            # A part that is ready at any time from `asked` to `earliest` starts no sooner than `earliest`.
            asked, earliest = FOREVER, FOREVER
            for source in range(low, high):
                if source == NONE:
                    ready, paid = ready_at(shop, table, job, machine), fee
                else:
                    ready = routes.end[source] + shop.transport[shop.mode_machine[source], machine]
                    paid = routes.paid[source] + fee
                if ready >= asked:
                    ready = max(ready, earliest)
                least = paid + prices.minute * (ready + minutes) - prices.idle * minutes
                if ready + minutes > due or least >= (min(cost, best_cost) if job == last else cost):
                    continue
                start, idle = _slot(shop, table, machine, ready, due, minutes, prices)
                if prices.idle == 0 and ready != earliest:
                    asked, earliest = ready, start
                paid += prices.idle * idle
                if start < FOREVER and paid + prices.minute * (start + minutes) < cost:
                    cost = paid + prices.minute * (start + minutes)
                    routes.start[mode], routes.end[mode] = start, start + minutes
                    routes.paid[mode], routes.source[mode] = paid, source
            if cost < best_cost:
                best, best_cost = mode, cost
        if best == NONE:
            return False
    for job in range(last, first - 1, -1):
        table.machine[job], table.start[job] = shop.mode_machine[best], routes.start[best]
        best = routes.source[best]
    return True


@inlined
def _slot(
    shop: Shop, table: Timetable, machine: int, ready: int, due: int, minutes: int, prices: Prices
) -> tuple[int, int]:
    """The best start within [ready, due], or FOREVER, and the idle time that it adds."""
    if minutes == 0:
        lane = first_fit(shop.opens, shop.closes, shop.first_lane[machine], shop.first_lane[machine + 1], ready, 0)
        return (FOREVER if lane == NONE or shop.opens[lane] > due else max(ready, shop.opens[lane])), 0
    best, best_idle, best_cost, tried = FOREVER, 0, _NO_ROUTE, 0
    for index in range(max(block_after(table, machine, ready), table.row_start[machine] + 1), table.row_end[machine]):
        opens, closes = table.block_end[np.uint64(index - 1)], table.block_start[np.uint64(index)]
        if closes - opens < minutes:
            continue
        start, idle = max(opens, ready), 0
        if start + minutes > due:
            break
        if start + minutes > closes:
            continue
        if prices.idle == 0:
            return start, 0
        follows, precedes = table.block_job[index - 1] != CLOSED, table.block_job[index] != CLOSED
        if follows:
            idle = -minutes if precedes else start - opens
        elif precedes:
            if prices.idle > prices.minute:
                start = min(closes, due) - minutes
            idle = closes - start - minutes
        if prices.minute * start + prices.idle * idle < best_cost:
            best, best_idle, best_cost = start, idle, prices.minute * start + prices.idle * idle
        tried += 1
        if tried == _GAPS_TRIED:
            break
    return best, best_idle
