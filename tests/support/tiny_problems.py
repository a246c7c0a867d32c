"""Problems small enough to enumerate, with every feature that has ever tempted a wrong bound."""

from random import Random

from hypothesis import strategies as st

from maas_worker.scheduling.problem import FOREVER, Machine, Mode, Operation, Order, Problem


def tiny_problem(seed, max_jobs=6):
    return _draw_problem(Random(seed), max_jobs)


def tiny_problems(max_jobs=6):
    """A hypothesis strategy. It draws seeds, which keeps the mix of features that `tiny_problem` is tuned for."""
    return st.builds(tiny_problem, st.integers(0, 2**32), st.just(max_jobs))


def _draw_problem(random, max_jobs):
    count = random.choice([1, 2, 2, 2, 3, 3, 3, 3, 3, 4])
    has_calendars, has_zeros, has_missing_routes = (random.random() < share for share in (0.65, 0.35, 0.25))
    machines = tuple(
        Machine(f"M{index}", f"P{index // 2}", _draw_windows(random) if has_calendars else ((0, FOREVER),))
        for index in range(count)
    )
    trips = random.choice([[0], [0, 1, 2, 3], [0, 1, 1, 2, 7, 12]]) + [FOREVER] * has_missing_routes
    transport = tuple(tuple(0 if a == b else random.choice(trips) for b in range(count)) for a in range(count))
    orders, room = [], random.randint(max(1, max_jobs - 2), max_jobs)
    while room and len(orders) < 3:
        steps = random.randint(1, min(3, room))
        parts = random.randint(1, min(4, room // steps))
        orders.append(_draw_order(random, f"O{len(orders)}", parts, steps, count, has_zeros))
        room -= parts * steps
    return Problem(machines, tuple(orders), transport)


def _draw_windows(random):
    if random.random() < 0.03:
        return ()
    windows, opens = [], random.choice([0, 0, 1, 3, 6])
    for _ in range(random.randint(1, 3)):
        closes = opens + random.randint(2, 12)
        windows.append((opens, closes))
        opens = closes + random.randint(1, 6)
    if random.random() < 0.75:
        windows[-1] = (windows[-1][0], FOREVER)
    return tuple(windows)


def _draw_order(random, name, parts, steps, count, has_zeros):
    distances = [random.randint(0, 9) for _ in range(count)]
    release = random.choice([0, 0, 0, 2, 5])
    arrival = tuple(release + distance // 2 for distance in distances) if random.random() < 0.6 else (0,) * count
    operations = tuple(_draw_operation(random, distances, has_zeros) for _ in range(steps))
    deadline = release + random.randint(3, 10) + 3 * (parts + steps) if random.random() < 0.25 else FOREVER
    due = random.randint(3, 20) if random.random() < 0.3 else None
    return Order(name, parts, operations, arrival, deadline, due)


def _draw_operation(random, distances, has_zeros):
    count = len(distances)
    eligible = sorted(random.sample(range(count), min(count, random.choice([1, 2, 2, 2, 3, 3]))))
    priced = random.random() < 0.4
    modes = []
    for machine in eligible:
        minutes = 0 if has_zeros and random.random() < 0.3 else random.randint(1, 6)
        # A price that falls as the minutes rise sets the two objectives against each other.
        modes.append(Mode(machine, minutes, 7 - minutes + random.randint(0, 2) if priced else distances[machine]))
    return Operation(tuple(modes))
