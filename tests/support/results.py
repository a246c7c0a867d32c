"""Real results without a solver, for tests of what is done with them."""

from maas_worker.scheduling.findings import IMPOSSIBLE, Floor, Schedule
from maas_worker.scheduling.knowledge import Knowledge
from maas_worker.scheduling.problem import FOREVER
from maas_worker.scheduling.translate import translate
from maas_worker.sweep.result import build_result
from tests.support.brute_force import all_schedules


def result_of(request, findings, ledger=(), **fields):
    fields = {"first_schedule": 0.1, "elapsed": 1.0, **fields}
    return build_result(request, translate(request), Knowledge(findings), ledger, **fields)


def everything_about(request):
    """A tiny request's whole front, and the bounds that prove it."""
    front = Knowledge(all_schedules(translate(request))).front
    limits = [schedule.makespan - 1 for schedule in front] + [FOREVER]
    return [*front, *map(Floor, limits, [IMPOSSIBLE] + [schedule.locality for schedule in front])]


def greedy(problem, pull):
    """Each job goes last on the machine with the least end + pull × weight. Deadlines are ignored."""
    free = [0] * len(problem.machines)
    machines, starts, end = [], [], 0
    for job in problem.jobs():
        choices = []
        for machine, minutes, weight in problem.operation(job).modes:
            arrival = problem.orders[job.order].arrival[machine]
            ready = max(free[machine], end + problem.transport[machines[-1]][machine] if job.step else arrival)
            windows = problem.machines[machine].windows
            start = next((max(ready, a) for a, b in windows if max(ready, a) + minutes <= b), None)
            if start is not None:
                choices.append((start + minutes + pull * weight, machine, start, start + minutes))
        _, machine, start, end = min(choices)
        free[machine] = end
        machines.append(machine)
        starts.append(start)
    return Schedule.of(problem, machines, starts)
