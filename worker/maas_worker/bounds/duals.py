"""The compiled loops that find and evaluate the dual prices of `loads.py`."""

from typing import NamedTuple

import numpy as np

from maas_worker.kernels.arrays import Integers, Reals
from maas_worker.kernels.compiler import compiled
from maas_worker.model.problem import FOREVER

ROUNDING = 1e-9
"""Above the relative error of the float sums in a certificate."""
_NEGLIGIBLE = 12
"""Odds under exp(-this) are taken as none."""
_MOST_DIGITS = 250
"""The most decimal digits in a power of a dual price, so that a float holds it."""


class Workload(NamedTuple):
    """`first` and `lots` are by stage, and the rest by candidate. `first` indexes each stage's first candidate.

    For crews and tools, read a stage's need for a stage, and a resource for a machine.
    """

    first: Integers
    lots: Integers
    machine: Integers
    periods: Integers
    """An index into a flattened table of [machine, first period, last period]."""
    work: Reals
    """A job's minutes, with its share of the set-up that its stage must have there."""


@compiled
def extremes(resource: Integers, begin: Integers, end: Integers, work: Reals, count: int) -> Integers:
    """By resource: the first minute of any work, and the end of the last."""
    table = np.zeros((2, count), dtype=np.int64)
    table[0] = FOREVER
    for row, own in enumerate(resource):
        if work[row]:
            table[0, own], table[1, own] = min(table[0, own], begin[row]), max(table[1, own], end[row])
    return table


@compiled
def least_payment(workload: Workload, duals: Reals) -> float:
    machines, count = duals.shape
    lowest = np.empty(machines * count * count)
    for machine in range(machines):
        for low in range(count):
            dual = np.inf
            for high in range(low, count):
                dual = min(dual, duals[machine, high])
                lowest[(machine * count + low) * count + high] = dual
    total = 0.0
    for stage in range(len(workload.lots)):
        least = np.inf
        for candidate in range(workload.first[stage], workload.first[stage + 1]):
            least = min(least, workload.work[candidate] * lowest[workload.periods[candidate]])
        total += workload.lots[stage] * least
    return total


@compiled
def balance(workload: Workload, duals: Reals, capacity: Reals, sharpness: float, rounds: int) -> None:
    """Each job spreads over its minutes in proportion to cost ** -sharpness, and crowded minutes grow dearer."""
    first, periods, work = workload.first, workload.periods, workload.work
    machines, count = duals.shape
    least_dual = 10.0 ** (-_MOST_DIGITS / sharpness)
    liking = np.zeros(len(work))
    for stage in range(len(workload.lots)):
        least = np.inf
        for candidate in range(first[stage], first[stage + 1]):
            least = min(least, work[candidate])
        for candidate in range(first[stage], first[stage + 1] if least > 0 else 0):
            liking[candidate] = (least / work[candidate]) ** sharpness
    appeal, within, drawn = (
        np.empty_like(duals),
        np.empty(machines * count * count),
        np.empty(machines * count * count),
    )
    crowding, is_used = np.empty_like(duals), np.zeros(machines, np.bool_)
    drawn[:] = 0.0
    for machine in workload.machine:
        is_used[machine] = True
    for _ in range(rounds):
        for machine in range(machines):
            for low in range(count - 1, -1 if is_used[machine] else count, -1):
                appeal[machine, low], total = (
                    capacity[machine, low] * max(least_dual, duals[machine, low]) ** -sharpness,
                    0.0,
                )
                for high in range(low, count):
                    total += appeal[machine, high]
                    within[(machine * count + low) * count + high] = total
        for stage in range(len(workload.lots)):
            total = 0.0
            for candidate in range(first[stage], first[stage + 1]):
                total += liking[candidate] * within[periods[candidate]]
            share = workload.lots[stage] / total if total > 0 else 0.0
            for candidate in range(first[stage], first[stage + 1]):
                drawn[periods[candidate]] += share * liking[candidate] * work[candidate]
        crowding[:] = 0.0
        for machine in range(machines):
            for low in range(count if is_used[machine] else 0):
                total = 0.0
                for high in range(count - 1, low - 1, -1):
                    total += drawn[(machine * count + low) * count + high]
                    drawn[(machine * count + low) * count + high] = 0.0
                    crowding[machine, high] += total
        highest = 0.0
        for machine in range(machines):
            for period in range(count):
                # The load of a minute is crowding × dual price ** -sharpness, so this dual price would make it 1.
                duals[machine, period] = crowding[machine, period] ** (1 / sharpness) if is_used[machine] else 0.0
                highest = max(highest, duals[machine, period] if capacity[machine, period] else 0.0)
        for machine in range(machines):
            for period in range(count):
                dual = duals[machine, period] / highest if highest > 0 and capacity[machine, period] else 1.0
                duals[machine, period] = dual if dual > least_dual else 0.0


@compiled
def least_weight(
    workload: Workload, weights: Reals, duals: Reals, capacity: Reals, smoothings: Reals, momentum: float
) -> float:
    """Each job spreads over its machines in proportion to exp(-cost / smoothing), and overfull machines grow dearer.

    There is a round for each smoothing, in units of weight. Returns the best bound, and leaves its dual prices.
    """
    first, work, machines = workload.first, workload.work, workload.machine
    best, odds = -np.inf, np.empty(len(capacity))
    trial, settled, load, pull = duals.copy(), duals.copy(), np.empty_like(capacity), np.empty_like(capacity)
    for smoothing in smoothings:
        paid = worth = 0.0
        for machine in range(len(capacity)):
            load[machine] = pull[machine] = 0.0
            worth += trial[machine] * capacity[machine]
        for stage in range(len(workload.lots)):
            least, total, low, count = np.inf, 0.0, first[stage], first[stage + 1] - first[stage]
            for index in range(count):
                odds[index] = weights[low + index] + work[low + index] * trial[machines[low + index]]
                least = min(least, odds[index])
            paid += workload.lots[stage] * least
            for index in range(count):
                excess = (odds[index] - least) / smoothing
                odds[index] = np.exp(-excess) if 0 < excess < _NEGLIGIBLE else excess == 0
                total += odds[index]
            for index in range(count):
                if odds[index]:
                    minutes = workload.lots[stage] * odds[index] / total * work[low + index]
                    load[machines[low + index]] += minutes
                    pull[machines[low + index]] += minutes * work[low + index]
        value = paid * (1 - ROUNDING) - worth
        for machine in range(len(capacity)):
            duals[machine] = trial[machine] if value > best else duals[machine]
            # Newton's step for the logarithm of its load, if no other dual price changed.
            dual = 0.7 * trial[machine]
            if load[machine] > 0 and capacity[machine] > 0:
                crowding = max(-2.0, np.log(load[machine] / capacity[machine]))
                dual = max(0.0, trial[machine] + smoothing * load[machine] / pull[machine] * crowding)
            trial[machine], settled[machine] = max(0.0, dual + momentum * (dual - settled[machine])), dual
        best = max(best, value)
    return best
