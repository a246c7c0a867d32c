import re
from pathlib import Path

import pytest

from maas_producer.formats import read_request
from maas_schemas import Calendar, Machine, Operation, Options, Order, Request, limits
from maas_worker.scheduling.translate import translate

DOCS = Path(__file__).parents[2] / "docs"
MESSAGES, FORMATS = ((DOCS / name).read_text(encoding="utf-8") for name in ("messages.md", "formats.md"))


def test_the_example_requests_are_valid():
    examples = re.findall(r"```(?:json|yaml|text)\n(.*?)```", MESSAGES + FORMATS, re.DOTALL)
    assert [translate(read_request(example.encode()).request).job_count for example in examples] == [16, 20, 3]


@pytest.mark.parametrize("model", [Request, Machine, Calendar, Order, Operation, Options])
def test_every_field_is_documented(model):
    assert [name for name in model.model_fields if f"`{name}`" not in MESSAGES + FORMATS] == []


def test_every_limit_is_stated_as_it_is():
    figures = {f"{value:,}" for name, value in vars(limits).items() if name.isupper() and not name.endswith("YEAR")}
    assert figures - set(re.findall(r"\d+(?:,\d{3})*", MESSAGES)) == {f"{limits.BYTES:,}"}
    assert f"{limits.BYTES // 2**20} MiB" in MESSAGES
