"""Each search by itself, in counted work, so that its figures repeat. A search that did nothing would fail here."""

from dataclasses import replace
from random import Random

import pytest

from maas_worker.engine.finishing import break_ties, vary
from maas_worker.engine.first_look import first_look
from maas_worker.model.measures import Measures, places
from maas_worker.model.preferences import Allowance, best_known, scored
from maas_worker.model.problem import FOREVER
from maas_worker.model.translate import translate
from maas_worker.search.cost_search import search_for_cost
from maas_worker.search.dispatch import dispatch
from maas_worker.search.elite import suits_tabu, tabu_for_time
from maas_worker.search.polish import polish
from maas_worker.search.probe_search import ProbeSearch
from maas_worker.search.time_search import search_for_time
from tests.support.brute_force import all_schedules, pareto_front, ties_of, violations
from tests.support.engines import Recorder
from tests.support.requests import machine, order, request
from tests.support.solutions import counted_context, dispatched_front, generated, problems_with_a_schedule


def looked_at(problem, seconds):
    first = counted_context()
    first_look(problem, first, bounds=True)
    return counted_context(seconds, first.knowledge.findings())


def test_every_dispatched_schedule_keeps_every_rule():
    for problem, _ in problems_with_a_schedule(range(200)):
        assert not [
            fault for schedule in dispatch(problem, counted_context()) for fault in violations(problem, schedule)
        ]


def test_dispatch_finds_the_only_way_among_many_machines_with_no_route_onward():
    names = [f"M{number}" for number in range(30)]
    steps = {"durations": {name: 1 + number for number, name in enumerate(names)}}, {"durations": {"End": 5}}
    legs = {"End": dict.fromkeys(names) | {"M29": 1}}
    problem = translate(request([machine(name) for name in [*names, "End"]], [order("A", *steps)], transport=legs))
    assert [schedule.makespan for schedule in dispatched_front(problem)] == [36]


def test_annealing_alone_reaches_the_front_of_tiny_problems():
    reached = total = 0
    for problem, start in problems_with_a_schedule(range(80), max_jobs=6):
        for time, cost in pareto_front(problem):
            context = counted_context(findings=[start])
            ProbeSearch(problem, context, time, 0).improve(0.004)
            assert not [fault for schedule in context.knowledge.front for fault in violations(problem, schedule)]
            reached, total = reached + (context.knowledge.cost_within(time) == cost), total + 1
    assert reached >= 0.97 * total > 60


def always_open(problem):
    machines = (replace(each, windows=((0, FOREVER),), taken=()) for each in problem.machines)
    return replace(
        problem, machines=tuple(machines), orders=tuple(replace(o, deadline=FOREVER) for o in problem.orders)
    )


def test_tabu_search_reaches_the_least_time_under_every_rule_that_it_supports():
    reached = total = 0
    for problem, _ in problems_with_a_schedule(range(120), max_jobs=6):
        problem = always_open(problem)
        assert suits_tabu(problem)
        context = counted_context(0.02, dispatched_front(problem)[-1:])
        tabu_for_time(problem, context, 0)
        assert not violations(problem, context.knowledge.front[0])
        reached, total = reached + (context.knowledge.front[0].time == pareto_front(problem)[0][0]), total + 1
    assert reached >= 0.95 * total > 60


def job_shop(orders, machines, seed):
    random, names = Random(seed), [f"M{number}" for number in range(machines)]
    routes = (
        [{"durations": {m: random.randint(1, 99)}} for m in random.sample(names, machines)] for _ in range(orders)
    )
    return translate(request([*map(machine, names)], [order(f"J{n}", *route) for n, route in enumerate(routes)]))


@pytest.mark.parametrize(
    ("problem", "most_over_bound"),
    [
        (lambda: job_shop(20, 10, 1), 1.08),
        (lambda: job_shop(30, 30, 1), 1.5),
        (lambda: generated("platform-long-routes"), 1.35),
        (lambda: generated("floor-families"), 1.3),
    ],
    ids=["job shop", "long job shop", "long routes", "shop floor"],
)
def test_the_fastest_schedule_comes_near_its_lower_bound(problem, most_over_bound):
    context = looked_at(problem := problem(), 0.5)
    dispatched = context.knowledge.front[0].time
    search_for_time(problem, context, 1)
    fastest = context.knowledge.front[0]
    assert fastest.time < dispatched
    assert fastest.time <= most_over_bound * context.knowledge.time_bound


def test_the_cost_search_closes_most_of_the_way_to_the_least_locality():
    context = looked_at(problem := generated("platform-small-orders", orders=60, machines=48), 0.3)
    fastest, lightest = context.knowledge.front[0], context.knowledge.front[-1]
    search_for_cost(problem, context, fastest.time, 0)
    assert context.knowledge.cost_within(fastest.time) < lightest.cost + 0.2 * (fastest.cost - lightest.cost)


def test_tidying_leaves_few_changeovers_at_no_cost():
    problem = generated("paper")
    context = looked_at(problem, 0.3)
    start = next(s for s in reversed(list(dispatch(problem, context))))
    (*_, tidied) = polish(problem, context, "ties", places(start), Allowance.around(start, 0), 0.3, 0)
    assert Allowance.around(start, 0).admits(tidied)
    assert Measures.of(problem, tidied).changeovers <= 1.5 * problem.first_stage[-1] < start.ties[2]


def test_ties_of_tiny_problems_are_nearly_always_the_best():
    best_of_all = total = 0
    for problem, start in problems_with_a_schedule(range(80), max_jobs=5):
        if problem.is_replan or (start.time, start.cost) not in pareto_front(problem):
            continue
        context = counted_context(1, [start])
        break_ties(problem, context, [start], 0)
        (tidied,) = context.knowledge.front
        rivals = all_schedules(problem, lambda time, cost, s=start: time > s.time or cost > s.cost)
        assert tidied.ties == ties_of(problem, tidied) <= start.ties
        best_of_all, total = best_of_all + (tidied.ties <= min(ties_of(problem, rival) for rival in rivals)), total + 1
    assert best_of_all >= 0.97 * total > 30


@pytest.mark.parametrize("measure", ["fairness", "delivery", "idle"])
def test_a_variant_of_real_size_is_better_and_within_its_allowance(measure):
    problem = generated("floor-due-dates")
    base = dispatched_front(problem)[0]
    context, allowance = counted_context(0.15, [base]), Allowance.around(base, 5)
    vary(problem, context, measure, base, allowance, 0)
    variant, start = best_known(problem, context.knowledge, measure, base, allowance), scored(problem, base, measure)
    assert allowance.admits(variant.schedule)
    assert variant.score[0] - (-1 if measure == "fairness" else 0) < 0.7 * (
        start.score[0] - (-1 if measure == "fairness" else 0)
    )


def test_a_search_stops_when_it_is_told_to():
    problem = generated("floor-families")
    context = counted_context(FOREVER, dispatched_front(problem))
    context._channel = Recorder(stop_when=lambda findings: True)
    search_for_time(problem, context, 0)
    assert context.interrupted
