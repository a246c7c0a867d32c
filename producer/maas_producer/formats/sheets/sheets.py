"""One reading of a spreadsheet: the parts of a message that its sheets make."""

from contextlib import suppress
from functools import cache, cached_property
from typing import Any

from maas_producer.formats.sheets.account import Account
from maas_producer.formats.sheets.changes import read_changes, read_previous
from maas_producer.formats.sheets.columns import (
    CHANGES,
    MACHINES,
    NETWORK_LAYOUTS,
    ORDERS,
    PREVIOUS,
    REQUEST,
    RESOURCES,
    ROUTINGS,
    TIMES,
    TOOLS,
    Layout,
)
from maas_producer.formats.sheets.finding import Finder
from maas_producer.formats.sheets.grid import Grid
from maas_producer.formats.sheets.heading import Heading
from maas_producer.formats.sheets.log import Log
from maas_producer.formats.sheets.mapping import Guess, Guide
from maas_producer.formats.sheets.network import read_network
from maas_producer.formats.sheets.operations import FindPlant
from maas_producer.formats.sheets.orders import machines_named_in, read_orders
from maas_producer.formats.sheets.settings_sheet import read_settings
from maas_producer.formats.sheets.table import Table
from maas_producer.formats.sheets.words import bare
from maas_schemas.faults import Fault, invalid, quote
from maas_schemas.messages.drafts import TooManyFaults

_SHEETS_NAMED = 8


class Sheets:
    """It notes faults in `log` and goes on, so that they come with those of validation."""

    def __init__(self, grids: list[Grid], guide: Guide, warnings: list[Fault], for_replan: bool) -> None:
        self.log, self._guide = Log(warnings=list(warnings)), guide
        self._finder = Finder(grids, guide, self.log, for_replan)
        self._grids = self._finder.found

    def find(self) -> None:
        """Raises InvalidInput."""
        self._finder.find()

    def has(self, layout: Layout) -> bool:
        return layout in self._grids

    def fields(self, layout: Layout) -> set[str]:
        return Heading(self._grids[layout], layout, self._guide).fields if self.has(layout) else set()

    @property
    def has_operations(self) -> bool:
        return self.has(ROUTINGS) or not self.fields(ORDERS).isdisjoint(TIMES.split())

    @property
    def unread(self) -> list[Grid]:
        return self._finder.unread

    @property
    def may_have_guessed(self) -> bool:
        """Which sheet is which may rest on guesses too, unless all that were found came to be read."""
        is_unsettled = any(not sheet.header_row and not sheet.remark for sheet in self.log.sheets.values())
        return bool(self.log.guesses or self.unread or is_unsettled)

    @property
    def account(self) -> Account:
        sheets = list(self.log.sheets.values())
        for sheet in sheets:
            if not sheet.header_row and not sheet.remark:
                held = f"it holds {sheet.read_as}, which " if sheet.read_as else ""
                sheet.read_as, sheet.remark = None, f"{held}this reading did not come to{'' if held else ' it'}"
        return Account(sheets)

    def _table(self, layout: Layout) -> Table:
        return Table(self._grids[layout], layout, self._guide, self.log)

    @property
    def of_people_and_tools(self) -> set[Guess]:
        """A sheet of resources and a column `needs` together are no chance, and a plan without them is of no use."""
        sheets: set[Guess] = {(self._grids[one].name, None) for one in (RESOURCES, TOOLS) if self.has(one)}
        headings = (
            Heading(self._grids[one], one, self._guide) for one in (ORDERS, ROUTINGS, MACHINES) if self.has(one)
        )
        needs = {(one.grid.name, at) for one in headings for at in one.headers if bare(one.headers[at].text) == "needs"}
        return sheets | needs if sheets and needs else set()

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in self._settings.items() if name != "currency"}

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return read_settings(self._grids[REQUEST], self._guide, self.log) if self.has(REQUEST) else {}

    def require_orders(self) -> None:
        """Raises InvalidInput with one fault, as those of each cell would bury it."""
        grid, unread = self._grids.get(ORDERS), self.unread
        if grid and (self.has_operations or not unread):
            return
        if not unread:
            message = "no sheet is named Orders, or has the headers order, parts, service and minutes"
            raise invalid("missing_field", "", message)
        if grid:
            with suppress(TooManyFaults):
                self._table(ORDERS)  # For the account.
        names = [quote(one.name) for one in self.log.sheets][:_SHEETS_NAMED] + ["…"] * (
            len(self.log.sheets) > _SHEETS_NAMED
        )
        what = f"this workbook is laid out for another system: none of {', '.join(names)} has"
        message = (
            f"{what if unread[0].name else 'this table is laid out for another system: it does not have'} known "
            "headers for an order, its operations and their times. If it has a row for each operation, "
            "`maas validate FILE --write-mapping mapping.csv` lists the columns to be named; "
            "if not, fill the workbook of `maas template`"
        )
        raise invalid("unsupported_format", "", message)

    def orders(self, find_plant: FindPlant, takes_names: bool = False) -> list[dict[str, Any]]:
        self.require_orders()
        routings = self._table(ROUTINGS) if self.has(ROUTINGS) else None
        return read_orders(self._table(ORDERS), routings, cache(find_plant), takes_names)

    @property
    def orders_name_machines(self) -> bool:
        return not (self.fields(ORDERS) | self.fields(ROUTINGS)).isdisjoint(("machine", "work_centre", "durations"))

    def network(self) -> dict[str, Any]:
        if not self.has(MACHINES):
            message = "no sheet is named Machines, or has the headers machine and service"
            raise invalid("missing_field", "", message)
        return self._network(None)

    def _network(self, machines: list[dict[str, Any]] | None) -> dict[str, Any]:
        network = read_network(self._grids, self._guide, self.log, machines)
        if "currency" in self._settings:
            network["currency"], self.log.places["network.currency"] = (
                self._settings["currency"],
                self.log.places["currency"],
            )
        return network

    def network_of(self, orders: list[dict[str, Any]]) -> dict[str, Any]:
        """For orders that name their machines and come with no network."""
        machines = machines_named_in(orders)
        message = (
            f"no network is given, so each name in the orders is one machine ({len(machines)} in all), of one provider "
            "and always open unless it has shifts; give --network or a sheet Machines for more"
        )
        self.log.warn("assumed_network", "network", message)
        return self._network(machines)

    def skip_network(self) -> None:
        grids = [self._grids[layout] for layout in NETWORK_LAYOUTS if self.has(layout)]
        for account in map(self.log.account, grids):
            account.read_as, account.remark = None, "another network is given"
        if grids:
            self.log.warn(
                "ignored_field", ", ".join(one.name for one in grids), "not read, as another network is given"
            )

    def previous(self) -> dict[str, list[Any]]:
        return {"previous": read_previous(self._table(PREVIOUS))} if self.has(PREVIOUS) else {}

    def changes(self) -> dict[str, list[Any]]:
        return read_changes(self._table(CHANGES)) if self.has(CHANGES) else {}
