"""How good a front is: its gaps, its hypervolume, and how it stands against known schedules."""

from collections.abc import Iterable, Sequence

from maas_schemas.messages.request import Request
from maas_schemas.messages.result import Alternative, Corner, Result
from maas_worker.kernels.arrays import integers
from maas_worker.model.measures import Measures
from maas_worker.model.pareto import Point
from maas_worker.model.translate import translate

_TOLERANCE = 1e-6
_MARGIN = 1.1


def points(result: Result) -> list[Point]:
    return list(map(_point, result.alternatives))


def _point(holder: Alternative | Corner) -> Point:
    """Results of 0.2 and earlier state no `time` and `cost`."""
    if holder.time is not None and holder.cost is not None:
        return holder.time, holder.cost
    return holder.makespan if holder.max_tardiness is None else holder.max_tardiness, holder.locality


def changeovers(request: Request, schedule: Alternative) -> int:
    """Worked out from the jobs for a checkout whose results do not state it."""
    if "changeovers" in schedule.metrics.model_fields_set:
        return schedule.metrics.changeovers
    problem = translate(request)
    index = {machine.id: number for number, machine in enumerate(problem.machines)}
    machines = integers([index[job.machine] for job in schedule.jobs])
    return Measures(problem, machines, integers([problem.clock.minute(job.start) for job in schedule.jobs])).changeovers


def objective(point: Point, alpha: float) -> float:
    return alpha * point[0] + (1 - alpha) * point[1]


def gap(upper: float, lower: float) -> float:
    """The paper's gap: percent of the upper bound."""
    return 100 * (upper - lower) / upper if upper - lower > _TOLERANCE else 0.0


def excess(value: float, base: float) -> float:
    """Percent above the base."""
    return 100 * (value - base) / (base or 1)


def covers(front: Iterable[Point], point: Point) -> bool:
    """Whether the front matches or dominates the point."""
    return any(time <= point[0] and cost <= point[1] for time, cost in front)


def non_dominated(found: Iterable[Point]) -> list[Point]:
    front: list[Point] = []
    for point in sorted(found):
        if not covers(front[-1:], point):
            front.append(point)
    return front


def hypervolume(found: Sequence[Point], rivals: Sequence[Sequence[Point]] = ()) -> float:
    """The share that a front dominates of the box from the best figures of all fronts to 10% past their worst."""
    if not found:
        return 0.0
    times, costs = zip(*(point for front in [found, *rivals] for point in non_dominated(front)), strict=True)
    right, top = _MARGIN * max(*times, 1), _MARGIN * max(*costs, 1)
    area, upper_bound = 0.0, top
    for time, cost in non_dominated(found):
        area += (right - time) * (upper_bound - cost)
        upper_bound = cost
    return float(area / ((right - min(times)) * (top - min(costs))))


def worst_alpha(result: Result, known: Sequence[Point]) -> tuple[float, float]:
    """The α at which the result is furthest above the best known point, and by what percentage."""
    excesses = {
        row.alpha: excess(row.objective, min(objective(point, row.alpha) for point in known)) for row in result.sweep
    }
    return max(excesses.items(), key=lambda item: item[1])


def false_claims(result: Result, known: Sequence[Point]) -> int:
    """How many of the result's bounds and proofs a known schedule refutes. Anything but 0 is a fault."""
    if not known:
        return 0
    corners = list(map(_point, result.bounds))
    refuted = [
        result.status == "infeasible",
        *(row.bound > min(objective(point, row.alpha) for point in known) + _TOLERANCE for row in result.sweep),
        *(not covers(corners, point) for point in known if corners),
        *(not covers(points(result), point) for point in known if result.front_proven and _is_whole(result)),
        *(
            covers(set(known) - {point}, point)
            for point, alternative in zip(points(result), result.alternatives, strict=True)
            if alternative.proven
        ),
    ]
    return sum(refuted)


def _is_whole(result: Result) -> bool:
    return len(result.alternatives) == result.front_size
