"""A week through the queue: orders, then a breakdown, a rush order and a late job, each replanned and accepted.

Start `maas up`, then run this file. It leaves the last plan booked on a network of its own.
"""

import argparse
from pathlib import Path
from uuid import uuid4

import yaml

from maas_producer import Client, read_network, read_request
from maas_schemas import BookingReply

HERE = Path(__file__).parent


def require(reply: BookingReply) -> BookingReply:
    if not reply.ok:
        raise SystemExit("\n".join(map(str, reply.errors)))
    return reply


def put(client: Client, name: str, file: str) -> BookingReply:
    return require(client.put_network(name, read_network((HERE / file).read_bytes())))


def accept(client: Client, run: str, choice: str, occasion: str) -> str:
    result = client.wait(run)
    schedule = result.schedule(require(client.accept(run, choice)).alternative)
    moved = f", {len(schedule.changes.moved)} moved" if schedule.changes else ""
    price = f"{(schedule.price or 0) / 100:,.2f} EUR"
    print(f"{occasion}: booked {choice}, with {len(schedule.jobs)} jobs{moved}, for {price}")
    for order, delivery in schedule.metrics.orders.items():
        late = f", {delivery.tardiness} minutes late" if delivery.tardiness else ""
        print(f"  {order:9} {delivery.completion:%a %H:%M}{late}")
    return run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", default=f"week-{uuid4().hex[:6]}", help="the name to register")
    name = parser.parse_args().network
    client = Client()

    put(client, name, "network.yaml")
    request = read_request((HERE / "orders.yaml").read_bytes()).request
    client.submit(request.model_copy(update={"id": f"{name}-monday", "network": name}))
    accept(client, f"{name}-monday", "a1", "Monday, the orders")

    hit = {conflict.run for conflict in put(client, name, "breakdown.yaml").conflicts}
    require(client.replan(hit, id=f"{name}-tuesday", now="2025-01-14 10:00"))
    booked = accept(client, f"{name}-tuesday", "repair", "Tuesday, a breakdown")

    rush = yaml.safe_load((HERE / "rush.yaml").read_bytes())
    require(client.replan(booked, id=f"{name}-wednesday", now="2025-01-15 09:00", orders=rush["orders"]))
    booked = accept(client, f"{name}-wednesday", "a1", "Wednesday, a rush order")

    late = yaml.safe_load((HERE / "late.yaml").read_bytes())
    require(client.replan(booked, id=f"{name}-thursday", now="2025-01-16 10:00", progress=late["progress"]))
    booked = accept(client, f"{name}-thursday", "repair", "Thursday, a late print")
    print(f"For the plan before and after: maas report {booked} --output report.html")


if __name__ == "__main__":
    main()
