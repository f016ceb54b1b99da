"""Cheap features of branching variables. Only the tight rows around the candidates are read."""

import math

import numpy as np

from branchlab.jit import kernel, loop
from branchlab.scip import api
from branchlab.scip.api import INT, PTR, REAL, declare

_inferences = declare("SCIPgetVarAvgInferences", REAL, PTR, PTR, INT)
_cutoffs = declare("SCIPgetVarAvgCutoffs", REAL, PTR, PTR, INT)
_conflict_score = declare("SCIPgetVarConflictScore", REAL, PTR, PTR)
_root_value = declare("SCIPvarGetRootSol", REAL, PTR)

_OWN = (
    "fraction",
    "fractionality",
    "objective",
    "objective_share",
    "domain",
    "rows",
    "tight_rows",
    "fractional_neighbours",
    "incumbent_distance",
    "average_solution_distance",
    "root_distance",
    "conflict_score",
    "pseudocost_product",
    "pseudocost_min",
)
_PER_SIDE = (
    "pseudocost",
    "pseudocost_count",
    "pseudocost_over_gap",
    "inferences",
    "cutoffs",
    "broken_rows",
    "dual_cost",
    "unshared_dual_cost",
    "repair_cost",
    "unshared_repair_cost",
    "max_repair_cost",
    "repair_scarcity",
    "displaced_value",
    "slack_rows_broken",
    "slack_violation",
)
NAMES = (*_OWN, *(f"{side}_{name}" for side in ("down", "up") for name in _PER_SIDE))
_N_OWN, _N_PER_SIDE = len(_OWN), len(_PER_SIDE)

(
    _PSEUDOCOST,
    _COUNT,
    _OVER_GAP,
    _INFERENCES,
    _CUTOFFS,
    _BROKEN,
    _DUAL,
    _UNSHARED_DUAL,
    _REPAIR,
    _UNSHARED_REPAIR,
    _MAX_REPAIR,
    _SCARCITY,
    _DISPLACED,
    _SLACK_BROKEN,
    _SLACK_VIOLATION,
) = range(_N_PER_SIDE)

# What is known of an LP row. Pairs are indexed by the way in which its activity moves.
_ROW = np.dtype(
    [
        ("read", np.bool_),
        ("tight", np.bool_),
        ("norm", np.float64),
        ("dual", np.float64),
        ("basic", np.float64),
        ("basic_value", np.float64),
        ("fractional", np.float64),
        ("room", np.float64, 2),
        ("price", np.float64, 2),
        ("movers", np.float64, 2),
    ]
)
_COLUMN = np.dtype(
    [
        ("read", np.bool_),
        ("status", np.int32),
        ("fractional", np.bool_),
        ("value", np.float64),
        ("reduced_cost", np.float64),
    ]
)
_FIXED = -1
_TOLERANCE = 1e-6


@loop
def _read_column(scip: int, column: int, known: np.void) -> None:
    known["read"] = True
    known["status"] = api.SCIPcolGetBasisStatus(column)
    if known["status"] == api.BASIC:
        value = api.SCIPcolGetPrimsol(column)
        known["value"] = value
        known["fractional"] = (
            api.SCIPcolIsIntegral(column) != 0 and abs(value - np.rint(value)) > _TOLERANCE
        )
    elif api.SCIPcolGetUb(column) - api.SCIPcolGetLb(column) < _TOLERANCE:
        known["status"] = _FIXED
    else:
        known["reduced_cost"] = abs(api.SCIPgetColRedcost(scip, column))


@loop
def _read_row(scip: int, row: int, known: np.void, columns: np.ndarray, ceiling: float) -> None:
    """The row's slack and, if it is tight, the cheapest nonbasic column that moves it each way."""
    activity = api.SCIPgetRowLPActivity(scip, row)
    known["read"] = True
    known["norm"] = max(api.SCIProwGetNorm(row), _TOLERANCE)
    known["room"][api.DOWN] = max(activity - api.SCIProwGetLhs(row), 0.0)
    known["room"][api.UP] = max(api.SCIProwGetRhs(row) - activity, 0.0)
    known["tight"] = api.SCIProwGetBasisStatus(row) != api.BASIC
    if not known["tight"]:
        return
    known["dual"] = abs(api.SCIProwGetDualsol(row))
    known["price"][api.DOWN] = known["price"][api.UP] = ceiling
    count = api.SCIProwGetNNonz(row)
    entries = api.pointers(api.SCIProwGetCols(row), count)
    weights = api.reals(api.SCIProwGetVals(row), count)
    for k in range(count):
        position = api.SCIPcolGetLPPos(entries[k])
        if position < 0:
            continue
        column = columns[position]
        if not column["read"]:
            _read_column(scip, entries[k], column)
        if column["status"] == api.BASIC:
            known["basic"] += 1
            known["basic_value"] += abs(weights[k] * column["value"])
            known["fractional"] += column["fractional"]
        elif column["status"] != _FIXED:
            rises = (weights[k] > 0) == (column["status"] != api.AT_UPPER)
            way = api.UP if rises else api.DOWN
            known["movers"][way] += 1
            known["price"][way] = min(known["price"][way], column["reduced_cost"] / abs(weights[k]))


@loop
def _add_move(side: np.ndarray, row: np.void, change: float, own_value: float) -> None:
    """Count what it does to one child that the row's activity changes by `change`."""
    way, amount = (api.UP if change > 0 else api.DOWN), abs(change)
    excess = amount - row["room"][way]
    if not row["tight"]:
        if excess > _TOLERANCE:
            side[_SLACK_BROKEN] += 1
            side[_SLACK_VIOLATION] += excess / row["norm"]
        return
    sharers = max(row["basic"], 1.0)
    side[_UNSHARED_DUAL] += amount * row["dual"] / sharers
    if excess > _TOLERANCE:
        repair = amount * row["price"][1 - way]
        side[_BROKEN] += 1
        side[_DUAL] += amount * row["dual"]
        side[_REPAIR] += repair
        side[_UNSHARED_REPAIR] += repair / sharers
        side[_MAX_REPAIR] = max(side[_MAX_REPAIR], repair)
        side[_SCARCITY] += 1 / (sharers + row["movers"][1 - way])
        side[_DISPLACED] += max(row["basic_value"] - own_value, 0.0) / row["norm"]


@loop
def _add_history(side: np.ndarray, scip: int, variable: int, step: float, gap: float) -> None:
    way = api.UP if step > 0 else api.DOWN
    gain = api.SCIPgetVarPseudocostVal(scip, variable, step)
    side[_PSEUDOCOST] = gain
    side[_COUNT] = api.SCIPgetVarPseudocostCountCurrentRun(scip, variable, way)
    side[_OVER_GAP] = min(gain / gap, 2.0)
    side[_INFERENCES] = _inferences(scip, variable, way)
    side[_CUTOFFS] = _cutoffs(scip, variable, way)


@kernel
def variable_features(scip: int, variables: np.ndarray) -> np.ndarray:
    """The columns `NAMES` for each of the LP's `variables`."""
    features = np.zeros((len(variables), _N_OWN + 2 * _N_PER_SIDE))
    rows = np.zeros(api.SCIPgetNLPRows(scip), _ROW)
    columns = np.zeros(api.SCIPgetNLPCols(scip), _COLUMN)
    objective_norm = max(api.SCIPgetObjNorm(scip), _TOLERANCE)
    gap = max(api.SCIPgetCutoffbound(scip) - api.SCIPgetLPObjval(scip), _TOLERANCE)
    incumbent = api.SCIPgetBestSol(scip)
    for i, variable in enumerate(variables):
        column = api.SCIPvarGetCol(variable)
        value = api.SCIPcolGetPrimsol(column)
        fraction = value - math.floor(value)
        down = features[i, _N_OWN : _N_OWN + _N_PER_SIDE]
        up = features[i, _N_OWN + _N_PER_SIDE :]
        _add_history(down, scip, variable, -fraction, gap)
        _add_history(up, scip, variable, 1 - fraction, gap)

        count = api.SCIPcolGetNNonz(column)
        entries = api.pointers(api.SCIPcolGetRows(column), count)
        weights = api.reals(api.SCIPcolGetVals(column), count)
        in_lp = tight = neighbours = 0.0
        for k in range(count):
            position = api.SCIProwGetLPPos(entries[k])
            if position < 0:
                continue
            row = rows[position]
            if not row["read"]:
                _read_row(scip, entries[k], row, columns, min(gap, objective_norm))
            in_lp += 1
            tight += row["tight"]
            neighbours += max(row["fractional"] - 1, 0.0)
            _add_move(down, row, -fraction * weights[k], abs(value * weights[k]))
            _add_move(up, row, (1 - fraction) * weights[k], abs(value * weights[k]))

        cost = api.SCIPcolGetObj(column) / objective_norm
        own = (
            fraction,
            min(fraction, 1 - fraction),
            cost,
            abs(cost * value),
            min(api.SCIPcolGetUb(column) - api.SCIPcolGetLb(column), 1e6),
            in_lp,
            tight,
            neighbours,
            api.SCIPgetSolVal(scip, incumbent, variable) - value if incumbent else 0.0,
            api.SCIPvarGetAvgSol(variable) - value,
            _root_value(variable) - value,
            _conflict_score(scip, variable),
            math.sqrt(max(down[_PSEUDOCOST], _TOLERANCE) * max(up[_PSEUDOCOST], _TOLERANCE)),
            min(down[_PSEUDOCOST], up[_PSEUDOCOST]),
        )
        for k in range(_N_OWN):
            features[i, k] = own[k]
    return _finite_single(features)


@kernel
def _finite_single(features: np.ndarray) -> np.ndarray:
    single = np.zeros(features.shape, np.float32)
    for i in range(features.shape[0]):
        for k in range(features.shape[1]):
            if not math.isnan(features[i, k]):
                single[i, k] = min(max(features[i, k], -1e12), 1e12)
    return single
