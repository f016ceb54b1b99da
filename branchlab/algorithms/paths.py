"""Shortest paths over lists of arcs, with and without a limited resource."""

import heapq
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from branchlab.algorithms.layered import Groups
from branchlab.jit import kernel


def arc_matrix(size: int, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray) -> csr_array:
    """The arcs for `scipy.sparse.csgraph`. They may weigh nothing, and may be parallel."""
    ends, weights = np.array([tails, heads], np.int32), weights.astype(float)
    matrix = csr_array((weights, ends), (size, size))
    if matrix.nnz == len(weights):
        return matrix
    # SciPy has added parallel arcs up, where only the lightest counts.
    order = np.argsort(weights, kind="stable")
    keys = ends[0].astype(np.int64) * size + ends[1]
    lightest = order[np.unique(keys[order], return_index=True)[1]]
    return csr_array((weights[lightest], ends[:, lightest]), (size, size))


def shortest_paths(
    size: int, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray, **options: Any
) -> Any:
    """SciPy's `dijkstra`, with its options and results, on a list of arcs."""
    return dijkstra(arc_matrix(size, tails, heads, weights), **options)


@kernel
def _cheapest_path(
    first: np.ndarray,
    order: np.ndarray,
    heads: np.ndarray,
    costs: np.ndarray,
    lengths: np.ndarray,
    limits: np.ndarray,
    source: int,
    target: int,
) -> tuple[bool, list[int]]:
    """Whether there is a path, and its arcs, the last first."""
    shortest = np.full(len(limits), np.inf)  # labels settle by cost, so a later one must be shorter
    via, parent, path = [-1], [-1], [0][:0]
    heap = [(0.0, 0.0, 0)]
    while heap:
        cost, covered, label = heapq.heappop(heap)
        vertex = heads[via[label]] if label else source
        if covered >= shortest[vertex]:
            continue
        shortest[vertex] = covered
        if vertex == target:
            while label:
                path.append(via[label])
                label = parent[label]
            return True, path
        for slot in range(first[vertex], first[vertex + 1]):
            arc = order[slot]
            head, further = heads[arc], covered + lengths[arc]
            if further <= limits[head] and further < shortest[head] and costs[arc] < np.inf:
                heapq.heappush(heap, (cost + costs[arc], further, len(via)))
                via.append(arc)
                parent.append(label)
    return False, path


def cheapest_path(
    leaving: Groups,
    heads: np.ndarray,
    costs: np.ndarray,
    lengths: np.ndarray,
    limits: np.ndarray | float,
    source: int,
    target: int,
) -> list[int] | None:
    """The cheapest path that is not too long, by label setting. It is exact, and simple.

    Parameters
    ----------
    leaving
        The arcs by their tails: `Groups(tails, size)`.
    heads, costs, lengths
        For each arc. Costs and lengths are not negative; an infinite cost forbids the arc.
    limits
        The greatest length with which each vertex may be entered, or one for all.
    source, target
        The ends of the path.

    Returns
    -------
    list of int or None
        The arcs in order, or `None` if no path keeps the limits.
    """
    limits = np.full(len(leaving.first) - 1, limits, float)
    arcs = heads, np.asarray(costs, float), np.asarray(lengths, float)
    found, path = _cheapest_path(
        leaving.first, leaving.order, *arcs, limits, int(source), int(target)
    )
    return path[::-1] if found else None
