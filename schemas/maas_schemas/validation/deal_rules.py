"""The rules of objectives, deliveries, pins and optional orders."""

from collections.abc import Container, Sequence
from contextlib import suppress

from maas_schemas.faults import quote, suggestion
from maas_schemas.messages.drafts import Faults
from maas_schemas.messages.request import Order, Request, Unreadable
from maas_schemas.time.clock import Clock
from maas_schemas.time.standing import begun_jobs, key_of, lot_size_of, name_of

_if_readable = suppress(Unreadable)


def required_by(orders: Sequence[Order]) -> dict[str, str]:
    """For each order that cannot be declined, the one that is not optional and is the cause: itself, or an assembly."""
    components = {order.id: order.after for order in orders}
    causes = {order.id: order.id for order in orders if not order.optional}
    queue = list(causes)
    for name in queue:
        for component in components.get(name, ()):
            if component not in causes:
                causes[component] = causes[name]
                queue.append(component)
    return causes


def check_objectives(request: Request, faults: Faults) -> None:
    objective, is_emptied = request.options.time_objective, not request.orders and request.previous is not None
    if objective in ("max_tardiness", "weighted_tardiness") and not (is_emptied or any(o.due for o in request.orders)):
        faults.add("missing_field", "options.time_objective", f"`{objective}` needs an order with a `due`")


def check_lead_times(request: Request, finished: Container[tuple[str, int]], faults: Faults) -> None:
    """No lead time is negative. `finished` has the operations whose jobs all stand."""
    if request.options.time_objective != "lead_time" or not request.previous:
        return
    clock, ends = Clock.of(request), dict[str, int]()
    for job in begun_jobs(request).values():
        ends[job.order] = max(ends.get(job.order, 0), clock.minute_from(job.end))
    for index, order in enumerate(request.orders):
        if (
            order.release
            and (order.id, len(order.operations)) in finished
            and clock.minute_from(order.release) > ends[order.id]
        ):
            message = "all the order's jobs have begun and end before this, so it has no `lead_time`; correct it"
            faults.add("inconsistent_previous", f"orders[{index}].release", message)


def check_deliveries(orders: Sequence[Order], faults: Faults) -> None:
    assemblies = {name: order for order in orders for name in getattr(order, "after", ())}
    for index, order in enumerate(orders):
        with _if_readable:
            if order.deliver and order.id in assemblies:
                message = (
                    f"{quote(order.id)} goes into {quote(assemblies[order.id].id)}, and not back to the customer; "
                    "give `deliver` to the last assembly"
                )
                faults.add("invalid_value", f"orders[{index}].deliver", message)


def check_pins(request: Request, faults: Faults) -> None:
    """A pin names a job and a place that exist. Whether it can be kept is for the solver to find."""
    pinned = [(index, job) for index, job in enumerate(request.previous or ()) if job.pinned]
    if not pinned:
        return
    clock, begun, orders = Clock.of(request), begun_jobs(request), {order.id: order for order in request.orders}
    machines = {machine.id for machine in request.inline_network.machines}
    for index, job in pinned:
        path = f"previous[{index}]"
        if key_of(job) in begun:
            continue
        if job.order not in orders:
            message = f"this job is pinned, and there is no order {quote(job.order)}{suggestion(job.order, orders)}"
            faults.add("unknown_order", f"{path}.order", message)
        elif not lot_size_of(job, orders[job.order]):
            faults.add("unknown_job", path, f"{name_of(job)} is pinned, and the order has no such lot or operation")
        if job.machine not in machines:
            message = (
                f"this job is pinned, and there is no machine {quote(job.machine)}{suggestion(job.machine, machines)}"
            )
            faults.add("unknown_machine", f"{path}.machine", message)
        if clock.minute(job.start) != clock.minute_from(job.start):
            message = "a pinned job starts a whole number of minutes after the request's `start`, as every job does"
            faults.add("invalid_value", f"{path}.start", message)
