from dataclasses import replace
from datetime import datetime, timedelta
from random import Random

import pytest

from maas_checker import Checker, check_alternative, check_result
from maas_producer.formats import read_request
from maas_schemas import Alternative, Metrics, Result, ScheduledJob, SweepRow, Variant
from maas_schemas.messages.result import Corner, DeclinedOrder
from maas_schemas.time.free_time import resource_times, with_plain_windows
from tests.support.extras import ALL_EXTRAS
from tests.support.planting import planted_request
from tests.support.requests import at, document, encode, machine, order, request, staffed
from tests.support.samples import ics
from tests.support.tiny_problems import tiny_request
from tests.support.true_fronts import best_declines, front_alternatives, true_front

SETTER = {"skill": "setter", "during": "setup"}
FIGURES = {"wrong_makespan", "wrong_locality", "wrong_tardiness", "wrong_objective", "wrong_price"}


def stamp(minute):
    return None if minute is None else datetime.fromisoformat(at(minute))


def job(name, start, end, setup=None, *resources, on="M1", part=1):
    times = {"start": stamp(start), "end": stamp(end), "setup_start": stamp(setup)}
    provider = "South" if on == "S" else "North"
    return ScheduledJob(name, part, 1, "milling", on, provider, resources=list(resources), **times)


def step(minutes=60, **fields):
    return {"service": "milling", "minutes": minutes, **fields}


def span(start, end, **fields):
    return [{"start": at(start), "end": at(end), **fields}]


def previous(*jobs, **fields):
    listed = Alternative(id="a", makespan=0, locality=0, jobs=list(jobs)).model_dump(mode="json")["jobs"]
    return [each | fields for each in listed]


def codes(asked, *jobs, declined=()):
    faults = Checker(asked, declined).check(Alternative(id="a", makespan=0, locality=0, jobs=list(jobs)))
    return {fault.code for fault in faults} - FIGURES


def two_presses(resources, orders=None, *, machines=(), **fields):
    presses = [machine(name, setup=30, **dict(machines)) for name in ("M1", "M2")]
    orders = orders or [order("A", step()), order("B", step())]
    return read_request(encode(staffed(document(presses, orders, **fields), *resources))).request


@pytest.mark.parametrize(
    ("objective", "time"), [("makespan", 360), ("max_tardiness", 60), ("weighted_tardiness", 180), ("lead_time", 1080)]
)
def test_two_parts_with_one_set_up_are_priced_and_delivered(objective, time):
    parts = order("A", step(), parts=2, transport={"North": 120}, deliver=True, due=300, priority=3)
    options = {"time_objective": objective, "cost_objective": "price"}
    asked = request([machine("M1", setup=30, hourly_rate=84.5)], [parts], options=options)
    jobs = [replace(job("A", 120, 180, 90), price=10563), job("A", 180, 240, part=2)]
    figures = {"makespan": 360, "locality": 240, "max_tardiness": 60, "price": 21126, "time": time, "cost": 21126}
    schedule = Alternative(id="a", jobs=jobs, **figures)
    assert check_alternative(asked, schedule) == []
    assert true_front(asked) == [(time, 21126)]
    for name, value in figures.items():
        assert len(check_alternative(asked, schedule.model_copy(update={name: value - 1}))) == 1
    jobs[0].price = 10562
    assert [fault.code for fault in check_alternative(asked, schedule)] == ["wrong_price"]


def test_the_last_lot_to_end_need_not_be_the_last_to_be_delivered():
    parts = order("A", step(10), parts=2, transport={"North": 0, "South": 50}, deliver=True, deadline=109)
    asked = request([machine("M1"), machine("S", "South")], [parts])
    assert codes(asked, job("A", 50, 60, on="S"), job("A", 70, 80, part=2)) == {"missed_deadline"}


@pytest.mark.parametrize(("needs", "makespan"), [([], 90), ([SETTER], 120), (["setter"], 180)])
def test_one_person_for_two_machines(needs, makespan):
    asked = two_presses([{"id": "setter"}], machines={"needs": needs})
    names = ["setter"] * len(needs)

    def ending_at(end):
        return codes(asked, job("A", 30, 90, 0, *names), job("B", end - 60, end, end - 90, *names, on="M2"))

    assert not ending_at(makespan)
    assert ("resource_overused" if needs else "too_early") in ending_at(makespan - 1)
    assert true_front(asked) == [(makespan, 0)]


def test_a_mould_stays_on_its_press_between_lots():
    mould = {"id": "mould", "kind": "tool"}
    assert true_front(two_presses([mould], [order("A", step(), parts=2)])) == [(90, 0)]
    assert true_front(two_presses([mould], [order("A", step(needs=["mould"]), parts=2)])) == [(150, 0)]
    orders = [order("A", step(needs=["mould"]), parts=2), order("B", step(needs=["mould"]))]
    jobs = (
        job("A", 30, 90, 0, "mould"),
        job("B", 120, 180, 90, "mould", on="M2"),
        job("A", 180, 240, None, "mould", part=2),
    )
    assert codes(two_presses([mould], orders), *jobs) == {"resource_overused"}
    assert not codes(two_presses([mould | {"kind": "crew"}], orders), *jobs)


@pytest.mark.parametrize(("kind", "expected"), [("crew", set()), ("tool", {"resource_overused"})])
@pytest.mark.parametrize(("mode", "end"), [("run", 270), ("pause", 470)])
def test_only_a_tool_is_needed_while_the_machine_is_closed(kind, expected, mode, end):
    hours = {"windows": [(0, 100), (300, None)], "when_closed": mode, "needs": ["x"]}
    asked = two_presses([{"id": "x", "kind": kind, "down": span(100, 300)}], [order("A", step(240))], machines=hours)
    assert codes(asked, job("A", 30, end, 0, "x")) == expected


@pytest.mark.parametrize(
    ("crew", "fits"),
    [
        ({"count": 2}, True),
        ({"count": 3, "booked": span(89, 95, count=2)}, False),
        ({"count": 3, "booked": span(0, 95)}, True),
        ({"teams": [{}, {"windows": span(0, 40)}, {"windows": span(40, 90)}]}, True),
        ({"teams": [{}, {"windows": span(0, 40)}, {"windows": span(41, 90)}]}, False),
        ({"count": 2, "shifts": {"weekly": [{"days": "mon", "start": "08:00", "end": "09:30"}]}}, True),
        ({"teams": [{}, {"shifts": {"weekly": [{"days": "mon", "start": "08:00", "end": "09:29"}]}}]}, False),
    ],
)
def test_units_are_counted_in_each_minute(crew, fits):
    orders = [order("A", step(needs=[{"skill": "CREW", "count": 2}]))]
    asked = two_presses([{"id": "crew", **crew}], orders, timezone="Europe/Berlin")
    assert codes(asked, job("A", 30, 90, 0, "crew")) == (set() if fits else {"resource_overused"})


@pytest.mark.parametrize("names", [[], [None], ["Bob"], ["Cy"], ["nobody"], ["Ann", "Ann"]])
def test_each_need_names_one_able_resource_unless_it_takes_no_minute(names):
    people = [{"id": "Ann", "skills": ["setter"]}, {"id": "Bob"}]
    built = document([machine("M1", setup=30), machine("S", "South")], [order("A", step(needs=[SETTER]), parts=2)])
    asked = read_request(
        encode(staffed(built, *people, {"id": "Cy", "provider": "South", "skills": ["setter"]}))
    ).request
    second = job("A", 90, 150, None, None, part=2)
    assert not codes(asked, job("A", 30, 90, 0, "Ann"), second)
    assert codes(asked, job("A", 30, 90, 0, *names), second) == {"wrong_resource"}


@pytest.mark.parametrize(("start", "fits"), [(0, True), (1, False), (119, False), (120, True)])
def test_a_busy_event_takes_only_its_own_team_away(start, fits):
    calendar = {"ics": ics("UID:1 DTSTART:20241202T080000Z DTEND:20241202T090000Z"), "events": "busy"}
    orders = [order("A", step(needs=[{"skill": "crew", "count": 2}], setup=0))]
    asked = two_presses([{"id": "crew", "teams": [{}, {"calendar": calendar}]}], orders, timezone="Europe/Berlin")
    assert resource_times(asked)[0].free[:2] == ((0, 60, 2), (60, 120, 1))
    for form in (asked, with_plain_windows(asked)):
        assert codes(form, job("A", start, start + 60, None, "crew")) == (set() if fits else {"resource_overused"})


def test_standing_jobs_keep_their_resources_even_beyond_the_count():
    begun = job("A", 30, 90, 0, "Ann"), job("B", 30, 90, 0, "Ann", on="M2")
    people = [{"id": name, "skills": ["operator"]} for name in ("Ann", "Bob")]
    orders = [order(name, step(needs=["operator"])) for name in "ABC"]
    asked = two_presses(people, orders, now=at(40), previous=previous(*begun))
    assert not codes(asked, *begun, job("C", 120, 180, 90, "Ann"))
    changed = replace(begun[1], resources=["Bob"])
    assert codes(asked, begun[0], changed, job("C", 120, 180, 90, "Ann")) == {"moved_begun_job"}


@pytest.mark.parametrize(
    ("of_order", "of_operation", "expected"),
    [
        ({"only": ["North", "S"]}, {"never": ["M2"], "release": at(5)}, set()),
        ({"only": ["North"]}, {}, {"ruled_out"}),
        ({"only": ["North", "South"]}, {"never": ["South"]}, {"ruled_out"}),
        ({}, {"together": "provider"}, {"not_together"}),
        ({}, {"release": at(6)}, {"too_early"}),
    ],
)
def test_terms(of_order, of_operation, expected):
    machines = [machine("M1"), machine("M2"), machine("S", "South")]
    asked = request(machines, [order("A", step(**of_operation), parts=2, **of_order)])
    assert codes(asked, job("A", 5, 65), job("A", 5, 65, on="S", part=2)) == expected


def test_a_pinned_job_keeps_its_machine_and_start():
    asked = request(
        [machine("M1"), machine("M2")], [order("A", step())], previous=previous(job("A", 5, 65), pinned=True)
    )
    assert not codes(asked, job("A", 5, 65))
    assert codes(asked, job("A", 0, 60)) == codes(asked, job("A", 5, 65, on="M2")) == {"moved_pinned_job"}


def test_which_orders_may_be_declined():
    first, optional = job("A", 0, 60), order("B", step(), optional=True)
    asked = request(orders=[order("A", step()), optional])
    assert not codes(asked, first, declined=["B"])
    assert check_alternative(asked, Alternative(id="a", makespan=60, locality=0, jobs=[first])) == []
    assert codes(asked, first) == {"missing_job"}
    assert codes(asked, first, job("B", 60, 120), declined=["B"]) == {"unknown_job"}
    assert codes(asked, declined=["A", "B"]) == codes(asked, first, declined=["B", "C"]) == {"wrongly_declined"}
    for bound in (
        request(orders=[order("A", step(), after=["B"], optional=True), optional]),
        request(orders=[order("A", step()), optional], previous=previous(job("B", 60, 120), pinned=True)),
    ):
        assert codes(bound, first, declined=["B"]) == {"wrongly_declined"}


def result_of(schedule, **fields):
    row = {"objective": schedule.time, "bound": 0, "solver": "", "makespan_error": 0, "locality_error": 0}
    sweep = [SweepRow(alpha=1, alternative="a", **row)]
    return Result(id="test", status="feasible", recommended="a", alternatives=[schedule], sweep=sweep, **fields)


def test_a_result_states_its_objectives_and_each_partys_share():
    orders = [order("A", step(), priority=2, release=10), order("B", optional=True)]
    options = {"alphas": [1], "time_objective": "lead_time", "cost_objective": "price"}
    built = document([machine("M1", hourly_rate=10, needs=["Ann"])], orders, options=options)
    asked = read_request(encode(staffed(built, {"id": "Ann"}))).request

    def faults(corner=(120, 1000), **changes):
        metrics = {
            "lead_time": 120,
            "orders": {"A": {"completion": at(70), "locality": 0, "price": 1000}},
            "providers": {"North": {"minutes": 60, "share": 100, "revenue": 1000}},
            "resources": {"Ann": {"minutes": 60, "utilisation": 86, "peak": 1}},
        }
        figures = {"makespan": 70, "locality": 0, "time": 120, "cost": 1000, "price": 1000}
        schedule = Alternative(
            id="a", jobs=[job("A", 10, 70, None, "Ann")], metrics=Metrics(**metrics | changes), **figures
        )
        bounds, declined = (
            [Corner(makespan=0, locality=0, time=corner[0], cost=corner[1])],
            [DeclinedOrder(order="B", message="")],
        )
        result = result_of(
            schedule, time_objective="lead_time", cost_objective="price", bounds=bounds, declined=declined
        )
        return [fault.code for fault in check_result(asked, result)]

    assert faults() == []
    assert faults((120, 1001)) == faults((121, 1000)) == ["false_bound"]
    assert faults((None, 1000)) == ["wrong_objective"]
    assert faults(lead_time=140) == ["wrong_metric"]
    assert faults(orders={"A": {"completion": at(70), "locality": 0}}) == ["wrong_metric"]
    assert faults(providers={"North": {"minutes": 60, "share": 100, "revenue": 999}}) == ["wrong_metric"]
    assert faults(resources={"Ann": {"minutes": 60, "utilisation": 86, "peak": 2}}) == ["wrong_metric"]


@pytest.mark.parametrize(("end", "on", "kept"), [(170, "M1", True), (171, "M1", False), (170, "S", False)])
def test_just_in_time_keeps_its_buffer_and_its_cost(end, on, kept):
    orders = [order("A", step(weights={"M1": 100, "S": 106}), due=200)]
    asked = request([machine("M1"), machine("S", "South")], orders, options={"alphas": [1], "buffer": 30})
    base = Alternative(id="a", makespan=60, time=60, locality=100, jobs=[job("A", 0, 60)])
    figures = {"makespan": end, "locality": 100 if on == "M1" else 106, "jobs": [job("A", end - 60, end, on=on)]}
    late = Variant(id="v", based_on="a", improves="just_in_time", **figures)
    assert [fault.code for fault in check_result(asked, result_of(base, variants=[late]))] == ["broken_promise"] * (
        not kept
    )


def test_the_oracle_and_the_checker_agree():
    """Each point of a true front has a valid schedule, and no walk through valid schedules gets beyond the front."""
    verdicts = []
    for seed in range(60):
        asked, random = tiny_request(seed, 4, extras=ALL_EXTRAS), Random(seed)
        for declined in best_declines(asked)[:1]:
            checker, front = Checker(asked, declined), front_alternatives(asked, declined)
            for schedule in (schedule for schedule in front if schedule.jobs):
                assert checker.check(schedule) == [], seed
                for _ in range(20):
                    moved = schedule.model_copy(update={"jobs": shifted(random, schedule.jobs)})
                    faults = checker.check(moved)
                    verdicts.append(is_valid := {fault.code for fault in faults} <= FIGURES)
                    if is_valid:
                        times = (fault.message.split()[3] for fault in faults if fault.message.startswith("`time`"))
                        time = int(next(times, f"{moved.time},")[:-1])
                        assert any(best.time <= time and best.cost <= moved.cost for best in front), seed
                        schedule = moved
    assert min(verdicts.count(True), verdicts.count(False)) > 200


def shifted(random, jobs):
    chosen, by = random.choice(jobs), timedelta(minutes=random.choice([-2, -1, -1, 1, 3]))
    times = {name: getattr(chosen, name) + by for name in ("setup_start", "start", "end")}
    return [replace(each, **times) if each is chosen else each for each in jobs]


def test_planted_schedules_pass_with_every_rule():
    requests = [planted_request(seed, extras=ALL_EXTRAS) for seed in range(12)]
    assert not any(Checker(asked).check(schedule) for asked, schedule in requests)
    assert sum(any(job.resources for job in schedule.jobs) for _, schedule in requests) >= 6
