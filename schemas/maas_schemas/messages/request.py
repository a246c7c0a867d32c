"""The request message. The models hold the rules of single fields; `rules` holds those that span several."""

from typing import TYPE_CHECKING, Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from maas_schemas import limits
from maas_schemas.faults import invalid, quote
from maas_schemas.messages.values import (
    KEYWORD,
    NUMBER,
    UNDERSCORED_KEYWORD,
    WHOLE,
    Amount,
    Count,
    Day,
    Duration,
    Minutes,
    Name,
    Stamp,
    TimeOfDay,
    Weekdays,
    Weight,
    ZoneName,
)

SCHEMA_VERSION = 1
_CALENDAR_DAYS = 180


class Unreadable(AttributeError):
    """The field was faulty. Only the drafts that validation makes of a faulty message lack fields."""


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name in type(self).model_fields:
                raise Unreadable(name)
            return super().__getattr__(name)


class _Unstated(int):
    """A default that is known from the same number when stated, also after a copy."""


def _optional(description: str, **constraints: Any) -> Any:
    """A field that is left out of the JSON when it has no value."""
    return Field(default=None, description=description, exclude_if=lambda value: value is None, **constraints)


def _unless(default: Any, description: str, **constraints: Any) -> Any:
    """A field that is left out of the JSON when it has its default, so that readers older than it are not troubled."""
    return Field(default=default, description=description, exclude_if=lambda value: value == default, **constraints)


def _distinct(items: list[Any]) -> list[Any]:
    return list(dict.fromkeys(items))


def _rounded(alpha: float) -> float:
    return abs(round(alpha, limits.ALPHA_DECIMALS))


Alpha = Annotated[float, Field(ge=0, le=1), NUMBER, AfterValidator(_rounded)]
Dimensions = Annotated[list[Amount], Field(min_length=3, max_length=3)]
Solver = Literal["cp-sat", "cp-optimizer", "milp"]
VariantMeasure = Literal["fairness", "delivery", "idle", "repair", "stability", "just_in_time"]
TimeObjective = Literal["makespan", "max_tardiness", "weighted_tardiness", "lead_time"]
CostObjective = Literal["locality", "price"]
ResourceKind = Literal["crew", "tool"]
During = Literal["all", "setup", "work"]
Together = Literal["machine", "provider"]
Units = Annotated[int, Field(ge=1, le=limits.UNITS), WHOLE]
Places = Annotated[list[Name], Field(max_length=2 * limits.MACHINES), AfterValidator(_distinct)]
WhenClosed = Literal["stop", "pause", "run"]


class Window(Model):
    """A stretch of time in which a machine is free, or down."""

    start: Stamp
    end: Stamp | None = Field(default=None, description="Null or omitted: open-ended.")


class Booked(Model):
    """Time that an accepted schedule has taken out of a machine's windows."""

    start: Stamp
    end: Stamp
    run: Name | None = _optional("The run that holds it.")


class Shift(Model):
    """Working hours on some days of every week, by the local clock."""

    days: Weekdays = Field(description="The days on which the shift starts.")
    start: TimeOfDay
    end: TimeOfDay = Field(description="At or before `start`: on the next day.")


class Shifts(Model):
    """A weekly pattern of free time."""

    weekly: list[Shift] = Field(min_length=1, max_length=50)
    holidays: list[Day] = Field(default=[], max_length=limits.HORIZON_DAYS, description="No shift starts on these.")
    extra: list[Window] = _unless([], "Overtime: free time beside the pattern.", max_length=limits.HORIZON_DAYS)
    timezone: ZoneName | None = _optional("The provider's zone. Default: the request's.")


class Calendar(Model):
    """A machine's calendar in iCalendar form."""

    # The length rule also makes pydantic refuse a lone surrogate, which could not be stored.
    ics: str = Field(max_length=limits.BYTES, description="The text of the calendar.")
    events: Annotated[Literal["busy", "free", "marked"], KEYWORD] = Field(
        description="`busy`: events take time away. `free`: they offer time. `marked`: each does as its TRANSP says."
    )
    timezone: ZoneName | None = _optional("For all-day events and times without a zone. Default: the calendar's own.")


class Need(Model):
    """People or tools that a job uses beside its machine. A bare name is a skill."""

    skill: Name = Field(description="Matched as services are. One resource with it serves the need.")
    count: Units = _unless(1, "How many units of that resource.")
    during: Annotated[During, KEYWORD] = _unless("all", "`setup`, `work`, or `all` for both.")


def _skill_alone(value: object) -> object:
    return value if isinstance(value, dict | Need) else {"skill": value}


Needs = Annotated[
    list[Annotated[Need, BeforeValidator(_skill_alone, json_schema_input_type=Need | str)]],
    Field(max_length=limits.NEEDS),
]


class BookedUnits(Booked):
    """Units of a resource that an accepted schedule has taken."""

    count: Units = _unless(1, "How many.")


class Team(Model):
    """Units of a resource that keep the same hours. They are there when `windows`, `shifts` and `calendar` agree."""

    count: Units = _unless(1, "How many there are.")
    windows: list[Window] | None = _optional("Omitted: always. Empty: never.", max_length=limits.WINDOWS)
    shifts: Shifts | None = _optional("A weekly pattern with holidays.")
    calendar: Calendar | None = _optional("Free or busy events.")


class Resource(Model):
    """People or tools that serve their provider's machines."""

    id: Name
    provider: Name
    kind: Annotated[ResourceKind, KEYWORD] = _unless(
        "crew", "A `crew` is needed while the machine is open. A `tool` stays on it while it is closed too."
    )
    skills: list[Name] | None = _optional("What it can be asked for. Default: its id.", max_length=limits.LISTED_NAMES)
    count: Units | None = _optional("How many there are. Default: 1.")
    windows: list[Window] | None = _optional("Omitted: always. Empty: never.", max_length=limits.WINDOWS)
    shifts: Shifts | None = _optional("A weekly pattern with holidays.")
    calendar: Calendar | None = _optional("Free or busy events.")
    teams: list[Team] | None = _optional(
        "In place of `count` and its hours. Their counts add up in each minute.", max_length=limits.TEAMS
    )
    booked: list[BookedUnits] = _unless([], "Filled from bookings by the service.", max_length=limits.WINDOWS)
    down: list[Window] = _unless([], "Spans in which none of it is there.", max_length=limits.WINDOWS)


class Machine(Model):
    """A machine is free when its `windows`, `shifts` and `calendar` all say so and it is not `booked` or `down`."""

    id: Name
    provider: Name
    services: dict[Name, Amount] = Field(
        default={}, max_length=limits.LISTED_NAMES, description="Service to rate. A job takes ceil(minutes × rate)."
    )
    windows: list[Window] | None = _optional("Omitted: always. Empty: never.", max_length=limits.WINDOWS)
    shifts: Shifts | None = _optional("A weekly pattern with holidays.")
    calendar: Calendar | None = _optional("Free or busy events.")
    booked: list[Booked] = Field(default=[], max_length=limits.WINDOWS, exclude_if=lambda booked: not booked)
    down: list[Window] = _unless([], "Spans in which it cannot work at all.", max_length=limits.WINDOWS)
    when_closed: Annotated[WhenClosed, KEYWORD] = _unless(
        "stop",
        "`stop`: a job lies in one window. `pause`: it goes on at the next opening. `run`: it runs on unattended.",
    )
    setup: Minutes = _unless(0, "Minutes to take up a family.")
    changeovers: dict[Name, dict[Name, Minutes]] = _unless(
        {}, "Minutes from one family to another, in place of `setup`. Not read in reverse."
    )
    materials: list[Name] | None = _optional("Omitted: any.", max_length=limits.LISTED_NAMES)
    max_dimensions_mm: Dimensions | None = _optional("The largest part, in any axis-aligned rotation.")
    max_weight_kg: Amount | None = _optional("The heaviest part.")
    hourly_rate: Amount | None = _optional("Money for an hour of work or set-up, in the network's `currency`.")
    needs: Needs = _unless([], "What each of its jobs uses, before the operation's own needs.")


class Network(Model):
    """The machines of all providers, and the journeys between them."""

    name: Name | None = _optional("Set when a registered network has been put in place of its name.")
    timezone: ZoneName | None = _optional("The zone in which it is registered. Inline, the request's zone counts.")
    machines: list[Machine] = Field(max_length=limits.MACHINES)
    transport: dict[Name, dict[Name, Minutes | None]] | None = _optional(
        "Minutes from a machine or provider to another. Null: no route. Omitted altogether: all 0."
    )
    currency: Name | None = _optional("Names the money of `hourly_rate`, such as EUR.")
    resources: list[Resource] = _unless([], "People and tools.", max_length=limits.RESOURCES)


class Operation(Model):
    """One step of every lot of an order. It has `service` and `minutes`, or `durations`."""

    service: Name | None = _optional("Matched without regard to letter case and spacing.")
    minutes: Amount | None = _optional("The nominal time of one part, which each machine's rate scales.")
    durations: dict[Name, Duration] | None = _optional(
        "Machine to the minutes of one part. Only these are eligible.", min_length=1
    )
    weights: dict[Name, Weight] | None = _optional("Machine to locality weight, in place of the order's transport.")
    lot_minutes: Minutes = _unless(0, "Added to each job, whatever its size and the machine's rate.")
    wait_after: Minutes = _unless(0, "Minutes for which a lot rests after the job. The machine is free meanwhile.")
    family: Name | None = _optional("Jobs of one family need no set-up between them. Default: this operation alone.")
    setup: Minutes | None = _optional("Minutes to take up its family, in place of the machine's `setup`.")
    needs: Needs = _unless([], "What each of its jobs uses, after the machine's needs.")
    only: Places | None = _optional("The machines or providers that may do it. Omitted: any.")
    never: Places = _unless([], "Machines or providers that may not do it.")
    together: Annotated[Together, KEYWORD] | None = _optional("All its lots use one `machine`, or one `provider`.")
    release: Stamp | None = _optional("None of its jobs starts earlier.")


class Order(Model):
    """Identical parts that each pass through the operations in turn."""

    id: Name
    customer: Name | None = _optional("Who ordered it.")
    parts: Count
    operations: list[Operation] = Field(min_length=1, max_length=limits.JOBS)
    transport: dict[Name, Minutes] | None = _optional(
        "Minutes from the customer to a machine or provider, and the locality weight of a job there. Omitted: all 0."
    )
    release: Stamp | None = _optional("When the material leaves the customer.")
    deadline: Stamp | None = _optional("Every part is finished by then.")
    due: Stamp | None = _optional("A wish: lateness is measured and allowed.")
    material: Name | None = _optional("Matched against a machine's `materials`.")
    dimensions_mm: Dimensions | None = _optional("Matched against a machine's `max_dimensions_mm`.")
    weight_kg: Amount | None = _optional("Matched against a machine's `max_weight_kg`.")
    lot_size: Count = _unless(1, "Parts are worked and travel in lots of this size. The last lot holds the rest.")
    after: Annotated[list[Name], Field(max_length=limits.ORDERS), AfterValidator(_distinct)] = _unless(
        [], "The orders that go into this one. Its first jobs wait for all of their lots."
    )
    priority: Annotated[int, Field(ge=1, le=limits.PRIORITY), WHOLE] = _unless(
        1, "The weight of its tardiness and completion."
    )
    deliver: bool = _unless(False, "Its completion includes each lot's trip back to the customer, by `transport`.")
    only: Places | None = _optional("The machines or providers that may work on it. Omitted: any.")
    never: Places = _unless([], "Machines or providers that may not work on it.")
    optional: bool = _unless(False, "It may be declined if it does not fit with the others.")


class PreviousJob(Model):
    """A job of the earlier plan, as its result gave it or with corrected times."""

    model_config = ConfigDict(from_attributes=True)

    order: Name
    part: Count = Field(description="The first part of its lot, counted from 1.")
    operation: Count = Field(description="Counted from 1.")
    service: Name | None = _optional("Not used.")
    machine: Name
    provider: Name | None = _optional("Not used.")
    start: Stamp
    end: Stamp
    parts: Count = _unless(1, "The size of its lot.")
    setup_start: Stamp | None = _optional("When its set-up begins. Default: `start`.")
    arrival: Stamp | None = _optional("When its lot reaches the machine, as an earlier replan stated it.")
    planned_start: Stamp | None = _optional("For a job that was put off: the `start` from which it counts as moved.")
    planned_end: Stamp | None = _optional("Where `end` is corrected: the one against which its order counts as later.")
    resumed: bool = _unless(False, "It stopped for `down` time and goes on, so it stands with the `end` that is given.")
    pinned: bool = _unless(False, "It keeps its machine and `start`, or the request is infeasible.")
    resources: list[Name | None] | None = _optional(
        "The one that serves each of its needs. A job that stands keeps them.", max_length=2 * limits.NEEDS
    )
    price: Annotated[int, Field(ge=0), WHOLE] | None = _optional("In hundredths, as offered. Only `changes` reads it.")


class Options(Model):
    """How to search, and what to return."""

    time_limit: Annotated[float, Field(ge=0, le=limits.TIME_LIMIT), NUMBER] = Field(
        default=10.0, description="Seconds of wall clock for the whole request, from its first subproblem's start."
    )
    alphas: Annotated[list[Alpha], Field(min_length=1, max_length=limits.ALPHAS), AfterValidator(_distinct)] = Field(
        default=[step / 20 for step in range(21)], description="Each is a sweep row for α·makespan + (1−α)·locality."
    )
    solver: Annotated[Solver, KEYWORD] = "cp-sat"
    fallback: bool = Field(default=True, description="Whether cp-sat may stand in for a solver that cannot run.")
    max_alternatives: Annotated[int, Field(ge=1, le=limits.ALTERNATIVES), WHOLE] = Field(
        default=25, description="Every α's winner is kept even beyond this."
    )
    seed: Annotated[int, Field(ge=0, le=2**31 - 1), WHOLE] = 0
    priority: Annotated[int, Field(ge=-1000, le=1000), WHOLE] = Field(default=0, description="Higher goes first.")
    variants: Annotated[
        list[Annotated[VariantMeasure, UNDERSCORED_KEYWORD]], Field(max_length=9), AfterValidator(_distinct)
    ] = Field(default=["fairness", "delivery", "idle"], description="The further schedules to look for.")
    variant_tolerance: Annotated[float, Field(ge=0, le=1000), NUMBER] = Field(
        default=5.0, description="The percentage of makespan and of locality that a variant may give up."
    )
    calendar_days: Annotated[int, Field(ge=1, le=limits.HORIZON_DAYS), WHOLE] = Field(
        default_factory=lambda: _Unstated(_CALENDAR_DAYS),
        json_schema_extra={"default": _CALENDAR_DAYS},
        description="Shifts and calendars are read this far from `start`; their machines then close. "
        "Left out: this far, or further if the work needs it.",
        exclude_if=lambda days: isinstance(days, _Unstated),
    )
    time_objective: Annotated[TimeObjective, UNDERSCORED_KEYWORD] = _unless(
        "makespan",
        "In makespan's place. `max_tardiness`: the most minutes by which an order passes its `due`. "
        "`weighted_tardiness`: those minutes times `priority`, summed. "
        "`lead_time`: the minutes from `release` to completion times `priority`, summed.",
    )
    cost_objective: Annotated[CostObjective, KEYWORD] = _unless(
        "locality", "`price`: what the jobs cost at their machines' `hourly_rate`, in locality's place."
    )
    buffer: Minutes = _unless(0, "Minutes before `due` at which the variant `just_in_time` aims.")
    work_limit: Annotated[float, Field(ge=0, le=limits.TIME_LIMIT), NUMBER] | None = _optional(
        "A budget in counted work in place of seconds, so that one worker and one seed repeat a run exactly. "
        "One unit is about a second of one core."
    )
    publish: Annotated[Literal["full", "summary"], KEYWORD] = _unless(
        "full", "`summary`: the results topic gets schedules without jobs, and each one's jobs have a key of their own."
    )

    @property
    def calendar_days_stated(self) -> bool:
        return not isinstance(self.calendar_days, _Unstated)


class Request(Model):
    """Orders to schedule on a network."""

    schema_version: Annotated[Literal[1], WHOLE] = 1
    id: Name = Field(description="The idempotency key: the same id with the same content is one run.")
    start: Stamp = Field(description="Minute 0. Nothing is scheduled before it.")
    timezone: ZoneName | None = _optional("An IANA name, for stamps without an offset and for output.")
    network: Network | Name = Field(description="Inline, or the name of a registered network.")
    orders: list[Order] = Field(max_length=limits.ORDERS)
    options: Options = Options()
    now: Stamp | None = _optional("Nothing new begins before it, and nothing new leaves for a machine.")
    previous: list[PreviousJob] | None = _optional("The jobs of the plan to be revised.", max_length=limits.JOBS)
    redone: list[PreviousJob] | None = _optional(
        "Jobs that are left out of `previous` to be done again. Only `changes` reads them.", max_length=limits.JOBS
    )

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.timezone) if self.timezone else None

    @property
    def inline_network(self) -> Network:
        """The network, for work that cannot be done on its name alone."""
        if isinstance(self.network, str):
            message = f"{quote(self.network)} names a registered network, which only the service knows; put it inline"
            raise invalid("unknown_network", "network", message)
        return self.network
