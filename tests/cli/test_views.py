import json

import pytest
from typer.testing import CliRunner

from maas_producer import Client
from maas_worker.cli.main import app
from maas_worker.sweep.result import refusal
from tests.support.requests import trade_off
from tests.support.results import shared_result


def maas(*arguments, **options):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False, **options)


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "result.json"
    path.write_text(shared_result().model_dump_json(), encoding="utf-8")
    return path


def test_report_writes_a_page_for_a_party(saved, tmp_path):
    page = tmp_path / "report.html"
    assert maas("report", saved, "--output", page, "--customer", "Bolt").exit_code == 0
    assert ['"Beam"' in page.read_text("utf-8"), '"Axle"' in page.read_text("utf-8")] == [True, False]


def test_a_result_without_a_schedule_has_a_report_but_no_export():
    rejected = refusal("bad", "rejected", []).model_dump_json()
    assert "rejected" in maas("report", "-", input=rejected).stdout
    ran = maas("export", "-", input=rejected)
    assert (ran.exit_code, ran.stdout) == (1, "")
    assert "its status is rejected" in ran.stderr


@pytest.mark.parametrize(
    ("name", "start"), [("a.csv", "order,"), ("a.ICS", "BEGIN:VCALENDAR"), ("a.json", '{\n    "composition_1"')]
)
def test_export_takes_its_format_from_the_output(saved, tmp_path, name, start):
    assert maas("export", saved, "--output", tmp_path / name).exit_code == 0
    assert (tmp_path / name).read_text("utf-8").startswith(start)


def test_export_gives_the_recommended_schedule_unless_told(saved):
    result = shared_result()
    other = next(each.id for each in result.alternatives if each.id != result.recommended)
    default = maas("export", saved).stdout
    assert default == maas("export", saved, "--alternative", result.recommended).stdout
    assert default != maas("export", saved, "--alternative", other).stdout


def test_t4m_holds_the_front_or_one_schedule_and_obeys_filters(saved):
    front = json.loads(maas("export", saved, "--format", "t4m").stdout)
    assert len(front) == len(shared_result().alternatives) > 1
    one = json.loads(maas("export", saved, "--format", "t4m", "--alternative", "a2", "--provider", "West").stdout)
    assert one == {
        "composition_1": {
            "objectives": {"makespan": 40, "locality": 0},  # Its own: others would follow from the whole.
            "schedule": {"request_Beam": front["composition_2"]["schedule"]["request_Beam"]},
        }
    }


@pytest.mark.parametrize("command", ["report", "export"])
def test_bad_input_is_named_and_writes_nothing(command, saved, tmp_path):
    newer, output = tmp_path / "newer.json", tmp_path / "out"
    newer.write_text('{"schema_version": 2, "id": "x", "status": "optimal"}')
    for arguments, cause in [
        ([saved, "--provider", "Nort"], 'did you mean "North"'),
        ([saved, "--alternative", "a99"], "it has a1"),
        ([tmp_path / "missing.json"], "cannot read"),
        ([newer], "schema_version"),
    ]:
        ran = maas(command, *arguments, "--output", output)
        assert (ran.exit_code, cause in ran.stderr, output.exists()) == (2, True, False)


def test_a_run_id_is_looked_up_in_redis(stack):
    with Client(stack.url) as client:
        client.submit(trade_off("to-report"))
        client.wait("to-report", 120)
    assert "<title>Schedule to-report</title>" in maas("report", "to-report", "--redis-url", stack.url).stdout
    assert len(maas("export", "to-report", "--redis-url", stack.url).stdout.splitlines()) == 3
    unknown = maas("report", "never-sent", "--redis-url", stack.url)
    assert (unknown.exit_code, "no file and no run" in unknown.stderr) == (1, True)
