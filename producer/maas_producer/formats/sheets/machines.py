"""The Machines sheet: one row a service of a machine."""

from copy import deepcopy
from fractions import Fraction
from typing import Any

from maas_producer.formats.sheets.cells import decimal, with_unit
from maas_producer.formats.sheets.columns import MACHINE_COLUMNS
from maas_producer.formats.sheets.hourly_rates import HourlyRates, rate_is_money
from maas_producer.formats.sheets.log import Cell
from maas_producer.formats.sheets.needs import needs_in
from maas_producer.formats.sheets.plant import DEFAULT_PROVIDER, ids_of_like_machines
from maas_producer.formats.sheets.table import Row, Table, gather, group_by
from maas_producer.formats.sheets.units import read_unit
from maas_producer.formats.sheets.words import bare
from maas_schemas import limits
from maas_schemas.faults import child, invalid, quote

_FIELDS = (*(column.field for column in MACHINE_COLUMNS), "calendar_file", "calendar_events")
_GREATEST_FACTOR = 5
"""A rate or an efficiency above it is more likely something else."""
_SHORTEST_DAY = 7
"""From here on a `capacity` could be the hours of a day."""
_WHAT_RATE_MEANS = "`rate` multiplies a job's minutes, so a higher rate is slower"


def machine_path(index: int) -> str:
    return f"network.machines[{index}]"


def read_machines(table: Table, has_resources: bool) -> dict[str, Any]:
    """A network of these machines, with the currency of their rates."""
    table.log.places["network.machines"] = table.grid.name, ""
    key, machines = "machine" if table.has("machine") else "work_centre", list[dict[str, Any]]()
    groups = group_by(table.rows(), key)
    prices = HourlyRates(table, [row for rows in groups.values() for row in rows])
    for name, rows in groups.items():
        path = machine_path(len(machines))
        machine = _machine(name, rows, path, key) | prices.of(rows, path) | needs_in(rows, path, lambda: has_resources)
        count = _count(name, rows, path)
        if count > 1 and len(machines) + count > limits.MACHINES:
            message = f"with these {count:,} the network has over {limits.MACHINES} machines"
            raise invalid("limit_exceeded", rows[0].place("capacity")[0], message)
        for id in ids_of_like_machines(name, count):
            table.log.places.setdefault(machine_path(len(machines)), rows[0].place())
            machines.append(deepcopy(machine) | {"id": id})
    return {"machines": machines, "currency": prices.currency}


def nest_calendar(owner: dict[str, Any], path: str, row: Row) -> None:
    """Makes one `calendar` of the two columns."""
    places = row.table.log.places
    for field in ("file", "events"):
        places[f"{path}.calendar.{field}"] = places.get(f"{path}.calendar_{field}", row.place())
        if f"calendar_{field}" in owner:
            owner.setdefault("calendar", {})[field] = owner.pop(f"calendar_{field}")


def _machine(name: str, rows: list[Row], path: str, key: str) -> dict[str, Any]:
    table, places = rows[0].table, rows[0].table.log.places
    machine = gather(rows, _FIELDS, path, f"also of machine {quote(name)}")
    places[f"{path}.id"] = rows[0].place(key)
    if not table.has("provider"):
        machine["provider"] = DEFAULT_PROVIDER
    nest_calendar(machine, path, rows[0])
    rates: dict[str, Cell] = {}
    for row in rows:
        rate = _rate(row)
        for service in _services(row, name, is_needed=rate is not None):
            cell = rate or Cell(1, *row.place("service"))
            table.log.agree(rates.setdefault(service, cell), cell, "which is about the same")
    if table.has("service") and key == "machine":
        # An order may name the work centre in place of a service.
        centres = (one for row in rows if (one := row.get("work_centre")) and one.is_sound)
        usual = next(iter(rates.values())) if len({cell.value for cell in rates.values()}) == 1 else None
        for centre in centres:
            if bare(centre.value) not in map(bare, rates):
                rates[centre.value] = usual or centre._replace(value=1)
    places |= {child(f"{path}.services", service): cell.origin for service, cell in rates.items()}
    return machine | {"services": {service: cell.value for service, cell in rates.items()}}


def _services(row: Row, name: str, is_needed: bool) -> list[str]:
    """With no column for them, a machine offers the work of its work centre, or work of its own name."""
    if not row.table.has("service"):
        return [(cell.value or name) if (cell := row.get("work_centre")) else name]
    cell = row.need("service") if is_needed else row.get("service")
    return (cell and cell.value) or []


def _rate(row: Row) -> Cell | None:
    if not row.has(["rate"]) or rate_is_money(row):
        return _from_efficiency(row)
    log, raw, (place, header) = row.table.log, row.raw("rate"), row.place("rate")
    shown = with_unit(raw)
    if (unit := read_unit(shown.lstrip("0123456789., "))) and unit.is_output:
        message = f"{header}: {quote(shown)} is not read, as it is output; {_WHAT_RATE_MEANS}"
        log.warn("unread_data", place, message, once_for="rate with a unit")
        return _from_efficiency(row)
    if (cell := row.get("rate")) and cell.is_sound:
        effect = f"{header}: at {shown}, a job of 60 minutes takes {60 * cell.value:,.6g}, as {_WHAT_RATE_MEANS}"
        if shown.endswith("%") and cell.value not in (0, 1):
            advice = f"as an efficiency it would take {60 / cell.value:,.6g}; for that, head the column `efficiency`"
            log.warn("doubtful_value", place, f"{effect}; {advice}", once_for="rate in percent")
        elif cell.value > _GREATEST_FACTOR:
            advice = "if it is money, head it `hourly rate`; if a percentage, `efficiency`; if output, `ignore` it"
            log.warn("doubtful_value", place, f"{effect}; {advice}", once_for="great rate")
        if row.has(["efficiency"]):
            message = "the efficiency is not read where the row has a `rate`"
            log.warn("unread_data", row.place("efficiency")[0], message, once_for="rate and efficiency")
    return cell


def _from_efficiency(row: Row) -> Cell | None:
    if not (cell := row.get("efficiency")) or not cell.is_sound:
        return cell
    if cell.value <= 0:
        row.table.log.faults.add("invalid_value", cell.place, f"{cell.header}: an efficiency must be above 0")
        return None
    return cell._replace(value=decimal((100 if cell.value > _GREATEST_FACTOR else 1) / Fraction(str(cell.value))))


def _count(name: str, rows: list[Row], path: str) -> int:
    log = rows[0].table.log
    count = gather(rows, ["capacity"], path, f"also of machine {quote(name)}").get("capacity", 1)
    place, header = log.places.get(f"{path}.capacity", rows[0].place())
    if type(count) is not int or count < 1:
        if count is not False:
            log.faults.add("invalid_value", place, f"{header}: expected a count of machines, found {quote(count)}")
        return 1
    if count >= _SHORTEST_DAY and bare(header).startswith(("capaci", "kapaz")):
        message = (
            f"{header}: {count} is read as so many like machines; if it is hours a day, give those in a sheet Shifts, "
            "and `ignore` this column in a mapping"
        )
        log.warn("doubtful_value", place, message, once_for="capacity")
    return count
