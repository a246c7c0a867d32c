"""The facts that subproblems share. Each is true of the whole problem, so they merge in any order."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, TypeAdapter

from maas_worker.scheduling.problem import Problem

IMPOSSIBLE = 2**62
"""The locality floor of a makespan limit that no schedule meets."""


@dataclass(frozen=True)
class Schedule:
    """A machine and a start for each job, in the order of `Problem.jobs`."""

    machines: tuple[int, ...]
    starts: tuple[int, ...]
    makespan: int
    locality: int
    solver: str = "cp-sat"
    kind: Literal["schedule"] = "schedule"

    @classmethod
    def of(cls, problem: Problem, machines: Iterable[int], starts: Iterable[int], solver: str = "cp-sat") -> Self:
        machines, starts = tuple(machines), tuple(starts)
        modes = [problem.operation(job).mode_on[m] for job, m in zip(problem.jobs(), machines, strict=True)]
        makespan = max((start + mode.minutes for start, mode in zip(starts, modes, strict=True)), default=0)
        return cls(machines, starts, makespan, sum(mode.weight for mode in modes), solver)

    def objective(self, alpha: Fraction) -> Fraction:
        return alpha * self.makespan + (1 - alpha) * self.locality


@dataclass(frozen=True)
class Floor:
    """Every schedule that ends by `limit` has at least this locality.

    `Floor(FOREVER, q)` bounds all schedules, and `Floor(FOREVER, IMPOSSIBLE)` says that there is none.
    """

    limit: int
    locality: int
    kind: Literal["floor"] = "floor"


@dataclass(frozen=True)
class WeightedFloor:
    """Every schedule has α·makespan + (1−α)·locality of at least `objective`."""

    alpha: Fraction
    objective: Fraction
    kind: Literal["weighted_floor"] = "weighted_floor"


@dataclass(frozen=True)
class Variant:
    """A schedule that is good on another measure. Of two for one measure, the lower `score` is the better."""

    measure: str
    schedule: Schedule
    score: tuple[float, ...]
    kind: Literal["variant"] = "variant"


@dataclass(frozen=True)
class Note:
    """An error or a warning for the result."""

    severity: Literal["error", "warning"]
    code: str
    path: str
    message: str
    kind: Literal["note"] = "note"


Finding = Schedule | Floor | WeightedFloor | Variant | Note

_CODEC: TypeAdapter[Finding] = TypeAdapter(Annotated[Finding, Field(discriminator="kind")])


def encode_finding(finding: Finding) -> bytes:
    return _CODEC.dump_json(finding)


def decode_finding(data: bytes) -> Finding:
    return _CODEC.validate_json(data)


def exact_alpha(alpha: float) -> Fraction:
    """The decimal that the user wrote, so that objectives compare exactly."""
    return Fraction(str(alpha))
