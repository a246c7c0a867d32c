"""Lets a request file name its calendars' files. The text is put inline, so the queue never sees a path."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from maas_producer.formats.text import decode
from maas_schemas import limits
from maas_schemas.drafts import field
from maas_schemas.faults import Fault, InvalidInput, quote

_EMPTY_CALENDAR = "BEGIN:VCALENDAR\nEND:VCALENDAR"


def inline_calendar_files(network: object, path: str, folder: Path | None) -> list[Fault]:
    """Replaces each `calendar.file` in the parsed network by `calendar.ics`, and returns the faults."""
    faults, allowance = [], limits.BYTES
    for index, calendar in _calendars(network):
        if "file" in calendar and "ics" not in calendar:
            name = calendar.pop("file")
            try:
                calendar["ics"] = _read(name, folder, allowance)
                allowance -= len(calendar["ics"])
            except (OSError, ValueError, InvalidInput) as error:
                calendar["ics"] = _EMPTY_CALENDAR
                message = f"cannot read {quote(name)}: {getattr(error, 'strerror', None) or error}"
                faults.append(Fault(code="invalid_calendar", path=f"{path}[{index}].calendar.file", message=message))
    return faults


def _calendars(network: object) -> Iterator[tuple[int, dict[str, Any]]]:
    machines = field(network, "machines")
    for index, machine in enumerate(machines[: limits.MACHINES] if isinstance(machines, list) else []):
        if isinstance(calendar := field(machine, "calendar"), dict):
            yield index, calendar


def _read(name: object, folder: Path | None, allowance: int) -> str:
    if folder is None:
        raise ValueError("only the command line reads files; put the calendar's text in `ics`")
    path = folder / str(name)
    if not path.is_file():
        raise ValueError("there is no such file, counting from the request's folder")
    if path.stat().st_size > allowance:
        raise ValueError(f"the calendars are over the limit of {limits.BYTES:,} bytes")
    # Only titles and the like can be outside ASCII, so a guessed code page cannot change the meaning.
    return decode(path.read_bytes())[0]
