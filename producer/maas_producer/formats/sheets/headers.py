"""Which field a header names, and in which unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from maas_producer.formats.sheets.cells import CURRENCY, DATED, TIMED, Kind, Notation, without_money_an_hour
from maas_producer.formats.sheets.columns import Column, Layout
from maas_producer.formats.sheets.dates import order_in_header
from maas_producer.formats.sheets.grid import Value
from maas_producer.formats.sheets.units import MINUTES_IN, Unit, take_unit, tokens
from maas_producer.formats.sheets.vocabulary import FOR_ONE_PART, FOR_THE_ORDER, MONEY
from maas_producer.formats.sheets.words import bare, spellings
from maas_schemas import limits
from maas_schemas.faults import printable

LONGEST_HEADER = limits.NAME_LENGTH + 30
MAPPED, FIRM = -2, -1
_UNIT = re.compile(r"(.*?)[\s_]*(?:[(\[](\w+)[)\]]|[\s_]in (\w+)|_(\w+))[\s*:]*", re.DOTALL)
_WORD_BREAK = r"(?:[\s_:.-]+|(?-i:(?<=[a-z])(?=[A-Z])))"
_BRACKETS = re.compile(r"[(\[][^)\]]*[)\]]")
_FIELD_CODE = re.compile(r"\(=?[A-Z]{3}[A-Z\d]{2,}\)")
"""SAP adds the field of a column's unit, as in "Vorgangsmenge (MEINH)"."""
_STUNDEN = re.compile(r"(?:^(?=std\.?(?:$| ?/| pro | je ))|[(\[/] ?|\bin |(?:zeit|dauer)\W*)std", re.IGNORECASE)
"""Anywhere else "std" is "standard"."""
_HOURS_AND_MINUTES = re.compile(r"\bhh?:mm(?::ss)?\b", re.IGNORECASE)
_FILLERS = set(
    spellings(
        "in, en, planned, plan, estimated, est, standard, target, geplant, geplante, soll, previsto, prevista, "
        "estimado, estimada, planificado, planificada, estándar"
    )
)
_PIECES = re.compile(r"[(\[](?:pcs?|pieces|ea|stk|st|stück|uds?|units|%)\.?[)\]]", re.IGNORECASE)
_OF_A_NAME = re.compile(
    r"(?:n(?:o|ro|um|umero)?|cod(?:igo)?|nombre|id)(?:del?|dela)?(?P<after>.+)"
    r"|(?P<before>.+?)(?:n[or]|num|number|nummer|id|code|name|ref|bezeichnung)"
)
_OF_A_DATE = re.compile(
    r"(?:fecha|fch|f|hora)(?:de)?(?P<after>.+)|(?P<before>.+?)(?:datetime|date|time|datum|zeit|termin)"
)
_OF_A_UNIT = re.compile(r"(?:(?<!per)unit|uom|einheit)$|^(?:unit(?:of|for)|einheit|unidad(?!es))")
_TABLES = r"(?i:operations?|work ?orders?|job ?(?:oper|head)|routing(?: ?lines?)?|arbeitsauftr\w+|.rdenes de trabajo)"
_OF_A_TABLE = re.compile(rf"{_TABLES}[/._](?P<after>.+)|(?P<before>.+) \({_TABLES}\)")
"""Exports add the table that a column is from, as in "Work Orders/Work Center" and "Workstation (Operations)"."""
_ONE_PART, _THE_ORDER = set(spellings(FOR_ONE_PART)), set(spellings(FOR_THE_ORDER))
_MONEY = {"", *spellings(MONEY)}


class Header(NamedTuple):
    text: str
    field: str
    kind: Kind
    key: str | None = None
    """For a column of a family: the machine or provider."""
    notation: Notation = Notation()
    rank: int = FIRM
    """From 0 up it is a guess. Of two headers for one field, the lower is read."""

    @property
    def is_guess(self) -> bool:
        return self.rank > FIRM

    @property
    def unit(self) -> Unit:
        return self.notation.unit


def title_of(value: Value) -> str:
    return printable(" ".join(value.split())) if isinstance(value, str) else ""


@lru_cache(maxsize=8192)
def read_header(value: Value, layout: Layout, guess: bool = True) -> Header | None:
    if not isinstance(value, str) or not 0 < len(value) <= LONGEST_HEADER:
        return None
    header = (guess and _hourly_rate(value, layout)) or _firm_header(" ".join(value.split()), layout)
    if header is None and guess:
        header = _guessed_header(value, layout)
    if header is None and guess and (named := _OF_A_TABLE.fullmatch(value)):
        header = _guessed_header(named["after"] or named["before"], layout)
    return header and header._replace(text=title_of(value))


def stated_unit(text: str) -> Unit:
    """The unit of time that a header names, whatever else it says."""
    return _unit_and_rest(text)[0]


def _hourly_rate(text: str, layout: Layout) -> Header | None:
    """As in "Rate (€/h)", which is not our `rate`."""
    if (column := layout.by_field.get("hourly_rate")) is None or not CURRENCY.search(text):
        return None
    names = (bare(CURRENCY.sub("", text)), bare(without_money_an_hour(text)))
    return _header(column, Unit(), 0) if names[1] in _MONEY or column in map(layout.common.get, names) else None


def _firm_header(text: str, layout: Layout) -> Header | None:
    column = layout.firm.get("minutes" if bare(text) in ("hours", "seconds") else bare(text))
    if column:
        return _header(column, stated_unit(text) if column.kind in TIMED else Unit())
    unit = None
    if (split := _UNIT.fullmatch(text)) and (unit := MINUTES_IN.get(split[split.lastindex or 0].lower())):
        if (column := layout.firm.get(bare(split[1]))) and column.kind in TIMED:
            return _header(column, Unit(unit).over(stated_unit(split[1])))
        # In "minutes on Mill_D" the tail belongs to the name.
        text, unit = (split[1], unit) if split[2] else (text, None)
    for family in layout.families:
        if named := re.fullmatch(rf"{family.prefix}{_WORD_BREAK}(.+)", text, re.IGNORECASE):
            notation = Notation(unit=Unit(unit or stated_unit(family.label).minutes))
            return Header("", family.field, family.kind, named[1], notation)
    return None


def _header(column: Column, unit: Unit, rank: int = FIRM) -> Header:
    return Header("", column.field, column.kind, None, Notation(unit=unit), rank)


@lru_cache
def _ranks(layout: Layout) -> dict[str, int]:
    return {name: 2 * rank for rank, name in enumerate(layout.common)}


def _guessed_header(text: str, layout: Layout) -> Header | None:
    known, ranks, order = layout.common, _ranks(layout), order_in_header(text)
    text = _PIECES.sub("", _FIELD_CODE.sub(lambda code: code[0] * (bare(code[0]) in MINUTES_IN), text))
    lean = "".join(word for word in tokens(text) if word not in _FILLERS and word.isalnum())
    if "#" in text:
        lean += "no"
    for name in (lean, bare(text)) if "#" in text else (bare(text), lean):
        if (column := known.get(name)) and column.kind not in TIMED:
            return _header(column, Unit(), ranks[name])
    outside = bare(_BRACKETS.sub("", text))
    for pattern, kinds in ((_OF_A_DATE, (*DATED, "time")), (_OF_A_NAME, ("name", "names"))):
        for name in _stems(outside, pattern):
            if (column := known.get(name)) and column.kind in kinds:
                return _header(column, Unit(), ranks[name] + 1)._replace(notation=Notation(date_order=order))
    if "time_unit" in layout.by_field and _OF_A_UNIT.search(bare(text)):
        return _guessed_time(text, layout) or _header(layout.by_field["time_unit"], Unit(), len(ranks) * 2)
    return _guessed_time(text, layout)


def _stems(name: str, pattern: re.Pattern[str]) -> list[str]:
    """German joins its words with an s or an n."""
    stems = [match["after"] or match["before"] for match in (pattern.fullmatch(name),) if match]
    return [name, *stems, *(stem[:-1] for stem in stems if stem.endswith(("s", "n", "e")))]


def _unit_and_rest(text: str) -> tuple[Unit, list[str]]:
    text = _HOURS_AND_MINUTES.sub("h", text)
    unit, rest = take_unit([word for word in tokens(text) if word != "std" or _STUNDEN.search(text)])
    return unit, [word for word in rest if word not in _FILLERS and word != "/"]


def _guessed_time(text: str, layout: Layout) -> Header | None:
    unit, rest = _unit_and_rest(text)
    stem = "".join(rest)
    if not stem and (not unit.minutes or len(bare(text)) < 2 or (unit.minutes == MINUTES_IN["d"] and not unit.per)):
        return None
    if unit.is_output and stem in ("rate", "runrate", "output", "speed", "leistung"):
        stem = ""
    names = (stem, f"{stem}time", f"{stem}hours", f"{stem}zeit", f"tiempo{stem}", re.sub("^t(?:po)?", "tiempo", stem))
    name = next((name for name in names if name in layout.common and layout.common[name].kind in TIMED), None)
    if name is None:
        return None
    unit = unit.over(Unit(per="part" if name in _ONE_PART else "order" if name in _THE_ORDER else None))
    column = layout.common[name]
    if column.kind == "work" and unit.per == "lot":
        column = layout.by_field["lot_minutes"]
    elif column.kind != "work" and (unit.is_output or unit.per not in (None, "lot", "order")):
        return None
    return _header(column, unit, _ranks(layout)[name])
