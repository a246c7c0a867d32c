"""What sets a schedule's time objective: the cause that takes most of its critical chain."""

from collections import Counter
from collections.abc import Callable, Iterable

from maas_schemas.faults import quote
from maas_schemas.messages.result import Bottleneck
from maas_schemas.wording import duration
from maas_worker.explain.critical_chain import Cause, Stretch, critical_chain
from maas_worker.explain.phrases import counted, date_of, listed, named, resources_named
from maas_worker.explain.unstaffed import secondary
from maas_worker.model.measures import Measures
from maas_worker.model.problem import Problem
from maas_worker.model.shop import shop_of
from maas_worker.model.time_objective import order_terms

_REST: dict[Cause, str] = {
    "turn": "taking turns with {}crews and tools",
    "route": "on {}orders' own routes",
    "queue": "in queues for {}machines",
    "booking": "waiting for {}time booked by {runs}",
    "calendar": "waiting for {}machines' windows",
    "absence": "waiting for {}crews and tools to be free",
}
"""Of two causes that take as long, the earlier is named."""


def bottleneck(problem: Problem, measures: Measures) -> Bottleneck | None:
    """It describes this schedule, and claims nothing of others. None if there are no orders."""
    if not problem.orders:
        return None
    last, role = _deciding_order(problem, measures)
    deciding = problem.orders[last].id

    def effect(order: str | None = None) -> str:
        """What the bottleneck does. It may be an order, and that very one."""
        if role is None:
            return "holds the makespan"
        return f"is {role}" if order == deciding else f"holds up {role}, {quote(deciding)}"

    release = problem.orders[last].release * (problem.time_objective == "lead_time")
    since, completion = max(problem.now, release), int(measures.completions[last])
    if chain := critical_chain(problem, measures, last, since):
        whole = " from its release" if release > problem.now else " from now" if problem.now else ""
        found = _Account(problem, measures, chain).told(effect, completion - since, whole)
    else:
        name, has_begun = f"order {quote(deciding)}", bool(problem.orders[last].standing)
        message = f"begun work of {name} {effect()}" if has_begun else f"{name} {effect(deciding)}"
        found = Bottleneck(kind="order", order=deciding, message=message)
    return found if found.run else _with_lateness_by_bookings(problem, measures, found)


def _deciding_order(problem: Problem, measures: Measures) -> tuple[int, str | None]:
    """With what sets it apart, unless that is the makespan."""
    if problem.time_objective == "makespan":
        return int(measures.completions.argmax()), None
    if problem.sums_orders and (terms := order_terms(problem, measures.completions)).any():
        last, which = int(terms.argmax()), f"the order that adds most to the {problem.time_objective.replace('_', ' ')}"
    else:
        last = int((measures.completions - shop_of(problem).orders["due"]).argmax())
        which = "the most overdue order" if measures.max_tardiness else "the order with the least time to spare"
    return last, which


def _with_lateness_by_bookings(problem: Problem, measures: Measures, found: Bottleneck) -> Bottleneck:
    """The most overdue order need not be the one that sets the objective."""
    if not measures.max_tardiness or not any(resource.bookings for resource in problem.resources):
        return found
    late = int(measures.tardiness.argmax())
    bookings = [each for each in critical_chain(problem, measures, late, problem.now) if each.cause == "booking"]
    if not (runs := _runs(bookings)):
        return found
    clause = (
        f"order {quote(problem.orders[late].id)} is {duration(measures.max_tardiness)} late, and is held up "
        f"{duration(_minutes(bookings))} by time booked by {named('run', runs)}"
    )
    return found.model_copy(update={"run": runs[0], "message": f"{found.message}; {clause}"})


def _minutes(stretches: Iterable[Stretch], *activities: str) -> int:
    return sum(stretch.minutes for stretch in stretches if not activities or stretch.activity in activities)


def _runs(stretches: Iterable[Stretch]) -> list[str]:
    """The one that is most in the way comes first."""
    return [run for run, _ in sum((stretch.runs or Counter() for stretch in stretches), Counter[str]()).most_common()]


class _Account:
    def __init__(self, problem: Problem, measures: Measures, chain: list[Stretch]) -> None:
        self._problem, self._jobs, self._chain = problem, measures.jobs, chain

    def told(self, effect: Callable[..., str], whole: int, since: str) -> Bottleneck:
        cause = max(_REST, key=lambda cause: _minutes(each for each in self._chain if each.cause == cause))
        subjects: Counter[int] = Counter()
        for stretch in self._chain:
            subjects[stretch.subject] += stretch.minutes * (stretch.cause == cause)
        [(subject, minutes)] = subjects.most_common(1)
        own = [stretch for stretch in self._chain if stretch[:2] == (cause, subject)]
        share = "all" if minutes == whole else duration(minutes)
        found = self._describe(own, effect, f"{share} of the {duration(whole)}{since}")
        rest = [
            f"{duration(_minutes(others))} "
            + words.format("other " * (other == cause), runs=named("run", _runs(others)))
            for other, words in _REST.items()
            if (others := [each for each in self._chain if each.cause == other and each[:2] != (cause, subject)])
        ]
        if slack := whole - _minutes(self._chain):
            rest.append(f"{duration(slack)} of planned waiting")
        message = f"{found.message}; the rest is {listed(rest, len(rest))}" if rest else found.message
        return found.model_copy(update={"message": message, "run": next(iter(_runs(own) or _runs(self._chain)), None)})

    def _describe(self, own: list[Stretch], effect: Callable[..., str], share: str) -> Bottleneck:
        problem, (cause, subject, *_) = self._problem, own[0]
        if cause == "route":
            order = problem.orders[subject].id
            return Bottleneck(
                kind="order", order=order, message=f"order {quote(order)} {effect(order)}: {_route(own, share)}"
            )
        longest = self._jobs[max(own, key=lambda stretch: stretch.minutes).job]
        machine, jobs = (
            problem.machines[longest.machine].id,
            len({each.job for each in own if each.activity != "standing"}),
        )
        resource = problem.resources[subject].id if subject >= len(problem.machines) else None
        name = resources_named(problem, [subject]) if resource else f"machine {quote(machine)}"
        if cause == "queue":
            setups, jobs = _minutes(own, "setup"), jobs + any(each.activity == "standing" for each in own)
            spent = f"its queue of {counted(jobs, 'job')} takes {share}" + f" ({duration(setups)} for set-ups)" * bool(
                setups
            )
            return Bottleneck(kind="machine", machine=machine, message=f"{name} {effect()}: {spent}")
        if cause == "turn":
            message = f"{name}, {self._count(subject)}, {effect()}: its queue of {counted(jobs, 'job')} takes {share}"
            return Bottleneck(kind="machine", machine=machine, resource=resource, message=message)
        order = problem.orders[shop_of(problem).stages[longest.stage].order].id
        heading, aim = {
            "calendar": (f"the calendar of {name}", "free time"),
            "absence": (name, "it to be there and free"),
            "booking": (f"booked time of {name}", f"what is booked by {named('run', _runs(own))} to be over"),
        }[cause]
        message = (
            f"{heading} {effect()}: work waits {share} for {aim} "
            f"(longest: order {quote(order)}, in the job that starts {date_of(problem, longest.start)})"
        )
        return Bottleneck(kind="window", machine=machine, order=order, resource=resource, message=message)

    def _count(self, resource: int) -> str:
        spec = secondary(self._problem, resource)
        most = max(units for *_, units in (spec.hours.present if spec.hours else spec.supply))
        return f"of which {quote(spec.provider)} has {'one' if most == 1 else f'at most {most} at a time'}"


def _route(own: list[Stretch], share: str) -> str:
    travel, work = _minutes(own, "travel", "pin"), _minutes(own, "work", "setup")
    away = f"{'`pinned` start' if _minutes(own, 'pin') else 'release'}, transport and rests"
    if travel and work:
        return f"its own route takes {share} ({duration(work)} on machines, {duration(travel)} for {away})"
    return f"its {away if travel else 'own operations'} take {share}"
