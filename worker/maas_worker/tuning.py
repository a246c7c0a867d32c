"""The constants that were chosen by measurement. None bears on whether a schedule or a bound is right.

Temperatures, and the coefficients of measures, are in a typical job's minutes of overrun. The coefficient of cost
is that of a typical step from a job's lightest machine to its next. `docs/method.md` names the methods.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class PlannerTuning:
    """How a run's time is cut into slices. Shares are of the time limit."""

    longest_slice: float = 10.0
    """Seconds. It bounds what a dead worker loses, and how long another request waits."""
    shortest_slice: float = 0.005
    """Seconds. No shorter slice of the last phase is begun."""
    least_slice_a_job: float = 40e-6
    """Seconds. Setting a search up takes about this long, so no shorter one is begun."""
    dispatch_share: float = 0.1
    """The most for the first, greedy schedules."""
    first_probe_share: float = 0.2
    """The most for a first probe, one search for cost, or a first attempt at the time objective's bound."""
    time_search_slice: float = 0.4
    """The most for one search for the time objective, while other work waits."""
    counted_shares: tuple[float, float, float, float] = (0.35, 0.35, 0.1, 1.0)
    """How the time search, the time bound, the cost search and probes share the time, where the count is strong."""
    searched_shares: tuple[float, float, float, float] = (1.0, 0.3, 0.65, 0.25)
    """The same where it is not."""
    provable_shares: tuple[float, float, float, float] = (0.4, 1.0, 0.15, 1.0)
    """The same on a problem that is small enough for the exact model."""
    provable_seconds_a_job: float = 0.012
    """Of its first search for the time objective. Each further one is half as long again."""
    many_lots_share: float = 0.6
    """The least share of probes where lot groups are large."""
    most_counted_jobs: int = 1000
    """The count is taken to be strong only up to this size."""
    head_start: float = 1.5
    """Seconds for which probes have such a problem to themselves."""
    wide_gap: float = 0.05
    """With a smaller gap, the time objective gets less time, by the gap's square root."""
    least_urgency: float = 0.3
    """It keeps at least this much of its share."""
    loose_bound: float = 0.7
    """If the time objective's bound is under this share of the best schedule's, a probe first halves that gap."""
    fill_share: float = 0.3
    """The probes' time for points that no α needs, against their time for all open α values."""
    variants_share: float = 0.05
    """Kept for three variants."""
    just_in_time_share: float = 0.2
    """Kept for that variant, which comes last."""
    ties_share: float = 0.06
    """Kept for breaking ties."""
    full_finish_jobs: int = 600
    """A smaller problem gets less of those two shares, in proportion."""
    least_finish: float = 0.45
    """It gets at least this much of them."""
    most_slices: int = 3
    """For each variant, and for breaking ties."""
    handover_seconds: float = 0.03
    """Kept for the last slice to reach a worker and its schedule to come back."""
    string_seconds: float = 0.3
    """On a run's sole core, quick probes follow one another in one subproblem for this long."""
    most_jobs_in_one_go: int = 40
    """Hand-overs cost a request this small more than solving it, so its first subproblem tries to do all."""
    publishing_share: float = 0.15
    """The most that is kept for checking and writing the result."""
    explain_seconds: float = 2.0
    """The least time for finding reasons, which is given even when the limit has passed."""


@dataclass(frozen=True)
class ProbeTuning:
    """How counting, annealing and the exact model share one probe."""

    least_seconds: float = 0.3
    """Of a probe's first attempt, or of a first search for cost."""
    seconds_a_job: float = 400e-6
    """Added to that. A search for cost gets half as much."""
    first_anneal_seconds_a_job: float = 50e-6
    """Later anneals of a probe grow with the time that annealing has had."""
    decay: float = 0.4
    """An anneal that finds nothing suggests that the bound is at fault, so annealing keeps this much of its share."""
    least_share: float = 0.25
    """It keeps at least this much."""
    counted_lots: float = 5.0
    """With this many lots in an average group, counting gets as much time as annealing."""
    even_share_jobs: int = 40
    """At this size the exact model gets as much time as annealing, and at twice the size half."""
    exact_jobs_a_second: int = 100
    """The exact model joins in only if the probe has a second for so many jobs."""
    small_jobs: int = 16
    """Up to this size, the exact model gets all but `small_seconds`."""
    small_seconds: float = 0.04
    tightening_steps_a_job: int = 300
    """Of each attempt to bring a probe's best schedule forward at the same cost."""


@dataclass(frozen=True)
class MoveShares:
    """How often each move is tried, against the others. One that has no use in a problem is left out."""

    shift: float = 0
    reinsert: float = 0
    eject: float = 0
    reinsert_route: float = 0
    exchange_futures: float = 0
    restore: float = 0
    postpone: float = 0
    overtake: float = 0
    regroup: float = 0
    reinsert_order: float = 0
    join: float = 0
    hop: float = 0
    transfer: float = 0


@dataclass(frozen=True)
class SearchTuning:
    """What all searches share."""

    moves: MoveShares = MoveShares(
        shift=1, reinsert=3, eject=3, reinsert_route=2, exchange_futures=1, regroup=0.3, join=1.5, hop=1.2, transfer=1.5
    )
    focus: float = 0.55
    """The share of moves that are made on jobs which cause overrun."""
    sample: int = 10
    """The machines of one job on which a move looks for a place."""
    beam: int = 8
    """When a route is built, the machines of one job from which it may go on."""
    modes_a_build: int = 1_200_000
    """A build of a larger problem looks at a sample of each job's machines."""
    dispatch_coefficients: tuple[float, ...] = (0.0, 1e6, 0.25, 1.0, 4.0)
    """Minutes of delay that each first schedule accepts to save a unit of a part's weight: none, any, and between."""
    steps_a_round: int = 100_000
    """Between two looks at the clock."""
    period: int = 6
    """Steps for each job between two updates of all latest starts."""
    overhead_share: float = 0.1
    """Of an anneal's time, the most for work on the whole solution between its rounds."""
    heeding_share: float = 0.5
    """Of the moves, those that look for a place where crews and tools are free. The others take them by rank."""
    tries_a_build: int = 3_000_000
    """About the most times that one build asks whether a crew or tool is free."""
    seconds_between_posts: float = 0.5
    """Of a search that improves all the time."""


@dataclass(frozen=True)
class PenaltyTuning:
    """For `search/penalties.py`."""

    steering_rate: float = 10.0
    """By how much a steered coefficient's logarithm would rise over a whole search that was always feasible."""
    feasible_share: float = 0.25
    """A round counts as feasible if more than this share of its steps were."""
    rise: float = 0.1
    """Of a window's penalty, in each round in which it overruns."""
    growth: float = 0.085
    """That rise is greater by this share for each unit of the penalty."""
    few_windows: int = 15
    """And twice as great when only so many windows overrun, so that the last minutes do not linger."""
    fade: float = 0.01
    """The share of a penalty that is forgiven in each round."""
    most: float = 1000.0
    """Else a penalty would grow without end in a window that cannot be mended."""
    dual_step: float = 0.035
    """A bin's dual price rises by this in each round in which it overruns, and else falls by up to this."""
    dual_fade: float = 0.0065
    """The share of its way back to its machine's dual price that a bin's goes in each round."""
    dual_range: tuple[float, float] = (0.02, 10.0)
    """The least and the greatest dual price of a bin."""


@dataclass(frozen=True)
class TimeSearchTuning:
    """For the time objective alone."""

    building_share: float = 0.05
    """Of a slice, for building schedules to start from."""
    most_builds: int = 40
    paced_route: int = 25
    """With routes of more operations, half the builds follow a pace that is balanced between lots and machines."""
    pacing_rounds: int = 120
    """Of finding that pace."""
    pacing_memory: float = 0.9
    """The share of one round's correction that the next keeps."""
    cost_share: float = 0.08
    """Of a slice, for lowering the cost of a new fastest schedule."""
    anneal_seconds_a_job: float = 0.0014
    """Of one anneal. What is left of the slice goes to restarts."""
    lengths: tuple[float, ...] = (1, 2, 1, 4, 1, 2, 8)
    """Successive slices multiply that by these."""
    hot: float = 0.6
    """The first temperature."""
    cold: float = 0.03
    """The last."""
    cost_coefficient: float = 0.02
    """It keeps jobs for which there is time on their light machines."""
    least_dual: float = 0.04
    """What a minute of work or set-up costs on any machine, since less work leaves more room."""
    scarcity_dual: float = 1.1
    """What it costs more on the scarcest."""
    tenures: tuple[int, int] = (3, 10)
    """Each tabu search draws from this range the least number of moves for which a move may not be undone."""
    jobs_a_tenure: int = 1200
    """It adds one for so many jobs."""
    tabu_work_coefficient: float = 0.3
    """What tabu search counts for a minute that another machine would add to a job."""
    patience: float = 0.03
    """A tabu search ends after this share of the slice without a better schedule."""
    elite: int = 6
    """The number of schedules that are kept, to begin further tabu searches between two of them."""
    exact_jobs: int = 250
    """Up to this size, the exact model tries to prove the time objective."""


@dataclass(frozen=True)
class JustificationTuning:
    """For crews and tools where nothing closes. Times are in a typical job's minutes."""

    tabu_share: float = 0.2
    """Of the time, for sequencing the machines as if crews and tools were plenty."""
    promising: float = 2.0
    """Those sequences are the start unless, once staffed, they are so much slower than the best schedule."""
    hot: float = 0.1
    """The first temperature."""
    cold: float = 0.02
    """The last."""
    reach: float = 1.5
    """How far a job's priority typically moves."""
    leeway: float = 1.0
    """The second pass is not tried if it would have to gain more than this."""
    annealing_share: float = 0.6
    """Of the time, for choosing machines and resources first, if there is a choice."""


@dataclass(frozen=True)
class SumTuning:
    """For a time objective that is a sum over orders. Here a minute is one of an order of the mean priority."""

    moves: MoveShares = MoveShares(
        shift=0.3,
        reinsert=3,
        eject=1.5,
        reinsert_route=1,
        exchange_futures=1,
        overtake=6,
        reinsert_order=0.7,
        regroup=0.3,
        join=0.4,
        hop=0.4,
        transfer=0.4,
    )
    hot: tuple[float, float] = (1.5, 8.0)
    """Each anneal draws its first temperature from this range."""
    cooling: float = 0.12
    """The last temperature, as a share of the first."""
    tolerance: float = 2.0
    """A move is timed to its end if it makes no order later by more, beside what its threshold allows."""
    lots: float = 0.3
    """The worth of the same sum over lots, which moves of an order's other lots change too."""
    completion: float = 0.05
    """The worth of any order's completion, since one that is early leaves room for the others."""
    dual: float = 0.5
    """What a minute of work costs on the scarcest machine."""
    anneal_seconds_a_squared_job: float = 35e-6
    """Of one anneal. What is left of the slice goes to restarts."""


@dataclass(frozen=True)
class TargetTuning:
    """For the limit that an anneal for the time objective aims at."""

    early: float = 0.55
    """It lies this share of the way from the best schedule to the lower bound."""
    gives_way_at: float = 0.62
    """After this share of the anneal it may be relaxed."""
    late: float = 0.08
    """From then on, a better schedule sets it only this share of the way."""
    review: float = 0.04
    """The share of the anneal between two reviews of it."""
    give: float = 0.7
    """A review relaxes it by this share of the least overrun since the last."""
    least_give: float = 0.2
    """And at least by this share of the way back to the best schedule."""
    night_share: float = 0.05
    """It is night while the open machines have under this share of their peak worth. The limit stops at a night."""


@dataclass(frozen=True)
class CostTuning:
    """For cost within a limit, in probes and in long searches."""

    hot: float = 0.2
    """The first temperature."""
    cold: float = 0.012
    """The last."""
    cautious_coefficient: float = 0.2
    """Cost's coefficient begins at 1, or at this if the limit was hard to keep. It is then steered at once."""
    steered_from: float = 0.55
    """Else it is steered after this share of the search."""
    near: float = 0.02
    """Limits within this share of each other count as one, when the next is chosen."""


@dataclass(frozen=True)
class PackingMoves:
    """How often each move is tried, against the others."""

    exchange_futures: float = 0.045
    reinsert_route: float = 0.08
    relocate: float = 0.12
    swap: float = 0.55
    eject: float = 0.2


@dataclass(frozen=True)
class PackingTuning:
    most_neighbours: int = 60
    """Packing suits a problem if the average job shares its window with no more."""
    moves: PackingMoves = PackingMoves()
    moves_a_round: int = 4300
    """Between two updates of the bins' penalties and dual prices. A small problem makes fewer."""
    noise: float = 1.3
    """Up to so many temperatures are added at random to the cost of a place."""
    scarcity_dual: float = 1.5
    """As for the time search."""
    hot: float = 0.035
    """The first temperature for the time objective, for each job of an average route, as a long one has far to go."""
    hottest: float = 0.5
    """The most that this comes to."""
    cost_hot: float = 0.06
    """The first temperature for cost, at a coefficient of 1."""
    cooling: float = 0.16
    """The last temperature, as a share of the first."""
    cautious_coefficient: float = 0.004
    """As for the cost search."""


@dataclass(frozen=True)
class PolishTuning:
    """For ties, variants and repair. Here the unit is a typical change of the leading measure."""

    moves: MoveShares = MoveShares(
        shift=1,
        reinsert=2,
        eject=1,
        reinsert_route=0.5,
        exchange_futures=1,
        restore=4,
        postpone=3,
        regroup=0.2,
        join=3,
        hop=1.5,
        transfer=1.5,
    )
    hot: float = 0.4
    """The first temperature."""
    cold: float = 0.05
    """The last."""
    unit: float = 0.05
    """What that unit is first worth, in a typical job's minutes of overrun. It is steered."""
    most_infeasible_rounds: int = 4
    """After so many in a row, the search goes back to its last feasible solution."""
    hope: float = 3.0
    """A move is timed if it would be accepted with a gain of so many units, which only timing can show."""
    minor: float = 0.15
    """What a typical change of each measure is worth against one of the measure before it."""
    completion: float = 0.05
    """What completing one order a typical job's minutes sooner is worth, in changeovers."""
    steps_a_squared_job: int = 1500
    """A small problem's search ends after so many steps, times the square of its jobs."""


@dataclass(frozen=True)
class LateStartsTuning:
    """For the variant `just_in_time`."""

    hot: float = 0.5
    """The first temperature, in a typical job's minutes of one order's start."""
    cold: float = 0.02
    """The last."""
    steps_a_job: int = 60
    """Of the anneal after each push."""
    most_seconds_a_job: float = 0.01


@dataclass(frozen=True)
class BoundsTuning:
    """For heads and tails, and for the dual prices of the load bound."""

    most_single_trips: int = 1_000_000
    """Past this many pairs of consecutive modes, machines that transport cannot tell apart are passed together."""
    queue_steps: int = 3_000_000
    """The most work on queues of identical lots: jobs, times their machines, times the lots tried as first in line."""
    most_resource_choices: int = 2_000_000
    """Past this many pairs of a candidate's need and an able resource, the load bound leaves crews and tools out."""
    sharpness: tuple[float, ...] = (4, 12, 32, 80)
    """Dual prices are balanced at each in turn. The sharper, the nearer a job keeps to its cheapest machine."""
    most_rounds: int = 100
    """At each sharpness."""
    steps: int = 5_000_000
    """A large problem has fewer rounds, so that candidates times rounds stay under this."""
    least_rounds: int = 15
    """But a refutation has at least so many."""
    guiding_rounds: int = 25
    """For the dual prices that guide the search. More rounds would single out the scarcest machines only."""
    lagrangian_rounds: int = 300
    """The most for the Lagrangian bound on cost."""
    first_smoothing: float = 0.2
    """How far a job spreads over dearer machines in the first of those, against the mean range of a stage's weights."""
    last_smoothing: float = 0.004
    """And in the last."""
    momentum: float = 0.85
    """The share of one round's change of the dual prices that the next repeats."""


@dataclass(frozen=True)
class TimeBoundTuning:
    """For refuting limits on the time objective."""

    gap_parts: int = 40
    """Limits are not bisected more finely than the open gap divided by this."""
    most_heads: int = 1000
    """The most earliest starts from which one machine's work is added up."""
    most_periods: int = 12
    """The load bound cuts time at so many earliest starts, as many latest ends, and as many nights."""
    scarce_duals: tuple[float, ...] = (0.05, 0.15, 0.45)
    """A stage is scarce if its machines all have this share of the top dual price: the first that leaves few enough."""
    most_integer_buckets: int = 1000
    """A larger count of scarce stages is not solved in integers."""
    linear_share: float = 0.5
    """Of the time left, the most for one count."""
    integer_share_before_exact: float = 0.1
    """The same in integers, when critical orders are still to be solved."""
    critical_pressure: float = 0.85
    """They are solved if some order by itself needs this share of the time that the lower bound allows it."""
    first_critical_jobs: int = 16
    """The size of the first set of them."""
    critical_growth: float = 1.6
    """The set grows by this factor each time that it turns out to fit."""
    critical_share: float = 0.85
    """Of the time left, the most for one set while another is waiting."""
    last_attempt: int = 4
    """After this one, only probes raise the bound."""


@dataclass(frozen=True)
class SumBoundTuning:
    """For the Lagrangian bound on a sum over orders."""

    most_ends: int = 120
    """Time is cut into so many equal periods. A large problem has fewer."""
    most_cells: int = 1_000_000
    """Candidates times periods."""
    beginnings: int = 6
    """Spans of a machine's time begin at so many earliest starts."""
    rounds: int = 500
    """Of the first attempt. Each further one has twice as many."""
    averaging: float = 0.04
    """The share of the newest subgradient in the direction of a step."""
    last_attempt: int = 1
    alphas: int = 3
    """So many values of α are bounded beside 1."""


@dataclass(frozen=True)
class CountingTuning:
    most_arcs: int = 6000
    """Past this many buckets or arcs, flows between buckets are pooled, and the partition is not refined."""
    most_buckets: int = 40_000
    """Past this, the load bound takes the count's place."""
    buckets_a_second: int = 16_000
    """It does so too if there is not a second for so many."""
    most_starts: int = 2500
    """Past this, a bucket for every minute is too many."""
    row_rounds: int = 4
    """Linear solves on one partition, with broken capacity rows added in between."""
    rows_at_a_time: int = 4
    """The most of those for one track."""
    most_span_edges: int = 60
    """Broken rows are sought among so many beginnings, and as many ends."""
    most_overload_edges: int = 300
    """The same for a window's worst overload, which decides where buckets are cut."""
    most_assembly_times: int = 12
    """The most times at which the count makes an assembly wait for a component."""
    least_linear_seconds: float = 1.0
    """A linear program that is cut short gives nothing, so it may have this long."""
    thorough_seconds: float = 1.0
    """Shorter integer solves skip CP-SAT's cuts and probing."""
    remembered_partitions: int = 30
    """A process keeps so many, to begin a probe from that of an earlier one."""
    nearby: float = 0.03
    """That one's limit must be within this share of its own."""
    most_inherited_cuts: int = 150
    """And it must have no more cuts than this."""


@dataclass(frozen=True)
class ExactTuning:
    build_share: float = 0.25
    """A model is not built if that would take more of a solve's time."""
    small_build_seconds: float = 0.05
    """A model this quick to build is built for any solve."""
    most_horizon_steps: int = 30_000
    """Up to this many jobs times modes, the horizon is worked out through the calendars."""
    most_ordered_pairs: int = 30_000
    """Up to this many pairs of jobs on the machines, each pair gets a literal for its order before the search."""
    provable_jobs: int = 64
    """Up to this size, a problem with shop-floor rules gives the exact model most of its time."""
    conflicts_a_bisection: int = 3000
    """CP-SAT gives up one limit on the time objective after so many, and tries another."""
    most_queued_lots: int = 8
    """Up to this many lots in a group, each pair is told to keep its order where overtaking gains nothing."""
    most_variant_jobs: int = 24
    """Past this, annealing finds better variants in the same time."""


@dataclass(frozen=True)
class SelectionTuning:
    """For the choice of optional orders."""

    share: float = 0.4
    """Of the time limit, the most for it."""
    search_share: float = 0.5
    """Of that, for the search, if the problem is small enough for the exact model to follow."""
    exact_jobs: int = 120
    whole_share: float = 0.2
    """Of the search's time, for trying to fit all orders at once."""
    seconds_a_job: float = 40e-6
    """Of the first attempt to add one order. Each round of attempts doubles it."""
    most_seconds_a_job: float = 1e-3
    """The search ends there."""
    dual: float = 0.2
    """What a minute of work costs, since less work leaves more room."""


@dataclass(frozen=True)
class ExplainTuning:
    """For the reasons why a problem has no schedule."""

    question_share: float = 0.25
    """Of the time left, the most for asking whether some orders fit, so that a hard question starves no easy ones."""
    bookings_share: float = 0.4
    """Of the time, kept for finding the bookings that are in the way."""
    wrap_up_share: float = 0.2
    """Of the time, kept for wording and posting the reasons."""
    most_wrap_up_seconds: float = 0.5
    """The most that this keeps."""
    deadlines_tried: int = 4
    """So many of a conflict's latest deadlines are each asked whether they are the only obstacle."""
    openings_tried: int = 40
    """So many beginnings are tried for a period in which some machines may be short of time."""


@dataclass(frozen=True)
class Tuning:
    planner: PlannerTuning = PlannerTuning()
    probe: ProbeTuning = ProbeTuning()
    search: SearchTuning = SearchTuning()
    penalties: PenaltyTuning = PenaltyTuning()
    time_search: TimeSearchTuning = TimeSearchTuning()
    justification: JustificationTuning = JustificationTuning()
    sums: SumTuning = SumTuning()
    target: TargetTuning = TargetTuning()
    cost: CostTuning = CostTuning()
    packing: PackingTuning = PackingTuning()
    polish: PolishTuning = PolishTuning()
    late_starts: LateStartsTuning = LateStartsTuning()
    bounds: BoundsTuning = BoundsTuning()
    time_bound: TimeBoundTuning = TimeBoundTuning()
    sum_bound: SumBoundTuning = SumBoundTuning()
    counting: CountingTuning = CountingTuning()
    exact: ExactTuning = ExactTuning()
    selection: SelectionTuning = SelectionTuning()
    explain: ExplainTuning = ExplainTuning()


TUNING = Tuning()
