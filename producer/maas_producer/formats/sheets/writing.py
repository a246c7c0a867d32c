"""A request or a network as a workbook, in the sheets and columns that are read."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from maas_producer.formats.sheets import columns
from maas_producer.formats.sheets.columns import Layout
from maas_producer.formats.sheets.unread import label
from maas_producer.views.schedule_files import as_money, name_list
from maas_producer.views.workbook import Rows, write_workbook
from maas_schemas.messages.request import Network, Request

Document = dict[str, Any]
_SUBJECT = "machine or resource"
_FAMILIES = {family.field: family.label for family in columns.ORDERS.families}
_TERMS = {column.field for column in columns.TERM_COLUMNS}


def to_workbook(message: Request | Network) -> bytes:
    """What has no column is left out."""
    book, document = _Book(), message.model_dump(exclude_defaults=True)
    network = document.pop("network") if isinstance(message, Request) else document
    settings = {name: document.get(name) for name in ("id", "start", "timezone", "now")} | document.get("options", {})
    for order in document.get("orders", ()):
        book.add_order(order)
    if isinstance(network, str):
        settings["network"] = network
    else:
        settings["currency"] = network.get("currency")
        book.add_network(network)
    for job in document.get("previous", ()):
        price = as_money(job.get("price"))
        book.add(columns.PREVIOUS, {name: job.get(name) for name in columns.PREVIOUS.by_field} | {"price": price})
    if isinstance(message, Request) and message.options.calendar_days_stated:
        settings["calendar_days"] = message.options.calendar_days
    for name, value in settings.items():
        if value is not None:
            book.add(columns.REQUEST, {"setting": label(name), "value": _cell(name, value)})
    return write_workbook(book.sheets())


class _Book:
    def __init__(self) -> None:
        self._rows: dict[Layout, list[Document]] = defaultdict(list)

    def add(self, layout: Layout, fields: Document) -> None:
        row: Document = {}
        for name, value in fields.items():
            if name in _FAMILIES:
                row |= {f"{_FAMILIES[name]} {key}": figure for key, figure in value.items()}
            elif value is not None:
                row[label(name)] = _cell(name, value)
        self._rows[layout].append(row)

    def sheets(self) -> Iterator[tuple[str, Rows]]:
        for layout, rows in sorted(self._rows.items(), key=lambda item: columns.LAYOUTS.index(item[0])):
            headers = list(dict.fromkeys(header for row in rows for header in row))
            yield layout.title, [headers, *([row.get(header) for header in headers] for row in rows)]

    def add_order(self, order: Document) -> None:
        id, operations = order.pop("id"), order.pop("operations")
        for operation in operations:
            own = {f"operation_{name}" if name in _TERMS else name: value for name, value in operation.items()}
            self.add(columns.ORDERS, {"order": id} | order | own)
            order = {}

    def add_network(self, network: Document) -> None:
        known = columns.MACHINES.by_field
        for machine in network["machines"]:
            fields = {name: value for name, value in machine.items() if name in known}
            for service, rate in machine.get("services", {}).items() or [("", "")]:
                self.add(columns.MACHINES, {"machine": machine["id"], "service": [service], "rate": rate} | fields)
                fields = {}
            self._add_hours(machine["id"], machine)
            for pair in _pairs(machine.get("changeovers", {})):
                self.add(columns.CHANGEOVERS, {"machine": [machine["id"]]} | pair)
        for resource in network.get("resources", ()):
            fields = {"resource": resource["id"], "kind": "crew"}
            fields |= {name: value for name, value in resource.items() if name in columns.RESOURCES.by_field}
            self._add_hours(resource["id"], resource)
            for number, team in enumerate(resource.get("teams", ()), 1):
                self._add_hours(name := f"{resource['id']}, team {number}", team)
                self.add(columns.RESOURCES, fields | {"team": name, "count": team.get("count")})
            if "teams" not in resource:
                self.add(columns.RESOURCES, fields)
        for pair in _pairs(network.get("transport", {})):
            self.add(columns.TRANSPORT, pair)

    def _add_hours(self, name: str, owner: Document) -> None:
        shifts = owner.get("shifts", {})
        for layout, entries in (
            (columns.SHIFTS, [shift | {"timezone": shifts.get("timezone")} for shift in shifts.get("weekly", ())]),
            (columns.HOLIDAYS, [{"date": day} for day in shifts.get("holidays", ())]),
            (columns.OVERTIME, shifts.get("extra", ())),
            (columns.WINDOWS, owner.get("windows", ())),
            (columns.DOWN, owner.get("down", ())),
        ):
            for entry in entries:
                self.add(layout, {_SUBJECT: [name]} | entry)


def _pairs(table: Document) -> Iterator[Document]:
    for source, row in table.items():
        for target, minutes in row.items():
            yield {"from": source, "to": target, "minutes": "none" if minutes is None else minutes}


def _cell(name: str, value: Any) -> object:
    """A date cell has no zone, so a stamp with an offset is text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, datetime) and value.tzinfo:
        return value.isoformat(" ")
    if not isinstance(value, list):
        return value
    if name.endswith("dimensions_mm"):
        return " x ".join(map(str, value))
    return name_list(map(_need, value) if name == "needs" else value) if value or name != "variants" else "none"


def _need(need: Document) -> str:
    count, during = need.get("count"), need.get("during")
    return f"{f'{count} x ' if count else ''}{need['skill']}{f' ({during})' if during else ''}"
