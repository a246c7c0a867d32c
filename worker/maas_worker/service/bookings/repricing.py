"""Tells of agreed prices that today's network changes, even for jobs that stay where they are."""

from maas_schemas.faults import Fault, quote
from maas_schemas.messages.eligibility import Offers
from maas_schemas.messages.prices import job_price
from maas_schemas.messages.request import Order, Request
from maas_schemas.messages.result import ScheduledJob
from maas_schemas.messages.setups import plain_setup


def repriced(request: Request, jobs: list[ScheduledJob], changed: list[Order]) -> list[Fault]:
    """An order that the sender has changed is expected to have another price."""
    offers, machines = Offers(request.inline_network), request.inline_network.machines
    given, differing = {order.id for order in changed}, {}
    orders = {order.id: order for order in request.orders if order.id not in given}
    for job in jobs:
        order, index = orders.get(job.order), offers.index.get(job.machine)
        if order is None or index is None or job.price is None or (rate := machines[index].hourly_rate) is None:
            continue
        operation = order.operations[job.operation - 1]
        try:
            minutes = offers.minutes(operation, index, job.parts)
        except KeyError:  # The machine has lost the service.
            continue
        if job_price(rate, minutes, plain_setup(machines[index], operation.setup), job.parts, order.parts) != job.price:
            differing[order.id] = job.machine
    if not differing:
        return []
    (name, machine), more = next(iter(differing.items())), len(differing) - 1
    message = (
        f"the price of order {quote(name)}{f' and {more:,} more' if more else ''} changes even if no job moves, as a "
        f"rate or set-up of {quote(machine)} is no longer what it was; see `changes.orders`"
    )
    return [Fault(code="repriced", path="", message=message)]
