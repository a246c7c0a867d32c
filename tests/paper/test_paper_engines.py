"""The paper's two models on their own: single solves, their bounds, and the process that they run in."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import count, islice
from operator import le

import psutil
import pytest

from maas_producer.generator import generate
from maas_worker.context import SolverContext
from maas_worker.exact.retiming import retimed
from maas_worker.kernels.arrays import integers
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound, WeightedBound
from maas_worker.model.measures import schedule_of
from maas_worker.model.problem import FOREVER, LotGroup, Machine, Mode, Operation, Order, Problem, Rule, StandingJob
from maas_worker.model.translate import translate
from maas_worker.paper.engine_process import end_idle_children
from maas_worker.paper.engine_task import EngineUnavailable, Task
from maas_worker.paper.engines import solve_with
from maas_worker.paper.milp_model import MilpModel, coefficient_count
from tests.support.brute_force import all_schedules, false_bounds, least_objective, pareto_front, violations
from tests.support.engines import ENGINE_RULES, Recorder, hard_request, paper_engines
from tests.support.tiny_problems import tiny_problem

AN_HOUR = 3600


def solved(engine, problem, alpha, limit=UNLIMITED, channel=None, seconds=AN_HOUR):
    context = SolverContext(channel or Recorder(), seconds)
    solve_with(engine, problem, context, alpha=Fraction(alpha), limit=limit, seed=0)
    return context.knowledge


def one_part(*operations, windows=((0, FOREVER),)):
    """On two machines with no distance between them."""
    machines = (Machine("A", "P", windows), Machine("B", "P", windows))
    group = LotGroup(1, tuple(Operation.of(*modes) for modes in operations), integers([0, 0]))
    return Problem(machines, (Order("O", (group,)),), integers([[0, 0], [0, 0]]))


@paper_engines
@pytest.mark.parametrize("seed", range(100, 150))
def test_one_solve_is_exact_and_its_bounds_hold_beyond_its_limit(engine, seed):
    problem = tiny_problem(seed, max_jobs=5, rules=ENGINE_RULES[engine])
    front = pareto_front(problem)
    alpha = [Fraction(0), Fraction(7, 20), Fraction(1), Fraction(19, 20)][seed % 4]
    limit = front[len(front) // 2][0] - seed % 2 if front and seed % 3 else UNLIMITED
    within = [point for point in front if point[0] <= limit]
    starts = list(islice(all_schedules(problem, lambda time, _: time > limit), 50))[-1:] if seed % 5 < 2 else []
    channel = Recorder(starts)
    knowledge = solved(engine, problem, alpha, limit, channel)
    assert not false_bounds(front, channel.findings)
    assert not [fault for schedule in knowledge.front for fault in violations(problem, schedule)]
    if within:
        assert knowledge.best(alpha).objective(alpha) == least_objective(within, alpha)
        assert knowledge.closed(alpha) or limit < UNLIMITED
    else:
        assert knowledge.time_bound > limit


@pytest.mark.parametrize(("rule", "words"), [(Rule.SETUPS, "set-ups"), (Rule.PAUSES, "when_closed: pause")])
def test_the_milp_refuses_a_rule_that_it_cannot_express_by_name(rule, words):
    problem = next(problem for seed in count() if (problem := tiny_problem(seed, rules=rule)).rules)
    channel = Recorder()
    with pytest.raises(EngineUnavailable, match=words):
        solved("milp", problem, 1, channel=channel)
    assert not channel.findings


@paper_engines
def test_a_replan_in_which_every_job_stands_is_proven(engine):
    standing = StandingJob(0, 0, 0, 0, 0, 9, 0, 9, 0, 4, True)
    problem = replace(one_part(), orders=(Order("O", (), standing=(standing,), completed=9),), is_replan=True)
    knowledge = solved(engine, problem, "1/2")
    assert [(schedule.time, schedule.locality) for schedule in knowledge.front] == [(9, 4)]
    assert knowledge.closed(Fraction(1, 2))
    assert solved(engine, problem, 0, limit=8).time_bound == 9


def test_a_job_is_not_shifted_ahead_of_taken_time_where_that_costs_the_next_a_set_up():
    machine = Machine("A", "P", ((0, 3), (4, FOREVER)), taken=((3, 4),))
    operation = Operation.of(Mode(0, 1, 0, setup=2), family="red")
    dearer = Operation.of(Mode(0, 1, 0, setup=9), family="red")
    orders = (Order("O", (LotGroup(1, (operation, dearer), integers([0])),)),)
    assert retimed(Problem((machine,), orders, integers([[0]])), [0, 0], [6, 7], "any").starts == (6, 7)


@paper_engines
def test_a_slow_machine_that_is_not_chosen_does_not_hold_the_makespan(engine):
    """As printed, (4), (8) and (12) would give 54."""
    knowledge = solved(engine, one_part((Mode(0, 3, 0), Mode(1, 54, 0))), 1)
    assert (knowledge.front[0].makespan, knowledge.time_bound, knowledge.front[0].solver) == (3, 3, engine)


@paper_engines
def test_a_machine_with_two_windows_can_be_chosen(engine):
    """As printed, (15) would count it twice."""
    knowledge = solved(engine, one_part((Mode(0, 3, 0),), windows=((1, 5), (9, 20))), 1)
    assert knowledge.front[0].starts == (1,)


@paper_engines
def test_a_cancel_ends_the_search_and_keeps_its_findings(engine):
    problem = translate(hard_request(size=5 if engine == "milp" else 10))
    knowledge = solved(engine, problem, "1/2", channel=Recorder(stop_when=bool))
    assert knowledge.front or knowledge.weighted_bounds
    assert not knowledge.closed(Fraction(1, 2))


@paper_engines
def test_the_time_limit_ends_the_search(engine):
    assert not solved(engine, translate(hard_request()), "1/2", seconds=0.3).closed(Fraction(1, 2))


def test_a_cancel_during_a_long_build_ends_the_process():
    end_idle_children()
    solved("milp", one_part((Mode(0, 3, 0),)), 1)
    [child] = engine_processes()
    idle_bytes = child.memory_info().rss
    building = Recorder(stop_when=lambda _: child.memory_info().rss > idle_bytes + 10 * 2**20)
    assert not solved("milp", translate(generate(orders=10, operations=3)), 1, channel=building).front
    assert not child.is_running()


def engine_processes():
    children = [child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in children if child.cmdline()[-1:] == ["maas_worker.paper.engine_process"]]


def test_an_engine_that_dies_is_reported_and_the_next_solve_works():
    def kill_it(findings):
        for child in engine_processes():
            child.kill()
        return False

    end_idle_children()
    with pytest.raises(EngineUnavailable, match="process ended with status -9"):
        solved("milp", translate(hard_request()), "1/2", channel=Recorder(stop_when=kill_it))
    assert solved("milp", one_part((Mode(0, 3, 0),)), 1).closed(Fraction(1))


def test_the_milp_refuses_a_horizon_that_big_m_cannot_hold():
    with pytest.raises(EngineUnavailable, match="big-M"):
        solved("milp", one_part((Mode(0, 3, 0),), windows=((2_000_000, FOREVER),)), 1)


@pytest.mark.parametrize("seed", range(20))
def test_a_starting_schedule_satisfies_every_row_of_the_milp(seed):
    """SCIP drops a faulty start without a word."""
    problem = tiny_problem(seed, rules=ENGINE_RULES["milp"])
    for start in islice(all_schedules(problem), 0, 200, 40):
        milp = MilpModel(Task(problem, Fraction(seed % 3, 2), start=start))
        values, rows = milp.values_of(start), milp.proto.linear_constraints
        matrix, sums = milp.proto.linear_constraint_matrix, [0] * len(rows.ids)
        for row, column, coefficient in zip(matrix.row_ids, matrix.column_ids, matrix.coefficients, strict=True):
            sums[row] += coefficient * values[column]
        assert all(map(le, rows.lower_bounds, sums))
        assert all(map(le, sums, rows.upper_bounds))


def test_the_size_of_the_milp_is_known_before_it_is_built():
    task = Task(translate(hard_request()), Fraction(1))
    built = len(MilpModel(task).proto.linear_constraint_matrix.coefficients)
    assert coefficient_count(task) == pytest.approx(built, rel=0.05)


@pytest.mark.parametrize(
    ("alpha", "limit", "bound", "lower_bound"),
    [
        (0, 50, 31.9999999, LowerBound(50, 32)),
        (0, 50, 32.0000001, LowerBound(50, 32)),
        (0, 50, 31.5, LowerBound(50, 32)),
        (1, UNLIMITED, 11.0000001, LowerBound(10, IMPOSSIBLE)),
        ("1/2", 50, math.inf, LowerBound(50, IMPOSSIBLE)),
        ("1/2", UNLIMITED, 43.0, WeightedBound(Fraction(1, 2), Fraction(43, 2))),
        ("1/2", 9, 43.0, WeightedBound(Fraction(1, 2), Fraction(10 + 4, 2))),
        ("0.333333", UNLIMITED, 43.0, WeightedBound(Fraction(1, 3), Fraction(43, 3))),
    ],
)
def test_an_engines_bound_claims_no_more_than_it_proves(alpha, limit, bound, lower_bound):
    channel = Recorder()
    Task(one_part((Mode(0, 3, 4),)), Fraction(alpha), limit).post_bound(SolverContext(channel, 1), bound)
    assert channel.findings == [lower_bound]


def test_a_bound_above_the_starting_schedule_is_never_posted():
    problem, channel = one_part((Mode(0, 3, 4),)), Recorder()
    with pytest.raises(EngineUnavailable, match="above a known schedule"):
        Task(problem, Fraction(1), start=schedule_of(problem, [0], [0])).post_bound(SolverContext(channel, 1), math.inf)
    assert not channel.findings
