"""The problem as arrays of records, for compiled code. Each `first_x` and `end_x` bound a range of indexes."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from maas_worker.kernels.arrays import Array, Integers, Record, integers
from maas_worker.kernels.bundle import Bundle
from maas_worker.kernels.compiler import inlined
from maas_worker.model.problem import FOREVER, NONE, Family, Machine, Mode, Need, Operation, Problem

STOP, PAUSE, RUN = range(3)
DURING_ALL, DURING_SETUP, DURING_WORK = range(3)
DURING = {"all": DURING_ALL, "setup": DURING_SETUP, "work": DURING_WORK}
"""The part of a job during which it has a need."""
PLENTY = 1 << 40
"""The supply before `now`, which binds nothing."""


class MachineRecord(Record):
    first_window: int
    end_window: int
    when_closed: int
    free_from: int
    provider: int
    first_mode: int
    """A mode of no stage, which stands for what it is set up for at `free_from`."""
    begun_mode: int
    """The mode whose set-up is under way, or NONE. It began at `begun_at`, for a start at `begun_for`."""
    begun_at: int
    begun_for: int
    first_tool: int
    """In `able`, those that may stay on it from `tools_from`."""
    end_tool: int
    tools_from: int


class WindowRecord(Record):
    opens: int
    closes: int
    free_before: int
    """The machine's free minutes before it."""
    since: int
    """It lies in a stretch without taken time from `since` to `until`, with the windows from `first` to `last`."""
    until: int
    first: int
    last: int


class ModeRecord(Record):
    machine: int
    minutes: int
    weight: int
    setup: int
    family: int
    first_changeover: int
    end_changeover: int


class StageRecord(Record):
    order: int
    group: int
    operation: int
    """Stages of one operation share their modes."""
    first_mode: int
    end_mode: int
    wait: int
    release: int
    last_end: int
    delivery: int
    """Its order's row in `deliveries`, or NONE."""
    together: int
    """An index into `together`, or NONE."""
    is_first: int
    is_last: int
    first_job: int
    """Its jobs are this one, then every `stride`-th."""
    lots: int
    stride: int
    first_input: int
    """In `links`, the last jobs of the components for which its jobs wait."""
    end_input: int
    first_user: int
    """In `links`, the first jobs of the assemblies that wait for its jobs."""
    end_user: int


class OrderRecord(Record):
    deadline: int
    due: int
    offset: int
    """Taken off its completion in the time objective."""
    coefficient: int
    """What each minute past that adds to it."""
    priority: int
    completed: int
    first_final: int
    """In `links`, its lots' last jobs."""
    end_final: int


class ChangeoverRecord(Record):
    family: int
    minutes: int


class TogetherRecord(Record):
    by_provider: int
    first_job: int
    """In `links`."""
    end_job: int


class DemandRecord(Record):
    units: int
    during: int
    first_able: int
    end_able: int


class ResourceRecord(Record):
    is_tool: int
    first_step: int
    end_step: int


class SupplyStep(Record):
    """A resource has so many free units from this time until its next step."""

    since: int
    units: int


@dataclass(frozen=True, eq=False)
class Shop(Bundle):
    machines: Array[MachineRecord]
    windows: Array[WindowRecord]
    modes: Array[ModeRecord]
    stages: Array[StageRecord]
    orders: Array[OrderRecord]
    job_stage: Array[int]
    links: Array[int]
    mode_at: NDArray[np.int32]
    """[operation, machine]; NONE where the machine is not eligible."""
    arrival: NDArray[np.int32]
    """[lot group, machine]"""
    transport: Array[int]
    changeovers: Array[ChangeoverRecord]
    """By machine and the family before, then by rising `family`."""
    deliveries: NDArray[np.int32]
    """[row, machine]"""
    together: Array[TogetherRecord]
    localities: Array[int]
    """By mode, as are `prices`."""
    prices: Array[int]
    mode_demands: NDArray[np.int32]
    """[mode, 2]: its range of `demands`. It has no rows if no job has a need."""
    demands: Array[DemandRecord]
    able: Array[int]
    resources: Array[ResourceRecord]
    """By the index in the problem's, so the machines have records that are not used."""
    supply: Array[SupplyStep]


_shops: WeakKeyDictionary[Problem, Shop] = WeakKeyDictionary()


def shop_of(problem: Problem) -> Shop:
    if problem not in _shops:
        _shops[problem] = _flatten(problem)
    return _shops[problem]


@inlined
def mode_on(shop: Shop, stage: int, machine: int) -> int:
    """NONE if the machine is not eligible."""
    return int(shop.mode_at[shop.stages[stage].operation, machine])


def window_machines(shop: Shop) -> Integers:
    """The machine of each window."""
    return np.repeat(np.arange(len(shop.machines)), shop.machines["end_window"] - shop.machines["first_window"])


def windows_at(shop: Shop, machines: Integers, starts: Integers) -> Integers:
    """The last window of each machine that opens by each start."""
    opens = window_machines(shop) * 2 * FOREVER + shop.windows["opens"]
    return np.searchsorted(opens, machines * 2 * FOREVER + starts, side="right") - 1


def modes_on(shop: Shop, machines: Integers) -> Integers:
    """Each job's mode on the given machine. Raises LookupError if one is not eligible."""
    modes: Integers = shop.mode_at[shop.stages["operation"][shop.job_stage], machines].astype(np.int64)
    if (modes == NONE).any() or (machines < 0).any():
        raise LookupError("a job is on a machine that is not eligible")
    return modes


def _flatten(problem: Problem) -> Shop:
    count = len(problem.machines)
    operations: dict[tuple[Operation, Family], int] = {}
    under_way = set(problem.stages_under_way.values())
    stage_operation = [
        operations.setdefault((replace(operation) if is_apart else operation, family), len(operations))
        for index, group in enumerate(problem.groups)
        for step, operation in enumerate(group.operations)
        for family, is_apart in [(problem.family(index, step), problem.first_stage[index] + step in under_way)]
    ]
    sizes = integers([len(operation.table) for operation, _ in operations])
    ends = np.cumsum(sizes)
    own = np.zeros((count, len(Mode._fields)), dtype=np.int64)
    own[:, 0] = np.arange(count)
    table = np.concatenate([*(operation.table for operation, _ in operations), own])
    modes, changeovers = _modes(problem.machines, [family for _, family in operations], table, sizes)
    real = len(modes) - count
    mode_at = np.full((len(operations), count), NONE, dtype=np.int32)
    mode_at[np.repeat(np.arange(len(sizes)), sizes), modes["machine"][:real]] = np.arange(real)
    stages = _stages(problem)
    stages["operation"] = stage_operation
    stages["first_mode"], stages["end_mode"] = (ends - sizes)[stages["operation"]], ends[stages["operation"]]
    links: list[int] = []
    orders, together = _orders(problem, stages, links), _together(problem, stages, links)
    machines, windows = _calendars(problem.machines)
    machines["first_mode"] = real + np.arange(count)
    for machine, stage in problem.stages_under_way.items():
        machines["begun_mode"][machine] = mode_at[stage_operation[stage], machine]
    job_stage = [
        np.tile(np.arange(first, first + len(group.operations)), group.lots)
        for group, first in zip(problem.groups, problem.first_stage, strict=False)
    ]
    return Shop(
        machines=machines,
        windows=windows,
        modes=modes,
        stages=stages,
        orders=orders,
        job_stage=integers(np.concatenate([integers([]), *job_stage])),
        links=integers(links),
        mode_at=mode_at,
        arrival=np.array([group.arrival for group in problem.groups], np.int32).reshape(len(problem.groups), count),
        transport=integers(problem.transport.reshape(count, count)),
        changeovers=changeovers,
        deliveries=_deliveries(problem, stages),
        together=together,
        localities=integers(table[:, 4 if problem.cost_objective == "price" else 2]),
        prices=integers(table[:, 5]),
        **_demands(problem, [operation for operation, _ in operations], machines),
        **_supply(problem),
    )


def _modes(
    machines: tuple[Machine, ...], of_operations: list[Family], table: Integers, sizes: Integers
) -> tuple[Array[ModeRecord], Array[ChangeoverRecord]]:
    """The operations' modes, then one for each machine; and the changeovers from them."""
    families: dict[Family | None, int] = {None: NONE}
    names = [*of_operations, *(machine.family for machine in machines)]
    numbers = [families.setdefault(name, len(families)) for name in names]
    modes = ModeRecord.zeros(len(table))
    modes["machine"], modes["minutes"], modes["weight"], modes["setup"] = table.T[:4]
    modes["family"] = np.repeat(integers(numbers), integers([*sizes, *[1] * len(machines)]))
    entries = integers(
        sorted(
            (index * len(families) + families[source], families[target], minutes)
            for index, machine in enumerate(machines)
            for (source, target), minutes in machine.changeovers.items()
            if source in families and target in families
        )
    ).reshape(-1, 3)
    changeovers = ChangeoverRecord.zeros(len(entries))
    changeovers["family"], changeovers["minutes"] = entries[:, 1], entries[:, 2]
    if len(entries):
        keys = modes["machine"] * len(families) + modes["family"].clip(0)
        modes["first_changeover"] = np.searchsorted(entries[:, 0], keys)
        modes["end_changeover"] = np.searchsorted(entries[:, 0], keys, side="right")
    return modes, changeovers


def _stages(problem: Problem) -> Array[StageRecord]:
    rows: list[tuple[int, ...]] = []
    for index, (group, order, job) in enumerate(
        zip(problem.groups, problem.group_order, problem.first_job, strict=False)
    ):
        steps = len(group.operations)
        for step, operation in enumerate(group.operations):
            place = step == 0, step == steps - 1, job + step, group.lots, steps
            times = operation.wait, operation.release, operation.last_end
            rows.append((order, index, 0, 0, 0, *times, NONE, NONE, *place, 0, 0, 0, 0))
    return StageRecord.from_rows(rows)


def _orders(problem: Problem, stages: Array[StageRecord], links: list[int]) -> Array[OrderRecord]:
    """It also links the stages to their inputs and users."""
    firsts, finals, assemblies = ([list[int]() for _ in problem.orders] for _ in range(3))
    for group, order, first in zip(problem.groups, problem.group_order, problem.first_job, strict=False):
        jobs = range(first, first + group.lots * (steps := len(group.operations)))
        firsts[order] += () if group.first_step else jobs[::steps]
        finals[order] += jobs[steps - 1 :: steps]
    for order, components in enumerate(problem.components):
        for component in components:
            assemblies[component].append(order)

    @cache
    def span(orders: tuple[int, ...], of_finals: bool) -> tuple[int, int]:
        first = len(links)
        links.extend(job for order in orders for job in (finals if of_finals else firsts)[order])
        return first, len(links)

    for index, order in enumerate(problem.group_order if any(problem.components) else ()):
        first_stage, last_stage = stages[problem.first_stage[index]], stages[problem.first_stage[index + 1] - 1]
        if not problem.groups[index].first_step:
            first_stage.first_input, first_stage.end_input = span(problem.components[order], True)
        last_stage.first_user, last_stage.end_user = span(tuple(assemblies[order]), False)
    rows: list[tuple[int, ...]] = []
    for index, given in enumerate(problem.orders):
        due = FOREVER if given.due is None else given.due
        offset = {"makespan": 0, "lead_time": given.release}.get(problem.time_objective, due)
        objective = offset, given.priority if problem.sums_orders else 1
        rows.append((given.deadline, due, *objective, given.priority, given.completed, *span((index,), True)))
    return OrderRecord.from_rows(rows)


def _together(problem: Problem, stages: Array[StageRecord], links: list[int]) -> Array[TogetherRecord]:
    records = TogetherRecord.zeros(len(problem.together))
    for index, own in enumerate(problem.together):
        first, group = len(links), stages[own[0]].group
        for stage in map(stages.__getitem__, own):
            stage.together = index
            links += range(stage.first_job, stage.first_job + stage.lots * stage.stride, stage.stride)
        operation = problem.groups[group].operations[own[0] - problem.first_stage[group]]
        records[index] = operation.together == "provider", first, len(links)
    return records


def _deliveries(problem: Problem, stages: Array[StageRecord]) -> NDArray[np.int32]:
    is_delivered = np.array([order.delivery is not None for order in problem.orders], dtype=np.bool_)
    stages["delivery"] = np.where(is_delivered, is_delivered.cumsum() - 1, NONE)[stages["order"]]
    rows = [order.delivery for order in problem.orders if order.delivery is not None]
    return np.array(rows, np.int32).reshape(len(rows), len(problem.machines))


def _demands(problem: Problem, operations: list[Operation], machines: Array[MachineRecord]) -> dict[str, Any]:
    """Modes on one machine share their demands if their operations have the same needs."""
    rows: list[tuple[int, ...]] = []
    able: list[int] = []
    ranges: dict[tuple[Need, ...], NDArray[np.int32]] = defaultdict(lambda: np.full((len(machines), 2), NONE, np.int32))
    by_mode = [np.zeros((0, 2), np.int32)]
    for operation in operations if problem.most_needs else ():
        known, eligible = ranges[operation.needs], operation.table[:, 0]
        for machine in eligible[known[eligible, 0] == NONE].tolist():
            first = len(rows)
            for demand in problem.demands(operation, machine):
                rows.append((demand.units, DURING[demand.during], len(able), len(able) + len(demand.able)))
                able += demand.able
            known[machine] = first, len(rows)
        by_mode.append(known[eligible])
    for record, machine in zip(machines, problem.machines, strict=True):
        record.first_tool, record.end_tool = len(able), len(able) + len(machine.tools)
        able += machine.tools
    return {"mode_demands": np.concatenate(by_mode), "demands": DemandRecord.from_rows(rows), "able": integers(able)}


def _supply(problem: Problem) -> dict[str, Any]:
    resources, steps = ResourceRecord.zeros(len(problem.resources)), list[tuple[int, ...]]()
    for index, resource in enumerate(problem.secondary, len(problem.machines)):
        units = {-FOREVER: PLENTY, problem.now: 0}
        for start, end, count in resource.supply:
            if end > problem.now:
                units[max(start, problem.now)], units[end] = count, 0
        resources[index] = resource.is_tool, len(steps), len(steps) + len(units)
        steps += units.items()
    return {"resources": resources, "supply": SupplyStep.from_rows(steps)}


def _calendars(given: tuple[Machine, ...]) -> tuple[Array[MachineRecord], Array[WindowRecord]]:
    machines = MachineRecord.zeros(len(given))
    windows = WindowRecord.zeros(sum(len(machine.windows) for machine in given))
    providers: dict[str, int] = {}
    shared: dict[int, Integers] = {}
    first = 0
    for index, machine in enumerate(given):
        end = first + len(machine.windows)
        provider = providers.setdefault(machine.provider, len(providers))
        when_closed = {"stop": STOP, "pause": PAUSE, "run": RUN}[machine.when_closed]
        begun = machine.under_way[3:] if machine.under_way else (NONE, NONE)
        machines[index] = (
            first,
            end,
            when_closed,
            machine.free_from,
            provider,
            0,
            NONE,
            *begun,
            0,
            0,
            machine.tools_from,
        )
        if id(machine.windows) not in shared:
            shared[id(machine.windows)] = integers(machine.windows).reshape(-1, 2).T
        opens, closes = shared[id(machine.windows)]
        taken = integers([(0, 0), *machine.taken, (FOREVER, FOREVER)])
        stretch = np.searchsorted(taken[1:-1, 1], opens, side="right")
        own = windows[first:end]
        own["opens"], own["closes"], own["free_before"] = opens, closes, np.cumsum(closes - opens) - (closes - opens)
        own["since"], own["until"] = taken[stretch, 1], taken[stretch + 1, 0]
        own["first"] = first + np.searchsorted(stretch, stretch)
        own["last"] = first + np.searchsorted(stretch, stretch, side="right") - 1
        first = end
    return machines, windows
