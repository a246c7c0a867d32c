import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.desk import Desk
from tests.support.stack import PATIENCE, ROOT, Server


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("bookings")) as running:
        yield running


@pytest.fixture
def desk(shared_server):
    return Desk(shared_server.redis)


@pytest.fixture
def run(stack, tmp_path):
    """Runs a command as a user would, beside a copy of the examples and with the service running."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("node_modules"))
    env = stack.env | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=3 * PATIENCE, check=False
        )
        assert done.returncode == 0, done.stderr
        return done

    return run
