"""The one message that answers a request. Readers ignore fields that they do not know."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial
from operator import is_, not_
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from maas_schemas.faults import Fault
from maas_schemas.messages.request import CostObjective, During, ResourceKind, TimeObjective, WhenClosed

Status = Literal["optimal", "feasible", "infeasible", "timeout", "rejected", "cancelled", "failed"]


# Not a model: a large result holds over 100,000 of these, and slots take a tenth of the memory.
@dataclass(slots=True)
class ScheduledJob:
    """One operation of one lot, placed on a machine."""

    order: str
    part: Annotated[int, Field(description="The first part of its lot, counted from 1.")]
    operation: Annotated[int, Field(description="Counted from 1.")]
    service: str | None
    machine: str
    provider: str
    start: datetime
    end: datetime
    # Built-in tests, since they run three times a job and a lambda would double the time to serialise.
    parts: Annotated[int, Field(description="The size of its lot.", exclude_if=(1).__eq__)] = 1
    setup_start: Annotated[
        datetime | None, Field(description="When its set-up begins. Left out if it has none.", exclude_if=not_)
    ] = None
    arrival: Annotated[
        datetime | None, Field(description="In a replan, when its lot reaches the machine.", exclude_if=not_)
    ] = None
    resumed: Annotated[
        bool, Field(description="In a replan: it had begun, stopped for `down` time and went on.", exclude_if=not_)
    ] = False
    resources: Annotated[
        list[str | None] | None,
        Field(description="One for each need, the machine's first. Null where it takes no minute.", exclude_if=not_),
    ] = None
    price: Annotated[
        int | None, Field(description="In hundredths, if the schedule has one.", exclude_if=partial(is_, None))
    ] = None


class ProviderLoad(BaseModel):
    minutes: int = Field(description="Processing time given to the provider.")
    share: float = Field(description="Percent of all processing time.")
    revenue: int | None = Field(None, description="In hundredths. Null unless the schedule has a `price`.")


class MachineLoad(BaseModel):
    minutes: int = Field(description="Processing time given to the machine.")
    utilisation: float = Field(description="Percent of its free time between the start and the makespan.")
    enclosed_idle: int = Field(description="Minutes between two of its jobs in the same free window.")
    setup_minutes: int = Field(0, description="Spent on set-ups, beside `minutes`.")


class Delivery(BaseModel):
    completion: datetime = Field(description="Its last job's end, its `wait_after`, and any trip to `deliver` it.")
    earliness: int | None = Field(None, description="Minutes before `due`; null without one.")
    tardiness: int | None = Field(None, description="Minutes after `due`; null without one.")
    locality: int | None = Field(None, description="Its jobs' share. Null in results of 0.2 and earlier.")
    price: int | None = Field(None, description="In hundredths. Null unless the schedule has a `price`.")


class ResourceLoad(BaseModel):
    minutes: int = Field(description="Summed over its units.")
    utilisation: float = Field(description="Percent of its units' free minutes up to the makespan.")
    peak: int = Field(description="The most units in use at once.")


class Metrics(BaseModel):
    """A schedule's measures beside the two objectives."""

    fairness: float = Field(1.0, description="Jain's index of the minutes in `providers`: 1 when they are equal.")
    enclosed_idle: int = Field(0, description="Minutes, summed over machines.")
    transfers: int = Field(0, description="Moves of a part from one provider to another.")
    total_tardiness: int = Field(0, description="Minutes past `due`, summed over orders.")
    mean_completion: float = Field(0.0, description="Minutes from the start to an order's completion, on average.")
    changeovers: int = Field(0, description="How often a machine takes up a family, its first included.")
    setup_minutes: int = Field(0, description="Summed over machines.")
    late_orders: int = Field(0, description="Orders that are complete after their `due`.")
    weighted_tardiness: int = Field(0, description="Minutes past `due` times `priority`, summed over orders.")
    max_tardiness: int = Field(0, description="The most minutes by which an order passes its `due`.")
    moved_jobs: int | None = Field(None, description="Jobs on another machine or at another start than in `previous`.")
    providers: dict[str, ProviderLoad] = Field({}, description="Those that could do some of the work.")
    machines: dict[str, MachineLoad] = Field({}, description="Those that have work.")
    orders: dict[str, Delivery] = {}
    lead_time: int = Field(0, description="Minutes from `release` to completion times `priority`, summed over orders.")
    resources: dict[str, ResourceLoad] = Field({}, description="The crews and tools that have work.")


class Bottleneck(BaseModel):
    """What holds a schedule's time objective."""

    # Released clients refuse any other kind.
    kind: Literal["machine", "window", "order"]
    machine: str | None = None
    order: str | None = None
    message: str
    resource: str | None = Field(None, description="The crew or tool for which that machine's jobs wait.")
    run: str | None = Field(None, description="The run whose booking is in the way.")


class MovedJob(BaseModel):
    """A job whose machine or start differs from the previous plan's."""

    order: str
    part: int
    operation: int
    previous_machine: str
    previous_start: datetime
    machine: str
    start: datetime
    previous_end: datetime | None = None


class LaterOrder(BaseModel):
    """An order that is complete later than in the previous plan."""

    order: str
    previous_completion: datetime
    completion: datetime
    minutes: int = Field(description="By how much.")


class OrderChange(BaseModel):
    """What became of an order of the previous plan."""

    order: str
    previous_providers: list[str]
    providers: list[str]
    previous_price: int | None = Field(None, description="In hundredths. Null without rates.")
    price: int | None = None
    previous_completion: datetime | None = Field(None, description="Of the jobs that the previous plan had.")
    completion: datetime


class Changes(BaseModel):
    """How a schedule differs from the request's `previous`."""

    moved: list[MovedJob] = []
    later_orders: list[LaterOrder] = []
    new_orders: list[str] = Field([], description="Those with no previous jobs.")
    orders: list[OrderChange] = Field([], description="Each of the others.")


class Alternative(BaseModel):
    """A complete, checked schedule."""

    id: str
    makespan: int = Field(description="Minutes from the start to the latest completion of an order.")
    locality: int = Field(description="The sum of the jobs' locality weights.")
    proven: bool = Field(False, description="Whether it is proven that no schedule dominates this one.")
    metrics: Metrics = Field(default_factory=Metrics)
    bottleneck: Bottleneck | None = None
    jobs: list[ScheduledJob]
    max_tardiness: int | None = Field(None, description="Null unless it is the time objective.")
    jobs_key: str | None = Field(None, description="In a summary, where `jobs` is empty: the Redis key that has them.")
    changes: Changes | None = Field(None, description="Null unless the request has `previous`.")
    time: int | None = Field(None, description="The value of the time objective. Null in results of 0.2 and earlier.")
    cost: int | None = Field(None, description="The value of the cost objective. Null as `time` is.")
    price: int | None = Field(None, description="In hundredths. Null unless all its machines have an `hourly_rate`.")


class Variant(Alternative):
    """A schedule near an alternative that is better on another measure. It may be dominated."""

    based_on: str = Field(description="The id of that alternative.")
    improves: str = Field(description="`fairness`, `delivery`, `idle`, `repair`, `stability` or `just_in_time`.")


class SweepRow(BaseModel):
    """The best alternative for one α."""

    alpha: float
    alternative: str
    objective: float = Field(description="α × makespan + (1−α) × locality.")
    bound: float = Field(description="No schedule has a lower objective.")
    solver: str = Field(description="The engine that really ran.")
    makespan_error: float = Field(description="Percent above the least makespan found.")
    locality_error: float = Field(description="Percent above the least locality found.")


class Corner(BaseModel):
    """A corner of the staircase of bounds."""

    makespan: int = Field(description="0 unless it is the time objective.")
    locality: int = Field(description="0 unless it is the cost objective.")
    time: int | None = Field(None, description="Of the time objective. Null in results of 0.2 and earlier.")
    cost: int | None = Field(None, description="Of the cost objective. Null as `time` is.")
    max_tardiness: int | None = Field(
        None, description="Only when it is the time objective.", exclude_if=lambda value: value is None
    )


class Timing(BaseModel):
    """Seconds from the start of the run's first subproblem."""

    first_schedule: float | None = None
    front: float = Field(0.0, description="Until work on the front ended.")
    variants: float = Field(0.0, description="Spent on variants after that.")
    total: float = 0.0


class Span(BaseModel):
    start: datetime
    end: datetime | None = Field(None, description="Null is open-ended.")


class BookedSpan(Span):
    run: str | None = Field(None, description="The run that holds the time.")


class NeedSummary(BaseModel):
    skill: str
    count: int = 1
    during: During = "all"


class UnitSpan(BookedSpan):
    count: int = 1


class ResourceSummary(BaseModel):
    id: str
    provider: str
    kind: ResourceKind = "crew"
    skills: list[str] = []
    free: list[UnitSpan] = Field([], description="The units that were free for this run. The spans do not overlap.")
    booked: list[UnitSpan] = Field([], description="The units that earlier runs had taken.")


class MachineSummary(BaseModel):
    id: str
    provider: str
    windows: list[Span] = Field(description="The time that was free for this run: its windows less `booked`.")
    booked: list[BookedSpan] = Field([], description="The time that earlier runs had taken.")
    when_closed: WhenClosed = "stop"
    setup: int = Field(0, description="Its plain set-up minutes.")
    down: list[Span] = Field([], description="Its `down` spans and the busy events of its calendar.")
    needs: list[NeedSummary] = []


class NetworkSummary(BaseModel):
    """The network as this run saw it."""

    name: str | None = Field(None, description="Set for a registered network.")
    machines: list[MachineSummary] = []
    transport: dict[str, dict[str, int]] = Field({}, description="Minutes between machines, for the legs in use.")
    currency: str | None = None
    resources: list[ResourceSummary] = []


class OrderSummary(BaseModel):
    id: str
    customer: str | None = None
    parts: int
    release: datetime | None = None
    due: datetime | None = None
    deadline: datetime | None = None
    transport: dict[str, int] = Field({}, description="Minutes from the customer to the first machines in use.")
    lot_size: int = 1
    priority: int = 1
    after: list[str] = []
    waits: list[int] = Field([], description="Each operation's `wait_after`. Empty if none has one.")
    setups: list[int | None] = Field([], description="Each operation's `setup`. Empty if none has one.")
    families: list[str | None] = Field([], description="Each operation's `family`. Empty if none has one.")
    needs: list[list[NeedSummary]] = Field([], description="Each operation's `needs`. Empty if none has one.")
    deliver: bool = Field(False, description="If so, `transport` also has the last machines in use.")


class DeclinedOrder(BaseModel):
    """An optional order that no schedule of the result has."""

    order: str
    customer: str | None = None
    message: str = Field(description="The cause. It names no order of another customer.")
    earliest: datetime | None = Field(
        None, description="A completion that is possible beside the recommended schedule, if its deadline is lifted."
    )


class Result(BaseModel):
    """The Pareto set of a request, or the reasons why there is none."""

    schema_version: Literal[1] = 1
    id: str
    status: Status
    recommended: str | None = Field(None, description="The α winner with the least sum of the two errors.")
    alternatives: list[Alternative] = Field([], description="Mutually non-dominated, by rising makespan.")
    sweep: list[SweepRow] = []
    variants: list[Variant] = []
    errors: list[Fault] = []
    warnings: list[Fault] = []
    front_size: int = Field(0, description="Points found, before `max_alternatives` thinned them.")
    front_proven: bool = Field(False, description="Whether those points are proven to be the whole Pareto front.")
    bounds: list[Corner] = Field([], description="Every schedule is at or beyond one of these, on both objectives.")
    timing: Timing = Field(default_factory=Timing)
    start: datetime | None = Field(None, description="Minute 0.")
    timezone: str | None = None
    network: NetworkSummary | None = None
    orders: list[OrderSummary] = []
    time_objective: TimeObjective = Field("makespan", description="What stands against locality, wherever α does.")
    now: datetime | None = Field(None, description="The request's.")
    cost_objective: CostObjective = Field("locality", description="What stands against the time objective.")
    declined: list[DeclinedOrder] = Field([], description="They are not among `orders`.")

    @property
    def schedules(self) -> list[Alternative]:
        """The alternatives, then the variants."""
        return [*self.alternatives, *self.variants]

    def schedule(self, id: str | None = None) -> Alternative:
        """The alternative or variant with this id; by default the recommended one. Raises LookupError."""
        wanted = self.recommended if id is None else id
        for schedule in self.schedules:
            if schedule.id == wanted:
                return schedule
        if not self.schedules:
            raise LookupError(f"run {self.id!r} has no schedule: its status is {self.status}")
        known = ", ".join(schedule.id for schedule in self.schedules)
        raise LookupError(f"run {self.id!r} has no schedule {wanted!r}; it has {known}")
