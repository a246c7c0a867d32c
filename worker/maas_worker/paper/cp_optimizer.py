"""The `cp-optimizer` engine: the paper's CP model on IBM's CP Optimizer, an install extra."""

import math
import shutil
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from maas_worker.context import SolverContext
from maas_worker.model.methods import Method
from maas_worker.model.problem import Rule
from maas_worker.paper.engine_task import EngineUnavailable, Task

_INSTALL = "install maas-scheduler[cp-optimizer]"

try:
    from docplex.cp.model import CpoModel
    from docplex.cp.solver.cpo_callback import CpoCallback
    from docplex.cp.solver.solver import CpoSolver
    from docplex.cp.utils import CpoException

    from maas_worker.paper.cp_optimizer_model import CpOptimizerModel
except ImportError as error:
    raise EngineUnavailable(f"docplex cannot be loaded ({error}); {_INSTALL}") from None

GRACE_SECONDS = 1.5
"""A search stops at once. This is for a small build, at whose end the edition may refuse the size."""
_PROBE_FROM_JOBS = 170
"""From here on a build takes long enough that the edition's size limit is worth asking about first."""


def search(task: Task, context: SolverContext) -> None:
    task.require(Method.CP_OPTIMIZER)
    _check_size(task)
    if task.is_hopeless:
        task.post_bound(context, math.inf)
        return
    built = CpOptimizerModel(task)

    def post_schedule(result: Any) -> None:
        if result.is_solution() and (schedule := built.schedule_of(result, "cp-optimizer")):
            context.post(schedule)

    def post_bound(result: Any) -> None:
        infeasible = result.get_solve_status() == "Infeasible"
        task.post_bound(context, math.inf if infeasible else result.get_objective_bound() or 0)

    class Listener(CpoCallback):  # type: ignore[misc]
        def invoke(self, solver: Any, event: str, result: Any) -> None:
            if event == "Solution":
                post_schedule(result)
            elif event == "ObjBound":
                post_bound(result)

    parameters: dict[str, Any] = {"TimeLimit": max(context.seconds_left, 0.01), "RandomSeed": task.seed}
    if task.problem.rules & (Rule.SETUPS | Rule.SECONDARY_RESOURCES):
        # With intervals of variable size, its linear relaxation has called a feasible model infeasible.
        parameters["TemporalRelaxation"] = "Off"
    with _solver(built.model, **parameters, OptimalityTolerance=0, RelativeOptimalityTolerance=0) as solver:
        solver.add_callback(Listener())
        with context.watching(solver.abort_search):
            result = solver.solve()
    post_schedule(result)
    post_bound(result)


def _check_size(task: Task) -> None:
    """Offer the engine one bare interval a job, which is less than the real model has."""
    if task.problem.job_count >= _PROBE_FROM_JOBS:
        model = CpoModel()
        model.add(model.no_overlap(model.interval_var_list(min(task.problem.job_count, 1000), size=1)))
        with _solver(model, SolutionLimit=1, TimeLimit=0.01) as solver:
            solver.solve()


@contextmanager
def _solver(model: Any, **parameters: float) -> Iterator[Any]:
    try:
        with CpoSolver(model, execfile=_executable(), Workers=1, LogVerbosity="Quiet", **parameters) as solver:
            yield solver
    except CpoException as error:
        if "size limit exceeded" in str(error):
            raise EngineUnavailable("the problem is past the size limit of CP Optimizer's community edition") from None
        raise EngineUnavailable(f"CP Optimizer failed: {error}") from None


def _executable() -> str:
    """A licensed installation on PATH comes before the community edition that pip puts beside Python."""
    if found := shutil.which("cpoptimizer") or shutil.which("cpoptimizer", path=sysconfig.get_path("scripts")):
        return found
    raise EngineUnavailable(f"the cpoptimizer program is not on PATH; {_INSTALL}")
