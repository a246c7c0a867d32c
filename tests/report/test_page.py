"""The report in Chromium. Loading a page is the costly step, so each test takes one reader through several things."""

from playwright.sync_api import expect

from maas_schemas.faults import Fault
from maas_worker.scheduling.findings import IMPOSSIBLE, Floor, Note, Schedule
from maas_worker.scheduling.preferences import scored
from maas_worker.scheduling.problem import FOREVER
from maas_worker.scheduling.translate import translate
from maas_worker.sweep.result import refusal
from tests.support.requests import machine, order, request, trade_off
from tests.support.results import everything_about, greedy, result_of, shared_request, shared_result

expect.set_options(timeout=30_000)


def known_result():
    """Axle's part 1 goes from North_1 (08:30–09:10) to South_1 (09:35–09:45); part 2 stays on South_1."""
    asked = shared_request()
    return result_of(asked, [Schedule.of(translate(asked), [0, 1, 1, 1, 2], [30, 95, 20, 40, 10])])


def rows(page, selector):
    script = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f"{selector} tbody tr").evaluate_all(script)


def trace(page, name, plot="plot"):
    """The distinct x values of the traces of this name."""
    script = "([plot, name]) => document.getElementById(plot).data.filter(t => t.name === name).flatMap(t => t.x)"
    return sorted({x for x in page.evaluate(script, [plot, name]) if x is not None})


def view(page):
    return page.evaluate("document.getElementById('plot').layout.xaxis.range")


def place(page, machine_id, minute):
    """Where a machine and a minute are on the screen."""
    page.locator("#plot").scroll_into_view_if_needed()
    plot, (start, end) = page.locator("#plot").bounding_box(), view(page)
    row = page.locator("#rows .machine", has_text=machine_id).bounding_box()
    return plot["x"] + plot["width"] * (minute - start) / (end - start), row["y"] + row["height"] / 2


def click_point(page, symbol_index):
    box = page.locator("#front .point").nth(symbol_index).bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def test_the_front_selects_and_compares(open_report):
    page = open_report(result_of(trade_off(), everything_about(trade_off())))
    assert rows(page, "#schedules") == [
        ["a1", "70 min", "80", "α 0.45–1", "yes"],
        ["a2", "110 min", "50", "α 0.25–0.4", "yes"],
        ["a3★", "210 min", "20", "α 0–0.2", "yes"],
    ]
    assert trace(page, "bound", "front")[:3] == [70, 110, 210]
    expect(page.locator("#front")).to_contain_text("a2 α 0.25–0.4")
    expect(page.locator("#selected")).to_have_text("a3")

    click_point(page, 0)
    expect(page.locator("#selected")).to_have_text("a1")
    expect(page.get_by_role("radio", name="a1")).to_be_checked()
    assert trace(page, "jobs") == [40, 70]

    page.get_by_role("radio", name="a1").press("ArrowDown")
    expect(page.locator("#selected")).to_have_text("a2")
    page.get_by_label("Compare with").select_option(index=1)
    assert rows(page, "#comparison")[:2] == [
        ["Makespan", "110 min", "70 min", "−40 min, better"],
        ["Locality", "50", "80", "+30, worse"],
    ]


def test_a_variant_under_its_alternative_can_be_clicked(open_report):
    asked = request([machine("N1", "North"), machine("S1", "South")], [order("A", parts=2)])
    problem = translate(asked)
    fair = scored(problem, Schedule.of(problem, [0, 1], [0, 10]), "fairness")
    page = open_report(result_of(asked, [Schedule.of(problem, [0, 0], [0, 10]), fair]))
    click_point(page, 0)
    expect(page.locator("#selected")).to_have_text("v1")
    expect(page.locator("#measures")).to_contain_text("Fairness1.000")


def test_the_timeline_by_mouse(open_report):
    page = open_report(known_result())
    assert page.locator("#rows div").all_inner_texts() == ["North", "North_1", "South", "South_1", "West", "West_1"]
    assert trace(page, "booked") == [10, 30]
    assert {10, 30, 80} <= set(trace(page, "closed"))

    page.mouse.move(*place(page, "North_1", 20))
    expect(page.locator("#tooltip")).to_contain_text("Booked by earlier-run")
    page.mouse.move(*place(page, "North_1", 50))
    expect(page.locator("#tooltip")).to_contain_text("Mon 2 Dec 08:30 – 09:10, 40 min")

    page.mouse.click(*place(page, "North_1", 50))
    expect(page.locator("#details .leg")).to_have_text(
        ["customer → 5 min transport, 25 min wait →", "→ 15 min transport, 10 min wait →"]
    )
    assert trace(page, "transport") == [0, 5, 70, 85]

    whole, target = view(page), place(page, "South_1", 60)
    page.mouse.move(*place(page, "South_1", 20))
    page.mouse.down()
    page.mouse.move(*target, steps=3)
    page.mouse.up()
    page.wait_for_function("document.getElementById('plot').layout.xaxis.range[1] < 62")
    assert [round(edge) for edge in view(page)] == [20, 60]
    page.get_by_role("button", name="Fit").click()
    assert view(page) == whole

    page.get_by_label("Provider").select_option(label="South")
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
    patterns = "document.getElementById('plot').data.filter(t => t.name === 'jobs').map(t => t.fillpattern.shape)"
    assert len(set(page.evaluate(patterns))) == 2
    assert set(page.locator("#plot .textpoint").all_text_contents()) == {"Axle", "Beam"}

    assert ["South_1", "40 min", "45 min", "38.1%"] in rows(page, "#loads")
    assert [(row[0], row[-1]) for row in rows(page, "#orders")] == [("Axle", "5 min late"), ("Beam", "60 min early")]
    page.locator("#order").select_option(label="Axle (Acme)")
    assert rows(page, "#parts") == [
        ["1", "North_1", "Mon 2 Dec 08:30", "09:10", "South_1", "Mon 2 Dec 09:35", "09:45"],
        ["2", "South_1", "Mon 2 Dec 08:20", "08:40", "South_1", "Mon 2 Dec 08:40", "08:50"],
    ]


def test_a_providers_page_on_a_phone(open_report):
    page = open_report(known_result(), phone=True, provider="South")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert rows(page, "#loads") == [["South_1", "40 min", "45 min", "38.1%"]]
    page.touchscreen.tap(*place(page, "South_1", 100))
    expect(page.locator("#details .leg")).to_have_text(["from another provider →"])


def test_a_customers_page_offers_each_schedule_by_its_own_figures(open_report):
    page = open_report(shared_result(), customer="Bolt")
    assert {tuple(row[1:]) for row in rows(page, "#schedules")} == {("1", "30 min", "Mon 2 Dec 08:40")}
    assert rows(page, "#parts") == [["1", "West_1", "Mon 2 Dec 08:10", "08:40"]]
    assert trace(page, "closed") == []
    expect(page.locator("#providers")).to_be_hidden()


def test_names_that_look_like_markup_stay_text(open_report):
    def dressed(name):
        return (
            "__proto__" if name == "West_1" else f"<b>{name}</b></script><!--<img src=x onerror=alert(1)>{{{{7}}}}&lt;"
        )

    page = open_report(shared_result(dressed), phone=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.set_viewport_size({"width": 2600, "height": 1000})
    expect(page.locator("#plot .textpoint").first).to_have_text(dressed("Axle"))
    page.locator("#gantt").press("ArrowRight")
    assert page.title() == f"Schedule {dressed('batch')}"
    for selector, name in [("h1", "batch"), ("#rows", "South"), ("#legend", "Beam"), ("#details", "Acme")]:
        expect(page.locator(selector)).to_contain_text(dressed(name))
    assert any(row[:2] == ["__proto__", "30 min"] for row in rows(page, "#loads"))
    assert page.locator("img").count() == 0


def test_times_are_on_the_runs_clock_across_a_clock_change(open_report):
    asked = request(orders=[order("A", ("milling", 240))], start="2025-03-30T00:00", timezone="Europe/Madrid")
    page = open_report(result_of(asked, everything_about(asked)))
    assert rows(page, "#parts") == [["1", "M1", "Sun 30 Mar 00:00", "05:00"]]
    ticks = [text[-5:] for text in page.locator("#axis span").all_text_contents()]
    assert ticks[:6] == ["00:00", "00:30", "01:00", "01:30", "03:00", "03:30"]


def test_five_thousand_jobs_take_few_shapes_and_stay_reachable(open_report):
    machines = [machine(f"M{number}", f"P{number // 10}") for number in range(40)]
    asked = request(machines, [order(f"R{number}", *[("milling", 9)] * 4, parts=25) for number in range(50)])
    page = open_report(result_of(asked, [greedy(translate(asked), 0)]))
    assert page.locator("#plot path").count() < 500
    page.get_by_role("button", name="Zoom in").click()
    page.locator("#gantt").press("ArrowRight")
    expect(page.locator("#details .job")).to_have_count(4)


def test_results_without_a_schedule_show_their_reasons(open_report):
    reason = Note("error", "conflict", "orders[0]", "<i>no window</i> is long enough")
    page = open_report(result_of(shared_request(), [Floor(FOREVER, IMPOSSIBLE), reason]))
    expect(page.locator("h1")).to_contain_text("infeasible")
    expect(page.locator("#reasons")).to_contain_text(reason.message)

    page = open_report(refusal("bad", "rejected", [Fault(code="missing_field", path="start", message="is required")]))
    expect(page.locator("#reasons")).to_contain_text("missing_field at start")
