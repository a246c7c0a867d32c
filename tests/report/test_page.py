"""The report in Chromium. Loading a page is the costly step, so each test takes one reader through several things."""

import re
from datetime import datetime
from importlib.resources import files

import pytest
from playwright.sync_api import expect

from maas_producer.report import render_report
from maas_producer.views.parties import narrow
from maas_schemas.faults import Fault
from maas_schemas.messages.parties import HoldStatus, Party
from maas_schemas.messages.result import Corner
from maas_schemas.wording import duration
from maas_worker.model.findings import IMPOSSIBLE, UNLIMITED, LowerBound, Note
from maas_worker.model.measures import schedule_of
from maas_worker.model.preferences import scored
from maas_worker.model.translate import translate
from maas_worker.sweep.result import refusal
from tests.support.exports import to_csv
from tests.support.requests import at, machine, order, request, trade_off
from tests.support.results import everything_about, greedy, result_of, shared_request, shared_result
from tests.support.shop_result import deal_result, shop_result

expect.set_options(timeout=30_000)


def known_result():
    """Axle's part 1 goes from North_1 (08:30–09:10) to South_1 (09:35–09:45); part 2 stays on South_1."""
    asked = shared_request()
    return result_of(asked, [schedule_of(translate(asked), [0, 1, 1, 1, 2], [30, 95, 20, 40, 10])])


def rows(page, selector):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f"{selector} tbody tr").evaluate_all(script)


def view(page):
    return [float(page.locator("#plot").get_attribute(f"data-{edge}")) for edge in ("from", "to")]


def drawn(page, look):
    """The minutes at which each box or line of this look begins and ends."""
    (start, end), width = view(page), page.locator("#plot").bounding_box()["width"]
    outlines = "".join(page.locator(f"#plot .{look}").evaluate_all("paths => paths.map(p => p.getAttribute('d'))"))
    edges = re.findall(r"M([-\d.]+) [\d.]+[HLQ]([-\d.]+)", outlines)
    return sorted(tuple(round(start + float(x) / width * (end - start)) for x in pair) for pair in edges)


def tiles(page):
    return [
        " | ".join(text.split("\n")).replace("\xad", "") for text in page.locator("#headline div").all_inner_texts()
    ]


def place(page, machine_id, minute):
    """Where a machine and a minute are on the screen."""
    page.locator("#plot").evaluate("plot => plot.scrollIntoView({block: 'center'})")
    plot, (start, end) = page.locator("#plot").bounding_box(), view(page)
    row = page.locator("#rows :is(.machine, .resource)", has_text=machine_id).first.bounding_box()
    return plot["x"] + plot["width"] * (minute - start) / (end - start), row["y"] + row["height"] / 2


def click_point(page, id):
    box = page.locator(f"#front [data-schedule={id}]").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    return download.value.path().read_bytes()


def test_the_front_selects_and_compares(open_report):
    result = result_of(trade_off(), everything_about(trade_off()))
    for schedule, changeovers in zip(result.alternatives, (1, 2, 1), strict=True):
        schedule.metrics.changeovers = changeovers
    page = open_report(result)
    assert rows(page, "#schedules") == [
        ["a3★", "Mon 2 Dec 11:30", "1", "20", "α 0–0.2"],
        ["a1", "Mon 2 Dec 09:10", "1", "80", "α 0.45–1"],
        ["a2", "Mon 2 Dec 09:50", "2", "50", "α 0.25–0.4"],
    ]
    expect(page.locator("#front")).to_contain_text("a2 α 0.25–0.4")
    expect(page.locator("#selected")).to_have_text("a3")

    click_point(page, "a1")
    expect(page.get_by_role("radio", name="a1")).to_be_checked()
    assert drawn(page, "job") == [(40, 70)]
    assert downloaded(page) == to_csv(result, result.schedule("a1"))

    page.get_by_role("radio", name="a1").press("ArrowDown")
    expect(page.locator("#selected")).to_have_text("a2")
    page.get_by_label("Compare with").select_option(index=2)
    assert rows(page, "#comparison")[0] == ["Finishes", "Mon 2 Dec 09:50", "Mon 2 Dec 09:10", "−40 min, better"]
    assert ["Locality", "50", "80", "+30, worse"] in rows(page, "#comparison")

    # As in a frame that is folded away and opened again.
    for display in ("none", "block"):
        page.evaluate("d => { document.body.style.display = d; return new Promise(r => setTimeout(r, 50)) }", display)
    expect(page.locator("#front .point")).to_have_count(3)


def test_a_front_of_worst_delays_is_drawn_by_them_and_not_by_makespan(open_report):
    result = result_of(trade_off(), everything_about(trade_off()))
    for schedule in result.alternatives:  # As 0.2 wrote them.
        schedule.time = schedule.cost = None
    result.time_objective, result.orders[0].due = "max_tardiness", datetime.fromisoformat(at(70))
    result.bounds = [
        Corner(makespan=0, locality=each.locality, max_tardiness=each.makespan - 70) for each in result.alternatives
    ]
    for schedule, makespan in zip(result.alternatives, (900, 800, 700), strict=True):
        schedule.max_tardiness, schedule.makespan = schedule.makespan - 70, makespan
    page = open_report(result)
    assert [row[2:4] for row in rows(page, "#schedules")] == [["1", "2 h 20 min"], ["0", "0 min"], ["1", "40 min"]]
    places = [page.locator(f"#front [data-schedule=a{n}]").get_attribute("transform") for n in (1, 2, 3)]
    first, second, third = (re.search(r"[\d.]+", place)[0] for place in places)
    assert (float(second) - float(first)) / (float(third) - float(first)) == pytest.approx(40 / 140)
    assert re.findall(r"H([\d.]+)V", page.locator("#front .bound").get_attribute("d")) == [first, second, third]
    assert page.locator("#front .tick").all_text_contents() == ["none", "1 h", "2 h"]


def test_the_shop_floor_is_drawn_and_told(open_report):
    result = shop_result()
    page = open_report(result)
    assert tiles(page)[:3] == [
        "Finishes | Tue 3 Dec 02:05 | 18 h 5 min after the start",
        "Late orders | 1 | by up to 1 h 25 min",
        "Changeovers | 4 | 50 min of set-up",
    ]
    assert {look: drawn(page, look) for look in ("setup", "pause", "unattended", "rest", "down", "link")} == {
        "setup": [(0, 20), (60, 90)],
        "pause": [(300, 360)],
        "unattended": [(540, 980)],
        "rest": [(300, 420), (540, 660), (980, 1040)],
        "down": [(480, 900)],
        "link": [(660, 1040), (1040, 1040)],
    }
    for machine_id, minute, words in [
        ("Printer", 10, "16 h, unattended 7 h 20 min"),
        ("Mill", 330, "parts 4–6 of 6"),
        ("Mill", 330, "3 h, paused 1 h"),
        ("Spare", 600, "DownMon 2 Dec 16:00 – 23:00"),
    ]:
        page.mouse.move(*place(page, machine_id, minute))
        expect(page.locator("#tooltip")).to_contain_text(words)
    page.mouse.click(*place(page, "Bench", 1060))
    expect(page.locator("#details .leg")).to_contain_text("waits for Housing, Shaft (Housing arrives Tue 3 Dec 01:20)")
    assert (660, 690) in drawn(page, "transport")
    assert downloaded(page) == to_csv(result, result.schedule())


def test_a_resumed_job_is_drawn_around_its_stops(open_report):
    stops = [{"start": at(start), "end": at(end)} for start, end in [(10, 60), (120, 180)]]
    modes = ["stop", "pause", "run"]
    times = {"setup_start": at(0), "start": at(80), "end": at(240), "resumed": True}
    asked = request(
        [machine(mode, setup=30, when_closed=mode, down=stops) for mode in modes],
        [*(order(mode, ("milling", 100)) for mode in modes), order("Next")],
        now=at(200),
        previous=[{"order": mode, "part": 1, "operation": 1, "machine": mode, **times} for mode in modes],
    )
    result = result_of(asked, [schedule_of(translate(asked), [0], [270])])
    page = open_report(result)
    assert (drawn(page, "pause"), drawn(page, "unattended")) == ([(10, 60)] * 3 + [(120, 180)] * 3, [])
    page.mouse.move(*place(page, "stop", 100))
    expect(page.locator("#tooltip")).to_contain_text("1 h 40 min, paused 1 h 50 min")
    assert downloaded(page) == to_csv(result, result.schedule())


def test_orders_on_a_phone_come_first_and_show_due_and_delivery(open_report):
    page = open_report(shop_result(), phone=True)
    assert page.locator("#orders").bounding_box()["y"] < page.locator("#gantt").bounding_box()["y"]
    assert page.locator("#orders tbody tr").first.inner_text().split() == (
        ["Pump", "Acme", "Tue", "3", "Dec", "00:40", "Tue", "3", "Dec", "02:05", "1", "h", "25", "min", "late"]
    )
    assert page.locator("#orders .sideways").evaluate("box => box.scrollWidth == box.clientWidth")
    for words, found in [("acme", ["Pump", "Housing"]), ("PAINT bölt", ["Shaft"]), ("nothing", [])]:
        page.get_by_label("Find an order").fill(words)
        assert page.locator("#orders tbody button").all_text_contents() == found
    page.get_by_label("Find an order").fill("")
    page.get_by_label("Late only").check()
    assert page.locator("#orders tbody button").all_text_contents() == ["Pump"]


def test_a_replan_shows_before_and_after_to_each_party(open_report):
    result = shop_result(replan=True)
    page = open_report(result)
    expect(page.locator("#changes-text")).to_have_text("2 jobs moved, 1 to another machine. 1 order finishes later.")
    assert rows(page, "#later") == [["Pump1 h 25 min late", "Tue 3 Dec 02:0550 min laterwas Tue 3 Dec 01:15"]]
    assert rows(page, "#moved")[0] == [
        "Shaftpainting, parts 4–6",
        "Mon 2 Dec 17:00Spare",
        "Mon 2 Dec 16:30Booth",
        "30 min earlier, other machine",
    ]
    assert (drawn(page, "before"), drawn(page, "moved")) == ([(540, 570), (990, 1035)], [(510, 540), (1040, 1085)])
    page.locator("#moved button").first.click()
    expect(page.locator("#details [aria-current]")).to_contain_text("before: Mon 2 Dec 17:00 on Spare")

    page = open_report(result, provider="Alder", phone=True)
    assert rows(page, "#moved")[0] == ["A job", "Mon 2 Dec 17:00Spare", "another provider", "taken away"]
    for party in ({"provider": "Birch"}, {"customer": "Bolt"}):
        page, cut = open_report(result, **party), narrow(result, **party)
        assert (drawn(page, "pause"), downloaded(page)) == ([(300, 360)], to_csv(cut, cut.schedule()))


def test_a_variant_under_its_alternative_can_be_clicked(open_report):
    asked = request([machine("N1", "North"), machine("S1", "South")], [order("A", parts=2)])
    problem = translate(asked)
    fair = scored(problem, schedule_of(problem, [0, 1], [0, 10]), "fairness")
    page = open_report(result_of(asked, [schedule_of(problem, [0, 0], [0, 10]), fair]))
    click_point(page, "a1")
    expect(page.locator("#selected")).to_have_text("v1")
    expect(page.locator("#measures")).to_contain_text("Fairness1.000")


def test_the_timeline_by_mouse(open_report):
    page = open_report(known_result())
    assert page.locator("#rows div").all_inner_texts() == ["North", "North_1", "South", "South_1", "West", "West_1"]
    assert drawn(page, "booked") == [(10, 30)]
    assert [start for start, _ in drawn(page, "closed")] == [10, 80]

    page.mouse.move(*place(page, "North_1", 20))
    expect(page.locator("#tooltip")).to_contain_text("Booked by earlier-run")
    page.mouse.move(*place(page, "North_1", 50))
    expect(page.locator("#tooltip")).to_contain_text("Mon 2 Dec 08:30 – 09:10, 40 min")

    page.mouse.click(*place(page, "North_1", 50))
    expect(page.locator("#details .leg")).to_have_text(
        ["customer → 5 min transport, 25 min wait →", "→ 15 min transport, 10 min wait →"]
    )
    assert drawn(page, "transport") == [(0, 5), (70, 85)]

    whole, target = view(page), place(page, "South_1", 60)
    page.mouse.move(*place(page, "South_1", 20))
    page.mouse.down()
    page.mouse.move(*target, steps=3)
    page.mouse.up()
    assert [round(edge) for edge in view(page)] == [20, 60]
    page.get_by_role("button", name="Fit").click()
    assert view(page) == whole

    page.locator("#provider").select_option(label="South")
    assert page.locator("#rows div").all_inner_texts() == ["South", "South_1"]


def test_the_timeline_and_tables_without_mouse_or_colour(open_report):
    page = open_report(known_result())
    current = page.locator("#details [aria-current]")
    page.locator("#legend button").last.focus()
    page.keyboard.press("Tab")
    for key, job in [
        ("ArrowRight", "milling on North_1"),
        ("ArrowDown", "milling on South_1"),
        ("ArrowRight", "painting on South_1"),
        ("ArrowDown", "welding on West_1"),
    ]:
        page.keyboard.press(key)
        expect(current).to_contain_text(job)
    start, end = view(page)
    page.keyboard.press("+")
    assert round(view(page)[1] - view(page)[0], 6) == round((end - start) / 2, 6)
    page.keyboard.press("Escape")
    expect(page.locator("#details")).to_be_empty()

    page.keyboard.press("0")
    assert drawn(page, "pattern") == [(10, 40)]
    assert set(page.locator("#plot text").all_text_contents()) == {"Axle", "Beam"}

    assert ["South_1", "40 min", "45 min", "38.1%"] in rows(page, "#loads")
    assert page.locator("#orders td small").all_text_contents() == ["5 min late", "1 h early"]
    page.locator("#orders").get_by_role("button", name="Axle").press("Enter")
    assert rows(page, "#lots") == [
        ["1", "North_1", "Mon 2 Dec 08:30", "09:10", "South_1", "Mon 2 Dec 09:35", "09:45"],
        ["2", "South_1", "Mon 2 Dec 08:20", "08:40", "South_1", "Mon 2 Dec 08:40", "08:50"],
    ]


def test_a_providers_page_on_a_phone(open_report):
    page = open_report(known_result(), phone=True, provider="South")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert rows(page, "#loads") == [["South_1", "40 min", "45 min", "38.1%"]]
    page.touchscreen.tap(*place(page, "South_1", 100))
    expect(page.locator("#details .leg")).to_have_text(["from another provider →"])


def test_a_customers_page_has_no_choice_where_all_schedules_are_alike_for_it(open_report):
    page = open_report(shared_result(), customer="Bolt")
    assert tiles(page)[:2] == ["Complete | Mon 2 Dec 08:40 | 40 min after the start", "Lateness | on time"]
    expect(page.locator("#choice")).to_be_hidden()
    assert rows(page, "#lots") == [["1", "West_1", "Mon 2 Dec 08:10", "08:40"]]
    assert drawn(page, "closed") == []
    expect(page.locator("#providers")).to_be_hidden()


def test_the_platforms_page_follows_its_objectives_and_shows_people_and_tools(open_report):
    result = deal_result()
    page = open_report(result)
    assert rows(page, "#schedules")[1][2:5] == ["1", "1 h 25 min", "€505.50"]
    assert page.locator("#front .title").all_text_contents() == ["Price", "Weighted delay"]
    expect(page.locator("#declined")).to_contain_text("Gear (Bolt)")
    assert "deliver" not in page.locator("main").inner_text().lower()
    assert page.locator("#rows .resource").all_inner_texts() == ["Ana", "Millers ×3", "", "Fixture"]
    assert drawn(page, "units") == [(0, 20), (60, 270), (60, 270), (270, 300), (270, 510), (360, 510)]
    page.mouse.move(*place(page, "Millers", 100))
    expect(page.locator("#tooltip")).to_contain_text("Millers: 2 of 3 in useMill: Shaft")
    assert ["Millers", "13 h", "2 of 3", "54.2%"] in rows(page, "#loads")
    assert downloaded(page) == to_csv(result, result.schedule())


def test_a_customer_chooses_by_its_own_lateness_price_and_providers(open_report):
    result = deal_result()
    result.orders[2].deliver = result.orders[0].deliver = True
    page = open_report(result, customer="Acme")
    assert rows(page, "#schedules") == [
        ["a1★earliest", "Tue 3 Dec 02:05Alder", "1 h 25 min late", "€165.50", "Alder", "earliest"],
        ["a2cheapest", "Tue 3 Dec 03:05Alder", "2 h 25 min late", "€161.00", "Alder", "cheapest"],
    ]
    assert tiles(page)[0].startswith("Delivered")
    assert (page.locator("h1 .status").inner_text(), "α" in page.content()) == ("offer", False)
    page.get_by_role("radio", name="a2").check()
    expect(page.locator("#state code").first).to_have_text("maas accept shop a2")


def test_a_customer_sees_what_a_replan_did_to_its_provider_and_price_and_is_asked_to_confirm(open_report):
    asked = [Party(role="customer", name="Bolt"), Party(role="provider", name="Birch")]
    hold = HoldStatus(alternative="a1", until="2024-12-03T11:00Z", confirm=True, waiting_for=asked)
    page = open_report(deal_result(replan=True), customer="Bolt", hold=hold, phone=True)
    assert rows(page, "#later")[0][2:] == ["Birchwas Alder, Birch", "€340.00+€226.67was €113.33"]
    expect(page.locator("#changes-text")).to_contain_text("1 order changes providers. The price rises by €226.67.")
    for words in ("held until Tue 3 Dec 12:00", "1 other party has yet", "maas decline --customer=Bolt shop"):
        expect(page.locator("#state")).to_contain_text(words)
    expect(page.locator("#declined")).to_contain_text("could be complete by Tue 3 Dec 09:00")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_provider_sees_its_revenue_its_load_and_its_own_people(open_report):
    page = open_report(deal_result(), provider="Birch")
    assert tiles(page)[1:] == [
        "Revenue | €340.00",
        "Work | 7 h | in 4 jobs, and 30 min of set-up",
        "Highest load | 85.7% | of the free time of Mill",
    ]
    assert page.locator("#rows .resource").all_inner_texts() == ["Millers ×3", "", "Fixture"]


def test_names_that_look_like_markup_stay_text(open_report):
    def dressed(name):
        return (
            "__proto__"
            if name == "West_1"
            else f'=é;@"<b>{name}</b></script><!--<img src=x onerror=alert(1)>{{{{7}}}}&lt;'
        )

    result = shared_result(dressed)
    page = open_report(result, phone=True)
    assert downloaded(page) == to_csv(result, result.schedule())
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.set_viewport_size({"width": 1400, "height": 1000})
    for key in ("ArrowRight", "+", "+"):
        page.locator("#gantt").press(key)
    expect(page.locator("#plot text").first).to_have_text(dressed("Axle"))
    assert page.title() == f"Schedule {dressed('batch')}"
    for selector, name in [("h1", "batch"), ("#rows", "South"), ("#legend", "Beam"), ("#details", "Acme")]:
        expect(page.locator(selector)).to_contain_text(dressed(name))
    assert any(row[:2] == ["__proto__", "30 min"] for row in rows(page, "#loads"))
    assert page.locator("img").count() == 0


def test_times_are_on_the_runs_clock_across_a_clock_change(open_report):
    asked = request(orders=[order("A", ("milling", 240))], start="2025-03-30T00:00", timezone="Europe/Madrid")
    result = result_of(asked, everything_about(asked))
    page = open_report(result)
    assert downloaded(page) == to_csv(result, result.schedule())
    assert rows(page, "#lots") == [["1", "M1", "Sun 30 Mar 00:00", "05:00"]]
    ticks = [text[-5:] for text in page.locator("#axis span").all_text_contents()]
    assert ticks[:6] == ["00:00", "00:30", "01:00", "01:30", "03:00", "03:30"]


def test_the_page_is_light_and_words_time_as_messages_do(browser):
    assert len(render_report(shop_result()).encode()) < 150_000
    page, lengths = browser.new_page(), [0, 1, 59, 60, 61, 1439, 1440, 1445, 3120, 100_000]
    page.add_script_tag(content=(files("maas_producer.report") / "assets" / "clock.js").read_text("utf-8"))
    assert page.evaluate("lengths => lengths.map(duration)", lengths) == list(map(duration, lengths))
    page.close()


def test_five_thousand_jobs_take_few_shapes_and_stay_reachable(open_report):
    machines = [machine(f"M{number}", f"P{number // 10}") for number in range(200)]
    asked = request(machines, [order(f"R{number}", *[("milling", 9)] * 4, parts=25) for number in range(50)])
    page = open_report(result_of(asked, [greedy(translate(asked), 0)]))
    assert (page.locator("#plot path").count() < 40, len(rows(page, "#orders"))) == (True, 10)
    page.locator("#orders .more").click()
    assert len(rows(page, "#orders")) == 50
    page.locator("#gantt").evaluate("box => box.scrollTo(0, box.scrollHeight)")
    bars = "[...document.querySelectorAll('#plot .job')].map(path => path.getBBox())"
    page.wait_for_function(f"() => {bars}.some(box => box.y + box.height > 4800)")
    page.get_by_role("button", name="Zoom in").click()
    page.locator("#gantt").press("ArrowRight")
    expect(page.locator("#details .job")).to_have_count(4)


def test_results_without_a_schedule_show_their_reasons(open_report):
    reason = Note("error", "conflict", "orders[0]", "<i>no window</i> is long enough")
    page = open_report(result_of(shared_request(), [LowerBound(UNLIMITED, IMPOSSIBLE), reason]))
    expect(page.locator("h1")).to_contain_text("infeasible")
    expect(page.locator("#reasons")).to_contain_text(reason.message)

    page = open_report(refusal("bad", "rejected", [Fault(code="missing_field", path="start", message="is required")]))
    expect(page.locator("#reasons")).to_contain_text("missing_field at start")
