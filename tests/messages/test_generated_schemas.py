import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from maas_producer.generator import generate
from maas_schemas import Cancel, Progress, Result
from maas_schemas.export import documents
from tests.support.requests import document, order

FOLDER = Path(__file__).parents[2] / "schemas" / "json"


def validator(name):
    schema = json.loads((FOLDER / f"{name}.schema.json").read_text(encoding="utf-8"))
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


def test_the_files_have_not_drifted_from_the_models():
    on_disk = {path.name: path.read_text(encoding="utf-8") for path in FOLDER.iterdir()}
    assert on_disk == documents(), "run: python -m maas_schemas.export schemas/json"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("request", generate("deadlines")),
        ("network", generate().network),
        ("result", Result(id="a", status="timeout")),
        ("command", Cancel(id="a")),
        ("event", Progress(id="a", type="queued")),
    ],
)
def test_our_messages_meet_their_schemas(name, message):
    assert list(validator(name).iter_errors(message.model_dump(mode="json"))) == []


def test_the_request_schema_knows_the_rules_of_single_fields():
    request = validator("request")
    assert request.is_valid(document(start="2024-12-02T08:00"))
    for spoilt in (order("A", parts=0), order("A", ("milling", -1)), order("A", dedline=None), order("")):
        assert not request.is_valid(document(orders=[spoilt]))


def test_asyncapi_points_each_stream_at_a_schema_file():
    channels = json.loads((FOLDER / "asyncapi.json").read_text(encoding="utf-8"))["channels"].values()
    assert {channel["address"] for channel in channels} == {
        "maas:requests",
        "maas:results",
        "maas:commands",
        "maas:events",
    }
    for channel in channels:
        assert all((FOLDER / message["payload"]["$ref"]).is_file() for message in channel["messages"].values())
