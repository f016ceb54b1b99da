"""One model, built with each modelling tool, solved by that tool and written by it.

Each function fills a folder and returns the optimum of each file. OR-Tools and highspy cannot
share a process, so its files are kept in `or_tools/`; running this file writes them again.
"""

import json
import math
from pathlib import Path

INF = math.inf
# name: (lower, upper, is an integer, profit). The names are those that readers stumble on.
COLUMNS = {
    "end": (0, INF, True, 3),
    "gen": (-4, 9, True, -2),
    "bin": (0, 1, True, 5),
    "slack": (-INF, INF, False, -1.5),
    "debt": (-INF, -2, False, 1),
    "fixed": (2.5, 2.5, False, 1e-3),
    "steps": (-INF, INF, True, 1),
    "least": (2, INF, True, -1),
    "below": (-INF, 3, True, -0.5),
    "loan": (-INF, 4, False, -1),
    "off": (0, 0, True, 40),
    "idle": (1, 6, True, 0),
    "spare": (0, 1, True, 0),
}
ROWS = [
    (-INF, {"end": 2, "gen": 1, "bin": 3.5, "off": 1}, 11.25),
    (-7.5, {"slack": 1, "gen": -1}, INF),
    (-3, {"steps": 2, "debt": -1, "fixed": 1}, 1.75),
    (-6.5, {"below": 1, "least": -1}, 20),
    (-3.5, {"loan": 1}, INF),
    (4, {"least": 1, "bin": 1, "fixed": 0}, 4),
]
CONSTANT = 7.25


def _total(weights, x):
    return sum(weight * x[name] for name, weight in weights.items())


def _objective(x, sign):
    return _total({n: sign * c[3] for n, c in COLUMNS.items() if c[3]}, x)


def _finite(value):
    return None if math.isinf(value) else value


def _relations(x):
    for lower, weights, upper in ROWS:
        if lower == upper:
            yield _total(weights, x) == lower
            continue
        if lower > -INF:
            yield _total(weights, x) >= lower
        if upper < INF:
            yield _total(weights, x) <= upper


def pulp(folder, sign):
    import pulp

    problem = pulp.LpProblem("plan", pulp.LpMaximize if sign > 0 else pulp.LpMinimize)
    x = {
        name: problem.add_variable(
            name, _finite(lo), _finite(up), "Integer" if whole else "Continuous"
        )
        for name, (lo, up, whole, _) in COLUMNS.items()
    }
    problem += _objective(x, sign)  # PuLP writes no constant
    for relation in _relations(x):
        problem += relation
    problem.writeLP(folder / "a.lp")
    problem.writeMPS(folder / "a.mps")
    problem.writeMPS(folder / "sense.mps", with_objsense=True)
    problem.writeMPS(folder / "renamed.mps", rename=True)
    problem.solve(pulp.HiGHS(msg=False))
    return {path.name: problem.objective.value() for path in folder.iterdir()}


def pyomo(folder, sign):
    import pyomo.environ as pyo

    model, x = pyo.ConcreteModel(), {}
    for name, (lower, upper, whole, _) in COLUMNS.items():
        domain = pyo.Binary if (lower, upper) == (0, 1) else pyo.Integers if whole else pyo.Reals
        x[name] = pyo.Var(domain=domain, bounds=(_finite(lower), _finite(upper)))
        model.add_component(name, x[name])
    sense = pyo.maximize if sign > 0 else pyo.minimize
    model.profit = pyo.Objective(expr=_objective(x, sign) + CONSTANT, sense=sense)
    model.rows = pyo.ConstraintList()
    for lower, weights, upper in ROWS:
        model.rows.add((_finite(lower), _total(weights, x), _finite(upper)))
    for ending in ("lp", "mps"):
        model.write(str(folder / f"a.{ending}"))
        model.write(str(folder / f"named.{ending}"), io_options={"symbolic_solver_labels": True})
    pyo.SolverFactory("highs").solve(model)
    return {path.name: pyo.value(model.profit) for path in folder.iterdir()}


def cvxpy(folder, sign):
    """CVXPY writes through a solver, and always minimises, without the constant."""
    import cvxpy

    x = {name: cvxpy.Variable(name=f"v_{name}", integer=c[2]) for name, c in COLUMNS.items()}
    bounds = [x[name] >= c[0] for name, c in COLUMNS.items() if c[0] > -INF]
    bounds += [x[name] <= c[1] for name, c in COLUMNS.items() if c[1] < INF]
    grid = cvxpy.Variable((2, 2), name="grid", boolean=True)
    goal = cvxpy.Maximize if sign > 0 else cvxpy.Minimize
    objective = goal(_objective(x, sign) + sign * cvxpy.sum(grid))
    problem = cvxpy.Problem(objective, [*_relations(x), *bounds, cvxpy.sum(grid, axis=0) <= 1.5])
    for name in ("a.lp", "a.mps"):
        problem.solve(cvxpy.HIGHS, write_model_file=str(folder / name))
    return {path.name: -sign * problem.value for path in folder.iterdir()}


def highs(folder, sign):
    import highspy

    model = highspy.Highs()
    model.silent()
    kinds = {True: highspy.HighsVarType.kInteger, False: highspy.HighsVarType.kContinuous}
    x = {n: model.addVariable(c[0], c[1], type=kinds[c[2]], name=n) for n, c in COLUMNS.items()}
    for lower, weights, upper in ROWS:
        model.addConstr(lower <= _total(weights, x) <= upper)
    model.addRow(-1, INF, 0, [], [])
    model.addRow(-INF, INF, 1, [0], [1.0])
    (model.maximize if sign > 0 else model.minimize)(_objective(x, sign) + CONSTANT)
    for name in ("a.lp", "a.mps"):
        model.writeModel(str(folder / name))
    return {path.name: model.getObjectiveValue() for path in folder.iterdir()}


def pyscipopt(folder, sign):
    import pyscipopt

    optima = {}
    for style, pattern in enumerate(["{}", "x[{},-1]", "y_({}, 2)"]):
        model, x = pyscipopt.Model(), {}
        model.hideOutput()
        for name, (lower, upper, whole, _) in COLUMNS.items():
            kind = "B" if (lower, upper) == (0, 1) else "I" if whole else "C"
            x[name] = model.addVar(pattern.format(name), kind, _finite(lower), _finite(upper))
        for number, (lower, weights, upper) in enumerate(ROWS):
            row = pyscipopt.ExprCons(_total(weights, x), _finite(lower), _finite(upper))
            model.addCons(row, name=pattern.format(f"row{number}"))
        model.setObjective(_objective(x, sign) + CONSTANT, "maximize" if sign > 0 else "minimize")
        # SCIP's MPS files cannot hold long names with spaces.
        names = [
            f"{style}.{ending}" for ending in ("lp", "mps", "cip") if style < 2 or ending != "mps"
        ]
        for name in names:
            model.writeProblem(str(folder / name), verbose=False)
        model.optimize()
        optima |= dict.fromkeys(names, model.getObjVal())
    return optima


def or_tools(folder, sign):
    from ortools.linear_solver import pywraplp

    solver = pywraplp.Solver.CreateSolver("CBC")
    x = {name: solver.Var(*column[:3], name) for name, column in COLUMNS.items()}
    for lower, weights, upper in ROWS:
        row = solver.RowConstraint(lower, upper, "")
        for name, weight in weights.items():
            row.SetCoefficient(x[name], weight)
    (solver.Maximize if sign > 0 else solver.Minimize)(_objective(x, sign) + CONSTANT)
    stem, hidden = ("max", False) if sign > 0 else ("min", True)
    (folder / f"{stem}.lp").write_text(solver.ExportModelAsLpFormat(hidden))
    (folder / f"{stem}.mps").write_text(solver.ExportModelAsMpsFormat(False, hidden))
    assert solver.Solve() == solver.OPTIMAL
    return dict.fromkeys([f"{stem}.lp", f"{stem}.mps"], solver.Objective().Value())


if __name__ == "__main__":
    kept = Path(__file__).with_name("or_tools")
    kept.mkdir(exist_ok=True)
    (kept / "optima.json").write_text(json.dumps(or_tools(kept, 1) | or_tools(kept, -1)) + "\n")
