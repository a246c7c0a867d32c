"""A negotiation through the queue: an offer, a hold, a decline, a counter-offer, confirmations, and then a breakdown.

Start `maas up`, then run this file. It leaves the last plan booked on a network of its own.
"""

import argparse
from pathlib import Path
from uuid import uuid4

from maas_producer import Client, read_network, read_request
from maas_schemas import Alternative, BookingReply

HERE = Path(__file__).parent
AN_HOUR = 3600


def require(reply: BookingReply) -> BookingReply:
    if not reply.ok:
        raise SystemExit("\n".join(map(str, reply.errors)))
    return reply


def put(client: Client, name: str, file: str) -> BookingReply:
    return require(client.put_network(name, read_network((HERE / file).read_bytes())))


def show(heading: str, schedule: Alternative) -> None:
    print(heading)
    for order, delivery in schedule.metrics.orders.items():
        providers = " and ".join(sorted({job.provider for job in schedule.jobs if job.order == order}))
        late = f", {delivery.tardiness} minutes late" if delivery.tardiness else ""
        print(
            f"  {order:8} {delivery.completion:%a %H:%M}{late}, {(delivery.price or 0) / 100:,.2f} EUR, at {providers}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--network", default=f"market-{uuid4().hex[:6]}", help="the name to register")
    name = parser.parse_args().network
    offer, counter, repair = (f"{name}-{run}" for run in ("offer", "counter", "repair"))
    client = Client()

    put(client, name, "network.yaml")
    request = read_request((HERE / "orders.yaml").read_bytes()).request
    result = client.wait(client.submit(request.model_copy(update={"id": offer, "network": name})))
    show("The offer", result.schedule())
    for declined in result.declined:
        print(f"  {declined.order:8} is declined: {declined.message}")

    require(client.hold(offer, seconds=AN_HOUR, confirm=True))
    require(client.decline_hold(offer, provider="North", reason="The mill is being serviced this week."))
    print("It is held, and North declines")

    require(client.revise(offer, id=counter, never="North"))
    show("The counter-offer", client.wait(counter).schedule())
    status = require(client.hold(counter, seconds=AN_HOUR, confirm=True)).hold
    for party in status.waiting_for if status else ():
        provider, customer = (party.name, None) if party.role == "provider" else (None, party.name)
        reply = require(client.confirm_hold(counter, provider=provider, customer=customer))
        print(f"  {party.name} confirms" + ("" if reply.hold else ", which books it"))

    hit = put(client, name, "breakdown.yaml").conflicts
    print(f"On Tuesday a breakdown hits {len(hit)} of its jobs")
    require(client.replan(id=repair, network=name, now="2025-01-14 10:00", freeze_until="2025-01-16 00:00"))
    result = client.wait(repair)
    show("The replan, with Wednesday frozen", result.schedule(require(client.accept(repair)).alternative))
    print(f"For Acme's page: maas report {repair} --customer Acme --output acme.html")


if __name__ == "__main__":
    main()
