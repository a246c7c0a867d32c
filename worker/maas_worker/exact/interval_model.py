"""The exact model on CP-SAT, and the two solves whose bounds are published."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cached_property
from itertools import combinations, pairwise, product

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from maas_worker import cp_sat
from maas_worker.bounds.heads_and_tails import GroupRanges, start_ranges
from maas_worker.context import SolverContext
from maas_worker.exact.horizon import near_horizon
from maas_worker.exact.job_variables import AllowedStarts, JobOnMachine, JobVariables, chosen_value
from maas_worker.exact.machine_constraints import MachineSequence, SetupTable
from maas_worker.exact.resource_constraints import ResourceConstraints
from maas_worker.exact.retiming import retimed
from maas_worker.kernels.arrays import integers
from maas_worker.model.calendar import Calendar
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound, Schedule
from maas_worker.model.measures import schedule_of
from maas_worker.model.methods import Method, supports
from maas_worker.model.precedence import complete_by, completion_lag, lag_table, predecessors_of
from maas_worker.model.problem import FOREVER, Family, Problem, Rule
from maas_worker.model.shop import mode_on, shop_of
from maas_worker.model.staffing import demands_of_mode
from maas_worker.model.together import place_of
from maas_worker.tuning import TUNING
from maas_worker.work_rates import RATES


class NoSchedule(Exception):
    """Some job has no place within the limit, so there is no schedule. Its order's index is the argument."""


class IntervalModel:
    """All schedules within `limit` and `groups`, up to swaps between identical lots. It has no objective yet."""

    def __init__(
        self, problem: Problem, groups: list[GroupRanges], limit: int, far: int = 0, *, may_decline: bool = False
    ) -> None:
        """Its horizon is what the two objectives need, or `far` if that is later. Raises NoSchedule."""
        self._horizon = horizon = max(far, near_horizon(problem))
        self.problem, self.model = problem, cp_model.CpModel()
        self._limit, self._shop = limit, shop_of(problem)
        stages = [candidates for group in groups for candidates in group]
        timed: dict[int, list[int]] = defaultdict(list)
        for stage, candidates in enumerate(stages):
            for candidate in candidates:
                timed[candidate.mode.machine] += [stage] * bool(candidate.mode.minutes)
        tables = {machine: SetupTable(problem, machine, own) for machine, own in timed.items()}
        places = [
            [
                AllowedStarts(
                    problem,
                    candidate,
                    tables[mode.machine].possible(stage, mode.setup) if mode.minutes else {0},
                    horizon,
                )
                for candidate in candidates
                for mode in [candidate.mode]
            ]
            for stage, candidates in enumerate(stages)
        ]
        places = [[place for place in candidates if place.starts] for candidates in places]
        if not all(places):
            raise NoSchedule(self._shop.stages[places.index([])].order)
        optional = problem.optional_orders if may_decline else ()
        self.planned = [
            [self.model.new_bool_var("")] if order in optional else [] for order in range(len(problem.orders))
        ]
        """By order, a literal if it may be declined."""
        self.jobs = [
            JobVariables(self.model, stage, job.lot, places[stage], self.planned[problem.group_order[job.group]])
            for job in problem.jobs()
            for stage in [problem.first_stage[job.group] + job.step]
        ]
        self.assignments = [assignment for job in self.jobs for assignment in job.on.values()]
        self.machines = self._keep_apart(tables)
        self._resources = ResourceConstraints(self.model, problem, self.machines, horizon)
        self._keep_routes()
        self._keep_together()
        self._keep_limit()

    @cached_property
    def cost(self) -> LinearExprT:
        weights = [assignment.mode.weight for assignment in self.assignments]
        return LinearExpr.weighted_sum([each.used for each in self.assignments], weights)

    @cached_property
    def completions(self) -> list[list[LinearExprT]]:
        """By order, each lot's completion."""
        shop, completions = self._shop, list[list[LinearExprT]]()
        for first, end in shop.orders[["first_final", "end_final"]].tolist():
            completions.append([])
            for job in map(self.jobs.__getitem__, shop.links[first:end]):
                lags = [(completion_lag(shop, job.stage, machine), each.used) for machine, each in job.on.items()]
                completions[-1].append(job.end + chosen_value(self.model, lags))
        return completions

    def complete_by(self, order: int) -> int:
        return min(complete_by(self._shop.orders[order], self._limit), self._horizon)

    def minutes_past(self, order: int, since: int) -> IntVar:
        """At least the minutes by which the order's completion passes a time, and exactly those when minimised."""
        least = max(0, self.problem.orders[order].completed - since)
        minutes = self.model.new_int_var(least, max(least, self.complete_by(order) - since), "")
        for completion in self.completions[order]:
            self.model.add(minutes >= completion - since)
        return minutes

    @cached_property
    def _order_sum(self) -> IntVar:
        orders, time = self._shop.orders, self.model.new_int_var(0, self._limit, "")
        terms = (
            each.coefficient * self.minutes_past(i, each.offset)
            for i, each in enumerate(orders)
            if each.offset < FOREVER
        )
        self.model.add(time == sum(terms))
        return time

    def time(self, least: int) -> IntVar:
        """At least the time objective, and exactly that when minimised."""
        if self.problem.sums_orders:
            return self._order_sum
        offsets = self._shop.orders["offset"].tolist()
        counted = [order for order, offset in enumerate(offsets) if offset < FOREVER]
        least = max(least, 0, *(self.problem.orders[order].completed - offsets[order] for order in counted))
        most = max((self.complete_by(order) - offsets[order] for order in counted), default=0)
        time = self.model.new_int_var(least, max(least, most), "")
        for order in counted:
            for completion in self.completions[order]:
                self.model.add(completion <= time + offsets[order])
        if self.problem.time_objective == "makespan":
            for machine in self.machines:
                self._keep_load_within(machine, time)
        return time

    def schedule(self, value: Callable[[IntVar], int], planned: Problem | None = None) -> Schedule:
        """If orders are declined, `planned` is the problem of the others."""
        jobs, problem = [job for job in self.jobs if all(map(value, job.planned))], planned or self.problem
        machines = [next(machine for machine, each in job.on.items() if value(each.used)) for job in jobs]
        resources = self._resources.chosen(jobs, value)[: problem.most_needs]
        return schedule_of(problem, machines, [value(job.start) for job in jobs], resources=resources)

    def hint(self, schedule: Schedule) -> None:
        self.model.clear_hints()  # type: ignore[no-untyped-call]
        for group, first in zip(self.problem.groups, self.problem.first_job, strict=False):
            steps = len(group.operations)
            lots = sorted(range(first, first + group.lots * steps, steps), key=schedule.starts.__getitem__)
            for job, source in enumerate((lot + step for lot in lots for step in range(steps)), first):
                self.model.add_hint(self.jobs[job].start, schedule.starts[source])
                for machine, assignment in self.jobs[job].on.items():
                    self.model.add_hint(assignment.used, machine == schedule.machines[source])

    def _keep_apart(self, tables: dict[int, SetupTable]) -> list[MachineSequence]:
        rivals: dict[int, list[JobOnMachine]] = defaultdict(list)
        for assignment in self.assignments:
            if assignment.mode.minutes:
                rivals[assignment.mode.machine].append(assignment)
        return [MachineSequence(self.model, self.problem, k, own, tables[k]) for k, own in rivals.items()]

    def _keep_routes(self) -> None:
        for index, job in enumerate(self.jobs):
            for source in predecessors_of(self._shop, index):
                self._follow(self.jobs[source], job)
        # Lots may overtake one another later, so only their first operations are ordered.
        for group, (first, end) in zip(self.problem.groups, pairwise(self.problem.first_job), strict=True):
            for earlier, later in pairwise(self.jobs[first : end : len(group.operations)]):
                self.model.add(earlier.start <= later.start).only_enforce_if(later.planned)
            lots = [self.jobs[lot : lot + len(group.operations)] for lot in range(first, end, len(group.operations))]
            for one, other in combinations(lots, 2) if group.lots <= TUNING.exact.most_queued_lots else ():
                self._keep_in_turn(one, other)

    def _keep_in_turn(self, one: list[JobVariables], other: list[JobVariables]) -> None:
        """Two identical lots that go from one machine to one machine keep their order, or could swap what follows."""
        model, was_first = self.model, self.model.new_constant(1)
        for (before, other_before), (job, other_job) in pairwise(zip(one, other, strict=True)):
            is_first = model.new_bool_var("")
            model.add(job.start <= other_job.start).only_enforce_if(is_first)
            model.add(other_job.start <= job.start).only_enforce_if(~is_first)
            for origin, machine in product(before.on, job.on):
                shared = before.on[origin], other_before.on[origin], job.on[machine], other_job.on[machine]
                apart = [~each.used for each in shared]
                model.add_bool_or([*apart, is_first, ~was_first])
                model.add_bool_or([*apart, ~is_first, was_first])
            was_first = is_first

    def _keep_together(self) -> None:
        for index, together in enumerate(self._shop.together):
            jobs = [self.jobs[job] for job in self._shop.links[together.first_job : together.end_job]]
            used: list[dict[int, list[IntVar]]] = [defaultdict(list) for _ in jobs]
            for own, job in zip(used, jobs, strict=True):
                for machine, assignment in job.on.items():
                    own[place_of(self._shop, index, machine)].append(assignment.used)
            for one, other in pairwise(used):
                for place in {*one, *other}:
                    self.model.add(LinearExpr.sum(one.get(place, [])) == LinearExpr.sum(other.get(place, [])))

    def _follow(self, before: JobVariables, job: JobVariables) -> None:
        model = self.model
        table = lag_table(self._shop, before.stage, integers(list(before.on)), integers(list(job.on))).tolist()
        lags = {origin: dict(zip(job.on, row, strict=True)) for origin, row in zip(before.on, table, strict=True)}
        least = min(lag for row in lags.values() for lag in row.values())
        model.add(job.start >= before.end + least).only_enforce_if(job.planned)
        for origin, row in lags.items():
            left, shortest = before.on[origin].used, min(row.values())
            if shortest > least:
                model.add(job.start >= before.end + shortest).only_enforce_if(left, *job.planned)
            for machine, lag in row.items():
                if lag > shortest:
                    model.add(job.start >= before.end + lag).only_enforce_if(left, job.on[machine].used)

    def _keep_limit(self) -> None:
        for order, completions in enumerate(self.completions):
            for completion in completions:
                self.model.add(completion <= self.complete_by(order)).only_enforce_if(self.planned[order])
        if self.problem.sums_orders and self._limit < UNLIMITED:
            self.time(0)
        for machine in self.machines:
            self._keep_load_within(machine, None)

    def _keep_load_within(self, machine: MachineSequence, makespan: IntVar | None) -> None:
        """It is implied, but the linear relaxation knows nothing of intervals."""
        places = [each for assignment in machine.assignments for each in assignment.places.all_starts()]
        begin, end = min(each.first - each.lead for each in places), max(each.last + each.length for each in places)
        load = LinearExpr.sum([assignment.occupied for assignment in machine.assignments])
        if makespan is not None:
            # With no load it must hold for every makespan.
            self.model.add(load + min(begin, makespan.domain.min()) <= makespan)
        else:
            self.model.add(load <= Calendar(self.problem, machine.machine).most_work(begin, end))


def build_seconds(problem: Problem, groups: list[GroupRanges]) -> float:
    """An estimate, from the numbers of assignments, of pairs of them along routes, and of arcs in circuits."""
    rivals: dict[int, int] = defaultdict(int)
    pairs, relatives = 0, Counter[tuple[int, Family]]()
    for index, (group, stages) in enumerate(zip(problem.groups, groups, strict=True)):
        in_turn = group.lots * (group.lots - 1) // 2 * (group.lots <= TUNING.exact.most_queued_lots)
        pairs += (group.lots + in_turn) * sum(len(before) * len(after) for before, after in pairwise(stages))
        for candidate in (candidate for candidates in stages for candidate in candidates):
            rivals[candidate.mode.machine] += group.lots
            relatives[candidate.mode.machine, problem.family(index, candidate.stage - problem.first_stage[index])] += (
                group.lots
            )
    lots = [sum(group.lots for group in order.groups) for order in problem.orders]
    pairs += sum(lots[order] * lots[each] for order, components in enumerate(problem.components) for each in components)
    if Rule.SETUPS in problem.rules:
        pairs += sum(count**2 for machine, count in rivals.items() if problem.machines[machine].changeovers)
        pairs += sum(count**2 for count in relatives.values())
    return RATES.model_assignment * sum(rivals.values()) + RATES.model_pair * (pairs + _resource_uses(problem, groups))


def _resource_uses(problem: Problem, groups: list[GroupRanges]) -> int:
    """About how many intervals crews and tools take: a few for each able resource and each window."""
    shop, count = shop_of(problem), 0
    for each in (each for stages in groups for ranges in stages for each in ranges) if problem.most_needs else ():
        windows = problem.machines[each.mode.machine].windows
        spanned = 1 + bisect_left(windows, (each.latest,)) - bisect_left(windows, (each.earliest,))
        demands = demands_of_mode(shop, mode_on(shop, each.stage, each.mode.machine))
        count += 4 * shop.stages[each.stage].lots * spanned * int((demands["end_able"] - demands["first_able"]).sum())
    return count


class _Poster(cp_model.CpSolverSolutionCallback):
    def __init__(self, intervals: IntervalModel, context: SolverContext) -> None:
        super().__init__()
        self._intervals, self._context = intervals, context

    def on_solution_callback(self) -> None:
        # CP-SAT leaves jobs anywhere within the limit.
        found = self._intervals.schedule(self.value)
        self._context.post(
            retimed(self._intervals.problem, found.machines, found.starts, found.solver, found.resources) or found
        )


class _TooLarge(Exception):
    """The model would take too much of its time to build."""


def _model_within(
    problem: Problem, context: SolverContext, limit: int, upper_bound: int, seconds: float
) -> IntervalModel | None:
    """None if there is no schedule within the limit and under the upper bound."""
    if not supports(Method.EXACT_MODEL, problem):
        raise _TooLarge
    if (groups := start_ranges(problem, limit, upper_bound)) is None:
        return None
    building = build_seconds(problem, groups)
    if building > max(TUNING.exact.small_build_seconds, TUNING.exact.build_share * seconds):
        raise _TooLarge
    context.charge(building)
    try:
        return IntervalModel(problem, groups, limit)
    except NoSchedule:
        return None


def solve_exactly(problem: Problem, context: SolverContext, limit: int, seconds: float, seed: int) -> bool:
    """Minimise cost among the schedules within `limit` that beat the best known one.

    False if the model is too large to be worth building for so few seconds.
    """
    knowledge, seconds = context.knowledge, min(seconds, context.seconds_left)
    until, upper_bound, standing = context.now() + seconds, knowledge.cost_within(limit), problem.standing_cost
    try:
        intervals = _model_within(problem, context, limit, upper_bound, seconds)
    except _TooLarge:
        return False
    if intervals is None:
        context.post(LowerBound(limit, upper_bound))
        return True
    lower_bound = knowledge.cost_bound(limit)
    intervals.model.add_linear_constraint(intervals.cost, lower_bound - standing, upper_bound - 1 - standing)
    intervals.model.minimize(intervals.cost)
    if knowledge.front:
        intervals.hint(knowledge.best_within(limit) or knowledge.front[0])
    solver = interval_prover(intervals, until - context.now(), seed)
    solver.parameters.linearization_level = 1 if Rule.SETUPS in problem.rules else 2
    status = cp_sat.solve(
        solver, intervals.model, context, lambda: knowledge.settled(limit), _Poster(intervals, context)
    )
    if status == cp_model.INFEASIBLE:
        context.post(LowerBound(limit, upper_bound))
        return True
    context.post(LowerBound(limit, min(upper_bound, standing + solver.response_proto.inner_objective_lower_bound)))
    best = knowledge.best_within(limit)
    if best and best.cost < upper_bound and knowledge.settled(limit) and until > context.now():
        # Else each of the next limits would find the same cost again, a little sooner.
        intervals.model.add(intervals.cost <= best.cost - standing)
        _minimise_time_within(intervals, context, best.time - 1, best.cost + 1, until, seed)
    return True


def minimise_time(problem: Problem, context: SolverContext, seconds: float, seed: int) -> bool:
    """Minimise the time objective among the schedules that beat the best known one. False as for `solve_exactly`."""
    knowledge, seconds = context.knowledge, min(seconds, context.seconds_left)
    until, limit = context.now() + seconds, knowledge.front[0].time - 1 if knowledge.front else UNLIMITED
    if knowledge.time_bound > limit:
        return True
    try:
        intervals = _model_within(problem, context, limit, IMPOSSIBLE, seconds)
    except _TooLarge:
        return False
    if intervals is None:
        context.post(LowerBound(limit, IMPOSSIBLE))
    else:
        _minimise_time_within(intervals, context, limit, IMPOSSIBLE, until, seed)
    return True


def _minimise_time_within(
    intervals: IntervalModel, context: SolverContext, limit: int, upper_bound: int, until: float, seed: int
) -> None:
    """Minimise the time objective, in a model that has every schedule within `limit` and under `upper_bound`."""
    knowledge = context.knowledge

    def fastest() -> Schedule | None:
        return next((schedule for schedule in knowledge.front if schedule.cost < upper_bound), None)

    def needless() -> bool:
        return (best := fastest()) is not None and knowledge.cost_bound(best.time - 1) >= upper_bound

    def post_bound(bound: float) -> None:
        if bound >= 1:
            context.post(LowerBound(min(limit, int(bound) - 1), upper_bound))

    if needless():
        return
    time = intervals.time(knowledge.time_bound)
    intervals.model.add(time <= limit)
    intervals.model.minimize(time)
    if start := fastest():
        intervals.hint(start)
    solver = interval_prover(intervals, until - context.now(), seed)
    solver.parameters.linearization_level = 0
    if Rule.SETUPS in intervals.problem.rules:
        # A proof is then often out of reach, and bisection at least raises the bound.
        solver.parameters.binary_search_num_conflicts = TUNING.exact.conflicts_a_bisection
    solver.best_bound_callback = post_bound
    if cp_sat.solve(solver, intervals.model, context, needless, _Poster(intervals, context)) == cp_model.INFEASIBLE:
        context.post(LowerBound(limit, upper_bound))
    else:
        post_bound(solver.response_proto.inner_objective_lower_bound)


def interval_prover(intervals: IntervalModel, seconds: float, seed: int) -> cp_model.CpSolver:
    solver = cp_sat.new_prover(seconds, seed)
    # A literal for the order of every two jobs on a machine lets it learn far better clauses.
    pairs = sum(len(machine.assignments) ** 2 for machine in intervals.machines)
    solver.parameters.use_strong_propagation_in_disjunctive = pairs <= TUNING.exact.most_ordered_pairs
    solver.parameters.use_precedences_in_disjunctive_constraint = False
    solver.parameters.cp_model_probing_level = 0
    return solver
