"""Baseline: PyJobShop, on job shops with set-ups, waits, assemblies, releases, due dates, deadlines and operators."""

import math
from collections import Counter
from itertools import permutations, product
from typing import Any, NamedTuple

from maas_schemas.messages.eligibility import lot_count
from maas_schemas.messages.needs import Skills, needs_of
from maas_schemas.messages.request import Request
from maas_schemas.time.free_time import resource_times
from maas_worker.model.precedence import input_jobs
from maas_worker.model.problem import FOREVER, Rule
from maas_worker.model.setups import setup_between
from maas_worker.model.shop import shop_of
from maas_worker.model.translate import translate

SUPPORTS = Rule.SETUPS | Rule.WAITS | Rule.ASSEMBLIES
_WEIGHTS = {"makespan": "weight_makespan", "weighted_tardiness": "weight_total_tardiness"}


class Reached(NamedTuple):
    time: int | None
    bound: int


def inexpressible(request: Request) -> str | None:
    """What the request has that our model of it in PyJobShop cannot say."""
    problem, network, orders = translate(request), request.inline_network, request.orders
    operations = [operation for group in problem.groups for operation in group.operations]
    is_sum = request.options.time_objective == "weighted_tardiness"
    lacking = {
        "transport": problem.transport.any() or any(len({*group.arrival.tolist()}) > 1 for group in problem.groups),
        "calendars": any(machine.windows != ((0, FOREVER),) for machine in problem.machines)
        or any([span[:2] for span in time.free] != [(0, FOREVER)] for time in resource_times(request)),
        "a set-up before a machine's first job": any(mode.setup for step in operations for mode in step.modes),
        "resources beside set-ups": network.resources and Rule.SETUPS in problem.rules,
        "tardiness of several lots": is_sum and any(lot_count(order) > 1 for order in orders),
        "further rules": request.options.time_objective not in _WEIGHTS
        or request.now
        or request.previous
        or any(order.deliver or order.optional for order in orders)
        or any(step.together or step.release for order in orders for step in order.operations),
    }
    return ", ".join(name for name, present in lacking.items() if present) or None


def least_time(request: Request, seconds: float, cores: int, seed: int) -> Reached:
    """Building the model is free. The request must not be `inexpressible`."""
    from pyjobshop import Model  # type: ignore[import-untyped]

    problem, network, skills = translate(request), request.inline_network, Skills(request.inline_network)
    model, shop = Model(), shop_of(problem)
    machines = [model.add_machine() for _ in problem.machines]
    crews = [model.add_renewable(time.free[0][2]) for time in resource_times(request)]
    jobs = list(problem.jobs())
    stages = [problem.first_stage[job.group] + job.step for job in jobs]
    tasks: list[Any] = []
    rests: dict[int, Any] = {}
    eligible: list[list[int]] = [[] for _ in machines]
    for index, job in enumerate(jobs):
        group, operation = problem.groups[job.group], problem.operation(job)
        order, given = problem.orders[problem.group_order[job.group]], request.orders[problem.group_order[job.group]]
        if not job.step:
            dates = {"deadline": order.deadline} if order.deadline < FOREVER else {}
            if request.options.time_objective == "weighted_tardiness":
                dates |= {"due_date": order.due or 0, "weight": order.priority * (order.due is not None)}
            lot = model.add_job(release_date=int(group.arrival[0]), **dates)
        tasks.append(task := model.add_task(lot))
        for mode in operation.modes:
            machine = network.machines[mode.machine]
            needs = [
                need
                for need in needs_of(machine, given.operations[job.step])
                if mode.minutes and need.during != "setup"
            ]
            for served in product(*(skills.able(machine.provider, need) for need in needs)):
                units = Counter[int]()
                for resource, need in zip(served, needs, strict=True):
                    units[resource] += need.count
                used = [machines[mode.machine], *(crews[resource] for resource in units)] if mode.minutes else []
                model.add_mode(task, used, mode.minutes, [0, *units.values()] if units else None)
            eligible[mode.machine] += [index] if mode.minutes else []
        if job.step:
            model.add_end_before_start(rests[index - 1], task)
        rests[index] = task
        if operation.wait:
            rests[index] = model.add_task(lot)
            model.add_mode(rests[index], [], operation.wait)
            model.add_end_before_start(task, rests[index])
    for task, stage in zip(tasks, stages, strict=True):
        for component in input_jobs(shop, stage):
            model.add_end_before_start(rests[component], task)
    for number, indexes in enumerate(eligible if Rule.SETUPS in problem.rules else ()):
        for before, after in permutations(indexes, 2):
            if minutes := setup_between(shop, number, stages[before], stages[after]):
                model.add_setup_time(machines[number], tasks[before], tasks[after], minutes)
    model.set_objective(**{_WEIGHTS[request.options.time_objective]: 1})
    found = model.solve(time_limit=seconds, display=False, num_workers=cores, random_seed=seed)
    return Reached(round(found.objective) if math.isfinite(found.objective) else None, round(found.lower_bound))
