"""What the readers of workbooks share: zipped XML within limits, and merged cells."""

import io
import zipfile
import zlib
from collections.abc import Iterable
from xml.parsers import expat

from maas_producer.formats.sheets.grid import CELLS, SHEETS, UNPACKED_BYTES, Grid, Value
from maas_schemas.faults import InvalidInput, invalid, printable

DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, LookupError, ValueError, RuntimeError)
_PARTS = 2_000

Range = tuple[tuple[int, int], tuple[int, int]]
"""The row and column of its first cell, and of its last."""


def damaged(cause: object) -> InvalidInput:
    return invalid("unreadable", "", f"the workbook is damaged or cut short: {printable(str(cause)[:200])}")


def too_large(what: str) -> InvalidInput:
    return invalid("limit_exceeded", "", f"the workbook {what}")


class Room:
    """What a workbook may still take up. Each method raises InvalidInput once that is spent."""

    def __init__(self) -> None:
        self._cells, self._characters, self._sheets = CELLS, UNPACKED_BYTES, SHEETS

    def check(self, sheet: str, height: int, width: int, cell: tuple[int, int]) -> None:
        if height * width > self._cells:
            place = printable(Grid(sheet, []).place(*cell))
            raise invalid("limit_exceeded", place, f"with this cell the workbook spans over {CELLS:,} cells")

    def take_sheet(self, height: int, width: int) -> None:
        self._cells, self._sheets = self._cells - height * width, self._sheets - 1
        if self._sheets < 0:
            raise too_large(f"has over {SHEETS} sheets")

    def take_text(self, characters: int) -> None:
        self._characters -= characters
        if self._characters < 0:
            raise too_large(f"unpacks to over {UNPACKED_BYTES // 2**20} MiB")


def unpack(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if len(members) > _PARTS or sum(member.file_size for member in members) > UNPACKED_BYTES:
            raise too_large(f"unpacks to over {UNPACKED_BYTES // 2**20} MiB or {_PARTS:,} parts")
        parts = {}
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise damaged("it is packed by an unknown method")
            with archive.open(member) as part:
                parts[member.filename.replace("\\", "/").lower()] = part.read(member.file_size + 1)
    return parts


class PartReader:
    """Walks one XML part. The names of elements come without their namespace prefix."""

    def read(self, content: bytes) -> None:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = lambda name, attributes: self.start(name.rpartition(":")[2], attributes)
        parser.CharacterDataHandler = self.text
        parser.EndElementHandler = lambda name: self.end(name.rpartition(":")[2])
        parser.StartDoctypeDeclHandler = self._refuse_entities
        parser.Parse(content, True)

    def _refuse_entities(self, *_: object) -> None:
        raise damaged("it declares a document type")

    def start(self, name: str, attributes: dict[str, str]) -> None: ...
    def text(self, text: str) -> None: ...
    def end(self, name: str) -> None: ...


def sheet_grid(
    name: str, rows: list[list[Value]], merged: Iterable[Range], hidden: bool, struck: set[tuple[int, int]]
) -> Grid:
    """A merged cell's value stands in every cell that it covers."""
    room = CELLS
    for (top, left), (bottom, right) in merged:
        is_struck = (top, left) in struck
        for index, row in enumerate(rows[top : bottom + 1], top):
            covered = len(row[left : right + 1])
            row[left : right + 1] = rows[top][left : left + 1] * covered
            struck.update((index, left + across) for across in range(covered * is_struck))
            if (room := room - covered - 1) < 0:
                raise damaged("its merged cells overlap")
    return Grid(printable(name.strip()), rows, hidden, struck=frozenset(struck))
