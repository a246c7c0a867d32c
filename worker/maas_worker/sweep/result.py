"""From all that a run knows to the one message that answers it."""

import gc
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from time import monotonic

from maas_schemas.faults import Fault
from maas_schemas.messages.request import Options, Request
from maas_schemas.messages.result import Alternative, Corner, Result, Status, SweepRow, Timing, Variant
from maas_schemas.validation.advice import request_warnings
from maas_worker.kernels.arrays import integers
from maas_worker.model import findings
from maas_worker.model.declines import declined_orders, must_select, selected
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound, Schedule, Selection, exact_alpha
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.measures import Measures
from maas_worker.model.pareto import chosen
from maas_worker.model.problem import Problem
from maas_worker.sweep.publishing.declined import declined
from maas_worker.sweep.publishing.job_list import restamped
from maas_worker.sweep.publishing.publisher import Publisher
from maas_worker.sweep.publishing.run_warnings import late_orders, settled_tardiness, slow_repair, time_limit_passed
from maas_worker.sweep.subproblem import FINISHING, REFUSED, TIME_BOUND, TIME_SEARCH, Entry
from maas_worker.sweep.variants import base_of, published_variants, recommended


def refusal(id: str, status: Status, faults: Iterable[Fault]) -> Result:
    """The result of a request on which nothing ran."""
    return Result(id=id, status=status, errors=list(faults))


@contextmanager
def _without_collection() -> Iterator[None]:
    """A large result is a million objects in no cycle, and looking through them would take a quarter of the time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def build_result(
    request: Request,
    problem: Problem,
    knowledge: Knowledge,
    ledger: Sequence[Entry],
    *,
    cancelled: bool = False,
    first_schedule: float | None,
    elapsed: float,
    warnings: Iterable[Fault] = (),
    stopwatch: Callable[[], float] = monotonic,
    cores: int = 1,
) -> Result:
    """Holds only schedules that pass the independent check, and no bound that one of them refutes.

    With several `cores`, a large result is checked in forks of this process.
    """
    options, began = request.options, stopwatch()
    if refused := [fault for fault in _notes(knowledge, "error") if fault.code == REFUSED]:
        return refusal(request.id, "rejected", refused[:1])
    whole, selection, left_out = problem, knowledge.selection, declined_orders(knowledge)
    # From here on the selection is kept apart, so that its schedule can be withheld like any other.
    about = () if must_select(whole, knowledge) else (each for each in knowledge.findings() if each is not selection)
    problem, places = selected(whole, knowledge), [index for index in range(len(whole.orders)) if index not in left_out]
    knowledge = Knowledge(about) if whole.optional_orders else knowledge
    if not problem.job_count:
        knowledge = _with_only_schedule(problem, knowledge)
    publisher = Publisher(request, problem, cores)
    knowledge, shown, variants = _checked(problem, options, knowledge, publisher)
    bases = [base_of(problem, options, knowledge, variant.measure) for variant in variants]
    our_faults = [*publisher.faults, *_failed_subproblems(ledger)]
    witnesses = [*shown, *(variant.schedule for variant in variants)]
    if any(knowledge.cost_bound(schedule.time) > schedule.cost for schedule in witnesses):
        knowledge = Knowledge([*knowledge.front, *knowledge.notes])
        message = "a checked schedule refuted a bound, so no bound is given; this is a fault of the service"
        our_faults.append(Fault(code="false_bound", path="", message=message))

    result = Result(
        id=request.id,
        status="cancelled" if cancelled else _status(knowledge, options, selection, at_fault=bool(our_faults)),
        timing=_timing(ledger, first_schedule, elapsed),
        start=publisher.stamp(0),
        timezone=request.timezone,
        time_objective=options.time_objective,
        cost_objective=options.cost_objective,
        now=request.now and restamped(problem, request.now),
    )
    if shown:
        ids = {schedule.time: f"a{number}" for number, schedule in enumerate(shown, 1)}

        def published(schedule: Schedule, id: str) -> Alternative:
            return publisher.alternative(schedule).model_copy(update={"id": id, "proven": knowledge.proven(schedule)})

        result.alternatives = [published(schedule, ids[schedule.time]) for schedule in shown]
        result.recommended = ids[recommended(problem, options, knowledge).time]
        result.variants = [
            Variant.model_construct(
                **dict(published(variant.schedule, f"v{number}")),
                based_on=ids[base.time],
                improves=variant.measure,
            )
            for number, (variant, base) in enumerate(zip(variants, bases, strict=True), 1)
        ]
        result.sweep = [_sweep_row(alpha, knowledge, ledger, ids) for alpha in options.alphas]
        result.front_size, result.front_proven = len(knowledge.front), knowledge.complete
        result.bounds = [_corner(options, *corner) for corner in knowledge.corners()]
    if result.status == "failed":
        result.errors, our_faults = our_faults, []
    if selection and shown:
        best = Measures.of(problem, recommended(problem, options, knowledge))
        result.declined = declined(request, whole, problem, selection, best)
    if result.status != "timeout":
        result.errors += [_renumbered(fault, places) for fault in _notes(knowledge, "error")]
    result.errors = result.errors or _bare_reasons(result.status, options)
    result.network, result.orders = publisher.summaries.network(), publisher.summaries.orders()
    # Those about a registered network can be known only now that it is inline.
    given = dict.fromkeys([*warnings, *request_warnings(request)])
    advice = [*late_orders(result, options), *settled_tardiness(problem, result), *slow_repair(result)]
    advice += time_limit_passed(options, elapsed, stopwatch() - began)
    result.warnings = [*given, *_notes(knowledge, "warning"), *advice, *our_faults]
    return result


def _with_only_schedule(problem: Problem, knowledge: Knowledge) -> Knowledge:
    """With no orders, or with jobs that all stand, there is nothing to search for and nothing to prove."""
    measures = Measures(problem, integers([]), integers([]))
    if (measures.completions > [order.deadline for order in problem.orders]).any():
        return Knowledge([LowerBound(UNLIMITED, IMPOSSIBLE), *knowledge.notes])
    only = measures.schedule()
    return Knowledge([only, LowerBound(only.time - 1, IMPOSSIBLE), LowerBound(UNLIMITED, only.cost), *knowledge.notes])


def _alphas(options: Options) -> list[Fraction]:
    return [exact_alpha(alpha) for alpha in options.alphas]


def _checked(
    problem: Problem, options: Options, knowledge: Knowledge, publisher: Publisher
) -> tuple[Knowledge, list[Schedule], list[findings.Variant]]:
    """The knowledge less any schedule that fails the check, and from it the alternatives and variants to show."""
    while knowledge.front:
        shown = chosen(knowledge, _alphas(options), options.max_alternatives)
        unsound = publisher.draft(shown)
        if not unsound:
            variants = published_variants(problem, options, knowledge)
            unsound = publisher.draft(variant.schedule for variant in variants) or publisher.admit()
            if not unsound:
                return knowledge, shown, variants
        knowledge = Knowledge(
            finding
            for finding in knowledge.findings()
            if (finding.schedule if isinstance(finding, findings.Variant) else finding) not in unsound
        )
    return knowledge, [], []


def _status(knowledge: Knowledge, options: Options, selection: Selection | None, *, at_fault: bool) -> Status:
    if knowledge.front:
        is_best = selection is None or selection.is_best
        return "optimal" if is_best and all(map(knowledge.closed, _alphas(options))) else "feasible"
    if knowledge.infeasible and (selection is None or selection.is_easiest):
        return "infeasible"
    return "failed" if at_fault else "timeout"


def _sweep_row(alpha: float, knowledge: Knowledge, ledger: Sequence[Entry], ids: dict[int, str]) -> SweepRow:
    exact = exact_alpha(alpha)
    best = knowledge.best(exact)
    return SweepRow(
        alpha=alpha,
        alternative=ids[best.time],
        objective=_rounded_down(best.objective(exact)),
        bound=_rounded_down(knowledge.bound(exact)),
        solver=_engine(alpha, ledger) or best.solver,
        makespan_error=_error(best.time, knowledge.front[0].time),
        locality_error=_error(best.cost, knowledge.front[-1].cost),
    )


def _corner(options: Options, time: int, cost: int) -> Corner:
    return Corner(
        makespan=time if options.time_objective == "makespan" else 0,
        locality=cost if options.cost_objective == "locality" else 0,
        max_tardiness=time if options.time_objective == "max_tardiness" else None,
        time=time,
        cost=cost,
    )


def _rounded_down(value: Fraction) -> float:
    """The nearest float whose decimal form in JSON is not above the value."""
    rounded = float(value)
    while Fraction(repr(rounded)) > value:
        rounded = math.nextafter(rounded, -math.inf)
    return rounded


def _error(value: int, least: int) -> float:
    """The paper's Err. It has none for a least value of 0, where we divide by 1."""
    return round(100 * (value - least) / max(1, least), 4)


def _engine(alpha: float, ledger: Sequence[Entry]) -> str | None:
    """The engine that last ran for this α or, where other subproblems settled it, for the front."""
    ran = [
        (subproblem.alpha == alpha, subproblem.number, entry.outcome.solver)
        for entry in ledger
        if (subproblem := entry.subproblem).kind in ("alpha", "epsilon", TIME_SEARCH, TIME_BOUND)
        and entry.outcome
        and entry.outcome.state != "failed"
    ]
    return max(ran)[2] if ran else None


def _timing(ledger: Sequence[Entry], first_schedule: float | None, elapsed: float) -> Timing:
    later = (entry.issued_at for entry in ledger if entry.subproblem.kind in FINISHING)
    front = min([elapsed, *later])
    return Timing(
        first_schedule=None if first_schedule is None else round(first_schedule, 3),
        front=round(front, 3),
        variants=round(elapsed - front, 3),
        total=round(elapsed, 3),
    )


def _notes(knowledge: Knowledge, severity: str) -> list[Fault]:
    notes = (note for note in knowledge.notes if note.severity == severity)
    return [Fault(code=note.code, path=note.path, message=note.message) for note in notes]


def _renumbered(fault: Fault, places: list[int]) -> Fault:
    """From an order's place among those that are planned to its place in the request."""
    path = re.sub(r"^orders\[(\d+)\]", lambda match: f"orders[{places[int(match[1])]}]", fault.path)
    return fault.model_copy(update={"path": path})


def _failed_subproblems(ledger: Sequence[Entry]) -> list[Fault]:
    failed = [entry.subproblem.label for entry in ledger if entry.outcome and entry.outcome.state == "failed"]
    if not failed:
        return []
    message = f"{len(failed)} of {len(ledger)} subproblems failed on every attempt: {'; '.join(dict.fromkeys(failed))}"
    return [Fault(code="subproblem_failed", path="", message=message)]


def _bare_reasons(status: Status, options: Options) -> list[Fault]:
    """What can be said when no subproblem has given a reason."""
    if status == "timeout":
        message = f"neither a schedule nor a proof that there is none was found in {options.time_limit:g} s; allow more"
        return [Fault(code="timeout", path="options.time_limit", message=message)]
    if status == "infeasible":
        message = "the orders cannot all be met together; time ran out before the conflict was narrowed down"
        return [Fault(code="infeasible", path="orders", message=message)]
    return []
