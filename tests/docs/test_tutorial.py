"""The tutorial's commands run as they are printed, and what it says of their outcome is so."""

import os
import subprocess
import sys
from pathlib import Path

import openpyxl

from maas_schemas import Result
from tests.support.manual import code_blocks
from tests.support.stack import PATIENCE


def shell(script, folder, env):
    env = env | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["sh", "-ec", script], cwd=folder, env=env, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_spreadsheet_becomes_an_accepted_and_replanned_schedule(stack, tmp_path):
    for block in code_blocks("tutorial.md", "sh"):
        shell(block, tmp_path, stack.env)

    first = Result.model_validate_json((tmp_path / "week-3.json").read_bytes())
    assert len(first.alternatives) > 1
    book = openpyxl.load_workbook(tmp_path / "schedule.xlsx")
    assert [name for name in book.sheetnames if name != "South people"] == [
        "All jobs",
        "Orders",
        *sorted({job.provider for job in first.schedule("a1").jobs}),
    ]
    assert book["All jobs"].max_row == 1 + len(first.schedule("a1").jobs)

    [booking] = stack.client.bookings("shops")
    begun = [job for job in first.schedule("a1").jobs if job.start.isoformat() < "2025-01-13T10"]
    assert booking.run == "week-3b"
    assert [job.operation for job in booking.jobs if job.order == "Flange"] == [1, 2]
    assert begun
    assert {(job.machine, job.start) for job in begun} <= {(job.machine, job.start) for job in booking.jobs}
    assert "BEGIN:VEVENT" in (tmp_path / "north.ics").read_text()


def test_the_commands_of_the_page_on_spreadsheets_run(tmp_path):
    printed = shell("".join(code_blocks("spreadsheets.md", "sh")), tmp_path, dict(os.environ))
    [reading] = code_blocks("spreadsheets.md", "text")
    assert reading in printed
    assert "Work in all: 2.5 h" in printed
    assert "North mill" in (tmp_path / "plan.yaml").read_text()
