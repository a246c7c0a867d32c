"""Whatever the solver offers under any mix of rules can be booked, at once and after each replan."""

from collections import Counter
from random import Random

import pytest

from maas_worker.model.problem import Rule
from tests.support.desk import Desk, codes, minute
from tests.support.extras import ALL_EXTRAS, Extra
from tests.support.requests import at
from tests.support.tiny_problems import ALL_RULES, tiny_document


def play_one(connection, seed, seen):
    desk, draw, now = Desk(connection), Random(seed), 0
    drawn = tiny_document(seed, 8, ALL_RULES & ~Rule.STANDING_JOBS, ALL_EXTRAS & ~Extra.PINS)
    network = drawn["network"]

    def put():
        reply = desk.put(*network["machines"], **{name: network[name] for name in network.keys() - {"machines"}})
        assert (reply.ok, reply.conflicts) == (True, []), reply.warnings

    def take(run, result, step):
        if result.schedules:
            held = desk.hold(run, draw.choice(result.schedules).id)
            assert (held.ok, desk.accept(run).ok) == (True, True), held.errors
            seen.update({step: 1, "staffed": bool(desk.booked()[run].resources), "declined": bool(result.declined)})
            put()

    put()
    for run in ("first", "second"):
        orders = [
            one | {"id": run + one["id"], "after": [run + name for name in one["after"]]} for one in drawn["orders"]
        ]
        if desk.submit(f"{run}-offer", *orders, options=drawn["options"]).schedules:
            assert desk.hold(f"{run}-offer").ok
            take(run, desk.revise(run, f"{run}-offer"), "revised")
    for step in range(3):
        if not (booked := {run: one for run, one in desk.booked().items() if one.jobs}):
            return
        runs = draw.sample(sorted(booked), draw.randint(1, len(booked)))
        now += draw.randint(0, max(1, minute(booked[runs[0]].end) // 3))
        archived = desk.archive(at(now), orders=True, runs=runs[1:]) if step == 1 else None
        seen["archived"] += bool(archived and archived.orders)
        runs = [run for run in runs if run in desk.booked()]
        reply = desk.ask_replan(id := f"replan-{step}", *runs, now=now, freeze_until=at(now + 20), keep_providers=True)
        assert reply.ok, reply.errors
        result = desk.solve(*desk.queued())
        # Merging two runs can change the set-up between their jobs, and then the plan is no longer valid as it was.
        assert (result.declined, bool(result.schedules or "not_frozen" in codes(reply.warnings))) == ([], True), result
        take(id, result, "replanned")


def play(connection, seeds):
    seen = Counter()
    for seed in seeds:
        try:
            play_one(connection, seed, seen)
        except AssertionError as failure:
            failure.add_note(f"seed {seed}")
            raise
    return +seen


@pytest.mark.parametrize(
    "seeds", [range(20), pytest.param(range(20, 450), marks=pytest.mark.soak)], ids=["few", "many"]
)
def test_it_is_held_revised_booked_and_replanned_with_no_refusal(desk, seeds):
    assert {"revised", "replanned", "staffed"} <= play(desk.redis, seeds).keys()
