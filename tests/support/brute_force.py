"""The truth about tiny problems, by enumeration. It shares no code with the solvers."""

from itertools import combinations

from maas_worker.scheduling.findings import IMPOSSIBLE, Floor, Schedule, WeightedFloor
from maas_worker.scheduling.problem import FOREVER


def all_schedules(problem, hopeless=lambda makespan, locality: False):
    """Every machine assignment and sequence, once, with each job as early as they allow.

    A partial schedule is dropped when `hopeless` says so of its figures, which can only grow.
    """
    jobs = list(problem.jobs())
    machines, starts, ends = [None] * len(jobs), [None] * len(jobs), [None] * len(jobs)
    free = [0] * len(problem.machines)

    def extend(left, last, makespan, locality):
        if hopeless(makespan, locality):
            return
        if not left:
            yield Schedule(tuple(machines), tuple(starts), makespan, locality, "brute-force")
        for index, job in enumerate(jobs):
            if machines[index] is not None or (job.step and machines[index - 1] is None):
                continue
            order = problem.orders[job.order]
            for machine, minutes, weight in order.operations[job.step].modes:
                if job.step:
                    ready = ends[index - 1] + problem.transport[machines[index - 1]][machine]
                else:
                    ready = order.arrival[machine]
                was_free = free[machine]
                start = _first_fit(problem.machines[machine], max(ready, was_free if minutes else 0), minutes)
                # Jobs are placed by rising (start, index), so no schedule comes up twice.
                if start is None or start + minutes > order.deadline or (start, index) < last:
                    continue
                machines[index], starts[index], ends[index] = machine, start, start + minutes
                if minutes:
                    free[machine] = start + minutes
                yield from extend(left - 1, (start, index), max(makespan, start + minutes), locality + weight)
                machines[index], free[machine] = None, was_free

    return extend(len(jobs), (0, 0), 0, 0)


def _first_fit(machine, ready, minutes):
    for opens, closes in machine.windows:
        start = max(ready, opens)
        if start < FOREVER and start + minutes <= closes:
            return start
    return None


def pareto_front(problem):
    """The non-dominated (makespan, locality) points by rising makespan; empty when there is no schedule."""
    front = []

    def covered(makespan, locality):
        return any(c <= makespan and q <= locality for c, q in front)

    for found in all_schedules(problem, covered):
        front[:] = [(c, q) for c, q in front if c < found.makespan or q < found.locality]
        front.append((found.makespan, found.locality))
    return sorted(front)


def least_objective(front, alpha):
    return min(alpha * makespan + (1 - alpha) * locality for makespan, locality in front)


def false_bounds(front, findings):
    """The floors among `findings` that a point of the true front lies under."""

    def is_false(finding):
        match finding:
            case Floor(limit, locality):
                return locality > min((q for c, q in front if c <= limit), default=IMPOSSIBLE)
            case WeightedFloor(alpha, objective):
                return bool(front) and objective > least_objective(front, alpha)
        return False

    return [finding for finding in findings if is_false(finding)]


def violations(problem, schedule):
    """Every rule that the schedule breaks, in words."""
    jobs = list(problem.jobs())
    if not len(jobs) == len(schedule.machines) == len(schedule.starts):
        return [f"the schedule does not list the problem's {len(jobs)} jobs"]
    faults, placed, locality = [], [], 0
    for job, machine, start in zip(jobs, schedule.machines, schedule.starts, strict=True):
        order = problem.orders[job.order]
        mode = next((mode for mode in order.operations[job.step].modes if mode.machine == machine), None)
        if mode is None:
            return [*faults, f"{job} is on machine {machine}, which is not eligible"]
        end = start + mode.minutes
        if job.step:
            _, previous, _, previous_end = placed[-1]
            ready = previous_end + problem.transport[previous][machine]
        else:
            ready = order.arrival[machine]
        if ready >= FOREVER:
            faults.append(f"{job} has no route to machine {machine}")
        elif start < ready:
            faults.append(f"{job} starts at {start}, before its part arrives at {ready}")
        if not any(opens <= start and end <= closes for opens, closes in problem.machines[machine].windows):
            faults.append(f"{job} lies in no window of machine {machine}")
        if end > order.deadline:
            faults.append(f"{job} ends at {end}, after the deadline {order.deadline}")
        placed.append((job, machine, start, end))
        locality += mode.weight
    for (one, machine, start, end), (other, other_machine, other_start, other_end) in combinations(placed, 2):
        if machine == other_machine and max(start, other_start) < min(end, other_end):
            faults.append(f"{one} and {other} overlap on machine {machine}")
    figures = (max((end for *_, end in placed), default=0), locality)
    if figures != (schedule.makespan, schedule.locality):
        faults.append(f"the figures are {figures}, not {(schedule.makespan, schedule.locality)}")
    return faults
