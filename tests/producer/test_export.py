import csv
import io
from datetime import UTC, datetime

import icalendar
import pytest

from maas_producer.views.job_times import Calendars
from maas_producer.views.parties import narrow
from maas_producer.views.schedule_files import RunSchedule, job_table, write_icalendar
from tests.support.desk import dispatched
from tests.support.exports import to_csv, to_icalendar
from tests.support.requests import at, order, request
from tests.support.results import everything_about, result_of, shared_result
from tests.support.shop_result import shop_result
from tests.support.tiny_problems import tiny_request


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


def test_csv_adds_the_shop_floor_after_the_plain_columns():
    heading, *lines = sheet(shop_result())
    assert heading[:10] == sheet(shared_result())[0]
    assert ",".join(heading[9:]) == (
        "minutes,parts,setup_start,setup_minutes,paused_minutes,unattended_minutes,wait_after,family,after"
    )
    assert [[line[0], *line[9:]] for line in lines] == [
        ["Housing", "960", "4", at(0), "20", "0", "440", "60", "", ""],
        ["Shaft", "180", "3", at(60), "30", "0", "0", "0", "", ""],
        ["Shaft", "30", "3", "", "0", "0", "0", "120", "red", ""],
        ["Shaft", "180", "3", "", "0", "60", "0", "0", "", ""],
        ["Shaft", "30", "3", "", "0", "0", "0", "120", "red", ""],
        ["Pump", "45", "1", "", "0", "0", "0", "0", "", "Housing, Shaft"],
    ]


def test_csv_of_a_replan_says_where_a_moved_job_was():
    result = shop_result(replan=True)
    assert [line[-2:] for line in sheet(result)[-3:]] == [["", ""], ["Spare", at(540)], ["Bench", at(990)]]
    assert sheet(narrow(result, provider="Birch"))[-1][-2:] == ["(another provider)", ""]


def test_a_set_up_across_a_break_counts_its_open_minutes():
    result = shop_result()
    job = result.schedule().jobs[3]
    job.setup_start, job.start = datetime.fromisoformat(at(290)), datetime.fromisoformat(at(365))
    assert Calendars(result).times(job) == (15, 145, 0, 0)


def test_an_event_covers_the_set_up_and_tells_the_rest():
    housing, _, _, shaft, _, pump = events(shop_result())
    assert (housing.start, housing.end) == (datetime.fromisoformat(at(0)), datetime.fromisoformat(at(980)))
    assert housing["DESCRIPTION"] == (
        "Order Housing for Acme, parts 1–4, operation 1. Set-up of 20 min, then work of 16 h from Mon 2 Dec 08:20. "
        "Unattended for 7 h 20 min: Mon 2 Dec 17:00 to Tue 3 Dec 00:20. The lot then rests for 1 h. "
        "Run shop, schedule a1."
    )
    assert "Paused for 1 h: Mon 2 Dec 13:00 to Mon 2 Dec 14:00" in shaft["DESCRIPTION"]
    assert "Waits for Housing, Shaft" in pump["DESCRIPTION"]


def test_down_time_is_written_once_when_asked_for():
    plans = [RunSchedule(result, result.schedule()) for result in (shop_result(), shop_result())]
    down = [row[5:9] for row in job_table(plans, down=True).rows if row[4] == "(down)"]
    assert down == [("Alder", "Spare", datetime.fromisoformat(at(480)), datetime.fromisoformat(at(900)))]
    assert [write_icalendar(plans, down=asked).count(b"SUMMARY:Spare: down") for asked in (False, True)] == [0, 1]


def test_the_rows_add_up_to_each_machines_load_under_every_rule():
    paused = 0
    for asked in map(tiny_request, range(60)):
        result = dispatched(asked)
        for schedule in result.schedules:
            table = job_table([RunSchedule(result, schedule)])
            rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
            paused += sum(row.get("paused_minutes", 0) for row in rows)
            for id, load in schedule.metrics.machines.items():
                sums = [
                    sum(row.get(name, 0) for row in rows if row["machine"] == id)
                    for name in ("minutes", "setup_minutes")
                ]
                assert sums == [load.minutes, load.setup_minutes], asked.id
    assert paused
