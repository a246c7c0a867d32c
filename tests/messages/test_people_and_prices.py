"""The rules of prices, terms, people and tools that the solver, bookings and views share."""

from datetime import UTC, datetime, timedelta

import pytest

from maas_schemas import Request, ScheduledJob
from maas_schemas.messages.eligibility import Offers
from maas_schemas.messages.prices import job_price
from maas_schemas.messages.result import NetworkSummary, OrderSummary
from maas_schemas.time.free_time import FOREVER, resource_times, with_plain_windows
from maas_schemas.time.resource_use import resource_uses

START = datetime(2025, 3, 3, tzinfo=UTC)


def at(minute):
    return START + timedelta(minutes=minute)


def span(start, end, **more):
    return {"start": at(start), "end": end and at(end), **more}


def shop(resources, order=(), operation=(), **options):
    step = {"service": "mould", "minutes": 60, **dict(operation)}
    machines = [{"id": "M", "provider": "North", "services": {"mould": 1}}]
    return Request(
        id="r",
        start=START,
        timezone="UTC",
        network={"machines": machines, "resources": [{"provider": "North", **each} for each in resources]},
        orders=[{"id": "A", "parts": 1, "operations": [step], **dict(order)}],
        options=options,
    )


@pytest.mark.parametrize(
    ("given", "price"),
    [((84.5, 60, 30, 1, 2), 10563), ((0.07, 6000, 0, 1, 1), 700), ((84.5, 0, 30, 1, 1), 0), ((0.01, 1, 0, 1, 1), 1)],
)
def test_a_price_is_exact_and_rounded_up(given, price):
    assert job_price(*given) == price


@pytest.mark.parametrize(
    ("order", "operation", "words"),
    [
        ({"only": ["North"]}, {"needs": [" SETTER"]}, None),
        ({"only": []}, {}, "the order's `only`"),
        ({"only": ["M"]}, {"never": ["North"]}, "the operation's `never`"),
        ({}, {"needs": ["welder"], "minutes": 0}, 'no resource with the skill "welder"'),
        ({}, {"needs": [{"skill": "setter", "count": 3}]}, 'with 3 of "setter", only with 2'),
        ({}, {"needs": [{"skill": "setter", "count": 3}], "minutes": 0}, None),
        ({}, {"needs": [{"skill": "setter", "count": 3, "during": "setup"}]}, None),
    ],
)
def test_terms_and_needs_rule_a_machine_out(order, operation, words):
    request = shop([{"id": "Setter", "teams": [{}, {}]}, {"id": "welder", "provider": "South"}], order, operation)
    reason = Offers(request.network).ruled_out(request.orders[0], request.orders[0].operations[0], 0)
    assert words in reason if words else reason is None


def test_teams_add_up_less_down_and_booked_units():
    shifts = {"weekly": [{"days": "mon", "start": "01:00", "end": "03:00"}]}
    crew = {"id": "crew", "teams": [{"count": 2, "shifts": shifts}, {"windows": [span(120, None)]}]}
    crew |= {"down": [span(200, 210)], "booked": [span(100, 130, count=2)]}
    request = shop([crew, {"id": "Ann", "shifts": shifts}], calendar_days=2)
    times = resource_times(request)
    assert times[0].present == ((60, 120, 2), (120, 180, 3), (180, 200, 1), (210, FOREVER, 1))
    assert times[0].free == ((60, 100, 2), (120, 130, 1), (130, 180, 3), (180, 200, 1), (210, FOREVER, 1))
    assert times[1].free == ((60, 180, 1),)
    plain = with_plain_windows(request)
    assert "shifts" not in plain.model_dump_json()
    assert resource_times(plain) == times


def test_a_crew_is_used_in_open_minutes_and_a_tool_stays_for_its_family():
    machine = {"id": "M", "provider": "North", "windows": [span(0, 60), span(100, None)], "when_closed": "pause"}
    network = NetworkSummary(
        machines=[machine | {"setup": 30, "needs": [{"skill": "crew", "during": "work", "count": 2}]}],
        resources=[{"id": "crew", "provider": "North"}, {"id": "mould", "provider": "North", "kind": "tool"}],
    )
    orders = [OrderSummary(id="A", parts=2, needs=[[{"skill": "mould"}]])]
    jobs = [
        ScheduledJob("A", 2, 1, None, "M", "North", at(150), at(210), resources=["crew", "mould"]),
        ScheduledJob("A", 1, 1, None, "M", "North", at(30), at(130), setup_start=at(0), resources=["crew", "mould"]),
    ]
    assert [(*use[:4], use.job.part) for use in resource_uses(network, orders, jobs)] == [
        ("crew", at(30), at(60), 2, 1),
        ("crew", at(100), at(130), 2, 1),
        ("mould", at(0), at(130), 1, 1),
        ("crew", at(150), at(210), 2, 2),
        ("mould", at(130), at(210), 1, 2),
    ]
