"""Exports of prices, and of what each person and tool is to do."""

import csv
import io
from datetime import datetime

import icalendar
import openpyxl
import pytest
from typer.testing import CliRunner

from maas_producer.cli.views import app
from maas_producer.views.duties import duties_in
from maas_producer.views.schedule_files import RunSchedule
from tests.support.requests import at
from tests.support.shop_result import deal_result


@pytest.fixture
def export(tmp_path):
    (source := tmp_path / "result.json").write_text(deal_result().model_dump_json())

    def export(suffix, *flags, status=0):
        output = tmp_path / f"out.{suffix}"
        done = CliRunner().invoke(app, ["export", str(source), "--output", str(output), *flags])
        assert done.exit_code == status, done.output
        if status:
            return done.output
        if suffix == "csv":
            return list(csv.DictReader(io.StringIO(output.read_text("utf-8-sig"))))
        if suffix == "ics":
            return icalendar.Calendar.from_ical(output.read_bytes()).walk("VEVENT")
        return openpyxl.load_workbook(output)

    return export


def test_jobs_have_their_resources_and_price(export):
    assert [(row["resources"], row["price"], row["currency"]) for row in export("csv")[:3]] == [
        ("Ana", "120.50", "EUR"),
        ("Millers, Fixture", "150.00", "EUR"),
        ("", "20.00", "EUR"),
    ]
    assert "resources" not in export("csv", "--customer", "Bolt")[0]


def test_the_sheet_of_orders_has_each_price_as_a_number(export):
    heading, *rows = export("xlsx", "--provider", "Alder")["Orders"].values
    assert [(row[0], row[heading.index("price")]) for row in rows] == [("Housing", 120.5), ("Pump", 40.5)]


def test_a_crew_is_off_during_a_pause_and_a_tool_is_not(export):
    def duties(name):
        return [(row["start"], row["end"], row["count"], row["task"]) for row in export("csv", "--resource", name)]

    assert duties("Ana") == [(at(0), at(20), "1", "set up")]
    assert duties("Millers") == [
        (at(60), at(270), "2", "set up and run"),
        (at(270), at(300), "2", "run"),
        (at(360), at(510), "2", "run"),
    ]
    assert duties("Fixture") == [(at(60), at(270), "1", "in use"), (at(270), at(510), "1", "in use")]


def test_a_crews_calendar_has_an_event_for_each_duty_that_another_schedule_moves(export):
    first, second = (export("ics", "--resource", "Millers", "--alternative", id) for id in ("a1", "a2"))
    assert (first[2]["SUMMARY"], first[2].start) == (
        "Mill: run, milling, Shaft parts 4–6",
        datetime.fromisoformat(at(360)),
    )
    assert len({event["UID"] for event in first}) == len({event["UID"] for event in (*first, *second)}) == 3


@pytest.mark.parametrize(("during", "others"), [("all", ("Fixture",)), ("setup", ())])
def test_a_duty_names_only_what_is_used_at_the_same_time(during, others):
    result = deal_result()
    result.network.machines[3].needs[0].during, result.orders[1].needs[0][0].during = during, "work"
    assert duties_in([RunSchedule(result, result.schedule())], "Millers")[0].others == others


def test_each_crew_has_a_work_list(export):
    book = export("xlsx")
    assert book.sheetnames[4:] == ["Alder people", "Birch people"]
    title, _, _, _, duty = book["Alder people"].values
    assert (title[0], *duty[2:5]) == ("Work list for Ana", "Printer", "Set up\n20 min", "Housing\nAcme")
    book = export("xlsx", "--resource", "Fixture")
    assert book.sheetnames == ["Birch tools", "All duties"]
    assert "$A$1:$H$" in book["All duties"].print_area  # More columns would print too small.


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--resource", "ana"], 'did you mean "Ana"'),
        (["--resource", "Ana", "--provider", "Birch"], 'no resource "Ana"'),
        (["--resource", "Ana", "--customer", "Acme"], "does not go with"),
    ],
)
def test_a_resource_that_the_reader_may_not_see_is_refused(export, flags, message):
    assert message in export("csv", *flags, status=2)
