"""A small shop's result, written out so that the views' tests know every minute of it.

Acme's Housing prints overnight at Alder. Bolt's Shaft is milled across Birch's lunch break, painted and left to dry.
Both go into Acme's Pump.
"""

from datetime import datetime, timedelta

from maas_schemas import Result
from maas_schemas.messages.result import (
    Corner,
    DeclinedOrder,
    NeedSummary,
    OrderChange,
    ResourceLoad,
    ResourceSummary,
    SweepRow,
)
from tests.support.requests import at


def _spans(*pairs):
    return [{"start": at(start), "end": None if end is None else at(end)} for start, end in pairs]


def shop_result(names=str, *, replan=False):
    """`names` may dress up every name. In the replan, Shaft's second lot left Alder's booth and Pump is later."""
    alder, birch, acme, bolt, housing, shaft, pump = map(
        names, ["Alder", "Birch", "Acme", "Bolt", "Housing", "Shaft", "Pump"]
    )
    printer, bench, spare, mill, booth = map(names, ["Printer", "Bench", "Spare", "Mill", "Booth"])
    booked = [{"start": at(1500), "end": at(1560), "run": names("earlier-run")}]
    machines = [
        {"id": printer, "provider": alder, "when_closed": "run", "windows": _spans((0, 540), (1440, 1980))},
        {"id": bench, "provider": alder, "windows": _spans((0, 1500), (1560, None)), "booked": booked},
        {"id": spare, "provider": alder, "windows": _spans((0, 480), (900, None)), "down": _spans((480, 900))},
        {"id": mill, "provider": birch, "when_closed": "pause", "windows": _spans((60, 300), (360, 540))},
        {"id": booth, "provider": birch, "windows": _spans((0, None))},
    ]
    providers = {machine["id"]: machine["provider"] for machine in machines}
    jobs = [
        {"order": order, "part": part, "parts": parts, "operation": operation, "service": names(service)}
        | {"machine": machine, "provider": providers[machine], "start": at(start), "end": at(end)}
        | ({"setup_start": at(start - setup)} if setup else {})
        for order, part, parts, operation, service, machine, setup, start, end in [
            (housing, 1, 4, 1, "printing", printer, 20, 20, 980),
            (shaft, 1, 3, 1, "milling", mill, 30, 90, 270),
            (shaft, 1, 3, 2, "painting", booth, 0, 270, 300),
            (shaft, 4, 3, 1, "milling", mill, 0, 270, 510),
            (shaft, 4, 3, 2, "painting", booth, 0, 510, 540),
            (pump, 1, 1, 1, "assembly", bench, 0, 1040, 1085),
        ]
    ]
    loads = {printer: (960, 20, 100.0), bench: (45, 0, 4.15), mill: (360, 30, 85.71), booth: (60, 0, 5.53)}
    metrics = {
        "fairness": 0.855774,
        "changeovers": 4,
        "total_tardiness": 85,
        "mean_completion": 928.3333,
        "providers": {alder: {"minutes": 1005, "share": 70.53}, birch: {"minutes": 420, "share": 29.47}},
        "machines": {
            id: {"minutes": work, "setup_minutes": setup, "utilisation": share, "enclosed_idle": 210 * (id == booth)}
            for id, (work, setup, share) in loads.items()
        },
        "orders": {
            housing: {"completion": at(1040)},
            shaft: {"completion": at(660), "earliness": 3120, "tardiness": 0},
            pump: {"completion": at(1085), "earliness": 0, "tardiness": 85},
        },
    }
    moves = [(shaft, 4, 2, spare, 540, 570, booth, 510), (pump, 1, 1, bench, 990, 1035, bench, 1040)]
    changes = {
        "moved": [
            {"order": order, "part": part, "operation": operation, "machine": machine, "start": at(start)}
            | {"previous_machine": before, "previous_start": at(was), "previous_end": at(until)}
            for order, part, operation, before, was, until, machine, start in moves
        ],
        "later_orders": [{"order": pump, "previous_completion": at(1035), "completion": at(1085), "minutes": 50}],
    }
    schedule = {"id": "a1", "makespan": 1085, "locality": 0, "metrics": metrics, "jobs": jobs}
    return Result.model_validate(
        {
            "id": names("shop"),
            "status": "feasible",
            "start": at(0),
            "now": at(480) if replan else None,
            "recommended": "a1",
            "alternatives": [schedule | {"changes": changes if replan else None}],
            "network": {"machines": machines, "transport": {booth: {bench: 30}}},
            "orders": [
                {"id": housing, "customer": acme, "parts": 4, "lot_size": 4, "waits": [60]},
                {"id": shaft, "customer": bolt, "parts": 6, "lot_size": 3, "due": at(3780)}
                | {"waits": [0, 120], "families": [None, names("red")]},
                {"id": pump, "customer": acme, "parts": 1, "due": at(1000), "after": [housing, shaft]},
            ],
        }
    )


PRICES = (12050, 15000, 2000, 15000, 2000, 4500)


def deal_result(names=str, prices=PRICES, *, replan=False):
    """The shop with its jobs' prices, with people and tools, and with Bolt's Gear declined.

    Ana sets up the printer, and two of Birch's millers run the mill, which holds a fixture. The recommended a2 has
    Pump an hour later than a1, for a tenth less.
    """
    result = shop_result(names, replan=replan)
    network, first = result.network, result.schedule()
    ana, millers, fixture, alder, birch, pump = map(names, ["Ana", "Millers", "Fixture", "Alder", "Birch", "Pump"])
    network.name, network.currency = "shops", "EUR"
    network.machines[0].needs = [NeedSummary(skill=ana, during="setup")]
    network.machines[3].needs, network.machines[3].setup = [NeedSummary(skill=millers, count=2)], 30
    result.orders[1].needs = [[NeedSummary(skill=fixture)], []]
    booked = [{"start": at(400), "end": at(500), "run": names("earlier-run")}]
    network.resources = [
        ResourceSummary(id=ana, provider=alder, skills=[ana], free=_spans((0, 400)), booked=booked),
        ResourceSummary(id=millers, provider=birch, free=[span | {"count": 3} for span in _spans((60, 540))]),
        ResourceSummary(id=fixture, provider=birch, kind="tool", free=_spans((0, None))),
    ]
    first.metrics.resources = {
        id: ResourceLoad(minutes=minutes, utilisation=share, peak=peak)
        for id, minutes, share, peak in [(ana, 20, 5, 1), (millers, 780, 54.17, 2), (fixture, 450, 41.47, 1)]
    }
    for job, used in zip(first.jobs, [[ana], [millers, fixture], None, [millers, fixture], None, None], strict=True):
        job.resources = used
    second = first.model_copy(update={"id": "a2"}, deep=True)
    job, delivery = second.jobs[-1], second.metrics.orders[pump]
    job.start, job.end = job.start + timedelta(hours=1), job.end + timedelta(hours=1)
    delivery.completion, delivery.tardiness, second.makespan = job.end, 145, 1145
    result.alternatives, result.recommended, result.status = [first, second], "a2", "optimal"
    for schedule, own in ((first, prices), (second, [*prices[:-1], prices[-1] * 9 // 10])):
        _price(schedule, own)
        if replan:
            schedule.changes.orders = [
                OrderChange(
                    order=id,
                    previous_providers=sorted({alder, *providers}),
                    providers=providers,
                    previous_price=delivery.price // 3 if birch in providers else delivery.price,
                    price=delivery.price,
                    previous_completion=datetime.fromisoformat(at(1035)) if id == pump else delivery.completion,
                    completion=delivery.completion,
                )
                for id, delivery in schedule.metrics.orders.items()
                for providers in [sorted({job.provider for job in schedule.jobs if job.order == id})]
            ]
    result.time_objective, result.cost_objective = "weighted_tardiness", "price"
    result.bounds = [Corner(makespan=0, locality=0, time=one.time, cost=one.cost) for one in result.alternatives]
    row = {"solver": "cp-sat", "makespan_error": 0, "locality_error": 0}
    result.sweep = [SweepRow(alpha=0, alternative="a2", objective=second.cost, bound=second.cost, **row)]
    cause = f'order "{names("Gear")}" would be 2 h late'
    result.declined = [DeclinedOrder(order=names("Gear"), customer=names("Bolt"), message=cause, earliest=at(1500))]
    return result


def _price(schedule, prices):
    """A price stands as the locality too, as it does where a request gives it as `weights`."""
    for job, price in zip(schedule.jobs, prices, strict=True):
        job.price = price
    for id, delivery in schedule.metrics.orders.items():
        delivery.price = delivery.locality = sum(job.price for job in schedule.jobs if job.order == id)
    for name, load in schedule.metrics.providers.items():
        load.revenue = sum(job.price for job in schedule.jobs if job.provider == name)
    schedule.price = schedule.cost = schedule.locality = sum(prices)
    schedule.time = sum(delivery.tardiness or 0 for delivery in schedule.metrics.orders.values())
