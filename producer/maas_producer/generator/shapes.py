"""The names of the kinds of request that the generator draws, apart from it so that the command line starts quickly."""

from typing import Literal, get_args

Shape = Literal[
    "paper",
    "shifts",
    "large-orders",
    "large-lots",
    "deadlines",
    "platform-small-orders",
    "platform-long-routes",
    "platform-prices",
    "platform-half-booked",
    "platform-many-machines",
    "platform-always-open",
    "platform-largest",
    "floor-setups",
    "floor-families",
    "floor-lots",
    "floor-long-builds",
    "floor-assemblies",
    "floor-due-dates",
    "floor-everything",
    "workshop",
    "deal-lateness",
    "deal-lead-time",
    "deal-terms",
    "staffed-setters",
    "staffed-operators",
    "staffed-moulds",
    "staffed-skills",
    "staffed-everything",
    "staffed-largest",
]
SHAPES: tuple[Shape, ...] = get_args(Shape)
