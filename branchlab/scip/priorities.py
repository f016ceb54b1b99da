"""The branching priorities of variables, and what branching on them has gained."""

import numpy as np
from pyscipopt import Model

from branchlab.jit import kernel
from branchlab.scip import api
from branchlab.scip.api import INT, PTR, REAL, RETCODE, declare
from branchlab.scip.library import address

_priority = declare("SCIPvarGetBranchPriority", INT, PTR)
_set_priority = declare("SCIPchgVarBranchPriority", RETCODE, PTR, PTR, INT)
_working_copy = declare("SCIPvarGetTransVar", PTR, PTR)
_observations = declare("SCIPgetVarPseudocostCount", REAL, PTR, PTR, INT)
_pseudocost = declare("SCIPgetVarPseudocost", REAL, PTR, PTR, INT)


@kernel
def priorities(variables: np.ndarray) -> np.ndarray:
    found = np.empty(len(variables), np.int32)
    for i, variable in enumerate(variables):
        found[i] = _priority(variable)
    return found


@kernel
def _set_priorities(scip: int, variables: np.ndarray, levels: np.ndarray) -> None:
    for i, variable in enumerate(variables):
        _set_priority(scip, variable, levels[i])


@kernel
def working_copies(stated: np.ndarray) -> np.ndarray:
    """The variables that a solve works on. What is done to these ends with the solve."""
    found = np.empty(len(stated), np.intp)
    for i, variable in enumerate(stated):
        found[i] = _working_copy(variable)
    return found


@kernel
def _observed_gains(scip: int, stated: np.ndarray) -> np.ndarray:
    gains = np.full(len(stated), np.nan)
    for i, variable in enumerate(stated):
        if _observations(scip, variable, api.DOWN) and _observations(scip, variable, api.UP):
            gains[i] = _pseudocost(scip, variable, api.DOWN) + _pseudocost(scip, variable, api.UP)
    return gains


def set_priorities(model: Model, variables: np.ndarray, levels: np.ndarray) -> None:
    _set_priorities(address(model), variables, levels)


def observed_gains(model: Model, stated: np.ndarray) -> np.ndarray:
    """The sum of each variable's two pseudocosts, or NaN unless both have been observed."""
    return _observed_gains(address(model), stated)
