"""From what stands in a cell to what a request's field takes. What has two readings is refused."""

import csv
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor
from typing import Literal, NamedTuple

from maas_producer.formats.sheets.dates import AmbiguousDate, DateOrder, standard_stamp, standard_time
from maas_producer.formats.sheets.grid import Broken, Formatted, Value
from maas_producer.formats.sheets.units import MINUTES_IN, Basis, Unit, read_unit
from maas_producer.formats.sheets.words import (
    EVERY,
    FLAGS,
    NOBODY,
    PHASES,
    PRIORITIES,
    RESOURCE_KINDS,
    TICKS,
    TOGETHER,
    bare,
)
from maas_schemas.faults import quote
from maas_schemas.stamps import is_date_alone, parse_stamp

Mark = Literal[".", ","]
Kind = Literal[
    "name", "names", "flag", "number", "lot", "priority", "factor", "money", "size", "unit",
    "work", "duration", "minutes", "journey", "stamp", "end", "time", "hourly", "together", "resource_kind", "needs",
    "step",
]  # fmt: skip
"""`duration` keeps fractions of a minute, and `work` is a duration that may say what it is for. `end` is a stamp for
which a date alone means the end of that day. `hourly` is money for an hour."""
TIMED: tuple[Kind, ...] = ("work", "duration", "minutes", "journey")
PRICED: tuple[Kind, ...] = ("money", "hourly")
NUMERIC: tuple[Kind, ...] = ("number", "step", "lot", "priority", "factor", *PRICED, *TIMED)
DATED: tuple[Kind, ...] = ("stamp", "end")

CURRENCY = re.compile(
    r"(?<![a-z])(?:(?:us|ca?|au?|nz|mx|r)\$|(?:euros?|eur|usd|gbp|chf|mxn|aud|nzd|brl|jpy|cny|inr|pln|czk|(?-i:SEK)"
    r"|nok|dkk|zł|kč|kr)(?![a-z]))|[$€£¥¤₹]",
    re.IGNORECASE,
)
STEP_LABEL = re.compile(r"(?:op|operation|step|ag|afo|avo|fase|paso)\W{0,2}(\d{1,6})", re.IGNORECASE)
OUTLINE = re.compile(r"\d{1,9}(?:\.\d{1,9}){0,5}", re.ASCII)
"""A step such as 1.10 or 2.1.3."""
_AN_HOUR = re.compile(
    r"(?:/|\b(?:per|pro|je|por|an?)\b)?\s*(?<![a-z])(?:h|hrs?|hour|std|stunde|hora)\.?$", re.IGNORECASE
)
_NO_CENTS = re.compile(r"(?<=\d)[.,][-\u2013\u2014]{1,2}$")
_NEED = re.compile(r"(?:(?P<count>\d{1,6}) ?(?:× ?|[x*] ))?(?P<skill>.+?)(?: ?\((?P<during>[^()]+)\))?")
_NO_ROUTE = {"none", "no route", "null"}
_PLAIN = re.compile(r"[+-]?(\d{1,30}([.,]\d{0,30})?|[.,]\d{1,30})([eE][+-]?0?\d{1,2})?", re.ASCII)
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}([., '\u2019\u00a0\u202f])\d{3}(?:\1\d{3}){0,5}(?:(?!\1)[.,]\d{1,30})?", re.ASCII
)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?", re.ASCII)
_TERM = re.compile(r"([\d.,]++)\s*+([a-z]++)\.?\s*+", re.ASCII)
_BARE_MINUTES = re.compile(r"^\d+ ?h ?[0-5]\d$", re.ASCII)
_WITH_UNIT = re.compile(r"([\d.,:]{1,40}+)\s*+(\D.{0,40})")
_PIECES = re.compile(r"(?<=\d)\s?(?:pcs?|pieces|ea|stk|stück|st|uds?|pzas?)\.?$", re.IGNORECASE)
_FULL_WIDTH = {code + 0xFEE0: code for code in b"0123456789.,-"}
_DAY_ZERO = datetime(1899, 12, 31)
_PLACES = 10**9


class BadCell(Exception):
    def __init__(self, message: str, code: str = "invalid_value") -> None:
        super().__init__(message)
        self.code = code


class Notation(NamedTuple):
    """What a cell leaves to its column and its file."""

    mark: Mark | None = None
    unit: Unit = Unit()
    date_order: DateOrder | None = None
    is_grouped: bool = False
    """Whether the mark is so sure that the other one stands between thousands."""


@dataclass(frozen=True)
class Work:
    minutes: Fraction
    per: Basis | None = field(compare=False)

    def __str__(self) -> str:
        return f"{decimal(self.minutes)} min"


def decimal_mark(values: Iterable[Value]) -> Mark | None:
    """The mark of those numbers that can be read in only one way, if they agree."""
    texts = (value for value in values if isinstance(value, str) and not value.isdigit())
    clear = "".join(map(_clear_decimals, texts))
    return None if ("." in clear) == ("," in clear) else "." if "." in clear else ","


def _clear_decimals(text: str) -> str:
    if _DOUBTFUL.fullmatch(text):
        return ""
    grouped = _GROUPED.fullmatch(text)
    return text.replace(grouped[1], "") if grouped else text if _PLAIN.fullmatch(text) else ""


def number_in(value: Value) -> float | None:
    """Roughly, to tell what a column holds."""
    if isinstance(value, str):
        return float(value.replace(",", ".")) if _PLAIN.fullmatch(value) else None
    if isinstance(value, Formatted):
        return value.number
    return float(value) if isinstance(value, float | int) and not isinstance(value, bool) else None


def flag_in(value: Value) -> bool | None:
    word = FLAGS.get(bare(text_of(value).translate(TICKS)))
    return None if word is None else word == "yes"


def is_time_of_day(value: Value) -> bool:
    return bool(_CLOCK.match(standard_time(value))) if isinstance(value, str) else _elapsed(value) is not None


def text_of(value: Value) -> str:
    """A name as `convert` gives it, and any other value as it is best shown."""
    if isinstance(value, Formatted):
        return text_of(value.number).zfill(value.digits)
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.15g}"
    return re.sub(r" *[\r\n]+ *", " ", str(value).upper() if isinstance(value, bool) else str(value))


def with_unit(value: Value) -> str:
    return str(value) if isinstance(value, Formatted) else text_of(value)


@lru_cache(maxsize=4096, typed=True)
def convert(value: Value, kind: Kind, notation: Notation = Notation()) -> object:  # noqa: B008
    """Raises BadCell."""
    if isinstance(value, Broken):
        raise BadCell(value.cause)
    mark = notation.mark
    value = _ungrouped(value, notation)
    match kind:
        case "name":
            return _name(value)
        case "names":
            return _names(value)
        case "flag":
            return _flag(value)
        case "priority" if isinstance(value, str) and bare(value) in PRIORITIES:
            return int(PRIORITIES[bare(value)])
        case "factor" if isinstance(value, str) and value.endswith("%"):
            return decimal(_number(value[:-1].strip(), mark) / 100)
        case "lot" if isinstance(value, str) and bare(value) in EVERY:
            return 0
        case "step" if isinstance(value, str) and (label := STEP_LABEL.fullmatch(value)):
            return int(label[1])
        case "number" | "step" | "lot" | "priority" | "factor":
            return decimal(_number(_PIECES.sub("", value) if isinstance(value, str) else value, mark))
        case "money" | "hourly":
            return _money(value, kind, notation)
        case "together" if (flag := flag_in(value)) is not None:
            return "machine" if flag else None
        case "together" | "resource_kind":
            return (TOGETHER if kind == "together" else RESOURCE_KINDS).get(bare(_name(value)), _name(value))
        case "needs":
            return [] if bare(text_of(value)) in NOBODY else list(map(_need, _names(value)))
        case "size":
            return _size(value, mark)
        case "unit":
            return _unit(value)
        case "work":
            return _work(value, notation)
        case "duration":
            return decimal(_work(value, notation).minutes)
        case "journey" if isinstance(value, str) and value.casefold() in _NO_ROUTE:
            return None
        case "minutes" | "journey":
            return whole_minutes(_work(value, notation).minutes)
        case "stamp":
            return _stamp(value, notation.date_order)
        case "end":
            return end_of_day(_stamp(value, notation.date_order))
        case "time":
            return _time_of_day(value)


def _ungrouped(value: Value, notation: Notation) -> Value:
    if notation.is_grouped and isinstance(value, str) and (doubtful := _DOUBTFUL.fullmatch(value)):
        return value if doubtful[1] == notation.mark else value.replace(doubtful[1], "")
    return value


def _name(value: Value) -> str:
    if isinstance(value, date | time | timedelta):
        raise BadCell(f"the cell has become the date or time {value}; format it as text and type it again")
    return text_of(value)


def _names(value: Value) -> list[str]:
    """A name with a comma or semicolon in it is put in quotation marks."""
    text = value if isinstance(value, str) else _name(value)
    separated = re.sub(r'("[^"]*")|[;\r\n]', lambda match: match[1] or ",", text)
    try:
        return [name.strip() for name in next(csv.reader([separated], skipinitialspace=True)) if name.strip()]
    except csv.Error:
        raise BadCell(f"{quote(text)} is not a list of names with commas between") from None


def _need(text: str) -> dict[str, object]:
    """As in "2 x operator (work)". Other words in brackets are part of the skill."""
    if not (match := _NEED.fullmatch(text := " ".join(text.split()))):
        return {"skill": text}
    during = PHASES.get(bare(match["during"] or ""))
    need = {"skill": match["skill"] if during else text[match.start("skill") :], "count": match["count"]}
    return {name: value for name, value in (need | {"during": during}).items() if value}


def without_money_an_hour(text: str) -> str:
    """What is left of "85 €/h" or "Rate (EUR per hour)"."""
    return _AN_HOUR.sub("", CURRENCY.sub("", text).strip(" )]")).strip(" ([/")


def amount_in(value: Value, kind: Kind) -> Value:
    """Without its currency. The dash of "84,-" stands for no cents."""
    if not isinstance(value, str):
        return value
    amount = without_money_an_hour(value) if kind == "hourly" else CURRENCY.sub("", value).strip()
    return _NO_CENTS.sub(lambda dash: f"{dash[0][0]}00", amount)


def _money(value: Value, kind: Kind, notation: Notation) -> int | float:
    amount = _ungrouped(amount_in(value, kind), notation)
    if isinstance(value, Formatted):
        is_other = kind == "hourly" and CURRENCY.search(value.unit) and without_money_an_hour(value.unit).isalpha()
    else:
        is_other = isinstance(amount, str) and not (_PLAIN.fullmatch(amount) or amount[-1:].isdigit())
    if is_other:
        raise BadCell(f"expected money{' for an hour' * (kind == 'hourly')}, found {quote(str(value))}")
    return decimal(_number(amount, notation.mark))


def _flag(value: Value) -> bool:
    if (flag := flag_in(value)) is None:
        raise BadCell(f"expected yes or no, found {quote(text_of(value))}")
    return flag


def _unit(value: Value) -> Unit:
    if (unit := read_unit(text_of(value))) is None:
        raise BadCell(f"expected a unit of time such as min, h or pcs/h, found {quote(text_of(value))}")
    return unit


def _number(value: Value, mark: Mark | None) -> Fraction:
    if isinstance(value, Formatted):
        value = value.number
    if isinstance(value, float | int) and not isinstance(value, bool) and abs(value) < 1e30:
        return Fraction(f"{value:.15g}")  # A spreadsheet shows 15 digits; the rest is the noise of its formulas.
    if isinstance(value, date | time | timedelta):
        raise BadCell(f"expected a number, and the cell has become the date or time {value}")
    text = str(value).translate(_FULL_WIDTH)
    if (doubtful := _DOUBTFUL.fullmatch(text)) and doubtful[1] != mark:
        whole, fraction = (
            text.replace(doubtful[1], ""),
            (text.rstrip("0").rstrip(".,") if text.endswith("0") else text + "0"),
        )
        message = f"the separator in {quote(text)} could mark thousands or decimals; write {whole} or {fraction}"
        raise BadCell(message, "ambiguous_number")
    if not _PLAIN.fullmatch(text):
        if not (grouped := _GROUPED.fullmatch(text)):
            raise BadCell(f"expected a number, found {quote(value)}")
        text = text.replace(grouped[1], "")
    return Fraction(text.replace(",", "."))


def decimal(number: Fraction) -> int | float:
    """Cut, not rounded: six parts of 50 seconds must not come to a hair over five minutes, and so to six."""
    if number.denominator == 1:
        return int(number)
    return float(number) if 10**30 % number.denominator == 0 else floor(number * _PLACES) / _PLACES


def whole_minutes(minutes: Fraction) -> int:
    """Rounded up, but not for the hair by which 0.1667 h is more than ten minutes."""
    return ceil(round(minutes, 2)) if minutes >= 0 else floor(minutes)


def _elapsed(value: Value) -> timedelta | None:
    """A cell that is formatted as a time of day counts from its day zero."""
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, date) and (value.year, value.month) < (1900, 3):
        value = (value if isinstance(value, datetime) else datetime.combine(value, time())) - _DAY_ZERO
    return value if isinstance(value, timedelta) else None


def _work(value: Value, notation: Notation) -> Work:
    mark, unit = notation.mark, notation.unit
    if (elapsed := _elapsed(value)) is not None:
        return Work(Fraction(round(elapsed / timedelta(milliseconds=1)), 60_000), unit.per)
    if isinstance(value, Formatted):
        unit = (read_unit(value.unit) or Unit()).over(unit)
    elif isinstance(value, str):
        if (split := _WITH_UNIT.fullmatch(value)) and (own := read_unit(split[2])):
            value, unit = split[1], own.over(unit)
        if clock := _CLOCK.fullmatch(value):
            return Work(_clock_minutes(clock, unit), unit.per)
        terms = _TERM.findall(text := _BARE_MINUTES.sub(r"\g<0>min", value.lower())) if len(value) < 100 else []
        if terms and not _TERM.sub("", text) and all(name in MINUTES_IN for _, name in terms):
            return Work(sum((_number(size, mark) * MINUTES_IN[name] for size, name in terms), Fraction()), unit.per)
    number, size = _number(value, mark), unit.minutes or Fraction(1)
    if unit.is_output and not number:
        raise BadCell(f"at 0 {unit} the work never ends")
    minutes = size / number if unit.is_output else number * size
    # Ten minutes are saved as 0.166666666666667 hours.
    return Work(near if size > 1 and abs((near := round(minutes, 6)) - minutes) < 1e-10 else minutes, unit.per)


def _clock_minutes(clock: re.Match[str], unit: Unit) -> Fraction:
    if clock[3] is None and unit.minutes != MINUTES_IN["h"]:
        hours, minutes = divmod(int(clock[1]), 60)
        message = (
            f"{quote(clock[0])} could be hours and minutes, or minutes and seconds; "
            f"write {clock[0]}:00 or {hours}:{minutes:02}:{clock[2]}, or end the header with (h)"
        )
        raise BadCell(message, "ambiguous_time")
    return 60 * int(clock[1]) + int(clock[2]) + Fraction((clock[3] or "0").replace(",", ".")) / 60


def _stamp(value: Value, order: DateOrder | None) -> str:
    if isinstance(value, float | int) and re.fullmatch(r"20\d{6}", text_of(value)):
        return text_of(value)
    if isinstance(value, str):
        try:
            return standard_stamp(value, order)
        except AmbiguousDate as doubt:
            message = f"{quote(value)} could have {doubt} first; write it as YYYY-MM-DD, or say which in a mapping"
            raise BadCell(message, "ambiguous_time") from None
    if not isinstance(value, date) or _elapsed(value) is not None:
        raise BadCell(f"expected a date, found {_shown(value)}; format the cell as a date, or write 2025-01-13 08:00")
    return (_to_the_second(value) if isinstance(value, datetime) else value).isoformat()


def end_of_day(stamp: str) -> str:
    with suppress(ValueError):  # Validation names what is wrong with it.
        if is_date_alone(stamp):
            return parse_stamp(parse_stamp(stamp) + timedelta(days=1)).isoformat()
    return stamp


def _time_of_day(value: Value) -> str:
    if isinstance(value, str):
        return standard_time(value)
    elapsed = _elapsed(value)
    if elapsed is None or not timedelta() <= elapsed <= timedelta(days=1):
        raise BadCell(f"expected a time of day such as 08:00, found {_shown(value)}")
    return _to_the_second(_DAY_ZERO + elapsed).time().isoformat()


def _to_the_second(stamp: datetime) -> datetime:
    """A spreadsheet counts in days, and a third of one comes back as 07:59:59.999."""
    return stamp if stamp.year == datetime.max.year else (stamp + timedelta(seconds=0.5)).replace(microsecond=0)


def _shown(value: Value) -> str:
    return f"the number {text_of(value)}" if isinstance(value, float | Formatted) else str(value)


def _size(value: Value, mark: Mark | None) -> list[int | float]:
    sides = re.split(r"[x×*]", str(value).lower().removesuffix("mm"))
    if len(sides) != 3:
        raise BadCell(f"expected three sides such as 120 x 80 x 25, found {quote(value)}")
    return [decimal(_number(side.strip(), mark)) for side in sides]
