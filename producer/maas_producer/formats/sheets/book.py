"""A CSV file or a workbook as a whole, read with as many guesses as hold."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from string import digits
from typing import Generic, NamedTuple, TypeVar

from maas_producer.formats.sheets.columns import (
    MACHINES,
    ORDERS,
)
from maas_producer.formats.sheets.dates import orders_shown
from maas_producer.formats.sheets.grid import Grid, is_blank
from maas_producer.formats.sheets.mapping import Guess, Guide
from maas_producer.formats.sheets.sheets import Sheets
from maas_schemas.faults import Fault, InvalidInput, abridged
from maas_schemas.messages.drafts import TooManyFaults

T = TypeVar("T")
_OF_SEVERAL_CELLS = ("conflicting_cells", "duplicate_key")


class BookReading(NamedTuple, Generic[T]):
    sheets: Sheets
    value: T | None
    refusal: InvalidInput | None


class Book:
    def __init__(self, grids: list[Grid], warnings: list[Fault], guide: Guide) -> None:
        self._grids = [grid for grid in grids if not all(is_blank(value) for row in grid.rows for value in row)]
        texts = {value for grid in self._grids for row in grid.rows for value in row if isinstance(value, str)}
        shown = orders_shown(text for text in texts if "/" in text or "-" in text)
        self._warnings, self._guide = warnings, replace(guide, date_orders=shown | guide.date_orders)

    @property
    def is_network(self) -> bool:
        """Whether it is machines without orders. A sheet that only seems to hold either does not decide that."""
        guessed = self._attempt(lambda _: None, False, self._grids, self._guide).sheets
        if not guessed.has(MACHINES) or guessed.has_operations:
            return False
        firm = self._attempt(lambda _: None, False, self._grids, replace(self._guide, guesses=False)).sheets
        if not firm.has(ORDERS) and "provider" in firm.fields(MACHINES):
            return True
        return not guessed.has(ORDERS) and len(guessed.unread) < 2

    def read(self, read_and_validate: Callable[[Sheets], T], for_replan: bool = False) -> BookReading[T]:
        """A refusal has one fault for each bad cell, whether reading or validation found it.

        A guess at a column or a sheet must not cost a file that is sound without it. Then its faulty cells give way,
        or else all of it.
        """
        attempt = partial(self._attempt, read_and_validate, for_replan)
        first = attempt(self._grids, self._guide)
        if first.refusal is None or not first.sheets.may_have_guessed:
            return first
        if (firm := attempt(self._grids, replace(self._guide, guesses=False))).refusal:
            return first
        faults, guesses = first.refusal.faults, first.sheets.log.guesses
        blamed = {fault: guess for fault in faults if (guess := _guess_behind(fault, guesses))}
        if not first.sheets.of_people_and_tools.isdisjoint(blamed.values()):
            return first
        if all(guess[1] is not None and fault.code not in _OF_SEVERAL_CELLS for fault, guess in blamed.items()):
            outcome = attempt(_emptied(self._grids, blamed), self._guide)
            if outcome.refusal is None:
                return _warned(outcome, {one: f"{guesses[guess]}, but this cell" for one, guess in blamed.items()})
        outcome = attempt(self._grids, replace(self._guide, dropped=frozenset(blamed.values())))
        if outcome.refusal is None:
            firsts = {guess: fault for fault, guess in reversed(blamed.items())}
            return _warned(outcome, {fault: f"{guesses[guess]}, but" for guess, fault in firsts.items()})
        return _warned(firm, {faults[0]: "whatever has a header or a name other than our own"})

    def _attempt(
        self, read_and_validate: Callable[[Sheets], T], for_replan: bool, grids: list[Grid], guide: Guide
    ) -> BookReading[T]:
        sheets = Sheets(grids, guide, self._warnings, for_replan)
        log, value, found, id = sheets.log, None, [], None
        try:
            sheets.find()
            value = read_and_validate(sheets)
        except InvalidInput as refusal:
            found, id = log.places.locate(refusal.faults), refusal.id
        except TooManyFaults:
            pass
        if any(fault.code == "unsupported_format" for fault in found):
            log.faults.clear()
            log.warnings.clear()
        faulty = {fault.path for fault in log.faults}
        faults = [*log.faults, *(fault for fault in found if fault.path not in faulty)]
        return BookReading(sheets, value, InvalidInput(dict.fromkeys(faults), id) if faults else None)


def _guess_behind(fault: Fault, guesses: Collection[Guess]) -> Guess | None:
    for sheet, column in sorted(guesses, key=lambda guess: guess[1] is not None):
        if column is None and (fault.path == sheet or fault.path.startswith((f"{sheet}!", f"{sheet} row "))):
            return sheet, column
        if column is not None and fault.path.rstrip(digits) == Grid(sheet, []).place(0, column).rstrip(digits):
            return sheet, column
    return None


def _emptied(grids: list[Grid], blamed: dict[Fault, Guess]) -> list[Grid]:
    copies = {grid.name: replace(grid, rows=list(map(list, grid.rows))) for grid in grids}
    for fault, (sheet, column) in blamed.items():
        row = copies[sheet].rows[int(fault.path[len(fault.path.rstrip(digits)) :]) - 1]
        if column is not None and column < len(row):
            row[column] = ""
    return list(copies.values())


def _warned(outcome: BookReading[T], given_up: dict[Fault, str]) -> BookReading[T]:
    outcome.sheets.log.warnings += abridged(
        Fault(code="unread_data", path=fault.path, message=f"{what} is not read: {fault.message}")
        for fault, what in given_up.items()
    )
    return outcome
