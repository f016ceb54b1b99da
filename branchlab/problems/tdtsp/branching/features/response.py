"""How the relaxation would answer a branching, judged by the walks that are nearly optimal.

A child forbids some walks. If the visits that they make can be told from the others' visits, the
rest must be mixed anew to cover each vertex, and that raises the bound. So each way of picking
walks out is regressed on the visits.
"""

import numpy as np

from branchlab.algorithms import dense
from branchlab.jit import loop, unsigned
from branchlab.problems.tdtsp.branching.features.candidates import Candidates, Named
from branchlab.problems.tdtsp.master.columns import Columns

_SIDES = ("down", "up", "conflicts")
_MIXTURES = ("", "soft_")
NAMES = (
    *(
        f"{mixture}{measure}_{side}"
        for mixture in _MIXTURES
        for measure in ("share", "strain", "unexplained", "roughly_unexplained")
        for side in _SIDES
    ),
    *("tail_visit_variance", "head_visit_variance", "tail_repeated", "head_repeated", "repeated"),
)
_RIDGES = 0.02, 0.2
_SOFTNESS = 0.1
"""The soft mixture weighs a walk by `exp(-reduced cost / _SOFTNESS)`, in average arcs."""


@loop
def _count(
    walks: Columns,
    places: np.ndarray,
    uses: np.ndarray,
    returns: np.ndarray,
    left: np.ndarray,
    entered: np.ndarray,
) -> None:
    """Each walk's uses of each candidate, whose number is in `places`, and of each vertex."""
    size = unsigned(len(places))
    for walk in range(len(uses)):
        for arc in walks.arcs[walks.starts[walk] : walks.starts[walk + 1]]:
            bucket, head = divmod(unsigned(arc), size)
            tail = bucket % size
            left[walk, tail] += 1
            entered[walk, head] += 1
            uses[walk, places[tail, head]] += 1
            returns[walk, places[head, tail]] += 1


def _regressed(visits: np.ndarray, picks: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """The measures of `NAMES`, for each column of `picks`."""
    visits = visits - dense.weighted(visits, weights)
    shares = dense.weighted(picks, weights)
    variances = dense.weighted((picks - shares) ** 2, weights)
    crossed = dense.product(np.ascontiguousarray(visits.T * weights), picks)
    covariance, residuals = np.zeros((visits.shape[1],) * 2), []
    dense.add_squares(visits, weights, covariance)
    for ridge in _RIDGES:
        dense.invert(inverse := covariance + ridge * np.eye(len(covariance)))
        residuals.append(variances - (crossed * dense.product(inverse, crossed)).sum(axis=0))
    return [shares, shares**2 / (residuals[0] + 1e-3), *(r / (variances + 1e-6) for r in residuals)]


def compute(candidates: Candidates) -> Named:
    (u, v), size, count = candidates.ends, candidates.pricing.grid.size, len(candidates.arcs)
    walks, weights, excess = candidates.walks
    places = np.full((size, size), count)
    places[u, v] = np.arange(count)
    uses, returns = np.zeros((2, len(weights), count + 1))
    left, entered = np.zeros((2, len(weights), size))
    _count(walks, places, uses, returns, left, entered)
    uses = uses[:, :-1]
    conflicts = left[:, u] + entered[:, v] - 2 * uses + returns[:, :-1]
    picks = np.ascontiguousarray(np.hstack([uses, conflicts > 0, conflicts]))
    soft = np.exp(-excess / (_SOFTNESS * candidates.unit))
    measures = [
        side
        for mixture in (weights, soft / soft.sum())
        for measure in _regressed(left, picks, mixture)
        for side in measure.reshape(len(_SIDES), count)
    ]
    variance, repeated, twice = (
        dense.weighted(table, weights) for table in ((left - 1) ** 2, left > 1, uses > 1)
    )
    measures += [variance[u], variance[v], repeated[u], repeated[v], twice]
    return dict(zip(NAMES, measures, strict=True))
