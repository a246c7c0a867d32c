"""From an engine's answer to a schedule. Its machines and sequences are timed again by the model's own rules."""

from collections.abc import Sequence

import numpy as np

from maas_worker.kernels.arrays import filled, integers
from maas_worker.model.findings import Schedule
from maas_worker.model.measures import schedule_of
from maas_worker.model.precedence import in_precedence_order
from maas_worker.model.problem import FOREVER, Problem, Rule
from maas_worker.model.shop import shop_of
from maas_worker.model.timed_jobs import timetable


def retimed(
    problem: Problem,
    machines: Sequence[int],
    starts: Sequence[float],
    solver: str,
    resources: Sequence[Sequence[int]] = (),
) -> Schedule | None:
    """In whole minutes, or None if only the engine's tolerances let it fit. Jobs that have `resources` do not move."""
    if resources:
        return schedule_of(problem, machines, map(round, starts), solver, resources)
    shop, sequence, schedules = shop_of(problem), in_precedence_order(problem, np.array(starts)), []
    # A job that moves ahead of taken time can cost the next one a set-up, so the engine's own starts may be better.
    for not_before in [filled(len(starts)), integers(np.round(starts))][: 1 + (Rule.SETUPS in problem.rules)]:
        jobs, completions = timetable(shop, integers(machines), not_before, sequence)
        keeps_pins = (jobs["end"] <= shop.stages["last_end"][shop.job_stage]).all()
        if keeps_pins and (completions <= shop.orders["deadline"].clip(max=FOREVER - 1)).all():
            schedules.append(schedule_of(problem, machines, jobs["start"], solver))
    return min(schedules, key=lambda schedule: schedule.time, default=None)
