"""What the LP of a root node says: how wide its gap may be, and which cuts carry its bound."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Branchrule, Model

from branchlab.jit import kernel
from branchlab.scip import api, variables
from branchlab.scip.api import BOOL, PTR, REAL, STRING, declare, direct
from branchlab.scip.callbacks import guarded
from branchlab.scip.library import address

SCALES = ("bound", "reduced_cost", "rounding_cost")
"""Features in the units of the objective."""
COUNTS = ("fractional", "integers")

_DID_NOT_RUN = {"result": SCIP_RESULT.DIDNOTRUN}
_BEFORE_POLICIES = 100_000_000
_TINY = 1e-9

_origin = declare("SCIProwGetOriginSepa", PTR, PTR)
_separator_name = direct("SCIPsepaGetName", STRING, PTR)
_in_original_terms = direct("SCIPretransformObj", REAL, PTR, REAL)
_first_bound = direct("SCIPgetFirstLPLowerboundRoot", REAL, PTR)
_duals_reliable = direct("SCIPisLPDualReliable", BOOL, PTR)
_objective_integral = direct("SCIPisObjIntegral", BOOL, PTR)


@kernel
def _integer_columns(scip: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The variable, LP value, cost and reduced cost of each unfixed integer column."""
    columns = api.pointers(api.SCIPgetLPCols(scip), api.SCIPgetNLPCols(scip))
    pointers, size = np.empty(len(columns), np.intp), 0
    values, costs, reduced = np.empty(len(columns)), np.empty(len(columns)), np.empty(len(columns))
    for column in columns:
        variable = api.SCIPcolGetVar(column)
        free = api.SCIPcolGetUb(column) - api.SCIPcolGetLb(column) > 0.5
        if free and variables.kind(variable) <= variables.INTEGER:
            pointers[size], values[size] = variable, api.SCIPcolGetPrimsol(column)
            costs[size] = api.SCIPcolGetObj(column)
            reduced[size] = api.SCIPgetColRedcost(scip, column)
            size += 1
    return pointers[:size], values[:size], costs[:size], reduced[:size]


class RootLp:
    """The solved LP of a root node. Values are those of SCIP's transformed problem, a minimum.

    Attributes
    ----------
    bound, first_bound
        Its value, and the value before any cut.
    unit
        What one unit of these values is in the user's objective.
    """

    def __init__(self, model: Model) -> None:
        self._scip = scip = address(model)
        self.bound, self.first_bound = model.getLPObjVal(), _first_bound(scip)
        self.unit = abs(self.in_original_terms(1.0) - self.in_original_terms(0.0))
        self.integral_objective = bool(_objective_integral(scip))
        self.reliable = model.getLPSolstat() == api.LP_OPTIMAL and bool(_duals_reliable(scip))
        self._variables, self._values, self._costs, reduced = _integer_columns(scip)
        self._reduced = np.abs(reduced)

    def in_original_terms(self, value: float) -> float:
        return _in_original_terms(self._scip, value)

    def features(self) -> list[float]:
        """The logarithms of `SCALES`, in the user's objective, and of `COUNTS`."""
        away = np.abs(self._values - np.rint(self._values))
        positive = self._reduced[self._reduced > 1e-6]
        size = max(abs(self.in_original_terms(self.bound)) / self.unit, _TINY)
        floor = 1e-4 * size  # where a scale is zero, its logarithm would drown the others
        reduced = float(np.quantile(positive, 0.25)) if len(positive) else floor
        scales = np.maximum([size, reduced, float(np.abs(self._costs) @ away)], 0.01 * floor)
        counts = [1 + int(np.count_nonzero(away > 1e-6)), 1 + len(away)]
        return np.log(np.append(self.unit * scales, counts)).tolist()

    def _dearer_than(self, slack: float) -> np.ndarray:
        return self._reduced > slack + 1e-6 * max(1.0, abs(self.bound))

    def fixings(self, slack: float) -> tuple[np.ndarray, np.ndarray]:
        """The variables, and their values, that no solution within `slack` of the bound moves."""
        fixed = self._dearer_than(slack)
        return self._variables[fixed], np.rint(self._values[fixed])

    def fixed_share(self, slack: float) -> float:
        return float(self._dearer_than(slack).mean()) if len(self._reduced) else 0.0


@kernel
def _cut_weights(scip: int) -> tuple[np.ndarray, np.ndarray]:
    rows = api.pointers(api.SCIPgetLPRows(scip), api.SCIPgetNLPRows(scip))
    separators, weights = np.empty(len(rows), np.intp), np.empty(len(rows))
    for i, row in enumerate(rows):
        separators[i] = _origin(row)
        weights[i] = abs(api.SCIProwGetDualsol(row)) * api.SCIProwGetNorm(row)
    return separators, weights


def cut_weights(model: Model) -> Counter[str]:
    """For each separator, the dual values of its rows in the LP, times their lengths."""
    separators, weights = _cut_weights(address(model))
    totals: Any = Counter()
    for separator in np.unique(separators[separators != 0]).tolist():
        totals[_separator_name(separator).decode()] = float(weights[separators == separator].sum())
    return totals


class _AtRoot(Branchrule):
    def __init__(self, act: Callable[[], bool | None]) -> None:
        self.act = act

    def branchinitsol(self) -> None:
        self.pending = True

    @guarded(_DID_NOT_RUN)
    def branchexeclp(self, allowaddcons: bool) -> dict[str, int]:
        pending, self.pending = self.pending, False
        return {"result": SCIP_RESULT.CUTOFF} if pending and self.act() else _DID_NOT_RUN

    def branchexecext(self, allowaddcons: bool) -> dict[str, int]:
        return _DID_NOT_RUN

    def branchexecps(self, allowaddcons: bool) -> dict[str, int]:
        return _DID_NOT_RUN


def after_root(model: Model, name: str, act: Callable[[], bool | None], turn: int = 0) -> None:
    """Call `act` when the cuts of a root are in and SCIP is about to branch; lower turns first.

    A restart makes a new root. By returning true, `act` says that it has solved the problem.
    """
    priority = _BEFORE_POLICIES - turn
    model.includeBranchrule(_AtRoot(act), f"branchlab-{name}", "after the root", priority, 0, 1.0)
