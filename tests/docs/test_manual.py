"""What the manual names exists, and what exists is in the manual."""

import re
import subprocess
import sys

import pytest

from tests.support.manual import PAGES, commands, flags, parameters, unknown_parts
from tests.support.stack import ROOT

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
FENCE = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)
HEAVY = {"ortools", "numba", "llvmlite", "docplex", "cplex", "celery"}


def code_lines(page):
    text = page.read_text("utf-8").replace("\\\n", " ")
    fenced = [line for block in FENCE.findall(text) for line in block.splitlines()]
    return fenced + [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", FENCE.sub("", text))]


def invocations(page, program):
    pattern = rf"(?:^|[|&;(] *|bin/|\$ |=\S+ ){program} ([^|&;#]*)"
    return [found.split() for line in code_lines(page) for found in re.findall(pattern, line)]


def test_a_wrong_command_or_flag_would_be_noticed():
    assert unknown_parts(["network", "put", "name", "FILE", "[--timezone", "Z]"]) == []
    assert unknown_parts(["network", "drop"]) == ["drop"]
    assert unknown_parts(["accept", "run", "--wait"]) == ["--wait"]


@each_page
def test_the_commands_and_flags_of_a_page_exist(page):
    assert {" ".join(words): unknown_parts(words) for words in invocations(page, "maas") if unknown_parts(words)} == {}
    targets = re.findall(r"^([a-z]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert [
        words for words in invocations(page, "make") if words and "=" not in words[0] and words[0] not in targets
    ] == []


@each_page
def test_the_links_of_a_page_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCE.sub("", page.read_text("utf-8"))):
        file, _, anchor = link.partition("#")
        target = page.parent / (file or page.name)
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_reference_has_exactly_the_commands_and_flags_that_exist():
    reference = ROOT / "docs/cli.md"
    text = reference.read_text("utf-8")
    leaves = {words: command for words, command in commands().items() if not hasattr(command, "commands")}
    assert [words for words in leaves if f"`maas {' '.join(words)}" not in text] == []
    real = {flag for command in commands().values() for flag in flags(command) if flag.startswith("--")}
    assert set(re.findall(r"--[a-z][a-z-]*", text)) == real | {"--help"}


def test_every_command_argument_and_option_has_help():
    assert [words for words, command in commands().items() if not command.help] == []
    assert [
        (words, one.name) for words, command in commands().items() for one in parameters(command) if not one.help
    ] == []


def test_commands_that_solve_nothing_load_no_solver(stack, tmp_path):
    network, orders = ROOT / "examples/network.yaml", tmp_path / "orders.yaml"
    orders.write_text(
        (ROOT / "examples/orders.yaml").read_text().replace("brackets", "light").replace("workshops", "light")
    )
    request = ROOT / "examples/request.json"
    lines = [
        ["--help"],
        ["solve", "--help"],
        ["generate", "--output", "generated.json"],
        ["validate", "generated.json"],
        ["convert", "generated.json"],
        ["network", "put", "light", str(network), "--timezone", "UTC"],
        ["network", "get", "light"],
        ["network", "list"],
        ["submit", str(orders), "--wait"],
        *([command, "light"] for command in ("status", "watch", "result", "cancel", "accept", "release")),
        ["submit", str(request), "--wait", "--output", "result.json"],
        ["verify", str(request), "result.json"],
        ["report", "result.json", "--output", "report.html"],
        ["export", "result.json"],
        ["dead", "list"],
    ]
    program = f"""
import sys
from maas_worker.cli.main import app
for line in {lines!r}:
    status = app(line, standalone_mode=False)
    assert not status or line[0] == "cancel", (line, status)
    assert {HEAVY!r}.isdisjoint(sys.modules), (line, {HEAVY!r} & set(sys.modules))
"""
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=stack.env, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode()
