"""Writes a counter-offer: the request of an offer, with one of its schedules as `previous` and further terms."""

from contextlib import suppress
from dataclasses import replace

from maas_producer.bookings.replanning.terms import limited_to
from maas_producer.bookings.replanning.writing import PreviousPlan, Replanned, replan_request
from maas_schemas.faults import InvalidInput, quote, suggestion
from maas_schemas.messages.bookings import Revision
from maas_schemas.messages.drafts import Faults, TooManyFaults
from maas_schemas.messages.negotiation import Revise
from maas_schemas.messages.request import Network, Order
from maas_schemas.time.standing import begun_jobs, key_of, name_of


def revised_request(plan: PreviousPlan, command: Revise, kept: Revision) -> Replanned:
    """`kept` has the offer's `now`, or its `start`, and what it asked as a replan. Raises InvalidInput."""
    network, faults = plan.request.inline_network, Faults()
    with suppress(TooManyFaults):
        _check_names(plan, command, faults)
    if faults:
        raise InvalidInput(faults)
    orders, given = (
        [_with_terms(one, command, network) for one in own] for own in (plan.request.orders, command.orders)
    )
    plan = replace(plan, request=plan.request.model_copy(update={"orders": orders}), agreed=False)
    revision = kept.model_copy(update={"orders": given, "cancel": command.cancel, "options": command.options})
    replanned = replan_request(plan, revision)

    request, keep = replanned.request, set(command.keep)
    standing = begun_jobs(request)
    pins = {key_of(job): job for job in request.previous or () if job.order in keep and key_of(job) not in standing}
    owners = {machine.id: machine.provider for machine in network.machines}
    barred = {job.order: job for job in reversed(pins.values()) if _bars(command, job.machine, owners[job.machine])}
    if barred:
        with suppress(TooManyFaults):
            for name, job in barred.items():
                message = (
                    f"{name_of(job)} is on {quote(job.machine)}, which `only` or `never` rules out; do not keep the "
                    "order, or give the others those terms in `orders`"
                )
                faults.add("inconsistent_terms", f"keep[{command.keep.index(name)}]", message)
        raise InvalidInput(faults)
    previous = [j.model_copy(update={"pinned": True}) if key_of(j) in pins else j for j in request.previous or ()]
    update = {"previous": previous or (request.previous if plan.now else None), "now": plan.now and request.now}
    return replace(replanned, request=request.model_copy(update=update))


def _check_names(plan: PreviousPlan, command: Revise, faults: Faults) -> None:
    machines = plan.request.inline_network.machines
    places = dict.fromkeys(name for machine in machines for name in (machine.provider, machine.id))
    for field, names in (("only", command.only or []), ("never", command.never)):
        for index, name in enumerate(names):
            if name not in places:
                message = f"{quote(name)} is neither a machine nor a provider{suggestion(name, places)}"
                faults.add("unknown_machine", f"{field}[{index}]", message)
    planned = dict.fromkeys(job.order for job in plan.jobs)
    for index, name in enumerate(command.keep):
        if name not in planned:
            message = f"the schedule has no jobs of an order {quote(name)}{suggestion(name, planned)}"
            faults.add("unknown_order", f"keep[{index}]", message)
        elif name in command.cancel:
            faults.add("invalid_value", f"keep[{index}]", f"order {quote(name)} is also in `cancel`")


def _with_terms(order: Order, command: Revise, network: Network) -> Order:
    order = order if command.only is None else limited_to(order, command.only, network)
    return order.model_copy(update={"never": list(dict.fromkeys([*order.never, *command.never]))})


def _bars(command: Revise, *names: str) -> bool:
    return not set(names).isdisjoint(command.never) or (
        command.only is not None and set(names).isdisjoint(command.only)
    )
