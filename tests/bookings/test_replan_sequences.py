"""No sequence of submit, accept, replan, release and put, with kills between, books a machine twice, leaves a job
with too short a set-up, or loses begun work.

The judgements here are made minute by minute on the booked jobs, and never look at a booking's holds.
"""

import random
from collections import Counter
from itertools import pairwise

import pytest

from maas_worker.service.bookings import Bookings
from tests.support.desk import Desk, codes, double_bookings, minute, span
from tests.support.mortal import Killed, Mortal
from tests.support.requests import at, machine, order

WINDOWS = [(start, start + 20) for start in range(0, 1500, 25)]
OPEN = {minute for window in WINDOWS for minute in range(*window)}
MACHINES = {
    "M1": {"when_closed": "pause", "setup": 4, "changeovers": {"red": {"blue": 1}, "blue": {"red": 6}}},
    "M2": {"when_closed": "run", "setup": 3},
    "M3": {"setup": 2},
}


class Platform(Desk):
    def __init__(self, connection, seed, seen):
        super().__init__(connection)
        self.draw, self.seen = random.Random(seed), seen
        self.mortal = Mortal(connection_pool=connection.connection_pool)
        self.now, self.down, self.families = 0, {name: [] for name in MACHINES}, {}
        self.replans, self.expected = {}, {}
        self.machines = self.draw.sample(list(MACHINES), self.draw.choice([1, 2]))
        self.put_machines()

    def handle(self, command):
        before = self.booked()
        if self.draw.random() < 0.4:
            self.mortal.lives = self.draw.randint(1, 34)
            try:
                return Bookings(self.mortal, self.prefix, 3600).handle(command, self.find_offer)
            except Killed:
                self.seen["killed after its writes" if self.booked() != before else "killed"] += 1
        return super().handle(command)

    def put_machines(self):
        down = {name: [{"start": at(start), "end": at(end)} for start, end in self.down[name]] for name in MACHINES}
        machines = (machine(name, name, windows=WINDOWS, down=down[name], **MACHINES[name]) for name in self.machines)
        assert self.put(*machines).ok

    def new_order(self):
        name, draw = f"O{len(self.families)}", self.draw
        self.families[name] = [draw.choice(["red", "red", "blue"]) for _ in range(draw.randint(1, 2))]
        steps = [
            {"service": "milling", "minutes": draw.randint(1, 7), "family": family, "wait_after": draw.choice([0, 15])}
            for family in self.families[name]
        ]
        return order(name, *steps, parts=draw.randint(1, 3), lot_size=2, release=self.now + draw.choice([0, 10, 40]))

    def step_submit(self):
        orders = [self.new_order() for _ in range(self.draw.randint(1, 2))]
        self.submit(f"run-{len(self.offers)}", *orders, start=at(self.now))

    def step_break_down(self):
        start = self.now + self.draw.randint(0, 15)
        self.down[self.draw.choice(self.machines)].append((start, start + self.draw.randint(1, 10)))
        self.put_machines()

    def step_release(self):
        run = self.draw.choice(list(self.offers))
        self.release(run)
        self.expected.pop(run, None)

    def step_replan(self):
        booked, draw = self.booked(), self.draw
        if not booked:
            return
        self.now += draw.randint(0, 15)
        runs = draw.sample(list(booked), draw.randint(1, min(2, len(booked))))
        jobs = [job for run in runs for job in booked[run].jobs]
        running = [job for job in jobs if minute(job.start) < self.now <= minute(job.end) + 5]
        late = draw.sample(running, 1) if running and draw.random() < 0.5 else []
        reply = self.ask_replan(
            id := f"run-{len(self.offers)}",
            *runs,
            now=self.now,
            orders=[self.new_order() for _ in range(draw.randint(0, 1))],
            cancel=[draw.choice(jobs).order] if jobs and draw.random() < 0.3 else [],
            progress=[
                {"order": job.order, "part": job.part, "operation": job.operation, "end": at(minute(job.end) + 3)}
                for job in late
            ],
        )
        queued = self.queued()
        assert len(queued) == reply.ok
        assert set(codes(reply.errors)) <= {"collision", "duplicate_id"}, reply.errors
        self.seen.update(codes(reply.warnings))
        if reply.ok:
            self.replans[id] = {run: booked[run] for run in runs}, self.begun(jobs, late)
            assert self.solve(queued[0]).alternatives
            if draw.random() < 0.6:
                assert self.accept_run(id).ok, "nothing has happened since"

    def begun(self, jobs, late):
        """Where the work that must not be lost lies. What follows a late job may not have begun."""
        sure_until = min([self.now, *(minute(job.end) for job in late)])
        intact = set()
        for job in sorted(jobs, key=lambda job: job.operation):
            start, end = span(job)[0], minute(job.end) + 3 * (job in late)
            broken = any(first < end and start < last for first, last in self.down[job.machine])
            follows = job.operation == 1 or any(key[:3] == (job.order, job.part, job.operation - 1) for key in intact)
            if follows and not broken and start < self.now and minute(job.start) < sure_until:
                intact.add((job.order, job.part, job.operation, job.machine, start, end))
        return intact

    def step_accept(self):
        self.accept_run(self.draw.choice(list(self.offers)[-3:]))

    def accept_run(self, run):
        reply = self.accept(run)
        self.seen.update(codes(reply.errors))
        if reply.changed:
            old, begun = self.replans.get(run, ({}, set()))
            for name in reply.runs:
                assert self.expected.pop(name) == old[name].jobs
            assert not old.keys() & self.expected.keys()
            self.expected[run] = self.offers[run][1].schedule().jobs
            booking = self.booked()[run]
            kept = {(j.order, j.part, j.operation, j.machine, *span(j)) for j in (*booking.jobs, *booking.abandoned)}
            assert begun <= kept
            self.seen.update({"swap": bool(old), "begun work": bool(begun), "abandoned": bool(booking.abandoned)})
        return reply

    def check(self):
        booked = self.booked()
        assert {run: booking.jobs for run, booking in booked.items()} == self.expected
        assert double_bookings(booked.values()) == []
        for name in self.machines:
            jobs = [(job, one) for one in booked.values() for job in (*one.jobs, *one.abandoned) if job.machine == name]
            for (before, earlier), (job, booking) in pairwise([(None, None), *sorted(jobs, key=lambda j: span(j[0]))]):
                if not (booking.now and span(job)[0] < minute(booking.now)):
                    self.check_setup(job, before if earlier is booking and before in booking.jobs else None)

    def check_setup(self, job, before):
        """After another run's job, or an abandoned one, the family is unknown."""
        spec, needed = MACHINES[job.machine], MACHINES[job.machine]["setup"]
        if before:
            had, wanted = (self.families[one.order][one.operation - 1] for one in (before, job))
            needed = min(needed, 0 if had == wanted else spec.get("changeovers", {}).get(had, {}).get(wanted, needed))
            self.seen["gap counted on"] += needed < spec["setup"] and span(before)[1] < span(job)[0]
        assert len(OPEN.intersection(range(span(job)[0], minute(job.start)))) >= needed
        self.seen["pause"] += job.machine == "M1" and not OPEN.issuperset(range(*span(job)))


def play(connection, seeds):
    seen = Counter()
    for seed in seeds:
        platform = Platform(connection, seed, seen)
        weights = {"submit": 4, "accept": 5, "replan": 4, "break_down": 1, "release": 1}
        for step in ["submit", "submit", *platform.draw.choices(list(weights), list(weights.values()), k=18)]:
            getattr(platform, f"step_{step}")()
            platform.check()
    return +seen


@pytest.mark.parametrize(
    "seeds", [range(25), pytest.param(range(25, 500), marks=pytest.mark.soak)], ids=["few", "many"]
)
def test_no_sequence_with_kills_books_twice_cuts_a_set_up_or_loses_begun_work(desk, seeds):
    happened = {"collision", "runs_changed", "replaced", "put_off", "swap", "begun work", "abandoned", "pause"}
    assert happened | {"gap counted on", "killed", "killed after its writes"} <= play(desk.redis, seeds).keys()
