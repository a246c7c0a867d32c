"""A plan's jobs by name."""

from maas_schemas.faults import suggestion
from maas_schemas.messages.result import ScheduledJob
from maas_schemas.time.standing import Key

Jobs = dict[Key, ScheduledJob]


def instead_of(key: Key, planned: Jobs) -> str:
    """The tail of a message about a job that the plan lacks."""
    order, part, operation = key
    if not (own := [job for job in planned.values() if job.order == order]):
        return suggestion(order, {job.order for job in planned.values()})
    if operation > (last := max(job.operation for job in own)):
        return f"; operations are counted from 1, and the last is {last}"
    first = next((job.part for job in own if job.part < part < job.part + job.parts), None)
    return f"; a lot is named by its first part, here {first}" if first else ""


def and_more(count: int) -> str:
    """The tail of a message that names the first of so many jobs."""
    return "" if count == 1 else f" and {count - 1:,} more job{'s' if count > 2 else ''}"
