"""Set-ups, precedence and measures, against brute force's own reading of them."""

from itertools import islice, product

import pytest

from maas_worker.model.measures import Measures
from maas_worker.model.precedence import (
    complete_by,
    link_lots,
    predecessor,
    predecessor_count,
    predecessors_of,
    successor,
    successor_count,
)
from maas_worker.model.problem import FOREVER, NONE
from maas_worker.model.setups import setup_between
from maas_worker.model.shop import shop_of
from maas_worker.model.timed_jobs import TimedJob
from tests.support.brute_force import all_schedules, idle_of, pareto_front, rules_of, ties_of, timed_jobs, violations
from tests.support.tiny_problems import ALL_RULES, PAPER_RULES, tiny_problem

each_seed = pytest.mark.parametrize("seed", range(60))


def stages_of(problem):
    return [problem.first_stage[job.group] + job.step for job in problem.jobs()]


@each_seed
def test_a_set_up_is_nothing_within_a_family_else_the_changeover_else_the_plain_one(seed):
    problem = tiny_problem(seed)
    rules = rules_of(problem)
    for index, machine in enumerate(problem.machines):
        jobs = zip(stages_of(problem), rules.families, rules.operations, strict=True)
        own = [(stage, family, step.mode_on[index]) for stage, family, step in jobs if index in step.mode_on]
        for (before, was, _), (stage, family, mode) in product([(NONE, machine.family, None), *own], own):
            expected = 0 if was == family or not mode.minutes else machine.changeovers.get((was, family), mode.setup)
            assert setup_between(shop_of(problem), index, before, stage) == expected


@each_seed
def test_a_job_follows_its_lots_job_before_or_every_lot_of_its_components_and_they_know_it(seed):
    problem = tiny_problem(seed)
    shop, sources = shop_of(problem), rules_of(problem).sources
    link_lots(shop, jobs := TimedJob.zeros(problem.job_count))
    for index, job in enumerate(jobs):
        before = [predecessor(shop, job, number) for number in range(predecessor_count(shop, job))]
        after = [successor(shop, job, number) for number in range(successor_count(shop, job))]
        assert before == predecessors_of(shop, index) == sources[index]
        assert after == [other for other, own in enumerate(sources) if index in own]


@each_seed
def test_an_order_complete_by_its_limit_keeps_the_time_objective_and_its_deadline(seed):
    problem = tiny_problem(seed)
    for (index, order), limit in product(enumerate(problem.orders), [0, 7, 30, FOREVER]):
        by = complete_by(shop_of(problem).orders[index], limit)
        for completion in range(70):
            kept = completion <= order.deadline and rules_of(problem).time_of(order, completion) <= limit
            assert kept == (completion <= by)


@each_seed
def test_times_and_measures_follow_from_machines_and_starts(seed):
    problem = tiny_problem(seed, max_jobs=5)
    rules, early = rules_of(problem), list(islice(all_schedules(problem), 20))
    loose = all_schedules(problem, every_start_until=max(early[0].starts, default=0) + 3) if early else ()
    for schedule in [*early, *islice(loose, 0, 100, 5)]:
        measures, placed = Measures.of(problem, schedule), timed_jobs(problem, schedule)
        assert measures.jobs[list(placed[0]._fields if placed else ["end"])].tolist() == placed
        arrivals = [rules.ready(job, timed.machine, placed) for job, timed in enumerate(placed)]
        assert measures.jobs["arrival"].tolist() == arrivals
        assert measures.completions.tolist() == rules.completions(placed)
        assert (measures.ties, measures.enclosed_idle) == (ties_of(problem, schedule), idle_of(problem, schedule))
        assert not violations(problem, measures.schedule())


@pytest.mark.parametrize("seed", range(40))
def test_brute_force_loses_no_point_by_keeping_one_start_between_taken_spans(seed):
    problem = tiny_problem(seed, max_jobs=3)
    until = max([30, *(start for schedule in all_schedules(problem) for start in schedule.starts)])
    assert pareto_front(problem, every_start_until=until) == pareto_front(problem)


def test_tiny_problems_have_every_rule_or_only_those_asked_for():
    assert {rule for seed in range(30) for rule in tiny_problem(seed).rules} == set(ALL_RULES)
    assert not any(tiny_problem(seed, rules=PAPER_RULES).rules for seed in range(30))
