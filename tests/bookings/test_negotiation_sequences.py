"""No sequence of holds, lapses, answers, counter-offers, replans and puts, with kills between, gives a machine twice
or a crew or tool beyond its count. No lapsed hold keeps time, and one that no put has broken can be accepted.

The judgements here are made minute by minute on the jobs, and never look at a record's reservations.
"""

import random
from collections import Counter
from itertools import pairwise

import pytest

from maas_worker.service.bookings import Bookings
from tests.support.desk import NETWORK, Desk, codes, minute, span
from tests.support.mortal import Killed, Mortal
from tests.support.requests import at, machine, order

WINDOWS = [(start, start + 30) for start in range(0, 2500, 35)]
OPEN = {minute for window in WINDOWS for minute in range(*window)}
MACHINES = {
    "N1": {"provider": "North", "when_closed": "pause", "setup": 3, "needs": [{"skill": "crew", "during": "setup"}]},
    "N2": {"provider": "North", "when_closed": "run", "setup": 2, "needs": ["crew"]},
    "N3": {"provider": "North", "needs": ["crew"]},
    "S1": {"provider": "South", "setup": 4, "changeovers": {"red": {"blue": 6}}},
}
ENDS = {"booked", "lapsed", "declined", "released"}


class Market(Desk):
    def __init__(self, connection, seed, seen):
        super().__init__(connection)
        self.draw, self.seen, self.staffed = random.Random(seed), seen, seed % 4 > 0
        self.mortal = Mortal(connection_pool=connection.connection_pool)
        self.now, self.down, self.counts = 0, {name: [] for name in MACHINES}, {"crew": 2, "mould": 1}
        self.families, self.held, self.broken, self.revises, self.ids = {}, set(), set(), {}, 0
        self.step_put(change=False)

    def handle(self, command):
        return self.mortally(lambda bookings: bookings.handle(command, self.find_offer))

    def mortally(self, work):
        if self.draw.random() < 0.3:
            version, self.mortal.lives = self.redis.get(f"{self.prefix}:bookings-version"), self.draw.randint(1, 44)
            self.mortal.dies_after_writing = self.draw.random() < 0.5
            try:
                return work(Bookings(self.mortal, self.prefix, 3600))
            except Killed:
                self.seen["killed" + " late" * (version != self.redis.get(f"{self.prefix}:bookings-version"))] += 1
        return work(self.hooks)

    def new_id(self):
        self.ids += 1
        return f"run-{self.ids}"

    def recent(self, runs=None):
        runs = sorted(self.offers if runs is None else runs, key=lambda run: int(run[4:]))
        return self.draw.choice(runs[-3:] or list(self.offers))

    def new_order(self):
        name, draw = f"O{len(self.families)}", self.draw
        family = self.families[name] = draw.choice(["red", "blue"])
        step = {"service": "milling", "minutes": draw.randint(3, 12), "family": family}
        step |= {"needs": ["mould"]} if self.staffed and family == "red" else {}
        return order(
            name, step, parts=draw.randint(1, 2), customer=draw.choice("XY"), release=self.now + draw.choice([0, 9])
        )

    def step_put(self, change=True):
        if change and self.draw.random() < 0.5:
            start = self.now + self.draw.randint(0, 25)
            self.down[self.draw.choice(list(MACHINES))].append({"start": at(start), "end": at(start + 4)})
        elif change:
            self.counts["crew"] = 3 - self.counts["crew"]
        specs = {name: spec if self.staffed else spec | {"needs": []} for name, spec in MACHINES.items()}
        resources = [
            {"id": name, "provider": "North", "count": count, "kind": "tool" if name == "mould" else "crew"}
            for name, count in self.counts.items()
            if self.staffed
        ]
        reply = self.put(
            *(machine(name, windows=WINDOWS, down=self.down[name], **specs[name]) for name in specs),
            resources=resources,
        )
        assert reply.ok, reply.errors
        self.broken = {conflict.run for conflict in reply.conflicts if conflict.held}
        self.seen.update(conflict.code for conflict in reply.conflicts)
        booked = self.booked()
        named = {conflict.run for conflict in reply.conflicts}
        for run, booking in booked.items():
            if over := self.excess(booked.values()).keys() & self.uses(booking, begun=False).keys():
                assert run in named, over

    def step_submit(self):
        self.submit(
            run := self.new_id(), *(self.new_order() for _ in range(self.draw.randint(1, 2))), start=at(self.now)
        )
        network = self.offers[run][0].network
        around = {span.run for holder in (*network.machines, *network.resources) for span in holder.booked}
        assert around <= self.held | self.booked().keys()
        if self.draw.random() < 0.4:
            assert self.take(self.hold, run, confirm=True).ok, "nothing has happened since"

    def step_hold(self):
        self.take(self.hold, self.recent(), confirm=True)

    def step_accept(self):
        self.take(self.accept, self.recent())

    def take(self, command, run, **fields):
        is_safe, before = run in self.held - self.broken, self.load()
        reply = command(run, **fields)
        assert reply.ok or not is_safe, reply.errors
        self.seen.update(codes(reply.errors))
        self.seen["short of units"] += any(conflict.resource and conflict.booked_by for conflict in reply.conflicts)
        if reply.ok and reply.changed and not (command == self.confirm and reply.hold):
            ended = self.held & self.revises.get(run, set())
            self.seen.update({"revised hold": bool(ended), "held replan": bool(reply.runs and reply.hold)})
            self.held = (self.held - ended - {run}) | ({run} if reply.hold else set())
            self.broken.discard(run)
        for cell, units in self.load().items():
            assert units <= max(self.counts.get(cell[0], 1), before[cell]), cell
        return reply

    def step_answer(self):
        if not (held := self.registry.held(run := self.recent(self.held))):
            assert codes(self.confirm(run, provider="North").errors) in (
                [],
                ["not_held"],
                ["replaced"],
                ["unknown_party"],
            )
        elif self.draw.random() < 0.3 and held.status.waiting_for:
            party = held.status.waiting_for[0]
            assert self.decline(run, **{party.role: party.name}).ok
            self.held.remove(run)
        else:
            for party in held.status.waiting_for[: self.draw.randint(1, 4)]:
                reply = self.take(self.confirm, run, **{party.role: party.name})
                self.seen["confirmed by all"] += reply.ok and not reply.hold

    def step_lapse(self):
        if (run := self.recent(self.held)) in self.held - self.broken:
            self.lapse(run)
            self.held.remove(run)
        if self.draw.random() < 0.5:
            self.mortally(Bookings.announce_lapses)

    def step_release(self):
        self.freeing(run := self.recent(), lambda: self.release(run))
        self.held.discard(run)

    def step_cancel_order(self):
        if jobs := [(run, job) for run, booking in self.booked().items() for job in booking.jobs]:
            run, job = self.draw.choice(jobs)
            self.freeing(run, lambda: self.cancel_order(job.order, self.now, run=run))

    def freeing(self, run, command):
        if run in self.booked():
            self.held -= {held.run for held in self.registry.holds(NETWORK) if run in held.replaces}
        assert command().ok

    def step_revise(self):
        run = self.recent(self.held if self.draw.random() < 0.7 else None)
        self.follow(self.ask_revise(id := self.new_id(), run, orders=[self.new_order()][: self.draw.randint(0, 1)]))
        self.revises[id] = {run, *self.revises.get(run, ())}
        self.take_soon(id)

    def step_replan(self):
        if booked := self.booked():
            self.now += self.draw.randint(0, 8)
            run = self.recent(booked)
            jobs = [job for job in booked[run].jobs if span(job)[0] < self.now < minute(job.end)]
            late = [{"order": j.order, "part": j.part, "operation": 1, "end": at(minute(j.end) + 4)} for j in jobs[:1]]
            progress = late if self.draw.random() < 0.4 else []
            self.follow(
                self.ask_replan(id := self.new_id(), run, now=self.now, progress=progress, orders=[self.new_order()])
            )
            self.take_soon(id)

    def follow(self, reply):
        assert set(codes(reply.errors)) <= {"collision", "already_accepted", "replaced", "runs_changed"}, reply.errors
        for request in self.queued():
            assert self.solve(request).alternatives

    def take_soon(self, run):
        if run in self.offers and self.draw.random() < 0.7:
            reply = self.take(self.hold, run, confirm=True)
            assert set(codes(reply.errors)) <= {"held", "already_accepted"}, reply.errors

    def uses(self, booking, begun=True):
        """Units by machine or resource, and minute. What a replan knows to be over is left out."""
        used, since = Counter(), minute(booking.now) if booking.now else 0
        for name, spec in MACHINES.items():
            queue = sorted((job for job in (*booking.jobs, *booking.abandoned) if job.machine == name), key=span)
            for before, job in pairwise([None, *queue]):
                (begins, ends), starts = span(job), minute(job.start)
                if not begun and (begins < since or job not in booking.jobs):
                    continue
                used.update((name, at) for at in range(begins, ends))
                if self.staffed and "needs" in spec:
                    crewed = range(max(since, begins), starts if name == "N1" else ends)
                    used.update(("crew", at) for at in crewed if at in OPEN)
                if "mould" in (job.resources or ()):
                    stays = (
                        begins == starts
                        and spec.get("setup")
                        and before in booking.jobs
                        and "mould" in before.resources
                    )
                    used.update(
                        ("mould", at) for at in range(max(since, minute(before.end) if stays else begins), ends)
                    )
        return used

    def excess(self, bookings):
        total = sum(map(self.uses, bookings), Counter())
        return {cell: units for cell, units in total.items() if units > self.counts.get(cell[0], 1)}

    def load(self):
        """The most that is used, whichever of the holds are accepted."""
        booked = {run: self.uses(booking) for run, booking in self.booked().items()}
        total = sum(booked.values(), Counter())
        for held in self.registry.holds(NETWORK):
            total += self.uses(held.booking) - sum((booked.get(run, Counter()) for run in held.replaces), Counter())
        return total

    def check(self):
        assert {held.run for held in self.registry.holds(NETWORK)} == self.held
        assert self.held.isdisjoint(self.booked())
        orders = Counter(one.id for booking in self.booked().values() for one in booking.orders)
        assert [name for name, bookings in orders.items() if bookings > 1] == []
        assert [cell for cell, units in self.load().items() if cell[0] in MACHINES and units > 1] == []

    def close(self):
        while sound := self.held - self.broken:
            self.take(self.accept, min(sound))
        self.hooks.announce_lapses()
        still_held = set()
        for event in self.events():
            assert event["type"] in ("held", "booked", "released") or event["id"] in still_held, event
            still_held = still_held - {event["id"]} if event["type"] in ENDS else still_held | {event["id"]}
            self.seen[event["type"]] += 1
        counts = {name.decode(): int(count) for name, count in self.redis.hgetall(f"{self.prefix}:metrics").items()}
        ended = sum(count for name, count in counts.items() if name.startswith("holds_ended"))
        assert (still_held, counts.get("holds|placed", 0) - ended) == (self.held, len(self.held))


def play(connection, seeds):
    seen = Counter()
    weights = {"submit": 5, "hold": 3, "accept": 3, "answer": 4, "revise": 3, "replan": 3, "lapse": 2, "put": 2}
    weights |= {"release": 1, "cancel_order": 1}
    for seed in seeds:
        market = Market(connection, seed, seen)
        for step in ["submit", "submit", *market.draw.choices(list(weights), list(weights.values()), k=20)]:
            getattr(market, f"step_{step}")()
            market.check()
        market.close()
    return +seen


@pytest.mark.parametrize(
    "seeds", [range(16), pytest.param(range(16, 400), marks=pytest.mark.soak)], ids=["few", "many"]
)
def test_no_negotiation_with_kills_gives_time_twice_or_breaks_a_hold(desk, seeds):
    happened = {"collision", "machine_down", "held replan", "revised hold", "confirmed by all", "killed", "killed late"}
    happened |= {"resource_short", "short of units"}
    assert happened | ENDS <= play(desk.redis, seeds).keys()
