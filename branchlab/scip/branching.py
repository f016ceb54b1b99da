"""SCIP's variables as branching candidates: listing, strong branching, pseudocosts, branching."""

import ctypes
import math
from copy import copy
from typing import Self

import numpy as np
from pyscipopt import SCIP_RESULT, Model

from branchlab.errors import BranchlabError, Crash
from branchlab.jit import kernel
from branchlab.scip import api
from branchlab.scip.api import BOOL, INT, PTR, REAL, RETCODE, declare, direct
from branchlab.scip.callbacks import raise_failure
from branchlab.scip.library import address
from branchlab.scip.statistics import has_pricer
from branchlab.scip.variables import name as variable_name

_NO_LIMIT = 2**31 - 1
_INTEGRALITY = 1e-6

_lp_candidates = declare("SCIPgetLPBranchCands", RETCODE, *[PTR] * 7)
_pseudo_candidates = declare("SCIPgetPseudoBranchCands", RETCODE, *[PTR] * 4)
_start_strong = declare("SCIPstartStrongbranch", RETCODE, PTR, BOOL)
_end_strong = declare("SCIPendStrongbranch", RETCODE, PTR)
_strong_fractional = declare("SCIPgetVarStrongbranchFrac", RETCODE, PTR, PTR, INT, BOOL, *[PTR] * 9)
_strong_integral = declare("SCIPgetVarStrongbranchInt", RETCODE, PTR, PTR, INT, BOOL, *[PTR] * 9)
_probe_lower = declare("SCIPchgVarLbProbing", RETCODE, PTR, PTR, REAL)
_probe_upper = declare("SCIPchgVarUbProbing", RETCODE, PTR, PTR, REAL)
_solve_with_pricing = declare(
    "SCIPsolveProbingLPWithPricing", RETCODE, PTR, BOOL, BOOL, INT, PTR, PTR
)
_reliability = direct("SCIPexecRelpscostBranching", RETCODE, *[PTR] * 4, INT, BOOL, PTR)
_branch = direct("SCIPbranchVar", RETCODE, *[PTR] * 5)
_make_children = declare("SCIPbranchVar", RETCODE, *[PTR] * 5)
_raise_node_bound = declare("SCIPupdateNodeLowerbound", RETCODE, PTR, PTR, REAL)
_raise_lower = declare("SCIPchgVarLb", RETCODE, PTR, PTR, REAL)
_lower_upper = declare("SCIPchgVarUb", RETCODE, PTR, PTR, REAL)
_has_all_columns = declare("SCIPallColsInLP", BOOL, PTR)
_duals_reliable = declare("SCIPisLPDualReliable", BOOL, PTR)

_CUTOFF, _REDUCED = int(SCIP_RESULT.CUTOFF), int(SCIP_RESULT.REDUCEDDOM)
_BRANCHED, _FAILED = int(SCIP_RESULT.BRANCHED), -1
_MARGIN = 1e-6
"""The share of a gain, and of a unit of the objective, that is not relied on."""


@kernel
def _candidates(scip: int, pseudo: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    array, count = np.zeros(1, np.intp), np.zeros(1, np.int32)
    if pseudo:
        _pseudo_candidates(scip, array.ctypes.data, count.ctypes.data, 0)
    else:  # only those of the highest branching priority
        _lp_candidates(scip, array.ctypes.data, 0, 0, 0, count.ctypes.data, 0)
    variables = api.pointers(array[0], count[0]).copy()
    columns, values = np.empty(len(variables), np.int64), np.empty(len(variables))
    for i, variable in enumerate(variables):
        columns[i] = api.SCIPvarGetProbindex(variable)
        values[i] = api.SCIPvarGetLPSol(variable)
    return variables, columns, values


@kernel
def _steps(value: float) -> tuple[float, float]:
    """How far the down child and the up child move a variable."""
    fraction = value - math.floor(value + _INTEGRALITY)
    return (1.0, 1.0) if fraction <= _INTEGRALITY else (fraction, 1.0 - fraction)


@kernel
def _pseudocosts(scip: int, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    gains, counts = np.empty((len(variables), 2)), np.empty((len(variables), 2))
    for i, variable in enumerate(variables):
        down, up = _steps(api.SCIPvarGetLPSol(variable))
        gains[i, api.DOWN] = api.SCIPgetVarPseudocostVal(scip, variable, -down)
        gains[i, api.UP] = api.SCIPgetVarPseudocostVal(scip, variable, up)
        for side in (api.DOWN, api.UP):
            counts[i, side] = api.SCIPgetVarPseudocostCountCurrentRun(scip, variable, side)
    return gains, counts


@kernel
def _strong_gains(scip: int, variables: np.ndarray) -> np.ndarray:
    gains = np.full((len(variables), 2), np.nan)
    if len(variables) == 0:
        return gains
    bounds, valid, error = np.empty(2), np.zeros(2, np.uint32), np.zeros(1, np.uint32)
    down, up = bounds.ctypes.data, bounds[1:].ctypes.data
    down_valid, up_valid = valid.ctypes.data, valid[1:].ctypes.data
    objective = api.SCIPgetLPObjval(scip)
    _start_strong(scip, False)
    for i, variable in enumerate(variables):
        if api.SCIPisStopped(scip):
            break
        outputs = (down, up, down_valid, up_valid, 0, 0, 0, 0, error.ctypes.data)
        if _steps(api.SCIPvarGetLPSol(variable))[0] == 1.0:
            code = _strong_integral(scip, variable, _NO_LIMIT, True, *outputs)
        else:
            code = _strong_fractional(scip, variable, _NO_LIMIT, True, *outputs)
        for side in (api.DOWN, api.UP):
            if code == api.OKAY and not error[0] and valid[side]:
                gains[i, side] = max(bounds[side] - objective, 0.0)
    _end_strong(scip)
    return gains


@kernel
def _priced_gains(scip: int, variables: np.ndarray, values: np.ndarray) -> np.ndarray:
    gains = np.full((len(variables), 2), np.nan)
    if len(variables) == 0:
        return gains
    error, cutoff = np.zeros(1, np.uint32), np.zeros(1, np.uint32)
    objective = api.SCIPgetLPObjval(scip)
    ceiling = api.SCIPgetCutoffbound(scip)
    api.SCIPstartProbing(scip)
    for i, variable in enumerate(variables):
        down, up = _steps(values[i])
        for side in (api.DOWN, api.UP):
            api.SCIPnewProbingNode(scip)
            if side == api.DOWN:
                _probe_upper(scip, variable, np.rint(values[i] - down))
            else:
                _probe_lower(scip, variable, np.rint(values[i] + up))
            code = _solve_with_pricing(
                scip, False, False, -1, error.ctypes.data, cutoff.ctypes.data
            )
            if code == api.OKAY and not error[0] and not api.SCIPisStopped(scip):
                if cutoff[0]:
                    gains[i, side] = ceiling - objective
                elif api.SCIPgetLPSolstat(scip) == api.LP_OPTIMAL:
                    gains[i, side] = max(min(api.SCIPgetLPObjval(scip), ceiling) - objective, 0.0)
            api.SCIPbacktrackProbing(scip, 0)
    api.SCIPendProbing(scip)
    return gains


@kernel
def _branch_with_bounds(
    scip: int, variables: np.ndarray, values: np.ndarray, chosen: int, gains: np.ndarray
) -> int:
    valid = _has_all_columns(scip) and _duals_reliable(scip)
    bounds = api.SCIPgetLPObjval(scip) + (1 - _MARGIN) * gains - _MARGIN
    hopeless = bounds >= api.SCIPgetCutoffbound(scip)
    if valid and hopeless.any():
        if (hopeless[:, api.DOWN] & hopeless[:, api.UP]).any():
            return _CUTOFF
        for i, variable in enumerate(variables):
            if hopeless[i, api.DOWN]:
                _raise_lower(scip, variable, np.ceil(values[i]))
            elif hopeless[i, api.UP]:
                _lower_upper(scip, variable, np.floor(values[i]))
        return _REDUCED
    children = np.zeros(2, np.intp)
    down, up = children[api.DOWN :].ctypes.data, children[api.UP :].ctypes.data
    if _make_children(scip, variables[chosen], down, 0, up) != api.OKAY:
        return _FAILED
    for side, child in enumerate(children):
        if valid and child:
            _raise_node_bound(scip, child, bounds[chosen, side])
    return _BRANCHED


class VariableCandidates:
    """The fractional integer variables of the current LP, or with `pseudo` all unfixed ones.

    Attributes
    ----------
    indices
        Each variable's position in the transformed problem.
    values
        Their LP values.
    """

    def __init__(self, model: Model, *, pseudo: bool = False) -> None:
        self.model = model
        self.scip = address(model)
        self.pointers, self.indices, self.values = _candidates(self.scip, pseudo)

    def among(self, positions: np.ndarray) -> Self:
        few = copy(self)
        few.pointers, few.indices = self.pointers[positions], self.indices[positions]
        few.values = self.values[positions]
        return few

    def names(self) -> list[str]:
        """The names in the user's model, without the prefix of transformed variables."""
        return [variable_name(v).removeprefix("t_") for v in self.pointers]

    def pseudocosts(self) -> tuple[np.ndarray, np.ndarray]:
        """Estimated (down, up) gains, and the number of observations behind each."""
        return _pseudocosts(self.scip, self.pointers)

    def gains(self, positions: np.ndarray) -> np.ndarray:
        """The (down, up) rise of the LP bound up to the cutoff; NaN where the LP gave no bound."""
        if not has_pricer(self.model):
            return _strong_gains(self.scip, self.pointers[positions])
        gains = _priced_gains(self.scip, self.pointers[positions], self.values[positions])
        raise_failure(self.model)
        return gains

    def branch(self, position: int) -> None:
        if _branch(self.scip, int(self.pointers[position]), 0, 0, 0) != api.OKAY:
            raise BranchlabError(f"SCIP cannot branch on {self.names()[position]}")

    def branch_with_bounds(self, position: int, gains: np.ndarray) -> int:
        """Branch there, unless lower bounds on the (down, up) `gains` rule out some child.

        Returns the `SCIP_RESULT`. The bounds are not used where columns may yet be priced.
        """
        result = _branch_with_bounds(self.scip, self.pointers, self.values, position, gains)
        if result == _FAILED:
            raise BranchlabError(f"SCIP cannot branch on {self.names()[position]}")
        return result

    def branch_reliably(self, positions: np.ndarray) -> int:
        """SCIP's own rule on these candidates alone. Returns its `SCIP_RESULT`."""
        variables, values = self.pointers[positions], self.values[positions]
        fractions, result = values - np.floor(values), ctypes.c_int()
        arrays = (array.ctypes.data for array in (variables, values, fractions))
        if (
            _reliability(self.scip, *arrays, len(values), True, ctypes.addressof(result))
            != api.OKAY
        ):
            raise Crash("SCIP's reliability branching failed")
        return result.value
