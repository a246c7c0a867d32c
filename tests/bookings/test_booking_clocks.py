import pytest

from maas_schemas.faults import InvalidInput
from tests.support.desk import NETWORK, codes
from tests.support.requests import machine, order

HOUR = order("A", ("milling", 60))
MADRID = "Europe/Madrid"


def open_between(start, end):
    return machine("M1") | {"windows": [{"start": start, "end": end}]}


def on_shift(start, end, **fields):
    return machine("M1", shifts={"weekly": [{"days": "mon-fri", "start": start, "end": end}], **fields})


def start_of(result):
    return result.schedule().jobs[0].start.isoformat()


def test_offers_in_different_offsets_collide_by_the_instant(desk):
    desk.put(machine("M1"))
    desk.submit("madrid", HOUR, start="2024-12-02T08:00+01:00")
    desk.submit("athens", HOUR, start="2024-12-02T09:30+02:00")
    desk.submit("london", HOUR, start="2024-12-02T08:00Z")
    assert [desk.accept(run).ok for run in ("madrid", "athens", "london")] == [True, False, True]


def test_a_booking_is_seen_from_the_far_side_of_the_world(desk):
    desk.put(machine("M1"))
    desk.submit("first", HOUR, start="2024-12-02T00:00Z")
    desk.accept("first")
    result = desk.submit("second", HOUR, start="2024-12-02T14:00", timezone="Pacific/Kiritimati")
    assert start_of(result) == "2024-12-02T15:00:00+14:00"


def test_a_start_between_whole_minutes_keeps_clear_of_a_booking(desk):
    desk.put(machine("M1"))
    desk.submit("first", HOUR, start="2024-12-02T08:00:30Z")
    desk.accept("first")
    assert start_of(desk.submit("second", HOUR, start="2024-12-02T08:00Z")) == "2024-12-02T09:01:00+00:00"
    assert desk.accept("second").ok


def test_the_repeated_hour_is_two_hours(desk):
    desk.put(machine("M1"), timezone=MADRID)
    for run in ("summer", "winter"):
        desk.submit(run, HOUR, start="2024-10-27T02:00+02:00")
        assert desk.accept(run).ok
    starts = [booking.jobs[0].start.isoformat() for booking in desk.booked().values()]
    assert starts == ["2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00"]


@pytest.mark.parametrize(
    "nine_to_five", [open_between("2024-12-02 09:00", "2024-12-02 17:00"), on_shift("9:00", "17:00")]
)
def test_a_network_keeps_its_zone_and_lends_it_to_a_request_with_none(desk, nine_to_five):
    desk.put(nine_to_five, timezone=MADRID)
    assert start_of(desk.submit("plain", HOUR, start="2024-12-02")) == "2024-12-02T09:00:00+01:00"
    desk.accept("plain")
    abroad = desk.submit("abroad", HOUR, start="2024-12-02", timezone="Europe/London")
    assert start_of(abroad) == "2024-12-02T09:00:00+00:00"
    assert desk.accept("abroad").ok
    assert desk.put(nine_to_five).changed is False
    assert desk.registry.network(NETWORK).timezone == MADRID


def test_a_new_holiday_hits_the_jobs_of_that_day(desk):
    desk.put(on_shift("9:00", "10:00"), timezone=MADRID)
    for run, start in {"soon": "2024-12-02", "next summer": "2025-08-04", "same year": "2025-01-06"}.items():
        desk.submit(run, order("A", ("milling", 60), parts=2), start=start)
        assert desk.accept(run).ok
    reply = desk.put(on_shift("9:00", "10:00", holidays=["2025-08-05"]))
    assert [(c.run, c.job.start.isoformat()) for c in reply.conflicts] == [("next summer", "2025-08-05T09:00:00+02:00")]


def test_zoneless_and_zoned_schedules_never_meet_on_a_guess(desk):
    desk.put(machine("M1"))
    desk.submit("zoneless", HOUR, start="2024-12-02 08:00")
    desk.submit("zoned", HOUR, start="2024-12-02T08:30+01:00")
    assert desk.accept("zoneless").ok
    assert start_of(desk.submit("also zoneless", HOUR, start="2024-12-02 08:00")) == "2024-12-02T09:00:00"
    assert codes(desk.accept("zoned").errors) == ["mixed_zones"]
    with pytest.raises(InvalidInput, match="put the network with a `timezone`"):
        desk.submit("also zoned", HOUR, start="2024-12-02T08:00+01:00")
    assert codes(desk.put(open_between("2024-12-02T00:00Z", None)).errors) == ["mixed_zones"]

    assert desk.put(machine("M1"), timezone=MADRID).ok
    assert codes(desk.accept("zoned").errors) == ["collision"]
    assert desk.accept("zoneless").ok
    assert desk.accept("also zoneless").changed
    desk.put(machine("M1"), timezone="Asia/Tokyo")
    starts = [booking.jobs[0].start.isoformat() for booking in desk.booked().values()]
    assert starts == ["2024-12-02T08:00:00+01:00", "2024-12-02T09:00:00+01:00"]


def test_a_zone_in_which_a_booked_time_never_occurs_is_refused(desk):
    desk.put(machine("M1"))
    desk.submit("night", HOUR, start="2025-03-30 02:30")
    desk.accept("night")
    reply = desk.put(machine("M1"), timezone=MADRID)
    assert codes(reply.errors) == ["ambiguous_time"]
    assert '"night"' in reply.errors[0].message
    assert desk.registry.network(NETWORK).timezone is None


@pytest.mark.parametrize(
    ("timezone", "end", "code"),
    [(MADRID, "2024-10-28 00:00", "ambiguous_time"), (None, "2024-10-28T00:00Z", "mixed_zones")],
)
def test_a_network_that_no_request_could_read_is_refused(desk, timezone, end, code):
    [fault] = desk.put(open_between("2024-10-27 02:30", end), timezone=timezone).errors
    assert (fault.code, fault.path) == (code, "network.machines[0].windows[0].start")
