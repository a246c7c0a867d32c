"""Baseline: PyJobShop on a classic flexible job shop."""

import math

from maas_worker.scheduling.problem import Problem


def least_makespan(problem: Problem, seconds: float, cores: int, seed: int) -> int | None:
    """The best makespan that it finds in the time. A classic job shop has no windows and no transport."""
    from pyjobshop import Model  # type: ignore[import-untyped]

    model = Model()
    machines = [model.add_machine() for _ in problem.machines]
    for job in problem.jobs():
        if not job.step:
            part, previous = model.add_job(), None
        task = model.add_task(part)
        for mode in problem.operation(job).modes:
            model.add_mode(task, machines[mode.machine], mode.minutes)
        if previous is not None:
            model.add_end_before_start(previous, task)
        previous = task
    model.set_objective(weight_makespan=1)
    found = model.solve(time_limit=seconds, display=False, num_workers=cores, random_seed=seed).objective
    return round(found) if math.isfinite(found) else None
