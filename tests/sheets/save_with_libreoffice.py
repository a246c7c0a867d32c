"""Has LibreOffice save one workbook in each format and two locales, as the files in `saved`.

Run it as `python -m tests.sheets.save_with_libreoffice`. The tests only read what it saved.
"""

import os
import shutil
import subprocess
from datetime import date, datetime, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.sheets import Shown, Struck, workbook

SAVED = Path(__file__).with_name("saved")
HOURS, PADDED, LOCAL_DAY, LOCAL_STAMP = '0.0" h"', "0000", "mm-dd-yy", "m/d/yy h:mm"
SHEETS = {
    "Orders": [
        ["Week 3"],
        ["Work order", "Customer", "Qty", "Due date", "Operation", "Time per part", "Setup (min)"],
        [
            Shown(7, PADDED),
            "Müller  & Co",
            12,
            Shown(date(2025, 2, 3), LOCAL_DAY),
            "sawing",
            Shown(1.5, HOURS),
            "=2*15",
        ],
        [None, None, None, None, "painting", timedelta(seconds=90), "=G3-30"],
        ["B", None, 1, Shown(date(2025, 1, 28), LOCAL_DAY), "sawing", Shown("=F3/3", HOURS), 7.5],
        ["Total", None, "=SUM(C3:C5)"],
    ],
    "Machines": [
        ["machine", "service", "efficiency"],
        ["Saw", "sawing", Shown(0.8, "0%")],
        [40, "painting", Shown(1, "0%")],
    ],
    "Shifts": [["days", "from", "to"], ["Monday to Friday", time(6), time(14, 30)]],
    "Down": [
        ["machine", "from", "to"],
        ["Saw", date(2025, 1, 14), date(2025, 1, 14)],
        [40, datetime(2025, 1, 14, 8), Shown(datetime(2025, 1, 15), LOCAL_STAMP)],
    ],
    "Request": [["start", datetime(2025, 1, 13, 6)], ["fallback", False]],
}
FAULTY = {"Orders": [["order", "parts", "service", "minutes", "due"], ["A", 1, "sawing", "=1/0", "=NA()"]]}
STRUCK = {
    "Orders": [
        ["order", "parts", "service", "minutes"],
        *([*map(Struck, [id, 1, "sawing", 5])] if id != "B" else [id, 1, "sawing", 5] for id in "ABCD"),
    ]
}


def save(content, name, filter, locale="en_US"):
    with TemporaryDirectory() as folder:
        Path(folder, "source.xlsx").write_bytes(content)
        command = ["soffice", f"-env:UserInstallation=file://{folder}/profile", "--headless", "--convert-to", filter]
        environment = os.environ | {"LC_ALL": f"{locale}.UTF-8"}
        subprocess.run([*command, "--outdir", "out", "source.xlsx"], cwd=folder, env=environment, check=True)
        shutil.copy(next(Path(folder, "out").iterdir()), SAVED / name)


if __name__ == "__main__":
    week = workbook(["A1:G1", "A3:A4", "C3:C4"], **SHEETS)
    for suffix in ("xlsx", "xls", "ods"):
        save(week, f"week.{suffix}", suffix)
        save(workbook(**FAULTY), f"errors.{suffix}", suffix)
        save(workbook(**STRUCK), f"struck.{suffix}", suffix)
    save(week, "week-us.csv", "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,true")
    save(week, "week-de.csv", "csv:Text - txt - csv (StarCalc):59,34,76,1,,0,false,true,true", "de_DE")
