"""The worker that ends a small run publishes it, which spares the coordinator most of such a run's cost."""

from collections.abc import Sequence
from dataclasses import replace

import structlog

from maas_producer.bookings.replanning.deadlines import lacks_schedule
from maas_worker.model.findings import Finding
from maas_worker.service.history import History
from maas_worker.service.store import Store
from maas_worker.service.store.records import Claim, Records
from maas_worker.service.worker.request_cache import LoadedRequest
from maas_worker.sweep.subproblem import FINISHING, Outcome, Subproblem

log = structlog.get_logger(__name__)


def may_be_last(subproblem: Subproblem, outcome: Outcome) -> bool:
    return outcome.state == "done" and (outcome.exhausted or subproblem.kind in FINISHING)


def conclude(
    store: Store, claim: Claim, loaded: LoadedRequest, records: Records, outcome: Outcome, held: Sequence[Finding]
) -> bool:
    """End the lease and publish in one step, if the run is over with this outcome and nothing has come between.

    Otherwise nothing is written, and the run is the coordinator's to conclude like any other.
    """
    if loaded.request is None:
        return False
    history, header = History(loaded.request, loaded.problem), records.header
    history.take(replace(records, outcomes=records.outcomes | {claim.number: outcome}))
    for finding in held:
        history.knowledge.add(finding)
    if not history.finished(header):
        return False
    if header.first_schedule is None and history.knowledge.front:
        header = replace(header, first_schedule=header.clock)
    result, last = history.result(header, loaded.warnings), history.progress(header)
    if loaded.request.now and lacks_schedule(result):  # The coordinator may soften a replan's deadlines.
        return False
    summary = loaded.options.publish == "summary"
    if not store.runs.finish_lease_and_publish(claim, header.revision, outcome, last, result, loaded.format, summary):
        return False
    log.info("result_published", request=result.id, status=result.status, alternatives=len(result.alternatives))
    return True
