import json
from dataclasses import replace
from datetime import datetime
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from maas_checker import check_alternative, check_result
from maas_schemas.faults import Fault
from maas_schemas.messages.result import Result
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound, Note, Variant, WeightedBound
from maas_worker.model.measures import schedule_of
from maas_worker.model.preferences import scored
from maas_worker.model.translate import translate
from maas_worker.sweep.subproblem import REFUSED, Entry, Outcome, Subproblem
from tests.support.requests import at, machine, order, request, trade_off
from tests.support.results import everything_about, result_of, shared_request, shared_result

FINDINGS = everything_about(trade_off())
FAST, MIDDLE, NEAR = FRONT = FINDINGS[:3]


def points(result):
    return [(alternative.makespan, alternative.locality) for alternative in result.alternatives]


def codes(faults):
    return [fault.code for fault in faults]


def entry(number, kind, solver="cp-sat", state="done", issued_at=0.0, **aim):
    return Entry(Subproblem(number, kind, 1.0, **aim), issued_at, Outcome(state, solver, 0.1) if state else None)


def test_a_proven_front_is_optimal_throughout():
    result = result_of(trade_off(), FINDINGS)
    assert (result.status, result.front_proven, result.errors, result.warnings) == ("optimal", True, [], [])
    assert points(result) == [(corner.makespan, corner.locality) for corner in result.bounds]
    assert points(result) == [(70, 80), (110, 50), (210, 20)]
    assert all(alternative.proven for alternative in result.alternatives)
    assert [row.bound for row in result.sweep] == [row.objective for row in result.sweep]
    assert all(check_alternative(trade_off(), alternative) == [] for alternative in result.alternatives)


def test_rows_give_the_papers_errors_and_the_least_sum_is_recommended():
    result = result_of(trade_off(alphas=[1, 0.3, 0]), FINDINGS)
    assert [(r.alpha, r.alternative, r.objective, r.makespan_error, r.locality_error) for r in result.sweep] == [
        (1, "a1", 70, 0, 300),
        (0.3, "a2", 68, 57.1429, 150),
        (0, "a3", 20, 200, 0),
    ]
    assert result.recommended == "a3"


def test_every_alpha_may_be_proven_while_the_front_is_not():
    result = result_of(trade_off(alphas=[0, 1]), [*FRONT, LowerBound(69, IMPOSSIBLE), LowerBound(UNLIMITED, 20)])
    assert (result.status, result.front_proven) == ("optimal", False)
    assert not any(alternative.proven for alternative in result.alternatives)


def test_winners_outlast_max_alternatives_and_other_points_do_not():
    assert len(result_of(trade_off(max_alternatives=1), FINDINGS).alternatives) == 3
    result = result_of(trade_off(max_alternatives=2, alphas=[0, 1]), FINDINGS)
    assert (points(result), result.front_size) == ([(70, 80), (210, 20)], 3)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.fractions(0, 67))
def test_a_bound_is_never_rounded_up(bound):
    result = result_of(trade_off(alphas=[0.3]), [*FRONT, WeightedBound(Fraction(3, 10), bound)])
    written = json.loads(result.model_dump_json(), parse_float=Fraction)["sweep"][0]["bound"]
    assert bound - Fraction(1, 10**9) < written <= bound
    assert result.status == "feasible"


def test_rows_name_the_engine_that_ran():
    ledger = [
        entry(0, "dispatch"),
        entry(1, "alpha", "milp", alpha=1.0),
        entry(2, "alpha", "cp-sat", alpha=0.0),
        entry(3, "alpha", "milp", state=None, alpha=0.0),
    ]
    asked = trade_off(alphas=[0, 0.5, 1], solver="milp")
    assert [row.solver for row in result_of(asked, FINDINGS, ledger).sweep] == ["cp-sat", "cp-sat", "milp"]
    assert [row.solver for row in result_of(asked, FINDINGS, ledger[:2]).sweep] == ["milp"] * 3
    assert [row.solver for row in result_of(asked, FINDINGS, ledger[:1]).sweep] == [FAST.solver] * 3


@pytest.mark.parametrize(
    "unsound",
    [
        replace(FAST, starts=(40, 40), makespan=55),
        replace(FAST, starts=(0, 15), makespan=30),
        replace(FAST, makespan=1),
        replace(FAST, locality=0),
        replace(FAST, machines=(7, 7), makespan=1),
        replace(FAST, starts=(40,), makespan=55),
    ],
    ids=["overlap", "before arrival", "wrong makespan", "wrong locality", "unknown machine", "job missing"],
)
def test_an_unsound_schedule_is_withheld_and_owned_up_to(unsound):
    alone = result_of(trade_off(), [unsound])
    assert (alone.status, alone.alternatives, codes(alone.errors)) == ("failed", [], ["invalid_schedule"])
    if unsound.locality:
        result = result_of(trade_off(), [unsound, NEAR])
        assert (points(result), codes(result.warnings)) == ([(210, 20)], ["invalid_schedule"])


def test_a_refuted_bound_proves_nothing():
    result = result_of(trade_off(), [*FINDINGS, LowerBound(150, 60)])
    assert (result.status, codes(result.warnings), result.front_proven) == ("feasible", ["false_bound"], False)
    assert {row.bound for row in result.sweep} == {0}
    assert not any(alternative.proven for alternative in result.alternatives)


def test_variants_are_checked_like_alternatives():
    asked = request([machine("N1", "North"), machine("S1", "South")], [order("A", parts=2)])
    problem = translate(asked)
    base = schedule_of(problem, [0, 0], [0, 10])
    fair = scored(problem, schedule_of(problem, [0, 1], [0, 10]), "fairness")
    (variant,) = result_of(asked, [base, fair]).variants
    assert (variant.id, variant.based_on, variant.improves, variant.metrics.fairness) == ("v1", "a1", "fairness", 1)

    unsound = Variant("fairness", schedule_of(problem, [0, 1], [-5, 10]), fair.score)
    result = result_of(asked, [base, unsound])
    assert (result.variants, codes(result.warnings)) == ([], ["invalid_schedule"])


def test_no_orders_need_no_subproblem():
    result = result_of(request(orders=[]), [], first_schedule=None, elapsed=0)
    assert (result.status, points(result), result.schedule().jobs) == ("optimal", [(0, 0)], [])
    assert result.schedule().proven
    assert len(result.sweep) == 21


@pytest.mark.parametrize(
    ("findings", "ledger", "status", "errors"),
    [
        ([], [entry(0, "dispatch")], "timeout", ["timeout"]),
        ([], [entry(0, "dispatch", state="failed")], "failed", ["subproblem_failed"]),
        ([LowerBound(UNLIMITED, IMPOSSIBLE)], [], "infeasible", ["infeasible"]),
        (
            [LowerBound(UNLIMITED, IMPOSSIBLE), Note("error", "conflict", "orders[0]", "why")],
            [],
            "infeasible",
            ["conflict"],
        ),
        ([*FRONT, Note("error", REFUSED, "options.solver", "why")], [], "rejected", [REFUSED]),
    ],
)
def test_a_result_without_a_schedule_says_why(findings, ledger, status, errors):
    result = result_of(trade_off(), findings, ledger)
    assert (result.status, codes(result.errors), result.alternatives, result.recommended) == (status, errors, [], None)


def test_cancelling_keeps_what_was_found():
    result = result_of(trade_off(), [MIDDLE], cancelled=True)
    assert (result.status, points(result)) == ("cancelled", [(110, 50)])
    assert result_of(trade_off(), [], cancelled=True).status == "cancelled"


def test_warnings_come_from_intake_subproblems_and_the_ledger():
    ledger = [entry(0, "dispatch"), entry(1, "alpha", state="failed", alpha=0.5)]
    intake = [Fault(code="intake", path="", message="")]
    result = result_of(trade_off(), [*FRONT, Note("warning", "note", "", "")], ledger, warnings=intake)
    assert (result.status, codes(result.warnings)) == ("feasible", ["intake", "note", "subproblem_failed"])
    assert "alpha=0.5" in result.warnings[-1].message


@pytest.mark.parametrize(
    ("solving", "publishing", "options", "warned"),
    [(10.9, 0, {}, False), (11.1, 0, {}, True), (10, 1.5, {}, True), (50, 0, {"work_limit": 1}, False)],
)
def test_a_run_that_passes_its_time_limit_says_so(solving, publishing, options, warned):
    result = result_of(trade_off(**options), FINDINGS, elapsed=solving, stopwatch=iter([0, publishing]).__next__)
    assert codes(result.warnings) == ["time_limit_passed"] * warned


def due_at(minute, **options):
    built = json.loads(trade_off().model_dump_json())
    return request(built["network"]["machines"], [built["orders"][0] | {"due": at(minute)}], options=options)


def test_max_tardiness_takes_the_place_of_makespan_throughout():
    asked = due_at(100, time_objective="max_tardiness", alphas=[1, 0.5, 0], variants=[])
    result = result_of(asked, everything_about(asked))
    assert (result.status, result.time_objective, check_result(asked, result)) == ("optimal", "max_tardiness", [])
    assert [(each.max_tardiness, each.makespan) for each in result.alternatives] == [(0, 70), (10, 110), (110, 210)]
    assert [(corner.max_tardiness, corner.locality) for corner in result.bounds] == [(0, 80), (10, 50), (110, 20)]
    assert [(row.objective, row.makespan_error) for row in result.sweep] == [(0, 0), (30, 1000), (20, 11000)]


def test_late_orders_in_the_recommended_schedule_are_pointed_out():
    def warnings(minute, **options):
        asked = due_at(minute, alphas=[0], **options)
        return [(fault.code, fault.message) for fault in result_of(asked, everything_about(asked)).warnings]

    assert warnings(210) == []
    assert warnings(60, variants=["delivery"], variant_tolerance=300) == [
        (
            "late_orders",
            "1 order is late in the recommended schedule, by 2 h 30 min; set options.time_objective to "
            'weighted_tardiness to plan for every order\'s due time; the delivery variant, "v1", has 1 late, by 10 min',
        )
    ]
    [(_, message)] = warnings(60, time_objective="max_tardiness", variants=[])
    assert 'alternative "a1" keeps closest to the due times, with 1 late, by 10 min; set options' in message


@pytest.mark.parametrize(("due", "recommended"), [(60, "a3"), (70, "a1"), (110, "a2"), (210, "a3")])
def test_a_schedule_with_nobody_late_is_recommended_if_there_is_one(due, recommended):
    asked = due_at(due)
    assert result_of(asked, everything_about(asked)).recommended == recommended


def test_time_for_variants_is_told_apart_from_time_for_the_front():
    ledger = [entry(0, "dispatch"), entry(1, "tidy", issued_at=2.0), entry(2, "variant", issued_at=2.2)]
    timing = result_of(trade_off(), FINDINGS, ledger, elapsed=2.5).timing
    assert timing.model_dump() == {"first_schedule": 0.1, "front": 2.0, "variants": 0.5, "total": 2.5}
    assert result_of(trade_off(), FINDINGS, ledger[:1], elapsed=2.5).timing.front == 2.5


def test_the_result_carries_its_metrics_and_all_that_a_report_needs():
    asked = shared_request()
    schedule = schedule_of(translate(asked), [0, 1, 1, 1, 2], [30, 95, 20, 40, 10])
    result = json.loads(result_of(asked, [schedule]).model_dump_json())
    assert result["network"]["machines"][0] == {
        "id": "North_1",
        "provider": "North",
        "windows": [{"start": at(0), "end": at(10)}, {"start": at(30), "end": at(80)}, {"start": at(120), "end": None}],
        "booked": [{"start": at(10), "end": at(30), "run": "earlier-run"}],
        "when_closed": "stop",
        "down": [],
        "setup": 0,
        "needs": [],
    }
    assert result["network"]["transport"] == {"North_1": {"South_1": 15}}
    assert [(each["customer"], each["due"], each["transport"]) for each in result["orders"]] == [
        ("Acme", at(100), {"North_1": 5, "South_1": 20}),
        ("Bolt", at(100), {"West_1": 10}),
    ]
    (alternative,) = result["alternatives"]
    metrics = alternative["metrics"]
    assert [load["share"] for load in metrics["providers"].values()] == [36.36, 36.36, 27.27]
    assert metrics["machines"]["South_1"] == {
        "minutes": 40,
        "utilisation": 38.1,
        "enclosed_idle": 45,
        "setup_minutes": 0,
    }
    assert metrics["orders"] == {
        "Axle": {"completion": at(105), "earliness": 0, "tardiness": 5, "locality": 65, "price": None},
        "Beam": {"completion": at(40), "earliness": 60, "tardiness": 0, "locality": 10, "price": None},
    }
    assert (metrics["transfers"], metrics["total_tardiness"], metrics["mean_completion"]) == (1, 5, 72.5)
    assert alternative["bottleneck"]["order"] == "Axle"


def test_stamps_follow_the_zone_across_a_clock_change():
    asked = request(orders=[order("A", ("milling", 120))], start="2024-10-27T01:30", timezone="Europe/Madrid")
    (job,) = result_of(asked, everything_about(asked)).schedule().jobs
    assert (job.start.isoformat(), job.end.isoformat()) == ("2024-10-27T01:30:00+02:00", "2024-10-27T02:30:00+01:00")


def test_a_result_survives_the_wire_and_fields_added_later():
    result = shared_result()
    sent = json.loads(result.model_dump_json())
    sent["later"] = sent["alternatives"][0]["jobs"][0]["later"] = 1
    received = Result.model_validate_json(json.dumps(sent))
    assert received == result
    assert isinstance(received.schedule().jobs[0].start, datetime)


def test_asking_for_an_unknown_schedule_lists_the_known_ones():
    with pytest.raises(LookupError, match=r"no schedule 'a9'; it has a1, a2, a3"):
        result_of(trade_off(), FINDINGS).schedule("a9")
