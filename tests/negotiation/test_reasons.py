import re
from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from maas_producer.generator import generate
from maas_worker.context import Alone, SolverContext
from maas_worker.explain.alone import reasons_alone
from maas_worker.explain.reasons import explain
from maas_worker.explain.shortage import demands_of, find_shortage
from maas_worker.kernels.arrays import integers
from maas_worker.model.problem import FOREVER, Rule
from maas_worker.model.translate import translate
from tests.support.brute_force import all_schedules, front_schedules
from tests.support.requests import at, machine, order, request
from tests.support.tiny_problems import tiny_document, tiny_problem

WAY_OUT = "; an order that is marked `optional` is declined if it does not fit, and the rest are planned"


def notes_on(problem, seconds=120):
    context = SolverContext(Alone(), seconds, counted=True)
    explain(problem, context, 0)
    assert list(context.knowledge.findings())[1:] == context.knowledge.notes, "nothing but notes may reach the run"
    assert {note.severity for note in context.knowledge.notes} == {"error"}
    return [replace(note, message=note.message.removesuffix(WAY_OUT)) for note in context.knowledge.notes]


def reasons(machines, orders, **fields):
    return notes_on(translate(request(machines, orders, **fields)))


def places(notes):
    return [(note.code, note.path) for note in notes]


def blamed(notes):
    return sorted({int(re.match(r"orders\[(\d+)]", note.path)[1]) for note in notes})


def feasible(problem, orders):
    return next(all_schedules(replace(problem, orders=tuple(orders))), None) is not None


def test_a_job_longer_than_every_window_names_the_job_and_the_longest_window():
    [note] = reasons([machine("M1", windows=[(0, 60), (100, 160)])], [order("A", ("milling", 90))])
    assert (note.code, note.path) == ("no_window", "orders[0].operations[0]")
    assert note.message == (
        'no window is long enough for operation 1 ("milling") of order "A": it takes 1 h 30 min without a break on '
        'machine "M1", whose longest free window is 1 h (Mon 2 Dec 08:00 to Mon 2 Dec 09:00); if the machine can pause '
        "or work on unattended, say so in its when_closed; lot_size cannot split a job of one part"
    )


def test_two_orders_that_need_one_window_are_blamed_and_a_third_is_not():
    machines = [machine("M1", windows=[(0, 100)]), machine("M2", services={"drilling": 1}, windows=[(0, 100)])]
    orders = [order("A", ("milling", 60)), order("C", ("drilling", 60)), order("B", ("milling", 60))]
    notes = reasons(machines, orders)
    assert places(notes) == [("conflict", "orders[0]"), ("conflict", "orders[2]")]
    assert notes[0].message == (
        'orders "A" and "B" cannot be met together: machine "M1" is 20 min short: work of at least 2 h can be done '
        "only there and only between Mon 2 Dec 08:00 and Mon 2 Dec 09:40, when there is room for 1 h 40 min; without "
        "any one of these orders, the others among them fit"
    )


def test_a_small_order_on_the_same_machine_is_not_blamed():
    orders = [order("small", ("milling", 5)), order("A", ("milling", 60)), order("B", ("milling", 60))]
    assert blamed(reasons([machine("M1", windows=[(0, 100)])], orders)) == [1, 2]


def test_no_eligible_machine_says_why_for_each():
    machines = [machine("M1", materials=["steel"]), machine("M2", max_weight_kg=5)]
    [note] = reasons(machines, [order("fine", material="steel"), order("A", material="titanium", weight_kg=9)])
    assert (note.code, note.path) == ("no_eligible_machine", "orders[1].operations[0]")
    assert '"M1" does not work "titanium" and "M2" takes parts up to 5 kg, not 9 kg' in note.message


def test_every_order_that_fails_alone_is_listed_at_once_and_names_no_other():
    machines = [machine("M1"), machine("M2", services={"drilling": 1}, windows=[])]
    orders = [order("A", ("drilling", 5)), order("B"), order("C", ("milling", 30), release=20, deadline=45)]
    closed, late = reasons(machines, orders)
    assert places([closed, late]) == [
        ("no_window", "orders[0].operations[0]"),
        ("deadline_unreachable", "orders[2].deadline"),
    ]
    assert 'machine "M2", with no free time' in closed.message
    assert 'order "C" cannot finish before Mon 2 Dec 08:50, which is 5 min after its deadline' in late.message


def test_a_part_that_arrives_after_the_last_window():
    [note] = reasons([machine("M1", windows=[(0, 100)])], [order("A", ("milling", 30), transport={"M1": 80})])
    assert note.code == "no_window"
    assert 'machine "M1" (there Mon 2 Dec 09:20 at the earliest, to take 30 min)' in note.message


def test_a_missing_route():
    machines = [machine("M1"), machine("M2", "South", {"drilling": 1})]
    [note] = reasons(machines, [order("A", ("milling", 5), ("drilling", 5))], transport={"North": {"South": None}})
    assert (note.code, note.path) == ("no_route", "orders[0].operations[1]")
    assert '"M1"' in note.message and '"M2"' in note.message


def test_enough_minutes_in_pieces_that_are_too_small():
    [note] = reasons([machine("M1", windows=[(0, 100), (200, 300)])], [order("A", ("milling", 60), parts=3)])
    assert (note.code, note.path) == ("order_too_large", "orders[0]")
    assert "3 jobs of 1 h or more" in note.message and "hold at most 2" in note.message


def test_a_conflict_of_sequence_says_how_far_a_deadline_must_move():
    orders = [order("long", ("milling", 60), deadline=100), order("rush", ("milling", 10), release=45, deadline=55)]
    notes = reasons([machine("M1")], [*orders, order("patient")])
    assert blamed(notes) == [0, 1]
    assert 'order "long" cannot finish before Mon 2 Dec 09:55' in notes[0].message
    assert "a deadline of Mon 2 Dec 09:55 could be met" in notes[0].message


def test_with_no_time_at_all_there_is_still_a_true_reason():
    problem = translate(request([machine("M1", windows=[(0, 100)])], [order(id, ("milling", 60)) for id in "ABC"]))
    notes = notes_on(problem, seconds=0)
    assert blamed(notes) == [0, 1, 2]
    assert "time ran out" in notes[0].message


def test_a_flood_of_causes_is_cut_short_and_says_so():
    notes = reasons([machine("M1", windows=[])], [order(f"O{number}") for number in range(150)])
    assert len(notes) == 101
    assert notes[-1].message == "only the first 100 causes are listed"


def test_two_orders_are_picked_out_of_a_large_request():
    problem = translate(generate("large-orders", seed=1))
    group = problem.orders[0].groups[0]
    only = replace(group.operations[0], table=group.operations[0].table[:1])
    opens = next(start for start, end in problem.machines[only.modes[0].machine].windows if end - start >= 240)
    group = replace(group, lots=1, operations=(only,), arrival=integers([opens] * len(problem.machines)))
    rival = replace(problem.orders[0], groups=(group,), deadline=opens + 2 * only.modes[0].minutes - 1)
    orders = [replace(other, deadline=500_000) for other in problem.orders]
    orders[17], orders[71] = replace(rival, id="X"), replace(rival, id="Y")
    assert blamed(notes_on(replace(problem, orders=tuple(orders)))) == [17, 71]


def test_a_lot_that_fits_no_window_names_its_size_and_its_setup():
    [note] = reasons([machine("M1", windows=[(0, 60)], setup=15)], [order("A", parts=10, lot_size=5)])
    assert "a lot of 5 takes 50 min after a set-up of 15 min without a break" in note.message
    assert "when_closed" in note.message and "a smaller lot_size" in note.message


@pytest.mark.parametrize("rule", ["pause", "run"])
def test_a_machine_that_crosses_closed_time_does_not_cross_down_time(rule):
    mill = machine("M1", windows=[(0, 60), (100, 160)], when_closed=rule, down=[{"start": at(70), "end": at(80)}])
    [note] = reasons([mill | {"down": [*mill["down"], {"start": at(170)}]}], [order("A", ("milling", 90))])
    assert note.code == "no_window" and f"when_closed is {rule}" in note.message and "lot_size" in note.message


def test_an_assembly_is_late_for_its_components_which_only_a_later_clause_names():
    frame = order("Frame", {"service": "milling", "minutes": 10, "wait_after": 60})
    [note] = reasons([machine("M1")], [frame, order("Bike", after=["Frame"], deadline=75)])
    cause, components = note.message.split("; ")
    assert (note.path, components) == ("orders[1].deadline", 'it waits for order "Frame"')
    assert "cannot finish before Mon 2 Dec 09:20" in cause


def test_an_assembly_is_not_blamed_for_a_component_that_cannot_be_made():
    orders = [order("Frame", ("milling", 90)), order("Bike", after=["Frame"])]
    assert blamed(reasons([machine("M1", windows=[(0, 60)])], orders)) == [0]


def test_a_conflict_that_setups_cause_says_so():
    notes = reasons([machine("M1", windows=[(0, 70)], setup=30)], [order("A"), order("B")])
    assert "there would be room without the set-ups" in notes[0].message


def test_begun_work_that_ends_too_late_is_the_reason():
    begun = {"order": "A", "part": 1, "operation": 1, "machine": "M1", "start": at(0), "end": at(50)}
    [note] = reasons([machine("M1")], [order("A", deadline=30)], now=at(20), previous=[begun])
    assert note.message.startswith('with the jobs that have begun, order "A" cannot finish before Mon 2 Dec 08:50')


def booked(*spans):
    return [{"start": at(start), "end": at(end), "run": run} for start, end, run in spans]


def on_booked(spans, orders, mill=(), **fields):
    return reasons([machine("M1", booked=booked(*spans), **dict(mill))], orders, **fields)


RUSH = order("Rush", ("milling", 90), deadline=120)


def test_only_the_runs_in_the_way_are_named_and_only_after_the_cause():
    [note] = on_booked([(0, 20, "early"), (50, 80, "middle"), (500, 900, "later")], [RUSH])
    cause, runs = note.message.split("; ")
    assert 'order "Rush" cannot finish before Mon 2 Dec 10:50' in cause
    assert runs.startswith('the request would fit in the time booked by run "middle", so a replan of that run')


def test_runs_are_named_for_a_conflict_too():
    orders = [order(id, ("milling", 50), deadline=100) for id in "AB"]
    notes = on_booked([(50, 60, "one"), (70, 80, "two"), (100, 110, "three")], orders)
    assert notes[0].code == "conflict" and 'booked by runs "one" and "two", so' in notes[0].message


def test_work_that_has_begun_is_named_but_not_offered():
    [note] = on_booked([(0, 80, "under-way")], [RUSH], now=at(10))
    assert 'run "under-way", but some of that work has begun' in note.message and "let it through" not in note.message


def test_a_runs_own_begun_work_is_never_named():
    [note] = on_booked([(50, 80, "own")], [RUSH], id="own")
    assert "booked" not in note.message


def test_a_booking_is_not_blamed_for_time_that_is_down_as_well():
    [note] = on_booked([(50, 80, "other")], [RUSH], {"down": [{"start": at(60), "end": at(70)}]})
    assert note.message.endswith("would not fit without the other runs' bookings either")


def test_no_replan_is_promised_to_a_request_that_has_another_fault():
    first, second = on_booked([(50, 80, "other")], [RUSH, order("Hopeless", deadline=5)])
    assert 'this part of the request would fit in the time booked by run "other"' in first.message
    assert second.message.endswith("either") and "; the request would fit" not in first.message


def test_every_claim_about_bookings_is_true_of_the_request_without_them():
    def with_bookings(built, runs):
        """Each machine is booked twice, and the runs take turns."""
        machines = [
            each | {"booked": booked(*(span for span in spans if span[2] in runs))}
            for n, each in enumerate(built["network"]["machines"])
            for spans in [[(n, n + 3, f"R{n % 3}"), (7, 9 + n, f"R{(n + 1) % 3}")]]
        ]
        return translate(request(machines, built["orders"], transport=built["network"]["transport"]))

    def fits(built, runs):
        return next(all_schedules(with_bookings(built, runs)), None) is not None

    claims, runs = set(), {"R0", "R1", "R2"}
    for seed in range(40):
        built = tiny_document(seed, 4, ~Rule.STANDING_JOBS & ~Rule.MAX_TARDINESS)
        if not (front := front_schedules(with_bookings(built, ()))):
            continue
        built["orders"] = [each | {"deadline": at(front[0].makespan - 1 + seed % 4)} for each in built["orders"]]
        if fits(built, runs):
            continue
        message = notes_on(with_bookings(built, runs))[0].message
        named = set(re.findall(r'"(R\d)"', message) if "; the request would fit" in message else [])
        assert bool(named) == fits(built, ()), message
        assert not named or fits(built, runs - named), message
        claims.add(len(named))
    assert {0, 1, 2} <= claims


def tight_problem(seed):
    """A tiny problem in which each order fits by itself, or nearly, so that it is conflicts that make it infeasible."""
    problem = tiny_problem(seed, 5)
    orders = []
    for index, drawn in enumerate(problem.orders):
        by_itself = replace(problem, orders=(replace(drawn, deadline=FOREVER),), time_objective="makespan")
        if front := front_schedules(by_itself):
            deadline = front[0].makespan - 1 + (seed + 3 * index) % 7
            orders.append(replace(drawn, deadline=deadline) if (seed + index) % 5 else drawn)
    return replace(problem, orders=tuple(orders))


def minute_of(problem, date):
    origin = problem.clock.stamp(0)
    return (datetime.strptime(f"{date} {origin.year}", "%a %d %b %H:%M %Y") - origin) // timedelta(minutes=1)


@pytest.mark.parametrize(("draw", "seeds"), [(tiny_problem, 200), (tight_problem, 100)])
def test_every_claim_about_a_tiny_problem_is_true_and_a_conflict_is_minimal(draw, seeds):
    codes = set()
    for problem in map(draw, range(seeds)):
        if feasible(problem, problem.orders):
            assert list(reasons_alone(problem)) == []
            assert find_shortage(problem, list(demands_of(problem)), SolverContext(Alone(), 120)) is None
            continue
        notes = notes_on(problem)
        code, message = notes[0].code, notes[0].message
        codes.add(code)
        orders = [problem.orders[index] for index in blamed(notes)]
        if code in ("conflict", "order_too_large"):
            assert not feasible(problem, orders), message
            assert all(feasible(problem, [other for other in orders if other is not one]) for one in orders), message
        else:
            # Without a deadline but its own, and with every other order there to spare it set-ups.
            orders = [replace(each, deadline=FOREVER) if each is not orders[0] else each for each in problem.orders]
            assert not feasible(problem, orders), message

        def with_deadline(date, shift=0, orders=orders, problem=problem, message=message):
            late = re.findall(r'"(O\d)"', message.partition(" cannot finish")[0])[-1]
            deadline = minute_of(problem, date) + shift
            return [replace(each, deadline=deadline) if each.id == late else each for each in orders]

        if claim := re.search(r"cannot finish before ([^,]+),", message):
            assert not feasible(problem, with_deadline(claim[1], -1)), message
        if claim := re.search(r"a deadline of (.+) could be met", message):
            assert feasible(problem, with_deadline(claim[1])), message
    assert {"conflict", "deadline_unreachable"} <= codes
