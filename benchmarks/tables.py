"""Tables that are saved as Markdown and JSON after every row, so that a stopped run keeps what it measured."""

import json
import os
import platform
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from statistics import fmean

import psutil

from maas_schemas.faults import printable

Cell = str | int | float | bool | None
Row = Mapping[str, Cell]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Report:
    """The tables of one part, in `<part>.md` and `<part>.json`."""

    def __init__(self, folder: Path, part: str, command: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self._part = folder, part
        self._tables: dict[str, list[Row]] = {}
        self._setting = {
            "command": command,
            "machine": f"{cores()} cores, {platform.machine()}, {psutil.virtual_memory().total / 2**30:.0f} GB",
            "software": f"Python {platform.python_version()}, OR-Tools {version('ortools')}",
        }

    def add(self, title: str, row: Row) -> None:
        self.put(title, [*self.rows(title), row])
        cells = ", ".join(f"{column}={_text(cell)}" for column, cell in row.items() if cell is not None)
        print(printable(f"{title}: {cells}"), file=sys.stderr, flush=True)

    def put(self, title: str, rows: Iterable[Row]) -> None:
        """Replace a table, such as a summary."""
        self._tables[title] = list(rows)
        document = json.dumps({**self._setting, "tables": self._tables}, indent=1, ensure_ascii=False)
        (self.folder / f"{self._part}.json").write_text(document + "\n", encoding="utf-8")
        (self.folder / f"{self._part}.md").write_text(self.markdown(), encoding="utf-8")

    @property
    def is_empty(self) -> bool:
        return not self._tables

    def rows(self, title: str) -> list[Row]:
        return self._tables.get(title, [])

    def markdown(self) -> str:
        lines = [f"# {self._part}", "", *(f"- {name}: `{value}`" for name, value in self._setting.items())]
        for title, rows in self._tables.items():
            names = dict.fromkeys(column for row in rows for column in row)
            columns = [column for column in names if any(row.get(column) is not None for row in rows)]
            lines += ["", f"## {title}", "", _line(columns), "|" + "---|" * len(columns)]
            lines += [_line([row.get(column) for column in columns]) for row in rows]
        return "\n".join(lines) + "\n"


def numbers(rows: Iterable[Row], column: str) -> list[float]:
    """A column's figures without its blanks. Yes counts as 1."""
    return [cell for row in rows if isinstance(cell := row.get(column), int | float)]


def mean(rows: Iterable[Row], column: str) -> float | None:
    figures = numbers(rows, column)
    return fmean(figures) if figures else None


def highest(rows: Iterable[Row], column: str) -> float | None:
    return max(numbers(rows, column), default=None)


def by_family(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """`paper-01` and `paper-02` are one family, as are `mk01` and `mk02`."""
    families: dict[str, list[Row]] = {}
    for row in rows:
        families.setdefault(re.sub(r"(?<=.)[-\d].*", "", str(row["instance"])), []).append(row)
    return families


def _line(cells: Sequence[Cell]) -> str:
    return "| " + " | ".join(re.sub(r"([\\|<\[*`])", r"\\\1", printable(_text(cell))) for cell in cells) + " |"


def _text(cell: Cell) -> str:
    match cell:
        case None:
            return "–"
        case bool():
            return "yes" if cell else "no"
        case float():
            return f"{cell:.3f}" if abs(cell) < 1 else f"{cell:.2f}"
    return str(cell)
