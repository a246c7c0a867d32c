from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from maas_worker.model.findings import (
    IMPOSSIBLE,
    UNLIMITED,
    LowerBound,
    Note,
    Schedule,
    Variant,
    WeightedBound,
    decode_finding,
    encode_finding,
)
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.problem import FOREVER
from tests.support.brute_force import least_objective

ALPHAS = [Fraction(step, 4) for step in range(5)]


def point(makespan, cost):
    return Schedule((), (), makespan, cost)


@st.composite
def worlds(draw):
    """All the schedules that there are, and some true findings about them."""
    points = draw(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=6))
    slack = st.sampled_from([0, 0, 0, 1])
    findings = [point(*found) for found in points]
    for limit in [*range(10), UNLIMITED]:
        within = [cost for makespan, cost in points if makespan <= limit]
        findings.append(LowerBound(limit, min(within) - draw(slack) if within else IMPOSSIBLE))
    findings += [WeightedBound(alpha, least_objective(points, alpha) - draw(slack)) for alpha in ALPHAS]
    return points, [finding for finding in draw(st.permutations(findings)) if draw(st.integers(0, 3))]


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(worlds())
def test_true_findings_give_true_claims_in_any_order(world):
    points, findings = world
    knowledge = Knowledge(findings)
    front = sorted({p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)})
    assert not knowledge.infeasible
    assert all(knowledge.cost_bound(makespan) <= cost for makespan, cost in points)
    assert all(knowledge.bound(alpha) <= least_objective(points, alpha) for alpha in ALPHAS)
    assert all((s.makespan, s.cost) in front for s in knowledge.front if knowledge.proven(s))
    assert not knowledge.complete or [(s.makespan, s.cost) for s in knowledge.front] == front
    for other in (Knowledge(reversed(findings)), Knowledge(knowledge.findings())):
        assert (other.front, other.lower_bounds) == (knowledge.front, knowledge.lower_bounds)


def test_a_lower_bound_bounds_every_alpha_from_the_step_before_it():
    knowledge = Knowledge(
        [LowerBound(99, IMPOSSIBLE), LowerBound(149, 50), LowerBound(UNLIMITED, 20), point(100, 50), point(160, 20)]
    )
    assert knowledge.corners() == [(100, 50), (150, 20)]
    assert [knowledge.bound(alpha) for alpha in ALPHAS] == [20, Fraction(105, 2), 75, Fraction(175, 2), 100]
    assert [knowledge.closed(alpha) for alpha in ALPHAS] == [True, False, True, True, True]
    assert [knowledge.proven(schedule) for schedule in knowledge.front] == [True, False]


def test_findings_keep_their_stored_form():
    stored = {
        b'{"machines":[1],"starts":[5],"makespan":9,"locality":2,"solver":"milp","kind":"schedule"}': Schedule(
            (1,), (5,), 9, 2, "milp"
        ),
        b'{"limit":7,"locality":4611686018427387904,"kind":"floor"}': LowerBound(7, IMPOSSIBLE),
        b'{"limit":1000000000,"locality":3,"kind":"floor"}': LowerBound(UNLIMITED, 3),
        b'{"limit":1000000001,"locality":3,"kind":"floor"}': LowerBound(FOREVER, 3),
        b'{"alpha":"19/20","objective":"5/4","kind":"weighted_floor"}': WeightedBound(Fraction(19, 20), Fraction(5, 4)),
        b'{"severity":"error","code":"c","path":"p","message":"m","kind":"note"}': Note("error", "c", "p", "m"),
    }
    assert {data: decode_finding(data) for data in stored} == stored
    for finding in [*stored.values(), Variant("idle", point(1, 2), (3.0,))]:
        assert decode_finding(encode_finding(finding)) == finding
