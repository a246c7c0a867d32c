"""From a shape's name and a size to a request."""

from random import Random

from maas_producer.generator import paper
from maas_producer.generator.deals import draw_optional, draw_rates, draw_terms
from maas_producer.generator.networks import draw_calendars, draw_network
from maas_producer.generator.orders import draw_orders
from maas_producer.generator.plants import SERVICES
from maas_producer.generator.platforms import LOADS
from maas_producer.generator.shapes import SHAPES, Shape
from maas_producer.generator.staffing import draw_resources
from maas_producer.generator.workshops import draw_workshop
from maas_schemas import limits
from maas_schemas.faults import invalid, quote, suggestion
from maas_schemas.messages.request import Request
from maas_schemas.validation.validate import validate_request

_LONGEST_ROUTE = 100


def generate(
    shape: Shape = "paper",
    seed: int = 0,
    *,
    orders: int | None = None,
    operations: int | None = None,
    machines: int | None = None,
) -> Request:
    """The same arguments always give the same request. Each shape has its own default size."""
    if shape not in SHAPES:
        raise invalid("invalid_value", "shape", f"there is no shape {quote(shape)}{suggestion(shape, SHAPES)}")
    _require_between("orders", orders, 0, limits.ORDERS)
    if shape not in LOADS and shape != "workshop":
        _require_between("operations", operations, 1, len(SERVICES))
        if machines is not None:
            raise invalid("invalid_value", "machines", f"the shape {quote(shape)} has a fixed network")
        return paper.draw_request(shape, seed, orders, operations)
    _require_between("operations", operations, 1, _LONGEST_ROUTE)
    _require_between("machines", machines, 1, limits.MACHINES)
    if shape == "workshop":
        return draw_workshop(seed, orders, operations, machines)
    load = LOADS[shape].resized(orders, operations, machines)
    name = f"{shape}-{load.orders}{f'x{operations}' if operations else ''}-on-{load.machines}-seed{seed}"
    random = Random(name)
    network = draw_network(random, load)
    drawn = draw_orders(random, load, network["machines"])
    draw_calendars(random, load, network["machines"], drawn)
    options: dict[str, str] = {"time_objective": load.objective} if load.objective != "makespan" and drawn else {}
    if load.rates:
        draw_rates(random, network["machines"], drawn)
        network["currency"], options["cost_objective"] = "EUR", "price"
    if load.terms:
        draw_terms(random, network["machines"], drawn)
    if load.optional:
        draw_optional(random, drawn)
    network["resources"] = draw_resources(random, load, network["machines"], drawn)
    zone = "Europe/Madrid" if load.hours == "two shifts" or load.people else None
    return validate_request(
        {"id": name, "start": paper.START, "timezone": zone, "network": network, "orders": drawn, "options": options}
    )


def _require_between(name: str, value: int | None, least: int, most: int) -> None:
    if value is not None and not least <= value <= most:
        raise invalid("invalid_value", name, f"expected {least} to {most:,}, found {value}")
