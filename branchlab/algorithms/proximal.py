"""Where the columns seen so far say that better duals lie.

The Lagrangean bound is the least of `cost + shortfall @ duals` over all columns, where a shortfall
is the sides of the rows less the column's coefficients. Over some of the columns, and less a
penalty on the distance from a centre, its maximum is a small quadratic program. A primal-dual
interior point method solves it. It only proposes duals, so no bound depends on its accuracy.
"""

import numpy as np

from branchlab.algorithms.dense import add, add_squares, solve, weighted
from branchlab.jit import kernel, loop

_MOST_STEPS = 30
_CENTRING, _TO_BOUNDARY = 0.12, 0.95


@loop
def _longest_step(positive: np.ndarray, change: np.ndarray) -> float:
    fastest = _TO_BOUNDARY
    for k in range(len(positive)):
        fastest = max(fastest, -change[k] / positive[k])
    return _TO_BOUNDARY / fastest


@kernel
def _maximise(
    rows: np.ndarray,
    slacks: np.ndarray,
    weights: np.ndarray,
    reach: float,
    gap: float,
    x: np.ndarray,
) -> None:
    """Maximise `x[0] - |x[1:]|^2 / (2 reach)` up to `gap`, where `slacks` move by `rows @ x`.

    All `slacks`, and their multipliers `weights`, are positive and stay so.
    """
    count, size = rows.shape
    columns = np.ascontiguousarray(rows.T)
    ratios, rise, change = np.empty(count), np.empty(count), np.empty(count)
    for _ in range(_MOST_STEPS):
        barrier = max(_CENTRING * (weights * slacks).sum(), gap) / count
        matrix, step = np.eye(size) / reach, -x / reach
        matrix[0, 0], step[0] = 0.0, 1.0
        for k in range(count):
            ratios[k] = weights[k] / slacks[k]
            add(step, barrier / slacks[k], rows[k])
        add_squares(rows, ratios, matrix)
        solve(matrix, step)
        rise[:] = 0.0
        for i in range(size):
            add(rise, step[i], columns[i])
        for k in range(count):
            change[k] = barrier / slacks[k] - weights[k] - ratios[k] * rise[k]
        length = min(_longest_step(slacks, rise), _longest_step(weights, change))
        if not np.isfinite(step.sum()):
            return
        add(x, length, step)
        add(slacks, length, rise)
        add(weights, length, change)
        if length > 0.7 and barrier * count <= 1.001 * gap:
            return


def propose(
    values: np.ndarray,
    shortfalls: np.ndarray,
    room: np.ndarray,
    reach: float,
    gaps: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray]:
    """The best change of the duals, and the weights of the columns there.

    Parameters
    ----------
    values
        Each column's `cost + shortfall @ centre`.
    shortfalls
        By column and row. The first row is the convexity row, so its shortfalls are zero.
    room
        How far each dual may fall.
    reach
        How far a shortfall of 1 moves a dual.
    gaps
        About how much there is to gain, and how much of it may be missed.
    """
    bounded, count = np.flatnonzero(np.isfinite(room)), len(values)
    rows = np.vstack([shortfalls, np.eye(len(room))[bounded]])
    rows[:count, 0] = -1.0
    x = np.zeros(len(room))
    x[bounded] = 0.01 * reach
    x[0] = (values + weighted(shortfalls.T, x)).min() - gaps[0]
    slacks = np.append(values, room[bounded]) + weighted(rows.T, x)
    weights = 1 / (slacks * (1 / slacks[:count]).sum())
    _maximise(rows, slacks, weights, reach, gaps[1], x)
    x[0] = 0.0
    return x, weights[:count] / weights[:count].sum()
