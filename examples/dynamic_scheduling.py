"""The paper's demonstration of dynamic scheduling (its section 3.4), with our own machines and orders.

Five orders arrive at 08:00 and their schedule is accepted. Five more arrive at midnight and are planned around it.
Start `maas up`, then run this file. It leaves both bookings on a network of its own.
"""

import argparse
from itertools import groupby
from pathlib import Path
from uuid import uuid4

from maas_producer import Client, read_network
from maas_schemas import BookingReply, Request, Result

CUSTOMERS = {
    "Acme": {"North": 30, "South": 200, "West": 130},
    "Borealis": {"North": 190, "South": 40, "West": 160},
    "Cobalt": {"North": 110, "South": 140, "West": 20},
}
# Customer, parts, and the nominal minutes of each operation in turn.
MORNING = [
    ("Acme", 8, {"milling": 120, "drilling": 45, "turning": 80}),
    ("Borealis", 6, {"turning": 110, "grinding": 70}),
    ("Cobalt", 7, {"milling": 95, "grinding": 60}),
    ("Acme", 5, {"milling": 85, "drilling": 80, "turning": 90}),
    ("Borealis", 9, {"drilling": 65, "milling": 100}),
]
MIDNIGHT = [
    ("Cobalt", 4, {"milling": 70, "drilling": 40}),
    ("Acme", 6, {"turning": 60, "grinding": 50}),
    ("Borealis", 5, {"milling": 90, "turning": 75}),
    ("Cobalt", 3, {"drilling": 55, "grinding": 85}),
    ("Acme", 4, {"milling": 60, "drilling": 35}),
]


def plan_and_accept(client: Client, network: str, batch: str, start: str, demand: list, time_limit: float) -> Result:
    orders = [
        {
            "id": f"{batch}-{number}",
            "customer": customer,
            "parts": parts,
            "operations": [{"service": service, "minutes": minutes} for service, minutes in operations.items()],
            "transport": CUSTOMERS[customer],
        }
        for number, (customer, parts, operations) in enumerate(demand, 1)
    ]
    options = {"time_limit": time_limit}
    request = Request(id=f"{network}-{batch}", start=start, network=network, orders=orders, options=options)
    result = client.wait(client.submit(request))
    require(client.accept(result.id, result.recommended))
    print(f"{batch}: accepted {result.recommended}, with a makespan of {result.schedule().makespan} minutes")
    return result


def require(reply: BookingReply) -> None:
    if not reply.ok:
        raise SystemExit("\n".join(map(str, reply.errors)))


def show_timetable(results: list[Result]) -> None:
    """One line for each stretch in which a machine serves one batch."""
    jobs = sorted((job for result in results for job in result.schedule().jobs), key=lambda j: (j.machine, j.start))
    for (machine, batch), group in groupby(jobs, key=lambda job: (job.machine, job.order.split("-")[0])):
        stretch = list(group)
        times = f"{stretch[0].start:%d %b %H:%M} to {stretch[-1].end:%d %b %H:%M}"
        print(f"{machine:8} {times}  {batch:8} {len(stretch):2} job(s)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", default=f"demo-{uuid4().hex[:6]}", help="the name to register")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each batch")
    arguments = parser.parse_args()
    name, time_limit = arguments.network, arguments.time_limit

    client = Client()
    network = read_network(Path(__file__).with_name("network.yaml").read_bytes())
    require(client.put_network(name, network, timezone="Europe/Madrid"))
    morning = plan_and_accept(client, name, "morning", "2024-12-01 08:00", MORNING, time_limit)
    midnight = plan_and_accept(client, name, "midnight", "2024-12-02 00:00", MIDNIGHT, time_limit)
    show_timetable([morning, midnight])
    print(f"For the Gantt chart, with the morning's bookings shaded: maas report {midnight.id} --output report.html")


if __name__ == "__main__":
    main()
