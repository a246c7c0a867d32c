"""Plans to search on, and a full evaluation to hold them against."""

import numpy as np

from maas_producer.generator import generate
from maas_worker.context import Alone, SolverContext
from maas_worker.engine.first_look import first_look
from maas_worker.model.measures import Measures
from maas_worker.model.problem import FOREVER
from maas_worker.model.translate import translate
from maas_worker.search import solution as index
from tests.support.tiny_problems import tiny_problem


def counted_context(seconds=FOREVER, findings=()):
    context = SolverContext(Alone(), seconds, counted=True)
    for finding in findings:
        context.post(finding)
    return context


def dispatched_front(problem):
    context = counted_context()
    first_look(problem, context, bounds=False)
    return context.knowledge.front


def problems_with_a_schedule(seeds, max_jobs=14, **rules):
    """Each with its fastest dispatched schedule."""
    for seed in seeds:
        problem = tiny_problem(seed, max_jobs, **rules)
        if problem.job_count and (front := dispatched_front(problem)):
            yield problem, front[0]


def generated(shape, seed=1, **sizes):
    return translate(generate(shape, seed, **sizes))


def assert_measures_are_true(editor):
    """For a plan with no overrun. Standing jobs add the same to every plan's changeovers, so a plan leaves them out."""
    full, kept = Measures(editor.problem, *editor.read()), editor.measures
    assert kept[index.WEIGHT] == full.schedule().cost
    assert kept[index.CHANGEOVERS] == full.jobs["changeover"].sum()
    assert kept[index.MOVED] == full.moved_jobs
    assert kept[index.IDLE] == full.enclosed_idle
    assert kept[index.TARDINESS] == full.weighted_tardiness
    assert kept[index.COMPLETION] == full.weighted_completion
    assert kept[index.WORK_SQUARED] == sum(load**2 for load in full.provider_minutes.values())
    assert np.array_equal(np.sort(editor.jobs["end"]), np.sort(full.jobs["end"]))
