"""Where each part of a request stood in its spreadsheet, so that a fault can name the cell."""

import re
from collections.abc import Iterable

from maas_schemas.faults import Fault

_LAST_STEP = re.compile(r'(\.[^.\[\]"]+|\[\d+\]|\["(?:[^"\\]|\\.)*"?…?\])$')
_PATH_IN_TEXT = re.compile(
    r"(?<![\w\"])(?:orders|previous|(?:network\.)?(?:machines|resources))\[\d+\](?:\.\w+|\[\d+\])*"
)


class Places(dict[str, tuple[str, str]]):
    """From a path such as `orders[2].parts` to a place such as `Orders!C5`, and its column's header."""

    def locate(self, faults: Iterable[Fault]) -> list[Fault]:
        """The faults in the spreadsheet's terms. Those about anything else stay as they are."""
        return [self._locate(fault) for fault in faults]

    def cell_of(self, path: str) -> str:
        return self._find(path)[0]

    def _locate(self, fault: Fault) -> Fault:
        place, header = self._find(fault.path)
        message = _PATH_IN_TEXT.sub(lambda path: self._find(path[0])[0], fault.message)
        return Fault(code=fault.code, path=place, message=f"{header}: {message}" if header else message)

    def _find(self, path: str) -> tuple[str, str]:
        within = f"network.{path}" if path.startswith(("machines", "transport", "resources", "currency")) else path
        field = ""
        while within not in self and (step := _LAST_STEP.search(within)):
            within, field = within[: step.start()], step[0][1:] if step[0].startswith(".") else ""
        if within not in self:
            return path, ""
        place, header = self[within]
        return place, header or field.replace("_", " ")  # A field with no column is named with its row.
