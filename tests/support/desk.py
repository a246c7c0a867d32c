"""The booking commands on a real server, with offers made in this process by the real dispatch solver."""

from itertools import combinations
from uuid import uuid4

from maas_producer.formats import read_request
from maas_producer.registry import Registry
from maas_schemas.bookings import Accept, PutNetwork, Release
from maas_worker.scheduling.translate import translate
from maas_worker.service.bookings import Bookings
from maas_worker.solvers.board import Alone, Board
from maas_worker.solvers.first_look import first_look
from maas_worker.sweep.result import build_result
from tests.support.requests import document, encode

NETWORK = "plant"


def dispatched(request):
    """The request's result after its first subproblem."""
    problem, board = translate(request), Board(Alone(), 60)
    if problem.orders:
        first_look(problem, board, bounds=False)
    return build_result(request, problem, board.knowledge, [], first_schedule=0, elapsed=0)


def double_bookings(bookings):
    """Pairs of jobs that hold one machine at one time."""
    jobs = [job for booking in bookings for job in booking.jobs]
    return [
        (one, other)
        for one, other in combinations(jobs, 2)
        if one.machine == other.machine and max(one.start, other.start) < min(one.end, other.end)
    ]


def codes(faults):
    return [fault.code for fault in faults]


class Desk:
    """Each has a key prefix of its own, so that tests can share a server."""

    def __init__(self, connection):
        self.redis, self.prefix = connection, uuid4().hex
        self.hooks = Bookings(connection, self.prefix, 3600)
        self.registry = Registry(connection, self.prefix)
        self.offers = {}

    def handle(self, command):
        return self.hooks.handle(command, self.offers.get)

    def put(self, *machines, timezone=None, name=NETWORK, **fields):
        network = {"machines": list(machines), **fields}
        return self.handle(PutNetwork(id=uuid4().hex, name=name, network=network, timezone=timezone))

    def submit(self, run, *orders, network=NETWORK, **fields):
        request = read_request(encode(document(orders=list(orders), id=run, network=network, **fields))).request
        request = self.hooks.resolve(request)
        self.offers[run] = request, dispatched(request)
        return self.offers[run][1]

    def accept(self, run, alternative=None):
        return self.handle(Accept(id=uuid4().hex, run=run, alternative=alternative))

    def release(self, run):
        return self.handle(Release(id=uuid4().hex, run=run))

    def booked(self):
        return {booking.run: booking for booking in self.registry.bookings(NETWORK)}
