import re
from datetime import datetime

from maas_producer.cli.display import progress, show_front
from maas_schemas.faults import Fault
from maas_schemas.messages.result import Alternative, DeclinedOrder, Metrics, NetworkSummary, OrderSummary, Result
from maas_worker.sweep.result import refusal
from tests.support.requests import trade_off
from tests.support.results import everything_about, result_of


def test_the_front_is_a_table_on_standard_error(capsys):
    show_front(result_of(trade_off(), everything_about(trade_off())))
    printed = capsys.readouterr()
    lines = [" ".join(line.split()) for line in printed.err.splitlines()]
    assert printed.out == ""
    assert lines[0] == "trade-off: optimal in 1.0 s, the whole front is proven"
    assert lines[2] == "id makespan locality proven changeovers fairness idle best for"
    assert re.fullmatch(r"a3 \* 3 h 30 min 20 yes \d 0.500 0 min α 0–0.2", lines[6])
    assert lines[-1].startswith('bottleneck: machine "Near_1"')


def test_the_table_leads_with_the_objective_and_drops_lesser_columns_on_a_narrow_terminal(capsys, monkeypatch):
    metrics = Metrics(late_orders=2, changeovers=31, enclosed_idle=7)
    schedule = Alternative(id="a1", makespan=3005, locality=12000, max_tardiness=90, metrics=metrics, jobs=[])
    orders = [OrderSummary(id="A", parts=1, due=datetime(2025, 1, 1))]
    result = Result(
        id="x",
        status="feasible",
        recommended="a1",
        alternatives=[schedule],
        orders=orders,
        time_objective="max_tardiness",
    )

    def heading_and_row():
        show_front(result)
        return [" ".join(line.split()) for line in capsys.readouterr().err.splitlines()][2:5:2]

    assert heading_and_row() == [
        "id max tardiness makespan locality proven late changeovers fairness idle best for",
        "a1 * 1 h 30 min 2 d 2 h 5 min 12,000 no 2 31 1.000 7 min",
    ]
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "dumb")
    assert heading_and_row()[1] == "a1 * 1 h 30 min 2 d 2 h 5 min 12,000 2 31"


def test_markup_and_escapes_stay_text(capsys):
    show_front(refusal("[bold]x[/]\x1b[2J", "rejected", [Fault(code="bad", path="id", message=":smile: [/red]\n")]))
    assert capsys.readouterr().err == "[bold]x[/]\\x1b[2J: rejected\nerror: id: :smile: [/red]\\n\n"


def test_the_bar_is_drawn_only_on_a_terminal(capsys, monkeypatch):
    def drawn(terminal):
        monkeypatch.setenv("TTY_COMPATIBLE", terminal)
        with progress(10) as update:
            update(1.0, [(70, 80), (210, 20)], 1.5)
        return capsys.readouterr().err

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    assert drawn("0") == ""
    assert "2 on the front, makespan from 1 h 10 min, locality from 20, gap 1.50%" in drawn("1")


def test_a_reason_that_several_orders_share_is_printed_once(capsys):
    faults = [Fault(code="conflict", path=f"orders[{index}]", message="why") for index in (0, 2)]
    show_front(refusal("x", "infeasible", faults))
    assert capsys.readouterr().err == "x: infeasible\nerror: orders[0], orders[2]: why\n"


def test_the_objectives_money_and_declined_orders_are_shown_as_what_they_are(capsys):
    schedule = Alternative(id="a1", makespan=60, locality=0, price=2112605, metrics=Metrics(lead_time=95), jobs=[])
    declined = DeclinedOrder(order="Rush", message="its deadline is too soon", earliest=datetime(2025, 1, 14, 9, 30))
    objectives = {
        "time_objective": "lead_time",
        "cost_objective": "price",
        "network": NetworkSummary(currency="[b]EUR"),
    }
    show_front(
        Result(id="x", status="feasible", recommended="a1", alternatives=[schedule], declined=[declined], **objectives)
    )
    lines = [" ".join(line.split()) for line in capsys.readouterr().err.splitlines()]
    assert lines[2].startswith("id lead time makespan price, [b]EUR proven")
    assert lines[4].startswith("a1 * 1 h 35 min 1 h 21,126.05 no")
    assert lines[-1] == 'declined: order "Rush": its deadline is too soon; it could be complete Tue 14 Jan 09:30'
