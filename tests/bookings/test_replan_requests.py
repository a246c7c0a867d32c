"""The request that is written from a plan and what has changed since. No solver and no server take part."""

from datetime import datetime

import pytest

from maas_producer.bookings.replanning import PreviousPlan, replan_request
from maas_schemas.faults import InvalidInput
from maas_schemas.messages.bookings import Revision
from maas_schemas.messages.drafts import read_model
from maas_schemas.messages.result import ScheduledJob
from tests.support.desk import codes, span
from tests.support.requests import at, machine, order, request

MACHINES = [machine("M1"), machine("M2", "South")]
TWO_STEPS = [("milling", 60), ("milling", 30)]


def job(order, part, operation, machine, start, end, setup_start=None, **fields):
    start, end, setup_start = (m if m is None else datetime.fromisoformat(at(m)) for m in (start, end, setup_start))
    return ScheduledJob(
        order, part, operation, "milling", machine, "North", start, end, setup_start=setup_start, **fields
    )


def late(order, part, operation, end, **fields):
    stamps = {name: at(value) if isinstance(value, int) else value for name, value in fields.items()}
    return {"order": order, "part": part, "operation": operation, "end": at(end), **stamps}


def replanned(orders, jobs, now, changes=None, made_at=None, **fields):
    plan = PreviousPlan(request(MACHINES, orders, transport={"North": {"South": 10}}, **fields), jobs, made_at)
    return replan_request(plan, read_model(Revision, {"now": at(now), **(changes or {})}))


def refusal(*arguments, **fields):
    with pytest.raises(InvalidInput) as raised:
        replanned(*arguments, **fields)
    return [(fault.code, fault.path) for fault in raised.value.faults]


def previous(written):
    return {(job.order, job.part, job.operation): span(job) for job in written.request.previous}


def booked(written):
    return [(m.id, *span(taken)) for m in written.request.network.machines for taken in m.booked]


@pytest.fixture
def line():
    """A's two parts go through M1 and then M2. B follows on M1 at once, and C after a long gap."""
    orders = [order("A", *TWO_STEPS, parts=2), order("B", ("milling", 60)), order("C", ("milling", 60))]
    jobs = [
        job("A", 1, 1, "M1", 0, 60),
        job("A", 1, 2, "M2", 70, 100),
        job("A", 2, 1, "M1", 60, 120),
        job("A", 2, 2, "M2", 130, 160),
        job("B", 1, 1, "M1", 120, 180),
        job("C", 1, 1, "M1", 300, 360),
    ]
    return orders, jobs


def test_with_no_change_the_plan_is_passed_on_whole(line):
    written = replanned(*line, 90)
    assert written.request.now.isoformat() == at(90)
    assert previous(written) == {(j.order, j.part, j.operation): span(j) for j in line[1]}
    assert (written.abandoned, written.warnings, booked(written)) == ([], [], [])


def test_orders_are_added_and_replaced_by_id_and_options_one_by_one(line):
    changes = {"orders": [order("Rush"), order("B", ("milling", 60), due=200)], "options": {"timeLimit": "3"}}
    written = replanned(*line, 90, changes, options={"seed": 7}).request
    assert [(one.id, bool(one.due)) for one in written.orders] == [("A", 0), ("B", 1), ("C", 0), ("Rush", 0)]
    assert (written.options.seed, written.options.time_limit) == (7, 3)


def test_a_cancelled_order_keeps_the_time_of_its_begun_jobs_only(line):
    written = replanned(*line, 90, {"cancel": ["A"]})
    assert [one.id for one in written.request.orders] == ["B", "C"]
    assert booked(written) == [("M1", 0, 120), ("M2", 70, 100)]
    assert len(written.abandoned) == 3


def test_a_component_is_not_cancelled_without_its_assembly():
    with pytest.raises(InvalidInput) as refusal:
        replanned([order("gear"), order("box", after=["gear"])], [], 0, {"cancel": ["gear"]})
    (fault,) = refusal.value.faults
    assert fault.path == "cancel[0]" and 'goes into "box"' in fault.message


def test_cancelling_the_last_due_date_falls_back_to_makespan():
    orders, jobs = [order("A", due=5), order("B")], [job("A", 1, 1, "M1", 0, 10), job("B", 1, 1, "M1", 10, 20)]
    written = replanned(orders, jobs, 0, {"cancel": ["A"]}, options={"time_objective": "max_tardiness"})
    assert written.request.options.time_objective == "makespan"


def test_the_jobs_that_waited_for_a_late_one_have_not_begun(line):
    written = replanned(*line, 320, {"progress": [late("A", 1, 1, end=75)]})
    jobs = previous(written)
    assert jobs.pop(("A", 1, 1)) == (0, 75)
    assert jobs.pop(("C", 1, 1)) == (300, 360), "the gap before it took up the delay"
    assert all(start >= 320 for start, _ in jobs.values())
    assert codes(written.warnings) == ["put_off"]
    assert "and 3 more jobs" in written.warnings[0].message
    agreed = [(job.planned_start, job.planned_end) for job in written.request.previous]
    assert agreed == [(None, line[1][0].end), *((job.start, job.end) for job in line[1][1:5]), (None, None)]


def test_a_delay_that_the_plan_has_room_for_puts_nothing_off(line):
    written = replanned(*line, 320, {"progress": [late("A", 1, 2, end=130), late("B", 1, 1, end=170)]})
    assert written.warnings == []


def test_a_job_that_is_said_to_have_begun_late_stands(line):
    progress = [late("A", 1, 1, end=75), late("A", 2, 1, start=75, end=135)]
    jobs = previous(replanned(*line, 80, {"progress": progress}))
    assert (jobs["A", 2, 1], jobs["A", 1, 2]) == ((75, 135), (85, 115))


def test_an_assembly_waits_for_a_late_component_and_its_rest():
    part = order("Part", {"service": "milling", "minutes": 60, "wait_after": 20})
    jobs = [job("Part", 1, 1, "M1", 0, 60), job("Whole", 1, 1, "M2", 90, 100)]
    written = replanned([part, order("Whole", after=["Part"])], jobs, 92, {"progress": [late("Part", 1, 1, end=65)]})
    assert previous(written)["Whole", 1, 1] == (95, 105)


def test_a_correction_keeps_the_set_up_while_the_start_is_as_planned():
    orders, jobs = [order("A", ("milling", 60))], [job("A", 1, 1, "M1", 30, 90, setup_start=0)]
    assert previous(replanned(orders, jobs, 50, {"progress": [late("A", 1, 1, 95)]})) == {("A", 1, 1): (0, 95)}
    moved = {"progress": [late("A", 1, 1, 100, start=40)]}
    assert previous(replanned(orders, jobs, 50, moved)) == {("A", 1, 1): (40, 100)}


def test_a_job_to_do_again_takes_the_rest_of_its_route_with_it(line):
    written = replanned(*line, 90, {"redo": [{"order": "A", "part": 1, "operation": 1}]})
    assert {key for key in previous(written) if key[0] == "A"} == {("A", 2, 1), ("A", 2, 2)}
    assert booked(written) == [("M1", 0, 60), ("M2", 70, 90)]


def test_an_order_that_shrinks_keeps_the_lots_that_have_begun():
    jobs = [job("A", part, 1, "M1", start, start + 10) for part, start in {1: 30, 2: 0, 3: 20, 4: 10}.items()]
    written = replanned([order("A", parts=4)], jobs, 15, {"orders": [order("A", parts=2)]})
    assert previous(written) == {("A", 1, 1): (10, 20), ("A", 2, 1): (0, 10)}
    assert "part 4 is now part 1" in written.warnings[0].message


@pytest.mark.parametrize(
    "changed",
    [
        order("A", *TWO_STEPS, parts=1),
        order("A", *TWO_STEPS, parts=2, lot_size=2),
        order("A", TWO_STEPS[0], parts=2),
        order("A", ("turning", 60), TWO_STEPS[1], parts=2),
    ],
)
def test_a_change_that_would_lose_begun_work_is_refused_until_that_is_given_up(line, changed):
    assert refusal(*line, 90, {"orders": [order("New"), changed]}) == [("begun_work", "orders[1]")]
    redo = [{"order": "A", "part": part, "operation": 1} for part in (1, 2)]
    assert len(replanned(*line, 90, {"orders": [changed], "redo": redo}).abandoned) == 3


@pytest.mark.parametrize(
    ("changes", "code", "path"),
    [
        ({"cancel": ["Z"]}, "unknown_order", "cancel[0]"),
        ({"cancel": ["B"], "orders": [order("B")]}, "invalid_value", "cancel[0]"),
        ({"orders": [order("N"), order("N")]}, "duplicate_id", "orders[1].id"),
        ({"orders": [order("N", due="2024-12-03 08:00")]}, "mixed_zones", "orders[0].due"),
        ({"progress": [late("A", 3, 1, 5)]}, "unknown_job", "progress[0]"),
        ({"progress": [late("A", 1, 1, 50), late("A", 1, 1, 55)]}, "duplicate_job", "progress[1]"),
        ({"progress": [late("A", 2, 1, 50)]}, "reversed_window", "progress[0]"),
        ({"progress": [late("A", 1, 1, 60, machine="M9")]}, "unknown_machine", "progress[0].machine"),
        ({"progress": [late("A", 2, 1, 110, start=50)]}, "overlap", "progress[0]"),
        ({"progress": [late("A", 1, 2, 80, start=50)]}, "overlap", "progress[0]"),
        ({"redo": [{"order": "A", "operation": 3}]}, "unknown_job", "redo[0]"),
        ({"options": {"time_limt": 3}}, "unknown_field", "options.time_limt"),
        ({"progres": []}, "unknown_field", "progres"),
    ],
)
def test_a_faulty_change_is_named_by_its_place(line, changes, code, path):
    assert refusal(*line, 90, changes) == [(code, path)]


def test_time_does_not_run_backwards(line):
    assert refusal(*line, 89, made_at=datetime.fromisoformat(at(90))) == [("too_early", "now")]


def test_stamps_without_an_offset_are_read_in_the_plans_zone(line):
    written = replanned(*line, 0, {"now": "2024-12-02 09:30"}, timezone="Europe/Madrid")
    assert written.request.now.isoformat() == at(90)
    twice = {"now": "2025-10-26 02:30"}
    assert refusal(*line, 0, twice, timezone="Europe/Madrid") == [("ambiguous_time", "now")]


@pytest.mark.parametrize(
    ("job", "hint"), [(("a", 1, 1), 'did you mean "A"'), (("A", 1, 10), "counted from 1, and the last is 2")]
)
def test_a_job_that_the_plan_lacks_gets_a_hint(line, job, hint):
    with pytest.raises(InvalidInput, match=hint):
        replanned(*line, 90, {"progress": [late(*job, 50)]})
