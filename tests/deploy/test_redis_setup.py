"""The deployments' Redis start script, and the service under its passwords and its producer's ACL."""

import os
import subprocess

import pytest
from redis.exceptions import AuthenticationError, NoPermissionError

from maas_producer import Client
from maas_producer.connection import connect
from maas_schemas.request import Network
from tests.support.manual import code_blocks
from tests.support.requests import machine, trade_off
from tests.support.stack import PATIENCE, ROOT, Process, Server, Stack, until
from tests.support.tools import require_tool


class DeployedServer(Server):
    def url_of(self, login):
        return self.url.replace("//", f"//{login}@")

    def start(self):
        env = os.environ | {"REDIS_PASSWORD": "service", "PRODUCER_PASSWORD": "two words"}
        command = ["sh", ROOT / "deploy/redis/start.sh", "--port", str(self.port)]
        self.process = Process(command, self.folder / "server.log", env, cwd=self.folder)
        until(self._answers, "the server")


@pytest.fixture(scope="module")
def deployed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deployed")
    server = DeployedServer(folder / "server", program="redis-server")
    with Stack(folder, server=server, url=server.url_of(":service"), concurrency=1) as stack:
        stack.producer_url = server.url_of("producer:two%20words")
        yield stack


def test_it_persists_never_evicts_and_wants_a_password(deployed):
    wanted = {"appendonly": "yes", "maxmemory-policy": "noeviction", "bind": "127.0.0.1"}
    assert deployed.redis.config_get(*wanted) == wanted
    with pytest.raises(AuthenticationError):
        deployed.server.redis.dbsize()


def test_a_producer_can_submit_and_read(deployed):
    deployed.client.put_network("plant", Network(machines=[machine("M1")]))
    with Client(deployed.producer_url, "maas") as client:
        assert len(client.wait(client.submit(trade_off("allowed")), PATIENCE).alternatives) == 3
        assert client.status("allowed").type == "finished"
        assert (client.networks(), client.network("plant").revision, client.bookings("plant")) == (["plant"], 1, [])
    with connect(deployed.producer_url) as producer:
        producer.xgroup_create("maas:results", "readers", 0)
        [(_, [(entry, _)])] = producer.xreadgroup("readers", "one", {"maas:results": ">"}, count=1)
        assert producer.xack("maas:results", "readers", entry) == 1


@pytest.mark.parametrize(
    "command",
    [
        "XADD maas:results * id made-up",
        "XADD maas:events * id made-up",
        "XADD maas:commands * body {}",
        "XRANGE maas:requests - +",
        "XTRIM maas:requests MAXLEN 0",
        "XGROUP CREATE maas:requests mine 0",
        "XGROUP DESTROY maas:results readers",
        "SET maas:result:allowed made-up",
        "SET maas:network:plant made-up",
        "DEL maas:booking:allowed",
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
    [command] = [block for block in code_blocks("deployment.md", "sh") if "ACL SETUSER" in block]
    env = deployed.env | {"MAAS_REDIS_URL": deployed.server.url_of("default:service"), "PRODUCER_PASSWORD": "other"}
    subprocess.run(["sh", "-ec", command.replace("SETUSER producer", "SETUSER planner")], cwd=ROOT, env=env, check=True)
    with Client(deployed.server.url_of("planner:other"), "maas") as client:
        with pytest.raises(NoPermissionError):
            client.release("nothing")
        deployed.redis.execute_command("ACL", "SETUSER", "planner", "%W~maas:commands")
        assert client.release("nothing").ok
