"""Which people and tools a job asks for, and which resources can serve it."""

from collections import defaultdict

from maas_schemas.faults import quote
from maas_schemas.messages.request import Machine, Need, Network, Operation, Resource, Team
from maas_schemas.messages.values import fold


def needs_of(machine: Machine, operation: Operation) -> list[Need]:
    """In the order of a job's `resources`."""
    return [*machine.needs, *operation.needs]


def skills_of(resource: Resource) -> list[str]:
    return [resource.id] if resource.skills is None else resource.skills


def teams_of(resource: Resource) -> list[Team]:
    """A resource without `teams` is one team."""
    if resource.teams is not None:
        return resource.teams
    return [
        Team.model_construct(
            count=resource.count or 1, windows=resource.windows, shifts=resource.shifts, calendar=resource.calendar
        )
    ]


def greatest_count(resource: Resource) -> int:
    """Its units if all its teams were there at once."""
    return sum(team.count for team in teams_of(resource))


class Skills:
    """A network's resources by provider and skill."""

    def __init__(self, network: Network) -> None:
        able: dict[tuple[str, str], list[int]] = defaultdict(list)
        for index, resource in enumerate(network.resources):
            for skill in set(map(fold, skills_of(resource))):
                able[resource.provider, skill].append(index)
        counts = list(map(greatest_count, network.resources))
        self._able = {key: tuple(indexes) for key, indexes in able.items()}
        self._most = {key: max(map(counts.__getitem__, indexes)) for key, indexes in able.items()}

    def able(self, provider: str, need: Need) -> tuple[int, ...]:
        """The indexes, rising, of the provider's resources that have the skill, whatever their counts."""
        return self._able.get((provider, fold(need.skill)), ())

    def most(self, provider: str, need: Need) -> int:
        """The greatest count among those, as one resource serves the whole need."""
        return self._most.get((provider, fold(need.skill)), 0)

    def lack(self, provider: str, need: Need, takes_time: bool) -> str | None:
        """Why the provider can never serve the need, if so. One that takes no minute asks for the skill alone."""
        if not self.able(provider, need):
            return f"{quote(provider)} has no resource with the skill {quote(need.skill)}"
        if takes_time and need.count > (most := self.most(provider, need)):
            return f"{quote(provider)} has no resource with {need.count:,} of {quote(need.skill)}, only with {most:,}"
        return None
