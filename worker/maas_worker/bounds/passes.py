"""The forward and backward passes along the routes, as if each lot group had the network to itself."""

from typing import NamedTuple

from maas_worker.bounds.candidates import Candidate
from maas_worker.bounds.queues import queue, turn
from maas_worker.bounds.trips import HEAVY, Carrier, carry
from maas_worker.kernels.arrays import Array, Integers
from maas_worker.kernels.compiler import hot, inlined, inner
from maas_worker.model.calendar import earliest, earliest_of_all, free_from, latest
from maas_worker.model.precedence import completion_lag, released, wait_after
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.shop import Shop
from maas_worker.model.staffing import has_needs, supplied_from


class Pass(NamedTuple):
    candidates: Array[Candidate]
    first: Array[int]
    """Each stage's first candidate."""
    stages: Array[int]
    """Each after all that it waits for."""
    setups: Integers
    """By mode, the least set-up of a stage's first job."""
    weights: Array[int]
    """By candidate, the least weight of the part of the route that has been passed."""
    turns: Array[int]
    """See `queues`."""
    samples: int
    """How many of a stage's lots are tried as the first in a queue. With 0, each lot has the network to itself."""


@inner
def _carry(shop: Shop, carrier: Carrier, state: Pass, source: int, target: int, forward: bool, timed: bool) -> None:
    """From the usable candidates of one stage to all those of the other, whose answers are left in `carrier.asked`.

    Unless `timed`, the answers are the lags alone.
    """
    candidates, first, count = state.candidates, state.first, 0
    given, asked = (source, target) if forward else (target, source)
    for index in range(first[given], first[given + 1]):
        candidate, entry = candidates[index], carrier.given[count]
        if candidate.earliest <= candidate.latest:
            entry.place, entry.weight = candidate.machine, state.weights[index]
            entry.time = timed * (candidate.first_end if forward else -candidate.latest)
            entry.time += wait_after(shop, source, candidate.machine) if forward else 0
            count += 1
    for index in range(first[asked], first[asked + 1]):
        candidate, entry = candidates[index], carrier.asked[index - first[asked]]
        leaves = 0 if forward else candidate.first_end + wait_after(shop, source, candidate.machine)
        entry.place, entry.bound = candidate.machine, candidate.latest if forward else -leaves
    carry(carrier, forward, count, first[asked + 1] - first[asked])
    for entry in carrier.asked[: 0 if forward else first[asked + 1] - first[asked]]:
        entry.time += wait_after(shop, source, entry.place) if entry.time < FOREVER else 0


@inner
def _narrow(shop: Shop, carrier: Carrier, state: Pass, source: int, target: int, forward: bool) -> None:
    """Narrow `target` by `source`, or backward the reverse. An assembly waits for its component's last lot."""
    given, asked = (source, target) if forward else (target, source)
    own, stage = state.candidates[state.first[asked] : state.first[asked + 1]], shop.stages[given]
    queued = state.samples > 0 and stage.lots > 1 and shop.stages[target].is_first
    for timed in range(1 - queued, 2):
        _carry(shop, carrier, state, source, target, forward, timed > 0)
        for index in range(len(own)):
            time = carrier.asked[index].time + (0 if timed else state.turns[turn(stage, stage.lots - 1)])
            if forward:
                own[index].earliest = max(own[index].earliest, time)
            else:
                own[index].last_end = min(own[index].last_end, -time)


@inner
def _queue(shop: Shop, carrier: Carrier, state: Pass, number: int, forward: bool) -> None:
    stage = shop.stages[number]
    if not state.samples or stage.lots == 1:
        return
    if not (stage.is_first if forward else stage.is_last):
        _carry(shop, carrier, state, number - forward, number - forward + 1, forward, False)
    own = state.candidates[state.first[number] : state.first[number + 1]]
    queue(shop, own, number, state.setups, carrier.asked, state.turns, state.samples, forward)


@inlined
def _is_of_first_lot(shop: Shop, job: int) -> bool:
    return shop.stages[shop.job_stage[job]].first_job == job


@hot
def pass_forward(shop: Shop, carrier: Carrier, state: Pass) -> None:
    """Raise the earliest starts."""
    for number in state.stages:
        stage, own = shop.stages[number], state.candidates[state.first[number] : state.first[number + 1]]
        if stage.is_first:
            for candidate in own:
                candidate.earliest = max(candidate.earliest, shop.arrival[stage.group, candidate.machine])
        else:
            _narrow(shop, carrier, state, number - 1, number, True)
        for job in shop.links[stage.first_input : stage.end_input]:
            if _is_of_first_lot(shop, job):
                _narrow(shop, carrier, state, shop.job_stage[job], number, True)
        for candidate in own:
            machine, setup = shop.machines[candidate.machine], state.setups[candidate.mode]
            ready, candidate.earliest = released(shop, number, candidate.earliest), NONE
            while ready > candidate.earliest:
                _, candidate.begin, candidate.earliest, candidate.first_end = earliest_of_all(
                    shop.windows, machine, candidate.mode, ready, setup, candidate.minutes
                )
                if has_needs(shop):
                    ready = supplied_from(shop, candidate.mode, candidate.earliest, candidate.first_end)
                ready = min(ready, FOREVER)
        _queue(shop, carrier, state, number, True)


@hot
def pass_backward(shop: Shop, carrier: Carrier, state: Pass, completions: Integers) -> None:
    """Lower the latest starts to keep these completions, and find the least weight from each candidate on."""
    for place in range(len(state.stages) - 1, -1, -1):
        number = state.stages[place]
        stage, low, high = shop.stages[number], state.first[number], state.first[number + 1]
        own, weights = state.candidates[low:high], state.weights[low:high]
        if stage.is_last:
            for index in range(len(own)):
                last_end = completions[stage.order] - completion_lag(shop, number, own[index].machine)
                own[index].last_end, weights[index] = min(own[index].last_end, last_end), 0
            for job in shop.links[stage.first_user : stage.end_user]:
                if _is_of_first_lot(shop, job):
                    _narrow(shop, carrier, state, number, shop.job_stage[job], False)
        else:
            _narrow(shop, carrier, state, number, number + 1, False)
            for index in range(len(own)):
                weights[index] = carrier.asked[index].weight
        for index in range(len(own)):
            weights[index] += shop.modes[own[index].mode].weight
            own[index].last_end = min(own[index].last_end, stage.last_end)
            _place_last(shop, own[index])
        _queue(shop, carrier, state, number, False)


@inlined
def _place_last(shop: Shop, candidate: Candidate) -> None:
    machine, setup = shop.machines[candidate.machine], candidate.setup
    if candidate.last_end < candidate.first_end:
        candidate.latest = NONE
        return
    candidate.latest = latest(shop.windows, machine, candidate.last_end, setup, candidate.minutes, NONE)[1]
    free = free_from(machine, candidate.mode, candidate.minutes)
    candidate.last_end = earliest(shop.windows, machine, free, candidate.latest, setup, setup, candidate.minutes, NONE)[
        3
    ]


@hot
def pass_weights(shop: Shop, carrier: Carrier, state: Pass) -> None:
    """Set each candidate's `lightest`, after the backward pass."""
    candidates, weights = state.candidates, state.weights
    for number in range(len(shop.stages)):
        is_first, low = shop.stages[number].is_first, state.first[number]
        if not is_first:
            _carry(shop, carrier, state, number - 1, number, True, True)
        for index in range(low, state.first[number + 1]):
            before = 0 if is_first else carrier.asked[index - low].weight
            candidates[index].lightest = min(HEAVY, before + weights[index])
            weights[index] = min(HEAVY, before + shop.modes[candidates[index].mode].weight)
