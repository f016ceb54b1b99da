"""Checks a solution against a freshly read, never presolved copy of the file."""

import math
from collections.abc import Mapping

from pyscipopt import Model

from branchlab.core.problem import require
from branchlab.problems.milp.instance import Milp

_TOLERANCE = 1e-5


def check(instance: Milp, values: Mapping[str, float]) -> float:
    model = instance.load()
    try:
        return check_model(model, values)
    finally:
        model.free()


def check_model(model: Model, values: Mapping[str, float]) -> float:
    """The objective of `values`, in which absent variables are zero."""
    variables = model.getVars()
    strangers = values.keys() - {variable.name for variable in variables}
    require(not strangers, f"no variable is named {min(strangers, default='')}")
    for variable in variables:
        name, value = variable.name, values.get(variable.name, 0.0)
        lower, upper = variable.getLbOriginal(), variable.getUbOriginal()
        require(_within(lower, value, upper, abs(value)), f"{name} = {value} is out of bounds")
        if variable.vtype() in ("BINARY", "INTEGER"):
            require(abs(value - round(value)) <= _TOLERANCE, f"{name} = {value} is not integral")
    constraints = model.getConss()
    linear = [row for row in constraints if row.getConshdlrName() == "linear"]
    for row in linear:
        pairs = zip(model.getConsVars(row), model.getConsVals(row), strict=True)
        terms = [weight * values.get(variable.name, 0.0) for variable, weight in pairs]
        scale = max(map(abs, terms), default=0.0)
        holds = _within(model.getLhs(row), math.fsum(terms), model.getRhs(row), scale)
        require(holds, f"row {row.name} is violated")
    if len(linear) < len(constraints):
        require(_scip_accepts(model, values), "a constraint that is not linear is violated")
    return model.getObjoffset() + math.fsum(v.getObj() * values.get(v.name, 0.0) for v in variables)


def _within(lower: float, value: float, upper: float, scale: float) -> bool:
    slack = _TOLERANCE * max(1.0, scale, abs(value))
    return lower - slack <= value <= upper + slack


def _scip_accepts(model: Model, values: Mapping[str, float]) -> bool:
    """Semicontinuous, SOS, indicator and nonlinear constraints are left to SCIP's handlers."""
    model.setParam("numerics/feastol", _TOLERANCE)
    solution = model.createOrigSol()
    for variable in model.getVars():
        solution[variable] = values.get(variable.name, 0.0)
    accepted = model.checkSol(solution, printreason=False, original=True)
    model.freeSol(solution)
    return bool(accepted)
