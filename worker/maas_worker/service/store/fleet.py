"""The service as a whole: its leader, its workers, its backlog and its retention."""

import json
from typing import Any, get_args

from maas_schemas.keys import RUN_FORMAT
from maas_schemas.request import Solver
from maas_worker.service.store.base import Part, entry_time, milliseconds
from maas_worker.service.store.records import Survey, Worker

SOLVERS: tuple[str, ...] = get_args(Solver)

_WAITING_HEADS = 4
"""How many waiting runs of each solver a survey shows. An admission wakes the coordinator to look again."""


class Fleet(Part):
    def create_groups(self) -> None:
        self._call("create_groups")

    def risks(self) -> list[str]:
        """The server's settings under which a stored request could be lost."""
        info: Any = self._redis.info()
        risks = [] if info.get("aof_enabled", 1) else ["appendonly is off, so a restart loses recent requests"]
        if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
            risks.append("maxmemory-policy is not noeviction, so a full server drops requests and results")
        return risks

    def lead(self) -> str | None:
        """Whether the lead was `kept` or newly `taken`; None if another coordinator has it."""
        term = self._call("lead", name=self._leader, lease=milliseconds(self._settings.lease_seconds / 2))
        return term.decode() if term else None

    def has_leader(self) -> bool:
        return bool(self._redis.exists(self._key("leader")))

    def resign(self) -> None:
        self._call("resign", name=self._leader)

    def enlist(self, worker: Worker) -> None:
        self._call("enlist", lease=milliseconds(self._settings.lease_seconds), **vars(worker))

    def withdraw(self, name: str) -> None:
        self._redis.hdel(self._key("workers"), name)

    def survey(self) -> Survey:
        found = json.loads(self._call("survey", solvers=SOLVERS, heads=_WAITING_HEADS))
        newer: dict[str, int] = {}
        for part in ("active", "waiting"):
            newer |= {run["id"]: int(run["format"]) for run in found[part] if int(run.get("format", 0)) > RUN_FORMAT}
            for run in found[part]:
                # A run with no record was deleted by hand or evicted, and would otherwise head its queue for ever.
                if "format" not in run:
                    self._call("dismiss", id=run["id"], solvers=SOLVERS)
                elif part == "waiting" and run["id"] in newer:
                    self._call("dismiss", id=run["id"], solvers=SOLVERS, keep=True)
            found[part] = [run for run in found[part] if "format" in run and run["id"] not in newer]
        return Survey(**found, newer=newer)

    def wake(self) -> None:
        self._call("wake")

    def wait(self, seconds: float) -> None:
        """Return as soon as there is something for the leader to do."""
        self._redis.blpop([self._key("wake")], seconds)

    def has_older(self, stream: str, entry: str) -> bool:
        """Whether `requests` or `commands` still holds a message that came no later than this entry of the other."""
        oldest = self._call("oldest_entry", stream=stream)
        return oldest is not None and oldest <= entry_time(entry)

    def trim(self) -> None:
        self._call("trim", stream="results", keep=self._settings.result_retention_seconds)
        self._call("trim", stream="events", keep=self._settings.event_retention_seconds)

    def require_room(self) -> None:
        """Raises OutOfMemoryError while Redis is full."""
        self._call("require_room")

    def backlog(self) -> tuple[int, float]:
        """How many requests wait, and the seconds that the oldest has waited."""
        depth, age = self._call("backlog")
        return depth, age / 1000

    def counts(self) -> dict[str, float]:
        """What the operations have counted, by a metric's name and labels joined with `|`."""
        found: Any = self._redis.hgetall(self._key("metrics"))
        counts = {name.decode(): float(value) for name, value in found.items()}
        return counts | {"dead_letters": self._redis.hlen(self._key("dead"))}
