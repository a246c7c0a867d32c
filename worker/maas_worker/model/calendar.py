"""The rule of time: where a machine's calendar lets a set-up and its job lie.

The functions are for compiled code, and `Calendar` asks them from Python. A `hint` is a likely window, or NONE.
"""

from typing import NamedTuple

import numpy as np

from maas_schemas.time.spans import subtract
from maas_worker.kernels.arrays import Array, Integers
from maas_worker.kernels.compiler import compiled, hot, inlined, inner
from maas_worker.model.problem import FOREVER, NONE, Problem
from maas_worker.model.shop import PAUSE, RUN, STOP, MachineRecord, Shop, WindowRecord, shop_of, window_machines


@inlined
def _search(windows: Array[WindowRecord], low: int, high: int, time: int, hint: int) -> int:
    """The first window in [low, high) that closes after `time`, or `high`."""
    if low <= hint < high:
        if windows[hint].closes <= time:
            low = hint + 1
            if low < high and windows[low].closes > time:
                return low
        elif hint == low or windows[hint - 1].closes <= time:
            return hint
        else:
            high = hint
    while low < high:
        middle = (low + high) >> 1
        if windows[middle].closes <= time:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def window_at(windows: Array[WindowRecord], machine: MachineRecord, time: int, hint: int) -> int:
    """The machine's first window that closes after `time`, or its `end_window`."""
    return _search(windows, machine.first_window, machine.end_window, time, hint)


@inlined
def never_opens(machine: MachineRecord) -> bool:
    return machine.first_window == machine.end_window


@inlined
def pauses(machine: MachineRecord, minutes: int) -> bool:
    return bool(machine.when_closed == PAUSE and minutes > 0)


@inlined
def remembers(window: WindowRecord, free: int) -> bool:
    """Whether a machine that fell free at this time still has its family in the window."""
    return bool(window.since <= free)


@inlined
def free_from(machine: MachineRecord, mode: int, minutes: int) -> int:
    """The earliest that the mode's set-up may begin on the machine."""
    if not minutes:
        return 0
    return int(machine.begun_at if mode == machine.begun_mode else machine.free_from)


@inlined
def keeping_setup(machine: MachineRecord, mode: int, free: int, ready: int) -> tuple[int, int]:
    """`free` and `ready` to place a job with: the times of its set-up under way, if it can keep that."""
    if mode == machine.begun_mode and free == machine.free_from and ready <= machine.begun_for:
        return machine.begun_at, machine.begun_for
    return free, ready


@inlined
def _worked_by(windows: Array[WindowRecord], index: int, time: int) -> tuple[int, int]:
    """The running total of free minutes at a time, and its window, as if the stretch had no ends."""
    first, last = windows[index].first, windows[index].last
    index = _search(windows, first, last, time, index)
    window = windows[index]
    return window.free_before + (time - window.opens if index == first else max(0, time - window.opens)), index


@inlined
def _minute_of(windows: Array[WindowRecord], index: int, total: int) -> tuple[int, int]:
    """The inverse of `_worked_by`: the free minute that follows this running total."""
    first, last = windows[index].first, windows[index].last
    while index < last and windows[index + 1].free_before <= total:
        index += 1
    while index > first and windows[index].free_before > total:
        index -= 1
    return windows[index].opens + total - windows[index].free_before, index


@inner
def _place_pausing(
    windows: Array[WindowRecord], index: int, free: int, ready: int, setup: int, minutes: int
) -> tuple[int, int, int, int, int]:
    last = windows[windows[index].last]
    total, index = _worked_by(windows, index, max(free, windows[windows[index].first].opens))
    total += setup
    if ready > free:
        waited, later = _worked_by(windows, index, ready)
        if waited > total:
            total, index = waited, later
    setup_start, index = _minute_of(windows, index, total - setup)
    start, later = _minute_of(windows, index, total)
    end = _minute_of(windows, later, total + minutes - 1)[0] + 1
    return index, setup_start, start, end, end - last.closes


@inlined
def place_in(
    windows: Array[WindowRecord], machine: MachineRecord, index: int, free: int, ready: int, setup: int, minutes: int
) -> tuple[int, int, int, int, int]:
    """The earliest placement that begins in a window, or under `pause` in its stretch, as if that never ended.

    The machine is free from `free` and the lot there at `ready`. Gives the window in which the set-up begins, the
    set-up's start, the start, the end, and the minutes by which it overruns. It fits if those are not above 0.
    """
    if pauses(machine, minutes):
        return _place_pausing(windows, index, free, ready, setup, minutes)
    window = windows[index]
    start = max(ready, max(free, window.opens) + setup)
    overrun = start + minutes - window.closes
    if machine.when_closed == RUN and minutes:
        overrun = max(start + 1 - window.closes, start + minutes - window.until)
    return index, start - setup, start, start + minutes, overrun


@inlined
def earliest(
    windows: Array[WindowRecord],
    machine: MachineRecord,
    free: int,
    ready: int,
    kept: int,
    plain: int,
    minutes: int,
    hint: int,
) -> tuple[int, int, int, int]:
    """The earliest placement, as (window, set-up start, start, end). The window is NONE if there is none.

    The set-up takes `kept` minutes while the machine `remembers` its family, and `plain` after that.
    """
    index = window_at(windows, machine, max(free, ready) - (minutes == 0), hint)
    while index < machine.end_window:
        setup = kept if remembers(windows[index], free) else plain
        window, setup_start, start, end, overrun = place_in(windows, machine, index, free, ready, setup, minutes)
        if overrun <= 0:
            return window, setup_start, start, end
        index = 1 + (windows[index].last if pauses(machine, minutes) else index)
    return NONE, FOREVER, FOREVER, FOREVER


@inner
def earliest_of_all(
    windows: Array[WindowRecord], machine: MachineRecord, mode: int, ready: int, setup: int, minutes: int
) -> tuple[int, int, int, int]:
    """`earliest` for a job that has the machine to itself, with a set-up that may be shorter than its real one."""
    placed = earliest(windows, machine, machine.free_from if minutes else 0, ready, setup, setup, minutes, NONE)
    if mode == machine.begun_mode and ready <= machine.begun_for < placed[2]:
        return earliest(windows, machine, machine.begun_at, machine.begun_for, setup, setup, minutes, NONE)
    return placed


@inner
def _place_pausing_by(
    windows: Array[WindowRecord], index: int, end_by: int, setup: int, minutes: int
) -> tuple[int, int, int]:
    total, index = _worked_by(windows, index, min(end_by, windows[windows[index].last].closes))
    start, index = _minute_of(windows, index, total - minutes)
    setup_start = _minute_of(windows, index, total - minutes - setup)[0]
    return setup_start, start, windows[windows[index].first].opens - setup_start


@inlined
def place_by(
    windows: Array[WindowRecord], machine: MachineRecord, index: int, end_by: int, setup: int, minutes: int
) -> tuple[int, int, int]:
    """`place_in` from the other side: the latest set-up start and start, and by how much they are too early."""
    if pauses(machine, minutes):
        return _place_pausing_by(windows, index, end_by, setup, minutes)
    window = windows[index]
    start = min(end_by, window.closes) - minutes
    if machine.when_closed == RUN and minutes:
        start = min(min(end_by, window.until) - minutes, window.closes - 1)
    return start - setup, start, window.opens - start + setup


@inlined
def latest(
    windows: Array[WindowRecord], machine: MachineRecord, end_by: int, setup: int, minutes: int, hint: int
) -> tuple[int, int]:
    """The latest set-up start and start of a job that ends by a time. Both are -FOREVER if there is none."""
    index = min(window_at(windows, machine, end_by, hint), machine.end_window - 1)
    while index >= machine.first_window:
        setup_start, start, early = place_by(windows, machine, index, end_by, setup, minutes)
        if early <= 0:
            return setup_start, start
        index = (windows[index].first if pauses(machine, minutes) else index) - 1
    return -FOREVER, -FOREVER


@inlined
def free_before(windows: Array[WindowRecord], machine: MachineRecord, time: int) -> int:
    """The machine's free minutes before a time."""
    if never_opens(machine):
        return 0
    window = windows[min(window_at(windows, machine, time, NONE), machine.end_window - 1)]
    return int(window.free_before + max(0, min(time, window.closes) - window.opens))


@inlined
def open_part(windows: Array[WindowRecord], machine: MachineRecord, begin: int, end: int, hint: int) -> tuple[int, int]:
    """The first part of a span that lies in one window. It is empty if there is none."""
    index = window_at(windows, machine, begin, hint)
    if index == machine.end_window:
        return end, end
    return max(begin, windows[index].opens), min(end, windows[index].closes)


@inlined
def minutes_past(windows: Array[WindowRecord], machine: MachineRecord, end: int, limit: int, minutes: int) -> int:
    """How much of a job that ends at `end` lies after a limit. Pauses do not count."""
    if end > limit and pauses(machine, minutes):
        return max(1, free_before(windows, machine, end) - free_before(windows, machine, limit))
    return end - limit


@inlined
def work_clock(windows: Array[WindowRecord], machine: MachineRecord, time: int) -> int:
    """A clock that runs whenever the machine could be working, so that no job takes less than its minutes on it."""
    return time if machine.when_closed == RUN else free_before(windows, machine, time)


def working_spans(shop: Shop, longest: Integers) -> tuple[Integers, Integers]:
    """By window, from when to when its machine could be working, given each machine's longest job. None overlap."""
    windows, owner = shop.windows, window_machines(shop)
    next_opens = np.where(windows["last"] > np.arange(len(windows)), np.roll(windows["opens"], -1), windows["until"])
    runs_on = np.clip(windows["closes"] - 1 + longest[owner], windows["closes"], next_opens)
    return windows["opens"], np.where(shop.machines["when_closed"][owner] == RUN, runs_on, windows["closes"])


@hot
def _earliest(
    windows: Array[WindowRecord],
    machines: Array[MachineRecord],
    machine: int,
    free: int,
    ready: int,
    kept: int,
    plain: int,
    minutes: int,
) -> tuple[int, int, int, int]:
    return earliest(windows, machines[machine], free, ready, kept, plain, minutes, NONE)


@hot
def _latest(
    windows: Array[WindowRecord], machines: Array[MachineRecord], machine: int, end_by: int, setup: int, minutes: int
) -> tuple[int, int]:
    return latest(windows, machines[machine], end_by, setup, minutes, NONE)


@hot
def _free_minutes(
    windows: Array[WindowRecord], machines: Array[MachineRecord], machine: int, begin: int, end: int
) -> int:
    return max(0, free_before(windows, machines[machine], end) - free_before(windows, machines[machine], begin))


@compiled
def _starts(
    windows: Array[WindowRecord],
    machines: Array[MachineRecord],
    number: int,
    free: int,
    low: int,
    high: int,
    setup: int,
    minutes: int,
) -> Integers:
    machine = machines[number]
    table = np.empty((3 * (machine.end_window - machine.first_window), 5), dtype=np.int64)
    count, index = 0, NONE
    while True:
        index, setup_start, start, end = earliest(windows, machine, free, low, setup, setup, minutes, index)
        if index == NONE or start > high:
            return table[:count]
        slack = -place_in(windows, machine, index, free, start, setup, minutes)[4]
        if pauses(machine, minutes):
            for minute in (setup_start, start, end - 1):
                slack = min(slack, windows[window_at(windows, machine, minute, index)].closes - 1 - minute)
        table[count, 0], table[count, 1], table[count, 2] = start, min(high, start + slack), start - setup_start
        table[count, 3], table[count, 4] = end - start, index - machine.first_window
        count, low = count + 1, start + slack + 1


class Placement(NamedTuple):
    setup_start: int
    start: int
    end: int


class Starts(NamedTuple):
    """Allowed starts from `first` to `last`, over which the set-up's start and the end move in step with the start."""

    first: int
    last: int
    lead: int
    """Elapsed minutes from the set-up's start to the start."""
    length: int
    """Elapsed minutes from the start to the end."""
    window: int
    """The one in which the set-up begins, as an index among the machine's windows."""


class Calendar:
    """One machine's calendar. Nothing that takes time is placed before its `free_from`."""

    def __init__(self, problem: Problem, machine: int) -> None:
        shop = shop_of(problem)
        self._machine = shop.windows, shop.machines, machine
        self._given, self._free_from = problem.machines[machine], problem.machines[machine].free_from
        self._windows, self._when_closed = shop.windows, shop.machines[machine].when_closed
        self._stage_under_way = problem.stages_under_way.get(machine)

    def earliest(self, ready: int, minutes: int, setup: int = 0) -> Placement | None:
        return self.following(self._free_from, ready, minutes, setup, setup)

    def following(self, free: int, ready: int, minutes: int, kept: int, plain: int) -> Placement | None:
        """After a job that ends at `free`, with the set-up from its family (`kept`) or after taken time (`plain`)."""
        window, *times = _earliest(*self._machine, free if minutes else 0, ready, kept, plain, minutes)
        return None if window == NONE else Placement(*times)

    def latest(self, end_by: int, minutes: int, setup: int = 0) -> Placement | None:
        setup_start, start = _latest(*self._machine, end_by, setup, minutes)
        return self.earliest(start, minutes, setup) if setup_start >= (self._free_from if minutes else 0) else None

    def free_minutes(self, begin: int, end: int) -> int:
        return _free_minutes(*self._machine, begin, end)

    def starts(self, low: int, high: int, minutes: int, setup: int = 0, stage: int = NONE) -> list[Starts]:
        """All allowed starts from `low` to `high`. Given `stage`, also the one that keeps its set-up under way."""
        table = _starts(*self._machine, self._free_from if minutes else 0, low, high, setup, minutes).tolist()
        begun = self._given.under_way if stage == self._stage_under_way else None
        if begun and low <= begun.start <= high and not (table and table[0][0] <= begun.start):
            table[:0] = _starts(*self._machine, begun.setup_start, begun.start, begun.start, setup, minutes).tolist()
        return list(map(Starts._make, table))

    def most_work(self, begin: int, end: int) -> int:
        """The most minutes of set-ups and jobs between two times. Under `run`, only taken time is lost."""
        if self._when_closed != RUN:
            return self.free_minutes(begin, end)
        return sum(last - first for first, last in subtract([(begin, max(begin, end))], list(self._given.taken)))

    def worked(self, begin: int, end: int) -> int:
        """The minutes of a set-up or a job that lies between two times."""
        return self.free_minutes(begin, end) if self._when_closed == PAUSE else end - begin

    def track(self, window: int) -> int:
        """A track is the windows that one job can span: one under `stop`, else a stretch. Its first names it."""
        return window if self._when_closed == STOP else self._windows[window].first

    def paused_before(self, time: int) -> int:
        """The minutes lost to pauses before a time. A track's clock omits them, so a job takes just its minutes."""
        return time - self.free_minutes(0, time) if self._when_closed == PAUSE else 0

    def first_setup_minute(self, window: int) -> int:
        """The earliest set-up, on the track's clock, of a job that could start in this window."""
        first = self.track(window) if self._when_closed == PAUSE else window
        time = max(self._given.first_minute, self._windows[first].opens)
        return time - self.paused_before(time)

    def running_past(self, window: int) -> tuple[int, int] | None:
        """The window's span, if a job may run on past its end without a pause. Only one job can."""
        return (self._windows[window].opens, self._windows[window].closes) if self._when_closed == RUN else None
