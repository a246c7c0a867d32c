"""A packing, from Python: loading it under a limit, annealing it, and the penalties and dual prices of its bins."""

from dataclasses import asdict

import numpy as np

from maas_worker.bounds.heads_and_tails import Candidates
from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers, Reals, filled
from maas_worker.model.methods import Method, supports
from maas_worker.model.precedence import link_lots
from maas_worker.model.problem import FOREVER, NONE, Problem
from maas_worker.model.shop import shop_of, window_machines, windows_at
from maas_worker.search.blank import blank_of
from maas_worker.search.editor import Editor, random_bits
from maas_worker.search.packing.bins import Bin, BinCandidate, JournalEntry, PackedJob, Packing, PackingState
from maas_worker.search.packing.loop import MOVES, fill, pack, read_out
from maas_worker.search.packing.trades import LONGEST_REINSERTION
from maas_worker.search.penalties import next_duals, next_penalties
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES


def suits_packing(problem: Problem, found: Integers) -> bool:
    """Judged by a schedule, since a move takes the longer the more jobs share a window."""
    if not supports(Method.PACKING, problem):
        return False
    counts = np.bincount(windows_at(shop_of(problem), *found[:2]))
    return bool(counts @ counts <= TUNING.packing.most_neighbours * problem.job_count)


class Packer:
    def __init__(self, editor: Editor, context: SolverContext, candidates: Candidates, duals: Reals, seed: int) -> None:
        """Its bins are the windows that the candidates can use. Their dual prices begin as their machines' `duals`."""
        self._editor, self._context, self._shop, self._count = editor, context, editor.shop, editor.count
        shop, machines = self._shop, window_machines(self._shop)
        last_ends = np.full(len(shop.machines), NONE)
        np.maximum.at(last_ends, candidates.table["machine"], candidates.table["last_end"])
        is_bin = shop.windows["opens"] <= last_ends[machines]
        self._bin_of, self._machines = np.cumsum(is_bin) - 1, machines[is_bin]
        self._closes = shop.windows["closes"][is_bin]
        self._opens = np.maximum(shop.windows["opens"][is_bin], shop.machines["free_from"][self._machines])
        self._usual_duals, self._machine_duals = duals[self._machines], duals
        self._bins, self._states = Bin.zeros(len(self._machines)), PackingState.zeros(1)
        self._bins["penalty"], self._bins["dual"], self.state = 1, self._usual_duals, self._states[0]
        self.state.jobs, self.state.random = self._count, random_bits(seed)
        self.state.sample = TUNING.search.sample
        totals = np.cumsum([asdict(TUNING.packing.moves)[move] for move in MOVES], dtype=np.float64)
        self._shares = totals / totals[-1]
        self.confine(candidates)

    def confine(self, candidates: Candidates) -> None:
        """Keep jobs to these candidates, which must be among those that it began with. Then `load` it."""
        shop, table, count = self._shop, candidates.table, self._count
        rows, machines = BinCandidate.zeros(len(table)), table["machine"].copy()
        for name in ("machine", "minutes", "begin", "last_end"):
            rows[name] = table[name]
        rows["first_bin"] = self._bin_of[windows_at(shop, machines, table["earliest"])]
        rows["end_bin"] = self._bin_of[windows_at(shop, machines, table["latest"])] + 1
        self._weights = weights = shop.modes["weight"][table["mode"]]
        rows["weight"] = weights - candidates.least(weights)[table["stage"]]
        rows["dual"] = self._machine_duals[machines] * rows["minutes"]
        candidate_at = np.full((len(shop.stages), len(shop.machines)), NONE, dtype=np.int32)
        candidate_at[table["stage"], machines] = np.arange(len(table))
        self.packing = Packing(
            jobs=PackedJob.zeros(count + len(self._bins)),
            bins=self._bins,
            candidates=rows,
            first_candidate=candidates.first,
            candidate_at=candidate_at,
            state=self._states,
            overrunning=filled(len(self._bins)),
            journal=JournalEntry.zeros(2 * LONGEST_REINSERTION),
            saved=PackedJob.zeros(2 * LONGEST_REINSERTION),
        )
        self._context.charge(RATES.packing_candidate * len(table))

    def load(self, found: Integers, limit: int) -> None:
        """Machines and starts, which need not be a schedule. The bins keep their penalties and dual prices."""
        jobs, bins, count = self.packing.jobs, self._bins, self._count
        blank = blank_of(self._editor.problem).jobs[:count]
        link_lots(self._shop, jobs[:count])
        jobs["bin"] = NONE
        jobs["previous"][count:] = jobs["next"][count:] = np.arange(count, len(jobs))
        last = min(FOREVER - 1, limit + int(self._shop.orders["offset"].max()))
        bins["closes"] = np.minimum(self._closes, last)
        bins["opens"] = np.minimum(self._opens, bins["closes"])
        for name in ("load", "count", "overrun", "is_listed", "is_timed"):
            bins[name] = 0
        self.state.overrun = self.state.listed = 0
        fill(self._shop, self.packing, found, self._editor.in_order(found[1]), blank["tail"].copy(), limit)
        self._context.charge(RATES.packing_job * count)
        self._charge()

    def run_round(self, temperature: float, *, stops: bool = True) -> int:
        """The least overrun that it met. If that is 0 and it `stops`, it is a schedule."""
        tuning, temperature = TUNING.packing, float(temperature)
        self.state.noise = temperature * tuning.noise
        moves = int(min(tuning.moves_a_round, 30 * self._count) + self._count / 2)
        least = pack(self._shop, self.packing, self._shares, moves, temperature, TUNING.search.focus, stops)
        self._update_bins()
        self._charge()
        return least

    def _update_bins(self) -> None:
        bins = self._bins
        overruns, spare = bins["overrun"] > 0, bins["closes"] - bins["opens"] - bins["load"]
        bins["penalty"] = 1 + next_penalties(bins["penalty"] - 1, overruns)
        bins["dual"] = next_duals(bins["dual"], self._usual_duals, overruns, spare / self._editor.scales.minutes)

    def _charge(self) -> None:
        self._context.charge(RATES.packing_step * (self.state.work + len(self._bins)) + RATES.packing_call)
        self.state.work = 0

    @property
    def cost(self) -> int:
        weights = self._weights[self.packing.jobs["candidate"][: self._count]]
        return self._editor.problem.standing_cost + int(weights.sum())

    def read(self) -> Integers:
        found = np.zeros((2, self._count), dtype=np.int64)
        read_out(self.packing, found)
        return found
