"""Faults and warnings of prices, objectives, people, tools and terms."""

import pytest

from maas_producer.formats import read_network, read_request
from maas_schemas import InvalidInput
from maas_schemas.time.free_time import read_times
from tests.support.requests import at, document, encode, faults_of, machine, order, staffed

CREW, STEP, NEED = "network.resources[0]", "orders[0].operations[0]", "orders[0].operations[0].needs[0]"
PRICE, SETTER = {"cost_objective": "price"}, {"id": "setter"}
TWO_SITES = [machine("M1", hourly_rate=10), machine("S", "South")]
PIN = {"order": "A", "part": 1, "operation": 1, "machine": "M1", "start": at(50), "end": at(60), "pinned": True}


def step(service="milling", minutes=10, **fields):
    return {"service": service, "minutes": minutes, **fields}


def needing(*needs, **fields):
    return document(orders=[order("A", step(needs=list(needs)), **fields)])


def shift(start, end):
    return {"weekly": [{"days": "mon-fri", "start": start, "end": end}]}


def crew(**fields):
    return staffed(document(timezone="Europe/Madrid"), SETTER | fields)


def warnings_of(built):
    return {(warning.code, warning.path): warning.message for warning in read_request(encode(built)).warnings}


@pytest.mark.parametrize(
    ("spoilt", "code", "path", "words"),
    [
        (document([machine("M1", hourly_rate=-1)]), "invalid_value", "network.machines[0].hourly_rate", "negative"),
        (staffed(needing("ana"), {"id": "Ana", "skills": ["setter"]}), "unknown_skill", f"{NEED}.skill", "add its id"),
        (
            staffed(needing("setter"), SETTER | {"teams": []}),
            "need_too_large",
            f"{NEED}.count",
            "empty list of `teams`",
        ),
        (crew(skills="setter"), "invalid_value", f"{CREW}.skills", "expected a list"),
        (document(TWO_SITES, options=PRICE), "missing_field", "network.machines[1].hourly_rate", '"S"'),
        (
            document(TWO_SITES, options=PRICE, now=at(70), previous=[PIN | {"machine": "S"}]),
            "missing_field",
            "network.machines[1].hourly_rate",
            '"S"',
        ),
        (
            document([machine("M1", hourly_rate=10**6)], [order("A", step(minutes=10**6))], options=PRICE),
            "limit_exceeded",
            "network.machines[0].hourly_rate",
            "larger unit",
        ),
        (
            document(
                orders=[order(name, priority=10**5) for name in "ABCDEFG"], options={"time_objective": "lead time"}
            ),
            "limit_exceeded",
            "orders[0].priority",
            "smaller",
        ),
        (
            document(options={"time_objective": "weighted_tardiness"}),
            "missing_field",
            "options.time_objective",
            "`due`",
        ),
        (
            document(orders=[order("A", deliver=True), order("B", after=["A"])]),
            "invalid_value",
            "orders[0].deliver",
            '"B"',
        ),
        (
            document(
                [machine("M1"), machine("S", "South", {"drilling": 1})],
                [order("A", step(), step("drilling", weights={"S": 1}), transport={"North": 5}, deliver=True)],
            ),
            "missing_route",
            "orders[0].transport",
            '"S"',
        ),
        (staffed(needing("seter"), SETTER), "unknown_skill", f"{NEED}.skill", '"setter"?'),
        (needing("setter"), "unknown_skill", f"{NEED}.skill", "`resources`"),
        (
            staffed(document([machine("M1", needs=["x"])]), SETTER),
            "unknown_skill",
            "network.machines[0].needs[0].skill",
            '"setter"',
        ),
        (staffed(needing({"skill": "setter", "count": 2}), SETTER), "need_too_large", f"{NEED}.count", "the most is 1"),
        (staffed(needing({"skill": "setter", "count": 0}), SETTER), "invalid_value", f"{NEED}.count", "below 1"),
        (staffed(needing({"skill": "setter", "durin": "all"}), SETTER), "unknown_field", f"{NEED}.durin", '"during"?'),
        (staffed(needing({"skill": "setter", "during": "x"}), SETTER), "invalid_value", f"{NEED}.during", "setup"),
        (staffed(needing(None), SETTER), "invalid_value", f"{NEED}.skill", "null"),
        (staffed(needing(*["setter"] * 9), SETTER), "limit_exceeded", f"{STEP}.needs", "8"),
        (crew(provider="Nort"), "unknown_provider", f"{CREW}.provider", '"North"?'),
        (crew(teams=[{}], count=2), "invalid_value", f"{CREW}.count", "`teams`"),
        (crew(teams=[{}], windows=[]), "invalid_value", f"{CREW}.windows", "`teams`"),
        (crew(id="M1"), "duplicate_id", f"{CREW}.id", "machines[0]"),
        (staffed(document(), SETTER, SETTER), "duplicate_id", "network.resources[1].id", "resources[0]"),
        (
            crew(teams=[{"windows": [{"start": at(5), "end": at(4)}]}]),
            "reversed_window",
            f"{CREW}.teams[0].windows[0]",
            "before",
        ),
        (
            crew(teams=[{"calendar": {"ics": "x", "events": "busy"}}]),
            "invalid_calendar",
            f"{CREW}.teams[0].calendar",
            "",
        ),
        (
            staffed(document(), SETTER | {"shifts": shift("06:00", "14:00")}),
            "missing_field",
            f"{CREW}.shifts.timezone",
            "zone",
        ),
        (
            staffed(document(), SETTER | {"down": [{"start": "2024-12-02 09:00"}]}),
            "mixed_zones",
            f"{CREW}.down[0].start",
            "",
        ),
        (document(orders=[order("A", step(release="2024-12-02 09:00"))]), "mixed_zones", f"{STEP}.release", "offset"),
        (document(orders=[order("A", only=["M1", "Nort"])]), "unknown_machine", "orders[0].only[1]", '"North"?'),
        (document(orders=[order("A", step(never=["m1"]))]), "unknown_machine", f"{STEP}.never[0]", '"M1"?'),
        (document(previous=[PIN | {"order": "a"}]), "unknown_order", "previous[0].order", '"A"?'),
        (
            document(
                orders=[order("A", release=61)], now=at(55), previous=[PIN], options={"time_objective": "lead_time"}
            ),
            "inconsistent_previous",
            "orders[0].release",
            "`lead_time`",
        ),
        (document(previous=[PIN | {"part": 2}]), "unknown_job", "previous[0]", "no such lot"),
        (document(previous=[PIN | {"machine": "M11"}]), "unknown_machine", "previous[0].machine", '"M1"?'),
        (document(previous=[PIN | {"start": at(50.5)}]), "invalid_value", "previous[0].start", "whole"),
        (
            document(orders=[order("A", step("miling"), optional=True), order("B", after=["A"])]),
            "unknown_service",
            f"{STEP}.service",
            '"milling"?',
        ),
    ],
)
def test_a_fault_names_its_place_and_cause(spoilt, code, path, words):
    faults = faults_of(spoilt)
    assert list(faults) == [(code, path)]
    assert words in faults[code, path]


def test_a_network_is_held_to_the_same_rules():
    network = staffed(
        document([machine("M1", needs=["seter"])]), SETTER | {"provider": "South", "count": 1, "teams": []}
    )
    with pytest.raises(InvalidInput) as refusal:
        read_network(encode(network["network"]))
    paths = ["resources[0].provider", "resources[0].count", "machines[0].needs[0].skill"]
    assert [fault.path for fault in refusal.value.faults] == paths


@pytest.mark.parametrize(
    ("of_order", "of_operation"), [({"only": ["North"]}, {}), ({}, {"never": ["S"]}), ({}, {"needs": ["setter"]})]
)
def test_no_figure_is_asked_of_a_machine_that_is_ruled_out(of_order, of_operation):
    steps = step(**of_operation), step(weights={"M1": 1}, **of_operation)
    orders = [order("A", *steps, transport={"North": 5}, deliver=True, **of_order)]
    assert warnings_of(staffed(document(TWO_SITES, orders, transport={}, options=PRICE), SETTER)) == {}


@pytest.mark.parametrize(
    ("built", "code", "path", "words"),
    [
        (document(options={"buffer": 5}), "ignored_option", "options.buffer", "`just_in_time`"),
        (document(options={"variants": ["just in time"]}), "ignored_option", "options.variants", "`due`"),
        (document(orders=[order("A", deliver=True)]), "ignored_field", "orders[0].deliver", "`transport`"),
        (
            document(orders=[order("A", optional=True), order("B", after=["A"], optional=False)]),
            "ignored_field",
            "orders[0].optional",
            '"B"',
        ),
        (
            document(orders=[order("A", step("miling"), optional=True)]),
            "unknown_service",
            f"{STEP}.service",
            '"milling"?',
        ),
        (staffed(needing("seter", optional=True), SETTER), "unknown_skill", f"{NEED}.skill", '"setter"?'),
        (
            staffed(document([machine("M1"), machine("S", "South", needs=["setter"])]), SETTER),
            "unmet_need",
            "network.machines[1].needs[0]",
            '"South" has no resource',
        ),
        (
            crew(teams=[{"shifts": shift("08:00", "4:00")}]),
            "doubtful_value",
            f"{CREW}.teams[0].shifts.weekly[0].end",
            "16:00",
        ),
        (crew(shifts=shift("00:00", "23:59")), "one_minute_gap", CREW, "24:00"),
        (
            crew(shifts=shift("06:00", "08:00"), windows=[{"start": at(60), "end": at(120)}]),
            "windows_intersect",
            f"{CREW}.windows",
            "overtime",
        ),
        (
            staffed(needing("setter"), SETTER) | {"now": at(55), "previous": [PIN]},
            "doubtful_value",
            "previous[0].resources",
            "1 needs",
        ),
    ],
)
def test_a_warning_names_its_place_and_cause(built, code, path, words):
    assert list(warnings := warnings_of(built)) == [(code, path)]
    assert words in warnings[code, path]


@pytest.mark.parametrize(
    ("during", "fields", "since"),
    [
        ("all", {"down": [{"start": at(40), "end": at(45)}]}, "08:40"),
        ("work", {"windows": []}, "08:30"),
        ("all", {"down": [{"start": at(0), "end": at(30)}]}, None),
        ("setup", {"down": [{"start": at(20)}]}, None),
        ("all", {"down": [{"start": at(60), "end": at(100)}]}, None),
        ("all", {"down": [{"start": at(60), "end": at(100)}], "kind": "tool"}, "09:00"),
    ],
)
def test_a_job_that_stands_without_its_crew_or_tool_is_warned_of(during, fields, since):
    press = machine("M1", setup=20, when_closed="pause", windows=[(0, 60), (100, None)])
    job = PIN | {"setup_start": at(0), "start": at(20), "end": at(120), "pinned": False, "resources": ["setter"]}
    orders = [order("A", step(minutes=60, needs=[{"skill": "setter", "during": during}]))]
    found = warnings_of(staffed(document([press], orders, now=at(30), previous=[job]), SETTER | fields))
    message = found.get(("resource_short", "previous[0].resources"))
    assert f'"setter" is not free for it from Mon 2 Dec {since};' in message if since else message is None


def test_jobs_that_stand_are_warned_of_if_their_crew_has_shrunk():
    def short(count):
        orders = [order(name, step(needs=["setter"])) for name in "AB"]
        previous = [PIN | {"order": name, "machine": on, "resources": ["setter"]} for name, on in ("AX", "BY")]
        built = document([machine("X"), machine("Y")], orders, now=at(55), previous=previous)
        return [path for _, path in warnings_of(staffed(built, SETTER | {"count": count}))]

    assert (short(1), short(2)) == (["previous[0].resources", "previous[1].resources"], [])


def test_a_pin_needs_no_now():
    assert warnings_of(document(previous=[PIN])) == {}


def test_shifts_are_read_further_if_a_crew_needs_it():
    def days_read(parts):
        orders = [order("A", step(minutes=60, needs=["setter"]), parts=parts), order("B", only=[], optional=True)]
        built = staffed(document(orders=orders, timezone="UTC"), SETTER | {"shifts": shift("08:00", "10:00")})
        return read_times(read_request(encode(built)).request).days

    assert (days_read(100), days_read(300)) == (180, 360)
