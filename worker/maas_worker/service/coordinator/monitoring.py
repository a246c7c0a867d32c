"""The metrics and health routes. Counts live in Redis, so every coordinator shows the same, across restarts too."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import accumulate, product
from typing import Any, get_args

import structlog
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from redis import RedisError

from maas_schemas.messages.result import Status
from maas_worker.service.bookings.transaction import HoldEnd
from maas_worker.service.coordinator.commands import COMMAND_TYPES
from maas_worker.service.coordinator.main import Coordinator
from maas_worker.service.coordinator.readiness import why_not_serving, why_unfit_to_lead
from maas_worker.service.coordinator.sharing import Slots
from maas_worker.service.http_server import Page, probe, serve
from maas_worker.service.settings import QUEUES
from maas_worker.service.store.script import BUCKETS, SOLVERS

log = structlog.get_logger(__name__)

# Every label has a fixed set of values, and each series is there from the start.
_COUNTERS: dict[str, tuple[str, dict[str, Iterable[str]]]] = {
    "requests": ("Results published.", {"status": get_args(Status)}),
    "repeated_requests": ("Requests whose id was taken.", {"kind": ("duplicate", "conflict")}),
    "subproblems": ("Subproblems ended.", {"solver": SOLVERS, "outcome": ("done", "interrupted", "failed")}),
    "retries": ("Subproblems put back to be sent again.", {"reason": ("lost", "unstarted", "handed_back", "outage")}),
    "commands": ("Commands answered.", {"type": (*COMMAND_TYPES, "unknown"), "outcome": ("ok", "refused")}),
    "holds": ("Holds taken.", {"kind": ("placed", "renewed")}),
    "holds_ended": ("Holds ended.", {"end": get_args(HoldEnd)}),
}
_HISTOGRAMS = {
    "queue_wait_seconds": "From a request's arrival to the start of its first subproblem.",
    "solve_seconds": "Time on a run's clock.",
    "end_to_end_seconds": "From a request's arrival to its result.",
    "gap_percent": "The widest gap of any α in a result.",
}


class _Metrics(Collector):
    def __init__(self, coordinator: Coordinator) -> None:
        self._coordinator, self._store = coordinator, coordinator.store

    def collect(self) -> Iterator[Metric]:
        try:
            counts = self._store.fleet.counts()
            stored = [*_counted(counts), *self._state(counts)]
        except RedisError:
            stored = []
        yield _gauge("redis_up", "Whether Redis answers.", bool(stored))
        yield _gauge("coordinator_leader", "Whether this coordinator leads.", self._coordinator.leading.is_set())
        yield from stored

    def _state(self, counts: dict[str, float]) -> Iterator[Metric]:
        survey, (depth, age) = self._store.fleet.survey(), self._store.fleet.backlog()
        memory = self._store.fleet.info("memory")
        workers = {queue: sum(queue in worker.queues for worker in survey.workers) for queue in QUEUES}
        slots, limit = Slots(survey).total, self._store.settings.queue_limit
        overdue = {stream: counts.get(f"retention_overdue_seconds|{stream}", 0) for stream in ("results", "events")}
        yield _gauge("queue_depth", "Requests unread or waiting for a place.", depth)
        yield _gauge("queue_oldest_age_seconds", "The longest wait among those.", age)
        yield _gauge("runs_active", "Runs that have a place.", len(survey.active))
        yield _gauge("subproblems_running", "Leases that workers hold.", sum(bool(one.worker) for one in survey.leases))
        yield _gauge("dead_letters", "Failed requests kept for replay.", counts["dead_letters"])
        yield _gauge("holds_active", "Holds that have not been seen to end.", counts["holds_active"])
        yield _gauge("queue_limit", "The depth at which clients refuse to send; 0 for none.", limit)
        if "used_memory" in memory:
            yield _gauge("redis_memory_bytes", "Memory that Redis uses.", memory["used_memory"])
            yield _gauge("redis_memory_limit_bytes", "Its maxmemory; 0 for none.", memory.get("maxmemory", 0))
        yield _gauges("workers", "Live workers.", "queue", workers)
        yield _gauge("workers_of_other_version", "Live workers that get no work.", len(survey.other_workers))
        yield _gauges("worker_slots", "Their processes.", "queue", {queue: slots[queue] for queue in QUEUES})
        yield _gauges("retention_overdue_seconds", "How far a consumer group holds trimming back.", "stream", overdue)


def _counted(counts: dict[str, float]) -> Iterator[Metric]:
    for name, (description, labels) in _COUNTERS.items():
        counter = CounterMetricFamily(f"maas_{name}", description, labels=list(labels))
        for values in product(*labels.values()):
            counter.add_metric(values, counts.get("|".join((name, *values)), 0))
        yield counter
    for name, description in _HISTOGRAMS.items():
        edges = [*BUCKETS[name], "+Inf"]
        buckets = list(zip(edges, accumulate(counts.get(f"{name}|{edge}", 0) for edge in edges), strict=True))
        yield HistogramMetricFamily(f"maas_{name}", description, buckets, counts.get(f"{name}|sum", 0))


def _gauge(name: str, description: str, value: float) -> Metric:
    return GaugeMetricFamily(f"maas_{name}", description, value)


def _gauges(name: str, description: str, label: str, values: dict[str, Any]) -> Metric:
    gauge = GaugeMetricFamily(f"maas_{name}", description, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge


def serve_monitoring(coordinator: Coordinator, host: str, port: int) -> None:
    """Serve in the background. Raises OSError if the port cannot be had."""
    registry = CollectorRegistry()
    registry.register(_Metrics(coordinator))
    routes = {
        "/metrics": lambda: Page(generate_latest(registry), content_type=CONTENT_TYPE_PLAIN_0_0_4),
        "/healthz": probe(coordinator.liveness.stall),
        "/readyz": probe(partial(why_not_serving, coordinator)),
        "/readyz/coordinator": probe(partial(why_unfit_to_lead, coordinator)),
    }
    log.info("metrics_served", host=host, port=serve(routes, host, port))
