"""The rows of a table that are there for the eye: repeated headers, totals, section titles and footnotes."""

import re
from collections import defaultdict
from collections.abc import Iterator
from math import isclose

from maas_producer.formats.sheets.cells import DATED, NUMERIC, number_in
from maas_producer.formats.sheets.columns import MACHINES, MAPPING, RESOURCES, TOOLS
from maas_producer.formats.sheets.dates import is_no_date
from maas_producer.formats.sheets.grid import Value, is_blank
from maas_producer.formats.sheets.heading import Heading
from maas_producer.formats.sheets.units import tokens
from maas_producer.formats.sheets.words import TOTALS, bare

NOTE = "a section title or a note"
_TOTAL = "a total"
_MAY_BE_DATE = re.compile(r"\d+\D+\d\d|\d{8}")
_SUBJECTS = {"service", "machine", "work_centre", "provider", "to", "days", "start", "date", "change", "skills"}
"""A total says nothing of these."""


def sorted_rows(heading: Heading) -> Iterator[tuple[int, list[int], str | None]]:
    """Each row that is not empty: its index, its filled columns among those read, and why it is skipped, if it is."""
    asides = _Asides(heading)
    optional_dates = {at for at, header in heading.headers.items() if header.field in ("release", "due", "deadline")}
    for index in heading.body:
        values = heading.grid.rows[index]
        written = (at for at in heading.headers if at < len(values) and not is_blank(values[at]))
        if filled := [at for at in written if at not in optional_dates or not is_no_date(values[at])]:
            yield index, filled, None if heading.layout is MAPPING else asides.reason(index, filled)
        elif not all(map(is_blank, values)):
            yield index, filled, _TOTAL if _is_labelled(values) else "nothing in the columns that are read"


def _is_labelled(values: list[Value]) -> bool:
    first = next(value for value in values if not is_blank(value))
    words = tokens(first[:100]) if isinstance(first, str) else []
    return bool(words) and not TOTALS.isdisjoint((words[0], words[-1], "".join(words)))


class _Asides:
    def __init__(self, heading: Heading) -> None:
        self._heading, self._grid, self._headers = heading, heading.grid, heading.headers
        keys = heading.layout.needs[0].split()
        self._key = next((at for key in keys for at, one in self._headers.items() if one.field == key), None)
        self._numeric = [at for at, header in self._headers.items() if header.kind in NUMERIC]
        self._leftmost = min(self._headers)
        self._sums: dict[int, float] = defaultdict(float)
        self._subtotals: dict[int, float] = defaultdict(float)

    def reason(self, index: int, filled: list[int]) -> str | None:
        values = self._grid.rows[index]
        if len(filled) > 1 and all(values[at] == self._grid.at(self._heading.top, at) for at in filled):
            return "the headers again"
        numbers = {at: number for at in self._numeric if at in filled and (number := number_in(values[at])) is not None}
        if self._is_total(values, filled, numbers):
            self._subtotals.clear()
            return _TOTAL
        if self._heading.guide.guesses and self._is_note(index, filled):
            return NOTE
        for at, number in numbers.items():
            self._sums[at] += number
            self._subtotals[at] += number
        return None

    def _is_total(self, values: list[Value], filled: list[int], numbers: dict[int, float]) -> bool:
        subjects = [values[at] for at in filled if self._headers[at].field in _SUBJECTS]
        if len(set(subjects)) > 1:
            return False
        if subjects and not (_is_labelled(subjects) if subjects[0] == values[filled[0]] else _is_word(subjects[0])):
            return False
        adds_up = bool(numbers) and any(
            all(isclose(number, sums[at], rel_tol=1e-3) for at, number in numbers.items())
            for sums in (self._sums, self._subtotals)
        )
        key = [values[at] for at in filled if at == self._key]
        is_labelled = bool(subjects) or _is_labelled(values) or (bool(key) and _is_labelled(key))
        if any(self._headers[at].field == "durations" for at in filled):
            return is_labelled and adds_up
        return is_labelled or (adds_up and len(numbers) == len(filled) and "service" in self._heading.fields)

    def _is_note(self, index: int, filled: list[int]) -> bool:
        """One text in a row, perhaps merged across it, that cannot be a row of the table."""
        text, kinds = self._grid.rows[index][filled[0]], {self._headers[at].kind for at in filled}
        if not isinstance(text, str) or any(self._grid.rows[index][at] != text for at in filled):
            return False
        if number_in(text) is not None and filled != [self._key]:
            return False
        if len(filled) > 1:
            return len(filled) > 2 or not kinds <= {"name", "names"}
        if not kinds.isdisjoint(DATED):
            return filled[0] == self._leftmost and not _MAY_BE_DATE.search(text)
        if filled[0] == self._key:
            is_list = self._heading.layout in (MACHINES, RESOURCES, TOOLS)
            names_suffice = is_list and self._heading.fields.isdisjoint(("service", "provider"))
            return not names_suffice and not self._is_continued(index, filled[0])
        return filled[0] == self._leftmost and self._heading.layout is not MACHINES

    def _is_continued(self, index: int, column: int) -> bool:
        """An order's name may stand alone above its operations."""
        below = self._grid.rows[index + 1] if index + 1 < len(self._grid.rows) else []
        return not all(map(is_blank, below)) and is_blank(self._grid.at(index + 1, column)) and not _is_labelled(below)


def _is_word(value: Value) -> bool:
    return isinstance(value, str) and bare(value) in TOTALS
