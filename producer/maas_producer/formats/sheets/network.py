"""The sheets of a network beside its machines and resources: hours, changeovers and journeys."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import combinations, product
from typing import Any

from maas_producer.formats.sheets import columns
from maas_producer.formats.sheets.cells import Notation, end_of_day, is_time_of_day, text_of
from maas_producer.formats.sheets.columns import Layout
from maas_producer.formats.sheets.grid import Grid, is_blank
from maas_producer.formats.sheets.heading import Heading
from maas_producer.formats.sheets.log import Cell, Log
from maas_producer.formats.sheets.machines import machine_path, read_machines
from maas_producer.formats.sheets.mapping import Guide, MappedColumn
from maas_producer.formats.sheets.matrices import MatrixEntry, read_matrices
from maas_producer.formats.sheets.plant import Plant, respelt
from maas_producer.formats.sheets.resources import Owner, Resources, add_shift
from maas_producer.formats.sheets.table import Row, Table, gather
from maas_producer.formats.sheets.words import EVERY, SHIFT_WORDS, bare
from maas_schemas import limits
from maas_schemas.faults import child, invalid, quote
from maas_schemas.messages.values import fold
from maas_schemas.stamps import parse_stamp

_Pair = tuple[Cell, Cell, Cell]
"""From, to and minutes."""
_OF_PEOPLE = {name for name, one in columns.RESOURCES.common.items() if one.field in ("resource", "team")} - {"id"}
_LONGEST_HOLIDAY = 366
_ONLY_AXES = re.compile(
    r"(?:from|to|von|nach|desde|hasta|de|a|in|family|familie|familia|machine|maschine|maquina|changeovers?|setups?"
    r"|times?|matrix|rustzeit(?:en)?|rustmatrix|min(?:ut[eo][sn]?)?|h(?:ours)?)*+"
)


def read_network(
    grids: dict[Layout, Grid], guide: Guide, log: Log, machines: list[dict[str, Any]] | None = None
) -> dict[str, Any]:
    """`machines` stand in for a sheet of them."""
    tables = [Table(grids[one], one, guide, log) for one in (columns.RESOURCES, columns.TOOLS) if one in grids]
    network: dict[str, Any] = {"machines": machines}
    if machines is None:
        network = read_machines(Table(grids[columns.MACHINES], columns.MACHINES, guide, log), bool(tables))
    resources = Resources(tables, {provider for one in network["machines"] if (provider := one.get("provider"))})
    reader = _Network(network["machines"], resources, grids, guide, log)
    reader.add_shifts()
    reader.add_holidays()
    reader.add_spans(columns.WINDOWS, "windows")
    reader.add_spans(columns.DOWN, "down")
    reader.add_overtime()
    reader.add_changeovers()
    resources.doubt_hours()
    return network | {"transport": reader.transport(), "resources": resources.listed}


class _Network:
    def __init__(
        self, machines: list[dict[str, Any]], resources: Resources, grids: dict[Layout, Grid], guide: Guide, log: Log
    ) -> None:
        self._machines, self._plant, self._resources = machines, Plant(machines), resources
        self._owners = [Owner(machine["id"], machine_path(at), machine) for at, machine in enumerate(machines)]
        self._grids, self._guide, self._log = grids, guide, log
        self._said: dict[str, Cell] = {}
        self._entries = 0

    def _put(self, mapping: dict[str, Any], key: str, cell: Cell, path: str) -> None:
        path = child(path, key)
        self._log.agree(first := self._said.setdefault(path, cell), cell, "which is about the same")
        mapping[key], self._log.places[path] = first.value, first.origin

    def _table(self, layout: Layout) -> list[Row]:
        if (grid := self._grids.get(layout)) is None:
            return []
        return Table(grid, layout, self._with_column_of_people(grid, layout), self._log).rows()

    def _with_column_of_people(self, grid: Grid, layout: Layout) -> Guide:
        """A column such as `Name` or `Team` says whom the rows are about, if it names a resource or a team."""
        teams, guide = self._resources.teams, self._guide
        if not teams or layout in (columns.CHANGEOVERS, columns.TRANSPORT):
            return guide
        heading = Heading(grid, layout, guide)
        for at, title in enumerate(heading.titles) if heading.fields.isdisjoint(("machine", "provider")) else ():
            is_free = bare(text_of(title)) in _OF_PEOPLE and at not in heading.headers and at not in heading.ignored
            if is_free and any(respelt(name, teams) in teams for name in set(map(text_of, heading.sample(at)))):
                entry = MappedColumn(grid.name, text_of(title), "machine", Notation(), {}, "", "")
                return replace(guide, entries=(entry, *guide.entries))
        return guide

    def _subjects(self, layout: Layout) -> Iterator[tuple[Row, Cell | None]]:
        """Each row with the cell that names its machines, which is the one above if it has none. None means all."""
        above = None
        for row in self._table(layout):
            if not row.table.has("machine", "provider"):
                self._doubt_all(row)
                yield row, None
            elif above := (
                row.get("machine")
                or row.get("provider")
                or above
                or row.need("machine" if row.table.has("machine") else "provider")
            ):
                yield row, above

    def _doubt_all(self, row: Row) -> None:
        table = row.table
        for at, column in table.columns.items():
            name = text_of(table.grid.at(row.index, at))
            is_known = self._plant.named(name) or name in self._resources.teams
            if column.field is None and at not in table.heading.ignored and is_known:
                message = f"each row is read as one for all machines, though {quote(name)} stands here"
                message += "; if it is for that one, head the column `machine`"
                self._log.warn("unread_data", table.grid.place(row.index, at), message, once_for=(table.grid, at))

    def _rows(self, layout: Layout) -> Iterator[tuple[Row, Owner]]:
        """Each row, once for each machine, resource or team that it is about. A resource is down as a whole."""
        named = self._resources.wholes if layout is columns.DOWN else self._resources.teams
        for row, cell in self._subjects(layout):
            others = {}
            for name in (cell.value or ()) if cell and named else ():
                if name in named or not self._plant.named(name):
                    others[name] = [] if self._plant.places(name) == [name] else named.get(respelt(name, named), [])
            rest = cell and cell._replace(value=[name for name in cell.value or () if not others.get(name)])
            if cell and layout is columns.SHIFTS and named and self._names_a_shift(cell):
                rest = None  # A shift with a name is the whole shop's, and that of the people who work it.
            machines = [self._owners[at] for at in self._machines_in(rest, row.place()[0])]
            self._count(sum(map(len, others.values())), row.place()[0])
            yield from ((row, owner) for owners in (machines, *others.values()) for owner in owners)

    def _names_a_shift(self, cell: Cell) -> bool:
        return bare(cell.header) in SHIFT_WORDS and not any(map(self._plant.named, cell.value or ()))

    def _is_all(self, name: str) -> bool:
        return (name == "*" or bare(name) in EVERY) and not self._plant.named(name)

    def _machines_in(self, cell: Cell | None, place: str) -> list[int]:
        found: list[int] = []
        for name in (cell.value or ()) if cell else ["*"]:
            found += (named := range(len(self._machines)) if self._is_all(name) else self._plant.named(name))
            if cell and self._machines and not named:
                self._log.faults.add("unknown_machine", cell.place, self._plant.unknown(name))
        self._count(len(set(found)), place)
        return list(dict.fromkeys(found))

    def _count(self, entries: int, place: str) -> None:
        self._entries += entries
        if self._entries > limits.WINDOWS:
            message = f"for all their machines, the rows come to over {limits.WINDOWS:,} entries"
            raise invalid("limit_exceeded", place, message)

    def add_shifts(self) -> None:
        for row, owner in self._rows(columns.SHIFTS):
            add_shift(row, owner)
            if zone := row.get("timezone"):
                self._put(owner.fields["shifts"], "timezone", zone, f"{owner.path}.shifts")

    def add_holidays(self) -> None:
        for row, (name, path, fields) in self._rows(columns.HOLIDAYS):
            day = row.need("date")
            if day and "shifts" not in fields:
                message = f"{quote(name)} has no shifts, so it works on this day; list it in a sheet Down"
                self._log.warn("ignored_field", day.place, message)
            elif day:
                holidays = fields["shifts"].setdefault("holidays", [])
                for one in (day.value, *self._later_days(day, row.get("end"))):
                    self._log.places[f"{path}.shifts.holidays[{len(holidays)}]"] = day.origin
                    holidays.append(one)

    def _later_days(self, first: Cell, last: Cell | None) -> list[str]:
        if not (last and last.is_sound):
            return []
        with suppress(ValueError):
            start, end = (parse_stamp(cell.value).date() for cell in (first, last))
            if 0 <= (days := (end - start).days) <= _LONGEST_HOLIDAY:
                self._count(days, last.place)
                return [str(start + timedelta(days=later + 1)) for later in range(days)]
        message = f"{last.header}: expected a date from {quote(first.value)} to a year later, found {quote(last.value)}"
        self._log.faults.add("invalid_value", last.place, message)
        return []

    def add_spans(self, layout: Layout, field: str) -> None:
        for row, owner in self._rows(layout):
            _add_span(row, owner.fields.setdefault(field, []), f"{owner.path}.{field}")

    def add_overtime(self) -> None:
        for row, owner in self._rows(columns.OVERTIME):
            if shifts := owner.fields.get("shifts"):
                _add_span(row, shifts.setdefault("extra", []), f"{owner.path}.shifts.extra")
            else:
                self._log.warn("ignored_field", row.place()[0], f"{quote(owner.name)} has no shifts to add overtime to")

    def add_changeovers(self) -> None:
        """What is said of a machine wins over what is said of all."""
        general, own = [], set()
        for cell, pair in self._changeovers():
            if cell is None or any(map(self._is_all, cell.value or ())):
                general.append(pair)
                continue
            for index in self._machines_in(cell, cell.place):
                own.add((index, pair[0].value, pair[1].value))
                self._put_changeover(index, pair)
        for pair in general:
            for index in self._machines_in(None, pair[2].place):
                if (index, pair[0].value, pair[1].value) not in own:
                    self._put_changeover(index, pair)

    def _put_changeover(self, index: int, pair: _Pair) -> None:
        table = self._machines[index].setdefault("changeovers", {})
        self._put_pair(table, pair, f"{machine_path(index)}.changeovers")

    def _changeovers(self) -> Iterator[tuple[Cell | None, _Pair]]:
        grid = self._grids.get(columns.CHANGEOVERS)
        entries = self._matrix_of_families(grid) if grid and self._is_no_list(grid, columns.CHANGEOVERS) else []
        for entry in entries:
            if entry.source.is_sound and entry.target.is_sound and (entry.minutes.value or not _is_diagonal(entry)):
                yield self._subject_of(entry), entry[1:]
        for row, cell in () if entries else self._subjects(columns.CHANGEOVERS):
            yield from ((cell, pair) for pair in _pair(row))

    def _matrix_of_families(self, grid: Grid) -> list[MatrixEntry]:
        """A family's name stands at the left of a row, before the figures."""
        names = set()
        for row in grid.rows:
            filled = [value for value in row if not is_blank(value)]
            first_figure = next((at for at, value in enumerate(filled) if at and text_of(value)[0].isdigit()), 0)
            if first_figure:
                names.add(fold(text_of(filled[first_figure - 1])))
        return list(read_matrices(grid, "minutes", lambda text: fold(text) in names, self._log))

    def _subject_of(self, entry: MatrixEntry) -> Cell | None:
        for caption in entry.captions:
            text = str(caption.value)
            listed = [name.strip() for name in text.split(",")]
            for names in ([text], listed, [text.rpartition(":")[2].strip()]):
                if all(self._plant.named(name) or self._is_all(name) for name in names):
                    return caption._replace(value=names)
        if odd := next((one for one in entry.captions if not _ONLY_AXES.fullmatch(bare(str(one.value)))), None):
            message = f"this matrix is read as that of all machines, as {self._plant.unknown(str(odd.value))}"
            self._log.warn("doubtful_value", odd.place, message, once_for=odd)
        return None

    def _is_no_list(self, grid: Grid, layout: Layout) -> bool:
        return bool(Heading(grid, layout, self._guide).missing)

    def _put_pair(self, table: dict[str, Any], pair: _Pair, path: str) -> None:
        source, target, minutes = pair
        self._log.places.setdefault(child(path, source.value), source.origin)
        self._put(table.setdefault(source.value, {}), target.value, minutes, child(path, source.value))

    def transport(self) -> dict[str, Any] | None:
        if (grid := self._grids.get(columns.TRANSPORT)) is None:
            return None
        self._log.places["network.transport"] = grid.name, ""
        legs: dict[str, Any] = {}
        for source, target, minutes in self._legs(grid):
            sources, targets = self._places(source), self._places(target)
            self._count(len(sources) * len(targets) - 1, minutes.place)
            for here, there in product(sources, targets):
                if here != there or len(sources) == 1:
                    pair = source._replace(value=here), target._replace(value=there), minutes
                    self._put_pair(legs, pair, "network.transport")
        for ids in self._plant.like_machines if legs else ():
            for here, there in combinations(ids, 2):  # They stand side by side.
                if here not in legs.get(there, {}):
                    legs.setdefault(here, {}).setdefault(there, 0)
        return legs or None

    def _places(self, cell: Cell) -> list[str]:
        places = self._plant.places(cell.value) if cell.is_sound else []
        if cell.is_sound and self._machines and not places:
            self._log.faults.add("unknown_machine", cell.place, self._plant.unknown(cell.value))
        return places

    def _legs(self, grid: Grid) -> Iterable[_Pair]:
        """From a list with the headers from, to and minutes, or from a matrix with places along both sides."""
        if self._is_no_list(grid, columns.TRANSPORT):
            entries = read_matrices(grid, "journey", lambda text: bool(self._plant.places(text)), self._log)
            if pairs := [entry[1:] for entry in entries]:
                return pairs
            rows = [[text_of(value) for value in row[1:] if not is_blank(value)] for row in grid.rows]
            if (last := next(filter(None, reversed(rows)), None)) and all(map(self._plant.places, last)):
                return []  # A matrix that is yet to be filled in.
        pairs, above = [], None
        for row in self._table(columns.TRANSPORT):
            row.inherit("from", above)
            above = row.get("from")
            pairs += _pair(row)
        return pairs


def _add_span(row: Row, spans: list[dict[str, Any]], path: str) -> None:
    """A row with only a `date` is that whole day, and one with times may run into the next."""
    path = f"{path}[{len(spans)}]"
    span = gather([row], ("start", "end"), path)
    if "start" not in span and (day := row.get("date")):
        span = {"start": day.value, "end": day.value and end_of_day(day.value[:10])} | span
        row.table.log.places[f"{path}.start"] = day.origin
    elif row.has(["date"]) and is_time_of_day(row.raw("end")):
        with suppress(ValueError, KeyError):
            if (end := parse_stamp(span["end"])) < parse_stamp(span["start"]):
                span["end"] = (end + timedelta(days=1)).isoformat()
    elif _ends_the_day_before(row, span):
        row.table.log.faults.add("reversed_window", row.place()[0], "it ends on the day before it starts")
    if not row.has(["end"]) and row.has(["start"]) and (length := row.get("duration")) and length.is_sound:
        with suppress(ValueError, OverflowError):
            span["end"] = (parse_stamp(span["start"]) + timedelta(minutes=length.value)).isoformat()
            row.table.log.places[f"{path}.end"] = length.origin
    elif not row.has(["end"]) and (length := row.get("duration")):
        row.table.log.warn("unread_data", length.place, f"{length.header}: with no `start`, the whole day counts")
    spans.append(span)


def _ends_the_day_before(row: Row, span: dict[str, Any]) -> bool:
    """Its end is then its start, which validation would let pass."""
    with suppress(ValueError, KeyError):
        return ":" not in str(row.raw("end")) and parse_stamp(span["start"]) == parse_stamp(span["end"])
    return False


def _is_diagonal(entry: MatrixEntry) -> bool:
    return fold(entry.source.value) == fold(entry.target.value)


def _pair(row: Row) -> list[_Pair]:
    """Empty if one of the cells is not sound."""
    source, target, minutes = row.need("from"), row.need("to"), row.need("minutes")
    return [(source, target, minutes)] if source and target and minutes else []
