"""Completion bounds: the least that an ng-walk pays from each state to the depot."""

from typing import NamedTuple

import numpy as np

from branchlab.jit import loop
from branchlab.problems.tdtsp.grid import Grid
from branchlab.problems.tdtsp.neighbourhoods import Memories, remember
from branchlab.problems.tdtsp.walks import Prices


class Completion(NamedTuple):
    """Bounds under one set of prices, within one node's restrictions.

    Attributes
    ----------
    values
        By cell and state. They never fall as the cell or the memory grows.
    floors
        By cell and vertex: the value of the empty memory, in a table that fits the CPU's cache.
    within_reach
        By cell and vertex: the bit mask of the vertices that can still be visited.
    """

    values: np.ndarray
    floors: np.ndarray
    within_reach: np.ndarray
    memories: Memories
    heads: np.ndarray
    latest: np.ndarray
    prices: np.ndarray


@loop
def _complete(bounds: Completion, finish: np.ndarray) -> None:
    values, first, moves = bounds.values, bounds.memories.first, bounds.memories.moves
    last, size = len(values) - 1, len(bounds.latest)
    for cell in range(last, -1, -1):
        now, later = values[cell], values[min(cell + 1, last)]
        for state in range(len(now)):
            now[state] = later[state] if cell < last else np.inf
        now[0] = finish[cell]
        for tail in range(1, size):
            own, reached = now[first[tail] : first[tail + 1]], 0
            for head in range(size):
                arrival = bounds.heads[cell, tail, head]
                if arrival > last or cell > bounds.latest[tail, head]:
                    continue
                onward, price = (
                    values[arrival, first[head] :],
                    np.float32(bounds.prices[tail, head]),
                )
                least = price + onward[moves[tail, head, 0, 0]]
                if least < np.inf:
                    reached |= bounds.within_reach[arrival, head] | 1 << head % 64
                if least < own[-1]:
                    for memory in range(len(own)):
                        after = remember(moves, tail, head, memory)
                        if after >= 0:
                            own[memory] = min(own[memory], price + onward[after])
            bounds.within_reach[cell, tail] = reached


def complete(
    grid: Grid, prices: Prices, memories: Memories, latest: np.ndarray, last: int
) -> Completion:
    """Bounds for walks that use arc `(u, v)` up to cell `latest[u, v]` and end by cell `last`."""
    values = np.empty((last + 1, memories.first[-1]), np.float32)
    floors = np.empty((last + 1, grid.size), np.float32)
    within_reach = np.zeros((last + 1, grid.size), np.int64)
    bounds = Completion(values, floors, within_reach, memories, grid.heads, latest, prices.arcs)
    _complete(bounds, prices.finish)
    floors[:] = values[:, memories.first[:-1]]
    return bounds


@loop
def useful_until(bounds: Completion, labels: np.ndarray, limit: float, latest: np.ndarray) -> None:
    """Raise `latest[u, v]` to the last cell in which a walk of price at most `limit` can use it.

    `labels` are the undominated ng-walks from the depot, under the same prices.
    """
    first, moves, last = bounds.memories.first, bounds.memories.moves, len(bounds.values) - 1
    for index in range(len(labels) - 1, -1, -1):
        label = labels[index]
        tail = label.vertex
        for head in range(len(latest)):
            room = limit - label.cost - bounds.prices[tail, head]
            for cell in range(
                max(label.cell, latest[tail, head] + 1), bounds.latest[tail, head] + 1
            ):
                arrival = bounds.heads[cell, tail, head]
                if arrival > last or bounds.floors[arrival, head] > room:
                    break
                after = remember(moves, tail, head, label.memory)
                if after < 0 or bounds.values[arrival, first[head] + after] > room:
                    break
                latest[tail, head] = cell
