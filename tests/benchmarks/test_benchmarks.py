"""The benchmarks run, and their measures are right. Nothing here asserts a speed."""

import json
from importlib.util import find_spec

import pytest
from typer.testing import CliRunner

from benchmarks import paper_cp, quality, suite
from benchmarks.__main__ import app
from benchmarks.tables import Report
from maas_schemas.result import Alternative, Corner, Result, SweepRow
from maas_worker.scheduling.findings import exact_alpha
from tests.support.brute_force import least_objective, pareto_front, violations
from tests.support.requests import trade_off
from tests.support.tiny_problems import tiny_problem
from tests.support.tools import unavailable

FRONT = [(70, 80), (110, 50), (210, 20)]


def benchmark(folder, part, *flags, needs=None):
    if needs and not find_spec(needs):
        unavailable(f"{needs} is not installed; it comes with the benchmarks extra")
    run = CliRunner().invoke(app, [part, "--output", str(folder / "out"), *map(str, flags)], catch_exceptions=False)
    assert run.exit_code == 0, run.output
    return json.loads((folder / "out" / f"{part}.json").read_bytes())["tables"]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "small-01.json").write_text(trade_off(time_limit=60, variants=[]).model_dump_json())
    return tmp_path


def test_a_folder_is_swept_beside_the_reference_and_the_papers_model(folder):
    (folder / "known.json").write_text(json.dumps({"small-01": {"front": FRONT}}))
    flags = ["--folder", folder / "in", "--reference", folder / "known.json", "--baseline-on", "small-*"]
    [row], [family], [baseline] = benchmark(folder, "sweeps", *flags).values()
    assert (row["status"], row["points"], row["over reference %"], row["false claims"]) == ("optimal", 3, 0, 0)
    assert row["peak MB"] > 0
    assert (family["family"], family["optimal"]) == ("small", 1)
    assert baseline["its α proven"] == 21
    assert 0 < baseline["its hypervolume"] <= baseline["our hypervolume"]


def test_job_shops_are_measured_against_their_tables(tmp_path):
    # One job of two operations, each quickest on its own machine: the front is the one point (5, 5).
    (tmp_path / "shop1.fjs").write_text("1 2 2\n2 2 1 2 2 4 2 1 6 2 3\n")
    (tmp_path / "bounds.csv").write_text("file,upper\nshop1.fjs,4\n")
    (tmp_path / "fronts.csv").write_text("file,makespan,total_workload\nshop1.fjs,5,6\nshop1.fjs,4,9\n")
    [row] = benchmark(tmp_path, "job-shops", "--bounds", tmp_path / "bounds.csv", needs="pyjobshop")["Instances"]
    assert (row["makespan"], row["PyJobShop"], row["over best %"]) == (5, 5, 25)
    assert benchmark(tmp_path, "fronts", "--fronts", tmp_path / "fronts.csv")["Families"][-1]["share %"] == 50


def test_the_study_has_the_papers_tables_and_figure(folder):
    tables = benchmark(folder, "study", "--folder", folder / "in", "--only", "*", needs="matplotlib")
    [table_3], [theirs], [ours], figure_2, table_6 = tables.values()
    assert {table_3[f"{model} {bound}"] for model in ("MILP", "CP", "our") for bound in ("LB", "UB")} == {70}
    assert (ours["makespan min"], ours["makespan max"], ours["locality Err %"]) == (70, 210, 300)
    assert (theirs["makespan min"], theirs["locality min"]) == (70, 20)
    assert (figure_2[0]["ours, n = 1"], figure_2[-1]["ours, n = 1"]) == (200, 300)
    assert table_6[-1]["Near"] + table_6[-1]["Far"] == pytest.approx(100)
    assert (folder / "out" / "figure-2.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("seed", range(12))
def test_the_baseline_agrees_with_brute_force(seed):
    problem = tiny_problem(seed)
    front = pareto_front(problem)
    for solve in paper_cp.sweep(problem, [0, 0.65, 1], 60, cores=1):
        best = float(least_objective(front, exact_alpha(solve.alpha))) if front else None
        assert solve.objective == solve.bound == best
        assert not (front and violations(problem, solve.schedule))


def test_the_suite_is_the_same_for_a_seed_and_fresh_for_another():
    first, again, other = (dict(suite.requests(None, seed, ["paper-0[12]"])) for seed in (0, 0, 1))
    assert list(first) == ["paper-01", "paper-02"]
    assert first == again
    assert len({str(request.orders) for request in [*first.values(), *other.values()]}) == 4


def test_hypervolume_is_a_share_of_the_box_around_all_fronts():
    # The box runs from (10, 10) to (22, 22).
    both, one = [(10, 20), (20, 10), (20, 20)], [(10, 20)]
    assert quality.hypervolume(both, [one]) == pytest.approx((12 * 2 + 2 * 10) / 144)
    assert quality.hypervolume(one, [both]) == pytest.approx(12 * 2 / 144)
    assert quality.hypervolume([], [both]) == 0


def test_a_known_schedule_exposes_each_false_claim():
    row = SweepRow(alpha=1, alternative="a1", objective=9, bound=9, solver="", makespan_error=0, locality_error=0)
    result = Result(
        id="r",
        status="optimal",
        alternatives=[Alternative(id="a1", makespan=9, locality=5, proven=True, jobs=[])],
        sweep=[row],
        bounds=[Corner(makespan=9, locality=5)],
        front_size=1,
        front_proven=True,
    )
    assert quality.false_claims(result, [(9, 5), (12, 7)]) == 0
    assert quality.false_claims(result, [(8, 5)]) == 4
    assert quality.worst_alpha(result, [(8, 5)]) == (1, 12.5)


def test_a_name_cannot_break_out_of_its_cell(tmp_path):
    Report(tmp_path, "part", "").add("Title", {"instance": "a|<b>", "s": 1.5})
    assert r"| a\|\<b> | 1.50 |" in (tmp_path / "part.md").read_text(encoding="utf-8")
