"""Whether each need is served by a resource that can, and no resource is used beyond its count."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import accumulate
from operator import itemgetter

from maas_checker.routes import Placed
from maas_checker.terms import plain
from maas_checker.timetable import Timeline, Timetables
from maas_schemas.faults import quote
from maas_schemas.messages.request import Machine, Need, Network
from maas_schemas.messages.result import ScheduledJob

_Use = tuple[float, float, int, int, bool]
"""Its start, end and units, the job's place in the list, and whether the job stands."""
_Finding = tuple[str, int, str]


class ResourceTerms:
    """A network's people and tools, with each look-up made once."""

    def __init__(self, network: Network) -> None:
        self.by_id = {resource.id: resource for resource in network.resources}
        self.is_tool = {name: resource.kind == "tool" for name, resource in self.by_id.items()}
        self._skilled: dict[tuple[str, str], set[str]] = defaultdict(set)
        for name, resource in self.by_id.items():
            for skill in [name] if resource.skills is None else resource.skills:
                self._skilled[resource.provider, plain(skill)].add(name)
        self.able = cache(lambda provider, skill: self._skilled[provider, plain(skill)])


class Usage:
    """What one schedule uses of them."""

    def __init__(self, terms: ResourceTerms, jobs: Sequence[ScheduledJob]) -> None:
        self._terms, self._jobs = terms, jobs
        self._uses: dict[str, list[_Use]] = defaultdict(list)

    def add(
        self, machine: Machine, opened: Timeline, queue: list[Placed], follows: Mapping[int, Placed]
    ) -> Iterator[_Finding]:
        """`follows` has, by a job's place in the list, the job of its family that saves it its set-up."""
        jobs, is_tool, uses, holds = self._jobs, self._terms.is_tool, self._uses, opened.holds
        for begin, start, end, position, _, _, work, stands in queue:
            needs, names = machine.needs + work.needs, jobs[position].resources or ()
            if len(names) != len(needs) and not stands:
                yield "wrong_resource", position, f"lists {len(names)} resources for its {len(needs)} needs"
                continue
            for need, name in zip(needs, names, strict=False):
                since, until = start if need.during == "work" else begin, start if need.during == "setup" else end
                able = self._terms.able(machine.provider, need.skill)
                if not (stands or name in able or (able and name is None and since == until)):
                    yield "wrong_resource", position, _unserved(need, name, machine.provider)
                elif name is None or name not in is_tool:
                    continue
                elif is_tool[name]:
                    if (before := follows.get(position)) and name in (jobs[before[3]].resources or ()):
                        since = before[2]
                    uses[name].append((since, until, need.count, position, stands))
                elif holds(since, until):
                    uses[name].append((since, until, need.count, position, stands))
                else:
                    uses[name] += [(a, b, need.count, position, stands) for a, b in opened.whole_parts(since, until)]

    def shortages(self, timetables: Timetables, now: float) -> Iterator[_Finding]:
        """The first of each resource from `now` on. Standing jobs alone may use more than there is."""
        for name, uses in self._uses.items():
            spare = defaultdict(
                int, timetables.steps(self._terms.by_id[name], max(map(itemgetter(1), uses), default=0))
            )
            planned: dict[float, int] = defaultdict(int)
            for since, until, units, _, stands in uses:
                if (since := since if since > now else now) < until:
                    spare[since] -= units
                    spare[until] += units
                    if not stands:
                        planned[since] += 1
                        planned[until] -= 1
            left = jobs = 0
            for minute in sorted(spare):
                left, jobs = left + spare[minute], jobs + planned.get(minute, 0)
                if left < 0 and jobs:
                    position = max(use for use in uses if use[0] <= minute < use[1] and not use[4])[3]
                    yield (
                        "resource_overused",
                        position,
                        f"uses more of {quote(name)} than is free at minute {minute:.12g}",
                    )
                    break

    def load(self, name: str) -> tuple[int, int]:
        """A resource's minutes, summed over its units, and the most units in use at once."""
        uses = self._uses.get(name, ())
        steps = sorted(step for since, until, units, *_ in uses for step in ((since, units), (until, -units)))
        minutes = sum((until - since) * units for since, until, units, *_ in uses)
        return math.ceil(minutes), max(accumulate(map(itemgetter(1), steps)), default=0)


def _unserved(need: Need, name: str | None, provider: str) -> str:
    if name is None:
        return f"has no resource for its need of {quote(need.skill)}"
    return f"names {quote(name)}, which is not a resource of {quote(provider)} with the skill {quote(need.skill)}"
