"""Puts what a network has lost back into it, closed for good: lots were worked on those machines and lie there."""

from collections.abc import Iterable
from contextlib import suppress

from maas_schemas import limits
from maas_schemas.messages.eligibility import journey
from maas_schemas.messages.request import Machine, Network, Resource
from maas_schemas.messages.result import Result, ScheduledJob

Legs = dict[str, dict[str, int | None]]


def with_machines_of(jobs: list[ScheduledJob], network: Network, known: Legs | None = None) -> Network:
    """For machines of which nothing is left but their jobs."""
    present = {machine.id for machine in network.machines}
    gone = {job.machine: job.provider for job in jobs if job.machine not in present}
    return with_closed(network, [Machine(id=id, provider=owner, windows=[]) for id, owner in gone.items()], known)


def with_resources_of(jobs: list[ScheduledJob], network: Network, results: Iterable[Result]) -> Network:
    """The crews and tools that the jobs name and the network has lost. Those that have begun still name them."""
    gone = {name for job in jobs for name in job.resources or ()} - {resource.id for resource in network.resources}
    providers = {machine.provider for machine in network.machines}
    closed = {
        seen.id: Resource(
            id=seen.id,
            provider=seen.provider,
            kind=seen.kind,
            skills=seen.skills or None,
            count=min(limits.UNITS, max((span.count for span in seen.free), default=1)),
            windows=[],
        )
        for result in results
        for seen in (result.network.resources if result.network else ())
        if seen.id in gone and seen.provider in providers
    }
    return network.model_copy(update={"resources": [*network.resources, *closed.values()]}) if closed else network


def with_closed(network: Network, closed: list[Machine], known: Legs | None) -> Network:
    """A journey to or from a closed machine is the network's where it has one, then the known one, and else none."""
    if not closed:
        return network
    machines, legs = [*network.machines, *closed], network.transport
    if legs is not None:
        found, legs = journeys(closed, machines, legs), {source: dict(row) for source, row in legs.items()}
        for machine in closed:
            for other in machines:
                for source, target in ((machine.id, other.id), (other.id, machine.id)):
                    before = (known or {}).get(source, {}).get(target)
                    legs.setdefault(source, {})[target] = found.get(source, {}).get(target, before)
    return network.model_copy(update={"machines": machines, "transport": legs})


def journeys(these: list[Machine], machines: list[Machine], legs: Legs | None) -> Legs:
    found: Legs = {}
    for machine in these:
        for other in machines:
            for source, target in ((machine, other), (other, machine)):
                with suppress(KeyError):
                    minutes = journey(legs, source, target)
                    found.setdefault(source.id, {})[target.id] = minutes
    return found
