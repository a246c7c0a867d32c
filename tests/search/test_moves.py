"""Each move alone. What it works out by difference must be what timing the whole solution afresh gives."""

from dataclasses import replace

import numpy as np
import pytest

from maas_worker.kernels.arrays import integers
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.measures import places, schedule_of
from maas_worker.model.precedence import end_by
from maas_worker.model.problem import FOREVER, LotGroup, Machine, Mode, Operation, Order, Previous, Problem
from maas_worker.search import solution as index
from maas_worker.search.annealer import Annealer
from maas_worker.search.annealing import MOVES
from maas_worker.tuning import TUNING, MoveShares
from tests.support.brute_force import violations
from tests.support.solutions import assert_measures_are_true, counted_context, problems_with_a_schedule

ALWAYS = 2**60


@pytest.fixture(scope="module")
def starts():
    return list(problems_with_a_schedule(range(150)))


def annealer_with(move, problem, seed=0):
    annealer = Annealer(problem, counted_context(), seed, MoveShares(**{move: 1}))
    annealer.state["tracks_orders"] = True
    annealer.coefficients[[index.MOVED, index.IDLE]] = 1e-6
    return annealer


def suits(move, annealer):
    stages = annealer.shop.stages
    if move == "exchange_futures":
        return ((stages["lots"] > 1) & (stages["stride"] > 1)).any()
    return annealer.has_campaigns or move not in ("join", "hop", "transfer")


@pytest.mark.parametrize("keep_windows", [False, True])
@pytest.mark.parametrize("move", [move for move in MOVES if move != "regroup"])
def test_a_move_keeps_times_and_measures_true(move, keep_windows, starts):
    changed = 0
    for problem, start in starts:
        if not suits(move, annealer := annealer_with(move, problem)):
            continue
        annealer.load(places(start), UNLIMITED, keep_windows=keep_windows, keep_starts=move == "postpone")
        annealer.aim([])
        annealer.state["period"] = FOREVER
        for temperature in (30, 3, 1):
            before = annealer.jobs[["start", "machine", "after"]].copy()
            annealer.run_round(1500, temperature, ALWAYS)
            changed += (before != annealer.jobs[["start", "machine", "after"]]).any()
            caps = [end_by(annealer.shop, job, job.machine) for job in annealer.jobs]
            if (annealer.shop.windows["opens"][annealer.jobs["window"]] >= caps).any():
                break  # A refresh lets such a job leave its window.
            times, measures = annealer.jobs[["setup_start", "start", "end"]].copy(), annealer.measures.copy()
            annealer.set_limit(UNLIMITED)
            assert (times == annealer.jobs[["setup_start", "start", "end"]]).all()
            assert (np.delete(measures == annealer.measures, index.UNFAIRNESS)).all()
            if not annealer.overrun:
                assert_measures_are_true(annealer)
                assert not violations(problem, schedule_of(problem, *annealer.found))
    assert changed >= 3


def shop(*orders, machines=1, **fields):
    """Each order is (lots, operations), and an operation maps machines to minutes."""

    def group(lots, operations):
        steps = (Operation.of(*(Mode(m, minutes, 0) for m, minutes in each.items())) for each in operations)
        return LotGroup(lots, tuple(steps), np.zeros(machines, dtype=np.int64))

    built = tuple(Order(f"O{number}", (group(*order),)) for number, order in enumerate(orders))
    network = tuple(Machine(f"M{number}", "P") for number in range(machines))
    return Problem(network, built, np.zeros((machines, machines), dtype=np.int64), **fields)


def best_after(move, problem, start, measure, limit=UNLIMITED):
    annealer = annealer_with(move, problem)
    annealer.coefficients[measure] = 1
    annealer.load(integers(start), limit, keep_starts=move == "postpone")
    before = int(annealer.measures[measure])
    annealer.aim([])
    annealer.run_round(20_000, 0.01, ALWAYS, hope=100)
    return before, int(annealer.measures[measure])


@pytest.mark.parametrize("move", ["shift", "reinsert", "reinsert_route"])
def test_a_job_goes_to_an_idle_machine(move):
    problem = shop((2, [{0: 10, 1: 10}]), machines=2)
    assert best_after(move, problem, [[0, 0], [0, 10]], index.OVERRUN, limit=10) == (10, 0)


def test_oust_swaps_two_jobs_that_no_single_move_improves():
    problem = shop((1, [{0: 12, 1: 10}]), (1, [{0: 10, 1: 12}]), machines=2)
    assert best_after("eject", problem, [[0, 1], [0, 0]], index.OVERRUN, limit=10) == (4, 0)


def test_reroute_takes_a_whole_lot_to_another_provider():
    problem = shop((1, [{0: 20, 1: 5}] * 3), machines=2)
    problem = replace(problem, transport=100 - 100 * np.eye(2, dtype=np.int64))
    assert best_after("reinsert_route", problem, [[0, 0, 0], [0, 20, 40]], index.OVERRUN, limit=15)[1] == 0


def test_exchange_futures_gives_the_lot_that_is_ready_first_the_machine_that_is_near():
    problem = shop((2, [{0: 10, 1: 10}, {0: 10, 1: 10}]), machines=2)
    problem = replace(problem, transport=5 - 5 * np.eye(2, dtype=np.int64))
    crossed = [[0, 1, 1, 0], [0, 15, 0, 15]]
    assert best_after("exchange_futures", problem, crossed, index.OVERRUN, limit=20) == (10, 0)


@pytest.mark.parametrize("move", ["join", "hop"])
def test_runs_of_one_family_come_together(move):
    problem = shop((6, [{0: 1}]), (6, [{0: 1}]))
    in_pairs = [[0] * 12, [0, 1, 4, 5, 8, 9, 2, 3, 6, 7, 10, 11]]
    assert best_after(move, problem, in_pairs, index.CHANGEOVERS) == (6, 2)


def test_transfer_takes_a_whole_run_where_one_job_would_add_a_changeover():
    problem = shop((4, [{0: 10, 1: 9}]), machines=2)
    annealer = annealer_with("transfer", problem)
    annealer.coefficients[index.CHANGEOVERS] = 100
    annealer.load(integers([[0] * 4, [0, 10, 20, 30]]), 36)
    annealer.aim([])
    annealer.run_round(20_000, 0.01, ALWAYS)
    assert (annealer.overrun, annealer.jobs["machine"].tolist()) == (0, [1] * 4)


def test_hold_closes_a_gap_that_no_earlier_start_can():
    problem = shop((1, [{0: 10}]), (1, [{1: 50}, {0: 10}]), machines=2)
    assert best_after("postpone", problem, [[0, 1, 0], [0, 0, 50]], index.IDLE) == (40, 0)


def test_go_home_waits_for_the_previous_start():
    order = shop((1, [{0: 10, 1: 10}]), machines=2).orders[0]
    order = replace(order, groups=(replace(order.groups[0], previous=(Previous(1, 70),)),))
    problem = replace(shop(machines=2), orders=(order,), is_replan=True)
    assert best_after("restore", problem, [[0], [0]], index.MOVED) == (1, 0)


def test_every_move_has_a_share_in_some_search():
    searches = (TUNING.search, TUNING.polish, TUNING.sums)
    assert all(any(getattr(search.moves, move) for search in searches) for move in MOVES)
