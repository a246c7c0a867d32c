"""Runs, from the intake to the result."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote

from maas_producer.client.split_results import split, with_jobs
from maas_producer.client.wire import request_json
from maas_producer.formats import Parsed
from maas_producer.formats.t4m_output import write_t4m
from maas_producer.views.summary import largest_gap
from maas_schemas import limits
from maas_schemas.faults import Fault
from maas_schemas.keys import require_known_format
from maas_schemas.messages.bookings import BookingReply
from maas_schemas.messages.events import EARLIER_RUN, ID_CONFLICT, FrontPoint, Progress, Repeated, Reply
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Alternative, Result
from maas_worker.model.findings import Schedule
from maas_worker.service.store.base import StoreSection, milliseconds
from maas_worker.service.store.records import FAULTS, OUTCOME, Claim, Records, RunHeader, RunId, StoredRequest
from maas_worker.service.store.script import Call
from maas_worker.service.stored_formats import run_format
from maas_worker.sweep.subproblem import Outcome

_LARGEST_VALUE = 512 * 2**20
_SMALL_REQUEST_BYTES = 2**16


@dataclass(frozen=True)
class Admission:
    run: RunHeader
    displaced: RunHeader | None = None
    turn_over: bool = False
    """The displaced run has had its turn and goes to the back. Otherwise it keeps its place."""


@dataclass(frozen=True)
class StoredRun:
    request: StoredRequest | None
    """None if it has been deleted or evicted."""
    records: Records


class Runs(StoreSection):
    def queueing(self, entry: str, digest: str, parsed: Parsed) -> Call:
        """The call that records the request and takes it off the stream, in one step. Its reply is the receipt."""
        request, options = parsed.request, parsed.request.options
        repeatable = options.work_limit is not None
        return self._call.prepare(
            "queue_request",
            **self._recording(RunId(request.id, entry), digest),
            request=request_json(request),
            file_format=parsed.format,
            warnings=FAULTS.dump_json(list(parsed.warnings)),
            solver=options.solver,
            priority=options.priority,
            time_limit=milliseconds(limits.TIME_LIMIT if repeatable else options.time_limit),
            repeatable=repeatable,
            format=run_format(request),
            progress=Progress(id=request.id, type="queued", time_limit=options.time_limit).model_dump_json(),
        )

    def refusing(self, entry: str, digest: str, message: bytes, result: Result, default_id: str | None = None) -> Call:
        """As `queueing`, for a message that gets its result at once."""
        return self._call.prepare(
            "refuse_request",
            **self._recording(RunId(result.id, entry), digest),
            message=message if result.status == "failed" else b"",
            default_id=default_id,
            ending=_ending(result),
            result=result.model_dump_json().encode(),
        )

    def admit(self, admissions: Sequence[Admission]) -> dict[RunId, StoredRun]:
        """Give runs their places. New and small ones are loaded in the same round trip, and returned."""
        calls = []
        for one in admissions:
            if one.displaced:
                calls.append(self._call.prepare("park_run", **one.displaced.run.arguments, to_back=one.turn_over))
            calls.append(self._call.prepare("admit_run", **one.run.run.arguments))
        new = [one.run.run for one in admissions if one.run.state == "queued" and not one.run.tries]
        replies = self._call.send(*calls, *(self._loading(run, _SMALL_REQUEST_BYTES) for run in new))
        return {run: _stored_run(reply) for run, reply in zip(new, replies[len(calls) :], strict=True) if reply}

    def load(self, run: RunId) -> StoredRun | None:
        """None if the run is over. It counts as a try of this coordinator's."""
        [reply] = self._call.send(self._loading(run, None))
        return _stored_run(reply) if reply else None

    def read_new_records(self, run: RunId, subproblems: Collection[int], cursor: str) -> Records | None:
        """The fate of these subproblems, and the findings after the cursor. None if the run is over."""
        fields = [f"{kind}:{number}" for number in subproblems for kind in ("outcome", "lost", "cause")]
        reply = self._call("read_records", **run.arguments, ledger_fields=fields, cursor=cursor)
        return Records.decode(reply) if reply else None

    def delete_findings(self, run: RunId, superseded: Collection[str]) -> None:
        """Readers keep their places in the log, and whatever supersedes the findings stays."""
        self._call("delete_findings", **run.arguments, finding_ids=list(superseded))

    def store_resolved_request(self, run: RunId, request: Request) -> Request:
        """Keep the request with its network inline, and return the one that stands."""
        stored = self._call(
            "store_resolved_request", **run.arguments, request=request_json(request), format=run_format(request)
        )
        return Request.model_validate_json(stored) if stored else request

    def restart(self, header: RunHeader, request: Request, warnings: list[Fault]) -> bool:
        """Begin a closing run again on another request. False if it has been cancelled."""
        body, faults = request_json(request), FAULTS.dump_json(warnings)
        arguments = {"restarts": header.restarts, "request": body, "warnings": faults, "format": run_format(request)}
        return bool(self._call("restart_run", **header.run.arguments, **arguments))

    def offer(self, id: str, only: Collection[str | None] | None = None) -> tuple[Request, Result] | None:
        """A finished run's request and result. Of a summary, `only` names the schedules whose jobs are needed."""
        require_known_format(id, self._redis.hget(self._keys.run(id), "format"))
        body = self._redis.get(self._keys.result(id))
        stored: Any = self._redis.hmget(self._key("request", id), ["resolved", "submitted"])
        if not (body and any(stored)):
            return None
        request = Request.model_validate_json(stored[0] or stored[1])
        return request, with_jobs(self._redis, self._keys, Result.model_validate_json(body), only)

    def report_progress(self, run: RunId, progress: Progress) -> None:
        self._call("report_progress", **run.arguments, progress=progress.model_dump_json())

    def close(self, read: RunHeader) -> bool:
        """`read` came with the last records that were read. Returns whether the run is cancelled.

        From now on a cancel comes too late. Raises Deposed if Redis has lost some of those records.
        """
        return bool(self._call("close_run", **read.run.arguments, revision=read.revision, restarts=read.restarts))

    def count_coordinator_try(self, run: RunId) -> int:
        """Call it before a step that could kill a coordinator. Returns how many have tried, this one included."""
        return int(self._call("count_coordinator_try", **run.arguments, coordinator=self._leader or ""))

    def clear_coordinator_tries(self, run: RunId) -> None:
        self._call("clear_coordinator_tries", **run.arguments)

    def publish(self, run: RunId, result: Result, format: str = "", *, summary: bool = False) -> bool:
        """`format` is the request's. False if the run had its result already."""
        retention, publishing = self._settings.result_retention_seconds, self._publishing(run, result, format, summary)
        return bool(self._call("publish_result", **run.arguments, retention_seconds=retention, **publishing))

    def finish_lease_and_publish(
        self, claim: Claim, revision: int, outcome: Outcome, last: Progress, result: Result, format: str, summary: bool
    ) -> bool:
        """For a worker. False, and neither is done, if the run has changed since `revision`."""
        return bool(
            self._call(
                "finish_lease_and_publish",
                claim=claim.argument,
                revision=revision,
                outcome=OUTCOME.dump_json(outcome),
                progress=last.model_dump_json(),
                **self._publishing(claim.run, result, format, summary),
            )
        )

    def cancel(self, command_entry: str, empty_result: Result) -> str:
        """The run's status, or `closing`, `unread` or `unknown`. `empty_result` is its result if nothing has run."""
        status, format = self._call(
            "cancel_run",
            run_id=empty_result.id,
            command_entry=command_entry,
            ending=_ending(empty_result),
            retention_seconds=self._settings.result_retention_seconds,
            empty_result=empty_result.model_dump_json(),
        )
        require_known_format(empty_result.id, format)
        return str(status.decode())

    def publish_reply(self, entry: str, reply: Reply | BookingReply) -> None:
        """Publish the reply and take its command off the stream, in one step."""
        self._call(
            "publish_reply",
            entry=entry,
            command_id=reply.id,
            command_type=reply.command or "unknown",
            outcome="ok" if reply.ok else "refused",
            reply=reply.model_dump_json().encode(),
        )

    def _loading(self, run: RunId, most_bytes: int | None) -> Call:
        return self._call.prepare("load_run", **run.arguments, coordinator=self._leader or "", most_bytes=most_bytes)

    def _publishing(self, run: RunId, result: Result, format: str, summary: bool) -> dict[str, object]:
        further_fields = [b"t4m", write_t4m(result).encode()] if format == "t4m" else []
        jobs: dict[str, bytes] = {}
        if summary:
            # The entry alone will not do: a producer that chooses entry ids may give two requests the same.
            owner = f"{run.entry}@{quote(run.id, safe='')}"
            result, jobs = split(result, lambda schedule: self._keys.jobs(owner, schedule))
        body = result.model_dump_json().encode()
        if len(body) > _LARGEST_VALUE:
            raise ValueError(f"the result takes {len(body):,} bytes, more than Redis holds; publish a summary")
        return {
            "ending": _ending(result),
            "result": body,
            "jobs_keys": list(jobs),
            "jobs": list(jobs.values()),
            "further_fields": further_fields,
        }

    def _recording(self, run: RunId, digest: str) -> dict[str, object]:
        repeats = (
            Repeated(type="duplicate", warnings=[EARLIER_RUN], id=run.id, entry=run.entry),
            Repeated(type="conflict", errors=[ID_CONFLICT], id=run.id, entry=run.entry),
        )
        return {
            **run.arguments,
            "digest": digest,
            "repeat_events": {event.type: event.model_dump_json() for event in repeats},
            "retention_seconds": self._settings.result_retention_seconds,
        }


def _stored_run(reply: Any) -> StoredRun:
    request, records = reply
    return StoredRun(StoredRequest.decode(request) if request else None, Records.decode(records))


def _ending(result: Result) -> dict[str, object]:
    progress = Progress(
        id=result.id,
        type="finished",
        status=result.status,
        elapsed=result.timing.total,
        front=front_points(result.alternatives),
        gap=largest_gap(result) if result.sweep else None,
        time_objective=result.time_objective if result.alternatives else None,
        cost_objective=result.cost_objective if result.alternatives else None,
    )
    return {
        "status": result.status,
        "progress": progress.model_dump_json(),
        "reason": "; ".join(fault.message for fault in result.errors[:3]),
        **({} if progress.gap is None else {"gap": progress.gap}),
    }


def front_points(front: Iterable[Schedule | Alternative]) -> list[FrontPoint]:
    return [
        FrontPoint(
            makespan=one.makespan,
            locality=one.locality,
            max_tardiness=one.max_tardiness,
            time=one.time,
            cost=one.cost,
        )
        for one in front
    ]
