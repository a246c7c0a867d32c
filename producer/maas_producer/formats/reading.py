"""The one door by which requests and networks come in, from files and from the queue alike."""

from dataclasses import dataclass
from pathlib import Path

from maas_producer.formats import documents
from maas_producer.formats.text import decode_message
from maas_schemas.faults import Fault
from maas_schemas.request import Network, Request
from maas_schemas.validation import validate_network, validate_request


@dataclass(frozen=True)
class ReadOptions:
    """The choices that a file cannot make for itself."""

    encoding: str | None = None
    folder: Path | None = None
    truncate_durations: bool = False
    honour_dates: bool = False


@dataclass(frozen=True)
class Parsed:
    request: Request
    warnings: tuple[Fault, ...] = ()
    format: str = "request"


def read_request(data: bytes, *, default_id: str | None = None, options: ReadOptions | None = None) -> Parsed:
    text, warnings = decode_message(data)
    return Parsed(validate_request(documents.load(text)), tuple(warnings))


def read_network(data: bytes, *, options: ReadOptions | None = None) -> Network:
    return validate_network(documents.load(decode_message(data)[0]))
