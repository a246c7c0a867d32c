"""Counts and lists of names, as they stand in messages for people."""

from collections.abc import Sequence

from maas_schemas.faults import quote

_LISTED = 6


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def listed(items: Sequence[str]) -> str:
    """As in `a, b and c`, with a long list cut short."""
    if len(items) > _LISTED:
        items = [*items[: _LISTED - 1], f"{len(items) - _LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def named(noun: str, names: Sequence[str]) -> str:
    """As in `machine "A"` or `machines "A" and "B"`."""
    return f"{noun if len(names) == 1 else noun + 's'} {listed([quote(name) for name in names])}"
