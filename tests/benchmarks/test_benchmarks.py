"""The benchmarks run, and their measures are right. Nothing here asserts a speed."""

import json
from importlib.util import find_spec
from pathlib import Path
from random import Random

import pytest
from typer.testing import CliRunner

from benchmarks import paper_cp, pyjobshop_baseline, quality, suite
from benchmarks.__main__ import app
from benchmarks.measurements import Records
from benchmarks.simulation import simulate
from benchmarks.tables import markdown, over_seeds
from maas_checker import check_result
from maas_producer.cli.common import with_options
from maas_producer.formats import read_request
from maas_producer.generator import generate
from maas_schemas.messages.result import Alternative, Corner, Result, SweepRow
from maas_worker.model.findings import exact_alpha
from maas_worker.model.translate import translate
from tests.support.brute_force import least_objective, pareto_front, violations
from tests.support.requests import document, encode, machine, order, request, staffed, trade_off
from tests.support.tiny_problems import PAPER_RULES, tiny_document, tiny_problem
from tests.support.tools import unavailable
from tests.support.true_fronts import true_front

FRONT = [(70, 80), (110, 50), (210, 20)]


def benchmark(folder, part, *flags, needs=None):
    if needs and not find_spec(needs):
        unavailable(f"{needs} is not installed; it comes with the benchmarks extra")
    flags = ["--output", folder / "out", "--solver-seeds", 0, *flags]
    run = CliRunner().invoke(app, [part, *map(str, flags)], catch_exceptions=False)
    assert run.exit_code == 0, run.output
    return json.loads((folder / "out" / f"{part}.json").read_bytes())


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "small-01.json").write_text(trade_off(variants=[]).model_dump_json())
    return tmp_path


@pytest.mark.soak
def test_a_folder_is_swept_beside_the_reference_and_another_checkout(folder):
    (folder / "known.json").write_text(json.dumps({"small-01": {"front": FRONT}}))
    flags = ["--folder", folder / "in", "--reference", folder / "known.json", "--against", Path(__file__).parents[2]]
    stored = benchmark(folder, "sweeps", *flags, "--time-limit", 60)
    ours, theirs = stored["rows"]
    assert (ours["status"], ours["time gap %"], ours["time over reference %"], ours["false claims"]) == (
        "optimal",
        0,
        0,
        0,
    )
    assert (ours["changeovers an operation"], ours["mean completion"]) == (1, 210)
    assert ours["peak MB"] > 0
    assert theirs["solver"].startswith("checkout") and theirs["front"] == ours["front"]
    assert [(row["family"], row["optimal"]) for row in stored["tables"]["Families"]] == [("small", [1, 1, 1])] * 2
    (folder / "out" / "sweeps.md").unlink()
    assert benchmark(folder, "sweeps", "--rebuild") == stored
    assert "small-01" in (folder / "out" / "sweeps.md").read_text(encoding="utf-8")


def test_the_papers_model_is_measured_beside_ours(folder):
    [row] = benchmark(folder, "paper-model", "--folder", folder / "in", "--only", "small-*", "--time-limit", 60)["rows"]
    assert (row["its α proven"], row["our false claims"]) == (21, 0)
    assert 0 < row["its hypervolume"] <= row["our hypervolume"]


@pytest.mark.soak
def test_job_shops_are_measured_against_their_tables(tmp_path):
    # One job of two operations, each quickest on its own machine: the front is the one point (5, 5).
    (tmp_path / "shop1.fjs").write_text("1 2 2\n2 2 1 2 2 4 2 1 6 2 3\n")
    (tmp_path / "bounds.csv").write_text("file,upper\nshop1.fjs,10\n")
    (tmp_path / "fronts.csv").write_text("file,makespan,total_workload\nshop1.fjs,5,6\nshop1.fjs,4,9\n")
    rows = benchmark(tmp_path, "job-shops", "--bounds", tmp_path / "bounds.csv", needs="pyjobshop")["rows"]
    assert [(row["solver"], row["time objective"], row["proven"], row["over best %"]) for row in rows] == [
        ("ours", 5, True, -50),
        ("PyJobShop", 5, True, -50),
    ]
    assert (tmp_path / "out" / "better-than-known" / "shop1-5-result.json").exists()
    [row] = benchmark(tmp_path, "fronts", "--fronts", tmp_path / "fronts.csv")["rows"]
    assert (row["matched or dominated"], row["published"]) == (1, 2)


@pytest.mark.soak
def test_each_role_of_the_service_has_its_cost_measured(tmp_path):
    rows = benchmark(tmp_path, "coordinator", "--only", "two-jobs")["rows"]
    assert {row["sent"] for row in rows} == {"all at once", "one by one"}
    assert all(row[f"{role} ms"] > 0 for row in rows for role in ("coordinator", "worker", "Redis"))


def test_pyjobshop_is_given_the_same_problem():
    if not find_spec("pyjobshop"):
        unavailable("pyjobshop is not installed; it comes with the benchmarks extra")
    for seed in range(25):
        built = tiny_document(seed, 5, pyjobshop_baseline.SUPPORTS)
        machines = [
            {key: each[key] for key in ("id", "provider", "changeovers")} for each in built["network"]["machines"]
        ]
        for each in built["orders"]:
            del each["transport"]
            each["operations"] = [step | {"setup": 0} for step in each["operations"]]
        asked = request(machines, built["orders"])
        assert pyjobshop_baseline.inexpressible(asked) is None
        least = min(pareto_front(translate(asked)), default=[None])[0]
        assert pyjobshop_baseline.least_time(asked, 60, 1, 0).time == least, seed
    assert pyjobshop_baseline.inexpressible(trade_off()) == "transport"


@pytest.mark.parametrize("objective", ["makespan", "weighted_tardiness"])
def test_pyjobshop_is_given_the_same_due_dates_and_operators(objective):
    if not find_spec("pyjobshop"):
        unavailable("pyjobshop is not installed; it comes with the benchmarks extra")
    for random in map(Random, range(5)):
        machines = [machine(name, needs=["operator"]) for name in "XYZ"]
        routes = [
            [{"durations": {name: random.randint(1, 6)}} for name in random.sample("XYZ", steps)] for steps in (2, 2, 1)
        ]
        orders = [order(f"J{n}", *route, due=random.randint(2, 9), priority=n + 1) for n, route in enumerate(routes)]
        built = document(machines, orders, options={"time_objective": objective})
        asked = read_request(encode(staffed(built, {"id": "operator", "count": random.randint(1, 2)}))).request
        assert pyjobshop_baseline.inexpressible(asked) is None
        assert pyjobshop_baseline.least_time(asked, 60, 1, 0).time == true_front(asked)[0][0]


@pytest.mark.soak
def test_more_time_and_more_workers_are_measured(folder):
    flags = "--folder", folder / "in", "--time-limit", 30
    [row] = benchmark(folder, "more-time", *flags, "--multiple", 2)["tables"]["All requests"]
    assert (row["limit s"], row["time over best %"], row["mean gap %"]) == (60, [0, 0, 0], [0, 0, 0])
    rows = benchmark(folder, "more-workers", *flags, "--workers", 1)["rows"]
    assert [(row["clock"], [*map(tuple, row["front"])]) for row in rows] == [("simulated", FRONT), ("real", FRONT)]


def test_simulated_workers_share_one_clock_and_repeat_their_run():
    asked = with_options(generate("floor-setups", orders=4), time_limit=0.4, variants=[])
    (result, work), (again, _) = simulate(asked, 4), simulate(asked, 4)
    assert check_result(asked, result) == []
    assert quality.points(result) == quality.points(again)
    assert 1.5 * result.timing.total < work <= 4 * result.timing.total


def test_rows_are_kept_replaced_or_skipped_by_what_they_measure(tmp_path):
    def figures(name, figure, resume=False):
        records = Records(tmp_path, "part", lambda rows: {}, resume=resume)
        records.measure({"instance": name}, lambda: {"s": figure})
        return {row["instance"]: row["s"] for row in records.rows}

    assert figures("a", 1) == {"a": 1}
    assert figures("b", 2, resume=True) == {"a": 1, "b": 2}
    assert figures("a", 3, resume=True) == {"a": 1, "b": 2}
    assert figures("a", 3) == {"a": 3, "b": 2}


def test_a_seed_that_was_cut_short_stays_out_of_the_mean():
    rows = [{"seed": seed, "s": figure} for seed, figure in [(0, 1), (0, 3), (1, 3), (1, 5), (2, 100)]]
    assert over_seeds(rows, "s") == (3, 2, 4)


@pytest.mark.soak
def test_the_study_has_the_papers_tables_and_figure(folder):
    tables = benchmark(folder, "study", "--folder", folder / "in", "--only", "*", needs="matplotlib")["tables"]
    [table_3], [theirs], [ours], figure_2, table_6 = tables.values()
    assert {table_3[f"{model} {bound}"] for model in ("MILP", "CP", "our") for bound in ("LB", "UB")} == {70}
    assert (ours["makespan min"], ours["makespan max"], ours["locality Err %"]) == (70, 210, 300)
    assert (theirs["makespan min"], theirs["locality min"]) == (70, 20)
    assert (figure_2[0]["ours, n = 1"], figure_2[-1]["ours, n = 1"]) == (200, 300)
    assert table_6[-1]["Near"] + table_6[-1]["Far"] == pytest.approx(100)
    assert (folder / "out" / "figure-2.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("seed", range(12))
def test_the_baseline_agrees_with_brute_force(seed):
    problem = tiny_problem(seed, rules=PAPER_RULES)
    front = pareto_front(problem)
    for solve in paper_cp.sweep(problem, [0, 0.65, 1], 60, cores=1):
        best = float(least_objective(front, exact_alpha(solve.alpha))) if front else None
        assert solve.objective == solve.bound == best
        assert not (front and violations(problem, solve.schedule))


def test_the_suite_is_the_same_for_a_seed_and_fresh_for_another():
    first, again, other = (
        {name: draw() for name, draw in suite.requests(suite.Choice(["paper-0[12]"], draw=seed)).items()}
        for seed in (0, 0, 1)
    )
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


def test_a_name_cannot_break_out_of_its_bucket():
    assert r"| a\|\<b> | 1.50 |" in markdown("part", [], {"Title": [{"instance": "a|<b>", "s": 1.5}]})
