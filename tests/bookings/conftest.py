import pytest

from tests.support.desk import Desk
from tests.support.stack import Server


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("bookings")) as running:
        yield running


@pytest.fixture
def desk(shared_server):
    return Desk(shared_server.redis)
