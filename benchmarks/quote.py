"""How long a quote for one order takes through the queue, on a large network with much booked work."""

import time
from functools import partial
from itertools import product
from statistics import median

from benchmarks import suite
from benchmarks.measurements import Records
from benchmarks.service import PATIENCE_SECONDS, Service, running
from benchmarks.tables import Row, Tables, grouped, highest, over_seeds
from maas_producer.cli.common import with_options
from maas_producer.generator import Shape, generate
from maas_schemas.messages.request import Order, Request

_SHAPES: tuple[Shape, ...] = ("platform-small-orders", "deal-lateness", "staffed-setters")
_MACHINES, _BOOKED_JOBS = 100, 2_000
_OPERATIONS, _LOTS = 4, 3
_QUOTES, _PROCESSES = 10, 2
_LIMITS = (0.5, 10.0)
"""What a platform would ask for a quote, and the default, under which only a proof ends the run early."""
_TIMES = ("median s", "on the run's clock s", "hold s", "coordinator ms", "worker ms", "Redis ms")


def run(records: Records, choice: suite.Choice) -> None:
    """Each order is booked as a run of its own, which gives the service the most records to read."""
    bookings = -(-_BOOKED_JOBS // (_OPERATIONS * _LOTS))
    for shape in filter(choice.has, _SHAPES):
        drawn = generate(shape, choice.draw, orders=bookings + _QUOTES, operations=_OPERATIONS, machines=_MACHINES)
        requests = [drawn.model_copy(update={"network": shape, "orders": [_in_lots(one)]}) for one in drawn.orders]
        with running(choice.checkouts[0], _PROCESSES) as service:
            service.client.put_network(shape, drawn.inline_network, drawn.timezone, PATIENCE_SECONDS)
            booked = sum(_book(service, request) for request in requests[:bookings])
            for limit, seed in product(_LIMITS if choice.time_limit is None else [choice.time_limit], choice.seeds):
                quotes = [with_options(request, time_limit=limit, seed=seed) for request in requests[bookings:]]
                key = {"network": shape, "booked jobs": booked, "limit s": limit, "seed": seed}
                records.measure(key, partial(_quotes, service, quotes))


def _in_lots(order: Order) -> Order:
    return order.model_copy(update={"parts": _LOTS * order.lot_size})


def _book(service: Service, request: Request) -> int:
    """Its first schedule. Returns the number of its jobs."""
    _, [result] = service.send([with_options(request, time_limit=0, variants=[])])
    if not (reply := service.client.accept(result.id, timeout=PATIENCE_SECONDS)).ok:
        raise RuntimeError(f"order {request.orders[0].id} could not be booked: {reply.errors[0]}")
    return len(result.schedule().jobs)


def _quotes(service: Service, requests: list[Request]) -> Row:
    """One at a time, from `submit` to the whole result. Each is then held, and released again."""
    before = service.cpu_seconds()
    trips = [service.send([request]) for request in requests]
    used = {role: seconds - before[role] for role, seconds in service.cpu_seconds().items()}
    waits, results, holds = [seconds for seconds, _ in trips], [result for _, [result] in trips], []
    for result in results:
        began = time.perf_counter()
        if not (reply := service.client.hold(result.id, seconds=60, timeout=PATIENCE_SECONDS)).ok:
            raise RuntimeError(f"a quote could not be held: {reply.errors[0]}")
        holds.append(time.perf_counter() - began)
        service.client.release(result.id, PATIENCE_SECONDS)
    return {
        "quotes": len(requests),
        "optimal": sum(result.status == "optimal" for result in results),
        "median s": median(waits),
        "longest s": max(waits),
        "on the run's clock s": median(result.timing.total for result in results),
        "hold s": median(holds),
    } | {f"{role} ms": 1000 * seconds / len(requests) for role, seconds in used.items()}


def tables(rows: list[Row]) -> Tables:
    return {
        f"A quote for {_OPERATIONS * _LOTS} jobs on {_MACHINES} machines": [
            key
            | {"rounds": len(group), "optimal": over_seeds(group, "optimal"), "longest s": highest(group, "longest s")}
            | {column: over_seeds(group, column) for column in _TIMES}
            for key, group in grouped(rows, "network", "booked jobs", "limit s", "quotes")
        ]
    }
