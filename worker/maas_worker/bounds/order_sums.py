"""A Lagrangian bound for a time objective that is a sum over orders, alone or weighted with cost.

Each span of a machine's time has a dual price, which a job pays if it must lie within that span. Each order then takes
the completion and the machines that are cheapest for it alone. A schedule pays no more than all spans are worth.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from maas_worker.bounds.duals import ROUNDING
from maas_worker.bounds.heads_and_tails import Candidates, candidates_within, least_completions, setups_of
from maas_worker.bounds.loads import machine_loads
from maas_worker.context import SolverContext
from maas_worker.kernels.arrays import Integers, Reals, integers
from maas_worker.kernels.compiler import compiled, inlined
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound, WeightedBound
from maas_worker.model.precedence import wait_ranges
from maas_worker.model.problem import FOREVER, Problem
from maas_worker.model.time_objective import order_terms
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES

_NEVER = 1e30


class Choices(NamedTuple):
    """An order that is complete in period k is so by the time k × `period`. The last period never ends."""

    terms: Reals
    """[order, period]: the least that it then adds to the sum."""
    first_stage: Integers
    """By order, as `first_candidate` is by stage."""
    first_candidate: Integers
    lead: Integers
    """By stage: its jobs end at least so many whole periods before their order is complete."""
    row: Integers
    """By candidate, as are the rest: its machine and the last beginning of a span that it cannot precede."""
    first_period: Integers
    work: Reals
    """For all of the stage's lots, as is `weight`."""
    weight: Reals


def bound_order_sum(problem: Problem, context: SolverContext, alphas: Sequence[Fraction], attempt: int) -> None:
    """Post bounds for α = 1, and then for the values of `alphas` with the widest gaps. There must be a schedule."""
    tuning, knowledge = TUNING.sum_bound, context.knowledge
    if not (candidates := candidates_within(problem, UNLIMITED)):
        return
    choices, capacity = _choices(problem, candidates, knowledge.front[0].makespan)
    duals, cells = np.zeros_like(capacity), len(choices.work) * capacity.shape[2] + 10 * capacity.size
    alpha, tried = Fraction(1), {Fraction(0), Fraction(1)}
    for left in range(tuning.alphas + 1, 0, -1):
        affordable = context.seconds_left / min(2, left) / (RATES.priced_candidate * cells)
        rounds, ratio = int(min(tuning.rounds * 2 ** min(attempt, 8), affordable)), (1 - alpha) / alpha
        known = float(knowledge.best(alpha).objective(alpha) / alpha - ratio * problem.standing_cost)
        value = raise_duals(choices, float(ratio), duals, capacity, known, rounds, tuning.averaging)
        context.charge(RATES.priced_candidate * cells * rounds)
        if value > 0 and not ratio:
            context.post(LowerBound(math.ceil(value) - 1, IMPOSSIBLE))
        elif value > 0:
            context.post(WeightedBound(alpha, alpha * (math.floor(value) + ratio * problem.standing_cost)))
        still_open = [each for each in alphas if each not in tried and not knowledge.closed(each)]
        if not still_open or context.should_stop():
            return
        tried.add(alpha := max(still_open, key=lambda each: knowledge.widest_gap([each])))


def _choices(problem: Problem, candidates: Candidates, makespan: int) -> tuple[Choices, Reals]:
    """Also the capacity, by machine, beginning and period, of each span."""
    tuning, shop, table = TUNING.sum_bound, candidates.shop, candidates.table
    periods = max(8, min(tuning.most_ends, tuning.most_cells // len(table)))
    period, stages, least = 1 + makespan // (periods - 2), shop.stages, least_completions(problem)
    ends, lots = np.append(period * np.arange(periods - 1), FOREVER), stages["lots"][table["stage"]]
    soonest = np.append(0, ends[:-1] + 1)
    terms = np.column_stack([order_terms(problem, np.maximum(least, time)) for time in soonest]).astype(np.float64)
    terms[(ends < least[:, None]) | (soonest > shop.orders["deadline"][:, None])] = _NEVER
    waits = wait_ranges(shop)[0]
    through = np.cumsum(candidates.least(table["minutes"]) + waits)
    tails = through[np.array(problem.first_stage[1:])[stages["group"]] - 1] - through + waits
    beginnings = np.unique(
        np.quantile(table["begin"], np.arange(tuning.beginnings) / tuning.beginnings, method="lower")
    )
    first_setups = setups_of(problem).first
    loads = machine_loads(candidates, first_setups, edges := np.union1d(beginnings, ends[:-1]))
    before = loads.capacity().cumsum(1)
    capacity = before[:, None, np.searchsorted(edges, ends[:-1])] - before[:, np.searchsorted(edges, beginnings), None]
    choices = Choices(
        terms,
        integers(np.searchsorted(stages["order"], np.arange(len(shop.orders) + 1))),
        candidates.first,
        tails // period,
        table["machine"] * len(beginnings) + np.searchsorted(beginnings, table["begin"], side="right") - 1,
        np.searchsorted(ends, table["first_end"] + tails[table["stage"]]),
        (lots * table["minutes"] + first_setups[table["mode"]]).astype(np.float64),
        (lots * shop.modes["weight"][table["mode"]]).astype(np.float64),
    )
    return choices, np.ascontiguousarray(capacity.clip(0))


@compiled
def _cheapest(choices: Choices, ratio: float, prices: Reals, loads: Reals) -> float:
    """What all orders pay at least. `prices` and the `loads` that it adds up are by row and period."""
    periods, total = choices.terms.shape[1], 0.0
    paid, least = np.empty(periods), np.empty(periods)
    for order in range(len(choices.terms)):
        for period in range(periods):
            paid[period] = choices.terms[order, period]
        for stage in range(choices.first_stage[order], choices.first_stage[order + 1]):
            least[:] = _NEVER
            for each in range(choices.first_candidate[stage], choices.first_candidate[stage + 1]):
                row, lead, weight = prices[choices.row[each]], choices.lead[stage], ratio * choices.weight[each]
                for period in range(choices.first_period[each], periods - 1):
                    least[period] = min(least[period], weight + choices.work[each] * row[period - lead])
                least[-1] = min(least[-1], weight)
            for period in range(periods):
                paid[period] += least[period]
        chosen = np.argmin(paid)
        total += paid[chosen]
        for stage in range(choices.first_stage[order], choices.first_stage[order + 1] if chosen < periods - 1 else 0):
            best, cheapest, end = 0, np.inf, chosen - choices.lead[stage]
            for each in range(choices.first_candidate[stage], choices.first_candidate[stage + 1]):
                if choices.first_period[each] <= chosen:
                    cost = ratio * choices.weight[each] + choices.work[each] * prices[choices.row[each], end]
                    best, cheapest = (each, cost) if cost < cheapest else (best, cheapest)
            if cheapest < np.inf:
                loads[choices.row[best], end] += choices.work[best]
    return total


@compiled
def raise_duals(
    choices: Choices, ratio: float, duals: Reals, capacity: Reals, known: float, rounds: int, averaging: float
) -> float:
    """A bound on sum + `ratio` × weight, by the volume algorithm. `known` is a schedule's. It sets `duals`."""
    machines, beginnings, ends = duals.shape
    prices, loads = np.zeros((machines * beginnings, ends + 1)), np.zeros((machines * beginnings, ends + 1))
    trial, direction, best, pace = duals.copy(), np.zeros_like(duals), -np.inf, 0.1
    for done in range(rounds):
        worth = 0.0
        for machine in range(machines):
            for low in range(beginnings):
                row, later = machine * beginnings + low, 0.0
                for end in range(ends - 1, -1, -1):
                    later, worth = (
                        later + trial[machine, low, end],
                        worth + trial[machine, low, end] * capacity[machine, low, end],
                    )
                    prices[row, end], loads[row, end] = later + (prices[row - 1, end] if low else 0.0), 0.0
        value = _cheapest(choices, ratio, prices, loads) * (1 - ROUNDING) - worth * (1 + ROUNDING)
        improves, share, length = value > best, averaging if done else 1.0, 0.0
        best, pace = max(best, value), min(2.0, pace * 1.15) if improves else pace * 0.97
        for machine in range(machines):
            for low in range(beginnings - 1, -1, -1):
                row, earlier = machine * beginnings + low, 0.0
                for end in range(ends):
                    earlier += loads[row, end]
                    loads[row, end] = earlier + (loads[row + 1, end] if low < beginnings - 1 else 0.0)
                    span = machine, low, end
                    direction[span] += share * (loads[row, end] - capacity[span] - direction[span])
                    duals[span] = trial[span] if improves else duals[span]
                    length += direction[span] ** 2 / _scale(capacity[span]) * (duals[span] > 0 or direction[span] > 0)
        if not length or best >= known:
            break
        for machine in range(machines):
            for low in range(beginnings):
                for end in range(ends):
                    span = machine, low, end
                    trial[span] = max(
                        0.0, duals[span] + pace * (known - best) / length * direction[span] / _scale(capacity[span])
                    )
    return best


@inlined
def _scale(capacity: float) -> float:
    """A long span's dual price moves less."""
    return capacity + 60
