"""The Orders sheet: one row an operation, or one row an order beside a sheet of routings."""

import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from math import ceil
from typing import Any

from maas_producer.formats.sheets.cells import number_in, text_of
from maas_producer.formats.sheets.columns import ORDER_COLUMNS, TIMES
from maas_producer.formats.sheets.headers import read_header
from maas_producer.formats.sheets.log import Log
from maas_producer.formats.sheets.operations import OF_WORK, FindPlant, Operations
from maas_producer.formats.sheets.plant import DEFAULT_PROVIDER, respelt
from maas_producer.formats.sheets.statuses import open_rows
from maas_producer.formats.sheets.steps import step_ranks, steps_of
from maas_producer.formats.sheets.table import Row, Table, gather, group_by
from maas_producer.formats.sheets.terms import add_terms
from maas_schemas.faults import child, quote, suggestion
from maas_schemas.messages.values import fold

_ORDER_FIELDS = {*(column.field for column in ORDER_COLUMNS), "transport"}
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?[Ee]\+\d\d")
_DIGITS_KEPT = 15

Document = dict[str, Any]


def read_orders(table: Table, routings: Table | None, find_plant: FindPlant, takes_names: bool) -> list[Document]:
    log, work = table.log, routings or table
    log.places["orders"] = table.grid.name, ""
    _respell_headers([table, work], find_plant)
    groups = group_by(table.all_rows(), "order")
    if not groups and not table.heading.missing:
        log.warn("ignored_field", table.grid.name, "there is no order below the headers")
    if not groups or not _has_columns(table, work):
        return []
    _check_ids(groups)
    routes = open_rows(_unstruck(groups), table)
    if routings:
        routes = _routes({id: rows for id, rows in routes.items() if rows}, routings)
    ranks = {index: rank for rank, index in enumerate(sorted({row.index for rows in groups.values() for row in rows}))}
    orders: list[Document] = []
    for id, rows in groups.items():
        if route := routes.get(id):
            # An order may have a row of its own above its operations.
            route = route[1:] if len(route) > 1 and not route[0].has(OF_WORK) else route
            _doubt_rows(id, rows, ranks)
            rows = _with_order_data(rows)
            orders.append(_order(id, rows, steps_of(id, route), f"orders[{len(orders)}]", find_plant, takes_names))
    _settle_components(orders, groups)
    _settle_prices(orders, log)
    return orders


def _unstruck(groups: dict[str, list[Row]]) -> dict[str, list[Row]]:
    return {id: kept for id, rows in groups.items() if (kept := [row for row in rows if not row.is_struck])}


def _with_order_data(rows: list[Row]) -> list[Row]:
    """A first operation that is struck out may have the only row with the order's quantity and dates."""
    kept = [row for row in rows if not row.is_struck]
    return kept if not rows[0].is_struck or any(row.has(["parts"]) for row in kept) else [rows[0], *kept]


def machines_named_in(orders: list[Document]) -> list[Document]:
    """The machines that the operations name, each with the services that it is given."""
    services: dict[str, dict[str, int]] = defaultdict(dict)
    for operation in (operation for order in orders for operation in order["operations"]):
        for name in operation.get("durations", ()):
            services[name] |= {fold(operation["service"]): 1} if operation.get("service") else {}
    return [{"id": id, "provider": DEFAULT_PROVIDER, "services": own} for id, own in services.items()]


def _has_columns(table: Table, work: Table) -> bool:
    if not work.has(*TIMES.split()):
        work.lack(["minutes"])
    elif not work.has("service", "machine", "work_centre", "durations"):
        work.lack(["service"])
    elif table.has("parts"):
        return True
    elif any(_counts(table, at) for at, column in table.columns.items() if column.field is None):
        table.lack(["parts"])
    else:
        message = "no column has the quantity, so each order is one part"
        table.log.warn("doubtful_value", table.grid.place(table.heading.top), message)
        return True
    return False


def _counts(table: Table, column: int) -> bool:
    """Whether a column that is not read could be the quantity."""
    heading = table.heading
    if column in heading.ignored or column in heading.passed_over:
        return False
    named = read_header(heading.titles[column], table.layout)
    whole = [(number_in(value) or 0.5) % 1 == 0 for value in heading.sample(column)]
    return named.field == "parts" if named else 2 * sum(whole) >= len(whole)


def _respell_headers(tables: list[Table], find_plant: FindPlant) -> None:
    """In "TRANSPORT TO NORTH" the name has the header's letter case, and a request needs the network's."""
    for table in tables:
        for at, header in table.headers.items():
            if header.key and header.field not in table.layout.by_field and (plant := find_plant()):
                table.headers[at] = header._replace(key=plant.spelt(header.key))


def _order(
    id: str, rows: list[Row], steps: list[list[Row]], path: str, find_plant: FindPlant, takes_names: bool
) -> Document:
    table = rows[0].table
    where = f"also of order {quote(id)}"
    order: Document = {"id": id} | gather(rows, _ORDER_FIELDS - {"due"}, path, where)
    order |= gather(_rows_of_due_date(rows), ["due"], path, where)
    table.log.places[path] = rows[0].place()
    table.log.places[f"{path}.id"] = rows[0].place("order")
    if not table.has("parts"):
        order["parts"] = 1
    reader = Operations(order, find_plant, takes_names)
    order["operations"] = [reader.read(step, f"{path}.operations[{at}]") for at, step in enumerate(steps)]
    size = order.get("lot_size")
    if "parts" in order and ((size is None and reader.is_one_lot) or (size == 0 and size is not False)):
        order["lot_size"] = order["parts"] if type(order["parts"]) is int and order["parts"] > 0 else 1
    for owner in (order, *order["operations"]):
        for field in {"transport", "durations", "weights"} & owner.keys():
            owner[field] = plant.for_each_machine(owner[field]) if (plant := find_plant()) else owner[field]
    add_terms(order, rows, steps, path, find_plant)
    return order


def _rows_of_due_date(rows: list[Row]) -> list[Row]:
    """Where numbered steps each have a date, that of the last is the order's."""
    if len({row.raw("due") for row in rows}) == 1 or not all(row.has(["due"]) and row.has(["step"]) for row in rows):
        return rows
    dated = {rank: row for row, rank in step_ranks(rows).items()}
    if len(dated) < len(rows):
        return rows
    last = dated[max(dated)]
    message = "the steps of this order have different due dates, and only that of the last is read"
    last.table.log.warn("unread_data", last.place("due")[0], message, once_for="due dates of steps")
    return [last]


def _routes(groups: dict[str, list[Row]], routings: Table) -> dict[str, list[Row]]:
    """Each order's rows in the sheet of routings, by its id if that has orders, and else by its product."""
    key = "order" if routings.has("order") else "product"
    named = group_by(routings.all_rows(), key)
    listed, routes = {name: list[Row]() for name in named} | open_rows(_unstruck(named), routings), {}
    for id, rows in groups.items():
        if not (cell := rows[0].need(key)):
            continue
        for row in rows[1:]:
            row.table.log.agree(cell, row.get(key) or cell, f"also of order {quote(id)}")
        if (name := cell.value if cell.value in listed else respelt(cell.value, listed)) in listed:
            routes[id] = listed[name]
        else:
            message = f"{cell.header}: {quote(routings.grid.name)} has no row for {quote(name)}"
            routings.log.faults.add("missing_field", cell.place, message + suggestion(name, listed))
    return routes


def _check_ids(groups: dict[str, list[Row]]) -> None:
    alike: dict[str, str] = {}
    for id, rows in groups.items():
        log, (place, header) = rows[0].table.log, rows[0].place("order")
        raw = rows[0].raw("order")
        if _SCIENTIFIC.fullmatch(id) or (not isinstance(raw, str) and len(text_of(raw)) > _DIGITS_KEPT):
            cause = f"{header}: a spreadsheet program has taken the id {quote(id)} for a number, and it has lost digits"
            advice = "export the table again, with this column as text"
            if sum(row.has(["order"]) for row in rows) > 1:
                log.faults.add("invalid_value", place, f"{cause}, so its rows may be of several orders; {advice}")
            else:
                log.warn("doubtful_value", place, f"{cause}; {advice}", once_for="lost digits")
        elif (other := alike.setdefault(fold(id).lstrip("0"), id)) != id:
            message = f"{quote(id)} and {quote(other)} are read as two orders; if they are one, write them alike"
            log.warn("doubtful_value", place, message, once_for="lost zeros")


def _doubt_rows(id: str, rows: list[Row], ranks: dict[int, int]) -> None:
    """Rows that share an id may be different lines of one sales order."""
    log = rows[0].table.log
    for above, row in pairwise(rows):
        if ranks[row.index] != ranks[above.index] + 1 and not any(one.has(["step"]) for one in rows):
            message = f"order {quote(id)} began further up, and this row is taken as its next operation; "
            log.warn("scattered_order", row.place("order")[0], message + "a column `step` would make that certain")
        products = {one.raw("product") for one in (above, row) if not one.is_struck} - {""}
        if len(products) > 1:
            message = (
                f"order {quote(id)} has several products, and its rows are read as operations of the same parts; "
                "if each product is made on its own, give it an order of its own"
            )
            log.warn("doubtful_value", row.place("product")[0], message, once_for="several products")


def _settle_components(orders: list[Document], groups: dict[str, list[Row]]) -> None:
    """A component that is finished holds nothing up, and its id may have lost its zeros in this column alone."""
    finished = groups.keys() - {order["id"] for order in orders}
    for order in orders:
        if order.get("after"):
            names = (
                respelt(name, groups) if name.isdecimal() and name not in groups else name for name in order["after"]
            )
            order["after"] = [name for name in names if name not in finished]


def _prices(orders: list[Document]) -> Iterator[tuple[str, dict[str, Any]]]:
    for index, order in enumerate(orders):
        for step, operation in enumerate(order["operations"]):
            if "weights" in operation:
                yield f"orders[{index}].operations[{step}].weights", operation["weights"]


def _settle_prices(orders: list[Document], log: Log) -> None:
    """A weight is a whole number, so once one has cents, all are counted in cents."""
    with_cents = (child(path, name) for path, row in _prices(orders) for name in row if isinstance(row[name], float))
    if (first := next(with_cents, None)) is None:
        return
    message = "as this has cents, all prices and weights are counted in hundredths, and so is their sum, the locality"
    log.warn("doubtful_value", log.places.cell_of(first), message)
    for _, row in _prices(orders):
        row |= {name: ceil(100 * Fraction(str(price))) for name, price in row.items() if price}
