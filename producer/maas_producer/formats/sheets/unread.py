"""Warnings about the columns and sheets that are not read, which may hold what the planner relies on."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from difflib import get_close_matches

from maas_producer.formats.sheets.account import ColumnAccount
from maas_producer.formats.sheets.cells import CURRENCY, is_time_of_day, text_of
from maas_producer.formats.sheets.columns import CHANGES, MACHINES, PREVIOUS
from maas_producer.formats.sheets.dates import mark_of
from maas_producer.formats.sheets.grid import TITLE_ROWS, Formatted, Grid, Value, column_letters, is_blank
from maas_producer.formats.sheets.headers import LONGEST_HEADER, read_header, title_of
from maas_producer.formats.sheets.heading import Heading
from maas_producer.formats.sheets.log import Log
from maas_producer.formats.sheets.mapping import IGNORE
from maas_producer.formats.sheets.units import BASES, read_unit, tokens
from maas_producer.formats.sheets.vocabulary import FOR_PEOPLE, MONEY, WEIGHTY
from maas_producer.formats.sheets.words import STATUSES, bare, spellings
from maas_producer.views.schedule_files import COLUMNS, OPTIONAL_COLUMNS
from maas_schemas.faults import printable, quote, suggestion

_FOR_PEOPLE = set(spellings(FOR_PEOPLE))
_PRICES = set(spellings(MONEY)) - {"rate"}
_YEAR_FIRST = re.compile(r"20\d\d[-/.]\d\d?[-/.]\d\d?\b")
_SLIP = 0.85
_COMPOUNDS = (
    "datum",
    "termin",
    "zeit",
    "zeiten",
    "dauer",
    "menge",
    "status",
    "einheit",
    "maschine",
    "folge",
    "stunden",
)
_NAMED_TWICE = ("customer", "product", "service", "material")
"""Exports give these by a number and by a name."""
_EXPORTED = {*COLUMNS, *(name for group in OPTIONAL_COLUMNS for name in group)}
_NAMES_LISTED = 12
_ADVICE = "name its field in a mapping, or `ignore` it there"


def is_for_people(name: str) -> bool:
    return bare(name) in _FOR_PEOPLE


def _subject_of_title(title: str) -> str | None:
    words = [*tokens(title[:LONGEST_HEADER]), bare(title)]
    words += [end for word in words for end in _COMPOUNDS if word.endswith(end)]
    if read_unit(title) or any(map(read_unit, re.findall(r"[(\[]([^)\]]+)", title))):
        return "hours"
    return next((subject for subject, signs in WEIGHTY.items() if not set(signs.split()).isdisjoint(words)), None)


def _subject_of_value(value: Value) -> str | None:
    if isinstance(value, date) or mark_of(value) or (isinstance(value, str) and _YEAR_FIRST.match(value)):
        return "dates"
    if is_time_of_day(value) or (isinstance(value, Formatted) and read_unit(value.unit)):
        return "hours"
    if isinstance(value, str) and len(value) > 1 and read_unit(value):
        return "units"
    return "a status" if isinstance(value, str) and bare(value[:50]) in STATUSES else None


def _subject(title: str, sample: Sequence[Value]) -> str | None:
    """What a column seems to hold, if that bears on a plan."""
    if all(bare(text_of(value)) in BASES for value in sample):
        return None  # The unit of the quantity.
    subjects = list(filter(None, map(_subject_of_value, sample)))
    return max(subjects, key=subjects.count) if 2 * len(subjects) > len(sample) else _subject_of_title(title)


def example(sample: Sequence[Value]) -> str:
    return "; ".join(list(dict.fromkeys(printable(text_of(value)[:30]) for value in sample))[:3])


def unread_columns(heading: Heading, rows: Sequence[int], log: Log) -> Iterator[tuple[int, ColumnAccount]]:
    """Warns of those that have something in these rows."""
    grid, first_filled = heading.grid, dict[int, int]()
    for index in rows:
        for at, value in enumerate(grid.rows[index]):
            if value != "" and at not in heading.headers and not is_blank(value):
                first_filled.setdefault(at, index)
    harmless: dict[int, str] = {}
    for at, index in sorted(first_filled.items()):
        if grid.delimiter and at >= len(heading.titles):
            message = f"the row is longer than the headers; put quotation marks around a {quote(grid.delimiter)}"
            log.faults.add("invalid_value", grid.place(index, at), message)
            continue
        title, sample = title_of(text_of(heading.titles[at]))[:LONGEST_HEADER], heading.sample(at)
        remark, matters = _verdict(heading, at, title, sample, log)
        name = f"the column {quote(title)}" if title else "this column has no header, and"
        if matters:
            place = grid.place(heading.top if title else index, at)
            log.warn("unread_data", place, f"{name} is not read, though {remark}; {_ADVICE}")
        elif not remark and not is_for_people(title):
            harmless[at] = quote(title) if title else f"{column_letters(at)} (no header)"
        yield at, ColumnAccount(column_letters(at), title, None, [remark] if remark else [], example=example(sample))
    if harmless:
        names = [*harmless.values()][:_NAMES_LISTED] + ["…"] * (len(harmless) > _NAMES_LISTED)
        message = f"the columns {', '.join(names)} are" if len(names) > 1 else f"the column {names[0]} is"
        log.warn("ignored_field", grid.place(heading.top, min(harmless)), f"{message} not read")


def _verdict(heading: Heading, at: int, title: str, sample: list[Value], log: Log) -> tuple[str, bool]:
    """What there is to say of a column, and whether that is worth a warning of its own."""
    if at in heading.ignored:
        return "the mapping ignores it", False
    if rival := heading.passed_over.get(at):
        is_same = any(one == rival and heading.sample(other) == sample for other, one in heading.headers.items())
        harmless = is_same or rival.field in _NAMED_TWICE or bare(title) == "id"
        return f"it could be `{label(rival.field)}` as well as {quote(rival.text)}", not harmless
    if is_for_people(title) or (heading.layout in (CHANGES, PREVIOUS) and title in _EXPORTED):
        return "", False
    # These stand in for each other.
    used = heading.fields | ({"machine", "provider"} if heading.fields & {"machine", "provider"} else set())
    used |= {"operation"} if used & {"step", "service"} else set()
    unused = [name for name, column in heading.layout.firm.items() if column.field not in used]
    is_qualified = bare(re.split(r"[(\[/]", title)[0]) in heading.layout.common  # As in "Rate (€/h)".
    if not is_qualified and (near := get_close_matches(bare(title), unused, 1, _SLIP)):
        meant = quote(label(heading.layout.firm[near[0]].field))
        message = f"unknown column {quote(title)}; did you mean {meant}? If not, `ignore` it in a mapping"
        log.faults.add("unknown_field", heading.grid.place(heading.top, at), message)
        return f"it looks like {meant}", False
    if heading.layout is MACHINES and (CURRENCY.search(title) or not _PRICES.isdisjoint(tokens(title))):
        return "it seems to hold prices, and only one for an hour counts", True
    if subject := _subject(title, sample):
        return f"it seems to hold {subject}", True
    if (own := heading.layout.by_field.get(bare(title))) and own.kind == "flag":
        return f"it is headed like `{own.field}`, which takes yes or no", True
    return "", False


def unused_entries(heading: Heading, log: Log) -> None:
    """A slip in a mapping would lose what it says. An entry that names no sheet may be meant for another."""
    for entry in heading.unmatched:
        hint = suggestion(entry.column, map(title_of, heading.titles))
        is_meant = entry.sheet or hint or (not heading.grid.name and read_header(entry.field, heading.layout))
        if is_meant and entry.field != IGNORE:
            message = f"the mapping names a column {quote(entry.column)}, which is not here{hint}"
            log.warn("unread_data", heading.grid.place(heading.top), message)
    for entry in heading.surplus:
        message = f"the column {quote(entry.column)} is not read as `{entry.field}`, as the mapping has named it before"
        log.warn("unread_data", heading.grid.place(heading.top), message)


def label(field: str) -> str:
    return field.replace("_", " ")


def unread_sheet(grid: Grid, hint: str, log: Log) -> None:
    """Its likeliest row of headers goes into the account, for a mapping to start from."""
    texts = [sum(isinstance(value, str) and value != "" for value in set(row)) for row in grid.rows[:TITLE_ROWS]]
    top, account = texts.index(max(texts)), log.account(grid)
    subjects = [_subject_of_title(grid.name)]
    for at, value in enumerate(grid.rows[top]):
        below = (grid.at(index, at) for index in range(top + 1, min(top + TITLE_ROWS, len(grid.rows))))
        if title_of(value) and (sample := [one for one in below if not is_blank(one)]):
            title = title_of(value)[:LONGEST_HEADER]
            account.columns.append(ColumnAccount(column_letters(at), title, None, [], example=example(sample)))
            subjects.append(_subject(title, sample))
    account.remark = account.remark or "neither its name nor its headers are known"
    if held := list(dict.fromkeys(filter(None, subjects))):
        advice = "rename it, or say in a mapping what it holds or to `ignore` it"
        message = f"this sheet is not read, though it seems to hold {' and '.join(held[:3])}; {advice}{hint}"
        log.warn("unread_data", grid.name, message)
    else:
        log.warn("ignored_field", grid.name, f"this sheet is not read{hint}")
