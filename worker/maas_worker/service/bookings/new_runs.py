"""What the commands that queue a run share."""

import re

from maas_producer.bookings.replanning.removed_machines import with_machines_of
from maas_producer.client.wire import request_json
from maas_producer.formats import read_request
from maas_schemas.faults import Fault, InvalidInput, invalid, quote
from maas_schemas.messages.bookings import BookedTime, HeldTime, RegisteredNetwork, Replan
from maas_schemas.messages.negotiation import Revise
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import ScheduledJob
from maas_schemas.time.standing import key_of, name_of
from maas_worker.service.bookings import clocks
from maas_worker.service.bookings.removed import with_removed
from maas_worker.service.bookings.transaction import Transaction

_ITEM = re.compile(r"(orders|previous)\[(\d+)\]")


def require_free_id(command: Replan | Revise, transaction: Transaction) -> None:
    if transaction.is_taken(command.id):
        what = "a replan" if isinstance(command, Replan) else "a counter-offer"
        raise invalid("id_conflict", "id", f"{quote(command.id)} is the id of an earlier run; {what} needs a new one")


def on_todays_network(request: Request, jobs: list[ScheduledJob], record: RegisteredNetwork) -> Request:
    """With the machines of these jobs, closed if the network has lost them."""
    request = clocks.on_registered(request, record)
    network = with_removed(request.inline_network, record.removed, {job.machine for job in jobs})
    return request.model_copy(update={"network": with_machines_of(jobs, network)})


def held_replans(taken: list[BookedTime], runs: list[str]) -> list[str]:
    """A further replan of the runs is not planned around these, since only one of them all can be accepted."""
    return [one.run for one in taken if isinstance(one, HeldTime) and not set(one.replaces).isdisjoint(runs)]


def validated(request: Request, command: Replan | Revise) -> Request:
    """As the intake will read it, so that a fault comes back in the reply and the id stays free."""
    try:
        return read_request(request_json(request)).request
    except InvalidInput as refusal:
        raise InvalidInput(_in_command(fault, request, command) for fault in refusal.faults) from None


def _in_command(fault: Fault, request: Request, command: Replan | Revise) -> Fault:
    """The sender has never seen the request, so its indexes would mean nothing."""
    item = _ITEM.match(fault.path)
    if item is None:
        return fault
    rest, is_replan = fault.path[item.end() :], isinstance(command, Replan)
    if item[1] == "orders":
        name = request.orders[int(item[2])].id
        places, what = [order.id == name for order in command.orders], f"{'booked ' * is_replan}order {quote(name)}"
    else:
        job = (request.previous or [])[int(item[2])]
        progress = command.progress if isinstance(command, Replan) else []
        places, what = [key_of(given) == key_of(job) for given in progress], name_of(job)
    if any(places):
        field = "orders" if item[1] == "orders" else "progress"
        return fault.model_copy(update={"path": f"{field}[{places.index(True)}]{rest}"})
    where = f"{what}, {rest.removeprefix('.')}" if rest else what
    return fault.model_copy(update={"path": "runs" if is_replan else "run", "message": f"{where}: {fault.message}"})
