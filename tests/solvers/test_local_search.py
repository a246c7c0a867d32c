import os
import subprocess
import sys
from pathlib import Path
from random import Random

import numpy as np
import pytest

from maas_producer.generator import generate
from maas_worker.scheduling.problem import FOREVER
from maas_worker.scheduling.translate import translate
from maas_worker.solvers.board import Alone, Board
from maas_worker.solvers.dispatch import dispatch, schedule_from
from maas_worker.solvers.kernel import compiler
from maas_worker.solvers.kernel.anneal import anneal
from maas_worker.solvers.kernel.greedy import shift_left
from maas_worker.solvers.kernel.plan import refresh
from maas_worker.solvers.kernel.shop import integers, shop_of
from maas_worker.solvers.local_search import LocalSearch
from tests.support.brute_force import all_schedules, pareto_front, violations
from tests.support.requests import order, request
from tests.support.stack import ROOT
from tests.support.tiny_problems import tiny_problem

FEASIBLE = [problem for problem in map(tiny_problem, range(150)) if pareto_front(problem)]


def start_of(problem, schedule, limit, seed):
    board = Board(Alone(), 600)
    board.post(schedule)
    return LocalSearch(problem, board, limit, seed).from_known()


def test_dispatch_gives_only_valid_schedules():
    schedules = [(problem, schedule) for problem in FEASIBLE for schedule in dispatch(problem)]
    assert len(schedules) > len(FEASIBLE)
    assert not [fault for problem, schedule in schedules for fault in violations(problem, schedule)]


def test_shifting_left_keeps_a_schedule_valid_and_delays_nothing():
    for problem in FEASIBLE:
        *_, schedule = all_schedules(problem) if problem.job_count < 6 else [next(all_schedules(problem))]
        machines, starts = integers(schedule.machines), integers(schedule.starts)
        assert shift_left(shop_of(problem), np.argsort(starts, kind="stable"), machines, starts)
        assert not violations(problem, schedule_from(problem, machines, starts))
        assert (starts <= schedule.starts).all()


def test_annealing_alone_reaches_nearly_every_true_point():
    reached = []
    for seed, problem in enumerate(FEASIBLE):
        makespan, locality = Random(seed).choice(pareto_front(problem))
        plan, found = (
            start_of(problem, next(all_schedules(problem)), makespan, seed),
            np.zeros((2, problem.job_count), int),
        )
        heats = (5.0, 2.0, 1.0, 0.3)
        if hit := any(
            anneal(shop_of(problem), plan, 3000, t, 1.0, locality, locality + 1, found) <= locality for t in heats
        ):
            schedule = schedule_from(problem, *found)
            assert not violations(problem, schedule)
            assert (schedule.makespan, schedule.locality) == (makespan, locality)
        reached.append(hit)
    assert sum(reached) >= 0.9 * len(reached)


@pytest.mark.parametrize("shape", ["paper", "shifts"])
def test_times_kept_move_by_move_equal_those_worked_out_afresh(shape):
    problem = translate(generate(shape, 1))
    shop, first = shop_of(problem), next(dispatch(problem))
    plan, found = start_of(problem, first, first.makespan * 9 // 10, 1), np.zeros((2, problem.job_count), int)
    for _ in range(30):
        anneal(shop, plan, 999, 5.0, 0.05, 0, 0, found)
        kept = plan.jobs[["start", "end", "overrun"]].copy(), int(plan.totals["overrun"][0])
        refresh(shop, plan)
        assert (plan.jobs[["start", "end", "overrun"]] == kept[0]).all()
        assert plan.jobs["overrun"].sum() == kept[1]
        assert shop.weight[shop.job_stage, plan.jobs["machine"]].sum() == plan.totals["locality"][0]
    assert (plan.jobs["machine"] != first.machines).any()


def test_a_search_with_no_schedule_starts_from_a_late_dispatch():
    # Both fit only if B goes first, though A's deadline is the earlier.
    orders = [order("A", ("milling", 10), release=5, deadline=25), order("B", ("milling", 15), deadline=26)]
    problem = translate(request(orders=orders))
    assert not any(dispatch(problem))
    board = Board(Alone(), 600)
    search = LocalSearch(problem, board, FOREVER, 0)
    while not board.knowledge.front and not board.should_stop():
        search.improve(search.from_known(), 0.01, hot=True)
    assert not violations(problem, board.knowledge.front[0])


def test_nothing_is_left_to_compile_after_the_warm_up():
    script = """
from numba.core import event
from maas_producer.generator import generate
from maas_schemas.request import Options
from maas_worker.scheduling.translate import translate
from maas_worker.solvers.warm_up import warm_up
from tests.support.engines import sweep_here

warm_up()
with event.install_recorder("numba:compiler_lock") as recorder:
    for shape in ("paper", "shifts", "deadlines"):
        assert sweep_here(translate(generate(shape, 1)), Options(time_limit=1))
print(len(recorder.buffer))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, cwd=ROOT) == "0\n"


@pytest.mark.parametrize("user_cache_works", [True, False])
def test_the_kernel_compiles_where_its_own_folder_cannot_be_written(tmp_path, user_cache_works):
    # Permissions do not stop root, but a file in the folder's place stops everyone.
    package = tmp_path / "package"
    package.mkdir()
    (package / "__pycache__").touch()
    (package / "compiler.py").write_bytes(Path(compiler.__file__).read_bytes())
    (package / "use.py").write_text(
        "from compiler import compiled\n@compiled\ndef twice(x): return 2 * x\n"
        "print(twice(21), sum(twice.stats.cache_hits.values()))"
    )
    cache = tmp_path / "cache" if user_cache_works else package / "__pycache__"
    env = {**os.environ, "XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": ""}
    runs = [subprocess.check_output([sys.executable, package / "use.py"], env=env, text=True) for _ in range(2)]
    assert runs == ["42 0\n", "42 1\n" if user_cache_works else "42 0\n"]
