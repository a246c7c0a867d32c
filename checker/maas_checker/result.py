"""Checks a whole result against its request: the schedules, the front, the sweep and the variants."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from maas_checker.schedule import Checker
from maas_schemas.faults import Fault, quote
from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Alternative, Corner, Result, SweepRow

_Finding = tuple[str, str, str]
_TOLERANCE = 1e-3
_PERCENT_TOLERANCE = 0.01


def check_result(request: Request, result: Result) -> list[Fault]:
    """Bounds and proofs are held against the result's own schedules. They are not proven again."""
    checker, faults = Checker(request, (entry.order for entry in result.declined)), []
    for name, schedules in (("alternatives", result.alternatives), ("variants", result.variants)):
        for index, schedule in enumerate(schedules):
            faults += checker.check(schedule, f"{name}[{index}]", metrics=True)
    findings = (
        *_frame(request, result),
        *_front(result),
        *_variants(result),
        *_promises(checker, result),
        *_sweep(request, result),
    )
    return faults + [Fault(code=code, path=path, message=message) for code, path, message in findings]


def _frame(request: Request, result: Result) -> Iterator[_Finding]:
    if result.id != request.id:
        yield "wrong_id", "id", f"the result is of {quote(result.id)}, and the request is {quote(request.id)}"
    if result.status != "cancelled" and bool(result.alternatives) != (result.status in ("optimal", "feasible")):
        yield "wrong_status", "status", f"{result.status} does not go with {len(result.alternatives)} alternatives"
    ids = [schedule.id for schedule in result.schedules]
    if len(set(ids)) < len(ids):
        yield "duplicate_id", "alternatives", "two schedules have one id"
    if result.alternatives and result.recommended not in [alternative.id for alternative in result.alternatives]:
        yield "unknown_alternative", "recommended", f"{quote(result.recommended)} is not an alternative"
    for name in ("time_objective", "cost_objective") if result.alternatives else ():
        if getattr(result, name) != getattr(request.options, name):
            yield "wrong_objective", name, f"the request asks for {getattr(request.options, name)}"
    if len({entry.order for entry in result.declined}) < len(result.declined):
        yield "duplicate_id", "declined", "an order is declined twice"
    # Results of 0.2 and earlier, which have no `time`, recommend without regard to lateness.
    punctual = [each.id for each in result.alternatives if each.time is not None and not each.metrics.late_orders]
    if punctual and result.recommended not in punctual:
        yield "wrong_recommendation", "recommended", f"nobody is late in {quote(punctual[0])}"
    if result.alternatives and request.previous is not None:
        for measure in sorted({"repair", "stability"} - {variant.improves for variant in result.variants}):
            yield "missing_variant", "variants", f"a replan always has the variant {quote(measure)}"


def _front(result: Result) -> Iterator[_Finding]:
    for index, (before, after) in enumerate(pairwise(result.alternatives), 1):
        if not (_time(before, result) < _time(after, result) and _cost(before) > _cost(after)):
            message = f"time must rise and cost fall from {_point(before, result)} to {_point(after, result)}"
            yield "dominated", f"alternatives[{index}]", message
    for index, corner in enumerate(result.bounds):
        named = {"makespan": corner.makespan, "max_tardiness": corner.max_tardiness, "locality": corner.locality}
        for objective, value in ((result.time_objective, corner.time), (result.cost_objective, corner.cost)):
            if objective not in named if value is None else value != named.get(objective, value):
                yield "wrong_objective", f"bounds[{index}]", f"`time` and `cost` must state its {objective}"
    for schedule in result.schedules if result.bounds else ():
        if not any(_no_worse(corner, schedule, result) for corner in result.bounds):
            yield "false_bound", "bounds", f"{quote(schedule.id)} at {_point(schedule, result)} lies below them"


def _variants(result: Result) -> Iterator[_Finding]:
    for index, variant in enumerate(result.variants):
        if variant.based_on not in [alternative.id for alternative in result.alternatives]:
            yield (
                "unknown_alternative",
                f"variants[{index}].based_on",
                f"{quote(variant.based_on)} is not an alternative",
            )
        for position, other in enumerate(result.alternatives):
            if other.proven and _no_worse(variant, other, result) and not _no_worse(other, variant, result):
                yield "false_proof", f"alternatives[{position}].proven", f"the variant {quote(variant.id)} dominates it"


def _promises(checker: Checker, result: Result) -> Iterator[_Finding]:
    """What `just_in_time` may not give up."""
    request, bases = checker.request, {alternative.id: alternative for alternative in result.alternatives}
    for index, variant in enumerate(result.variants):
        if variant.improves != "just_in_time" or not (base := bases.get(variant.based_on)):
            continue
        path, before, after = f"variants[{index}]", checker.completions(base), checker.completions(variant)
        if 100 * _cost(variant) > _cost(base) * (100 + Fraction(str(request.options.variant_tolerance))):
            yield "broken_promise", path, f"its cost is over that of {quote(base.id)} by more than the tolerance"
        for order in (order for order in request.orders if order.id in before and order.id in after):
            aim = checker.minutes[order.due] - request.options.buffer if order.due else 0
            if after[order.id] > max(aim, before[order.id]):
                message = (
                    f"{quote(order.id)} is complete later than in {quote(base.id)}, and not by `due` less `buffer`"
                )
                yield "broken_promise", path, message


def _sweep(request: Request, result: Result) -> Iterator[_Finding]:
    if not result.alternatives:
        return
    if sorted(row.alpha for row in result.sweep) != sorted(request.options.alphas):
        yield "wrong_sweep", "sweep", "the rows are not one for each α of the request"
    for index, row in enumerate(result.sweep):
        for code, name, message in _row(row, result):
            yield code, f"sweep[{index}].{name}", message


def _row(row: SweepRow, result: Result) -> Iterator[_Finding]:
    chosen = next((alternative for alternative in result.alternatives if alternative.id == row.alternative), None)
    if chosen is None:
        yield "unknown_alternative", "alternative", f"{quote(row.alternative)} is not an alternative"
        return
    if not 0 <= row.alpha <= 1:
        return
    alpha = Fraction(str(row.alpha))

    def objective(schedule: Alternative) -> float:
        return float(alpha * _time(schedule, result) + (1 - alpha) * _cost(schedule))

    if not abs(row.objective - objective(chosen)) <= _TOLERANCE:
        yield "wrong_objective", "objective", f"the objective is {objective(chosen)}, not {row.objective}"
    if objective(best := min(result.alternatives, key=objective)) < objective(chosen):
        yield "wrong_sweep", "alternative", f"{quote(best.id)} is better than {quote(chosen.id)} for α = {row.alpha}"
    if not row.bound <= (least := min(map(objective, result.schedules))) + _TOLERANCE:
        yield "false_bound", "bound", f"the bound {row.bound} is above a schedule's objective of {least}"
    if result.status == "optimal" and row.bound < objective(chosen) - _TOLERANCE:
        yield "false_proof", "bound", f"the status is optimal, but the bound {row.bound} is below {objective(chosen)}"
    for axis, name in enumerate(("makespan", "locality")):
        lowest, stated = (
            min(_point(other, result)[axis] for other in result.alternatives),
            getattr(row, f"{name}_error"),
        )
        error = 100 * (_point(chosen, result)[axis] / (lowest or 1) - 1)
        if lowest and not abs(stated - error) <= _PERCENT_TOLERANCE:
            yield "wrong_sweep", f"{name}_error", f"the error is {error:.2f}%, not {stated}%"


def _time(schedule: Alternative | Corner, result: Result) -> int:
    if schedule.time is not None:
        return schedule.time
    return schedule.makespan if result.time_objective == "makespan" else schedule.max_tardiness or 0


def _cost(schedule: Alternative | Corner) -> int:
    return schedule.locality if schedule.cost is None else schedule.cost


def _point(schedule: Alternative | Corner, result: Result) -> tuple[int, int]:
    return _time(schedule, result), _cost(schedule)


def _no_worse(first: Alternative | Corner, second: Alternative, result: Result) -> bool:
    return _time(first, result) <= _time(second, result) and _cost(first) <= _cost(second)
