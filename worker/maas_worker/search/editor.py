"""A solution, from Python: emptying it, loading a schedule, and reading one back."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maas_worker.bounds.heads_and_tails import candidates_within
from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Array, Integers, Reals, filled, integers
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, Schedule
from maas_worker.model.measures import Measures, capable_providers
from maas_worker.model.methods import Method, supports
from maas_worker.model.precedence import in_precedence_order
from maas_worker.model.problem import FOREVER, NONE, Problem, Rule
from maas_worker.model.shop import Shop, modes_on, shop_of
from maas_worker.search.annealing import read_out
from maas_worker.search.blank import blank_of
from maas_worker.search.building import append_all, insert_all, keep_as_planned
from maas_worker.search.moves import LONGEST_REINSERTION, ROUTE_BEAM
from maas_worker.search.routing import FORBIDDEN
from maas_worker.search.solution import (
    COMPLETION,
    DUAL_COST,
    MOVED,
    OVERRUN,
    TARDINESS,
    UNBOUNDED,
    WEIGHT,
    WORK,
    WORK_SQUARED,
    Claim,
    Event,
    Label,
    MachineState,
    OrderState,
    SequencedJob,
    Solution,
    SolutionState,
    TogetherState,
)
from maas_worker.search.timing import refresh, time_objective
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES

_MISSED_DEADLINE = 1e9
"""The cost of a minute past a deadline: more than an earlier end or less cost could gain."""


class Editor:
    """One solution and what it needs. Every stage of the problem must have a mode."""

    def __init__(self, problem: Problem, context: SolverContext, seed: int) -> None:
        self.problem, self.shop, self._context, self._blank = problem, shop_of(problem), context, blank_of(problem)
        self.scales, self.lot_first, self.count = self._blank.scales, self._blank.lot_first, problem.job_count
        machines, size = len(problem.machines), len(self._blank.jobs)
        claims, needs, marks = self._blank.claims, problem.most_needs, min(1024, max(4, self.count // machines))
        self._longest = int(self.shop.stages["stride"].max())
        self.solution = Solution(
            jobs=self._blank.jobs.copy(),
            state=SolutionState.zeros(1),
            machines=MachineState.zeros(machines),
            provider_loads=filled(machines),
            orders=OrderState.zeros(len(problem.orders)),
            changed_orders=filled(len(problem.orders)),
            marks=filled((machines, marks)),
            penalties=filled(len(self.shop.windows)),
            last_ends=filled(len(self.shop.modes), FOREVER),
            journal=SequencedJob.zeros(size),
            journalled=filled(size),
            queue=filled(size),
            waits_for=filled(size),
            critical=filled(size),
            labels=Label.zeros(max(LONGEST_REINSERTION * ROUTE_BEAM, self._longest * TUNING.search.beam)),
            together=TogetherState.zeros(len(self.shop.together)),
            claims=claims.copy(),
            claim_marks=filled((len(problem.resources) if needs else 0, marks)),
            claim_journal=Claim.zeros(len(claims)),
            claims_journalled=filled(len(claims)),
            wanted=Claim.zeros(needs),
            events=Event.zeros(_most_events(self.shop, needs, self.count)),
        )
        self.state, self.jobs = self.solution.state[0], self.solution.jobs[: self.count]
        self.state.jobs, self.state.providers = self.count, max(1, len(capable_providers(problem)))
        self.state.random = random_bits(seed)
        self.coefficients, self.measures = self.state.coefficients, self.state.measures
        self.coefficients[OVERRUN] = 1
        self.state.needs, self.state.tracks_orders = needs, problem.sums_orders
        self.state.sum_measure = {"weighted_tardiness": TARDINESS, "lead_time": COMPLETION}.get(
            problem.time_objective, NONE
        )
        self.state.sum_scale = round(self.shop.orders["priority"].mean())
        orders = self.shop.orders
        self._sum_offset = int(orders["offset"] @ orders["priority"]) if problem.time_objective == "lead_time" else 0
        pinned = np.flatnonzero(self.shop.stages["last_end"][self.shop.job_stage] < FOREVER)
        self.pinned = integers(pinned[np.argsort(self.shop.stages["release"][self.shop.job_stage[pinned]])])
        """The jobs that are, by their starts."""
        self.found = np.zeros((2 + needs, self.count), dtype=np.int64)
        """As `places` gives them."""

    @property
    def overrun(self) -> int:
        return int(self.measures[OVERRUN])

    @property
    def time(self) -> int:
        if self.problem.sums_orders:
            return int(self.measures[self.state.sum_measure]) - self._sum_offset
        return time_objective(self.shop, self.solution)

    @property
    def should_keep_windows(self) -> bool:
        """Jobs that keep their windows pack better, but a campaign or a wait for a crew must flow into the next."""
        return not self.problem.rules & (Rule.SETUPS | Rule.SECONDARY_RESOURCES | Rule.ORDER_SUMS)

    @property
    def route_length(self) -> float:
        """The jobs of an average lot."""
        return self.count / int((self.jobs["before"] == NONE).sum())

    @property
    def step_seconds(self) -> float:
        return RATES.staffed_step if self.state.needs else RATES.search_step

    def charge(self) -> None:
        self._context.charge(self.step_seconds * self.state.work + RATES.search_call)
        self.state.work = 0

    def set_duals(self, duals: Reals) -> None:
        """What a minute of each machine costs."""
        self.coefficients[DUAL_COST] = max(1e-9, duals.max() / 1000)
        self.solution.machines["dual"] = duals / self.coefficients[DUAL_COST]

    def confine(self, limit: int, upper_bound: int = IMPOSSIBLE) -> None:
        """Keep moves to what a schedule within the limit and under the upper bound could use, if there can be one."""
        candidates = candidates_within(self.problem, limit, upper_bound)
        self.solution.last_ends[:] = NONE if candidates else FOREVER
        if candidates:
            np.maximum.at(self.solution.last_ends, candidates.table["mode"], candidates.table["last_end"])
        self.state.work += 2 * len(self.shop.modes)

    def empty(self, limit: int, *, keep_windows: bool = False, span: int | None = None) -> None:
        """`span` is about the latest time in the solution to come."""
        solution, state, loads = self.solution, self.state, self._blank.loads
        solution.jobs.view(np.int64)[:] = self._blank.jobs.view(np.int64)
        solution.claims.view(np.int64)[:], solution.together["placed"] = self._blank.claims.view(np.int64), 0
        solution.orders["completion"], solution.provider_loads[:], self.measures[:] = 0, loads, 0
        self.measures[[WEIGHT, WORK, WORK_SQUARED]] = self.problem.standing_cost, loads.sum(), loads @ loads
        # Measures change by difference, and an order that is complete at minute 0 may be late already.
        self.measures[TARDINESS] = (-self.shop.orders["due"]).clip(0) @ self.shop.orders["priority"]
        solution.machines["keeps_windows"] = keep_windows
        self._aim_at(limit)
        state.mark_minutes = 1 + (span or self.scales.span) // solution.marks.shape[1]
        state.work += self.count // 4

    def _aim_at(self, limit: int) -> None:
        self.state.limit = UNLIMITED if self.problem.sums_orders else limit
        self.state.sum_limit = limit + self._sum_offset

    def in_order(self, keys: Integers) -> Array[int]:
        return in_precedence_order(self.problem, keys)

    def load(self, found: Integers, limit: int, *, keep_windows: bool = False, keep_starts: bool = False) -> None:
        """Take the sequences of these machines and starts. Jobs start as early as they can, unless `keep_starts`."""
        machines, starts = found[:2]
        self.empty(UNLIMITED, keep_windows=keep_windows, span=int(starts.max() + 2 * self.scales.minutes))
        modes, ranks = integers(modes_on(self.shop, machines)), integers(starts * (len(found) > 2))
        append_all(self.shop, self.solution, self.in_order(starts), modes, ranks)
        self.solution.claims["resource"][: found[2:].size] = found[2:].T.ravel()
        as_planned = (self.jobs["planned_machine"] == machines) & (self.jobs["planned_start"] == starts)
        kept = starts * (keep_starts | (as_planned & (self.coefficients[MOVED] > 0)))
        self.jobs["not_before"] = starts
        refresh(self.shop, self.solution)
        after_taken = self.shop.windows["since"][self.jobs["window"]] > 0
        self.jobs["not_before"] = kept
        if Rule.SETUPS in self.problem.rules and after_taken.any():
            # A shift to the left across taken time can lengthen a set-up.
            refresh(self.shop, self.solution)
            if (self.jobs["start"] > starts).any():
                self.jobs["not_before"] = np.where(after_taken, starts, kept)
        self.set_limit(limit)

    def set_limit(self, limit: int) -> None:
        self._aim_at(limit)
        refresh(self.shop, self.solution)
        self.charge()

    def prepare_build(self, *, keeps_modes: bool = False) -> int:
        """Returns the most modes that a build should look at."""
        state, stages = self.state, self.shop.stages
        state.end_coefficient, state.push_coefficient, state.late_coefficient = 1, FORBIDDEN, _MISSED_DEADLINE
        state.keeps_modes, state.heeds_claims = keeps_modes, state.needs > 0
        modes = TUNING.search.modes_a_build // (1 + 3 * state.heeds_claims)
        looked_at = (
            self.count if keeps_modes else min(modes, stages["lots"] @ (stages["end_mode"] - stages["first_mode"]))
        )
        state.sample, state.patience = modes // self.count, max(4, TUNING.search.tries_a_build // looked_at)
        return modes

    def build(
        self,
        sequence: Array[int],
        *,
        placed: int = FOREVER,
        ahead: int = FOREVER,
        machines: Integers | None = None,
        kept: Array[int] | None = None,
    ) -> bool:
        """Route the jobs in turn into an empty solution, at the present coefficients. False if one has no place.

        `placed` and `ahead` are as for `insert_all`. The jobs stay on `machines` if given. Those `kept` are first put
        where the previous plan had them.
        """
        state, solution = self.state, self.solution
        modes = self.prepare_build(keeps_modes=machines is not None)
        kept = self.pinned if kept is None else kept
        widest = int((self.shop.stages["end_mode"] - self.shop.stages["first_mode"]).max())
        for beam in (TUNING.search.beam, widest):
            state.sample = modes // self.count if beam < widest else UNBOUNDED
            self.empty(UNLIMITED, span=int(self.found[1].max()))
            if machines is not None:
                self.jobs["machine"] = machines
            if len(kept):
                keep_as_planned(self.shop, solution, kept)
            if beam * self._longest > len(solution.labels):
                solution = replace(solution, labels=Label.zeros(beam * self._longest))
            built = insert_all(self.shop, solution, sequence, placed, ahead, beam)
            # A narrow beam can lose the only way where some routes are missing.
            if built or beam >= widest or machines is not None:
                break
        state.keeps_modes = False
        if built:
            self.set_limit(UNLIMITED)
            read_out(solution, self.found)
        self.charge()
        return built

    def snapshot(self) -> list[NDArray[Any]]:
        return [array.copy() for array in self._changing]

    def restore(self, snapshot: list[NDArray[Any]]) -> None:
        bits = self.state.random
        for array, saved in zip(self._changing, snapshot, strict=True):
            array.view(np.int64)[:] = saved.view(np.int64)
        self.state.random = bits

    @property
    def _changing(self) -> list[NDArray[Any]]:
        return [
            self.solution.jobs,
            self.solution.state,
            self.solution.machines,
            self.solution.provider_loads,
            self.solution.orders,
            self.solution.together,
            self.solution.claims,
        ]

    def read(self) -> Integers:
        read_out(self.solution, self.found)
        return self.found

    def schedule(self) -> Schedule | None:
        """The schedule in `found`, which must have no overrun. None if a standing job has missed a deadline."""
        if not supports(Method.SEQUENCING, self.problem):
            return None
        measures = Measures(self.problem, *self.found[:, self._lots_in_turn()])
        self._context.charge(4 * RATES.search_call + 6 * RATES.search_step * self.count)
        return None if (measures.completions > self.shop.orders["deadline"]).any() else measures.schedule()

    def _lots_in_turn(self) -> Integers:
        """The jobs, so that a lot group's lots are numbered as they start."""
        return np.lexsort((self.found[1, self.lot_first], self.shop.stages["group"][self.shop.job_stage]))

    def compact(self, found: Integers) -> None:
        """Post the schedule in which each of these jobs in turn takes the first gap that it can on its machine."""
        is_schedule = self.build(self.in_order(found[1]), placed=1, ahead=1, machines=found[0]) and not self.overrun
        if is_schedule and self.measures[WEIGHT] <= self._context.knowledge.cost_within(self.time):
            self.post()

    def post_shifted(self, found: Integers) -> None:
        """Post these machines and sequences, with each job as early as they allow."""
        self.load(found, UNLIMITED)
        if not self.overrun:
            self.read()
            self.post()

    def post(self) -> None:
        if schedule := self.schedule():
            self._context.post(schedule)


def _most_events(shop: Shop, needs: int, jobs: int) -> int:
    """Of one resource. A claim has two for each unbroken use, and each window opens within one claim for a need."""
    return 2 * needs * (jobs + 2 * len(shop.windows)) + len(shop.supply) + 1


def random_bits(seed: int) -> np.uint64:
    """A first state for `draw`."""
    return np.uint64((seed * 0x9E3779B97F4A7C15 + 0x632BE59BD9B4E019) % 2**64 | 1)
