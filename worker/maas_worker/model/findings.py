"""The facts that subproblems share. Each is true of the whole problem, so they merge in any order."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainSerializer, TypeAdapter

from maas_schemas.time.clock import FOREVER

OWN_ENGINE = "cp-sat"
UNLIMITED = 2**52
"""No limit on the time objective. A sum over orders can pass FOREVER."""
IMPOSSIBLE = 2**62
"""The lower bound on cost for a limit that no schedule keeps."""


@dataclass(frozen=True)
class Schedule:
    """A machine, a start and any further resources for each job, in the order of `Problem.jobs`."""

    machines: tuple[int, ...]
    starts: tuple[int, ...]
    makespan: int
    locality: int
    solver: str = OWN_ENGINE
    kind: Literal["schedule"] = "schedule"
    max_tardiness: int | None = None
    """Given only when it is the time objective, as `order_sum` is."""
    ties: tuple[int, ...] = ()
    """Of two schedules with the same objectives, the lower is the better. Runs stored by 0.1 have none."""
    order_sum: int | None = None
    """Weighted tardiness or lead time."""
    price: int | None = None
    """Given only when it is the cost objective."""
    resources: tuple[tuple[int, ...], ...] = ()
    """A row for each job's first need, one for its second, and so on. NONE where there is none or it takes no time."""

    @cached_property
    def time(self) -> int:
        """The time objective."""
        return next(value for value in (self.order_sum, self.max_tardiness, self.makespan) if value is not None)

    @cached_property
    def cost(self) -> int:
        """The cost objective."""
        return self.locality if self.price is None else self.price

    def objective(self, alpha: Fraction) -> Fraction:
        on_time, whole = alpha.numerator, alpha.denominator
        return Fraction(on_time * self.time + (whole - on_time) * self.cost, whole)


# Stored runs have FOREVER for no limit, so the limits from there on are stored one higher.
StoredLimit = Annotated[
    int,
    PlainSerializer(lambda limit: FOREVER if limit == UNLIMITED else limit + (limit >= FOREVER)),
    AfterValidator(lambda limit: UNLIMITED if limit == FOREVER else limit - (limit > FOREVER)),
]


@dataclass(frozen=True)
class LowerBound:
    """Every schedule whose time objective is at most `limit` has at least this cost.

    `LowerBound(UNLIMITED, q)` bounds all schedules, and `LowerBound(UNLIMITED, IMPOSSIBLE)` says that there is none.
    """

    limit: StoredLimit
    cost: Annotated[int, Field(alias="locality")]
    kind: Literal["floor"] = "floor"


@dataclass(frozen=True)
class WeightedBound:
    """Every schedule has α·time + (1−α)·cost of at least `objective`."""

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


@dataclass(frozen=True)
class Selection:
    """Which optional orders are declined. It comes first, and all other findings are about the orders that are left."""

    declined: tuple[tuple[int, str], ...]
    """Each one's index in the request, and the cause."""
    is_best: bool
    """Whether it is proven that no greater sum of priorities fits."""
    is_easiest: bool
    """Whether it is proven that no choice has a schedule if this has none."""
    schedule: Schedule | None = None
    kind: Literal["selection"] = "selection"


Finding = Schedule | LowerBound | WeightedBound | Variant | Note | Selection

_CODEC: TypeAdapter[Finding] = TypeAdapter(Annotated[Finding, Field(discriminator="kind")])


def encode_finding(finding: Finding) -> bytes:
    return _CODEC.dump_json(finding, by_alias=True)


def decode_finding(data: bytes) -> Finding:
    return _CODEC.validate_json(data)


@lru_cache(maxsize=1024)
def exact_alpha(alpha: float) -> Fraction:
    """The decimal that the user wrote, so that objectives compare exactly."""
    return Fraction(str(alpha))
