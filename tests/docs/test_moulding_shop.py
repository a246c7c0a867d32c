"""The how-to on people and tools runs as printed, and what it says of the plan is so."""

import os
import shutil

import icalendar
import openpyxl

from maas_schemas import Result
from tests.docs.test_tutorial import shell
from tests.support.manual import code_blocks
from tests.support.stack import ROOT


def test_the_moulding_shop_keeps_to_its_setters_shifts_and_its_night_crew(tmp_path):
    (tmp_path / "examples").mkdir()
    example = (ROOT / "examples/moulding-shop.yaml").read_text()
    shutil.copy(ROOT / "examples/moulding-shop.yaml", tmp_path / "examples")
    lines = (line.strip() for block in code_blocks("people-and-tools.md", "yaml") for line in block.splitlines())
    assert [line for line in lines if line.removeprefix("- ") not in example] == []
    shell("".join(code_blocks("people-and-tools.md", "sh")), tmp_path, dict(os.environ))

    schedule = Result.model_validate_json((tmp_path / "moulding.json").read_bytes()).schedule()
    setups = [job for job in schedule.jobs if job.setup_start]
    assert len(setups) >= 4
    assert all(6 <= job.setup_start.hour <= job.start.hour <= 16 for job in setups)
    midnight = schedule.jobs[0].start.replace(day=3, hour=0, minute=0)
    assert 1 <= sum(job.start <= midnight < job.end for job in schedule.jobs) <= 2
    events = icalendar.Calendar.from_ical((tmp_path / "ben.ics").read_bytes()).walk("VEVENT")
    assert [event.start for event in events] == sorted(job.setup_start for job in setups if "Ben" in job.resources)
    assert "Moulding shop people" in openpyxl.load_workbook(tmp_path / "week.xlsx").sheetnames
