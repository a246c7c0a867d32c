"""A plan, from Python: emptying it, loading a schedule, and reading one back."""

from dataclasses import replace

import numpy as np

from maas_worker.board import Board
from maas_worker.bounds.prices import Reals
from maas_worker.bounds.reach import options_within
from maas_worker.model.findings import IMPOSSIBLE, Schedule
from maas_worker.model.measures import Measures, capable_providers
from maas_worker.model.problem import FOREVER, NONE, Integers, Problem, Rule, integers
from maas_worker.model.shop import Records, modes_on, shop_of
from maas_worker.search.annealing import read_out
from maas_worker.search.blank import blank_of
from maas_worker.search.building import append_all, insert_all, keep_at_home
from maas_worker.search.moves import LONGEST_REROUTE, ROUTE_BEAM
from maas_worker.search.plan import (
    JOB,
    LABEL,
    LOCALITY,
    MOVED,
    OVERRUN,
    PROGRESS,
    ROW,
    STATE,
    TARDINESS,
    TOLLS,
    UNBOUNDED,
    WORK,
    WORK_SQUARED,
    Plan,
)
from maas_worker.search.routing import FORBIDDEN
from maas_worker.search.timing import refresh
from maas_worker.tuning import TUNING

_MISSED_DEADLINE = 1e9
"""The price of a minute, above all that haste or locality could gain."""


class Planning:
    """One plan and what it needs. Every stage of the problem must have a mode."""

    def __init__(self, problem: Problem, board: Board, seed: int) -> None:
        self.problem, self.shop, self._board, self._blank = problem, shop_of(problem), board, blank_of(problem)
        self.scales, self.lot_first, self.count = self._blank.scales, self._blank.lot_first, problem.job_count
        machines, size = len(problem.machines), len(self._blank.jobs)
        self._longest = int(self.shop.stages["stride"].max())
        self.plan = Plan(
            jobs=self._blank.jobs.copy(),
            state=np.zeros(1, dtype=STATE),
            rows=np.zeros(machines, dtype=ROW),
            orders=np.zeros(len(problem.orders), dtype=PROGRESS),
            marks=np.zeros((machines, min(1024, max(4, self.count // machines))), dtype=np.int64),
            surcharges=np.zeros(len(self.shop.windows), dtype=np.int64),
            last_ends=np.full(len(self.shop.modes), FOREVER),
            journal=np.zeros(size, dtype=JOB),
            queue=np.zeros(size, dtype=np.int64),
            critical=np.zeros(size, dtype=np.int64),
            labels=np.zeros(max(LONGEST_REROUTE * ROUTE_BEAM, self._longest * TUNING.search.beam), dtype=LABEL),
        )
        self.state, self.jobs = self.plan.state[0], self.plan.jobs[: self.count]
        self.state["jobs"], self.state["providers"] = self.count, max(1, len(capable_providers(problem)))
        self.state["random"] = random_bits(seed)
        self.prices, self.measures = self.state["prices"], self.state["measures"]
        self.prices[OVERRUN] = 1
        self.found = np.zeros((2, self.count), dtype=np.int64)
        """Machines and starts."""

    @property
    def overrun(self) -> int:
        return int(self.measures[OVERRUN])

    @property
    def time(self) -> int:
        """The time objective of the jobs that do not stand."""
        stages = self.shop.stages[self.jobs["stage"]]
        return int((self.jobs["end"] + stages["wait"] - self.shop.orders["offset"][stages["order"]]).max(initial=0))

    @property
    def route_length(self) -> float:
        """The jobs of an average lot."""
        return self.count / int((self.jobs["before"] == NONE).sum())

    def charge(self) -> None:
        self._board.charge(TUNING.search.seconds_a_step * (int(self.state["work"]) + TUNING.search.steps_a_call))
        self.state["work"] = 0

    def set_tolls(self, tolls: Reals) -> None:
        """What a minute of each machine costs."""
        self.prices[TOLLS] = max(1e-9, tolls.max() / 1000)
        self.plan.rows["toll"] = tolls / self.prices[TOLLS]

    def confine(self, limit: int, ceiling: int = IMPOSSIBLE) -> None:
        """Keep moves to what a schedule within the limit and under the ceiling could use, if there can be one."""
        options = options_within(self.problem, limit, ceiling)
        self.plan.last_ends[:] = NONE if options else FOREVER
        if options:
            np.maximum.at(self.plan.last_ends, options.table["mode"], options.table["last_end"])
        self.state["work"] += 2 * len(self.shop.modes)

    def empty(self, limit: int, *, pinning: bool = False, span: int | None = None) -> None:
        """`span` is about the latest time that the plan will hold."""
        plan, state, loads = self.plan, self.state, self._blank.loads
        plan.jobs.view(np.int64)[:] = self._blank.jobs.view(np.int64)
        plan.orders["completion"], plan.rows["provider_load"], self.measures[:] = 0, loads, 0
        self.measures[[LOCALITY, WORK, WORK_SQUARED]] = self.problem.standing_locality, loads.sum(), loads @ loads
        # Measures change by difference, and an order that is complete at minute 0 may be late already.
        self.measures[TARDINESS] = (-self.shop.orders["due"]).clip(0) @ self.shop.orders["priority"]
        state["limit"], plan.rows["pins"] = limit, pinning
        state["mark_minutes"] = 1 + (span or self.scales.span) // plan.marks.shape[1]
        state["work"] += self.count // 4

    def turns(self, keys: Integers) -> Integers:
        """The jobs by rising key, but each after all that it waits for."""
        shop, problem = self.shop, self.problem
        places = np.argsort(np.argsort(keys, kind="stable"), kind="stable")
        lots = self.lot_first * self.count
        places = np.maximum.accumulate(places + lots) - lots
        if not any(problem.components):
            return np.argsort(places, kind="stable")
        orders = shop.stages["order"][shop.job_stage]
        bounds, depth = np.searchsorted(orders, np.arange(len(problem.orders) + 1)), np.zeros(len(problem.orders), int)
        ends = np.zeros_like(depth)
        for order in problem.components_first:
            own, components = places[bounds[order] : bounds[order + 1]], list(problem.components[order])
            if components:
                np.maximum(own, ends[components].max(), out=own)
                depth[order] = depth[components].max() + 1
            ends[order] = own.max(initial=0)
        return np.lexsort((depth[orders], places))

    def load(self, found: Integers, limit: int, *, pinning: bool = False, held: bool = False) -> None:
        """Take the sequences of these machines and starts. Jobs start as early as those allow, unless `held`."""
        machines, starts = found
        self.empty(FOREVER, pinning=pinning, span=int(starts.max() + 2 * self.scales.minutes))
        append_all(self.shop, self.plan, self.turns(starts), modes_on(self.shop, machines))
        at_home = (self.jobs["home"] == machines) & (self.jobs["home_start"] == starts)
        kept = starts * (held | (at_home & (self.prices[MOVED] > 0)))
        self.jobs["hold"] = starts
        refresh(self.shop, self.plan)
        after_taken = self.shop.windows["since"][self.jobs["window"]] > 0
        self.jobs["hold"] = kept
        if Rule.SETUPS in self.problem.rules and after_taken.any():
            # A shift to the left across taken time can lengthen a set-up.
            refresh(self.shop, self.plan)
            if (self.jobs["start"] > starts).any():
                self.jobs["hold"] = np.where(after_taken, starts, kept)
        self.set_limit(limit)

    def set_limit(self, limit: int) -> None:
        self.state["limit"] = limit
        refresh(self.shop, self.plan)
        self.charge()

    def build(
        self,
        turns: Integers,
        *,
        placed: int = FOREVER,
        ahead: int = FOREVER,
        machines: Integers | None = None,
        kept: Integers | None = None,
    ) -> bool:
        """Route the jobs in turn into an empty plan, at its prices and tolls. False if one has no place.

        `placed` and `ahead` are as for `insert_all`. The jobs stay on `machines` if given. Those `kept` are first put
        where the previous plan had them.
        """
        state, plan = self.state, self.plan
        state["haste"], state["push_price"], state["late_price"] = 1, FORBIDDEN, _MISSED_DEADLINE
        state["keeps_modes"] = machines is not None
        widest = int((self.shop.stages["end_mode"] - self.shop.stages["first_mode"]).max())
        for beam in (TUNING.search.beam, widest):
            state["sample"] = TUNING.search.modes_a_build // self.count if beam < widest else UNBOUNDED
            self.empty(FOREVER, span=int(self.found[1].max()))
            if machines is not None:
                self.jobs["machine"] = machines
            if kept is not None:
                keep_at_home(self.shop, plan, kept)
            if beam * self._longest > len(plan.labels):
                plan = replace(plan, labels=np.zeros(beam * self._longest, dtype=LABEL))
            built = insert_all(self.shop, plan, turns, placed, ahead, beam)
            # A narrow beam can lose the only way where some routes are missing.
            if built or beam >= widest or machines is not None:
                break
        state["keeps_modes"] = False
        if built:
            self.set_limit(FOREVER)
            read_out(plan, self.found)
        self.charge()
        return built

    def snapshot(self) -> list[Records]:
        return [array.copy() for array in self._changing]

    def restore(self, snapshot: list[Records]) -> None:
        bits = self.state["random"]
        for array, saved in zip(self._changing, snapshot, strict=True):
            array.view(np.int64)[:] = saved.view(np.int64)
        self.state["random"] = bits

    @property
    def _changing(self) -> list[Records]:
        return [self.plan.jobs, self.plan.state, self.plan.rows, self.plan.orders]

    def read(self) -> Integers:
        read_out(self.plan, self.found)
        return self.found

    def schedule(self) -> Schedule | None:
        """That in `found`, which has no overrun. None if a standing job has missed a deadline."""
        measures = Measures(self.problem, *self.found[:, self._lots_in_turn()])
        self._board.charge(TUNING.search.seconds_a_step * (TUNING.search.steps_a_call * 4 + 6 * self.count))
        return None if (measures.completions > self.shop.orders["deadline"]).any() else measures.schedule()

    def _lots_in_turn(self) -> Integers:
        """The jobs, so that a batch's lots are numbered as they start."""
        return np.lexsort((self.found[1, self.lot_first], self.shop.stages["batch"][self.shop.job_stage]))

    def compact(self, found: Integers) -> None:
        """Post the schedule in which each of these jobs in turn takes its machine's first gap that it can reach."""
        sound = self.build(self.turns(found[1]), placed=1, ahead=1, machines=found[0]) and not self.overrun
        if sound and self.measures[LOCALITY] <= self._board.knowledge.locality_within(self.time):
            self.post()

    def post_shifted(self, found: Integers) -> None:
        """Post these machines and sequences, with each job as early as they allow."""
        self.load(found, FOREVER)
        if not self.overrun:
            self.read()
            self.post()

    def post(self) -> None:
        if schedule := self.schedule():
            self._board.post(schedule)


def places(schedule: Schedule) -> Integers:
    return integers([schedule.machines, schedule.starts])


def random_bits(seed: int) -> int:
    """A first state for `draw`."""
    return (seed * 0x9E3779B97F4A7C15 + 0x632BE59BD9B4E019) % 2**64 | 1
