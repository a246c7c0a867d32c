import ast
import re
from pathlib import Path

import pytest

from maas_producer.formats import read_request
from maas_schemas import (
    Calendar,
    Machine,
    Need,
    Network,
    Operation,
    Options,
    Order,
    PreviousJob,
    Request,
    Resource,
    Shifts,
    Team,
    limits,
)
from maas_schemas.messages.eligibility import lot_count

ROOT = Path(__file__).parents[2]
MESSAGES, CALENDARS, FORMATS, FAULTS = (
    (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    for name in ("messages", "calendars", "formats", "faults")
)
SOURCES = [path.read_text(encoding="utf-8") for path in ROOT.glob("*/maas_*/**/*.py")]
CODE = re.compile(r"[a-z]+(_[a-z]+)*")
MAKERS = re.compile(r"(.*\.)?(Note|Reason|invalid|refuse|faults\.add|report|warn|_found|_compare|_reason|_fault)")


@pytest.mark.parametrize(("page", "jobs"), [(MESSAGES, [16]), (CALENDARS, [20])], ids=["messages", "calendars"])
def test_the_example_requests_are_valid(page, jobs):
    examples = [read_request(text.encode()) for text in re.findall(r"```(?:json|yaml)\n(.*?)```", page, re.DOTALL)]
    assert [sum(lot_count(one) * len(one.operations) for one in parsed.request.orders) for parsed in examples] == jobs
    assert not any(parsed.warnings for parsed in examples)


def test_the_example_job_shop_file_is_valid():
    example = re.search(r"```text\n(.*?)```", FORMATS, re.DOTALL)[1]
    assert [len(order.operations) for order in read_request(example.encode()).request.orders] == [2, 1]


@pytest.mark.parametrize(
    "model", [Request, Network, Machine, Resource, Team, Need, Shifts, Calendar, Order, Operation, Options, PreviousJob]
)
def test_every_field_is_documented(model):
    assert [name for name in model.model_fields if f"`{name}`" not in MESSAGES + CALENDARS] == []


def test_every_limit_is_stated_as_it_is():
    figures = {f"{value:,}" for name, value in vars(limits).items() if name.isupper() and not name.endswith("YEAR")}
    assert figures - set(re.findall(r"\d+(?:,\d{3})*", MESSAGES)) == {f"{limits.BYTES:,}"}
    assert f"{limits.BYTES // 2**20} MiB" in MESSAGES


def places_of_codes(node):
    """The expressions that give a fault its code: `code=`, a maker's first argument, or the head of a yielded tuple."""
    if isinstance(node, ast.keyword) and node.arg == "code":
        yield node.value
    elif isinstance(node, ast.Call) and MAKERS.fullmatch(name := ast.unparse(node.func)):
        yield from node.args[1:2] if name == "Note" else node.args[:1]
    elif isinstance(node, ast.Yield) and isinstance(node.value, ast.Tuple):
        yield node.value.elts[0]
    elif isinstance(node, ast.Assign) and re.fullmatch(r"code|_CODES|REFUSED", getattr(node.targets[0], "id", "")):
        yield from node.value.values if isinstance(node.value, ast.Dict) else [node.value]


def codes_in_the_source():
    places = (place for text in SOURCES for node in ast.walk(ast.parse(text)) for place in places_of_codes(node))
    values = (
        value for place in places for value in ((place.body, place.orelse) if isinstance(place, ast.IfExp) else [place])
    )
    return {value.value for value in values if isinstance(value, ast.Constant) and CODE.fullmatch(str(value.value))}


def test_the_reference_has_exactly_the_fault_codes_that_exist():
    rows = re.findall(r"^\| (`.*?) \|", FAULTS, re.MULTILINE)
    listed = {code for row in rows for code in re.findall(r"`(\w+)`", row)}
    assert codes_in_the_source() - listed == set(), "add them to docs/faults.md"
    assert [code for code in listed if not any(f'"{code}"' in text for text in SOURCES)] == []
