"""The time objective: the greatest, or the sum, of each order's minutes past its offset times its coefficient."""

import numpy as np

from maas_worker.kernels.arrays import Integers
from maas_worker.model.problem import FOREVER, Problem
from maas_worker.model.shop import shop_of


def order_terms(problem: Problem, completions: Integers) -> Integers:
    orders = shop_of(problem).orders
    counted = np.where(orders["offset"] < FOREVER, orders["coefficient"], 0)
    terms: Integers = (completions - orders["offset"]).clip(0) * counted
    return terms


def time_of(problem: Problem, completions: Integers) -> int:
    terms = order_terms(problem, completions)
    return int(terms.sum() if problem.sums_orders else terms.max(initial=0))


def latest_completions(problem: Problem, limit: int, least: Integers) -> Integers:
    """By order, the latest that keeps its deadline and the limit, if no order is complete before its `least`."""
    orders, terms = shop_of(problem).orders, order_terms(problem, least)
    own = limit - (terms.sum() - terms) if problem.sums_orders else limit
    allowed = np.where(orders["offset"] < FOREVER, own // orders["coefficient"] + orders["offset"], FOREVER)
    latest: Integers = np.minimum(orders["deadline"], allowed.clip(-FOREVER, FOREVER - 1))
    return latest
