"""Which variants a run has, what each stays close to, and which to publish."""

from maas_schemas.messages.request import Options
from maas_worker.model.findings import UNLIMITED, Schedule, Variant, exact_alpha
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.measures import Measures
from maas_worker.model.pareto import chosen
from maas_worker.model.preferences import JUST_IN_TIME, STEADYING, Allowance, best_known, scored
from maas_worker.model.problem import Problem


def wanted_variants(problem: Problem, options: Options) -> list[str]:
    return [*(measure for measure in options.variants if measure not in STEADYING), *STEADYING * problem.is_replan]


def recommended(problem: Problem, options: Options, knowledge: Knowledge) -> Schedule:
    """Of the alternatives that have nobody late, or else of the α winners, that with the least errors."""
    has_dues = any(order.due is not None for order in problem.orders)
    shown = alternatives(options, knowledge) if has_dues else []
    punctual = [each for each in shown if not (each.ties or Measures.of(problem, each).ties)[0]]
    return knowledge.least_errors(punctual or [knowledge.best(exact_alpha(alpha)) for alpha in options.alphas])


def alternatives(options: Options, knowledge: Knowledge) -> list[Schedule]:
    return chosen(knowledge, map(exact_alpha, options.alphas), options.max_alternatives)


def base_of(problem: Problem, options: Options, knowledge: Knowledge, measure: str) -> Schedule:
    """The recommended alternative, or that nearest the previous plan. There must be one."""
    if measure not in STEADYING:
        return recommended(problem, options, knowledge)
    return min(alternatives(options, knowledge), key=lambda schedule: scored(problem, schedule, measure).score)


def allowance_of(options: Options, base: Schedule, measure: str) -> Allowance:
    allowance = Allowance() if measure == "repair" else Allowance.around(base, options.variant_tolerance)
    return allowance._replace(time=UNLIMITED) if measure == JUST_IN_TIME else allowance


def published_variants(problem: Problem, options: Options, knowledge: Knowledge) -> list[Variant]:
    """For each measure, the best schedule within its allowance, if it beats its base or every replan has it."""
    variants = []
    for measure in wanted_variants(problem, options) if knowledge.front else ():
        base = base_of(problem, options, knowledge, measure)
        best = best_known(problem, knowledge, measure, base, allowance_of(options, base, measure), options.buffer)
        if best.schedule is not base or measure in STEADYING:
            variants.append(best)
    return variants
