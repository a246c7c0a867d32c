"""A sheet's row of headers, and which column is read as which field."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, zip_longest

from maas_producer.formats.sheets.cells import (
    DATED,
    OUTLINE,
    STEP_LABEL,
    TIMED,
    Notation,
    flag_in,
    is_time_of_day,
    number_in,
    text_of,
)
from maas_producer.formats.sheets.columns import MACHINES, Layout
from maas_producer.formats.sheets.grid import TITLE_ROWS, Grid, Value, is_blank
from maas_producer.formats.sheets.headers import FIRM, MAPPED, Header, read_header, stated_unit, title_of
from maas_producer.formats.sheets.mapping import IGNORE, Guide, MappedColumn, name_key
from maas_producer.formats.sheets.units import BASES, read_unit
from maas_producer.formats.sheets.vocabulary import WORK_ORDER
from maas_producer.formats.sheets.words import RESOURCE_KINDS, bare, spellings

_WIDEST = 1000
_SAMPLE = 200
_LAST = 10**6
"""The rank of a guess that yields to any other."""
_WORK_ORDER = (*spellings(WORK_ORDER),)
_MOST_LIKE_MACHINES = 24
"""A greater `capacity` is taken for minutes, parts or a percentage."""


class Heading:
    def __init__(self, grid: Grid, layout: Layout, guide: Guide) -> None:
        self.grid, self.layout, self.guide = grid, layout, guide
        self._entries: dict[str, list[MappedColumn]] = defaultdict(list)
        for entry in guide.entries_for(grid, layout):
            self._entries[name_key(entry.column)].append(entry)
        scores = [len({one.field for _, one, _ in self._named(row) if one}) for row in grid.rows[:TITLE_ROWS]] or [0]
        self.score = max(scores)
        """How many of the layout's fields the row names."""
        self.top = scores.index(self.score)
        self.titles: list[Value] = list(grid.rows[self.top]) if self.score else []
        self._take_row_of_parts()
        self._take_row_of_groups()
        self.body = range(self.top + 1 + self._take_row_of_units(), len(grid.rows))
        self.words: dict[int, dict[str, str]] = {}
        self.ignored: set[int] = set()
        self.passed_over: dict[int, Header] = {}
        """Columns that are not read, each with the one that is read in its place."""
        self.unnumbered: dict[int, Header] = {}
        """Columns of steps or operations that do not give the sequence."""
        self.day_columns: dict[str, int] = {}
        """For a field whose own column has only the time of day."""

    def _named(self, row: Sequence[Value]) -> Iterator[tuple[int, Header | None, MappedColumn | None]]:
        """A header that stands twice takes the mapping's entries for it in turn."""
        seen: dict[str, int] = defaultdict(int)
        for at, value in enumerate(row[:_WIDEST]):
            if value == "":
                continue
            header, entry = read_header(value, self.layout, self.guide.may_guess(self.grid, at)), None
            if self._entries and (entries := self._entries.get(key := name_key(text_of(value)))):
                entry = entries[min(seen[key], len(entries) - 1)]
                header, seen[key] = _mapped(value, header, entry, self.layout), seen[key] + 1
            yield at, header, entry

    def _take_row_of_parts(self) -> None:
        """A header may be split in the row below, as "Time (h)" into "Setup" and "Run", while the others are not."""
        below = self.grid.rows[self.top + 1] if self.titles and self.top + 1 < len(self.grid.rows) else []
        parts = [header for _, header, _ in self._named(below)]
        times = {header.field for header in parts if header and header.kind in TIMED}
        if len(times) == len(parts) > 1 and not any(read_unit(text_of(value)) for value in below):
            self.top += 1
            self.titles = [own or above for own, above in zip_longest(below, self.titles, fillvalue="")]

    def _take_row_of_groups(self) -> None:
        """A row above the headers may group them, as "Times (h)" does "Setup" and "Run"."""
        above = [title_of(value) for value in self.grid.rows[self.top - 1]] if self.top and self.titles else []
        groups = list(above)
        for at in range(1, len(groups)):  # A CSV file has a merged cell's text only once.
            groups[at] = groups[at] or groups[at - 1]
        for at, group in enumerate(groups[: len(self.titles)] if len(set(groups) - {""}) > 1 else ()):
            title, unit = title_of(self.titles[at]), stated_unit(group)
            own = read_header(title, self.layout)
            if own and own.kind in TIMED and not own.unit.minutes and unit.minutes:
                self.titles[at] = f"{title} ({unit})"
            elif (
                not own
                and self.guide.guesses
                and (title or above[at])
                and read_header(joined := f"{group} {title}", self.layout)
            ):
                self.titles[at] = joined.strip()

    def _take_row_of_units(self) -> bool:
        below = self.grid.rows[self.top + 1] if self.top + 1 < len(self.grid.rows) else []
        filled = {at: text_of(value) for at, value in enumerate(below[: len(self.titles)]) if not is_blank(value)}
        units = {at: text for at, text in filled.items() if read_unit(text) and self.titles[at] != text}
        others = (text for at, text in filled.items() if at not in units and text != self.titles[at])
        if not units or not all(text[0] in "([%" or bare(text) in BASES for text in others):
            return False
        for at, text in units.items():
            if stated_unit(title := text_of(self.titles[at])).minutes != stated_unit(text).minutes or "/" in text:
                self.titles[at] = f"{title} ({text.strip('()[]')})"
        return True

    def values(self, column: int) -> Iterator[Value]:
        """The filled cells below a header, without its repetitions."""
        title = self.grid.at(self.top, column)
        below = (self.grid.at(index, column) for index in self.body)
        return (value for value in below if not is_blank(value) and value != title)

    def sample(self, column: int) -> list[Value]:
        return list(islice(self.values(column), _SAMPLE))

    @cached_property
    def headers(self) -> dict[int, Header]:
        """The columns that are read."""
        found: dict[int, Header] = {}
        for at, header, entry in self._named(self.titles):
            if entry and entry.words:
                self.words[at] = entry.words
            if entry and entry.field == IGNORE:
                self.ignored.add(at)
            elif header and (not header.is_guess or self._fits(at, header)):
                found[at] = header
        self._settle_machines(found)
        self._settle_work_orders(found)
        self._settle_operations(found)
        self._settle_days(found)
        rivals: dict[tuple[str, str | None], list[int]] = defaultdict(list)
        for at, header in found.items():
            rivals[header.field, header.key].append(at)
        for (field, _), columns in rivals.items():
            ranks = {at: self._rank(at, found[at]) for at in columns}
            best = min(columns, key=ranks.__getitem__)
            for at in columns:
                if at == best or field == "time_unit":  # Each time may have a unit of its own.
                    continue
                if field in ("status", "needs"):  # Of the order and of the operation; a tool and an operator.
                    found[at] = found[at]._replace(key=str(at))
                elif ranks[at] > ranks[best] or found[at].is_guess:  # Two of our own headers must agree.
                    self.passed_over[at] = found[best]
        return {at: header for at, header in found.items() if at not in self.passed_over}

    @cached_property
    def fields(self) -> set[str]:
        return {header.field for header in self.headers.values()}

    @property
    def defaults(self) -> Iterator[tuple[Header, MappedColumn]]:
        for entry in self.guide.entries_for(self.grid, self.layout):
            name = entry.field or entry.column
            if entry.default and (header := _mapped(name, read_header(name, self.layout), entry, self.layout)):
                yield header, entry

    @property
    def unmatched(self) -> Iterator[MappedColumn]:
        """The mapping's entries for a column that is not here."""
        keys = {name_key(text_of(title)) for title in self.titles}
        entries = self.guide.entries_for(self.grid, self.layout)
        return (one for one in entries if not one.default and name_key(one.column) not in keys)

    @property
    def surplus(self) -> Iterator[MappedColumn]:
        """The mapping's entries that give a column a second field."""
        for key, entries in self._entries.items():
            count = sum(name_key(text_of(title)) == key for title in self.titles if title != "")
            for entry in entries[count:] if count else ():
                is_rival = entry.sheet == entries[0].sheet and entry.field not in (one.field for one in entries[:count])
                if is_rival and read_header(entry.field, self.layout):
                    yield entry

    @property
    def missing(self) -> list[str]:
        """The fields that it needs and lacks."""
        known = self.fields | {header.field for header, _ in self.defaults}
        return [need.split()[0] for need in self.layout.needs if known.isdisjoint(need.split())]

    def _fits(self, column: int, header: Header) -> bool:
        """Whether the cells bear a guess out."""
        sample = self.sample(column)
        if header.kind == "unit":
            return any(read_unit(text_of(value)) for value in sample)
        if header.field == "done":
            return None not in map(flag_in, sample) and any(map(_is_no_number, sample))
        if header.kind == "flag" and sample:
            return any(flag_in(value) is not None for value in sample)
        if header.field == "kind" and bare(header.text) != "kind":
            return all(bare(text_of(value)) in RESOURCE_KINDS for value in sample)
        if header.field == "capacity" and bare(header.text).startswith(("capaci", "kapaz")):
            beside = (text_of(value) for value in self.sample(column + 1))
            in_hours = any("/" in text and stated_unit(text).minutes for text in beside)
            return not in_hours and all(1 <= (number_in(value) or 0) <= _MOST_LIKE_MACHINES for value in sample)
        return bool(sample) or not any(value != "" for index in self.body for value in self.grid.rows[index])

    def _rank(self, column: int, header: Header) -> float:
        """An "ID" that is new in every row numbers the rows, if another column can name the order."""
        if header.field == "order" and header.rank == FIRM and bare(header.text) == "id":
            ids = [self.grid.at(index, column) for index in self.body if any(self.grid.rows[index])]
            if len(set(ids)) == len(ids) and "" not in ids[1:-1]:
                return 2 * list(self.layout.common).index("id")
        return header.rank

    def _settle_machines(self, found: dict[int, Header]) -> None:
        """Business Central heads the machine "No.", beside a column that says "Work Center" or "Machine Center"."""
        for at, title in enumerate(self.titles[:_WIDEST] if "step" in self.layout.by_field else ()):
            is_free = at not in found and at not in self.ignored and self.guide.may_guess(self.grid, at)
            if at and is_free and bare(text_of(title)) in ("no", "nr"):
                types = [read_header(value, self.layout) for value in self.sample(at - 1)]
                if types and all(one and one.field in ("machine", "work_centre") for one in types):
                    found[at] = Header(title_of(title), "machine", "names", rank=_LAST)

    def _settle_work_orders(self, found: dict[int, Header]) -> None:
        """Beside another column of orders, a "work order" that holds words is the operation."""
        orders = [at for at, header in found.items() if header.field == "order"]
        for at in orders if len(orders) > 1 else ():
            if found[at].is_guess and bare(found[at].text).endswith(_WORK_ORDER):
                sample = self.sample(at)
                if 2 * sum(any(map(str.isdigit, text_of(value))) for value in sample) < len(sample):
                    found[at] = found[at]._replace(field="service", rank=_LAST)

    def _settle_operations(self, found: dict[int, Header]) -> None:
        """Planners head both the step's number and its service with "operation", or with "step"."""
        if self.layout is MACHINES or "step" not in self.layout.by_field:
            return
        has_step = any(one.field == "step" and any(map(_is_number, self.values(at))) for at, one in found.items())
        has_service = any(one.field == "service" and not one.is_guess for one in found.values())
        naming = sum(one.field in ("service", "operation", "step") for one in found.values())
        for at, header in found.items():
            if header.field not in ("operation", "step"):
                continue
            numbered = any(map(_is_number, self.values(at))) or at in self.words
            if naming > 1 and not has_step and (sample := self.sample(at)):  # Else "Op 10" is all the name that it has.
                numbered |= all(STEP_LABEL.fullmatch(text_of(value)) for value in sample)
            if header.field == "operation" and numbered and not has_step and not _is_named(header):
                found[at] = header._replace(field="step", kind="step")
            elif header.field == "operation" or (not numbered and self.sample(at) and header.rank != MAPPED):
                self.unnumbered[at] = header
                yields = has_service or header.field == "step"
                found[at] = header._replace(field="service", kind="name", rank=_LAST if yields else header.rank)

    def _settle_days(self, found: dict[int, Header]) -> None:
        """A date and its time of day may stand in two columns."""
        dated = {at: header for at, header in found.items() if header.kind in DATED}
        clocks = [at for at in dated if (sample := self.sample(at)) and all(map(is_time_of_day, sample))]
        for at in clocks:
            for field in (dated[at].field, "date", "start"):
                days = (day for day in dated if day not in clocks and dated[day].field == field)
                if (day := min(days, key=lambda day: dated[day].rank, default=None)) is not None:
                    self.day_columns[dated[at].field] = day
                    if field == dated[at].field:
                        found[day] = dated[day]._replace(key="date")
                    break


def _is_number(value: Value) -> bool:
    return number_in(value) is not None or (isinstance(value, str) and bool(OUTLINE.fullmatch(value)))


def _is_no_number(value: Value) -> bool:
    return number_in(value) is None


def _is_named(header: Header) -> bool:
    return bare(header.text).endswith(("code", "name", "id"))


def _mapped(title: Value, found: Header | None, entry: MappedColumn, layout: Layout) -> Header | None:
    """An entry for a field that the layout lacks is meant for another sheet."""
    text = title_of(text_of(title))
    if entry.field == IGNORE:
        return None
    if entry.field and (named := read_header(entry.field, layout)):
        same = found and found.field == named.field
        own = found.notation if found and same else Notation(unit=stated_unit(text))
        found = named._replace(text=text, rank=MAPPED, notation=own if named.kind in (*TIMED, *DATED) else Notation())
    if found is None:
        return None
    said, own = entry.notation, found.notation
    return found._replace(notation=Notation(said.mark, said.unit.over(own.unit), said.date_order or own.date_order))
