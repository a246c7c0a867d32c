"""`maas up` and `maas demo`, which own their server."""

import json
import signal
import sys
from contextlib import suppress

import psutil
import pytest

from maas_producer import Client
from maas_worker.service.embedded import CannotStart, EmbeddedServer, free_port
from tests.support.requests import request
from tests.support.runs import assert_keeps, unprovable
from tests.support.stack import PATIENCE, Process, environment, get, run_maas, until


@pytest.fixture
def up(tmp_path):
    """Starts `maas up`, each time on the same port and data folder, and returns it once it is ready."""
    port, started = free_port(), []
    url = f"redis://127.0.0.1:{port}/0"

    def start(*flags):
        metrics = free_port()
        arguments = "up", "--port", port, "--data-dir", tmp_path / "data", "--metrics-port", metrics, *flags
        command = [sys.executable, "-m", "maas_worker", *map(str, arguments)]
        process = Process(
            command, tmp_path / f"up-{len(started)}.log", environment(url, lease_seconds=3, concurrency=1)
        )
        started.append(process)
        until(lambda: not process.alive or "ready: " in process.log.with_suffix(".out").read_text(), "maas up")
        assert process.alive, process.log.read_text()
        process.http = f"http://127.0.0.1:{metrics}"
        return process

    with Client(url, "maas") as start.client:
        yield start
    for process in started:
        process.kill()


def gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def child(process, word):
    return next((one for one in process.children() if not gone(one) and word in " ".join(one.cmdline())), None)


@pytest.mark.parametrize("orphan", [True, pytest.param(False, marks=pytest.mark.soak)])
def test_a_killed_service_goes_on_from_its_data_folder(up, orphan):
    first, sent = up(), unprovable("carried over")
    up.client.confirm(up.client.submit(sent), PATIENCE)
    earlier = until(lambda: (progress := up.client.status(sent.id)).front and progress)
    server, roles = child(first, "valkey-server"), [child(first, f"{role} --") for role in ("worker", "coordinator")]
    first.popen.kill() if orphan else first.kill()
    until(lambda: all(map(gone, roles)), "the roles to follow their supervisor")
    assert not (orphan and gone(server))

    flower = free_port()
    second = up("--flower", "--flower-port", flower)
    assert gone(server)
    spent = up.client.status(sent.id).elapsed
    until(lambda: up.client.status(sent.id).elapsed > spent, "work to resume")
    assert up.client.cancel(sent.id, PATIENCE).ok
    assert_keeps(up.client.wait(sent.id, PATIENCE), sent, earlier)
    until(lambda: get(f"http://127.0.0.1:{flower}/api/tasks")[0] == 200, "Flower")

    family = psutil.Process(second.pid).children(recursive=True)
    second.signal_group(signal.SIGINT)
    assert second.popen.wait(PATIENCE) == 0
    until(lambda: all(map(gone, family)), "every process to end")
    assert [line for line in second.events() if line["level"] == "error"] == []


@pytest.mark.soak
def test_whatever_dies_under_maas_up_is_restarted(up):
    running = up()
    for word in ("valkey-server", "coordinator --", "worker --"):
        child(running, word).kill()
    until(lambda: len(running.events("restarting")) == 3)
    assert up.client.wait(until(lambda: up.client.submit(request())), PATIENCE).status == "optimal"
    assert get(f"{running.http}/readyz")[0] == 200
    assert running.terminate() == 0


def test_a_data_folder_has_one_owner(tmp_path):
    owner = EmbeddedServer(tmp_path, 0, "no")
    with pytest.raises(CannotStart, match="another `maas up` is using"):
        EmbeddedServer(tmp_path, 0, "no")
    owner.close()


def test_a_stale_pid_file_costs_no_other_process_its_life(server, tmp_path):
    (tmp_path / "server.pid").write_text(str(server.process.pid))
    EmbeddedServer(tmp_path, 0, "no").close()
    assert server.redis.ping()


@pytest.mark.parametrize("flags", ["--port", "--port 0 --flower --flower-port"])
def test_a_port_that_is_taken_is_explained(server, tmp_path, flags):
    arguments = "up", "--metrics-port", 0, "--data-dir", tmp_path / "data", *flags.split(), server.port
    refused = run_maas(environment(server.url), *arguments)
    assert (refused.returncode, f"port {server.port} is taken" in refused.stderr) == (2, True)


def test_the_demo_runs_anywhere_on_a_server_of_its_own_and_leaves_a_report(server, tmp_path):
    done = run_maas(environment(server.url), "demo", "--output", "result.json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "result.json").read_text())["alternatives"]
    assert done.stderr.endswith(f"{tmp_path / 'maas-demo.html'}\n")
    assert "<html" in (tmp_path / "maas-demo.html").read_text()
    assert server.redis.dbsize() == 0
