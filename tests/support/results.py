"""Real results without a solver, for tests of what is done with them."""

from maas_worker.model.calendar import Calendar
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.measures import schedule_of
from maas_worker.model.translate import translate
from maas_worker.sweep.result import build_result
from tests.support.brute_force import front_schedules
from tests.support.requests import at, machine, order, request


def result_of(request, findings, ledger=(), **fields):
    fields = {"first_schedule": 0.1, "elapsed": 1.0, "stopwatch": lambda: 0.0, **fields}
    return build_result(request, translate(request), Knowledge(findings), ledger, **fields)


def everything_about(request):
    """A tiny request's whole front, and the bounds that prove it."""
    front = front_schedules(translate(request))
    limits = [schedule.time - 1 for schedule in front] + [UNLIMITED]
    return [*front, *map(LowerBound, limits, [IMPOSSIBLE] + [schedule.cost for schedule in front])]


def greedy(problem, pull):
    """Each job goes last on the machine with the least end + pull × weight. It knows only the paper's rules."""
    free = [0] * len(problem.machines)
    machines, starts, end = [], [], 0
    for job in problem.jobs():
        choices = []
        for index, minutes, weight, *_ in problem.operation(job).modes:
            ready = (
                end + problem.transport[machines[-1], index] if job.step else problem.groups[job.group].arrival[index]
            )
            if place := Calendar(problem, index).following(free[index], ready, minutes, 0, 0):
                choices.append((place.end + pull * weight, index, place.start, place.end))
        _, index, start, end = min(choices)
        free[index] = end
        machines.append(index)
        starts.append(start)
    return schedule_of(problem, machines, starts)


def shared_request(names=str, **fields):
    """Two customers on three providers, with closed time and a booking. `names` may dress up every name.

    Acme's Axle is milled at North or South and then painted at South. Bolt's Beam is welded at West alone.
    """
    north, south, west = names("North"), names("South"), names("West")
    milling, painting = names("milling"), names("painting")
    booked = [{"start": at(10), "end": at(30), "run": names("earlier-run")}]
    machines = [
        machine(names("North_1"), north, {milling: 1}, windows=[(0, 80), (120, None)], booked=booked),
        machine(names("South_1"), south, {milling: 0.5, painting: 1}),
        machine(names("West_1"), west, {names("welding"): 1}),
    ]
    distances = {north: 5, south: 20, west: 10}
    orders = [
        order(
            names("Axle"), (milling, 40), (painting, 10), parts=2, customer=names("Acme"), due=100, transport=distances
        ),
        order(names("Beam"), (names("welding"), 30), customer=names("Bolt"), due=100, transport=distances),
    ]
    return request(machines, orders, **{"transport": {north: {south: 15}}, "id": names("batch"), **fields})


def shared_result(names=str, **fields):
    built = shared_request(names, **fields)
    return result_of(built, everything_about(built))
