"""The communication graph: the pairs of vertices that a path within reach can connect."""

from collections import Counter

import numpy as np
from scipy.sparse import csgraph

from branchlab.algorithms.budget import require_memory
from branchlab.algorithms.layered import Groups
from branchlab.problems.common.relay_networks.design import refuse_if_large
from branchlab.problems.common.relay_networks.graph import Pair, RelayGraph

_BYTES_PER_PAIR = 24


class Communication:
    """A feasible walk is a path in this graph with a relay at each inner vertex.

    Attributes
    ----------
    distances
        Between all vertices, over all links; infinite beyond reach.
    paid
        The ends of each connection that needs a link to be bought.
    tails, heads
        For each arc: the two directions of each paid connection, then of each free one.
    demands
        Those that free links do not serve, directed so that they have few sources.
    """

    def __init__(self, graph: RelayGraph) -> None:
        require_memory(_BYTES_PER_PAIR * graph.size**2, f"the distances of {graph.size:,} vertices")
        self.distances = csgraph.dijkstra(graph.matrix(), limit=graph.reach)
        is_free = np.isfinite(csgraph.dijkstra(graph.matrix(graph.free_arcs), limit=graph.reach))
        self.paid = np.argwhere(np.triu(np.isfinite(self.distances) & ~is_free))
        ends = np.vstack([self.paid, np.argwhere(np.triu(is_free, 1))])
        refuse_if_large(2 * len(ends), "arcs in the communication graph")
        self.tails, self.heads = ends.ravel(), ends[:, ::-1].ravel()
        self.leaving, self.entering = Groups(self.tails, graph.size), Groups(self.heads, graph.size)
        self.demands = few_sources([demand for demand in graph.demands if not is_free[demand]])

    @property
    def connections(self) -> np.ndarray:
        """For each arc, its connection. Those beyond `len(paid)` are free."""
        return np.arange(len(self.tails)) // 2


def few_sources(demands: list[Pair]) -> list[Pair]:
    """Turn demands round so that the vertex in most of them is their source, and so on."""
    directed: list[Pair] = []
    while demands:
        counts = Counter(vertex for demand in demands for vertex in demand)
        hub = min(counts, key=lambda vertex: (-counts[vertex], vertex))
        directed += [(hub, v if u == hub else u) for u, v in demands if hub in (u, v)]
        demands = [demand for demand in demands if hub not in demand]
    return directed
