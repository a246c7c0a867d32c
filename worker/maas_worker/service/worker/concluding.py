"""The worker that ends a small run publishes it, which spares the coordinator most of such a run's cost."""

from collections.abc import Sequence
from dataclasses import replace

import structlog

from maas_worker.model.findings import Finding
from maas_worker.model.problem import Problem
from maas_worker.service.history import History
from maas_worker.service.store import Store
from maas_worker.service.store.records import RunId
from maas_worker.sweep.subproblem import FINISHING, Outcome, Subproblem

log = structlog.get_logger(__name__)


def may_be_last(subproblem: Subproblem, outcome: Outcome) -> bool:
    return outcome.state == "done" and (outcome.exhausted or subproblem.kind in FINISHING)


def conclude(
    store: Store, run: RunId, problem: Problem, token: str, number: int, outcome: Outcome, held: Sequence[Finding]
) -> bool:
    """End the lease and publish in one step, if the run is over with this outcome and nothing has come between.

    Otherwise nothing is written, and the run is the coordinator's to conclude like any other.
    """
    head = store.leases.sole_holder(run, token)
    request = head and store.runs.request(run.id)
    if not (head and request):
        return False
    history, records = History(request, problem), store.leases.read(run.id)
    records.outcomes[number] = outcome
    history.take(records)
    for finding in held:
        history.knowledge.add(finding)
    if not history.finished(head):
        return False
    if head.first_schedule is None and history.knowledge.front:
        head = replace(head, first_schedule=head.clock)
    format, warnings = store.runs.reading(run.id)
    result = history.result(head, warnings)
    last, summary = history.progress(head), request.options.publish == "summary"
    published = store.runs.conclude(run, head.revision, token, outcome, last, result, format, summary=summary)
    if published:
        log.info("result_published", request=run.id, status=result.status, alternatives=len(result.alternatives))
    return published
