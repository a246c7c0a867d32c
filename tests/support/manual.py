"""Reads the manual and the command tree, so that tests can hold one against the other."""

import re
from functools import cache

import typer.main

from maas_worker.cli.main import app
from tests.support.stack import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@cache
def commands():
    """Every command and group, by its words after `maas`."""

    def walk(words, command):
        yield words, command
        for name, below in getattr(command, "commands", {}).items():
            yield from walk((*words, name), below)

    return dict(walk((), typer.main.get_command(app)))


def parameters(command):
    return [parameter for parameter in command.params if not parameter.hidden]


def flags(command):
    return {
        name
        for parameter in parameters(command)
        for name in (*parameter.opts, *parameter.secondary_opts)
        if name[0] == "-"
    }


def unknown_parts(words):
    """The command or flags, in what follows `maas`, that do not exist."""
    path = ()
    for word in words:
        if not hasattr(commands()[path], "commands") or not re.fullmatch(r"[a-z][\w-]*", word):
            break
        if (*path, word) not in commands():
            return [word]
        path = (*path, word)
    named = re.findall(r"(?<![\w-])--[a-z][a-z-]*", " ".join(words))
    return [flag for flag in named if flag not in {"--help", *flags(commands()[path])}]
