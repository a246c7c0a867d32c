"""What to measure: a folder's files or draws from the generator, with which seeds, and by whom."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.processes import Checkout
from maas_producer.cli.common import load_request
from maas_producer.generator import SHAPES, Shape, generate
from maas_schemas.messages.request import Request

_SUFFIXES = {".json", ".yaml", ".yml", ".fjs"}
_SIZES: dict[Shape, list[tuple[int | None, int | None]]] = {
    "paper": [(orders, steps) for orders, steps, _ in product((5, 10), (2, 3, 4), range(4))],
    "shifts": list(product((5, 10), (2, 3, 4))),
    "deadlines": list(product((5, 10), (2, 3, 4))),
    "workshop": [(None, None)] * 12,
}
"""Orders and operations of each draw. Any other shape is drawn once, at its own size."""
_DRAWS_PER_SUITE = 100

Source = Callable[[], Request]
"""A request is read or drawn only when it is measured."""


@dataclass(frozen=True)
class Choice:
    """What the command line asks of every part."""

    only: Sequence[str] = ()
    """Patterns of names. None chooses every name."""
    seeds: Sequence[int] = (0,)
    """The solver's."""
    draw: int = 0
    """The generator's seed."""
    time_limit: float | None = None
    folder: Path | None = None
    checkouts: Sequence[Checkout] = (Checkout(),)

    @property
    def origin(self) -> str:
        return str(self.folder or f"draw {self.draw}")

    def has(self, name: str) -> bool:
        return not self.only or any(fnmatchcase(name, pattern) for pattern in self.only)

    def seconds(self, default: float) -> float:
        return default if self.time_limit is None else self.time_limit


def requests(choice: Choice) -> dict[str, Source]:
    """By name: the file's stem, or the shape and a number."""
    every = _files(choice.folder) if choice.folder else _draws(choice.draw)
    return {name: source for name, source in every if choice.has(name)}


def read(path: Path) -> Request:
    return load_request(path).request


def _files(folder: Path) -> Iterator[tuple[str, Source]]:
    return ((path.stem, partial(read, path)) for path in sorted(folder.iterdir()) if path.suffix.lower() in _SUFFIXES)


def _draws(draw: int) -> Iterator[tuple[str, Source]]:
    for shape in SHAPES:
        if shape not in _SIZES:
            yield shape, partial(generate, shape, draw * _DRAWS_PER_SUITE + 1)
        for number, (orders, operations) in enumerate(_SIZES.get(shape, []), 1):
            seed = draw * _DRAWS_PER_SUITE + number
            yield f"{shape}-{number:02}", partial(generate, shape, seed, orders=orders, operations=operations)


def family(name: str) -> str:
    """`paper-01` and `paper-02` are one family, as are `mk01` and `mk02`."""
    return re.sub(r"(?<=.)[-_\d].*", "", name)


def job_count(request: Request) -> int:
    return sum(-(-order.parts // order.lot_size) * len(order.operations) for order in request.orders)
