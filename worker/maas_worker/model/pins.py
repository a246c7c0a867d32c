"""Pinned jobs. Each gets an operation of its own, which leaves it one machine and one start."""

from dataclasses import replace

import numpy as np

from maas_schemas.faults import quote
from maas_schemas.wording import short_date
from maas_worker.model.calendar import Calendar
from maas_worker.model.past import Key, Past
from maas_worker.model.problem import NONE, LotGroup, Operation, Order, Problem


def with_pins(problem: Problem, past: Past) -> Problem:
    """`problem` is what is left at `now`. A pin that cannot be kept leaves its job no mode."""
    pinned = {name for (name, _, _), job in past.previous.items() if job.pinned}
    orders = (_pinned_order(problem, past, order) if order.id in pinned else order for order in problem.orders)
    return replace(problem, orders=tuple(orders)) if pinned else problem


def _pinned_order(problem: Problem, past: Past, order: Order) -> Order:
    def keys(group: LotGroup) -> list[Key]:
        return [(order.id, group.first_part, group.first_step + step) for step in range(len(group.operations))]

    pins = {
        key: past.machines.get(job.machine, NONE)
        for group in order.groups
        for key in keys(group)
        if (job := past.previous.get(key)) and job.pinned
    }
    of_step = {step: machine for (_, _, step), machine in pins.items() if machine != NONE}

    def operation_of(key: Key, operation: Operation) -> Operation:
        if operation.together and key[2] in of_step:
            operation = _beside(problem, operation, of_step[key[2]])
        return _pinned(problem, past, operation, key, pins[key]) if key in pins else operation

    groups = (
        replace(group, operations=tuple(map(operation_of, keys(group), group.operations))) for group in order.groups
    )
    return replace(order, groups=tuple(groups), optional=order.optional and not pins)


def _beside(problem: Problem, operation: Operation, pinned: int) -> Operation:
    """An operation whose lots stay together, and one of whose jobs is pinned to this machine."""
    names = [machine.id if operation.together == "machine" else machine.provider for machine in problem.machines]
    kept = np.array(names)[operation.table[:, 0]] == names[pinned]
    reason = f"its lots stay `together`, and one is pinned to {quote(problem.machines[pinned].id)}"
    return replace(operation, table=operation.table[kept], exclusions=(*operation.exclusions, reason))


def _pinned(problem: Problem, past: Past, operation: Operation, key: Key, machine: int) -> Operation:
    job, mode = past.previous[key], operation.mode_on.get(machine)
    start = past.clock.minute(job.start)
    if not mode:
        cause = "it cannot be done there"
    elif start < past.now:
        cause = "that time has passed, and the job does not stand"
    elif start < past.clock.minute_from(job.start):
        cause = "jobs start on whole minutes"
    elif start < operation.release:
        cause = "that is before the operation's `release`"
    elif not (placed := Calendar(problem, machine).earliest(start, mode.minutes)) or placed.start != start:
        cause = "the machine is not free for it then"
    else:
        table = operation.table[operation.table[:, 0] == machine]
        return replace(operation, table=table, release=start, last_end=placed.end)
    date = short_date(problem.clock.stamp(start), problem.clock.stamp(0))
    reason = f"part {job.part} is `pinned` to {quote(job.machine)} at {date}, but {cause}"
    return replace(operation, table=operation.table[:0], exclusions=(reason, *operation.exclusions * (not mode)))
