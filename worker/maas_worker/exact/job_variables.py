"""One job's variables: a start, with closed time as holes in its domain, and a choice of machine and set-up."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr
from ortools.util.python.sorted_interval_list import Domain

from maas_worker.bounds.heads_and_tails import StartRange
from maas_worker.model.calendar import Calendar, Starts
from maas_worker.model.problem import Mode, Problem


class Shape(NamedTuple):
    """How a job lies around its start. Only pauses make `lead` and `length` more than its set-up and minutes."""

    setup: int
    lead: int
    length: int


class AllowedStarts:
    """Where the jobs of one stage can lie on one machine."""

    def __init__(self, problem: Problem, start_range: StartRange, setups: set[int], horizon: int) -> None:
        self.mode, self.setups, calendar = start_range.mode, setups, Calendar(problem, start_range.mode.machine)
        latest = min(start_range.latest, horizon - start_range.mode.minutes)
        self.starts: dict[Shape, list[Starts]] = defaultdict(list)
        for setup in sorted(setups):
            for starts in calendar.starts(
                start_range.earliest, latest, start_range.mode.minutes, setup, start_range.stage
            ):
                self.starts[Shape(setup, starts.lead, starts.length)].append(starts)
        self.domains = {shape: domain_of(starts) for shape, starts in self.starts.items()}
        self.domain = domain_of(self.all_starts())

    def all_starts(self) -> list[Starts]:
        return [starts for group in self.starts.values() for starts in group]


def domain_of(starts: Iterable[Starts]) -> Domain:
    return Domain.from_intervals([[each.first, each.last] for each in starts])


class JobVariables:
    """`setup_start` and `end` are plain offsets of `start` wherever all the job's shapes agree."""

    def __init__(
        self, model: CpModel, stage: int, lot: int, places: Collection[AllowedStarts], planned: list[IntVar]
    ) -> None:
        """`planned` has a literal if its order may be declined."""
        self.stage, self.lot, self.planned, self._model = stage, lot, planned, model
        declined = [~literal for literal in planned]
        self.domain = domain_of(starts for place in places for starts in place.all_starts())
        self.start = model.new_int_var_from_domain(self.domain, "")
        self.on = {place.mode.machine: JobOnMachine(model, self, place) for place in places}
        model.add_exactly_one([*(assignment.used for assignment in self.on.values()), *declined])
        self._shapes = [item for assignment in self.on.values() for item in assignment.shapes.items()]
        if len(self._shapes) > len(self.on):
            model.add_exactly_one([*(chosen for _, chosen in self._shapes), *declined])
        self.setup_start = self._offset(lambda shape: -shape.lead)
        self.end = self._offset(lambda shape: shape.length)

    def keep_within(self, domain: Domain, chosen: IntVar) -> None:
        if not self.domain.is_included_in(domain):
            self._model.add_linear_expression_in_domain(self.start, domain).only_enforce_if(chosen)

    def _offset(self, minutes_of: Callable[[Shape], int]) -> LinearExpr:
        model = self._model
        offset = chosen_value(model, [(minutes_of(shape), chosen) for shape, chosen in self._shapes])
        if isinstance(offset, int):
            return self.start + offset
        values = [minutes_of(shape) for shape, _ in self._shapes]
        time = model.new_int_var(self.domain.min() + min(values), self.domain.max() + max(values), "")
        model.add(time == self.start + offset)
        return time


class JobOnMachine:
    """One job on one of its machines."""

    def __init__(self, model: CpModel, job: JobVariables, places: AllowedStarts) -> None:
        self.job, self.places, self._model = job, places, model
        self.mode: Mode = places.mode
        self.used = model.new_bool_var("")
        self.shapes = dict(zip(places.domains, self.split(self.used, places.domains.values()), strict=True))
        job.keep_within(places.domain, self.used)

    def setup_is(self, minutes: int) -> LinearExpr:
        return LinearExpr.sum([chosen for shape, chosen in self.shapes.items() if shape.setup == minutes])

    @property
    def occupied(self) -> LinearExpr:
        """Its minutes of set-up and work, which are 0 unless it is used."""
        setups = LinearExpr.weighted_sum(list(self.shapes.values()), [shape.setup for shape in self.shapes])
        return self.mode.minutes * self.used + setups

    def of_window(self, value_of: Callable[[int], int]) -> IntVar | int:
        """`value_of` applied to the window in which its set-up begins, as an index among the machine's windows."""
        groups: dict[Shape, dict[int, list[Starts]]] = defaultdict(lambda: defaultdict(list))
        for shape, group in self.places.starts.items():
            for starts in group:
                groups[shape][value_of(starts.window)].append(starts)
        cases: list[tuple[int, IntVar]] = []
        for shape, by_value in groups.items():
            cases += zip(by_value, self.split(self.shapes[shape], list(map(domain_of, by_value.values()))), strict=True)
        return chosen_value(self._model, cases)

    def split(self, whole: IntVar, domains: Collection[Domain]) -> list[IntVar]:
        """A literal for each domain of starts, one of which holds if `whole` does."""
        if len(domains) == 1:
            return [whole]
        literals = [self._model.new_bool_var("") for _ in domains]
        self._model.add_exactly_one([*literals, ~whole])
        for domain, chosen in zip(domains, literals, strict=True):
            self.job.keep_within(domain, chosen)
        return literals


def chosen_value(model: CpModel, cases: Collection[tuple[int, IntVar]]) -> IntVar | int:
    """The value of whichever literal holds, and any of the values if none does."""
    values = sorted({value for value, _ in cases})
    if len(values) == 1:
        return values[0]
    variable = model.new_int_var_from_domain(Domain.from_values(values), "")
    for value, chosen in cases:
        model.add(variable == value).only_enforce_if(chosen)
    return variable
