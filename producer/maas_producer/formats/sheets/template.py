"""A filled spreadsheet to start from: a week of three small, made-up shops."""

import csv
import io
from datetime import date, datetime, time

from maas_producer.views.workbook import Rows, write_workbook


def _january(day: int, hour: int) -> datetime:
    return datetime(2025, 1, day, hour)


_REQUEST: Rows = [
    ("setting", "value"),
    ("id", "week-3"),
    ("start", _january(13, 6)),
    ("timezone", "Europe/Madrid"),
    ("time limit", 10),
    ("time objective", "weighted_tardiness"),
    ("cost objective", "price"),
    ("currency", "EUR"),
]
# fmt: off
_ORDERS: Rows = [
    ("order", "customer", "parts", "lot size", "due", "priority", "after", "deliver", "optional", "only", "never",
     "service", "minutes", "lot minutes", "wait after", "family", "needs", "together", "release",
     "transport to North", "transport to South", "transport to West"),
    ("Housing", "Acme", 12, 6, _january(13, 20), "", "", "", "", "", "",
     "milling", 25, "", "", "", "", "provider", "", 30, 150, 90),
    ("Housing", "", "", "", "", "", "", "", "", "", "",
     "painting", 2, 15, 120, "black", "", "", "", "", "", ""),
    ("Shaft", "Acme", 12, 12, _january(13, 20), "", "", "", "", "", "",
     "turning", 12.5, "", "", "", "", "", "", 30, 150, 90),
    ("Pump", "Acme", 12, 12, _january(14, 12), 3, "Housing, Shaft", "yes", "", "", "",
     "assembly", 10, "", "", "", "test rig", "", "", 30, 150, 90),
    ("Bracket", "Borealis", 200, 100, _january(14, 10), "", "", "yes", "", "", "",
     "milling", 1.5, "", "", "", "", "", "", 180, 45, 120),
    ("Bracket", "", "", "", "", "", "", "", "", "", "",
     "painting", 0.2, 15, 120, "white", "", "", _january(13, 12), "", "", ""),
    ("Manifold", "Borealis", 1, "", _january(14, 12), 2, "", "yes", "", "", "",
     "printing", 840, "", 60, "", "", "", "", 180, 45, 120),
    ("Manifold", "", "", "", "", "", "", "", "", "", "North",
     "milling", 45, "", "", "", "", "", "", "", "", ""),
]
# fmt: on
_MACHINES: Rows = [
    ("machine", "provider", "service", "rate", "hourly rate", "setup", "when closed", "needs"),
    ("North mill", "North", "milling", 1.2, 48, 30, "pause", ""),
    ("North mill", "", "turning", 1.4, "", "", "", ""),
    ("North booth", "North", "painting", 1, 55, 20, "stop", ""),
    ("South mill", "South", "milling", 0.8, 94.5, 45, "pause", "setter (setup)"),
    ("South lathe", "South", "turning", 0.9, 82, 20, "pause", "setter (setup)"),
    ("South bench", "South", "assembly", 1, 60, "", "pause", ""),
    ("West printer", "West", "printing", 1, 12.5, 15, "run", ""),
    ("West booth", "West", "painting", 1.1, 42, 20, "stop", ""),
    ("West bench", "West", "assembly", 1.3, 38, "", "pause", ""),
]
_RESOURCES: Rows = [
    ("resource", "provider", "kind", "skills", "count", "days", "start", "end"),
    ("South setters", "South", "crew", "setter", 1, "mon-fri", time(8), time(17)),
    ("South setters", "", "", "", 1, "mon-fri", time(14), time(17)),
    ("South rig", "South", "tool", "test rig", 1, "", "", ""),
    ("West rig", "West", "tool", "test rig", 1, "", "", ""),
]
_SHIFTS: Rows = [
    ("machine or provider", "days", "start", "end"),
    ("North", "mon-fri", time(6), time(22)),
    ("South", "mon-fri", time(8), time(13)),
    ("South", "mon-fri", time(14), time(17)),
    ("West", "mon-sat", time(7), time(19)),
]
_HOLIDAYS: Rows = [("machine or provider", "date"), ("South", date(2025, 1, 20))]
_DOWN: Rows = [
    ("machine or resource", "start", "end"),
    ("South lathe", _january(13, 8), _january(13, 12)),
    ("West rig", _january(13, 7), _january(13, 19)),
]
_CHANGEOVERS: Rows = [
    ("machine or provider", "from", "to", "minutes"),
    ("North booth, West booth", "white", "black", 10),
    ("North booth, West booth", "black", "white", 60),
]
_TRANSPORT: Rows = [
    ("from", "to", "minutes"),
    ("North", "North", 10),
    ("North", "South", 180),
    ("North", "West", 90),
    ("South", "South", 10),
    ("South", "West", 120),
    ("West", "West", 10),
]
_HELP: Rows = [
    ("sheet", "how to fill it"),
    ("Orders", "One row an operation, in the order of work. What belongs to the whole order is needed only once."),
    ("Orders", "minutes is for one part, and lot minutes is added to each lot. Parts travel in lots of lot size."),
    ("Orders", "after names the orders that go into this one. wait after is drying or cooling, in minutes."),
    ("Orders", "transport to … is the minutes from the customer. With deliver, the way back counts towards due."),
    ("Orders", "only and never name machines or providers. An optional order is declined if it misses its deadline."),
    ("Orders", "release, only and never hold the order in its first row, and that operation alone in a later one."),
    ("Orders", "together keeps all lots of an operation on one machine, or with one provider."),
    ("Orders", "due is a date and time, or a date alone for the end of that day."),
    ("Orders", "More columns: step, machine, status, deadline, setup, material, dimensions mm, weight kg."),
    ("Machines", "One row for each service of a machine. A job takes its minutes times the rate: higher is slower."),
    ("Machines", "when closed: stop (a job fits one shift), pause (it goes on next shift) or run (unattended)."),
    ("Machines", "setup is the minutes to take up another family of work. Changeovers lists the exceptions."),
    ("Machines", "hourly rate is money for an hour of work or set-up. Request names the currency."),
    ("Resources", "People and tools. Each row with a count is a team, and their counts add up. No hours is always."),
    (
        "Resources",
        "needs, in Orders and Machines, asks for skills: mould 7, setter (setup), 2 x operator (work).",
    ),
    ("Shifts", "A provider stands for all of its machines. A machine with no shifts is always open."),
    ("Transport", "Minutes between providers or machines, either way. Write none where there is no route."),
    ("Request", "Give each new plan a new id. cost objective is price or locality."),
    ("Request", "time objective is weighted_tardiness, max_tardiness, lead_time or makespan."),
    ("All", "Delete the sheets and columns that you do not need. `maas validate FILE` shows how it is read."),
]


def workbook_template() -> bytes:
    return write_workbook(
        [
            ("Orders", _ORDERS),
            ("Machines", _MACHINES),
            ("Resources", _RESOURCES),
            ("Shifts", _SHIFTS),
            ("Holidays", _HOLIDAYS),
            ("Down", _DOWN),
            ("Changeovers", _CHANGEOVERS),
            ("Transport", _TRANSPORT),
            ("Request", _REQUEST),
            ("Help", _HELP),
        ]
    )


def orders_template() -> bytes:
    """The workbook's orders as CSV."""
    text = io.StringIO()
    rows = ([f"{cell:%Y-%m-%d %H:%M}" if isinstance(cell, datetime) else cell for cell in row] for row in _ORDERS)
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
