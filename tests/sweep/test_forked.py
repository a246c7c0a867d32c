"""Work in forks of the process, and the check of a result that is spread over them."""

import os
import signal
from dataclasses import replace

import psutil
import pytest

from maas_schemas.faults import InvalidInput, invalid
from maas_worker.forked import CAN_FORK, forked, forked_map
from maas_worker.model.knowledge import Knowledge
from maas_worker.model.translate import translate
from maas_worker.sweep.publishing import publisher
from maas_worker.sweep.result import build_result
from tests.support.requests import trade_off
from tests.support.results import everything_about

pytestmark = pytest.mark.skipif(not CAN_FORK, reason="only Linux forks")


@pytest.mark.parametrize(("count", "forks", "processes"), [(0, 2, 0), (1, 3, 1), (5, 2, 2), (5, 9, 5), (5, 0, 1)])
def test_values_come_back_in_order(count, forks, processes):
    with forked_map(lambda item: (item, os.getpid()), range(count), forks) as outcome:
        values = outcome()
    assert [item for item, _ in values] == list(range(count))
    assert len(pids := {pid for _, pid in values}) == processes
    assert (os.getpid() in pids) == (not forks)


def test_an_error_is_raised_here_with_its_origin():
    def refuse():
        raise invalid("code", "path", "message")

    with forked(refuse) as outcome, pytest.raises(InvalidInput, match="path: message") as raised:
        outcome()
    assert "in refuse" in raised.value.__notes__[0]


def test_the_work_of_a_killed_fork_is_done_here():
    here = os.getpid()
    with forked(lambda: "done" if os.getpid() == here else os.kill(os.getpid(), signal.SIGKILL)) as outcome:
        assert outcome() == "done"


def test_a_fork_that_nobody_waits_for_is_ended():
    before = set(psutil.Process().children())
    with forked(signal.pause):
        (fork,) = set(psutil.Process().children()) - before
    assert not fork.is_running()


def test_forks_publish_and_withhold_the_same_schedules(monkeypatch):
    monkeypatch.setattr(publisher, "_JOBS_A_FORK", 1)
    problem = translate(sent := trade_off())
    fast, middle, near = everything_about(sent)[:3]
    knowledge = Knowledge([fast, replace(middle, locality=middle.locality - 1), near])
    here, spread = (build_result(sent, problem, knowledge, [], first_schedule=0, elapsed=0, cores=n) for n in (1, 2))
    assert here == spread
    assert [alternative.makespan for alternative in spread.alternatives] == [70, 210]
    assert all(alternative.bottleneck and alternative.metrics.orders for alternative in spread.alternatives)
    assert "invalid_schedule" in [warning.code for warning in spread.warnings]
