"""Why not even one part of an order can be made, with the network to itself."""

from maas_schemas.faults import quote
from maas_worker.scheduling.findings import Note
from maas_worker.scheduling.problem import FOREVER, Mode, Order, Problem
from maas_worker.scheduling.wording import counted, listed, named
from maas_worker.solvers.reach import earliest_start


def faults_alone(problem: Problem, index: int) -> list[Note]:
    """Empty if one part can be made. The notes speak of no other order."""
    order = problem.orders[index]
    notes = [note for step in range(len(order.operations)) if (note := _without_machine(problem, index, step))]
    return notes or ([note] if (note := _without_route(problem, index)) else [])


def operation_name(order: Order, step: int) -> str:
    service = order.operations[step].service
    return f"operation {step + 1}{f' ({quote(service)})' if service else ''} of order {quote(order.id)}"


def missed_deadline(order: Order, finish: int) -> str:
    deadline = f"minute {order.deadline}" if order.deadline >= 0 else "a time before the request's start"
    late = counted(finish - order.deadline, "minute")
    return f"cannot finish before minute {finish}, which is {late} after its deadline, {deadline}"


def _note(code: str, index: int, step: int, message: str) -> Note:
    return Note("error", code, f"orders[{index}].operations[{step}]", message)


def _without_machine(problem: Problem, index: int, step: int) -> Note | None:
    order = problem.orders[index]
    operation = order.operations[step]
    job = operation_name(order, step)
    excluded = f"; no other machine is eligible: {listed(operation.exclusions)}" if operation.exclusions else ""
    if not operation.modes:
        why = listed(operation.exclusions) or "none offers it"
        return _note("no_eligible_machine", index, step, f"no machine is eligible for {job}: {why}")
    longest = {
        mode: max(windows, key=lambda window: window[1] - window[0])
        for mode in operation.modes
        if (windows := problem.machines[mode.machine].windows)
    }
    if not longest:
        machines = _machines(problem, operation.modes)
        message = f"{job} can run only on {machines}, with no free time from the request's start on{excluded}"
        return _note("no_window", index, step, message)

    def spare(mode: Mode) -> int:
        return longest[mode][1] - longest[mode][0] - mode.minutes

    nearest = max(longest, key=spare)
    if spare(nearest) >= 0:
        return None
    opens, closes = longest[nearest]
    message = (
        f"no window is long enough for {job}: it takes {counted(nearest.minutes, 'minute')} without a break on "
        f"{_machines(problem, (nearest,))}, whose longest free window is {counted(closes - opens, 'minute')} "
        f"(minute {opens} to {closes})"
    )
    if len(operation.modes) > 1:
        message += f"; none of its {len(operation.modes)} eligible machines comes closer"
    return _note("no_window", index, step, message + excluded)


def _without_route(problem: Problem, index: int) -> Note | None:
    order = problem.orders[index]
    ends: dict[Mode, int] = {}
    for step, operation in enumerate(order.operations):
        ready = {mode: _ready(problem, order, ends, mode.machine) for mode in operation.modes}
        ready = {mode: minute for mode, minute in ready.items() if minute < FOREVER}
        job = operation_name(order, step)
        if not ready:
            sources = _machines(problem, tuple(ends)) if ends else "its customer"
            message = (
                f"{job} can run only on {_machines(problem, operation.modes)}, and its parts can come only from "
                f"{sources}; there is no transport route between them"
            )
            return _note("no_route", index, step, message)
        ends = {
            mode: start + mode.minutes
            for mode, minute in ready.items()
            if (start := earliest_start(problem.machines[mode.machine].windows, minute, mode.minutes)) < FOREVER
        }
        if not ends:
            arrivals = [
                f"{_machines(problem, (mode,))} (there at minute {minute} at the earliest, to take {mode.minutes})"
                for mode, minute in ready.items()
            ]
            message = f"{job} comes too late: a part finds no window left that is long enough on {listed(arrivals)}"
            return _note("no_window", index, step, message)
    finish = min(ends.values(), default=order.deadline)
    if finish <= order.deadline:
        return None
    subject = f"order {quote(order.id)}" if order.parts == 1 else f"even one part of order {quote(order.id)}"
    message = f"with the network to itself, {subject} {missed_deadline(order, finish)}"
    return Note("error", "deadline_unreachable", f"orders[{index}].deadline", message)


def _ready(problem: Problem, order: Order, ends: dict[Mode, int], machine: int) -> int:
    """When a part can be at the machine, given the earliest ends of its previous operation, if it has one."""
    trips = (end + problem.transport[mode.machine][machine] for mode, end in ends.items())
    return min(trips, default=order.arrival[machine])


def _machines(problem: Problem, modes: tuple[Mode, ...]) -> str:
    return named("machine", [problem.machines[mode.machine].id for mode in modes])
