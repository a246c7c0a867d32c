"""The terms of a deal: where and from when jobs may be done, which are pinned, and which orders may be declined."""

from collections.abc import Collection, Iterator, Sequence

from maas_checker.past import Past
from maas_checker.routes import Placed
from maas_checker.terms import Jobs
from maas_checker.timetable import Minutes
from maas_schemas.faults import quote
from maas_schemas.messages.request import Order


def broken_terms(
    jobs: Jobs, past: Past, minutes: Minutes, placed: Sequence[Placed | None]
) -> Iterator[tuple[str, int, str]]:
    """Each with the job's place in the list. A job that stands is past all terms."""
    for number in past.pinned:
        plan = past.planned[number]
        if (job := placed[number]) and not job[7] and (job[4], job[1]) != (plan.machine, plan.start):
            yield "moved_pinned_job", job[3], f"is pinned to {quote(plan.machine)} at minute {plan.start:.12g}"
    places: dict[tuple[str, int], str] = {}
    for number in jobs.with_terms:
        if (job := placed[number]) is None or job[7]:
            continue
        _, start, _, position, machine, (*_, provider), work, _ = job
        for whose, terms in (("order", work.order), ("operation", work.operation)):
            if terms.only is not None and not (machine in terms.only or provider in terms.only):
                yield "ruled_out", position, f"is on {quote(machine)}, which is not in its {whose}'s `only`"
            if machine in terms.never or provider in terms.never:
                yield "ruled_out", position, f"is on {quote(machine)}, which is in its {whose}'s `never`"
        if (release := work.operation.release) and start < minutes[release]:
            yield "too_early", position, "starts before its operation's `release`"
        if together := work.operation.together:
            place = machine if together == "machine" else provider
            if (first := places.setdefault((work.order.id, work.step), place)) != place:
                yield "not_together", position, f"uses the {together} {quote(place)}, and another lot {quote(first)}"


def wrongly_declined(orders: Sequence[Order], jobs: Jobs, past: Past, declined: Collection[str]) -> Iterator[str]:
    by_id = {order.id: order for order in orders}
    bound = {jobs.keys[number][0] for number in (*past.standing, *past.pinned)}
    assemblies = {name: order.id for order in orders if order.id not in declined for name in order.after}
    for name in sorted(declined):
        if name not in by_id or not by_id[name].optional:
            yield f"{quote(name)} is declined, and is not an optional order"
        elif name in bound:
            yield f"{quote(name)} is declined, and has a job that stands or is pinned"
        elif name in assemblies:
            yield f"{quote(name)} is declined, and goes into {quote(assemblies[name])}, which is planned"
