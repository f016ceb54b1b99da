"""Building a tree from constrained shortest paths, and improving it by moving subtrees."""

import numpy as np

from branchlab.algorithms.layered import ResourceNetwork
from branchlab.algorithms.paths import cheapest_path, shortest_paths
from branchlab.algorithms.refinement import RefinementSearch
from branchlab.problems.common.rooted.design import ROOT, Design


def _shortest_tree(network: ResourceNetwork, allowed: np.ndarray) -> np.ndarray:
    """For each vertex but the root, its arc in a tree of shortest paths over the allowed arcs."""
    part = network.with_arcs(allowed)
    _, before = shortest_paths(
        part.size, part.tails, part.heads, part.lengths, indices=ROOT, return_predecessors=True
    )
    arcs = np.flatnonzero(before[network.heads] == network.tails)
    return arcs[np.argsort(network.heads[arcs])]


def construct(network: ResourceNetwork, costs: np.ndarray, search: RefinementSearch) -> np.ndarray:
    """Join the farthest vertex that is left by a cheapest path, whose arcs then cost nothing."""
    bought, reached = np.zeros(len(costs), bool), np.zeros(network.size, bool)
    leaving, heads, lengths = network.leaving, network.heads, network.lengths
    for target in 1 + np.argsort(-network.earliest[1:], kind="stable"):
        if not search.going():
            return _shortest_tree(network, np.ones(len(costs), bool))
        if not reached[target]:
            prices = costs * ~bought
            path = cheapest_path(leaving, heads, prices, lengths, network.latest, ROOT, target)
            bought[path or []] = True
            reached[heads[bought]] = True
    # Paths may cross; the shorter way into a vertex serves all that pass through it.
    return _shortest_tree(network, bought)


def rehang(design: Design, arcs: np.ndarray, search: RefinementSearch) -> np.ndarray:
    """Hang subtrees from cheaper arcs, the best first, for as long as one stays within limits."""
    network, arcs = design.network, arcs.copy()
    tails, heads = network.tails, network.heads
    while search.going():
        level, parent = design.levels(arcs), np.append(ROOT, tails[arcs])
        under = np.eye(network.size, dtype=bool)  # entry (i, j): j is in the subtree of i
        ancestors = everyone = np.arange(network.size)
        while ancestors.any():
            ancestors = parent[ancestors]
            under[ancestors, everyone] = True
        room = np.where(under, network.latest - level, network.latest.max()).min(axis=1)
        fits = (level[tails] + network.lengths <= (level + room)[heads]) & ~under[heads, tails]
        gains = fits * (design.costs[arcs[heads - 1]] - design.costs)
        if gains[best := gains.argmax()] <= 0:
            break
        arcs[heads[best] - 1] = best
    return arcs
