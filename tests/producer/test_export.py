import csv
import io
from datetime import UTC, datetime

import icalendar
import pytest

from maas_producer.export import to_csv, to_icalendar
from tests.support.requests import at, order, request
from tests.support.results import everything_about, result_of, shared_result


def solved(*orders, **fields):
    asked = request(orders=list(orders), **fields)
    return result_of(asked, everything_about(asked))


def sheet(result, delimiter=","):
    text = to_csv(result, result.schedule()).decode("utf-8-sig")
    return list(csv.reader(io.StringIO(text), delimiter=delimiter))


def events(result, id=None):
    return icalendar.Calendar.from_ical(to_icalendar(result, result.schedule(id))).walk("VEVENT")


def test_csv_has_a_row_a_job():
    assert sheet(solved(order('A, the "first"', customer="Acme"))) == [
        ["order", "customer", "part", "operation", "service", "provider", "machine", "start", "end", "minutes"],
        ['A, the "first"', "Acme", "1", "1", "milling", "North", "M1", at(0), at(10), "10"],
    ]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "\uff1d1", "a;=1+1", 'a;"=1+1', "a; @x"])
def test_no_cell_starts_like_a_formula_with_either_separator(name):
    result = solved(order(name, customer=name))
    assert sheet(result)[1][0].replace("'", "") == name
    for delimiter in ",;":
        assert not any(cell.lstrip(' "').startswith(tuple("=+-@\uff1d")) for cell in sheet(result, delimiter)[1])


def test_csv_marks_its_encoding_only_when_that_matters():
    plain, accented = solved(order("Ana")), solved(order("Añá"))
    assert to_csv(plain, plain.schedule()).startswith(b"order,")
    assert to_csv(accented, accented.schedule()).startswith(b"\xef\xbb\xbforder,")


def test_an_event_holds_its_real_minutes_across_a_clock_change():
    (event,) = events(solved(order("A", ("milling", 120)), start="2024-10-27T01:30", timezone="Europe/Madrid"))
    assert (event.start, event.end) == (
        datetime(2024, 10, 26, 23, 30, tzinfo=UTC),
        datetime(2024, 10, 27, 1, 30, tzinfo=UTC),
    )


def test_a_zoneless_run_gives_floating_times_and_an_instant_has_no_end():
    (event,) = events(solved(order("A", {"durations": {"M1": 0}}), start="2024-12-02T08:00"))
    assert (event.start, "DTEND" in event) == (datetime(2024, 12, 2, 8), False)


def test_a_name_cannot_add_lines_to_a_calendar():
    result = solved(order("A;B,C"))
    result.schedule().jobs[0].service = "x\r\nEND:VEVENT\r\nBEGIN:VEVENT"
    (event,) = events(result)
    assert event["SUMMARY"].endswith("BEGIN:VEVENT, A;B,C part 1")


def test_a_job_keeps_its_uid_from_one_alternative_to_another():
    first, second = ({event["UID"] for event in events(shared_result(), id)} for id in ("a1", "a2"))
    assert first == second
    assert len(first) == 5
    assert first.isdisjoint(event["UID"] for event in events(shared_result(id="another")))
