"""The booking commands on a real server, with offers made in this process: by the real dispatch solver, or by hand."""

import json
from datetime import datetime, timedelta
from itertools import combinations
from uuid import uuid4

from maas_producer.bookings.registry import Registry
from maas_producer.bookings.replanning.commands import replan_command, revise_command
from maas_producer.formats import read_request
from maas_schemas.messages.bookings import Accept, Archive, CancelOrder, PutNetwork, Release
from maas_schemas.messages.negotiation import Confirm, Decline, PlaceHold
from maas_worker.context import Alone, SolverContext
from maas_worker.engine.first_look import first_look
from maas_worker.model.translate import translate
from maas_worker.service.bookings import Bookings
from maas_worker.sweep.result import build_result
from tests.support.requests import START, at, document, encode
from tests.support.stack import until

NETWORK = "plant"


def dispatched(request):
    """The request's result after its first subproblem."""
    problem, context = translate(request), SolverContext(Alone(), 3600)  # Time for a cold compile.
    if problem.orders:
        first_look(problem, context, bounds=False)
    return build_result(request, problem, context.knowledge, [], first_schedule=0, elapsed=0)


def minute(stamp):
    return (stamp - START) // timedelta(minutes=1)


def span(job):
    """The minutes of a job with its set-up, or of a hold."""
    return minute(getattr(job, "setup_start", None) or job.start), minute(job.end)


def double_bookings(bookings):
    """Pairs of jobs that hold one machine at one time, in a set-up or a pause too."""
    jobs = [(job.setup_start or job.start, job) for one in bookings for job in (*one.jobs, *one.abandoned)]
    return [
        (one, other)
        for (begins, one), (other_begins, other) in combinations(jobs, 2)
        if one.machine == other.machine and max(begins, other_begins) < min(one.end, other.end)
    ]


def codes(faults):
    return [fault.code for fault in faults]


class Desk:
    """Each has a key prefix of its own, so that tests can share a server."""

    def __init__(self, connection, prefix=None):
        self.redis, self.prefix = connection, prefix or uuid4().hex
        self.hooks = Bookings(connection, self.prefix, 3600)
        self.registry = Registry(connection, self.prefix)
        self.offers = {}

    def find_offer(self, run, only):
        return self.offers.get(run)

    def handle(self, command):
        return self.hooks.handle(command, self.find_offer)

    def put(self, *machines, timezone=None, name=NETWORK, **fields):
        network = {"machines": list(machines), **fields}
        return self.handle(PutNetwork(id=uuid4().hex, name=name, network=network, timezone=timezone))

    def submit(self, run, *orders, network=NETWORK, **fields):
        request = read_request(encode(document(orders=list(orders), id=run, network=network, **fields))).request
        return self.solve(self.hooks.resolve(request))

    def solve(self, request):
        self.offers[request.id] = request, dispatched(request)
        return self.offers[request.id][1]

    def book(self, run, *orders, **fields):
        self.submit(run, *orders, **fields)
        reply = self.accept(run)
        assert reply.ok, reply.errors
        return self.registry.booking(run)

    def accept(self, run, alternative=None):
        return self.handle(Accept(id=uuid4().hex, run=run, alternative=alternative))

    def release(self, run):
        return self.handle(Release(id=uuid4().hex, run=run))

    def hold(self, run, alternative=None, seconds=3600, **fields):
        return self.handle(PlaceHold(id=uuid4().hex, run=run, alternative=alternative, seconds=seconds, **fields))

    def confirm(self, run, **party):
        return self.handle(Confirm(id=uuid4().hex, run=run, **party))

    def decline(self, run, **party):
        return self.handle(Decline(id=uuid4().hex, run=run, **party))

    def lapse(self, run):
        """Renews the hold for a millisecond, and waits for Redis to delete it."""
        assert self.hold(run, seconds=0.001).ok
        until(lambda: self.registry.held(run) is None)

    def ask_revise(self, id, run, **terms):
        return self.handle(revise_command(id=id, run=run, **terms))

    def revise_request(self, id, run, **terms):
        reply = self.ask_revise(id, run, **terms)
        assert reply.ok, reply.errors
        [request] = self.queued()
        return request

    def revise(self, id, run, **terms):
        return self.solve(self.revise_request(id, run, **terms))

    def cancel_order(self, order, now, **fields):
        return self.handle(CancelOrder(id=uuid4().hex, order=order, now=at(now), **fields))

    def events(self, run=None):
        found = (json.loads(fields[b"body"]) for _, fields in self.redis.xrange(f"{self.prefix}:events"))
        return [event for event in found if run in (None, event["id"])]

    def archive(self, before, **fields):
        return self.handle(Archive(id=uuid4().hex, name=NETWORK, before=before, **fields))

    def ask_replan(self, id, *runs, now, options=None, **lists):
        """`now` may be a minute."""
        now = now if isinstance(now, str | datetime) else at(now)
        return self.handle(replan_command(id=id, now=now, options=options or {}, runs=runs, **lists))

    def queued(self):
        """Takes the requests off the stream, as the intake would."""
        entries = self.redis.xrange(f"{self.prefix}:requests")
        self.redis.delete(f"{self.prefix}:requests")
        return [read_request(fields[b"body"]).request for _, fields in entries]

    def replan_request(self, id, *runs, **changes):
        reply = self.ask_replan(id, *runs, **changes)
        assert reply.ok, reply.errors
        [request] = self.queued()
        return request

    def replan(self, id, *runs, **changes):
        return self.solve(self.replan_request(id, *runs, **changes))

    def booked(self):
        return {booking.run: booking for booking in self.registry.bookings(NETWORK)}
