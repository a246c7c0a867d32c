"""Makes a replan command as a request is read: with every fault at once, each at its place."""

from collections.abc import Iterable
from typing import Any

from pydantic_core import to_jsonable_python

from maas_schemas.messages.bookings import Replan
from maas_schemas.messages.drafts import read_model


def replan_command(*, id: str, now: object, options: dict[str, Any], **lists: Iterable[object]) -> Replan:
    """From models and documents in any mix. One id may stand for a list of ids."""
    given = {name: [items] if isinstance(items, str) else list(items) for name, items in lists.items()}
    return read_model(Replan, to_jsonable_python({"id": id, "now": now, "options": options, **given}))
