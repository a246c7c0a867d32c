"""Tiny requests in which crews and tools decide the front. In those of `tiny_problems` they seldom do."""

from random import Random

from maas_producer.formats import read_request
from tests.support.extras import Extra, add_absences, add_needs, some_of
from tests.support.requests import document, encode, machine, order


def crowded_request(seed, **options):
    """Three or four jobs on three machines of one provider."""
    random, names = Random(seed), ["M0", "M1", "M2"]

    def press(name):
        closes, opens = random.randint(3, 8), random.randint(9, 13)
        windows = [(0, closes), (opens, None)] if random.random() < 0.6 else None
        return machine(
            name,
            windows=windows,
            setup=random.choice([0, 1, 2, 3]),
            when_closed=random.choice(["stop", "pause", "run"]),
        )

    def step():
        durations = {name: random.randint(1, 6) for name in random.sample(names, random.choice([1, 1, 2]))}
        weights = {name: random.randint(0, 3) for name in durations}
        return {"durations": durations, "weights": weights, "family": random.choice(["red", "red", "green"])}

    shapes = random.choice([[(2, 1), (1, 1), (1, 1)], [(1, 2), (2, 1)], [(1, 1)] * 3, [(1, 2), (1, 2)]])
    orders = [
        order(
            f"O{number}",
            *(step() for _ in range(steps)),
            parts=parts,
            release=random.choice([0, 0, 3, 7]),
            priority=number + 1,
        )
        for number, (parts, steps) in enumerate(shapes)
    ]
    built = document(
        [*map(press, names)],
        orders,
        id=f"crowded-{seed}",
        options={"time_objective": random.choice(["makespan", "lead_time"]), **options},
    )
    add_needs(random, built, some_of(random, Extra.CREWS | Extra.TOOLS))
    add_absences(random, built)
    return read_request(encode(built)).request
