"""The sheets Resources and Tools: one row a crew or a tool, or one of its teams or shifts."""

from collections import defaultdict
from typing import Any, NamedTuple

from maas_producer.formats.sheets.columns import TOOLS
from maas_producer.formats.sheets.machines import nest_calendar
from maas_producer.formats.sheets.plant import respelt
from maas_producer.formats.sheets.table import Row, Table, gather, group_by
from maas_schemas.faults import quote

_HOURS = ("days", "start", "end")
_OF_A_TEAM = ("count", "calendar_file", "calendar_events")


class Owner(NamedTuple):
    """A machine, a resource or a team, to which other sheets give hours."""

    name: str
    path: str
    fields: dict[str, Any]


def add_shift(row: Row, owner: Owner) -> None:
    path, shifts = f"{owner.path}.shifts", owner.fields.setdefault("shifts", {"weekly": []})
    row.table.log.places.setdefault(path, row.place())
    shifts["weekly"].append(gather([row], _HOURS, f"{path}.weekly[{len(shifts['weekly'])}]"))


class Resources:
    def __init__(self, tables: list[Table], providers: set[str]) -> None:
        self.listed: list[dict[str, Any]] = []
        self.wholes: dict[str, list[Owner]] = defaultdict(list)
        """By a resource's id."""
        self.teams: dict[str, list[Owner]] = defaultdict(list)
        """By a resource's id or a team's name. A resource without teams is its own."""
        self._providers = providers
        self._named: list[tuple[Owner, str, Row]] = []
        for table in tables:
            table.log.places.setdefault("network.resources", (table.grid.name, ""))
            for id, rows in group_by(table.rows(), "resource").items():
                self._add(id, rows, f"network.resources[{len(self.listed)}]")

    def doubt_hours(self) -> None:
        """A team's name suggests a shift. Call it once the other sheets have given their hours."""
        for team, id, row in self._named:
            if team.fields.keys().isdisjoint(("shifts", "windows", "calendar")):
                message = f"{quote(team.name)} of {quote(id)} has no hours, so it is there day and night"
                row.table.log.warn("doubtful_value", row.place("team")[0], f"{message}; give them here or in Shifts")

    def _add(self, id: str, rows: list[Row], path: str) -> None:
        table = rows[0].table
        resource: dict[str, Any] = {"id": id} | gather(rows, ("provider", "kind"), path, f"also of {quote(id)}")
        table.log.places[f"{path}.id"] = rows[0].place("resource")
        if resource.get("provider"):
            resource["provider"] = respelt(resource["provider"], self._providers)
        elif len(self._providers) == 1:
            resource.setdefault("provider", *self._providers)
        if table.layout is TOOLS:
            resource.setdefault("kind", "tool")
        if skills := [skill for row in rows if (cell := row.get("skills")) for skill in cell.value or ()]:
            resource["skills"], table.log.places[f"{path}.skills"] = [*dict.fromkeys(skills)], rows[0].place("skills")
        self.listed.append(resource)
        self.wholes[id].append(whole := Owner(id, path, resource))
        teams = _teams(rows)
        for name, own in teams:
            at = len(resource.get("teams", ()))
            team = Owner(name or id, f"{path}.teams[{at}]", {}) if name or len(teams) > 1 else whole
            if _is_empty(own) and not all(_is_empty(other) for _, other in teams):
                self.teams[name or id].append(team._replace(path=""))  # Other sheets may still name it.
                continue
            if team is not whole:
                resource.setdefault("teams", []).append(team.fields)
            if name:
                self._named.append((team, id, own[0]))
            _fill(team, own)
            for key in {id, name or id}:
                self.teams[key].append(team)


def _is_empty(team: list[Row]) -> bool:
    return any((cell := row.get("count")) and cell.is_sound and cell.value == 0 for row in team)


def _teams(rows: list[Row]) -> list[tuple[str, list[Row]]]:
    """A row with a team's name or a count of its own begins a team. Any other goes on with the one above."""
    teams: dict[object, tuple[str, list[Row]]] = {}
    key: object = None
    for row in rows:
        name = str(cell.value) if (cell := row.get("team")) else ""
        if name or (row.has(["count"]) and not isinstance(key, str)):
            key = name or tuple(map(row.raw, (*_OF_A_TEAM, *_HOURS)))
        teams.setdefault(key, (name, []))[1].append(row)
    # A resource may have a row of its own above its teams.
    is_title = len(teams) > 1 and None in teams and not any(row.has((*_OF_A_TEAM, *_HOURS)) for row in teams[None][1])
    return list(teams.values())[is_title:]


def _fill(team: Owner, rows: list[Row]) -> None:
    where = f"also of {quote(team.name)}"
    team.fields.update(gather(rows, _OF_A_TEAM, team.path, where))
    nest_calendar(team.fields, team.path, rows[0])
    shifts = {tuple(map(row.raw, _HOURS)): row for row in rows if row.has(_HOURS)}
    for row in shifts.values():
        add_shift(row, team)
    if shifts:
        team.fields["shifts"] |= gather([*shifts.values()], ["timezone"], f"{team.path}.shifts", where)
