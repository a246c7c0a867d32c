"""The rules that tie orders to a network: each name is known, and each journey that a part could make has a time."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

from maas_schemas import limits
from maas_schemas.drafts import Faults
from maas_schemas.eligibility import Offers, inbound, journey
from maas_schemas.faults import child, quote, suggestion
from maas_schemas.request import Network, Operation, Order, Unreadable
from maas_schemas.values import fold

_if_readable = suppress(Unreadable)
_SERVICES_LISTED = 12


def check_routing(network: Network, orders: Sequence[Order], faults: Faults) -> None:
    routing = _Routing(network, faults)
    operations = [operation for order in orders for operation in getattr(order, "operations", [])]
    choices = sum(len(routing.offering(operation)) for operation in operations)
    if choices > limits.CHOICES:
        message = f"{choices:,} pairs of an operation and a machine are over the limit of {limits.CHOICES:,}"
        faults.add("limit_exceeded", "orders", message)
        return
    for index, order in enumerate(orders):
        with _if_readable:
            routing.check_order(order, f"orders[{index}]")
    with _if_readable:
        routing.check_journeys()
        routing.check_serial_minutes(orders)


class _Routing:
    def __init__(self, network: Network, faults: Faults) -> None:
        self.network, self.machines, self.faults = network, network.machines, faults
        self.offers = Offers(network)
        self.places: dict[str, None] | None = None
        with _if_readable:
            self.places = dict.fromkeys(name for machine in self.machines for name in (machine.id, machine.provider))
        # For each machine, a bit for every machine that some part could go on to.
        self.onward = [0] * len(self.machines)

    def offering(self, operation: Operation) -> list[int]:
        with _if_readable:
            return self.offers.machines_for(operation)
        return []

    def check_order(self, order: Order, path: str) -> None:
        for name in getattr(order, "transport", None) or ():
            if self.places is not None and name not in self.places:
                message = f"{quote(name)} is neither a machine nor a provider{suggestion(name, self.places)}"
                self.faults.add("unknown_machine", child(f"{path}.transport", name), message)
        for step, operation in enumerate(order.operations):
            with _if_readable:
                self._check_names(operation, f"{path}.operations[{step}]")
        eligible = [
            [index for index in self.offering(operation) if not self.offers.unfit(order, index)]
            for operation in order.operations
        ]
        for sources, targets in pairwise(eligible):
            bits = sum(1 << target for target in targets)
            for source in sources:
                self.onward[source] |= bits
        self._check_weights_and_inbound(order, eligible, path)

    def _check_names(self, operation: Operation, path: str) -> None:
        for field in ("durations", "weights"):
            for name in getattr(operation, field, None) or ():
                if name not in self.offers.index:
                    message = f"there is no machine {quote(name)}{suggestion(name, self.offers.index)}"
                    self.faults.add("unknown_machine", child(f"{path}.{field}", name), message)
        if operation.durations is None and operation.service and fold(operation.service) not in self.offers.spelling:
            services = sorted(self.offers.spelling.values())
            hint = suggestion(operation.service, services)
            if not hint and 0 < len(services) <= _SERVICES_LISTED:
                hint = f"; the network offers {', '.join(map(quote, services))}"
            self.faults.add("unknown_service", f"{path}.service", f"no machine offers {quote(operation.service)}{hint}")

    def _check_weights_and_inbound(self, order: Order, eligible: list[list[int]], path: str) -> None:
        uncovered: dict[str, str] = {}
        for step, (operation, indexes) in enumerate(zip(order.operations, eligible, strict=True)):
            for machine in (self.machines[index] for index in indexes):
                if operation.weights is not None and machine.id not in operation.weights:
                    message = f"{quote(machine.id)} is eligible and has no weight"
                    self.faults.add("missing_weight", f"{path}.operations[{step}].weights", message)
                if (step == 0 or operation.weights is None) and inbound(order, machine) is None:
                    uncovered.setdefault(machine.provider, machine.id)
        for provider, name in uncovered.items():
            message = f"no time from the customer to {quote(name)}; give one for it or its provider {quote(provider)}"
            self.faults.add("missing_route", f"{path}.transport", message)

    def check_journeys(self) -> None:
        """Names one missing pair of machines for each pair of providers, since one entry mends them all."""
        reported: set[frozenset[str]] = set()
        for source, bits in zip(self.machines, self.onward, strict=True):
            for target in (machine for index, machine in enumerate(self.machines) if bits >> index & 1):
                try:
                    journey(self.network.transport, source, target)
                except KeyError:
                    if (providers := frozenset((source.provider, target.provider))) not in reported:
                        reported.add(providers)
                        message = (
                            f"a part could go from {quote(source.id)} to {quote(target.id)}; give a time for them or "
                            f"from {quote(source.provider)} to {quote(target.provider)}, or null if there is no route"
                        )
                        self.faults.add("missing_route", "network.transport", message)

    def check_serial_minutes(self, orders: Sequence[Order]) -> None:
        rows = (self.network.transport or {}).values()
        longest_journey = max((minutes or 0 for row in rows for minutes in row.values()), default=0)
        total = 0
        for index, order in enumerate(orders):
            for step, operation in enumerate(order.operations):
                slowest = max(self.offers.minutes_on(operation).values(), default=0)
                if slowest > limits.MINUTES:
                    message = f"a job of {slowest:,} minutes is over the limit of {limits.MINUTES:,}"
                    self.faults.add("limit_exceeded", f"orders[{index}].operations[{step}].minutes", message)
                else:
                    total += order.parts * (slowest + (longest_journey if step else 0))
        if total > limits.SERIAL_MINUTES:
            message = (
                f"at their slowest the jobs and journeys add up to {total:,} minutes, over the limit of "
                f"{limits.SERIAL_MINUTES:,}; write null, not a large number, where there is no route"
            )
            self.faults.add("limit_exceeded", "orders", message)
