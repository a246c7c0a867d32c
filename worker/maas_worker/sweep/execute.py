"""Solving one subproblem, in whichever process the driver chose."""

from fractions import Fraction

from maas_schemas.messages.request import Options
from maas_worker.context import FindingChannel, SolverContext
from maas_worker.engine.finishing import break_ties, start_late, vary
from maas_worker.engine.first_look import first_look
from maas_worker.engine.probe import probe
from maas_worker.engine.time_proof import prove_time
from maas_worker.explain.reasons import explain
from maas_worker.model.declines import must_select, selected
from maas_worker.model.findings import UNLIMITED, Note, exact_alpha
from maas_worker.model.preferences import JUST_IN_TIME
from maas_worker.model.problem import Problem
from maas_worker.paper.engine_task import EngineUnavailable
from maas_worker.paper.engines import solve_with
from maas_worker.search.cost_search import search_for_cost
from maas_worker.search.time_search import search_for_time
from maas_worker.sweep.finish import RECOMMENDED
from maas_worker.sweep.planner import Planner
from maas_worker.sweep.probes import next_probe
from maas_worker.sweep.selection import select_orders
from maas_worker.sweep.subproblem import (
    COST_SEARCH,
    FINISHING,
    OWN_ENGINE,
    PROBES,
    REFUSED,
    SELECT,
    TIES,
    TIME_BOUND,
    TIME_SEARCH,
    Entry,
    Outcome,
    Subproblem,
)
from maas_worker.sweep.variants import allowance_of, alternatives, base_of, recommended
from maas_worker.tuning import TUNING

_LEAST_WORK = 0.001
"""Counted for any subproblem, so that a run under a work limit comes to an end."""


def execute(problem: Problem, options: Options, subproblem: Subproblem, channel: FindingChannel) -> Outcome:
    """Findings leave through the channel as they are made, so an attempt that dies loses none."""
    context = SolverContext(channel, subproblem.seconds, counted=options.work_limit is not None)
    began, seed = context.now(), (options.seed * 100_003 + subproblem.number) % 2**31
    solver, exhausted, whole = subproblem.solver, False, problem
    if subproblem.kind == SELECT or must_select(problem, context.knowledge):
        # It goes no further, since the first selection in the run's log counts, and that may be another attempt's.
        if subproblem.kind == SELECT and must_select(problem, context.knowledge):
            context.post(select_orders(problem, context, seed))
        return Outcome("interrupted" if context.interrupted else "done", solver, context.now() - began + _LEAST_WORK)
    problem = selected(problem, context.knowledge)
    if solver != OWN_ENGINE:
        alpha = Fraction(0) if subproblem.alpha is None else exact_alpha(subproblem.alpha)
        try:
            solve_with(solver, problem, context, alpha=alpha, limit=_limit(subproblem), seed=seed)
        except EngineUnavailable as reason:
            solver = _fall_back(context, solver, str(reason), options.fallback)
    elif subproblem.kind == TIME_BOUND:
        exhausted = not prove_time(problem, context, subproblem.effort, seed, list(map(exact_alpha, options.alphas)))
    else:
        _solve(problem, options, subproblem, context, seed)
        exhausted = subproblem.may_finish and _finish_alone(whole, options, context, began, seed)
    context.charge(_LEAST_WORK)
    return Outcome("interrupted" if context.interrupted else "done", solver, context.now() - began, exhausted)


def _limit(subproblem: Subproblem) -> int:
    return UNLIMITED if subproblem.limit is None else subproblem.limit


def _solve(problem: Problem, options: Options, subproblem: Subproblem, context: SolverContext, seed: int) -> None:
    knowledge, measure, limit = context.knowledge, subproblem.measure, _limit(subproblem)
    if subproblem.kind == "dispatch":
        seconds = TUNING.planner.dispatch_share * (options.work_limit or options.time_limit)
        first_look(problem, context, bounds=options.solver == OWN_ENGINE, seconds=seconds)
    elif subproblem.kind == "explain":
        explain(problem, context, seed)
    elif subproblem.kind == TIME_SEARCH:
        search_for_time(problem, context, seed, subproblem.effort)
    elif subproblem.kind == COST_SEARCH:
        search_for_cost(
            problem, context, limit, seed, cautious=limit <= knowledge.front[0].time and subproblem.effort % 2 == 1
        )
    elif subproblem.kind == TIES:
        first = recommended(problem, options, knowledge)
        others = [schedule for schedule in alternatives(options, knowledge) if schedule is not first]
        break_ties(problem, context, [first] if measure == RECOMMENDED else others, seed)
    elif measure == JUST_IN_TIME:
        base = recommended(problem, options, knowledge)
        start_late(problem, context, base, allowance_of(options, base, measure), options.buffer, seed)
    elif measure is not None:
        base = base_of(problem, options, knowledge, measure)
        vary(problem, context, measure, base, allowance_of(options, base, measure), seed)
    else:
        until = context.now() + TUNING.planner.string_seconds
        probe(problem, context, limit, subproblem.effort, seed, bound_only=subproblem.bound_only)
        if subproblem.go_on_past is not None:
            _go_on(problem, options, context, [*subproblem.go_on_past, limit], seed, until)


def _finish_alone(problem: Problem, options: Options, context: SolverContext, began: float, seed: int) -> bool:
    """Follow the planner here, after the dispatch. False as soon as the front turns out to need more than a moment."""
    planner, until = Planner(problem, options), began + TUNING.planner.string_seconds
    problem = selected(problem, context.knowledge)
    ledger = [Entry(Subproblem(0, "dispatch", 0), 0, Outcome("done", OWN_ENGINE, context.now() - began))]
    while task := planner.next(context.knowledge, ledger, issued := context.now() - began, sole_core=True):
        seconds = task.seconds if task.kind in FINISHING else min(task.seconds, until - context.now())
        if task.kind not in (*PROBES, *FINISHING) or seconds <= 0 or context.should_stop():
            return False
        with context.sparing(context.seconds_left - seconds):
            _solve(problem, options, task, context, seed + task.number)
        context.charge(_LEAST_WORK)
        ledger.append(Entry(task, issued, Outcome("done", OWN_ENGINE, context.now() - began - issued)))
    return not context.interrupted and planner.finished(context.knowledge, ledger, context.now() - began)


def _go_on(
    problem: Problem, options: Options, context: SolverContext, tried: list[int], seed: int, until: float
) -> None:
    """First attempts only, and only while they settle. One that does not is left to the planner, which records it."""
    alphas, knowledge = [exact_alpha(alpha) for alpha in options.alphas], context.knowledge
    ledger = [Entry(Subproblem(0, "epsilon", 0, limit=limit), 0) for limit in tried]
    settled = knowledge.settled(tried[-1])
    while settled and knowledge.front and context.now() < until and not context.should_stop():
        task = next_probe(knowledge, alphas, options.max_alternatives, ledger, 0)
        if task is None or task.limit is None or task.effort:
            return
        ledger.append(Entry(task, 0))
        probe(problem, context, task.limit, 0, seed + len(ledger), bound_only=task.bound_only)
        settled = knowledge.settled(task.limit)


def _fall_back(context: SolverContext, solver: str, reason: str, allowed: bool) -> str:
    """The planner goes on with our own engine once an outcome names it."""
    message = f"{solver} cannot solve this request: {reason}"
    if not allowed:
        context.post(
            Note("error", REFUSED, "options.solver", f"{message}; options.fallback forbids using {OWN_ENGINE}")
        )
        return solver
    context.post(Note("warning", "engine_fallback", "options.solver", f"{message}; {OWN_ENGINE} was used instead"))
    return OWN_ENGINE
