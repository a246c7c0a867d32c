"""What sets each shape apart that has a drawn network of many machines."""

from dataclasses import dataclass, replace
from typing import Literal

from maas_producer.generator.shapes import Shape
from maas_schemas.messages.request import TimeObjective


@dataclass(frozen=True)
class Load:
    orders: int
    machines: int = 24
    parts: tuple[int, int] = (1, 3)
    operations: tuple[int, int] = (2, 4)
    hours: Literal["one shift", "half booked", "two shifts", "always"] = "one shift"
    release_days: int = 0
    """Above 0, orders come in over so many days, and each is due some days later."""
    due_days: tuple[int, int] = (3, 9)
    objective: TimeObjective = "makespan"
    """With any other, orders have priorities."""
    prices: bool = False
    """As `weights`."""
    rates: bool = False
    """Machines have an `hourly_rate`, and the cost objective is `price`."""
    terms: bool = False
    optional: bool = False
    people: tuple[Literal["setters", "operators", "workers"], ...] = ()
    moulds: bool = False
    setups: bool = False
    families: bool = False
    lot_share: float = 0
    """The share of orders that are thousands of quick parts."""
    long_builds: bool = False
    """Prints of up to 20 hours, and waits after some operations."""
    closing_modes: bool = False
    """Machines differ in `when_closed`."""
    assemblies: bool = False
    outages: bool = False

    def resized(self, orders: int | None, operations: int | None, machines: int | None) -> "Load":
        return replace(
            self,
            orders=self.orders if orders is None else orders,
            operations=self.operations if operations is None else (operations, operations),
            machines=machines or self.machines,
        )


LOADS: dict[Shape, Load] = {
    "platform-small-orders": Load(500, machines=96, operations=(2, 5), release_days=5),
    "platform-long-routes": Load(12, parts=(1, 6), operations=(10, 15)),
    "platform-prices": Load(20, parts=(1, 12), prices=True),
    "platform-half-booked": Load(15, parts=(2, 12), hours="half booked"),
    "platform-many-machines": Load(60, machines=384, parts=(5, 20)),
    "platform-always-open": Load(30, parts=(1, 12), operations=(2, 5), hours="always"),
    "platform-largest": Load(5_000, machines=500, parts=(1, 1), operations=(4, 4), hours="two shifts", release_days=3),
    "floor-setups": Load(10, parts=(5, 20), setups=True),
    "floor-families": Load(40, setups=True, families=True),
    "floor-lots": Load(20, setups=True, lot_share=1, closing_modes=True),
    "floor-long-builds": Load(20, parts=(1, 4), long_builds=True, closing_modes=True),
    "floor-assemblies": Load(30, operations=(1, 4), assemblies=True),
    "floor-due-dates": Load(
        60, release_days=3, due_days=(1, 3), objective="max_tardiness", setups=True, closing_modes=True
    ),
    "floor-everything": Load(
        80,
        machines=48,
        setups=True,
        families=True,
        lot_share=0.35,
        long_builds=True,
        closing_modes=True,
        assemblies=True,
        outages=True,
    ),
    "deal-lateness": Load(60, release_days=3, due_days=(1, 3), objective="weighted_tardiness", rates=True, setups=True),
    "deal-lead-time": Load(40, release_days=3, objective="lead_time", rates=True, setups=True),
    "deal-terms": Load(
        30, release_days=2, due_days=(2, 4), objective="weighted_tardiness", rates=True, terms=True, optional=True
    ),
    "staffed-setters": Load(40, setups=True, closing_modes=True, people=("setters",)),
    "staffed-operators": Load(30, closing_modes=True, people=("operators",)),
    "staffed-moulds": Load(20, setups=True, lot_share=1, closing_modes=True, moulds=True),
    "staffed-skills": Load(420, machines=56, hours="two shifts", people=("workers",)),
    "staffed-everything": Load(
        80,
        machines=48,
        release_days=3,
        due_days=(1, 5),
        objective="weighted_tardiness",
        rates=True,
        terms=True,
        people=("setters", "operators"),
        moulds=True,
        setups=True,
        lot_share=0.35,
        closing_modes=True,
        assemblies=True,
    ),
}
LOADS["staffed-largest"] = replace(LOADS["platform-largest"], people=("operators",))
