"""Subtour elimination (15), and its lifting by the time left to finish the tour (23)."""

from collections.abc import Iterator

import numpy as np

from branchlab.algorithms.flows import FlowNetwork
from branchlab.problems.tdtsp.cuts.cut import SUPPORT, VIOLATED, Cut
from branchlab.problems.tdtsp.graph.grid import NEVER
from branchlab.problems.tdtsp.master.point import Point

_SHARES_OF_THE_HORIZON = (1.0, 0.85, 0.7, 0.5)


def _closed_sets(flows: np.ndarray) -> Iterator[np.ndarray]:
    """Masks of sets that hold the depot and that less than one unit of flow leaves."""
    tails, heads = np.nonzero(flows > SUPPORT)
    network, cut_off = FlowNetwork(len(flows), tails, heads), np.zeros(len(flows), bool)
    for sink in range(1, len(flows)):
        if not cut_off[sink]:
            inside = network.cut_below(flows[tails, heads], 0, sink, 1 - VIOLATED, near_sink=True)
            if inside is not None:
                cut_off |= ~inside
                yield inside


def subtour(point: Point, last: int) -> Iterator[Cut]:
    for inside in _closed_sets(point.combined):
        yield Cut(1.0, np.outer(inside, ~inside).astype(float))


def arborescence_cost(costs: np.ndarray) -> float:
    """The least cost of reaching every vertex from vertex 0 (Chu, Liu and Edmonds)."""
    costs, total = costs.astype(float), 0.0
    while True:
        np.fill_diagonal(costs, np.inf)
        parents, cheapest = costs.argmin(axis=0), costs.min(axis=0)
        parents[0], cheapest[0] = 0, 0.0
        if (total := total + cheapest.sum()) == np.inf:
            return total
        costs -= cheapest
        ancestors = parents
        for _ in costs:
            ancestors = parents[ancestors]
        if not ancestors.any():
            return total
        cycle = [ancestors.max()]
        while parents[cycle[-1]] != cycle[0]:
            cycle.append(parents[cycle[-1]])
        costs[cycle[0]] = costs[cycle].min(axis=0)
        costs[:, cycle[0]] = costs[:, cycle].min(axis=1)
        costs = np.delete(np.delete(costs, cycle[1:], axis=0), cycle[1:], axis=1)


def _cells_to_finish(spans: np.ndarray, inside: np.ndarray) -> float:
    """A tour that leaves `inside` must still enter every other vertex, and then the depot."""
    outside = np.flatnonzero(~inside)
    costs = np.full((len(outside) + 1,) * 2, np.inf)
    costs[0, 1:], costs[1:, 1:] = spans[inside][:, outside].min(axis=0), spans[outside][:, outside]
    return arborescence_cost(costs) + spans[:, 0].min()


def lifted_subtour(point: Point, last: int) -> Iterator[Cut]:
    """Valid for the tours that end by cell `last`."""
    grid, (arcs, flows), seen = point.grid, point.timed, set()
    cells, pairs = np.divmod(arcs, grid.size**2)
    for share in _SHARES_OF_THE_HORIZON:
        early = np.bincount(pairs, flows * (cells <= share * last), grid.size**2)
        for inside in _closed_sets(early.reshape(grid.size, grid.size)):
            if inside.tobytes() not in seen:
                seen.add(inside.tobytes())
                in_time = int(max(last - _cells_to_finish(grid.spans, inside), 0)) + 1
                leaving = (grid.heads[:in_time] != NEVER) & np.outer(inside, ~inside)
                yield Cut.timed(1.0, np.flatnonzero(leaving), np.empty(0))
