"""The 72 features of a branching variable of Khalil et al. (2016), in Ecole's order."""

import math
from typing import Any

import numpy as np

from branchlab.jit import kernel
from branchlab.scip import api, variables
from branchlab.scip.api import INT, LONG, PTR, REAL, declare
from branchlab.scip.branching import VariableCandidates

_SPREAD = ("mean", "stddev", "min", "max")
_SIGNS, _ENDS = ("pos", "neg"), ("min", "max")
_WEIGHTINGS = 4

STATIC = (
    "obj_coef",
    "obj_coef_pos_part",
    "obj_coef_neg_part",
    "n_rows",
    *(f"rows_deg_{name}" for name in _SPREAD),
    *(f"rows_{sign}_coefs_{name}" for sign in _SIGNS for name in ("count", *_SPREAD)),
)
DYNAMIC = (
    "slack",
    "ceil_dist",
    *(f"pseudocost_{name}" for name in ("up", "down", "ratio", "sum", "product")),
    *(f"n_cutoff_{name}" for name in ("up", "down", "up_ratio", "down_ratio")),
    *(f"rows_dynamic_deg_{name}" for name in (*_SPREAD, "mean_ratio", "min_ratio", "max_ratio")),
    *(f"coef_{sign}_rhs_ratio_{end}" for sign in _SIGNS for end in _ENDS),
    *(f"{own}_coef_{all_}_coef_ratio_{end}" for own in _SIGNS for all_ in _SIGNS for end in _ENDS),
    *(
        f"active_coef_weight{weighting + 1}_{name}"
        for weighting in range(_WEIGHTINGS)
        for name in ("count", "sum", *_SPREAD)
    ),
)
NAMES = (*STATIC, *DYNAMIC)

_N_STATIC, _N_FEATURES = len(STATIC), len(NAMES)
_MEAN, _DEVIATION, _MIN, _MAX = range(len(_SPREAD))
_PER_SIGN, _PER_WEIGHTING = 1 + len(_SPREAD), 2 + len(_SPREAD)
_DEGREES = NAMES.index("rows_deg_mean")
_COEFFICIENTS = NAMES.index("rows_pos_coefs_count")
_FRACTIONALITY = NAMES.index("slack")
_CUTOFFS = NAMES.index("n_cutoff_up")
_DYNAMIC_DEGREES = NAMES.index("rows_dynamic_deg_mean")
_DEGREE_RATIOS = NAMES.index("rows_dynamic_deg_mean_ratio")
_SIDE_RATIOS = NAMES.index("coef_pos_rhs_ratio_min")
_SHARES = NAMES.index("pos_coef_pos_coef_ratio_min")
_ACTIVE = NAMES.index("active_coef_weight1_count")
_SMALLEST_PSEUDOCOST = 1e-5

_integer: Any = np.int64
"""Numba would compile `_spread` once more for each constant and each width of integer."""

_ROW = np.dtype(
    [
        ("row", np.intp),
        ("active", np.bool_),
        ("degree", np.float64),
        ("left", np.float64),
        ("right", np.float64),
        ("positive", np.float64),
        ("negative", np.float64),
        ("weights", np.float64, _WEIGHTINGS),
    ],
    align=True,
)

_pseudocost = declare("SCIPgetVarPseudocost", REAL, PTR, PTR, INT)
_cutoffs = declare("SCIPvarGetCutoffSum", REAL, PTR, INT)
_branchings = declare("SCIPvarGetNBranchings", LONG, PTR, INT)


@kernel
def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else 0.0


@kernel
def _spread(values: np.ndarray, count: int, out: np.ndarray, at: int) -> None:
    """Write the `_SPREAD` of the first `count` values, which is 0 for none, from `out[at]` on."""
    low = high = values[0] if count else 0.0
    total = squares = 0.0
    for k in range(count):
        total += values[k]
        low, high = min(low, values[k]), max(high, values[k])
    mean = _ratio(total, float(count))
    for k in range(count if high > low else 0):
        squares += (values[k] - mean) ** 2
    out[at + _MEAN], out[at + _DEVIATION] = mean, math.sqrt(_ratio(squares, float(count)))
    out[at + _MIN], out[at + _MAX] = low, high


@kernel
def _static(column: int, out: np.ndarray, scratch: np.ndarray) -> None:
    count, cost = _integer(api.SCIPcolGetNNonz(column)), api.SCIPcolGetObj(column)
    rows = api.pointers(api.SCIPcolGetRows(column), count)
    weights = api.reals(api.SCIPcolGetVals(column), count)
    for k, value in enumerate((cost, max(cost, 0.0), min(cost, 0.0), float(count))):
        out[k] = value
    for k in range(count):
        scratch[k] = api.SCIProwGetNNonz(rows[k])
    _spread(scratch, count, out, _integer(_DEGREES))
    for sign, at in ((1.0, _COEFFICIENTS), (-1.0, _COEFFICIENTS + _PER_SIGN)):
        found = _integer(0)
        for k in range(count):
            if sign * weights[k] > 0:
                scratch[found] = weights[k]
                found += 1
        out[at] = found
        _spread(scratch, found, out, at + 1)


@kernel
def _scratch(chosen: np.ndarray) -> np.ndarray:
    """Room for one value for each row of any of the `chosen` variables."""
    longest = 0
    for variable in chosen:
        if variables.is_column(variable):
            longest = max(longest, api.SCIPcolGetNNonz(api.SCIPvarGetCol(variable)))
    return np.empty(longest)


@kernel
def _all_static(scip: int) -> tuple[np.ndarray, np.ndarray]:
    """The variable whose static features each line holds (0 for none), and those features."""
    active = variables.active(scip)
    owners, static = np.zeros(len(active), np.intp), np.empty((len(active), _N_STATIC))
    scratch = _scratch(active)
    for i, variable in enumerate(active):
        if variables.is_column(variable):
            owners[i] = variable
            _static(api.SCIPvarGetCol(variable), static[i], scratch)
    return owners, static


@kernel
def fractionality(fraction: float, down: float, up: float, out: np.ndarray) -> None:
    """Write the features that follow from a fractional part and the estimated gains."""
    least = max(min(down, up), _SMALLEST_PSEUDOCOST)
    most = max(down, up, _SMALLEST_PSEUDOCOST)
    distances = (min(fraction, 1 - fraction), 1 - fraction)
    for k, value in enumerate((*distances, up, down, least / most, up + down, up * down)):
        out[_FRACTIONALITY + k] = value


@kernel
def _history(scip: int, variable: int, out: np.ndarray) -> None:
    value = api.SCIPvarGetLPSol(variable)
    fraction = value - np.floor(value + variables.feasibility_tolerance(scip))
    down = fraction * _pseudocost(scip, variable, api.DOWN)
    fractionality(fraction, down, (1 - fraction) * _pseudocost(scip, variable, api.UP), out)
    for k, way in enumerate((api.UP, api.DOWN)):
        out[_CUTOFFS + k] = _cutoffs(variable, way)
        out[_CUTOFFS + 2 + k] = _ratio(out[_CUTOFFS + k], float(_branchings(variable, way)))


@kernel
def _read_row(scip: int, row: int, known: np.void) -> None:
    """The row's sides and sums and, if it is tight in the LP, its weight in each weighting."""
    count = api.SCIProwGetNNonz(row)
    weights = api.reals(api.SCIProwGetVals(row), count)
    positive = negative = 0.0
    for k in range(count):
        positive += max(weights[k], 0.0)
        negative += min(weights[k], 0.0)
    known["row"], known["active"] = row, False
    known["degree"] = api.SCIProwGetNLPNonz(row)
    known["positive"], known["negative"] = positive, negative
    known["left"], known["right"] = api.SCIProwGetLhs(row), api.SCIProwGetRhs(row)
    if api.SCIProwGetLPPos(row) < 0:
        return
    activity = api.SCIPgetRowLPActivity(scip, row)
    if min(abs(activity - known["left"]), abs(activity - known["right"])) > variables.epsilon(scip):
        return
    columns, free = api.pointers(api.SCIProwGetCols(row), count), 0.0
    for k in range(count):
        unfixed = api.SCIPcolGetUb(columns[k]) > api.SCIPcolGetLb(columns[k])
        free += abs(weights[k]) * (unfixed & (api.SCIPcolIsIntegral(columns[k]) != 0))
    known["active"] = True
    inverses = (1 / (positive - negative or 1.0), 1 / (free or 1.0))
    for k, weight in enumerate((1.0, *inverses, abs(api.SCIProwGetDualsol(row)))):
        known["weights"][k] = weight


@kernel
def _widen(out: np.ndarray, at: int, value: float) -> None:
    """Extend the (min, max) pair at `out[at]`."""
    out[at], out[at + 1] = min(out[at], value), max(out[at + 1], value)


@kernel
def _ratios(rows: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """The ranges of a coefficient against the rows' sides, and against their other coefficients."""
    for at in range(_SIDE_RATIOS, _ACTIVE, 2):
        out[at], out[at + 1] = 1.0, (-1.0 if at < _SHARES else 0.0)
    for k in range(len(weights)):
        row, weight = rows[k], weights[k]
        for own, side in ((weight, row["right"]), (-weight, -row["left"])):
            if abs(side) < api.INFINITY:
                _widen(out, _SIDE_RATIOS + 2 * (side < 0), _ratio(own, abs(own) + abs(side)))
        if weight > 0:
            at, of_positive, of_negative = _SHARES, row["positive"], weight - row["negative"]
        else:
            at, of_positive, of_negative = _SHARES + 4, weight - row["positive"], row["negative"]
        _widen(out, at, weight / of_positive)
        _widen(out, at + 2, weight / of_negative)


@kernel
def _degrees(rows: np.ndarray, out: np.ndarray, scratch: np.ndarray) -> None:
    for k in range(len(rows)):
        scratch[k] = rows[k]["degree"]
    _spread(scratch, len(rows), out, _integer(_DYNAMIC_DEGREES))
    for k, statistic in enumerate((_MEAN, _MIN, _MAX)):
        now = out[_DYNAMIC_DEGREES + statistic]
        out[_DEGREE_RATIOS + k] = _ratio(now, now + out[_DEGREES + statistic])


@kernel
def _active(
    rows: np.ndarray, weights: np.ndarray, out: np.ndarray, scratch: np.ndarray, as_ecole: bool
) -> None:
    """Statistics of the coefficients in tight rows, under each weighting of the rows."""
    for weighting in range(_WEIGHTINGS):
        at, count = _ACTIVE + weighting * _PER_WEIGHTING, _integer(0)
        rows_weight = total = 0.0
        for k in range(len(rows)):
            if rows[k]["active"]:
                scratch[count] = rows[k]["weights"][weighting] * abs(weights[k])
                rows_weight += rows[k]["weights"][weighting]
                total += scratch[count]
                count += 1
        out[at], out[at + 1], spread = rows_weight, total, at + 2
        _spread(scratch, count, out, spread)
        if as_ecole and count:  # Ecole's sum of squares has the last term only
            last = scratch[count - 1] - out[spread + _MEAN]
            out[spread + _DEVIATION] = abs(last) / math.sqrt(count)


@kernel
def _features(
    scip: int,
    candidates: np.ndarray,
    owners: np.ndarray,
    static: np.ndarray,
    as_ecole: bool,
) -> np.ndarray:
    features = np.full((len(variables.active(scip)), _N_FEATURES), np.nan)
    scratch = _scratch(candidates)
    # Each LP row has a place in `known`. Cuts that have left the LP share the places after them.
    in_lp, shared = api.SCIPgetNLPRows(scip), 4 * len(scratch)
    known, own_rows = np.zeros(in_lp + shared, _ROW), np.zeros(len(scratch), _ROW)
    for variable in candidates:
        if not variables.is_column(variable):
            continue
        i, column = api.SCIPvarGetProbindex(variable), api.SCIPvarGetCol(variable)
        out, count = features[i], api.SCIPcolGetNNonz(column)
        if i < len(owners) and owners[i] == variable:
            for k in range(_N_STATIC):
                out[k] = static[i, k]
        else:  # it was priced after the root
            _static(column, out, scratch)
        for k, row in enumerate(api.pointers(api.SCIPcolGetRows(column), count)):
            place = api.SCIProwGetLPPos(row)
            if place < 0:
                place = in_lp + api.SCIProwGetIndex(row) % shared
            if known[place]["row"] != row:
                _read_row(scip, row, known[place])
            own_rows[k] = known[place]
        rows, weights = own_rows[:count], api.reals(api.SCIPcolGetVals(column), count)
        _history(scip, variable, out)
        _degrees(rows, out, scratch)
        _ratios(rows, weights, out)
        _active(rows, weights, out, scratch, as_ecole)
    return features


class KhalilFeatures:
    """Extracts the features in one tree, and keeps the static ones from its root.

    With `as_ecole`, the four `active_coef_weight*_stddev` repeat Ecole's faulty formula.
    """

    def __init__(self, as_ecole: bool) -> None:
        self.as_ecole = as_ecole
        self._static = (np.empty(0, np.intp), np.empty((0, _N_STATIC)))

    def __call__(self, candidates: VariableCandidates) -> np.ndarray:
        """The columns `NAMES` for each variable; NaN for those that are not `candidates`."""
        scip = candidates.scip
        if candidates.model.getDepth() == 0:
            self._static = _all_static(scip)
        return _features(scip, candidates.pointers, *self._static, self.as_ecole)
