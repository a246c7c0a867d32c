"""Solving one subproblem, in whichever process the driver chose."""

import time
from fractions import Fraction

from maas_schemas.request import Options
from maas_worker.scheduling.findings import Note, exact_alpha
from maas_worker.scheduling.problem import FOREVER, Problem
from maas_worker.solvers.board import Board, Channel
from maas_worker.solvers.engines import EngineUnavailable, solve_with
from maas_worker.solvers.first_look import first_look
from maas_worker.solvers.probe import probe
from maas_worker.solvers.reasons import explain
from maas_worker.solvers.variants import improve
from maas_worker.sweep.probes import next_probe
from maas_worker.sweep.subproblem import OWN_ENGINE, REFUSED, Entry, Outcome, Subproblem
from maas_worker.sweep.variants import base_schedule

_STRING_SECONDS = 0.3


def execute(problem: Problem, options: Options, subproblem: Subproblem, channel: Channel) -> Outcome:
    """Findings leave through the channel as they are made, so an attempt that dies loses none."""
    began = time.monotonic()
    board = Board(channel, subproblem.seconds)
    seed = (options.seed * 100_003 + subproblem.number) % 2**31
    limit = FOREVER if subproblem.limit is None else subproblem.limit
    solver = subproblem.solver
    if solver != OWN_ENGINE:
        alpha = Fraction(0) if subproblem.alpha is None else exact_alpha(subproblem.alpha)
        try:
            solve_with(solver, problem, board, alpha=alpha, limit=limit, seed=seed)
        except EngineUnavailable as reason:
            solver = _fall_back(board, solver, str(reason), options.fallback)
    elif subproblem.kind == "dispatch":
        first_look(problem, board, bounds=options.solver == OWN_ENGINE)
    elif subproblem.kind == "explain":
        explain(problem, board, seed)
    elif subproblem.measure is not None:
        base = base_schedule(options, board.knowledge)
        improve(problem, board, measure=subproblem.measure, base=base, tolerance=options.variant_tolerance, seed=seed)
    else:
        probe(problem, board, limit, subproblem.effort, seed, bound_only=subproblem.bound_only)
        if subproblem.go_on_past is not None:
            _go_on(problem, options, board, [*subproblem.go_on_past, limit], seed, began + _STRING_SECONDS)
    return Outcome("interrupted" if board.interrupted else "done", solver, time.monotonic() - began)


def _go_on(problem: Problem, options: Options, board: Board, tried: list[int], seed: int, until: float) -> None:
    """First attempts only, and only while they settle. One that does not is left to the planner, which records it."""
    alphas, knowledge = [exact_alpha(alpha) for alpha in options.alphas], board.knowledge
    ledger = [Entry(Subproblem(0, "epsilon", 0, limit=limit), 0) for limit in tried]
    settled = knowledge.settled(tried[-1])
    while settled and knowledge.front and time.monotonic() < until and not board.should_stop():
        task = next_probe(knowledge, alphas, options.max_alternatives, ledger, 0)
        if task is None or task.limit is None or task.effort:
            return
        ledger.append(Entry(task, 0))
        probe(problem, board, task.limit, 0, seed + len(ledger), bound_only=task.bound_only)
        settled = knowledge.settled(task.limit)


def _fall_back(board: Board, solver: str, reason: str, allowed: bool) -> str:
    """The planner goes on with our own engine once an outcome names it."""
    message = f"{solver} cannot solve this request: {reason}"
    if not allowed:
        board.post(Note("error", REFUSED, "options.solver", f"{message}; options.fallback forbids using {OWN_ENGINE}"))
        return solver
    board.post(Note("warning", "engine_fallback", "options.solver", f"{message}; {OWN_ENGINE} was used instead"))
    return OWN_ENGINE
