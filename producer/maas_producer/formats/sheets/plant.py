"""The machines that a name in a cell stands for."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from maas_producer.formats.sheets.words import bare
from maas_schemas.faults import quote, suggestion
from maas_schemas.messages.values import fold

DEFAULT_PROVIDER = "Plant"
SURELY_EITHER = re.compile(r"\s*\|\s*|\s+(?:/|or|oder|o)\s+")
_EITHER = re.compile(rf"{SURELY_EITHER.pattern}|\s*/\s*")
"""With no space around it, a slash may be part of a name."""
_COPY = re.compile(r"(.+) #\d+")


def ids_of_like_machines(name: str, count: int) -> list[str]:
    """Their ids keep the name that they share, also once the network is registered."""
    return [name] if count == 1 else [f"{name} #{number}" for number in range(1, count + 1)]


def loosely(name: str) -> str:
    """Without what typing and spreadsheet programs change: case, spaces, and zeros in front."""
    return bare(re.sub(r"(?<=\d)\W+(?=\d)", "x", name)).lstrip("0")


def respelt(name: str, known: Iterable[str]) -> str:
    """The one known name that is loosely the same, or else the name."""
    wanted = loosely(name)
    alike = {other for other in known if loosely(other) == wanted}
    return alike.pop() if wanted and len(alike) == 1 else name


class Plant:
    """`machines` are as in a message, and may be faulty."""

    def __init__(self, machines: Sequence[Mapping[str, Any]], has_resources: bool = False) -> None:
        self.machines, self.has_resources = machines, has_resources
        providers, copies, self._offering = (defaultdict[str, list[int]](list) for _ in range(3))
        self._rates = [{fold(name): rate for name, rate in machine["services"].items()} for machine in machines]
        for index, machine in enumerate(machines):
            if machine.get("provider"):
                providers[machine["provider"]].append(index)
            if copy := _COPY.fullmatch(machine["id"]):
                copies[copy[1]].append(index)
            for service in self._rates[index]:
                self._offering[service].append(index)
        self._places = providers | {machine["id"]: [index] for index, machine in enumerate(machines)}
        self._named = copies | self._places
        self.like_machines = [[machines[at]["id"] for at in group] for group in copies.values()]
        self._spellings: dict[str, str] = {}

    def spelt(self, name: str) -> str:
        if name not in self._named and name not in self._spellings:
            self._spellings[name] = respelt(name, self._named)
        return self._spellings.get(name, name)

    def named(self, name: str) -> list[int]:
        """By an id, a provider, the name of like machines, or a work centre, which its machines offer as a service."""
        return self._named.get(name) or self.offering(name) or self._named.get(self.spelt(name), [])

    def names_in(self, whole: str, listed: list[str]) -> list[str]:
        """Of a cell that is `listed` by its commas. A known name may have a comma or a slash of its own."""
        listed = [whole] if self.named(whole) else listed
        return [name for text in listed for name in ([text] if self.named(text) else _EITHER.split(text))]

    def ids(self, name: str) -> list[str]:
        return [self.machines[at]["id"] for at in self.named(name)]

    def offering(self, service: str) -> list[int]:
        return self._offering.get(fold(service), [])

    def rate(self, index: int, service: str) -> float | None:
        return self._rates[index].get(fold(service))

    def usual_rate(self, index: int) -> float:
        """For work that names the machine and none of its services: the rate that they all have, or else 1."""
        rates = set(self._rates[index].values())
        return (rates.pop() or 1) if len(rates) == 1 else 1

    def places(self, name: str) -> list[str]:
        """The ids or the provider that a message has for the name."""
        name = self.spelt(name)
        return [name] if name in self._places else [self.machines[at]["id"] for at in self._named.get(name, ())]

    def for_each_machine(self, figures: dict[str, Any]) -> dict[str, Any]:
        """With the name of like machines replaced by their ids. A figure for one of them wins."""
        shared = {name: ids for name in figures if name not in self._places and (ids := self.places(name))}
        spread = {id: figures[name] for name, ids in shared.items() for id in ids}
        return spread | {name: figure for name, figure in figures.items() if name not in shared}

    def unknown(self, name: str) -> str:
        return f"{quote(name)} is neither a machine nor a provider{suggestion(name, self._named)}"
