"""Maximum flows and minimum cuts with real capacities, for separating cut-set rows."""

import numpy as np
from numpy.typing import ArrayLike

from branchlab.jit import kernel

_EMPTY = 1e-9


@kernel
def _search(
    first: np.ndarray,
    order: np.ndarray,
    head: np.ndarray,
    residual: np.ndarray,
    start: int,
    backward: int,
) -> np.ndarray:
    """Breadth-first search over residual arcs: the arc into each vertex, -1 if unreached."""
    via = np.full(len(first) - 1, -1)
    queue = np.empty(len(via), np.int64)
    via[start], queue[0] = len(head), start
    done, queued = 0, 1
    while done < queued:
        vertex = queue[done]
        done += 1
        for slot in range(first[vertex], first[vertex + 1]):
            arc = order[slot]
            if via[head[arc]] < 0 and residual[arc ^ backward] > _EMPTY:
                via[head[arc]] = arc
                queue[queued] = head[arc]
                queued += 1
    return via


@kernel
def _augment(
    first: np.ndarray,
    order: np.ndarray,
    head: np.ndarray,
    residual: np.ndarray,
    source: int,
    sink: int,
    enough: float,
) -> float:
    """Edmonds-Karp. Arc `a ^ 1` is the reverse of arc `a`."""
    flow = 0.0
    while flow < enough:
        via = _search(first, order, head, residual, source, 0)
        if via[sink] < 0:
            break
        amount, vertex = enough - flow, sink
        while vertex != source:
            amount = min(amount, residual[via[vertex]])
            vertex = head[via[vertex] ^ 1]
        vertex = sink
        while vertex != source:
            residual[via[vertex]] -= amount
            residual[via[vertex] ^ 1] += amount
            vertex = head[via[vertex] ^ 1]
        flow += amount
    return flow


class FlowNetwork:
    """A directed graph on the vertices `0..size-1`, whose capacities change from call to call."""

    def __init__(self, size: int, tails: ArrayLike, heads: ArrayLike) -> None:
        self.tails, self.heads = np.asarray(tails, np.int64), np.asarray(heads, np.int64)
        tail = np.column_stack([self.tails, self.heads]).ravel()
        head = np.column_stack([self.heads, self.tails]).ravel()
        order = np.argsort(tail, kind="stable")
        self._graph = (np.searchsorted(tail[order], np.arange(size + 1)), order, head)

    def _residual(
        self, capacities: ArrayLike, source: int, sink: int, enough: float
    ) -> tuple[float, np.ndarray]:
        residual = np.zeros(2 * len(self.tails))
        residual[::2] = capacities
        return _augment(*self._graph, residual, int(source), int(sink), float(enough)), residual

    def max_flow(self, capacities: ArrayLike, source: int, sink: int) -> tuple[float, np.ndarray]:
        """The value of a maximum flow, and the flow on each arc."""
        value, residual = self._residual(capacities, source, sink, np.inf)
        return value, residual[1::2]

    def cut_below(
        self, capacities: ArrayLike, source: int, sink: int, value: float, near_sink: bool = False
    ) -> np.ndarray | None:
        """The source side, as a mask, of a minimum cut if its capacity is below `value`."""
        flow, residual = self._residual(capacities, source, sink, value)
        if flow >= value - _EMPTY:
            return None
        if near_sink:
            return _search(*self._graph, residual, int(sink), 1) < 0
        return _search(*self._graph, residual, int(source), 0) >= 0

    def leaving(self, side: np.ndarray) -> np.ndarray:
        """The arcs from the vertices of the mask `side` to the others."""
        return np.flatnonzero(side[self.tails] & ~side[self.heads])
