"""The arrays that formulations and heuristics work on."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from branchlab.algorithms.layered import Groups
from branchlab.algorithms.paths import arc_matrix
from branchlab.problems.common.relay_networks.instance import RelayNetwork

Pair = tuple[int, int]

_ROUNDING = 1e-9
"""Lets 0.1 + 0.2 stay within a reach of 0.3."""


class RelayGraph:
    """A network's usable arcs; an undirected link gives one in each direction.

    A design is a mask over the *items*: first the links, then a relay for each vertex.

    Attributes
    ----------
    tails, heads, lengths, links
        For each arc.
    costs
        For each item.
    demands
        The commodities without repeats, and without those whose source is their target.
    """

    def __init__(self, network: RelayNetwork, *, directed: bool) -> None:
        self.network, self.directed = network, directed
        self.size, self.link_count = len(network.relay_costs), len(network.links)
        self.reach = network.reach * (1 + _ROUNDING)
        self.costs = np.array([*(link.cost for link in network.links), *network.relay_costs])

        ends = np.array([link.ends for link in network.links], np.int64).reshape(-1, 2)
        lengths = np.array([link.length for link in network.links], float)
        self.links = np.flatnonzero(lengths <= self.reach)
        ends = ends[self.links]
        if not directed:
            self.links, ends = np.tile(self.links, 2), np.vstack([ends, ends[:, ::-1]])
        self.tails, self.heads = ends.T.copy()
        self.lengths = lengths[self.links]
        self.leaving, self.entering = Groups(self.tails, self.size), Groups(self.heads, self.size)

        pairs = {(u, v) if directed or u < v else (v, u) for u, v in network.commodities}
        self.demands: list[Pair] = sorted((u, v) for u, v in pairs if u != v)

    @property
    def free_arcs(self) -> np.ndarray:
        return self.costs[self.links] == 0

    def matrix(self, arcs: np.ndarray | slice = slice(None)) -> sparse.csr_array:
        """The selected arcs for `scipy.sparse.csgraph`: the least length between two vertices."""
        return arc_matrix(self.size, self.tails[arcs], self.heads[arcs], self.lengths[arcs])

    def is_feasible(self) -> bool:
        """Whether there is a design. With a relay at every vertex, any path will do."""
        matrix = self.matrix()
        return all(
            np.isin(targets, csgraph.breadth_first_order(matrix, source)[0]).all()
            for source, targets in by_source(self.demands).items()
        )


def by_source(demands: list[Pair]) -> dict[int, list[int]]:
    targets: dict[int, list[int]] = {}
    for source, target in demands:
        targets.setdefault(source, []).append(target)
    return targets
