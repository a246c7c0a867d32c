"""Reasons and bottlenecks under terms, people and tools, bookings and the sums over orders."""

import re

import pytest

from maas_producer.formats import read_request
from maas_worker.context import Alone, SolverContext
from maas_worker.explain.alone import reasons_alone
from maas_worker.explain.bottleneck import bottleneck
from maas_worker.explain.reasons import explain
from maas_worker.explain.shortage import demands_of, find_shortage
from maas_worker.kernels.arrays import integers
from maas_worker.model.measures import Measures
from maas_worker.model.problem import NONE
from maas_worker.model.translate import translate
from tests.support.crowding import crowded_request
from tests.support.extras import ALL_EXTRAS, Extra
from tests.support.requests import at, document, encode, machine, order, staffed
from tests.support.tiny_problems import tiny_request
from tests.support.true_fronts import front_alternatives, valid_schedules

DEALS = ALL_EXTRAS & ~Extra.OPTIONAL
SETTER = {"skill": "setter", "during": "setup"}
TWO = [machine("M1"), machine("M2")]


def step(minutes=60, **fields):
    return {"service": "milling", "minutes": minutes, **fields}


def spans(*pairs, **fields):
    return [{"start": at(start), "end": end and at(end), **fields} for start, end in pairs]


def pinned(name, start, on="M1", **fields):
    job = {"order": name, "part": 1, "operation": 1, "machine": on, "start": at(start), "end": at(start + 60)}
    return job | {"pinned": True} | fields


def shop(machines, orders, *resources, **fields):
    return read_request(encode(staffed(document(machines, orders, **fields), *resources))).request


def notes_on(asked):
    explain(translate(asked), context := SolverContext(Alone(), 120, counted=True), 0)
    return context.knowledge.notes


def needing(*needs, minutes=60, **fields):
    return [order("A", step(minutes, needs=list(needs)), **fields)]


DAYS = {"id": "Ann", "skills": ["operator", "setter"], "windows": spans((0, 480), (1440, 1920))}


@pytest.mark.parametrize(
    ("asked", "code", "words"),
    [
        (
            shop(TWO, [order("A", step(never=["M1"]), only=["M1"])]),
            "no_eligible_machine",
            ["`never`", "`only`", "`optional`"],
        ),
        (
            shop(None, needing("operator", minutes=600), DAYS),
            "no_resource",
            ['crew "Ann" throughout its work (10 h), which is free for at most 8 h', "`shifts`", "`when_closed`"],
        ),
        (
            shop([machine("M1", setup=30, windows=[(500, 1400)])], needing(SETTER), DAYS),
            "no_resource",
            ["throughout its set-up (30 min), and the machine has no time for it"],
        ),
        (
            shop(
                None,
                needing("Ann", "jig"),
                DAYS | {"skills": None},
                {"id": "jig", "kind": "tool", "windows": spans((470, 1450))},
            ),
            "no_resource",
            ['resources "Ann" and "jig", which are never free together'],
        ),
        (
            shop(None, needing("operator", "setter"), DAYS),
            "no_resource",
            ['2 of its `needs` ask for 2 units at once during its work, and crew "Ann" can give at most 1'],
        ),
        (
            shop([machine("M1", setup=30)], needing(SETTER, SETTER, "operator"), DAYS, DAYS | {"id": "Bob"}),
            "no_resource",
            ['3 units at once during its set-up, and resources "Ann" and "Bob" can give at most 2'],
        ),
        (
            shop(None, needing("operator", minutes=600), DAYS, DAYS | {"id": "Bob", "windows": spans((480, 960))}),
            "no_resource",
            ['crew "Ann" or "Bob"', "make them the `teams` of one resource"],
        ),
        (
            shop(
                [machine("M1", setup=30)],
                needing(SETTER, {"skill": "Bob", "during": "work"}),
                DAYS,
                {"id": "Bob", "windows": spans((500, 960))},
            ),
            "no_resource",
            ["the work follows its set-up with no wait"],
        ),
        (
            shop(None, needing("operator", release=450, deadline=600), DAYS),
            "deadline_unreachable",
            ["cannot finish before Tue 3 Dec 09:00", 'crew "Ann"'],
        ),
        (
            shop(None, [order("A", step(release=at(50)), deadline=100)]),
            "deadline_unreachable",
            ["`release` of operation 1"],
        ),
        (
            shop(None, [order("A", step(), transport={"M1": 30}, deliver=True, deadline=100)]),
            "deadline_unreachable",
            ["20 min after its deadline", "`deliver`"],
        ),
        (
            shop(None, [order("A", step(), release=20)], previous=[pinned("A", 10)]),
            "pin_not_kept",
            ['`pinned` to machine "M1" at Mon 2 Dec 08:10', "before Mon 2 Dec 08:20"],
        ),
        (
            shop(None, needing("operator"), DAYS, previous=[pinned("A", 450)]),
            "pin_not_kept",
            ['cannot have crew "Ann" then'],
        ),
        (
            shop(TWO, [order("A", step(), never=["M1"])], previous=[pinned("A", 0)]),
            "pin_not_kept",
            ["`pinned`", "`never`"],
        ),
        (
            shop(TWO, [order("A", step()), order("B", step())], previous=[pinned("A", 0), pinned("B", 30)]),
            "conflict",
            ["room if the `pinned` jobs could start later", 'order "B" is `pinned` to "M1" at Mon 2 Dec 08:30'],
        ),
        (
            shop(TWO, [order("A", step(together="machine"), parts=2, deadline=100)]),
            "order_too_large",
            ["there would be room without `together`"],
        ),
        (
            shop(
                TWO, needing("operator", "jig", parts=2, deadline=100), DAYS, {"id": "jig", "kind": "tool", "count": 2}
            ),
            "order_too_large",
            ['there would be room with more of crew "Ann", or at other hours'],
        ),
        (
            shop(
                None,
                needing("crew", deadline=100),
                {
                    "id": "crew",
                    "count": 3,
                    "booked": spans((30, 90), count=2, run="big") + spans((0, 200), run="small"),
                },
            ),
            "deadline_unreachable",
            ['would fit in the time booked by run "big", so'],
        ),
    ],
)
def test_a_reason_names_the_term_or_the_resource(asked, code, words):
    note = notes_on(asked)[0]
    assert note.code == code
    assert [each for each in words if each not in note.message] == [], note.message


def hold_reasons_against_brute_force(seeds):
    codes = set()
    for seed in seeds:
        asked = tiny_request(seed, 4, extras=DEALS)
        problem = translate(asked)
        if next(valid_schedules(asked), None):
            assert list(reasons_alone(problem)) == [], seed
            assert find_shortage(problem, list(demands_of(problem)), SolverContext(Alone(), 120)) is None, seed
            continue
        note, *others = notes_on(asked)
        codes.add(note.code)
        if (
            note.code in ("conflict", "order_too_large")
            and not asked.previous
            and not any(o.after for o in asked.orders)
        ):
            blamed = {asked.orders[int(each.path[7:-1])].id for each in (note, *others)}
            assert not next(valid_schedules(asked, {each.id for each in asked.orders} - blamed), None), seed
    return codes


def test_no_reason_is_given_against_a_request_that_has_a_schedule():
    assert len(hold_reasons_against_brute_force(range(100))) >= 4


@pytest.mark.soak
def test_nor_in_many_more():
    hold_reasons_against_brute_force(range(100, 1500))


def bottleneck_of(asked, schedule):
    problem = translate(asked)
    index = {resource.id: number for number, resource in enumerate(problem.resources)} | {None: NONE}
    jobs = schedule.jobs[sum(len(each.standing) for each in problem.orders) :]
    rows = [[index[job.machine] for job in jobs], [problem.clock.minute(job.start) for job in jobs]]
    rows += [[index[[*(job.resources or ()), *[None] * 9][need]] for job in jobs] for need in range(problem.most_needs)]
    return bottleneck(problem, Measures(problem, *map(integers, rows)))


def of_the_fastest(*arguments, **fields):
    return bottleneck_of(asked := shop(*arguments, **fields), front_alternatives(asked)[0])


@pytest.mark.parametrize(
    ("need", "spent"),
    [(SETTER, "1 h of the 2 h; the rest is 1 h on orders' own routes"), ("setter", "all of the 3 h")],
)
def test_one_person_holds_the_makespan(need, spent):
    presses = [machine(name, services={name: 1}, setup=30, needs=[need]) for name in "XY"]
    found = of_the_fastest(presses, [order(name, (name, 60)) for name in "XY"], {"id": "setter"})
    assert (found.kind, found.resource) == ("machine", "setter")
    assert (
        found.message
        == f'crew "setter", of which "North" has one, holds the makespan: its queue of 2 jobs takes {spent}'
    )


@pytest.mark.parametrize(
    ("presses", "moulds", "lots", "resource"), [("XY", 1, 2, "mould"), ("X", 1, 2, None), ("XY", 2, 4, None)]
)
def test_a_mould_is_named_if_a_press_stands_idle_for_want_of_it(presses, moulds, lots, resource):
    machines, tool = [machine(name, setup=30) for name in presses], {"id": "mould", "kind": "tool", "count": moulds}
    found = of_the_fastest(machines, needing("mould", parts=lots), tool)
    assert found.resource == resource and "its queue of 2 jobs takes all of the 2 h 30 min" in found.message


@pytest.mark.parametrize("services", [["XY", "XY"], ["X", "Y"]])
def test_a_person_who_sets_up_and_runs_is_blamed_for_both(services):
    needs = [SETTER, {"skill": "operator", "during": "work"}]
    presses = [
        machine(f"M{n}", services=dict.fromkeys(own, 1), setup=30, needs=needs) for n, own in enumerate(services)
    ]
    found = of_the_fastest(presses, [order(name, (name, 60)) for name in "XY"], DAYS)
    assert found.resource == "Ann" and found.message.endswith("its queue of 2 jobs takes all of the 3 h")


def test_a_crews_hours_and_its_bookings_are_told_apart():
    found = of_the_fastest(None, needing("Ann"), {"id": "Ann", "windows": spans((100, None))})
    assert (found.kind, found.resource, found.run) == ("window", "Ann", None)
    assert found.message.startswith('crew "Ann" holds the makespan: work waits 1 h 40 min of the 2 h 40 min')
    found = of_the_fastest(None, needing("Ann"), {"id": "Ann", "booked": spans((30, 100), run="other")})
    assert (found.resource, found.run) == ("Ann", "other")


def test_a_short_booking_that_costs_a_day_is_named_in_place_of_the_calendar():
    mill = machine(
        "M1", windows=[(0, 100), (1440, None)], booked=spans((40, 70), run="other") + spans((1600, 1700), run="later")
    )
    found = of_the_fastest([mill], [order("A", step(), due=100)])
    assert (found.kind, found.machine, found.run) == ("window", "M1", "other")
    assert found.message.startswith('booked time of machine "M1" holds the makespan: work waits 1 d of the 1 d 1 h for')
    assert "calendar" not in found.message and "later" not in found.message
    found = of_the_fastest([mill], [order("A", step(120), due=100)])
    assert (found.run, found.message[:12]) == (None, "the calendar")


def test_a_booking_that_makes_another_order_late_is_named_too():
    machines = [machine("M1", booked=spans((0, 30), run="other")), machine("Saw", services={"sawing": 1})]
    found = of_the_fastest(machines, [order("A", step(), due=70), order("Long", ("sawing", 200))])
    assert (found.order, found.run) == ("Long", "other")
    assert found.message.endswith('; order "A" is 20 min late, and is held up 30 min by time booked by run "other"')


@pytest.mark.parametrize(
    ("objective", "words"),
    [("weighted_tardiness", "weighted tardiness, "), ("lead_time", "all of the 2 h from its release")],
)
def test_under_a_sum_the_chain_is_that_of_the_order_that_adds_most(objective, words):
    orders = [order("Dear", step(), parts=2, release=50, due=150, priority=9), order("Long", ("sawing", 200), due=100)]
    found = of_the_fastest(
        [machine("M1"), machine("Saw", services={"sawing": 1})], orders, options={"time_objective": objective}
    )
    assert found.machine == "M1" and ', "Dear": ' in found.message and words in found.message


def minutes_in(text):
    return sum(
        int(size) * {"d": 1440, "h": 60, "min": 1}[unit] for size, unit in re.findall(r"(\d+) (d|h|min)\b", text)
    )


def test_the_times_in_a_bottleneck_add_up():
    resources = unexplained = 0
    for seed in range(90):
        asked = crowded_request(seed) if seed % 2 else tiny_request(seed, 4, extras=DEALS)
        for found in (bottleneck_of(asked, each) for each in front_alternatives(asked) if each.jobs):
            if figures := re.search(r"(all|[\d dhmin]+) of the ([\d dhmin]+)", found.message):
                share, whole = minutes_in(figures[1].replace("all", figures[2])), minutes_in(figures[2])
                assert share + minutes_in(found.message.partition("the rest is")[2]) == whole, seed
                assert not re.search(r" -\d", found.message), seed
                resources += bool(re.search("crew|tool", found.message))
                unexplained += "planned waiting" in found.message
    assert resources >= 20 > unexplained
