"""Checks a whole result against its request: the schedules, the front, the sweep and the variants."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

from maas_schemas.faults import Fault, quote
from maas_schemas.request import Request
from maas_schemas.result import Alternative, Result, SweepRow
from maas_worker.scheduling.check import Checker

_Finding = tuple[str, str, str]
_TOLERANCE = 1e-3
_PERCENT_TOLERANCE = 0.01


def check_result(request: Request, result: Result) -> list[Fault]:
    """Bounds and proofs are held against the result's own schedules. They are not proven again."""
    checker, faults = Checker(request), []
    for name, schedules in (("alternatives", result.alternatives), ("variants", result.variants)):
        for index, schedule in enumerate(schedules):
            faults += checker.check(schedule, f"{name}[{index}]")
    findings = (*_frame(request, result), *_front(result), *_variants(result), *_sweep(request, result))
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


def _front(result: Result) -> Iterator[_Finding]:
    for index, (before, after) in enumerate(pairwise(result.alternatives), 1):
        if not (before.makespan < after.makespan and before.locality > after.locality):
            message = f"makespan must rise and locality fall from {_point(before)} to {_point(after)}"
            yield "dominated", f"alternatives[{index}]", message
    for schedule in result.schedules if result.bounds else ():
        if not any(c.makespan <= schedule.makespan and c.locality <= schedule.locality for c in result.bounds):
            yield "false_bound", "bounds", f"{quote(schedule.id)} at {_point(schedule)} lies below them"


def _variants(result: Result) -> Iterator[_Finding]:
    for index, variant in enumerate(result.variants):
        if variant.based_on not in [alternative.id for alternative in result.alternatives]:
            yield (
                "unknown_alternative",
                f"variants[{index}].based_on",
                f"{quote(variant.based_on)} is not an alternative",
            )
        for position, other in enumerate(result.alternatives):
            no_worse = variant.makespan <= other.makespan and variant.locality <= other.locality
            if other.proven and no_worse and _point(variant) != _point(other):
                yield "false_proof", f"alternatives[{position}].proven", f"the variant {quote(variant.id)} dominates it"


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
        return float(alpha * schedule.makespan + (1 - alpha) * schedule.locality)

    if not abs(row.objective - objective(chosen)) <= _TOLERANCE:
        yield "wrong_objective", "objective", f"the objective is {objective(chosen)}, not {row.objective}"
    if objective(best := min(result.alternatives, key=objective)) < objective(chosen):
        yield "wrong_sweep", "alternative", f"{quote(best.id)} is better than {quote(chosen.id)} for α = {row.alpha}"
    if not row.bound <= (least := min(map(objective, result.schedules))) + _TOLERANCE:
        yield "false_bound", "bound", f"the bound {row.bound} is above a schedule's objective of {least}"
    if result.status == "optimal" and row.bound < objective(chosen) - _TOLERANCE:
        yield "false_proof", "bound", f"the status is optimal, but the bound {row.bound} is below {objective(chosen)}"
    for name in ("makespan", "locality"):
        lowest, stated = min(getattr(other, name) for other in result.alternatives), getattr(row, f"{name}_error")
        if lowest and not abs(stated - (error := 100 * (getattr(chosen, name) / lowest - 1))) <= _PERCENT_TOLERANCE:
            yield "wrong_sweep", f"{name}_error", f"the error is {error:.2f}%, not {stated}%"


def _point(schedule: Alternative) -> str:
    return f"({schedule.makespan}, {schedule.locality})"
