"""The made-up network: three providers with 24 machines and 11 services between them."""

from typing import NamedTuple


class Equipment(NamedTuple):
    provider: str
    rates: dict[str, float]
    free_hours: tuple[tuple[int, int], ...]
    """Gaps in the work on hand, in hours from the start."""
    clear_from: int
    """The hour from which the machine is free for good."""


EQUIPMENT = (
    Equipment("Alder", {"milling": 0.11, "turning": 0.08, "drilling": 0.14, "tapping": 0.13}, (), 26),
    Equipment("Alder", {"milling": 0.06, "drilling": 0.09, "tapping": 0.11}, ((3, 7),), 24),
    Equipment("Alder", {"milling": 0.13, "drilling": 0.17, "tapping": 0.16}, ((2, 11), (14, 21)), 27),
    Equipment("Alder", {"milling": 0.10, "drilling": 0.13, "tapping": 0.18}, ((8, 13),), 23),
    Equipment("Alder", {"grinding": 0.07}, (), 11),
    Equipment("Alder", {"3d printing": 0.04}, ((2, 13), (16, 21)), 29),
    Equipment("Alder", {"3d printing": 0.09}, ((1, 9),), 23),
    Equipment("Birch", {"injection moulding": 0.07}, ((2, 14), (18, 22)), 31),
    Equipment("Birch", {"injection moulding": 0.05}, ((1, 8),), 19),
    Equipment(
        "Birch", {"injection moulding": 0.07, "overmoulding": 0.14, "hot pressing": 0.16}, ((9, 15), (19, 24)), 28
    ),
    Equipment("Birch", {"injection moulding": 0.04}, ((11, 18), (21, 26)), 32),
    Equipment("Birch", {"injection moulding": 0.11}, (), 9),
    Equipment("Birch", {"injection moulding": 0.03}, ((2, 7), (12, 20)), 29),
    Equipment("Birch", {"assembly": 0.10}, (), 12),
    Equipment("Birch", {"3d printing": 0.14}, ((6, 12),), 25),
    Equipment("Cedar", {"milling": 0.08, "drilling": 0.16, "tapping": 0.14}, ((2, 5),), 11),
    Equipment("Cedar", {"milling": 0.07, "drilling": 0.11, "tapping": 0.13}, ((4, 18),), 25),
    Equipment("Cedar", {"milling": 0.09, "drilling": 0.19, "tapping": 0.20}, ((10, 19),), 23),
    Equipment("Cedar", {"milling": 0.14, "drilling": 0.20, "tapping": 0.17}, ((1, 3), (14, 17)), 20),
    Equipment("Cedar", {"milling": 0.09, "drilling": 0.14, "tapping": 0.12}, ((13, 18),), 22),
    Equipment("Cedar", {"turning": 0.17}, ((2, 4),), 28),
    Equipment("Cedar", {"spark erosion": 0.13}, ((9, 14),), 29),
    Equipment("Cedar", {"spark erosion": 0.18}, ((11, 17), (21, 24)), 31),
    Equipment("Cedar", {"spark erosion": 0.06}, ((19, 23),), 28),
)
SERVICES = tuple(dict.fromkeys(service for equipment in EQUIPMENT for service in equipment.rates))
