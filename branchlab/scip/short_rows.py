"""Keeping a model's short inequalities out of the LP until they are violated."""

import numpy as np
from pyscipopt import Model

from branchlab.jit import kernel
from branchlab.scip import api, variables
from branchlab.scip.api import BOOL, INT, PTR, REAL, RETCODE, STRING, declare, direct
from branchlab.scip.library import address

_constraints = declare("SCIPgetOrigConss", PTR, PTR)
_constraint_count = declare("SCIPgetNOrigConss", INT, PTR)
_handler = declare("SCIPconsGetHdlr", PTR, PTR)
_is_separated = declare("SCIPconsIsSeparated", BOOL, PTR)
_terms = declare("SCIPgetNVarsLinear", INT, PTR, PTR)
_left = declare("SCIPgetLhsLinear", REAL, PTR, PTR)
_right = declare("SCIPgetRhsLinear", REAL, PTR, PTR)
_set_initial = declare("SCIPsetConsInitial", RETCODE, PTR, PTR, BOOL)
_set_removable = declare("SCIPsetConsRemovable", RETCODE, PTR, PTR, BOOL)
_find_handler = direct("SCIPfindConshdlr", PTR, PTR, STRING)


@kernel
def _bounded_without_rows(scip: int, sense: float) -> bool:
    for variable in variables.active(scip):
        cost = sense * variables.cost(variable)
        if cost > 0 and variables.lower_bound(variable) <= -api.INFINITY:
            return False
        if cost < 0 and variables.upper_bound(variable) >= api.INFINITY:
            return False
    return True


@kernel
def _pair_rows(scip: int, linear: int) -> np.ndarray:
    constraints = api.pointers(_constraints(scip), _constraint_count(scip))
    chosen = np.zeros(len(constraints), np.bool_)
    for i, row in enumerate(constraints):
        if _handler(row) == linear and _is_separated(row) and _terms(scip, row) == 2:
            chosen[i] = _left(scip, row) < _right(scip, row)
    return constraints[chosen]


@kernel
def _defer(scip: int, constraints: np.ndarray) -> None:
    for constraint in constraints:
        _set_initial(scip, constraint, False)
        _set_removable(scip, constraint, True)


def pair_rows(model: Model) -> np.ndarray:
    """The inequalities on two variables of an unsolved model, if its LP is bounded without them."""
    scip = address(model)
    if not _bounded_without_rows(scip, 1.0 if model.getObjectiveSense() == "minimize" else -1.0):
        return np.empty(0, np.intp)
    return _pair_rows(scip, _find_handler(scip, b"linear"))


def defer(model: Model, constraints: np.ndarray) -> None:
    """The constraints are still checked, enforced and propagated, so the problem is the same."""
    _defer(address(model), constraints)
