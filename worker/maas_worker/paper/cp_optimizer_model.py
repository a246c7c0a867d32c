"""The paper's CP model, (14)–(21), on docplex, with the corrections and further rules that docs/engines.md lists."""

from collections import defaultdict
from itertools import product

from docplex.cp import modeler
from docplex.cp.expression import CpoExpr, CpoIntervalVar, CpoSequenceVar, interval_var, sequence_var
from docplex.cp.function import CpoStepFunction
from docplex.cp.model import CpoModel
from docplex.cp.solution import CpoModelSolution, CpoSolveResult

from maas_worker.exact.retiming import retimed
from maas_worker.model.findings import UNLIMITED, Schedule
from maas_worker.model.precedence import predecessors_of
from maas_worker.model.problem import NONE, Rule, Spans
from maas_worker.model.setups import setup_between
from maas_worker.paper.cp_optimizer_resources import Occupation, ResourceUses
from maas_worker.paper.engine_task import Choice, Task

_FULL_INTENSITY = 100


class CpOptimizerModel:
    def __init__(self, task: Task) -> None:
        self._task, self._problem, self._shop = task, task.problem, task.shop
        self._has_setups = Rule.SETUPS in task.problem.rules
        self.model = CpoModel(name="maas")
        self.model.source_loc = False  # It would inspect the stack for every constraint.
        self._occupations: dict[int, list[Occupation]] = defaultdict(list)
        self._calendars: dict[int, tuple[CpoStepFunction, CpoStepFunction]] = {}
        self._on_machine = [self._place(j) for j in task.jobs]
        """The paper's jobIntB: for each job, an optional interval for each machine."""
        self._uses = ResourceUses(task)
        for k, occupations in self._occupations.items():
            sequence = (
                self._set_up(k, occupations)
                if self._has_setups
                else sequence_var([each.interval for each in occupations])
            )
            self.model.add(modeler.no_overlap(sequence), *self._uses.of_machine(k, occupations, sequence))  # (18)
        self.model.add(list(self._uses.limits()))
        for sides in task.together():
            ours, theirs = (
                modeler.sum([modeler.presence_of(self._on_machine[j][k]) for j, k in side]) for side in sides
            )
            self.model.add(ours == theirs)
        for j in task.jobs:
            for i in predecessors_of(self._shop, j):
                self._follow(i, j)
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
        return retimed(
            self._problem, [k for k, _ in chosen], [start for _, start in chosen], solver, self._uses.chosen(result)
        )

    def _place(self, j: int) -> dict[int, CpoIntervalVar]:
        intervals = {}
        for choice in self._task.choices(j):  # (17): only eligible machines get a variable
            k = choice.mode.machine
            interval = intervals[k] = self._keep_calendar(j, choice)
            if choice.arrival:
                self.model.add(modeler.start_of(interval) >= choice.arrival * modeler.presence_of(interval))  # (20)
        self.model.add(modeler.sum([modeler.presence_of(interval) for interval in intervals.values()]) == 1)  # (15)
        return intervals

    def _keep_calendar(self, j: int, choice: Choice) -> CpoIntervalVar:
        (k, minutes, *_), stage, end_by = choice.mode, int(self._shop.job_stage[j]), choice.end_by
        pauses = minutes and self._problem.machines[k].when_closed == "pause"
        free, untaken = self._calendar(k) if pauses else (None, None)
        common = {"end": (0, end_by), "intensity": free, "optional": True}
        work = whole = interval_var(size=minutes, **common)
        if minutes and self._has_setups:
            whole = interval_var(size=(minutes, end_by), **common)
            self.model.add(modeler.presence_of(whole) == modeler.presence_of(work), modeler.end_at_end(whole, work))
        if pauses:
            self.model.add(modeler.forbid_start(work, free), modeler.forbid_end(work, free))
            self.model.add(modeler.forbid_start(whole, free), modeler.forbid_extent(whole, untaken))
        else:
            size = whole.get_size()
            in_window = [interval_var(start=window, end=window, size=size, optional=True) for window in choice.windows]
            self.model.add(modeler.alternative(whole, in_window))  # (16)
        if minutes and (machine := self._problem.machines[k]).under_way:
            begins = modeler.start_of(whole, machine.free_from)
            is_its_own = self._problem.stages_under_way[k] == stage
            self.model.add((begins >= machine.free_from) | ((begins == machine.first_minute) & is_its_own))
        if minutes:
            self._occupations[k].append(Occupation(whole, work, j, stage, choice.mode))
        return work

    def _calendar(self, k: int) -> tuple[CpoStepFunction, CpoStepFunction]:
        """Step functions that are 0 where the machine is not free, and where it is taken."""
        if k not in self._calendars:
            free, untaken = CpoStepFunction(), CpoStepFunction()
            untaken.set_value(0, self._task.horizon, _FULL_INTENSITY)
            for begin, end in self._ahead(k, self._problem.machines[k].windows):
                free.set_value(begin, end, _FULL_INTENSITY)
            for begin, end in self._ahead(k, self._problem.machines[k].taken):
                untaken.set_value(begin, end, 0)
            self._calendars[k] = free, untaken
        return self._calendars[k]

    def _ahead(self, k: int, spans: Spans) -> list[tuple[int, int]]:
        cut = (
            (max(begin, self._problem.machines[k].first_minute), min(end, self._task.horizon)) for begin, end in spans
        )
        return [(begin, end) for begin, end in cut if begin < end]

    def _set_up(self, k: int, occupations: list[Occupation]) -> CpoSequenceVar:
        """The sequence of (18), with a transition matrix. Taken spans are in it, as a type that leaves no family."""
        stages = sorted({each.stage for each in occupations})
        at_first, after_taken = len(stages), len(stages) + 1
        taken = [interval_var(start=begin, end=end) for begin, end in self._ahead(k, self._problem.machines[k].taken)]
        types = [*(stages.index(each.stage) for each in occupations), *[after_taken] * len(taken)]
        sequence = sequence_var([*(each.interval for each in occupations), *taken], types)
        for interval, _, _, stage, mode in occupations:
            setups = [*(setup_between(self._shop, k, before, stage) for before in (*stages, NONE)), mode.setup]
            size = modeler.element(setups, modeler.type_of_prev(sequence, interval, at_first, at_first)) + mode.minutes
            self.model.add(modeler.size_of(interval, mode.minutes + setups[at_first]) == size)
        return sequence

    def _follow(self, i: int, j: int) -> None:
        for (k, before), (m, after) in product(self._on_machine[i].items(), self._on_machine[j].items()):
            lag = self._task.lag(i, k, m)
            if lag > self._task.horizon:
                self.model.add(modeler.presence_of(before) + modeler.presence_of(after) <= 1)
            else:
                self.model.add(modeler.end_before_start(before, after, lag))  # (19)

    def _minimise(self) -> None:
        task, weights = self._task, []
        times: dict[int, list[CpoExpr]] = defaultdict(list)
        for j, intervals in enumerate(self._on_machine):
            for choice, interval in zip(task.choices(j), intervals.values(), strict=True):
                after = choice.time_after
                times[j] += [] if after is None else [modeler.end_of(interval, -after) + after]
                weights.append(choice.mode.weight * modeler.presence_of(interval))
        on_time, on_cost = task.coefficients
        greatest = (
            modeler.max([*(end for j in term.jobs for end in times[j]), term.least]) for term in task.terms
        )  # (21)
        time = modeler.sum([term.coefficient * each for term, each in zip(task.terms, greatest, strict=True)])
        if len(task.terms) > 1 and task.limit < UNLIMITED:
            self.model.add(time <= task.limit)
        self.model.add(modeler.minimize(on_time * time + on_cost * modeler.sum(weights)))  # (14)

    def _start_from(self, schedule: Schedule) -> None:
        point = CpoModelSolution()
        for intervals, machine, start in zip(self._on_machine, schedule.machines, schedule.starts, strict=True):
            for k, interval in intervals.items():
                point.add_interval_var_solution(interval, presence=k == machine, start=start if k == machine else None)
        self.model.set_starting_point(point)
