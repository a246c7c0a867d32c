"""Writes a request or a network as a workbook, and refuses one that would lose something by it."""

from maas_producer.formats.reading import read_network, read_request
from maas_producer.formats.sheets.writing import to_workbook
from maas_schemas.faults import InvalidInput, child, invalid
from maas_schemas.messages.request import Network, Request

_NOT_READ = {
    "network": {"name", "timezone"},
    "previous": {"__all__": {"service", "provider"}},
    "name": True,
}
"""No schedule depends on these."""


def as_workbook(message: Request | Network) -> bytes:
    """Raises InvalidInput."""
    content = to_workbook(message)
    try:
        again = read_request(content).request if isinstance(message, Request) else read_network(content)
    except InvalidInput as refusal:
        raise invalid("unsupported_format", "", f"as a workbook, this would be refused: {refusal.faults[0]}") from None
    written, read = (one.model_dump(exclude_defaults=True, exclude=_NOT_READ) for one in (message, again))  # type: ignore[arg-type]
    if place := _first_difference(written, read, ""):
        advice = "add --plain-windows" if place.endswith("calendar") else "write JSON or YAML"
        raise invalid("unsupported_format", place, f"a workbook cannot hold this; {advice}")
    return content


def _first_difference(written: object, read: object, path: str) -> str | None:
    if isinstance(written, dict) and isinstance(read := read or {}, dict):
        pairs = [(key, written.get(key), read.get(key)) for key in written | read]
    elif isinstance(written, list) and isinstance(read, list) and len(written) == len(read):
        pairs = list(zip(range(len(read)), written, read, strict=True))
    else:
        return None if written == read else path
    return next(filter(None, (_first_difference(one, other, child(path, key)) for key, one, other in pairs)), None)
