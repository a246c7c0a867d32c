"""Generates the JSON Schemas and the AsyncAPI document: `python -m maas_schemas.export schemas/json`."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from maas_schemas.keys import Keys
from maas_schemas.messages.commands import Command
from maas_schemas.messages.events import Event
from maas_schemas.messages.request import SCHEMA_VERSION, Network, Request
from maas_schemas.messages.result import Result

_MESSAGES: dict[str, Any] = {
    "request": Request,
    "network": Network,
    "result": Result,
    "command": Command,
    "event": Event,
}
_KEYS = Keys()
# For each message: its stream, what the service does there, the entry's other fields, and a summary.
_STREAMS = {
    "request": (_KEYS.requests, "receive", (), "Orders to schedule."),
    "result": (_KEYS.results, "send", ("id", "status"), "Exactly one entry for each run."),
    "command": (_KEYS.commands, "receive", (), "Cancel a run, negotiate, book or free time, or register a network."),
    "event": (_KEYS.events, "send", ("id", "type"), "The progress of runs, the states of offers, and replies."),
}


def documents() -> dict[str, str]:
    """The text of each generated file, by its name."""
    generated = {f"{name}.schema.json": _json_schema(name) for name in _MESSAGES} | {"asyncapi.json": _asyncapi()}
    return {name: json.dumps(document, indent=2, ensure_ascii=False) + "\n" for name, document in generated.items()}


def _json_schema(name: str) -> dict[str, Any]:
    schema = TypeAdapter(_MESSAGES[name]).json_schema()
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": name.title(), **_portable(schema)}


def _portable(schema: Any) -> Any:
    """Drops OpenAPI's `discriminator`, and the RFC 3339 formats, which would forbid stamps without an offset."""
    if isinstance(schema, list):
        return [_portable(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("format") in ("date-time", "time"):
        day = r"\d{4}-\d\d-\d\dT" if schema["format"] == "date-time" else ""
        schema = {key: value for key, value in schema.items() if key != "format"} | {"pattern": rf"^{day}\d\d:\d\d"}
    return {key: _portable(value) for key, value in schema.items() if key != "discriminator"}


def _asyncapi() -> dict[str, Any]:
    channels, operations = {}, {}
    for name, (address, action, fields, summary) in _STREAMS.items():
        message: dict[str, Any] = {"payload": {"$ref": f"./{name}.schema.json"}}
        if fields:
            message["headers"] = {"type": "object", "properties": {field: {"type": "string"} for field in fields}}
        channels[f"{name}s"] = {"address": address, "description": summary, "messages": {name: message}}
        operations[f"{action}{name.title()}"] = {"action": action, "channel": {"$ref": f"#/channels/{name}s"}}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "MaaS scheduler",
            "version": str(SCHEMA_VERSION),
            "description": "Channels are Redis streams. A payload is an entry's `body`; headers are its other fields.",
        },
        "defaultContentType": "application/json",
        "servers": {"local": {"host": "127.0.0.1:6379", "protocol": "redis"}},
        "channels": channels,
        "operations": operations,
    }


if __name__ == "__main__":
    for file_name, text in documents().items():
        Path(sys.argv[1], file_name).write_text(text, encoding="utf-8")
