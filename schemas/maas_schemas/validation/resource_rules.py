"""The rules of people and tools: a resource is well described, and a need is one that some resource could serve."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from maas_schemas.faults import child, quote, suggestion
from maas_schemas.messages.drafts import Faults
from maas_schemas.messages.needs import greatest_count, skills_of
from maas_schemas.messages.request import Need, Network, Resource, Unreadable
from maas_schemas.messages.values import fold

Report = Callable[[str, str, str], None]
"""Takes a code, a path and a message, as a fault or as a warning."""
_if_readable = suppress(Unreadable)
_SKILLS_LISTED = 12


class KnownSkills:
    """Those of a whole network. Making it raises Unreadable if a resource is faulty."""

    def __init__(self, network: Network) -> None:
        self._spellings: dict[str, str] = {}
        self._most: dict[str, int] = {}
        self._ids = {fold(resource.id): resource.id for resource in network.resources}
        for resource in network.resources:
            count = greatest_count(resource)
            for skill in skills_of(resource):
                self._spellings.setdefault(fold(skill), skill)
                self._most[fold(skill)] = max(count, self._most.get(fold(skill), 0))

    def check(self, needs: Sequence[Need], path: str, report: Report) -> None:
        for index, need in enumerate(needs):
            with _if_readable:
                if (most := self._most.get(fold(need.skill))) is None:
                    report("unknown_skill", f"{path}[{index}].skill", self._unknown(need.skill))
                elif not most:
                    message = f"every resource with the skill {quote(need.skill)} has an empty list of `teams`"
                    report("need_too_large", f"{path}[{index}].count", message)
                elif need.count > most:
                    message = (
                        f"no resource has {need.count:,} of {quote(need.skill)}; the most is {most:,}. One resource "
                        "serves a need, so for several people or tools, list the need once for each"
                    )
                    report("need_too_large", f"{path}[{index}].count", message)

    def _unknown(self, skill: str) -> str:
        if name := self._ids.get(fold(skill)):
            return (
                f"no resource has the skill {quote(skill)}; {quote(name)} is asked for by its `skills`, so add its id "
                "to those to ask for it by name"
            )
        skills = sorted(self._spellings.values())
        hint = suggestion(skill, skills)
        if not hint and len(skills) <= _SKILLS_LISTED:
            hint = f"; the network has {', '.join(map(quote, skills))}" if skills else "; list one in `resources`"
        return f"no resource has the skill {quote(skill)}{hint}"


def check_resources(network: Network, path: str, faults: Faults) -> None:
    machines, resources = getattr(network, "machines", []), getattr(network, "resources", [])
    ids = {getattr(machine, "id", None): index for index, machine in enumerate(machines)}
    providers: dict[str, None] | None = None
    with _if_readable:
        providers = dict.fromkeys(machine.provider for machine in network.machines)
    for index, resource in enumerate(resources):
        place = f"{child(path, 'resources')}[{index}]"
        with _if_readable:
            if resource.id in ids:
                message = f"{quote(resource.id)} is already the id of {child(path, 'machines')}[{ids[resource.id]}]"
                faults.add("duplicate_id", f"{place}.id", message)
        with _if_readable:
            if providers is not None and resource.provider not in providers:
                message = (
                    f"no machine has the provider {quote(resource.provider)}{suggestion(resource.provider, providers)}"
                )
                faults.add("unknown_provider", f"{place}.provider", message)
        for name in _beside_teams(resource):
            faults.add("invalid_value", f"{place}.{name}", f"give `teams` or `{name}`, not both; each team has its own")
    with _if_readable:
        skills = KnownSkills(network)
        for index, machine in enumerate(machines):
            skills.check(getattr(machine, "needs", ()), f"{child(path, 'machines')}[{index}].needs", faults.add)


def _beside_teams(resource: Resource) -> Iterator[str]:
    if getattr(resource, "teams", None) is not None:
        yield from (
            name for name in ("count", "windows", "shifts", "calendar") if getattr(resource, name, None) is not None
        )
