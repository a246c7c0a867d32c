"""One machine's constraints: its jobs do not overlap, and each has the set-up that the one before it leaves."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntervalVar, IntVar, LinearExpr, LinearExprT, LiteralT

from maas_worker.exact.job_variables import JobOnMachine, chosen_value
from maas_worker.model.problem import NONE, Problem, Rule
from maas_worker.model.setups import setup_between
from maas_worker.model.shop import shop_of


class SetupTable:
    """The set-ups among the stages that take time on one machine. NONE stands for its state at `free_from`."""

    def __init__(self, problem: Problem, machine: int, stages: Sequence[int]) -> None:
        self._problem, self._machine, self._stages = problem, machine, stages
        self._known: dict[tuple[int, int], int] = {}

    def kept(self, before: int, stage: int) -> int:
        """With no taken time between the two."""
        if (before, stage) not in self._known:
            self._known[before, stage] = setup_between(shop_of(self._problem), self._machine, before, stage)
        return self._known[before, stage]

    def possible(self, stage: int, plain: int) -> set[int]:
        """Every set-up that a job of the stage may have."""
        if Rule.SETUPS not in self._problem.rules:
            return {0}
        twins = shop_of(self._problem).stages["lots"][stage] > 1
        setups = {self.kept(before, stage) for before in (NONE, *self._stages) if twins or before != stage}
        return setups | {plain} if self._problem.machines[self._machine].taken else setups


class Arc(NamedTuple):
    before: JobOnMachine | None
    chosen: IntVar


class MachineSequence:
    """It orders the jobs in a circuit only where a changeover table, a tool or a measure depends on the job before.

    Otherwise a job pays its plain set-up, unless it is linked to one of its family and holds the machine from that
    one's end. To pay a set-up that is not needed makes no start wrong.
    """

    def __init__(
        self, model: CpModel, problem: Problem, machine: int, assignments: Sequence[JobOnMachine], setups: SetupTable
    ) -> None:
        self.machine, self.assignments = machine, assignments
        self._model, self._problem, self._setups = model, problem, setups
        self._free_from, shop = problem.machines[machine].free_from, shop_of(problem)
        self._windows = shop.windows[shop.machines["first_window"][machine] :]
        self._groups = shop.stages["group"].tolist()
        self._forgets: dict[JobOnMachine, IntVar | None] = {}
        self._has_exact_setups = False
        if problem.machines[machine].changeovers:
            model.add_no_overlap(map(self._interval, assignments))
            self._set_up_exactly()
        else:
            self._link_families()

    def changeovers(self) -> LinearExprT:
        """At least their number, and exactly that when minimised."""
        model, terms = self._model, []
        for assignment in self.assignments:
            family = self._family(assignment)
            arcs = [arc.chosen for arc in self._arcs[assignment] if self._family(arc.before) == family]
            terms.append(changes := model.new_bool_var("") if arcs else assignment.used)
            if arcs:
                model.add(changes >= assignment.used - sum(arcs))
                if (forgets := self._forgetting(assignment)) is not None:
                    model.add_implication(forgets, changes)
        return LinearExpr.sum(terms)

    def same_family_arcs(self, assignment: JobOnMachine) -> list[tuple[JobOnMachine | None, list[LiteralT]]]:
        """Each job whose family it could keep, or None for the machine's own, with the literals under which it does."""
        self._set_up_exactly()
        arcs = [arc for arc in self._arcs[assignment] if self._family(arc.before) == self._family(assignment)]
        forgets = self._forgetting(assignment) if arcs else None
        return [(before, [chosen] if forgets is None else [chosen, ~forgets]) for before, chosen in arcs]

    def idle(self, most: int) -> LinearExprT:
        """At least its idle time, and exactly that when minimised."""
        model, terms = self._model, []
        self._set_up_exactly()
        for assignment in self.assignments:
            opens = assignment.of_window(lambda window: int(self._windows["opens"][window]))
            terms.append(idle := model.new_int_var(0, most, ""))
            first_in_window = model.new_bool_var("")
            for before, chosen in self._arcs[assignment]:
                if before:
                    model.add(before.job.end <= opens).only_enforce_if(chosen, first_in_window)
                    gap = assignment.job.setup_start - before.job.end
                    model.add(idle >= gap).only_enforce_if(chosen, ~first_in_window)
        return LinearExpr.sum(terms)

    def _interval(self, assignment: JobOnMachine) -> IntervalVar:
        model, job, shapes = self._model, assignment.job, assignment.shapes
        if len(shapes) == 1:
            [(_, lead, length)] = shapes
            return model.new_optional_fixed_size_interval_var(job.start - lead, lead + length, assignment.used, "")
        size = chosen_value(model, [(shape.lead + shape.length, chosen) for shape, chosen in shapes.items()])
        return model.new_optional_interval_var(job.setup_start, size, job.end, assignment.used, "")

    def _link_families(self) -> None:
        model, intervals, families = self._model, [], defaultdict(list)
        followers: dict[JobOnMachine | None, list[IntVar]] = defaultdict(list)
        for job in (None, *self.assignments):
            families[self._family(job)].append(job)
        for job in self.assignments:
            if not job.mode.setup or all(shape.setup for shape in job.shapes):
                intervals.append(self._interval(job))
                continue
            relatives = [each for each in families[self._family(job)] if not each or self._may_precede(each, job)]
            interval, links = self._linked_interval(job, relatives)
            intervals.append(interval)
            for before, link in zip(relatives, links, strict=True):
                followers[before].append(link)
        model.add_no_overlap(intervals)
        for links in followers.values():
            model.add_at_most_one(links)
        # It is implied, but the solver is slow to see that some job of each family must pay.
        for jobs in families.values():
            own = list(filter(None, jobs))
            if len(own) == len(jobs) > 1 and all(job.mode.setup for job in own):
                paid = [chosen for job in own for shape, chosen in job.shapes.items() if shape.setup]
                for job in own:
                    model.add_bool_or([~job.used, *paid])

    def _linked_interval(
        self, job: JobOnMachine, relatives: list[JobOnMachine | None]
    ) -> tuple[IntervalVar, list[IntVar]]:
        """Also a literal for following each relative, where None stands for the machine's state at `free_from`."""
        model, latest = self._model, job.job.domain.max()
        begin = model.new_int_var(0, latest, "")
        size = model.new_int_var(job.mode.minutes, latest + max(shape.length for shape in job.shapes), "")
        model.add(begin <= job.job.start)
        for shape, chosen in job.shapes.items():
            model.add(size >= shape.lead + shape.length).only_enforce_if(chosen)
            if shape.setup:
                model.add(begin == job.job.setup_start).only_enforce_if(chosen)
        since = job.of_window(lambda window: int(self._windows["since"][window]))
        links = [model.new_bool_var("") for _ in relatives]
        for before, link in zip(relatives, links, strict=True):
            model.add(begin == (before.job.end if before else self._free_from)).only_enforce_if(link)
            model.add_bool_and([before.used] if before else []).only_enforce_if(link)
        model.add(LinearExpr.sum(links) == job.setup_is(0))
        if not isinstance(since, int) or since:
            for shape, chosen in job.shapes.items():
                if not shape.setup:
                    model.add(since <= begin).only_enforce_if(chosen)
        return model.new_optional_interval_var(begin, size, job.job.end, job.used, ""), links

    def _set_up_exactly(self) -> None:
        for assignment in () if self._has_exact_setups else self.assignments:
            if len({shape.setup for shape in assignment.shapes}) > 1 or self._lost_a_setup(assignment):
                self._set_up(assignment)
        self._has_exact_setups = True

    def _lost_a_setup(self, assignment: JobOnMachine) -> bool:
        """Whether some job before it would leave a set-up that the calendar cannot fit."""
        return assignment.places.setups != {shape.setup for shape in assignment.shapes}

    def _set_up(self, assignment: JobOnMachine) -> None:
        """The plain set-up needs no constraint of its own, as it is the one that remains."""
        model, plain = self._model, assignment.mode.setup
        arcs: dict[int, list[IntVar]] = defaultdict(list)
        for before, chosen in self._arcs[assignment]:
            arcs[self._setups.kept(before.job.stage if before else NONE, assignment.job.stage)].append(chosen)
        forgets = self._forgetting(assignment)
        for minutes in assignment.places.setups - {plain}:
            called_for = LinearExpr.sum(arcs[minutes])
            if forgets is None:
                model.add(assignment.setup_is(minutes) == called_for)
            else:
                model.add(assignment.setup_is(minutes) <= called_for)
                model.add(assignment.setup_is(minutes) >= called_for - forgets)
        if forgets is not None:
            model.add(assignment.setup_is(plain) >= forgets)

    def _forgetting(self, assignment: JobOnMachine) -> IntVar | None:
        """Whether taken time lies between it and the job before. None if it cannot."""
        if assignment not in self._forgets:
            model, self._forgets[assignment] = self._model, None
            since = assignment.of_window(lambda window: int(self._windows["since"][window]))
            if not isinstance(since, int) or since > self._free_from:
                forgets = self._forgets[assignment] = model.new_bool_var("")
                model.add_implication(forgets, assignment.used)
                for before, chosen in self._arcs[assignment]:
                    free = before.job.end if before else self._free_from
                    model.add(since > free).only_enforce_if(chosen, forgets)
                    model.add(since <= free).only_enforce_if(chosen, ~forgets)
        return self._forgets[assignment]

    @cached_property
    def _arcs(self) -> dict[JobOnMachine, list[Arc]]:
        """For each job, what may come directly before it."""
        model, unused = self._model, self._model.new_bool_var("")
        circuit: list[tuple[int, int, LiteralT]] = [(0, 0, unused)]
        arcs = {}
        for node, assignment in enumerate(self.assignments, 1):
            model.add_implication(unused, ~assignment.used)
            arcs[assignment] = [Arc(None, model.new_bool_var(""))]
            circuit += [(node, node, ~assignment.used), (node, 0, model.new_bool_var(""))]
            circuit.append((0, node, arcs[assignment][0].chosen))
            for source, before in enumerate(self.assignments, 1):
                if self._may_precede(before, assignment):
                    arcs[assignment].append(Arc(before, chosen := model.new_bool_var("")))
                    circuit.append((source, node, chosen))
                    model.add(before.job.end <= assignment.job.setup_start).only_enforce_if(chosen)
            model.add_exactly_one([~assignment.used, *(arc.chosen for arc in arcs[assignment])])
        model.add_circuit(circuit)
        return arcs

    def _may_precede(self, before: JobOnMachine, after: JobOnMachine) -> bool:
        one, other = before.job, after.job
        if self._groups[one.stage] == self._groups[other.stage]:
            # A lot's operations come in turn, and identical lots are begun in turn.
            begun_earlier = other.lot < one.lot and other.stage == self._problem.first_stage[self._groups[one.stage]]
            if begun_earlier or (one.lot == other.lot and one.stage >= other.stage):
                return False
        return bool(before.places.domain.min() + before.mode.minutes <= after.places.domain.max())

    def _family(self, assignment: JobOnMachine | None) -> object:
        if assignment is None:
            return self._problem.machines[self.machine].family
        group = self._groups[assignment.job.stage]
        return self._problem.family(group, assignment.job.stage - self._problem.first_stage[group])
