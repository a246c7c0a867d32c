"""Writing out schedules, by way of the independent check."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from maas_checker import Checker
from maas_schemas.faults import Fault
from maas_schemas.request import Request
from maas_schemas.result import Alternative, Bottleneck, Delivery, MachineLoad, Metrics, ProviderLoad
from maas_worker.explain.bottleneck import bottleneck
from maas_worker.forked import forked_map
from maas_worker.model.findings import Schedule
from maas_worker.model.measures import Measures
from maas_worker.model.problem import Problem
from maas_worker.sweep.publishing.comparison import PreviousPlan
from maas_worker.sweep.publishing.job_list import JobList
from maas_worker.sweep.publishing.request_summary import Summaries

_JOBS_A_FORK = 5_000
"""Fewer are checked sooner than a fork pays for itself."""


class _Draft(NamedTuple):
    alternative: Alternative
    measures: Measures | None
    """None if the schedule is too damaged to be written out."""


class Publisher:
    """Writes out one request's schedules. `summaries` then has the parts of the request that a reader of them needs."""

    def __init__(self, request: Request, problem: Problem, cores: int = 1) -> None:
        self._problem, self._cores = problem, cores
        self.stamp = cache(problem.clock.stamp)
        self._checker = Checker(request)
        self._jobs = JobList(request, problem, self.stamp)
        self._previous = PreviousPlan(request, problem, self.stamp) if problem.is_replan else None
        self._sound: dict[Schedule, Alternative] = {}
        self.summaries = Summaries(request, problem, self.stamp)
        self.faults: list[Fault] = []
        """One for each schedule that failed the check."""

    def admit(self, schedules: Iterable[Schedule]) -> list[Schedule]:
        """Keep those that are sound, and return the others."""
        new = [schedule for schedule in dict.fromkeys(schedules) if schedule not in self._sound]
        drafts = list(map(self._draft, new))
        forks = min(self._cores, len(new) * self._problem.job_count // _JOBS_A_FORK) if self._cores > 1 else 0
        with forked_map(self._examine, drafts, forks) as outcome:
            for draft in drafts:
                self._add_figures(draft)
            verdicts = outcome()
        unsound = []
        for schedule, draft, verdict in zip(new, drafts, verdicts, strict=True):
            if isinstance(verdict, Fault):
                unsound.append(schedule)
                self.faults.append(verdict)
            else:
                assert draft.measures
                draft.alternative.bottleneck = verdict
                self._sound[schedule] = draft.alternative
                self.summaries.cover(draft.measures)
        return unsound

    def alternative(self, schedule: Schedule) -> Alternative:
        """A schedule that was admitted, as yet without an id or a proof."""
        return self._sound[schedule]

    def _draft(self, schedule: Schedule) -> _Draft:
        alternative = Alternative(
            id="", makespan=schedule.makespan, locality=schedule.locality, max_tardiness=schedule.max_tardiness, jobs=[]
        )
        try:
            measures = Measures.of(self._problem, schedule)
            # Validation would only copy the jobs, and the check that follows is the stricter one.
            alternative.jobs = self._jobs.of(measures)
        except (LookupError, ValueError, OverflowError):
            return _Draft(alternative, None)
        return _Draft(alternative, measures)

    def _add_figures(self, draft: _Draft) -> None:
        alternative, measures = draft
        if measures:
            alternative.metrics = self._metrics(measures)
            if self._previous:
                alternative.changes = self._previous.changes(measures)
                alternative.metrics.moved_jobs = len(alternative.changes.moved)

    def _examine(self, draft: _Draft) -> Fault | Bottleneck | None:
        """Why it is withheld, or else its bottleneck. This may run in a fork, so it must change nothing."""
        alternative, measures = draft
        if measures is None:
            return _withheld(alternative, "it does not give each job an eligible machine and a time")
        if faults := self._checker.check(alternative):
            return _withheld(alternative, faults[0].message)
        return bottleneck(self._problem, measures)

    def _metrics(self, measures: Measures) -> Metrics:
        work = sum(measures.machine_minutes)
        return Metrics(
            fairness=round(float(measures.fairness), 6),
            enclosed_idle=measures.enclosed_idle,
            transfers=measures.transfers,
            total_tardiness=int(measures.tardiness.sum()),
            mean_completion=round(float(measures.mean_completion), 4),
            changeovers=measures.changeovers,
            setup_minutes=sum(measures.machine_setups),
            late_orders=int((measures.tardiness > 0).sum()),
            weighted_tardiness=measures.weighted_tardiness,
            max_tardiness=measures.max_tardiness,
            providers={
                provider: ProviderLoad(minutes=minutes, share=round(100 * minutes / (work or 1), 2))
                for provider, minutes in measures.provider_minutes.items()
            },
            machines={
                machine.id: MachineLoad(
                    minutes=measures.machine_minutes[index],
                    utilisation=round(100 * measures.utilisation(index), 2),
                    enclosed_idle=measures.machine_idle[index],
                    setup_minutes=measures.machine_setups[index],
                )
                for index, machine in enumerate(self._problem.machines)
                if measures.machine_minutes[index]
            },
            orders={
                order.id: Delivery(
                    completion=self.stamp(completion),
                    earliness=None if order.due is None else max(0, order.due - completion),
                    tardiness=None if order.due is None else max(0, completion - order.due),
                )
                for order, completion in zip(self._problem.orders, measures.completions.tolist(), strict=True)
            },
        )


def _withheld(schedule: Alternative, cause: str) -> Fault:
    message = (
        f"a schedule with makespan {schedule.makespan} and locality {schedule.locality} failed our check and "
        f"was withheld; this is a fault of the service: {cause}"
    )
    return Fault(code="invalid_schedule", path="", message=message)
