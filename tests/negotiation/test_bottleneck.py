import re

from maas_worker.scheduling.bottleneck import bottleneck
from maas_worker.scheduling.findings import Schedule
from maas_worker.scheduling.knowledge import Knowledge
from maas_worker.scheduling.translate import translate
from tests.support.brute_force import all_schedules
from tests.support.requests import machine, order, request
from tests.support.tiny_problems import tiny_problem

DRILL = machine("Drill", "South", {"drilling": 1})


def of_the_fastest(machines, orders, **fields):
    problem = translate(request(machines, orders, **fields))
    return bottleneck(problem, Knowledge(all_schedules(problem)).front[0])


def test_a_queue_names_its_machine_though_the_last_job_is_elsewhere():
    found = of_the_fastest([DRILL, machine("Mill")], [order("A", ("milling", 50), ("drilling", 5), parts=3)])
    assert (found.kind, found.machine, found.order) == ("machine", "Mill", None)
    assert found.message == (
        'machine "Mill" holds the makespan: 3 jobs queue for it and take 150 of the 155 minutes; '
        "the rest is 5 on orders' own routes"
    )


def test_a_late_opening_names_the_calendar():
    found = of_the_fastest([machine("Mill", windows=[(600, None)])], [order("A", ("milling", 30), release=100)])
    assert (found.kind, found.machine, found.order) == ("window", "Mill", "A")
    assert "500 of the 630 minutes" in found.message and "until minute 600" in found.message


def test_a_window_too_short_for_the_job_counts_as_waiting():
    found = of_the_fastest([machine("Mill", windows=[(0, 60), (100, None)])], [order("A", ("milling", 90))])
    assert found.kind == "window"
    assert "100 of the 190 minutes" in found.message


def test_a_long_route_names_its_order():
    orders = [order("short", ("drilling", 5)), order("far", ("milling", 20), ("drilling", 10), release=15)]
    found = of_the_fastest([machine("Mill"), DRILL], orders, transport={"North": {"South": 200}})
    assert (found.kind, found.machine, found.order) == ("order", None, "far")
    assert "245 of the 245 minutes (30 on machines, 215 for release and transport)" in found.message


def test_waiting_by_choice_is_not_blamed_on_the_calendar():
    problem = translate(request([machine("Mill", windows=[(0, 900), (1000, None)])], [order("A", ("milling", 10))]))
    assert bottleneck(problem, Schedule.of(problem, [0], [500])).message == (
        'order "A" holds the makespan: its own operations take 10 of the 510 minutes; '
        "the rest is 500 of planned waiting"
    )


def test_two_queues_outweigh_one_journey_that_is_longer_than_either():
    problem = translate(
        request([machine("Mill"), DRILL], [order("A", ("milling", 30), ("drilling", 25), parts=2, release=70)])
    )
    found = bottleneck(problem, Schedule.of(problem, [0, 1, 0, 1], [70, 155, 100, 130]))
    assert (found.kind, found.machine) == ("machine", "Mill")
    assert found.message.endswith("the rest is 70 on orders' own routes and 50 in queues for other machines")


def test_no_jobs_have_no_bottleneck():
    problem = translate(request(orders=[]))
    assert bottleneck(problem, Schedule.of(problem, [], [])) is None


def test_the_minutes_in_a_message_add_up_to_the_makespan():
    kinds = set()
    for problem in map(tiny_problem, range(200)):
        for schedule in Knowledge(all_schedules(problem)).front:
            found = bottleneck(problem, schedule)
            share, whole = map(int, re.search(r"(\d+) of the (\d+) minute", found.message).groups())
            rest = map(int, re.findall(r"\d+", found.message.partition("the rest is")[2]))
            assert share + sum(rest) == whole == schedule.makespan
            assert "planned waiting" not in found.message, "every job of these schedules starts as soon as it can"
            kinds.add(found.kind)
    assert kinds == {"machine", "window", "order"}
