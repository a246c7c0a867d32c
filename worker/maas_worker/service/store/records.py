"""What the store holds, as the service sees it. Times are milliseconds of the server's clock."""

import socket
from dataclasses import dataclass, field
from typing import Literal

from pydantic import BaseModel, TypeAdapter

from maas_worker.model.findings import Finding
from maas_worker.sweep.subproblem import Entry, Outcome

OUTCOME = TypeAdapter(Outcome)


@dataclass(frozen=True)
class RunId:
    """`entry` is the request's stream entry, which tells a run from an earlier one of the same id."""

    id: str
    entry: str
    resolution: str = field(default="", compare=False)
    """For a worker: which copy of a registered network it works on. A failover can lose one, and another is made."""


@dataclass(frozen=True)
class Head:
    """A run that has no result yet."""

    id: str
    entry: str
    solver: str
    state: Literal["queued", "running", "closing"] = "queued"
    priority: int = 0
    rank: float = 0
    """Its place in the queue; the lowest is first."""
    limit: float = 0
    clock: float = 0
    turn: float = 0
    """The clock when its turn began."""
    resumed: float = 0
    """The clock when it was last admitted."""
    queued: float = 0
    """When it last joined the queue."""
    waited: float = 0
    """How long it then waited."""
    closed: float = 0
    first_schedule: float | None = None
    cancel: bool = False
    repeatable: bool = False
    """Its budget is counted work, and nothing that depends on the clock may change its result."""
    revision: int = 0
    """Rises with each finding and each lease that ends."""
    tries: int = 0
    """How many coordinators have had it in hand since one last lived through that."""

    @property
    def run(self) -> RunId:
        return RunId(self.id, self.entry)

    @property
    def elapsed(self) -> float:
        """The clock in seconds."""
        return self.clock / 1000


@dataclass(frozen=True)
class Lease:
    token: str
    run: str
    entry: str
    number: int
    queue: str
    since: int = 0
    expires: int = 0
    worker: str | None = None
    """None until a worker has claimed it."""
    stop: bool = False


@dataclass(frozen=True)
class Worker:
    name: str
    queues: tuple[str, ...]
    slots: int


def worker_name(pid: int | None = None) -> str:
    """The name of a worker on this host; with no pid, what all their names end in."""
    return f"{'' if pid is None else f'maas-{pid}'}@{socket.gethostname()}"


class Survey(BaseModel):
    """The whole service at one instant, with only the first few of the waiting runs."""

    now: int
    leases: list[Lease]
    workers: list[Worker]
    active: list[Head]
    waiting: list[Head]
    newer: dict[str, int] = {}
    """The formats of runs that a later version wrote, which this one must leave alone."""


@dataclass(frozen=True)
class Loss:
    """How often a subproblem's process was lost, and why the last time."""

    attempts: int
    cause: str


@dataclass
class Update:
    """What has been added to a run's records."""

    entries: list[Entry] = field(default_factory=list)
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    losses: dict[int, Loss] = field(default_factory=dict)
    findings: dict[bytes, Finding] = field(default_factory=dict)
    """By their ids in the log, oldest first."""


@dataclass(frozen=True)
class DeadLetter:
    id: str
    reason: str
    at: int
