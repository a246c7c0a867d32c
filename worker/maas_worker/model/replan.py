"""What is left of a problem at `now`, given the previous plan: an ordinary problem with a later start."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from maas_schemas.messages import request as wire
from maas_schemas.messages.eligibility import Offers, inbound
from maas_schemas.messages.prices import job_price
from maas_schemas.messages.setups import plain_setup
from maas_schemas.time.spans import meets
from maas_schemas.time.work_calendar import WorkCalendar
from maas_worker.model.calendar import Calendar
from maas_worker.model.past import Key, Past, parts_of
from maas_worker.model.pins import with_pins
from maas_worker.model.problem import (
    NONE,
    Family,
    LotGroup,
    Machine,
    Order,
    Previous,
    Problem,
    SetupUnderWay,
    StandingJob,
)
from maas_worker.model.setups import setup_between
from maas_worker.model.shop import shop_of
from maas_worker.model.standing_uses import with_standing_uses


def remainder(problem: Problem, request: wire.Request) -> Problem:
    return _Replan(problem, request).problem()


class _Replan:
    def __init__(self, problem: Problem, request: wire.Request) -> None:
        self._problem, self._request, self._past = problem, request, Past(problem, request)
        self._offers = Offers(request.inline_network)
        self._standing: dict[Key, StandingJob] = {}
        self._families: dict[Key, Family] = {}
        self._completed: defaultdict[str, int] = defaultdict(int)
        self._busy_until = [0] * len(problem.machines)
        """With begun work."""

    def problem(self) -> Problem:
        for index, group in enumerate(self._problem.groups):
            self._record_standing(self._problem.orders[self._problem.group_order[index]], group)
        machines, is_replan = tuple(self._machines()), self._request.previous is not None
        orders = tuple(map(self._order, self._problem.orders))
        problem = replace(self._problem, machines=machines, orders=orders, is_replan=is_replan, now=self._past.now)
        return self._with_setups_under_way(with_pins(with_standing_uses(problem, self._past), self._past))

    def _record_standing(self, order: Order, group: LotGroup) -> None:
        past, given = self._past, self._past.orders[order.id]
        for part in parts_of(group):
            for step, operation in enumerate(group.operations):
                if (key := (order.id, part, step)) not in past.begun:
                    break
                machine, setup_start, start, end = begun = past.begun[key]
                mode, spec = operation.mode_on.get(machine), self._request.inline_network.machines[machine]
                locality = group.size * (given.operations[step].weights or {}).get(spec.id, inbound(given, spec) or 0)
                setup = Calendar(self._problem, machine).worked(setup_start, start) if setup_start < start else 0
                minutes = mode.minutes if mode else end - start
                price = mode.price if mode else self._price(key, group.size, minutes)
                if (told := past.previous[key]).resumed:
                    own = self._problem.machines[machine]
                    worked = WorkCalendar(own.when_closed, own.windows, own.taken).minutes_worked
                    setup = int(worked(setup_start, start, resumed=True))
                    # A job of no minutes would not hold its machine.
                    minutes = int(worked(start, past.clock.minute(told.end), resumed=True)) or minutes
                weight = price if self._problem.cost_objective == "price" else locality
                self._standing[key] = StandingJob(
                    part, step, *begun, past.past_arrival(key), minutes, setup, weight, False, locality, price
                )
                self._families[key] = operation.family or (order.id, step)
            else:
                self._completed[order.id] = max(self._completed[order.id], past.completion(key))

    def _price(self, key: Key, size: int, elapsed: int) -> int:
        """Of a standing job whose machine is no longer eligible. If that has lost the service, it takes as given."""
        machine, order = self._past.begun[key].machine, self._past.orders[key[0]]
        spec, operation = self._request.inline_network.machines[machine], order.operations[key[2]]
        if spec.hourly_rate is None:
            return NONE
        minutes = self._offers.minutes_on(operation, size).get(machine, elapsed)
        return job_price(spec.hourly_rate, minutes, plain_setup(spec, operation.setup), size, order.parts)

    def _machines(self) -> Iterator[Machine]:
        """It also marks the standing jobs that are changeovers."""
        rows = defaultdict(list)
        for key, (number, *times) in self._past.begun.items():
            rows[number].append((times, key))
        for index, machine in enumerate(self._problem.machines):
            family: Family | None = None
            last_end = 0
            for (setup_start, start, end), key in sorted(rows[index]):
                job = self._standing.get(key)
                if job.minutes if job else end > start:
                    self._busy_until[index] = max(self._busy_until[index], end)
                if job and job.minutes:
                    if meets(machine.taken, last_end, setup_start) or family != self._families[key]:
                        self._standing[key] = job._replace(changeover=True)
                    family, last_end = self._families[key], end
            free = max(self._busy_until[index], self._past.now)
            yield replace(machine, free_from=free, family=None if meets(machine.taken, last_end, free) else family)

    def _order(self, order: Order) -> Order:
        keys = ((order.id, part, s) for b in order.groups for part in parts_of(b) for s in range(len(b.operations)))
        standing = tuple(self._standing[key] for key in keys if key in self._standing)
        return replace(
            order,
            groups=tuple(rest for group in order.groups for rest in self._groups(order, group)),
            standing=standing,
            optional=order.optional and not standing,
            completed=self._completed[order.id],
        )

    def _groups(self, order: Order, group: LotGroup) -> Iterator[LotGroup]:
        past, steps = self._past, range(len(group.operations))
        if not any((order.id, part, step) in past.previous for part in parts_of(group) for step in steps):
            yield replace(group, arrival=past.arrival((order.id, group.first_part, 0), NONE))
            return
        for part in parts_of(group):
            if keys := [key for step in steps if (key := (order.id, part, step)) not in self._standing]:
                previous, first = tuple(map(self._place, keys)), keys[0][2]
                arrival = past.arrival(keys[0], previous[0].machine if previous[0] else NONE)
                yield LotGroup(1, group.operations[first:], arrival, group.size, part, first, previous)

    def _place(self, key: Key) -> Previous | None:
        if not (job := self._past.previous.get(key)):
            return None
        machine = self._past.machines.get(job.machine, NONE)
        resources = tuple(self._past.resources.get(name or "", NONE) for name in job.resources or ())
        return Previous(machine, self._past.clock.minute_from(job.planned_start or job.start), resources)

    def _with_setups_under_way(self, problem: Problem) -> Problem:
        """Each one that its machine could still finish as planned, with the job after it."""
        machines, past = list(problem.machines), self._past
        for index, group in enumerate(problem.groups):
            for step, previous in enumerate(group.previous):
                key = problem.orders[problem.group_order[index]].id, group.first_part, group.first_step + step
                if not previous or not past.previous[key].setup_start:
                    continue
                job, mode = past.previous[key], group.operations[step].mode_on.get(previous.machine)
                stamps = job.setup_start or job.start, job.start, job.end
                setup_start, start, _ = times = tuple(map(past.clock.minute, stamps))
                if not mode or not self._busy_until[mode.machine] <= setup_start < past.now <= start:
                    continue
                kept = setup_between(shop_of(problem), mode.machine, NONE, problem.first_stage[index] + step)
                placed = Calendar(problem, mode.machine).following(setup_start, start, mode.minutes, kept, mode.setup)
                if placed == times == tuple(map(past.clock.minute_from, stamps)):
                    under_way = SetupUnderWay(*key, setup_start, start)
                    machines[mode.machine] = replace(machines[mode.machine], under_way=under_way)
        return replace(problem, machines=tuple(machines)) if any(each.under_way for each in machines) else problem
