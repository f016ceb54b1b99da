"""Checks a solution against the file: as we read it ourselves, or else as a fresh SCIP does."""

import math
from collections.abc import Mapping

import numpy as np
from pyscipopt import Model

from branchlab.core.problem import require
from branchlab.errors import InvalidSolution
from branchlab.problems.milp.instance import Milp
from branchlab.problems.milp.program import Draft, Program

_TOLERANCE = 1e-5


def check(instance: Milp, values: Mapping[str, float]) -> float:
    """The objective of `values`, in which absent variables are zero."""
    if instance.reading is not None and instance.reading.program is not None:
        return _check_linear(instance.reading.program, values)
    model = instance.load()
    try:
        program = linear_part(model)
        objective = _check_linear(program, values)
        if len(program.row_names) < model.getNConss():
            require(_scip_accepts(model, values), "a constraint that is not linear is violated")
        return objective
    finally:
        model.free()


def _check_linear(program: Program, values: Mapping[str, float]) -> float:
    names = program.names
    strangers = values.keys() - names
    require(not strangers, f"no variable is named {min(strangers, default='')}")
    x = np.array([values.get(name, 0.0) for name in names], float)
    for j in np.flatnonzero(~_within(program.lower, x, program.upper, 0.0)):
        raise InvalidSolution(f"{names[j]} = {x[j]} is out of bounds")
    for j in np.flatnonzero(program.integer & (np.abs(x - np.round(x)) > _TOLERANCE)):
        raise InvalidSolution(f"{names[j]} = {x[j]} is not integral")
    terms = program.weights * x[program.columns]
    activities = np.bincount(program.rows, terms, len(program.row_names))
    scales = np.zeros(len(activities))
    np.maximum.at(scales, program.rows, np.abs(terms))
    for i in np.flatnonzero(~_within(program.lhs, activities, program.rhs, scales)):
        raise InvalidSolution(f"row {program.row_names[i]} is violated")
    return program.offset + math.fsum(program.costs * x)


def _within(
    lower: np.ndarray, values: np.ndarray, upper: np.ndarray, scales: np.ndarray | float
) -> np.ndarray:
    slack = _TOLERANCE * np.maximum(np.maximum(np.abs(values), scales), 1.0)
    return np.isfinite(values) & (lower - slack <= values) & (values <= upper + slack)


def linear_part(model: Model) -> Program:
    draft, columns = Draft(), {}
    for variable in model.getVars():
        require(variable.name not in draft.index, f"two variables are named {variable.name}")
        bounds = variable.getLbOriginal(), variable.getUbOriginal()
        integer = variable.vtype() in ("BINARY", "INTEGER")
        columns[variable.ptr()] = draft.add_column(variable.name, *bounds, integer)
        draft.costs[-1] = variable.getObj()
    draft.offset = model.getObjoffset()
    for row in model.getConss():
        if row.getConshdlrName() == "linear" and row.isChecked():
            pointers = [variable.ptr() for variable in model.getConsVars(row)]
            if all(pointer in columns for pointer in pointers):  # a negated variable is no column
                number = draft.add_row(row.name, model.getLhs(row), model.getRhs(row))
                draft.add_entries(number, [columns[p] for p in pointers], model.getConsVals(row))
    return draft.finish()


def _scip_accepts(model: Model, values: Mapping[str, float]) -> bool:
    """Semicontinuous, SOS, indicator and nonlinear constraints are left to SCIP's handlers."""
    model.setParam("numerics/feastol", _TOLERANCE)
    solution = model.createOrigSol()
    for variable in model.getVars():
        solution[variable] = values.get(variable.name, 0.0)
    accepted = model.checkSol(solution, printreason=False, original=True)
    model.freeSol(solution)
    return bool(accepted)
