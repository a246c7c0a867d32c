"""The deployments' Redis start script, and the service under its passwords and its ACLs."""

import json
import os
import re
import subprocess
from contextlib import contextmanager

import pytest
from redis.exceptions import AuthenticationError, NoPermissionError

from maas_producer import Client
from maas_producer.client.connection import connect
from maas_schemas.messages.request import Network
from maas_worker.service.embedded import free_port
from tests.support.manual import code_blocks
from tests.support.requests import machine, trade_off
from tests.support.runs import solved
from tests.support.stack import PATIENCE, ROOT, Process, Server, Stack, get, until
from tests.support.tools import require_tool


class DeployedServer(Server):
    def url_of(self, login):
        return self.url.replace("//", f"//{login}@")

    def start(self):
        env = os.environ | {"REDIS_PASSWORD": "secret", "PRODUCER_PASSWORD": "two words"}
        command = ["sh", ROOT / "deploy/redis/start.sh", "--port", str(self.port)]
        self.process = Process(command, self.folder / "server.log", env, cwd=self.folder)
        until(self._answers, "the server")


@pytest.fixture(scope="module")
def deployed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deployed")
    server = DeployedServer(folder / "server", program="redis-server")
    with (
        Stack(folder, server=server, url=server.url_of("service:secret"), concurrency=1, lease_seconds=4) as stack,
        connect(server.url_of(":secret")) as admin,
    ):
        stack.admin = admin
        stack.producer_url = server.url_of("producer:two%20words")
        yield stack


def test_it_persists_never_evicts_and_wants_a_password(deployed):
    wanted = {"appendonly": "yes", "maxmemory-policy": "noeviction", "bind": "127.0.0.1", "save": ""}
    assert deployed.admin.config_get(*wanted) == wanted
    with pytest.raises(AuthenticationError):
        deployed.server.redis.dbsize()


def test_a_producer_can_submit_and_read(deployed):
    deployed.client.put_network("plant", Network(machines=[machine("M1")]))
    with Client(deployed.producer_url, "maas") as client:
        assert len(client.wait(client.submit(trade_off("allowed", publish="summary")), PATIENCE).alternatives) == 3
        assert client.status("allowed").type == "finished"
        assert (client.networks(), client.network("plant").revision, client.bookings("plant")) == (["plant"], 1, [])
    with connect(deployed.producer_url) as producer:
        producer.xgroup_create("maas:results", "readers", 0)
        [(_, [(entry, _)])] = producer.xreadgroup("readers", "one", {"maas:results": ">"}, count=1)
        assert producer.xpending("maas:results", "readers")["pending"] == 1
        assert producer.xautoclaim("maas:results", "readers", "two", 0, justid=True) == [entry]
        assert producer.xack("maas:results", "readers", entry) == 1
        assert producer.xgroup_destroy("maas:results", "readers")
        assert (producer.get("maas:queue-limit"), producer.xlen("maas:requests"), producer.zcard("maas:waiting")) == (
            b"0",
            0,
            0,
        )


@pytest.mark.parametrize(
    "command",
    [
        "XADD maas:results * id made-up",
        "XADD maas:events * id made-up",
        "XADD maas:commands * body {}",
        "XRANGE maas:requests - +",
        "XTRIM maas:requests MAXLEN 0",
        "XGROUP CREATE maas:requests mine 0",
        "XGROUP DESTROY maas:requests coordinators",
        "SET maas:result:allowed made-up",
        "SET maas:network:plant made-up",
        "DEL maas:booking:allowed",
        "DEL maas:hold:allowed",
        "GET another-key",
        "KEYS *",
        "EVAL return 0",
        "PUBLISH channel text",
        "CONFIG GET maxmemory",
    ],
)
def test_a_producer_can_touch_nothing_else(deployed, command):
    with connect(deployed.producer_url) as producer, pytest.raises(NoPermissionError):
        producer.execute_command(*command.split())


def test_the_manuals_command_makes_that_user_and_one_more_rule_allows_commands(deployed):
    require_tool("redis-cli")
    [command] = [block for block in code_blocks("deployment.md", "sh") if "ACL SETUSER producer" in block]
    env = deployed.env | {
        "MAAS_REDIS_URL": deployed.server.url_of(":secret"),
        "PRODUCER_PASSWORD": "other",
        "SERVICE_PASSWORD": "secret",
    }
    subprocess.run(["sh", "-ec", command.replace("SETUSER producer", "SETUSER planner")], cwd=ROOT, env=env, check=True)
    with Client(deployed.server.url_of("planner:other"), "maas") as client:
        with pytest.raises(NoPermissionError):
            client.release("nothing")
        deployed.admin.execute_command("ACL", "SETUSER", "planner", "%W~maas:commands", "+eval")
        assert client.release("nothing").ok
        deployed.admin.config_set("maxmemory", 1)
        try:
            assert client.release("nothing").ok
        finally:
            deployed.admin.config_set("maxmemory", "1gb")


def test_the_manuals_redis_cli_commands_take_a_url_with_no_user_and_fail_on_a_wrong_password(deployed, tmp_path):
    require_tool("redis-cli")
    (tmp_path / "examples").symlink_to(ROOT / "examples")

    def status(login):
        env = deployed.env | {"MAAS_REDIS_URL": deployed.server.url_of(login)}
        command = ["sh", "-ec", "".join(code_blocks("producers.md", "sh"))]
        return subprocess.run(command, cwd=tmp_path, env=env, timeout=PATIENCE, check=False).returncode

    assert [status(login) for login in (":wrong", ":secret", "producer:two%20words")] == [1, 0, 0]
    assert json.loads((tmp_path / "result.json").read_text())["alternatives"]


def test_the_service_needs_no_more_than_its_acl(deployed):
    deployed.admin.acl_log_reset()
    flower = deployed.start("flower", "--flower-port", port := free_port())
    sent = trade_off("restricted")
    assert deployed.client.put_network("restricted", sent.network).ok
    solved(deployed, sent.model_copy(update={"network": "restricted"}))
    assert deployed.client.hold(sent.id, seconds=0.05).ok
    until(lambda: deployed.entries("events", sent.id)[-1]["type"] == "lapsed", "the hold to lapse")
    assert deployed.client.hold(sent.id, seconds=600).ok
    with Client(deployed.producer_url, "maas") as producer:
        assert producer.holds("restricted") == [producer.held(sent.id)]
    assert [ask(sent.id).ok for ask in (deployed.client.accept, deployed.client.release)] == [True, True]
    until(lambda: "stats" in get(f"http://127.0.0.1:{port}/api/workers?refresh=1")[1], "the worker to answer Flower")
    assert get(f"http://127.0.0.1:{port}/broker")[0] == get(f"{deployed.coordinator.http}/readyz")[0] == 200
    assert [deployed.maas(*words).returncode for words in (["health"], ["purge", "--older-than", 3600])] == [0, 0]
    assert deployed.store.dead.list() == []
    flower.kill()
    assert [entry["object"] for entry in deployed.admin.acl_log() if entry["object"] != "client|setinfo"] == []


@pytest.mark.parametrize("command", ["SET another-key 1", "PUBLISH other text", "FLUSHALL", "CONFIG GET *", "KEYS *"])
def test_the_service_can_touch_nothing_else(deployed, command):
    with pytest.raises(NoPermissionError):
        deployed.redis.execute_command(*command.split())


@contextmanager
def with_rules(stack, *rules):
    stack.admin.execute_command("ACL", "SETUSER", "service", *rules)
    try:
        yield
    finally:
        stack.admin.execute_command(
            "ACL", "SETUSER", "service", *(ROOT / "deploy/redis/service.acl").read_text().split()
        )


def test_without_info_only_the_memory_metrics_go(deployed):
    def names():
        return set(re.findall(r"^# TYPE (\w+)", get(f"{deployed.coordinator.http}/metrics")[1], re.MULTILINE))

    before = names()
    with with_rules(deployed, "-info"):
        assert before - names() == {"maas_redis_memory_bytes", "maas_redis_memory_limit_bytes"}
        assert (deployed.metric("maas_redis_up"), get(f"{deployed.coordinator.http}/readyz")[0]) == (1, 200)


@pytest.mark.parametrize(("rule", "named"), [("resetchannels", "SUBSCRIBE"), ("-xrange", "XRANGE")])
def test_a_user_that_cannot_work_is_not_ready_and_is_told_why(deployed, rule, named):
    with with_rules(deployed, rule):
        assert get(f"{deployed.coordinator.http}/readyz")[0] == 503
        until(lambda: named in get(f"{deployed.coordinator.http}/readyz")[1], "the command to be named")
        until(lambda: not deployed.survey().workers, "the worker to stop counting as live")
        ticket = deployed.client.submit(trade_off(f"without {named}"))
    assert deployed.client.wait(ticket, PATIENCE).status == "optimal"
