"""A run's subproblems: their ledger, their leases, and the log of what they find."""

from collections.abc import Collection, Sequence
from typing import Any

from pydantic import TypeAdapter

from maas_worker.model.findings import Finding, Schedule, decode_finding, encode_finding
from maas_worker.service.store.base import Part, milliseconds
from maas_worker.service.store.records import OUTCOME, Head, Lease, Loss, RunId, Update
from maas_worker.sweep.subproblem import Entry, Outcome

LOG_START = b"0-0"

_ENTRY = TypeAdapter(Entry)
_HEAD = TypeAdapter(Head)


class Leases(Part):
    def issue(self, lease: Lease, entry: Entry, *, small: bool = False) -> bool:
        """Write the ledger's line if it is new, and a lease for it. False if there is no longer a need.

        The holder of a `small` run's last lease may publish the result, which is then kept as long as we would keep it.
        """
        return bool(
            self._call(
                "issue",
                token=lease.token,
                id=lease.run,
                entry=lease.entry,
                number=lease.number,
                queue=lease.queue,
                solver=entry.subproblem.solver,
                line=_ENTRY.dump_json(entry).decode(),
                lease=self._term // 2,
                keep=self._settings.result_retention_seconds if small else None,
            )
        )

    def claim(self, token: str, worker: str, delivery: str) -> RunId | None:
        """None if the task is stale, or another delivery of it came first."""
        found = self._call("claim", token=token, worker=worker, delivery=delivery, lease=self._term)
        return RunId(*(part.decode() for part in found)) if found else None

    def exchange(
        self, run: RunId, token: str, cursor: bytes, findings: Sequence[Finding], idle_seconds: float
    ) -> tuple[bool, bytes, list[Finding]]:
        """Renew the lease and add findings. Returns whether to stop, the next cursor, and others' findings."""
        stop, cursor, news = self._call(
            "exchange",
            *map(encode_finding, findings),
            token=token,
            cursor=cursor.decode(),
            schedule=_has_schedule(findings),
            idle=milliseconds(idle_seconds),
            lease=self._term,
            **vars(run),
        )
        return bool(stop), cursor, [decode_finding(data) for data in news]

    def finish(
        self, token: str, outcome: Outcome, findings: Sequence[Finding] = (), *, hand_back: bool = False
    ) -> None:
        """Write the outcome and these findings once, or leave it all to be done again. A lost lease writes nothing."""
        bodies, schedule = map(encode_finding, findings), _has_schedule(findings)
        text = OUTCOME.dump_json(outcome).decode()
        self._call("finish", *bodies, token=token, outcome=text, schedule=schedule, hand_back=hand_back)

    def sole_holder(self, run: RunId, token: str) -> Head | None:
        """The run, if this lease is its only one and gives the right to publish."""
        found = self._call("sole_holder", token=token, **vars(run))
        return _HEAD.validate_json(found) if found else None

    def lose(self, token: str, cause: str) -> None:
        """Count an attempt as lost."""
        self._call("lose", token=token, cause=cause, attempts=self._settings.max_attempts)

    def expire(self, token: str) -> bool:
        return bool(self._call("expire", token=token, attempts=self._settings.max_attempts))

    def preempt(self, token: str) -> None:
        self._call("preempt", token=token)

    def read(self, id: str) -> Update:
        """All of a run's records."""
        pipeline = self._redis.pipeline(transaction=False)
        pipeline.hgetall(self._key("ledger", id))
        pipeline.xrange(self._key("findings", id))
        ledger, log = pipeline.execute()
        fields = {name.decode(): value for name, value in ledger.items()}
        numbers = range(sum(name.startswith("entry:") for name in fields))
        update = _update(numbers, fields, log)
        update.entries = [_ENTRY.validate_json(fields[f"entry:{number}"]) for number in numbers]
        return update

    def read_new(self, id: str, numbers: Collection[int], cursor: bytes) -> Update:
        """The fate of these subproblems, and then the findings, so that no outcome comes before its findings."""
        names = [f"{kind}:{number}" for number in numbers for kind in ("outcome", "lost", "cause")]
        pipeline = self._redis.pipeline(transaction=False)
        pipeline.hmget(self._key("ledger", id), names or ["none"])
        pipeline.xrange(self._key("findings", id), b"(" + cursor)
        values, log = pipeline.execute()
        return _update(numbers, dict(zip(names, values, strict=False)), log)

    def forget(self, run: RunId, superseded: Collection[bytes]) -> None:
        """Delete findings from the log. Readers keep their places, and whatever supersedes them stays."""
        self._call("forget", places=[place.decode() for place in superseded], **vars(run))

    @property
    def _term(self) -> int:
        return milliseconds(self._settings.lease_seconds)


def _has_schedule(findings: Sequence[Finding]) -> bool:
    return any(isinstance(finding, Schedule) for finding in findings)


def _update(numbers: Collection[int], fields: dict[str, bytes], log: Any) -> Update:
    update = Update(findings={entry: decode_finding(body[b"finding"]) for entry, body in log})
    for number in numbers:
        if outcome := fields.get(f"outcome:{number}"):
            update.outcomes[number] = OUTCOME.validate_json(outcome)
        if lost := fields.get(f"lost:{number}"):
            update.losses[number] = Loss(int(lost), fields[f"cause:{number}"].decode())
    return update
