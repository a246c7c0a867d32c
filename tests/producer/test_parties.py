import html
import json
import re
import shlex

import pytest

from maas_producer.report import render_report
from maas_producer.views.parties import narrow
from maas_schemas.faults import Fault, InvalidInput
from maas_schemas.messages.parties import HoldStatus, Party
from maas_worker.context import SolverContext
from maas_worker.explain.reasons import explain
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound, Note
from maas_worker.model.measures import schedule_of
from maas_worker.model.translate import translate
from maas_worker.sweep.result import refusal
from tests.support.engines import Recorder
from tests.support.exports import to_csv, to_icalendar
from tests.support.requests import at, machine, order, request
from tests.support.results import everything_about, result_of, shared_request, shared_result
from tests.support.shop_result import deal_result


def marked(name):
    """Spelt so that it cannot occur in the scripts by chance."""
    return f"{name}#7"


def names_in(text):
    return set(re.findall(r"([\w-]+)#7", text))


@pytest.mark.parametrize(
    ("filters", "visible"),
    [
        ({"provider": "West"}, "West West_1 Beam Bolt welding"),
        ({"provider": "North"}, "North North_1 Axle Acme milling"),
        ({"customer": "Bolt"}, "West West_1 Beam Bolt welding"),
        ({"customer": "Acme"}, "North North_1 South South_1 Axle Acme milling painting"),
        ({"customer": "Acme", "provider": "North"}, "North North_1 Axle Acme milling"),
    ],
)
def test_every_output_holds_the_partys_own_names_and_no_others(filters, visible):
    asked, filters = shared_request(marked), {role: marked(name) for role, name in filters.items()}
    warning = Note("warning", "note", "orders[1]", f"{marked('Beam')} and {marked('Axle')} and {marked('Other')}")
    result = result_of(asked, [*everything_about(asked), warning])
    cut, allowed = narrow(result, **filters), {*names_in(asked.id), *visible.split()}
    assert names_in(render_report(result, **filters)) == names_in(cut.model_dump_json()) == allowed
    for write in (to_csv, to_icalendar):
        text = "".join(write(cut, schedule).decode().replace("\r\n ", "") for schedule in cut.schedules)
        assert names_in(text) | names_in(asked.id) == allowed


def test_a_customers_page_is_the_same_whatever_the_others_ordered():
    def page(other_parts, booked):
        orders = [order("Mine", customer="Me"), order("Theirs", parts=other_parts, customer="Them", due=other_parts)]
        asked = request([machine("M1", booked=booked)], orders)
        starts = range(0, 10 * (other_parts + 1), 10)
        schedule = schedule_of(translate(asked), [0] * len(starts), starts)
        return render_report(result_of(asked, [schedule]), customer="Me")

    same = page(1, []) == page(5, [{"start": "2024-12-02T12:00+01:00", "end": "2024-12-02T13:00+01:00"}])
    assert same


def test_a_provider_keeps_its_own_load_and_nameless_bookings():
    cut = narrow(shared_result(), provider="North")
    (summary,) = cut.network.machines
    assert [span.run for span in summary.booked] == [None]
    assert all(set(each.metrics.providers) == {"North"} and not each.metrics.orders for each in cut.schedules)


def explained(*orders, **calendar):
    """The real reasons why these orders do not fit one window of 100 minutes."""
    asked = request([machine("M1", windows=[(0, 100)], **calendar)], list(orders))
    channel = Recorder([LowerBound(UNLIMITED, IMPOSSIBLE)])
    explain(translate(asked), SolverContext(channel, 60), 0)
    return result_of(asked, channel.findings)


@pytest.mark.parametrize(
    "mine",
    [
        [order("Axle", ("milling", 101), customer="Acme")],
        [order("Axle", ("milling", 60), deadline=50, customer="Acme")],
        [order("Axle", ("milling", 60), parts=2, customer="Acme")],
        [order("Axle", ("milling", 60), customer="Acme"), order("Arm", ("milling", 60), customer="Acme")],
    ],
    ids=["no window", "deadline", "too many parts", "own conflict"],
)
def test_a_customer_alone_reads_the_reasons_that_are_its_own(mine):
    result = explained(order("Beam", customer="Bolt"), *mine)
    assert [fault.message for fault in narrow(result, customer="Acme").errors] == [result.errors[0].message]
    for other in ({"customer": "Bolt"}, {"provider": "North"}):
        assert [fault.code for fault in narrow(result, **other).errors] == ["withheld"]


def test_a_conflict_between_customers_names_neither_to_the_other():
    result = explained(order("Axle", ("milling", 60), customer="Acme"), order("Beam", ("milling", 60), customer="Bolt"))
    page = render_report(result, customer="Acme")
    assert ["Axle" in page, "Beam" in page, "Beam" in render_report(result)] == [True, False, True]


def test_a_customer_is_not_told_whose_booking_is_in_its_way():
    booked = [{"start": at(0), "end": at(50), "run": "their-run"}]
    result = explained(order("Axle", ("milling", 20), deadline=30, customer="Acme"), booked=booked)
    (reason,) = narrow(result, customer="Acme").errors
    assert ["their-run" in result.errors[0].message, "their-run" in reason.message] == [True, False]
    assert 'order "Axle" cannot finish before' in reason.message


def test_a_rejected_request_tells_a_party_nothing_of_its_content():
    result = refusal("bad", "rejected", [Fault(code="duplicate_id", path="orders[0].id", message="Beam")])
    assert "Beam" not in render_report(result, customer="Acme")


def test_one_alternative_can_be_kept():
    page = render_report(shared_result(), alternative="a2")
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    assert [schedule["id"] for schedule in data["schedules"]] == ["a2"]


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ({"provider": "north"}, 'no provider "north"; did you mean "North"'),
        ({"customer": ""}, 'no customer ""; it has "Acme", "Bolt"'),
        ({"alternative": "a99"}, "it has a1, a2"),
    ],
)
def test_a_filter_that_names_nothing_is_refused(filters, message):
    with pytest.raises(InvalidInput, match=message):
        narrow(shared_result(), **filters)


@pytest.mark.parametrize("lacking", [{"network": None}, {"start": None}, {"orders": []}])
def test_a_result_that_was_stripped_is_refused_by_the_report(lacking):
    with pytest.raises(InvalidInput, match=next(iter(lacking))):
        render_report(shared_result().model_copy(update=lacking))


def test_the_star_is_the_customers_own_least_late_and_then_cheapest():
    result = deal_result()
    assert [narrow(result, customer=name).recommended for name in ("Acme", "Bolt")] == ["a1", "a2"]
    for schedule in result.schedules:
        schedule.metrics.orders["Pump"].tardiness = 0
    result.recommended = "a1"
    assert (narrow(result, customer="Acme").recommended, narrow(result, provider="Alder").recommended) == ("a2", "a1")


def test_a_customer_whose_only_order_is_declined_is_told_just_that():
    result = deal_result()
    result.declined[0].customer = "Cog"
    page = render_report(result, customer="Cog")
    assert ['class="status declined"' in page, "would be 2 h late" in page, "offer." in page] == [True, True, False]


def test_a_command_on_a_page_takes_any_name_as_one_word():
    name = "-a'; rm $HOME"
    hold = HoldStatus(alternative="a1", until=at(0), confirm=True, waiting_for=[Party(role="customer", name=name)])
    result = deal_result(lambda one: name if one in ("Bolt", "shop") else one)
    command = re.search("<code>(.*?)</code>", render_report(result, customer=name, hold=hold))[1]
    command = html.unescape(re.sub("<.*?>", "", command))
    assert shlex.split(command) == ["maas", "confirm", f"--customer={name}", "--", name, "a1"]
