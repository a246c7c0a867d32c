import re

from maas_worker.explain.bottleneck import bottleneck
from maas_worker.kernels.arrays import integers
from maas_worker.model.measures import Measures
from maas_worker.model.problem import Rule
from maas_worker.model.translate import translate
from tests.support.brute_force import front_schedules
from tests.support.requests import at, machine, order, request
from tests.support.tiny_problems import tiny_request

DRILL = machine("Drill", "South", {"drilling": 1})


def of_the_fastest(machines, orders, **fields):
    problem = translate(request(machines, orders, **fields))
    return bottleneck(problem, Measures.of(problem, front_schedules(problem)[0]))


def of_placed(problem, machines, starts):
    return bottleneck(problem, Measures(problem, integers(machines), integers(starts)))


def test_a_queue_names_its_machine_though_the_last_job_is_elsewhere():
    found = of_the_fastest([DRILL, machine("Mill")], [order("A", ("milling", 50), ("drilling", 5), parts=3)])
    assert (found.kind, found.machine, found.order) == ("machine", "Mill", None)
    assert found.message == (
        'machine "Mill" holds the makespan: its queue of 3 jobs takes 2 h 30 min of the 2 h 35 min; '
        "the rest is 5 min on orders' own routes"
    )


def test_a_late_opening_names_the_calendar():
    found = of_the_fastest([machine("Mill", windows=[(600, None)])], [order("A", ("milling", 30), release=100)])
    assert (found.kind, found.machine, found.order) == ("window", "Mill", "A")
    assert "8 h 20 min of the 10 h 30 min" in found.message and "starts Mon 2 Dec 18:00" in found.message


def test_a_window_too_short_for_the_job_counts_as_waiting():
    found = of_the_fastest([machine("Mill", windows=[(0, 60), (100, None)])], [order("A", ("milling", 90))])
    assert found.kind == "window"
    assert "1 h 40 min of the 3 h 10 min" in found.message


def test_a_long_route_names_its_order():
    orders = [order("short", ("drilling", 5)), order("far", ("milling", 20), ("drilling", 10), release=15)]
    found = of_the_fastest([machine("Mill"), DRILL], orders, transport={"North": {"South": 200}})
    assert (found.kind, found.machine, found.order) == ("order", None, "far")
    assert "4 h 5 min (30 min on machines, 3 h 35 min for release, transport and rests)" in found.message


def test_waiting_by_choice_is_not_blamed_on_the_calendar():
    problem = translate(request([machine("Mill", windows=[(0, 900), (1000, None)])], [order("A", ("milling", 10))]))
    assert of_placed(problem, [0], [500]).message == (
        'order "A" holds the makespan: its own operations take 10 min of the 8 h 30 min; '
        "the rest is 8 h 20 min of planned waiting"
    )


def test_two_queues_outweigh_one_journey_that_is_longer_than_either():
    problem = translate(
        request([machine("Mill"), DRILL], [order("A", ("milling", 30), ("drilling", 25), parts=2, release=70)])
    )
    found = of_placed(problem, [0, 1, 0, 1], [70, 155, 100, 130])
    assert (found.kind, found.machine) == ("machine", "Mill")
    assert found.message.endswith(
        "the rest is 1 h 10 min on orders' own routes and 50 min in queues for other machines"
    )


def test_no_jobs_have_no_bottleneck():
    problem = translate(request(orders=[]))
    assert of_placed(problem, [], []) is None


def test_setups_count_towards_their_machines_queue():
    found = of_the_fastest([machine("Mill", setup=30)], [order(id, ("milling", 2), parts=2) for id in "AB"])
    assert found.message.endswith("its queue of 4 jobs takes all of the 1 h 8 min (1 h for set-ups)")


def test_a_pause_is_the_calendars_and_an_unattended_night_is_not():
    def kind(rule):
        mill = machine("Mill", windows=[(0, 60), (600, None)], when_closed=rule)
        return of_the_fastest([mill], [order("A", ("milling", 90))]).kind

    assert (kind("pause"), kind("run")) == ("window", "order")


def test_the_chain_goes_on_into_a_component_and_its_rest():
    orders = [order("Frame", {"service": "milling", "minutes": 10, "wait_after": 300})]
    found = of_the_fastest([machine("Mill"), DRILL], [*orders, order("Bike", ("drilling", 5), after=["Frame"])])
    assert (found.kind, found.order) == ("order", "Frame")
    assert "(10 min on machines, 5 h for release, transport and rests)" in found.message


def test_under_max_tardiness_the_chain_is_that_of_the_most_overdue_order():
    orders = [order("Late", ("drilling", 20), parts=2, due=10), order("Long", ("milling", 500))]
    found = of_the_fastest([machine("Mill"), DRILL], orders, options={"time_objective": "max_tardiness"})
    assert found.message.startswith('machine "Drill" holds up the most overdue order, "Late": ')
    orders[0]["due"] = at(60)
    found = of_the_fastest([machine("Mill"), DRILL], orders, options={"time_objective": "max_tardiness"})
    assert found.message.startswith('machine "Drill" holds up the order with the least time to spare, "Late": ')


def test_in_a_replan_the_chain_ends_at_now():
    begun = {"order": "A", "part": 1, "operation": 1, "machine": "Mill", "start": at(0), "end": at(100)}
    replan = {"now": at(40), "previous": [begun]}
    found = of_the_fastest([machine("Mill")], [order("A", ("milling", 100)), order("B")], **replan)
    assert found.message.endswith("its queue of 2 jobs takes all of the 1 h 10 min from now")
    assert of_the_fastest([machine("Mill")], [order("A", ("milling", 100))], **replan).order == "A"


def minutes_in(text):
    return sum(
        int(size) * {"d": 1440, "h": 60, "min": 1}[unit] for size, unit in re.findall(r"(-?\d+) (d|h|min)\b", text)
    )


def test_the_times_in_a_message_add_up_under_every_rule():
    kinds = set()
    for problem in (translate(tiny_request(seed, 5)) for seed in range(150)):
        for schedule in front_schedules(problem):
            found = bottleneck(problem, Measures.of(problem, schedule))
            if not (figures := re.search(r"(all|[-\d dhmin]+) of the ([-\d dhmin]+)", found.message)):
                assert found.message.startswith("begun work")
                continue
            share, whole = minutes_in(figures[1].replace("all", figures[2])), minutes_in(figures[2])
            assert share + minutes_in(found.message.partition("the rest is")[2]) == whole
            assert not re.search(r"-\d", found.message)
            assert whole == schedule.makespan - problem.now or problem.time_objective == "max_tardiness"
            # Only for a set-up's sake does one of these schedules start a job later than it could.
            assert "planned waiting" not in found.message or Rule.SETUPS in problem.rules
            kinds.add(found.kind)
    assert kinds == {"machine", "window", "order"}
