"""Which rules each bound, search, engine and explanation supports. A problem with any other rule goes without it.

A bound may name a rule that it ignores only if ignoring it relaxes the problem.
"""

from enum import Enum, auto

from maas_worker.model.problem import Problem, Rule


class Method(Enum):
    HEADS_AND_TAILS = auto()
    ONE_MACHINE = auto()
    LOADS = auto()
    COUNT = auto()
    COUNT_BY_MINUTE = auto()
    CRITICAL_ORDERS = auto()
    EXACT_MODEL = auto()
    SEQUENCING = auto()
    """Dispatch, repair and simulated annealing. Every other search hands its schedules to it."""
    LIST_SCHEDULING = auto()
    """Making a solution from the count's assignment."""
    TABU_SEARCH = auto()
    JUSTIFICATION = auto()
    PACKING = auto()
    ORDER_SUM_BOUND = auto()
    REASONS_ALONE = auto()
    SHORTAGE = auto()
    CRITICAL_CHAIN = auto()
    CP_OPTIMIZER = auto()
    MILP = auto()


_ROUTES = Rule.WAITS | Rule.ASSEMBLIES | Rule.MAX_TARDINESS | Rule.STANDING_JOBS
_CALENDARS = Rule.PAUSES | Rule.UNATTENDED_RUNS
_SETUPS = Rule.SETUPS | Rule.SETUPS_UNDER_WAY
_SHOP_FLOOR = _ROUTES | _CALENDARS | _SETUPS
_TERMS = Rule.DELIVERY | Rule.OPERATION_RELEASES | Rule.PINS | Rule.TOGETHER
DEAL_RULES = _TERMS | Rule.ORDER_SUMS | Rule.SECONDARY_RESOURCES

SUPPORTS = {
    Method.HEADS_AND_TAILS: _SHOP_FLOOR | DEAL_RULES,
    Method.ONE_MACHINE: _SHOP_FLOOR | DEAL_RULES,
    Method.LOADS: _SHOP_FLOOR | DEAL_RULES,
    Method.COUNT: _SHOP_FLOOR | DEAL_RULES,
    Method.COUNT_BY_MINUTE: (_ROUTES & ~Rule.ASSEMBLIES) | _CALENDARS | (_TERMS & ~Rule.TOGETHER),
    Method.CRITICAL_ORDERS: _SHOP_FLOOR | (DEAL_RULES & ~Rule.ORDER_SUMS),
    Method.EXACT_MODEL: _SHOP_FLOOR | DEAL_RULES,
    Method.SEQUENCING: _SHOP_FLOOR | DEAL_RULES,
    Method.LIST_SCHEDULING: _SHOP_FLOOR | (DEAL_RULES & ~Rule.TOGETHER),
    Method.TABU_SEARCH: _SHOP_FLOOR | Rule.DELIVERY,
    Method.JUSTIFICATION: Rule.WAITS | _CALENDARS | Rule.DELIVERY | Rule.SECONDARY_RESOURCES,
    Method.ORDER_SUM_BOUND: _SHOP_FLOOR | DEAL_RULES,
    Method.PACKING: _ROUTES | Rule.DELIVERY | Rule.OPERATION_RELEASES,
    Method.REASONS_ALONE: _SHOP_FLOOR | DEAL_RULES,
    Method.SHORTAGE: _SHOP_FLOOR | DEAL_RULES,
    Method.CRITICAL_CHAIN: _SHOP_FLOOR | DEAL_RULES,
    Method.CP_OPTIMIZER: _SHOP_FLOOR | DEAL_RULES,
    Method.MILP: _ROUTES | Rule.UNATTENDED_RUNS | _TERMS | Rule.ORDER_SUMS,
}

_WITHOUT_HEADS_AND_TAILS = {
    Method.SEQUENCING,
    Method.TABU_SEARCH,
    Method.CRITICAL_CHAIN,
    Method.CP_OPTIMIZER,
    Method.MILP,
}


def supports(method: Method, problem: Problem) -> bool:
    rests_on = method if method in _WITHOUT_HEADS_AND_TAILS else Method.HEADS_AND_TAILS
    return problem.rules in SUPPORTS[method] & SUPPORTS[rests_on]
