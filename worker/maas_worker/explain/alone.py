"""Why not even one lot of an order can be made, ahead of all other work in the request."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from maas_schemas.faults import quote
from maas_schemas.wording import duration
from maas_worker.bounds.candidates import Candidate
from maas_worker.bounds.heads_and_tails import Candidates, every_candidate, setups_of
from maas_worker.explain.phrases import (
    LISTED,
    Reason,
    date_of,
    listed,
    machines_named,
    missed_deadline,
    named,
    resources_named,
)
from maas_worker.explain.terms import is_pinned, resources_of, stated_terms
from maas_worker.explain.unstaffed import Staffing
from maas_worker.kernels.arrays import Array, Integers
from maas_worker.model.calendar import Calendar
from maas_worker.model.methods import Method, supports
from maas_worker.model.precedence import completion_lag, lag, source_stages
from maas_worker.model.problem import FOREVER, LotGroup, Mode, Problem

BROKEN_PIN = "pin_not_kept"


def reasons_alone(problem: Problem) -> Iterator[Reason]:
    """By order. Only a last clause speaks of another order, and then of a component."""
    if not supports(Method.REASONS_ALONE, problem):
        return
    alone = _Alone(problem)
    for order in range(len(problem.orders)):
        # Lots fail alike, and one reason for each place is enough.
        places = {reason.path: reason for reason in reversed(list(alone.reasons(order)))}
        yield from reversed(places.values())


def _earliest_ends(candidates: Candidates) -> Integers:
    """By stage."""
    ends = np.full(len(candidates.shop.stages), FOREVER)
    np.minimum.at(ends, candidates.table["stage"], candidates.table["first_end"])
    return ends


class _Alone:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._candidates = problem, every_candidate(problem)
        self._shop = self._candidates.shop
        self._staffing = Staffing(problem)
        self._setups = setups_of(problem).first
        self._ends = _earliest_ends(self._candidates)
        self._groups: list[list[int]] = [[] for _ in problem.orders]
        for group, order in enumerate(problem.group_order):
            self._groups[order].append(group)

    def reasons(self, index: int) -> Iterator[Reason]:
        problem, order = self._problem, self._problem.orders[index]
        finish = order.completed
        for group in self._groups[index]:
            stages = range(problem.first_stage[group], problem.first_stage[group + 1])
            lasts = self._candidates_of(stages[-1])[["machine", "first_end"]].tolist()
            lots = (end + completion_lag(self._shop, stages[-1], machine) for machine, end in lasts)
            finish = max(finish, min(lots, default=FOREVER))
            stuck = [stage for stage in stages if self._ends[stage] >= FOREVER]
            unfit = [reason for stage in stages if (reason := self._unfit(stage))]
            yield from unfit or (self._without_route(stuck[0]) if stuck else ())
        if order.deadline < finish < FOREVER:
            yield Reason("deadline_unreachable", (index,), ".deadline", self._too_late(index, int(finish)))

    def _too_late(self, index: int, finish: int) -> str:
        problem, order = self._problem, self._problem.orders[index]
        missed, subject = missed_deadline(problem, order, finish), f"order {quote(order.id)}"
        if finish == order.completed:
            return f"with the jobs that have begun, {subject} {missed}"
        if sum(group.lots for group in order.groups) > 1:
            subject = f"a single lot of {subject}"
        return f"even ahead of all other work in this request, {subject} {missed}{self._clauses(index)}"

    def _unfit(self, stage: int) -> Reason | None:
        _, group, step = self._place(stage)
        if is_pinned(group.operations[step]):
            return self._broken_pin(stage)
        reason = self._without_machine(stage) if self._ends[stage] >= FOREVER else None
        return reason or (self._without_resources(stage) if self._problem.most_needs else None)

    def _clauses(self, order: int) -> str:
        """What else has a part in when the order can be complete."""
        problem, own = self._problem, [self._problem.orders[order]]
        waits = (
            self._ends[self._stages(order)] > self._ends_unstaffed[self._stages(order)] if problem.most_needs else None
        )
        resources = resources_of(problem, own) if waits is not None and waits.any() else []
        staff = (
            f"; that includes waits for crews and tools, of which it can use {resources_named(problem, resources)}"
            if resources
            else ""
        )
        return staff + stated_terms(problem, own) + self._waits_for(order)

    def _stages(self, order: int) -> slice:
        groups = self._groups[order]
        return slice(self._problem.first_stage[groups[0]], self._problem.first_stage[groups[-1] + 1])

    @cached_property
    def _ends_unstaffed(self) -> Integers:
        return _earliest_ends(every_candidate(replace(self._problem, secondary=())))

    def _waits_for(self, order: int) -> str:
        names = [self._problem.orders[component].id for component in self._problem.components[order]]
        return f"; it waits for {named('order', names)}" if names else ""

    def _place(self, stage: int) -> tuple[int, LotGroup, int]:
        """The stage's order, its lot group, and its step within that."""
        group = int(self._shop.stages["group"][stage])
        return self._problem.group_order[group], self._problem.groups[group], stage - self._problem.first_stage[group]

    def _name(self, stage: int) -> str:
        order, group, step = self._place(stage)
        service = group.operations[step].service
        operation = f"operation {group.first_step + step + 1}{f' ({quote(service)})' if service else ''}"
        return f"{operation} of order {quote(self._problem.orders[order].id)}"

    def _reason(self, code: str, stage: int, message: str) -> Reason:
        order, group, step = self._place(stage)
        return Reason(code, (order,), f".operations[{group.first_step + step}]", message)

    def _candidates_of(self, stage: int) -> Array[Candidate]:
        return self._candidates.table[self._candidates.first[stage] : self._candidates.first[stage + 1]]

    def _modes(self, stage: int) -> Iterator[Mode]:
        """With the least set-up of the stage's first job."""
        _, group, step = self._place(stage)
        setups = self._setups[self._candidates_of(stage)["mode"]].tolist()
        for row, setup in zip(group.operations[step].table, setups, strict=True):
            yield Mode(*row.tolist())._replace(setup=setup)

    def _without_resources(self, stage: int) -> Reason | None:
        """Why the job can have its crews and tools on no machine, whenever its lot may come."""
        problem, (_, group, step) = self._problem, self._place(stage)
        operation, tried = group.operations[step], []
        if stage in problem.stages_under_way.values():
            return None
        for mode in self._modes(stage):
            demands = problem.demands(operation, mode.machine) * bool(mode.minutes)
            if not self._staffing.clash(mode, demands) and self._staffing.earliest(mode, demands, problem.now):
                return None
            tried += [(mode, demands)] if self._staffing.earliest(mode, (), problem.now) else []
        if not tried:
            return None
        others = f"; nor does it fit any other of its {len(operation.table)} eligible machines" * (
            len(operation.table) > 1
        )
        message = (
            f"{self._name(stage)} can never have all that it needs: {self._staffing.cause(*tried[0], problem.now)}"
        )
        return self._reason("no_resource", stage, message + others)

    def _broken_pin(self, stage: int) -> Reason | None:
        """Nothing if an input is stuck, which has a reason of its own."""
        problem, (order, group, step), [mode] = self._problem, self._place(stage), self._modes(stage)
        operation, start = group.operations[step], self._candidates_of(stage)[0].earliest
        if any(self._ends[source] >= FOREVER for source in source_stages(self._shop, stage)):
            return None
        demands = problem.demands(operation, mode.machine) * (
            mode.minutes > 0 and stage not in problem.stages_under_way.values()
        )
        free, staffed = (self._staffing.earliest(mode, needs, operation.release) for needs in ((), demands))
        if demands and free and free.start == operation.release and free != staffed:
            lacking = (each for each in demands if self._staffing.earliest(mode, (each,), operation.release) != free)
            cause = f"it cannot have {resources_named(problem, next(lacking).able, 'or')} then"
        elif start > operation.release:
            there = f"before {date_of(problem, start)}" if start < FOREVER else "then or later"
            cause = f"it cannot start there {there}, for want of its lot, its set-up or its needs"
        else:
            return None
        pin = f"is `pinned` to {machines_named(problem, [mode.machine])} at {date_of(problem, operation.release)}"
        message = f"a job of {self._name(stage)} {pin}, but even ahead of all other work {cause}"
        return self._reason(BROKEN_PIN, stage, message + self._waits_for(order) * (not step))

    def _without_machine(self, stage: int) -> Reason | None:
        """Why the job fits no machine, whenever its lot may come."""
        problem, name, (_, group, step) = self._problem, self._name(stage), self._place(stage)
        operation = group.operations[step]
        if not operation.modes:
            why = listed(operation.exclusions) or "none offers it"
            if operation.exclusions and "`pinned`" in operation.exclusions[0]:
                return self._reason(
                    BROKEN_PIN, stage, f"a pin of {name} cannot be kept: {'; '.join(operation.exclusions[:LISTED])}"
                )
            return self._reason("no_eligible_machine", stage, f"no machine is eligible for {name}: {why}")
        modes = list(self._modes(stage))
        if any(Calendar(problem, mode.machine).earliest(problem.now, mode.minutes, mode.setup) for mode in modes):
            return None
        excluded = f"; no other machine is eligible: {listed(operation.exclusions)}" if operation.exclusions else ""
        longest = {mode: window for mode in modes if (window := _longest_window(problem, mode.machine))}
        if not longest:
            machines = machines_named(problem, (mode.machine for mode in modes))
            message = (
                f"{name} can be done only on {machines}, with no free time from {date_of(problem, problem.now)} on"
            )
            return self._reason("no_window", stage, message + excluded)
        nearest = max(longest, key=lambda mode: len(longest[mode]) - mode.minutes - mode.setup)
        message = f"no window is long enough for {name}: {_misfit(problem, nearest, group.size, longest[nearest])}"
        if len(modes) > 1:
            message += f"; it fits none of its {len(modes)} eligible machines"
        return self._reason("no_window", stage, f"{message}; {_remedies(problem, nearest, group.size)}{excluded}")

    def _without_route(self, stage: int) -> Iterator[Reason]:
        """Why a lot gets no further than this stage. Nothing if a component is stuck, which has a reason of its own."""
        problem, name, (order, group, step) = self._problem, self._name(stage), self._place(stage)
        sources = source_stages(self._shop, stage)
        if any(self._ends[source] >= FOREVER for source in sources):
            return
        ends = {
            source: [(machine, end) for machine, end in rows if end < FOREVER]
            for source in sources
            for rows in [self._candidates_of(source)[["machine", "first_end"]].tolist()]
        }

        def arrival(machine: int) -> int:
            trips = (
                min(end + lag(self._shop, source, origin, machine) for origin, end in places)
                for source, places in ends.items()
            )
            return max([0 if step else int(group.arrival[machine]), *trips])

        operation, terms = group.operations[step], stated_terms(problem, [problem.orders[order]])
        modes, components = operation.modes, "" if step else self._waits_for(order)
        reached = ((mode, minute) for mode in modes if (minute := arrival(mode.machine)) < FOREVER)
        arrivals = [
            f"{machines_named(problem, [mode.machine])} (there {date_of(problem, minute)} at the earliest, "
            f"to take {duration(mode.minutes)})"
            for mode, minute in islice(reached, LISTED)
        ]
        if arrivals:
            arrivals += ["the others"] * (len(arrivals) == LISTED < len(modes))
            where = listed(arrivals, most=LISTED + 1)
            staffed = ", and in which it has its crews and tools," * any(
                problem.demands(operation, m.machine) for m in modes
            )
            message = f"{name} comes too late: its lot finds no window left that is long enough{staffed} on {where}"
            yield self._reason("no_window", stage, message + terms + components)
            return
        origins = sorted({machine for places in ends.values() for machine, _ in places})
        whence = f"must come from {machines_named(problem, origins)}" if origins else "has left already"
        machines = machines_named(problem, (mode.machine for mode in modes))
        message = f"{name} can be done only on {machines}, and its material {whence}, with no transport route to there"
        yield self._reason("no_route", stage, message + terms + components)


def _longest_window(problem: Problem, index: int) -> range:
    machine = problem.machines[index]
    return max((range(max(a, machine.free_from), b) for a, b in machine.windows), key=len, default=range(0))


def _misfit(problem: Problem, mode: Mode, size: int, window: range) -> str:
    machine = problem.machines[mode.machine]
    job = f"{f'a lot of {size}' if size > 1 else 'it'} takes {duration(mode.minutes)}"
    job += f" after a set-up of {duration(mode.setup)}" if mode.setup else ""
    if machine.when_closed != "stop":
        return f"{job} on machine {quote(machine.id)}, where taken time or the end of the calendar always comes first"
    return (
        f"{job} without a break on machine {quote(machine.id)}, whose longest free window is {duration(len(window))} "
        f"({date_of(problem, window.start)} to {date_of(problem, window.stop)})"
    )


def _remedies(problem: Problem, mode: Mode, size: int) -> str:
    rule = problem.machines[mode.machine].when_closed
    if rule == "stop":
        closing = "if the machine can pause or work on unattended, say so in its when_closed"
    else:
        closing = f"the machine's when_closed is {rule}, which gets a job across closed time only"
    lots = "a smaller lot_size makes shorter jobs" if size > 1 else "lot_size cannot split a job of one part"
    return f"{closing}; {lots}"
