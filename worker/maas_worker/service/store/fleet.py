"""The service as a whole: its leader, its workers and its backlog."""

import json
from contextlib import suppress
from typing import Any

from redis import ResponseError

from maas_schemas.keys import RUN_FORMAT
from maas_worker.service.store.base import StoreSection, milliseconds
from maas_worker.service.store.permissions import CELERY, DIRECT, samples
from maas_worker.service.store.records import Survey, Worker, version_of_coordinator
from maas_worker.service.store.script import Call, Deposed
from maas_worker.service.version import VERSION

WAITING_PER_SOLVER = 4
"""How many waiting runs of each solver a survey shows. A coordinator that admits them all looks again."""


class Fleet(StoreSection):
    def create_groups(self) -> None:
        self._call("create_groups")

    def mend_inboxes(self) -> None:
        """Undo what a producer's slip can do to the ids or the group of the requests and commands streams."""
        self._call("mend_inboxes")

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
        self._call.send(self._checking())

    def lead(self) -> str | None:
        """Whether the lead was `kept` or newly `taken`; None if another coordinator has it."""
        [term] = self._call.send(self._leading())
        return term.decode() if term else None

    def leader_version(self) -> str | None:
        """None while no coordinator leads."""
        name: Any = self._redis.get(self._key("leader"))
        return version_of_coordinator(name.decode()) if name else None

    def resign(self) -> None:
        self._call("resign_lead", coordinator=self._leader)

    def enlist(self, worker: Worker) -> str | None:
        """Returns the leader's version. Raises as `check` does, since only a worker that can work may count as live."""
        term = milliseconds(self._settings.lease_seconds)
        leader = self._call("enlist_worker", worker=vars(worker), term=term, needed_commands=self._needed())
        return version_of_coordinator(leader.decode()) if leader else None

    def withdraw(self, name: str) -> None:
        self._redis.hdel(self._key("enlisted"), name)

    def survey(self) -> Survey:
        return self._read_survey(*self._call.send(self._surveying()))

    def wake_leader(self) -> None:
        self._call("wake_leader")

    def await_survey(self, seconds: float, *, renew_lead: bool) -> Survey:
        """For the leader: a survey as soon as there is something to do, in one round trip.

        With `renew_lead` it also raises as `check` does, and Deposed if the lead has lapsed.
        """
        renewing = (self._leading(), self._checking()) if renew_lead else ()
        waiting = [("BLPOP", self._key("wake"), str(seconds))] if seconds else []
        replies = self._call.send(*renewing, *waiting, self._surveying())
        if renew_lead and replies[0] != b"kept":
            raise Deposed("the lead has lapsed")
        return self._read_survey(replies[-1])

    def holds_earlier_message(self, stream: str, entry: str) -> bool:
        """Whether `requests` or `commands` still holds a message that may have come before this entry of the other."""
        return bool(self._call("holds_earlier_message", stream=stream, entry=entry))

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
        depth, age = self._call("measure_backlog")
        return depth, age / 1000

    def counts(self) -> dict[str, float]:
        """What the operations have counted, by a metric's name and labels joined with `|`."""
        found: Any = self._redis.hgetall(self._key("metrics"))
        counts = {name.decode(): float(value) for name, value in found.items()}
        return counts | {
            "dead_letters": self._redis.hlen(self._key("dead")),
            "holds_active": self._redis.zcard(self._key("lapses")),
        }

    def _needed(self) -> list[list[str]]:
        return samples(DIRECT, self._key("any")) + samples(CELERY, self._key("celery", "any"))

    def _checking(self) -> Call:
        return self._call.prepare("check_server", needed_commands=self._needed())

    def _leading(self) -> Call:
        term, limit = milliseconds(self._settings.lease_seconds / 2), str(self._settings.queue_limit)
        return self._call.prepare("take_or_renew_lead", coordinator=self._leader, term=term, queue_limit=limit)

    def _surveying(self) -> Call:
        return self._call.prepare("survey", waiting_per_solver=WAITING_PER_SOLVER)

    def _read_survey(self, text: bytes) -> Survey:
        found = json.loads(text)
        newer: dict[str, int] = {}
        for part in ("active", "waiting"):
            newer |= {run["id"]: int(run["format"]) for run in found[part] if int(run.get("format", 0)) > RUN_FORMAT}
            for run in found[part]:
                # A run with no record was deleted by hand or evicted, and would otherwise head its queue for ever.
                if "format" not in run:
                    self._remove_from_queue(run["id"], keep_active=False)
                elif part == "waiting" and run["id"] in newer:
                    self._remove_from_queue(run["id"], keep_active=True)
            found[part] = [run for run in found[part] if "format" in run and run["id"] not in newer]
        workers = found.pop("workers")
        return Survey(
            **found,
            workers=[worker for worker in workers if worker.get("version") == VERSION],
            other_workers=[worker for worker in workers if worker.get("version") != VERSION],
            newer=newer,
        )

    def _remove_from_queue(self, run_id: str, *, keep_active: bool) -> None:
        if self._leader:
            with suppress(Deposed):
                self._call("remove_from_queue", run_id=run_id, keep_active=keep_active)
