"""The rule that keeps an operation's jobs in one place: on one machine, or with one provider."""

from maas_worker.kernels.compiler import inlined
from maas_worker.model.shop import Shop


@inlined
def place_of(shop: Shop, together: int, machine: int) -> int:
    """Two machines are the same place if this is the same."""
    return shop.machines[machine].provider if shop.together[together].by_provider else machine
