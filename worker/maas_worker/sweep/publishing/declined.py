"""The orders that a run declined, each with a completion that could be offered for it instead."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from maas_schemas.messages.request import Request
from maas_schemas.messages.result import DeclinedOrder
from maas_schemas.time.spans import merge, subtract
from maas_schemas.time.units import add_up
from maas_worker.context import Alone, SolverContext
from maas_worker.kernels.arrays import integers
from maas_worker.model.findings import Selection
from maas_worker.model.measures import Measures
from maas_worker.model.precedence import lag_table
from maas_worker.model.problem import FOREVER, NONE, Machine, Order, Problem
from maas_worker.model.shop import shop_of
from maas_worker.search.order_insertion import OrderInserter


def declined(
    request: Request, whole: Problem, planned: Problem, selection: Selection, recommended: Measures
) -> list[DeclinedOrder]:
    earliest = _quotes(whole, planned, {order for order, _ in selection.declined}, recommended)
    return [
        DeclinedOrder(
            order=request.orders[order].id,
            customer=request.orders[order].customer,
            message=message,
            earliest=whole.clock.stamp(earliest[order]) if order in earliest else None,
        )
        for order, message in selection.declined
    ]


def _quotes(whole: Problem, planned: Problem, orders: set[int], recommended: Measures) -> dict[int, int]:
    """Each order is inserted by itself, with its declined components, as if the recommended schedule were booked."""
    groups = zip(whole.group_order, whole.groups, strict=True)
    unfit = {order for order, group in groups if not all(len(operation.table) for operation in group.operations)}
    if not (indexes := sorted(orders - whole.with_assemblies(unfit))):
        return {}
    left = tuple(_after(whole.orders[order], planned, recommended) for order in indexes)
    problem = replace(_booked(planned, recommended), orders=left, time_objective="makespan", is_replan=False)
    inserter, quotes = OrderInserter(problem, SolverContext(Alone(), FOREVER)), {}
    depth = {order: place for place, order in enumerate(problem.components_first)}
    for order, index in enumerate(indexes):
        involved, done = sorted(problem.with_components([order]), key=depth.__getitem__), None
        for each in involved:
            if (done := inserter.insert(each)) is None:
                break
        if done is not None and done < FOREVER:
            quotes[index] = int(done)
        inserter.remove(involved)
    return quotes


def _booked(problem: Problem, measures: Measures) -> Problem:
    """A set-up that counts on the job before holds the machine from that one's end."""
    jobs, spans, uses = measures.jobs, defaultdict(list), defaultdict[int, list[tuple[int, int, int]]](list)
    counts_on = jobs["setup"] != shop_of(problem).modes["setup"][jobs["mode"]]
    free = np.where(
        jobs["previous"] == NONE, shop_of(problem).machines["free_from"][jobs["machine"]], jobs["end"][jobs["previous"]]
    )
    begins = np.where(counts_on, np.minimum(free, jobs["setup_start"]), jobs["setup_start"])
    for machine, begin, end in np.column_stack([jobs["machine"], begins, jobs["end"]])[jobs["minutes"] > 0].tolist():
        spans[machine].append((begin, end))
    for resource, begin, end, units, job in measures.uses.tolist():
        uses[resource] += [(begin, end, -units)] * (job != NONE)

    def machine_left(index: int, machine: Machine) -> Machine:
        windows, taken = subtract(list(machine.windows), merge(spans[index])), merge([*machine.taken, *spans[index]])
        return replace(machine, windows=tuple(windows), taken=tuple(taken), under_way=None)

    secondary = (
        replace(resource, supply=tuple(add_up([*resource.supply, *uses[index]])))
        for index, resource in enumerate(problem.secondary, len(problem.machines))
    )
    machines = tuple(machine_left(*each) for each in enumerate(problem.machines))
    return replace(problem, machines=machines, secondary=tuple(secondary))


def _after(order: Order, planned: Problem, measures: Measures) -> Order:
    """Without its deadline, and waiting for those of its components that are planned."""
    shop, ready = shop_of(planned), np.zeros(len(planned.machines), dtype=np.int64)
    components = (
        shop.orders[index] for index, each in enumerate(planned.orders if order.after else ()) if each.id in order.after
    )
    for job in (measures.jobs[final] for each in components for final in shop.links[each.first_final : each.end_final]):
        ready = np.maximum(
            ready, job.end + lag_table(shop, job.stage, integers([job.machine]), integers(range(len(ready))))[0]
        )
    groups = (replace(group, arrival=np.maximum(group.arrival, ready).clip(max=FOREVER)) for group in order.groups)
    return replace(order, groups=tuple(groups), deadline=FOREVER)
