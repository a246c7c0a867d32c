"""The truth about tiny problems, by enumeration.

It reads the contract minute by minute, and shares no code with the solvers or with the model's rules.
"""

from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from maas_worker.model.findings import IMPOSSIBLE, LowerBound, Schedule, WeightedBound
from maas_worker.model.problem import FOREVER


def meets(spans, begin, end):
    return any(start < end and begin < stop for start, stop in spans)


def is_open(machine, minute):
    return meets(machine.windows, minute, minute + 1)


def last_change(machine):
    """From this minute on, the machine is open for good or closed for good."""
    return max((edge for span in (*machine.windows, *machine.taken) for edge in span if edge < FOREVER), default=0)


def span_of(machine, start, setup, minutes):
    """The set-up's start and the end of a job that starts at this minute, or None if the calendar forbids that."""
    if not minutes:
        return (start, start) if any(opens <= start <= closes for opens, closes in machine.windows) else None
    setup_start, end = start - setup, start + minutes
    if machine.when_closed == "pause":
        earlier = [minute for minute in range(start + 1) if is_open(machine, minute)]
        ahead = range(start, max(start, last_change(machine)) + minutes)
        later = [minute for minute in ahead if is_open(machine, minute)]
        if not is_open(machine, start) or len(earlier) <= setup or len(later) < minutes:
            return None
        setup_start, end = earlier[-1 - setup], later[minutes - 1] + 1
    else:
        attended = range(setup_start, start + 1 if machine.when_closed == "run" else end)
        if not all(is_open(machine, minute) for minute in attended):
            return None
    return None if meets(machine.taken, setup_start, end) else (setup_start, end)


class Timed(NamedTuple):
    machine: int
    setup_start: int
    start: int
    end: int
    setup: int
    changeover: bool


class Rules:
    """One problem's rules. Jobs are indexes in the order of `Problem.jobs`."""

    def __init__(self, problem):
        self.problem = problem
        self.jobs = [
            (order, group, lot, step)
            for order in problem.orders
            for group in order.groups
            for lot in range(group.lots)
            for step in range(len(group.operations))
        ]
        self.operations = [group.operations[step] for _, group, _, step in self.jobs]
        self.families = [
            group.operations[step].family or (order.id, group.first_step + step) for order, group, _, step in self.jobs
        ]
        self.finals = {order.id: [] for order in problem.orders}
        for job, (order, group, _, step) in enumerate(self.jobs):
            if step == len(group.operations) - 1:
                self.finals[order.id].append(job)
        self.sources = [self._sources(job) for job in range(len(self.jobs))]
        self.depths = [self._depth(job) for job in range(len(self.jobs))]
        self._transport = [[int(minutes) for minutes in row] for row in problem.transport]
        self._span_of = cache(span_of)
        self.options = cache(self._options)

    def _sources(self, job):
        order, group, _, step = self.jobs[job]
        if step or group.first_step:
            return [job - 1] * bool(step)
        return [final for name in order.after for final in self.finals.get(name, ())]

    def _depth(self, job):
        return 1 + max(map(self._depth, self.sources[job]), default=0)

    def modes(self, job, placed):
        """Those that the jobs placed so far leave it."""
        return self.operations[job].modes

    def cost_of(self, job, mode):
        return mode.weight

    def standing_cost(self):
        return sum(job.weight for order in self.problem.orders for job in order.standing)

    def ready(self, job, machine, placed):
        """When the lot and its components are at the machine."""
        _, group, _, step = self.jobs[job]
        ready = 0 if step else int(group.arrival[machine])
        for source in self.sources[job]:
            trip = self._transport[placed[source].machine][machine]
            ready = max(ready, placed[source].end + self.operations[source].wait + trip)
        return ready

    def timed(self, job, mode, start, free, family):
        """The job at this start, on a machine that fell free then with that family. None if it cannot be."""
        machine, own = self.problem.machines[mode.machine], self.families[job]
        if meets(machine.taken, free, start):
            family = None
        setup = 0 if family == own or not mode.minutes else machine.changeovers.get((family, own), mode.setup)
        span = self._span_of(machine, start, setup, mode.minutes)
        order, group, _, step = self.jobs[job]
        if span and machine.under_way == (order.id, group.first_part, group.first_step + step, span[0], start):
            free = 0 if free == machine.free_from else free
        if span is None or (mode.minutes and span[0] < free):
            return None
        return Timed(mode.machine, span[0], start, span[1], setup, bool(mode.minutes) and family != own)

    def _options(self, job, mode, ready, free, family, until):
        """The job at every start minute up to `until`.

        With no `until`, only its first start between any two taken spans. A later start can pay only by what the
        machine then remembers.
        """
        machine, found = self.problem.machines[mode.machine], []
        longest_setup = max([mode.setup, *machine.changeovers.values()])
        last = max(ready, free, last_change(machine)) + longest_setup if until is None else until
        for start in range(ready, last + 1) if ready < FOREVER else ():
            if until is None and found and not (mode.minutes and meets(machine.taken, found[-1].start, start)):
                continue
            if timed := self.timed(job, mode, start, free, family):
                found.append(timed)
        return found

    def time_of(self, order, completion):
        """What an order that is complete then makes of the time objective."""
        return completion if self.problem.time_objective == "makespan" else tardiness(order, completion)

    def time_with(self, time, job, placed):
        """A lower bound on the time objective once this job is placed too, or none is. None if a deadline is missed."""
        if job is None:
            ends = [(order, order.completed) for order in self.problem.orders]
        else:
            ends = [(self.jobs[job][0], placed[job].end + self.operations[job].wait)]
        for order, end in ends:
            if end > order.deadline:
                return None
            time = max(time, self.time_of(order, end))
        return time

    def completions(self, placed):
        return [
            max([order.completed, *(placed[job].end + self.operations[job].wait for job in self.finals[order.id])])
            for order in self.problem.orders
        ]

    def schedule(self, placed):
        problem, completions = self.problem, self.completions(placed)
        weights = [job.weight for order in problem.orders for job in order.standing]
        weights += [step.mode_on[job.machine].weight for step, job in zip(self.operations, placed, strict=True)]
        latest = max(map(tardiness, problem.orders, completions), default=0)
        return Schedule(
            tuple(job.machine for job in placed),
            tuple(job.start for job in placed),
            max(completions, default=0),
            sum(weights),
            "brute-force",
            max_tardiness=latest if problem.time_objective == "max_tardiness" else None,
        )


rules_of = lru_cache(maxsize=4)(Rules)


def tardiness(order, completion):
    return 0 if order.due is None else max(0, completion - order.due)


def placements(rules, hopeless, every_start_until=None):
    """The timed jobs of `all_schedules`."""
    placed = [None] * len(rules.jobs)
    states = [(machine.free_from, machine.family) for machine in rules.problem.machines]
    cheapest = [
        min((rules.cost_of(job, mode) for mode in rules.modes(job, placed)), default=0) for job in range(len(placed))
    ]
    # Of identical lots, the earlier one is begun first.
    waits_for = [
        rules.sources[job] + [job - len(group.operations)] * (lot > 0 and step == 0)
        for job, (_, group, lot, step) in enumerate(rules.jobs)
    ]

    def extend(left, last, time, cost):
        if time is None or hopeless(time, cost):
            return
        if not left:
            yield list(placed)
        for job in range(len(placed)):
            if placed[job] or not all(placed[other] for other in waits_for[job]):
                continue
            for mode in rules.modes(job, placed):
                state, ready = states[mode.machine], rules.ready(job, mode.machine, placed)
                for timed in rules.options(job, mode, ready, *state, every_start_until):
                    # Jobs are placed by rising rank, so no schedule comes up twice.
                    if (rank := (timed.start, rules.depths[job], job)) < last:
                        continue
                    placed[job] = timed
                    states[mode.machine] = (timed.end, rules.families[job]) if mode.minutes else state
                    extra = rules.cost_of(job, mode) - cheapest[job]
                    yield from extend(left - 1, rank, rules.time_with(time, job, placed), cost + extra)
                    placed[job], states[mode.machine] = None, state

    return extend(len(placed), (0, 0, 0), rules.time_with(0, None, placed), rules.standing_cost() + sum(cheapest))


def all_schedules(problem, hopeless=lambda time, locality: False, *, every_start_until=None):
    """Every assignment and sequence once, up to renaming identical lots, with each job early in each untaken stretch.

    With `every_start_until`, every schedule whose starts are at most that minute. A partial schedule is dropped when
    `hopeless` says so of lower bounds on its time objective and locality. The schedules have no `ties`.
    """
    rules = rules_of(problem)
    return map(rules.schedule, placements(rules, hopeless, every_start_until))


def front_schedules(problem, *, every_start_until=None):
    """A schedule for each non-dominated point, by rising time."""
    front = []

    def covered(time, locality):
        return any(known.time <= time and known.locality <= locality for known in front)

    for found in all_schedules(problem, covered, every_start_until=every_start_until):
        front[:] = [*(known for known in front if known.time < found.time or known.locality < found.locality), found]
    return sorted(front, key=lambda schedule: schedule.time)


def pareto_front(problem, *, every_start_until=None):
    """The non-dominated (time objective, locality) points by rising time; empty when there is no schedule."""
    return [(found.time, found.locality) for found in front_schedules(problem, every_start_until=every_start_until)]


def least_objective(front, alpha):
    return min(alpha * time + (1 - alpha) * locality for time, locality in front)


def false_bounds(front, findings):
    """The lower bounds among `findings` that a point of the true front lies under."""

    def is_false(finding):
        match finding:
            case LowerBound(limit, locality):
                return locality > min((q for c, q in front if c <= limit), default=IMPOSSIBLE)
            case WeightedBound(alpha, objective):
                return bool(front) and objective > least_objective(front, alpha)
        return False

    return [finding for finding in findings if is_false(finding)]


class Broken(Exception):
    """A schedule breaks a rule."""


def timed_jobs(problem, schedule):
    """Each job with its set-up and end. Raises Broken at the first rule that the machines and starts break."""
    rules = rules_of(problem)
    if not len(rules.jobs) == len(schedule.machines) == len(schedule.starts):
        raise Broken(f"the schedule does not list the problem's {len(rules.jobs)} jobs")
    placed = [None] * len(rules.jobs)
    states = [(machine.free_from, machine.family) for machine in problem.machines]
    for job in sorted(range(len(placed)), key=schedule.starts.__getitem__):
        machine, start = schedule.machines[job], schedule.starts[job]
        if not (mode := rules.operations[job].mode_on.get(machine)):
            raise Broken(f"job {job} is on machine {machine}, which is not eligible")
        placed[job] = rules.timed(job, mode, start, *states[machine]) if start < FOREVER else None
        if not placed[job]:
            raise Broken(f"job {job} and its set-up do not fit machine {machine} at {start}")
        if mode.minutes:
            states[machine] = placed[job].end, rules.families[job]
    for job, timed in enumerate(placed):
        if timed.start < (ready := rules.ready(job, timed.machine, placed)):
            raise Broken(f"job {job} starts at {timed.start}, before its lot arrives at {ready}")
    for order, completion in zip(problem.orders, rules.completions(placed), strict=True):
        if completion > order.deadline:
            raise Broken(f"{order.id} is complete at {completion}, after its deadline {order.deadline}")
    return placed


def ties_of(problem, schedule):
    """Weighted tardiness, moved jobs, changeovers and weighted completion."""
    rules, placed = rules_of(problem), timed_jobs(problem, schedule)
    orders = list(zip(problem.orders, rules.completions(placed), strict=True))
    previous = [group.previous[step] if group.previous else None for _, group, _, step in rules.jobs]
    return (
        sum(order.priority * tardiness(order, completion) for order, completion in orders),
        sum(was is not None and was[:2] != (job.machine, job.start) for was, job in zip(previous, placed, strict=True)),
        sum(job.changeover for job in [*placed, *(job for order in problem.orders for job in order.standing)]),
        sum(order.priority * completion for order, completion in orders),
    )


def idle_of(problem, schedule):
    """The minutes from a job's end to the next set-up, where the machine is open from its last minute to that one."""
    rows, idle = sorted(job for job in timed_jobs(problem, schedule) if job.end > job.start), 0
    for before, job in pairwise(rows):
        machine, minutes = problem.machines[job.machine], range(before.end - 1, job.setup_start + 1)
        if before.machine == job.machine and all(is_open(machine, minute) for minute in minutes):
            idle += job.setup_start - before.end
    return idle


def violations(problem, schedule):
    """The first rule that the schedule breaks, or its false figures, in words. Empty if it is valid."""
    try:
        true = rules_of(problem).schedule(timed_jobs(problem, schedule))
    except Broken as fault:
        return [str(fault)]
    stated = schedule.makespan, schedule.locality, schedule.max_tardiness, schedule.ties
    figures = true.makespan, true.locality, true.max_tardiness, schedule.ties and ties_of(problem, schedule)
    return [] if stated == figures else [f"the figures are {figures}, not {stated}"]


def is_valid(problem, schedule):
    return not violations(problem, schedule)
