"""The paper's CP model, (14)–(21), on docplex, with the corrections that docs/engines.md lists."""

from collections import defaultdict
from itertools import product

from docplex.cp import modeler
from docplex.cp.expression import CpoIntervalVar, interval_var, sequence_var
from docplex.cp.model import CpoModel
from docplex.cp.solution import CpoModelSolution, CpoSolveResult

from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.problem import Job
from maas_worker.solvers.engine_task import Task


class CpOptimizerModel:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._jobs = list(task.problem.jobs())
        self.model = CpoModel(name="maas")
        self.model.source_loc = False  # It would inspect the stack for every constraint.
        self._on_machine = [self._place(job) for job in self._jobs]
        """The paper's jobIntB: for each job, an optional interval for each machine."""
        self._keep_apart()
        for j, job in enumerate(self._jobs):
            if job.step:
                self._follow(j)
        self._minimise()
        if task.start:
            self._start_from(task.start)

    def schedule_of(self, result: CpoSolveResult, solver: str) -> Schedule | None:
        chosen = [
            (k, value.get_start())
            for intervals in self._on_machine
            for k, interval in intervals.items()
            if (value := result.get_var_solution(interval)).is_present()
        ]
        return self._task.left_shifted([k for k, _ in chosen], [start for _, start in chosen], solver)

    def _place(self, job: Job) -> dict[int, CpoIntervalVar]:
        intervals = {}
        for (k, minutes, _), windows in self._task.choices(job):  # (17): only eligible machines get a variable
            interval = intervals[k] = interval_var(size=minutes, optional=True)
            in_window = [interval_var(start=window, end=window, size=minutes, optional=True) for window in windows]
            self.model.add(modeler.alternative(interval, in_window))  # (16)
            if not job.step:
                arrival = self._task.problem.orders[job.order].arrival[k]
                self.model.add(modeler.start_of(interval) >= arrival * modeler.presence_of(interval))  # (20)
        self.model.add(modeler.sum([modeler.presence_of(interval) for interval in intervals.values()]) == 1)  # (15)
        return intervals

    def _keep_apart(self) -> None:
        occupying = defaultdict(list)
        for job, intervals in zip(self._jobs, self._on_machine, strict=True):
            for k, interval in intervals.items():
                if self._task.problem.operation(job).mode_on[k].minutes:
                    occupying[k].append(interval)
        for rivals in occupying.values():
            self.model.add(modeler.no_overlap(sequence_var(rivals)))  # (18)

    def _follow(self, j: int) -> None:
        for (k, before), (m, after) in product(self._on_machine[j - 1].items(), self._on_machine[j].items()):
            trip = self._task.problem.transport[k][m]
            if trip > self._task.horizon:
                self.model.add(modeler.presence_of(before) + modeler.presence_of(after) <= 1)
            else:
                self.model.add(modeler.end_before_start(before, after, trip))  # (19)

    def _minimise(self) -> None:
        ends, weights = [], []
        for job, intervals in zip(self._jobs, self._on_machine, strict=True):
            for k, interval in intervals.items():
                ends.append(modeler.end_of(interval))
                weights.append(self._task.problem.operation(job).mode_on[k].weight * modeler.presence_of(interval))
        on_makespan, on_locality = self._task.weights
        makespan = modeler.max(ends)  # (21)
        self.model.add(modeler.minimize(on_makespan * makespan + on_locality * modeler.sum(weights)))  # (14)

    def _start_from(self, schedule: Schedule) -> None:
        point = CpoModelSolution()
        for intervals, machine, start in zip(self._on_machine, schedule.machines, schedule.starts, strict=True):
            for k, interval in intervals.items():
                point.add_interval_var_solution(interval, presence=k == machine, start=start if k == machine else None)
        self.model.set_starting_point(point)
