"""At their worst, times stay within 32 bits, and objectives that are scaled by α within 64."""

from maas_schemas import limits
from maas_schemas.messages.drafts import Faults
from maas_schemas.messages.eligibility import Offers, lot_count, scaled_minutes
from maas_schemas.messages.prices import job_price
from maas_schemas.messages.request import Network, Request
from maas_schemas.messages.rests import longest_rest
from maas_schemas.messages.values import fold
from maas_schemas.time.clock import Clock


def check_totals(request: Request, offers: Offers, faults: Faults) -> None:
    network, orders = request.inline_network, request.orders
    rows = (network.transport or {}).values()
    journey = max((minutes or 0 for row in rows for minutes in row.values()), default=0)
    setup = max((machine.setup for machine in network.machines), default=0)
    changeover = max(
        (max(row.values(), default=0) for m in network.machines for row in m.changeovers.values()), default=0
    )
    slowest_rates = {service: max(rates.values()) for service, rates in offers.rates.items()}
    minutes = locality = paid = 0
    for index, order in enumerate(orders):
        size, lots, distance = (
            min(order.lot_size, order.parts),
            lot_count(order),
            max((order.transport or {}).values(), default=0),
        )
        for step, operation in enumerate(order.operations):
            each, rate = operation.minutes or 0, slowest_rates.get(fold(operation.service or ""), 0)
            if operation.durations is not None:
                each, rate = max(operation.durations.values()), 1
            slowest = scaled_minutes(each, rate, size) + operation.lot_minutes
            if slowest > limits.MINUTES:
                message = f"a job of {slowest:,} minutes is over the limit of {limits.MINUTES:,}"
                message += "; lower `lot_size`" * (size > 1)
                field = "minutes" if operation.durations is None else "durations"
                faults.add("limit_exceeded", f"orders[{index}].operations[{step}].{field}", message)
                continue
            preparing = max(setup if operation.setup is None else operation.setup, changeover * bool(operation.family))
            minutes += lots * (
                preparing
                + slowest
                + longest_rest(operation, network.machines)
                + (journey if step or order.after else 0)
            )
            paid += lots * slowest + preparing
            locality += order.parts * (
                distance if operation.weights is None else max(operation.weights.values(), default=0)
            )
    if minutes > limits.SERIAL_MINUTES:
        message = (
            f"at their slowest the jobs, set-ups, waits and journeys add up to {minutes:,} minutes, over the limit of "
            f"{limits.SERIAL_MINUTES:,}; write null, not a large number, where there is no route"
        )
        faults.add("limit_exceeded", "orders", message)
    if locality > limits.LOCALITY:
        message = f"the weights of all parts could add up to {locality:,}, over the limit of {limits.LOCALITY:,}"
        faults.add("limit_exceeded", "orders", f"{message}; give them in a larger unit")
    if request.options.cost_objective == "price":
        _check_price(network, paid, faults)
    if request.options.time_objective in ("weighted_tardiness", "lead_time"):
        _check_time_sum(request, minutes, faults)


def _check_price(network: Network, minutes: int, faults: Faults) -> None:
    rates = [machine.hourly_rate or 0 for machine in network.machines]
    if (price := job_price(max(rates, default=0), minutes, 0, 1, 1)) > limits.PRICE:
        message = (
            f"at this rate all jobs could cost {price:,} hundredths, over the limit of {limits.PRICE:,}; "
            "give the rates in a larger unit of money, such as thousands"
        )
        faults.add("limit_exceeded", f"network.machines[{rates.index(max(rates))}].hourly_rate", message)


def _check_time_sum(request: Request, serial_minutes: int, faults: Faults) -> None:
    """No order need be complete later than all work end to end after the horizon."""
    orders, latest = request.orders, limits.HORIZON_DAYS * 24 * 60 + serial_minutes + limits.MINUTES
    clock = Clock.of(request)
    overdue = [max(0, -clock.minute(order.due)) if order.due else 0 for order in orders]
    total = sum(order.priority * (latest + minutes) for order, minutes in zip(orders, overdue, strict=True))
    if total > limits.TIME_SUM:
        highest = max(range(len(orders)), key=lambda index: orders[index].priority)
        message = (
            f"`{request.options.time_objective}` could reach {total:,} (each `priority` × {latest:,} minutes), over "
            f"the limit of {limits.TIME_SUM:,}; only the ratios of priorities matter, so give smaller ones"
        )
        faults.add("limit_exceeded", f"orders[{highest}].priority", message)
