"""Machines, crews and tools as they would be without some runs' bookings."""

from collections.abc import Collection
from dataclasses import replace

from maas_schemas.time.spans import merge, subtract
from maas_schemas.time.units import add_up
from maas_worker.model.problem import FOREVER, Machine, Problem, SecondaryResource


def unbooked(problem: Problem, runs: Collection[str], since: int) -> Problem:
    """Without those runs' bookings that begin at `since` or later."""
    machines = tuple(unbooked_machine(machine, runs, since) for machine in problem.machines)
    secondary = (_unbooked_resource(problem, index, runs, since) for index in range(len(problem.secondary)))
    return replace(problem, machines=machines, secondary=tuple(secondary))


def unbooked_machine(machine: Machine, runs: Collection[str], since: int = -FOREVER) -> Machine:
    kept = [(start, end) for start, end, run in machine.bookings if run not in runs or start < since]
    if machine.hours is None or len(kept) == len(machine.bookings):
        return machine
    others = subtract(list(machine.taken), merge(span[:2] for span in machine.bookings))
    still = [(max(0, start), end) for start, end in kept if end > 0]
    taken = merge([*others, *machine.hours.down, *machine.hours.busy, *still])
    return replace(machine, windows=tuple(subtract(list(machine.hours.open), taken)), taken=tuple(taken))


def _unbooked_resource(problem: Problem, index: int, runs: Collection[str], since: int) -> SecondaryResource:
    resource = problem.secondary[index]
    if resource.hours is None or not resource.bookings:
        return resource
    bookings = zip(resource.bookings, resource.hours.booked_units, strict=True)
    taken = [(start, end, -units) for (start, end, run), units in bookings if run not in runs or start < since]
    uses = (use for order in problem.orders for job in order.standing for use in job.uses)
    taken += [(use.begin, use.end, -use.units) for use in uses if use.resource == len(problem.machines) + index]
    return replace(resource, supply=tuple(add_up([*resource.hours.present, *taken])))
