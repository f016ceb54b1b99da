"""The paper's three randomised constructions, which follow the LP solution (section 4.5)."""

import numpy as np

from branchlab.problems.tdtsp.graph.grid import NEVER
from branchlab.problems.tdtsp.master.point import Point
from branchlab.problems.tdtsp.settings import Heuristic

_RUNS = 32
_TIE_BREAK = 1e-3


def _preferences(kind: Heuristic, point: Point) -> np.ndarray:
    """The part of each time-expanded arc's score that comes from the LP."""
    shape = point.grid.heads.shape
    if kind == "timed-flow":
        flows = np.zeros(shape)
        flows.flat[point.timed[0]] = point.timed[1]
        return flows
    return np.broadcast_to(point.combined if kind == "combined-flow" else 0.0, shape)


def constructed_tours(
    kind: Heuristic, point: Point, latest: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Tours grown from the depot, each next arc drawn in proportion to its score.

    Arcs that the node forbids are left out, and so are the runs that get stuck.
    """
    grid, preferences = point.grid, _preferences(kind, point)
    tours, cells = np.zeros((_RUNS, grid.size + 1), np.int64), np.zeros(_RUNS, np.int64)
    unvisited = np.tile(np.arange(grid.size) > 0, (_RUNS, 1))
    for position in range(1, grid.size):
        tails = tours[:, position - 1]
        arrivals = grid.heads[cells, tails]
        allowed = unvisited & (arrivals != NEVER) & (cells[:, None] <= latest[tails])
        durations = grid.arc_costs[tails] + (arrivals - cells[:, None])
        scores = allowed * (preferences[cells, tails] + _TIE_BREAK / durations)
        heads = (scores / random.exponential(size=scores.shape)).argmax(axis=1)
        runs = np.flatnonzero(allowed.any(axis=1))
        tours, unvisited, cells = tours[runs], unvisited[runs], arrivals[runs, heads[runs]]
        tours[:, position] = heads[runs]
        unvisited[np.arange(len(runs)), heads[runs]] = False
    return tours
