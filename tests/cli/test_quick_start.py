import subprocess
import sys


def run(script):
    return subprocess.run([sys.executable, "-c", script], text=True, capture_output=True, check=True).stdout


def test_cp_sat_loads_pandas_only_when_it_is_used():
    script = """
import sys
from maas_worker.cli.quick_start import import_cp_sat
import_cp_sat()
from ortools.sat.python import cp_model
model, solver = cp_model.CpModel(), cp_model.CpSolver()
model.maximize(x := model.new_int_var(0, 7, "x"))
solver.solve(model)
print(solver.value(x), "pandas" in sys.modules)
import pandas
print(type(model.new_bool_var_series("b", pandas.Index([1, 2]))) is pandas.Series)
"""
    assert run(script) == "7 False\nTrue\n"


def test_a_refusal_does_not_wait_for_the_solver(tmp_path):
    (file := tmp_path / "bad.json").write_text('{"id": "bad"}')
    script = f"""
import sys
from maas_worker.cli.main import app
status = app(["solve", {str(file)!r}, "--output", {str(tmp_path / "result.json")!r}], standalone_mode=False)
print(int(status), sorted({{"numpy", "numba", "ortools"}} & set(sys.modules)))
"""
    assert run(script) == "2 []\n"
