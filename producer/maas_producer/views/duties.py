"""What each person, crew or tool is to do and when, as a table or a calendar."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from maas_producer.views.schedule_files import JobTable, RunSchedule, calendar_event, calendar_of, lot_of
from maas_schemas.messages.result import OrderSummary, ResourceSummary, Span
from maas_schemas.stamps import instant
from maas_schemas.time.resource_use import ResourceUse, resource_uses

_COLUMNS = ("resource", "provider", "start", "end", "count", "task", "machine", "order", "customer", "part", "parts",
            "operation", "service", "run")  # fmt: skip


class Duty(NamedTuple):
    """One stretch in which a job uses a resource."""

    resource: ResourceSummary
    use: ResourceUse
    order: OrderSummary
    plan: RunSchedule
    others: tuple[str, ...]
    """The crews and tools that the job uses at the same time."""

    @property
    def task(self) -> str:
        sets_up, works = self.use.start < self.use.job.start, self.use.end > self.use.job.start
        return "in use" if self.resource.kind == "tool" else " and ".join(["set up"] * sets_up + ["run"] * works)

    @property
    def work(self) -> str:
        return self.use.job.service or f"operation {self.use.job.operation}"


def duties_in(plans: Sequence[RunSchedule], resource: str | None = None) -> list[Duty]:
    """By start. Those of one resource, or else of every crew."""
    duties = (duty for plan in plans for duty in _duties(plan))
    kept = (duty for duty in duties if (duty.resource.id == resource if resource else duty.resource.kind == "crew"))
    return sorted(kept, key=lambda duty: (instant(duty.use.start, None), duty.use.job.machine))


def _duties(plan: RunSchedule) -> Iterator[Duty]:
    if (network := plan.result.network) is not None:
        resources, orders = {one.id: one for one in network.resources}, {one.id: one for one in plan.result.orders}
        of_job = defaultdict(list)
        for use in resource_uses(network, plan.result.orders, plan.schedule.jobs):
            of_job[use.job.order, use.job.part, use.job.operation].append(use)
        for uses in of_job.values():
            for use in uses:
                beside = dict.fromkeys(one.resource for one in uses if one.start < use.end and use.start < one.end)
                others = tuple(name for name in beside if name != use.resource)
                yield Duty(resources[use.resource], use, orders[use.job.order], plan, others)


def duty_table(duties: Sequence[Duty]) -> JobTable:
    rows = [
        (
            *(resource.id, resource.provider, use.start, use.end, use.count, duty.task, use.job.machine, order.id),
            *(order.customer, use.job.part, use.job.parts, use.job.operation, use.job.service, plan.result.id),
        )
        for duty in duties
        for resource, use, order, plan, _ in [duty]
    ]
    return JobTable(_COLUMNS, list(rows))


def duty_calendar(duties: Sequence[Duty]) -> bytes:
    """An event keeps its UID as its job's does, so importing a replan moves it."""
    events, seen = [], Counter[tuple[object, ...]]()
    for duty in duties:
        resource, use, order, plan, _ = duty
        identity = (*plan.identity(use.job), resource.id)
        seen[identity] += 1
        customer = f" for {order.customer}" if order.customer else ""
        sentences = [
            f"{use.count} of {resource.id}" if use.count > 1 else resource.id,
            f"Order {order.id}{customer}, {lot_of(use.job)}, operation {use.job.operation}",
            f"Run {plan.result.id}, schedule {plan.schedule.id}",
        ]
        title = f"{use.job.machine}: {duty.task}, {duty.work}, {order.id} {lot_of(use.job)}"
        span, place = Span(start=use.start, end=use.end), f"{use.job.machine}, {resource.provider}"
        events.append(calendar_event([*identity, seen[identity]], span, title, place, sentences))
    return calendar_of(events)
