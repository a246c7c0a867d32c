"""Archiving, restoring and deleting, and what a put says of booked work."""

from dataclasses import replace
from datetime import datetime
from uuid import uuid4

import pytest

from maas_schemas.messages.bookings import DeleteNetwork, Restore
from tests.support.desk import NETWORK, codes
from tests.support.requests import at, machine, order

HOUR = order("A", ("milling", 60), material="steel")


def delete(desk, name=NETWORK):
    return desk.handle(DeleteNetwork(id=uuid4().hex, name=name))


def restore(desk, booking, name=NETWORK):
    return desk.handle(Restore(id=uuid4().hex, name=name, booking=booking))


@pytest.fixture
def three_hours(desk):
    desk.put(machine("M1"))
    return [desk.book(run, HOUR) for run in ("first", "second", "third")]


@pytest.mark.parametrize(
    ("changed", "code"),
    [
        (machine("M1", services={"turning": 1}), "machine_unable"),
        (machine("M1", materials=["wood"]), "machine_unable"),
        (machine("M1", services={"milling": 1.01}), "machine_slower"),
        (machine("M1", setup=1), "setup_too_short"),
        (machine("M1", down=[{"start": at(59)}]), "machine_down"),
        (machine("M1", when_closed="pause", windows=[(0, 30), (31, None)]), "machine_closed"),
        (machine("M1", when_closed="run", windows=[(1, None)]), "machine_closed"),
        (machine("M1", when_closed="run", windows=[(0, 1)]), None),
        (machine("M1", services={"Milling": 0.5}), None),
        (machine("M1", down=[{"start": at(60)}]), None),
    ],
)
def test_a_put_names_the_booked_jobs_that_can_no_longer_be_done(desk, changed, code):
    desk.put(machine("M1"))
    desk.book("run", HOUR)
    for _ in range(2):
        reply = desk.put(changed)
        assert [conflict.code for conflict in reply.conflicts] == codes(reply.warnings) == ([code] if code else [])
        assert all("`replan`" in warning.message for warning in reply.warnings)
        assert all(conflict.cause == "closed" for conflict in reply.conflicts), "released clients know no other"


def test_a_network_is_in_the_first_format_until_it_needs_the_second(desk):
    for fields, format in [({}, 1), ({"setup": 5}, 2), ({"when_closed": "stop", "down": []}, 1)]:
        desk.put(machine("M1", **fields))
        assert desk.registry.network(NETWORK).format == format


def test_down_time_is_read_in_the_networks_zone(desk):
    desk.put(machine("M1", down=[{"start": "2024-12-02 08:00", "end": "2024-12-02 10:00"}]), timezone="Europe/Madrid")
    result = desk.submit("abroad", HOUR, start="2024-12-02 07:00", timezone="Europe/London")
    assert result.schedule().jobs[0].start.isoformat() == "2024-12-02T09:00:00+00:00"


def test_an_archive_takes_only_what_ended_before_the_time_and_was_saved(desk, three_hours):
    assert desk.archive(at(60)).changed is False
    assert desk.archive(at(179), runs=["second", "third"]).runs == ["second"]
    assert desk.archive("2024-12-02 09:01").runs == ["first"]
    assert list(desk.booked()) == ["third"]


def test_a_network_is_deleted_only_without_bookings_and_leaves_nothing(desk, three_hours):
    refused = delete(desk)
    assert (codes(refused.errors), '"second"' in refused.errors[0].message) == (["has_bookings"], True)
    desk.archive(at(999))
    assert delete(desk).changed
    lasting = [key for key in desk.redis.scan_iter(f"{desk.prefix}:*") if desk.redis.ttl(key) < 0]
    assert sorted(lasting) == [f"{desk.prefix}:{name}".encode() for name in ("bookings-version", "events")]
    again = delete(desk)
    assert (again.ok, again.changed, codes(again.warnings)) == (True, False, ["unknown_network"])
    assert codes(desk.accept("first").errors) == ["unknown_network"]


def test_a_restored_booking_is_as_it_was_and_takes_no_time_from_another(desk, three_hours):
    first, second, _ = three_hours
    desk.archive(at(121))
    desk.book("newcomer", HOUR)
    assert codes(restore(desk, first).errors) == ["collision"]
    assert restore(desk, second).changed
    assert desk.booked()["second"] == second
    assert restore(desk, second).changed is False
    desk.put(machine("M1"), name="other")
    assert codes(restore(desk, second, "other").errors) == ["already_accepted"]


def test_an_edited_booking_still_holds_its_jobs(desk, three_hours):
    desk.release("third")
    moved = replace(three_hours[2].jobs[0], start=datetime.fromisoformat(at(119)))
    assert codes(restore(desk, three_hours[2].model_copy(update={"jobs": [moved]})).errors) == ["collision"]


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"format": 4}, "unsupported_version"),
        ({"run": "two\nlines"}, "invalid_value"),
        ({"timezone": "Mars/Olympus"}, "invalid_value"),
        ({"start": datetime(2024, 12, 2)}, "mixed_zones"),
        ({"start": datetime.fromisoformat("0001-01-01T00:00+01:00")}, "limit_exceeded"),
    ],
)
def test_a_damaged_booking_is_not_restored(desk, three_hours, change, code):
    desk.release("third")
    assert codes(restore(desk, three_hours[2].model_copy(update=change)).errors) == [code]
    assert list(desk.booked()) == ["first", "second"]
