"""A record is stored in a format that version 0.2 reads exactly when that version can read it."""

import json

import pytest

from maas_producer.formats import read_request
from maas_worker.service.stored_formats import ADDED_FIELDS, network_format, run_format
from tests.compatibility.releases import source
from tests.support.requests import document, encode, machine, order, request

CREW = {"resources": [{"id": "setter", "provider": "North"}]}


def on(network, **fields):
    built = document(**fields)
    built["network"] |= network
    return read_request(encode(built)).request


@pytest.mark.parametrize("model", ADDED_FIELDS, ids=lambda model: model.__name__)
def test_every_field_that_the_release_lacks_is_known(model):
    with source("85d4cf6") as archive:
        released = json.loads(archive.read("schemas/json/request.schema.json"))["$defs"][model.__name__]
    assert model.model_fields.keys() - released["properties"].keys() == ADDED_FIELDS[model]


def test_a_network_has_the_oldest_format_that_holds_it():
    machines = machine("M1"), machine("M1", setup=5), machine("M1", hourly_rate=0)
    networks = [*(request([one]).network for one in machines), on(CREW).network]
    assert list(map(network_format, networks)) == [1, 2, 3, 3]


def test_a_run_that_an_older_client_can_have_sent_stays_readable_to_it_unless_people_or_tools_come_in():
    priced = [machine("M1", hourly_rate=80)]
    assert [
        run_format(one) for one in (request(), request(network="plant"), on({"name": "plant"}, machines=priced))
    ] == [1] * 3
    newer = [
        request(priced),
        on({"name": "plant"} | CREW),
        request(orders=[order("A", optional=True)], network="plant"),
        request(options={"time_objective": "lead_time"}),
        request(options={"variants": ["just_in_time"]}, orders=[order("A", due=50)]),
    ]
    assert list(map(run_format, newer)) == [2] * 5
