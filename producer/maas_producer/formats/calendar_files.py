"""Lets a request file name its calendars' files. The text is put inline, so the queue never sees a path."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from maas_producer.formats.text import decode
from maas_schemas import limits
from maas_schemas.faults import Fault, InvalidInput, child, quote
from maas_schemas.messages.drafts import field
from maas_schemas.stamps import parse_stamp
from maas_schemas.time.ical.period import trimmed

_EMPTY_CALENDAR = "BEGIN:VCALENDAR\nEND:VCALENDAR"
_WHOLE_CHARACTERS = 8 * 2**20
"""Up to this much, over the whole network, calendars go inline as they are."""


def inline_calendar_files(network: object, path: str, folder: Path | None, start: object = None) -> list[Fault]:
    """Replaces each `calendar.file` in the parsed network by `calendar.ics`, and returns the faults.

    Calendars that would make the message large lose what has no bearing on time from `start` on.
    """
    users: dict[str, list[tuple[str, dict[str, Any]]]] = defaultdict(list)
    for place, calendar in _calendars(network, path):
        if "file" in calendar and "ics" not in calendar:
            users[str(calendar["file"])].append((place, calendar))
    sizes = {name: _size(folder, name) * len(calendars) for name, calendars in users.items()}
    faults, allowance, trim = [], limits.BYTES, sum(sizes.values()) > _WHOLE_CHARACTERS
    for name, calendars in users.items():
        try:
            text = trimmed(_read(name, folder), _stamp(start)) if trim else _read(name, folder)
            allowance -= len(text) * len(calendars)
            if allowance < 0:
                raise ValueError(f"even without their past, the calendars are over the limit of {limits.BYTES:,} bytes")
        except (OSError, ValueError, InvalidInput) as error:
            text, message = _EMPTY_CALENDAR, f"cannot read {quote(name)}: {getattr(error, 'strerror', None) or error}"
            faults.append(Fault(code="invalid_calendar", path=f"{calendars[0][0]}.calendar.file", message=message))
        for _, calendar in calendars:
            calendar.pop("file", None)  # YAML aliases may share one object.
            calendar["ics"] = text
    return faults


def _calendars(network: object, path: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each with the path of its machine, resource or team."""
    resources = _listed(network, path, "resources", limits.RESOURCES)
    teams = [team for place, resource in resources for team in _listed(resource, place, "teams", limits.TEAMS)]
    for place, owner in (*_listed(network, path, "machines", limits.MACHINES), *resources, *teams):
        if isinstance(calendar := field(owner, "calendar"), dict):
            yield place, calendar


def _listed(owner: object, path: str, name: str, most: int) -> list[tuple[str, object]]:
    items = listed[:most] if isinstance(listed := field(owner, name), list) else []
    return [(f"{child(path, name)}[{index}]", item) for index, item in enumerate(items)]


def _stamp(value: object) -> datetime | None:
    try:
        return parse_stamp(value)
    except ValueError:
        return None


def _size(folder: Path | None, name: str) -> int:
    try:
        return (folder / name).stat().st_size if folder else 0
    except (OSError, ValueError):
        return 0


def _read(name: str, folder: Path | None) -> str:
    if folder is None:
        raise ValueError("only the command line reads files; put the calendar's text in `ics`")
    if not (folder / name).is_file():
        raise ValueError("there is no such file, counting from the request's folder")
    if _size(folder, name) > limits.BYTES:
        raise ValueError(f"it is over the limit of {limits.BYTES:,} bytes")
    data = (folder / name).read_bytes()
    try:
        return decode(data)[0]
    except InvalidInput:  # Only titles and the like can be outside ASCII, so a wrong guess cannot change the meaning.
        return decode(data.decode(errors="replace").encode())[0]
