"""Heads and tails: when each stage can start on each machine, if each lot group had the network to itself."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from maas_worker.bounds.candidates import Candidate
from maas_worker.bounds.least_setups import LeastSetups, least_setups
from maas_worker.bounds.passes import Pass, pass_backward, pass_forward, pass_weights
from maas_worker.bounds.trips import Carrier, new_carrier, single_sites, sites_of
from maas_worker.kernels.arrays import Array, Integers, filled, integers
from maas_worker.model.calendar import Calendar, Starts
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED
from maas_worker.model.precedence import wait_ranges
from maas_worker.model.problem import FOREVER, Mode, Problem
from maas_worker.model.shop import Shop, shop_of
from maas_worker.model.time_objective import latest_completions
from maas_worker.tuning import TUNING


class StartRange(NamedTuple):
    """The earliest and the latest start of a stage on one machine."""

    mode: Mode
    earliest: int
    latest: int
    lightest: int
    """A lower bound on the weight of a lot's route through it."""
    setup: int
    """The least that any of its jobs has."""
    first_end: int
    """The end of a job that starts at `earliest`, as `last_end` is of one at `latest`."""
    last_end: int
    stage: int

    def starts(self, problem: Problem) -> list[Starts]:
        """All that the calendar allows with the least set-up, which include those with any longer one."""
        calendar = Calendar(problem, self.mode.machine)
        return calendar.starts(self.earliest, self.latest, self.mode.minutes, self.setup, self.stage)


GroupRanges = list[list[StartRange]]
"""By operation. A machine that lies on no route within the limit is left out."""


class Candidates:
    """Start ranges as an array of `Candidate` records, by stage and then by rising machine."""

    def __init__(self, shop: Shop, table: Array[Candidate]) -> None:
        self.shop, self.table = shop, table
        self.first = integers(np.searchsorted(table["stage"], np.arange(len(shop.stages) + 1)))
        """The index of each stage's first candidate, then the number of candidates."""

    @property
    def complete(self) -> bool:
        """Whether every stage has a candidate."""
        return bool(np.diff(self.first).all())

    def least(self, values: Integers) -> Integers:
        """Each stage's least, given a value for each candidate. Every stage must have one."""
        return np.minimum.reduceat(values, self.first[:-1]) if len(values) else values

    def usable(self) -> "Candidates":
        return self.only(self.table["earliest"] <= self.table["latest"])

    def only(self, kept: NDArray[np.bool_]) -> "Candidates":
        return self if kept.all() else Candidates(self.shop, self.table[kept])

    @cached_property
    def lightest(self) -> Integers:
        """The least weight of a lot's route, by lot group."""
        return self.least(self.table["lightest"])[self.shop.stages["is_first"] > 0]

    @property
    def least_weight(self) -> int:
        """If every lot took its lightest route. Standing jobs are not counted."""
        return int(self.lightest @ self.shop.stages["lots"][self.shop.stages["is_first"] > 0])

    def by_group(self, problem: Problem) -> list[GroupRanges]:
        modes = self.shop.modes[self.table["mode"]][["machine", "minutes", "weight", "setup"]].tolist()
        rows = self.table[list(StartRange._fields[1:])].tolist()
        candidates = [StartRange(Mode(*mode), *row) for mode, row in zip(modes, rows, strict=True)]
        stages = [candidates[first:end] for first, end in pairwise(self.first.tolist())]
        return [stages[first:end] for first, end in pairwise(problem.first_stage)]


class _Passes:
    """All that does not depend on the limit."""

    def __init__(self, problem: Problem) -> None:
        shop = self.shop = shop_of(problem)
        sizes = shop.stages["end_mode"] - shop.stages["first_mode"]
        few = sizes @ sizes <= TUNING.bounds.most_single_trips
        self.sites = single_sites(shop.transport) if few else sites_of(shop.transport)
        self.setups = least_setups(shop)
        self.has_assemblies = any(problem.components)
        self.horizon = _horizon(problem, shop)
        places = np.argsort(integers(problem.components_first))
        self.stages = integers(np.argsort(places[shop.stages["order"]], kind="stable"))
        table = Candidate.zeros(sizes.sum())
        table["stage"] = np.repeat(np.arange(len(sizes)), sizes)
        table["mode"] = modes = np.arange(len(table)) + np.repeat(shop.stages["end_mode"] - sizes.cumsum(), sizes)
        table["machine"], table["minutes"] = shop.modes["machine"][modes], shop.modes["minutes"][modes]
        table["setup"], table["latest"], table["last_end"] = self.setups.every[modes], FOREVER - 1, FOREVER - 1
        self.alone = Candidates(shop, table)
        pass_forward(shop, *self._new_pass(table, 0))
        lots = shop.stages["lots"]
        self.samples = int(max(1, TUNING.bounds.queue_steps // (1 + (lots * (lots > 1)) @ sizes)))

    def _new_pass(self, table: Array[Candidate], samples: int) -> tuple[Carrier, Pass]:
        weights, turns = filled(len(table)), filled(len(self.shop.job_stage))
        state = Pass(table, self.alone.first, self.stages, self.setups.first, weights, turns, samples)
        return new_carrier(self.shop.transport, self.sites), state

    @cached_property
    def queued(self) -> tuple[Array[Candidate], Integers]:
        """The candidates and each order's least completion, when the lots of a lot group wait for one another."""
        shop, stages, table = self.shop, self.shop.stages, self.alone.table
        completions, ends = shop.orders["completed"].copy(), np.zeros(len(stages), dtype=np.int64)
        if (stages["lots"] > 1).any():
            carrier, state = self._new_pass(table.copy() if self.has_assemblies else table, self.samples)
            pass_forward(shop, carrier, state)
            table, ends = state.candidates, state.turns[stages["first_job"] + (stages["lots"] - 1) * stages["stride"]]
        ends = np.maximum(ends, self.alone.least(table["first_end"]) if self.alone.complete else FOREVER)
        np.maximum.at(completions, stages["order"], ends + wait_ranges(shop)[0])
        return table, completions

    def within(self, completions: Integers, limit: int, *, queued: bool) -> Candidates:
        """`completions` are the latest within the limit. Where that sets none, the horizon does."""
        is_free = (self.shop.orders["offset"] >= FOREVER) | (limit >= UNLIMITED)
        table = (self.queued[0] if queued else self.alone.table).copy()
        carrier, state = self._new_pass(table, self.samples if queued and self.has_assemblies else 0)
        pass_backward(self.shop, carrier, state, np.where(is_free, completions.clip(max=self.horizon), completions))
        pass_weights(self.shop, carrier, state)
        return Candidates(self.shop, table).usable()


_passes: WeakKeyDictionary[Problem, _Passes] = WeakKeyDictionary()


def _passes_of(problem: Problem) -> _Passes:
    if problem not in _passes:
        _passes[problem] = _Passes(problem)
    return _passes[problem]


def setups_of(problem: Problem) -> LeastSetups:
    return _passes_of(problem).setups


def horizon(problem: Problem) -> int:
    """Any schedule can be shifted left, with its machines, sequences and set-ups, until it is complete by this."""
    return _passes_of(problem).horizon


def _horizon(problem: Problem, shop: Shop) -> int:
    """After the last event no calendar changes, so the jobs that begin later could run one at a time."""
    stages, modes = shop.stages, shop.modes
    previous = integers([job.start for group in problem.groups for job in group.previous if job])
    events = [shop.windows["opens"], shop.windows["closes"], shop.machines["free_from"], shop.orders["completed"]]
    events += shop.supply["since"], stages["release"]
    last_event = max(int(times.max(initial=0, where=times < FOREVER)) for times in (*events, shop.arrival, previous))
    trip = int(shop.transport.max(initial=0, where=shop.transport < FOREVER))
    longest = modes["minutes"] + np.maximum(modes["setup"], shop.changeovers["minutes"].max(initial=0))
    # The machines' own modes come last, so no index is past the end.
    edges = np.unique(np.concatenate([stages["first_mode"], stages["end_mode"]]))
    by_stage = np.maximum.reduceat(longest, edges)[np.searchsorted(edges, stages["first_mode"])] if len(longest) else 0
    return min(FOREVER - 1, last_event + int(stages["lots"] @ (by_stage + wait_ranges(shop)[1] + trip)))


def every_candidate(problem: Problem) -> Candidates:
    """Each mode of each stage with its earliest start, or FOREVER, whatever the deadlines. Only read it."""
    return _passes_of(problem).alone


def least_completions(problem: Problem) -> Integers:
    """By order, if each lot group had the network to itself. At least FOREVER where there is none."""
    return _passes_of(problem).queued[1]


def completions_within(problem: Problem, limit: int) -> Integers:
    """By order, the latest that a schedule within the limit can have."""
    least = least_completions(problem)
    return latest_completions(problem, limit, np.where(least < FOREVER, least, 0))


def candidates_alone(problem: Problem, limit: int) -> Candidates:
    """For each lot by itself, with its components and the orders that it goes into. A stage may have no candidate."""
    return _passes_of(problem).within(completions_within(problem, limit), limit, queued=False)


def candidates_within(problem: Problem, limit: int, upper_bound: int = IMPOSSIBLE) -> Candidates | None:
    """All that a schedule within `limit` and under a cost of `upper_bound` can use. None if there can be none."""
    completions = completions_within(problem, limit)
    if limit < 0 or (least_completions(problem) > completions).any():
        return None
    candidates = _passes_of(problem).within(completions, limit, queued=True)
    if not candidates.complete or (slack := upper_bound - 1 - problem.standing_cost - candidates.least_weight) < 0:
        return None
    groups = candidates.shop.stages["group"][candidates.table["stage"]]
    candidates = candidates.only(candidates.table["lightest"] - candidates.lightest[groups] <= slack)
    return candidates if candidates.complete else None


def hopeless_orders(problem: Problem) -> set[int]:
    """Those that heads and tails show to fit no schedule. Every stage must have a mode."""
    completions = completions_within(problem, UNLIMITED)
    candidates = _passes_of(problem).within(completions, UNLIMITED, queued=True)
    stuck = candidates.shop.stages["order"][np.diff(candidates.first) == 0]
    return {*stuck.tolist(), *np.flatnonzero(least_completions(problem) > completions).tolist()}


def start_ranges(problem: Problem, limit: int, upper_bound: int = IMPOSSIBLE) -> list[GroupRanges] | None:
    """`candidates_within` as objects, by lot group."""
    candidates = candidates_within(problem, limit, upper_bound)
    return candidates.by_group(problem) if candidates else None
