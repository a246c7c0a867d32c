"""Conflicts in words: one fault for each run, machine or resource, and cause, naming its earliest job."""

from collections import defaultdict

from maas_producer.bookings.replanning.job_names import and_more
from maas_schemas.faults import Fault, quote
from maas_schemas.messages.bookings import Conflict, Revision
from maas_schemas.time.standing import key_of, name_of
from maas_schemas.wording import short_date

_STATES = {
    "collision": "is {taken} by run {holder}",
    "machine_closed": "is closed",
    "machine_down": "is down",
    "machine_removed": "is no longer in the network",
    "machine_unable": "can no longer do the work",
    "machine_slower": "is slower than planned",
    "setup_too_short": "takes longer to set up than planned",
    "need_unmet": "needs a crew or tool that is not booked",
    "resource_removed": "is no longer in the network",
    "resource_short": "has too few units",
}
_NETWORK_CHANGED = frozenset({"machine_unable", "machine_slower", "setup_too_short", "need_unmet"})


def explain_refusal(conflicts: list[Conflict]) -> list[Fault]:
    return [
        Fault(code="network_changed" if first.code in _NETWORK_CHANGED else first.code or "", path="", message=message)
        for first, message in _grouped(conflicts)
    ]


def explain_put(conflicts: list[Conflict]) -> list[Fault]:
    return [
        Fault(
            code=first.code or "",
            path="",
            message=f"{message}; move the work with `{'revise' if first.held else 'replan'}`",
        )
        for first, message in _grouped(conflicts)
    ]


def explain_overrun(conflicts: list[Conflict], revision: Revision) -> list[Fault]:
    """A job that the revision does not name was resumed again by the service."""
    paths = dict.fromkeys(map(key_of, revision.resume), "resume") | dict.fromkeys(
        map(key_of, revision.progress), "progress"
    )
    return [
        Fault(
            code="collision",
            path=paths.get(key_of(first.job), "runs"),
            message=f"{message}; {'release' if first.held else 'replan'} run {quote(first.booked_by)} "
            + ("first" if first.held else "with it"),
        )
        for first, message in _grouped(conflicts)
    ]


def _grouped(conflicts: list[Conflict]) -> list[tuple[Conflict, str]]:
    groups: dict[object, list[Conflict]] = defaultdict(list)
    for conflict in conflicts:
        groups[conflict.run, conflict.resource or conflict.job.machine, conflict.code, conflict.booked_by].append(
            conflict
        )
    firsts = ((min(group, key=lambda conflict: conflict.job.start), len(group)) for group in groups.values())
    return [(first, _words(first, count)) for first, count in firsts]


def _words(conflict: Conflict, count: int) -> str:
    job, taken = conflict.job, "held" if conflict.held else "booked"
    state = _STATES[conflict.code or ""].format(holder=quote(conflict.booked_by), taken=taken)
    what = f"resource {quote(conflict.resource)}" if conflict.resource else f"machine {quote(job.machine)}"
    return (
        f"{what} {state} when run {quote(conflict.run)} needs it for {name_of(job)} "
        f"({short_date(job.start)} to {short_date(job.end, job.start)}){and_more(count)}"
    )
