"""Windows as bins: its books against a plain recount, and its schedules against brute force."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from maas_worker.bounds.heads_and_tails import candidates_within
from maas_worker.bounds.workload import machine_duals
from maas_worker.engine.first_look import first_look
from maas_worker.model.measures import places
from maas_worker.model.methods import DEAL_RULES, SUPPORTS, Method, supports
from maas_worker.model.precedence import input_jobs, lag
from maas_worker.model.problem import NONE, Rule
from maas_worker.model.shop import shop_of
from maas_worker.model.translate import translate
from maas_worker.search.editor import Editor
from maas_worker.search.packing.cost_packing import pack_for_cost
from maas_worker.search.packing.loop import MOVES
from maas_worker.search.packing.packer import Packer, suits_packing
from maas_worker.search.packing.time_packing import pack_for_time
from maas_worker.search.target_limit import TargetLimit
from maas_worker.search.time_annealing import anneal_for_time
from tests.support.brute_force import pareto_front, violations
from tests.support.requests import machine, order, request
from tests.support.solutions import counted_context, dispatched_front, generated, problems_with_a_schedule


def tiny_problems(seeds):
    """With the rules that packing supports, and no others."""
    for problem, _ in problems_with_a_schedule(seeds, max_jobs=6):
        problem = replace(problem, machines=tuple(replace(each, when_closed="stop") for each in problem.machines))
        if supports(Method.PACKING, problem) and (front := dispatched_front(problem)):
            yield problem, front


def packer_for(problem, start, limit, move=None):
    context = counted_context(findings=[start])
    editor, duals = Editor(problem, context, 0), np.full(len(problem.machines), 0.1)
    packer = Packer(editor, context, candidates_within(problem, limit), duals, 1)
    packer.load(places(start), limit)
    if move:
        packer._shares = (np.arange(len(MOVES)) >= MOVES.index(move)).astype(float)
    return packer


def assert_books_balance(problem, packer):
    count, jobs, bins, shop = problem.job_count, packer.packing.jobs, packer.packing.bins, shop_of(problem)
    seen = []
    for index, bin_ in enumerate(bins):
        ring = [count + index]
        while (following := jobs["next"][ring[-1]]) != ring[0]:
            ring.append(following)
        assert all(jobs["previous"][later] == earlier for earlier, later in pairwise([*ring, ring[0]]))
        time, overrun = bin_["opens"], 0
        for job in jobs[ring[1:]]:
            assert (job["bin"], job["machine"]) == (index, packer._machines[index])
            end = max(time, job["ready"]) + job["minutes"]
            time = min(end, job["due"], bin_["closes"])
            overrun += end - time
        assert (bin_["overrun"], bin_["count"]) == (overrun, len(ring) - 1)
        assert bin_["load"] == jobs["minutes"][ring[1:]].sum()
        seen += ring[1:]
    assert sorted(seen) == list(range(count))
    assert packer.state["overrun"] == bins["overrun"].sum()
    for index, job in enumerate(jobs[:count]):
        sources = [job["before"]] if job["before"] != NONE else input_jobs(shop, job["stage"]).tolist()
        assert job["before"] == NONE or jobs["after"][job["before"]] == index
        for source in jobs[sources]:
            trip = lag(shop, source.stage, source.machine, job.machine)
            assert job["ready"] >= source["end"] + trip
            assert source["due"] <= job["latest"] - trip


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("shape", ["platform-half-booked", "floor-assemblies"])
def test_each_move_does_something_and_keeps_the_books(shape, move):
    start = dispatched_front(problem := generated(shape, orders=15))[-1]
    packer = packer_for(problem, start, start.time, move)
    places_before = packer.packing.jobs[["bin", "after"]].copy()
    for _ in range(3):
        packer.run_round(30, stops=False)
        assert_books_balance(problem, packer)
    changed = "after" if move == "exchange_futures" else "bin"
    assert (packer.packing.jobs[changed] != places_before[changed]).any()


def test_a_packing_with_no_overrun_is_a_schedule_at_its_own_times():
    feasible_share, rules = 0, Rule(0)
    for problem, front in tiny_problems(range(300)):
        packer = packer_for(problem, front[-1], front[-1].time)
        packer.run_round(3, stops=False)
        if not packer.run_round(0.01):
            editor = Editor(problem, counted_context(), 0)
            editor.found[:] = packer.read()
            schedule = editor.schedule()
            assert not violations(problem, schedule)
            assert (schedule.time <= front[-1].time, schedule.cost) == (True, packer.cost)
            feasible_share, rules = feasible_share + 1, rules | problem.rules
    assert feasible_share > 40
    assert rules == SUPPORTS[Method.PACKING] & ~DEAL_RULES


def test_packing_reaches_the_front_of_tiny_problems():
    reached = total = 0
    for problem, front in tiny_problems(range(200)):
        context, points = counted_context(0.02, front[-1:]), pareto_front(problem)
        pack_for_time(problem, context, np.zeros(len(problem.machines)), 1)
        reached, total = reached + (context.knowledge.front[0].time == points[0][0]), total + 1
        context = counted_context(0.01, front[:1])
        pack_for_cost(problem, context, front[0], limit := max(front[0].time, points[-1][0]), 1, cautious=False)
        reached, total = reached + (context.knowledge.cost_within(limit) == points[-1][1]), total + 1
        assert not [fault for schedule in context.knowledge.front for fault in violations(problem, schedule)]
    assert reached >= 0.95 * total > 60


def test_packing_is_faster_than_annealing_on_sequences_for_the_same_work():
    """Else a second search would not earn its lines."""
    first_look(
        problem := generated("platform-many-machines", orders=30, machines=192), first := counted_context(), bounds=True
    )
    times = []
    for search in (pack_for_time, anneal_for_time):
        context = counted_context(0.5, first.knowledge.findings())
        search(problem, context, machine_duals(problem, context.knowledge.time_bound), 1)
        times.append(context.knowledge.front[0].time)
    assert times[0] < times[1]


@pytest.mark.parametrize(
    ("shape", "suits"),
    [("platform-long-routes", True), ("floor-setups", False), ("floor-long-builds", False)],
)
def test_packing_is_kept_to_its_rules(shape, suits):
    problem = generated(shape)
    assert suits_packing(problem, places(dispatched_front(problem)[0])) == suits


def test_packing_is_not_used_where_many_jobs_share_a_window():
    problem = translate(request([machine("M")], [order("A", {"durations": {"M": 1}}, parts=100)]))
    assert not suits_packing(problem, places(dispatched_front(problem)[0]))


def test_the_target_is_first_the_night_before_and_then_gives_way():
    first_look(problem := generated("platform-long-routes"), context := counted_context(), bounds=True)
    best = context.knowledge.front[0].time
    aim = TargetLimit(problem, context.knowledge, np.ones(len(problem.machines)))
    night = aim.limit(0)
    assert night // 1440 == (best - 1) // 1440
    assert night % 1440 <= 120
    limits = []
    for progress in np.arange(0.05, 1, 0.05):
        aim.note(30)
        limits.append(aim.limit(progress))
    assert limits[:12] == [night] * 12
    assert limits == sorted(limits)
    assert night < limits[-1] < best
