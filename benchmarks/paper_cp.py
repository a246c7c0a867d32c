"""Baseline: the paper's CP model, (14)–(21), word for word on CP-SAT. No start, bound or symmetry rule of ours."""

import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from ortools.sat.python import cp_model

from maas_worker.bounds.heads_and_tails import horizon
from maas_worker.model.findings import Schedule, exact_alpha
from maas_worker.model.measures import schedule_of
from maas_worker.model.problem import Job, Problem


@dataclass(frozen=True)
class Solve:
    """What one model reached for one α."""

    alpha: float
    schedule: Schedule | None
    bound: float | None
    seconds: float
    first_schedule: float | None = None

    @property
    def objective(self) -> float | None:
        return float(self.schedule.objective(exact_alpha(self.alpha))) if self.schedule else None


def sweep(problem: Problem, alphas: Sequence[float], seconds: float, cores: int, seed: int = 0) -> list[Solve]:
    """One solve an α. Time that a proof saves goes to the α values still to come, and building the model is free."""
    model, solves = _Model(problem), []
    for done, alpha in enumerate(alphas):
        solves.append(model.solve(alpha, max(seconds, 0.0) / (len(alphas) - done), cores, seed))
        seconds -= solves[-1].seconds
    return solves


class _FirstSolution(cp_model.CpSolverSolutionCallback):
    seconds: float | None = None

    def on_solution_callback(self) -> None:
        if self.seconds is None:
            self.seconds = self.wall_time


class _Model:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._horizon = problem, horizon(problem)
        self._model = cp_model.CpModel()
        self._makespan = self._model.new_int_var(0, self._horizon, "")
        self._weights: list[cp_model.LinearExprT] = []
        self._sequences: dict[int, list[cp_model.IntervalVar]] = defaultdict(list)
        self._jobs: list[dict[int, tuple[cp_model.IntVar, cp_model.IntVar, int]]] = []
        """The paper's jobIntB: for each job and machine, its presence, start and minutes."""
        for job in problem.jobs():
            self._place(job)
            if job.step:
                self._follow()
        for intervals in self._sequences.values():
            self._model.add_no_overlap(intervals)  # (18)

    def solve(self, alpha: float, seconds: float, cores: int, seed: int) -> Solve:
        on_makespan, scale = exact_alpha(alpha).as_integer_ratio()
        locality = cp_model.LinearExpr.sum(self._weights)
        self._model.minimize(on_makespan * self._makespan + (scale - on_makespan) * locality)  # (14)
        solver, first = cp_model.CpSolver(), _FirstSolution()
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.num_workers = cores
        solver.parameters.random_seed = seed
        solver.parameters.catch_sigint_signal = False
        began = time.perf_counter()
        status = solver.solve(self._model, first)
        seconds = time.perf_counter() - began
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused the paper's model: {self._model.validate()}")
        if status == cp_model.INFEASIBLE:
            return Solve(alpha, None, None, seconds)
        schedule = self._schedule(solver) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
        return Solve(alpha, schedule, math.floor(solver.best_objective_bound + 1e-6) / scale, seconds, first.seconds)

    def _schedule(self, solver: cp_model.CpSolver) -> Schedule:
        chosen = [(k, start) for job in self._jobs for k, (present, start, _) in job.items() if solver.value(present)]
        return schedule_of(self._problem, [k for k, _ in chosen], [solver.value(start) for _, start in chosen])

    def _place(self, job: Job) -> None:
        model, on_machine = self._model, {}
        last = min(self._horizon, self._problem.orders[self._problem.group_order[job.group]].deadline)
        for k, minutes, weight, *_ in self._problem.operation(job).modes:  # (17)
            windows = [(low, min(high, last)) for low, high in self._problem.machines[k].windows]
            if not (windows := [(low, high) for low, high in windows if low + minutes <= high]):
                continue
            present, start = model.new_bool_var(""), model.new_int_var(0, self._horizon, "")
            on_machine[k] = present, start, minutes
            in_window = [model.new_bool_var("") for _ in windows]
            model.add(sum(in_window) == present)  # (16), which CP-SAT has no word for
            for inside, (low, high) in zip(in_window, windows, strict=True):
                model.add_linear_constraint(start, low, high - minutes).only_enforce_if(inside)
            if not job.step:
                model.add(start >= int(self._problem.groups[job.group].arrival[k]) * present)  # (20)
            model.add(self._makespan >= start + minutes).only_enforce_if(present)  # (21)
            if minutes:
                self._sequences[k].append(model.new_optional_fixed_size_interval_var(start, minutes, present, ""))
            self._weights.append(weight * present)
        model.add_exactly_one(present for present, _, _ in on_machine.values())  # (15)
        self._jobs.append(on_machine)

    def _follow(self) -> None:
        for (k, (was, began, minutes)), (m, (present, start, _)) in product(*(job.items() for job in self._jobs[-2:])):
            trip = int(self._problem.transport[k, m])
            self._model.add(start >= began + minutes + trip).only_enforce_if(was, present)  # (19)
