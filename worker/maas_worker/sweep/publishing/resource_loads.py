"""How much of each crew and tool a schedule uses."""

import numpy as np

from maas_schemas.messages.result import ResourceLoad
from maas_worker.model.measures import Measures
from maas_worker.model.problem import Problem


def resource_loads(problem: Problem, measures: Measures) -> dict[str, ResourceLoad]:
    if not problem.secondary:
        return {}
    loads, makespan, uses = {}, measures.makespan, measures.uses[np.argsort(measures.uses[:, 0], kind="stable")]
    indexes, firsts = np.unique(uses[:, 0], return_index=True)
    for index, own in zip(indexes.tolist(), np.split(uses, firsts[1:]), strict=False):
        resource, (_, begins, ends, units, _) = problem.secondary[index - len(problem.machines)], own.T
        supply = resource.hours.free if resource.hours else resource.supply
        free = sum(max(0, min(end, makespan) - start) * count for start, end, count in supply)
        changes, minutes = np.concatenate([-units, units]), int((ends - begins) @ units)
        peak = changes[np.argsort(np.concatenate([ends, begins]), kind="stable")].cumsum().max()
        utilisation = round(100 * minutes / free, 2) if free else 0.0
        loads[resource.id] = ResourceLoad(minutes=minutes, utilisation=utilisation, peak=int(peak))
    return loads
