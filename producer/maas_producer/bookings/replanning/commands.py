"""Makes the commands that start a run as a request is read: with every fault at once, each at its place."""

from collections.abc import Iterable, Mapping

from pydantic_core import to_jsonable_python

from maas_schemas.messages.bookings import Replan
from maas_schemas.messages.drafts import read_model
from maas_schemas.messages.negotiation import Revise

_LISTS = frozenset({"runs", "orders", "cancel", "progress", "redo", "resume", "keep", "only", "never"})


def replan_command(**fields: object) -> Replan:
    """From models and documents in any mix. One id may stand for a list of ids. Raises InvalidInput."""
    return read_model(Replan, _document(fields))


def revise_command(**fields: object) -> Revise:
    """As `replan_command`."""
    return read_model(Revise, _document(fields))


def _document(fields: Mapping[str, object]) -> object:
    def listed(value: object) -> list[object]:
        return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]

    given = {name: value for name, value in fields.items() if value is not None}
    return to_jsonable_python({name: listed(value) if name in _LISTS else value for name, value in given.items()})
