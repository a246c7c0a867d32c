"""Compile the kernels, or load them from their cache, before any request's clock runs."""

from functools import cache

import numpy as np

from maas_worker.bounds.compile_ahead import compile_bounds
from maas_worker.bounds.heads_and_tails import candidates_within
from maas_worker.context import Alone, SolverContext
from maas_worker.engine.first_look import first_look
from maas_worker.engine.probe import probe
from maas_worker.kernels.arrays import integers
from maas_worker.model.calendar import Calendar
from maas_worker.model.findings import UNLIMITED
from maas_worker.model.measures import Measures, places
from maas_worker.model.precedence import lag_table, wait_ranges
from maas_worker.model.problem import FOREVER, NONE, LotGroup, Machine, Mode, Operation, Order, Problem
from maas_worker.model.setups import setup_between
from maas_worker.model.shop import shop_of
from maas_worker.search import tabu
from maas_worker.search.annealer import Annealer
from maas_worker.search.justification import anneal_list
from maas_worker.search.order_insertion import OrderInserter
from maas_worker.search.packing.packer import Packer
from maas_worker.search.repair import build_repair
from maas_worker.search.staffed_shop import priority_list


def _example() -> Problem:
    operation = Operation.of(Mode(0, 2, 1), Mode(1, 3, 2))
    order = Order("o", (LotGroup(2, (operation, operation), np.zeros(2, dtype=np.int64)),))
    return Problem((Machine("a", "p"), Machine("b", "p")), (order,), 1 - np.eye(2, dtype=np.int64))


def warm_up_model() -> None:
    """All that planning a run and publishing its result call."""
    problem = _example()
    calendar, shop = Calendar(problem, 0), shop_of(problem)
    calendar.latest(9, 1)
    calendar.starts(0, 9, 1)
    calendar.free_minutes(0, 9)
    lag_table(shop, 0, integers([0]), integers([1]))
    wait_ranges(shop)
    setup_between(shop, 0, NONE, 0)
    measures = Measures(problem, np.zeros(4, dtype=np.int64), 2 * np.arange(4))
    assert measures.fairness and not len(measures.uses)


@cache
def warm_up() -> None:
    """Starts no thread that outlives it, so a process may fork afterwards."""
    warm_up_model()
    problem, context = _example(), SolverContext(Alone(), FOREVER)
    first_look(problem, context, bounds=False)
    compile_bounds(problem, context.knowledge.front[0])
    probe(problem, SolverContext(Alone(), FOREVER), 7, 0, 0, bound_only=False)
    annealer = Annealer(problem, context, 0)
    build_repair(annealer)
    annealer.load(places(context.knowledge.front[0]), UNLIMITED)
    annealer.aim([])
    annealer.run_round(1, 1, 0)
    OrderInserter(problem, context).remove([0])
    anneal_list(priority_list(problem, Measures.of(problem, context.knowledge.front[0]), 0), 0, 1.0, 1.0, 0, 0)
    record = tabu.begin_tabu(annealer.shop, annealer.solution)
    tabu.search_tabu(
        annealer.shop, annealer.solution, tabu.new_memory(annealer.solution), 0, 1, False, record, 0, annealer.found
    )
    candidates = candidates_within(problem, UNLIMITED)
    assert candidates
    packer = Packer(annealer, context, candidates, np.ones(len(problem.machines)), 0)
    packer.load(places(context.knowledge.front[0]), UNLIMITED)
    packer.run_round(1.0)
    packer.read()
