"""Features of branching variables from their rows of the simplex tableau.

Moving a basic variable means moving nonbasic ones, each at its reduced cost. The cheapest way
bounds a child's gain from below, and how many nearly as cheap ways there are tells how far the
dual simplex method will get beyond that.
"""

import math

import numpy as np

from branchlab.jit import kernel
from branchlab.scip import api
from branchlab.scip.api import BOOL, INT, PTR, RETCODE, declare

_has_basis = declare("SCIPisLPSolBasic", BOOL, PTR)
_basis = declare("SCIPgetLPBasisInd", RETCODE, PTR, PTR)
_inverse_row = declare("SCIPgetLPBInvRow", RETCODE, PTR, INT, PTR, PTR, PTR)

_PER_SIDE = ("first_pivot", "sharp_gain", "smooth_gain", "mean_gain", "distance", "free_share")
_BOTH = ("tableau_nonzeros", "edge_norm", "sharp_product", "smooth_product")
NAMES = (*(f"{side}_{name}" for side in ("down", "up") for name in _PER_SIDE), *_BOTH)
_N_PER_SIDE, _N_FEATURES = len(_PER_SIDE), len(NAMES)

_ZERO = 1e-7
_SHARP, _SMOOTH = 0.05, 0.5
"""What is added to each reduced cost, as a share of their mean, in the two estimates of a gain."""


@kernel
def _nonbasic_columns(scip: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the columns that can leave a bound: each LP column's slot among them or -1, the sign
    of their move, and their reduced costs."""
    columns = api.pointers(api.SCIPgetLPCols(scip), api.SCIPgetNLPCols(scip))
    slot, sign, cost = np.full(len(columns), -1), np.empty(len(columns)), np.empty(len(columns))
    count = 0
    for position, column in enumerate(columns):
        status = api.SCIPcolGetBasisStatus(column)
        if status != api.BASIC and api.SCIPcolGetUb(column) - api.SCIPcolGetLb(column) > _ZERO:
            slot[position] = count
            sign[count] = -1.0 if status == api.AT_UPPER else 1.0
            cost[count] = abs(api.SCIPgetColRedcost(scip, column))
            count += 1
    return slot, sign[:count], cost[:count]


@kernel
def _tableau(scip: int, inverse: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How much each candidate (column) rises with a unit move of each nonbasic column or tight
    row's slack (row), and the cost of those moves. `inverse` has a row for each candidate."""
    slot, sign, column_cost = _nonbasic_columns(scip)
    rows = api.pointers(api.SCIPgetLPRows(scip), api.SCIPgetNLPRows(scip))
    tight = np.flatnonzero(np.array([api.SCIProwGetBasisStatus(row) != api.BASIC for row in rows]))
    rises = np.zeros((len(sign) + len(tight), len(inverse)), np.float32)
    cost = np.zeros(len(rises))
    cost[: len(sign)] = column_cost
    factors = np.empty(len(inverse), np.float32)
    for number, position in enumerate(tight):
        row, used = rows[position], False
        for c in range(len(inverse)):
            factors[c] = inverse[c, position]
            used |= abs(factors[c]) > _ZERO
        cost[len(sign) + number] = abs(api.SCIProwGetDualsol(row))
        if not used:
            continue
        if api.SCIProwGetRhs(row) - api.SCIProwGetLhs(row) > _ZERO:
            inward = -1.0 if api.SCIProwGetBasisStatus(row) == api.AT_UPPER else 1.0
            for c in range(len(factors)):
                rises[len(sign) + number, c] = inward * factors[c]
        count = api.SCIProwGetNNonz(row)
        entries = api.pointers(api.SCIProwGetCols(row), count)
        weights = api.reals(api.SCIProwGetVals(row), count)
        for k in range(count):
            column = api.SCIPcolGetLPPos(entries[k])
            if column >= 0 and slot[column] >= 0:
                weight, target = np.float32(weights[k] * sign[slot[column]]), rises[slot[column]]
                for c in range(len(factors)):
                    target[c] -= weight * factors[c]
    return rises, cost


@kernel
def _side(rises: np.ndarray, cost: np.ndarray, direction: float, steps: np.ndarray) -> np.ndarray:
    """The `_PER_SIDE` features, one row each, of moving the candidates by `steps`."""
    size, typical = len(steps), max(cost.mean(), _ZERO)
    best, sharp, smooth = (
        np.zeros(size, np.float32),
        np.zeros(size, np.float32),
        np.zeros(size, np.float32),
    )
    norm, priced, free = best.copy(), best.copy(), best.copy()
    for j in range(len(rises)):
        per_cost = np.float32(1 / (cost[j] + 1e-4 * typical))
        sharp_weight = np.float32(1 / (cost[j] + _SHARP * typical) ** 2)
        smooth_weight = np.float32(1 / (cost[j] + _SMOOTH * typical) ** 2)
        price, is_free = np.float32(cost[j]), np.float32(cost[j] < _ZERO)
        for c in range(size):
            helps = max(np.float32(direction) * rises[j, c], np.float32(0))
            best[c] = max(best[c], helps * per_cost)
            sharp[c] += helps * helps * sharp_weight
            smooth[c] += helps * helps * smooth_weight
            norm[c] += helps * helps
            priced[c] += helps * price
            free[c] += helps * helps * is_free
    features = np.empty((_N_PER_SIDE, size))
    for c in range(size):
        floor = 1e-3 / typical  # a candidate that nothing can move has an infeasible child
        features[:, c] = (
            steps[c] / max(best[c], floor),
            steps[c] / max(math.sqrt(sharp[c]), floor),
            steps[c] / max(math.sqrt(smooth[c]), floor),
            steps[c] * priced[c] / max(norm[c], 1e-6),
            steps[c] / max(math.sqrt(norm[c]), 1e-3),
            free[c] / max(norm[c], 1e-6),
        )
    return features


@kernel
def tableau_features(scip: int, variables: np.ndarray) -> np.ndarray:
    """The columns `NAMES` for each of `variables`; zero for one that is not basic."""
    features = np.zeros((len(variables), _N_FEATURES), np.float32)
    basis = np.empty(api.SCIPgetNLPRows(scip), np.int32)
    if len(basis) == 0 or not _has_basis(scip) or _basis(scip, basis.ctypes.data) != api.OKAY:
        return features
    place = np.full(api.SCIPgetNLPCols(scip), -1)
    for index, column in enumerate(basis):
        if column >= 0:
            place[column] = index
    inverse, fractions = np.zeros((len(variables), len(basis))), np.empty(len(variables))
    basic = np.zeros(len(variables), np.bool_)
    for c, variable in enumerate(variables):
        fractions[c] = api.SCIPvarGetLPSol(variable) % 1
        index = place[api.SCIPcolGetLPPos(api.SCIPvarGetCol(variable))]
        basic[c] = (
            index >= 0 and _inverse_row(scip, index, inverse[c].ctypes.data, 0, 0) == api.OKAY
        )
    rises, cost = _tableau(scip, inverse)
    if len(rises) == 0:
        return features
    down, up = _side(rises, cost, -1.0, fractions), _side(rises, cost, 1.0, 1 - fractions)
    for c in range(len(variables)):
        if basic[c]:
            nonzeros = squares = 0.0
            for value in inverse[c]:
                nonzeros += abs(value) > _ZERO
                squares += value * value
            features[c, :_N_PER_SIDE] = down[:, c]
            features[c, _N_PER_SIDE : 2 * _N_PER_SIDE] = up[:, c]
            features[c, 2 * _N_PER_SIDE :] = (
                nonzeros,
                math.sqrt(squares),
                math.sqrt(down[1, c] * up[1, c]),
                math.sqrt(down[2, c] * up[2, c]),
            )
    return features
