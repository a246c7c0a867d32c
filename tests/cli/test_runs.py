"""The producer's commands. Most run in this process, against the real service."""

import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from maas_schemas.messages.result import Result
from maas_worker.cli.main import app
from tests.support.requests import document, encode, machine, order, request, trade_off
from tests.support.runs import TRADE_OFF_FRONT, front, in_mid_solve, unprovable
from tests.support.stack import environment


@pytest.fixture
def maas(stack):
    return lambda *arguments, **options: call(stack.url, *arguments, **options)


def call(url, *arguments, **options):
    return CliRunner().invoke(
        app, list(map(str, arguments)), env={"MAAS_REDIS_URL": url}, catch_exceptions=False, **options
    )


def test_submit_and_wait_writes_the_result_and_shows_the_front(maas, tmp_path):
    done = maas("submit", "-", "--wait", "--output", tmp_path / "r.json", input=trade_off("cli wait").model_dump_json())
    assert (done.exit_code, done.stdout) == (0, "")
    assert "cli wait: optimal" in done.stderr
    assert front(Result.model_validate_json((tmp_path / "r.json").read_bytes())) == TRADE_OFF_FRONT


def test_submit_prints_the_id_for_the_other_commands(maas):
    done = maas("submit", "-", "--id", "cli later", "--time-limit", 77, input=request().model_dump_json())
    assert (done.exit_code, done.stdout) == (0, "cli later\n")
    assert json.loads(maas("result", "cli later", "--wait").stdout)["status"] == "optimal"
    assert json.loads(maas("status", "cli later").stdout)["front"] == [
        {"makespan": 10, "locality": 0, "time": 10, "cost": 0}
    ]
    watched = maas("watch", "cli later")
    assert (watched.exit_code, json.loads(watched.stdout)["type"]) == (0, "finished")
    assert maas("cancel", "cli later").exit_code == 1
    taken = maas("submit", "-", "--id", "cli later", input=request().model_dump_json())
    assert (taken.exit_code, "other content" in taken.stderr) == (2, True)


def test_a_result_with_no_schedule_exits_with_1(maas):
    done = maas(
        "submit", "-", "--wait", input=request([machine("M1", windows=[(0, 5)])], id="cli none").model_dump_json()
    )
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (1, "infeasible")


@pytest.mark.parametrize("flags", [(), ("--wait",)])
def test_a_bad_request_exits_with_2_and_leaves_its_id_free(stack, maas, flags):
    done = maas("submit", "-", *flags, input=encode(document(orders=[order("A", parts=-1)], id="cli bad")))
    assert (done.exit_code, "orders[0].parts" in done.stderr) == (2, True)
    assert ('"rejected"' in done.stdout) == bool(flags)
    assert stack.client.status("cli bad") is None


def test_an_unfinished_run_has_no_result_until_it_is_cancelled(stack, maas):
    in_mid_solve(stack, unprovable("cli long"))
    assert json.loads(maas("status", "cli long").stdout)["type"] == "running"
    assert [maas("result", "cli long", *flags).exit_code for flags in ((), ("--wait", "--timeout", 0.1))] == [1, 1]
    assert maas("cancel", "cli long").exit_code == 0
    done = maas("result", "cli long", "--wait")
    assert (done.exit_code, json.loads(done.stdout)["status"]) == (0, "cancelled")


@pytest.mark.parametrize("command", ["status", "result", "watch --timeout 0.1", "cancel", "dead replay", "dead drop"])
def test_an_unknown_run_is_named_with_its_escapes_spelt_out(maas, command):
    done = maas(*command.split(), "no\x1b[2Jbody")
    assert (done.exit_code, "body" in done.stderr, "\x1b" in done.stderr) == (1, True, False)


def test_health_is_that_of_this_hosts_worker(maas, server):
    assert (maas("health").exit_code, call(server.url, "health").exit_code) == (0, 1)


def test_with_no_coordinator_a_request_waits_on_the_stream(server):
    done = call(server.url, "submit", "-", input=request().model_dump_json())
    assert (done.exit_code, "it stays queued" in done.stderr, server.redis.xlen("maas:requests")) == (0, True, 1)


@pytest.mark.parametrize("command", ["submit -", "status x", "result x", "watch x", "cancel x", "dead list", "health"])
def test_a_redis_that_is_down_exits_with_3(server, command):
    server.kill()
    done = call(server.url, *command.split(), input=request().model_dump_json())
    assert (done.exit_code, f"cannot reach Redis at 127.0.0.1:{server.port}" in done.stderr) == (3, True)


@pytest.mark.parametrize("command", ["status x", "dead list"])
def test_commands_that_solve_nothing_load_no_solver_and_no_celery(server, command):
    arguments = [sys.executable, "-X", "importtime", "-m", "maas_worker", *command.split()]
    imports = subprocess.run(arguments, env=environment(server.url), capture_output=True, text=True, check=False).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert loaded & {"redis", "celery", "ortools", "numba", "numpy"} == {"redis"}
