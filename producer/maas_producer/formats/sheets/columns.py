"""The columns of each sheet: the field that each fills, and what it holds.

A new field of an order, an operation or a machine is one `Column` in its list here. Its headers in other systems, if
it has any, go in `vocabulary`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from maas_producer.formats.sheets.cells import Kind
from maas_producer.formats.sheets.vocabulary import HEADERS, SHEET_NAMES
from maas_producer.formats.sheets.words import bare, spellings
from maas_schemas import limits


class Column(NamedTuple):
    field: str
    kind: Kind
    note: str = ""
    """What `maas validate` says of its meaning."""
    firm_headers: tuple[str, ...] = ()
    """Those that every release has read. Any other is a guess, since a release accepted whatever stood below it."""


def _firm(field: str, kind: Kind, also: str = "", note: str = "") -> Column:
    return Column(field, kind, note, (*spellings(f"{field}, {also}"),))


class Family(NamedTuple):
    """Columns such as "transport to North", which fill a mapping."""

    field: str
    kind: Kind
    label: str
    prefix: str
    """A pattern for the words before the name."""


@dataclass(frozen=True, eq=False)
class Layout:
    title: str
    columns: tuple[Column, ...]
    needs: tuple[str, ...] = ()
    """Each is a field that needs a column, or several with spaces between, of which one does. The first is the key."""
    families: tuple[Family, ...] = ()
    firm_names: str = ""
    most_rows: int = limits.WINDOWS

    @cached_property
    def by_field(self) -> dict[str, Column]:
        return {column.field: column for column in self.columns}

    @cached_property
    def firm(self) -> dict[str, Column]:
        return {name: column for column in self.columns for name in column.firm_headers}

    @cached_property
    def common(self) -> dict[str, Column]:
        """Each column's headers, the likeliest first."""
        listed = (
            (
                column,
                f"{column.field},{HEADERS.get(column.field, '')},{HEADERS.get(f'{self.title}.{column.field}', '')}",
            )
            for column in self.columns
        )
        return {name: column for column, names in listed for name in (*spellings(names), *column.firm_headers)}

    def is_named(self, sheet: str) -> bool:
        return _is_among(sheet, self.firm_names)

    def may_be_named(self, sheet: str) -> bool:
        return _is_among(sheet, f"{self.title},{SHEET_NAMES.get(self.title, '')}")


def _is_among(sheet: str, names: str) -> bool:
    return bare(sheet).removesuffix("s") in {name.removesuffix("s") for name in spellings(names)}


_END_OF_DAY = "a date alone is the end of that day"
_SETUP = _firm("setup", "minutes", "setup time, setup minutes")
_WORK_CENTRE = Column("work_centre", "names")
_TIME_UNIT = Column("time_unit", "unit")
_NEEDS = Column("needs", "needs", "people and tools, by their skills")
_CALENDAR = (_firm("calendar_file", "name", "calendar"), _firm("calendar_events", "name"))
_MACHINES = (
    _firm("machine", "names", "machines, machine id, machine or provider"),
    _firm("provider", "names"),
)

ORDER_COLUMNS = (
    _firm("customer", "name", "client"),
    _firm("parts", "number", "quantity, qty, pieces"),
    _firm("lot_size", "lot", "batch size"),
    _firm("due", "end", "due date", _END_OF_DAY),
    _firm("deadline", "end", note=_END_OF_DAY),
    _firm("priority", "priority", note="a higher number weighs more"),
    _firm("after", "names"),
    _firm("material", "name"),
    _firm("dimensions_mm", "size", "dimensions"),
    _firm("weight_kg", "number"),
    Column("deliver", "flag", "with a yes, completion includes the way back to the customer"),
    Column("optional", "flag", "with a yes, the order may be declined"),
)
TERM_COLUMNS = (
    _firm("release", "stamp", "release date"),
    Column("only", "names", "no other machine or provider may do the work"),
    Column("never", "names", "these may not do the work"),
)
"""An order has these fields, and so has an operation."""
OPERATION_COLUMNS = (
    _firm("service", "name", "process"),
    _firm("lot_minutes", "minutes", "lot time, minutes per lot", "for each lot"),
    _firm("wait_after", "minutes", "wait"),
    _firm("family", "name"),
    _SETUP,
    Column("together", "together", "all lots use one machine, or one provider"),
)
_ROUTE_COLUMNS = (
    _firm("order", "name", "id, order id, order no, order number"),
    Column("product", "name"),
    _firm("step", "step", "sequence, operation no, operation number"),
    _firm("operation", "name"),
    _firm("minutes", "work", "minutes per part, duration, time, time per part, processing time"),
    Column("base_quantity", "number", "the parts that the time is for"),
    _TIME_UNIT,
    Column("machine", "names", "only these may do the operation"),
    _WORK_CENTRE,
    Column("status", "name", "finished and cancelled rows are left out"),
    Column("done", "flag", "rows with a yes are left out"),
    *OPERATION_COLUMNS,
    _NEEDS,
    *TERM_COLUMNS,
    *(Column(f"operation_{term.field}", term.kind, "for this operation alone") for term in TERM_COLUMNS),
)
_OPERATION_FAMILIES = (
    Family("durations", "duration", "minutes on", r"(?:minutes|duration)[\s_-]*on"),
    Family("weights", "money", "weight on", r"(?:weight|price)[\s_-]*on"),
)
TIMES = "minutes lot_minutes durations"
ORDERS = Layout(
    "Orders",
    (*_ROUTE_COLUMNS, *ORDER_COLUMNS),
    ("order",),
    (Family("transport", "minutes", "transport to", r"transport(?:[\s_-]*to)?"), *_OPERATION_FAMILIES),
    "orders",
    limits.JOBS,
)
ROUTINGS = Layout("Routings", _ROUTE_COLUMNS, ("order product", TIMES), _OPERATION_FAMILIES)

MACHINE_COLUMNS = (
    _firm("provider", "name", "company"),
    _SETUP,
    _firm("when_closed", "name"),
    _firm("materials", "names"),
    _firm("max_dimensions_mm", "size", "max dimensions"),
    _firm("max_weight_kg", "number"),
)
MACHINES = Layout(
    "Machines",
    (
        _firm("machine", "name", "id, machine id"),
        Column("work_centre", "name"),
        _firm("service", "names", "services, process"),
        _firm("rate", "factor", note="it multiplies the minutes, so higher is slower"),
        Column("efficiency", "factor", "it divides the minutes, so higher is faster"),
        Column("capacity", "number", "so many like machines"),
        *MACHINE_COLUMNS,
        Column("hourly_rate", "hourly", "money for an hour of work or set-up"),
        Column("currency", "name"),
        _NEEDS,
        _TIME_UNIT,
        *_CALENDAR,
    ),
    ("machine work_centre",),
    firm_names="machines",
)
_RESOURCE_COLUMNS = (
    Column("resource", "name"),
    Column("provider", "name"),
    Column("kind", "resource_kind"),
    Column("skills", "names"),
    Column("team", "name"),
    Column("count", "number"),
    Column("days", "name"),
    Column("start", "time"),
    Column("end", "time"),
    Column("timezone", "name"),
    *_CALENDAR,
)
RESOURCES = Layout("Resources", _RESOURCE_COLUMNS, ("resource",))
TOOLS = Layout("Tools", _RESOURCE_COLUMNS, ("resource",))
SHIFTS = Layout(
    "Shifts",
    (
        *_MACHINES,
        _firm("days", "name", "day, weekdays"),
        _firm("start", "time", "from"),
        _firm("end", "time", "to, until"),
        _firm("timezone", "name"),
    ),
    ("days", "start", "end"),
    firm_names="shifts",
)
HOLIDAYS = Layout(
    "Holidays",
    (*_MACHINES, _firm("date", "stamp", "day, holiday"), Column("end", "stamp", "the last of several days")),
    ("date",),
    firm_names="holidays",
)
_SPANS = (
    *_MACHINES,
    Column("date", "stamp", "the day of the times beside it"),
    _firm("start", "stamp", "from"),
    _firm("end", "end", "to, until", _END_OF_DAY),
    Column("duration", "minutes", "from the start, in a row with no end"),
)
_SPAN_NEEDS = ("machine provider", "start date")
WINDOWS = Layout("Windows", _SPANS, _SPAN_NEEDS, firm_names="windows")
DOWN = Layout("Down", _SPANS, _SPAN_NEEDS, firm_names="down, downtime")
OVERTIME = Layout("Overtime", _SPANS, _SPAN_NEEDS)
CHANGEOVERS = Layout(
    "Changeovers",
    (
        *_MACHINES,
        _firm("from", "name", "from family"),
        _firm("to", "name", "to family"),
        _firm("minutes", "minutes", "duration, time"),
        _TIME_UNIT,
    ),
    ("from", "to", "minutes"),
    firm_names="changeovers",
)
TRANSPORT = Layout(
    "Transport",
    (_firm("from", "name"), _firm("to", "name"), _firm("minutes", "journey", "duration, time"), _TIME_UNIT),
    ("from", "to", "minutes"),
    firm_names="transport",
)
REQUEST = Layout(
    "Request",
    (
        _firm("id", "name"),
        _firm("start", "stamp"),
        _firm("timezone", "name"),
        _firm("network", "name"),
        _firm("now", "stamp"),
        Column("currency", "name"),
    ),
    firm_names="request, settings",
)
JOB_COLUMNS = (_firm("order", "name"), _firm("part", "number"), _firm("operation", "number", note="counted from 1"))
CORRECTION_COLUMNS = (
    _firm("machine", "name"),
    _firm("setup_start", "stamp"),
    _firm("start", "stamp"),
    _firm("end", "end", note=_END_OF_DAY),
    _firm("arrival", "stamp"),
    Column("resources", "names"),
)
CHANGES = Layout("Changes", (_firm("change", "name"), *JOB_COLUMNS, *CORRECTION_COLUMNS), ("order", "change end"))
PREVIOUS = Layout(
    "Previous",
    (
        *JOB_COLUMNS,
        *CORRECTION_COLUMNS,
        Column("parts", "number"),
        Column("pinned", "flag", "with a yes, the job keeps its machine and start"),
        Column("resumed", "flag"),
        Column("price", "money"),
    ),
    ("order", "operation", "machine", "start", "end"),
    most_rows=limits.JOBS,
)
MAPPING = Layout(
    "Mapping",
    tuple(_firm(name, "name") for name in ("sheet", "column", "field", "unit", "per", "words", "default", "example")),
    ("column", "field"),
)
NETWORK_LAYOUTS = (MACHINES, RESOURCES, TOOLS, SHIFTS, HOLIDAYS, WINDOWS, DOWN, OVERTIME, CHANGEOVERS, TRANSPORT)
LAYOUTS = (REQUEST, ORDERS, ROUTINGS, *NETWORK_LAYOUTS, CHANGES, PREVIOUS)
