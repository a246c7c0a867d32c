"""Simulated annealing on overrun plus priced locality."""

import math

from maas_worker.solvers.kernel.compiler import hot, inlined
from maas_worker.solvers.kernel.edits import enqueue, exchange_futures, propagate, undo
from maas_worker.solvers.kernel.moves import propose, twin_of
from maas_worker.solvers.kernel.plan import Plan, read_out, refresh
from maas_worker.solvers.kernel.shop import NONE, Integers, Shop
from maas_worker.solvers.kernel.slots import below, chance

_CRITICAL_SHARE = 0.6
_EXCHANGE_SHARE = 0.1


@hot
def anneal(
    shop: Shop, plan: Plan, moves: int, temperature: float, price: float, floor: int, ceiling: int, found: Integers
) -> int:
    """Try some moves, at `price` minutes of overrun for a unit of locality above `floor`.

    The best schedule with a locality under `ceiling` goes to `found`, as machines and starts. Returns its locality,
    or the ceiling if there was none.
    """
    jobs, totals = plan.jobs, plan.totals[0]
    period = 20 + len(jobs) // 4
    for step in range(moves):
        if step % period == 0:
            refresh(shop, plan)
        if not totals.overrun and totals.locality < ceiling:
            ceiling = totals.locality
            read_out(plan, found[0], found[1])
            if ceiling <= floor:
                break
        if totals.critical and chance(plan) < _CRITICAL_SHARE:
            index = plan.critical[below(plan, totals.critical)]
        else:
            index = below(plan, len(jobs))
        _try_move(shop, plan, index, -temperature * math.log(1 - chance(plan)), price, floor)
    return ceiling


@inlined
def _try_move(shop: Shop, plan: Plan, index: int, allowance: float, price: float, floor: int) -> None:
    """The allowance is drawn first, so that a hopeless move is dropped before it has been worked through."""
    jobs, totals = plan.jobs, plan.totals[0]
    overrun, excess = totals.overrun, max(0, totals.locality - floor)
    totals.edits = totals.retimed = 0
    twin = twin_of(shop, plan, index) if chance(plan) < _EXCHANGE_SHARE else NONE
    if twin != NONE:
        exchange_futures(plan, index, twin)
        enqueue(plan, jobs[index].after)
        enqueue(plan, jobs[twin].after)
    if twin != NONE or propose(shop, plan, index, price, allowance + overrun):
        most = overrun + allowance - price * (max(0, totals.locality - floor) - excess)
        # Overrun further on may still fall, so a little more is tolerated on the way.
        tolerance = max(most - overrun, 0) + min(overrun, jobs[index].minutes / 2)
        if most >= 0 and propagate(shop, plan, tolerance) and totals.overrun <= most:
            return
    undo(shop, plan)
    if twin != NONE:
        exchange_futures(plan, index, twin)
