"""What one step of the dual simplex says of the children of a branching, without solving them.

A candidate's row of the tableau tells by which nonbasic columns and rows it can be moved, and
their reduced costs tell at what price. The cheapest moves that take it to a whole value bound the
child's gain from below: its *penalty* (Driebeek, 1966). An integer column moves by a whole unit or
not at all, which gives the larger *whole penalty* (Tomlin, 1971).
"""

import math

import numpy as np

from branchlab.jit import inlined, kernel, loop
from branchlab.scip import api
from branchlab.scip.api import BOOL, INT, PTR, RETCODE, declare

_PER_SIDE = ("penalty", "whole_penalty", "free_share", "usual_price", "penalty_over_gap")
_OF_BOTH = ("penalty_product", "whole_penalty_product", "tableau_norm", "inverse_entries")
NAMES = (*(f"{side}_{name}" for side in ("down", "up") for name in _PER_SIDE), *_OF_BOTH)
_N_PER_SIDE, _N_NAMES = len(_PER_SIDE), len(NAMES)

_is_basic = declare("SCIPisLPSolBasic", BOOL, PTR)
_basis = declare("SCIPgetLPBasisInd", RETCODE, PTR, PTR)
_inverse_row = declare("SCIPgetLPBInvRow", RETCODE, PTR, INT, PTR, PTR, PTR)

_LANES = 8
"""The candidates that share one pass over the matrix."""
_KEPT = 3
"""The cheapest moves that are kept. The last stands for all others, and so has no limit."""
_ROUND_OFF, _TOLERANCE = 1e-11, 1e-6
_WIDEST_GAP = 1e9

# The way of a candidate to one child. `unit_price` and `units` are those of the cheapest moves.
_WAY = np.dtype(
    [
        ("distance", np.float64),
        ("whole_penalty", np.float64),
        ("weight", np.float64),
        ("weighted_price", np.float64),
        ("unit_price", np.float64, _KEPT),
        ("units", np.float64, _KEPT),
    ]
)


@inlined
def _offer(way: np.void, rate: float, price: float, room: float, whole: bool) -> None:
    """A move by up to `room`, of which a unit costs `price` and shifts the candidate by `rate`."""
    reach = min(room, 1.0) ** 2 * rate
    way["weight"] += reach * rate
    way["weighted_price"] += reach * price
    if price * way["distance"] < way["whole_penalty"] * rate:
        alone = max(price * way["distance"] / rate, price * whole)
        way["whole_penalty"] = min(way["whole_penalty"], alone)
    prices, units, place = way["unit_price"], way["units"], _KEPT - 1
    if price < prices[place] * rate:
        while place and price < prices[place - 1] * rate:
            prices[place], units[place] = prices[place - 1], units[place - 1]
            place -= 1
        prices[place], units[place] = price / rate, rate * room


@inlined
def _offer_to_all(
    ways: np.ndarray, rates: np.ndarray, status: int, cost: float, room: float, whole: bool
) -> None:
    """`rates` and `cost` are for a rise. What is nonbasic at zero, and not at a bound, may fall."""
    for sign in (1.0, -1.0):
        if status != (api.AT_UPPER if sign > 0 else api.AT_LOWER):
            price = max(sign * cost, 0.0)
            for lane in range(len(ways)):
                rate = sign * rates[lane]
                if abs(rate) > _ROUND_OFF:
                    side = api.UP if rate > 0 else api.DOWN
                    _offer(ways[lane, side], abs(rate), price, room, whole)


@inlined
def _moves_none(rates: np.ndarray) -> bool:
    size = 0.0
    for lane in range(_LANES):
        size += abs(rates[lane])
    return size <= _ROUND_OFF


@loop
def _move_rows(scip: int, inverse: np.ndarray, rates: np.ndarray, ways: np.ndarray) -> None:
    """Offer the moves of the rows, and sum up the `rates` of the columns."""
    for i, row in enumerate(api.pointers(api.SCIPgetLPRows(scip), len(inverse))):
        if _moves_none(inverse[i]):
            continue
        status = api.SCIProwGetBasisStatus(row)
        room = api.SCIProwGetRhs(row) - api.SCIProwGetLhs(row)
        if status != api.BASIC and room > 0:
            _offer_to_all(ways, inverse[i], status, api.SCIProwGetDualsol(row), room, False)
        count = api.SCIProwGetNNonz(row)
        weights = api.reals(api.SCIProwGetVals(row), count)
        for k, column in enumerate(api.pointers(api.SCIProwGetCols(row), count)):
            j = api.SCIPcolGetLPPos(column)
            if j >= 0:
                for lane in range(_LANES):
                    rates[j, lane] -= inverse[i, lane] * weights[k]


@loop
def _move_columns(scip: int, rates: np.ndarray, ways: np.ndarray) -> None:
    for j, column in enumerate(api.pointers(api.SCIPgetLPCols(scip), len(rates))):
        if _moves_none(rates[j]):
            continue
        room = api.SCIPcolGetUb(column) - api.SCIPcolGetLb(column)
        status = api.SCIPcolGetBasisStatus(column) if room > 0 else api.BASIC
        if status != api.BASIC:
            cost, whole = api.SCIPgetColRedcost(scip, column), api.SCIPcolIsIntegral(column)
            _offer_to_all(ways, rates[j], status, cost, room, whole != 0)


@loop
def _conclude(way: np.void, gap: float, features: np.ndarray) -> float:
    """Fill in the columns `_PER_SIDE`, and return the whole penalty."""
    left, penalty, free = way["distance"], 0.0, 0.0
    for place in range(_KEPT):
        if left > _TOLERANCE:
            taken = left if place == _KEPT - 1 else min(left, way["units"][place])
            left, penalty = left - taken, penalty + taken * way["unit_price"][place]
            free += taken * (way["unit_price"][place] < _ROUND_OFF)
    whole = max(penalty, way["whole_penalty"]) if way["distance"] > 10 * _TOLERANCE else 0.0
    usual = way["distance"] * way["weighted_price"] / (way["weight"] + _ROUND_OFF)
    capped = min(penalty, gap)
    own = (capped, min(whole, gap), free / way["distance"], min(usual, 100 * gap), capped / gap)
    for k in range(_N_PER_SIDE):
        features[k] = own[k]
    return whole


@kernel
def _basis_rows(scip: int) -> np.ndarray:
    """Each column's row of the tableau; -1 if it has none."""
    places = np.full(api.SCIPgetNLPCols(scip), -1, np.int32)
    basis = np.empty(api.SCIPgetNLPRows(scip), np.int32)
    if _is_basic(scip) and _basis(scip, basis.ctypes.data) == api.OKAY:
        for row, column in enumerate(basis):
            if column >= 0:
                places[column] = row
    return places


@kernel
def _look(
    scip: int, variables: np.ndarray, places: np.ndarray, features: np.ndarray, gains: np.ndarray
) -> None:
    """At most `_LANES` variables."""
    height, count = api.SCIPgetNLPRows(scip), len(variables)
    inverse, rates = np.zeros((height, _LANES)), np.zeros((len(places), _LANES))
    one, ways, positions = np.empty(height), np.zeros((count, 2), _WAY), np.empty(count, np.int64)
    for lane, variable in enumerate(variables):
        column = api.SCIPvarGetCol(variable)
        positions[lane], value = api.SCIPcolGetLPPos(column), api.SCIPcolGetPrimsol(column)
        fraction = max(value - math.floor(value), _ROUND_OFF)
        for side, distance in ((api.DOWN, fraction), (api.UP, max(1 - fraction, _ROUND_OFF))):
            way = ways[lane, side]
            way["distance"], way["whole_penalty"] = distance, math.inf
            way["unit_price"][:], way["units"][:] = math.inf, math.inf
        row = places[positions[lane]] if positions[lane] >= 0 else -1
        if row >= 0 and _inverse_row(scip, row, one.ctypes.data, 0, 0) == api.OKAY:
            for i in range(height):
                inverse[i, lane] = one[i]
                features[lane, -1] += abs(one[i]) > _ROUND_OFF
    _move_rows(scip, inverse, rates, ways)
    _move_columns(scip, rates, ways)
    gap = api.SCIPgetCutoffbound(scip) - api.SCIPgetLPObjval(scip)
    gap = min(max(gap, _TOLERANCE), _WIDEST_GAP)
    for lane in range(count):
        # A true row of the tableau has the candidate in it once.
        if positions[lane] >= 0 and abs(rates[positions[lane], lane] + 1) < _TOLERANCE:
            down, up = features[lane, :_N_PER_SIDE], features[lane, _N_PER_SIDE : 2 * _N_PER_SIDE]
            gains[lane, api.DOWN] = _conclude(ways[lane, api.DOWN], gap, down)
            gains[lane, api.UP] = _conclude(ways[lane, api.UP], gap, up)
            both = features[lane, 2 * _N_PER_SIDE :]
            both[0], both[1] = math.sqrt(down[0] * up[0]), math.sqrt(down[1] * up[1])
            both[2] = min(math.sqrt(ways[lane, 0]["weight"] + ways[lane, 1]["weight"]), _WIDEST_GAP)


@kernel
def penalties(scip: int, variables: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns `NAMES` of each of the LP's `variables`, and its (down, up) whole penalties.

    Those are infinite where a child has no solution, and 0 where the tableau tells nothing.
    """
    features = np.zeros((len(variables), _N_NAMES), np.float32)
    gains, places = np.zeros((len(variables), 2)), _basis_rows(scip)
    for first in range(0, len(variables), _LANES):
        some = slice(first, first + _LANES)
        _look(scip, variables[some], places, features[some], gains[some])
    return features, gains
