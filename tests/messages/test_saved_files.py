"""A file as people really save or type it means the same as a clean one."""

import json
import re

import pytest

from maas_producer.formats import ReadOptions, read_request
from maas_producer.formats.documents import dump_yaml
from maas_worker.model.translate import translate
from tests.support.requests import document, encode, faults_of, machine, order, request

CLEAN = document(
    [machine("7", "Muñoz", {"wire edm": 0.5}, windows=[(0, 960)], max_weight_kg=30)],
    [order("12", ("wire edm", 85), parts=12, weight_kg=2, deadline="2024-12-05T00:00:00+01:00")],
    timezone="Europe/Madrid",
    options={"time_limit": 3},
)
TEXT = json.dumps(CLEAN, indent=2, ensure_ascii=False)
EXPECTED = read_request(TEXT.encode()).request


def meaning(asked):
    problem = translate(asked)
    return repr((problem.machines, problem.orders, problem.transport)), asked.options


@pytest.mark.parametrize("text", [TEXT, dump_yaml(CLEAN)], ids=["json", "yaml"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(text, encoding):
    parsed = read_request(text.replace("\n", "\r\n").encode(encoding))
    assert parsed.request == EXPECTED
    assert [("Muñoz" in warning.message) for warning in parsed.warnings] == [True] * (encoding == "cp1252")


def test_a_named_code_page_needs_no_guess():
    data = TEXT.replace("Muñoz", "Łódź").encode("cp1250")
    parsed = read_request(data, options=ReadOptions(encoding="cp1250"))
    assert (parsed.request.network.machines[0].provider, parsed.warnings) == ("Łódź", ())


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r'": ([\d.]+)', r'": " \1"'),
        (r'": (\d+)\b(?!\.)', r'": \1.0'),
        (r'"(7|12)"', r"\1"),
        ("0.5", '"0,5"'),
        (r"_(\w)", lambda match: match[1].upper()),
        (r"(\d)T(\d)", r"\1 \2"),
        (r"T00:00:00\+01:00", ""),
        (r":00\+01:00", ""),
        (r"2024-12-05T00:00:00\+01:00", "2024-12-04T23:00:00.000Z"),
        (r"2024-12-05T00:00:00\+01:00", "2024-12-04 24:00"),
        (r"2024-12-05T00:00:00\+01:00", "5.12.2024"),
        (r"2024-12-05T00:00:00\+01:00", "Dec 5, 2024 12:00 AM"),
        ('"service": "wire edm"', '"service": " Wire\u00a0 EDM "'),
        ("ñ", "n\u0303"),
        ('"parts"', '"customer": null, "parts"'),
    ],
)
def test_other_spellings_give_the_same_problem(pattern, replacement):
    text = re.sub(pattern, replacement, TEXT)
    other = read_request(text.encode()).request
    assert text != TEXT
    assert meaning(other) == meaning(EXPECTED)


def test_a_slashed_date_is_read_where_only_one_reading_exists():
    assert request(start="25/12/2024 08:00").start == request(start="12/25/2024 8:00 am").start


@pytest.mark.parametrize(
    ("text", "path"),
    [
        (TEXT.replace('"parts": 12', '"parts": 12, "parts": 13'), "orders[0].parts"),
        (TEXT.replace('"weight_kg": 2', '"weight_kg": 2, "weightKg": 3'), "orders[0].weight_kg"),
        (TEXT.replace('"wire edm": 0.5', '"wire edm": 0.5, "Wire EDM": 1'), 'network.machines[0].services["Wire EDM"]'),
        (TEXT.replace('"parts": 12', '"parts": "a:\\":", "parts": 13'), "orders[0].parts"),
        (dump_yaml(CLEAN) + "id: again\n", "id"),
    ],
)
def test_a_repeated_key_is_refused(text, path):
    assert list(faults_of(text.encode())) == [("duplicate_key", path)]


def test_grouped_digits_are_not_taken_for_decimals():
    assert list(faults_of(document(orders=[order("A", parts="1.000")]))) == [("ambiguous_number", "orders[0].parts")]


def test_yaml_scalars_keep_their_spelling_and_anchors_merge():
    parsed = read_request(b"""
        id: 1.10
        start: 2024-12-02 08:00
        network:
          machines:
            - &mill {id: 007, provider: NO, services: {milling: 1e-1}}
            - {<<: *mill, id: on}
        orders: [{id: 08:30, parts: 010, operations: [{service: milling, minutes: 5}], due: ~}]
        options: {fallback: no}
    """).request
    assert (parsed.id, parsed.orders[0].id, parsed.orders[0].parts) == ("1.10", "08:30", 10)
    assert [(m.id, m.provider, m.services) for m in parsed.network.machines] == [
        (name, "NO", {"milling": 0.1}) for name in ("007", "on")
    ]
    assert parsed.options.fallback is False


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" \n", "empty"),
        (b'{\n"id": 1\n"start": 2}', "line 3, column 1"),
        (b'{"id": 1,}', "comma"),
        (encode(CLEAN)[:-1], "ends too soon"),
        (b"id: a\n---\nid: b", "second document"),
        (b"id: !!python/name:os.getcwd ''", "tag"),
        (b"id: &a [*a]", "alias"),
        (b"PK\x03\x04\x14\x00", "damaged or cut short"),
        (b'// mine\n{"id": 1}', "no comments"),
        (b"network:\n\tmachines: []", "a tab"),
        ("id: ñ".encode() + b"\xf1", "mixes encodings"),
        (b"hello", "expected a request"),
        (b"BEGIN:VCALENDAR\nEND:VCALENDAR", "is a calendar"),
    ],
)
def test_what_cannot_be_read_says_why(data, cause):
    [message] = faults_of(data).values()
    assert cause in message
