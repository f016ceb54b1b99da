"""Valid inequalities (3.18)-(3.27): the links must connect the demands, whatever their length."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from branchlab.algorithms.cutsets import CutSets
from branchlab.problems.common.relay_networks.design import DesignModel
from branchlab.problems.common.relay_networks.graph import Pair
from branchlab.scip.rows import Row


class Connectivity:
    """Cut-sets on the graph in which each component of the free links is one vertex.

    Demands that share a terminal end up in one component of the design. So one arborescence serves
    each such group, which is smaller and no weaker than the thesis's one for each source.
    """

    def __init__(self, master: DesignModel, demands: list[Pair]) -> None:
        graph = master.graph
        self.master = master
        self.size, island = csgraph.connected_components(graph.matrix(graph.free_arcs))
        crossing = island[graph.tails] != island[graph.heads]
        self.tails, self.heads = island[graph.tails[crossing]], island[graph.heads[crossing]]
        self.links = graph.links[crossing]
        self._families: list[tuple[CutSets, list[Pair]]] = []
        for root, *others in _groups(self.size, island[np.array(demands, int).reshape(-1, 2)]):
            arcs = self._arborescence(root, others) if len(others) > 1 else self._path(root, others)
            cuts = CutSets(self.size, self.tails, self.heads, arcs)
            self._families.append((cuts, [(root, terminal) for terminal in others]))
        self._no_isolated_relays({vertex for demand in demands for vertex in demand})

    def cut_sets(self, values: np.ndarray, violation: float) -> list[Row]:
        """(3.18) and (3.19)."""
        return [
            row
            for cuts, pairs in self._families
            for row in cuts.rows(values, pairs, violation=violation, nested=5)
        ]

    def _path(self, root: int, others: list[int]) -> np.ndarray:
        """Between two terminals the links themselves make cuts as strong. (3.26)."""
        master = self.master
        master.add_rows(master.total(self.links[self.heads == v]) >= 1 for v in (root, *others))
        return self.links

    def _arborescence(self, root: int, terminals: list[int]) -> np.ndarray:
        """(3.20), (3.24) and (3.25)."""
        master = self.master
        arcs = master.add_variables(f"tree{root}_{arc}" for arc in range(len(self.links)))
        both_ways = master.totals(arcs, self.links)
        into, out = (master.totals(arcs, ends) for ends in (self.heads, self.tails))
        inner = sorted(set(range(self.size)) - {root, *terminals})
        master.add_rows(both_ways[link] <= master[link] for link in np.unique(self.links))
        master.add_rows([into[root] == 0, *(into[v] == 1 for v in terminals)])
        master.add_rows(into[v] <= out[v] for v in inner)
        return arcs

    def _no_isolated_relays(self, terminals: set[int]) -> None:
        """(3.27)."""
        master, graph = self.master, self.master.graph
        master.add_rows(
            master.total(graph.links[graph.leaving[vertex]]) >= master[master.y[vertex]]
            for vertex in range(graph.size)
            if vertex not in terminals and not graph.free_arcs[graph.leaving[vertex]].any()
        )


def _groups(size: int, pairs: np.ndarray) -> list[list[int]]:
    """The sets of two or more vertices that `pairs` tie together."""
    ties = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T.astype(np.int32))), (size, size))
    labels = csgraph.connected_components(ties, directed=False)[1]
    shared = np.flatnonzero(np.bincount(labels) > 1)
    return [np.flatnonzero(labels == label).tolist() for label in shared]
