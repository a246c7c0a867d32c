"""How far ahead an exact model must look. Shifts run for months, and a few jobs need only the first days of them."""

from weakref import WeakKeyDictionary

from maas_worker.bounds.heads_and_tails import horizon
from maas_worker.model.calendar import Calendar
from maas_worker.model.precedence import wait_ranges
from maas_worker.model.problem import FOREVER, Problem, Rule
from maas_worker.model.shop import shop_of
from maas_worker.tuning import TUNING

_known: WeakKeyDictionary[Problem, int] = WeakKeyDictionary()


def near_horizon(problem: Problem) -> int:
    """A horizon with the same guarantee as `horizon`, and often far nearer."""
    if problem not in _known:
        few = problem.job_count * len(shop_of(problem).modes) <= TUNING.exact.most_horizon_steps
        # With crews and tools, a job that is shifted left could meet the set-up of one that is not.
        few &= Rule.SECONDARY_RESOURCES not in problem.rules
        _known[problem] = _one_at_a_time(problem, horizon(problem)) if few else horizon(problem)
    return _known[problem]


def _one_at_a_time(problem: Problem, most: int) -> int:
    """After the last hindrance, jobs could run one at a time, each ending as late as the slowest job would."""
    shop, operations = shop_of(problem), [operation for group in problem.groups for operation in group.operations]
    wait = int(wait_ranges(shop).max(initial=0))
    lag = wait + int(shop.transport.max(initial=0, where=shop.transport < FOREVER))
    calendars = [Calendar(problem, index) for index in range(len(problem.machines))]
    changeovers = [max(machine.changeovers.values(), default=0) for machine in problem.machines]
    jobs = {
        (calendars[machine], minutes, max(setup, changeovers[machine]) if minutes else 0)
        for operation in operations
        for machine, minutes, _, setup, *_ in operation.modes
    }
    time = _last_hindrance(problem)
    for _ in range(problem.job_count):
        time = max([time, *(_end_from(time + lag, *job) for job in jobs)])
        if time + wait >= most:
            return most
    return min(most, time + wait)


def _last_hindrance(problem: Problem) -> int:
    """After this time, a job that is shifted left loses neither a set-up nor its place in the previous plan."""
    arrival = shop_of(problem).arrival
    times = [int(arrival.max(initial=0, where=arrival < FOREVER))]
    times += [machine.free_from for machine in problem.machines] + [order.completed for order in problem.orders]
    times += [job.start for group in problem.groups for job in group.previous if job]
    times.append(int(shop_of(problem).stages["release"].max(initial=0)))
    if Rule.SETUPS in problem.rules:
        times += [end for machine in problem.machines for _, end in machine.taken if end < FOREVER]
    return max(times)


def _end_from(time: int, calendar: Calendar, minutes: int, setup: int) -> int:
    """A job's earliest end from `time` on, or its last possible if none is left. A shorter set-up ends no later."""
    placed = calendar.following(time, time, minutes, setup, setup) or calendar.latest(FOREVER, minutes)
    return placed.end if placed else 0
