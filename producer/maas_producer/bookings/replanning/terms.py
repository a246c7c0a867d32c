"""Narrows where a plan's orders may be worked."""

from collections import defaultdict
from collections.abc import Collection
from typing import TypeVar

from maas_schemas.messages.request import Network, Operation, Order, Request
from maas_schemas.time.standing import finished_operations

Terms = TypeVar("Terms", Order, Operation)


def limited_to(terms: Terms, only: Collection[str], network: Network) -> Terms:
    """An `only` that is there already applies as well."""
    if terms.only is not None:
        both = (m for m in network.machines if all({m.id, m.provider} & set(names) for names in (terms.only, only)))
        only = [machine.id for machine in both]
    return terms.model_copy(update={"only": list(only)})


def with_providers_kept(request: Request) -> Request:
    """Each operation that has previous jobs may use only their providers."""
    network, finished = request.inline_network, finished_operations(request)
    owners = {machine.id: machine.provider for machine in network.machines}
    providers: dict[tuple[str, int], set[str]] = defaultdict(set)
    for job in (*(request.previous or ()), *(request.redone or ())):
        if job.machine in owners and (job.order, job.operation) not in finished:
            providers[job.order, job.operation].add(owners[job.machine])

    def kept(order: Order) -> Order:
        operations = [
            limited_to(operation, sorted(names), network) if (names := providers.get((order.id, step))) else operation
            for step, operation in enumerate(order.operations, 1)
        ]
        return order.model_copy(update={"operations": operations})

    return request.model_copy(update={"orders": list(map(kept, request.orders))})
