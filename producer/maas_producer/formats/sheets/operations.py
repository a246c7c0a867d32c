"""One operation from its row: how long it takes, and which machines may do it."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from maas_producer.formats.sheets.account import figure, hours
from maas_producer.formats.sheets.cells import Work, decimal, text_of, whole_minutes
from maas_producer.formats.sheets.columns import OPERATION_COLUMNS
from maas_producer.formats.sheets.headers import read_header
from maas_producer.formats.sheets.log import Cell
from maas_producer.formats.sheets.needs import needs_in
from maas_producer.formats.sheets.plant import SURELY_EITHER, Plant
from maas_producer.formats.sheets.table import Row, gather
from maas_producer.formats.sheets.words import EVERY, bare
from maas_schemas.faults import child, quote

FindPlant = Callable[[], Plant | None]
"""None if the network is not at hand."""

FIELDS = (*(column.field for column in OPERATION_COLUMNS), "durations", "weights")
OF_WORK = {*FIELDS, "minutes", "machine", "work_centre", "step"}
"""A row with none of these is no operation."""
_LONG_JOB = 24 * 60
_OURS = ("minutes", "minuten", "minutos")


def machine_cell(row: Row) -> Cell | None:
    cell = row.get("machine") or row.get("work_centre") or row.table.defaults.get(("machine", None))
    return cell if cell and cell.is_sound and EVERY.isdisjoint(map(str.casefold, cell.value)) else None


class Operations:
    """Reads the operations of one order. `takes_names` says to trust the machines' names where there is no plant."""

    def __init__(self, order: dict[str, Any], find_plant: FindPlant, takes_names: bool) -> None:
        self._order, self._find_plant, self._takes_names = order, find_plant, takes_names
        self._parts = parts if isinstance(parts := order.get("parts"), int) and parts > 0 else 1
        self.is_one_lot = False
        """Whether some time is given for a lot or the order, and none for a part."""

    def read(self, rows: Sequence[Row], path: str) -> dict[str, Any]:
        """Several rows are the same step on different machines."""
        log = rows[0].table.log
        shared = gather(rows, FIELDS, path, "also of this step")
        shared |= needs_in(rows, path, lambda: bool((plant := self._find_plant()) and plant.has_resources))
        if "minutes" in rows[0].table.column_of:
            log.places[f"{path}.minutes"] = rows[0].place("minutes")
        if not rows[0].table.has("service"):
            log.places[f"{path}.service"] = rows[0].place("machine" if rows[0].table.has("machine") else "work_centre")
        first, *others = (self._on_machines(row, shared | self._time(row, shared), path) for row in rows)
        for row, other in zip(rows[1:], others, strict=True):
            if first.get("lot_minutes") != other.get("lot_minutes") or "durations" not in first.keys() & other.keys():
                message = "machines may share a step only with a time for one part or for the whole order"
                log.faults.add("conflicting_cells", row.place("step")[0], message)
            first["durations"] = first.get("durations", {}) | other.get("durations", {})
        return first

    def _time(self, row: Row, operation: dict[str, Any]) -> dict[str, Any]:
        cell = row.get("minutes") or row.table.defaults.get(("minutes", None))
        if cell is None:
            only_lots = "lot_minutes" in operation and "durations" not in operation
            self.is_one_lot |= only_lots
            return {"minutes": 0} if only_lots else {}
        if not isinstance(work := cell.value, Work):
            return {"minutes": work}
        if work.per == "lot":
            self.is_one_lot = True
            return {"minutes": 0, "lot_minutes": whole_minutes(work.minutes) + operation.get("lot_minutes", 0)}
        self.is_one_lot |= work.per == "order"
        parts = self._parts if work.per == "order" else work.per if isinstance(work.per, int) else 1
        if work.per is None and (base := row.get("base_quantity")) and base.value > 0:
            return {"minutes": decimal(work.minutes / Fraction(str(base.value)))}
        if work.per is None:
            self._doubt_basis(row, cell, float(work.minutes))
        if not work.minutes and not any(map(operation.get, ("lot_minutes", "wait_after", "setup"))):
            message = f"{cell.header}: this operation takes no time; if a formula gave the 0, have it calculated again"
            row.table.log.warn("doubtful_value", cell.place, message, once_for="no time")
        return {"minutes": decimal(work.minutes / parts)}

    def _doubt_basis(self, row: Row, cell: Cell, minutes: float) -> None:
        """Our own `minutes` is for one part. Other systems mean either by "run time", and "duration" lies between."""
        size = min(self._parts, size) if isinstance(size := self._order.get("lot_size"), int) and size > 0 else 1
        if bare(cell.header) in _OURS:
            is_doubtful = size > 1 and size * minutes > _LONG_JOB
        else:
            is_guess = not read_header(cell.header, row.table.layout, guess=False)
            is_doubtful = self._parts > 1 and (is_guess or size > 1 or self._parts * minutes > _LONG_JOB)
        if is_doubtful and minutes:
            other, count = ("each lot", -(-self._parts // size)) if size > 1 else ("the whole order", 1)
            message = (
                f"{cell.header}: {figure(minutes)} minutes are read as the time of one part, so {self._parts:,} parts "
                f"take {hours(self._parts * minutes)}; as the time of {other} it would be {hours(count * minutes)}. "
                'Say which with "per part", "per lot" or "per order" in the header, or in a mapping'
            )
            row.table.log.warn("doubtful_value", cell.place, message, once_for="basis")

    def _on_machines(self, row: Row, operation: dict[str, Any], path: str) -> dict[str, Any]:
        if (cell := machine_cell(row)) is None:
            return operation
        log, service = row.table.log, operation.get("service")
        if (plant := self._find_plant()) is not None:
            rates = dict(_rates(row, cell, service, plant))
        elif self._takes_names or not service:
            rates = {name: 1 for text in cell.value for name in SURELY_EITHER.split(text)}
        else:
            message = (
                f"the column {quote(cell.header)} is not read, as the network's machines are not at hand; "
                "`maas submit` looks them up, and so does a network's file"
            )
            log.warn("unread_data", cell.place, message, once_for="machines not at hand")
            return operation
        if "durations" in operation:
            durations = {name: minutes for name, minutes in operation["durations"].items() if name in rates}
            log.places[f"{path}.durations"] = cell.origin
            return operation | {"durations": durations}
        minutes = operation.pop("minutes") if "minutes" in operation else row.need("minutes")
        if not rates:  # The fault is noted, and validation is to find no other.
            rates, origin = dict.fromkeys(cell.value, 1), cell.origin
        else:
            origin = row.place("minutes") if plant else cell.origin
        log.places |= {child(f"{path}.durations", name): origin for name in rates}
        durations = {name: decimal(Fraction(str(minutes or 0)) * Fraction(str(rate))) for name, rate in rates.items()}
        return {"service": ", ".join(cell.value)} | operation | {"durations": durations}


def _rates(row: Row, cell: Cell, service: str | None, plant: Plant) -> Iterator[tuple[str, float]]:
    """Of a group of machines, those that offer the service, if any does."""
    whole = text_of(row.raw("machine") or row.raw("work_centre"))
    for name in plant.names_in(whole, cell.value):
        if not (named := plant.named(name)):
            row.table.log.faults.add("unknown_machine", cell.place, f"{cell.header}: {plant.unknown(name)}")
        able = [at for at in named if service and plant.rate(at, service) is not None]
        if named and service and not able and plant.offering(service):
            message = f"{quote(name)} does not offer {quote(service)}, and is given this operation as the row says"
            row.table.log.warn("doubtful_value", cell.place, message, once_for=(name, service))
        for at in able or named:
            rate = plant.rate(at, service if service and able else name)
            yield plant.machines[at]["id"], plant.usual_rate(at) if rate is None else rate or 0
