"""`report` and `export` of booked runs, against a real server."""

import csv
import io
import json
import re

import icalendar
import pytest
from typer.testing import CliRunner

from maas_producer.client.split_results import split
from maas_schemas import Keys
from maas_worker.cli.main import app
from tests.support.desk import NETWORK, Desk
from tests.support.requests import machine, order
from tests.support.results import shared_result
from tests.support.stack import Server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("views")) as running:
        yield running


@pytest.fixture
def desk(server):
    """Acme's run is booked at West, against the recommendation, and Bolt's at both providers. No result is kept."""
    desk = Desk(server.redis)
    desk.put(
        machine("North_1", "North", {"milling": 1, "drilling": 1}),
        machine("West_1", "West", {"milling": 3, "welding": 1}),
        machine("Idle_1", "Idle", {"casting": 1}),
    )
    offer = desk.submit("first", order("Axle", ("milling", 10), customer="Acme", transport={"North": 10, "West": 9}))
    desk.booked_id = next(each.id for each in offer.alternatives if each.jobs[0].provider == "West")
    assert desk.booked_id != offer.recommended
    assert desk.accept("first", desk.booked_id).ok
    desk.submit("second", order("Beam", ("drilling", 60), ("welding", 10), customer="Bolt"))
    assert desk.accept("second").ok
    return desk


@pytest.fixture
def maas(server, desk):
    def run(*arguments):
        env = {"MAAS_REDIS_URL": server.url, "MAAS_PREFIX": desk.prefix}
        return CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)

    return run


def columns(ran, *names):
    assert ran.exit_code == 0, ran.stderr
    return [tuple(row[name] for name in names) for row in csv.DictReader(io.StringIO(ran.stdout))]


def retain(desk, run):
    desk.redis.set(Keys(desk.prefix).result(run), desk.offers[run][1].model_dump_json())


@pytest.mark.parametrize("retained", [True, False])
def test_a_booked_run_shows_what_is_booked(desk, maas, retained):
    if retained:
        retain(desk, "first")
    for filters in ([], ["--provider", "West"], ["--customer", "Acme"], ["--alternative", desk.booked_id]):
        assert columns(maas("export", "first", *filters), "order", "customer", "machine") == [
            ("Axle", "Acme", "West_1")
        ]
        page = maas("report", "first", *filters).stdout
        assert ['class="status booked"' in page, page.count('"basedOn"')] == [True, 1]
    assert len(json.loads(maas("export", "first", "--format", "t4m").stdout)) == 1


def test_the_offer_is_there_for_as_long_as_it_is_retained(desk, maas):
    gone = maas("export", "first", "--offer")
    assert (gone.exit_code, f'only the booked schedule "{desk.booked_id}"' in gone.stderr) == (1, True)
    retain(desk, "first")
    for choice in (["--offer"], ["--alternative", desk.offers["first"][1].recommended]):
        assert columns(maas("export", "first", *choice), "machine") == [("North_1",)]


def test_a_party_exports_its_work_across_runs(maas, tmp_path):
    west = [("Axle", "West_1", "first"), ("Beam", "West_1", "second")]
    assert columns(maas("export", "--provider", "West"), "order", "machine", "run") == west
    assert columns(maas("export", "--customer", "Acme"), "order", "machine", "run") == west[:1]
    assert len(columns(maas("export", "--network", NETWORK), "order")) == 3
    assert columns(maas("export", "--provider", "Idle"), "order") == []

    def uids(*arguments):
        events = icalendar.Calendar.from_ical(maas("export", *arguments, "--format", "ics").stdout).walk("VEVENT")
        return {event["UID"] for event in events}

    assert uids("first") < uids("--provider", "West")
    assert maas("export", "--provider", "West", "--output", tmp_path / "west.xlsx").exit_code == 0
    assert (tmp_path / "west.xlsx").read_bytes().startswith(b"PK")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "give a RESULT"),
        (["--provider", "Wets"], 'did you mean "West"'),
        (["--network", "plnat"], 'did you mean "plant"'),
        (["first", "--network", NETWORK], "either"),
        (["--provider", "West", "--format", "t4m"], "need a RESULT"),
    ],
)
def test_a_request_for_booked_work_that_makes_no_sense_is_refused(maas, arguments, cause):
    ran = maas("export", *arguments)
    assert (ran.exit_code, ran.stdout, cause in ran.stderr) == (2, "", True)


def test_a_booking_of_the_first_release_shows_what_it_kept(desk, maas):
    key = desk.registry.booking_key("first")
    stored = json.loads(desk.registry.booking("first").model_dump_json())
    kept = ("network", "run", "alternative", "start", "timezone", "accepted_at", "jobs")
    desk.redis.set(key, json.dumps({"format": 1} | {name: stored[name] for name in kept}))
    assert columns(maas("export", "first", "--provider", "West"), "order", "customer") == [("Axle", "")]
    assert '"locality":' not in maas("report", "first").stdout
    for arguments, cause in [(["--customer", "Acme"], "kept no customers"), (["--format", "t4m"], "kept no locality")]:
        assert cause in maas("export", "first", *arguments).stderr
    assert 'run "first" is left out' in maas("export", "--customer", "Acme").stderr
    retain(desk, "first")
    assert columns(maas("export", "first", "--customer", "Acme"), "machine") == [("West_1",)]


def test_a_replan_takes_over_its_runs_events(desk, maas):
    def uids(run):
        return set(re.findall(r"UID:\S+", maas("export", run, "--format", "ics").stdout))

    before = uids("first")
    retain(desk, "first")
    desk.replan("again", "first", now=0)
    assert desk.accept("again").ok
    assert uids("again") == before != set()
    replaced = maas("export", "first")
    assert (replaced.exit_code, 'ask for "again"' in replaced.stderr) == (1, True)
    assert columns(maas("export", "first", "--offer"), "order") == [("Axle",)]


def test_a_summary_has_its_jobs_fetched(desk, maas, tmp_path):
    whole, keys, saved = shared_result(), Keys(desk.prefix), tmp_path / "summary.json"
    summary, jobs = split(whole, lambda id: keys.jobs(whole.id, id))
    desk.redis.mset(jobs | {keys.result(whole.id): summary.model_dump_json()})
    saved.write_text(summary.model_dump_json())
    (tmp_path / "whole.json").write_text(whole.model_dump_json())
    for command in (["export"], ["export", "--format", "t4m"], ["report"], ["report", "--alternative", "a2"]):
        expected = maas(*command, tmp_path / "whole.json").stdout
        assert [maas(*command, source).stdout == expected for source in (whole.id, saved)] == [True, True]
    desk.redis.delete(*jobs)
    assert "no longer" in maas("export", saved).stderr
