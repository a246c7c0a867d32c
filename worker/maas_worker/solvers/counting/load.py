"""The coarsest count, by machine. Its size does not grow with the calendars."""

from collections import defaultdict

from maas_worker.scheduling.problem import Problem
from maas_worker.solvers.counting.program import Program, Row
from maas_worker.solvers.reach import OrderReach, Reach


def load_program(problem: Problem, orders: list[OrderReach]) -> Program:
    """Every job goes somewhere, and no machine gets more work than it has open minutes."""
    program = Program()
    loads: dict[int, dict[int, Reach]] = defaultdict(dict)
    for order, stages in zip(problem.orders, orders, strict=True):
        for stage in stages:
            variables = [program.variable(order.parts, option.mode.weight) for option in stage]
            program.rows.append(Row(variables, [1] * len(stage), order.parts, exact=True))
            for variable, option in zip(variables, stage, strict=True):
                loads[option.mode.machine][variable] = option
    for machine, options in loads.items():
        begin = min(option.earliest for option in options.values())
        end = max(option.latest + option.mode.minutes for option in options.values())
        room = sum(max(0, min(end, closes) - max(begin, opens)) for opens, closes in problem.machines[machine].windows)
        program.rows.append(Row(list(options), [option.mode.minutes for option in options.values()], room, exact=False))
    return program
