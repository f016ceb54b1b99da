"""The LP of the current node as the bipartite graph of variables and rows of Gasse et al."""

import math
from dataclasses import dataclass

import numpy as np
from pyscipopt import SCIP_STAGE, Model

from branchlab.errors import BranchlabError
from branchlab.jit import kernel
from branchlab.scip import api, variables
from branchlab.scip.api import BOOL, INT, LONG, PTR, STRING, declare, direct
from branchlab.scip.library import address

VARIABLE_FEATURES = (
    "objective",
    *variables.KINDS,
    "has_lower_bound",
    "has_upper_bound",
    "normed_reduced_cost",
    "solution_value",
    "solution_frac",
    "is_solution_at_lower_bound",
    "is_solution_at_upper_bound",
    "scaled_age",
    "incumbent_value",
    "average_incumbent_value",
    "is_basis_lower",
    "is_basis_basic",
    "is_basis_upper",
    "is_basis_zero",
)
ROW_FEATURES = (
    "bias",
    "objective_cosine_similarity",
    "is_tight",
    "dual_solution_value",
    "scaled_age",
)

_N_VARIABLE_FEATURES, _N_ROW_FEATURES = len(VARIABLE_FEATURES), len(ROW_FEATURES)
_OBJECTIVE, _KIND = 0, 1
(
    _HAS_LOWER,
    _HAS_UPPER,
    _REDUCED_COST,
    _VALUE,
    _FRACTION,
    _AT_LOWER,
    _AT_UPPER,
    _AGE,
    _INCUMBENT,
    _AVERAGE,
    _BASIS,
) = range(VARIABLE_FEATURES.index("has_lower_bound"), VARIABLE_FEATURES.index("is_basis_basic"))
_BIAS, _COSINE, _TIGHT, _DUAL, _ROW_AGE = range(_N_ROW_FEATURES)

_AGE_OFFSET = 5
"""Ages are divided by the number of LPs solved so far, plus this."""

_column_age = declare("SCIPcolGetAge", INT, PTR)
_row_age = declare("SCIProwGetAge", INT, PTR)
_lp_count = declare("SCIPgetNLPs", LONG, PTR)
_has_lp = declare("SCIPhasCurrentNodeLP", BOOL, PTR)
_row_name = direct("SCIProwGetName", STRING, PTR)


@dataclass(frozen=True)
class Graph:
    """An LP as `A x <= b`, each row divided by its norm; a row with two sides appears twice.

    Attributes
    ----------
    variable_features
        The columns `VARIABLE_FEATURES`, for the variables in the order of `variables.names`.
        A branching decision's `indices` are positions in it.
    row_features
        The columns `ROW_FEATURES`, for the rows in the order of `row_names`.
    edge_index
        Each nonzero's row (first line) and variable (second line), sorted by row.
    edge_values
        Each nonzero's coefficient.
    """

    variable_features: np.ndarray
    row_features: np.ndarray
    edge_index: np.ndarray
    edge_values: np.ndarray


@kernel
def _lp_is_solved(scip: int) -> bool:
    return _has_lp(scip) != 0 and api.SCIPgetLPSolstat(scip) == api.LP_OPTIMAL


@kernel
def _variable_features(scip: int, features: np.ndarray, costs: np.ndarray, missing: float) -> None:
    """Fill the zeroed `features`, and `costs` with the objective scaled to norm 1."""
    scale = 1.0 / (api.SCIPgetObjNorm(scip) or 1.0)
    age_scale = 1.0 / (_lp_count(scip) + _AGE_OFFSET)
    epsilon, feasibility = variables.epsilon(scip), variables.feasibility_tolerance(scip)
    incumbent, solved = api.SCIPgetBestSol(scip), _lp_is_solved(scip)
    for i, variable in enumerate(variables.active(scip)):
        lower, upper = variables.lower_bound(variable), variables.upper_bound(variable)
        kind = variables.kind(variable)
        costs[i] = variables.cost(variable) * scale
        features[i, _OBJECTIVE] = costs[i]
        features[i, _KIND + kind] = 1.0
        features[i, _HAS_LOWER] = lower > -api.INFINITY
        features[i, _HAS_UPPER] = upper < api.INFINITY
        features[i, _INCUMBENT] = features[i, _AVERAGE] = missing
        if incumbent:
            features[i, _INCUMBENT] = api.SCIPgetSolVal(scip, incumbent, variable)
            features[i, _AVERAGE] = api.SCIPvarGetAvgSol(variable)
        value, status = 0.0, api.AT_ZERO
        if solved and variables.is_column(variable):
            column = api.SCIPvarGetCol(variable)
            value, status = api.SCIPcolGetPrimsol(column), api.SCIPcolGetBasisStatus(column)
            features[i, _REDUCED_COST] = api.SCIPgetColRedcost(scip, column) * scale
            features[i, _AGE] = _column_age(column) * age_scale
        elif solved:
            value = api.SCIPvarGetLPSol(variable)
        features[i, _VALUE] = value
        if kind != variables.CONTINUOUS:
            features[i, _FRACTION] = value - np.floor(value + feasibility)
        features[i, _AT_LOWER] = abs(value - lower) <= epsilon
        features[i, _AT_UPPER] = abs(value - upper) <= epsilon
        features[i, _BASIS + status] = 1.0


@kernel
def _lp_rows(scip: int) -> tuple[np.ndarray, np.ndarray, int]:
    """One entry for each finite side of each LP row: the row and its sign; and their nonzeros."""
    lp_rows = api.pointers(api.SCIPgetLPRows(scip), api.SCIPgetNLPRows(scip))
    rows, signs = np.empty(2 * len(lp_rows), np.intp), np.empty(2 * len(lp_rows))
    count = nonzeros = 0
    for row in lp_rows:
        for sign, side in ((-1.0, api.SCIProwGetLhs(row)), (1.0, api.SCIProwGetRhs(row))):
            if abs(side) < api.INFINITY:
                rows[count], signs[count] = row, sign
                count += 1
                nonzeros += api.SCIProwGetNLPNonz(row)
    return rows[:count], signs[:count], nonzeros


@kernel
def _edges(
    row: int, scale: float, costs: np.ndarray, positions: np.ndarray, values: np.ndarray
) -> float:
    """Write the row's variables and scaled coefficients; return their product with `costs`."""
    columns = api.pointers(api.SCIProwGetCols(row), len(values))
    weights = api.reals(api.SCIProwGetVals(row), len(values))
    for k in range(len(values)):
        positions[k] = variables.position_of_column(columns[k])
    product = 0.0
    for k in range(len(values)):
        values[k] = weights[k] * scale
        product += weights[k] * costs[np.uintp(positions[k])]
    return product * scale


@kernel
def _graph(scip: int, missing: np.ndarray) -> tuple[np.ndarray, ...]:
    """The arrays of a `Graph`, of the type of `missing`, whose one entry stands for no value."""
    costs = np.empty(len(variables.active(scip)))
    variable_features = np.zeros((len(costs), _N_VARIABLE_FEATURES), missing.dtype)
    _variable_features(scip, variable_features, costs, missing[0])

    rows, signs, nonzeros = _lp_rows(scip)
    features = np.zeros((len(rows), _N_ROW_FEATURES), missing.dtype)
    index, values = np.empty((2, nonzeros), np.int64), np.empty(nonzeros, missing.dtype)
    objective_norm = api.SCIPgetObjNorm(scip) or 1.0
    age_scale = 1.0 / (_lp_count(scip) + _AGE_OFFSET)
    epsilon, solved, end = variables.epsilon(scip), _lp_is_solved(scip), 0
    for i, row in enumerate(rows):
        scale = signs[i] / (api.SCIProwGetNorm(row) or 1.0)
        side = api.SCIProwGetRhs(row) if signs[i] > 0 else api.SCIProwGetLhs(row)
        start, end = end, end + api.SCIProwGetNLPNonz(row)
        index[0, start:end] = i
        features[i, _COSINE] = _edges(row, scale, costs, index[1, start:end], values[start:end])
        features[i, _BIAS] = (side - api.SCIProwGetConstant(row)) * scale
        features[i, _ROW_AGE] = _row_age(row) * age_scale
        if solved:
            features[i, _TIGHT] = abs(api.SCIPgetRowLPActivity(scip, row) - side) <= epsilon
            features[i, _DUAL] = api.SCIProwGetDualsol(row) * scale / objective_norm
    return variable_features, features, index, values


_ZERO_SINGLE, _NAN_DOUBLE = np.zeros(1, np.float32), np.full(1, math.nan)


def _solving(model: Model) -> int:
    if model.getStage() != SCIP_STAGE.SOLVING:
        raise BranchlabError("a model has an LP only while it is being solved")
    return address(model)


def bipartite(model: Model, *, exact: bool = False) -> Graph:
    """The current LP as a graph, in finite float32 arrays.

    With `exact` the arrays are float64, and the two incumbent features are NaN instead of 0
    while there is no incumbent.
    """
    return Graph(*_graph(_solving(model), _NAN_DOUBLE if exact else _ZERO_SINGLE))


def has_lp_solution(model: Model) -> bool:
    """Whether the model is at a node whose LP is solved, so that it has fractional candidates."""
    return model.getStage() == SCIP_STAGE.SOLVING and _lp_is_solved(address(model))


def row_names(model: Model) -> list[str]:
    """The name of each row of the current `Graph`."""
    return [_row_name(int(row)).decode(errors="replace") for row in _lp_rows(_solving(model))[0]]
