"""Warnings about a run that went as asked, and whose sender may want to ask otherwise."""

from datetime import timedelta

from maas_schemas.faults import Fault, quote
from maas_schemas.messages.request import Options
from maas_schemas.messages.result import Alternative, Result
from maas_schemas.wording import duration
from maas_worker.explain.phrases import counted
from maas_worker.model.problem import Problem

_GRACE_SHARE = 0.1
_LEAST_GRACE_SECONDS = 0.5
"""A run that uses its whole limit ends a little after it, which is not worth a warning."""
_LONG_DELAY = 8 * 60
_MINUTE = timedelta(minutes=1)


def late_orders(result: Result, options: Options) -> list[Fault]:
    if not result.alternatives or not (metrics := result.schedule().metrics).late_orders:
        return []
    count = metrics.late_orders
    clauses = [
        f"{counted(count, 'order')} {'is' if count == 1 else 'are'} late in the recommended schedule, "
        f"by {'' if count == 1 else 'up to '}{duration(metrics.max_tardiness)}"
    ]
    first = result.alternatives[0]
    if options.time_objective.endswith("tardiness") and first.id != result.recommended:
        clauses.append(f"alternative {quote(first.id)} keeps closest to the due times, with {_lateness(first)}")
    if options.time_objective != "weighted_tardiness":
        clauses.append("set options.time_objective to weighted_tardiness to plan for every order's due time")
    delivery = next((variant for variant in result.variants if variant.improves == "delivery"), None)
    if delivery and delivery.metrics.weighted_tardiness < metrics.weighted_tardiness:
        clauses.append(f"the delivery variant, {quote(delivery.id)}, has {_lateness(delivery)}")
    elif "delivery" in options.variants:
        clauses.append("no schedule that is less late was found within options.variant_tolerance")
    else:
        clauses.append("add delivery to options.variants for a nearby schedule that is less late")
    return [Fault(code="late_orders", path="options.time_objective", message="; ".join(clauses))]


def _lateness(schedule: Alternative) -> str:
    count, most = schedule.metrics.late_orders, duration(schedule.metrics.max_tardiness)
    return f"{count} late, by {'' if count == 1 else 'up to '}{most}" if count else "none late"


def settled_tardiness(problem: Problem, result: Result) -> list[Fault]:
    """Under `max_tardiness`, such an order makes lateness up to its own free for all others."""
    if (
        problem.time_objective != "max_tardiness"
        or not result.alternatives
        or not (most := result.alternatives[0].time)
    ):
        return []
    settled = (order for order in problem.orders if order.due is not None and order.completed - order.due >= most)
    if not (order := next((each for each in settled if each.standing), None)):
        return []
    message = (
        f"order {quote(order.id)} is late by {duration(most)} through work that has begun, so max_tardiness lets every "
        "other order be as late for nothing; set options.time_objective to weighted_tardiness"
    )
    return [Fault(code="settled_tardiness", path="options.time_objective", message=message)]


def slow_repair(result: Result) -> list[Fault]:
    """`repair` moves the fewest jobs at any delay. Of the schedules that spare much of that, name the steadiest."""
    if not (repair := next((variant for variant in result.variants if variant.improves == "repair"), None)):
        return []

    def gains(schedule: Alternative) -> dict[str, int]:
        own = repair.metrics.orders
        return {
            name: (own[name].completion - each.completion) // _MINUTE for name, each in schedule.metrics.orders.items()
        }

    def is_better(schedule: Alternative, gain: dict[str, int]) -> bool:
        own, theirs = repair.metrics, schedule.metrics
        is_sooner = theirs.weighted_tardiness < own.weighted_tardiness or theirs.lead_time < own.lead_time
        return max(gain.values(), default=0) >= _LONG_DELAY and (is_sooner or (schedule.time or 0) < (repair.time or 0))

    rivals = [(schedule, gain) for schedule in result.schedules if is_better(schedule, gain := gains(schedule))]
    if not rivals:
        return []
    better, gain = min(rivals, key=lambda rival: (rival[0].metrics.moved_jobs, -sum(rival[1].values())))
    order = max(gain, key=gain.__getitem__)
    message = (
        f"the repair, {quote(repair.id)}, moves {counted(repair.metrics.moved_jobs or 0, 'job')}, but completes order "
        f"{quote(order)} {duration(gain[order])} later than {quote(better.id)}, which moves {better.metrics.moved_jobs}"
    )
    return [Fault(code="slow_repair", path="", message=message)]


def time_limit_passed(options: Options, solving: float, publishing: float) -> list[Fault]:
    limit = options.time_limit
    if options.work_limit is not None or solving + publishing <= limit + max(
        _LEAST_GRACE_SECONDS, _GRACE_SHARE * limit
    ):
        return []
    message = (
        f"the limit of {limit:g} s was passed: solving took {solving:.1f} s, and checking the schedules "
        f"{publishing:.1f} s; allow more for a request of this size, or lower options.max_alternatives"
    )
    return [Fault(code="time_limit_passed", path="options.time_limit", message=message)]
