"""What machines cost an hour, and in which currency."""

from collections.abc import Iterator
from typing import Any

from maas_producer.formats.sheets.cells import CURRENCY, BadCell, convert, with_unit
from maas_producer.formats.sheets.log import Cell
from maas_producer.formats.sheets.table import Row, Table
from maas_producer.formats.sheets.words import bare
from maas_schemas.faults import quote

_SIGNS = {"EUR": "€ euro euros", "GBP": "£", "INR": "₹", "PLN": "zł", "CZK": "kč", "USD": "us$", "CAD": "c$ ca$",
          "AUD": "a$ au$", "NZD": "nz$", "MXN": "mx$", "BRL": "r$", "kr": "kr"}  # fmt: skip
_CODES = {sign: code for code, signs in _SIGNS.items() for sign in signs.split()}
_VAGUE = {"$": ("USD", "MXN", "CAD", "AUD", "NZD", "BRL"), "¥": ("JPY", "CNY"), "kr": ("SEK", "NOK", "DKK")}
"""Signs that several currencies share."""


def rate_is_money(row: Row) -> bool:
    return bool(CURRENCY.search(with_unit(row.raw("rate"))))


class HourlyRates:
    """Rates in several currencies are not read, as a price would add them up."""

    def __init__(self, table: Table, rows: list[Row]) -> None:
        self._table, self._log = table, table.log
        named = dict(pair for row in reversed(rows) for pair in _currencies(row))
        codes = sorted(code for code in named if named.keys().isdisjoint(_VAGUE.get(code, ())))
        self._is_mixed = len(codes) > 1
        self.currency = codes[0] if len(codes) == 1 else None
        if self._is_mixed and any(row.has(["hourly_rate"]) or rate_is_money(row) for row in rows):
            message = f"no hourly rate is read, as they are in {' and '.join(map(quote, codes[:4]))}; use one currency"
            self._log.warn("unread_data", named[codes[-1]], message)

    def of(self, rows: list[Row], path: str) -> dict[str, Any]:
        """Of one machine."""
        cells = [cell for row in rows if (cell := row.get("hourly_rate"))]
        for cell in cells:
            self._log.agree(cells[0], cell, "also of this machine")
        cell = next(iter(cells), None) or self._from_rate(rows) or self._table.defaults.get(("hourly_rate", None))
        self._log.places[f"{path}.hourly_rate"] = cell.origin if cell else rows[0].place("hourly_rate")
        return {"hourly_rate": cell.value} if cell and not self._is_mixed else {}

    def _from_rate(self, rows: list[Row]) -> Cell | None:
        """A `rate` with a currency. Where it cannot be read it is left out, as releases have done."""
        if not (priced := list(filter(rate_is_money, rows))):
            return None
        place, header = priced[0].place("rate")
        try:
            amounts = {convert(row.raw("rate"), "hourly", self._table.notation("rate")) for row in priced}
            if len(amounts) > 1:
                raise BadCell("a machine has one hourly rate for all its services")
        except BadCell as bad:
            self._log.warn("unread_data", place, f"{header}: this money is not read: {bad}")
            return None
        column = self._table.columns[self._table.column_of["rate"]]
        column.remarks = ["where it has a currency, it is the hourly rate"]
        message = f"{header}: {quote(with_unit(priced[0].raw('rate')))} is read as money for an hour, not as a factor"
        self._log.warn("doubtful_value", place, f"{message}; to say so, head it `hourly rate`", once_for="money")
        return Cell(amounts.pop(), place, header)


def _currencies(row: Row) -> Iterator[tuple[str, str]]:
    """Each with the cell that names it."""
    if (cell := row.get("currency") or row.table.defaults.get(("currency", None))) and cell.is_sound:
        yield _code(cell.value), cell.place
    for field in ("hourly_rate", "rate"):
        place, header = row.place(field)
        if row.has([field]) and (sign := CURRENCY.search(f"{with_unit(row.raw(field))} {header}")) and sign[0] != "¤":
            yield _code(sign[0]), place


def _code(name: str) -> str:
    return _CODES.get(name.lower()) or (bare(name).upper() if len(bare(name)) == 3 else name)
