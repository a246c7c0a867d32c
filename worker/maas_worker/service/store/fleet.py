"""The service as a whole: its leader, its workers, its backlog and its retention."""

import json
from contextlib import suppress
from typing import Any

from redis import ResponseError

from maas_schemas.keys import RUN_FORMAT
from maas_worker.service.store.base import Part, entry_time, milliseconds
from maas_worker.service.store.permissions import CELERY, DIRECT, samples
from maas_worker.service.store.records import Survey, Worker
from maas_worker.service.store.script import Deposed

WAITING_HEADS = 4
"""How many waiting runs of each solver a survey shows. A coordinator that admits them all looks again."""


class Fleet(Part):
    def create_groups(self) -> None:
        self._call("create_groups")

    def risks(self) -> list[str]:
        """The server's settings under which a stored request could be lost."""
        info = self.info()
        risks = [] if info.get("aof_enabled", 1) else ["appendonly is off, so a restart loses recent requests"]
        if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
            risks.append("maxmemory-policy is not noeviction, so a full server drops requests and results")
        return risks

    def info(self, section: str | None = None) -> dict[str, Any]:
        """Empty where INFO is denied or renamed, which the service can do without."""
        with suppress(ResponseError):
            found: Any = self._redis.info(section)
            return dict(found)
        return {}

    def check(self) -> None:
        """Raises what would keep the service from working: a missing permission, or a key of the wrong type."""
        self._call("check", commands=self._needed())

    def lead(self) -> str | None:
        """Whether the lead was `kept` or newly `taken`; None if another coordinator has it."""
        lease = milliseconds(self._settings.lease_seconds / 2)
        term = self._call("lead", name=self._leader, lease=lease, queue_limit=str(self._settings.queue_limit))
        return term.decode() if term else None

    def has_leader(self) -> bool:
        return bool(self._redis.exists(self._key("leader")))

    def resign(self) -> None:
        self._call("resign", name=self._leader)

    def enlist(self, worker: Worker) -> None:
        """Raises as `check` does, since only a worker that is able to work may count as live."""
        self._call("enlist", lease=milliseconds(self._settings.lease_seconds), commands=self._needed(), **vars(worker))

    def withdraw(self, name: str) -> None:
        self._redis.hdel(self._key("workers"), name)

    def survey(self) -> Survey:
        found = json.loads(self._call("survey", heads=WAITING_HEADS))
        newer: dict[str, int] = {}
        for part in ("active", "waiting"):
            newer |= {run["id"]: int(run["format"]) for run in found[part] if int(run.get("format", 0)) > RUN_FORMAT}
            for run in found[part]:
                # A run with no record was deleted by hand or evicted, and would otherwise head its queue for ever.
                if "format" not in run:
                    self._dismiss(run["id"], keep=False)
                elif part == "waiting" and run["id"] in newer:
                    self._dismiss(run["id"], keep=True)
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

    def is_past_ceiling(self) -> bool:
        """Whether Redis uses more than the service may take, and retention has something to free."""
        ceiling = self._settings.memory_ceiling
        if ceiling is None or self.info("memory").get("used_memory", 0) <= ceiling:
            return False
        return bool(self._redis.xlen(self._keys.results))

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

    def _needed(self) -> list[list[str]]:
        return samples(DIRECT, self._key("any")) + samples(CELERY, self._key("celery", "any"))

    def _dismiss(self, id: str, *, keep: bool) -> None:
        if self._leader:
            with suppress(Deposed):
                self._call("dismiss", id=id, keep=keep)
