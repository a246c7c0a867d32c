"""Small builders of requests. They make plain documents, so that a test can also spoil one."""

import json
from datetime import datetime, timedelta

import pytest

from maas_producer.formats import read_request
from maas_schemas import InvalidInput

START = datetime.fromisoformat("2024-12-02T08:00:00+01:00")


def at(minute):
    """The stamp so many minutes after START."""
    return (START + timedelta(minutes=minute)).isoformat()


def machine(id, provider="North", services=None, windows=None, **fields):
    """Windows are (start, end) pairs of minutes; an end of None is open."""
    built = {"id": id, "provider": provider, "services": {"milling": 1} if services is None else services, **fields}
    if windows is not None:
        built["windows"] = [{"start": at(start), "end": None if end is None else at(end)} for start, end in windows]
    return built


def order(id, *operations, parts=1, **fields):
    """An operation is a (service, minutes) pair or a document. Release, deadline and due may be minutes."""
    for name in ("release", "deadline", "due"):
        if isinstance(fields.get(name), int | float):
            fields[name] = at(fields[name])
    steps = [{"service": step[0], "minutes": step[1]} if isinstance(step, tuple) else step for step in operations]
    return {"id": id, "parts": parts, "operations": steps or [{"service": "milling", "minutes": 10}], **fields}


def document(machines=None, orders=None, *, transport=None, id="test", options=None, **fields):
    network = {"machines": [machine("M1")] if machines is None else machines}
    if transport is not None:
        network["transport"] = transport
    built = {"schema_version": 1, "id": id, "start": at(0), "network": network}
    built["orders"] = [order("A")] if orders is None else orders
    return built | ({"options": options} if options else {}) | fields


def staffed(built, *resources):
    """The document with these resources, which are North's unless they say otherwise."""
    return built | {"network": built["network"] | {"resources": [{"provider": "North", **each} for each in resources]}}


def encode(built):
    return json.dumps(built).encode()


def request(*arguments, **fields):
    """The validated request for the arguments of `document`."""
    return read_request(encode(document(*arguments, **fields))).request


def trade_off(id="trade-off", **options):
    """Two parts, a slow machine nearby and a quick one far away. The front is (70, 80), (110, 50), (210, 20)."""
    machines = [machine("Near_1", "Near", {"milling": 1}), machine("Far_1", "Far", {"milling": 0.15})]
    orders = [order("A", ("milling", 100), parts=2, transport={"Near": 10, "Far": 40})]
    return request(machines, orders, id=id, options=options)


def faults_of(built):
    """The messages with which a document, or bytes, are refused, by (code, path)."""
    with pytest.raises(InvalidInput) as refusal:
        read_request(built if isinstance(built, bytes) else encode(built))
    return {(fault.code, fault.path): fault.message for fault in refusal.value.faults}
