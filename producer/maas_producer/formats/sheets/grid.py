"""A sheet as rows of cells, whatever file it came from."""

import unicodedata
from dataclasses import dataclass
from datetime import date, time, timedelta
from functools import cache
from typing import NamedTuple

UNPACKED_BYTES = 64 * 2**20
CELLS = 2_000_000
"""In one file, counting each sheet from A1 to its last value."""
SHEETS = 100
TITLE_ROWS = 50
"""How far down a header is looked for."""
_NOTHING = {"", "-", "–", "\u2014"}


class Broken(NamedTuple):
    """A cell that has no value to give, such as #N/A."""

    cause: str


@dataclass(frozen=True)
class Formatted:
    """A number whose format says something that its value does not, as in 2.5 h, 50% or 007."""

    number: float
    unit: str = ""
    digits: int = 0
    """Zeros in front fill it up to so many."""

    def __str__(self) -> str:
        return f"{100 * self.number:.15g}%" if self.unit == "%" else f"{self.number:.15g} {self.unit}".strip()


Value = str | float | bool | date | time | timedelta | Formatted | Broken


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    """Empty for a CSV file."""
    rows: list[list[Value]]
    hidden: bool = False
    delimiter: str | None = None
    struck: frozenset[tuple[int, int]] = frozenset()
    """The row and column of each cell whose text is struck out."""

    def at(self, row: int, column: int) -> Value:
        """The rows of a CSV file may differ in length."""
        return self.rows[row][column] if column < len(self.rows[row]) else ""

    def place(self, row: int, column: int | None = None) -> str:
        """A cell, or a whole row, as a spreadsheet program names it. The indexes count from 0."""
        if column is None:
            return f"{self.name} row {row + 1}".strip()
        cell = f"{column_letters(column)}{row + 1}"
        return f"{self.name}!{cell}" if self.name else f"cell {cell}"


@cache
def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def tidy(text: str) -> str:
    """Without what nobody sees in a cell: outer spaces, zero-width ones, and how an accent is encoded."""
    if not text.isprintable():
        text = text.replace("\u200b", "").replace("\ufeff", "").replace("\t", " ")
    return unicodedata.normalize("NFC", text.strip())


def is_blank(value: Value) -> bool:
    return isinstance(value, str) and value in _NOTHING
