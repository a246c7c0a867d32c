"""Writing out schedules, by way of the independent check."""

from collections.abc import Iterable
from functools import cache
from itertools import repeat
from typing import NamedTuple

from maas_checker import Checker
from maas_schemas.faults import Fault
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Alternative, Bottleneck, Delivery, MachineLoad, Metrics, ProviderLoad
from maas_worker.explain.bottleneck import bottleneck
from maas_worker.forked import forked_map
from maas_worker.model.findings import Schedule
from maas_worker.model.measures import Measures
from maas_worker.model.problem import Problem
from maas_worker.sweep.publishing.comparison import Comparison
from maas_worker.sweep.publishing.job_list import JobList
from maas_worker.sweep.publishing.request_summary import Summaries
from maas_worker.sweep.publishing.resource_loads import resource_loads

_JOBS_A_FORK = 5_000
"""Fewer are checked sooner than a fork pays for itself."""


class _Draft(NamedTuple):
    schedule: Schedule
    measures: Measures
    alternative: Alternative


class Publisher:
    """Writes out one request's schedules. `summaries` then has the parts of the request that a reader of them needs."""

    def __init__(self, request: Request, problem: Problem, cores: int = 1) -> None:
        """`problem` lacks the orders that are declined."""
        self._problem, self._cores, planned = problem, cores, {order.id for order in problem.orders}
        self.stamp = cache(problem.clock.stamp)
        self._checker = Checker(request, declined=[order.id for order in request.orders if order.id not in planned])
        if len(planned) < len(request.orders):
            request = request.model_copy(update={"orders": [order for order in request.orders if order.id in planned]})
        self._jobs = JobList(request, problem, self.stamp)
        self._previous = Comparison(request, problem, self.stamp) if problem.is_replan else None
        self._drafts: dict[Schedule, _Draft] = {}
        self._sound: dict[Schedule, Alternative] = {}
        self.summaries = Summaries(request, problem, self.stamp)
        self.faults: list[Fault] = []
        """One for each schedule that failed the check."""

    def draft(self, schedules: Iterable[Schedule]) -> list[Schedule]:
        """List their jobs, and return those that are too damaged for that."""
        damaged = []
        for schedule in dict.fromkeys(schedules):
            try:
                if schedule not in self._sound and schedule not in self._drafts:
                    self._drafts[schedule] = self._draft(schedule)
            except (LookupError, ValueError, OverflowError):
                self.faults.append(_withheld(schedule, "it does not give each job an eligible machine and a time"))
                damaged.append(schedule)
        return damaged

    def admit(self) -> list[Schedule]:
        """Check the drafts, keep those that pass, and return the others."""
        drafts, self._drafts, unsound = list(self._drafts.values()), {}, []
        forks = min(self._cores, len(drafts) * self._problem.job_count // _JOBS_A_FORK) if self._cores > 1 else 0
        with forked_map(self._examine, drafts, forks) as outcome:
            for draft in drafts:
                self._add_figures(draft)
            verdicts = outcome()
        for (schedule, measures, alternative), verdict in zip(drafts, verdicts, strict=True):
            if isinstance(verdict, Fault):
                self.faults.append(verdict)
                unsound.append(schedule)
            else:
                alternative.bottleneck, self._sound[schedule] = verdict, alternative
                self.summaries.cover(measures)
        return unsound

    def alternative(self, schedule: Schedule) -> Alternative:
        """A schedule that was admitted, as yet without an id or a proof."""
        return self._sound[schedule]

    def _draft(self, schedule: Schedule) -> _Draft:
        measures = Measures.of(self._problem, schedule)
        alternative = Alternative(
            id="",
            makespan=schedule.makespan,
            locality=schedule.locality,
            max_tardiness=schedule.max_tardiness,
            time=schedule.time,
            cost=schedule.cost,
            price=measures.price,
            jobs=[],
        )
        # Validation would only copy the jobs, and the check that follows is the stricter one.
        alternative.jobs = self._jobs.of(measures)
        return _Draft(schedule, measures, alternative)

    def _examine(self, draft: _Draft) -> Fault | Bottleneck | None:
        """Why it is withheld, or else its bottleneck. This may run in a fork, where any change would be lost."""
        if faults := self._checker.check(draft.alternative):
            return _withheld(draft.schedule, faults[0].message)
        return bottleneck(self._problem, draft.measures)

    def _add_figures(self, draft: _Draft) -> None:
        _, measures, alternative = draft
        alternative.metrics = self._metrics(measures)
        if self._previous:
            alternative.changes = self._previous.changes(measures)
            alternative.metrics.moved_jobs = len(alternative.changes.moved)

    def _metrics(self, measures: Measures) -> Metrics:
        work, revenues, prices = sum(measures.machine_minutes), measures.provider_revenues, measures.order_prices
        by_order = zip(
            self._problem.orders,
            measures.completions.tolist(),
            measures.order_localities.tolist(),
            repeat(None) if prices is None else prices.tolist(),
            strict=False,
        )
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
            lead_time=measures.lead_time,
            resources=resource_loads(self._problem, measures),
            providers={
                provider: ProviderLoad(
                    minutes=minutes,
                    share=round(100 * minutes / (work or 1), 2),
                    revenue=None if revenues is None else revenues[provider],
                )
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
                    locality=locality,
                    price=price,
                )
                for order, completion, locality, price in by_order
            },
        )


def _withheld(schedule: Schedule, cause: str) -> Fault:
    message = (
        f"a schedule with makespan {schedule.makespan} and locality {schedule.locality} failed our check and "
        f"was withheld; this is a fault of the service: {cause}"
    )
    return Fault(code="invalid_schedule", path="", message=message)
