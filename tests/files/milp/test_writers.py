"""Files as the modelling tools write them have the optimum that the tool itself finds."""

import json
from pathlib import Path

import pytest

import branchlab
from tests.files.milp import writers

pytestmark = pytest.mark.filterwarnings("ignore:.*, line \\d+")

TOOLS = [writers.pulp, writers.pyomo, writers.cvxpy, writers.highs, writers.pyscipopt]


def assert_optima(folder, optima):
    assert {".lp", ".mps"} <= {Path(name).suffix for name in optima}
    found = {name: branchlab.solve(folder / name).objective for name in optima}
    assert found == pytest.approx(optima)


@pytest.mark.parametrize("sign", [1, -1], ids=["max", "min"])
@pytest.mark.parametrize("write", TOOLS)
def test_a_tools_files_have_its_optimum(tmp_path, write, sign):
    assert_optima(tmp_path, write(tmp_path, sign))


def test_the_files_of_or_tools_have_its_optimum():
    folder = Path(__file__).with_name("or_tools")
    assert_optima(folder, json.loads((folder / "optima.json").read_text()))


@pytest.mark.parametrize("ending", ["lp", "mps"])
@pytest.mark.parametrize("kind", ["indicator", "sos1", "sos2", "product"])
def test_pyscipopts_constraints_that_are_not_linear_are_kept(tmp_path, kind, ending):
    from pyscipopt import Model

    model = Model()
    model.hideOutput()
    x, y, z = (model.addVar(f"v[{k}]", "I", ub=4 + k) for k in range(3))
    on = model.addVar("on", "B")
    model.addCons(x + y + z + on <= 14)
    model.setObjective(3 * x + y + 2 * z + 9 * on, "maximize")
    match kind:
        case "indicator":
            model.addConsIndicator(x + z <= 7, on)
        case "sos1":
            model.addConsSOS1([x, z], [1, 2])
        case "sos2":
            model.addConsSOS2([x, y, z], [1, 2, 3])
        case "product":
            model.addCons(x * z + y * y <= 13)
    model.writeProblem(str(path := tmp_path / f"a.{ending}"), verbose=False)
    model.optimize()
    assert branchlab.solve(path).objective == pytest.approx(model.getObjVal())
    assert model.getObjVal() < 36  # the optimum without that constraint


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_pyomos_quadratic_objective_and_ordered_set_are_kept(tmp_path, ending):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(3), domain=pyo.Integers, bounds=(0, 5))
    model.cost = pyo.Objective(expr=(x[0] - 2) ** 2 + (x[1] - 3) ** 2 + x[0] * x[1] - x[2])
    model.row = pyo.Constraint(expr=x[0] * x[0] + x[2] <= 4)
    model.apart = pyo.SOSConstraint(var=x, sos=2)
    model.write(str(path := tmp_path / f"a.{ending}"))
    points = [(a, b, c) for a in range(6) for b in range(6) for c in range(6)]
    costs = [
        (a - 2) ** 2 + (b - 3) ** 2 + a * b - c
        for a, b, c in points
        if a * a + c <= 4 and not a * c
    ]
    assert branchlab.solve(path).objective == pytest.approx(min(costs), abs=1e-5)
