"""Turns the deadlines that leave a replan without a schedule into due dates, for the run to be solved again."""

import re
from collections.abc import Sequence

from maas_schemas.faults import Fault, quote
from maas_schemas.messages.request import Order, Request
from maas_schemas.messages.result import Result
from maas_schemas.time.clock import Clock

_ROUNDS = 3
"""Each takes a time limit at worst, so the last one softens every deadline that is left."""
_ORDERS_NAMED = 5
_ORDER_PATH = re.compile(r"orders\[(\d+)\]")


def lacks_schedule(result: Result) -> bool:
    return result.status in ("infeasible", "timeout")


def softened(request: Request, result: Result, warnings: Sequence[Fault]) -> tuple[Request, list[Fault]] | None:
    """The request to try next, and `warnings` with one more that says so. None if no deadline is in the way."""
    firm = {index for index, order in enumerate(request.orders) if order.deadline and not order.optional}
    if not firm or not lacks_schedule(result):
        return None
    blamed = firm & {int(place[1]) for fault in result.errors if (place := _ORDER_PATH.match(fault.path))}
    is_last = sum(fault.code == "deadline_softened" for fault in warnings) >= _ROUNDS - 1
    chosen = sorted(blamed if blamed and not is_last else firm)
    clock, options = Clock.of(request), request.options

    def soft(order: Order) -> Order:
        due = min(filter(None, (order.due, order.deadline)), key=clock.elapsed)
        return order.model_copy(update={"deadline": None, "due": due})

    orders = [soft(order) if index in chosen else order for index, order in enumerate(request.orders)]
    names = ", ".join(quote(orders[index].id) for index in chosen[:_ORDERS_NAMED]) + ", …" * (
        len(chosen) > _ORDERS_NAMED
    )
    cause = "no schedule meets" if result.status == "infeasible" else "no schedule was found that meets"
    message = (
        f"{cause} the deadline of order {names}, so it is treated as a due date"
        if len(chosen) == 1
        else f"{cause} every deadline, so those of orders {names} are treated as due dates"
    )
    if options.time_objective not in ("max_tardiness", "weighted_tardiness"):
        options = options.model_copy(update={"time_objective": "weighted_tardiness"})
        message += "; the time objective is now `weighted_tardiness`"
    warning = Fault(code="deadline_softened", path="soften_deadlines", message=message)
    return request.model_copy(update={"orders": orders, "options": options}), [*warnings, warning]
