"""Completing a partial assignment to a solution, by propagation and one LP."""

import ctypes
from typing import Any

import numpy as np
from pyscipopt import Model

from branchlab.errors import BranchlabError
from branchlab.scip import variables
from branchlab.scip.api import BOOL, OKAY, PTR, REAL, RETCODE, STRING, direct
from branchlab.scip.callbacks import raise_failure
from branchlab.scip.library import address

_lower = direct("SCIPvarGetLbLocal", REAL, PTR)
_upper = direct("SCIPvarGetUbLocal", REAL, PTR)
_is_integral = direct("SCIPvarIsIntegral", BOOL, PTR)
_fix = direct("SCIPfixVarProbing", RETCODE, PTR, PTR, REAL)
_has_lp = direct("SCIPisLPConstructed", BOOL, PTR)
_flush_lp = direct("SCIPflushLP", RETCODE, PTR)
_find_heuristic = direct("SCIPfindHeur", PTR, PTR, STRING)
_lp_solution = direct("SCIPcreateLPSol", RETCODE, PTR, PTR, PTR)
_try_and_free = direct("SCIPtrySolFree", RETCODE, PTR, PTR, *[BOOL] * 5, PTR)
_is_stopped = direct("SCIPisStopped", BOOL, PTR)


def is_stopped(model: Model) -> bool:
    """Whether the solve has reached one of its limits."""
    return bool(_is_stopped(address(model)))


def _call(function: Any, *arguments: float) -> None:
    if (code := function(*arguments)) != OKAY:
        raise BranchlabError(f"{function.__name__} failed with code {code}")


def _fix_all(model: Model, positions: np.ndarray, values: np.ndarray) -> bool:
    """Fix the variables, unless a value is outside its variable's domain at this node."""
    scip = address(model)
    chosen = variables.active(scip)[positions]
    for variable, value in zip(chosen.tolist(), values.tolist(), strict=True):
        allowed = round(value) if _is_integral(variable) else value
        allowed = min(max(allowed, _lower(variable)), _upper(variable))
        if not model.isFeasEQ(allowed, value):
            return False
        _call(_fix, scip, variable, allowed)
    return True


def _keep_lp_solution(scip: int, heuristic: str) -> bool:
    solution, kept = ctypes.c_ssize_t(), ctypes.c_uint()
    _call(_lp_solution, scip, ctypes.addressof(solution), _find_heuristic(scip, heuristic.encode()))
    silently, checks = (False, False), (True, True, True)
    _call(
        _try_and_free, scip, ctypes.addressof(solution), *silently, *checks, ctypes.addressof(kept)
    )
    return bool(kept.value)


def complete(model: Model, heuristic: str, positions: np.ndarray, values: np.ndarray) -> bool:
    """Whether SCIP kept the LP's solution with the variables at `positions` fixed to `values`."""
    scip = address(model)
    if not _has_lp(scip):
        if model.constructLP():
            return False
        _call(_flush_lp, scip)
    model.startProbing()
    try:
        kept = (
            _fix_all(model, positions, values)
            and not model.propagateProbing(0)[0]
            and not any(model.solveProbingLP())
            and _keep_lp_solution(scip, heuristic)
        )
    finally:
        model.endProbing()
    raise_failure(model)
    return kept
