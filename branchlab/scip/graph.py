"""The LP of the current node as the bipartite graph of variables and rows of Gasse et al."""

import math
import weakref
from dataclasses import dataclass

import numpy as np
from pyscipopt import SCIP_STAGE, Model

from branchlab.errors import BranchlabError
from branchlab.jit import kernel
from branchlab.scip import api, variables
from branchlab.scip.api import BOOL, INT, LONG, PTR, declare
from branchlab.scip.library import address
from branchlab.scip.prefetch import prefetch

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

_AHEAD, _STRUCT_BYTES = 4, 384
"""How many variables or rows ahead to prefetch, and about how large SCIP's records are."""

_variables_ever = declare("SCIPgetNTotalVars", INT, PTR)
_column_position = declare("SCIPcolGetVarProbindex", INT, PTR)
_column_age = declare("SCIPcolGetAge", INT, PTR)
_row_age = declare("SCIProwGetAge", INT, PTR)
_lp_count = declare("SCIPgetNLPs", LONG, PTR)
_has_lp = declare("SCIPhasCurrentNodeLP", BOOL, PTR)


@dataclass(frozen=True)
class LpGraph:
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


Graph = LpGraph
"""Its name in version 0.1."""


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
    active = variables.active(scip)
    for i, variable in enumerate(active):
        if i + 2 * _AHEAD < len(active):
            prefetch(active[i + 2 * _AHEAD], _STRUCT_BYTES)
            if variables.is_column(active[i + _AHEAD]):
                prefetch(api.SCIPvarGetCol(active[i + _AHEAD]), _STRUCT_BYTES // 2)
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
def _lp_rows(scip: int) -> tuple[np.ndarray, np.ndarray]:
    """One entry for each finite side of each LP row: the row, and -1 for left or 1 for right."""
    lp_rows = api.pointers(api.SCIPgetLPRows(scip), api.SCIPgetNLPRows(scip))
    rows, signs, count = np.empty(2 * len(lp_rows), np.intp), np.empty(2 * len(lp_rows)), 0
    for i, row in enumerate(lp_rows):
        prefetch(lp_rows[min(i + _AHEAD, len(lp_rows) - 1)], _STRUCT_BYTES)
        for sign, side in ((-1.0, api.SCIProwGetLhs(row)), (1.0, api.SCIProwGetRhs(row))):
            if abs(side) < api.INFINITY:
                rows[count], signs[count] = row, sign
                count += 1
    return rows[:count], signs[:count]


@kernel
def _row_norms(scip: int) -> np.ndarray:
    return np.array([api.SCIProwGetNorm(row) or 1.0 for row in _lp_rows(scip)[0]])


@kernel
def _row_features(scip: int, rows: np.ndarray, scales: np.ndarray, features: np.ndarray) -> None:
    """Fill the zeroed `features` but for the cosine, and divide the signs `scales` by the norms."""
    objective_norm = api.SCIPgetObjNorm(scip) or 1.0
    age_scale = 1.0 / (_lp_count(scip) + _AGE_OFFSET)
    epsilon, solved = variables.epsilon(scip), _lp_is_solved(scip)
    for i, row in enumerate(rows):
        side = api.SCIProwGetRhs(row) if scales[i] > 0 else api.SCIProwGetLhs(row)
        scales[i] /= api.SCIProwGetNorm(row) or 1.0
        features[i, _BIAS] = (side - api.SCIProwGetConstant(row)) * scales[i]
        features[i, _ROW_AGE] = _row_age(row) * age_scale
        if solved:
            features[i, _TIGHT] = abs(api.SCIPgetRowLPActivity(scip, row) - side) <= epsilon
            features[i, _DUAL] = api.SCIProwGetDualsol(row) * scales[i] / objective_norm


@kernel
def _edges(
    rows: np.ndarray, scales: np.ndarray, costs: np.ndarray, graph: tuple[np.ndarray, ...]
) -> None:
    """Write the nonzeros of the scaled rows, and each row's product with `costs`."""
    row_features, index, values = graph
    heads, tails = index[0], index[1]
    start = np.uintp(0)  # unsigned indices spare the test for wrapping around, and vectorise
    for i in range(len(rows)):
        ahead = rows[min(i + _AHEAD, len(rows) - 1)]
        prefetch(api.SCIProwGetCols(ahead), _STRUCT_BYTES)
        prefetch(api.SCIProwGetVals(ahead), _STRUCT_BYTES)
        count, scale, product = np.uintp(api.SCIProwGetNLPNonz(rows[i])), scales[i], 0.0
        columns = api.pointers(api.SCIProwGetCols(rows[i]), int(count))
        weights = api.reals(api.SCIProwGetVals(rows[i]), int(count))
        for k in range(count):
            tails[start + k] = _column_position(columns[k])
        for k in range(count):
            heads[start + k], values[start + k] = i, weights[k] * scale
        for k in range(count):
            product += weights[k] * costs[np.uintp(tails[start + k])]
        row_features[i, _COSINE], start = product * scale, start + count


@kernel
def _graph(
    scip: int, missing: np.ndarray, integer: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The arrays of an `LpGraph`, and a key that changes with its matrix.

    The arrays have the types of `missing`, whose entry stands for no value, and `integer`. If the
    key equals `known`, the edges and cosines are left out.
    """
    costs = np.empty(len(variables.active(scip)))
    variable_features = np.zeros((len(costs), _N_VARIABLE_FEATURES), missing.dtype)
    _variable_features(scip, variable_features, costs, missing[0])
    rows, scales = _lp_rows(scip)
    row_features = np.zeros((len(rows), _N_ROW_FEATURES), missing.dtype)
    _row_features(scip, rows, scales, row_features)

    key, nonzeros = np.empty(len(rows) + 2, np.int64), 0
    for i, row in enumerate(rows):
        key[i] = api.SCIProwGetIndex(row)
        nonzeros += api.SCIProwGetNLPNonz(row)
    key[-2], key[-1] = (np.int64(_variables_ever(scip)) << 32) + len(costs), nonzeros
    unchanged = len(known) == len(key)
    for i in range(len(key) if unchanged else 0):
        unchanged &= key[i] == known[i]
    index = np.empty((2, 0 if unchanged else nonzeros), integer.dtype)
    values = np.empty(index.shape[1], missing.dtype)
    if not unchanged:
        _edges(rows, scales, costs, (row_features, index, values))
    return variable_features, row_features, index, values, key


_SINGLE = (np.zeros(1, np.float32), np.empty(0, np.int32))
_DOUBLE = (np.full(1, math.nan), np.empty(0, np.int64))
_NO_KEY = np.empty(0, np.int64)


def _solving(model: Model) -> int:
    if model.getStage() != SCIP_STAGE.SOLVING:
        raise BranchlabError("a model has an LP only while it is being solved")
    return address(model)


def bipartite(model: Model, *, exact: bool = False) -> LpGraph:
    """The current LP as a graph, in finite float32 arrays.

    Parameters
    ----------
    model
        A model that is being solved, as in a branching rule or a policy.
    exact
        Give arrays of 64 bits, in which the two incumbent features are NaN instead of 0 while there
        is no incumbent.

    Returns
    -------
    LpGraph
        A copy, which stays valid as the solve goes on.
    """
    missing, integer = _DOUBLE if exact else _SINGLE
    return LpGraph(*_graph(_solving(model), missing, integer, _NO_KEY)[:-1])


class CachedGraphs:
    """`bipartite(model, exact=True)`; graphs with the same matrix share read-only edges.

    Copying the edges would take nearly as long as reading them again.
    """

    def __init__(self) -> None:
        self._model: weakref.ref[Model] | None = None
        self._key = _NO_KEY

    def __call__(self, model: Model) -> LpGraph:
        """The current LP as a graph.

        Parameters
        ----------
        model
            A model that is being solved.

        Returns
        -------
        LpGraph
            Fresh features, with the edges of the last call if the matrix is the same.
        """
        known = self._key if self._model is not None and self._model() is model else _NO_KEY
        variable_features, row_features, *edges, key = _graph(_solving(model), *_DOUBLE, known)
        if key.tobytes() != known.tobytes():
            self._model, self._key = weakref.ref(model), key
            self._edges, self._cosines = edges, row_features[:, _COSINE].copy()
            for array in edges:
                array.flags.writeable = False
        row_features[:, _COSINE] = self._cosines
        return LpGraph(variable_features, row_features, *self._edges)


def has_lp_solution(model: Model) -> bool:
    """Whether the model is at a node whose LP is solved, so that it has fractional candidates.

    Parameters
    ----------
    model
        A model at any stage.

    Returns
    -------
    bool
        False before and after the search.
    """
    return model.getStage() == SCIP_STAGE.SOLVING and _lp_is_solved(address(model))


def row_norms(model: Model) -> np.ndarray:
    """What each row of the current `LpGraph` has been divided by.

    Parameters
    ----------
    model
        A model that is being solved.

    Returns
    -------
    numpy.ndarray
        The row's Euclidean norm, or 1 for an empty one.
    """
    return _row_norms(_solving(model))


def row_names(model: Model) -> list[str]:
    """The name of each row of the current `LpGraph`.

    Parameters
    ----------
    model
        A model that is being solved.

    Returns
    -------
    list of str
        A row with two sides is named twice.
    """
    return [api.row_name(row) for row in _lp_rows(_solving(model))[0]]
