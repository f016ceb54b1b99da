"""Building a tree from constrained shortest paths, and improving it by moving subtrees."""

import heapq

import numpy as np

from branchlab.algorithms.layered import Network
from branchlab.algorithms.refinement import Search
from branchlab.jit import kernel
from branchlab.problems.common.rooted.design import ROOT, Design, shortest_paths


@kernel
def _cheapest_path(
    first: np.ndarray,
    order: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    latest: np.ndarray,
    costs: np.ndarray,
    target: int,
) -> np.ndarray:
    """A mask of the arcs of a cheapest path from the root to `target` within the limits."""
    lowest = latest + 1  # labels settle by cost, so a later one has to reach a lower level
    via, parent = [-1], [-1]
    heap = [(0.0, 0, 0)]
    on_path = np.zeros(len(heads), np.bool_)
    while heap:
        cost, level, label = heapq.heappop(heap)
        vertex = heads[via[label]] if label else ROOT
        if level >= lowest[vertex]:
            continue
        lowest[vertex] = level
        if vertex == target:
            while label:
                on_path[via[label]] = True
                label = parent[label]
            break
        for slot in range(first[vertex], first[vertex + 1]):
            arc = order[slot]
            if level + lengths[arc] < lowest[heads[arc]]:
                heapq.heappush(heap, (cost + costs[arc], level + lengths[arc], len(via)))
                via.append(arc)
                parent.append(label)
    return on_path


def _shortest_tree(network: Network, allowed: np.ndarray) -> np.ndarray:
    """For each vertex but the root, its arc in a tree of shortest paths over the allowed arcs."""
    part = network.with_arcs(allowed)
    _, before = shortest_paths(
        part.size, part.tails, part.heads, part.lengths, indices=ROOT, return_predecessors=True
    )
    arcs = np.flatnonzero(before[network.heads] == network.tails)
    return arcs[np.argsort(network.heads[arcs])]


def construct(network: Network, costs: np.ndarray, search: Search) -> np.ndarray:
    """Join the farthest vertex that is left by a cheapest path, whose arcs then cost nothing."""
    bought, reached = np.zeros(len(costs), bool), np.zeros(network.size, bool)
    graph = (network.leaving.first, network.leaving.order, network.heads, network.lengths)
    for target in 1 + np.argsort(-network.earliest[1:], kind="stable"):
        if not search.going():
            return _shortest_tree(network, np.ones(len(costs), bool))
        if not reached[target]:
            bought |= _cheapest_path(*graph, network.latest, costs * ~bought, target)
            reached[network.heads[bought]] = True
    # Paths may cross; the shorter way into a vertex serves all that pass through it.
    return _shortest_tree(network, bought)


def rehang(design: Design, arcs: np.ndarray, search: Search) -> np.ndarray:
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
