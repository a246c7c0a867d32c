"""Whether a job could have its crews and tools if it had the shop to itself, and if not, what it lacks."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache

from maas_schemas.faults import quote
from maas_schemas.time.spans import gaps, merge, within
from maas_schemas.wording import duration
from maas_worker.explain.phrases import resources_named
from maas_worker.model.calendar import Calendar, Placement
from maas_worker.model.problem import FOREVER, Demand, Mode, Problem, SecondaryResource
from maas_worker.model.shop import DURING
from maas_worker.model.staffing import needed_span

Spans = list[tuple[int, int]]
_PARTS = {"all": "its set-up and work", "setup": "its set-up", "work": "its work"}


def secondary(problem: Problem, resource: int) -> SecondaryResource:
    return problem.secondary[resource - len(problem.machines)]


def span_of(demand: Demand, placed: Placement) -> tuple[int, int]:
    return needed_span(DURING[demand.during], *placed)


def needed_minutes(problem: Problem, resource: int, machine: int, begin: int, end: int) -> Spans:
    """Those of a span in which a job on the machine uses the resource."""
    return (
        [(begin, end)]
        if secondary(problem, resource).is_tool
        else within(problem.machines[machine].windows, begin, end)
    )


class Staffing:
    """Needs are taken one by one, so a job that it finds a start for may still have none."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._enough, self._peak = problem, cache(self._spans_with), cache(self._most_units)

    def _spans_with(self, resource: int, units: int) -> Spans:
        return merge((start, end) for start, end, count in secondary(self._problem, resource).supply if count >= units)

    def earliest(self, mode: Mode, demands: tuple[Demand, ...], ready: int) -> Placement | None:
        """With a longer set-up than the mode's, the job starts no sooner."""
        calendar, free = Calendar(self._problem, mode.machine), self._problem.machines[mode.machine].free_from
        while ready < FOREVER and (placed := calendar.following(free, ready, mode.minutes, mode.setup, mode.setup)):
            lacks = [(until, demand) for demand in demands if (until := self._lacking_until(mode, demand, placed))]
            if not lacks:
                return placed
            ready = max(until for until, _ in lacks)
            free = max([free, *(until for until, demand in lacks if demand.during != "work")])
        return None

    def _lacking_until(self, mode: Mode, demand: Demand, placed: Placement) -> int:
        """The need cannot be served by a span that begins before this, and no sooner than it does now. Or 0."""

        def lacks(resource: int) -> Iterator[int]:
            enough = self._enough(resource, demand.units)
            for part in needed_minutes(self._problem, resource, mode.machine, *span_of(demand, placed)):
                for begin, _ in gaps(enough, *part):
                    following = bisect_right(enough, (begin, FOREVER))
                    yield enough[following][0] if following < len(enough) else FOREVER

        return min((next(lacks(resource), 0) for resource in demand.able), default=FOREVER)

    def clash(self, mode: Mode, demands: tuple[Demand, ...]) -> str | None:
        """Why needs that fall in the same minute cannot all be served, at any hour, if that is so."""
        for part, minutes in (("work", mode.minutes), ("setup", mode.setup)):
            together = [each for each in demands if minutes and each.during in ("all", part)]
            for able in dict.fromkeys(each.able for each in together):
                rivals = [each.units for each in together if set(each.able).issubset(able)]
                if len(rivals) > 1 and sum(rivals) > (most := sum(map(self._peak, able))) > 0:
                    machine, who = self._problem.machines[mode.machine].id, resources_named(self._problem, able)
                    return (
                        f"on machine {quote(machine)}, {len(rivals)} of its `needs` ask for {sum(rivals)} units at "
                        f"once during {_PARTS[part]}, and {who} can give at most {most}; each need takes units of its "
                        "own, so list only one where the same person or tool does both"
                    )
        return None

    def _most_units(self, resource: int) -> int:
        return max((units for *_, units in secondary(self._problem, resource).supply), default=0)

    def cause(self, mode: Mode, demands: tuple[Demand, ...], ready: int) -> str:
        """Why there is a clash or `earliest` finds no start, for a job that its machine has a window for."""
        if clash := self.clash(mode, demands):
            return clash
        problem, machine = self._problem, quote(self._problem.machines[mode.machine].id)
        demand = next((demand for demand in demands if not self.earliest(mode, (demand,), ready)), None)
        if demand is None:
            everyone = resources_named(problem, sorted({resource for each in demands for resource in each.able}))
            cause = f"on machine {machine} it needs {everyone}, which are never free together for long enough"
            in_turn = mode.setup and {"setup", "work"}.issubset(each.during for each in demands)
            return cause + "; the work follows its set-up with no wait, so their hours must meet" * bool(in_turn)
        minutes = mode.setup * (demand.during != "work") + mode.minutes * (demand.during != "setup")
        part = _PARTS[demand.during] if mode.setup else _PARTS["work"]
        who = f"{f'{demand.units} of ' if demand.units > 1 else ''}{resources_named(problem, demand.able, 'or')}"
        spans = [
            span for resource in demand.able for span in within(self._enough(resource, demand.units), ready, FOREVER)
        ]
        longest = max((end - begin for begin, end in spans), default=0)
        if longest >= minutes:
            there = "and the machine has no time for it while that is free"
        else:
            there = f"which is free for at most {duration(longest)} at a stretch" if longest else "which is never free"
        cause = f"on machine {machine} it needs {who} throughout {part} ({duration(minutes)}), {there}"
        if not longest or all(secondary(problem, resource).is_tool for resource in demand.able):
            return cause
        if longest < minutes <= max(end - begin for begin, end in merge(spans)):
            return (
                f"{cause}; one resource serves a need from start to end, so to let these people hand over, make them "
                "the `teams` of one resource"
            )
        return (
            f"{cause}; a job never pauses for its crew, so give the machine the crew's hours as its `shifts`, and a "
            "`when_closed` of pause or run"
        )
