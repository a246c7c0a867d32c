"""No party's view holds an id or a price that is not its own, wherever it is planted."""

import html
import io
import json
import random
import re
import zipfile
from itertools import combinations

import pytest

from maas_producer.formats.t4m_output import write_t4m
from maas_producer.report import render_report
from maas_producer.views.duties import duties_in, duty_calendar, duty_table
from maas_producer.views.parties import narrow
from maas_producer.views.schedule_files import RunSchedule, job_table, write_csv, write_icalendar
from maas_producer.views.schedule_workbook import to_xlsx
from maas_schemas.faults import Fault, quote
from maas_schemas.messages.parties import HoldStatus, Party
from maas_schemas.messages.result import Bottleneck
from tests.support.requests import at
from tests.support.shop_result import deal_result, shop_result

CUSTOMERS = {"Housing": "Acme", "Shaft": "Bolt", "Pump": "Acme"}
SECRETS = [*CUSTOMERS, "Acme", "Bolt", "Gear", "Ana", "Millers", "earlier-run", "far-run"]
CODES = ["conflict", "deadline_unreachable", "no_window", "no_route", "order_too_large", "something_new"]
DRESSES = ["{}", "{}", 'a"{}', "x; {}", "{}; y", "é {} ü", "{}" + "_long" * 20, "\\{}\\", "<{}>"]


def every_text(result, **party):
    cut = narrow(result, **party)
    wholes = [RunSchedule(result, schedule) for schedule in result.schedules]
    plans = [RunSchedule(cut, schedule, uncut=whole) for schedule, whole in zip(cut.schedules, wholes, strict=True)]
    duties = [duty for resource in cut.network.resources for duty in duties_in(plans, resource.id)]
    with zipfile.ZipFile(io.BytesIO(to_xlsx(plans, down=True))) as book:
        cells = [book.read(name).decode() for name in book.namelist() if "theme" not in name]
    customers = [Party(role="customer", name=order.customer) for order in result.orders]
    hold = HoldStatus(alternative="a1", until=at(0), confirm=True, waiting_for=customers[:2], confirmed=customers[2:])
    return " ".join(
        [
            *(html.unescape(render_report(result, **party, hold=state)) for state in (None, hold)),
            *cells,
            cut.model_dump_json(),
            write_t4m(cut),
            *(write_csv(table).decode() for table in (job_table(plans, runs=True, down=True), duty_table(duties))),
            *(
                text.decode().replace("\r\n ", "")
                for text in (write_icalendar(plans, down=True), duty_calendar(duties))
            ),
        ]
    )


def planted(draw):
    """The shop's replan with its ids strewn over every text, and what each id is now called."""
    dress = {name: draw.choice(DRESSES).format(f"{name}Qz") for name in SECRETS}
    result = deal_result(lambda name: dress.get(name, name), draw.sample(range(10**8, 10**9), 6), replan=True)
    listed = [dress[name] for name in SECRETS[:-1]]
    ids = [name for name in listed if name not in (dress["Ana"], dress["Millers"])]

    def sentence():
        clauses = [
            f"order {quote(draw.choice(listed))} is late",
            f"it waits for {quote(draw.choice(listed))} and {quote(draw.choice(listed))}",
            f"{draw.choice(listed)} is in the way",
            f"replanning runs {quote(dress['far-run'])} and {quote(dress['earlier-run'])} would help",
            f'machine "Mill" is booked by {quote(dress["far-run"])}',
            'machine "Mill" is closed',
        ]
        return "; ".join(draw.choices(clauses, k=draw.randint(1, 3)))

    def faults():
        paths = draw.sample(["", "orders[0]", "orders[1].deadline", "orders[2].operations[0]"], draw.randint(1, 4))
        return [Fault(code=draw.choice(CODES), path=path, message=sentence()) for path in paths]

    result.errors, result.warnings = faults(), faults()
    result.declined[0].message = sentence()
    result.warnings.append(Fault(code="note", path="", message=f"it costs {result.schedule().price}"))
    schedule = result.schedule()
    schedule.bottleneck = Bottleneck(kind="order", order=draw.choice(listed), resource=dress["Ana"], message=sentence())
    schedule.changes.new_orders = [dress[name] for name in draw.sample(list(CUSTOMERS), 2)]
    for order in result.orders:
        order.families = [draw.choice([None, "red", *ids, f"like {draw.choice(ids)}"]) for _ in range(2)]
        order.after = draw.sample([other.id for other in result.orders if other is not order], draw.randint(0, 2))
    return result, dress


@pytest.mark.parametrize(
    ("party", "own"),
    [
        ({"customer": "Acme"}, {"Housing", "Pump", "Acme"}),
        ({"customer": "Bolt"}, {"Shaft", "Gear", "Bolt"}),
        ({"provider": "Alder"}, {"Housing", "Pump", "Acme", "Ana"}),
        ({"provider": "Birch"}, {"Shaft", "Bolt", "Millers"}),
        ({"provider": "Birch", "customer": "Bolt"}, {"Shaft", "Bolt"}),
        ({"provider": "Alder", "customer": "Bolt"}, {"Bolt"}),
    ],
)
def test_no_text_of_a_view_has_anothers_id_or_price(party, own):
    for seed in range(15):
        result, dress = planted(random.Random(seed))
        text = every_text(result, **{role: dress.get(name, name) for role, name in party.items()})
        assert {name for name in SECRETS if f"{name}Qz" in text} == own, seed
        figures = {round(100 * float(one)) if "." in one else int(one) for one in re.findall(r"\d{7,}(?:\.\d+)?", text)}
        shown = {id for id in CUSTOMERS if id in own}
        for schedule in result.schedules:
            theirs = [job.price for job in schedule.jobs if not any(job.order == dress[id] for id in shown)]
            mine = [job.price for job in schedule.jobs if job.price not in theirs]
            # Any sum with another's price in it, and what that price was before the replan.
            secrets = {other + some for other in sums(theirs) - {0} for some in sums(mine)}
            assert figures.isdisjoint(secrets | {secret // 3 for secret in secrets}), seed
            assert figures >= set(mine), seed


def sums(prices):
    return {sum(some) for size in range(len(prices) + 1) for some in combinations(prices, size)}


def test_a_customer_reads_of_a_crew_without_its_name():
    result = deal_result()
    result.declined[0].message = 'order "Gear" needs "Ana", who is never there'
    assert narrow(result, customer="Bolt").declined[0].message == 'order "Gear" needs "…", who is never there'


def reason(message, names=str):
    result = shop_result(names)
    result.errors = [Fault(code="deadline_unreachable", path="orders[1].deadline", message=message)]
    (fault,) = narrow(result, customer="Bolt").errors
    return fault.message


def test_a_reason_is_kept_up_to_the_clause_that_names_another():
    assert reason('order "Shaft" cannot finish in time; replanning run "unlisted" would let it through') == (
        'order "Shaft" cannot finish in time; other work on the network has a part in this'
    )


@pytest.mark.parametrize("other", ["1", "Sha", "Shaft-2"])
def test_an_id_that_only_looks_like_part_of_a_reason_does_not_hide_it(other):
    message = 'operation 1 ("milling") of order "Shaft" can run only on machine "Mill", with no free time'
    assert reason(message, lambda name: other if name == "Pump" else name) == message


def test_a_customer_sees_its_own_pause_and_no_more_of_the_calendar():
    machines = json.loads(narrow(shop_result(), customer="Bolt").model_dump_json())["network"]["machines"]
    assert {
        each["id"]: [(span["start"][11:16], span["end"][11:16]) for span in each["windows"]] for each in machines
    } == {
        "Mill": [("09:00", "13:00"), ("14:00", "16:30")],
        "Booth": [],
    }
