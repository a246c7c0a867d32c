"""The truth about tiny requests under every rule, by enumeration: whole fronts, and which optional orders fit.

`brute_force` places the jobs of the request's shop-floor problem. Prices, terms, objectives, people and tools are read
here from the request itself, so that their translation is tested too. Stamps must be on whole minutes, and a
machine that a term rules out must still have its `transport` and `weights`.
"""

import math
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

from maas_schemas import Alternative, Options
from maas_schemas.time.free_time import with_plain_windows
from maas_worker.model.problem import FOREVER
from maas_worker.model.translate import translate
from tests.support.brute_force import Rules, last_change, meets, placements


def _shop_floor(request):
    def without(model, *names, **update):
        return model.model_copy(update={name: type(model).model_fields[name].default for name in names} | update)

    network = request.network
    orders = [
        without(order, "only", "never", "deliver", "optional", operations=steps)
        for order in request.orders
        for steps in [[without(step, "needs", "only", "never", "together", "release") for step in order.operations]]
    ]
    return without(
        request,
        network=without(network, "resources", machines=[without(m, "needs", "hourly_rate") for m in network.machines]),
        orders=orders,
        previous=request.previous and [without(job, "pinned", "resources") for job in request.previous],
        options=Options(),
    )


def takes_time(need, job):
    return job.setup_start < job.start if need.during == "setup" else job.start < job.end


class Use(NamedTuple):
    resource: str
    minute: int
    units: int
    need: tuple | None
    """The job and the number of its need. None for a job that stands."""
    cause: tuple | None
    """The job, and which of its times would have to be later than this minute for the use to go."""


class RequestRules(Rules):
    def __init__(self, request, declined=()):
        request = with_plain_windows(request)
        self.request = request.model_copy(update={"orders": [o for o in request.orders if o.id not in declined]})
        if request.previous:
            kept = [job for job in request.previous if job.order not in declined]
            self.request = self.request.model_copy(update={"previous": kept})
        super().__init__(translate(_shop_floor(self.request)))
        self.minute, self.machines = self.problem.clock.minute, request.network.machines
        self.orders = {order.id: order for order in self.request.orders}
        self.previous = {(job.order, job.part, job.operation): job for job in request.previous or ()}
        self.keys = [
            (order.id, group.first_part + lot * group.size + 1, group.first_step + step + 1)
            for order, group, lot, step in self.jobs
        ]
        self.standing = {(o.id, job.part + 1, job.step + 1): job for o in self.problem.orders for job in o.standing}
        self.resources = {resource.id: resource for resource in request.network.resources}
        self.supply, self.price, self.is_open = cache(self._supply), cache(self._price), cache(self._is_open)
        self._modes = [
            list(filter(lambda mode: self._allows(key, mode), step.modes))
            for key, step in zip(self.keys, self.operations, strict=True)
        ]

    def step(self, key):
        return self.orders[key[0]].operations[key[2] - 1]

    def size(self, key):
        return min(self.orders[key[0]].lot_size, self.orders[key[0]].parts + 1 - key[1])

    def needs(self, key, machine):
        return [*self.machines[machine].needs, *self.step(key).needs]

    def able(self, need, machine):
        return [
            name
            for name, resource in self.resources.items()
            if resource.provider == self.machines[machine].provider
            and need.skill.lower() in map(str.lower, [name] if resource.skills is None else resource.skills)
        ]

    def pin(self, key):
        return job if (job := self.previous.get(key)) and job.pinned else None

    def _allows(self, key, mode):
        names = {self.machines[mode.machine].id, self.machines[mode.machine].provider}
        for terms in (self.orders[key[0]], self.step(key)):
            if names & set(terms.never) or (terms.only is not None and not names & set(terms.only)):
                return False
        if self.pin(key) and self.pin(key).machine != self.machines[mode.machine].id:
            return False
        return all(self.able(need, mode.machine) for need in self.needs(key, mode.machine))

    def modes(self, job, placed):
        together, modes = self.step(self.keys[job]).together, self._modes[job]
        for key, other in zip(self.keys, placed, strict=True) if together else ():
            if other and key[::2] == self.keys[job][::2]:
                place = "id" if together == "machine" else "provider"
                wanted = getattr(self.machines[other.machine], place)
                return [mode for mode in modes if getattr(self.machines[mode.machine], place) == wanted]
        return modes

    def ready(self, job, machine, placed):
        pin, release = self.pin(self.keys[job]), self.step(self.keys[job]).release
        return max([super().ready(job, machine, placed), *map(self.minute, filter(None, (release, pin and pin.start)))])

    def _price(self, key, machine, minutes):
        rate, setup = self.machines[machine].hourly_rate, self.step(key).setup
        share = Fraction(self.size(key), self.orders[key[0]].parts) * (
            self.machines[machine].setup if setup is None else setup
        )
        return None if rate is None else math.ceil(Fraction(str(rate)) * (minutes + share) * 100 / 60) * bool(minutes)

    @property
    def _by_price(self):
        return self.request.options.cost_objective == "price"

    def cost_of(self, job, mode):
        return self.price(self.keys[job], mode.machine, mode.minutes) if self._by_price else mode.weight

    def standing_cost(self):
        prices = (self.price(key, job.machine, job.minutes) for key, job in self.standing.items())
        return sum(prices) if self._by_price else super().standing_cost()

    def _all(self, placed):
        return [*self.standing.items(), *((key, job) for key, job in zip(self.keys, placed, strict=True) if job)]

    def ends(self, placed):
        """By order, its completion, or a lower bound on that if some jobs are not placed."""
        ends = {order.id: 0 for order in self.problem.orders}
        for key, job in self._all(placed):
            order, machine, trip = self.orders[key[0]], self.machines[job.machine], 0
            if order.deliver and order.transport and key[2] == len(order.operations):
                trip = order.transport.get(machine.id, order.transport.get(machine.provider))
            ends[key[0]] = max(ends[key[0]], job.end + self.step(key).wait_after + trip)
        return ends

    def times(self, ends):
        """The value of each time objective."""
        orders = self.problem.orders
        late = [0 if order.due is None else max(0, ends[order.id] - order.due) for order in orders]
        released = [max(0, self.minute(order.release)) if order.release else 0 for order in self.orders.values()]
        return {
            "makespan": max(ends.values(), default=0),
            "max_tardiness": max(late, default=0),
            "weighted_tardiness": sum(order.priority * minutes for order, minutes in zip(orders, late, strict=True)),
            "lead_time": sum(o.priority * max(0, ends[o.id] - at) for o, at in zip(orders, released, strict=True)),
        }

    def time_with(self, time, job, placed):
        if job is not None and (pin := self.pin(self.keys[job])) and placed[job].start != self.minute(pin.start):
            return None
        ends = self.ends(placed)
        if any(ends[order.id] > order.deadline for order in self.problem.orders):
            return None
        return self.times(ends)[self.request.options.time_objective]

    def _holds(self, spans, minute):
        return any(self.minute(s.start) <= minute and (not s.end or minute < self.minute(s.end)) for s in spans)

    def _is_open(self, machine, minute):
        return self.machines[machine].windows is None or self._holds(self.machines[machine].windows, minute)

    def _supply(self, name, minute):
        resource = self.resources[name]
        teams = [resource] if resource.teams is None else resource.teams
        there = sum(team.count or 1 for team in teams if team.windows is None or self._holds(team.windows, minute))
        booked = sum(span.count for span in resource.booked if self._holds([span], minute))
        return 0 if self._holds(resource.down, minute) else there - booked

    def uses(self, placed, served):
        """Minute by minute from `now` on. `served` has each job's resources."""
        jobs = [(timed, job, key, served[job]) for job, (key, timed) in enumerate(zip(self.keys, placed, strict=True))]
        jobs += [(timed, None, key, self.previous[key].resources or ()) for key, timed in self.standing.items()]
        last = {}
        for timed, job, key, names in sorted((j for j in jobs if j[0].start < j[0].end), key=lambda j: j[0].start):
            saves_setup = job is not None and not timed.changeover and self.operations[job].mode_on[timed.machine].setup
            before, last[timed.machine] = last.get(timed.machine), (timed.end, job, names)
            for number, (need, name) in enumerate(zip(self.needs(key, timed.machine), names, strict=False)):
                if name not in self.resources:
                    continue
                cause, is_tool = (
                    (job, "start" if need.during == "work" else "setup_start"),
                    self.resources[name].kind == "tool",
                )
                since, until = getattr(timed, cause[1]), timed.start if need.during == "setup" else timed.end
                if is_tool and saves_setup and name in before[2]:
                    since, cause = before[0], (before[1], "end")
                for minute in range(max(since, self.problem.now), until):
                    if is_tool or self.is_open(timed.machine, minute):
                        whose = None if job is None else (job, number)
                        yield Use(name, minute, need.count, whose, None if cause[0] is None else cause)

    def servings(self, placed):
        """Each way to give the needs their resources."""

        def choices(need, job):
            return self.able(need, job.machine) if takes_time(need, job) else [None]

        each = zip(self.keys, placed, strict=True)
        return product(*(product(*(choices(need, job) for need in self.needs(key, job.machine))) for key, job in each))

    def shortage(self, placed, served):
        """A minute at which a resource is short, and the times of which one must pass it. None if there is none."""
        units, causes = Counter(), defaultdict(set)
        for use in self.uses(placed, served):
            units[use[:2]] += use.units
            if use.need:
                causes[use[:2]].update(filter(None, [use.cause]))
        short = [(len(causes[at]), -at[1], at[0]) for at in causes if units[at] > self.supply(*at)]
        return (-min(short)[1], sorted(causes[min(short)[2], -min(short)[1]])) if short else None

    def horizon(self):
        """Nothing changes from some minute on, and after that no schedule needs to stand still."""
        spans = [s for r in self.resources.values() for t in (r, *(r.teams or ())) for s in t.windows or ()]
        spans += [span for resource in self.resources.values() for span in (*resource.down, *resource.booked)]
        stamps = [stamp for span in spans for stamp in (span.start, span.end)]
        stamps += [step.release for order in self.orders.values() for step in order.operations]
        stamps += [job.end for job in self.previous.values()]
        machines = self.problem.machines
        edges = [*map(self.minute, filter(None, stamps)), *(max(last_change(m), m.free_from) for m in machines)]
        edges += [int(at) for group in self.problem.groups for at in group.arrival if at < FOREVER]
        trip = max(minutes for row in self._transport for minutes in row if minutes < FOREVER)
        changeover = max((minutes for machine in machines for minutes in machine.changeovers.values()), default=0)
        longest = (
            max((m.minutes + max(m.setup, changeover) for m in step.modes), default=0) + step.wait + trip
            for step in self.operations
        )
        return max(edges) + sum(longest)

    def delayed(self, placed, late_job, edge, minute, horizon):
        """With that time of that job after the minute, and all else as early as it was or must now be.

        None if a job would leave its stretch between taken spans, which `placements` tries apart.
        """
        placed, states = list(placed), [(machine.free_from, machine.family) for machine in self.problem.machines]
        for job in sorted(range(len(placed)), key=lambda job: (placed[job].start, self.depths[job])):
            was = placed[job]
            mode, taken = self.operations[job].mode_on[was.machine], self.problem.machines[was.machine].taken
            for start in range(max(was.start, self.ready(job, was.machine, placed)), horizon + 1):
                if start > was.start and (
                    self.pin(self.keys[job]) or (mode.minutes and meets(taken, was.start, start))
                ):
                    return None
                placed[job] = self.timed(job, mode, start, *states[was.machine])
                if placed[job] and (job != late_job or getattr(placed[job], edge) > minute):
                    break
            else:
                return None
            if mode.minutes:
                states[was.machine] = placed[job].end, self.families[job]
        return placed

    def cost(self, placed):
        modes = (step.mode_on[job.machine] for step, job in zip(self.operations, placed, strict=True))
        return self.standing_cost() + sum(self.cost_of(job, mode) for job, mode in enumerate(modes))

    def alternative(self, placed, served):
        """In a result's form, without metrics."""
        names = dict(zip(self.keys, served, strict=True)) | {key: self.previous[key].resources for key in self.standing}
        modes = (step.mode_on[job.machine] for step, job in zip(self.operations, placed, strict=True))
        terms = dict(zip(self.keys, modes, strict=True)) | self.standing
        jobs = [
            dict(zip(("order", "part", "operation"), key, strict=True))
            | {"machine": self.machines[job.machine].id, "provider": self.machines[job.machine].provider}
            | {"service": self.step(key).service, "parts": self.size(key), "resources": names[key] or None}
            | {field: self.problem.clock.stamp(getattr(job, field)) for field in ("setup_start", "start", "end")}
            for key, job in self._all(placed)
        ]
        prices = [self.price(key, job.machine, job.minutes) for key, job in terms.items()]
        times = self.times(self.ends(placed))
        return Alternative(
            id="a1",
            jobs=jobs,
            makespan=times["makespan"],
            max_tardiness=times["max_tardiness"],
            locality=sum(job.weight for job in terms.values()),
            price=None if None in prices else sum(prices),
            time=times[self.request.options.time_objective],
            cost=self.cost(placed),
        )


def valid_schedules(request, declined=(), hopeless=lambda time, cost: False):
    """Schedules in a result's form, among them one that is no worse than any given one, unless that is `hopeless`.

    Each assignment and sequence is timed early. Where a resource is short, each job that uses it gives way in turn.
    """
    rules = RequestRules(request, declined)
    horizon = rules.horizon()
    for early in placements(rules, hopeless):
        cost = rules.cost(early)
        for served in rules.servings(early):
            queue, seen = [early], set()
            while queue:
                placed = queue.pop(0)
                if (time := rules.time_with(0, None, placed)) is None or hopeless(time, cost):
                    continue
                if (short := rules.shortage(placed, served)) is None:
                    yield rules.alternative(placed, served)
                    continue
                for job, edge in short[1]:
                    if (later := rules.delayed(placed, job, edge, short[0], horizon)) and tuple(later) not in seen:
                        seen.add(tuple(later))
                        queue.append(later)


def front_alternatives(request, declined=()):
    """A schedule for each non-dominated point, by rising time."""
    front = []

    def covered(time, cost):
        return any(known.time <= time and known.cost <= cost for known in front)

    for found in valid_schedules(request, declined, covered):
        front[:] = [*(known for known in front if known.time < found.time or known.cost < found.cost), found]
    return sorted(front, key=lambda schedule: schedule.time)


def true_front(request, declined=()):
    """The non-dominated (time, cost) points by rising time; empty when there is no schedule."""
    return [(found.time, found.cost) for found in front_alternatives(request, declined)]


def best_declines(request):
    """Each set of orders whose declining leaves the greatest sum of `priority` that fits. Empty if nothing fits."""
    begun = RequestRules(request).standing
    bound = {key[0] for key in begun} | {job.order for job in request.previous or () if job.pinned}
    free = [order for order in request.orders if order.optional and order.id not in bound]
    by_loss = defaultdict(list)
    for orders in (orders for size in range(len(free) + 1) for orders in combinations(free, size)):
        declined = {order.id for order in orders}
        if not any(declined & set(order.after) for order in request.orders if order.id not in declined):
            by_loss[sum(order.priority for order in orders)].append(declined)
    for _, sets in sorted(by_loss.items()):
        if fitting := [declined for declined in sets if next(valid_schedules(request, declined), None)]:
            return fitting
    return []
