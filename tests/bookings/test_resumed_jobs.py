"""A job that a breakdown has stopped goes on, or is done again with a word of what that costs."""

import pytest

from maas_checker import check_result
from maas_producer.bookings.replanning.local import replan_result
from maas_producer.views.bookings import booked_result
from maas_producer.views.job_times import Calendars
from maas_producer.views.parties import narrow
from maas_schemas.messages.bookings import Revision
from maas_schemas.messages.drafts import read_model
from maas_schemas.validation.lost_work import lost_work
from tests.support.desk import codes, double_bookings, minute, span
from tests.support.requests import at, machine, order

LOT = {"order": "A", "part": 1, "operation": 1}
DAYS = [(start, start + 480) for start in range(0, 10 * 1440, 1440)]


def down(*spans):
    return [{"start": at(start), "end": end and at(end)} for start, end in spans]


def swapped(desk, id, run, **changes):
    """The booking of a replan that has passed the check."""
    desk.replan(id, run, **changes)
    assert check_result(*desk.offers[id]) == []
    reply = desk.accept(id)
    assert reply.ok, reply.errors
    assert double_bookings(desk.booked().values()) == []
    return desk.booked()[id]


def placed(booking):
    return [(job.order, *span(job), job.resumed) for job in sorted(booking.jobs, key=span)]


def load(booking):
    figures = booking.result.schedules[0].metrics.machines["M1"]
    return figures.setup_minutes, figures.minutes


def warnings_of(desk, run, **changes):
    warnings = desk.ask_replan("asked", run, **changes).warnings
    desk.queued()
    return warnings


@pytest.fixture
def stopped(desk):
    """A lot of 20 hours has stopped for ten minutes after 19, and B is to follow it."""
    desk.put(machine("M1"))
    desk.book("monday", order("A", ("milling", 1200), customer="Acme"), order("B", release=1200))
    assert [c.code for c in desk.put(machine("M1", down=down((1140, 1150)))).conflicts] == ["machine_down"]


def test_unless_it_is_resumed_a_warning_says_what_is_lost(desk, stopped):
    [warning] = desk.ask_replan("tuesday", "monday", now=1145).warnings
    assert (warning.code, warning.path) == ("work_lost", "resume")
    assert "19 h of work is lost" in warning.message
    assert "`resume`" in warning.message


@pytest.mark.parametrize(
    ("changes", "end"), [({"resume": [LOT]}, 1210), ({"progress": [LOT | {"end": at(1230)}]}, 1230)]
)
def test_it_stands_with_its_new_end_through_puts_exports_and_later_replans(desk, stopped, changes, end):
    expected = [("A", 0, end, True), ("B", end, end + 10, False)]
    assert placed(swapped(desk, "tuesday", "monday", now=1145, **changes)) == expected
    assert desk.put(machine("M1", down=down((1140, 1150)))).conflicts == []
    booking = swapped(desk, "wednesday", "tuesday", now=1205)
    assert (placed(booking), load(booking)) == (expected, (0, end))
    for customer in (None, "Acme"):
        view = narrow(booked_result(booking), customer=customer)
        assert Calendars(view).times(booking.jobs[0]) == (0, end - 10, 10, 0)


@pytest.mark.parametrize(
    ("mode", "minutes", "setup", "stop", "expected", "times"),
    [
        ("pause", 600, 0, (400, 450), (0, 1610), (0, 600, 1010, 0)),
        ("pause", 600, 0, (1000, 1100), (0, 1560), (0, 600, 960, 0)),
        ("stop", 450, 0, (400, 450), (0, 1460), (0, 450, 1010, 0)),
        ("run", 900, 0, (400, 450), (0, 950), (0, 900, 50, 470)),
        ("run", 900, 0, (800, 810), (0, 1540), (0, 900, 640, 320)),
        ("stop", 100, 30, (20, 25), (0, 135), (30, 100, 5, 0)),
        ("pause", 100, 30, (10, 60), (0, 180), (30, 100, 50, 0)),
        ("run", 100, 30, (10, 500), (0, 1560), (30, 100, 1430, 0)),
        ("stop", 100, 30, (0, 25), (25, 155), (30, 100, 0, 0)),
    ],
)
def test_the_new_end_follows_the_machines_hours(desk, mode, minutes, setup, stop, expected, times):
    fields = {"windows": DAYS, "when_closed": mode, "setup": setup}
    desk.put(machine("M1", **fields))
    desk.book("monday", order("A", ("milling", minutes)))
    desk.put(machine("M1", down=down(stop), **fields))
    booking = swapped(desk, "tuesday", "monday", now=stop[1] + 1, resume=[LOT])
    assert (span(booking.jobs[0]), Calendars(booked_result(booking)).times(booking.jobs[0])) == (expected, times)
    assert load(booking) == times[:2]
    desk.put(machine("M1", **fields))
    booking = swapped(desk, "wednesday", "tuesday", now=expected[1] - 1)
    assert (Calendars(booked_result(booking)).times(booking.jobs[0]), load(booking)) == (times, times[:2])


@pytest.mark.parametrize(
    ("stops", "end"), [([(1140, 1200)], 1260), ([(1140, 1150), (1200, 1220)], 1230), ([(1200, 1220)], 1230)]
)
def test_a_further_stop_is_a_conflict_and_the_next_replan_resumes_it_again(desk, stopped, stops, end):
    swapped(desk, "tuesday", "monday", now=1145, resume=[LOT])
    assert desk.put(machine("M1", down=down(*stops))).conflicts[0].job.order == "A"
    assert codes(desk.ask_replan("asked", "tuesday", now=1201).warnings) == ["resumed_again"]
    desk.queued()
    assert placed(swapped(desk, "wednesday", "tuesday", now=1201))[0] == ("A", 0, end, True)


def test_a_machine_that_is_back_early_ends_the_job_sooner(desk, stopped):
    swapped(desk, "tuesday", "monday", now=1141, resume=[LOT])
    desk.put(machine("M1", down=down((1140, 1143))))
    assert placed(swapped(desk, "wednesday", "tuesday", now=1145, resume=[LOT]))[0] == ("A", 0, 1203, True)


def test_no_job_goes_on_where_the_machine_never_does(desk, stopped):
    swapped(desk, "tuesday", "monday", now=1145, resume=[LOT])
    desk.put(machine("M1", down=down((1140, None))), machine("M2"))
    [fault] = desk.ask_replan("wednesday", "tuesday", now=1150, resume=[LOT]).errors
    assert (fault.code, fault.path) == ("machine_down", "resume[0]")
    assert "progress" not in fault.message
    assert [job.machine for job in swapped(desk, "wednesday", "tuesday", now=1150).jobs] == ["M2", "M2"]


def test_a_second_stop_with_no_end_loses_the_work_on_both_sides_of_the_first(desk, stopped):
    swapped(desk, "tuesday", "monday", now=1145, resume=[LOT])
    desk.put(machine("M1", down=down((1140, 1150), (1180, None))), machine("M2"))
    [warning] = warnings_of(desk, "tuesday", now=1190)
    assert "19 h 30 min of work is lost" in warning.message
    assert "`resume`" not in warning.message
    [moved, _] = swapped(desk, "wednesday", "tuesday", now=1190).result.schedules[0].changes.moved
    assert (minute(moved.previous_start), minute(moved.previous_end), moved.machine) == (0, 1210, "M2")


@pytest.mark.parametrize("back", [1300, None])
def test_a_job_that_is_to_end_on_a_dead_machine_is_done_again(desk, stopped, back):
    desk.put(machine("M1", down=down((1140, back))), machine("M2"))
    changes = {"now": 1145, "progress": [LOT | {"end": at(1230)}]}
    cause, lost = warnings_of(desk, "monday", **changes)
    assert (cause.code, cause.path, lost.code) == ("machine_down", "progress[0]", "work_lost")
    assert ("give the `down` time an end" in lost.message) == (back is None)
    assert ("A", 1145, 2345, False) in placed(swapped(desk, "tuesday", "monday", **changes))


def test_an_end_in_down_time_that_has_passed_is_a_fact(desk, stopped):
    changes = {"now": 1148, "progress": [LOT | {"end": at(1145)}]}
    assert codes(warnings_of(desk, "monday", **changes)) == ["doubtful_value"]
    swapped(desk, "tuesday", "monday", **changes)
    assert placed(swapped(desk, "wednesday", "tuesday", now=1149, resume=[LOT]))[0] == ("A", 0, 1145, True)


def test_a_plan_that_ends_a_job_in_down_time_is_not_booked_and_keeps_its_rest(desk):
    desk.put(machine("M1", down=down((50, 300))))
    job = LOT | {"machine": "M1", "start": at(0), "end": at(200), "resumed": True}
    desk.submit("plain", order("A", ("milling", 200)), now=at(60), previous=[job])
    asked, result = desk.offers["plain"]
    assert [(fault.code, fault.path) for fault in lost_work(asked)] == [("doubtful_value", "previous[0].end")]
    assert codes(desk.accept("plain").errors) == ["machine_down"]
    revision = read_model(Revision, {"now": at(70), "resume": [LOT]})
    assert span(replan_result(asked, result, None, revision)[0].previous[0]) == (0, 450)


@pytest.mark.parametrize("redo", [[], [LOT]])
def test_lost_work_ends_at_the_stop(desk, stopped, redo):
    assert " 19 h of " in warnings_of(desk, "monday", now=1190, redo=redo)[0].message


def test_lost_work_leaves_out_nights_and_stops(desk):
    desk.put(machine("M1", windows=DAYS, when_closed="pause"))
    desk.book("monday", order("A", ("milling", 600)))
    desk.put(machine("M1", windows=DAYS, when_closed="pause", down=down((100, 200))))
    swapped(desk, "tuesday", "monday", now=150, resume=[LOT])
    assert " 10 h of " in warnings_of(desk, "tuesday", now=1700, redo=[LOT])[0].message


def test_a_stop_between_the_replan_and_its_accept_refuses_it(desk, stopped):
    desk.replan("tuesday", "monday", now=1145, resume=[LOT])
    desk.put(machine("M1", down=down((1140, 1160))))
    assert codes(desk.accept("tuesday").errors) == ["machine_down"]


def test_a_resumed_job_names_the_run_that_it_runs_into(desk, stopped):
    desk.put(machine("M1"))
    desk.book("next", order("C", release=1200))
    desk.put(machine("M1", down=down((1140, 1160))))
    [fault] = desk.ask_replan("tuesday", "monday", now=1145, resume=[LOT]).errors
    assert (fault.code, fault.path) == ("collision", "resume")


def test_naming_every_job_that_a_stop_hit_resumes_the_one_that_had_begun(desk, stopped):
    hit = [conflict.job for conflict in desk.put(machine("M1", down=down((1140, 1300)))).conflicts]
    named = [{"order": job.order, "operation": 1} for job in hit]
    assert codes(desk.ask_replan("asked", "monday", now=1250, resume=named).warnings) == ["put_off", "ignored_field"]
    desk.queued()
    booking = swapped(desk, "tuesday", "monday", now=1250, resume=named)
    assert placed(booking) == [("A", 0, 1360, True), ("B", 1360, 1370, False)]


@pytest.mark.parametrize(
    ("changes", "code"),
    [({"resume": [LOT | {"part": 2}]}, "unknown_job"), ({"resume": [LOT], "redo": [LOT]}, "duplicate_job")],
)
def test_a_faulty_name_in_resume(desk, stopped, changes, code):
    [fault] = desk.ask_replan("tuesday", "monday", now=1145, **changes).errors
    assert (fault.code, fault.path) == (code, "resume[0]")


@pytest.mark.parametrize("cause", ["down", "redo"])
def test_a_component_that_is_done_again_takes_its_assembly_with_it(desk, cause):
    bench = machine("Bench", services={"fitting": 1})
    desk.put(machine("M1"), bench)
    desk.book("monday", order("A", ("milling", 120)), order("Kit", ("fitting", 60), after=["A"]))
    desk.put(machine("M1", down=down((60, 360)) * (cause == "down")), bench)
    changes = {"now": 150, "redo": [LOT] * (cause == "redo")}
    lost = [warning.message for warning in desk.ask_replan("asked", "monday", **changes).warnings]
    desk.queued()
    assert len(lost) == {"down": 2, "redo": 1}[cause]
    assert {"down": "30 min of work is lost", "redo": "2 h 30 min of machine time is lost"}[cause] in lost[-1]
    start = {"down": 360, "redo": 150}[cause]
    expected = [("A", start, start + 120, False), ("Kit", start + 120, start + 180, False)]
    booking = swapped(desk, "tuesday", "monday", **changes)
    assert placed(booking) == expected
    told = booking.result.schedules[0].changes
    assert [(job.order, minute(job.previous_start)) for job in told.moved] == [("A", 0), ("Kit", 120)]
    assert ([(one.order, one.minutes) for one in told.later_orders], told.new_orders) == (
        [("A", start), ("Kit", start)],
        [],
    )


def test_a_late_job_makes_its_lot_arrive_late_whatever_an_earlier_replan_stated(desk):
    desk.put(machine("M1"), machine("S", "South", {"turning": 1}), transport={"North": {"South": 60}})
    desk.book("monday", order("A", ("milling", 100), ("turning", 10)))
    swapped(desk, "tuesday", "monday", now=50)
    booking = swapped(desk, "wednesday", "tuesday", now=140, progress=[LOT | {"end": at(130)}])
    assert span(booking.jobs[1]) == (190, 200)


@pytest.mark.parametrize(
    ("zone", "end"), [(None, "2025-03-30T06:00:00"), ("Europe/Madrid", "2025-03-30T06:00:00+02:00")]
)
def test_stamps_without_an_offset_are_resumed_on_the_plans_clock(desk, zone, end):
    desk.put(machine("M1"), timezone=zone)
    desk.book("saturday", order("A", ("milling", 240)), start="2025-03-29 23:00")
    stop = {"start": "2025-03-30 01:00", "end": "2025-03-30 04:00"}
    desk.put(machine("M1", down=[stop]))
    swapped(desk, "sunday", "saturday", now="2025-03-30 04:00", resume=[LOT])
    assert swapped(desk, "later", "sunday", now="2025-03-30 05:00").jobs[0].end.isoformat() == end
