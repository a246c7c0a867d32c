"""The unit of work that drivers hand to a process, and its record."""

from dataclasses import dataclass
from typing import Final, Literal

from pydantic import TypeAdapter

from maas_worker.model.findings import OWN_ENGINE as OWN_ENGINE
from maas_worker.model.findings import UNLIMITED, StoredLimit

Kind = Literal[
    "select", "dispatch", "alpha", "epsilon", "fastest", "time_floor", "lighten", "tidy", "variant", "explain"
]
"""These words are stored in runs and shown to operators, so they stay as they were released."""
SELECT: Final = "select"
TIME_SEARCH: Final = "fastest"
TIME_BOUND: Final = "time_floor"
COST_SEARCH: Final = "lighten"
TIES: Final = "tidy"
PROBES = ("alpha", "epsilon")
FINISHING = (TIES, "variant")

REFUSED = "engine_unavailable"
"""The code of the error that ends a run whose engine cannot run and which forbids fallback."""


@dataclass(frozen=True)
class Subproblem:
    """A slice of time on one core. It holds no order data, so it may be shown to operators."""

    number: int
    """Its position in the run's ledger."""
    kind: Kind
    seconds: float
    solver: str = OWN_ENGINE
    alpha: float | None = None
    limit: StoredLimit | None = None
    """On the time objective, within which cost is minimised."""
    bound_only: bool = False
    measure: str | None = None
    """What a variant improves, or the schedules whose ties are broken."""
    effort: int = 0
    """Rises when cheaper attempts at the same aim have left it open."""
    go_on_past: tuple[StoredLimit, ...] | None = None
    """If given, a probe that is soon settled goes on to others by itself, though not to these limits."""
    may_finish: bool = False
    """A dispatch goes on to do the whole run, if that is soon done. Its outcome is then `exhausted`."""

    @property
    def label(self) -> str:
        aims = {"alpha": self.alpha, "limit": None if self.limit == UNLIMITED else self.limit, "measure": self.measure}
        return " ".join(f"{name}={aim}" for name, aim in aims.items() if aim is not None) or self.kind


SUBPROBLEM = TypeAdapter(Subproblem)
"""Writes and reads a task's argument."""


@dataclass(frozen=True)
class Outcome:
    state: Literal["done", "interrupted", "failed"]
    """`failed` is the driver's verdict, after its last attempt."""
    solver: str
    """The engine that really ran."""
    seconds: float
    """Under a work limit, the work that it counted."""
    exhausted: bool = False
    """Whether more time for its kind of work would add nothing."""


@dataclass(frozen=True)
class Entry:
    """One line of a run's ledger. Times are seconds on the run's clock."""

    subproblem: Subproblem
    issued_at: float
    outcome: Outcome | None = None
